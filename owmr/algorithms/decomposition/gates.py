"""The compiled passes over the gates, with the sources' shares as they are.

A commodity pays a source once, however many gates draw on it. So beside the cost of reaching each node, a pass carries
that cost with each source of the band paid for. Groups of commodities share no gate, and are taken one at a time.
"""

import numpy as np

from owmr.algorithms.decomposition.sweeps import ASCEND, FOLLOW, MEASURE, ROUND, Arcs, Runs, Terms, relax, split
from owmr.algorithms.kernel import kernel
from owmr.core import Floats, Ints


@kernel
def sweep_gates(
    arcs: Arcs,
    runs: Runs,
    rate: Floats,
    group: Ints,
    pays: Floats,
    gates: Runs,
    terms: Terms,
    feeders: Ints,
    members: Ints,
    saving: Floats,
    mode: int,
) -> None:
    """ASCEND splits one group's gates anew, there and back. FOLLOW writes to ``saving`` who uses each gate.
    ROUND opens each gate that saves its cost, and writes that.

    ``pays`` is by source and commodity, and infinite for a source that is not to be used. ``feeders`` lists the sources
    of each gate, and ends with -1.
    """
    tail, head, quantity, cost, _, start, finish = arcs
    begin, end, low, high, _ = gates
    count, slots, nodes = len(begin), feeders.shape[1], start.shape[1]
    size = 0
    for c in members:
        size += slots * np.int64(np.sum(high[:, c] - low[:, c]))
    stored, paid = np.zeros(size), np.empty((len(members), len(rate), nodes))
    using = np.empty((len(members), slots, nodes))
    for turn in range(3 if mode == ASCEND else 2):
        forward, doing = turn == 1, mode if turn else MEASURE
        reached, k = (start if forward else finish)[members], 0 if forward else size
        met = np.zeros((len(members), len(rate)), np.bool_)
        for step in range(count):
            g = step if forward else count - 1 - step
            for back in range(len(members)):
                m = back if forward else len(members) - 1 - back
                c, width = members[m], np.int64(high[g, members[m]] - low[g, members[m]])
                k -= 0 if forward else slots * width
                here, k = k - low[g, c], k + slots * width * forward
                saving[g, c] = 0.0
                if begin[g, c] == end[g, c]:
                    continue
                apart, within = np.inf, np.inf
                for slot, s in enumerate(feeders[g]):
                    if s < 0:
                        break
                    if pays[s, c] == np.inf or not runs.begin[s, c] <= g < runs.end[s, c]:
                        continue
                    if not met[m, s]:
                        met[m, s], paid[m, s] = True, np.inf
                    after, at = using[m, slot], here + slot * width
                    for j in range(low[g, c], high[g, c]):
                        after[j] = paid[m, s, j] = min(paid[m, s, j], reached[m, j])
                    relax(
                        after,
                        begin[g, c],
                        end[g, c],
                        rate[s, group[c]] + terms.rate[g, terms.group[c]],
                        forward,
                        tail,
                        head,
                        quantity,
                        cost,
                    )
                    for j in range(low[g, c], high[g, c]):
                        other = stored[at + j] + pays[s, c]
                        apart, within = min(apart, paid[m, s, j] + other), min(within, after[j] + other)
                        if doing <= ASCEND:
                            stored[at + j] = paid[m, s, j]
                # The last slot has the paths with no source paid for.
                at = here + (slots - 1) * width
                for j in range(low[g, c], high[g, c]):
                    apart = min(apart, reached[m, j] + stored[at + j])
                    if doing <= ASCEND:
                        stored[at + j] = reached[m, j]
                if within < apart:
                    saving[g, c] = apart - within

            if doing == ASCEND:
                split(terms.share, 0, g, saving, begin, end, members, terms.group, terms.rate.shape[1])
            gain = 0.0
            for c in members:
                gain += saving[g, c] - terms.share[0, g, c]
            for m, c in enumerate(members):
                share = terms.share[0, g, c]
                if doing == ROUND:
                    saving[g, c], share = gain > 0, 0.0
                if doing == FOLLOW:
                    saving[g, c] = saving[g, c] > share
                if begin[g, c] == end[g, c] or (doing > ASCEND and not saving[g, c]):
                    continue
                for slot, s in enumerate(feeders[g]):
                    if s < 0:
                        break
                    if pays[s, c] < np.inf and runs.begin[s, c] <= g < runs.end[s, c]:
                        for j in range(low[g, c], high[g, c]):
                            paid[m, s, j] = min(paid[m, s, j], using[m, slot, j] + share)
                            reached[m, j] = min(reached[m, j], paid[m, s, j] + pays[s, c])


@kernel
def add_gates(arcs: Arcs, terms: Terms, cost: Floats) -> None:
    """Where each period has one gate, which serves it alone: the arcs' costs with that gate's share and rate."""
    for c, group in enumerate(terms.group):
        for t in range(len(terms.rate)):
            for a in range(arcs.offset[c, t], arcs.offset[c, t + 1]):
                cost[a] = arcs.cost[a] + terms.share[0, t, c] + terms.rate[t, group] * arcs.quantity[a]
