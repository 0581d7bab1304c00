"""Runs of the large neighbourhood search, with their temperature and their penalty."""

import numpy as np

from owmr.core import Floats, Ints, remaining_total
from owmr.engines.buying import moves
from owmr.engines.buying.insertion import Search
from owmr.engines.buying.parameters import PARAMS
from owmr.engines.buying.records import Points
from owmr.engines.buying.relaxation import ORDER, Relaxation
from owmr.engines.buying.solution import COST, EXCESS, Solution, solution_of
from owmr.runtime.clock import Clock

# No move replans a point more often than this, beside the rivals of a retailer.
_CHANGES_A_POINT = 5


def _lists(owner: Ints, members: Ints, owners: int) -> moves.Lists:
    """The members by their owner. An owner of -1 is none."""
    by_owner = np.argsort(owner, kind="stable")
    return moves.Lists(np.searchsorted(owner[by_owner], np.arange(owners + 1)), members[by_owner])


class Annealer:
    """Finds and improves the plans of one instance. Each is given by what the points receive, [p, t]."""

    def __init__(self, points: Points, seed: int) -> None:
        self._points = points
        self._random = np.random.default_rng(seed)
        count, periods = points.stock.shape
        point = np.arange(count)
        is_joint = points.joint_cost[points.facility].any(axis=1) & (np.bincount(points.facility)[points.facility] > 1)
        inner = ~points.is_retailer
        kind, start = np.nonzero([points.is_retailer, points.is_retailer & is_joint, inner, inner & is_joint])
        self._near = moves.Neighbourhoods(
            below=_lists(points.parent, point, count),
            at=_lists(points.facility, point, len(points.joint_cost)),
            starts=_lists(kind, start, len(PARAMS.weights)),
            weight=np.array(PARAMS.weights) * (np.bincount(kind, minlength=len(PARAMS.weights)) > 0),
            done=np.zeros(len(PARAMS.weights)),
        )
        self._search = Search(
            np.ascontiguousarray(remaining_total(points.holding_cost)),
            premium=np.zeros((count, periods)),
            stock_price=np.zeros(count),
            repeats=PARAMS.repeats,
            work=np.zeros(1, int),
            most_work=np.zeros(1),
        )
        # The retailers, then the depots and then the warehouse.
        self._upwards = np.argsort(inner.astype(int) + (points.parent < 0), kind="stable")

        # The least excess costs more than the set-ups and the holding that it could spare.
        falls = -np.diff(points.stock)
        self._least_excess = PARAMS.least_excess * float(falls[falls > 0].mean() if np.any(falls > 0) else 1.0)
        setup_cost = np.max(points.fixed_cost + points.joint_cost[points.facility])
        unit_cost = np.max(points.unit_cost) + np.max(points.holding_cost + points.shortage_cost) * periods
        self._penalty = float(setup_cost / self._least_excess + unit_cost) or 1.0
        self._sweep = 0

    def first_plan(self, relaxation: Relaxation | None, clock: Clock) -> Floats:
        """A plan from the relaxation's paths and prices or, without one, from the retailers up. It may break limits."""
        points = self._points
        inner = ~points.is_retailer
        received = np.zeros(points.stock.shape)
        if relaxation:
            self._search.premium[:] = relaxation.premium.value[ORDER]
            self._search.stock_price[:] = relaxation.stock_price
            # A path may have left out the minimum order.
            is_allowed = np.all(
                (relaxation.flows.received == 0)
                | (relaxation.flows.received >= points.smallest[:, None] - points.tiny),
                axis=1,
            )
            received[is_allowed & ~inner] = relaxation.flows.received[is_allowed & ~inner]
        solution = self._solution(received)
        solution.opened[inner] = points.limit[inner] > 0
        order = np.append(self._upwards[inner[self._upwards]], self._upwards) if relaxation else self._upwards
        work_before = self._search.work[0]
        for part in np.array_split(order, 1 + received.size // PARAMS.cells_between_clocks):
            self._limit_work(clock)
            moves.replan_all(points, solution, self._search, part)
        self._sweep = self._search.work[0] - work_before
        return solution.received

    def run(self, start: Floats, sweeps: float, heat: float, clock: Clock) -> Floats | None:
        """The best plan without excess that a run from ``start`` finds, if any. ``first_plan`` must have been called.

        The run ends with the clock, or after so many ``sweeps``, each the work of that first plan. ``heat`` is 1 for a
        run from the first temperature, and 0 for one that stays at the last.
        """
        work = self._search.work
        first_work = work[0]
        budget = sweeps * self._sweep
        solution = self._solution(start)
        best = None
        least_cost = np.inf
        progress = 0.0
        while True:
            if solution.total[EXCESS] < self._least_excess / 2:
                if solution.total[COST] < least_cost:
                    best = solution.received.copy()
                    least_cost = solution.total[COST]
            elif progress > PARAMS.patience:
                self._penalty = min(self._penalty * PARAMS.penalty_growth, 1e100)
            if progress >= 1:
                return best
            # Building the solution anew also clears the rounding errors of its sums.
            solution = self._solution(solution.received)
            warmth = (PARAMS.first_temperature / PARAMS.last_temperature) ** (heat * (1 - progress))
            length = min(budget / PARAMS.phases, PARAMS.most_phase_work)
            self._limit_work(clock)
            seed = int(self._random.integers(2**31))
            moves.anneal(
                self._points, solution, self._search, self._near, PARAMS, warmth * PARAMS.last_temperature, length, seed
            )
            progress = 1.0 if clock.expired else max((work[0] - first_work) / budget, clock.seconds / clock.limit)

    def _limit_work(self, clock: Clock) -> None:
        seconds = 0.0 if Clock.interrupted else clock.limit + PARAMS.late_seconds - clock.seconds
        self._search.most_work[0] = self._search.work[0] + seconds * PARAMS.work_a_second

    def _solution(self, received: Floats) -> Solution:
        most_changes = _CHANGES_A_POINT * len(received) + 3 * PARAMS.rivals + 5
        return solution_of(self._points, received, self._penalty, self._least_excess, most_changes)
