"""Instances whose demand is given period by period, and their plans, priced by arithmetic alone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from owmr.core import fields
from owmr.core.arrays import Flags, Floats, Ints, net_of_stock, plain
from owmr.core.check import Check
from owmr.core.fields import Section
from owmr.core.instance import Instance
from owmr.core.plan import Plan
from owmr.core.schema import EACH_PERIOD, LABELS, NUMBER, SERIES, At, Field
from owmr.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PERIOD_LABELS = Field("period_labels", At.TOP, LABELS, "", "A name for each period.", default=None)
DEMAND = Field("demand", At.RETAILERS, EACH_PERIOD, "goods", "What must be met in each period.", slider="demand")
FIXED_COST = Field(
    "fixed_cost",
    At.FACILITIES,
    SERIES,
    "money",
    "Paid for each order or delivery.",
    default=0,
    slider="{} fixed cost",
    spellings=(
        "ordering_cost order_cost setup_cost cost_per_order delivery_cost cost_per_delivery fixed_order_cost "
        "fixed_ordering_cost"
    ),
)
UNIT_COST = Field(
    "unit_cost",
    At.FACILITIES,
    SERIES,
    "money/goods",
    "Paid for each unit received.",
    default=0,
    slider="unit cost",
    spellings="variable_cost purchase_cost cost_per_unit",
)
HOLDING_COST = Field(
    "holding_cost",
    At.FACILITIES,
    SERIES,
    "money/goods/period",
    "Paid on closing stock.",
    default=0,
    slider="{} holding cost",
    spellings="carrying_cost storage_cost inventory_cost inventory_holding_cost unit_holding_cost",
)
INITIAL_STOCK = Field(
    "initial_stock",
    At.FACILITIES,
    NUMBER,
    "goods",
    "On hand before period 1.",
    default=0,
    spellings=(
        "on_hand stock_on_hand on_hand_stock opening_stock starting_stock current_stock initial_inventory "
        "opening_inventory starting_inventory beginning_inventory"
    ),
)
PRODUCTION_CAPACITY = Field(
    "production_capacity",
    At.WAREHOUSE,
    SERIES,
    "goods",
    "The largest order.",
    default=np.inf,
    rare=True,
    slider="production capacity",
    spellings="order_capacity",
)
COSTS = (FIXED_COST, UNIT_COST, HOLDING_COST)
# For each kind of cost: the first facility that pays it, and an array with a row for that facility and each later one
# that pays it, and a column for each period.
Costs = dict[str, tuple[int, Floats]]


class Ledger(NamedTuple):
    """A plan's quantities, with a row p for each facility or, if there are items, for each item that it handles."""

    # [p]. Without items, ``item`` is None. The warehouse's supplier is -1.
    facility: Ints
    item: Ints | None
    supplier: Ints
    lead_time: Ints
    initial_stock: Floats
    # [p, t]. The receipts come whatever the plan is, and the stock is the closing one.
    receipts: Floats
    received: Floats
    issued: Floats
    stock: Floats
    # Only where the instance has that rule. [p, t]: the units below the safety stock. [p]: the pack size, or NaN.
    shortage: Floats | None = None
    pack_size: Floats | None = None

    @property
    def by_period(self) -> dict[str, Floats]:
        """The arrays [p, t] that a table of the plan has, by their headings."""
        columns = {"received": self.received, "issued": self.issued, "stock": self.stock}
        return columns | ({} if self.shortage is None else {"shortage": self.shortage})

    def to_frame(self, instance: Any) -> "pd.DataFrame":
        import pandas as pd

        periods = instance.periods
        keys = {"facility": np.array(instance.names, object)[self.facility]}
        if self.item is not None:
            keys["item"] = np.array(instance.item_names, object)[self.item]
        return pd.DataFrame(
            {key: np.repeat(names, periods).tolist() for key, names in keys.items()}
            | {"period": list(instance.period_labels or range(1, periods + 1)) * len(self.facility)}
            | {name: values.ravel() for name, values in self.by_period.items()}
        )


