"""A stage's sources as the relaxation has them: with the stock, within a band, and with stand-ins beyond it.

An order serves only ``band`` periods, so that work and memory grow with the horizon and not with its square. Any
older order is represented by a *stand-in*, which has the best of their rates and no fixed cost. So the bound holds for
all plans, and loses nothing unless a commodity prefers a stand-in.
"""

from typing import Any

import numpy as np

from owmr.algorithms.decomposition.networks import Sources
from owmr.core import Flags, Floats, Ints

ORDER, STAND_IN, STOCK, BYPASS = range(4)


class Stage:
    """Arrays by source, and then by group. A gate draws on the sources that serve its ``time``."""

    def __init__(self, sources: Sources, commodities: int, periods: int, band: int, *, bypass: bool = False) -> None:
        """With ``bypass`` there is a free source at time -1, for a gate that is itself a stock."""
        self.given, self.stock, self.band = sources, sources.stock, band
        self.group = np.zeros(commodities, np.int32) if sources.group is None else sources.group.astype(np.int32)
        count, self.groups = len(sources.first), 1 if sources.group is None else sources.fixed_cost.shape[1]
        cut = sources.last >= sources.first + band
        stand_ins = np.arange(sources.first[cut].min(initial=periods) + band, periods)

        # Each part is its kind, time, first and last periods, and place among the given sources.
        parts: list[tuple[Any, ...]] = [
            (ORDER, sources.first, sources.first, np.minimum(sources.last, sources.first + band - 1), np.arange(count)),
            (STAND_IN, stand_ins - band, stand_ins, stand_ins, -1),
        ]
        if self.stock:
            # First in, first out, the stock is gone by the time that all of it is needed.
            gone = self.stock.needed.reshape(-1, periods) >= np.reshape(self.stock.amount, (-1, 1))
            # Each arrival serves until the next, and the prices see to it that what is left over is passed on.
            arriving = self.stock.arriving
            first = np.zeros(1, int) if arriving is None else np.flatnonzero(arriving)
            last = np.append(first[1:] - 1, np.clip((~gone).sum(axis=1).max(), first[-1], periods - 1))
            parts.append((STOCK, -1, first, last, -1))
        if bypass:
            parts.insert(0, (BYPASS, [-1], -1, -1, -1))
        table = np.hstack([np.array(np.broadcast_arrays(*part), np.int32) for part in parts])
        self.kind, self.time, self.first, self.last, self.place = table[:, np.argsort(table[1], kind="stable")].copy()
        self.is_order = self.kind == ORDER

        self.fixed, self.rate = self.spread(sources.fixed_cost), self.spread(sources.rate)
        self.limit = self.spread(sources.limit, np.inf)
        self.joint = None if sources.joint_cost is None else self.spread(sources.joint_cost)[:, 0]
        if self.stock:
            # Below this rate it would pay to discard stock, and the bound would not hold.
            least = np.array(np.broadcast_to(self.stock.leftover_cost, self.groups), float)
            if self.stock.surplus_cost is not None:
                np.minimum.at(least, self.group, self.stock.surplus_cost.min(axis=1))
            self.rate[self.kind == STOCK], self.limit[self.kind == STOCK] = (
                -least,
                self.stock.amount if arriving is None else arriving[first, None],
            )
            # The arcs and rates count only the stock that is shipped; all of it is first charged as left over.
            self.constant = float(np.sum(least * self.stock.amount))
        else:
            self.constant = 0.0

    def spread(self, values: Floats | float, default: float = 0.0) -> Floats:
        """From the given sources to ours."""
        found, given = np.full((len(self.kind), self.groups), default), np.asarray(values, float)
        found[self.is_order] = given.reshape(len(given), -1)[self.place[self.is_order]] if given.ndim else given
        return found

    def rates(self, price: Floats, usable: Flags) -> Floats:
        """With the prices of the limits. A stand-in has the best rate of the usable orders that it stands for."""
        rate = self.rate + price
        if (stand_in := self.kind == STAND_IN).any():
            outlasting = usable & (self.is_order & (self.given.last[self.place] > self.last))[:, None]
            rate[stand_in] = np.minimum.accumulate(np.where(outlasting, rate, np.inf))[stand_in]
        return rate

    def origins(self, rate: Floats) -> Ints:
        """For each source and group: itself or, for a stand-in, the order whose rate it has."""
        index = np.broadcast_to(np.arange(len(rate))[:, None], rate.shape)
        origin = index.copy()
        for s in np.flatnonzero(self.kind == STAND_IN):
            origin[s] = np.argmax((rate[:s] == rate[s]) & self.is_order[:s, None], axis=0)
        return origin
