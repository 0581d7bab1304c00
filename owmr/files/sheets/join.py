"""Joining the facts of several tables by their keys.

A *point* is a pair of a facility and an item, either of which may be ``ANY``. The join gives each point a value for
each field that it has facts of: one number, or one for each period.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from owmr.core import Ints
from owmr.errors import InputError, Question, warn
from owmr.files.sheets import units, words
from owmr.files.sheets.calendars import Calendar
from owmr.files.sheets.facts import ANY, Block, FactArray, Facts, added_up, first_alike, limit_points
from owmr.files.sheets.periods import BEYOND, calendar_from, periods_of
from owmr.files.sheets.table import Cell, Names
from owmr.files.sheets.vocabulary import ARRIVALS, Target

Point = tuple[int, int]


class Register:
    """The facilities, or the items, of all the tables, with the first cell of each."""

    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.cells: list[Cell] = []
        self.names: list[str] = []

    def numbers(self, cells: Sequence[Cell | None]) -> Ints:
        """Takes in one table's names and returns their numbers, with a last entry for ``ANY``."""
        earlier = Names(self.kind, self.names[:])
        own = {cell.text(f"the {self.kind}'s name") for cell in cells if cell}
        numbers = []
        for cell in cells:
            found = earlier.get(cell) if cell else ANY
            if cell and found is not None and (name := words.read_name(cell.value)) != self.names[found]:
                if cell.table.reading.ours or self.names[found] in own:
                    found = None
                else:
                    warn(f"{cell.place}: {name!r} was taken for {self.names[found]!r} ({self.cells[found].place})")
            if cell and found is None:
                found = len(self.names)
                self.cells.append(cell)
                self.names.append(words.read_name(cell.value))
            numbers.append(found)
        return np.array([*numbers, ANY])


