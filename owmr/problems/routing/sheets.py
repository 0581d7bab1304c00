"""Distances and routes, in sheets and in text."""

from collections.abc import Callable, Iterator
from types import MappingProxyType
from typing import Any

import numpy as np
from tabulate import tabulate

from owmr.core import Rows, plain, remaining_total
from owmr.errors import InputError
from owmr.files.layouts import Layout, written_labels, written_names
from owmr.files.report import quantity_text
from owmr.files.sheets import words
from owmr.files.sheets.facilities import Facilities
from owmr.files.sheets.further import FieldSheet
from owmr.files.sheets.plans import PlanReader, finish_plan
from owmr.files.sheets.table import Cell, Names, Table


def _pairs(table: Table, names: Names) -> Iterator[tuple[int, int, Cell]]:
    """From a row and a column for each facility, or from a row for each pair."""
    start, end = ("from", "origin", "source"), ("to", "destination")
    if table.find(*start) and table.find(*end):
        first, second = table.take(*start, label=True), table.take(*end, label=True)
        length = table.take("distance", "km", "distance_km", "miles", "cost", "length")
        table.finish(["from", "to", "distance"])
        for row in table.rows:
            yield names.find(table.cell(row, first)), names.find(table.cell(row, second)), table.cell(row, length)
        return
    who = table.claim(table.unread[0], label=True)
    columns = {
        table.claim(column): at for column in list(table.unread) if (at := names.get(table.heading(column))) is not None
    }
    table.finish(names.names)
    for row in table.rows:
        i = names.find(table.cell(row, who))
        yield from ((i, j, table.cell(row, column)) for column, j in columns.items())


def read_distances(table: Table, facilities: Facilities) -> list[list[float]]:
    """One half of the matrix is enough. Its diagonal is not read: programs put 9999 there to forbid staying."""
    count = len(facilities.cells)
    found: dict[tuple[int, int], float] = {(i, i): 0.0 for i in range(count)}
    for i, j, cell in _pairs(table, facilities.names):
        if (
            i != j
            and not cell.empty
            and (known := found.setdefault((min(i, j), max(i, j)), cell.number())) != cell.number()
        ):
            raise cell.error(
                f"the distance back is {known:.10g}, and owmr does not model roads that differ by direction"
            )
    try:
        return [[found[min(i, j), max(i, j)] for j in range(count)] for i in range(count)]
    except KeyError as error:
        pair = " and ".join(facilities.names.names[at] for at in error.args[0])
        raise InputError(f"{table.place()}: the distance between {pair} is missing") from None


def distance_rows(data: dict[str, Any], names: list[str], labels: list[Any]) -> Rows:
    return [["facility", *names], *([name, *row] for name, row in zip(names, data.get("distances", []), strict=False))]


DISTANCES = FieldSheet("distances", "distances", ("from", "to"), read_distances, distance_rows, required=False)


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
        finish_plan(table, "period", "stop", "retailer")
        self.periods.learn(table.cells(period))
        for row in table.rows:
            retailer, t = self.retailers.find(table.cell(row, who)), self.periods.find(table.cell(row, period))
            self._stop(retailer, t, table.cell(row, stop))


class RouteLayout(Layout):
    reader, decisions = RouteReader, MappingProxyType({**Layout.decisions, "routes": ("period", "stop", "retailer")})

    def plan_tables(self, plan: Any) -> dict[str, Rows]:
        names, c = written_names(plan.instance), plan.instance.distances
        rows: Rows = [["period", "stop", "retailer", "quantity", "load on arrival", "distance", "distance back"]]
        for t, label in enumerate(written_labels(plan.instance)):
            for route in plan.routes[t]:
                drops = plan.received[route, t]
                figures = plain(np.column_stack([drops, remaining_total(drops), c[[0, *route[:-1]], route]]).round(9))
                rows += [[label, at + 1, names[stop], *figures[at], None] for at, stop in enumerate(route)]
                rows[-1][-1] = plain(c[route[-1], 0])
        return super().plan_tables(plan) | {"routes": rows}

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
