"""From the sheets of a plan, as owmr writes them and a user may have edited them, to data as in JSON."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from owmr.core.errors import InputError
from owmr.core.instance import Instance
from owmr.core.periodic import PeriodicInstance
from owmr.core.routes import Routing
from owmr.files.sheets import words
from owmr.files.sheets.further import period_columns
from owmr.files.sheets.sources import Sheet
from owmr.files.sheets.table import Cell, Names, Table
from owmr.problems.fleet.instance import Fleet

_HEADINGS = (*words.FACILITY, "period", "received", "stop", "vehicle", "count", "interval")
# These follow from the decisions, so they are worked out again and not read.
_DERIVED = ("issued", "stock", "trips", "trucks", "quantity")


def plan_from_sheets(sheets: Sequence[Sheet], instance: Instance, decimal: str | None) -> dict[str, Any]:
    def table(role: str) -> Table:
        for sheet in sheets:
            if len(sheets) == 1 or words.match(sheet.name, [role]):
                return Table(sheet, _HEADINGS, decimal)
        raise InputError(f"a plan for {instance.problem} needs a sheet {role!r}")

    if not isinstance(instance, PeriodicInstance):
        return {"intervals": _intervals(table("intervals"), instance)}
    reader = _Reader(instance)
    if len(sheets) == 1:
        reader.read_long(table(""))
    else:
        for role in ("orders", "shipments")[not reader.has_orders :]:
            reader.read_wide(table(role))
        if isinstance(instance, Routing):
            reader.read_routes(table("routes"))
        if isinstance(instance, Fleet):
            reader.read_trips(table("trips"), instance.vehicles)
    return reader.plan()


def _finish(table: Table, *known: str) -> None:
    for heading in _DERIVED:
        table.take(heading, required=False)
    table.finish(known)


def _rows(table: Table, who: int, names: Names) -> list[int]:
    """All but the totals."""
    return [cell.row for cell in table.cells(who) if names.get(cell) is not None or not words.is_total(cell.value)]


def _intervals(table: Table, instance: Instance) -> list[float | None]:
    who, column, names = table.take_names(), table.take("interval"), Names("facility", instance.names)
    _finish(table, "facility", "interval")
    found: dict[int, float | None] = {}
    for row in table.rows:
        if (facility := names.find(table.cell(row, who))) in found:
            raise table.cell(row, who).error("this facility is there twice")
        cell = table.cell(row, column)
        found[facility] = None if words.match(cell.value, ["never"]) else cell.number(signed=True)
    for facility in sorted(set(range(len(instance.names))) - found.keys()):
        raise InputError(f"{table.place()}: {instance.names[facility]} has no row")
    return [found[facility] for facility in sorted(found)]


class _Reader:
    """In a plan, an empty cell or a missing row is a quantity of 0."""

    def __init__(self, instance: PeriodicInstance) -> None:
        self.instance, self.names = instance, Names("facility", instance.names)
        self.retailers, self.periods = Names("retailer", instance.names[1:], 1), Names("period", instance.labels)
        self.has_orders = "orders" in getattr(instance, "plan_keys", ["orders"])
        self.received = np.zeros(instance.holding_cost.shape)
        self.filled = np.zeros(self.received.shape, bool)
        self.stops: list[dict[float, int]] = [{} for _ in instance.labels]
        self.trips: list[dict[str, int]] = []

    def plan(self) -> dict[str, Any]:
        plan = {"shipments": self.received[1:]} | ({"orders": self.received[0]} if self.has_orders else {})
        if isinstance(self.instance, Routing):
            return plan | {"routes": [[[day[stop] for stop in sorted(day)]] for day in self.stops]}
        return plan | ({"trips": self.trips} if isinstance(self.instance, Fleet) else {})

    def _receive(self, facility: int, t: int, cell: Cell) -> None:
        if self.filled[facility, t]:
            raise cell.error("this facility's quantity for this period is given twice")
        self.filled[facility, t], self.received[facility, t] = True, 0 if cell.empty else cell.number(signed=True)

    def _stop(self, retailer: int, t: int, cell: Cell) -> None:
        if cell.number() in self.stops[t]:
            raise cell.error("another retailer has this place in the period's route")
        self.stops[t][cell.number()] = retailer

    def _trip(self, vehicle: int, retailer: int, t: int, cell: Cell) -> None:
        self.trips.append({"vehicle": vehicle, "retailer": retailer, "period": t + 1, "count": cell.whole(least=0)})

    def read_long(self, table: Table) -> None:
        who, period = table.take(*words.FACILITY, label=True), table.take("period", label=True)
        received, stop = table.take("received"), table.take("stop") if isinstance(self.instance, Routing) else -1
        fleet = range(1, getattr(self.instance, "vehicles", 0) + 1)
        vehicles = {v: column for v in fleet if (column := table.take(f"vehicle_{v}", required=False)) >= 0}
        _finish(table, "facility", "period", "received")
        for row in _rows(table, who, self.names):
            facility, t = self.names.find(table.cell(row, who)), self.periods.find(table.cell(row, period))
            self._receive(facility, t, table.cell(row, received))
            if not (cell := table.cell(row, stop)).empty and cell.number():
                self._stop(self.retailers.find(table.cell(row, who)), t, cell)
            for vehicle, column in vehicles.items():
                if not (cell := table.cell(row, column)).empty and cell.number():
                    self._trip(vehicle, self.retailers.find(table.cell(row, who)), t, cell)

    def read_wide(self, table: Table) -> None:
        who = table.take_names()
        columns = period_columns(table, self.instance.labels)
        table.finish(["facility"], periods=True)
        for row in _rows(table, who, self.names):
            for t, column in enumerate(columns):
                self._receive(self.names.find(table.cell(row, who)), t, table.cell(row, column))

    def read_routes(self, table: Table) -> None:
        period, stop, who = (
            table.take("period", label=True),
            table.take("stop"),
            table.take(*words.FACILITY, label=True),
        )
        table.finish(["period", "stop", "retailer"])
        for row in table.rows:
            self._stop(
                self.retailers.find(table.cell(row, who)),
                self.periods.find(table.cell(row, period)),
                table.cell(row, stop),
            )

    def read_trips(self, table: Table, vehicles: int) -> None:
        period, who = table.take("period", label=True), table.take(*words.FACILITY, label=True)
        vehicle, count = table.take("vehicle"), table.take("count")
        table.finish(["vehicle", "period", "retailer", "count"])
        for row in table.rows:
            retailer, t = self.retailers.find(table.cell(row, who)), self.periods.find(table.cell(row, period))
            self._trip(table.cell(row, vehicle).whole(most=vehicles), retailer, t, table.cell(row, count))
