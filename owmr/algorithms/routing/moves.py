"""The compiled steps of the remove-and-reinsert heuristic. Retailer i is row i - 1 of the shipments."""

from typing import NamedTuple

import numpy as np

from owmr.algorithms.kernel import kernel
from owmr.algorithms.routing.limits import Limits
from owmr.algorithms.routing.tours import shorten
from owmr.core import Flags, Floats, Ints

_FORBIDDEN = 1e3


class State(NamedTuple):
    """A period's path begins and ends with 0, and has ``stops`` retailers between. ``ordering`` marks order periods."""

    shipments: Floats
    paths: Ints
    stops: Ints
    ordering: Flags

    @classmethod
    def empty(cls, retailers: int, ordering: Flags) -> "State":
        periods = len(ordering)
        paths, stops = np.zeros((periods, retailers + 2), np.int64), np.zeros(periods, np.int64)
        return cls(np.zeros((retailers, periods)), paths, stops, ordering.copy())


@kernel
def overwrite(target: State, source: State) -> None:
    # Loops, since numba's slice assignment is several times slower.
    for t in range(len(source.stops)):
        target.stops[t], target.ordering[t] = source.stops[t], source.ordering[t]
        for at in range(source.stops[t] + 2):
            target.paths[t, at] = source.paths[t, at]
        for i in range(len(source.shipments)):
            target.shipments[i, t] = source.shipments[i, t]


@kernel
def latest_orders(limits: Limits, ordering: Flags, load: Floats) -> tuple[Floats, float]:
    """Orders as late as the order periods and their capacity allow, and the quantity that they leave uncovered."""
    orders, shipped, bought, uncovered = np.zeros(len(load)), 0.0, 0.0, 0.0
    for t in range(len(load)):
        shipped += load[t]
        orders[t] = max(shipped - limits.available[t] - bought, 0.0)
        bought += orders[t]
    for t in range(len(load) - 1, -1, -1):
        uncovered += orders[t]
        orders[t] = min(uncovered, limits.order_capacity[t]) if ordering[t] and uncovered > limits.rounding else 0.0
        uncovered -= orders[t]
    return orders, uncovered


@kernel
def evaluate(limits: Limits, c: Floats, state: State) -> tuple[float, float]:
    """The cost, less a constant, and the quantity by which the vehicle and the warehouse are overdrawn."""
    cost, excess, load = 0.0, 0.0, np.zeros(len(state.stops))
    for t in range(len(load)):
        for at in range(state.stops[t] + 1):
            stop = state.paths[t, at]
            cost += c[stop, state.paths[t, at + 1]]
            if stop:
                load[t] += state.shipments[stop - 1, t]
                cost += state.shipments[stop - 1, t] * limits.rate[stop - 1, t]
        excess += max(load[t] - limits.capacity, 0.0)
    orders, uncovered = latest_orders(limits, state.ordering, load)
    for t in range(len(load)):
        cost += limits.order_cost[t] + limits.order_rate[t] * orders[t] if orders[t] > 0 else 0.0
    # What was never ordered must not look cheap.
    cost += uncovered * limits.order_rate.max() * (limits.order_capacity.max() > 0)
    return cost, excess + uncovered if excess + uncovered > limits.rounding else 0.0


@kernel
def remove(state: State, gone: Flags) -> None:
    for t in range(len(state.stops)):
        kept = 0
        for at in range(1, state.stops[t] + 1):
            stop = state.paths[t, at]
            if gone[stop - 1]:
                state.shipments[stop - 1, t] = 0.0
            else:
                kept += 1
                state.paths[t, kept] = stop
        state.stops[t], state.paths[t, kept + 1] = kept, 0


