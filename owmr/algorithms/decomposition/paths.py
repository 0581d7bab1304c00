"""Cheapest paths once the sources are chosen, when each period has one best rate."""

import numpy as np

from owmr.algorithms.decomposition.sweeps import Arcs
from owmr.algorithms.kernel import kernel
from owmr.core import Flags, Floats, Ints


@kernel
def best_rates(
    usable: Flags, rate: Floats, group: Ints, first: Ints, last: Ints, time: Ints, incoming: Floats
) -> tuple[Floats, Ints]:
    """By commodity and period: the least rate of a usable source, with what it is ``incoming`` at, and that source.

    The last column stands for the time -1.
    """
    best, source = np.full(incoming.shape, np.inf), np.zeros(incoming.shape, np.int32)
    for c in range(len(incoming)):
        for s in range(len(rate)):
            if usable[s, c]:
                offered = rate[s, group[c]] + incoming[c, time[s]]
                for t in range(first[s], last[s] + 1):
                    if offered < best[c, t]:
                        best[c, t], source[c, t] = offered, s
    return best, source


@kernel
def distances(arcs: Arcs, rate: Floats, begin: int, end: int, forward: bool) -> tuple[Floats, Ints]:
    """By commodity and node: the least cost from the start, or to the finish, by deliveries in the periods from
    ``begin`` to before ``end``; and the period and the node of that path's nearest arc."""
    reached = (arcs.start if forward else arcs.finish)[: len(rate)].copy()
    step = np.full((*reached.shape, 2), -1, np.int32)
    source, target = (arcs.tail, arcs.head) if forward else (arcs.head, arcs.tail)
    for c in range(len(rate)):
        for back in range(end - begin):
            t = begin + back if forward else end - 1 - back
            for a in range(arcs.offset[c, t], arcs.offset[c, t + 1] if rate[c, t] < np.inf else 0):
                cost = reached[c, source[a]] + (arcs.cost[a] + rate[c, t] * arcs.quantity[a])
                if cost < reached[c, target[a]]:
                    reached[c, target[a]], step[c, target[a], 0], step[c, target[a], 1] = cost, t, source[a]
    return reached, step


@kernel
def walk(step: Ints, level: Floats, nodes: Ints, shipments: Floats) -> None:
    """Adds the deliveries on the paths of ``distances`` from these nodes."""
    for c, node in enumerate(nodes):
        while step[c, node, 0] >= 0:
            shipments[c, step[c, node, 0]] += abs(level[c, node] - level[c, step[c, node, 1]])
            node = step[c, node, 1]


def cheapest_shipments(arcs: Arcs, level: Floats, rate: Floats) -> Floats | None:
    """None if some commodity has no path."""
    periods = arcs.offset.shape[1] - 1
    reached, step = distances(arcs, rate, 0, periods, True)
    total, shipments = reached + arcs.finish[: len(rate)], np.zeros((len(rate), periods))
    walk(step, level, total.argmin(axis=1), shipments)
    return shipments if np.isfinite(total.min(axis=1)).all() else None
