"""Runs of the large neighbourhood search, with their temperature and their penalty."""

import numpy as np

from owmr.core import Floats, Ints, remaining_total
from owmr.engines.buying import moves
from owmr.engines.buying.insertion import Search
from owmr.engines.buying.multipliers import ORDER
from owmr.engines.buying.parameters import PARAMS
from owmr.engines.buying.records import DEPOT, Points, at_supplier, echelons_of
from owmr.engines.buying.relaxation import Relaxation
from owmr.engines.buying.solution import COST, EXCESS, Solution, solution_of
from owmr.runtime.clock import Clock

# No move replans a point more often than this, beside the rivals of a retailer.
_CHANGES_A_POINT = 5


def _lists(owner: Ints, members: Ints, owners: int) -> moves.Lists:
    """The members by their owner. An owner of -1 is none."""
    by_owner = np.argsort(owner, kind="stable")
    return moves.Lists(np.searchsorted(owner[by_owner], np.arange(owners + 1)), members[by_owner])


def _just_in_time(points: Points) -> Floats:
    """[p, t]: the least and latest quantities that keep the retailers' safety stocks. The other points get nothing.

    A retailer that may backorder does not count on its suppliers' own stock, and so waits for their first orders.
    """
    is_open = (points.limit > 0) & points.is_retailer[:, None]
    is_reached = points.limit > 0
    for _ in ("depots", "retailers"):
        has_goods = at_supplier(points, np.logical_or.accumulate(is_reached, axis=1), False)
        is_reached = (points.limit > 0) & (has_goods | (points.parent < 0)[:, None])
    is_open &= is_reached | (points.least_stock > -np.inf)
    # A quantity must also cover the closed periods that follow it.
    needed = points.safety_stock - points.stock
    for t in range(needed.shape[1] - 2, -1, -1):
        needed[:, t] = np.maximum(needed[:, t], needed[:, t + 1] * ~is_open[:, t + 1])
    received = np.zeros(needed.shape)
    level = np.zeros(len(needed))
    pack = np.where(points.pack > 0, points.pack, 1.0)
    for t, lacking in enumerate(needed.T):
        quantity = np.where(points.pack > 0, pack * np.ceil((lacking - level - points.tiny) / pack), lacking - level)
        received[:, t] = np.maximum(quantity, points.smallest) * (is_open[:, t] & (quantity > points.tiny))
        level += received[:, t]
    return received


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
        # The depots' points, and then the warehouse's.
        self._inner = np.concatenate(echelons_of(points)[DEPOT::-1])

        # The least excess costs more than the set-ups and the holding that it could spare.
        falls = -np.diff(points.stock)
        self._least_excess = PARAMS.least_excess * float(falls[falls > 0].mean() if np.any(falls > 0) else 1.0)
        setup_cost = np.max(points.fixed_cost + points.joint_cost[points.facility])
        unit_cost = np.max(points.unit_cost) + np.max(points.holding_cost + points.shortage_cost) * periods
        self._penalty = float(setup_cost / self._least_excess + unit_cost) or 1.0
        self._sweep = 0

    def first_plan(self, relaxation: Relaxation | None, clock: Clock) -> Floats:
        """A plan from the relaxation's paths and prices or, without one, from scratch. It may break limits.

        Each point is replanned once, from the retailers up. If time is short, some retailers are left as they begin.
        """
        points = self._points
        received = _just_in_time(points)
        if relaxation:
            self._search.premium[:] = relaxation.multipliers.premium.value[ORDER]
            self._search.stock_price[:] = relaxation.stock_price
            paths = relaxation.flows.received
            # A path may have left out the minimum order.
            is_allowed = np.all((paths == 0) | (paths >= points.smallest[:, None] - points.tiny), axis=1)
            received[is_allowed & points.is_retailer] = paths[is_allowed & points.is_retailer]
        solution = self._solution(received)
        solution.opened[self._inner] = points.limit[self._inner] > 0
        work_before = self._search.work[0]
        self._search.most_work[0] = np.inf
        if relaxation:
            moves.replan_all(points, solution, self._search, self._inner)
        for part in np.array_split(
            np.flatnonzero(points.is_retailer), 1 + received.size // PARAMS.cells_between_clocks
        ):
            if clock.seconds < clock.limit + PARAMS.late_seconds and not clock.is_stopped:
                moves.replan_all(points, solution, self._search, part)
        moves.replan_all(points, solution, self._search, self._inner)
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
            if progress >= 1 or clock.expired:
                return best
            # Building the solution anew also clears the rounding errors of its sums.
            solution = self._solution(solution.received)
            warmth = (PARAMS.first_temperature / PARAMS.last_temperature) ** (heat * (1 - progress))
            length = min(budget / PARAMS.phases, PARAMS.most_phase_work)
            seconds = clock.remaining + PARAMS.late_seconds
            self._search.most_work[0] = work[0] + seconds * PARAMS.work_a_second
            seed = int(self._random.integers(2**31))
            moves.anneal(
                self._points, solution, self._search, self._near, PARAMS, warmth * PARAMS.last_temperature, length, seed
            )
            progress = 1.0 if clock.expired else max((work[0] - first_work) / budget, clock.seconds / clock.limit)

    def _solution(self, received: Floats) -> Solution:
        most_changes = _CHANGES_A_POINT * len(received) + 3 * PARAMS.rivals + 5
        return solution_of(self._points, received, self._penalty, self._least_excess, most_changes)
