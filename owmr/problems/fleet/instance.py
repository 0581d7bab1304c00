"""The fleet instance, and its plans: a schedule with each vehicle's trips."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from owmr.algorithms.wagner_whitin import supplied
from owmr.core import (
    POSITIVE,
    At,
    Check,
    Field,
    Floats,
    Ints,
    PeriodicInstance,
    Schedule,
    Section,
    Shape,
    fields,
    net_demand,
    plain,
    tidy_schedule,
    violations,
)
from owmr.core.arrays import one_or_each
from owmr.core.periodic import DEMAND, FIXED_COST, HOLDING_COST, INITIAL_STOCK, PERIOD_LABELS, UNIT_COST, Costs
from owmr.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

# The fraction of a period, or of a load, that counts as rounding error.
TOLERANCE = 1e-9
_TRIP_KEYS = ("vehicle", "retailer", "period", "count")


def _read_vehicles(value: Any, place: str, periods: int, facilities: list[Section]) -> tuple[Floats, Floats]:
    listed = fields.entries(value, place, "vehicle")
    retailers = facilities[1:]
    if not listed:
        raise InputError("vehicles: the list is empty; a fleet needs at least one vehicle")
    fields.limit_cells(len(retailers), periods, len(listed))
    capacity = np.empty(len(listed))
    trip_cost = np.empty((len(listed), len(retailers), periods))
    for v, data in enumerate(listed):
        (vehicle := Section(data, f"vehicle {v + 1}")).allow("capacity", "trip_cost")
        capacity[v] = vehicle.get("capacity", fields.number, positive=True)
        costs = vehicle.get("trip_cost", fields.entries, "retailer", len(retailers), default=[0] * len(retailers))
        for j, retailer in enumerate(retailers):
            trip_cost[v, j] = fields.series(costs[j], f"{vehicle.place}, trip_cost to {retailer.place}", periods)
    capacity.flags.writeable = trip_cost.flags.writeable = False
    return capacity, trip_cost


def _written(fleet: tuple[Floats, Floats]) -> list[dict[str, Any]]:
    listed = zip(*fleet, strict=True)
    return [{"capacity": plain(size), "trip_cost": list(map(one_or_each, costs))} for size, costs in listed]


_OWN = (
    Field("trip_time", At.RETAILERS, POSITIVE, "time", "A round trip from the warehouse."),
    Field("period_length", At.TOP, POSITIVE, "time", "What a vehicle can drive in a period.", slider="period length"),
    Field(
        "vehicles",
        At.TOP,
        Shape("a list of vehicles", _read_vehicles, _written, None),
        "",
        "Each has a capacity, and a trip_cost to each retailer.",
        attribute="_fleet",
        parts={"trip_cost": "trip cost", "capacity": "vehicle capacity"},
    ),
)


@dataclass(frozen=True, eq=False)
class FleetPlan(Schedule):
    """A plan for N retailers over T periods, with the trips of V vehicles.

    Attributes:
        instance: The instance that the plan is for.
        orders: What the warehouse receives, shape (T,).
        shipments: What each retailer receives, shape (N, T).
        trip_counts: The number of round trips by vehicle, retailer and period, shape (V, N, T).
    """

    instance: "Fleet"
    trip_counts: Ints

    @property
    def trips(self) -> list[dict[str, int]]:
        """A dict for each nonzero of ``trip_counts``: its "vehicle", "retailer" and "period" from 1, and "count"."""
        made = np.argwhere(self.trip_counts.transpose(0, 2, 1)).tolist()
        return [
            dict(zip(_TRIP_KEYS, (v + 1, i + 1, t + 1, int(self.trip_counts[v, i, t])), strict=True))
            for v, t, i in made
        ]

    @property
    def busy(self) -> Floats:
        """The time that each vehicle drives in each period, shape (V, T)."""
        return self.instance.trip_time @ self.trip_counts

    @property
    def room(self) -> Floats:
        """What the trips to each retailer in each period can carry, shape (N, T)."""
        return np.tensordot(self.instance.capacity, self.trip_counts, 1)

    def to_dict(self) -> dict[str, Any]:
        """Gives the decisions in the layout of the JSON files.

        Returns:
            The "orders", the "shipments" and the "trips" as new lists, which ``owmr.check`` takes as a plan.

        Examples:
            >>> import owmr
            >>> list(owmr.solve(owmr.example("fleet"), "decentralized").plan.to_dict()["trips"][0])
            ['vehicle', 'retailer', 'period', 'count']
        """
        return super().to_dict() | {"trips": self.trips}

    def to_frame(self) -> "pd.DataFrame":
        """Gives the plan as a table.

        Returns:
            A DataFrame with a row for each facility and period: its quantities, and the number of trips to it.

        Examples:
            >>> import owmr
            >>> list(owmr.solve(owmr.example("fleet"), "decentralized").plan.to_frame())
            ['facility', 'period', 'received', 'issued', 'stock', 'trips']
        """
        counts = np.pad(self.trip_counts.sum(axis=0), ((1, 0), (0, 0)))
        return super().to_frame().assign(trips=counts.ravel())


class Fleet(PeriodicInstance):
    """Deliveries by a fleet of vehicles, as in Kim and Lee (2011). Each round trip goes to one retailer.

    There are N retailers, T periods and V vehicles. Where an array has N + 1 rows, row 0 is the warehouse's.
    The vehicles' data are in ``capacity`` and ``trip_cost``.

    Attributes:
        demand: What each retailer must meet in each period, shape (N, T).
        fixed_cost: The cost of each warehouse order, shape (N + 1, T). The retailers' rows are zero.
        unit_cost: The cost of each unit received, shape (N + 1, T).
        holding_cost: The cost of each unit of closing stock, shape (N + 1, T).
        initial_stock: The stock before the first period, shape (N + 1,).
        period_length: The time that each vehicle can drive in a period.
        trip_time: The time of a round trip to each retailer, shape (N,).
    """

    problem: ClassVar[str] = "fleet"
    _fields = (PERIOD_LABELS, DEMAND, FIXED_COST.only(At.WAREHOUSE), UNIT_COST, HOLDING_COST, INITIAL_STOCK, *_OWN)

    period_length: float
    trip_time: Floats
    _fleet: tuple[Floats, Floats]

    @property
    def capacity(self) -> Floats:
        """What each vehicle carries on one trip, shape (V,)."""
        return self._fleet[0]

    @property
    def trip_cost(self) -> Floats:
        """The cost of a round trip by vehicle, retailer and period, shape (V, N, T)."""
        return self._fleet[1]

    @property
    def vehicles(self) -> int:
        """V, the number of vehicles."""
        return len(self.capacity)

    @property
    def _most_trips(self) -> Floats:
        """By retailer: how often one vehicle can go there in a period."""
        return np.floor(self.period_length / self.trip_time + TOLERANCE)

    def _extent(self) -> str:
        return f"{super()._extent()}, {self.vehicles} vehicle{'s' * (self.vehicles != 1)}"

    def _read_plan(self, data: Section) -> FleetPlan:
        data.allow("orders", "shipments", "trips")
        counts = np.zeros(self.trip_cost.shape, np.int64)
        for at, entry in enumerate(data.get("trips", fields.entries, "trip"), 1):
            trip = Section(entry, f"{data.place}, trip {at}")
            trip.allow(*_TRIP_KEYS)
            limits = zip(_TRIP_KEYS, (self.vehicles, self.retailers, self.periods), strict=False)
            where = tuple(trip.get(key, fields.whole_number, least=1, most=most) - 1 for key, most in limits)
            counts[where] += trip.get("count", fields.whole_number)
        return FleetPlan(self, self._read_orders(data), Schedule.read_shipments(self, data), counts)

    def _order_costs(self, plan: FleetPlan) -> Costs:
        trips = np.sum(self.trip_cost * plan.trip_counts, axis=0)
        return {"warehouse_fixed": (0, self.fixed_cost[:1] * (plan.orders > 0)), "trips": (1, trips)}

    def _check(self, plan: FleetPlan) -> Check:  # type: ignore[override]
        check = super()._check(plan)
        room = plan.room
        busy = plan.busy
        overloaded = violations(
            plan,
            plan.shipments > room * (1 + TOLERANCE) + plan.tolerance[1:, None] * (room > 0),
            lambda j, t: f"receives {plan.shipments[j, t]:.10g}, but its trips carry only {room[j, t]:.10g}",
            first=1,
        )
        overtime = [
            f"vehicle {v + 1}, {self._period(t)}: drives for {busy[v, t]:.10g} in a period of {self.period_length:g}"
            for v, t in np.argwhere(busy > self.period_length * (1 + TOLERANCE))
        ]
        return Check(check.costs, check.violations + overloaded + overtime)

    def _plainly_infeasible(self) -> str | None:
        if (short := first_shortfall(self)) is None:
            return None
        return f"By period {short[0]} the fleet falls short: {short[1]}."


def plan_for(instance: Fleet, shipments: Floats, trip_counts: Ints) -> FleetPlan:
    """A plan with these trips, and as much of the shipments (by retailer and period) as they can carry.

    Empty trips are dropped, and the warehouse's orders are the cheapest for the shipments.
    """
    shipments = np.minimum(shipments, np.tensordot(instance.capacity, trip_counts, 1))
    schedule = supplied(instance, tidy_schedule(instance, shipments.sum(axis=0), shipments).shipments)
    return FleetPlan(instance, schedule.orders, schedule.shipments, trip_counts * (schedule.shipments > 0))


def first_shortfall(instance: Fleet) -> tuple[int, str] | None:
    """The first period (from 1) by which one of three counts shows that demand cannot be met, and the reason.

    None does not prove that there is a plan, since the counts ignore how trips are packed into periods.
    """
    needed = np.cumsum(net_demand(instance)[0], axis=1)
    most = instance._most_trips
    # No vehicle drives longer than this, however its trips are packed.
    usable = min(instance.period_length, most.max() * instance.trip_time[most > 0].max(initial=0))
    for t, due in enumerate(needed.T * (1 - TOLERANCE), 1):
        # One retailer needs more than the whole fleet can bring it.
        for j in np.flatnonzero(due > t * most * instance.capacity.sum()):
            name = instance.names[j + 1]
            reach = t * most[j] * instance.capacity.sum()
            if not most[j]:
                return t, f"a round trip to {name} takes longer than a period"
            return t, f"{name} needs {needed[j, t - 1]:.10g}, and all vehicles together can bring it {reach:.10g}"
        # The trips take too long, even if all are made by the largest vehicle.
        time = instance.trip_time @ np.ceil(due / instance.capacity.max())
        available = t * usable * instance.vehicles
        if time > available * (1 + TOLERANCE):
            return t, f"the trips take at least {time:.10g}, and the vehicles can drive for {available:.10g}"
        # They take too long, even if every vehicle is always full.
        if instance.trip_time @ due > t * usable * instance.capacity.sum():
            return t, "the vehicles cannot carry that much in the time that they have"
    return None
