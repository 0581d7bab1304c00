"""The one-table layout: a row for each facility, with its fields and its demand."""

import math
from dataclasses import dataclass, field
from typing import Any

from owmr.core import At, Instance, PeriodicInstance
from owmr.core.instance import default_name
from owmr.core.schema import SIGNED
from owmr.errors import InputError, warn
from owmr.files.sheets import words
from owmr.files.sheets.periods import in_order, take_periods
from owmr.files.sheets.table import Cell, Names, Table
from owmr.files.sheets.vocabulary import Vocabulary


@dataclass
class Facilities:
    """Each facility's name cell and its data as in JSON, the warehouse's first."""

    cells: list[Cell]
    data: list[dict[str, Any]]
    labels: list[str]
    kind: type[Instance]
    # Empty cells of costs, which count as 0 unless another sheet fills them.
    gaps: dict[tuple[int, str], Cell] = field(default_factory=dict)

    def __post_init__(self) -> None:
        names = [cell.text("a name") for cell in self.cells]
        self.names, self.retailers = Names("facility", names), Names("retailer", names[1:])
        self.origins: dict[tuple[int, str], Cell] = {}
        self.periods = Names("period", self.labels)

    def has(self, facility: int, key: str) -> bool:
        return any(field.name == key and field.is_at(facility) for field in self.kind._fields)

    def set(self, facility: int, key: str, value: Any, cell: Cell) -> None:
        if key in self.data[facility]:
            raise cell.error(f"the {key} of {self.names.names[facility]} is given twice")
        if self.has(facility, key):
            self.data[facility][key], self.origins[facility, key] = value, cell
        elif any(value) if isinstance(value, list) else value:
            owner = "a retailer" if facility else "the warehouse"
            raise cell.error(f"in {self.kind.problem}, {owner} has no {key}; is another --problem meant?")

    def warn_of_gaps(self) -> None:
        for (facility, key), cell in self.gaps.items():
            if key not in self.data[facility]:
                return warn(f"{cell.place}: an empty cost counts as 0")


def read_facilities(
    table: Table, demand: Table | None, kind: type[Instance], given: list[str] | None, known: Vocabulary
) -> Facilities:
    names = table.take_names()
    # Another problem's field may be one of this instance's labels.
    keys = [
        key
        for key in known.columns
        if key in kind._keys(At.RETAILERS) + kind._keys(At.WAREHOUSE)
        or not any(words.match(label, [key]) for label in given or ())
    ]
    columns = {key: column for key in keys if (column := table.take(key, required=False)) >= 0}
    table.drop_remarks()
    periods = take_periods(table, given)
    table.finish(keys, periods=True)
    if steady := not issubclass(kind, PeriodicInstance):
        if periods or demand or "demand" not in columns:
            raise InputError(f"{table.place()}: {kind.problem} takes one column 'demand', with a rate, and no periods")
        periods = {"": columns.pop("demand")}
    elif "demand" in columns:
        other = next(name for name, each in known.kinds.items() if not issubclass(each, PeriodicInstance))
        raise table.heading(columns["demand"]).error(
            f"demand needs a column for each period; a rate is for --problem {other}"
        )
    elif bool(periods) == bool(demand):
        cause = (
            "demand is both here and on its own sheet"
            if periods
            else "no column is headed by a period, such as 1, Jan or Week 1"
        )
        raise InputError(f"{table.place()}: {cause}")

    rows = _facility_rows(table, names, list(periods.values()), list(columns.values()))
    if demand is None:
        labels, demands = list(periods), {row: _series(table, row, periods) for row in rows}
    else:
        labels, found = _read_demand(
            demand, Names("facility", [table.cell(row, names).text("a name") for row in rows]), given
        )
        demands = {row: found.get(at) for at, row in enumerate(rows)}
    warehouse = _warehouse(table, names, rows, demands, list(columns.values()))
    rows = [warehouse, *(row for row in rows if demands[row] is not None)]

    facilities = Facilities([table.cell(row, names) for row in rows], [{} for _ in rows], labels, kind)
    for at, (row, data) in enumerate(zip(rows, facilities.data, strict=True)):
        if words.shown(facilities.cells[at].value) != default_name(at):
            data["name"] = facilities.names.names[at]
        if series := demands[row]:
            data["demand"] = series[0] if steady else series
        for key, column in columns.items():
            if not (cell := table.cell(row, column)).empty:
                facilities.set(at, key, cell.number(signed=known.columns[key].shape is SIGNED), cell)
            elif known.columns[key].unit.startswith("money") and facilities.has(at, key):
                facilities.gaps[at, key] = cell
    return facilities


