"""The subproblems of the relaxation: for each retailer's point, its cheapest deliveries and the orders behind them.

A *commodity* c is such a point. It pays a price for each unit that it draws from an order, and a multiplier once for
each order that it draws on. Some best plan draws on its orders first in, first out. So the dynamic program takes the
orders in order of time, with a *label* for each level: the least cost of reaching it with the orders so far.

A delivery in t that raises the level from x to x' adds G[t, x'] - G[t, x] to the cost of stock, where G[t, x] is that
cost from t on at the level x. This does not depend on the other deliveries, so a label need not know its period.

The supplier's own stock has a price too, and no multiplier. A path that pays for no order cannot take more of it than
there is. Those paths are found first, and every other path begins as one of them.
"""

from typing import NamedTuple

import numpy as np

from owmr.core import Floats, Ints
from owmr.engines.buying.levels import stock_cost
from owmr.engines.buying.records import DEPOT, STORE, WAREHOUSE, Points
from owmr.runtime.kernel import bare_kernel, kernel, light_kernel

# In place of an order's period: the goods come without a set-up.
FREE = -1
# The columns of a trail. It has a row for each delivery that improves a label, and for each multiplier that is paid.
TRAIL_COLUMNS = 5
_PREVIOUS, _LEVEL, _PERIOD, _ORDER, _UPPER_ORDER = range(TRAIL_COLUMNS)
# In place of a delivery's period, in the row of a multiplier.
_NO_DELIVERY = -1


class Commodities(NamedTuple):
    """What stays the same from one solve of the subproblems to the next."""

    # [c]: its place among the points, and the least positive quantity.
    point: Ints
    smallest: Floats
    # The levels of commodity c are level[first[c] : first[c + 1]].
    level: Floats
    first: Ints
    # [c, t]: at the end of the period, the least level, the most, and the most without any order of its supplier.
    least: Floats
    most: Floats
    most_unpaid: Floats
    # [c, t]: the least level at which nothing has been short.
    need: Floats


class Charges(NamedTuple):
    """What a commodity pays."""

    # [p, t]: for each unit of the point's order in t, and for each unit that leaves it in t and pays no set-up.
    order_price: Floats
    free_price: Floats
    # [p]: the number of periods that one of its orders serves.
    window: Ints
    # [p, t]: for each unit that the commodity receives, beside those prices; and for each that it holds.
    rate: Floats
    holding_cost: Floats
    # [echelon, c, t].
    multiplier: Floats


class Flows(NamedTuple):
    """The cheapest paths."""

    # [c].
    cost: Floats
    # [echelon, c, t]: 1 where the path pays the multiplier.
    used: Floats
    # [p, t]: a commodity's deliveries, or what is drawn from the order in t; and what leaves in t without a set-up.
    received: Floats
    drawn_free: Floats


class _Labels(NamedTuple):
    # [level]: the cost, and the last row of the path's trail, or -1.
    cost: Floats
    last: Ints


class _Supplier(NamedTuple):
    """The point that supplies a commodity."""

    point: int
    # The periods from it to the commodity, and [t], the commodity's multipliers for its orders.
    lead_time: int
    multiplier: Floats
    # Working memory.
    using: _Labels


class _Work(NamedTuple):
    """One commodity's dynamic program."""

    level: Floats
    # [t, level]: G of the module's description.
    cost_to_end: Floats
    # [t]: a delivery begins and ends at the levels numbered from low[t] to before high[t].
    low: Ints
    high: Ints
    # [t]: what a delivery pays once, which is infinite in a closed period; and for each unit, beside the prices.
    fixed_cost: Floats
    rate: Floats
    smallest: float
    trail: Ints
    # One number: the rows of the trail that are in use.
    rows: Ints
    # Of the paths that pay for no order.
    unpaid: _Labels


