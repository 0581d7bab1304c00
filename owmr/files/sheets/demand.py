"""The three layouts of demand: a row for each facility, a row for each sale, or a row for each period."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from owmr.core import SERIES, Floats, Ints, fields
from owmr.core.periodic import DEMAND
from owmr.core.schema import SIGNED
from owmr.errors import InputError, warn
from owmr.files.sheets import units, words
from owmr.files.sheets.calendars import Calendar, calendar_if_any
from owmr.files.sheets.items import keep_one_item
from owmr.files.sheets.labels import classify
from owmr.files.sheets.periods import Periods, period_headings, settled, take_periods, without_time
from owmr.files.sheets.sites import Site, without_totals
from owmr.files.sheets.table import Cell, Table, loosely
from owmr.files.sheets.vocabulary import Vocabulary

BY_FACILITY, BY_SALE, BY_PERIOD = "facility", "sale", "period"
_ZERO = "write 0 if there is no demand, or give --missing zero"


def layout_of(table: Table, given: Sequence[str] | None) -> str:
    period = table.find(*words.PERIOD)
    quantity = table.find(*words.QUANTITY) or not period_headings(table, given)
    if period and quantity and table.find("retailer", *words.FACILITY):
        return BY_SALE
    first = period[0] if period else next(iter(table.unread), 0)
    texts = [
        words.read_name(value) for value in dict.fromkeys(table.values(first)[:500]) if not words.mentions_total(value)
    ]
    found = [classify(text) for text in texts]
    # Stores may be called 1, 2, 3 or W1, W2: only a heading makes those periods.
    named = all(each and (period or (each.usual and len(each.kind) > 3 and each.kind != "number")) for each in found)
    corner = first == next(iter(table.unread), 0) or not period_headings(table, given)
    return BY_PERIOD if found and named and corner and (len(found) > 1 or period) else BY_FACILITY


def read_sites(
    table: Table, layout: str, given: Sequence[str] | None, known: Vocabulary, keys: Sequence[str]
) -> tuple[Calendar, list[Site]]:
    """``keys`` are the fields that the table may have."""
    read = {BY_FACILITY: _by_facility, BY_SALE: _by_sale, BY_PERIOD: _by_period}[layout]
    keep_one_item(table, words.SURELY_ITEM if layout == BY_FACILITY else words.ITEM)
    calendar, sites = read(table, given, known, keys)
    return calendar, without_totals(sites, table)


def _take_fields(table: Table, known: Vocabulary, keys: Sequence[str]) -> dict[str, int]:
    columns = {
        key: table.claim(table.find(key)[0])
        for key in keys
        if any(role == key for role, _ in table.reading.column) and table.find(key)
    }
    for column in list(table.unread):
        key = known.field_in(table.heading(column).value)
        if key and key in keys and columns.setdefault(key, table.claim(column)) != column:
            raise table.heading(column).error(f"{key} heads two columns")
    for key, column in columns.items():
        heading = words.shown(table.heading(column).value)
        table.reading.say("Fields", key + f" from {heading!r}" * (heading != key))
    return columns


def _by_facility(table: Table, given: Any, known: Vocabulary, keys: Sequence[str]) -> tuple[Calendar, list[Site]]:
    names, columns = table.take_names(known.field_in), _take_fields(table, known, keys)
    table.drop_remarks()
    table.skip_all("id", *words.FACILITY)
    calendar, periods = take_periods(table, given)
    fields.limit_cells(
        len(table.rows) - 1 - (len(table.rows) > 1 and words.is_total(table.cell(table.rows[-1], names).value)),
        len(calendar.labels),
    )
    table.finish(keys, periods=True)
    if "demand" in columns:
        if periods:
            raise table.heading(columns["demand"]).error("demand is both in this column and in those of the periods")
        calendar, periods = (
            Calendar([""], units.time_unit(table.heading(columns["demand"]))),
            {"": columns.pop("demand")},
        )
    places, sites = [periods.get(label, -1) for label in calendar.labels], []
    for row in table.rows:
        name, values = table.cell(row, names), table.sheet.rows[row]
        if name.blank or words.shown(name.value).startswith("#") or words.mentions_total(name.value):
            numeric = {at for at in (*places, *columns.values()) if table.cell(row, at).numeric}
            if not numeric and not words.mentions_total(name.value):
                continue
            if name.blank or words.is_total(name.value):
                # A total may hold anything beside its sums, such as a formula that was never worked out.
                values = [value if at in numeric else None for at, value in enumerate(values)]

        def cell_at(t: int, row: int = row) -> Cell:
            return table.cell(row, places[t])

        demand = table.numbers([values[at] if 0 <= at < len(values) else None for at in places], cell_at)
        sites.append(site := Site(name, demand, partial(_empty, cell_at)))
        for key, column in columns.items():
            cell, signed = table.cell(row, column), known.columns[key].shape is SIGNED
            site.fields[key] = None if cell.empty or values[column] is None else cell.number(signed=signed), cell
    return calendar, sites


def _empty(cell_at: Callable[[int], Cell], t: int) -> InputError:
    return cell_at(t).error(f"the cell is empty; {_ZERO}")


def _coded(table: Table, values: list[Any], column: int, text: Callable[[Cell], str]) -> tuple[Ints, dict[str, Cell]]:
    """Each row's label by its number, and the first cell of each label."""
    index: dict[Any, int] = {}
    codes = np.array([index.setdefault(value, len(index)) for value in values], int)
    cells, numbers, found = dict[str, Cell](), dict[str, int](), []
    for first in np.unique(codes, return_index=True)[1]:
        cells.setdefault(label := text(cell := table.cell(table.rows[first], column)), cell)
        found.append(numbers.setdefault(label, len(numbers)))
    return np.array(found, int)[codes], cells


