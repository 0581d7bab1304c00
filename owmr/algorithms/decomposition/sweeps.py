"""The compiled passes over the sources.

Some cheapest path uses its sources in order of time. So one pass can carry, for each commodity and node, the cost
of getting there with the sources so far, and meet the costs of finishing that the opposite pass left behind. That
gives each commodity's exact saving from each source, for the price of two shortest-path computations.
"""

from typing import NamedTuple

import numpy as np

from owmr.algorithms.kernel import kernel
from owmr.core import Flags, Floats, Ints

CLOSED, FREE, OPEN = 0, 1, 2
# What a sweep does at each free source: nothing; split its cost anew; open or close it; follow the cheapest paths.
MEASURE, ASCEND, ROUND, FOLLOW = 0, 1, 2, 3


class Arcs(NamedTuple):
    """The arcs still in play. Indices are unsigned, which spares numba a test for negative ones in the inner loops."""

    tail: Ints
    head: Ints
    quantity: Floats
    cost: Floats
    # By commodity and period: where its arcs begin.
    offset: Ints
    start: Floats
    finish: Floats


class Runs(NamedTuple):
    """By source and commodity: the run of arcs, or of gates, that it serves; the nodes that matter; and where their
    costs are stored."""

    begin: Ints
    end: Ints
    low: Ints
    high: Ints
    at: Ints


class Terms(NamedTuple):
    """What a stage's sources charge: a rate by source and group, and a share by layer, source and commodity.

    Layer 0 is the groups' own set-ups, and layer 1, if there is one, the joint set-up.
    """

    rate: Floats
    group: Ints
    share: Floats
    # By source: whether to find each commodity's saving from it.
    measured: Flags


@kernel
def relax(
    values: Floats,
    begin: int,
    end: int,
    price: float,
    forward: bool,
    tail: Ints,
    head: Ints,
    quantity: Floats,
    cost: Floats,
) -> None:
    """Extends the paths in ``values`` by a run of arcs."""
    if forward:
        for a in range(begin, end):
            values[head[a]] = min(values[head[a]], values[tail[a]] + (cost[a] + price * quantity[a]))
    else:
        for back in range(begin, end):
            b = np.uint32(end - np.uint32(1) - back + begin)
            values[tail[b]] = min(values[tail[b]], values[head[b]] + (cost[b] + price * quantity[b]))


@kernel
def through_gates(
    values: Floats,
    spare: Floats,
    c: int,
    begin: int,
    end: int,
    price: float,
    forward: bool,
    arcs: Arcs,
    gates: Runs,
    terms: Terms,
) -> None:
    """The same by a run of gates, each of which takes its share if it is used."""
    tail, head, quantity, cost = arcs.tail, arcs.head, arcs.quantity, arcs.cost
    first, last, low, high, rate, share = gates.begin, gates.end, gates.low, gates.high, terms.rate, terms.share
    for step in range(begin, end):
        g = np.uint32(step if forward else end - np.uint32(1) - step + begin)
        if first[g, c] == last[g, c]:
            continue
        for j in range(low[g, c], high[g, c]):
            spare[j] = values[j]
        relax(spare, first[g, c], last[g, c], price + rate[g, terms.group[c]], forward, tail, head, quantity, cost)
        pays = share[0, g, c]
        for j in range(low[g, c], high[g, c]):
            values[j] = min(values[j], spare[j] + pays)