@kernel
def cheapest_paths(
    points: Points, commodities: Commodities, charges: Charges, members: Ints, margin: Ints, trail: Ints, flows: Flows
) -> None:
    """Solves the subproblems of the ``members``, and adds their paths to the ``flows``.

    A path is at most ``margin[c, 0]`` periods behind its needs, and ``margin[c, 1]`` ahead. So it is sure to be the
    cheapest only if both are T. ``trail`` is working memory.
    """
    for c in members:
        p = commodities.point[c]
        work = _prepared(points, commodities, charges, c, margin[c], trail)
        lead = points.lead_time[p]
        work.unpaid.cost[0] = work.cost_to_end[0, 0]
        for t in range(lead, len(work.low)):
            high = min(work.high[t], np.searchsorted(work.level, commodities.most_unpaid[c, t] + points.tiny))
            _deliver(work, work.unpaid, t, high, charges.free_price[points.parent[p], t - lead], FREE, FREE)
        labels = _through_all_orders(points, charges, work, c, p)
        _merge(labels, work.unpaid, 0, len(work.level))

        best = np.searchsorted(work.level, commodities.least[c, -1] - points.tiny)
        flows.cost[c] = np.inf
        if best < len(work.level):
            best += np.argmin(labels.cost[best:])
            flows.cost[c] = labels.cost[best]
            _add_path(points, work, c, p, labels.last[best], flows)


@kernel
def _new_labels(levels: int) -> _Labels:
    return _Labels(np.full(levels, np.inf), np.full(levels, -1, np.int32))


@kernel
def _prepared(points: Points, commodities: Commodities, charges: Charges, c: int, margin: Ints, trail: Ints) -> _Work:
    p = commodities.point[c]
    periods = points.stock.shape[1]
    level = commodities.level[commodities.first[c] : commodities.first[c + 1]]
    cost_to_end = np.zeros((periods + 1, len(level)))
    fixed_cost = np.empty(periods)
    low, high = np.zeros((2, periods), np.int64)
    behind, ahead = margin
    for t in range(periods - 1, -1, -1):
        stock = points.stock[p, t]
        terms = charges.holding_cost[p, t], points.safety_stock[p, t], points.shortage_cost[p, t]
        for j in range(len(level)):
            cost_to_end[t, j] = cost_to_end[t + 1, j] + stock_cost(stock + level[j], *terms)
        fixed_cost[t] = points.fixed_cost[p, t] + charges.multiplier[STORE, c, t] if points.limit[p, t] else np.inf
        least = commodities.least[c, t - 1] if t else 0.0
        least = max(least, commodities.need[c, t - 1 - behind]) if t > behind else least
        most = min(commodities.most[c, t], commodities.need[c, min(t + ahead, periods - 1)] + points.smallest[p])
        low[t] = np.searchsorted(level, least - points.tiny)
        high[t] = np.searchsorted(level, most + points.tiny)
    smallest = max(commodities.smallest[c] - points.tiny, 0.0)
    rows = np.zeros(1, np.int64)
    unpaid = _new_labels(len(level))
    return _Work(level, cost_to_end, low, high, fixed_cost, charges.rate[p], smallest, trail, rows, unpaid)


@kernel
def _through_all_orders(points: Points, charges: Charges, work: _Work, c: int, p: int) -> _Labels:
    """The labels of the paths that pay for some order. Below a depot, each of its orders draws on the warehouse."""
    periods = len(work.low)
    levels = len(work.level)
    supplier = points.parent[p]
    top = points.parent[supplier]
    labels = _new_labels(levels)
    multiplier = charges.multiplier[WAREHOUSE if top < 0 else DEPOT, c]
    below = _Supplier(supplier, points.lead_time[p], multiplier, _new_labels(levels))
    if top < 0:
        for s in range(periods - below.lead_time):
            _through_period(charges, work, below, labels, s, 0.0, FREE)
        return labels
    using = _new_labels(levels)
    lag = points.lead_time[supplier]
    end = periods - below.lead_time
    for s in range(end - lag):
        price = charges.order_price[top, s]
        if price < np.inf:
            _pay(work, labels, using, charges.multiplier[WAREHOUSE, c, s], 0, levels, FREE, s, True)
            for r in range(s + lag, min(s + lag + charges.window[top], end)):
                _through_period(charges, work, below, using, r, price, s)
            _merge(labels, using, 0, levels)
        _through_period(charges, work, below, labels, s + lag, charges.free_price[top, s], FREE)
    return labels


