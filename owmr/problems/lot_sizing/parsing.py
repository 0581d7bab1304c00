"""From the JSON layout or from arrays to the table of stock points, and back to JSON."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from owmr.core import At, Field, Floats, Ints, Section, fields
from owmr.core.schema import EACH_PERIOD
from owmr.errors import InputError, unknown
from .declarations import FIELDS, ITEM_DEFAULTS, POINT_FIELDS, SHARED, default_key
from .points import PointTable, StockPoints

_GOODS = ("demand", "initial_stock", "receipts", "safety_stock", "firm")


def keys_at(declared: Sequence[Field], facility: int, retailers: int) -> list[str]:
    """The names of those fields that this facility may have. A depot may have what both other kinds may."""
    place = At.WAREHOUSE if facility == 0 else At.RETAILERS if facility <= retailers else At.FACILITIES
    return [field.name for field in declared if place in field.at]


def read_depots(retailers: list[Section], depots: list[Section], names: Sequence[str]) -> Ints:
    """Each retailer's depot from 1, or 0. ``names`` are the depots'."""
    for depot in depots:
        depot.allow("name", *keys_at(FIELDS, 1, 0), declared=True)

    def number(value: Any, place: str) -> int:
        if value is None:
            return 0
        if not isinstance(value, str) and names:
            return fields.whole_number(value, place, least=1, most=len(names))
        if value not in names:
            raise unknown("depot", value, names, place)
        return names.index(value) + 1

    return np.array([each.get("depot", number, default=None) or 0 for each in retailers])


def read_without_items(facilities: list[Section], retailers: int) -> PointTable:
    """The table of an instance in which each facility is one stock point."""
    for facility in facilities:
        for key in (field.name for field in ITEM_DEFAULTS if field.name in facility.data):
            raise InputError(f"{facility.place}, {key}: there are no items; give {key.removeprefix('item_')}")
    periods = _count_periods(facilities[1])
    for retailer in facilities[1 : retailers + 1]:
        retailer.get("demand", lambda *_: None)
    fields.limit_cells(len(facilities) - 1, periods)
    rows = {field.name: _column(field, field.name, facilities, periods) for field in POINT_FIELDS}
    return table_without_items(StockPoints(**rows))


def table_without_items(rows: StockPoints) -> PointTable:
    nothing = np.zeros(0, int)
    unlimited = np.broadcast_to(np.inf, rows.demand.shape)
    return PointTable(rows, nothing, nothing, 1, np.broadcast_to(0.0, rows.demand.shape), unlimited, unlimited[0])


def table_from_arrays(arrays: dict[str, Any]) -> PointTable:
    """The table for the arrays that ``LotSizing`` describes, by their names. A rule's array may be None."""
    demand = arrays["demand"]
    facilities, periods = arrays["fixed_cost"].shape
    has_items = demand.ndim == 3
    items = demand.shape[1] if has_items else 1

    def by_point(field: Field, values: Floats | None, count: int) -> Floats:
        shape = (facilities, count, periods) if _is_series(field) else (facilities, count)
        if values is None or not field.is_given_in(values):
            return np.broadcast_to(_default(field), (facilities * count, *shape[2:]))
        whole = np.full(shape, _default(field))
        having = {At.RETAILERS: slice(1, len(demand) + 1), At.WAREHOUSE: slice(1)}.get(field.at, slice(None))
        whole[having] = np.reshape(values, whole[having].shape)
        return whole.reshape(-1, *shape[2:])

    if not has_items:
        return table_without_items(StockPoints(**{f.name: by_point(f, arrays[f.name], 1) for f in POINT_FIELDS}))
    columns = {
        field.name: np.concatenate([by_point(field, None, 1), by_point(field, arrays[default_key(field.name)], items)])
        for field in POINT_FIELDS
    }
    shared = [by_point(field, arrays[field.name], 1) for field in POINT_FIELDS if field.name in SHARED]
    keys = np.arange(facilities * items)
    return PointTable(StockPoints(**columns), keys, facilities + keys, items, shared[0], shared[1], shared[2][0])


