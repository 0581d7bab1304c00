"""What the decomposition needs to know of a problem. Periods and commodities count from 0 here.

A commodity is a retailer, or one item of a retailer. Its goods come from a *source*, which is an order of the
warehouse, and may pass a *gate* on their way: a receipt at a depot, or a delivery that a store's items share.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from owmr.core import Flags, Floats, Ints, PeriodicInstance, running_total

# Each takes some 100 bytes in all.
MOST_ARCS = 25_000_000


@dataclass(frozen=True)
class Networks:
    """A network for each commodity, whose paths are its plans and whose arcs are its deliveries.

    Arcs are sorted by commodity and then period, periods rise along every path, and ``tail < head``. A path pays
    ``start[commodity, node]`` where it begins and ``finish[commodity, node]`` where it ends; either may be infinite.
    On reaching a node it has received ``level[commodity, node]``. An arc pays its ``cost``, the
    ``visit_cost[commodity, period]``, and its quantity at the rate of a source.
    """

    commodity: Ints
    period: Ints
    tail: Ints
    head: Ints
    cost: Floats
    level: Floats
    visit_cost: Floats
    start: Floats
    finish: Floats

    @property
    def quantity(self) -> Floats:
        return self.level[self.commodity, self.head] - self.level[self.commodity, self.tail]

    def followed_by(self, other: "Networks") -> "Networks":
        """With the other's commodities after these."""
        nodes, pair = (
            max(self.level.shape[1], other.level.shape[1]),
            (self, replace(other, commodity=other.commodity + len(self.level))),
        )
        arcs = [
            np.concatenate([getattr(each, name) for each in pair])
            for name in ("commodity", "period", "tail", "head", "cost")
        ]
        level, start, finish = (
            np.vstack(
                [
                    np.pad(getattr(each, name), ((0, 0), (0, nodes - each.level.shape[1])), constant_values=fill)
                    for each in pair
                ]
            )
            for name, fill in [("level", 0.0), ("start", np.inf), ("finish", np.inf)]
        )
        return Networks(*arcs, level, np.vstack([self.visit_cost, other.visit_cost]), start, finish)  # type: ignore[call-arg]


@dataclass(frozen=True)
class Stock:
    """Initial stock: a source of limited size. Where the sources have groups, each number is one for each."""

    amount: Floats | float
    # For each unit that is never shipped.
    leftover_cost: Floats | float
    # The least that it or the orders must have supplied through each period.
    needed: Floats
    # Given where a retailer may gain by taking goods early, so that sharing out the stock can mix its paths. It builds
    # the networks with every arc: one that a whole path never needs may be needed in a mix.
    mixable: Callable[[], Networks] | None = None
    # By commodity and period, for each unit shipped beyond all demand; given where that can pay.
    surplus_cost: Floats | None = None
    # How the amount arrives by period, if not all at the start. None of it comes later than the first order can.
    arriving: Floats | None = None


@dataclass(frozen=True)
class Sources:
    """Possible orders, in order of time. Each serves from period ``first`` through ``last``.

    With ``group``, a number for each commodity, the costs and limits have a column for each group. An order for any
    group then pays ``joint_cost`` too.
    """

    fixed_cost: Floats
    rate: Floats
    first: Ints
    last: Ints
    stock: Stock | None = None
    limit: Floats | float = np.inf
    group: Ints | None = None
    joint_cost: Floats | None = None
    # Whatever the plan, so many orders are placed through each period, of those that ``counts`` marks or of all.
    fewest: Ints | None = None
    counts: Flags | None = None
    # The periods for which a good order lasts, as a guess.
    cycle: float = np.inf
    # Guesses: the part of each set-up cost that a counter bears, and the price of each limit.
    forced: float = 0.0
    price: Floats | float = 0.0

    @classmethod
    def of_warehouse(
        cls, instance: PeriodicInstance, stock: Stock | None = None, *, cross_dock: bool = False
    ) -> "Sources":
        """An order a period. Its rate leaves out ``holding_until`` the delivery, which the arcs must pay."""
        period, fixed = np.arange(instance.periods), instance.fixed_cost[0]
        rate, last = instance.unit_cost[0] - holding_until(instance)[:-1], np.full_like(period, period[-1])
        cycle = economic_interval(fixed, instance.holding_cost[0] * instance.demand.sum(axis=0))
        fewest = None if stock is None else (stock.needed > stock.amount * (1 + 1e-9)).astype(int)
        return cls(fixed, rate, period, period if cross_dock else last, stock, fewest=fewest, cycle=cycle)


def holding_until(instance: PeriodicInstance) -> Floats:
    """The warehouse's cost of holding a unit from the start until each period, and last until the end."""
    return running_total(instance.holding_cost[0])


def economic_interval(fixed_cost: Floats, holding_cost: Floats) -> float:
    """``holding_cost`` is that of one period's demand."""
    return float(np.sqrt(2 * np.mean(fixed_cost) / holding)) if (holding := np.mean(holding_cost)) > 0 else np.inf
