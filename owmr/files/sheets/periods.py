"""A table's periods: which columns they are, and what is done about those that are skipped."""

import re
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from typing import Any

from owmr.errors import InputError, Question, warn
from owmr.files.sheets import words
from owmr.files.sheets.calendars import (
    Calendar,
    Unclear,
    UnclearDates,
    calendar_if_any,
    calendar_of,
    rises_in_a_cycle,
    serial_dates,
    universal_times,
)
from owmr.files.sheets.labels import NO_YEAR, ORDERS, classify
from owmr.files.sheets.table import Cell, Names, Table, loosely
from owmr.files.sheets.words import FACILITY, is_quoted, match, read_name

# The period of goods that arrive after the horizon.
BEYOND = -2
# More times of day than these are the times of single sales, and no calendar.
MOST_HOURS = 20_000


def _period_headings(table: Table, given: Sequence[str] | None) -> list[Cell]:
    headings = [table.heading(column) for column in table.unread if not table.heading(column).blank]
    wanted = set(given or ())
    if chosen := [cell for cell in headings if read_name(cell.value) in wanted]:
        return chosen
    found = {cell: label for cell in headings if (label := classify(read_name(cell.value)))}
    if quoted := [cell for cell in headings if is_quoted(cell.value)]:
        return quoted if set(found) <= set(quoted) else list(found)
    if usual := [cell for cell, label in found.items() if label.usual]:
        # One odd heading among many, such as a grade P1, is left for ``finish`` to judge by its cells.
        kinds = [found[cell].kind for cell in usual]
        main = max(set(kinds), key=lambda kind: (kinds.count(kind), -kinds.index(kind)))
        return [cell for cell in usual if found[cell].kind == main or any(c.numeric for c in table.cells(cell.column))]
    # Any word will do if it numbers several columns and nothing else is a period: Shift 1, Shift 2.
    kinds = [label.kind for label in found.values() if table.reading.ours or not match(label.kind, FACILITY)]
    main = max(kinds, key=kinds.count, default="")
    return [cell for cell in found if found[cell].kind == main and kinds.count(main) > 1]


def labelled_columns(table: Table, given: Sequence[str] | None) -> dict[str, int]:
    """The column of each given label, if all have one. A label may be any word, so the last such column is its own."""
    columns = {read_name(table.heading(column).value): column for column in table.unread}
    return {label: columns[label] for label in given} if given and columns.keys() >= set(given) else {}


def periods_across(table: Table, given: Sequence[str] | None) -> dict[str, int]:
    """The column of each period that heads one."""
    headings = _period_headings(table, given)
    if not table.reading.ours:
        headings = [cell for cell in headings if not words.mentions_total(cell.value)]
    if headings and headings[0].column == table.unread[0]:
        # The names may stand under a title such as "Q4 2026".
        kinds = [getattr(classify(read_name(cell.value)), "kind", None) for cell in headings[:2]]
        is_period = kinds[0] == kinds[-1] and all(cell.numeric or cell.empty for cell in table.cells(table.unread[0]))
        headings = headings[not is_period :]
    columns: dict[str, int] = {}
    for cell in headings:
        if columns.setdefault(label := read_name(cell.value), cell.column) != cell.column:
            raise cell.error(f"the period {label!r} is there twice")
    return columns


def runs_down(table: Table, *, has_periods_across: bool) -> bool:
    """Whether the first column has a period in each row."""
    if not table.unread or (table.reading.ours and table.heading(table.unread[0]).value == "facility"):
        return False
    is_headed = table.find(*words.PERIOD)[:1] == table.unread[:1]
    found = [classify(read_name(value)) for value in table.sample(table.unread[0]) if not words.mentions_total(value)]
    # Stores may be called 1, 2, 3 or W1, W2: only a heading makes those periods, their own or one such as Store 1.
    headings = (classify(words.shown(table.heading(column).value)) for column in table.unread)
    has_stores = not has_periods_across and any(each and match(each.kind, FACILITY) for each in headings)
    return len(found) > 1 - is_headed and all(
        each and (is_headed or (each.usual and (has_stores or (len(each.kind) > 3 and each.kind != "number"))))
        for each in found
    )


