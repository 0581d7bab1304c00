"""Reduced-cost fixing (Crowder, Johnson and Padberg 1983) of set-ups, and of arcs (Irnich et al. 2010).

The *reduced cost* of a decision is how much the dual function rises, at the same multipliers, if that decision is
forced. If it lifts the bound to the cost of the incumbent, then no better plan takes that decision.
"""

from typing import NamedTuple

import numpy as np

from owmr.core import Flags, Floats, Ints
from owmr.engines.decomposition.multipliers import group_sums
from owmr.engines.decomposition.parameters import Parameters
from owmr.engines.decomposition.passes import relax_arcs
from owmr.engines.decomposition.records import CLOSED, FREE, MINOR, OPEN, Subproblems
from owmr.engines.decomposition.relaxation import Relaxation
from owmr.runtime.kernel import kernel


class Useful(NamedTuple):
    """What the fixing of arcs leaves."""

    # [a]: whether the arc stays.
    arcs: Flags
    # [s, c]: the first and last period of the arcs that stay for this order. If there are none, first > last.
    first: Ints
    last: Ints


def fix_by_reduced_costs(relaxation: Relaxation, cutoff: float) -> tuple[float, Floats]:
    """Fixes the node's set-ups, and removes its arcs, as far as no plan cheaper than the cutoff is lost.

    Returns a bound on the node's plans under the cutoff, and for branching the sum of each set-up's two reduced costs.
    """
    node = relaxation.node
    stock = relaxation.upper.stock
    # The savings are right only after a pass in each direction.
    relaxation.evaluate(forward=True)
    bound = relaxation.evaluate()
    closing, opening = _reduced_costs(relaxation)
    gap = cutoff - bound
    must_open = closing >= gap
    must_close = opening >= gap
    if gap <= 0 or np.any(must_open & must_close):
        return max(bound, cutoff), closing + opening

    # Under a limit, or with a stock that may split paths, a best plan can give a dear arc a small weight.
    if relaxation.is_simple and not relaxation.has_limits and not (stock and stock.all_arcs):
        # A path that uses an order opens it, which also costs the other commodities' part of the reduced cost.
        multiplier = relaxation.problems.charges.multiplier[MINOR]
        own_part = np.minimum(np.maximum(multiplier - relaxation.tables.saving, 0.0), multiplier)
        useful = useful_arcs(relaxation, gap - (opening - own_part))
        # The cardinality paths keep their arcs.
        useful.arcs[relaxation.arcs.offset[relaxation.commodities - 1, -1] :] = True
        if not useful.arcs.all():
            node.arcs = node.arcs[useful.arcs]
        # With a stock, a delivery can draw on both it and an order, and needs only one of them to be cheap.
        if not stock:
            node.first = useful.first
            node.last = useful.last
            serves_nobody = np.all(useful.first > useful.last, axis=1, keepdims=True)
            must_close |= (node.state == FREE) & serves_nobody & ~must_open
    node.state[must_open] = OPEN
    node.state[must_close] = CLOSED
    relaxation.load(node)
    return relaxation.evaluate(), closing + opening


def _reduced_costs(relaxation: Relaxation) -> tuple[Floats, Floats]:
    """The reduced costs of closing and of opening each free set-up. Both are shaped like a node's ``state``.

    Closing it costs each commodity that uses it the excess of its saving over its multiplier. Opening it pays all its
    multipliers, and each commodity that does not use it wins back only its saving.
    """
    multiplier = relaxation.problems.charges.multiplier
    gain = relaxation.tables.saving - multiplier.sum(axis=0)
    closing, opening = np.zeros((2, *relaxation.setup_cost.shape))
    for kind, setup in enumerate(relaxation.setup_of):
        columns = relaxation.columns_of(kind)
        setups = closing[:, columns].shape[1]
        closing[:, columns] = group_sums(np.maximum(gain, 0.0), setup, setups)
        opening[:, columns] = group_sums(np.minimum(np.maximum(-gain, 0.0), multiplier[kind]), setup, setups)
    free = relaxation.node.state == FREE
    return np.where(free, closing, 0.0), np.where(free, opening, 0.0)


def useful_arcs(relaxation: Relaxation, slack: Floats) -> Useful:
    """The arcs that order s supplies on a path that costs commodity c less than ``slack[s, c]`` above its cheapest."""
    useful = Useful(np.zeros(len(relaxation.period), bool), *np.zeros((2, *slack.shape), np.int32))
    most_cost = relaxation.tables.cheapest + slack

    def mark(members: Ints) -> None:
        _mark_useful(relaxation.problems, relaxation.period, members, most_cost, useful)

    sample, *others = relaxation.threads.chunks()
    mark(sample)
    sampled = relaxation.arcs.offset[sample[-1], -1]
    if len(others) > 1 and useful.arcs[:sampled].sum() > Parameters.most_arcs_kept * sampled:
        return Useful(np.ones_like(useful.arcs), relaxation.node.first, relaxation.node.last)
    relaxation.threads.map(mark, others)
    return useful


@kernel
def _mark_useful(problems: Subproblems, period: Ints, members: Ints, most_cost: Floats, useful: Useful) -> None:
    """Fills in ``useful`` for these commodities, with the paths that cost less than ``most_cost[s, c]``.

    A forward pass keeps each node's cost of reaching it with the order paid for. A backward pass then adds each arc and
    the cost of finishing from its head. ``period[a]`` is the arc's period. There must be no lower echelon.
    """
    tail, head, quantity, cost, _, start, finish = problems.arcs
    begin, end, low, high = problems.ranges
    charges = problems.charges
    before = np.empty(start.shape[1])
    after = np.empty(start.shape[1])
    for c in members:
        # A stack of the forward labels at each order.
        kept = np.empty(int(np.sum(high[:, c] - low[:, c])))
        top = 0
        labels = start[c].copy()
        for s in range(len(begin)):
            if begin[s, c] == end[s, c]:
                continue
            for j in range(low[s, c], high[s, c]):
                before[j] = labels[j] + charges.multiplier[MINOR, s, c]
            relax_arcs(before, problems.arcs, begin[s, c], end[s, c], charges.rate[s, charges.group[c]], True)
            for j in range(low[s, c], high[s, c]):
                labels[j] = min(labels[j], before[j])
                kept[top] = before[j]
                top += 1

        labels = finish[c].copy()
        for s in range(len(begin) - 1, -1, -1):
            useful.first[s, c] = 1
            useful.last[s, c] = 0
            if begin[s, c] == end[s, c]:
                continue
            top -= int(np.int64(high[s, c] - low[s, c]))
            for j in range(low[s, c], high[s, c]):
                before[j] = kept[top + np.int64(j - low[s, c])]
                after[j] = labels[j]
            rate = charges.rate[s, charges.group[c]]
            for step in range(begin[s, c], end[s, c]):
                a = np.uint32(end[s, c] - np.uint32(1) - step + begin[s, c])
                onward = after[head[a]] + (cost[a] + rate * quantity[a])
                after[tail[a]] = min(after[tail[a]], onward)
                if before[tail[a]] + onward < most_cost[s, c]:
                    useful.arcs[a] = True
                    # The periods fall, so the first such arc has the last period.
                    if useful.first[s, c] > useful.last[s, c]:
                        useful.last[s, c] = period[a]
                    useful.first[s, c] = period[a]
            for j in range(low[s, c], high[s, c]):
                labels[j] = min(labels[j], after[j] + charges.multiplier[MINOR, s, c])
