"""From the sheets of a plan, as owmr writes them and a user may have edited them, to data as in JSON."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from owmr.core import Floats, PeriodicInstance
from owmr.errors import InputError
from owmr.files.sheets import words
from owmr.files.sheets.options import Reading
from owmr.files.sheets.periods import Periods, period_columns
from owmr.files.sheets.sources import Sheet
from owmr.files.sheets.table import Cell, Names, Table

_HEADINGS = (*words.FACILITY, "period", "received", "stop", "vehicle", "count", "interval")
# These follow from the decisions, so they are worked out again and not read.
_DERIVED = (
    "issued",
    "stock",
    "shortage",
    "trips",
    "trucks",
    "quantity",
    "load",
    "load_on_arrival",
    "distance",
    "distance_back",
    "time",
)


def plan_sheet(sheets: Sequence[Sheet], role: str, reading: Reading) -> Table:
    for sheet in sheets:
        if len(sheets) == 1 or words.match(sheet.name, [role]):
            return Table(sheet, _HEADINGS, reading)
    raise InputError(f"the plan needs a sheet {role!r}")


def finish_plan(table: Table, *known: str) -> None:
    for heading in _DERIVED:
        table.take(heading, required=False, label=True)
    table.finish(known)


def _rows(table: Table, who: int, names: Names) -> list[int]:
    """All but the totals."""
    return [cell.row for cell in table.cells(who) if names.get(cell) is not None or not words.is_total(cell.value)]


class PlanReader:
    """In a plan, an empty cell or a missing row is a quantity of 0. A problem adds its ``own`` decisions."""

    def __init__(self, instance: PeriodicInstance) -> None:
        self.instance = instance
        self.names = Names("facility", instance.names)
        self.retailers = Names("retailer", instance.names[1:], 1)
        self.periods = Periods(instance.labels)
        self.has_orders = "orders" in getattr(instance, "plan_keys", ["orders"])
        # By the facility and any further keys, the quantity of each period. It is NaN until a cell gives it.
        self.rows: dict[tuple[int, ...], Floats] = {}
        self.wide_sheets = ["orders", "shipments"][not self.has_orders :]

    def read(self, sheets: Sequence[Sheet], reading: Reading) -> dict[str, Any]:
        if len(sheets) == 1:
            self.read_long(plan_sheet(sheets, "", reading))
        else:
            for role in self.wide_sheets:
                self.read_wide(plan_sheet(sheets, role, reading))
            self.read_own(lambda role: plan_sheet(sheets, role, reading))
        return (
            {"shipments": [self.received(f) for f in range(1, self.instance.retailers + 1)]}
            | ({"orders": self.received(0)} if self.has_orders else {})
            | self.own()
        )

    def received(self, facility: int) -> Any:
        """What the facility receives, as in JSON."""
        return np.nan_to_num(self.rows.get((facility,), np.zeros(self.instance.periods)))

    def own_columns(self, table: Table) -> dict[int, Callable[[int, int, Cell], None]]:
        """In the one table: what takes the retailer, the period and a cell that is not 0."""
        return {}

    def read_own(self, sheet: Callable[[str], Table]) -> None: ...

    def own(self) -> dict[str, Any]:
        return {}

    def take_keys(self, table: Table) -> Callable[[int], tuple[int, ...]]:
        """Claims the columns that, beside the facility, say what a row is about; returns what reads them in a row."""
        return lambda _: ()

    def _receive(self, point: tuple[int, ...], t: int, cell: Cell) -> None:
        if point not in self.rows:
            self.rows[point] = np.full(self.instance.periods, np.nan)
        if not np.isnan(self.rows[point][t]):
            raise cell.error("this facility's quantity for this period is given twice")
        self.rows[point][t] = 0 if cell.empty else cell.number(signed=True)

    def read_long(self, table: Table) -> None:
        who = table.take(*words.FACILITY, label=True)
        period = table.take("period", label=True)
        keys = self.take_keys(table)
        received = table.take("received")
        own = self.own_columns(table)
        finish_plan(table, "facility", "period", "received")
        self.periods.learn(table.cells(period))
        for row in _rows(table, who, self.names):
            facility = self.names.find(table.cell(row, who))
            t = self.periods.find(table.cell(row, period))
            self._receive((facility, *keys(row)), t, table.cell(row, received))
            for column, take in own.items():
                if not (cell := table.cell(row, column)).empty and cell.number():
                    take(self.retailers.find(table.cell(row, who)), t, cell)

    def read_wide(self, table: Table) -> None:
        keys = self.take_keys(table)
        who = table.take_names()
        columns = period_columns(table, self.instance.labels)
        table.finish(["facility"], periods=True)
        for row in _rows(table, who, self.names):
            for t, column in enumerate(columns):
                self._receive((self.names.find(table.cell(row, who)), *keys(row)), t, table.cell(row, column))
