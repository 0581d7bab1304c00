"""The truckload instance, and the assumptions under which its plans have structure."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from owmr.core import POSITIVE, At, Field, Flags, Floats, Ints, PeriodicInstance, Schedule
from owmr.core.periodic import FIXED_COST, Costs, by_echelon

TRUCK_COST = replace(FIXED_COST, about="Paid for each truck, full or not.")
TRUCK_CAPACITY = Field(
    "truck_capacity", At.TOP, POSITIVE, "goods", "What one truck carries.", slider="vehicle capacity"
)


class Truckload(PeriodicInstance):
    """Lot sizing with a cost for each truck on every link, as in Jin and Muriel (2008).

    There are N retailers and T periods. Where an array has N + 1 rows, row 0 is the warehouse's.

    Attributes:
        demand: What each retailer must meet in each period, shape (N, T).
        fixed_cost: The cost of each truck that a facility receives, full or not, shape (N + 1, T).
        unit_cost: The cost of each unit received, shape (N + 1, T).
        holding_cost: The cost of each unit of closing stock, shape (N + 1, T).
        initial_stock: The stock before the first period, shape (N + 1,).
        truck_capacity: What one truck carries.
    """

    problem: ClassVar[str] = "truckload"
    _fields = (*(TRUCK_COST if each is FIXED_COST else each for each in PeriodicInstance._fields), TRUCK_CAPACITY)

    truck_capacity: float

    def _order_costs(self, plan: Schedule) -> Costs:
        return by_echelon("trucks", self.fixed_cost * trucks_of(plan))


def trucks_of(plan: Schedule) -> Ints:
    """The trucks that each facility receives in each period."""
    assert isinstance(plan.instance, Truckload)
    capacity = plan.instance.truck_capacity
    received = plan.received
    rounding = np.maximum(plan.tolerance[:, None], 2e-9 * capacity)
    return np.maximum(np.ceil((received - rounding) / capacity), received > 0)


def _waiting_never_costs(instance: Truckload, holding: Floats) -> Flags:
    """By facility: whether a later truck, and a later unit, is never dearer (Lippman's monotone costs)."""
    later_unit = np.pad(instance.unit_cost[:, 1:], ((0, 0), (0, 1)))
    margin = instance.unit_cost + holding - later_unit
    return np.all(np.diff(instance.fixed_cost) <= 0, axis=1) & np.all(margin >= -1e-12 * later_unit, axis=1)


def _obstacle(instance: Truckload, fit: Flags, extra: str = "") -> str | None:
    if fit.all():
        return None
    name = instance.names[int(np.argmin(fit))]
    return f"it assumes that receiving later never costs more{extra}, which fails at {name}"


def own_costs_monotone(instance: Truckload) -> str | None:
    """Why some facility's own costs are not monotone, or None. The program of section 3 is exact for monotone costs."""
    return _obstacle(instance, _waiting_never_costs(instance, instance.holding_cost))


def retailers_follow_paths(instance: Truckload) -> str | None:
    """Why the retailers' costs are not monotone with holding costs net of the warehouse's, or None.

    If they are, Properties 2.5 and 2.6 hold at the retailers, whatever the warehouse's trucks cost.
    """
    fit = _waiting_never_costs(instance, instance.holding_cost - instance.holding_cost[0])
    fit[0] = True
    return _obstacle(instance, fit, " and that the warehouse holds no more dearly than a retailer")
