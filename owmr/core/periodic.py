"""Instances whose demand is given period by period, and their plans, priced by arithmetic alone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from owmr.core import fields
from owmr.core.arrays import Flags, Floats, Ints, net_of_supply, plain, shifted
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
# By kind: the first facility that pays, and an array by facility from that one on, and by period.
Costs = dict[str, tuple[int, Floats]]


@dataclass(frozen=True, eq=False)
class Schedule(Plan):
    """The warehouse's ``orders`` by period, and its ``shipments`` by retailer and period."""

    instance: "PeriodicInstance"
    orders: Floats
    shipments: Floats

    @property
    def received(self) -> Floats:
        """What each facility receives in each period."""
        return np.concatenate([self.orders[None], self.shipments])

    @property
    def issued(self) -> Floats:
        """What leaves each facility in each period: the warehouse's shipments, the retailers' demand."""
        return np.concatenate([self.instance._sent(self.shipments).sum(axis=0)[None], self.instance.demand])

    @property
    def stock(self) -> Floats:
        """Each facility's closing stock, negative where the plan falls short."""
        stock = self.instance._own_stock() + np.cumsum(self.received - self.issued, axis=-1)
        return np.where(np.abs(stock) <= self.tolerance[..., None], 0.0, stock)

    @property
    def tolerance(self) -> Floats:
        """For each facility, the quantity that counts as rounding error."""
        demand = self.instance.demand
        smallest = demand.min(where=demand > 0, initial=1.0)
        return 1e-6 * smallest + 1e-13 * (self.instance._own_stock()[..., -1] + np.abs(self.issued).sum(axis=-1))

    def to_dict(self) -> dict[str, Any]:
        return {"orders": plain(self.orders), "shipments": plain(self.shipments)}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each facility and period: what it receives, what it issues, and its closing stock."""
        import pandas as pd

        names, periods = self.instance.names, self.instance.periods
        return pd.DataFrame(
            {
                "facility": np.repeat(names, periods),
                "period": list(self.instance.period_labels or range(1, periods + 1)) * len(names),
                "received": self.received.ravel(),
                "issued": self.issued.ravel(),
                "stock": self.stock.ravel(),
            }
        )

    @staticmethod
    def read_shipments(instance: "PeriodicInstance", data: Section) -> Floats:
        """Shipments from JSON. A negative one is read, so that the check can name it."""
        rows = data.get("shipments", fields.entries, "retailer", instance.retailers)
        shipments = [
            fields.numbers(row, f"{data.place}, shipments to {name}", instance.periods, signed=True)
            for name, row in zip(instance.names[1:], rows, strict=False)
        ]
        return np.array(shipments)


class PeriodicInstance(Instance):
    """``demand`` has a row a retailer. Costs and stock have a row a facility, the warehouse's first."""

    _fields: ClassVar[tuple[Field, ...]] = (PERIOD_LABELS, DEMAND, *COSTS, INITIAL_STOCK)

    fixed_cost: Floats
    unit_cost: Floats
    holding_cost: Floats
    initial_stock: Floats
    period_labels: tuple[str, ...] | None = None

    @property
    def periods(self) -> int:
        """The number of periods."""
        return self.demand.shape[-1]

    @property
    def labels(self) -> list[str]:
        """The label of each period: the instance's own, or else its number."""
        return list(self.period_labels or map(str, range(1, self.periods + 1)))

    def _own_stock(self) -> Floats:
        """By facility, and by period if it varies: all that it has had without the plan."""
        return self.initial_stock[..., None]

    def _free_stock(self) -> Floats:
        """What of that it may use."""
        return self._own_stock()

    def _suppliers(self) -> Ints:
        """By facility, that on which it draws; -1 for the warehouse's supplier."""
        return np.append(-1, np.zeros(self.retailers, int))

    def _lead_times(self) -> Ints:
        return np.zeros(len(self.given_names), int)

    def _sent(self, shipments: Floats) -> Floats:
        """Shipments by the period in which they leave."""
        return shifted(shipments, self._lead_times()[1:])

    def _period(self, t: Any) -> str:
        """For messages; t counts from 0."""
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
        received, stock = plan.received, plan.stock
        negative = violations(plan, received < 0, lambda i, t: f"receives {received[i, t]:.10g}, a negative quantity")
        short = violations(
            plan,
            stock < 0,
            lambda i, t: f"is {-stock[i, t]:.10g} short of {'demand' if 0 < i <= self.retailers else 'what it ships'}",
        )
        return Check(
            {kind: float(cost.sum()) for kind, (_, cost) in self._costs(plan, stock).items()}, negative + short
        )

    def _costs(self, plan: Schedule, stock: Floats) -> Costs:
        unit, holding = self.unit_cost * plan.received, self.holding_cost * np.maximum(stock, 0.0)
        return self._order_costs(plan) | by_echelon("unit", unit) | by_echelon("holding", holding)

    def _order_costs(self, plan: Any) -> Costs:
        """What it costs to move the goods."""
        return by_echelon("fixed", self.fixed_cost * (plan.received > 0))


def by_echelon(kind: str, cost: Floats) -> Costs:
    return {f"warehouse_{kind}": (0, cost[:1]), f"retailer_{kind}": (1, cost[1:])}


def net_demand(instance: PeriodicInstance) -> tuple[Floats, float]:
    """Demand less each retailer's own stock, and the cost of holding that stock until it is used."""
    own, free = instance._own_stock()[1:], instance._free_stock()[1:]
    demand, left = net_of_supply(instance.demand, free)
    return demand, float(np.sum((left + (own - free)) * instance.holding_cost[1:]))


def violations(plan: Schedule, broken: Flags, cause: Callable[[int, int], str], first: int = 0) -> list[str]:
    """A sentence for each true cell of a table by facility (from ``first``) and period."""
    names = plan.instance.names
    return [f"{names[row + first]}, {plan.instance._period(t)}: {cause(row, t)}" for row, t in np.argwhere(broken)]


def cross_dock_violations(plan: Schedule) -> list[str]:
    held = plan.stock[:1]
    return violations(plan, held > 0, lambda _, t: f"holds {held[0, t]:.10g}, but a cross-dock holds no stock")
