"""The compiled passes over the sources.

Some cheapest path uses its sources in order of time. So one pass can carry, for each retailer and node, the cost
of getting there with the sources so far, and meet the costs of finishing that the opposite pass left behind. That
gives each retailer's exact saving from each source, for the price of two shortest-path computations.
"""

from typing import NamedTuple

import numpy as np

from owmr.algorithms.kernel import kernel
from owmr.core import Flags, Floats, Ints

CLOSED, FREE, OPEN = 0, 1, 2
# What a sweep does at each free source: nothing; split its cost anew; open or close it; follow the cheapest paths.
MEASURE, ASCEND, ROUND, FOLLOW = 0, 1, 2, 3


class Layout(NamedTuple):
    """The arcs still in play. By source and retailer: the run of arcs that it serves, and the nodes that matter.

    Indices are unsigned, which spares numba a test for negative ones in the inner loops.
    """

    tail: Ints
    head: Ints
    quantity: Floats
    cost: Floats
    begin: Ints
    end: Ints
    low: Ints
    high: Ints
    start: Floats
    finish: Floats


@kernel
def find_runs(
    offset: Ints, tail: Ints, head: Ints, start: Floats, finish: Floats, first: Ints, last: Ints, state: Ints
) -> tuple[Ints, Ints, Ints, Ints]:
    """``begin``, ``end``, ``low`` and ``high`` of a layout. ``offset`` is where each retailer's period begins."""
    sources, retailers = first.shape
    nodes, periods = start.shape[1], (len(offset) - 1) // retailers
    begin, end = np.zeros(first.shape, np.uint32), np.zeros(first.shape, np.uint32)
    low, high = np.zeros(first.shape, np.uint32), np.zeros(first.shape, np.uint32)
    earliest, furthest = np.empty(periods, np.int64), np.empty(periods, np.int64)
    for i in range(retailers):
        for t in range(periods):
            earliest[t], furthest[t] = nodes, 0
            for a in range(offset[i * periods + t], offset[i * periods + t + 1]):
                earliest[t], furthest[t] = min(earliest[t], tail[a]), max(furthest[t], head[a])
        reach, need = 0, nodes
        for j in range(nodes):
            if start[i, j] < np.inf:
                reach = j
            if finish[i, j] < np.inf:
                need = min(need, j)
        for s in range(sources):
            if state[s] != CLOSED and first[s, i] <= last[s, i]:
                begin[s, i], end[s, i] = (offset[i * periods + first[s, i]], offset[i * periods + last[s, i] + 1])
                for t in range(first[s, i], last[s, i] + 1):
                    reach = max(reach, furthest[t])
            high[s, i] = reach + 1
        for s in range(sources - 1, -1, -1):
            if state[s] != CLOSED:
                for t in range(first[s, i], last[s, i] + 1):
                    need = min(need, earliest[t])
            low[s, i] = need
    return begin, end, low, high


@kernel
def sweep(
    layout: Layout,
    fixed: Floats,
    rate: Floats,
    state: Ints,
    share: Floats,
    saving: Floats,
    stored: Floats,
    forward: bool,
    mode: int,
) -> Floats:
    """One pass; returns each retailer's cheapest cost. ``stored`` holds the opposite pass's costs, then its own.

    ROUND and FOLLOW leave ``stored`` alone. FOLLOW writes to ``saving`` whether the retailer uses the source.
    """
    tail, head, quantity, cost, begin, end, low, high, start, finish = layout
    sources, retailers = share.shape
    reached = (start if forward else finish).copy()
    using = np.empty_like(reached)
    one = np.uint32(1)
    for step in range(sources):
        s = step if forward else sources - 1 - step
        if state[s] == CLOSED:
            continue
        price = rate[s]
        for i in range(retailers):
            saving[s, i] = 0.0
            # Source 0 may be the stock, whose pricing reads every retailer's stored costs.
            if s and begin[s, i] == end[s, i]:
                continue
            for j in range(low[s, i], high[s, i]):
                using[i, j] = reached[i, j]
            if forward:
                for a in range(begin[s, i], end[s, i]):
                    using[i, head[a]] = min(using[i, head[a]], using[i, tail[a]] + (cost[a] + price * quantity[a]))
            else:
                for back in range(begin[s, i], end[s, i]):
                    a = end[s, i] - one - back + begin[s, i]
                    using[i, tail[a]] = min(using[i, tail[a]], using[i, head[a]] + (cost[a] + price * quantity[a]))
            without, within = np.inf, np.inf
            for j in range(low[s, i], high[s, i]):
                without = min(without, reached[i, j] + stored[s, i, j])
                within = min(within, using[i, j] + stored[s, i, j])
            if within < without:
                saving[s, i] = without - within
            if mode <= ASCEND:
                for j in range(low[s, i], high[s, i]):
                    stored[s, i, j] = reached[i, j]

        if state[s] == FREE and mode == ASCEND:
            _split(fixed[s], saving[s], begin[s], end[s], share[s])
        elif state[s] == FREE and mode == ROUND:
            state[s] = OPEN if saving[s].sum() > fixed[s] else CLOSED
            if state[s] == CLOSED:
                continue

        for i in range(retailers):
            pays = share[s, i] if state[s] == FREE else 0.0
            if mode == FOLLOW:
                saving[s, i] = saving[s, i] > pays
                if not saving[s, i]:
                    continue
            if begin[s, i] != end[s, i]:
                for j in range(low[s, i], high[s, i]):
                    reached[i, j] = min(reached[i, j], using[i, j] + pays)

    ends = finish if forward else start
    cheapest = np.full(retailers, np.inf)
    for i in range(retailers):
        for j in range(ends.shape[1]):
            cheapest[i] = min(cheapest[i], reached[i, j] + ends[i, j])
    return cheapest


