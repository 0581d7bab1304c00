"""The production-routing instance."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from owmr.algorithms.routing.limits import Limits, limits_of
from owmr.algorithms.wagner_whitin import supplied
from owmr.core import fields
from owmr.core.arrays import ROUNDING, Floats, net_of_stock, plain
from owmr.core.fields import Section
from owmr.core.periodic import COSTS, one_or_each
from owmr.core.pricing import Check, violations
from owmr.core.routes import Route, RoutePlan
from owmr.core.tidy import tidy_schedule
from owmr.problems.routing.instance import RoutingProblem


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProductionRouting(RoutingProblem):
    """Solyalı (2008), chapter 6. ``max_stock`` and ``production_capacity`` are infinite where none is given."""

    problem: ClassVar[str] = "production-routing"
    warehouse_keys: ClassVar[tuple[str, ...]] = ("x", "y", *COSTS, "initial_stock", "production_capacity")
    retailer_keys: ClassVar[tuple[str, ...]] = ("x", "y", "demand", "max_stock", "holding_cost", "initial_stock")

    max_stock: Floats
    production_capacity: Floats

    @property
    def _capacitated(self) -> bool:
        return bool(np.isfinite(self.production_capacity[0]))

    @classmethod
    def _read_fields(cls, top: Section, facilities: list[Section]) -> dict[str, Any]:
        read = super()._read_fields(top, facilities)
        periods = read["demand"].shape[1]
        capacity = facilities[0].get("production_capacity", fields.series, periods, default=None)
        limits = [each.get("max_stock", fields.number, default=None) for each in facilities[1:]]
        return read | {
            "max_stock": np.array([np.inf if limit is None else limit for limit in limits]),
            "production_capacity": np.full(periods, np.inf) if capacity is None else capacity,
        }

    def _facility_fields(self, facility: int) -> dict[str, Any]:
        given = super()._facility_fields(facility)
        if not facility and self._capacitated:
            return given | {"production_capacity": one_or_each(self.production_capacity)}
        if facility and self.max_stock[facility - 1] < np.inf:
            return given | {"max_stock": plain(self.max_stock[facility - 1])}
        return given

    def _check(self, plan: RoutePlan) -> Check:  # type: ignore[override]
        stock, limit, capacity = plan.stock[1:], self.max_stock, self.production_capacity
        broken = violations(
            plan,
            plan.orders[None] > capacity + plan.tolerance[0],
            lambda _, t: f"orders {plan.orders[t]:.10g}; its production_capacity is {capacity[t]:.10g}",
        )
        broken += violations(
            plan,
            stock > (limit + plan.tolerance[1:])[:, None],
            lambda i, t: f"closes with {stock[i, t]:.10g}; its max_stock is {limit[i]:.10g}",
            first=1,
        )
        return self._route_check(plan, {"warehouse_fixed": float(self.fixed_cost[0] @ (plan.orders > 0))}, broken)

    def _plainly_infeasible(self) -> str | None:
        left = net_of_stock(self.demand, self.initial_stock[1:])[1][:, 0]
        for i in np.flatnonzero(left > self.max_stock + ROUNDING * self.initial_stock[1:]):
            return (
                f"{self.names[i + 1]}, period 1: its initial stock alone leaves {left[i]:.10g}, "
                f"above its max_stock of {self.max_stock[i]:.10g}."
            )
        return super()._plainly_infeasible()

    def _limits(self) -> Limits:
        available = np.full(self.periods, self.initial_stock[0])
        return limits_of(self, self.max_stock[:, None] + self.demand, available, self.production_capacity)

    def _plan(self, orders: Floats, shipments: Floats, routes: list[list[Route]]) -> RoutePlan:
        tidy = tidy_schedule(self, orders, shipments)
        return RoutePlan(
            self, (tidy if self._capacitated else supplied(self, tidy.shipments)).orders, tidy.shipments, routes
        )
