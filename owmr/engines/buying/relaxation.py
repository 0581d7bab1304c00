"""The Lagrangian relaxation: its dual function, and a subgradient. docs/buying.md derives it.

Three kinds of constraint are dualised, and what is left is a subproblem for each commodity (paths.py).

* A commodity uses a set-up only if that is paid. The multipliers divide the set-up's cost, in *fractions*.
* No more is drawn from a *source* than it has. A source is an order, or an arrival of stock that needs no order.
  Its price is its cost plus a *premium*. That is positive if goods are scarce, and negative if some would be left.
* The limits on the stock above the retailers, and those that items share. Each has a price.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from owmr.core import Flags, Floats, Ints, remaining_total, shifted
from owmr.engines.buying.levels import candidate_levels
from owmr.engines.buying.parameters import PARAMS
from owmr.engines.buying.paths import DEPOT, STORE, WAREHOUSE, Charges, Commodities, Flows, cheapest_paths
from owmr.engines.buying.records import Points
from owmr.runtime.clock import Clock, OutOfTime, check_time

# The kinds of source, in an array [kind, p, t].
ORDER = 0
SUPPLY = 1
# The states of a period in branch-and-bound: the warehouse orders nothing in it, may order, or does order.
CLOSED = 0
FREE = 1
OPEN = 2


def membership(owner: Ints, owners: int) -> sparse.csr_array:
    """The matrix that adds each row to that of its owner."""
    return sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), (owners, len(owner)))


@dataclass
class Setups:
    """The minor or the major set-ups of one echelon.

    Attributes:
        members, owner: [m], the commodities that pass the echelon, and the point or facility whose set-up each needs.
        totals: the matrix that adds up the members of each owner.
        fraction: [m, t], the member's part of the set-up's cost.
        subgradient: [m, t], 1 if the member's path pays its part or else 0, less the fraction that all members pay.
    """

    echelon: int
    is_major: bool
    members: Ints
    owner: Ints
    totals: sparse.csr_array
    fraction: Floats
    subgradient: Floats = field(init=False)

    def divide(self, weight: Floats) -> None:
        """Makes the fractions proportional to ``weight[m, t]``."""
        self.fraction = weight / (self.totals @ weight)[self.owner]


@dataclass
class Prices:
    """Multipliers that are money for each unit. All arrays can be broadcast to the shape of ``value``.

    Attributes:
        least, most: the range of the values.
        scale: a usual size of a value.
    """

    value: Floats
    least: Floats | float
    most: Floats | float
    scale: Floats
    subgradient: Floats = field(init=False)


class _StockLimit(NamedTuple):
    """The constraints ``sign * (stock - level) ≤ 0``, by point or else by facility, with their prices."""

    sign: int
    level: Floats
    by_facility: bool
    prices: Prices


class Relaxation:
    """``largest[p, t]`` is a finite bound on each quantity in some best plan. Setting up heeds ``check_time``.

    Attributes:
        state: [t], whether the warehouse's period is CLOSED, FREE or OPEN. The caller sets it.
        setups, prices: the multipliers. ``evaluate`` sets their subgradients.
        premium: those prices that are by kind of source, point and period.

    Attributes that ``evaluate`` sets:
        flows: the cheapest paths.
        ordering: [t], the extent to which the warehouse's set-up is made.
        stock_price: [p], the price of a unit of the point's initial stock, or 0 if it has none.
    """

    def __init__(self, points: Points, largest: Floats) -> None:
        self.points = points
        self._largest = np.minimum(points.limit, largest)
        self._periods = points.stock.shape[1]
        self._is_inner = ~points.is_retailer
        self._levels = [
            np.flatnonzero(each)
            for each in (points.parent < 0, self._is_inner & (points.parent >= 0), points.is_retailer)
        ]
        self._children = membership(points.parent + 1, len(points.parent) + 1)[1:]
        self._by_facility = membership(points.facility, len(points.joint_cost))
        self._window = np.ceil(
            np.minimum(PARAMS.window_cycles * points.cycle + PARAMS.window_periods, self._periods)
        ).astype(int)
        had = self._own_goods()
        self._amount = np.diff(had, prepend=0.0)
        self._commodities = self._commodities_within(had)
        self._fit_windows()
        leaves = self._commodities.point
        self._margin = np.ceil(np.minimum(PARAMS.margin_cycles * points.cycle[leaves], self._periods)).astype(int) + 1
        self._has_one_item = len(self._levels[WAREHOUSE]) == 1
        self.state = np.full(self._periods, FREE)
        self.setups = self._first_setups()
        self._first_prices(had)

    @property
    def multipliers(self) -> list[Floats]:
        """A copy of all the multipliers, which can be assigned to this again."""
        return [each.fraction.copy() for each in self.setups] + [each.value.copy() for each in self.prices]

    @multipliers.setter
    def multipliers(self, saved: list[Floats]) -> None:
        for setups, fraction in zip(self.setups, saved, strict=False):
            setups.fraction = fraction.copy()
        for prices, value in zip(self.prices, saved[len(self.setups) :], strict=True):
            prices.value = value.copy()

    # The dual function

    def evaluate(self, clock: Clock, *, exactly: bool = False) -> float:
        """The dual function, and its subgradients. Raises ``OutOfTime`` if the clock runs out first.

        Unless it is computed ``exactly``, each path keeps near its needs. That is quicker, but the value is no bound.
        """
        points = self.points
        holding_cost, constant = self._priced_holding()
        keeping_cost = remaining_total(holding_cost)
        rate = points.unit_cost - self._at_supplier(keeping_cost, 0.0)
        rate[self._levels[WAREHOUSE]] += self._capacity.value
        order_price, free_price, origin = self._price_sources(rate, keeping_cost)
        constant -= float(np.sum(self._amount * (keeping_cost + self.premium.value[SUPPLY])))

        # An order is as large as it can be if its goods are worth more than they cost, and otherwise as small.
        premium = self.premium.value[ORDER]
        size = np.where(premium > 0, self._largest, points.smallest[:, None]) * np.isfinite(order_price)
        net_costs = [(points.fixed_cost - premium * size) * self._is_inner[:, None], points.joint_cost.copy()]
        capacity = np.where(self._capacity.most, points.shared_capacity, 0.0)
        net_costs[1][0] -= self._capacity.value * capacity
        # A set-up is made outright if the search has fixed it open, or if that pays by itself.
        is_made = [each < 0 for each in net_costs]
        is_made[1][0] = (is_made[1][0] | (self.state == OPEN)) & (self.state != CLOSED)
        is_made[0][0] |= (self.state == OPEN) & self._has_one_item
        constant += sum(float(each[made].sum()) for each, made in zip(net_costs, is_made, strict=True))
        to_divide = [np.maximum(each, 0.0) * ~made for each, made in zip(net_costs, is_made, strict=True)]
        multiplier = np.zeros((3, len(self._margin), self._periods))
        for each in self.setups:
            multiplier[each.echelon, each.members] += each.fraction * to_divide[each.is_major][each.owner]

        charges = Charges(order_price, free_price, self._window, rate, holding_cost, multiplier)
        self.flows = flows = self._paths(charges, clock, exactly)

        # A set-up counts as made to the extent that its cost is paid.
        made = [each.astype(float) for each in is_made]
        for each in self.setups:
            used = flows.used[each.echelon, each.members]
            paid = each.totals @ (each.fraction * used)
            each.subgradient = used - paid[each.owner]
            made[each.is_major] = np.maximum(made[each.is_major], paid)
        self.ordering = np.maximum(made[1][0], made[0][0] * self._has_one_item)
        drawn = self._drawn_from_sources(origin)
        if exactly:
            self._widen_windows(drawn[ORDER])
        ordered = made[0] * np.where(
            premium == 0, np.clip(drawn[ORDER] / np.maximum(made[0], 1e-9), size, self._largest), size
        )
        self.premium.subgradient = drawn - np.stack([ordered, self._amount])
        self._set_limits_subgradients(drawn, made[1][0] * capacity)
        return constant + float(flows.cost.sum())

    def _at_supplier(self, values: Floats, fill: float) -> Floats:
        """[p, t]: the supplier's value in the period in which the goods leave that arrive in t; or else ``fill``."""
        points = self.points
        return np.where(points.parent[:, None] >= 0, shifted(values[points.parent], -points.lead_time, fill), fill)

    def _priced_holding(self) -> tuple[Floats, float]:
        """The holding costs [p, t] with the prices of the limits on stock, and the constant that goes with them."""
        points = self.points
        holding_cost = points.holding_cost.copy()
        constant = 0.0
        for sign, level, by_facility, prices in self._stock_limits:
            holding_cost += sign * (prices.value[points.facility] if by_facility else prices.value)
            constant -= sign * float(np.sum(prices.value * level))
        return holding_cost, constant + float(np.sum((holding_cost * points.stock)[self._is_inner]))

    def _price_sources(self, rate: Floats, keeping_cost: Floats) -> tuple[Floats, Floats, Ints]:
        """The ``order_price`` and ``free_price`` of ``Charges``, and the source that has each free price.

        That source is given by its place in a flattened array [kind, p, t]. First each premium is raised until no one
        gains by taking goods that it does not need. So a subproblem needs no levels beyond its needs.
        """
        points = self.points
        least_price = np.zeros(rate.shape)
        for level in self._levels[:0:-1]:
            gain = np.where(points.limit[level] > 0, least_price[level] - rate[level] - keeping_cost[level], 0.0)
            if gain.max(initial=0.0) > 0:
                from_then_on = np.maximum.accumulate(shifted(gain, points.lead_time[level])[:, ::-1], axis=1)[:, ::-1]
                np.maximum.at(least_price, points.parent[level], from_then_on)
        self._may_keep = least_price == 0

        cost = np.stack([rate + keeping_cost, keeping_cost])
        exists = np.stack([points.limit > 0, self._amount > 0])
        exists[ORDER, self._levels[WAREHOUSE]] &= self.state != CLOSED
        self.premium.least = np.zeros(cost.shape)
        order_price, free_price, cheapest = np.full((3, *rate.shape), np.inf)
        origin = np.zeros(rate.shape, int)
        period = np.arange(self._periods)
        for level in (each for each in self._levels[:STORE] if len(each)):
            incoming = np.zeros(cost[:, level].shape)
            if level is self._levels[DEPOT]:
                incoming[ORDER] = shifted(cheapest[points.parent[level]], -points.lead_time[level], np.inf)
            is_there = exists[:, level] & np.isfinite(incoming)
            least = np.where(is_there, least_price[level] - cost[:, level] - incoming, 0.0)
            self.premium.least[:, level] = least
            self.premium.value[:, level] = premium = np.maximum(self.premium.value[:, level], least) * is_there
            price = np.where(is_there, cost[:, level] + premium, np.inf)
            order_price[level] = price[ORDER]
            price += incoming
            cheapest[level] = np.minimum.accumulate(price.min(axis=0), axis=1)

            # Beyond its window an order serves without a set-up, as a dummy order of the decomposition does.
            window = self._window[level]
            late = shifted(price[ORDER], -window, np.inf)
            offered = np.minimum(late, price[SUPPLY])
            first = level[:, None] * self._periods + period
            source = np.where(late < price[SUPPLY], first - window[:, None], first + rate.size)
            free_price[level] = np.minimum.accumulate(offered, axis=1)
            when = np.maximum.accumulate(np.where(offered == free_price[level], period, 0), axis=1)
            origin[level] = np.take_along_axis(source, when, axis=1)
        self.stock_price = (cost + self.premium.value)[SUPPLY, :, 0] * exists[SUPPLY, :, 0]
        return order_price, free_price, origin

    def _paths(self, charges: Charges, clock: Clock, exactly: bool) -> Flows:
        def solve(members: Ints, margin: Ints, flows: Flows) -> Flows:
            for part in np.array_split(members, 1 + int(self._states[members].sum() // PARAMS.states_between_clocks)):
                if clock.expired:
                    raise OutOfTime
                cheapest_paths(self.points, self._commodities, charges, part, margin, self._trail, flows)
            return flows

        def nothing() -> Flows:
            return Flows(
                np.zeros(len(everyone)), np.zeros(charges.multiplier.shape), *np.zeros((2, *charges.rate.shape))
            )

        everyone = np.arange(len(self._margin))
        whole = np.full(len(everyone), self._periods)
        near = solve(everyone, self._margin, nothing())
        if exactly:
            flows = solve(everyone, whole, nothing())
            self._margin[near.cost > flows.cost + 1e-9 * np.abs(flows.cost)] *= 2
            np.minimum(self._margin, self._periods, out=self._margin)
            return flows
        return solve(np.flatnonzero(np.isinf(near.cost)), whole, near)

    def _drawn_from_sources(self, origin: Ints) -> Floats:
        """[kind, p, t]: what the paths draw from each source."""
        flows = self.flows
        drawn = np.bincount(origin.ravel(), flows.drawn_free.ravel(), 2 * origin.size).reshape(2, *origin.shape)
        drawn[ORDER] += flows.received * self._is_inner[:, None]
        return drawn

    def _set_limits_subgradients(self, drawn: Floats, capacity: Floats) -> None:
        """``capacity[t]`` is that of all items together, times the extent to which the major set-up is made."""
        points = self.points
        self._capacity.subgradient = drawn[ORDER, self._levels[WAREHOUSE]].sum(axis=0) - capacity
        if not self._stock_limits:
            return
        # A source's price follows the prices of stock, unless it is at its least. Only then do its unused goods count.
        stays = (self.premium.value <= self.premium.least) & self._may_keep
        unused = -self.premium.subgradient
        received = np.where(self._is_inner[:, None], drawn[ORDER], self.flows.received)
        change = received - self._children @ shifted(received, points.lead_time)
        stock = points.stock + np.cumsum(
            change + unused[ORDER] * stays[ORDER] - unused[SUPPLY] * ~stays[SUPPLY], axis=1
        )
        for sign, level, by_facility, prices in self._stock_limits:
            held = (
                self._by_facility @ np.where(self._is_inner[:, None], stock, np.maximum(stock, 0.0))
                if by_facility
                else stock
            )
            prices.subgradient = sign * (held - level)

    # Setting up

    def _own_goods(self) -> Floats:
        """[p, t]: above the retailers, a bound on the draws so far less the orders so far. It never falls."""
        points = self.points
        spare = np.where(self._is_inner[:, None], points.stock - points.least_stock, 0.0)
        # Before an order can arrive, what must be kept later cannot be sent now.
        is_early = np.cumsum(points.limit, axis=1) == 0
        kept_back = np.minimum.accumulate(np.where(is_early, spare, np.inf)[:, ::-1], axis=1)[:, ::-1]
        had = np.maximum.accumulate(np.maximum(np.where(is_early, kept_back, spare), 0.0), axis=1)
        # If the orders and all draws are in the same packs, a part of a pack can never leave.
        other_packs = self._children @ (points.pack != points.pack[points.parent]).astype(float)
        in_packs = (points.pack > 0) & (other_packs == 0)
        pack = points.pack[in_packs, None]
        had[in_packs] = pack * np.floor((had[in_packs] + points.tiny) / pack)
        return had

    def _commodities_within(self, had: Floats) -> Commodities:
        """The commodities, none of which can have received more than its suppliers can have had."""
        points = self.points
        reachable = np.cumsum(points.limit, axis=1)
        for level in self._levels[DEPOT:]:
            reachable[level] = np.minimum(reachable, self._at_supplier(had + reachable, 0.0))[level]
        leaves = self._levels[STORE]
        stock = points.stock[leaves]
        need = np.maximum.accumulate(np.maximum(points.safety_stock[leaves] - stock, 0.0), axis=1)
        least = np.maximum.accumulate(np.maximum(points.least_stock[leaves] - stock, 0.0), axis=1)
        most = np.minimum(points.most_stock[leaves] - stock, reachable[leaves])
        most = np.minimum.accumulate(most[:, ::-1], axis=1)[:, ::-1]
        most_unpaid = self._at_supplier(had, 0.0)[leaves]

        smallest = points.smallest[leaves]
        levels = []
        for c, p in enumerate(leaves):
            check_time()
            top = need[c, -1] + smallest[c]
            caps = np.append(most[c], most_unpaid[c])
            kinks = np.concatenate([-stock[c], points.safety_stock[p] - stock[c], caps[caps < top]])
            steps = smallest[c : c + 1][: int(smallest[c] > points.pack[p])]
            own = candidate_levels(kinks, points.pack[p], steps, self._periods, top, points.tiny)
            if len(own) * self._periods > PARAMS.most_cells:
                # Leaving out the minimum order is a relaxation.
                smallest[c] = 0.0
                own = candidate_levels(kinks, points.pack[p], steps[:0], 0, top, points.tiny)
            levels.append(own)
        first = np.cumsum([0, *map(len, levels)])
        return Commodities(
            leaves, smallest, np.concatenate([np.zeros(0), *levels]), first, least, most, most_unpaid, need
        )

    def _fit_windows(self) -> None:
        """Shortens the windows until each subproblem fits in memory, and makes room for the largest."""
        parent = self.points.parent
        supplier = parent[self._commodities.point]
        top = parent[supplier]
        cells = np.diff(self._commodities.first) * self._periods
        while True:
            self._states = cells * (self._window[supplier] + 3) * np.where(top >= 0, self._window[top] + 2, 1)
            too_long = np.append(supplier, top)[np.tile(self._states > PARAMS.most_states, 2)]
            too_long = too_long[(too_long >= 0) & (self._window[too_long] > 1)]
            if not len(too_long):
                break
            self._window[too_long] -= 1
        self._trail = np.empty((self._states.max(initial=0), 5), np.int32)

    def _widen_windows(self, ordered: Floats) -> None:
        """Doubles the windows of the points whose orders are much used beyond them."""
        total = ordered.sum(axis=1)
        is_short = total - self.flows.received.sum(axis=1) > PARAMS.most_dummy_fraction * total
        if (is_short := is_short & self._is_inner).any():
            self._window = np.minimum(self._window * (1 + is_short), self._periods)
            self._fit_windows()

    def _first_setups(self) -> list[Setups]:
        """Each cost is first divided in proportion to the commodities' needs."""
        points = self.points
        leaves = self._commodities.point
        supplier = points.parent[leaves]
        top = points.parent[supplier]
        need = self._commodities.need[:, -1:]
        weight = np.repeat(need + PARAMS.least_weight * (need.sum() / max(len(need), 1) or 1.0), self._periods, axis=1)
        owners = {WAREHOUSE: np.where(top >= 0, top, supplier), DEPOT: np.where(top >= 0, supplier, -1), STORE: leaves}
        found = []
        for echelon, point in owners.items():
            members = np.flatnonzero(point >= 0)
            facility = points.facility[point[members]]
            is_limited = echelon == WAREHOUSE and np.isfinite(points.shared_capacity).any()
            kinds = [(False, point[members], len(points.parent))] * (echelon != STORE)
            kinds += [(True, facility, len(points.joint_cost))] * bool(points.joint_cost[facility].any() or is_limited)
            for is_major, owner, count in kinds if len(members) else ():
                found.append(Setups(echelon, is_major, members, owner, membership(owner, count), weight[members]))
                found[-1].divide(weight[members])
        return found

    def _first_prices(self, had: Floats) -> None:
        points = self.points
        inner = self._is_inner[:, None]
        # The scale of a point's prices is its cost of holding a unit for a cycle, or that of the points below it.
        scale = points.holding_cost.mean(axis=1) * np.minimum(points.cycle, self._periods)
        for level in self._levels[:0:-1]:
            np.maximum.at(scale, points.parent[level], scale[level])
        scale = np.where(scale > 0, scale, scale.max() or 1.0)[:, None]
        has_capacity = np.isfinite(points.limit) & (points.limit > 0) & inner
        most = np.where(np.stack([has_capacity, self._amount > 0]), np.inf, 0.0)
        self.premium = Prices(np.zeros(most.shape), 0.0, most, scale)
        is_shared = np.isfinite(points.shared_capacity)
        self._capacity = Prices(np.zeros(self._periods), 0.0, np.where(is_shared, np.inf, 0.0), scale.mean(axis=0))

        def limit(sign: int, level: Floats, applies: Flags, most: Floats | float = np.inf) -> list[_StockLimit]:
            by_facility = level is points.shared_most
            own_scale = PARAMS.stock_price_scale * (scale.mean(axis=0) if by_facility else scale)
            prices = Prices(np.zeros(level.shape), 0.0, np.where(applies, most, 0.0), own_scale)
            return [_StockLimit(sign, np.where(applies, level, 0.0), by_facility, prices)] * bool(applies.any())

        # The sources keep the least stock already, unless a point must order for itself.
        self._stock_limits = [
            *limit(1, points.most_stock, inner & np.isfinite(points.most_stock)),
            *limit(1, points.shared_most, np.isfinite(points.shared_most)),
            *limit(-1, points.least_stock, inner & (points.stock - points.least_stock < had - points.tiny)),
            *limit(-1, points.safety_stock, inner & (points.safety_stock > points.least_stock), points.shortage_cost),
        ]
        self.prices = [
            self.premium,
            *[self._capacity] * bool(is_shared.any()),
            *(each.prices for each in self._stock_limits),
        ]