@kernel
def reinsert(limits: Limits, c: Floats, state: State, rows: Ints, weight: Floats, penalty: float) -> None:
    """Gives each of these retailers in turn its cheapest deliveries, by a shortest path over its delivery days.

    A node is what the retailer has received so far: nothing, its demand through some period, or all that a delivery
    in some period could bring. A delivery pays its cheapest insertion times the period's ``weight``.
    """
    periods = len(weight)
    load, rate, supply = state.shipments.sum(axis=0), _marginal_rates(limits, state.ordering), limits.available.copy()
    supply += np.cumsum(np.where(state.ordering, limits.order_capacity, 0.0))
    detour, place, spare = np.empty(periods), np.empty(periods, np.int64), np.empty(periods)
    nodes = 2 * periods + 1
    cost, received = np.empty((periods + 1, nodes)), np.zeros((periods + 1, nodes))
    parent = np.empty((periods + 1, nodes), np.int64)
    for i in rows:
        shipped = 0.0
        for t in range(periods):
            shipped += load[t]
            spare[t], detour[t] = max(supply[t] - shipped, 0.0), np.inf
            for at in range(state.stops[t] + 1):
                before, after = state.paths[t, at], state.paths[t, at + 1]
                extra = c[i + 1, before] + c[i + 1, after] - c[before, after]
                if extra < detour[t]:
                    detour[t], place[t] = extra, at + 1
            detour[t] += (weight[t] - 1) * (abs(detour[t]) + (c[0, i + 1] if weight[t] == _FORBIDDEN else 0.0))
        for t in range(periods - 2, -1, -1):
            spare[t] = min(spare[t], spare[t + 1])

        cost.fill(np.inf)
        cost[0, 0] = 0.0
        for t in range(periods):
            room, price = max(limits.capacity - load[t], 0.0), limits.rate[i, t] + rate[t]
            least, most, top = limits.least[i, t] - limits.rounding, limits.most[i, t], periods + 1 + t
            for node in range(top):
                so_far, had = cost[t, node], received[t, node]
                if so_far == np.inf:
                    continue
                if had >= least and so_far < cost[t + 1, node]:
                    cost[t + 1, node], received[t + 1, node], parent[t + 1, node] = so_far, had, node
                for k in range(periods if limits.fill else t, periods + 1):
                    if k < periods:
                        total, head = limits.least[i, k], k + 1
                    else:
                        total, head = most if limits.fill else min(most, had + room, spare[t]), top
                    if total <= had + limits.rounding or total < least or total > most + limits.rounding:
                        continue
                    over = max(total - had - room, 0.0) + max(total - max(spare[t], had), 0.0)
                    value = so_far + detour[t] + price * (total - had) + penalty * over
                    # The last node's quantity depends on the way there, so what has been bought is credited.
                    credit = max(price, 0.0) * (total - received[t + 1, head]) if head == top else 0.0
                    if value - credit < cost[t + 1, head]:
                        cost[t + 1, head], received[t + 1, head], parent[t + 1, head] = value, total, node

        node = int(np.argmin(cost[periods]))
        for t in range(periods - 1, -1, -1):
            quantity = received[t + 1, node] - received[t, parent[t + 1, node]]
            node = parent[t + 1, node]
            if quantity > 0:
                state.shipments[i, t] = quantity
                load[t] += quantity
                state.stops[t] += 1
                for at in range(state.stops[t] + 1, place[t], -1):
                    state.paths[t, at] = state.paths[t, at - 1]
                state.paths[t, place[t]] = i + 1


@kernel
def _marginal_rates(limits: Limits, ordering: Flags) -> Floats:
    """What one more unit shipped in each period costs to order: nothing, if the stock covers all demand."""
    rates = np.zeros(len(ordering))
    if ordering.any() and limits.least[:, -1].sum() > limits.available[-1]:
        last = int(np.argmax(ordering))
        for t in range(len(ordering)):
            last = t if ordering[t] else last
            rates[t] = limits.order_rate[last]
    return rates


@kernel
def _choose_removal(limits: Limits, near: Ints, state: State, gone: Flags, weight: Floats) -> None:
    """Marks the retailers to remove, sets each period's weight, and now and then changes the order periods."""
    retailers, periods = state.shipments.shape
    gone.fill(False)
    weight.fill(1.0)
    count = np.random.randint(1, min(retailers, 10 if np.random.random() < 0.9 else 40) + 1)
    kind, t = np.random.random(), np.random.randint(periods)
    if kind < 0.3 and state.stops[t]:
        first = np.random.randint(max(state.stops[t] - count, 0) + 1) + 1
        for at in range(first, min(first + count, state.stops[t] + 1)):
            gone[state.paths[t, at] - 1] = True
        if kind < 0.1:
            weight[t], weight[(t + (1 if kind < 0.05 else periods - 1)) % periods] = _FORBIDDEN, 0.3
    elif kind < 0.55:
        for _ in range(count):
            gone[np.random.randint(retailers)] = True
    else:
        for i in near[np.random.randint(retailers), :count]:
            gone[i] = True
    # Someone has to be first in a new part of a route, and alone would never pay for it.
    if np.random.random() < 0.4:
        for k in range(periods):
            weight[k] *= 1.0 if weight[k] == _FORBIDDEN else 0.1 + 1.8 * np.random.random()
    if limits.order_capacity[t] > 0 and np.random.random() < 0.1:
        other = min(max(t + np.random.randint(-1, 2), 0), periods - 1)
        state.ordering[t], state.ordering[other] = state.ordering[other], state.ordering[t] ^ (other == t)


@kernel
def shorten_routes(c: Floats, state: State) -> None:
    for t in range(len(state.stops)):
        shorten(c, state.paths[t, : state.stops[t] + 2])


@kernel
def anneal(
    limits: Limits,
    c: Floats,
    near: Ints,
    states: tuple[State, State, State],
    best_cost: float,
    steps: int,
    temperature: float,
    penalty: float,
    seed: int,
) -> tuple[float, float]:
    """Takes steps from the current state. Returns the best feasible cost, and the share of feasible steps."""
    np.random.seed(seed)
    current, trial, best = states
    gone, weight = np.zeros(len(near), np.bool_), np.ones(len(current.stops))
    shorten_routes(c, current)
    cost, excess = evaluate(limits, c, current)
    feasible = 0
    for _ in range(steps):
        if not excess and cost < best_cost:
            best_cost = cost
            overwrite(best, current)
        overwrite(trial, current)
        _choose_removal(limits, near, trial, gone, weight)
        remove(trial, gone)
        rows = np.flatnonzero(gone)
        np.random.shuffle(rows)
        reinsert(limits, c, trial, rows, weight, penalty)
        new_cost, new_excess = evaluate(limits, c, trial)
        if new_cost + penalty * new_excess < cost + penalty * excess - temperature * np.log(np.random.random()):
            cost, excess = new_cost, new_excess
            overwrite(current, trial)
        feasible += not excess
    return best_cost, feasible / steps
