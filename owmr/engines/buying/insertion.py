"""Replanning one stock point in a window of periods, by a dynamic program over its levels.

What is drawn from the point stays as it is, and so do its quantities outside the window. Its supplier makes it an
*offer*: a rate for each period, and a range for the level. Leaving the range pays the penalty.
"""

from typing import NamedTuple

import numpy as np

from owmr.core import Floats, Ints
from owmr.engines.buying.levels import candidate_levels, stock_cost
from owmr.engines.buying.records import Points
from owmr.engines.buying.solution import Solution, assign, excess_of
from owmr.runtime.kernel import bare_kernel, kernel, light_kernel

# What an offer assumes. FIXED: the supplier's orders stay as they are. ELASTIC: it can enlarge or shrink the orders in
# its opened periods. FIRST: the same, and the point may also take what the supplier's other customers have.
FIXED = 0
ELASTIC = 1
FIRST = 2
# In place of a period.
NONE = -1
# Beside its states, a replanning takes about as long as so many states for each period.
_WORK_A_PERIOD = 10


class Search(NamedTuple):
    """What the moves need beside the points and the solution."""

    # [p, t]: the cost of holding a unit from t to the end.
    keeping_cost: Floats
    # From the relaxation: [p, t], the premium of an order; and [p], the price of a unit of initial stock.
    premium: Floats
    stock_price: Floats
    # A level differs from a kink by at most so many smallest or largest quantities.
    repeats: int
    # One number each: the states that the dynamic programs have visited, which measure the work; and the work at which
    # time is up. From then on nothing is replanned, so that even a long move ends at once.
    work: Ints
    most_work: Floats


class Request(NamedTuple):
    """How a point is to be replanned."""

    # The window is the periods from ``centre - radius`` to ``centre + radius``.
    centre: int
    radius: int
    # FIXED, ELASTIC or FIRST; and the weight of the relaxation's prices in the offer.
    offer: int
    weight: float
    # A period in which the point may not receive anything, and one whose set-ups count as paid; or NONE.
    dropped: int
    added: int


class _Terms(NamedTuple):
    """What the dynamic program knows of each period t. Its levels count the quantities of the window alone."""

    # The offer.
    rate: Floats
    least_level: Floats
    most_level: Floats
    # The closing stock at the level 0, and the most that may be held.
    stock: Floats
    most_stock: Floats
    # Of a quantity in the period.
    fixed_cost: Floats
    limit: Floats


@kernel
def replan(points: Points, solution: Solution, search: Search, p: int, request: Request) -> None:
    """Gives the point its best quantities in the window, as far as the offer tells their cost."""
    periods = points.stock.shape[1]
    begin = max(request.centre - request.radius, points.lead_time[p])
    end = min(request.centre + request.radius + 1, periods)
    quantities = solution.received[p].copy()
    if begin < end and search.work[0] < search.most_work[0]:
        rows = np.zeros((7, periods))
        terms = _Terms(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6])
        _set_terms(points, solution, search, p, request, terms, begin, end)
        level = _levels(points, solution, search, p, terms, begin, end)
        _best_quantities(points, solution, p, terms, level, begin, quantities[begin:end])
        search.work[0] += len(level) * (periods - begin)
    search.work[0] += _WORK_A_PERIOD * periods
    assign(points, solution, p, quantities)


