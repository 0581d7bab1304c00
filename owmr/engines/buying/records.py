"""The data of the engine. Throughout, p and q are stock points, f is a facility, and t and s are periods from 0."""

from typing import NamedTuple

from owmr.core import Flags, Floats, Ints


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
