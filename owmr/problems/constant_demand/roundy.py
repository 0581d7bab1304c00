"""Roundy's (1985) relaxation, and the best power-of-two policies.

Where each retailer's interval is a multiple or a divisor of the warehouse's, a policy costs

    K[0] / T[0] + Σ_i (K[i] / T[i] + g[i] T[i] + G[i] max(T[0], T[i]))

with g[i] = D[i] (h[i] - h[0]) / 2 and G[i] = D[i] h[0] / 2. The least of that over all real intervals is a lower bound
on every policy of any kind.
"""

from dataclasses import dataclass

import numpy as np

from owmr.core import Floats
from .instance import ConstantDemand


@dataclass(frozen=True)
class Relaxation:
    """With the intervals in this order of size, the cost is Σ (fixed / T + holding × T) over the facilities."""

    intervals: Floats
    fixed: Floats
    holding: Floats

    @property
    def cost(self) -> float:
        paying = (self.intervals > 0) & np.isfinite(self.intervals)
        T = self.intervals[paying]
        return float(np.sum(self.fixed[paying] / T + self.holding[paying] * T))


def relax(instance: ConstantDemand) -> Relaxation:
    active = np.flatnonzero(instance.demand > 0) + 1
    intervals, fixed, holding = np.full(instance.retailers + 1, np.inf), *np.zeros((2, instance.retailers + 1))
    if not len(active):
        return Relaxation(intervals, fixed, holding)

    D, h = instance.demand[active - 1], instance.holding_cost
    K0, K = instance.fixed_cost[0], instance.fixed_cost[active]
    # Goods for a retailer that holds more cheaply never wait in the warehouse. Pricing their wait at the retailer's
    # rate therefore changes no good policy's cost, and keeps the bound true.
    G = D * np.minimum(h[0], h[active]) / 2
    g = D * h[active] / 2 - G
    # A retailer orders with the warehouse, unless that is more often than `shortest` or less often than `longest`.
    shortest = np.sqrt(np.divide(K, g + G, out=np.zeros_like(K), where=K > 0))
    longest = np.sqrt(np.divide(K, g, out=np.full_like(K, np.inf), where=g > 0))

    T0 = _warehouse_interval(K0, K, g, G, shortest, longest)
    intervals[0], intervals[active] = T0, np.clip(T0, shortest, longest)
    fixed[0], fixed[active] = K0, K
    faster = intervals[active] < T0
    holding[0], holding[active] = G[faster].sum(), np.where(faster, g, g + G)
    return Relaxation(intervals, fixed, holding)


def _warehouse_interval(K0: float, K: Floats, g: Floats, G: Floats, shortest: Floats, longest: Floats) -> float:
    """The cost is convex in T[0], and of the form A / T[0] + B T[0] until some retailer changes sides."""
    if K0 == 0:
        matter = shortest[g + G > 0]
        return float(matter.min()) if len(matter) else 1.0
    points = np.concatenate([shortest, longest])
    order = np.argsort(points, kind="stable")
    order = order[np.isfinite(points[order])]
    A = np.maximum(K0 + np.cumsum(np.concatenate([K, -K])[order]), K0)
    B = np.cumsum(np.concatenate([g + G, -g])[order])
    best = np.sqrt(np.divide(A, B, out=np.full_like(A, np.inf), where=B > 0))
    piece = np.argmax(best <= np.append(points[order][1:], np.inf))
    return float(max(best[piece], points[order][piece]))


def on_base(relaxation: Relaxation, base: float) -> Floats:
    """Each interval rounded, on a logarithmic scale, to the base times a power of two: the best such policy."""
    intervals = relaxation.intervals.copy()
    real = (intervals > 0) & np.isfinite(intervals)
    intervals[real] = base * np.exp2(np.floor(np.log2(intervals[real] / base) + 0.5))
    return intervals


def on_best_base(relaxation: Relaxation) -> tuple[Floats, float]:
    """The best power-of-two policy over all bases, and its base.

    As the base rises from 1 to 2, the exponents fall by one, each in its turn. Each stage costs A / base + B base.
    """
    real = np.flatnonzero((relaxation.intervals > 0) & np.isfinite(relaxation.intervals))
    fixed, holding = relaxation.fixed[real], relaxation.holding[real]
    if not (fixed.any() and holding.any()):
        return on_base(relaxation, 1.0), 1.0
    exponent, turn = np.divmod(np.log2(relaxation.intervals[real]) + 0.5, 1)
    order, multiple = np.argsort(turn), np.exp2(exponent)
    A = np.sum(fixed / multiple) + np.cumsum((fixed / multiple)[order])
    B = np.sum(holding * multiple) - np.cumsum((holding * multiple)[order]) / 2
    # Facilities with equal intervals take their turn together.
    stages = np.flatnonzero(np.diff(turn[order], append=np.inf) > 0)
    stage = stages[np.argmin((A * B)[stages])]
    multiple[order[: stage + 1]] /= 2
    base = float(np.sqrt(A[stage] / B[stage]))
    intervals = relaxation.intervals.copy()
    intervals[real] = base * multiple
    return intervals, base
