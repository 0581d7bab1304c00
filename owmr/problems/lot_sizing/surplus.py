"""Which unused stock points a search must know, because surplus stock may best end there.

An unused point has no demand and no stock, and supplies no point that has. Ordering goods for it can only add cost. So
it receives nothing but *surplus*: goods that no demand needs, from a supply or a minimum order above it, say. It is an
*outlet* if that can help, in one of two ways. Holding a unit there to the end may be cheaper than keeping it at the
supplier, set-ups aside. Or the supplier may have a limit on its stock. At any other unused point, a plan that leaves
the goods with the supplier is feasible too, and costs no more.
"""

from collections.abc import Callable

import numpy as np

from owmr.core import ROUNDING, Flags, Floats, Ints, remaining_total, shifted
from owmr.mip import limit_size
from .netting import Netted
from .points import PointTable
from .tree import Tree

# The items are looked at in sets of about so many facilities times items times periods.
_CELLS_AT_ONCE = 1_000_000


def with_outlets(table: PointTable, used: Netted, tree_of: Callable[[Ints], Tree], *, every: bool) -> Tree:
    """The tree of the ``used`` points with ``every`` outlet, or only with each supplier's cheapest in each period.

    The cheapest suffice for a bound that leaves out the set-ups of surplus. ``tree_of`` builds a tree from keys.
    """
    tree = used.tree
    items = np.unique(tree.item[used.may_have_surplus])
    if not len(items) or len(tree.key) == table.facilities * table.items:
        return tree
    facilities = _possible_hosts(table, tree_of)
    sets = 1 + len(items) * len(facilities) * tree.periods // _CELLS_AT_ONCE
    outlets = [np.zeros(0, int)]
    for some in np.array_split(items, min(sets, len(items))):
        keys = np.append(table.keys_at(facilities, some), tree.key[np.isin(tree.item, some)])
        outlets.append(np.setdiff1d(_outlets(Netted.of(tree_of(keys)), every=every), tree.key))
        limit_size(sum(map(len, outlets)) * tree.periods)
    return tree_of(np.concatenate([tree.key, *outlets])) if any(map(len, outlets)) else tree


def _possible_hosts(table: PointTable, tree_of: Callable[[Ints], Tree]) -> Ints:
    """The facilities that may have an outlet. This test is by facility and not by item, and clears most retailers."""
    one_item = tree_of(np.arange(table.facilities) * table.items)
    rows = table.rows
    # Each facility with each row that describes one of its points.
    lists_all = np.bincount(table.listed // table.items, minlength=table.facilities) == table.items
    unlisting = np.flatnonzero(~lists_all)
    pairs = np.append(table.listed // table.items, unlisting) * len(rows.demand) + np.append(
        table.listed_row, unlisting
    )
    facility, row = np.divmod(np.unique(pairs), len(rows.demand))

    keeping_cost = remaining_total(rows.holding_cost)
    dearest = np.zeros(one_item.demand.shape)
    np.maximum.at(dearest, facility, np.where(np.isfinite(rows.max_stock[row]), np.inf, keeping_cost[row]))
    dearest[np.isfinite(table.shared_max_stock[:, 0])] = np.inf
    dearest[0] = np.inf if one_item.cross_dock else dearest[0]

    is_idle = ~rows.has_goods[row]
    facility = facility[is_idle]
    row = row[is_idle]
    sending_cost = shifted(rows.unit_cost[row] + keeping_cost[row], rows.lead_time[row], np.inf)
    may_help = np.any(sending_cost < dearest[one_item.parent[facility]], axis=1)
    return np.union1d(facility[may_help], np.flatnonzero(one_item.is_inner))


def _outlets(netted: Netted, *, every: bool) -> Ints:
    """The keys of the tree's points that surplus may pass or reach."""
    tree = netted.tree
    has_surplus = netted.may_have_surplus.copy()
    helps = np.zeros(len(has_surplus), bool)
    for level in tree.levels[1:]:
        parent = tree.parent[level]
        cost = tree.sending_cost(tree.leftover_cost, level)
        pays = cost < tree.keeping_cost[parent] * (1 - ROUNDING)
        wanted = pays | (netted.has_storage_limit[parent, None] & np.isfinite(cost))
        if not every:
            wanted &= _is_first_cheapest(cost, parent)
        helps[level] = has_surplus[parent] & wanted.any(axis=1)
        has_surplus[level] |= helps[level]
    return tree.key[helps]


def _is_first_cheapest(cost: Floats, parent: Ints) -> Flags:
    """Shaped like ``cost``: whether the row is the cheapest of its parent's in the column. The first wins a tie."""
    found = np.zeros(cost.shape, bool)
    for t in range(cost.shape[1]):
        by_cost = np.lexsort((cost[:, t], parent))
        found[by_cost[np.unique(parent[by_cost], return_index=True)[1]], t] = True
    return found
