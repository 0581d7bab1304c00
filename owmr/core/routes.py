"""Instances in which one vehicle makes a tour each period, and their plans."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from owmr.core import fields
from owmr.core.arrays import Flags, Floats, plain
from owmr.core.errors import InputError
from owmr.core.fields import Section
from owmr.core.periodic import PeriodicInstance
from owmr.core.plan import Schedule
from owmr.core.pricing import Check, stock_check, violations

if TYPE_CHECKING:
    import pandas as pd

Route = list[int]
# The distances take 8 bytes a pair.
MOST_RETAILERS = 5000


def route_length(distances: Floats, route: Route) -> float:
    return float(distances[[0, *route], [*route, 0]].sum())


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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Routing(PeriodicInstance):
    """``coordinates`` has an x and a y for each facility. Where ``given_distances`` are there too, those count."""

    top_keys: ClassVar[tuple[str, ...]] = ("vehicle_capacity", "distances")
    plan_keys: ClassVar[tuple[str, ...]] = ("orders", "shipments", "routes")

    vehicle_capacity: float
    coordinates: Floats | None
    given_distances: Floats | None

    @cached_property
    def distances(self) -> Floats:
        """Between each two facilities: as given, or the straight line rounded to a whole number, halves up."""
        if self.given_distances is not None:
            return self.given_distances
        assert self.coordinates is not None
        x, y = self.coordinates.T
        distances = np.floor(np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2) + 0.5)
        distances.setflags(write=False)
        return distances

    @classmethod
    def _read_fields(cls, top: Section, facilities: list[Section]) -> dict[str, Any]:
        if len(facilities) > MOST_RETAILERS + 1:
            raise InputError(
                f"retailers: routing takes {MOST_RETAILERS:,} at most, and there are {len(facilities) - 1:,}"
            )
        distances = top.get("distances", _read_distances, facilities, default=None)
        located = any(key in facility.data for facility in facilities for key in "xy")
        if distances is None and not located:
            raise InputError(f"{top.place}: routing needs 'x' and 'y' at each facility, or a matrix of 'distances'")
        places = [[each.get(key, fields.number, signed=True) for key in "xy"] for each in facilities if located]
        return super()._read_fields(top, facilities) | {
            "vehicle_capacity": top.get("vehicle_capacity", fields.number, positive=True),
            "coordinates": np.array(places) if located else None,
            "given_distances": distances,
        }

    def _top_fields(self) -> dict[str, Any]:
        matrix = {} if self.given_distances is None else {"distances": plain(self.given_distances)}
        return {"vehicle_capacity": plain(self.vehicle_capacity)} | matrix

    def _facility_fields(self, facility: int) -> dict[str, Any]:
        place = {} if self.coordinates is None else dict(zip("xy", plain(self.coordinates[facility]), strict=True))
        return place | super()._facility_fields(facility)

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

    def _route_check(self, plan: RoutePlan, order_costs: dict[str, float], own_violations: list[str]) -> Check:
        check, names, load = (
            stock_check(plan, order_costs | {"routing": float(plan.lengths.sum())}),
            self.names,
            plan.issued[0],
        )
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


def _read_distances(value: Any, place: str, facilities: list[Section]) -> Floats:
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
