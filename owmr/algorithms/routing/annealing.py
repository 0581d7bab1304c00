"""One run of the heuristic: a plan is built, and annealed.

A step may overdraw a vehicle or the warehouse, at a penalty that rises while few of the steps are feasible.
"""

from dataclasses import dataclass

import numpy as np

from owmr.algorithms.routing.limits import Limits, latest_orders
from owmr.algorithms.routing.moves import anneal
from owmr.algorithms.routing.quantities import balance, set_order
from owmr.algorithms.routing.state import Records, conclude, lay_out
from owmr.algorithms.routing.work import Work, build, excess, record, set_penalty, settle_all
from owmr.core import Flags, Floats
from owmr.runtime.clock import Clock

# The last temperature of a run. All are in lengths of a usual edge.
COLD = 0.03
# The share of feasible steps that the penalty aims at, and the factor by which it moves.
FEASIBLE, ADJUSTMENT = 0.2, 1.3
# Past so many retailers times periods, a first plan takes smaller deliveries until it is feasible.
LARGE = 10_000


@dataclass(frozen=True)
class Start:
    """Visits, the open order periods, and whether the retailers may need more visits or other quantities."""

    visits: Records
    ordering: Flags
    incomplete: bool


@dataclass(frozen=True)
class Draft:
    """A run's best plan: how far it is from feasible, and its cost less a constant."""

    excess: float
    cost: float
    visits: Records
    orders: Floats

    @property
    def rank(self) -> tuple[float, float]:
        return self.excess, self.cost

    @property
    def start(self) -> Start:
        return Start(self.visits, self.orders > 0, False)


class Annealer:
    def __init__(self, limits: Limits, c: Floats) -> None:
        self.limits, (self.ground, self._empty) = limits, lay_out(limits, c)
        self.retailers, self.periods = limits.least.shape
        # By node of a vehicle.
        self.days = self._empty.nodes["day"]
        spread, needed = float(np.ptp(limits.rate)) / self.periods, float(limits.least[:, -1].sum()) or limits.capacity
        self._edge = max(float(c[0].mean()) / np.sqrt(self.retailers), 0.1 * spread * needed / limits.least.size, 1e-9)
        self._penalty = 3 * self._edge * self.retailers * max(self.periods / 6, 1) / needed + 6 * spread
        self._dearest = float(limits.order_rate.max() * limits.order_capacity.any())

    def run(self, start: Start, steps: int, hot: float, clock: Clock, seed: int, focus: range | None = None) -> Draft:
        """Cools over so many steps or over the clock's time, whichever ends first."""
        random, penalty = np.random.RandomState(seed), 3 * self._penalty
        hard_to_mend = not len(start.visits) and not self.limits.fill and self.limits.least.size > LARGE
        for cover in (self.periods, *(each for each in (4, 3, 2, 1) if hard_to_mend and each < self.periods)):
            work = self._built(start, cover, focus or range(self.periods), random)
            if not (as_built := self._as_built(work)).excess or clock.expired:
                break
        settle_all(self.ground, work)
        chunk, cost, cooling = (
            int(np.clip(min(steps // 30, 2e6 / self.limits.least.size), 5, 300)),
            np.inf,
            Clock(clock.remaining),
        )
        for done in range(0, steps, chunk):
            if (done and clock.expired) or not self._balanced(work, penalty, clock):
                break
            progress = min(max(done / steps, cooling.seconds / max(cooling.limit, 1e-9) * bool(done)), 1)
            temperature = self._edge * hot * (COLD / hot) ** progress
            cost, feasible = anneal(self.ground, work, cost, chunk, temperature, penalty, random.randint(2**31))
            rise = 2 if cost == np.inf and progress > 0.3 else ADJUSTMENT ** (1 if feasible < FEASIBLE else -1)
            penalty = float(np.clip(penalty * rise, 0.3 * self._penalty, 1e6 * self._penalty))
        else:
            if cost == np.inf and as_built.excess:
                record(self.ground, work)
                return Draft(excess(self.ground, work.state), np.inf, *work.recorded())
        return Draft(0, cost, *work.recorded()) if cost < np.inf else as_built

    def _built(self, start: Start, cover: int, focus: range, random: np.random.RandomState) -> Work:
        """No delivery brings the demand of more than ``cover`` periods."""
        work, limits = Work.on(self.ground, self._empty, focus), self.limits
        for t in np.flatnonzero(start.ordering).tolist():
            set_order(self.ground, work.state, work.changes, t, True)
        set_penalty(self.ground, work, 30 * self._penalty, self._dearest)
        if limits.order_capacity.any() and limits.least[:, -1].sum() > limits.available[-1]:
            # Goods cost what the cheapest order so far does, and stock is worth what it saves.
            rates = np.minimum.accumulate(np.where(start.ordering, limits.order_rate, np.inf))
            stock = rates[np.argmax(start.ordering)] if limits.available[0] > 0 else np.inf
            prices = np.minimum(rates, min(stock, self._dearest + 3 * self._penalty))
            work.state.nodes["price"][1:] = np.concatenate([prices, prices[self.days[self.periods + 1 :]]])
        work.labels.guess["penalty"] = 30 * self._penalty
        work.labels.weight[:] = 1.0 if len(start.visits) else random.uniform(0.1, 1.9, self.periods)
        most = work.state.cells["most"]
        most[1:, : self.periods - cover] = np.minimum(most[1:, : self.periods - cover], limits.least[:, cover - 1 : -1])
        build(
            self.ground, work, start.visits, 1 + random.permutation(self.retailers * start.incomplete).astype(np.int64)
        )
        most[:] = self._empty.cells["most"]
        return work

    def _as_built(self, work: Work) -> Draft:
        """For when there is no time to find the best quantities."""
        record(self.ground, work)
        limits, loads = self.limits, work.state.nodes["load"]
        orders = latest_orders(limits, np.bincount(self.days, loads, self.periods))
        fits = orders is not None and loads.max() <= limits.capacity + limits.rounding
        return Draft(
            0 if fits else np.inf, np.inf, work.recorded()[0], work.orders.copy() if orders is None else orders
        )

    def _balanced(self, work: Work, penalty: float, clock: Clock) -> bool:
        set_penalty(self.ground, work, penalty, self._dearest)
        while not balance(self.ground, work.state, work.changes, work.reached, np.inf, 1000):
            if clock.expired:
                return False
        conclude(self.ground, work.state, work.saved, work.changes, True)
        return True
