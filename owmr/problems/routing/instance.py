"""Instances in which one vehicle makes a tour each period, and their plans."""

from abc import abstractmethod
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from owmr.algorithms.routing.edges import Route, route_length
from owmr.algorithms.routing.limits import Limits, shortfall
from owmr.core import (
    POSITIVE,
    At,
    Check,
    Field,
    Flags,
    Floats,
    PeriodicInstance,
    Schedule,
    Section,
    Shape,
    fields,
    violations,
)
from owmr.core.periodic import DEMAND, HOLDING_COST, INITIAL_STOCK, PERIOD_LABELS, Costs
from owmr.core.schema import SIGNED
from owmr.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# The distances take 8 bytes a pair.
MOST_RETAILERS = 5000


@dataclass(frozen=True, eq=False)
class RoutePlan(Schedule):
    """``routes`` has for each period a list of routes, each the retailers' numbers in the order of the visits."""

    instance: "Routing"
    routes: list[list[Route]]

    @property
    def visits(self) -> Flags:
        """By retailer and period: whether the vehicle stops there."""
        visits = np.zeros(self.shipments.shape, bool)
        for t, routes in enumerate(self.routes):
            visits[[stop - 1 for route in routes for stop in route], t] = True
        return visits

    @property
    def lengths(self) -> Floats:
        """The distance driven in each period."""
        return np.array(
            [sum(route_length(self.instance.distances, each) for each in day) for day in self.routes], float
        )

    def to_dict(self) -> dict[str, Any]:
        quantities = {key: value for key, value in super().to_dict().items() if key in self.instance.plan_keys}
        return quantities | {"routes": [[list(route) for route in routes] for routes in self.routes]}

    def to_frame(self) -> "pd.DataFrame":
        """As for any schedule, with each retailer's place in the period's route, or 0."""
        stop = np.zeros(self.received.shape, int)
        for t, routes in enumerate(self.routes):
            for route in routes:
                stop[route, t] = range(1, len(route) + 1)
        return super().to_frame().assign(stop=stop.ravel())


def _read_distances(value: Any, place: str, _: int, facilities: list[Section]) -> Floats:
    count = len(facilities)
    rows = zip(fields.entries(value, place, "facility, the warehouse first", count), facilities, strict=True)
    matrix = np.array([fields.numbers(row, f"{place}, from {each.place}", count, "column") for row, each in rows])
    for i in np.flatnonzero(matrix.diagonal()):
        raise InputError(f"{place}: from {facilities[i].place} to itself is {matrix[i, i]:g}, not 0")
    for i, j in np.argwhere(matrix != matrix.T):
        raise InputError(
            f"{place}: must be symmetric, but from {facilities[i].place} to {facilities[j].place} is "
            f"{matrix[i, j]:.10g} and back is {matrix[j, i]:.10g}"
        )
    return matrix


ROUTING_FIELDS = (
    PERIOD_LABELS,
    *(Field(axis, At.FACILITIES, SIGNED, "distance", "A coordinate on a flat map.", default=np.inf) for axis in "xy"),
    DEMAND,
    HOLDING_COST,
    INITIAL_STOCK,
    Field("vehicle_capacity", At.TOP, POSITIVE, "goods", "What one tour carries.", slider="vehicle capacity"),
    Field(
        "distances",
        At.TOP,
        Shape("N + 1 lists of N + 1 numbers", _read_distances, cell=None),
        "distance",
        "Between each two facilities, in place of the straight lines.",
        default=None,
        attribute="given_distances",
        slider="distances",
    ),
)


