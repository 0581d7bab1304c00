"""A coordinated plan and a bound where all the networks together would not fit in memory.

The commodities are dealt into blocks, each with its part of every set-up cost. The first block chooses the order
periods for all, and each block's relaxation adds to the bound.
"""

from collections.abc import Callable

import numpy as np

from owmr.algorithms.decomposition import paths
from owmr.algorithms.decomposition.networks import Networks, Sources
from owmr.algorithms.decomposition.relaxation import Relaxation
from owmr.algorithms.decomposition.search import band_for
from owmr.algorithms.decomposition.stage import STAND_IN, STOCK, Stage
from owmr.algorithms.decomposition.subgradient import climb
from owmr.core import Floats, Ints, Settings
from owmr.runtime.clock import Clock

BLOCK_ARCS = 1_000_000
# For one block at most: the rounds, and the steps in each.
ROUNDS, STEPS = 3, 12
FIRST_SHARE = 10


def in_blocks(
    networks_of: Callable[[Ints], Networks], arcs: Ints, sources: Sources, fallback: Floats, settings: Settings
) -> tuple[Floats, float | None]:
    """Shipments and a bound. ``arcs`` counts each commodity's, and it keeps its ``fallback`` if time runs out."""
    shipments, size, clock, periods = fallback.copy(), fallback.sum(axis=1) + 1e-100, settings.clock, fallback.shape[1]
    count, by_size, band = (
        min(int(arcs.sum() // BLOCK_ARCS) + 1, len(arcs)),
        np.argsort(size),
        band_for(sources, periods),
    )
    (fixed, rate, first, last, bound), rates = _priced(sources, periods), None
    for block in range(count):
        if clock.expired:
            return shipments, None
        rows, began = np.sort(by_size[block::count]), clock.seconds
        own = Sources(fixed * size[rows].sum() / size.sum(), rate, first, last, cycle=sources.cycle)
        r = Relaxation(networks_of(rows), [own], [band], settings.threads)
        found, step = r.measure(), clock.seconds - began
        # The first block has the time of several, since its orders serve them all.
        seconds = clock.remaining / max((count - block) / (1 if block else FIRST_SHARE), 1) - 1.5 * step
        found = _raised(r, Clock(seconds)) if seconds > step or not block else found
        if rates is None:
            rates = r.rates(r.rounded() | (r.top.kind == STAND_IN)[:, None])[0]
            # Before an order can arrive, the stock may only just suffice: nobody takes any early.
            ready = int(sources.first[np.isfinite(sources.rate)].min(initial=periods))
            rates[:ready] += 1e3 * (np.abs(rate[np.isfinite(rate)]).max() + 1 / size.mean()) * np.arange(ready, 0, -1)
        if (cheapest := paths.cheapest_shipments(r.arcs, r.networks.level, np.tile(rates, (len(rows), 1)))) is not None:
            shipments[rows] = cheapest
        bound += found
    return shipments, bound


def _raised(r: Relaxation, clock: Clock) -> float:
    bound = r.ascend()
    for _ in range(ROUNDS):
        if clock.remaining > clock.seconds:
            bound = climb(r, bound, 1.01 * bound, STEPS, lambda _: clock.expired)
    return bound


def _priced(sources: Sources, periods: int) -> tuple[Floats, Floats, Ints, Ints, float]:
    """The costs, rates and periods with every limit at a guessed price, and what that adds to a bound."""
    surplus = sources.stock.surplus_cost if sources.stock else None
    stage = Stage(sources, 0 if surplus is None else len(surplus), periods, periods)
    price, stock = stage.spread(sources.price)[:, 0], stage.kind == STOCK
    price[stock] = np.maximum(
        sources.rate[np.isfinite(sources.rate)][:1].max(initial=-np.inf) - stage.rate[stock, 0], 0.0
    )
    price += np.divide(
        sources.forced * stage.fixed[:, 0], stage.limit[:, 0], out=0 * price, where=stage.limit[:, 0] > 0
    )
    net = stage.fixed[:, 0] - price * np.where(price > 0, stage.limit[:, 0], 0.0)
    return (
        np.maximum(net, 0.0),
        stage.rate[:, 0] + price,
        stage.first,
        stage.last,
        stage.constant + float(np.minimum(net, 0.0).sum()),
    )
