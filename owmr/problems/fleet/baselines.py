"""Plans without coordination: trips for given shipments, and each facility planning for itself."""

import numpy as np

from owmr.core import Floats, Outcome, Settings, net_demand, running_total
from .formulations import plan_for
from .instance import SLACK, Fleet, FleetPlan
from .knapsack import assign_trips


def with_new_trips(instance: Fleet, shipments: Floats) -> FleetPlan | None:
    """By the cheapest vehicles or, if their time runs out, by the largest."""
    for preference in (instance.trip_cost.copy(), np.zeros_like(instance.trip_cost) - instance.capacity[:, None, None]):
        trips, fits = assign_trips(shipments, preference, instance.capacity, instance.trip_time, instance.period_length)
        if fits and instance._check(plan := plan_for(instance, shipments, trips)).feasible:
            return plan
    return None


def lot_for_lot(instance: Fleet) -> FleetPlan | None:
    return with_new_trips(instance, net_demand(instance)[0])


def decentralized(instance: Fleet, settings: Settings) -> Outcome:
    shipments = own_orders(instance, np.zeros(instance.periods), settings)
    if plan := with_new_trips(instance, shipments):
        return Outcome(plan)
    message = "The fleet has no time for the retailers' own orders, so lot for lot was tried."
    return Outcome(lot_for_lot(instance), message=message)


def own_orders(instance: Fleet, price: Floats, settings: Settings) -> Floats:
    """Each retailer orders whole periods of demand at the warehouse's ``price``, on the vehicle cheapest for each."""
    sizes, kind = np.unique(instance.capacity, return_inverse=True)
    cheapest = np.array([instance.trip_cost[kind == each].min(axis=0) for each in range(len(sizes))])
    through, held = running_total(net_demand(instance)[0]), running_total(instance.holding_cost[1:])
    weighted, everyone = running_total(held[:, :-1] * np.diff(through)), np.arange(instance.retailers)
    best, last = np.full(through.shape, np.inf), np.zeros(through.shape, int)
    best[:, 0] = 0.0
    for t in range(instance.periods):
        if settings.clock.expired:
            return np.diff(through)
        quantity = through[:, t + 1 :] - through[:, [t]]
        trips = np.ceil(quantity / sizes[:, None, None] - SLACK)
        cost = best[:, [t]] + np.min(trips * cheapest[:, :, [t]], axis=0) + weighted[:, t + 1 :] - weighted[:, [t]]
        cost += (instance.unit_cost[1:, [t]] + price[t] - held[:, [t]]) * quantity
        last[:, t + 1 :][cost <= best[:, t + 1 :]] = t
        best[:, t + 1 :] = np.minimum(best[:, t + 1 :], cost)
    shipments, end = np.zeros(instance.demand.shape), np.full(instance.retailers, instance.periods)
    while end.any():
        first = last[everyone, end]
        shipments[everyone, first] += through[everyone, end] - through[everyone, first]
        end = first
    return shipments
