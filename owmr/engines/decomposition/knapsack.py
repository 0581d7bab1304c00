"""Allocating a stock as a multiple-choice knapsack problem.

Each commodity picks one *option*: a node that its path reaches on the stock alone. ``quantity[c, j]`` is what option j
takes from the stock, and ``cost[c, j]`` is the cost of the best path through it. The quantities must fit an ``amount``.
"""

import numpy as np

from owmr.core import Floats, Ints
from owmr.engines.decomposition.parameters import Parameters
from owmr.engines.decomposition.passes import use_order
from owmr.engines.decomposition.records import Subproblems, Tables
from owmr.runtime.kernel import kernel

# Quantities fit if they exceed the amount by no more than this fraction of it.
_ROUNDING = 1e-12
# The search for a price at which the quantities fit starts from at least this fraction of the mean cost of a unit. It
# multiplies the price by this factor at most so many times, which spans all that a float can tell apart.
_FIRST_PRICE = 1e-3
_GROWTH = 4
_MOST_RISES = 60
# The tangents find the best price in finitely many steps. This limit only guards against rounding.
_MOST_TANGENTS = 50


@kernel
def stock_options(problems: Subproblems, tables: Tables, level: Floats, s: int) -> tuple[Floats, Floats]:
    """The ``cost`` and ``quantity`` of the options, at the present prices, after a backward pass.

    The orders through s must all be arrivals of the stock. ``level[c, j]`` is as in ``Networks``.
    """
    _, _, low, high = problems.ranges
    options = 1 + np.int64(np.max(high[s] - low[s]))
    cost = np.full((len(level), options), np.inf)
    quantity = np.zeros((len(level), options))
    spare = np.empty(level.shape[1])
    for c in range(len(level)):
        labels = problems.arcs.start[c].copy()
        for arrival in range(s + 1):
            use_order(labels, spare, problems, arrival, c, True)
        for k, j in enumerate(range(low[s, c], high[s, c])):
            cost[c, k] = labels[j] + tables.labels[np.int64(tables.position[s, c]) + k]
            quantity[c, k] = level[c, j]
    return cost, quantity


@kernel
def best_price(cost: Floats, quantity: Floats, amount: float, guess: float) -> tuple[float, float]:
    """The price of the stock that gives the best Lagrangian bound, and one just above it at which the options fit.

    Both are infinite if they fit at no price. ``guess`` is a price to try first.
    """
    enough = amount * (1 + _ROUNDING)
    _, low_cost, low_taken = _best_options(cost, quantity, 0.0)
    if low_taken <= enough or low_cost == np.inf:
        return 0.0, 0.0
    # The cheapest options may cost nothing. The dearest then gives the scale.
    dearest = 0.0
    for each in cost.flat:
        if dearest < abs(each) < np.inf:
            dearest = abs(each)
    high = max(guess, max(_FIRST_PRICE * abs(low_cost), _ROUNDING * dearest) / low_taken, 1e-100)
    for _ in range(_MOST_RISES):
        _, high_cost, high_taken = _best_options(cost, quantity, high)
        if high_taken <= enough:
            break
        low_cost, low_taken = high_cost, high_taken
        high *= _GROWTH
    else:
        return np.inf, np.inf
    for _ in range(_MOST_TANGENTS):
        # The bound is concave and piecewise linear in the price. Try where its tangents from both sides meet.
        price = max((high_cost - low_cost) / (low_taken - high_taken), 0.0)
        _, total, taken = _best_options(cost, quantity, price)
        if not high_taken < taken < low_taken:
            break
        if taken > enough:
            low_cost, low_taken = total, taken
        else:
            high_cost, high_taken = total, taken
            high = price
    return price, high


def solve_knapsack(
    cost: Floats, quantity: Floats, amount: float, cutoff: float, tolerance: float
) -> tuple[Ints | None, float]:
    """An option for each commodity, or None if none fit, and a lower bound on the cost of any choice.

    The choice is within ``tolerance`` of the best if the best costs less than ``cutoff``. The method is a dynamic
    program with an expanding core (Pisinger 1995). It starts from the options that are best at the best price.
    Commodities then join in the order of the least reduced cost of a change, until that is more than could be gained.
    """
    price, fitting_price = best_price(cost, quantity, amount, 0.0)
    if fitting_price == np.inf:
        return None, np.inf
    best, best_cost, _ = _best_options(cost, quantity, fitting_price)
    if best_cost == np.inf:
        return None, np.inf
    everyone = np.arange(len(cost))
    priced = cost + price * quantity
    lagrangian_bound = float(priced.min(axis=1).sum() - price * amount)
    base = priced.argmin(axis=1)
    reduced_cost = priced - priced.min(axis=1, keepdims=True)
    reduced_cost[everyone, base] = np.inf

    # From here on, costs are counted from the Lagrangian bound. A state is a whole choice. It has its quantity beyond
    # the amount, and the sum of its reduced costs. Its cost is that sum less the price of that quantity.
    best_cost -= lagrangian_bound
    cutoff -= lagrangian_bound
    excess = np.array([quantity[everyone, base].sum() - amount])
    reduced = np.zeros(1)
    overflow_bound = np.inf
    history = []
    for c in np.argsort(reduced_cost.min(axis=1)):
        limit = min(best_cost, cutoff) - tolerance
        parents = np.flatnonzero(reduced + reduced_cost[c].min() < limit)
        if not len(parents):
            break
        options = np.append(base[c], np.flatnonzero(reduced_cost[c] < limit))
        excess = (excess[parents, None] + quantity[c, options] - quantity[c, base[c]]).ravel()
        reduced = (reduced[parents, None] + np.append(0.0, reduced_cost[c, options[1:]])).ravel()
        state_cost = reduced - price * excess

        # A state is dominated unless it costs less than every state with a smaller quantity.
        kept = np.lexsort((state_cost, excess))
        least_before = np.minimum.accumulate(np.append(np.inf, state_cost[kept]))[:-1]
        kept = kept[(state_cost[kept] < least_before) & (reduced[kept] < limit)]
        if len(kept) > Parameters.most_knapsack_states:
            kept, overflow = np.split(kept[np.argsort(reduced[kept])], [Parameters.most_knapsack_states])
            overflow_bound = min(overflow_bound, reduced[overflow[0]])
        history.append((c, parents[kept // len(options)], options[kept % len(options)]))
        excess = excess[kept]
        reduced = reduced[kept]

        feasible_cost = np.where(excess <= _ROUNDING * amount, state_cost[kept], np.inf)
        if feasible_cost.min(initial=np.inf) < best_cost:
            best_cost = feasible_cost.min()
            state = feasible_cost.argmin()
            best = base.copy()
            for commodity, parent_of, option_of in reversed(history):
                best[commodity] = option_of[state]
                state = parent_of[state]
    return best, lagrangian_bound + max(min(overflow_bound, min(best_cost, cutoff) - tolerance), 0.0)


@kernel
def _best_options(cost: Floats, quantity: Floats, price: float) -> tuple[Ints, float, float]:
    """Each commodity's best option at this price; and their total cost, without the price, and total quantity."""
    choice = np.zeros(len(cost), np.int64)
    total = taken = 0.0
    for c in range(len(cost)):
        best = np.inf
        for j in range(cost.shape[1]):
            if cost[c, j] + price * quantity[c, j] < best:
                best = cost[c, j] + price * quantity[c, j]
                choice[c] = j
        total += cost[c, choice[c]]
        taken += quantity[c, choice[c]]
    return choice, total, taken
