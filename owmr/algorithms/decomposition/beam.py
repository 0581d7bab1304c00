"""A search backwards over the order periods, in which the shares only estimate what is still to come.

A state is a choice of the later orders, with each commodity's cost of finishing from each node. With the forward
pass's costs that gives a true bound, for the price of one source and not of a pass. A commodity forgets the distant
future, so of the states with the same earliest order nearly all are beaten by a few. What the beam has no room for
leaves its bound behind.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from owmr.algorithms.decomposition.relaxation import Relaxation
from owmr.algorithms.decomposition.sweeps import FREE, OPEN, Arcs, Runs, Terms, relax
from owmr.algorithms.kernel import kernel
from owmr.core import Flags, Floats, Ints
from owmr.runtime.clock import Clock

MOST_BYTES = 400_000_000
# The states against which each new one is tested.
RIVALS = 3


@dataclass(frozen=True)
class Found:
    """Choices of orders under the cutoff, best first, with their bounds; and the least bound that was dropped."""

    choices: list[Flags]
    bounds: Floats
    dropped: float


def beam_search(relaxation: Relaxation, width: int, cutoff: float, clock: Clock, *, rivals: bool) -> Found:
    """For a node with one set-up a source and no gates. Without ``rivals`` no state is dropped for another's sake."""
    r, top = relaxation, relaxation.top
    r.measure(forward=True)
    state, runs = r.node.state[:, 0], r.runs
    free = np.flatnonzero(state == FREE)[::-1]
    sizes = (runs.high - runs.low).astype(np.int64)
    places = np.pad(np.cumsum(sizes, axis=1), ((0, 0), (1, 0)))
    width = max(1, min(width, MOST_BYTES // (24 * int(places[free, -1].max(initial=1)))))
    costs, fixed, following = np.zeros((1, 0)), np.zeros(1), np.full(1, len(state))
    kept = np.zeros(1, np.int64)
    trail, later, dropped, rank = [], len(state), np.inf, np.array([r.cheapest.sum() + r.constant])
    for s in free:
        estimate = r.stored[runs.at[s, 0] :][: places[s, -1]]
        if clock.expired:
            return Found([], rank[:0], min(dropped, rank.min()))
        children = np.empty((2 * len(kept), places[s, -1]))
        step = partial(
            _branch,
            r.arcs,
            runs,
            r.terms,
            top.first,
            top.last,
            r.real,
            s,
            later,
            places,
            estimate,
            costs,
            kept,
            following,
            children,
        )
        least = np.sort(r.each(step, r.spans(r.count)), axis=0).sum(axis=0)
        fixed = np.column_stack([fixed, fixed + r.terms.share[0, s].sum()]).ravel()
        rank = least + fixed + r.constant
        kept = np.argsort(rank)
        kept = kept[rank[kept] < cutoff]
        if rivals:
            kept = _unbeaten(kept, children, estimate, places[s], fixed, cutoff - r.constant)
        following = np.column_stack([following, np.full_like(following, s)]).ravel()
        if len(kept) > width:
            # The best state for each earliest order comes first, since their bounds do not compare well.
            best = np.zeros(len(kept), bool)
            best[np.unique(following[kept], return_index=True)[1]] = True
            kept = kept[np.argsort(~best, kind="stable")]
            dropped = min(dropped, rank[kept[width:]].min())
        if not len(kept := kept[:width]):
            return Found([], rank[:0], dropped)
        costs, fixed, rank, later = children, fixed[kept], rank[kept], s
        following = following[kept]
        trail.append(kept)
    choices, at, rank = np.tile(state == OPEN, (len(rank), 1)), np.argsort(rank), np.sort(rank)
    for s, kept in zip(free[::-1], trail[::-1], strict=True):
        choices[:, s], at = kept[at] % 2, kept[at] // 2
    return Found(list(choices[:, :, None]), rank, dropped)


@kernel
def _branch(
    arcs: Arcs,
    runs: Runs,
    terms: Terms,
    first: Ints,
    last: Ints,
    real: int,
    s: int,
    later: int,
    places: Ints,
    estimate: Floats,
    costs: Floats,
    kept: Ints,
    following: Ints,
    children: Floats,
    span: tuple[int, int],
) -> Floats:
    """Takes the states from the free source ``later`` to ``s``, which an even child closes and an odd one opens.

    Returns each child's least cost for this span of the commodities.
    """
    tail, head, quantity, cost, offset, _, finish = arcs
    begin, end, low, high, _ = runs
    values, rate = np.empty(finish.shape[1]), terms.rate[:, 0]
    least = np.zeros(len(children))
    for c in range(span[0], span[1]):
        for state, row in enumerate(kept):
            if later == len(begin):
                values[:] = finish[c]
            else:
                for j in range(low[s, c], low[later, c]):
                    values[j] = np.inf
                k = places[later, c] - low[later, c]
                for j in range(low[later, c], high[later, c]):
                    values[j] = costs[row, k + j]
            for between in range(later - 1, s, -1):
                relax(values, begin[between, c], end[between, c], rate[between], False, tail, head, quantity, cost)
            stop, then, k = end[s, c], following[state], places[s, c] - low[s, c]
            if (
                c < real
                and then < len(begin)
                and first[s] < first[then] <= last[s] <= last[then]
                and rate[then] <= rate[s]
            ):
                stop = max(begin[s, c], min(stop, offset[c, first[then]]))
            for child in range(2 * state, 2 * state + 2):
                if child % 2:
                    relax(values, begin[s, c], stop, rate[s], False, tail, head, quantity, cost)
                best = np.inf
                for j in range(low[s, c], high[s, c]):
                    children[child, k + j] = values[j]
                    best = min(best, values[j] + estimate[k + j])
                least[child] += best
    return least


@kernel
def _unbeaten(order: Ints, costs: Floats, estimate: Floats, places: Ints, fixed: Floats, cutoff: float) -> Ints:
    """Drops each state that has just opened the source, if for any nodes that the commodities may have reached, either
    a better such state costs no more or its own bound is past the cutoff."""
    kept, rivals = np.ones(len(order), np.bool_), np.empty(RIVALS, np.int64)
    count = 0
    for at, state in enumerate(order):
        if state % 2 == 0:
            continue
        for rival in rivals[:count]:
            plain = fixed[state] - fixed[rival]
            mixed = plain + 0.5 * (fixed[state] - cutoff)
            for c in range(len(places) - 1):
                least_plain, least_mixed = np.inf, np.inf
                for k in range(places[c], places[c + 1]):
                    if costs[state, k] + estimate[k] < np.inf:
                        lead = costs[state, k] - costs[rival, k]
                        least_plain = min(least_plain, lead)
                        least_mixed = min(least_mixed, lead + 0.5 * (costs[state, k] + estimate[k]))
                plain, mixed = plain + least_plain, mixed + least_mixed
            if plain >= 0 or mixed >= 0:
                kept[at] = False
                break
        if kept[at] and count < RIVALS:
            rivals[count], count = state, count + 1
    return order[kept]
