"""From one table, in any layout, to facts.

A *fact* is one number with its field, its keys and its cell. A key that the table lacks is ``ANY``: a cost in a table
without periods holds for every period. An empty cell is a fact too, whose value is NaN.
"""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from owmr.core import Floats, Ints, fields
from owmr.errors import Question, unknown, warn
from owmr.files.sheets import words
from owmr.files.sheets.calendars import Calendar
from owmr.files.sheets.columns import Columns, FieldColumn
from owmr.files.sheets.periods import period_labels
from owmr.files.sheets.rows import tidy_rows
from owmr.files.sheets.table import NO_COLUMN, Cell, bare, loosely
from owmr.files.sheets.totals import totals_among
from owmr.files.sheets.vocabulary import ARRIVALS
from owmr.files.sheets.weekdays import closed_periods

ANY = -1
FACT = np.dtype(
    [*((key, np.int32) for key in ("facility", "item", "period", "table", "row", "column")), ("value", float)]
)
# An array of ``FACT``.
FactArray = Any


class Block(NamedTuple):
    """Facts of one field. ``heading`` is the cell that may state their unit.

    They ``are_orders`` if they are quantities that each have their own date of arrival. Those of a period then add up.
    """

    field: str
    heading: Cell | None
    facts: FactArray
    are_orders: bool = False


def first_alike(facts: FactArray, *keys: str) -> Ints:
    """For each fact, the place of the first one that agrees with it in these keys."""
    sizes = [facts[key].max(initial=0) + 2 for key in keys]
    combined = np.ravel_multi_index([facts[key] + 1 for key in keys], sizes)
    _, first, group = np.unique(combined, return_index=True, return_inverse=True)
    return first[group]


def added_up(facts: FactArray) -> FactArray:
    """One fact for each facility, item and period, with the sum of their values and the first one's cell."""
    first = first_alike(facts, "facility", "item", "period")
    is_given = ~np.isnan(facts["value"])
    sums = np.bincount(first[is_given], facts["value"][is_given], len(facts))
    facts["value"] = np.where(np.bincount(first[is_given], minlength=len(facts)), sums, np.nan)
    return facts[first == np.arange(len(facts))]


def limit_points(points: int, periods: int) -> None:
    """Raises before an array of this size is built. Two of the points may be the warehouse and a total."""
    if (points - 2) * periods > fields.MOST_CELLS:
        fields.limit_cells(points, periods, what="stock points")


