"""Clearing a solver's rounding errors out of a plan."""

import numpy as np

from owmr.core.arrays import Floats, snapped
from owmr.core.periodic import PeriodicInstance, Schedule


def tidy_schedule(instance: PeriodicInstance, orders: Floats, shipments: Floats) -> Schedule:
    """The plan without dust, which would pay a set-up, and without shortfalls of a solver's tolerance."""
    shipments = tidy_rows(shipments, instance.demand, instance._free_stock()[1:])
    return Schedule(
        instance,
        tidy_rows(orders[None], instance._sent(shipments).sum(axis=0)[None], instance._free_stock()[:1])[0],
        shipments,
    )


def tidy_rows(received: Floats, issued: Floats, stock: Floats) -> Floats:
    smallest = issued.min(axis=1, where=issued > 0, initial=1.0, keepdims=True)
    dust = 1e-7 * smallest + 1e-13 * issued.sum(axis=1, keepdims=True)
    received = np.where(received > dust, received, 0.0)
    short = np.cumsum(issued - received, axis=1) - stock
    for i, t in np.argwhere(short > dust):
        earlier = np.flatnonzero(received[i, : t + 1])
        if len(earlier) and 0 < short[i, t] <= 1e-5 * received[i, : t + 1].sum():
            received[i, earlier[-1]] += short[i, t]
            short[i, earlier[-1] :] -= short[i, t]
    return snapped(received, 1e-3 * dust)