class Joined:
    """The facts of all the tables. Names are numbered in the order in which these tables have them.

    Attributes:
        facts: by field, with the keys of ``facilities``, ``items`` and the ``calendar``.
        values: by point and field. A value by period is NaN where no fact gives it.
        served: pairs of a facility and a cell that names its depot.
        in_packs: the fields whose values count packs, with the heading that says so.
    """

    def __init__(self, tables: list[Facts], target: Target) -> None:
        self.tables = tables
        self.target = target
        self.reading = tables[0].table.reading
        self.calendar = self._calendar()
        self.facilities = Register("facility")
        self.items = Register("item")
        self.served: list[tuple[int, Cell]] = []
        gathered = defaultdict(list)
        closed = []
        for table in tables:
            facility = self.facilities.numbers(table.facilities)
            item = self.items.numbers(table.items)
            self.served += [(int(facility[f]), cell) for f, cell in table.served if not cell.blank]
            closed.append(table.closed_days(self.calendar))
            for facts in [closed[-1], *(block.facts for block in table.blocks)]:
                facts["facility"] = facility[facts["facility"]]
                facts["item"] = item[facts["item"]]
            for block in table.blocks:
                gathered[block.field].append(self._in_calendar(block, table))
        if any(map(len, closed)):
            # A firm order stands, even on a day without deliveries.
            placed = [each[~np.isnan(each["value"])] for each in gathered["firm"]]
            firm = np.concatenate([*placed, *closed])
            is_kept = first_alike(firm, "facility", "item", "period") == np.arange(len(firm))
            is_kept[: sum(map(len, placed))] = True
            gathered["firm"] = [firm[is_kept]]
        goods = [b for table in tables for b in table.blocks if target.known.columns[b.field].unit == "goods"]
        has_packs = any(key.endswith("pack_size") for key in [*gathered, *target.given])
        self.in_packs = units.counted_in_packs([(block.field, block.heading) for block in goods], has_packs=has_packs)
        self.facts = {key: np.concatenate(gathered[key]) for key in sorted(gathered, key=lambda key: key != "demand")}
        self.values: dict[Point, dict[str, Any]] = defaultdict(dict)
        for key, facts in self.facts.items():
            given = facts[~np.isnan(facts["value"])]
            # One block of demand has each point and period once already.
            self._take_values(key, given if key == "demand" and len(gathered[key]) == 1 else self._agreed(key, given))
        for point in (
            self.facts["firm"][["facility", "item"]].tolist() if self.reading.ours and "firm" in self.facts else ()
        ):
            # owmr writes an empty row for an item that does not have its facility's firm orders.
            self.values[point].setdefault("firm", np.full(len(self.calendar.labels), np.nan))

    def cell(self, fact: Any) -> Cell:
        return self.tables[fact["table"]].cell(fact)

    def origin(self, key: str, point: Point) -> Cell:
        """The first cell that gives this field to this point."""
        facts = self.facts[key]
        is_own = (facts["facility"] == point[0]) & (facts["item"] == point[1])
        return self.cell(facts[is_own & ~np.isnan(facts["value"])][0])

    def describe(self, point: Point) -> str:
        names = [each.names[at] for each, at in zip((self.facilities, self.items), point, strict=True) if at != ANY]
        return names[0] + f" ({names[-1]})" * (len(names) > 1 and len(self.items.names) > 1)

    def _calendar(self) -> Calendar:
        """The periods are those of the demand."""
        selling = [(table, block) for table in self.tables for block in table.blocks if block.field == "demand"]
        selling = [(table, block) for table, block in selling if not np.isnan(block.facts["value"]).all()]
        if not selling:
            raise InputError(f"{self.tables[-1].table.place()}: no row below this header has any demand")
        first, block = selling[0]
        if self.target.is_steady and block.heading:
            return Calendar([""], units.time_unit(block.heading))
        cells = dict[str, Cell]()
        for table, block in selling:
            labels = list(table.periods)
            for t in np.unique(block.facts["period"]):
                if t == ANY:
                    raise table.cell(block.facts[block.facts["period"] == ANY][0]).error("this row has no period")
                cells.setdefault(labels[t], table.periods[labels[t]])
        for table, _ in selling[1:]:
            if table.periods.keys() != first.periods.keys():
                warn(f"the demand of {first.table.title} and that of {table.table.title} were joined to one horizon")
        return calendar_from(cells, self.target.labels, first.period_unit)

    def _in_calendar(self, block: Block, table: Facts) -> FactArray:
        """The facts with the calendar's periods as their keys, and their values by such a period."""
        key, heading, facts, are_orders = block
        if heading is not None:
            facts["value"] = units.converted(facts["value"], heading, self.target.known.columns[key], self.calendar)
        elif with_units := [cell for cell in table.periods.values() if "(" in words.shown(cell.value)]:
            units.note_scale(with_units[0])
        if key != "demand":
            facts["period"][np.isnan(facts["value"])] = ANY
        labels = list(table.periods)
        used = np.setdiff1d(facts["period"], [ANY])
        period = np.full(len(labels) + 1, ANY)
        cells = {labels[t]: table.periods[labels[t]] for t in used}
        period[used] = periods_of(cells, self.calendar, are_arrivals=key in ARRIVALS)
        facts["period"] = period[facts["period"]]
        if key in ARRIVALS:
            facts = facts[facts["period"] != BEYOND]
        if not are_orders:
            return facts
        return np.concatenate([facts[facts["period"] == ANY], added_up(facts[facts["period"] != ANY])])

    def _agreed(self, key: str, facts: FactArray) -> FactArray:
        """One fact for each point and period. Two that differ are an error."""
        first = first_alike(facts, "facility", "item", "period")
        for at in np.flatnonzero(facts["value"] != facts["value"][first])[:1]:
            point = facts["facility"][at], facts["item"][at]
            raise self.conflict(key, point, self.cell(facts[first[at]]), self.cell(facts[at]))
        return facts[first == np.arange(len(facts))]

    def conflict(self, key: str, point: Point, first: Cell, second: Cell) -> InputError:
        cause = f"the {key} of {self.describe(point)} is {second.value} here, but {first.value} in {first.place}"
        sheets = first.table.sheet, second.table.sheet
        is_sales = any(each.table is first.table and each.columns.lists_sales for each in self.tables)
        if is_sales and first.table is second.table and key != "demand":
            return first.table.leave_out({first.column: f"row {second.row}: {cause}"})
        if key == "demand" and sheets[0].file == sheets[1].file and sheets[0].name and self.reading.sheet is None:
            names = [name for each in self.tables if (name := each.table.sheet.name)]
            return Question(
                f"{second.place}: {cause}; to read one of the sheets, give --sheet NAME", names, sheet=sheets[0].name
            )
        other = ". If one table holds something else, such as receipts, say so in its name or its heading"
        return second.error(cause + other * (key == "demand"))

    def _take_values(self, key: str, facts: FactArray) -> None:
        """A fact with a period wins over one without, but goods arrive only in the periods that are given."""
        periods = len(self.calendar.labels)
        for fact in facts[facts["period"] == ANY][: key == "firm" and periods > 1]:
            raise self.cell(fact).error("a firm order needs its period; give a column of dates, or one for each period")
        for f, k, value in facts[facts["period"] == ANY][["facility", "item", "value"]].tolist():
            self.values[f, k][key] = value
        dated = facts[facts["period"] != ANY]
        firsts, row = np.unique(first_alike(dated, "facility", "item"), return_inverse=True)
        limit_points(len(firsts), periods)
        series = np.full((len(firsts), periods), 0.0 if key == "receipts" else np.nan)
        series[row, dated["period"]] = dated["value"]
        for point, own in zip(dated[firsts][["facility", "item"]].tolist(), series, strict=True):
            if (undated := self.values[point].get(key)) is not None:
                own[np.isnan(own)] = undated
                if key == "receipts" and undated not in (0, own.sum()):
                    cause = f"{undated:g} are on their way to {self.describe(point)} without a date"
                    warn(f"{cause}; they were left out, and only the {own.sum():g} with dates count")
            self.values[point][key] = own