def _periods_down(table: Table, column: int, given: Sequence[str] | None) -> tuple[Calendar, Ints]:
    """The calendar, and each row's period. Rows of totals go."""
    values = table.values(column)
    if dropped := {
        value
        for value in set(values)
        if isinstance(value, str) and not value[0].isdecimal() * value[-1].isdecimal() and words.mentions_total(value)
    }:
        table.rows = [row for row, value in zip(table.rows, values, strict=True) if value not in dropped]
        table.reading.say("Skipped", f"the rows of totals, such as {min(dropped)!r}")
        values = table.values(column)
    if not values:
        raise InputError(f"{table.place()}: no row below this header has any demand")
    part = words.match(table.heading(column).value, ("week", "month", "quarter"))
    year = table.take("year", required=False, label=True) if part else -1
    table.skip_all(*words.CALENDAR)
    if timed := not given and any(":" in words.shown(value) for value in values[:1000]):
        # Sales at all hours belong to their day, unless the hours are a calendar of their own.
        times = [words.shown(value) for value in dict.fromkeys(values)]
        timed = len(times) > 20_000 or not calendar_if_any(sorted(times)).unit
    if timed:
        values = [value.date() if hasattr(value, "date") else without_time(str(value)) for value in values]

    def label(cell: Cell) -> str:
        text = without_time(cell.text("a period")) if timed else cell.text("a period")
        found = classify(text)
        if year >= 0 and found and isinstance(found.key, int):
            return f"{table.cell(cell.row, year).whole(1900, 2099)}-{str(part)[0].upper()}{found.key:02}"
        return text

    codes, cells = _coded(
        table, list(zip(values, table.values(year), strict=True)) if year >= 0 else values, column, label
    )
    if given:
        (periods := Periods(given)).learn(cells.values())
        return calendar_if_any(given), np.array([periods.find(cell) for cell in cells.values()])[codes]
    calendar = settled(cells)
    if part and calendar.unit is None and not calendar.dates:
        calendar = Calendar(calendar.labels, part, calendar.stride, calendar.skipped)
    at = {label: t for t, label in enumerate(calendar.labels)}
    return calendar, np.array([at[label] for label in cells])[codes]


def _summed(table: Table, column: int, cells: Ints, size: int, period: int) -> Floats:
    """The column's quantities by their cell of the demand, and NaN where there are none."""
    add = table.reading.duplicates == "sum"
    quantity = table.column_numbers(column, signed=add)
    if not add and np.bincount(cells).max() > 1:
        firsts = np.zeros(len(cells), bool)
        firsts[np.unique(cells, return_index=True)[1]] = True
        again = int(np.argmin(firsts))
        raise table.cell(table.rows[again], period).error(
            "this retailer's demand for this period is given twice, first in row "
            f"{table.rows[np.argmax(cells == cells[again])]}; "
            "to add such rows, give --duplicates sum"
        )
    there = ~np.isnan(quantity)
    total = np.where(
        np.bincount(cells[there], minlength=size) > 0, np.bincount(cells[there], quantity[there], size), np.nan
    )
    for at in np.flatnonzero((total[cells] < 0) & (quantity < 0)):
        raise table.cell(table.rows[at], column).error(f"returns exceed sales in this period, by {-total[cells[at]]:g}")
    return total


