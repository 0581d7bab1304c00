"""Setting up the commodities' subproblems, and solving them all. paths.py has the dynamic program."""

import numpy as np

from owmr.core import Floats, Ints
from owmr.engines.buying.levels import candidate_levels
from owmr.engines.buying.parameters import PARAMS
from owmr.engines.buying.paths import TRAIL_COLUMNS, Charges, Commodities, Flows, cheapest_paths
from owmr.engines.buying.records import DEPOT, Points, at_supplier, echelons_of, membership
from owmr.runtime.clock import Clock, OutOfTime, check_time


def own_goods(points: Points) -> Floats:
    """[p, t]: above the retailers, a bound on the draws so far less the orders so far. It never falls."""
    spare = np.where(points.is_retailer[:, None], 0.0, points.stock - points.least_stock)
    # Before an order can arrive, what must be kept later cannot be sent now.
    is_early = np.cumsum(points.limit, axis=1) == 0
    kept_back = _least_from_then_on(np.where(is_early, spare, np.inf))
    had = np.maximum.accumulate(np.maximum(np.where(is_early, kept_back, spare), 0.0), axis=1)
    # If the orders and all draws are in the same packs, a part of a pack can never leave.
    other_packs = membership(points.parent, len(had)) @ (points.pack != points.pack[points.parent]).astype(float)
    in_packs = (points.pack > 0) & (other_packs == 0)
    pack = points.pack[in_packs, None]
    had[in_packs] = pack * np.floor((had[in_packs] + points.tiny) / pack)
    return had


def _least_from_then_on(values: Floats) -> Floats:
    return np.minimum.accumulate(values[:, ::-1], axis=1)[:, ::-1].copy()


class Subproblems:
    """``had`` is what ``own_goods`` gives. Setting up heeds ``check_time``.

    Attributes:
        commodities: the retailers' points, with their levels.
        window: [p], the periods that an order of the point serves.
    """

    def __init__(self, points: Points, had: Floats) -> None:
        self._points = points
        self._periods = periods = had.shape[1]
        self.commodities = _commodities(points, had)
        window = PARAMS.window_cycles * points.cycle + PARAMS.window_periods
        self.window = np.minimum(np.ceil(window).astype(int), periods)
        self._fit_windows()
        self._margin = np.zeros((len(self.commodities.point), 2), int)

    def solve(self, charges: Charges, clock: Clock, *, exactly: bool) -> Flows:
        """The cheapest paths or, unless they are wanted ``exactly``, the cheapest that keep near their needs.

        Near is a little further than any exact path has strayed. Raises ``OutOfTime`` if the clock runs out.
        """
        members = np.arange(len(self._margin))
        flows = None
        if not exactly:
            flows = self._solve(charges, members, self._margin, None, clock)
            members = np.flatnonzero(np.isinf(flows.cost))
        flows = self._solve(charges, members, np.full_like(self._margin, self._periods), flows, clock)
        period = np.arange(self._periods)
        for c in members:
            p = self.commodities.point[c]
            need = self.commodities.need[c]
            level = np.cumsum(flows.received[p])
            behind = period + 1 - np.searchsorted(need, level + self._points.tiny)
            ahead = np.searchsorted(need, level - self._points.smallest[p] - self._points.tiny) - period
            strayed = np.array([behind.max(), ahead.max()]).clip(0) + PARAMS.margin_periods
            self._margin[c] = np.maximum(self._margin[c], strayed)
        return flows

    def _solve(self, charges: Charges, members: Ints, margin: Ints, flows: Flows | None, clock: Clock) -> Flows:
        """Adds the paths of the ``members`` to the ``flows``, or to new ones."""
        if flows is None:
            received, drawn_free = np.zeros((2, *charges.rate.shape))
            flows = Flows(np.zeros(len(margin)), np.zeros(charges.multiplier.shape), received, drawn_free)
        for part in np.array_split(members, 1 + int(self._states[members].sum() // PARAMS.states_between_clocks)):
            if clock.expired:
                raise OutOfTime
            cheapest_paths(self._points, self.commodities, charges, part, margin, self._trail, flows)
        return flows

    def widen_windows(self, flows: Flows, ordered: Floats) -> None:
        """Lengthens a point's window if much of ``ordered[p, t]``, which is drawn from its orders, comes after it."""
        total = ordered.sum(axis=1)
        is_short = total - flows.received.sum(axis=1) > PARAMS.most_dummy_fraction * total
        longer = np.minimum(np.ceil(self.window * PARAMS.window_growth).astype(int), self._periods)
        self.window = np.where(is_short & ~self._points.is_retailer, longer, self.window)
        self._fit_windows()

    def _fit_windows(self) -> None:
        """Shortens the windows until each subproblem fits in memory, and makes room for the largest one's trail."""
        supplier = self._points.parent[self.commodities.point]
        top = self._points.parent[supplier]
        cells = np.diff(self.commodities.first) * self._periods
        while True:
            # For each level and order, the trail has a row for each period of the window, for the multiplier, and for
            # free goods with and without an order before. Below a depot, all that is so for each order above too.
            self._states = cells * (self.window[supplier] + 3) * np.where(top >= 0, self.window[top] + 2, 1)
            too_long = np.append(supplier, top)[np.tile(self._states > PARAMS.most_states, 2)]
            too_long = too_long[(too_long >= 0) & (self.window[too_long] > 1)]
            if not len(too_long):
                break
            self.window[too_long] -= 1
        self._trail = np.empty((self._states.max(initial=0), TRAIL_COLUMNS), np.int32)


def _commodities(points: Points, had: Floats) -> Commodities:
    # No point can have received more than its supplier can have had.
    reachable = np.cumsum(points.limit, axis=1)
    for echelon in echelons_of(points)[DEPOT:]:
        reachable[echelon] = np.minimum(reachable, at_supplier(points, had + reachable, 0.0))[echelon]
    leaves = np.flatnonzero(points.is_retailer)
    stock = points.stock[leaves]
    need = np.maximum.accumulate(np.maximum(points.safety_stock[leaves] - stock, 0.0), axis=1)
    least = np.maximum.accumulate(np.maximum(points.least_stock[leaves] - stock, 0.0), axis=1)
    most = _least_from_then_on(np.minimum(points.most_stock[leaves] - stock, reachable[leaves]))
    most_unpaid = at_supplier(points, had, 0.0)[leaves]

    periods = had.shape[1]
    smallest = points.smallest[leaves]
    levels = []
    for c, p in enumerate(leaves):
        check_time()
        top = need[c, -1] + smallest[c]
        limits = np.append(most[c], most_unpaid[c])
        kinks = np.concatenate([-stock[c], points.safety_stock[p] - stock[c], limits[limits < top]])
        steps = np.array([smallest[c]] if smallest[c] > points.pack[p] else [])
        own = candidate_levels(kinks, points.pack[p], steps, periods, top, points.tiny)
        if len(own) * periods > PARAMS.most_cells:
            # Leaving out the minimum order is a relaxation.
            smallest[c] = 0.0
            own = candidate_levels(kinks, points.pack[p], np.zeros(0), 0, top, points.tiny)
        levels.append(own)
    first = np.cumsum([0, *map(len, levels)])
    return Commodities(leaves, smallest, np.concatenate([np.zeros(0), *levels]), first, least, most, most_unpaid, need)
