"""What the decomposition needs to know of a problem. Periods and retailers count from 0 here."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from owmr.core import Floats, Ints, PeriodicInstance, running_total

# Retailers × periods²: the stored path costs take 8 bytes each, and the arcs up to 20 more.
MOST_CELLS = 100_000_000


def fits(instance: PeriodicInstance) -> str | None:
    cells = instance.retailers * instance.periods**2
    return f"retailers × periods² is {cells:,}, above its limit of {MOST_CELLS:,}" if cells > MOST_CELLS else None


@dataclass(frozen=True)
class Networks:
    """A network for each retailer, whose paths are its plans and whose arcs are its deliveries.

    Arcs are sorted by retailer and then period, periods rise along every path, and ``tail < head``. A path pays
    ``start[retailer, node]`` where it begins and ``finish[retailer, node]`` where it ends; either may be infinite.
    An arc pays its ``cost``, the ``visit_cost[retailer, period]``, and its ``quantity`` at the rate of a source.
    """

    retailer: Ints
    period: Ints
    tail: Ints
    head: Ints
    quantity: Floats
    cost: Floats
    visit_cost: Floats
    start: Floats
    finish: Floats


@dataclass(frozen=True)
class Sources:
    """The warehouse's possible orders, in order of time. Each serves deliveries from ``first`` through ``last``."""

    fixed_cost: Floats
    rate: Floats
    first: Ints
    last: Ints

    @classmethod
    def of_warehouse(cls, instance: PeriodicInstance, *, cross_dock: bool = False) -> "Sources":
        """An order a period. Its rate leaves out ``holding_until`` the delivery, which the arcs must pay."""
        period = np.arange(instance.periods)
        rate = instance.unit_cost[0] - holding_until(instance)[:-1]
        return cls(instance.fixed_cost[0], rate, period, period if cross_dock else np.full_like(period, period[-1]))


def holding_until(instance: PeriodicInstance) -> Floats:
    """The warehouse's cost of holding a unit from the start until each period, and last until the end."""
    return running_total(instance.holding_cost[0])


@dataclass(frozen=True)
class Stock:
    """The warehouse's initial stock: a source of limited size. The other sources must be ``of_warehouse``."""

    amount: float
    # For each unit that is never shipped.
    leftover_cost: float
    # Given where a retailer may take any quantity, so that sharing out the stock can mix its paths. It builds the
    # networks with every arc: one that a whole path never needs may be needed in a mix.
    mixable: Callable[[], Networks] | None = None
    # By retailer and period, for each unit shipped beyond all demand; given where that can pay.
    surplus_cost: Floats | None = None

    @property
    def least_price(self) -> float:
        """Below this price it would pay to discard stock, and the bound would not hold."""
        return -min(self.leftover_cost, np.inf if self.surplus_cost is None else float(self.surplus_cost.min()))