def _by_sale(table: Table, given: Any, known: Vocabulary, keys: Sequence[str]) -> tuple[Calendar, list[Site]]:
    who, period = table.take("retailer", *words.FACILITY, label=True), table.take(*words.PERIOD, label=True)
    if (quantity := table.take(*words.QUANTITY, required=False)) < 0:
        raise InputError(f"{table.place()}: which column has the quantities? Name it by --column quantity=HEADER")
    columns = _take_fields(table, known, [key for key in keys if key != "demand"])
    for role, column in [("retailer", who), ("period", period), ("demand", quantity)]:
        table.reading.say("Fields", f"{role} from {words.shown(table.heading(column).value)!r}")
    # A grand total, or a store's, has no period.
    listed = zip(table.rows, table.values(who), table.values(period), strict=True)
    table.rows = [row for row, name, at in listed if at is not None or not (name is None or words.mentions_total(name))]
    calendar, t = _periods_down(table, period, given)
    table.skip_all(*words.INCIDENTAL, *words.FACILITY)
    for column in [at for at in table.unread[:1] if table.heading(at).blank and table.values(at)[0] in (0, "0")]:
        table.skip(column)
    table.finish(["retailer", "period", "quantity", "item", *(key for key in keys if key != "demand")])
    spelt: dict[str, str] = {}

    def name(cell: Cell) -> str:
        if (first := spelt.setdefault(loosely(text := cell.text("the retailer's name")), text)) != text:
            warn(f"{cell.place}: {text!r} was taken for {first!r}")
        return first

    i, cells = _coded(table, table.values(who), who, name)
    fields.limit_cells(len(cells), T := len(calendar.labels))
    demand = _summed(table, quantity, i * T + t, len(cells) * T, period).reshape(-1, T)
    if re.search(r"per |/|\(", words.shown(table.heading(quantity).value)):
        demand *= units.factor(table.heading(quantity), DEMAND, calendar)

    def blame(at: int, k: int) -> InputError:
        for row in np.flatnonzero((i == at) & (t == k)):
            return table.cell(table.rows[row], quantity).error(f"the cell is empty; {_ZERO}")
        return table.heading(period).error(f"{list(cells)[at]} has no row for period {calendar.labels[k]!r}; {_ZERO}")

    sites = [Site(cell, demand[at], partial(blame, at)) for at, cell in enumerate(cells.values())]
    for key, column in columns.items():
        values = table.column_numbers(column, signed=known.columns[key].shape is SIGNED)
        there, series = ~np.isnan(values), np.full(demand.shape, np.nan)
        series[i[there], t[there]] = values[there]
        for at in np.flatnonzero(there & (series[i, t] != values)):
            raise table.cell(table.rows[at], column).error(
                f"another row for this retailer and period has another {key}"
            )
        for site, row in zip(sites, series, strict=True):
            cell, distinct = table.cell(site.cell.row, column), set(row[~np.isnan(row)].tolist())
            if len(distinct) > 1 and (known.columns[key].shape is not SERIES or np.isnan(row).any()):
                raise cell.error(
                    f"this retailer's rows give different values of {key}; give one, or leave it out by "
                    "--column ignore=HEADER"
                )
            site.fields[key] = row.tolist() if len(distinct) > 1 else next(iter(distinct), None), cell
    return calendar, sites


def _by_period(table: Table, given: Any, known: Vocabulary, _: Sequence[str]) -> tuple[Calendar, list[Site]]:
    if (period := table.take(*words.PERIOD, required=False, label=True)) < 0:
        period = table.claim(table.unread[0], label=True)
    table.rows = [
        row
        for row, value in zip(table.rows, table.values(period), strict=True)
        if value is not None or any(table.cell(row, at).numeric for at in table.unread)
    ]
    calendar, t = _periods_down(table, period, given)
    table.skip_all(*words.NOTES)
    fields.limit_cells(len(table.unread), T := len(calendar.labels))
    table.reading.say("Fields", "a period in each row, and a retailer's demand in each column")
    rows, sites = dict(zip(t.tolist(), table.rows, strict=True)), list[Site]()

    def cell_at(column: int, k: int) -> Cell:
        return table.cell(rows.get(k, table.header), column)

    for column in list(table.unread):
        heading = table.heading(column)
        if (key := known.field_in(heading.value)) not in (None, "demand"):
            raise heading.error(
                f"with a period in each row, each column is a retailer; give {key} by --set retailers.{key}=VALUE"
            )
        if len(table.unread) > 1 and words.match(heading.value, words.QUANTITY) and not sites:
            raise heading.error("which column names the retailers? Say it by --column retailer=HEADER")
        if not heading.blank and any(cell.numeric for cell in table.cells(column)):
            if len(sites) and words.match(heading.value, (*words.QUANTITY, *words.INCIDENTAL)):
                raise heading.error("which column names the retailers? Say it by --column retailer=HEADER")
            blame = partial(_empty, partial(cell_at, column))
            sites.append(Site(heading, _summed(table, table.claim(column), t, T, period), blame))
    table.finish(["period"])
    return calendar, sites