@kernel
def sweep(
    arcs: Arcs,
    runs: Runs,
    terms: Terms,
    gates: Runs,
    gate_terms: Terms,
    members: Ints,
    stored: Floats,
    saving: Floats,
    cheapest: Floats,
    forward: bool,
    mode: int,
) -> None:
    """One pass over these commodities, which leaves each one's least cost in ``cheapest``.

    ``stored`` holds the opposite pass's costs, and then its own, but ROUND and FOLLOW leave it alone. They write to
    ``saving`` whether the commodity may use, or uses, the source. The first commodities are those that have gates.
    """
    tail, head, quantity, cost, _, start, finish = arcs
    begin, end, low, high, at = runs
    rate, group, share, measured = terms
    sources, gated = len(begin), gates.begin.shape[1]
    reached = (start if forward else finish)[members]
    using, spare = np.empty_like(reached), np.empty(reached.shape[1])
    for step in range(sources):
        s = step if forward else sources - 1 - step
        for m, c in enumerate(members):
            saving[s, c] = 0.0
            if begin[s, c] == end[s, c] and not measured[s]:
                continue
            before, after = reached[m], using[m] if measured[s] else reached[m]
            if mode == FOLLOW and measured[s]:
                # Most sources are off the path, which shows without a look at their arcs.
                apart, k = np.inf, at[s, c]
                for j in range(low[s, c], high[s, c]):
                    apart, k = min(apart, before[j] + stored[k]), k + np.uint64(1)
                if apart <= cheapest[c] + 1e-13 * abs(cheapest[c]):
                    continue
            if measured[s]:
                for j in range(low[s, c], high[s, c]):
                    after[j] = before[j]
            if c < gated:
                through_gates(
                    after, spare, c, begin[s, c], end[s, c], rate[s, group[c]], forward, arcs, gates, gate_terms
                )
            else:
                relax(after, begin[s, c], end[s, c], rate[s, group[c]], forward, tail, head, quantity, cost)
            if measured[s]:
                apart, within, k = np.inf, np.inf, at[s, c]
                for j in range(low[s, c], high[s, c]):
                    apart, within = min(apart, before[j] + stored[k]), min(within, after[j] + stored[k])
                    if mode <= ASCEND:
                        stored[k] = before[j]
                    k += np.uint64(1)
                if within < apart:
                    saving[s, c] = apart - within
        if not measured[s]:
            continue

        if mode == ASCEND:
            for layer in range(len(share)):
                split(share, layer, s, saving, begin, end, members, group, rate.shape[1])
        elif mode == ROUND:
            _decide(share, s, saving, members, group, rate.shape[1])
        for m, c in enumerate(members):
            pays = share[0, s, c] + (share[1, s, c] if len(share) > 1 else 0.0)
            if mode == FOLLOW:
                saving[s, c] = saving[s, c] > pays
            if begin[s, c] != end[s, c] and (mode <= ASCEND or saving[s, c]):
                pays *= mode != ROUND
                for j in range(low[s, c], high[s, c]):
                    reached[m, j] = min(reached[m, j], using[m, j] + pays)

    for m, c in enumerate(members):
        cheapest[c] = np.min(reached[m] + (finish if forward else start)[c])


@kernel
def split(
    share: Floats, layer: int, s: int, saving: Floats, begin: Ints, end: Ints, members: Ints, group: Ints, groups: int
) -> None:
    """The best split of what these commodities pay together of each set-up: no share above its saving, or none below,
    with the difference even. Their total stays, so blocks of commodities can be split apart."""
    due, total, able, count = np.zeros((4, groups))
    for c in members:
        due[0 if layer else group[c]] += share[layer, s, c]
    for c in members:
        g, others = 0 if layer else group[c], share[1 - layer, s, c] if len(share) > 1 else 0.0
        # A commodity that cannot do without the source saves an infinite amount.
        share[layer, s, c] = min(max(saving[s, c] - others, 0.0), 2 * due[g])
        total[g] += share[layer, s, c]
        able[g] += begin[s, c] != end[s, c]
        count[g] += 1
    for c in members:
        g = 0 if layer else group[c]
        if total[g] > due[g]:
            share[layer, s, c] *= due[g] / total[g]
        elif begin[s, c] != end[s, c] or not able[g]:
            share[layer, s, c] += (due[g] - total[g]) / (able[g] if able[g] else count[g])


@kernel
def _decide(share: Floats, s: int, saving: Floats, members: Ints, group: Ints, groups: int) -> None:
    """Opens each group's set-up if that saves its cost, and if together they save the joint one."""
    gain = np.zeros(groups)
    for c in members:
        gain[group[c]] += saving[s, c] - share[0, s, c]
    joint = len(share) == 1 or np.maximum(gain, 0.0).sum() >= share[1, s].sum()
    for c in members:
        saving[s, c] = joint and gain[group[c]] > 0


@kernel
def find_runs(
    offset: Ints, first: Ints, last: Ints, usable: Flags, earliest: Ints, furthest: Ints, start: Floats, finish: Floats
) -> tuple[Ints, Ints, Ints, Ints]:
    """``begin``, ``end``, ``low`` and ``high``. Each source serves the steps ``first`` through ``last`` of a commodity.

    By commodity and step, ``offset`` is where its arcs begin, and ``earliest`` and ``furthest`` bound their nodes.
    """
    sources, commodities = first.shape
    begin, end, low, high = np.zeros((4, sources, commodities), np.uint32)
    for c in range(commodities):
        reach, need = 0, start.shape[1]
        for j in range(start.shape[1]):
            if start[c, j] < np.inf:
                reach = j
            if finish[c, j] < np.inf:
                need = min(need, j)
        for s in range(sources):
            if usable[s, c] and first[s, c] <= last[s, c]:
                begin[s, c], end[s, c] = offset[c, first[s, c]], offset[c, last[s, c] + 1]
                for t in range(first[s, c], last[s, c] + 1):
                    reach = max(reach, furthest[c, t])
            high[s, c] = reach + 1
        for s in range(sources - 1, -1, -1):
            if usable[s, c]:
                for t in range(first[s, c], last[s, c] + 1):
                    need = min(need, earliest[c, t])
            low[s, c] = min(need, high[s, c])
    return begin, end, low, high


@kernel
def node_ranges(begin: Ints, end: Ints, tail: Ints, head: Ints, nodes: int) -> tuple[Ints, Ints]:
    """The first tail and the last head in each run of arcs."""
    earliest, furthest = np.full(begin.shape, nodes, np.int32), np.zeros(begin.shape, np.int32)
    for at in np.ndindex(begin.shape):
        for a in range(begin[at], end[at]):
            earliest[at], furthest[at] = min(earliest[at], tail[a]), max(furthest[at], head[a])
    return earliest, furthest