@light_kernel
def _set_terms(
    points: Points, solution: Solution, search: Search, p: int, request: Request, terms: _Terms, begin: int, end: int
) -> None:
    terms.least_level[:] = -np.inf
    terms.most_level[:] = np.inf
    parent = points.parent[p]
    if parent >= 0:
        if points.parent[parent] >= 0 and request.offer != FIXED:
            _pass_offer_down(points, solution, search, parent, request, terms)
        _pass_offer_down(points, solution, search, p, request, terms)

    f = points.facility[p]
    inside = outside = 0.0
    for t, quantity in enumerate(solution.received[p]):
        inside += quantity * (begin <= t < end)
        outside += quantity * (not begin <= t < end)
        terms.rate[t] += points.unit_cost[p, t]
        terms.least_level[t] -= outside
        terms.most_level[t] -= outside
        terms.stock[t] = solution.closing[p, t] - inside
        others_hold = solution.held[f, t] - max(solution.closing[p, t], 0.0)
        terms.most_stock[t] = min(points.most_stock[p, t], max(points.shared_most[f, t] - others_hold, 0.0))
        is_alone = solution.receiving[f, t] == int(quantity > 0)
        terms.fixed_cost[t] = points.fixed_cost[p, t] + points.joint_cost[f, t] * (is_alone and t != request.added)
        terms.limit[t] = 0.0 if t == request.dropped else _largest_quantity(points, solution, p, t)


@bare_kernel
def _largest_quantity(points: Points, solution: Solution, p: int, t: int) -> float:
    """The point's limit, or what the other items leave of the warehouse's capacity if that is less."""
    if points.parent[p] >= 0 or points.shared_capacity[t] == np.inf:
        return points.limit[p, t]
    left = max(points.shared_capacity[t] - solution.ordered[t] + solution.received[p, t], 0.0)
    pack = points.pack[p]
    return min(points.limit[p, t], pack * np.floor((left + points.tiny) / pack) if pack > 0 else left)


@light_kernel
def _pass_offer_down(
    points: Points, solution: Solution, search: Search, p: int, request: Request, terms: _Terms
) -> None:
    """Replaces the offer that the supplier of p gets, in ``terms``, by the offer that it makes to p."""
    periods = len(terms.rate)
    q = points.parent[p]
    lead = points.lead_time[p]
    price = first_price = np.inf
    ordered = others_draw = 0.0
    for t in range(periods):
        if request.offer == FIXED:
            ordered += solution.received[q, t]
        elif solution.opened[q, t]:
            ordered += _largest_quantity(points, solution, q, t)
            cost = terms.rate[t] + points.unit_cost[q, t] + search.keeping_cost[q, t]
            price = min(price, cost + request.weight * search.premium[q, t])
            first_price = price if first_price == np.inf else first_price
        if request.offer != FIRST:
            others_draw += solution.drawn[q, t] - (solution.received[p, t + lead] if t + lead < periods else 0.0)
        stock = points.stock[q, t] + max(min(ordered, terms.most_level[t]), 0.0) - others_draw
        terms.rate[t] = price
        terms.most_level[t] = stock - points.least_stock[q, t]
        terms.least_level[t] = stock - points.most_stock[q, t] if request.offer == FIXED else -np.inf

    # A unit of stock that is drawn before the first order has to be replaced by that order.
    early_price = first_price if first_price < np.inf else 0.0
    early_price += request.weight * max(search.stock_price[q] - early_price, 0.0)
    most_level = np.inf
    for t in range(periods - 1, -1, -1):
        most_level = min(most_level, terms.most_level[t])
        if t + lead < periods:
            terms.rate[t + lead] = (terms.rate[t] if terms.rate[t] < np.inf else early_price) - search.keeping_cost[
                q, t
            ]
            terms.least_level[t + lead] = terms.least_level[t]
            terms.most_level[t + lead] = most_level
    terms.most_level[:lead] = 0.0


