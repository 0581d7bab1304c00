"""An instance without its initial stock, receipts and safety stock, as the formulations and our method take it.

*Netting*, as in material requirements planning, takes a retailer's own stock off its demand and adds its safety stock.
At the warehouse or a depot that cannot be done, because the plan decides what is drawn. There, own stock is a *supply*
that comes without an order, and a rise of the safety stock is a need like a demand.

A retailer that may backorder is netted in the same way, but its needs may be met late or never. At the warehouse or a
depot, a safety stock with a shortage cost is not netted at all.
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import gcd, lcm

import numpy as np

from owmr.core import ROUNDING, Flags, Floats, net_of_supply, remaining_total
from owmr.core.arrays import snapped
from owmr.core.tidy import tidy_rows
from .tree import Tree


@dataclass(frozen=True)
class Netted:
    """All arrays are [p, t]. A point's *net stock* is its supply and what it receives, less its need and what is drawn.

    A plan is feasible if each net stock is between zero and the ``room``, each quantity is within its ``limit``, and
    the packs, minimum orders and firm orders are kept. Only a retailer that may backorder can go below zero.

    Attributes:
        need: what the point itself uses up.
        supply: what reaches it without an order. It is zero at the retailers.
        floor: the stock that it holds if its needs are met just in time. Its closing stock is that plus its net stock.
    """

    tree: Tree
    need: Floats
    supply: Floats
    floor: Floats

    @classmethod
    def of(cls, tree: Tree) -> "Netted":
        free = _free_stock(tree)
        need, supply, floor = np.zeros((3, *free.shape))
        leaves = tree.retailers
        # One column serves where nothing varies, and then demands keep their exact values.
        is_steady = (free[leaves] == free[leaves, :1]).all()
        need[leaves], unused = net_of_supply(tree.demand[leaves], free[leaves, :1] if is_steady else free[leaves])
        floor[leaves] = tree.safety_stock[leaves] + unused

        inner = tree.is_inner
        free = free[inner]
        # Before an order can arrive, what must be kept later cannot be sent now.
        is_early = np.arange(tree.periods) < tree.lead_time[inner, None]
        kept_back = np.minimum.accumulate(np.where(is_early, free, np.inf)[:, ::-1], axis=1)[:, ::-1]
        free = np.where(is_early, kept_back, free)
        change = np.diff(free, prepend=0.0)
        change[np.abs(change) <= ROUNDING * np.abs(free).max(axis=1, keepdims=True)] = 0.0
        supply[inner] = np.maximum(change, 0.0)
        need[inner] = np.maximum(-change, 0.0)
        floor[inner] = tree.own_stock[inner] - free
        return cls(tree, need, supply, floor)

    @cached_property
    def free_stock(self) -> Floats:
        """What the point has had without the plan, less its safety stock."""
        return _free_stock(self.tree)

    @cached_property
    def room(self) -> Floats:
        """The most net stock."""
        room = self.tree.max_stock - self.floor
        if self.tree.cross_dock:
            room[self.tree.warehouse] = -self.floor[self.tree.warehouse]
        return np.where(self.tree.may_backorder[:, None], room, np.maximum(room, 0.0))

    @cached_property
    def shared_room(self) -> Floats:
        """[f, t]: the most net stock of a facility's points together."""
        tree = self.tree
        room = tree.shared_max_stock - tree.by_facility(self.floor)
        return np.where(tree.by_facility(tree.may_backorder)[:, None], room, np.maximum(room, 0.0))

    @cached_property
    def limit(self) -> Floats:
        """The most that the point can receive, by its lead time, its firm orders and the warehouse's capacity."""
        tree = self.tree
        limit = np.where(np.arange(tree.periods) < tree.lead_time[:, None], 0.0, tree.production_capacity)
        limit[tree.warehouse] = np.minimum(limit[tree.warehouse], tree.shared_capacity)
        return np.fmin(limit, tree.firm)

    @cached_property
    def has_storage_limit(self) -> Flags:
        """[p]: whether the point's stock is limited, alone or with the other items of its facility."""
        tree = self.tree
        return np.isfinite(self.room[:, 0]) | np.isfinite(tree.shared_max_stock[tree.facility, 0])

    @property
    def floor_cost(self) -> float:
        return float(np.sum(self.floor * self.tree.holding_cost))

    @cached_property
    def may_have_surplus(self) -> Flags:
        """[p]: whether the point is above the retailers, and may be left with goods that no demand needs."""
        return self.supply.any(axis=1) | (self.tree.is_inner & self._by_item(self._slack > 0))

    @cached_property
    def may_shed(self) -> Flags:
        """[p]: whether a best plan may send some of the point's surplus down.

        That can be cheaper than keeping it, or can make room.
        """
        tree = self.tree
        if not self.may_have_surplus.any():
            return self.may_have_surplus
        is_cheaper = np.any(tree.leftover_cost < tree.keeping_cost * (1 - ROUNDING), axis=1)
        return self.may_have_surplus & (is_cheaper | self.has_storage_limit)

    @cached_property
    def surplus(self) -> Floats:
        """[p]: the most that the point receives beyond all needs at and below it, in some best plan.

        docs/models/lot-sizing.md derives it, under "The largest quantity".
        """
        tree = self.tree
        surplus = tree.inherited(self.supply.sum(axis=1) * self.may_shed)
        if not self._slack.any():
            return surplus
        slack = self._slack.copy()
        for item in np.unique(tree.item[self.may_shed & self._by_item(self._slack > 0)]):
            own = tree.item == item
            inner = own & tree.is_inner
            forced = self.supply[inner].sum() + tree.firm_quantity[inner].sum() + self._soft_safety[inner].sum()
            packs = np.unique(tree.pack_size[own & ~np.isnan(tree.pack_size)])
            paths = len(tree.levels) * tree.periods
            slack[own] += forced + paths * (_least_common_multiple(packs) + tree.smallest_lot[own].max())
        for level in tree.levels[:0:-1]:
            np.add.at(slack, tree.parent[level], slack[level])
        return surplus + slack

    @cached_property
    def _soft_safety(self) -> Floats:
        """The safety stock that has not been netted."""
        tree = self.tree
        return tree.safety_stock * (tree.may_fall_short & tree.is_inner)[:, None]

    @cached_property
    def _slack(self) -> Floats:
        """[p]: the most that a buyer's rules can make the point itself take beyond its needs."""
        return self.tree.smallest_lot + self.tree.firm_quantity.sum(axis=1) + self._soft_safety.max(axis=1)

    def _by_item(self, flags: Flags) -> Flags:
        """[p]: whether any point of the same item has the flag."""
        return np.isin(self.tree.item, self.tree.item[flags])

    def still_needed(self) -> Floats:
        """The need of the point and of all below it that can be met by what it receives from period t on."""
        tree = self.tree
        late = self.need.sum(axis=1, keepdims=True)
        return tree.upwards_total(np.where(tree.may_backorder[:, None], late, remaining_total(self.need)))

    def upwards(self, receives: Callable[[slice, Floats], Floats], shipments: Floats | None = None) -> Floats:
        """What each point receives, decided from the retailers up.

        ``receives(level, drawn)`` decides for one level, given what is ``drawn[p, t]`` from its points by those below.
        If the retailers' ``shipments`` are given, it is not asked for those.
        """
        tree = self.tree
        received = np.zeros(self.need.shape)
        for level in tree.levels[::-1]:
            if level == tree.retailers:
                received[level] = receives(level, received[level]) if shipments is None else shipments
            else:
                received[level] = receives(level, tree.drawn(received)[level])
        return received

    def net_need(self, level: slice, drawn: Floats) -> Floats:
        """What these points must receive, each unit as late as it can be, if so much is ``drawn`` from them."""
        needed = self.need[level] + drawn
        supply = self.supply[level]
        if not supply.any():
            return needed
        return net_of_supply(needed, np.cumsum(supply, axis=1) if supply[:, 1:].any() else supply[:, :1])[0]

    def latest_receipts(self) -> Floats:
        """What each point receives if all comes as late as it can, whatever the capacity. No plan has less so far."""
        tree = self.tree

        def receives(level: slice, drawn: Floats) -> Floats:
            needed = self.net_need(level, drawn) * ~tree.may_backorder[level, None]
            if not (firm := tree.firm_quantity[level]).any():
                return needed
            return np.diff(np.maximum(np.cumsum(needed, axis=1), np.cumsum(firm, axis=1)), prepend=0.0)

        return self.upwards(receives)

    def just_in_time(self, shipments: Floats | None = None) -> Floats:
        """What each point receives if all comes as late as the capacity allows. The ``shipments`` may be given.

        No plan has received less by any period. So this one is feasible if any is, but for limits on stock.
        """
        tree = self.tree
        received = self.upwards(self.net_need, shipments)
        orders = received[tree.warehouse]
        limit = self.limit[tree.warehouse]
        if np.isfinite(tree.production_capacity[tree.warehouse]).any() or np.isfinite(tree.shared_capacity).any():
            for t in range(tree.periods - 1, 0, -1):
                can_move = limit[:, :t].any(axis=1)
                moved = np.maximum(orders[:, t] - limit[:, t], 0.0) * can_move
                movable = (orders[:, t] - moved) * can_move
                if (excess := orders[:, t].sum() - moved.sum() - tree.shared_capacity[t]) > 0 and movable.any():
                    moved += movable * min(excess / movable.sum(), 1.0)
                orders[:, t] -= moved
                orders[:, t - 1] += moved
        return received

    def tidied(self, received: Floats) -> Floats:
        """The quantities without a solver's rounding errors: no dust, no tiny shortfalls, and exactly whole packs."""
        tree = self.tree

        def receives(level: slice, drawn: Floats) -> Floats:
            tidy = tidy_rows(received[level], tree.demand[level] + drawn, self.free_stock[level])
            pack = tree.pack_size[level, None]
            least = tree.smallest_lot[level, None]
            if least.any():
                tidy = np.where(np.isnan(pack), tidy, snapped(pack * np.round(tidy / pack), ROUNDING * tidy))
                tidy = np.where(tidy > least / 2, np.maximum(tidy, snapped(least, ROUNDING * least)), 0.0)
            return np.where(np.isnan(tree.firm[level]), tidy, tree.firm[level])

        return self.upwards(receives)


def _free_stock(tree: Tree) -> Floats:
    is_netted = ~(tree.may_fall_short & tree.is_inner)
    return tree.own_stock - tree.safety_stock * is_netted[:, None]


def _least_common_multiple(sizes: Floats) -> float:
    """Of positive decimal numbers. It is 0 if there are none."""
    ratios = [Fraction(f"{size:.12g}") for size in sizes]
    return lcm(*(each.numerator for each in ratios)) / gcd(*(each.denominator for each in ratios)) if ratios else 0.0
