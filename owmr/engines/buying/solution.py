"""A plan during the search. It keeps the packs, the minimum orders and each point's ``limit``.

It may break the limits on stock and those that items share. It then pays a penalty, and its *excess* is positive.
"""

from typing import NamedTuple

import numpy as np

from owmr.core import Flags, Floats, Ints
from owmr.engines.buying.levels import stock_cost
from owmr.engines.buying.records import Points
from owmr.runtime.kernel import bare_kernel, kernel, light_kernel

# The places in ``Solution.total``.
COST = 0
EXCESS = 1


class Solution(NamedTuple):
    """``assign`` changes it, and keeps all its arrays up to date."""

    # [p, t]. A period is opened if the point receives anything in it, or if a move has proposed that it should.
    received: Floats
    opened: Flags
    drawn: Floats
    closing: Floats
    # [f, t]: the number of the facility's points that receive anything, and their positive stock. [t]: the orders.
    receiving: Ints
    held: Floats
    ordered: Floats
    # [p, 2] and [2]: the COST and the EXCESS of each point, and of the whole plan.
    own: Floats
    total: Floats
    # What a unit of excess costs; and the excess that any broken limit adds, so that a slight one is mended too.
    penalty: float
    least_excess: float
    # The changes that can be undone: a point, and its former quantities. ``changes[0]`` is their number.
    changed: Ints
    former: Floats
    changes: Ints


@bare_kernel
def excess_of(amount: float, least_excess: float, tiny: float) -> float:
    """The excess of a limit that is passed by this amount."""
    return amount + least_excess if amount > tiny else 0.0


@bare_kernel
def objective(solution: Solution) -> float:
    return solution.total[COST] + solution.penalty * solution.total[EXCESS]


@kernel
def solution_of(points: Points, received: Floats, penalty: float, least_excess: float, most_changes: int) -> Solution:
    """The solution with these quantities [p, t]. It can undo so many changes."""
    count, periods = received.shape
    facilities = len(points.joint_cost)
    solution = Solution(
        np.zeros((count, periods)),
        np.zeros((count, periods), np.bool_),
        np.zeros((count, periods)),
        np.zeros((count, periods)),
        np.zeros((facilities, periods), np.int64),
        np.zeros((facilities, periods)),
        np.zeros(periods),
        np.zeros((count, 2)),
        np.zeros(2),
        penalty,
        least_excess,
        np.zeros(most_changes, np.int64),
        np.empty((most_changes, periods)),
        np.zeros(1, np.int64),
    )
    for p in range(count):
        _set(points, solution, p, received[p])
    return solution


@light_kernel
def assign(points: Points, solution: Solution, p: int, quantities: Floats) -> None:
    """Gives the point these quantities [t], in a way that can be undone."""
    at = solution.changes[0]
    solution.changes[0] += 1
    solution.changed[at] = p
    is_same = True
    for t in range(len(quantities)):
        solution.former[at, t] = solution.received[p, t]
        solution.opened[p, t] = quantities[t] > 0
        is_same &= quantities[t] == solution.received[p, t]
    if is_same:
        solution.changes[0] = at
    else:
        _set(points, solution, p, quantities)


@light_kernel
def undo(points: Points, solution: Solution, changes: int) -> None:
    """Goes back to when there were so many changes."""
    for at in range(solution.changes[0] - 1, changes - 1, -1):
        _set(points, solution, solution.changed[at], solution.former[at])
    solution.changes[0] = changes


@light_kernel
def _set(points: Points, solution: Solution, p: int, quantities: Floats) -> None:
    f = points.facility[p]
    parent = points.parent[p]
    for t, quantity in enumerate(quantities):
        before = solution.received[p, t]
        solution.opened[p, t] = quantity > 0
        if quantity == before:
            continue
        solution.received[p, t] = quantity
        was_paid = solution.receiving[f, t] > 0
        solution.receiving[f, t] += int(quantity > 0) - int(before > 0)
        solution.total[COST] += points.joint_cost[f, t] * (int(solution.receiving[f, t] > 0) - int(was_paid))
        if parent >= 0:
            solution.drawn[parent, t - points.lead_time[p]] += quantity - before
        else:
            _add_within(points, solution, solution.ordered, t, quantity - before, points.shared_capacity[t])
    _update_stock(points, solution, p)
    if parent >= 0:
        _update_stock(points, solution, parent)


@bare_kernel
def _add_within(points: Points, solution: Solution, sums: Floats, t: int, change: float, limit: float) -> None:
    """Changes a sum over items that has this limit."""
    solution.total[EXCESS] -= excess_of(sums[t] - limit, solution.least_excess, points.tiny)
    sums[t] += change
    solution.total[EXCESS] += excess_of(sums[t] - limit, solution.least_excess, points.tiny)


@light_kernel
def _update_stock(points: Points, solution: Solution, p: int) -> None:
    """Works out the point's closing stock, cost and excess anew."""
    f = points.facility[p]
    level = cost = excess = 0.0
    for t, quantity in enumerate(solution.received[p]):
        level += quantity - solution.drawn[p, t]
        stock = points.stock[p, t] + level
        if points.shared_most[f, t] < np.inf:
            change = max(stock, 0.0) - max(solution.closing[p, t], 0.0)
            _add_within(points, solution, solution.held[f], t, change, points.shared_most[f, t])
        solution.closing[p, t] = stock
        cost += points.fixed_cost[p, t] * (quantity > 0) + points.unit_cost[p, t] * quantity
        cost += stock_cost(stock, points.holding_cost[p, t], points.safety_stock[p, t], points.shortage_cost[p, t])
        outside = max(points.least_stock[p, t] - stock, stock - points.most_stock[p, t])
        excess += excess_of(outside, solution.least_excess, points.tiny)
    solution.total[COST] += cost - solution.own[p, COST]
    solution.total[EXCESS] += excess - solution.own[p, EXCESS]
    solution.own[p, COST] = cost
    solution.own[p, EXCESS] = excess