@kernel
def _levels(points: Points, solution: Solution, search: Search, p: int, terms: _Terms, begin: int, end: int) -> Floats:
    """The levels to choose from. They include the present ones, so that the point is never worse off."""
    kinks = np.zeros((end - begin + 1, 7))
    present = needed = 0.0
    for t in range(len(terms.stock) - 1, begin - 1, -1):
        at = min(t, end) - begin
        # The periods after the window have one row, with the least level that suffices for them all.
        kinks[at, 0] = max(kinks[at, 0], -terms.stock[t])
        kinks[at, 1] = max(kinks[at, 1], points.safety_stock[p, t] - terms.stock[t]) * (points.safety_stock[p, t] > 0)
        needed = max(needed, kinks[at, 0], kinks[at, 1])
    top = needed + points.smallest[p]
    capacity = 0.0
    for t in range(end - 1, begin - 1, -1):
        at = t - begin
        # What must have come by now, if all later quantities are at their limits.
        needed = max(needed, kinks[at, 0], kinks[at, 1])
        kinks[at, 2] = needed
        needed -= terms.limit[t]
        capacity = max(capacity, terms.limit[t])
    for t in range(begin, end):
        at = t - begin
        present += solution.received[p, t]
        kinks[at, 3] = present * (solution.received[p, t] > 0)
        kinks[at, 4] = terms.least_level[t]
        # A level beyond all needs is of use only for taking a surplus off the supplier.
        may_take_all = terms.rate[t] + search.keeping_cost[p, t] < 0
        for column, most in [(5, terms.most_level[t]), (6, terms.most_stock[t] - terms.stock[t])]:
            kinks[at, column] = most if most < top or (may_take_all and most < np.inf) else 0.0
    steps = np.array([points.smallest[p] * (points.smallest[p] > points.pack[p]), capacity * (capacity < top)])
    return candidate_levels(kinks.ravel(), points.pack[p], steps[steps > 0], search.repeats, top, points.tiny)


@kernel
def _best_quantities(
    points: Points, solution: Solution, p: int, terms: _Terms, level: Floats, begin: int, quantities: Floats
) -> None:
    """Overwrites the ``quantities`` of the window, which starts at the period ``begin``."""
    cost, before = np.full((2, len(level)), np.inf)
    cost[0] = 0.0
    came_from = np.empty((len(quantities), len(level)), np.int32)
    queue = np.empty(len(level), np.int32)
    tiny = points.tiny
    for t in range(begin, len(terms.stock)):
        if t - begin < len(quantities):
            _receive(terms, t, level, points.smallest[p] - tiny, tiny, cost, before, queue, came_from[t - begin])
        stock = terms.stock[t]
        costs = points.holding_cost[p, t], points.safety_stock[p, t], points.shortage_cost[p, t]
        least = points.least_stock[p, t] - stock
        most = terms.most_stock[t] - stock
        least_offered = terms.least_level[t]
        most_offered = terms.most_level[t]
        for j in range(len(level)):
            excess = excess_of(max(least - level[j], level[j] - most), solution.least_excess, tiny)
            excess += excess_of(max(least_offered - level[j], level[j] - most_offered), solution.least_excess, tiny)
            cost[j] += stock_cost(stock + level[j], *costs) + solution.penalty * excess
    j = int(np.argmin(cost))
    for at in range(len(quantities) - 1, -1, -1):
        quantities[at] = level[j] - level[came_from[at, j]]
        j = came_from[at, j]


@bare_kernel
def _receive(
    terms: _Terms,
    t: int,
    level: Floats,
    smallest: float,
    tiny: float,
    cost: Floats,
    before: Floats,
    queue: Ints,
    came_from: Ints,
) -> None:
    """Updates each level's ``cost`` for a quantity in period t, and notes the level that it ``came_from``.

    The levels from which one can be reached form a sliding window. ``queue`` holds those that may yet be its cheapest,
    by their cost ``before`` the period less the rate of their goods.
    """
    rate = terms.rate[t]
    i = head = tail = 0
    for j in range(len(level)):
        came_from[j] = j
        before[j] = cost[j] - rate * level[j]
        while i < j and level[i] + smallest <= level[j]:
            while tail > head and before[queue[tail - 1]] >= before[i]:
                tail -= 1
            queue[tail] = i
            tail += 1
            i += 1
        while head < tail and level[j] - level[queue[head]] > terms.limit[t] + tiny:
            head += 1
        value = before[queue[head]] + terms.fixed_cost[t] + rate * level[j] if head < tail else np.inf
        if value < cost[j]:
            cost[j] = value
            came_from[j] = queue[head]