@kernel
def _split(fixed: float, saving: Floats, begin: Ints, end: Ints, share: Floats) -> None:
    """The best split of one set-up cost: no share above its saving, or none below, with the difference even."""
    total, count = 0.0, 0
    for i in range(len(share)):
        # A retailer that cannot do without the source saves an infinite amount.
        share[i] = min(saving[i], 2 * fixed)
        total += share[i]
        count += begin[i] != end[i]
    if total > fixed:
        for i in range(len(share)):
            share[i] *= fixed / total
    else:
        for i in range(len(share)):
            if begin[i] != end[i] or not count:
                share[i] += (fixed - total) / (count if count else len(share))


@kernel
def project(share: Floats, fixed: Floats, state: Ints) -> None:
    """Moves each free source's shares to the nearest ones that are not negative and sum to its cost."""
    for s in range(len(fixed)):
        if state[s] != FREE:
            continue
        level, members = -np.inf, -1
        while True:
            total, count = 0.0, 0
            for value in share[s]:
                if value > level:
                    total += value
                    count += 1
            if not count or 0 <= members <= count:
                break
            level, members = (total - fixed[s]) / count, count
        for i in range(share.shape[1]):
            share[s, i] = max(share[s, i] - level, 0.0)


@kernel
def detours(
    layout: Layout, period: Ints, rate: Floats, state: Ints, share: Floats, stored: Floats, allowed: Floats
) -> tuple[Flags, Ints, Ints]:
    """After a backward pass: the arcs on a path that costs under ``allowed[source, retailer]``, and for each
    source and retailer the first and last period of those arcs."""
    tail, head, quantity, cost, begin, end, low, high, start, _ = layout
    sources, retailers = share.shape
    useful = np.zeros(len(tail), np.bool_)
    first, last = np.ones(share.shape, np.int16), np.zeros(share.shape, np.int16)
    before, after = np.empty(start.shape[1]), np.empty(start.shape[1])
    one = np.uint32(1)
    for i in range(retailers):
        reached = start[i].copy()
        for s in range(sources):
            if state[s] == CLOSED or begin[s, i] == end[s, i]:
                continue
            price, pays = rate[s], share[s, i] if state[s] == FREE else 0.0
            for j in range(low[s, i], high[s, i]):
                before[j], after[j] = reached[j] + pays, stored[s, i, j]
            for a in range(begin[s, i], end[s, i]):
                before[head[a]] = min(before[head[a]], before[tail[a]] + (cost[a] + price * quantity[a]))
            for back in range(begin[s, i], end[s, i]):
                a = end[s, i] - one - back + begin[s, i]
                onward = after[head[a]] + (cost[a] + price * quantity[a])
                after[tail[a]] = min(after[tail[a]], onward)
                if before[tail[a]] + onward < allowed[s, i]:
                    useful[a] = True
                    if first[s, i] > last[s, i]:
                        last[s, i] = period[a]
                    first[s, i] = period[a]
            for j in range(low[s, i], high[s, i]):
                reached[j] = min(reached[j], before[j])
    return useful, first, last


@kernel
def cheapest_paths(
    layout: Layout, period: Ints, periods: int, rate: Floats, usable: Flags, stocked: bool
) -> tuple[Floats, Floats, bool]:
    """Each retailer's cheapest path over the usable sources, set-ups aside: its shipments; if source 0 is the
    initial stock, what it takes of that; and whether every retailer has a path."""
    tail, head, quantity, cost, begin, end, _, _, start, finish = layout
    sources, retailers = begin.shape
    shipments, taken = np.zeros((retailers, periods)), np.zeros(retailers)
    arc_into, source_into = np.empty(start.shape[1], np.int64), np.empty(start.shape[1], np.int64)
    for i in range(retailers):
        reached = start[i].copy()
        arc_into[:] = -1
        for s in range(sources):
            if usable[s]:
                for a in range(begin[s, i], end[s, i]):
                    through = reached[tail[a]] + (cost[a] + rate[s] * quantity[a])
                    if through < reached[head[a]]:
                        reached[head[a]], arc_into[head[a]], source_into[head[a]] = through, a, s
        node = 0
        for j in range(len(reached)):
            if reached[j] + finish[i, j] < reached[node] + finish[i, node]:
                node = j
        if reached[node] + finish[i, node] == np.inf:
            return shipments, taken, False
        while arc_into[node] >= 0:
            arc = arc_into[node]
            shipments[i, period[arc]] += quantity[arc]
            if stocked and source_into[node] == 0:
                taken[i] += quantity[arc]
            node = tail[arc]
    return shipments, taken, True


@kernel
def stock_response(layout: Layout, stored: Floats, price: float) -> tuple[float, float]:
    """After a backward pass: the retailers' total cost, and the stock that they take, with source 0 at a price."""
    tail, head, quantity, cost, begin, end, low, high, start, _ = layout
    total, total_taken = 0.0, 0.0
    reached, taken = np.empty(start.shape[1]), np.empty(start.shape[1])
    for i in range(len(start)):
        for j in range(low[0, i], high[0, i]):
            reached[j], taken[j] = start[i, j], 0.0
        for a in range(begin[0, i], end[0, i]):
            through = reached[tail[a]] + (cost[a] + price * quantity[a])
            if through < reached[head[a]]:
                reached[head[a]], taken[head[a]] = through, taken[tail[a]] + quantity[a]
        best, best_taken = np.inf, 0.0
        for j in range(low[0, i], high[0, i]):
            if reached[j] + stored[0, i, j] < best:
                best, best_taken = reached[j] + stored[0, i, j], taken[j]
        total += best
        total_taken += best_taken
    return total, total_taken
