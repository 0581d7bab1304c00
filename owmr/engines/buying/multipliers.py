"""The multipliers of the relaxation, and their first values. Three kinds of constraint are dualised.

* A commodity uses a set-up only if that is paid. The multipliers divide the set-up's cost, in *fractions*.
* No more is drawn from a *source* than it has. A source is an order, or an arrival of stock that needs no order.
  Its price is its cost plus a *premium*. That is positive if goods are scarce, and negative if some would be left.
* The limits on the stock above the retailers, and those that items share. Each has a price.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from owmr.core import Flags, Floats, Ints
from owmr.engines.buying.parameters import PARAMS
from owmr.engines.buying.paths import Commodities
from owmr.engines.buying.records import DEPOT, STORE, WAREHOUSE, Points, echelons_of, membership

# The kinds of source, in an array [kind, p, t].
ORDER = 0
SUPPLY = 1
# The kinds of set-up: that of one point, and that of all a facility's items.
MINOR = 0
MAJOR = 1


@dataclass
class Setups:
    """The multipliers of the MINOR or the MAJOR set-ups of one echelon.

    Attributes:
        members, owner: [m], the commodities that pass the echelon, and the point or facility whose set-up each needs.
        totals: the matrix that adds up the members of each owner.
        fraction: [m, t], the member's part of the set-up's cost.
        subgradient: [m, t], 1 if the member's path pays its part or else 0, less the fraction that all members pay.
    """

    echelon: int
    kind: int
    members: Ints
    owner: Ints
    totals: sparse.csr_array
    fraction: Floats = field(init=False)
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
    most: Floats
    scale: Floats
    subgradient: Floats = field(init=False)


class StockLimit(NamedTuple):
    """The constraints ``sign * (stock - level) ≤ 0``, by point or else by facility, with their prices."""

    sign: int
    level: Floats
    by_facility: bool
    prices: Prices


class Multipliers:
    """``had[p, t]`` is the stock that has arrived without an order so far.

    Attributes:
        setups: for each echelon and kind of set-up that there is.
        premium: by kind of source, point and period.
        capacity: by period, of the limit on an order's items together.
        stock_limits: those that apply anywhere.
        prices: all of the last three that can move.
    """

    def __init__(self, points: Points, commodities: Commodities, had: Floats) -> None:
        self.setups = _first_setups(points, commodities)
        inner = ~points.is_retailer[:, None]
        # The scale of a point's prices is its cost of holding a unit for a cycle, or that of a point below it.
        scale = points.holding_cost.mean(axis=1) * points.cycle
        for echelon in echelons_of(points)[:WAREHOUSE:-1]:
            np.maximum.at(scale, points.parent[echelon], scale[echelon])
        scale = np.where(scale > 0, scale, scale.max() or 1.0)[:, None]

        # Only a source of limited size can be scarce.
        is_limited = np.stack([np.isfinite(points.limit) & (points.limit > 0) & inner, np.diff(had, prepend=0.0) > 0])
        self.premium = Prices(np.zeros(is_limited.shape), 0.0, np.where(is_limited, np.inf, 0.0), scale)
        is_shared = np.isfinite(points.shared_capacity)
        self.capacity = Prices(np.zeros(len(is_shared)), 0.0, np.where(is_shared, np.inf, 0.0), scale.mean(axis=0))

        def limit(sign: int, level: Floats, applies: Flags, most: Floats | float = np.inf) -> StockLimit:
            by_facility = level is points.shared_most
            own_scale = PARAMS.stock_price_scale * (scale.mean(axis=0) if by_facility else scale)
            prices = Prices(np.zeros(level.shape), 0.0, np.where(applies, most, 0.0), own_scale)
            return StockLimit(sign, np.where(applies, level, 0.0), by_facility, prices)

        limits = [
            limit(1, points.most_stock, inner & np.isfinite(points.most_stock)),
            limit(1, points.shared_most, np.isfinite(points.shared_most)),
            # The sources keep the least stock already, unless a point must order for itself.
            limit(-1, points.least_stock, inner & (points.stock - points.least_stock < had - points.tiny)),
            # A limit that may be broken at a cost has no higher price than that.
            limit(-1, points.safety_stock, inner & (points.safety_stock > points.least_stock), points.shortage_cost),
        ]
        self.stock_limits = [each for each in limits if each.prices.most.any()]
        self.prices = [self.premium, *[self.capacity] * bool(is_shared.any())]
        self.prices += [each.prices for each in self.stock_limits]

    def saved(self) -> list[Floats]:
        """A copy of all the values, for ``restore``."""
        return [each.fraction.copy() for each in self.setups] + [each.value.copy() for each in self.prices]

    def restore(self, saved: list[Floats]) -> None:
        for setups, fraction in zip(self.setups, saved, strict=False):
            setups.fraction = fraction.copy()
        for prices, value in zip(self.prices, saved[len(self.setups) :], strict=True):
            prices.value = value.copy()


def _first_setups(points: Points, commodities: Commodities) -> list[Setups]:
    """Each cost is first divided in proportion to the commodities' needs."""
    supplier = points.parent[commodities.point]
    top = points.parent[supplier]
    need = commodities.need[:, -1:]
    weight = need + PARAMS.least_weight * (need.mean() if need.any() else 1.0) + 0 * commodities.need
    passed = {
        WAREHOUSE: np.where(top >= 0, top, supplier),
        DEPOT: np.where(top >= 0, supplier, -1),
        STORE: commodities.point,
    }
    found = []
    for echelon, point in passed.items():
        members = np.flatnonzero(point >= 0)
        facility = points.facility[point[members]]
        # A store's minor set-up is its commodity's own.
        if len(members) and echelon != STORE:
            found.append(
                Setups(echelon, MINOR, members, point[members], membership(point[members], len(points.parent)))
            )
        if points.joint_cost[facility].any():
            found.append(Setups(echelon, MAJOR, members, facility, membership(facility, len(points.joint_cost))))
    for each in found:
        each.divide(weight[each.members])
    return found
