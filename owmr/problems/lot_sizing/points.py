"""The data of stock points, and the table in which an instance keeps them.

A *stock point* is one item at one facility, or the facility itself if there are no items. Most stores sell few of all
the items, so the table has a row for each distinct description of a point, and not for each facility and item.
"""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from owmr.core import ROUNDING, Flags, Floats, Ints


@dataclass(frozen=True)
class StockPoints:
    """The fields of some stock points p. The last four are [p], and the others are [p, t].

    An absent limit or ``shortage_cost`` is infinite, and an absent ``firm`` or ``pack_size`` is NaN.
    """

    demand: Floats
    fixed_cost: Floats
    unit_cost: Floats
    holding_cost: Floats
    receipts: Floats
    safety_stock: Floats
    max_stock: Floats
    production_capacity: Floats
    shortage_cost: Floats
    firm: Floats
    initial_stock: Floats
    lead_time: Ints
    pack_size: Floats
    min_order: Floats

    def columns(self, rows: Ints | slice = slice(None)) -> dict[str, Any]:
        """Each field by its name, for these rows."""
        return {field.name: rows_of(getattr(self, field.name), rows) for field in fields(StockPoints)}

    @property
    def has_goods(self) -> Flags:
        """[p]: whether the point has any demand, stock or firm orders of its own."""
        has_firm_orders = np.any(self.firm > 0, axis=1)
        return (
            (self.initial_stock != 0)
            | has_firm_orders
            | np.any(self.demand + self.receipts + self.safety_stock, axis=1)
        )

    @property
    def may_fall_short(self) -> Flags:
        """[p]: whether the point has a shortage cost."""
        return np.isfinite(self.shortage_cost[:, 0])

    @property
    def firm_quantity(self) -> Floats:
        """[p, t]: the firm orders, with zeros where there is none."""
        return np.nan_to_num(self.firm)

    @property
    def smallest_lot(self) -> Floats:
        """[p]: the least positive quantity that the point's pack size and minimum order allow; or 0 without either."""
        in_packs = self.pack_size * np.maximum(np.ceil(self.min_order / self.pack_size * (1 - ROUNDING)), 1)
        return np.where(np.isnan(in_packs), self.min_order, in_packs)


def rows_of(values: Any, rows: Ints | slice) -> Any:
    """``values[rows]``. A field that nobody gives is one row that is repeated in no memory, and stays so."""
    if values.strides[0] or isinstance(rows, slice):
        return values[rows]
    return np.broadcast_to(values[:1], (len(rows), *values.shape[1:]))


@dataclass(frozen=True)
class PointTable:
    """All the stock points of an instance. A point's *key* is its facility times ``items``, plus its item.

    Attributes:
        rows: the descriptions. Row f describes each item at facility f that is not ``listed``.
        listed: the keys of the points that have a description of their own, in rising order.
        listed_row: for each of those, its row.
        items: the number of items, which is 1 if the instance has no axis for them.
        joint_cost, shared_max_stock: [f, t], the fixed cost and the limit of all a facility's items together.
        shared_capacity: [t], the limit on an order's items together.
    """

    rows: StockPoints
    listed: Ints
    listed_row: Ints
    items: int
    joint_cost: Floats
    shared_max_stock: Floats
    shared_capacity: Floats

    @property
    def facilities(self) -> int:
        return len(self.joint_cost)

    def rows_for(self, keys: Ints) -> Ints:
        """The row that describes each of these points."""
        if not len(self.listed):
            return keys // self.items
        place = np.minimum(np.searchsorted(self.listed, keys), len(self.listed) - 1)
        return np.where(self.listed[place] == keys, self.listed_row[place], keys // self.items)

    def keys_at(self, facilities: Ints, items: Ints | None = None) -> Ints:
        """The keys of these items, by default all, at each of these facilities."""
        return np.ravel(facilities[:, None] * self.items + (np.arange(self.items) if items is None else items))

    @cached_property
    def stocked(self) -> Ints:
        """The keys of the points that have any demand, stock or firm orders of their own."""
        has_goods = self.rows.has_goods
        unlisted = np.setdiff1d(self.keys_at(np.flatnonzero(has_goods[: self.facilities])), self.listed)
        return np.union1d(self.listed[has_goods[self.listed_row]], unlisted)

    def dense(self, name: str) -> Floats:
        """One field of all the points, by facility and item."""
        values = rows_of(getattr(self.rows, name), self.rows_for(np.arange(self.facilities * self.items)))
        return values.reshape(self.facilities, self.items, *values.shape[1:])