def period_labels(
    table: Table, column: int, given: Sequence[str] | None
) -> tuple[list[Any], Callable[[Cell], str], str | None]:
    """For a column of periods: what tells each row's apart, what gives a cell's label, and what the periods count."""
    part, rest = _take_parts(table, column)
    if table.reading.duplicates and not rest and "period" not in dict(table.reading.column):
        for other in table.matching(*(word for word in words.CALENDAR if "time" not in word)):
            if table.distinct(column, other) > table.distinct(column):
                advice = f"to keep them apart, give {table.option('period', other)}"
                warn(f"{table.heading(other).place}: rows that differ in this were all counted alike; {advice}")
    values = table.values(column)
    zoned: dict[str, datetime] = {}
    if is_timed := not given and any(":" in words.shown(value) for value in values[:1000]):
        # Sales at all hours belong to their day, unless the hours are a calendar of their own.
        times = list(dict.fromkeys(values))
        if len(times) <= MOST_HOURS:
            zoned = universal_times(map(str, times))
            labels = sorted(zoned, key=zoned.__getitem__) if zoned else sorted(map(words.shown, times))
            is_timed = calendar_if_any(labels).unit is None
    if is_timed:
        values = [value.date() if hasattr(value, "date") else without_time(str(value)) for value in values]

    def label(cell: Cell) -> str:
        text = cell.text("a period")
        text = without_time(text) if is_timed else str(cell.value) if zoned else text
        found = classify(text)
        if not (rest and found and isinstance(found.key, int)):
            return text
        year = table.cell(cell.row, rest[0]).whole(1900, 2099)
        if rest[1:]:
            return f"{year}-{found.key:02}-{table.cell(cell.row, rest[1]).whole(1, 31):02}"
        return f"{year}-{(part or 'period')[0].upper()}{found.key:02}"

    return list(zip(values, *map(table.values, rest), strict=True)), label, "day" if is_timed else part


def _take_parts(table: Table, column: int) -> tuple[str | None, list[int]]:
    """What the period's column counts, and the columns that complete it: a year, and for a month its day too."""
    heading = table.heading(column).value
    part = next((part for part in ("week", "month", "quarter") if match(heading, words.PARTS[part])), None)
    if not (part or match(heading, ["period"])) or not table.find(*words.PARTS["year"]):
        return part, []
    year = table.take(*words.PARTS["year"], label=True)
    days = table.find(*words.PARTS["day"])
    if part == "month" and days and "period" not in dict(table.reading.column) and table.is_numeric(days[0]):
        return part, [year, table.claim(days[0], label=True)]
    return part, [year]


def calendar_from(cells: dict[str, Cell], given: Sequence[str] | None, unit: str | None = None) -> Calendar:
    """The calendar of the labels in these cells. ``unit`` is what a heading says that they count."""
    are_headings = all(cell.row == cell.table.header for cell in cells.values())
    if given and not are_headings:
        return calendar_if_any(given)
    if given and cells.keys() & given:
        return calendar_if_any([label for label in given if label in cells])
    if cells and are_headings:
        is_ours = next(iter(cells.values())).table.reading.ours
        quoted = all(is_quoted(cell.value) for cell in cells.values())
        if quoted or (is_ours and _stand_as_written(cells)):
            return replace(calendar_if_any(list(cells)), quoted=quoted)
    first = next(iter(cells.values()), None)
    has_ends = bool(first and words.mentions(first.table.heading(first.column).value, ["ending", "end", "we"]))
    calendar = replace(_settled(cells), has_ends=has_ends)
    return replace(calendar, unit=unit) if calendar.unit is None and not calendar.dates else calendar


def periods_found(cells: dict[str, Cell], calendar: Calendar, *, by_date: bool) -> dict[str, int | None]:
    """The period of each label, or None. With ``by_date`` that may be any date, also outside the calendar."""
    count = len(calendar.labels)
    (periods := Periods(calendar.labels)).learn(cells)
    found = {label: periods.get(label) for label in cells}
    if None in found.values() and len(cells) == count and are_numbers(list(cells)):
        return {label: t for t, label in enumerate(cells)}
    # "Week 3" is "W3" or 3 in another table.
    counted = {each.key: t for t, each in enumerate(map(classify, calendar.labels)) if each and not each.named}
    for label in (label for label in cells if found[label] is None):
        if label.startswith("+") and label[1:].isdecimal() and int(label) > 0 and (by_date or int(label) <= count):
            found[label] = int(label) - 1
        elif (each := classify(label)) and not each.named and len(counted) == count:
            found[label] = counted.get(each.key)
    if by_date and (others := {label: cells[label] for label in cells if found[label] is None}):
        found |= _periods_around(others, calendar)
    return found


