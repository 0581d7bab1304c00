"""Distances and routes, in sheets and in text."""

from collections.abc import Callable
from typing import Any

from tabulate import tabulate

from owmr.core import Rows
from owmr.errors import InputError
from owmr.files.layouts import Layout, written_labels, written_names
from owmr.files.report import quantity_text
from owmr.files.sheets import words
from owmr.files.sheets.facilities import Facilities
from owmr.files.sheets.further import FieldSheet
from owmr.files.sheets.plans import PlanReader
from owmr.files.sheets.table import Cell, Table


def read_distances(table: Table, facilities: Facilities) -> list[list[float]]:
    """A row and a column for each facility, in any order. One half of the matrix is enough."""
    who, count = table.claim(table.unread[0], label=True), len(facilities.cells)
    columns = {column: at for column in table.unread if (at := facilities.names.get(table.heading(column))) is not None}
    for column in columns:
        table.claim(column)
    table.finish(facilities.names.names)
    found: dict[tuple[int, int], float] = {(i, i): 0.0 for i in range(count)}
    for row in table.rows:
        i = facilities.names.find(table.cell(row, who))
        for column, j in columns.items():
            if not (cell := table.cell(row, column)).empty:
                known = found.setdefault((min(i, j), max(i, j)), cell.number())
                if known != cell.number():
                    raise cell.error(f"the distance back is {known:.10g}, and the two must be the same")
    try:
        return [[found[min(i, j), max(i, j)] for j in range(count)] for i in range(count)]
    except KeyError as error:
        pair = " and ".join(facilities.names.names[at] for at in error.args[0])
        raise InputError(f"{table.place()}: the distance between {pair} is missing") from None


def distance_rows(data: dict[str, Any], names: list[str], labels: list[Any]) -> Rows:
    return [["facility", *names], *([name, *row] for name, row in zip(names, data.get("distances", []), strict=False))]


DISTANCES = FieldSheet("distances", "distances", (), read_distances, distance_rows, required=False)


class RouteReader(PlanReader):
    def __init__(self, instance: Any) -> None:
        super().__init__(instance)
        self.stops: list[dict[float, int]] = [{} for _ in instance.labels]

    def own(self) -> dict[str, Any]:
        return {"routes": [[[day[stop] for stop in sorted(day)]] for day in self.stops]}

    def _stop(self, retailer: int, t: int, cell: Cell) -> None:
        if cell.number() in self.stops[t]:
            raise cell.error("another retailer has this place in the period's route")
        self.stops[t][cell.number()] = retailer

    def own_columns(self, table: Table) -> dict[int, Any]:
        return {table.take("stop"): self._stop}

    def read_own(self, sheet: Callable[[str], Table]) -> None:
        table = sheet("routes")
        period = table.take("period", label=True)
        stop = table.take("stop")
        who = table.take(*words.FACILITY, label=True)
        table.finish(["period", "stop", "retailer"])
        for row in table.rows:
            retailer, t = self.retailers.find(table.cell(row, who)), self.periods.find(table.cell(row, period))
            self._stop(retailer, t, table.cell(row, stop))


class RouteLayout(Layout):
    reader = RouteReader

    def plan_tables(self, plan: Any) -> dict[str, Rows]:
        names, days = written_names(plan.instance), zip(written_labels(plan.instance), plan.routes, strict=True)
        stops = [[label, at, names[stop]] for label, day in days for route in day for at, stop in enumerate(route, 1)]
        return super().plan_tables(plan) | {"routes": [["period", "stop", "retailer"], *stops]}

    def plan_text(self, plan: Any) -> list[str]:
        stops = [name or str(at) for at, name in enumerate(plan.instance.given_names)]
        load = plan.issued[0]
        lengths = plan.lengths
        rows = [
            (
                plan.instance.labels[t],
                quantity_text(load[t]),
                quantity_text(lengths[t]),
                ", ".join(stops[stop] for stop in route),
            )
            for t, routes in enumerate(plan.routes)
            for route in routes
        ]
        headers = ("Route in period", f"load (of {plan.instance.vehicle_capacity:g})", "distance", "stops")
        return [*super().plan_text(plan), tabulate(rows, headers, disable_numparse=bool(rows))]
