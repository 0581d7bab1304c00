"""Instances whose demand is given period by period."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from owmr.core import fields
from owmr.core.arrays import Floats, net_of_stock, plain
from owmr.core.errors import InputError
from owmr.core.fields import Section
from owmr.core.instance import Instance
from owmr.core.plan import Schedule
from owmr.core.pricing import Check, stock_check

COSTS = ("fixed_cost", "unit_cost", "holding_cost")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PeriodicInstance(Instance):
    """``demand`` has a row a retailer. Costs and stock have a row a facility, the warehouse's first."""

    horizon_keys: ClassVar[tuple[str, ...]] = ("period_labels",)
    warehouse_keys: ClassVar[tuple[str, ...]] = (*COSTS, "initial_stock")
    retailer_keys: ClassVar[tuple[str, ...]] = ("demand", *COSTS, "initial_stock")

    demand: Floats
    fixed_cost: Floats
    unit_cost: Floats
    holding_cost: Floats
    initial_stock: Floats
    period_labels: tuple[str, ...] | None = None

    @property
    def periods(self) -> int:
        """The number of periods."""
        return self.demand.shape[1]

    @property
    def labels(self) -> list[str]:
        """The label of each period: the instance's own, or else its number."""
        return list(self.period_labels or map(str, range(1, self.periods + 1)))

    def _period(self, t: Any) -> str:
        """For messages; t counts from 0."""
        return f"period {t + 1}" + (f" ({self.period_labels[t]})" if self.period_labels else "")

    def _extent(self) -> str:
        return f"{super()._extent()}, {self.periods} period{'s' * (self.periods != 1)}"

    @classmethod
    def _read_fields(cls, top: Section, facilities: list[Section]) -> dict[str, Any]:
        periods = len(facilities[1].get("demand", fields.entries, "period"))
        if not periods:
            raise InputError(f"{facilities[1].place}, demand: the list is empty; give at least one period")
        fields.limit_cells(len(facilities) - 1, periods)
        return {
            "period_labels": top.get("period_labels", fields.labels, periods, default=None),
            "demand": np.array([retailer.get("demand", fields.numbers, periods) for retailer in facilities[1:]]),
            "initial_stock": np.array([f.get("initial_stock", fields.number, default=0) for f in facilities]),
        } | {key: np.array([f.get(key, fields.series, periods, default=0) for f in facilities]) for key in COSTS}

    def _facility_fields(self, facility: int) -> dict[str, Any]:
        given = {key: getattr(self, key)[facility] for key in (*COSTS, "initial_stock")}
        demand = {"demand": plain(self.demand[facility - 1])} if facility else {}
        return demand | {key: one_or_each(value) for key, value in given.items() if np.any(value)}

    def _read_plan(self, data: Section) -> Schedule:
        data.allow("orders", "shipments")
        return Schedule(self, self._read_orders(data), Schedule.read_shipments(self, data))

    def _read_orders(self, data: Section) -> Floats:
        return data.get("orders", fields.numbers, self.periods, signed=True)

    def _check(self, plan: Schedule) -> Check:
        return stock_check(plan, self._order_costs(plan))

    def _order_costs(self, plan: Schedule) -> dict[str, float]:
        """What it costs to move the goods, by kind."""
        fixed = self.fixed_cost * (plan.received > 0)
        return {"warehouse_fixed": float(fixed[0].sum()), "retailer_fixed": float(fixed[1:].sum())}


def one_or_each(values: Floats) -> Any:
    """A series as JSON holds it: one number where it does not vary."""
    listed = plain(np.ravel(values))
    return listed[0] if len(set(listed)) == 1 else listed


def net_demand(instance: PeriodicInstance) -> tuple[Floats, float]:
    """Demand less each retailer's own initial stock, and the cost of holding that stock until it is used."""
    demand, left = net_of_stock(instance.demand, instance.initial_stock[1:])
    return demand, float(np.sum(left * instance.holding_cost[1:]))
