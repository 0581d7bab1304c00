"""The dynamic program that solves the commodities' shortest-path problems, one order at a time.

Some cheapest path draws on its orders first in, first out. So a *forward pass* can take the orders in order of time,
and keep a label for each node: the least cost of reaching it with the orders so far. At each order a path either
ignores the order, or pays the multiplier and follows any arcs that the order can supply. A *backward pass* does the
same from the finish.

On arriving at an order, a pass has its own labels for one side of it, and those of the opposite pass for the other
side. Together they give the commodity's cheapest path with the order and without it. The difference is its *saving*.
The four passes here differ only in what they do with the savings.

Each pass takes ``members``, an array of the commodities to work on, and m is a place in that array.
"""

from typing import Any, NamedTuple

import numpy as np

from owmr.core import Flags, Floats, Ints
from owmr.engines.decomposition.multipliers import ascent_step, multiplier_of, paying_groups
from owmr.engines.decomposition.records import (
    AT_RATE_AND_HELD,
    FROM_OUTSIDE,
    Arcs,
    Charges,
    Ranges,
    Subproblems,
    Tables,
)
from owmr.runtime.kernel import bare_kernel, kernel

# Two path costs that differ by no more than this fraction are equal but for rounding.
_TIE = 1e-13


class _Front(NamedTuple):
    """The labels of a pass at the order that it has got to."""

    # [m]: the commodities.
    members: Ints
    forward: bool
    # [m, j]: with the orders before this one; and with this one too, before its multiplier is paid.
    without: Floats
    using: Floats
    # [m]: whether the commodity takes part at this order.
    active: Flags
    # [j]: room for one commodity's labels.
    spare: Floats


@kernel
def evaluate(problems: Subproblems, tables: Tables, members: Ints, forward: bool) -> None:
    """Solves the shortest-path problems at the present multipliers.

    It writes the path costs and its own labels to ``tables``. The savings that it writes are right only if the pass
    before it went the other way, at the same multipliers.
    """
    front = _start(problems.arcs, members, forward)
    orders = len(tables.tracked)
    for step in range(orders):
        s = step if forward else orders - 1 - step
        if tables.tracked[s]:
            _find_savings(problems, tables, front, s, store=True)
            _move_past(problems, front, s, pay=True)
        else:
            _use_for_nothing(problems, tables, front, s)
    _finish(problems.arcs, tables, front)


@kernel
def ascend(problems: Subproblems, tables: Tables, members: Ints, forward: bool) -> None:
    """Dual ascent: like ``evaluate``, but it first gives each order the multipliers that are best for its savings.

    It must follow a pass in the other direction. The labels of that pass stay right although multipliers change, since
    at each order they depend only on the orders that this pass has yet to reach.
    """
    front = _start(problems.arcs, members, forward)
    orders = len(tables.tracked)
    for step in range(orders):
        s = step if forward else orders - 1 - step
        if tables.tracked[s]:
            _find_savings(problems, tables, front, s, store=True)
            ascent_step(problems.charges, problems.ranges, tables.saving, s, members)
            _move_past(problems, front, s, pay=True)
        else:
            _use_for_nothing(problems, tables, front, s)
    _finish(problems.arcs, tables, front)


@kernel
def trace_paths(problems: Subproblems, tables: Tables, members: Ints, used: Flags) -> None:
    """Follows a cheapest path of each commodity, and sets ``used[s, c]`` where it pays for a tracked order.

    It goes forwards, must follow a backward pass, and leaves that pass's labels as they are.
    """
    front = _start(problems.arcs, members, forward=True)
    for s in range(len(tables.tracked)):
        if tables.tracked[s]:
            # Most orders are off the path, which shows without a look at their arcs.
            for m, c in enumerate(members):
                cheapest = tables.cheapest[c]
                front.active[m] = _best_path(problems, tables, front.without[m], s, c) > cheapest + _TIE * abs(cheapest)
            _find_savings(problems, tables, front, s, store=False)
            for m, c in enumerate(members):
                used[s, c] = front.active[m] = tables.saving[s, c] > multiplier_of(problems.charges, s, c)
            _move_past(problems, front, s, pay=True)
        else:
            _use_for_nothing(problems, tables, front, s)
    _finish(problems.arcs, tables, front)