def _series(table: Table, row: int, periods: dict[str, int]) -> list[float] | None:
    cells = [table.cell(row, column) for column in periods.values()]
    return None if all(cell.empty for cell in cells) else [cell.number() for cell in cells]


def _facility_rows(table: Table, names: int, periods: list[int], others: list[int]) -> list[int]:
    """The rows less totals, comments and notes, each with a name of its own."""
    rows: list[int] = []
    seen: dict[str, int] = {}
    for row in table.rows:
        name = table.cell(row, names)
        has_numbers = any(table.cell(row, column).numeric for column in (*periods, *others))
        if not has_numbers and (name.blank or words.shown(name.value).startswith("#")):
            continue
        if words.is_total(name.value) or (name.blank and rows):
            if _adds_up(table, rows, row, periods) and (
                not name.blank or any(table.cell(row, c).numeric for c in periods)
            ):
                continue
            if not name.blank:
                raise name.error(
                    'this is not the total of the rows above; if it is a retailer, put its name in "quotes"'
                )
        text = name.text("the facility's name")
        if text in seen:
            raise name.error(f"the name {text!r} is already in row {seen[text]}")
        seen[text] = row
        rows.append(row)
    return rows


def _adds_up(table: Table, rows: list[int], total: int, columns: list[int]) -> bool:
    for column in columns:
        if (cell := table.cell(total, column)).numeric:
            above = sum(each.number() for row in rows if not (each := table.cell(row, column)).empty)
            if not math.isclose(above, cell.number(), rel_tol=0.005):
                return False
    return True


def _warehouse(table: Table, names: int, rows: list[int], demands: dict[int, Any], columns: list[int]) -> int:
    """The row without demand. Below the table, a line of text alone is a footnote."""
    without = [row for row in rows if demands[row] is None]
    if len(without) == len(rows):
        raise InputError(f"{table.place()}: no row below this header has any demand")
    if not without:
        raise InputError(f"{table.place()}: there is no warehouse; it is the row whose demand cells are empty")
    last = max(r for r in rows if demands[r] is not None or any(not table.cell(r, column).blank for column in columns))
    first, *others = without
    for row in others:
        if row <= last:
            raise table.cell(row, names).error(
                f"two warehouses: neither this row nor row {first} has demand; a retailer without any needs zeros"
            )
        warn(f"{table.place(row)} has text alone, and was taken for a note")
    return first


def _read_demand(
    table: Table, names: Names, given: list[str] | None
) -> tuple[list[str], dict[int, list[float] | None]]:
    """From rows of retailer, period and quantity, or from a row for each retailer."""
    period = table.take("period", "date", "week", "month", "day", required=False, label=True)
    if period < 0:
        who = table.take_names()
        table.drop_remarks()
        periods = take_periods(table, given)
        table.finish(["retailer"], periods=True)
        rows = _facility_rows(table, who, list(periods.values()), [])
        return list(periods), {names.find(table.cell(row, who)): _series(table, row, periods) for row in rows}

    who, quantity = table.take(*words.FACILITY, label=True), table.take("quantity", "demand")
    table.finish(["retailer", "period", "quantity"])
    rows = [
        row for row in table.rows if not (words.is_total(table.cell(row, who).value) and table.cell(row, period).blank)
    ]
    first = {(cell := table.cell(row, period)).text("a period"): cell for row in rows}
    labels = given or [cell.text("a period") for cell in in_order(list(first.values()))]
    known, found = Names("period", labels), dict[int, dict[int, float]]()
    for row in rows:
        series, t = found.setdefault(names.find(table.cell(row, who)), {}), known.find(table.cell(row, period))
        if t in series:
            raise table.cell(row, period).error("this retailer's demand for this period is given twice")
        series[t] = table.cell(row, quantity).number()
    for facility, series in found.items():
        for t in sorted(set(range(len(labels))) - series.keys()):
            raise table.heading(period).error(
                f"{names.names[facility]} has no row for period {labels[t]!r}; write 0 if there is no demand"
            )
    return labels, {facility: [series[t] for t in range(len(labels))] for facility, series in found.items()}
