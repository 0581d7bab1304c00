"""The data of the engine. Throughout, p and q are stock points, f is a facility, and t and s are periods from 0."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from owmr.core import Flags, Floats, Ints, shifted

# The echelons, from the top down.
WAREHOUSE = 0
DEPOT = 1
STORE = 2


class Points(NamedTuple):
    """A tree of stock points. The warehouse is facility 0. Firm orders have been taken out, into ``stock``."""

    # [p]. A point at the warehouse has the parent -1.
    parent: Ints
    facility: Ints
    lead_time: Ints
    is_retailer: Flags
    # [p]: the pack size, and the least positive quantity. Each is 0 where there is no such rule.
    pack: Floats
    smallest: Floats
    # [p, t]: the closing stock if the plan neither brings the point anything nor draws on it.
    stock: Floats
    # [p, t]: the hard limits on the closing stock, and on a quantity received. A closed period has the limit 0.
    least_stock: Floats
    most_stock: Floats
    limit: Floats
    # [p, t]. Each unit below the safety stock pays the shortage cost, which is 0 where that is forbidden.
    safety_stock: Floats
    shortage_cost: Floats
    fixed_cost: Floats
    unit_cost: Floats
    holding_cost: Floats
    # [f, t]: the major set-up cost, and the limit on the stock of all items together. [t]: the same for an order.
    joint_cost: Floats
    shared_most: Floats
    shared_capacity: Floats
    # [p]: an estimate of the periods between two quantities received. It only steers the work.
    cycle: Floats
    # A smaller quantity is a rounding error.
    tiny: float


def echelons_of(points: Points) -> list[Ints]:
    """The points of each echelon. That of the depots may have none."""
    is_depot = ~points.is_retailer & (points.parent >= 0)
    return [np.flatnonzero(each) for each in (points.parent < 0, is_depot, points.is_retailer)]


def at_supplier(points: Points, values: Floats, fill: float) -> Floats:
    """[p, t]: the supplier's value in the period in which the goods leave that arrive in t; or else ``fill``."""
    return np.where(points.parent[:, None] >= 0, shifted(values[points.parent], -points.lead_time, fill), fill)


def membership(owner: Ints, owners: int) -> sparse.csr_array:
    """The matrix that adds each row to that of its owner. An owner of -1 is none."""
    owned = np.flatnonzero(owner >= 0)
    return sparse.csr_array((np.ones(len(owned)), (owner[owned], owned)), (owners, len(owner)))
