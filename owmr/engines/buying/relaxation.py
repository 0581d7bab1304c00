"""The Lagrangian relaxation: its dual function, and a subgradient. docs/buying.md derives it.

multipliers.py lists the constraints that are dualised. What is left is a subproblem for each commodity.
"""

import numpy as np

from owmr.core import Flags, Floats, Ints, remaining_total, shifted
from owmr.engines.buying.multipliers import MAJOR, MINOR, ORDER, SUPPLY, Multipliers
from owmr.engines.buying.paths import Charges
from owmr.engines.buying.records import DEPOT, STORE, WAREHOUSE, Points, at_supplier, echelons_of, membership
from owmr.engines.buying.subproblems import Subproblems, own_goods
from owmr.runtime.clock import Clock

# The states of a period in branch-and-bound: the warehouse orders nothing in it, may order, or does order.
CLOSED = 0
FREE = 1
OPEN = 2


class Relaxation:
    """``largest[p, t]`` is a finite bound on each quantity in some best plan. Setting up heeds ``check_time``.

    Attributes:
        state: [t], whether the warehouse's period is CLOSED, FREE or OPEN. The caller sets it.
        multipliers: the dual solution. ``evaluate`` sets their subgradients.

    Attributes that ``evaluate`` sets:
        flows: the cheapest paths.
        ordering: [t], the extent to which the warehouse's set-up is made.
        stock_price: [p], the price of a unit of the point's initial stock, or 0 if it has none.
    """

    def __init__(self, points: Points, largest: Floats) -> None:
        self.points = points
        self._largest = np.minimum(points.limit, largest)
        self._is_inner = ~points.is_retailer[:, None]
        self._echelons = echelons_of(points)
        self._has_one_item = len(self._echelons[WAREHOUSE]) == 1
        self._by_supplier = membership(points.parent, len(points.parent))
        self._by_facility = membership(points.facility, len(points.joint_cost))
        had = own_goods(points)
        self._supply = np.diff(had, prepend=0.0)
        self._subproblems = Subproblems(points, had)
        self.multipliers = Multipliers(points, self._subproblems.commodities, had)
        self.state = np.full(had.shape[1], FREE)

    def evaluate(self, clock: Clock, *, exactly: bool = False) -> float:
        """The dual function. Raises ``OutOfTime`` if the clock runs out first.

        Unless it is computed ``exactly``, each path keeps near its needs. That is quicker, but the value is no bound.
        """
        points = self.points
        multipliers = self.multipliers
        premium = multipliers.premium

        # A unit that a point above the retailers receives pays its holding to the end. Sending it earns the rest back.
        holding_cost, constant = self._priced_holding()
        keeping_cost = remaining_total(holding_cost)
        rate = points.unit_cost - at_supplier(points, keeping_cost, 0.0)
        rate[self._echelons[WAREHOUSE]] += multipliers.capacity.value
        order_price, free_price, origin = self._price_sources(rate, keeping_cost)
        constant -= float(np.sum(self._supply * (keeping_cost + premium.value[SUPPLY])))

        # An order is as large as it can be if its goods are worth more than they cost, and otherwise as small.
        size = np.where(premium.value[ORDER] > 0, self._largest, points.smallest[:, None]) * np.isfinite(order_price)
        capacity = np.where(multipliers.capacity.most, points.shared_capacity, 0.0)
        net_costs = [(points.fixed_cost - premium.value[ORDER] * size) * self._is_inner, points.joint_cost.copy()]
        net_costs[MAJOR][0] -= multipliers.capacity.value * capacity
        is_made = self._made_outright(net_costs)
        constant += sum(float(each[made].sum()) for each, made in zip(net_costs, is_made, strict=True))

        multiplier = np.zeros((STORE + 1, *self._subproblems.commodities.need.shape))
        for each in multipliers.setups:
            to_divide = np.maximum(net_costs[each.kind], 0.0) * ~is_made[each.kind]
            multiplier[each.echelon, each.members] += each.fraction * to_divide[each.owner]
        charges = Charges(order_price, free_price, self._subproblems.window, rate, holding_cost, multiplier)
        self.flows = flows = self._subproblems.solve(charges, clock, exactly=exactly)

        drawn = np.bincount(origin.ravel(), flows.drawn_free.ravel(), premium.value.size).reshape(premium.value.shape)
        drawn[ORDER] += flows.received * self._is_inner
        self._set_subgradients(drawn, size, capacity, is_made)
        if exactly:
            self._subproblems.widen_windows(flows, drawn[ORDER])
        return constant + float(flows.cost.sum())

    def _priced_holding(self) -> tuple[Floats, float]:
        """The holding costs [p, t] with the prices of the limits on stock, and the constant that goes with them."""
        points = self.points
        holding_cost = points.holding_cost.copy()
        constant = 0.0
        for sign, level, by_facility, prices in self.multipliers.stock_limits:
            holding_cost += sign * (prices.value[points.facility] if by_facility else prices.value)
            constant -= sign * float(np.sum(prices.value * level))
        return holding_cost, constant + float(np.sum(holding_cost * points.stock * self._is_inner))

    def _made_outright(self, net_costs: list[Floats]) -> list[Flags]:
        """For each kind of set-up: whether it pays by itself, or the search has fixed it open."""
        is_made = [each < 0 for each in net_costs]
        is_made[MAJOR][0] = (is_made[MAJOR][0] | (self.state == OPEN)) & (self.state != CLOSED)
        is_made[MINOR][0] |= (self.state == OPEN) & self._has_one_item
        return is_made

    def _least_prices(self, rate: Floats, keeping_cost: Floats) -> Floats:
        """[p, t]: the least price of a source at which no point below gains by taking goods that it does not need."""
        points = self.points
        least = np.zeros(rate.shape)
        for own in self._echelons[:WAREHOUSE:-1]:
            gain = np.where(points.limit[own] > 0, least[own] - rate[own] - keeping_cost[own], 0.0)
            if gain.max(initial=0.0) > 0:
                from_then_on = np.maximum.accumulate(shifted(gain, points.lead_time[own])[:, ::-1], axis=1)[:, ::-1]
                np.maximum.at(least, points.parent[own], from_then_on)
        return least

    def _price_sources(self, rate: Floats, keeping_cost: Floats) -> tuple[Floats, Floats, Ints]:
        """The ``order_price`` and ``free_price`` of ``Charges``, and the source that has each free price.

        That source is given by its place in a flattened array [kind, p, t]. First each source is raised to its least
        price. So a subproblem needs no levels beyond its needs.
        """
        points = self.points
        premium = self.multipliers.premium
        least_price = self._least_prices(rate, keeping_cost)
        self._may_keep = least_price == 0
        cost = np.stack([rate + keeping_cost, keeping_cost])
        exists = np.stack([points.limit > 0, self._supply > 0])
        exists[ORDER, self._echelons[WAREHOUSE]] &= self.state != CLOSED
        premium.least = least_premium = np.zeros(cost.shape)
        order_price, free_price, cheapest = np.full((3, *rate.shape), np.inf)
        origin = np.zeros(rate.shape, int)
        period = np.arange(len(self.state))
        for echelon, own in enumerate(self._echelons[:STORE]):
            # The least that the goods of a source cost at its own supplier.
            incoming = np.zeros(cost[:, own].shape)
            if echelon == DEPOT:
                incoming[ORDER] = shifted(cheapest[points.parent[own]], -points.lead_time[own], np.inf)
            is_there = exists[:, own] & np.isfinite(incoming)
            least_premium[:, own] = np.where(is_there, least_price[own] - cost[:, own] - incoming, 0.0)
            premium.value[:, own] = np.maximum(premium.value[:, own], least_premium[:, own]) * is_there
            price = np.where(is_there, cost[:, own] + premium.value[:, own], np.inf)
            order_price[own] = price[ORDER]
            price += incoming
            cheapest[own] = np.minimum.accumulate(price.min(axis=0), axis=1)

            # Beyond its window an order serves without a set-up, as a dummy order of the decomposition does.
            window = self._subproblems.window[own]
            late = shifted(price[ORDER], -window, np.inf)
            offered = np.minimum(late, price[SUPPLY])
            free_price[own] = np.minimum.accumulate(offered, axis=1)
            place = own[:, None] * len(period) + period
            source = np.where(late < price[SUPPLY], place - window[:, None], place + SUPPLY * rate.size)
            when = np.maximum.accumulate(np.where(offered == free_price[own], period, 0), axis=1)
            origin[own] = np.take_along_axis(source, when, axis=1)
        self.stock_price = (cost + premium.value)[SUPPLY, :, 0] * exists[SUPPLY, :, 0]
        return order_price, free_price, origin

    def _set_subgradients(self, drawn: Floats, size: Floats, capacity: Floats, is_made: list[Flags]) -> None:
        """The paths have ``drawn[kind, p, t]`` from the sources. The other arguments are those of ``evaluate``."""
        points = self.points
        multipliers = self.multipliers
        premium = multipliers.premium

        # A set-up counts as made to the extent that its cost is paid.
        made = [each.astype(float) for each in is_made]
        for each in multipliers.setups:
            used = self.flows.used[each.echelon, each.members]
            paid = each.totals @ (each.fraction * used)
            each.subgradient = used - paid[each.owner]
            made[each.kind] = np.maximum(made[each.kind], paid)
        self.ordering = np.maximum(made[MAJOR][0], made[MINOR][0] * self._has_one_item)

        # Without a premium an order may have any size in its range, so it takes the one nearest to what is drawn.
        nearest = np.clip(drawn[ORDER], made[MINOR] * size, made[MINOR] * self._largest)
        ordered = np.where(premium.value[ORDER] == 0, nearest, made[MINOR] * size)
        premium.subgradient = drawn - np.stack([ordered, self._supply])
        multipliers.capacity.subgradient = (
            drawn[ORDER, self._echelons[WAREHOUSE]].sum(axis=0) - made[MAJOR][0] * capacity
        )
        if not multipliers.stock_limits:
            return

        # A source's price follows the prices of stock, unless it is at its least. Only then do its unused goods count.
        stays = (premium.value <= premium.least) & self._may_keep
        unused = -premium.subgradient
        received = np.where(self._is_inner, drawn[ORDER], self.flows.received)
        change = received - self._by_supplier @ shifted(received, points.lead_time)
        change += unused[ORDER] * stays[ORDER] - unused[SUPPLY] * ~stays[SUPPLY]
        stock = points.stock + np.cumsum(change, axis=1)
        held = np.where(self._is_inner, stock, np.maximum(stock, 0.0))
        for sign, level, by_facility, prices in multipliers.stock_limits:
            prices.subgradient = sign * ((self._by_facility @ held if by_facility else held) - level)
