"""A workbook's further sheets: settings, costs by period, tariffs, vehicles and distances."""

from collections.abc import Sequence
from typing import Any

from owmr.core.errors import InputError, unknown
from owmr.files.sheets import words
from owmr.files.sheets.facilities import Facilities
from owmr.files.sheets.periods import take_periods
from owmr.files.sheets.table import Cell, Table, loosely

_TEXTS = ("problem", "name", "policy")
_NUMBERS = ("format", "truck_capacity", "vehicle_capacity", "period_length", "base_period")
SETTINGS = (*_TEXTS, *_NUMBERS, "cross_dock", "period_labels")


def read_settings(table: Table) -> tuple[dict[str, Any], dict[str, Cell]]:
    """A row for each setting, with or without a header. Also returns where each one stands."""
    first, settings, cells = table.unread[0], dict[str, Any](), {}
    headed = words.match(table.heading(first + 1).value, ["value"])
    for row in table.rows if headed else table.sheet.rows:
        name, cell = table.cell(row, first), table.cell(row, first + 1)
        if cell.blank:
            continue
        if (key := words.match(name.value, SETTINGS)) is None:
            raise unknown("setting", words.shown(name.value), SETTINGS, name.place)
        if key in settings:
            raise name.error(f"{key} is set twice")
        cells[key] = cell
        if key == "period_labels":
            settings[key] = [table.cell(row, at).text("a label") for at in range(first + 1, len(table.sheet.rows[row]))]
        elif key == "cross_dock":
            flags = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
            settings[key] = flags.get(words.squeezed(cell.value), cell.value)
        elif key in _NUMBERS:
            settings[key] = cell.number()
        else:
            settings[key] = (
                cell.text(key) if key == "name" else "-".join(cell.text(key).lower().replace("_", " ").split())
            )
    return settings, cells


def read_costs(table: Table, facilities: Facilities) -> None:
    """A row for each facility and field that varies, with a column for each period."""
    what, who = table.take("field", "cost", label=True), table.take_names()
    table.drop_remarks()
    periods = period_columns(table, facilities.labels)
    table.finish(["facility", "field"], periods=True)
    for row in table.rows:
        cell = table.cell(row, what)
        if (key := words.match(cell.value, words.BY_PERIOD)) is None:
            raise unknown("field", words.shown(cell.value), words.BY_PERIOD, cell.place)
        series = [table.cell(row, column).number() for column in periods]
        facilities.set(facilities.names.find(table.cell(row, who)), key, series, cell)


def period_columns(table: Table, labels: list[str]) -> list[int]:
    """The column of each of these periods."""
    periods = take_periods(table, labels)
    if [loosely(label) for label in periods] not in (
        [loosely(x) for x in labels],
        [str(t + 1) for t in range(len(labels))],
    ):
        missing = next((label for label in labels if label not in periods), labels[0])
        raise InputError(f"{table.place()}: the periods must be those of the demand, and {missing!r} has no column")
    return list(periods.values())


def _by_period(values: dict[int | None, Any], labels: Sequence[str], cell: Cell, what: str) -> Any:
    """What is given without a period holds wherever nothing else is."""
    if list(values) == [None]:
        return values[None]
    for t, label in enumerate(labels):
        if t not in values and None not in values:
            raise cell.error(f"{what} is missing for period {label!r}")
    return [values.get(t, values.get(None)) for t in range(len(labels))]


def _period(cell: Cell, facilities: Facilities) -> int | None:
    return None if cell.blank else facilities.periods.find(cell)


def read_tariffs(table: Table, facilities: Facilities) -> dict[int, Cell]:
    """A row for each band of each tariff. Returns where each facility's rows begin."""
    who, period = table.take(*words.FACILITY, label=True), table.take("period", required=False, label=True)
    kind, fixed = table.take("kind"), table.take("fixed_cost", required=False)
    start, rate = table.take("from", "break"), table.take("rate")
    table.finish(["facility", "period", "kind", "fixed_cost", "from", "rate"])
    tariffs, first = dict[int, dict[int | None, Any]](), dict[int, Cell]()
    for row in table.rows:
        facility = facilities.names.find(table.cell(row, who))
        first.setdefault(facility, table.cell(row, who))
        tariff = tariffs.setdefault(facility, {}).setdefault(_period(table.cell(row, period), facilities), {})
        cell, quantity = table.cell(row, kind), table.cell(row, start)
        named = words.match(cell.value, ("incremental", "all-unit")) if not cell.blank else tariff.get("kind")
        if named is None or tariff.setdefault("kind", named) != named:
            raise cell.error("a tariff has one kind: incremental or all-unit")
        if named == "incremental" and "rates" not in tariff:
            if not quantity.blank and quantity.number():
                raise quantity.error("the first band of an incremental tariff is from 0")
        else:
            tariff.setdefault("breaks", []).append(quantity.number())
        tariff.setdefault("rates", []).append(table.cell(row, rate).number())
        if not (cell := table.cell(row, fixed)).empty and cell.number():
            _set_once(tariff, "fixed_cost", cell)
    for facility, values in tariffs.items():
        facilities.set(
            facility, "tariff", _by_period(values, facilities.labels, first[facility], "the tariff"), first[facility]
        )
    return first


def _set_once(data: dict[str, Any], key: str, cell: Cell) -> None:
    """For a value that several rows may repeat."""
    if data.setdefault(key, cell.number()) != cell.number():
        raise cell.error(f"an earlier row gives the {key} as {data[key]:g}")


def read_vehicles(table: Table, facilities: Facilities) -> list[dict[str, Any]]:
    """A row for each vehicle and retailer and, where the cost varies, period."""
    vehicle, who = table.take("vehicle", label=True), table.take(*words.FACILITY, label=True)
    period, capacity, cost = (
        table.take("period", required=False, label=True),
        table.take("capacity"),
        table.take("trip_cost"),
    )
    table.finish(["vehicle", "capacity", "retailer", "period", "trip_cost"])
    vehicles, first = dict[str, dict[str, Any]](), dict[str, Cell]()
    for row in table.rows:
        name = (cell := table.cell(row, vehicle)).text("a vehicle")
        if name not in vehicles:
            first[name], vehicles[name] = cell, {"trip_cost": [{} for _ in facilities.retailers.names]}
        if "capacity" not in vehicles[name] or not table.cell(row, capacity).blank:
            _set_once(vehicles[name], "capacity", table.cell(row, capacity))
        costs = vehicles[name]["trip_cost"][facilities.retailers.find(table.cell(row, who))]
        if (t := _period(table.cell(row, period), facilities)) in costs:
            raise table.cell(row, cost).error("this trip's cost is given twice")
        costs[t] = table.cell(row, cost).number()
    for name, data in vehicles.items():
        listed = zip(data["trip_cost"], facilities.retailers.names, strict=True)
        data["trip_cost"] = [
            _by_period(costs, facilities.labels, first[name], f"the trip_cost to {to}") for costs, to in listed
        ]
    # Plans number the vehicles, so numbers in the sheet must keep their meaning.
    return [vehicles[name] for name in (sorted(vehicles, key=int) if all(map(str.isdecimal, vehicles)) else vehicles)]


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
