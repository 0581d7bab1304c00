"""The inventory-routing instance."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from owmr.algorithms.routing.limits import Limits, limits_of
from owmr.core import fields
from owmr.core.arrays import Floats, plain, running_total
from owmr.core.fields import Section
from owmr.core.levels import fill_up, level_violations, unmeetable_demand
from owmr.core.periodic import one_or_each
from owmr.core.pricing import Check, violations
from owmr.core.routes import Route, RoutePlan
from owmr.core.tidy import tidy_schedule
from owmr.problems.routing.instance import RoutingProblem

POLICIES = ("order-up-to", "max-level", "free")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InventoryRouting(RoutingProblem):
    """Solyalı (2008), chapter 5. A period's ``supply`` can be shipped from the next period on.

    Under the free policy a ``max_level`` is optional (infinite here), and is kept but not applied.
    """

    problem: ClassVar[str] = "inventory-routing"
    top_keys: ClassVar[tuple[str, ...]] = (*RoutingProblem.top_keys, "policy")
    warehouse_keys: ClassVar[tuple[str, ...]] = ("x", "y", "supply", "holding_cost", "initial_stock")
    retailer_keys: ClassVar[tuple[str, ...]] = ("x", "y", "demand", "max_level", "holding_cost", "initial_stock")
    plan_keys: ClassVar[tuple[str, ...]] = ("shipments", "routes")

    policy: str
    supply: Floats
    max_level: Floats

    @property
    def _level(self) -> Floats:
        return np.full(self.retailers, np.inf) if self.policy == "free" else self.max_level

    @property
    def _initial_holding(self) -> float:
        return float(self.holding_cost[:, 0] @ self.initial_stock)

    @classmethod
    def _read_fields(cls, top: Section, facilities: list[Section]) -> dict[str, Any]:
        read = super()._read_fields(top, facilities)
        policy = top.get("policy", fields.choice, "policy", POLICIES, default=POLICIES[0])
        default = None if policy == "free" else fields.REQUIRED
        levels = [each.get("max_level", fields.number, default=default) for each in facilities[1:]]
        return read | {
            "policy": policy,
            "supply": facilities[0].get("supply", fields.series, read["demand"].shape[1], default=0),
            "max_level": np.array([np.inf if level is None else level for level in levels]),
        }

    def _top_fields(self) -> dict[str, Any]:
        return {"policy": self.policy} | super()._top_fields()

    def _facility_fields(self, facility: int) -> dict[str, Any]:
        if not facility:
            return super()._facility_fields(0) | {"supply": one_or_each(self.supply)}
        level = self.max_level[facility - 1]
        return super()._facility_fields(facility) | ({"max_level": plain(level)} if level < np.inf else {})

    def _read_orders(self, data: Section) -> Floats:
        return self.supply

    def _check(self, plan: RoutePlan) -> Check:  # type: ignore[override]
        load, on_hand = plan.issued[:1], plan.stock[:1] + plan.issued[:1] - self.supply
        # Where the closing stock is negative too, that has been said.
        early = (load > on_hand + plan.tolerance[0]) & (plan.stock[:1] >= 0)
        broken = violations(
            plan,
            early,
            lambda _, t: f"ships {load[0, t]:.10g}, but has {on_hand[0, t]:.10g} before the period's supply",
        )
        broken += level_violations(plan, self._level, plan.visits & (self.policy == "order-up-to"))
        return self._route_check(plan, {"initial_holding": self._initial_holding}, broken)

    def _plainly_infeasible(self) -> str | None:
        return unmeetable_demand(self, self._level) or super()._plainly_infeasible()

    def _limits(self) -> Limits:
        available = self.initial_stock[0] + running_total(self.supply)[:-1]
        return limits_of(
            self, self._level[:, None], available, np.zeros(self.periods), fill=self.policy == "order-up-to"
        )

    def _plan(self, orders: Floats, shipments: Floats, routes: list[list[Route]]) -> RoutePlan:
        plan = RoutePlan(self, self.supply, shipments, routes)
        if self.policy == "order-up-to":
            return replace(plan, shipments=fill_up(self, self.max_level, plan.visits))
        return replace(plan, shipments=tidy_schedule(self, self.supply, shipments).shipments)


def fills_up(instance: InventoryRouting) -> str | None:
    return None if instance.policy == "order-up-to" else f"it is for the order-up-to policy, not {instance.policy!r}"