def count_items(top: Section, facilities: list[Section]) -> int:
    """The number of items, or 0 if the instance has no axis for them."""
    having = [each for each in (*facilities[1:], facilities[0]) if "items" in each.data]
    for facility in (each for each in having if not isinstance(each.data["items"], Mapping)):
        if count := len(facility.get("items", fields.entries, "item")):
            return count
        raise InputError(f"{facility.place}, items: the list is empty; give at least one item")
    if having and not top.get("item_names", fields.entries, "item", default=None):
        raise InputError(f"{having[0].place}, items: these are given by name, so the instance needs 'item_names'")
    return len(top.get("item_names", fields.entries, "item", default=()))


def items_in(value: Any, place: str, names: Sequence[str], numbers: Mapping[Any, int]) -> list[tuple[int, Any]]:
    """Each item that is given, counted from 0, with its value. ``numbers`` has the items by their names.

    A list has a value for every item. An object has one for some, by their names.
    """
    if not isinstance(value, Mapping):
        return list(enumerate(fields.entries(value, place, "item", len(names))))
    for name in (name for name in value if name not in numbers):
        raise unknown("item", name, names, place)
    return sorted(((numbers[name], each) for name, each in value.items()), key=lambda pair: pair[0])


def read_with_items(facilities: list[Section], retailers: int, names: Sequence[str], *, named: bool) -> PointTable:
    """The table of an instance with these items. If they are ``named``, messages give the names."""
    numbers = {name: k for k, name in enumerate(names)}
    places = [f", item {k + 1}" + f" ({name})" * named for k, name in enumerate(names)]
    # The sections that need a row of their own, and the facility of each.
    entries: list[Section] = []
    owners: list[int] = []
    idle_rows: dict[tuple[str, str], int] = {}
    rows_of_objects: dict[str, dict[int, int]] = {}
    # Each listed point's key and row, in turn.
    listed: list[int] = []
    for f, facility in enumerate(facilities):
        allowed = keys_at(POINT_FIELDS, f, retailers)
        needs_demand = "demand" in allowed and "demand" not in facility.data
        defaults = repr([allowed, *(_as_plain(facility.data.get(default_key(key))) for key in allowed)])
        passes_on_goods = _has_goods(facility.data)
        # A table of items gives each facility the same objects, which are then looked at once.
        known_rows = rows_of_objects.setdefault(defaults, {}) if isinstance(facility.data.get("items"), Mapping) else {}
        for k, data in facility.get("items", items_in, names, numbers):
            if id(data) in known_rows:
                listed += (f * len(names) + k, known_rows[id(data)])
                continue
            entry = Section(data, facility.place + places[k])
            entry.allow(*allowed, declared=True)
            if needs_demand and not isinstance(facility.data["items"], Mapping):
                entry.get("demand", lambda *_: None)
            row = len(facilities) + len(entries)
            if not (passes_on_goods or _has_goods(data)):
                # Items that are not sold are often described alike, and then share one row.
                row = idle_rows.setdefault((defaults, repr({key: _as_plain(data[key]) for key in data})), row)
                known_rows[id(data)] = row
            if row == len(facilities) + len(entries):
                entries.append(entry)
                owners.append(f)
            listed += (f * len(names) + k, row)

    with_demand = (each for each in (*facilities, *entries) if "demand" in each.data)
    if (first := next(with_demand, None)) is None:
        raise InputError(f"{facilities[1].place}, items: no item has a 'demand', here or at another retailer")
    periods = _count_periods(first)
    fields.limit_cells(len(facilities) - 1, periods)
    unlisted = sum(len(names) - len(each.data["items"]) for each in facilities[1:] if _has_goods(each.data))
    fields.limit_cells(int(np.count_nonzero(owners)) + unlisted, periods, what="stock points")

    columns = {}
    for field in POINT_FIELDS:
        inherited = _column(field, default_key(field.name), facilities, periods)
        columns[field.name] = _with_entries(field, inherited, entries, owners)
    shared = [_column(field, field.name, facilities, periods) for field in POINT_FIELDS if field.name in SHARED]
    keys, rows = np.array(listed, int).reshape(-1, 2).T
    return PointTable(StockPoints(**columns), keys, rows, len(names), shared[0], shared[1], shared[2][0])