def periods_of(cells: dict[str, Cell], calendar: Calendar, *, are_arrivals: bool) -> list[int]:
    """The period of each label. Goods may arrive on any date: within a period, before the first or after the last."""
    count = len(calendar.labels)
    found = periods_found(cells, calendar, by_date=are_arrivals)
    for label, t in found.items():
        if t is None:
            raise cells[label].error(
                f"the demand has no period {label!r}; it runs from {calendar.labels[0]!r} to {calendar.labels[-1]!r}"
            )
    for is_outside, cause in [
        (lambda t: t < 0, "before the first period, and were taken to arrive in it"),
        (lambda t: t >= count, "after the last period, and were left out"),
    ]:
        for label in [label for label, t in found.items() if is_outside(t)][:1]:
            warn(f"{cells[label].place}: these goods, and any others like them, are due {cause}")
    return [max(t, 0) if t < count else BEYOND for t in found.values() if t is not None]


def _date_readings(labels: Collection[str]) -> dict[str, Any]:
    """For each label that is a date, its value under each order of day and month. Serial numbers count too."""
    readings = {label: found.key for label in labels if (found := classify(label)) and found.kind == "date"}
    return readings | {label: {"any": at} for label, at in serial_dates(labels).items()}


def _periods_around(cells: dict[str, Cell], calendar: Calendar) -> dict[str, int]:
    """The period in which each date falls, counted on beyond both ends. It is empty unless all have dates."""
    first = next(iter(cells.values()))
    readings = _date_readings(cells)
    if len(readings) < len(cells) or not (bounds := calendar.bounds()):
        return {}
    ways = {}
    for way in [first.table.reading.dates] if first.table.reading.dates else ORDERS:
        dates = {label: each.get(way) or each.get("any") for label, each in readings.items()}
        if all(at and at.year != NO_YEAR for at in dates.values()):
            ways[way] = {label: bisect_right(bounds, at) - 1 for label, at in dates.items()}
    inside = [each for each in ways.values() if all(0 <= t < len(calendar.labels) for t in each.values())]
    fitting = inside or list(ways.values())
    if fitting and fitting[0] != fitting[-1]:
        advice = "give --dates day-first or --dates month-first"
        raise Question(
            f"{first.place}: the day and the month of these dates are not clear; {advice}", dates="day-first"
        )
    first.table.say(
        "Fields", f"each date in its period, by the period's {'last' if calendar.has_ends else 'first'} day"
    )
    return fitting[0] if fitting else {}


def _stand_as_written(cells: dict[str, Cell]) -> bool:
    """Whether columns from owmr keep an order that their calendar would not give. They do if it can be meant."""
    first = next(iter(cells.values()))
    found = [label for label in map(classify, cells) if label]
    if first.table.reading.dates or len(found) < len(cells) or len({label.kind for label in found}) > 1:
        return False
    keys = [label.key for label in found]
    try:
        calendar = calendar_of(list(cells))
    except Unclear:
        calendar = None
    if calendar and calendar.without_skipped().labels == list(cells):
        return False
    if found[0].kind == "date":
        ways = ([key.get(way) or key.get("any") for key in keys] for way in set().union(*keys))
        yearless = any(at.year == NO_YEAR for key in keys for at in key.values())
        meant = any(all(each) and rises_in_a_cycle(each) and (yearless or each[0] < each[-1]) for each in ways)
    else:
        restarts = isinstance(keys[0], int) and all(b in (a + 1, 1) for a, b in pairwise(keys))
        meant = restarts and not (calendar and calendar.regular)
    if meant:
        warn(f"{first.place}: the order of these periods is not clear; they were taken as they stand")
    elif calendar:
        warn(f"{first.place}: these periods were put in the order of their calendar")
    return meant