@dataclass(frozen=True, eq=False)
class Schedule(Plan):
    """A plan for N retailers over T periods.

    Attributes:
        instance: The instance that the plan is for.
        orders: What the warehouse receives, shape (T,).
        shipments: What each retailer receives, shape (N, T).
    """

    instance: "PeriodicInstance"
    orders: Floats
    shipments: Floats

    @property
    def received(self) -> Floats:
        """What each facility receives: the orders and then the shipments, shape (N + 1, T)."""
        return np.concatenate([self.orders[None], self.shipments])

    @property
    def issued(self) -> Floats:
        """What leaves each facility: the warehouse's shipments and then the retailers' demand, shape (N + 1, T)."""
        return np.concatenate([self.shipments.sum(axis=0)[None], self.instance.demand])

    @property
    def stock(self) -> Floats:
        """Each facility's closing stock, in the shape of ``received``. It is negative where the plan falls short."""
        stock = self.instance.initial_stock[:, None] + np.cumsum(self.received - self.issued, axis=-1)
        return np.where(np.abs(stock) <= self.tolerance[..., None], 0.0, stock)

    @property
    def tolerance(self) -> Floats:
        """The quantity that counts as a rounding error, for each facility."""
        return rounding_error(self.instance.demand, self.instance.initial_stock + np.abs(self.issued).sum(axis=-1))

    def to_dict(self) -> dict[str, Any]:
        """Gives the decisions in the layout of the JSON files.

        Returns:
            The "orders" and the "shipments" as new lists, which ``owmr.check`` takes as a plan.

        Examples:
            >>> import owmr
            >>> instance = owmr.from_dict({"warehouse": {"fixed_cost": 60}, "retailers": [{"demand": [10]}]})
            >>> owmr.solve(instance, "decentralized").plan.to_dict()
            {'orders': [10], 'shipments': [[10]]}
        """
        return {"orders": plain(self.orders), "shipments": plain(self.shipments)}

    def to_frame(self) -> "pd.DataFrame":
        """Gives the plan as a table.

        Returns:
            A DataFrame with a row for each facility and period: what it receives and issues, and its closing stock.

        Examples:
            >>> import owmr
            >>> list(owmr.solve(owmr.example("lot-sizing"), "decentralized").plan.to_frame())
            ['facility', 'period', 'received', 'issued', 'stock']
        """
        return self._ledger().to_frame(self.instance)

    def actions(self) -> "pd.DataFrame":
        """Lists what to order and to send, by the period in which to act and then by supplier.

        Returns:
            A DataFrame with a row for each quantity, as on a workbook's sheet "actions". It has the period of arrival
            if there are lead times or a buyer's rules, and the number of packs if there are pack sizes.

        Examples:
            >>> import owmr
            >>> data = {"warehouse": {"fixed_cost": 60, "pack_size": 12}, "retailers": [{"demand": [10, 20]}]}
            >>> owmr.solve(owmr.from_dict(data)).plan.actions().iloc[0, 1:4].tolist()
            ['order', 'supplier', 'warehouse']
        """
        return self.instance._layout.action_frame(self)

    def _ledger(self) -> Ledger:
        received = self.received
        facility = np.arange(len(received))
        supplier = np.minimum(facility, 1) - 1
        initial_stock = self.instance.initial_stock
        return Ledger(
            facility, None, supplier, 0 * facility, initial_stock, 0 * received, received, self.issued, self.stock
        )

    @staticmethod
    def read_shipments(instance: "PeriodicInstance", data: Section) -> Floats:
        """Reads the shipments of a plan in the JSON layout. To read a whole plan, use ``owmr.read_plan``.

        Args:
            instance: The instance that the plan is for.
            data: The plan's JSON object.

        Returns:
            The shipments, shape (N, T). A negative one is read too, so that the check can name it.

        Raises:
            InputError: The shipments are missing, or are not T numbers for each retailer.

        Examples:
            >>> import owmr
            >>> from owmr.core import Schedule, Section
            >>> instance = owmr.from_dict({"warehouse": {}, "retailers": [{"demand": [10, 20]}]})
            >>> Schedule.read_shipments(instance, Section({"shipments": [[30, 0]]}, "plan")).tolist()
            [[30.0, 0.0]]
        """
        rows = data.get("shipments", fields.entries, "retailer", instance.retailers)
        shipments = [
            fields.numbers(row, f"{data.place}, shipments to {name}", instance.periods, signed=True)
            for name, row in zip(instance.names[1:], rows, strict=False)
        ]
        return np.array(shipments)


