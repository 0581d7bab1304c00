"""The inventory-routing instance."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from owmr.algorithms.levels import MAX_LEVEL, fill_up, level_violations, unmeetable_demand
from owmr.algorithms.refills import refills
from owmr.algorithms.routing.edges import Route
from owmr.algorithms.routing.limits import Limits, limits_of
from owmr.core import SERIES, At, Check, Field, Floats, Section, fields, running_total, tidy_schedule, violations
from owmr.core.periodic import Costs
from owmr.core.schema import FLAG, one_of
from owmr.problems.routing.instance import ROUTING_FIELDS, RoutePlan, Routing

LEVEL = replace(
    MAX_LEVEL,
    default=np.inf,
    about="The most stock just after a delivery, which `order-up-to` reaches. Only the policy `free` needs none.",
)
SUPPLY = Field(
    "supply",
    At.WAREHOUSE,
    SERIES,
    "goods",
    "Arrives, and can be shipped a period later.",
    default=0,
    always=True,
    slider="supply",
)
_POLICIES = one_of("policy", "order-up-to", "max-level", "free")
POLICY = Field("policy", At.TOP, _POLICIES, "", "What a stop delivers.", default="order-up-to", always=True)
CHARGE = Field(
    "charge_initial_stock", At.TOP, FLAG, "", "Whether initial stock pays one period's holding.", default=True
)


class InventoryRouting(Routing):
    """Inventory routing, as in Solyalı (2008), chapter 5: vehicles take the warehouse's given supply to the retailers.

    There are N retailers and T periods. Where an array has N + 1 rows, row 0 is the warehouse's.

    Attributes:
        demand: What each retailer must meet in each period, shape (N, T).
        holding_cost: The cost of each unit of closing stock, shape (N + 1, T).
        initial_stock: The stock before the first period, shape (N + 1,).
        supply: What reaches the warehouse, shape (T,). It can be shipped from the next period on.
        policy: Under "order-up-to" a visit fills the retailer to its ``max_level``. Under "max-level" it may deliver
            less, and under "free" any quantity.
        max_level: The most stock just after a delivery, shape (N,). Under the free policy it is not applied, and is
            infinite if it is not given.
        charge_initial_stock: Whether the initial stock pays one period's holding cost.
        vehicle_capacity: What one route can carry.
        vehicles: The most routes in a period.
        distance_cost: The cost of each unit of ``distances`` that is driven.
        x, y: The coordinates on a flat map, each of shape (N + 1,). They are infinite if they are not given.
        latitude, longitude: The same in degrees, each of shape (N + 1,).
        given_distances: The distances in the data, shape (N + 1, N + 1), or None. They take precedence over places.
        fixed_cost, unit_cost: Zeros of shape (N + 1, T).
    """

    problem: ClassVar[str] = "inventory-routing"
    _fields = (POLICY, *ROUTING_FIELDS, LEVEL, SUPPLY, CHARGE)
    plan_keys: ClassVar[tuple[str, ...]] = ("shipments", "routes")

    policy: str
    supply: Floats
    max_level: Floats
    charge_initial_stock: bool

    @property
    def _level(self) -> Floats:
        return np.full(self.retailers, np.inf) if self.policy == "free" else self.max_level

    @property
    def _initial_holding(self) -> float:
        return float(self.holding_cost[:, 0] @ self.initial_stock) * self.charge_initial_stock

    @property
    def _idle_cost(self) -> float:
        return super()._idle_cost + self._initial_holding

    def _validate(self, facilities: list[Section]) -> None:
        super()._validate(facilities)
        for retailer in facilities[1:] * (self.policy != "free"):
            retailer.get("max_level", fields.number)

    def _read_orders(self, data: Section) -> Floats:
        return self.supply

    def _order_costs(self, plan: RoutePlan) -> Costs:
        initial = self.holding_cost[:, :1] * self.initial_stock[:, None] * self.charge_initial_stock
        return {"initial_holding": (0, initial)} | super()._order_costs(plan)

    def _check(self, plan: RoutePlan) -> Check:  # type: ignore[override]
        load = plan.issued[:1]
        on_hand = plan.stock[:1] + plan.issued[:1] - self.supply
        # Where the closing stock is negative too, that has been said.
        early = (load > on_hand + plan.tolerance[0]) & (plan.stock[:1] >= 0)
        broken = violations(
            plan,
            early,
            lambda _, t: f"ships {load[0, t]:.10g}, but has {on_hand[0, t]:.10g} before the period's supply",
        )
        broken += level_violations(plan, self._level, plan.visits & (self.policy == "order-up-to"))
        return self._route_check(plan, broken)

    def _plainly_infeasible(self) -> str | None:
        return unmeetable_demand(self, self._level) or self._oversized_fill() or super()._plainly_infeasible()

    def _oversized_fill(self) -> str | None:
        """Names a retailer that runs out, because by the time that it must be filled the fill exceeds the vehicle."""
        if self.policy != "order-up-to" or self.max_level.max() <= self.vehicle_capacity:
            return None
        arcs = refills(self, self.max_level, empty=True)
        reached = np.zeros((self.retailers + 1, self.periods + 2), bool)
        reached[:, 0] = True
        for t in range(1, self.periods + 2):
            usable = (arcs.t == t) & (arcs.b <= self.vehicle_capacity * (1 + 1e-9))
            reached[arcs.i[usable][reached[arcs.i[usable], arcs.k[usable]]], t] = True
        for i in np.flatnonzero(~reached[1:, -1]) + 1:
            onward = (arcs.i == i) & reached[i, arcs.k] & (arcs.t > np.flatnonzero(reached[i])[-1])
            if onward.any():
                return (
                    f"{self.names[i]}, {self._period(arcs.t[onward].max() - 1)}: it must be filled by then, "
                    "which takes at least "
                    f"{arcs.b[onward].min():.10g}, and the vehicle carries {self.vehicle_capacity:.10g}."
                )
        return None

    def _limits(self) -> Limits:
        available = self.initial_stock[0] + running_total(self.supply)[:-1]
        return limits_of(
            self,
            self.vehicle_capacity,
            self.vehicles,
            self._level[:, None],
            available,
            np.zeros(self.periods),
            order_up_to=self.policy == "order-up-to",
        )

    def _plan(self, orders: Floats, shipments: Floats, routes: list[list[Route]]) -> RoutePlan:
        plan = RoutePlan(self, self.supply, shipments, routes)
        if self.policy == "order-up-to":
            return replace(plan, shipments=fill_up(self, self.max_level, plan.visits))
        return replace(plan, shipments=tidy_schedule(self, self.supply, shipments).shipments)


def fills_up(instance: InventoryRouting) -> str | None:
    """Why a method for the order-up-to policy does not apply, or None if it does."""
    return None if instance.policy == "order-up-to" else f"it is for the order-up-to policy, not {instance.policy!r}"