@kernel
def choose_orders(problems: Subproblems, tables: Tables, members: Ints, opened: Flags) -> None:
    """A Lagrangian heuristic: in order of time, it sets ``opened[s, g]`` where the savings exceed the set-up cost.

    The savings count the earlier orders as they have been decided, and the later ones at their multipliers. The pass
    must follow a backward one, and ``members`` must be all the commodities.
    """
    front = _start(problems.arcs, members, forward=True)
    for s in range(len(tables.tracked)):
        if tables.tracked[s]:
            front.active[:] = True
            _find_savings(problems, tables, front, s, store=False)
            pays = paying_groups(problems.charges, tables.saving, s, members)
            for m, c in enumerate(members):
                opened[s, problems.charges.group[c]] = front.active[m] = pays[problems.charges.group[c]]
            _move_past(problems, front, s, pay=False)
        else:
            _use_for_nothing(problems, tables, front, s)
    _finish(problems.arcs, tables, front)


@bare_kernel
def relax_arcs(labels: Floats, arcs: Arcs, begin: int, end: int, rate: float, forward: bool) -> None:
    """Extends the paths of one commodity's ``labels[j]`` by the arcs from ``begin`` to before ``end``, at this rate."""
    tail, head, quantity, cost, _, _, _ = arcs
    # Unsigned indices spare numba a test for negative ones.
    first: Any = np.uint32(begin)
    after_last: Any = np.uint32(end)
    if forward:
        for a in range(first, after_last):
            labels[head[a]] = min(labels[head[a]], labels[tail[a]] + (cost[a] + rate * quantity[a]))
    else:
        for step in range(first, after_last):
            b = np.uint32(after_last - np.uint32(1) - step + first)
            labels[tail[b]] = min(labels[tail[b]], labels[head[b]] + (cost[b] + rate * quantity[b]))


@bare_kernel
def relax_order(
    labels: Floats, arcs: Arcs, ranges: Ranges, charges: Charges, s: int, c: int, incoming: float, forward: bool
) -> None:
    """Extends commodity c's paths in ``labels[j]`` by the arcs of order s, whose goods cost ``incoming`` each."""
    begin = ranges.begin[s, c]
    end = ranges.end[s, c]
    rate = charges.rate[s, charges.group[c]] + incoming
    held = charges.held[s, charges.group[c]]
    if held == 0:
        relax_arcs(labels, arcs, begin, end, rate, forward)
        return
    later = min(max(arcs.offset[c, charges.time[s] + 1], begin), end)
    for is_later in (not forward, forward):
        relax_arcs(
            labels, arcs, later if is_later else begin, end if is_later else later, rate + held * is_later, forward
        )


@bare_kernel
def incoming_rate(upper: Charges, lower: Charges, s: int, r: int, c: int) -> float:
    """What commodity c pays for each unit that the lower order r draws from the upper order s."""
    if lower.drawing[r] == FROM_OUTSIDE:
        return 0.0
    is_held = lower.drawing[r] == AT_RATE_AND_HELD and lower.time[r] - lower.lag[c] > upper.time[s]
    return upper.rate[s, upper.group[c]] + (upper.held[s, upper.group[c]] if is_held else 0.0)


