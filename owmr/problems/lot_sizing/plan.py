"""The plans of a lot-sizing instance."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from owmr.core import Floats, Schedule, Section, fields, plain
from owmr.core.periodic import Ledger
from .check import closing_stock, shortage_of, tolerance_of
from .parsing import items_in
from .tree import Tree

if TYPE_CHECKING:
    import pandas as pd

_NO_DEPOTS: Any = None


@dataclass(frozen=True, eq=False)
class _Quantities(Schedule):
    """The arguments from which ``TreePlan`` can be made.

    Attributes:
        transfers: What each depot receives. It may be left out if there are no depots.
    """

    instance: Any
    transfers: Floats = _NO_DEPOTS


def _decision(name: str) -> Any:
    """An array for users. It is built when it is first read, and from then on the plan is what the arrays say."""

    def build(plan: "TreePlan") -> Floats:
        received = plan._dense(*vars(plan).pop("_kept"))
        first_depot = plan.instance.retailers + 1
        vars(plan).update(orders=received[0], shipments=received[1:first_depot], transfers=received[first_depot:])
        return vars(plan)[name]

    build.__doc__ = f"The array of `{name}`. The class describes its shape.\n\n:meta private:"
    return cached_property(build)


class TreePlan(_Quantities):
    """A plan for N retailers and D depots over T periods. Each quantity stands in the period in which it arrives.

    With K items the shapes below have the axis (K), and otherwise they lack it. An array with that axis is built only
    when it is read. The F = 1 + N + D facilities are the warehouse, the retailers and then the depots.

    Attributes:
        instance: The instance that the plan is for.
        orders: What the warehouse receives, shape ((K), T).
        shipments: What each retailer receives, shape (N, (K), T).
        transfers: What each depot receives, shape (D, (K), T).
    """

    orders = _decision("orders")
    shipments = _decision("shipments")
    transfers = _decision("transfers")

    @classmethod
    def _of(cls, instance: Any, tree: Tree, received: Floats) -> Self:
        plan = object.__new__(cls)
        vars(plan).update(instance=instance, _kept=(tree, received))
        return plan

    @property
    def received(self) -> Floats:
        """What each facility receives: the orders, the shipments and then the transfers, shape (F, (K), T)."""
        return self._dense(*quantities_of(self))

    @property
    def issued(self) -> Floats:
        """What leaves each facility, for demand or for the facilities that it supplies, shape (F, (K), T)."""
        tree, received = quantities_of(self)
        return self._dense(tree, tree.demand + tree.drawn(received))

    @property
    def stock(self) -> Floats:
        """Each facility's closing stock, shape (F, (K), T). It is negative where the plan falls short."""
        return self._dense(quantities_of(self)[0], self._ledger().stock)

    @property
    def shortages(self) -> Floats:
        """The units by which the closing stock is below the safety stock, or else below zero, shape (F, (K), T)."""
        tree, _ = quantities_of(self)
        return self._dense(tree, shortage_of(tree, self._ledger().stock))

    @property
    def tolerance(self) -> Floats:
        """The quantity that counts as a rounding error, shape (F, (K))."""
        tree, _ = quantities_of(self)
        return self._dense(tree, tolerance_of(tree, self._ledger().issued), tolerance_of(tree, 0 * tree.demand).min())

    def item(self, k: int) -> "TreePlan":
        """Takes one item out of a plan that has items.

        Args:
            k: The item, counted from 0.

        Returns:
            A plan for ``instance.item(k)``.

        Raises:
            IndexError: There is no such item.

        Examples:
            >>> import owmr
            >>> owmr.solve(owmr.example("multi-item"), "decentralized").plan.item(0).shipments.shape
            (3, 8)
        """
        alone = self.instance.item(k)
        tree, received = quantities_of(self)
        own = tree.item == k % self.instance.items
        by_facility = np.zeros(alone._tree.demand.shape)
        by_facility[tree.facility[own]] = received[own]
        return alone._plan(alone._tree, by_facility)

    def to_dict(self) -> dict[str, Any]:
        """Gives the decisions in the layout of the JSON files.

        Each facility lists all the items. Only where that would pass the limit on size does it give some by name.

        Returns:
            The "orders", the "shipments" and, with depots, the "transfers". ``owmr.check`` takes them as a plan.

        Examples:
            >>> import owmr
            >>> list(owmr.solve(owmr.example("three-level"), "decentralized").plan.to_dict())
            ['orders', 'shipments', 'transfers']
        """
        instance = self.instance
        return self._by_item(instance.item_names) if instance._is_large else self._named(plain(self.received))

    def to_frame(self) -> "pd.DataFrame":
        """Gives the plan as a table.

        Returns:
            A DataFrame with a row for each facility, item and period: what is received, what is issued, and the closing
            stock. With shortage costs it has the shortage too. Where that would pass the limit on size, it leaves out
            the items that a facility does not handle.

        Examples:
            >>> import owmr
            >>> list(owmr.solve(owmr.example("multi-item"), "decentralized").plan.to_frame())
            ['facility', 'item', 'period', 'received', 'issued', 'stock']
        """
        instance = self.instance
        tree, received = quantities_of(self)
        if not instance._is_large:
            whole = instance._tree_of(np.arange(instance._table.facilities * instance._table.items))
            return instance._plan(whole, widened(tree, received, whole))._ledger().to_frame(instance)
        return self._ledger().to_frame(instance)

    def _data(self) -> dict[str, Any]:
        return self._by_item(range(self.instance.items)) if self.instance.items else self.to_dict()

    def _by_item(self, names: Any) -> dict[str, Any]:
        """As ``to_dict``, but each retailer and depot gives only the items that it receives, under these names."""
        tree, received = quantities_of(self)
        facilities: list[Any] = [plain(received[tree.warehouse]), *({} for _ in tree.joint_cost[1:])]
        for p in np.flatnonzero(received.any(axis=1) & (tree.facility > 0)):
            facilities[tree.facility[p]][names[tree.item[p]]] = received[p].tolist()
        return self._named(facilities)

    def _named(self, facilities: list[Any]) -> dict[str, Any]:
        first_depot = self.instance.retailers + 1
        data = {"orders": facilities[0], "shipments": facilities[1:first_depot]}
        return data | ({"transfers": facilities[first_depot:]} if self.instance._has_depots else {})

    def _dense(self, tree: Tree, values: Floats, fill: float = 0.0) -> Floats:
        """From an array over the tree's points to one by facility and, if there are any, by item."""
        dense = np.full((len(tree.joint_cost), max(self.instance.items, 1), *values.shape[1:]), fill)
        dense[tree.facility, tree.item] = values
        return dense if self.instance.items else dense[:, 0]

    def _ledger(self) -> Ledger:
        tree, received = quantities_of(self)
        issued = tree.demand + tree.drawn(received)
        stock = closing_stock(tree, received, issued)
        rules = self.instance._rules
        return Ledger(
            facility=tree.facility,
            item=tree.item if self.instance.items else None,
            supplier=np.where(tree.parent >= 0, tree.facility[tree.parent], -1),
            lead_time=tree.lead_time,
            initial_stock=tree.initial_stock,
            receipts=tree.receipts,
            received=received,
            issued=issued,
            stock=stock,
            shortage=shortage_of(tree, stock) if "shortage_cost" in rules else None,
            pack_size=tree.pack_size if "pack_size" in rules else None,
        )


