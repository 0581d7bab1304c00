"""Sharing a stock. Each commodity has a cost for each quantity that it may take: a multiple-choice knapsack."""

import numpy as np

from owmr.algorithms.kernel import kernel
from owmr.core import Floats, Ints

MOST_STATES = 20_000


@kernel
def _chosen(cost: Floats, quantity: Floats, price: float) -> tuple[Ints, float, float]:
    """Each one's best option at a price, and their cost and quantity."""
    choice, total, taken = np.zeros(len(cost), np.int64), 0.0, 0.0
    for c in range(len(cost)):
        best = np.inf
        for j in range(cost.shape[1]):
            if cost[c, j] + price * quantity[c, j] < best:
                best, choice[c] = cost[c, j] + price * quantity[c, j], j
        total, taken = total + cost[c, choice[c]], taken + quantity[c, choice[c]]
    return choice, total, taken


@kernel
def best_price(cost: Floats, quantity: Floats, amount: float, guess: float) -> tuple[float, float]:
    """The price that gives the best bound, and one just above it at which the stock lasts; infinite if none does."""
    enough = amount * (1 + 1e-12)
    _, low_cost, low_taken = _chosen(cost, quantity, 0.0)
    if low_taken <= enough or low_cost == np.inf:
        return 0.0, 0.0
    high = max(guess, 1e-3 * abs(low_cost) / low_taken, 1e-100)
    for _ in range(60):
        _, high_cost, high_taken = _chosen(cost, quantity, high)
        if high_taken <= enough:
            break
        low_cost, low_taken, high = high_cost, high_taken, 4 * high
    else:
        return np.inf, np.inf
    for _ in range(50):
        # The bound is concave and piecewise linear in the price: try where the two tangents meet.
        price = max((high_cost - low_cost) / (low_taken - high_taken), 0.0)
        _, total, taken = _chosen(cost, quantity, price)
        if not high_taken < taken < low_taken:
            break
        if taken > enough:
            low_cost, low_taken = total, taken
        else:
            high_cost, high_taken, high = total, taken, price
    return price, high


def share_out(
    cost: Floats, quantity: Floats, amount: float, cutoff: float, tolerance: float
) -> tuple[Ints | None, float]:
    """A choice within the amount, and a bound. It is the best, to the tolerance, if the best is under the cutoff.

    From the choices at the best price, commodities join the search in the order of what a change would cost them,
    until that is more than could be gained.
    """
    price, high = best_price(cost, quantity, amount, 0.0)
    choice, total, _ = _chosen(cost, quantity, high if high < np.inf else 0.0)
    if high == np.inf or total == np.inf:
        return None, np.inf
    everyone, priced = np.arange(len(cost)), cost + price * quantity
    regret = priced - priced.min(axis=1, keepdims=True)
    floor = float(priced.min(axis=1).sum() - price * amount)
    best, base = choice, priced.argmin(axis=1)
    regret[everyone, base] = np.inf
    order = np.argsort(regret.min(axis=1))
    # The states are whole choices: their quantity beyond the amount, their regret, and how each arose.
    excess, lost, trail = np.array([quantity[everyone, base].sum() - amount]), np.zeros(1), []
    room, dropped = total - floor, np.inf
    for c in order:
        limit = min(room, cutoff - floor) - tolerance
        alive = np.flatnonzero(lost + regret[c].min() < limit)
        if not len(alive):
            break
        options = np.append(base[c], np.flatnonzero(regret[c] < limit))
        excess = (excess[alive, None] + quantity[c, options] - quantity[c, base[c]]).ravel()
        lost = (lost[alive, None] + np.append(0.0, regret[c, options[1:]])).ravel()
        # Only a state that costs less than all with a smaller quantity can matter.
        kept = np.lexsort((value := lost - price * excess, excess))
        kept = kept[(value[kept] < np.minimum.accumulate(np.append(np.inf, value[kept]))[:-1]) & (lost[kept] < limit)]
        if len(kept) > MOST_STATES:
            kept, rest = np.split(kept[np.argsort(lost[kept])], [MOST_STATES])
            dropped = min(dropped, lost[rest[0]])
        trail.append((c, alive[kept // len(options)], options[kept % len(options)]))
        excess, lost, value = excess[kept], lost[kept], np.where(excess[kept] <= 1e-12 * amount, value[kept], np.inf)
        if value.min(initial=np.inf) < room:
            room, state, best = value.min(), value.argmin(), base.copy()
            for changed, parents, chosen in reversed(trail):
                best[changed], state = chosen[state], parents[state]
    return best, floor + max(min(dropped, min(room, cutoff - floor) - tolerance), 0.0)