@light_kernel
def _through_period(
    charges: Charges, work: _Work, supplier: _Supplier, labels: _Labels, s: int, incoming: float, upper_order: int
) -> None:
    """Extends the labels by the supplier's order in period s, and then by the goods that leave it free in s.

    That order draws on the ``upper_order``, at the price ``incoming``.
    """
    q, lead, multiplier, using = supplier
    price = incoming + charges.order_price[q, s]
    if price < np.inf:
        last = min(s + lead + charges.window[q], len(work.low)) - 1
        low = work.low[s + lead]
        high = work.high[last]
        _pay(work, labels, using, multiplier[s], low, high, s, FREE, upper_order == FREE)
        for t in range(s + lead, last + 1):
            _deliver(work, using, t, work.high[t], price, s, upper_order)
        _merge(labels, using, low, high)
    _deliver(work, labels, s + lead, work.high[s + lead], charges.free_price[q, s], FREE, FREE)


@bare_kernel
def _pay(
    work: _Work,
    labels: _Labels,
    using: _Labels,
    multiplier: float,
    low: int,
    high: int,
    order: int,
    upper_order: int,
    may_be_first: bool,
) -> None:
    """Sets these levels' labels in ``using``, for the paths that pay the multiplier of one of the two orders."""
    for j in range(low, high):
        before = work.unpaid if may_be_first and work.unpaid.cost[j] < labels.cost[j] else labels
        using.cost[j] = before.cost[j] + multiplier
        using.last[j] = _note(work, before.last[j], j, _NO_DELIVERY, order, upper_order)


@bare_kernel
def _merge(labels: _Labels, others: _Labels, low: int, high: int) -> None:
    for j in range(low, high):
        if others.cost[j] < labels.cost[j]:
            labels.cost[j] = others.cost[j]
            labels.last[j] = others.last[j]


@bare_kernel
def _deliver(work: _Work, labels: _Labels, t: int, high: int, price: float, order: int, upper_order: int) -> None:
    """Extends the labels below ``high`` by a delivery in period t, whose goods have this price and these orders.

    Its cost is a term for the level that it ends at, less the same for the level that it begins at. So a running
    minimum gives the best beginning for each end.
    """
    if price == np.inf or work.fixed_cost[t] == np.inf:
        return
    level = work.level
    cost_to_end = work.cost_to_end[t]
    rate = price + work.rate[t]
    fixed_cost = work.fixed_cost[t]
    # Unsigned indices spare numba a test for negative ones.
    one = np.uint64(1)
    i = np.uint64(work.low[t])
    best = np.inf
    previous = -1
    for j in range(i + one, np.uint64(high)):
        while i < j and level[i] + work.smallest <= level[j]:
            value = labels.cost[i] - (cost_to_end[i] + rate * level[i])
            if value < best:
                best = value
                previous = labels.last[i]
            i += one
        cost = best + (fixed_cost + cost_to_end[j] + rate * level[j])
        if cost < labels.cost[j]:
            labels.cost[j] = cost
            labels.last[j] = _note(work, previous, int(np.int64(j)), t, order, upper_order)


@bare_kernel
def _note(work: _Work, previous: int, level: int, t: int, order: int, upper_order: int) -> int:
    """Adds a row to the trail, and returns its number."""
    row = work.rows[0]
    work.rows[0] = row + 1
    step = work.trail[np.uint64(row)]
    step[_PREVIOUS] = previous
    step[_LEVEL] = level
    step[_PERIOD] = t
    step[_ORDER] = order
    step[_UPPER_ORDER] = upper_order
    return row


@bare_kernel
def _add_path(points: Points, work: _Work, c: int, p: int, row: int, flows: Flows) -> None:
    """Follows the trail back from this row."""
    supplier = points.parent[p]
    top = points.parent[supplier]
    while row >= 0:
        step = work.trail[row]
        row = step[_PREVIOUS]
        t = step[_PERIOD]
        order = step[_ORDER]
        upper_order = step[_UPPER_ORDER]
        if t == _NO_DELIVERY:
            flows.used[DEPOT if top >= 0 and order != FREE else WAREHOUSE, c, max(order, upper_order)] = 1.0
            continue
        quantity = work.level[step[_LEVEL]] - (work.level[work.trail[row, _LEVEL]] if row >= 0 else 0.0)
        flows.received[p, t] += quantity
        flows.used[STORE, c, t] = 1.0
        if order == FREE:
            flows.drawn_free[supplier, t - points.lead_time[p]] += quantity
            continue
        flows.received[supplier, order] += quantity
        if upper_order != FREE:
            flows.received[top, upper_order] += quantity
        elif top >= 0:
            flows.drawn_free[top, order - points.lead_time[supplier]] += quantity
