"""Clearing a solver's rounding errors out of a plan."""

import numpy as np

from owmr.core.arrays import Floats, snapped
from owmr.core.periodic import PeriodicInstance, Schedule


def tidy_schedule(instance: PeriodicInstance, orders: Floats, shipments: Floats) -> Schedule:
    """The plan without dust, which would pay a set-up, and without shortfalls of a solver's tolerance."""
    shipments = np.array(
        [_tidy_row(*row) for row in zip(shipments, instance.demand, instance.initial_stock[1:], strict=True)]
    )
    return Schedule(instance, _tidy_row(orders, shipments.sum(axis=0), instance.initial_stock[0]), shipments)


def _tidy_row(received: Floats, issued: Floats, stock: float) -> Floats:
    smallest = issued.min(where=issued > 0, initial=1.0)
    dust = 1e-7 * smallest + 1e-13 * issued.sum()
    received = np.where(received > dust, received, 0.0)
    short = np.cumsum(issued - received) - stock
    for t in np.flatnonzero(short > dust):
        earlier = np.flatnonzero(received[: t + 1])
        if len(earlier) and 0 < short[t] <= 1e-5 * received[: t + 1].sum():
            received[earlier[-1]] += short[t]
            short[earlier[-1] :] -= short[t]
    return snapped(received, 1e-3 * dust)
