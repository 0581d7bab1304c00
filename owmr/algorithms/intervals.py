"""Retailer networks in which a delivery covers the demand of consecutive periods exactly."""

import numpy as np

from owmr.algorithms.decomposition.networks import Networks
from owmr.algorithms.kernel import kernel
from owmr.core import Floats, Ints, PeriodicInstance, net_demand, running_total
from owmr.mip import expand


def interval_networks(instance: PeriodicInstance, unit_cost: Floats, last: Ints | None = None) -> Networks:
    """Node t is "no stock as period t begins". A delivery in t reaches at most through ``last[retailer, t]``.

    Periods without demand need no arc of their own: a path may start after them, and an arc covers them for free.
    """
    demand, stock_cost = net_demand(instance)
    retailers, periods = demand.shape
    through, held = running_total(demand), running_total(instance.holding_cost[1:])
    weighted = running_total(held[:, :-1] * demand)

    i, t = np.divmod(np.arange(demand.size), periods)
    visit, k = expand(t, (periods - 1 if last is None else last.ravel()) - t + 1)
    i, t, head = i[visit], t[visit], k + 1
    quantity = through[i, head] - through[i, t]
    i, t, head, quantity = (column[quantity > 0] for column in (i, t, head, quantity))
    cost = (unit_cost[i, t] - held[i, t]) * quantity + weighted[i, head] - weighted[i, t]

    start, finish = np.where(through == 0, 0.0, np.inf), np.full((retailers, periods + 1), np.inf)
    finish[:, -1] = 0.0
    finish[0] += stock_cost
    return Networks(i, t, t, head, quantity, cost, instance.fixed_cost[1:], start, finish)


@kernel
def longest_intervals(demand: Floats, rate: Floats, fixed: Floats) -> Ints:
    """The last period that a delivery in t need cover: past it, a second delivery is cheaper.

    ``rate[i, t] - rate[i, m]`` is what a unit saves by arriving in m, not t; ``fixed[i, m]`` is what arriving costs.
    """
    retailers, periods = demand.shape
    last = np.empty((retailers, periods), np.int64)
    for i in range(retailers):
        for t in range(periods):
            covered, limit, k = demand[i, t], np.inf, t + 1
            while k < periods:
                if rate[i, t] > rate[i, k]:
                    limit = min(limit, covered + fixed[i, k] / (rate[i, t] - rate[i, k]))
                covered += demand[i, k]
                if covered > limit:
                    break
                k += 1
            last[i, t] = k - 1
    return last