def _count_periods(retailer: Section) -> int:
    if not (periods := len(retailer.get("demand", fields.entries, "period"))):
        raise InputError(f"{retailer.place}, demand: the list is empty; give at least one period")
    return periods


def _as_plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else value


def _has_goods(data: Mapping[str, Any]) -> bool:
    """Whether the data give any demand or stock. They have not been checked yet, so what is odd counts as some."""
    for value in (data[key] for key in _GOODS if key in data):
        numbers = _as_plain(value) if fields.is_list(value) else [value]
        if not all(each is None or (isinstance(each, int | float) and each == 0) for each in numbers):
            return True
    return False


def _is_series(field: Field) -> bool:
    return field.shape.by_period or field.shape is EACH_PERIOD


def _default(field: Field) -> float:
    return 0.0 if field.shape is EACH_PERIOD else field.default if field.shape.range.whole else float(field.default)


def _column(field: Field, key: str, sections: list[Section], periods: int) -> Floats:
    """A row for each section, with its value under this key or else the field's default."""
    defaults = np.broadcast_to(_default(field), (len(sections), periods) if _is_series(field) else len(sections))
    return _overwritten(defaults, field, key, sections, periods)


def _with_entries(field: Field, inherited: Floats, entries: list[Section], owners: list[int]) -> Floats:
    """The facilities' rows, and then a row for each entry. It has its owner's value unless it gives its own."""
    shape = (len(inherited) + len(entries), *inherited.shape[1:])
    if not inherited.strides[0] and not any(field.name in each.data for each in entries):
        return np.broadcast_to(_default(field), shape)
    return np.concatenate([inherited, _overwritten(inherited[owners], field, field.name, entries, shape[-1])])


def _overwritten(values: Floats, field: Field, key: str, sections: list[Section], periods: int) -> Floats:
    given = [row for row, section in enumerate(sections) if key in section.data]
    if given:
        values = values.copy()
        values[given] = [sections[row].get(key, field.shape.read, periods, []) for row in given]
    return values


def written(rows: StockPoints, row: int, keys: Sequence[str]) -> dict[str, Any]:
    """These fields of one row as in JSON, without those that are at their defaults."""
    data = {}
    for field in (field for field in POINT_FIELDS if field.name in keys):
        values = getattr(rows, field.name)[row]
        if field.shape is EACH_PERIOD or field.is_given_in(values):
            assert field.shape.write is not None
            data[field.name] = field.shape.write(values)
    return data


def shared_fields(table: PointTable, facility: int) -> dict[str, Any]:
    """The fields of a facility's items together, as in JSON."""
    values = (table.joint_cost[facility], table.shared_max_stock[facility], table.shared_capacity)
    declared = [field for field in POINT_FIELDS if field.name in SHARED]
    return {
        field.name: field.shape.write(each)
        for field, each in zip(declared, values, strict=True)
        if field.is_at(facility) and field.is_given_in(each) and field.shape.write
    }


def described(table: PointTable, facility: int, retailers: int) -> tuple[dict[str, Any], dict[int, dict[str, Any]]]:
    """A facility's items in few words, as in JSON: its fields for each item, and by item those that differ."""
    keys = keys_at(POINT_FIELDS, facility, retailers)
    begin, end = np.searchsorted(table.listed, [facility * table.items, (facility + 1) * table.items])
    own = {
        int(key % table.items): written(table.rows, row, keys)
        for key, row in zip(table.listed[begin:end], table.listed_row[begin:end], strict=True)
    }
    defaults = written(table.rows, facility, keys) if len(own) < table.items else {}
    if not any(defaults.get("demand", ())):
        defaults.pop("demand", None)
    # An item that lacks a field would take the facility's, so it must say that it has none. That cannot be said of a
    # limit, a shortage cost or a pack size, but an item only lacks one of those if its facility gave none.
    resets = {key: [None] * len(value) if key == "firm" else 0 for key, value in defaults.items() if key != "demand"}
    return {default_key(key): value for key, value in defaults.items()}, {k: resets | own[k] for k in own}
