"""Letting the retailers see what the warehouse's initial stock costs to hold.

For any ``credit`` between 0 and the warehouse's holding cost, a period's holding costs at least the credit times the
initial stock less all shipments so far. So each retailer may plan alone, with its holding cost less the credit.
"""

import numpy as np

from owmr.core import Floats, net_demand
from .instance import Truckload
from .loads import cheapest_loads


def best_credit(instance: Truckload) -> Floats:
    """It is whole while the stock lasts, and zero afterwards."""
    most, periods = instance.holding_cost.min(axis=0), np.arange(instance.periods)
    low, high = 0.0, float(instance.periods) * (instance.initial_stock[0] > 0)
    while high - low > 1e-3:
        middle = (low + high) / 2
        shipped = alone(instance, most * np.clip(middle - periods, 0, 1))[0][:, : int(middle) + 1].sum()
        low, high = (middle, high) if shipped < instance.initial_stock[0] else (low, middle)
    return most * np.clip(high - periods, 0, 1)


def alone(instance: Truckload, credit: Floats) -> tuple[Floats, float]:
    """The retailers' own best shipments with this credit, and their cost with the credited part of the warehouse's."""
    demand, stock_cost = net_demand(instance)
    costs = instance.fixed_cost[1:], instance.unit_cost[1:], instance.holding_cost[1:] - credit
    shipments, cost = cheapest_loads(demand, *costs, instance.truck_capacity)
    return shipments, float(
        cost.sum() + credit @ (instance.initial_stock[0] - demand.sum(axis=0).cumsum())
    ) + stock_cost