def _settled(cells: dict[str, Cell]) -> Calendar:
    """The calendar of these labels. A gap or a change of step is an error, unless the user has said what to do."""
    if not cells:
        return Calendar([])
    reading = next(iter(cells.values())).table.reading
    try:
        calendar = calendar_of(list(cells), reading.dates)
    except Unclear as error:
        message = f"{cells[error.args[0]].place}: {error.args[1]}"
        raise Question(message, dates="day-first") if isinstance(error, UnclearDates) else InputError(message) from None
    if calendar.regular or (calendar.uneven is None and reading.missing == "zero"):
        if calendar.skipped:
            reading.say("Zero demand", f"in {len(calendar.skipped):,} skipped periods, from {calendar.skipped[0]} on")
        return calendar
    if calendar.uneven is None:
        at = calendar.labels.index(calendar.skipped[0])
        after = next(label for label in calendar.labels[at:] if label in cells)
        count = calendar.labels.index(after) - at
        gap = repr(calendar.skipped[0]) + f" and {count - 1:,} more" * (count > 1)
        cause = f"this period does not follow {calendar.labels[at - 1]!r}: the table skips {gap}"
        way_out = "--missing zero if they have no demand, or --missing skip if they are no periods"
    else:
        after = calendar.uneven
        cause = "the periods are of unequal length from here on, but all pay the same rates"
        way_out = "periods of one length, or --missing skip to take them as they stand"
    if not reading.skips_if_missing:
        if not reading.ours:
            raise Question(
                f"{cells[after].place}: {cause}. Give {way_out}", missing="skip" if calendar.uneven else "zero"
            )
        # A file from owmr may have any labels.
        warn(f"{cells[after].place}: {cause}; they were taken as they stand")
    return calendar.without_skipped()


class Periods(Names):
    """Also finds a date that a spreadsheet has rewritten, by the one reading under which all of them are known."""

    def __init__(self, labels: Sequence[str]) -> None:
        super().__init__("period", labels)

    def learn(self, cells: Iterable[Cell] | Iterable[str]) -> None:
        seen = dict.fromkeys(cell if isinstance(cell, str) else read_name(cell.value) for cell in cells)
        if not (strange := [label for label in seen if label and self.get(label) is None]):
            return
        dates = calendar_if_any(self.names).dates
        known = {dates[label]: t for t, label in enumerate(self.names) if label in dates}
        readings = _date_readings(strange)
        fitting: list[dict[str, Any]] = []
        for way in dict.fromkeys(way for each in readings.values() for way in each):
            found_at = {label: known.get(each.get(way) or each.get("any")) for label, each in readings.items()}
            fitting += [found_at] * (None not in found_at.values() and found_at not in fitting)
        if len(fitting) > 1:
            fitting = [each for each in fitting if list(each.values()) == sorted(each.values())]
        if len(fitting) == 1:
            self._exact |= fitting[0]


def period_columns(table: Table, labels: list[str]) -> list[int]:
    """The column of each of these periods, which may also be headed 1, 2 and so on."""
    headings = [table.heading(column) for column in table.unread]
    (periods := Periods(labels)).learn(headings)
    for known in (periods, Names("period", [str(t + 1) for t in range(len(labels))])):
        columns: dict[int, int] = {}
        for cell in headings:
            if (t := known.get(cell)) is not None and columns.setdefault(t, cell.column) != cell.column:
                raise cell.error(f"the period {labels[t]!r} is there twice")
        if len(columns) == len(labels):
            return [table.claim(columns[t]) for t in range(len(labels))]
    there = {periods.get(cell) for cell in headings}
    missing = next(label for t, label in enumerate(labels) if t not in there)
    raise InputError(f"{table.place()}: the periods must be those of the demand, and {missing!r} has no column")


def are_numbers(labels: Sequence[str]) -> bool:
    """Whether the labels say no more than 1, 2 and so on."""
    return all(loosely(label) == str(t) for t, label in enumerate(labels, 1))


def without_time(label: str) -> str:
    return re.sub(r"(?<=\d),?[ T]+\d\d?:\d\d.*", "", label)