class PeriodicInstance(Instance):
    """An instance with N retailers and T periods. Where an array has N + 1 rows, row 0 is the warehouse's.

    Attributes:
        demand: What each retailer must meet in each period, shape (N, T).
        fixed_cost: The cost of each order or delivery, shape (N + 1, T).
        unit_cost: The cost of each unit received, shape (N + 1, T).
        holding_cost: The cost of each unit of closing stock, shape (N + 1, T).
        initial_stock: The stock before the first period, shape (N + 1,).
        period_labels: The name of each period in the data, or None.
    """

    _fields: ClassVar[tuple[Field, ...]] = (PERIOD_LABELS, DEMAND, *COSTS, INITIAL_STOCK)

    fixed_cost: Floats
    unit_cost: Floats
    holding_cost: Floats
    initial_stock: Floats
    period_labels: tuple[str, ...] | None = None

    @property
    def periods(self) -> int:
        """T, the number of periods."""
        return self.demand.shape[-1]

    @property
    def labels(self) -> list[str]:
        """The labels of the T periods: the ``period_labels``, or else "1", "2" and so on."""
        return list(self.period_labels or map(str, range(1, self.periods + 1)))

    def _period(self, t: Any) -> str:
        """The name of period t in messages. t counts from 0."""
        return f"period {t + 1}" + (f" ({self.period_labels[t]})" if self.period_labels else "")

    def _extent(self) -> str:
        return f"{super()._extent()}, {self.periods} period{'s' * (self.periods != 1)}"

    @classmethod
    def _read_fields(cls, top: Section, facilities: list[Section], periods: int = 0) -> dict[str, Any]:
        periods = len(facilities[1].get("demand", fields.entries, "period"))
        if not periods:
            raise InputError(f"{facilities[1].place}, demand: the list is empty; give at least one period")
        fields.limit_cells(len(facilities) - 1, periods)
        unused = {cost.name: np.zeros((len(facilities), periods)) for cost in COSTS}
        return unused | super()._read_fields(top, facilities, periods)

    def _read_plan(self, data: Section) -> Schedule:
        data.allow("orders", "shipments")
        return Schedule(self, self._read_orders(data), Schedule.read_shipments(self, data))

    def _read_orders(self, data: Section) -> Floats:
        return data.get("orders", fields.numbers, self.periods, signed=True)

    def _check(self, plan: Schedule) -> Check:
        received = plan.received
        stock = plan.stock
        negative = violations(plan, received < 0, lambda i, t: f"receives {received[i, t]:.10g}, a negative quantity")
        short = violations(
            plan, stock < 0, lambda i, t: f"is {-stock[i, t]:.10g} short of {'demand' if i else 'what it ships'}"
        )
        return Check(
            {kind: float(cost.sum()) for kind, (_, cost) in self._costs(plan, stock).items()}, negative + short
        )

    def _costs(self, plan: Schedule, stock: Floats) -> Costs:
        """All the plan's costs by kind, given its closing stock."""
        unit = self.unit_cost * plan.received
        holding = self.holding_cost * np.maximum(stock, 0.0)
        return self._order_costs(plan) | by_echelon("unit", unit) | by_echelon("holding", holding)

    def _order_costs(self, plan: Any) -> Costs:
        """The costs of orders and deliveries, such as set-ups, trucks or routes: all but unit and holding costs."""
        return by_echelon("fixed", self.fixed_cost * (plan.received > 0))


def by_echelon(kind: str, cost: Floats) -> Costs:
    """Splits a cost by facility and period into the warehouse's kind and the retailers' kind."""
    return {f"warehouse_{kind}": (0, cost[:1]), f"retailer_{kind}": (1, cost[1:])}


def net_demand(instance: PeriodicInstance) -> tuple[Floats, float]:
    """Demand less each retailer's own stock, and the cost of holding that stock until it is used."""
    demand, left = net_of_stock(instance.demand, instance.initial_stock[1:])
    return demand, float(np.sum(left * instance.holding_cost[1:]))


def rounding_error(demand: Floats, turnover: Floats) -> Floats:
    """How far a stock may be off by rounding, given all the demands and the quantity that passes through it."""
    return 1e-6 * demand.min(where=demand > 0, initial=1.0) + 1e-13 * turnover


def violations(plan: Schedule, broken: Flags, cause: Callable[[int, int], str], first: int = 0) -> list[str]:
    """A sentence for each true cell of ``broken``, whose rows are the facilities from ``first`` on.

    ``cause(row, t)`` says what is wrong in that row and period.
    """
    names = plan.instance.names
    return [f"{names[row + first]}, {plan.instance._period(t)}: {cause(row, t)}" for row, t in np.argwhere(broken)]


def cross_dock_violations(plan: Schedule) -> list[str]:
    held = plan.stock[:1]
    return violations(plan, held > 0, lambda _, t: f"holds {held[0, t]:.10g}, but a cross-dock holds no stock")
