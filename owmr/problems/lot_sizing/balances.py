"""The stock balances of a tree of stock points, and its limits: what both of its formulations are built on.

In the models a stock point is r, and periods run from 1.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from owmr.core import Flags, Floats, Ints
from owmr.mip import Model, Variables, grid
from .netting import Netted
from .tree import Tree


class TreeModel(Model):
    """A model whose variables are indexed by stock point, and named by facility i and, with items, by item j."""

    def __init__(self, netted: Netted, *, has_items: bool) -> None:
        super().__init__(netted.floor_cost)
        self.netted = netted
        self.tree = netted.tree
        self._names = {"i": self.tree.facility} | ({"j": self.tree.item + 1} if has_items else {})

    def cells(self, chosen: Flags | bool = True) -> tuple[Ints, Ints]:
        """Each point r and period t that is ``chosen``, by [r, t] or by [r, 1]."""
        r, t = grid(range(len(self.tree.key)), range(1, self.tree.periods + 1))
        kept = np.broadcast_to(chosen, self.tree.demand.shape).ravel()
        return r[kept], t[kept]

    def named_by(self, points: Ints) -> dict[str, Ints]:
        return {name: index[points] for name, index in self._names.items()}

    def by_point(self, name: str, r: Ints, t: Ints, **traits: Any) -> Variables:
        """Adds a variable for each point r and period t."""
        return replace(self.add_variables(name, **self.named_by(r), t=t, **traits), index={"r": r, "t": t})

    def add_balances(self, Q: Variables, I: Variables) -> None:
        """At the points that have a net stock I[r,t]: its balance, given what all the points receive, Q[r,t]."""
        tree = self.tree
        change = self.netted.supply - self.netted.need
        leaving = drawn(tree, Q)
        for name, level in [("warehouse", tree.warehouse), ("depot", tree.depots), ("retailer", tree.retailers)]:
            r, t = self.cells(np.isin(np.arange(len(change)), I.r[(level.start <= I.r) & (I.r < level.stop)])[:, None])
            if len(r):
                self.add(f"{name}_balance", I[r, t - 1] + Q[r, t] + change[r, t - 1] == leaving[r, t] + I[r, t])

    def add_net_stock(self, chosen: Flags | bool = True, least: Floats | float = 0.0, **traits: Any) -> Variables:
        """Adds the net stock I[r,t] of the ``chosen`` points. It is at least ``least[r, t]``, but for backorders."""
        netted = self.netted
        r, t = self.cells(chosen)
        lowest = np.where(self.tree.may_backorder[:, None], np.cumsum(netted.supply - netted.need, axis=1), least)
        return self.by_point("I", r, t, lower=lowest[r, t - 1], upper=netted.room[r, t - 1], **traits)

    def add_shortages(self, behind: Variables) -> Variables:
        """Charges for shortages, where ``behind[r,t]`` is at least minus the net stock. Returns the backorders B[r,t].

        The model charges holding on the net stock, even where the closing stock is negative. B takes that back.
        """
        tree = self.tree
        floor = self.netted.floor
        r, t = self.cells(tree.may_fall_short[:, None])
        short = self.by_point("short", r, t, cost=tree.shortage_cost[r, t - 1])
        self.add("shortage", short.each() >= behind[r, t] + (tree.safety_stock - floor)[r, t - 1])
        r, t = self.cells(tree.may_backorder[:, None])
        B = self.by_point("B", r, t, cost=tree.holding_cost[r, t - 1])
        self.add("backorders", B.each() >= behind[r, t] - floor[r, t - 1])
        return B

    def add_lot_sizes(self, Q: Variables, y: Variables) -> None:
        """The packs, minimum orders and firm orders. N[r,t] counts the packs, and y[r,t] are the set-ups."""
        tree = self.tree
        is_free = np.isnan(tree.firm)
        r, t = self.cells(is_free & ~np.isnan(tree.pack_size)[:, None])
        N = self.by_point("N", r, t, integer=True)
        self.add("pack_size", Q[r, t] == tree.pack_size[r] * N.each())
        r, t = self.cells(is_free & (tree.smallest_lot > 0)[:, None])
        self.add("min_order", Q[r, t] >= tree.smallest_lot[r] * y[r, t])
        r, t = self.cells(~is_free)
        self.add("firm", Q[r, t] == tree.firm[r, t - 1])

    def add_shared_limits(self, Q: Variables, I: Variables) -> None:
        """The limits on the sum over a facility's items. I[r,t] is the net stock, plus any backorders."""
        tree = self.tree
        i, t = np.nonzero(np.isfinite(tree.shared_max_stock))
        if len(i):
            held = replace(I, index={"i": tree.facility[I.r], "t": I.t})
            self.add("max_stock", held[i, t + 1] <= self.netted.shared_room[i, t])
        (t,) = np.nonzero(np.isfinite(tree.shared_capacity))
        if len(t):
            self.add("production_capacity", Q.where(tree.parent[Q.r] < 0).sum(t=t + 1) <= tree.shared_capacity[t])

    def reader(self, Q: Variables) -> Callable[[Floats], Floats]:
        """From a solution to the quantities [p, t]."""
        return lambda values: Q.table(values, r=range(len(self.tree.key)), t=range(1, self.tree.periods + 1))


def drawn(tree: Tree, Q: Variables) -> Variables:
    """What the points r receive in t, by the point r that supplies them and the period t in which it leaves."""
    Q = Q.where((tree.parent[Q.r] >= 0) & (Q.t > tree.lead_time[Q.r]))
    return replace(Q, index=Q.index | {"r": tree.parent[Q.r], "t": Q.t - tree.lead_time[Q.r]})


def together(*parts: Variables) -> Variables:
    """Families with the same indices, as one."""
    index = {name: np.concatenate([each.index[name] for each in parts]) for name in parts[0].index}
    return Variables(
        index, *(np.concatenate([getattr(each, name) for each in parts]) for name in ("columns", "weights"))
    )