class Facts:
    """The facts of one table, which is the ``number``-th of those that are read together.

    Attributes:
        blocks: the facts. Their keys are places in the next three attributes.
        facilities, items: the first cell of each name. A facility that turned out to be a total is None.
        periods: the first cell of each label.
        served: pairs of a facility and a cell that names its depot.
    """

    def __init__(self, columns: Columns, number: int) -> None:
        self.columns = columns
        self.table = table = columns.table
        self.number = number
        self._continued = tidy_rows(columns)
        self._take_keys()
        if columns.has_demand:
            points = len(set(zip(self._facility.tolist(), self._item.tolist(), strict=True)))
            limit_points(points * (len(self.facilities) if columns.has_facilities_across else 1), len(self.periods))
        self.blocks: list[Block] = []
        self._read_measures()
        for each in columns.fields:
            self._read_field(each)
        for key, (column, values) in columns.target.kind._layout.own_columns(table).items():
            self.blocks.append(Block(key, None, self._facts([column], values[:, None], ANY)))
        self._drop_totals()
        pairs = zip(self._facility.tolist(), table.values(columns.depot), strict=True)
        rows = dict(zip(pairs, table.rows, strict=True)) if columns.depot != NO_COLUMN else {}
        self.served = [(f, table.cell(row, columns.depot)) for (f, _), row in rows.items() if self.facilities[f]]

    def cell(self, fact: Any) -> Cell:
        return self.table.cell(int(fact["row"]), int(fact["column"]))

    # Keys

    def _take_keys(self) -> None:
        table = self.table
        columns = self.columns
        self.periods = {label: table.heading(column) for label, column in columns.across.items()}
        self.period_unit = None
        self._period = np.full(len(table.rows), ANY)
        if columns.period != NO_COLUMN:
            keys, label, self.period_unit = period_labels(table, columns.period, columns.target.labels)
            self._period, self.periods = self._numbered(columns.period, keys, label)

        # Several rows may be called "Total", or nothing, and each is then another total.
        names = table.values(columns.facility)
        totals = {name for name in set(names) if name is None or words.is_total(name)}
        self._totals = [at for at, name in enumerate(names) if name in totals] if columns.facility != NO_COLUMN else []
        items = table.values(columns.item)
        apart = {table.rows[at] for at in self._totals if items[at] is None and columns.period == NO_COLUMN}
        keys = [(row,) if row in apart or name is None else name for row, name in zip(table.rows, names, strict=True)]
        self._facility, facilities = self._numbered(
            columns.facility, keys, lambda cell: cell.row if cell.row in apart else words.read_name(cell.value)
        )
        self._item, named_items = self._numbered(columns.item, items, lambda cell: cell.text("an item"))
        self.items = self._one_spelling(self._item, named_items, self._facility)
        self.facilities: list[Cell | None] = [*self._one_spelling(self._facility, facilities, self._item)]
        if columns.has_facilities_across:
            self.facilities = list(map(table.heading, columns.measures))

    def _numbered(
        self, column: int, keys: list[Any], label: Callable[[Cell], Hashable]
    ) -> tuple[Ints, dict[Any, Cell]]:
        """The number of each row's label, and the first cell of each label. Rows with equal ``keys`` have one label."""
        if column == NO_COLUMN:
            return np.full(len(keys), ANY), {}
        first_rows = dict(zip(reversed(keys), reversed(self.table.rows), strict=True))
        cells: dict[Any, Cell] = {}
        numbers: dict[Any, int] = {}
        of_key = {None: ANY}
        for key in (key for key in dict.fromkeys(keys) if key is not None):
            cell = self.table.cell(first_rows[key], column)
            cells.setdefault(name := label(cell), cell)
            of_key[key] = numbers.setdefault(name, len(numbers))
        return np.array(list(map(of_key.__getitem__, keys)), int), cells

    def _one_spelling(self, numbers: Ints, cells: dict[Any, Cell], other_key: Ints) -> list[Cell]:
        """Makes one of names that differ in letter case or spacing, and returns the first cells of those that are left.

        They stay apart if rows would then be there twice, unless those are sales that are to be added.
        ``numbers`` are those of the rows, and are changed in place.
        """
        names = list(cells)
        if self.table.reading.ours or len({bare(str(name)) for name in names}) == len(names):
            return list(cells.values())
        kept: dict[Any, int] = {}
        merged = [kept.setdefault(loosely(name) if isinstance(name, str) else name, len(kept)) for name in names]
        renumbered = np.array([*merged, ANY])[numbers]
        rows = [len(set(zip(each.tolist(), other_key, self._period, strict=True))) for each in (renumbered, numbers)]
        if rows[0] < rows[1] and not (self.table.reading.duplicates and self.columns.period != NO_COLUMN):
            merged = list(range(len(names)))
        else:
            numbers[:] = renumbered
        seen: dict[str, int] = {}
        for at, name in enumerate(names):
            if isinstance(name, str) and (first := seen.setdefault(bare(name), at)) != at:
                how = "was taken for" if merged[at] == merged[first] else "was read as another name than"
                warn(f"{cells[name].place}: {name!r} {how} {names[first]!r}")
        return [cells[names[at]] for at in np.unique(merged, return_index=True)[1]]

    # Values

    def _facts(self, columns: list[int], values: Floats, period: Any, item: Any = None) -> FactArray:
        """The facts [row, column] of these columns. Their ``period`` may be by row or by column."""
        facts = np.empty(values.shape, FACT)
        facts["facility"] = np.arange(len(columns)) if self.columns.has_facilities_across else self._facility[:, None]
        facts["item"] = self._item[:, None] if item is None else item
        facts["period"] = period
        facts["table"] = self.number
        facts["row"] = np.array(self.table.rows, int)[:, None]
        facts["column"] = columns
        facts["value"] = values
        return facts.ravel()

    def _numbers(self, columns: list[int], field: str) -> Floats:
        signed = field in ("demand", "initial_stock") or self.columns.target.known.columns[field].shape.signed
        # A total may hold anything beside its sums, such as a formula that was never worked out.
        return np.column_stack([self.table.numbers(at, signed=signed, lenient=self._totals) for at in columns])

    def _read_measures(self) -> None:
        table = self.table
        columns = self.columns
        if not columns.measures:
            return
        period = np.arange(len(columns.across)) if columns.across else self._period[:, None]
        facts = self._facts(columns.measures, self._numbers(columns.measures, columns.meaning), period)
        if columns.field_names == NO_COLUMN:
            is_quantity = not (columns.across or columns.has_facilities_across)
            self._add(columns.meaning, table.heading(columns.measures[0]) if is_quantity else None, facts)
            return
        known = columns.target.known
        # An empty cell gets a key too, so that it is refused.
        keys = [(value,) for value in table.values(columns.field_names)]
        numbers, headings = self._numbered(columns.field_names, keys, lambda cell: cell.text("a field"))
        for at, heading in enumerate(headings.values()):
            key = "demand" if words.match(heading.value, words.QUANTITY) else known.field_in(heading.value)
            if key is None or key not in ("demand", *known.by_period):
                raise unknown("field", words.shown(heading.value), known.by_period, heading.place)
            self._add(key, heading, facts[np.repeat(numbers == at, len(columns.measures))])

    def _read_field(self, each: FieldColumn) -> None:
        heading = self.table.heading(each.column)
        values = self._numbers([each.column], each.field)
        period: Any = self._period[:, None]
        if each.period is not None:
            self.periods.setdefault(each.period, heading)
            period = list(self.periods).index(each.period)
        is_goods = self.columns.target.known.columns[each.field].unit == "goods"
        is_on_first_rows = self._continued.any() and np.array_equal(np.isnan(values[:, 0]), self._continued)
        is_grouped = is_on_first_rows and self.items and not is_goods
        if is_grouped:
            warn(f"{heading.place}: this stands once for each facility, and was taken for the facility's own")
        item = ANY if each.of_facility or is_grouped else None
        self._add(each.field, heading, self._facts([each.column], values, period, item), each.period is not None)

    def closed_days(self, calendar: Calendar) -> FactArray:
        """Firm orders of 0 in the calendar's periods that a column of delivery days leaves out."""
        column, by_value = closed_periods(self.columns, calendar)
        rows = self._facts([column], np.zeros((len(self.table.rows), 1)), ANY)[: len(self.table.rows) * bool(by_value)]
        found = [rows[:0]]
        for row in rows[np.unique(first_alike(rows, "facility", "item"))]:
            closed = by_value.get(self.cell(row).value, [])
            found.append(np.repeat(row, len(closed)))
            found[-1]["period"] = closed
        return np.concatenate(found)

    def _add(self, field: str, heading: Cell | None, facts: FactArray, heading_has_period: bool = False) -> None:
        columns = self.columns
        if field == "demand" and len(facts) and not self.facilities:
            raise self.cell(facts[0]).error("this is demand, but no column names the retailers")
        if field == "demand" and np.any(facts["value"] < 0) and not np.any(facts["value"] > 0):
            warn(f"{self.cell(facts[0]).place}: all quantities are negative, and were read as goods that leave")
            facts["value"] = np.abs(facts["value"])
        # A list of stock may have a row for each lot. Beside demand, a stock is only repeated.
        is_stock = field == "initial_stock" or (field == "receipts" and heading_has_period)
        if field == "demand" or (is_stock and not columns.has_demand):
            facts = self._once_each(field, facts)
        for fact in facts[facts["value"] < 0][: field == "demand"]:
            returns = f"returns exceed sales in this period, by {-fact['value']:g}"
            raise self.cell(fact).error(returns if self.table.reading.duplicates else f"{fact['value']} is negative")
        if field != "demand" and not heading_has_period:
            facts["period"][self._holds_throughout(field, facts)] = ANY
        self.blocks.append(Block(field, heading, facts, are_orders=field in ARRIVALS and not heading_has_period))

    def _once_each(self, field: str, facts: FactArray) -> FactArray:
        """Adds the facts that have the same keys, if the user has allowed that."""
        first = first_alike(facts, "facility", "item", "period")
        is_again = first != np.arange(len(facts))
        again = np.flatnonzero(is_again & ~np.isnan(facts["value"]))
        if len(again) and not self.table.reading.duplicates:
            cell = self.cell(facts[again[0]])
            name = self.facilities[facts["facility"][again[0]]] if self.facilities else None
            whose = words.read_name(name.value) if name else "this item"
            raise Question(
                f"{cell.place}: the {field} of {whose} is given twice, first in row {facts['row'][first[again[0]]]}"
                + " (the hours of a day count as one period)" * (self.period_unit == "day")
                + "; to add such rows, give --duplicates sum",
                duplicates="sum",
            )
        if len(again) and self.columns.has_facilities_across and len(self.facilities) > 1:
            warn(f"{self.table.place()}: periods are repeated; a column of retailers needs --column retailer=HEADER")
        return added_up(facts) if is_again.any() else facts

    def _holds_throughout(self, field: str, facts: FactArray) -> Any:
        """Which of the facts hold for every period, although their rows have one.

        A cost that each of a store's sales repeats is such a fact, and so is a cost in a dated list of stores.
        """
        columns = self.columns
        if field not in columns.target.known.by_period:
            return slice(None)
        if columns.period == NO_COLUMN or columns.field_names != NO_COLUMN or field == "firm":
            return slice(0)
        point = first_alike(facts, "facility", "item")
        low, high = np.full((2, len(facts)), np.nan)
        np.fmin.at(low, point, facts["value"])
        np.fmax.at(high, point, facts["value"])
        rows = np.bincount(point)[point]
        if field == "receipts":
            # One figure on every sale is the total on order, which has no date.
            is_full = np.bincount(point, np.isnan(facts["value"]))[point] == 0
            return (low == high)[point] & (facts["value"] > 0) & is_full & (rows > 2) & columns.has_demand
        is_dated = bool(words.match(self.table.heading(columns.period).value, words.DATE))
        return ~(low < high)[point] & (columns.has_demand or (is_dated and rows.max(initial=0) == 1))

    def _drop_totals(self) -> None:
        """Totals over facilities are told by each facility's sums: its demand in each period, and each other field."""

        def sums(facts: FactArray, width: int) -> Floats:
            facts = facts[~np.isnan(facts["value"])]
            place = facts["facility"].astype(int) * width + (np.maximum(facts["period"], 0) if width > 1 else 0)
            size = len(self.facilities) * width
            found = np.where(np.bincount(place, minlength=size), np.bincount(place, facts["value"], size), np.nan)
            return found.reshape(-1, width)

        if not self.facilities:
            return
        nothing = np.zeros((len(self.facilities), 0))
        demand = [sums(each.facts, len(self.periods) or 1) for each in self.blocks if each.field == "demand"]
        others = [sums(each.facts, 1) for each in self.blocks if each.field != "demand"]
        cells = [cell for cell in self.facilities if cell]
        dropped = totals_among(cells, np.hstack([nothing, *demand]), np.hstack([nothing, *others]))
        for at in dropped:
            self.facilities[at] = None
        if dropped:
            self.blocks = [b._replace(facts=b.facts[~np.isin(b.facts["facility"], dropped)]) for b in self.blocks]
