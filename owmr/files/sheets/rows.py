"""What a table has beside its facts: labels written once for a group, summary rows, and columns that are not read."""

from typing import Any

import numpy as np

from owmr.core import Flags
from owmr.errors import warn
from owmr.files.sheets import words
from owmr.files.sheets.columns import Columns
from owmr.files.sheets.table import NO_COLUMN, bare


def tidy_rows(columns: Columns) -> Flags:
    """Fills in the labels of groups. Then it drops totals that show by their keys, notes, and unwanted items.

    Returns for each row that is left whether its facility was filled in.
    """
    table = columns.table
    keys = sorted({columns.depot, columns.facility, columns.item, columns.period} - {NO_COLUMN})
    texts = {value for at in keys for value in set(table.values(at)) if isinstance(value, str)}
    totals = {text for text in texts if not (text[0] + text[-1]).isdecimal() and words.mentions_total(text)}
    filled = {column: _fill_down(columns, column, keys, totals) for column in keys[:-1]}
    _drop_summaries(columns, totals)
    if table.reading.item is not None and columns.item != NO_COLUMN:
        _keep_item(columns, str(table.reading.item))
    return np.isin(table.rows, filled.get(columns.facility, []))


def _fill_down(columns: Columns, column: int, keys: list[int], totals: set[str]) -> list[int]:
    """A grouped report gives a label in the first of its rows alone. Returns the rows that it gave a label.

    An empty item or depot also has a meaning of its own, so those are filled in only if each is written once.
    """
    table = columns.table
    values = table.values(column)
    if None not in values or (values[0] is None and column != columns.depot):
        return []
    labels = [value for value in values if value is not None and value not in totals]
    distinct = set(labels)
    is_sparse = 2 * len(labels) <= len(values) and column in (columns.facility, columns.period)
    if len(distinct) < len(labels) and not is_sparse:
        return []
    found = {}
    label = None
    for row, value in zip(table.rows, values, strict=True):
        label = label if value is None else value
        if value is None and label is not None:
            own = {at: table.cell(row, at).value for at in keys}
            has_no_demand = columns.has_demand and all(table.cell(row, at).empty for at in columns.measures)
            is_inside = any(own[at] is not None for at in keys if at > column) and totals.isdisjoint(own.values())
            if is_inside and not (has_no_demand and column in (columns.item, columns.depot)):
                found[row] = label
    if found and column == columns.depot and not distinct.isdisjoint(table.values(columns.facility)):
        # A table that gives the depots rows of their own is a list of facilities, and no grouped report.
        warn(f"{table.heading(column).place}: a store whose cell is empty was taken to have no depot")
        return []
    if found:
        warn(f"{table.heading(column).place}: each empty cell was taken to repeat the one above it")
        table.fill(column, found)
    return list(found)


def _drop_summaries(columns: Columns, totals: set[str]) -> None:
    """Drops notes, and totals over periods, items or depots. Totals over facilities are later checked by their sums."""
    table = columns.table
    has_names = columns.facility != NO_COLUMN
    has_periods = columns.period != NO_COLUMN
    lists_items = not (has_names or columns.has_facilities_across)
    values = [*columns.measures, *(each.column for each in columns.fields)]
    names, items, depots, periods = map(table.values, (columns.facility, columns.item, columns.depot, columns.period))
    with_items = {name for name, item in zip(names, items, strict=True) if item is not None} if totals else set()
    comments = {name for name in set(names) if words.shown(name).startswith("#")}

    def is_total(name: Any, item: Any, depot: Any, period: Any) -> bool:
        if period in totals or (item in totals and words.is_total(item, surely=not columns.has_demand)):
            return True
        if has_names and name is None:
            return item in totals or depot in totals or (has_periods and period is None and item is None)
        if has_periods and period is None:
            return name in totals
        return (
            name in totals and item is None and name not in with_items and bool(with_items) and not columns.has_demand
        )

    kept = []
    skipped = []
    for row, name, item, depot, period in zip(table.rows, names, items, depots, periods, strict=True):
        lacks_key = (has_names and name is None) or (has_periods and period is None) or (lists_items and item is None)
        if (totals or lacks_key) and is_total(name, item, depot, period):
            skipped.append(row)
        elif (lacks_key or name in comments) and not any(table.cell(row, at).numeric for at in values):
            if has_periods and name not in comments and (name, period) != (None, None):
                warn(f"{table.place(row)} has text alone, and was taken for a note")
        elif lists_items and item is None:
            raise table.cell(row, columns.item).error("expected an item, but the cell is empty")
        elif lists_items and values and len(table.sheet.rows[row]) == 1:
            warn(f"{table.place(row)} has text alone, and was taken for a note")
        else:
            kept.append(row)
    if skipped:
        table.say("Skipped", f"{len(skipped):,} of the rows as totals, such as row {skipped[0]}")
    if len(kept) < len(table.rows):
        table.rows = kept


def _keep_item(columns: Columns, wanted: str) -> None:
    """Drops the rows of other items. A row without an item, such as the warehouse's, stays."""
    table = columns.table
    values = table.values(columns.item)
    names = {value: words.read_name(value) for value in set(values) - {None}}
    kept = {value for value, name in names.items() if name == wanted}
    kept = kept or {value for value, name in names.items() if bare(name) == bare(wanted)}
    table.rows = [row for row, value in zip(table.rows, values, strict=True) if value is None or value in kept]
    if kept:
        table.reading.used.add("item")
        table.reading.say("Item", names[min(kept, key=str)])


def judge_other_columns(columns: Columns) -> None:
    """Each column that is not read is skipped, noted or asked about, by how likely it is to bear on a plan."""
    table = columns.table
    keys = columns.facility, columns.item

    def varies(column: int) -> bool:
        return table.distinct(*keys, column) > table.distinct(*keys)

    for column in table.unread if columns.has_demand else ():
        heading = table.heading(column)
        if words.ends_with(heading.value, (*words.KINDS, *words.ITEM)) and varies(column):
            advice = f"; to keep one kind, give {table.option('item', column)} --item NAME"
            warn(f"{heading.place}: rows that differ in this were all counted alike" + advice * (keys[1] == NO_COLUMN))
    if columns.lists_sales:
        table.skip_all(table.matching(*words.INCIDENTAL))
        if table.unread[:1] == [0] and table.heading(0).blank:
            table.skip(0)
    table.skip_all(table.matching(*words.FACILITY, *words.ITEM, *words.CALENDAR * (columns.period != NO_COLUMN)))
    # A list of sales records much else. A flag, or a figure that changes from sale to sale, is no field of a store.
    numbers = [at for at in table.unread if table.is_numeric(at) and not table.unmodelled(at)]
    table.skip_all(filter(table.is_label, numbers))
    of_sales = [at for at in numbers if columns.lists_sales and at in table.unread and not table.heading(at).blank]
    if noted := [at for at in of_sales if varies(at) or set(table.names_in(at)) <= {"0", "1"}]:
        listed = ", ".join(repr(words.shown(table.heading(at).value)) for at in noted)
        warn(f"{table.place()}: the numbers under {listed} were not read; to read one, give --column FIELD=HEADER")
        table.skip_all(noted)
    table.finish([name for name in columns.target.fields if name != "demand"], periods=not columns.lists_sales)