@bare_kernel
def use_order(labels: Floats, spare: Floats, problems: Subproblems, s: int, c: int, forward: bool) -> None:
    """Extends the paths of commodity c's ``labels[j]`` by whatever order s can supply, without its multiplier.

    If the goods pass a depot, each of its orders is an option of its own, with its own multiplier and rate. ``spare``
    is room for a copy of the labels.
    """
    lower = problems.lower_ranges
    if c >= lower.begin.shape[1]:
        relax_order(labels, problems.arcs, problems.ranges, problems.charges, s, c, 0.0, forward)
        return
    begin = problems.ranges.begin[s, c]
    end = problems.ranges.end[s, c]
    for step in range(begin, end):
        r: Any = np.uint32(step if forward else end - np.uint32(1) - step + begin)
        if lower.begin[r, c] == lower.end[r, c]:
            continue
        for j in range(lower.low[r, c], lower.high[r, c]):
            spare[j] = labels[j]
        incoming = incoming_rate(problems.charges, problems.lower_charges, s, r, c)
        relax_order(spare, problems.arcs, lower, problems.lower_charges, r, c, incoming, forward)
        multiplier = multiplier_of(problems.lower_charges, r, c)
        for j in range(lower.low[r, c], lower.high[r, c]):
            labels[j] = min(labels[j], spare[j] + multiplier)


@kernel
def _start(arcs: Arcs, members: Ints, forward: bool) -> _Front:
    """The labels before the first order of a pass."""
    labels = (arcs.start if forward else arcs.finish)[members]
    active = np.ones(len(members), np.bool_)
    return _Front(members, bool(forward), labels, np.empty_like(labels), active, np.empty(labels.shape[1]))


@bare_kernel
def _finish(arcs: Arcs, tables: Tables, front: _Front) -> None:
    """Writes each commodity's least path cost, from the labels after the last order of a pass."""
    ends = arcs.finish if front.forward else arcs.start
    for m, c in enumerate(front.members):
        least = np.inf
        for j in range(ends.shape[1]):
            least = min(least, front.without[m, j] + ends[c, j])
        tables.cheapest[c] = least


@bare_kernel
def _find_savings(problems: Subproblems, tables: Tables, front: _Front, s: int, store: bool) -> None:
    """Works out each active commodity's labels with order s, and its saving from that order.

    With ``store``, this pass's labels then take the place of the opposite pass's.
    """
    ranges = problems.ranges
    for m, c in enumerate(front.members):
        tables.saving[s, c] = 0.0
        if not front.active[m]:
            continue
        without = front.without[m]
        using = front.using[m]
        for j in range(ranges.low[s, c], ranges.high[s, c]):
            using[j] = without[j]
        use_order(using, front.spare, problems, s, c, front.forward)
        best_without = best_using = np.inf
        k = tables.position[s, c]
        for j in range(ranges.low[s, c], ranges.high[s, c]):
            best_without = min(best_without, without[j] + tables.labels[k])
            best_using = min(best_using, using[j] + tables.labels[k])
            if store:
                tables.labels[k] = without[j]
            k += np.uint64(1)
        if best_using < best_without:
            tables.saving[s, c] = best_without - best_using


@bare_kernel
def _move_past(problems: Subproblems, front: _Front, s: int, pay: bool) -> None:
    """Each label of an active commodity becomes the better of two: without order s, and with it.

    With ``pay``, using the order costs its multiplier.
    """
    begin, end, low, high = problems.ranges
    for m, c in enumerate(front.members):
        if front.active[m] and begin[s, c] != end[s, c]:
            multiplier = multiplier_of(problems.charges, s, c) if pay else 0.0
            for j in range(low[s, c], high[s, c]):
                front.without[m, j] = min(front.without[m, j], front.using[m, j] + multiplier)


@bare_kernel
def _use_for_nothing(problems: Subproblems, tables: Tables, front: _Front, s: int) -> None:
    """Moves past an order that is not tracked. If it is open it has no multipliers, and if closed it has no arcs."""
    for m, c in enumerate(front.members):
        tables.saving[s, c] = 0.0
        if problems.ranges.begin[s, c] != problems.ranges.end[s, c]:
            use_order(front.without[m], front.spare, problems, s, c, front.forward)


@bare_kernel
def _best_path(problems: Subproblems, tables: Tables, labels: Floats, s: int, c: int) -> float:
    """The least sum of commodity c's ``labels[j]`` and the opposite pass's labels at order s."""
    least = np.inf
    k = tables.position[s, c]
    for j in range(problems.ranges.low[s, c], problems.ranges.high[s, c]):
        least = min(least, labels[j] + tables.labels[k])
        k += np.uint64(1)
    return least