@kernel
def detours(
    arcs: Arcs,
    runs: Runs,
    terms: Terms,
    period: Ints,
    members: Ints,
    allowed: Floats,
    useful: Flags,
    first: Ints,
    last: Ints,
) -> None:
    """Marks the arcs on a path that costs under ``allowed[source, commodity]``, and for each source and commodity the
    first and last period of those arcs. It is for commodities without gates."""
    tail, head, quantity, cost, _, start, finish = arcs
    begin, end, low, high, _ = runs
    sources, nodes = len(begin), start.shape[1]
    before, after = np.empty((2, nodes))
    for c in members:
        kept, k, reached = np.empty(int(np.sum(high[:, c] - low[:, c]))), 0, start[c].copy()
        for s in range(sources):
            if begin[s, c] != end[s, c]:
                pays = terms.share[:, s, c].sum()
                for j in range(low[s, c], high[s, c]):
                    before[j] = reached[j] + pays
                relax(before, begin[s, c], end[s, c], terms.rate[s, terms.group[c]], True, tail, head, quantity, cost)
                for j in range(low[s, c], high[s, c]):
                    kept[k], reached[j], k = before[j], min(reached[j], before[j]), k + 1
        reached = finish[c].copy()
        for s in range(sources - 1, -1, -1):
            first[s, c], last[s, c] = 1, 0
            if begin[s, c] == end[s, c]:
                continue
            k -= int(np.int64(high[s, c] - low[s, c]))
            price, pays = terms.rate[s, terms.group[c]], terms.share[:, s, c].sum()
            for j in range(low[s, c], high[s, c]):
                before[j], after[j] = kept[k + np.int64(j - low[s, c])], reached[j]
            for back in range(begin[s, c], end[s, c]):
                a = np.uint32(end[s, c] - np.uint32(1) - back + begin[s, c])
                onward = after[head[a]] + (cost[a] + price * quantity[a])
                after[tail[a]] = min(after[tail[a]], onward)
                if before[tail[a]] + onward < allowed[s, c]:
                    useful[a] = True
                    if first[s, c] > last[s, c]:
                        last[s, c] = period[a]
                    first[s, c] = period[a]
            for j in range(low[s, c], high[s, c]):
                reached[j] = min(reached[j], after[j] + pays)


@kernel
def group_sums(values: Floats, group: Ints, groups: int) -> Floats:
    sums = np.zeros((len(values), groups))
    for s, c in np.ndindex(values.shape):
        sums[s, group[c]] += values[s, c]
    return sums


@kernel
def rescale(share: Floats, due: Floats, group: Ints) -> None:
    """Makes each set-up's shares add up to what is due: in proportion, or else evenly."""
    total, size = group_sums(share, group, due.shape[1]), np.bincount(group)
    for s, c in np.ndindex(share.shape):
        g = group[c]
        share[s, c] = due[s, g] * (share[s, c] / total[s, g] if total[s, g] > 0 else 1 / size[g])


@kernel
def until_replaced(opened: Flags, rate: Floats, first: Ints, last: Ints, until: Ints) -> None:
    for s, g in np.ndindex(rate.shape):
        for later in range(s + 1, len(rate)):
            if opened[later, g] and first[later] > first[s]:
                if first[later] <= last[s] <= last[later] and rate[later, g] <= rate[s, g]:
                    until[s, g] = first[later] - 1
                if first[later] > last[s] or until[s, g] < first[later]:
                    break


@kernel
def stock_options(
    arcs: Arcs, runs: Runs, terms: Terms, gates: Runs, gate_terms: Terms, stored: Floats, level: Floats, s: int
) -> tuple[Floats, Floats]:
    """After a backward pass, by commodity and node: the least cost if the sources through s, which are all stock, last
    until there; and what they give."""
    width = 1 + np.int64(np.max(runs.high[s] - runs.low[s]))
    cost, quantity, spare = (
        np.full((len(level), width), np.inf),
        np.zeros((len(level), width)),
        np.empty(level.shape[1]),
    )
    for c in range(len(level)):
        values = arcs.start[c].copy()
        for each in range(s + 1):
            price, begin, end = terms.rate[each, terms.group[c]], runs.begin[each, c], runs.end[each, c]
            if c < gates.begin.shape[1]:
                through_gates(values, spare, c, begin, end, price, True, arcs, gates, gate_terms)
            else:
                relax(values, begin, end, price, True, arcs.tail, arcs.head, arcs.quantity, arcs.cost)
        for k, j in enumerate(range(runs.low[s, c], runs.high[s, c])):
            cost[c, k], quantity[c, k] = values[j] + stored[np.int64(runs.at[s, c]) + k], level[c, j]
    return cost, quantity
