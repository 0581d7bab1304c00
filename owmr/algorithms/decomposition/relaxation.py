"""One node of the search: the sources and arcs still in play, and the lower bound that its shares give."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from owmr.algorithms.decomposition import sweeps
from owmr.algorithms.decomposition.networks import Networks, Sources, Stock
from owmr.algorithms.decomposition.stock_price import best_price
from owmr.algorithms.decomposition.sweeps import ASCEND, CLOSED, FOLLOW, FREE, MEASURE, OPEN, ROUND, Layout
from owmr.core import Flags, Floats, Ints


@dataclass
class Node:
    """``first`` and ``last`` are the periods in which a source may still serve a retailer."""

    arcs: Ints
    first: Ints
    last: Ints
    state: Ints
    share: Floats
    rate: Floats
    bound: float = -np.inf
    # Its sources are all fixed and its bound is final: only sharing the stock remains.
    settled: bool = False

    def copy(self) -> "Node":
        # The arcs and periods are never changed in place, so nodes can share them.
        return replace(self, state=self.state.copy(), share=self.share.copy(), rate=self.rate.copy())


class Relaxation:
    """Works on one node at a time. The initial stock, if any, is source 0: always open, and its rate is its price."""

    def __init__(self, networks: Networks, sources: Sources, stock: Stock | None) -> None:
        self.networks, self.stock = networks, stock
        self.retailers, self.periods = networks.visit_cost.shape
        extra = (0.0, stock.least_price, 0, self.periods - 1) if stock else ()
        columns = [sources.fixed_cost, sources.rate, sources.first, sources.last]
        if extra:
            columns = [np.concatenate([[value], column]) for value, column in zip(extra, columns, strict=True)]
        self.fixed, rate = (np.array(column, np.float64) for column in columns[:2])
        self.first, self.last = (np.array(column, np.int16) for column in columns[2:])

        self._visit = (networks.retailer * self.periods + networks.period).astype(np.int32)
        self._arc_data = (
            networks.tail.astype(np.uint16),
            networks.head.astype(np.uint16),
            networks.quantity.astype(np.float64),
            networks.cost + networks.visit_cost.ravel()[self._visit],
        )
        self._period = networks.period.astype(np.int16)
        shape = (len(self.fixed), self.retailers)
        self.saving = np.zeros(shape)
        self.stored = np.zeros((*shape, networks.start.shape[1]))
        root = Node(
            arcs=np.arange(len(self._visit), dtype=np.int32),
            first=np.repeat(self.first[:, None], self.retailers, axis=1),
            last=np.repeat(self.last[:, None], self.retailers, axis=1),
            state=np.where(self.fixed > 0, FREE, OPEN).astype(np.int8),
            share=np.repeat(self.fixed[:, None] / self.retailers, self.retailers, axis=1),
            rate=rate,
        )
        self.enter(root)

    def enter(self, node: Node) -> None:
        """Turns to a node, or takes in a change to its sources or arcs."""
        self.node = node
        tail, head, quantity, cost = (column[node.arcs] for column in self._arc_data)
        self.period = self._period[node.arcs]
        offset = np.searchsorted(self._visit[node.arcs], np.arange(self.retailers * self.periods + 1, dtype=np.int32))
        ends = self.networks.start, self.networks.finish
        last = np.minimum(node.last, self._last_needed(node)[:, None])
        runs = sweeps.find_runs(offset, tail, head, *ends, node.first, last, node.state)
        self.layout = Layout(tail, head, quantity, cost, *runs, *ends)

    def _last_needed(self, node: Node) -> Ints:
        """An order need not serve past the start of a later open one that is no dearer."""
        opened = np.flatnonzero(node.state == OPEN)
        replaced = (
            (self.first[opened] > self.first[:, None])
            & (self.last[opened] >= self.last[:, None])
            & (node.rate[opened] <= node.rate[:, None])
        )
        if self.stock:
            replaced[0] = False
        return (
            np.where(replaced, self.first[opened] - 1, self.periods).min(axis=1, initial=self.periods).astype(np.int16)
        )

    def _sweep(self, forward: bool, mode: int, state: Ints | None = None) -> float:
        node = self.node
        state = node.state if state is None else state
        self.cheapest = sweeps.sweep(
            self.layout, self.fixed, node.rate, state, node.share, self.saving, self.stored, forward, mode
        )
        return float(self.cheapest.sum()) + self._constant(state, node.rate[0])

    def _constant(self, state: Ints, price: float) -> float:
        return float(self.fixed @ (state == OPEN)) - (price * self.stock.amount if self.stock else 0.0)

    def measure(self) -> float:
        """The bound of the present shares. Every other step begins from this backward pass."""
        return self._sweep(False, MEASURE)

    def ascend(self, cutoff: float) -> float:
        """Re-splits each set-up cost in turn, there and back. The bound cannot fall."""
        self.reprice_stock(cutoff)
        self._sweep(True, ASCEND)
        return self._sweep(False, ASCEND)

    def climb(self, bound: float, cutoff: float, steps: int, finished: Callable[[float], bool]) -> float:
        """Deflected subgradient steps, which leave the corners where ``ascend`` stalls; then ``ascend`` again."""
        node = self.node
        before, before_share, before_rate = bound, node.share.copy(), node.rate.copy()
        direction = np.zeros_like(node.share)
        for _ in range(steps):
            used = self.usage()
            # A retailer with no share and no use for a source has nothing to give or take.
            active = (node.share > 0) | (used > 0)
            mean = used.sum(axis=1, keepdims=True) / np.maximum(active.sum(axis=1, keepdims=True), 1)
            direction = 0.7 * direction + (used - mean) * active
            norm = float(np.square(direction).sum())
            if norm < 1e-9:
                break
            node.share += (cutoff - bound) / norm * direction
            sweeps.project(node.share, self.fixed, node.state)
            if finished(bound := self.measure()):
                return max(bound, before)
        for _ in range(2):
            bound = self.ascend(cutoff)
        if bound >= before:
            return bound
        node.share, node.rate = before_share, before_rate
        return self.measure()

    def reprice_stock(self, cutoff: float) -> None:
        if self.stock:
            self.node.rate[0] = self._best_price(self.node.state, cutoff)[1]

    def prices_for(self, opened: Flags, cutoff: float) -> tuple[float, float]:
        """With just these sources: a price at which the retailers want too much stock, and one at which they do not."""
        state = np.where(opened, OPEN, CLOSED).astype(np.int8)
        self._sweep(False, MEASURE, state)
        low, _, high = self._best_price(state, cutoff)
        self.measure()
        return low, high

    def _best_price(self, state: Ints, cutoff: float) -> tuple[float, float, float]:
        assert self.stock is not None
        response = partial(sweeps.stock_response, self.layout, self.stored)
        return best_price(response, self.stock, self.node.rate[0], cutoff - self._constant(state, 0.0))

    def usage(self) -> Floats:
        """By source and retailer: 1 where the source is free and the retailer's cheapest path uses it."""
        self._sweep(True, FOLLOW)
        return np.where((self.node.state == FREE)[:, None], self.saving, 0.0)

    def rounded(self) -> Flags:
        """Sources for a plan: in order of time, each is opened if it saves the retailers its cost."""
        state = self.node.state.copy()
        self._sweep(True, ROUND, state)
        return state == OPEN

    def paths(self, usable: Flags, price: float | None = None) -> tuple[Floats, Floats, bool]:
        rate = self.node.rate.copy()
        if price is not None:
            rate[0] = price
        return sweeps.cheapest_paths(self.layout, self.period, self.periods, rate, usable, self.stock is not None)

    def penalties(self) -> tuple[float, Floats, Floats]:
        """The bound; by source, its rise from closing it; and by source and retailer, its rise from opening it."""
        self._sweep(True, MEASURE)
        bound = self.measure()
        surplus = np.where((self.node.state == FREE)[:, None], self.saving - self.node.share, 0.0)
        return bound, np.maximum(surplus, 0.0).sum(axis=1), np.maximum(-surplus, 0.0)

    def useful_arcs(self, room: Floats) -> tuple[Flags, Ints, Ints]:
        """The arcs that raise the bound by less than ``room[source, retailer]``, with their first and last periods."""
        node = self.node
        return sweeps.detours(
            self.layout, self.period, node.rate, node.state, node.share, self.stored, self.cheapest + room
        )

    def reduce(self, cutoff: float) -> float:
        """Fixes the sources and drops the arcs that no plan under the cutoff can use. Returns the bound."""
        node = self.node
        bound, closing, opening = self.penalties()
        all_opening = opening.sum(axis=1)
        self.certainty = closing + all_opening
        room = cutoff - bound
        must_open, must_close = closing >= room, all_opening >= room
        if room <= 0 or np.any(must_open & must_close):
            return max(bound, cutoff)
        # A mix of paths may give a dear arc a small weight, so there no arc can be dropped.
        if not (self.stock and self.stock.mixable):
            useful, first, last = self.useful_arcs(room - (all_opening[:, None] - opening))
            node.arcs = node.arcs[useful]
            # A delivery can draw on both the stock and an order, and needs only one of them to be cheap.
            if not self.stock:
                node.first, node.last = first, last
                must_close |= (node.state == FREE) & np.all(first > last, axis=1) & ~must_open
        node.state[must_open], node.state[must_close] = OPEN, CLOSED
        self.enter(node)
        return self.measure()
