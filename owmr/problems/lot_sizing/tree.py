"""Stock points that supply each other: what the check, the formulations and our method all work on.

The warehouse's point for an item supplies that item's points at the depots, and at the retailers that have no depot.
The quantity ``received[p, t]`` arrives in period t. It left the supplier's stock ``lead_time[p]`` periods before.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from owmr.core import Flags, Floats, Ints, remaining_total, running_total, shifted
from .points import PointTable, StockPoints


@dataclass(frozen=True)
class Tree(StockPoints):
    """Some of an instance's stock points, with all that supply them. They are sorted by facility and then by item.

    So the warehouse's points come first, then the retailers' and then the depots'.

    Attributes:
        key, facility, item: [p], which point it is.
        parent: [p], the point that supplies it, or -1 at the warehouse.
        warehouse, retailers, depots: the places of each level's points.
        joint_cost, shared_max_stock, shared_capacity: as in ``PointTable``.
        cross_dock: whether the warehouse holds no stock.
    """

    key: Ints
    facility: Ints
    item: Ints
    parent: Ints
    warehouse: slice
    retailers: slice
    depots: slice
    joint_cost: Floats
    shared_max_stock: Floats
    shared_capacity: Floats
    cross_dock: bool

    @classmethod
    def of(cls, table: PointTable, keys: Ints, depot: Ints, *, cross_dock: bool) -> "Tree":
        """The tree of these points. ``depot`` has each retailer's depot from 1, or 0 if the warehouse serves it."""
        retailers = len(depot)
        supplier = np.zeros(table.facilities, int)
        supplier[1 : retailers + 1] = np.where(depot > 0, retailers + depot, 0)

        def parents_of(keys: Ints) -> Ints:
            return supplier[keys // table.items] * table.items + keys % table.items

        keys = np.unique(np.concatenate([keys, parents_of(keys), parents_of(parents_of(keys))]))
        facility, item = np.divmod(keys, table.items)
        first_retailer, first_depot = np.searchsorted(facility, [1, retailers + 1]).tolist()
        return cls(
            **table.rows.columns(table.rows_for(keys)),
            key=keys,
            facility=facility,
            item=item,
            parent=np.where(facility > 0, np.searchsorted(keys, parents_of(keys)), -1),
            warehouse=slice(0, first_retailer),
            retailers=slice(first_retailer, first_depot),
            depots=slice(first_depot, len(keys)),
            joint_cost=table.joint_cost,
            shared_max_stock=table.shared_max_stock,
            shared_capacity=table.shared_capacity,
            cross_dock=cross_dock,
        )

    @property
    def periods(self) -> int:
        return self.demand.shape[1]

    @property
    def levels(self) -> list[slice]:
        """The levels that have any points, from the warehouse down."""
        return [level for level in (self.warehouse, self.depots, self.retailers) if level.stop > level.start]

    @cached_property
    def is_inner(self) -> Flags:
        """[p]: whether the point is at the warehouse or at a depot."""
        flags = np.ones(len(self.key), bool)
        flags[self.retailers] = False
        return flags

    @cached_property
    def may_backorder(self) -> Flags:
        """[p]: whether the point's stock may be negative, as that of a retailer with a shortage cost may."""
        return self.may_fall_short & ~self.is_inner

    @cached_property
    def own_stock(self) -> Floats:
        """[p, t]: what the point has had without the plan, which is its initial stock and its receipts so far."""
        return self.initial_stock[:, None] + np.cumsum(self.receipts, axis=1)

    def drawn(self, received: Floats) -> Floats:
        """[p, t]: what the points below take out of the point's stock, if they receive these quantities."""
        return self._children @ shifted(received, self.lead_time)

    def by_facility(self, values: Floats) -> Floats:
        """Adds up ``values[p, t]`` to [f, t]."""
        return self._members @ values

    @cached_property
    def _children(self) -> sparse.csr_array:
        return _incidence(self.parent, len(self.key))

    @cached_property
    def _members(self) -> sparse.csr_array:
        return _incidence(self.facility, len(self.joint_cost))

    def inherited(self, values: Floats) -> Floats:
        """[p]: the sum of ``values[p]`` over the points above each point."""
        above = np.zeros(len(values))
        for level in self.levels[1:]:
            above[level] = (above + values)[self.parent[level]]
        return above

    def upwards_total(self, values: Floats) -> Floats:
        """[p, t]: the point's values plus those of the points below it, by the period in which their goods leave."""
        total = np.array(values, float)
        for level in self.levels[:0:-1]:
            np.add.at(total, self.parent[level], shifted(total[level], self.lead_time[level]))
        return total

    # Stock that no demand needs, and that must stay somewhere until the horizon ends

    @cached_property
    def keeping_cost(self) -> Floats:
        """[p, t]: the cost of holding a unit at the point from period t to the end."""
        return remaining_total(self.holding_cost)

    @cached_property
    def leftover_cost(self) -> Floats:
        """[p, t]: the least cost of a unit that the point has in period t, if it may be sent down. Set-ups aside."""
        cost = np.array(self.keeping_cost)
        held = running_total(self.holding_cost)[:, :-1]
        for level in self.levels[::-1]:
            # The unit may wait at the point before it is sent on.
            cost[level] = np.minimum.accumulate((cost[level] + held[level])[:, ::-1], axis=1)[:, ::-1] - held[level]
            if level != self.warehouse:
                np.minimum.at(cost, self.parent[level], self.sending_cost(cost, level))
        return cost

    def sending_cost(self, cost_there: Floats, level: slice) -> Floats:
        """For this level's points, by the period of sending: their unit cost, and ``cost_there[p, t]`` on arrival."""
        return shifted(self.unit_cost[level] + cost_there[level], self.lead_time[level], np.inf)


def _incidence(owner: Ints, owners: int) -> sparse.csr_array:
    """The matrix that adds each point's row to that of its owner. An owner of -1 is none."""
    owned = np.flatnonzero(owner >= 0)
    begins = np.searchsorted(np.sort(owner[owned]), np.arange(owners + 1))
    columns = owned[np.argsort(owner[owned], kind="stable")]
    return sparse.csr_array((np.ones(len(owned)), columns, begins), (owners, len(owner)))