def quantities_of(plan: Any) -> tuple[Tree, Floats]:
    """A tree that has all the points which a plan uses, and what they receive [p, t]. Any ``Schedule`` will do."""
    if kept := vars(plan).get("_kept"):
        return kept
    instance = plan.instance
    parts = [plan.orders[None], plan.shipments, *([plan.transfers] if instance.depots else [])]
    received = np.concatenate(parts).reshape(-1, instance.periods)
    tree = _tree_with(instance, np.flatnonzero(received.any(axis=1)))
    return tree, received[tree.key]


def received_at(tree: Tree, plan: Any) -> Floats:
    """[p, t]: what this tree's points receive in a plan. What the plan brings to other points is left out."""
    own, received = quantities_of(plan)
    known = np.isin(own.key, tree.key)
    found = np.zeros(tree.demand.shape)
    found[np.searchsorted(tree.key, own.key[known])] = received[known]
    return found


def widened(tree: Tree, values: Floats, larger: Tree) -> Floats:
    """From an array over a tree's points to one over a tree that has those points and more."""
    wide = np.zeros((len(larger.key), *values.shape[1:]))
    wide[np.searchsorted(larger.key, tree.key)] = values
    return wide


def _tree_with(instance: Any, keys: Any) -> Tree:
    used: Tree = instance._tree
    if not instance.items or np.isin(keys, used.key).all():
        return used
    return instance._tree_of(np.append(used.key, keys))


def read_plan(instance: Any, data: Section) -> TreePlan:
    """Reads a plan in the JSON layout. A negative quantity is read too, so that the check can name it."""
    data.allow("orders", "shipments", "transfers")
    names = instance.names
    first_depot = instance.retailers + 1
    absent: dict[str, Any] = {} if instance.depots else {"default": []}

    def facilities() -> Iterator[tuple[str, Any]]:
        yield f"{data.place}, orders", data.get("orders", lambda value, _: value)
        shipments = data.get("shipments", fields.entries, "retailer", instance.retailers)
        for name, value in zip(names[1:first_depot], shipments, strict=True):
            yield f"{data.place}, shipments to {name}", value
        transfers = data.get("transfers", fields.entries, "depot", instance.depots, **absent)
        for name, value in zip(names[first_depot:], transfers, strict=True):
            yield f"{data.place}, transfers to {name}", value

    item_names = instance.item_names
    # A plan that owmr hands to itself gives its items by number.
    numbers = {name: k for k, item in enumerate(item_names) for name in (k, item)}
    found = {}
    for f, (facility, value) in enumerate(facilities()):
        for k, row in items_in(value, facility, item_names, numbers) if item_names else [(0, value)]:
            place = facility + (f", {item_names[k]}" if item_names else "")
            if (quantities := fields.numbers(row, place, instance.periods, signed=True)).any():
                found[f * instance._table.items + k] = quantities
    tree = _tree_with(instance, np.array(list(found), int))
    received = np.zeros(tree.demand.shape)
    received[np.searchsorted(tree.key, list(found))] = np.reshape(list(found.values()), (-1, instance.periods))
    return instance._plan(tree, received)
