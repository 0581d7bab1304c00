"""Lot sizing at one facility: the dynamic program of Wagner and Whitin (1958)."""

import numpy as np

from owmr.algorithms.kernel import kernel
from owmr.core import Floats, PeriodicInstance, Schedule, net_of_stock


def lot_sizes(demand: Floats, fixed: Floats, unit: Floats, holding: Floats) -> Floats:
    """The cheapest orders for a demand, with no initial stock, in O(T²)."""
    return _lot_sizes(*(np.array(each, dtype=np.float64) for each in (demand, fixed, unit, holding)))


@kernel
def _lot_sizes(demand: Floats, fixed: Floats, unit: Floats, holding: Floats) -> Floats:
    periods = len(demand)
    best = np.full(periods + 1, np.inf)
    best[0] = 0.0
    last_order = np.zeros(periods + 1, np.int64)
    for t in range(periods):
        quantity, variable, rate = 0.0, 0.0, unit[t]
        for k in range(t, periods):
            quantity += demand[k]
            variable += rate * demand[k]
            rate += holding[k]
            cost = best[t] + variable + (fixed[t] if quantity > 0 else 0.0)
            if cost <= best[k + 1]:
                best[k + 1], last_order[k + 1] = cost, t
    orders = np.zeros(periods)
    end = periods
    while end:
        t = last_order[end]
        orders[t] = demand[t:end].sum()
        end = t
    return orders


def facility_orders(instance: PeriodicInstance, facility: int, demand: Floats) -> Floats:
    """What a facility orders for a demand when it counts its own costs alone."""
    needed, _ = net_of_stock(demand, instance.initial_stock[facility])
    return lot_sizes(
        needed, instance.fixed_cost[facility], instance.unit_cost[facility], instance.holding_cost[facility]
    )


def supplied(instance: PeriodicInstance, shipments: Floats) -> Schedule:
    """The given shipments, with the cheapest warehouse orders for them."""
    return Schedule(instance, facility_orders(instance, 0, shipments.sum(axis=0)), shipments)