class Routing(PeriodicInstance):
    """``coordinates`` has an x and a y for each facility. Where ``given_distances`` are there too, those count."""

    plan_keys: ClassVar[tuple[str, ...]] = ("orders", "shipments", "routes")

    vehicle_capacity: float
    x: Floats
    y: Floats
    given_distances: Floats | None

    @property
    def coordinates(self) -> Floats | None:
        return np.column_stack([self.x, self.y]) if self.x[0] < np.inf else None

    @cached_property
    def distances(self) -> Floats:
        """Between each two facilities: as given, or the straight line rounded to a whole number, halves up."""
        if self.given_distances is not None:
            return self.given_distances
        x, y = self.x, self.y
        distances = np.floor(np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2) + 0.5)
        distances.setflags(write=False)
        return distances

    def _validate(self, facilities: list[Section]) -> None:
        if self.retailers > MOST_RETAILERS:
            raise InputError(f"retailers: routing takes {MOST_RETAILERS:,} at most, and there are {self.retailers:,}")
        if np.isfinite([self.x, self.y]).any():
            for facility, axis in product(facilities, "xy"):
                facility.get(axis, fields.number, signed=True)
        elif self.given_distances is None:
            raise InputError("instance: routing needs 'x' and 'y' at each facility, or a matrix of 'distances'")

    @classmethod
    def _parse(cls, top: Section) -> Self:
        if "vehicles" in top.data:
            raise InputError(f"{top.place}, vehicles: owmr does not model routes for several vehicles")
        return super()._parse(top)

    def _doubts(self) -> list[str]:
        if self.given_distances is not None:
            return []
        x, y = self.x[:300], self.y[:300]
        exact = np.hypot(x[:, None] - x, y[:, None] - y)
        if (moved := np.abs(np.floor(exact + 0.5) - exact).sum()) <= 0.03 * exact.sum():
            return []
        return [
            f"distances from x and y are rounded to whole numbers, which changes these by {moved / exact.sum():.0%} on "
            "average. If x and y are degrees, or in a large unit, give them in a smaller one, or give the distances"
        ]

    def _read_plan(self, data: Section) -> RoutePlan:
        data.allow(*self.plan_keys)
        routes = []
        for t, day in enumerate(data.get("routes", fields.entries, "period", self.periods), 1):
            place = f"{data.place}, routes, period {t}"
            listed = [
                fields.entries(route, f"{place}, a route", "stop") for route in fields.entries(day, place, "route")
            ]
            routes.append(
                [
                    [fields.whole_number(stop, place, least=1, most=self.retailers) for stop in each]
                    for each in listed
                    if each
                ]
            )
        return RoutePlan(self, self._read_orders(data), Schedule.read_shipments(self, data), routes)

    @abstractmethod
    def _limits(self) -> Limits: ...

    @abstractmethod
    def _plan(self, orders: Floats, shipments: Floats, routes: list[list[Route]]) -> RoutePlan:
        """A plan from a method's raw quantities, without their rounding errors."""

    def _plainly_infeasible(self) -> str | None:
        return shortfall(self._limits())

    def _order_costs(self, plan: RoutePlan) -> Costs:
        return {"routing": (0, plan.lengths[None])}

    def _route_check(self, plan: RoutePlan, own_violations: list[str]) -> Check:
        check = super()._check(plan)
        names, load = self.names, plan.issued[0]
        broken = violations(
            plan,
            (plan.shipments > 0) & ~plan.visits,
            lambda i, t: f"receives {plan.shipments[i, t]:.10g}, but is not on the route",
            first=1,
        )
        for t, routes in enumerate(plan.routes):
            if len(routes) > 1:
                broken.append(f"{self._period(t)}: has {len(routes)} routes, but the vehicle makes one tour")
            calls = Counter(stop for route in routes for stop in route)
            broken += [f"{names[stop]}, {self._period(t)}: is visited {n} times" for stop, n in calls.items() if n > 1]
        broken += [
            f"{self._period(t)}: the vehicle carries {load[t]:.10g}; its capacity is {self.vehicle_capacity:.10g}"
            for t in np.flatnonzero(load > self.vehicle_capacity + plan.tolerance[0])
        ]
        return Check(check.costs, check.violations + broken + own_violations)
