"""Our remove-and-reinsert heuristic: simulated annealing over steps that replan a few retailers at a time.

A step may overdraw the vehicle or the warehouse, at a penalty that rises while few of the steps are feasible.
"""

from collections.abc import Iterator

import numpy as np

from owmr.algorithms.routing.edges import Route
from owmr.algorithms.routing.limits import Limits, earliest_shipments
from owmr.algorithms.routing.moves import State, anneal, evaluate, latest_orders, overwrite, reinsert, shorten_routes
from owmr.algorithms.routing.tours import good_tour
from owmr.core import Floats
from owmr.runtime.clock import Clock

# Orders, shipments, and each period's route.
Found = tuple[Floats, Floats, list[Route]]
# The first and the last temperature of a run, in lengths of a usual edge.
HOT, COLD = 0.5, 0.01


def search(limits: Limits, distances: Floats, clock: Clock, seed: int, runs: int, steps: int) -> Iterator[Found]:
    """The best plan so far, after each of ``runs`` runs. A run takes ``steps`` steps if time allows."""
    c, random = np.array(distances), np.random.RandomState(seed)
    retailers, periods = limits.least.shape
    near = np.argsort(c[1:, 1:], axis=1, kind="stable")[:, :40].copy()
    best, trial = (State.empty(retailers, limits.order_capacity > 0) for _ in range(2))
    best_cost = np.inf
    # Few enough steps between two looks at the clock, however long the horizon.
    chunk = int(np.clip(4e6 / (periods**3 + retailers * periods), 2, 200))
    edge = max(float(c[0].mean()) / np.sqrt(retailers), 1e-3 * np.ptp(limits.rate) * limits.least.max(), 1e-9)
    usual_penalty = edge * retailers / max(limits.least[:, -1].sum(), 1e-9) + np.ptp(limits.rate)

    for run in range(runs):
        share, penalty = Clock(clock.remaining / (runs - run)), usual_penalty
        ordering = (limits.order_capacity > 0) & (random.random(periods) < (random.random() if run else 1))
        ordering[0] = limits.order_capacity[0] > 0
        current = State.empty(retailers, ordering)
        weight = np.where(run > 0, random.uniform(0.1, 1.9, periods), 1.0)
        reinsert(limits, c, current, random.permutation(retailers), weight, 100 * penalty)
        for done in range(0, steps, chunk):
            progress = max(done / steps, share.seconds / max(share.limit, 1e-9))
            if progress >= 1 and done:
                break
            temperature = edge * HOT * (COLD / HOT) ** min(progress, 1)
            states, chunk_seed = (current, trial, best), random.randint(2**31)
            best_cost, feasible = anneal(limits, c, near, states, best_cost, chunk, temperature, penalty, chunk_seed)
            penalty = np.clip(penalty * (1.5 if feasible < 0.4 else 0.8), 0.01 * usual_penalty, 1e9 * usual_penalty)
        if best_cost < np.inf:
            yield _found(limits, c, best, trial)
        if clock.expired:
            break
    if best_cost == np.inf and not limits.fill and not evaluate(limits, c, best := _earliest(limits, c))[1]:
        yield _found(limits, c, best, trial)


def _found(limits: Limits, c: Floats, state: State, copy: State) -> Found:
    """Polishes a copy, so that the search goes on as it was."""
    overwrite(copy, state)
    shorten_routes(c, copy)
    orders = latest_orders(limits, copy.ordering, copy.shipments.sum(axis=0))[0]
    return (
        orders,
        copy.shipments.copy(),
        [path[1 : stops + 1].tolist() for path, stops in zip(copy.paths, copy.stops, strict=True)],
    )


def _earliest(limits: Limits, c: Floats) -> State:
    """A poor plan that is feasible if any is."""
    state = State.empty(len(limits.least), limits.order_capacity > 0)
    state.shipments[:] = earliest_shipments(limits)
    for t, shipments in enumerate(state.shipments.T):
        route = good_tour(c, (np.flatnonzero(shipments) + 1).tolist())
        state.stops[t], state.paths[t, 1 : len(route) + 1] = len(route), route
    return state
