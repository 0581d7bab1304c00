"""Instances and results as named tables, for workbooks, CSV, documents and notebooks."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from owmr.core.arrays import Floats, plain
from owmr.core.errors import InputError
from owmr.core.instance import Instance, default_name
from owmr.core.plan import Plan, Schedule
from owmr.core.routes import RoutePlan
from owmr.files.sheets import words
from owmr.files.sheets.facilities import FIELDS
from owmr.files.sheets.periods import take_periods
from owmr.files.sheets.sources import Sheet
from owmr.files.sheets.table import Table
from owmr.problems.fleet.instance import FleetPlan
from owmr.problems.truckload.instance import Truckload, trucks_of

if TYPE_CHECKING:
    from owmr.result import Result

# The header, and then the rows.
Rows = list[list[Any]]


def instance_tables(instance: Instance) -> dict[str, Rows]:
    """The sheets from which ``owmr.read`` gives the same instance back."""
    data = instance.to_dict()
    facilities = [data.pop("warehouse"), *data.pop("retailers")]
    names = [
        words.written_name(name, special=given == default_name(at))
        for at, (name, given) in enumerate(zip(instance.names, instance.given_names, strict=True))
    ]
    labels = _labels(instance)

    def single(facility: dict[str, Any], key: str) -> Any:
        allowed = instance.retailer_keys if "demand" in facility else instance.warehouse_keys
        value = facility.get(key, 0 if key in allowed and key.endswith(("_cost", "initial_stock")) else None)
        return None if isinstance(value, list) else value

    keys = [key for key in FIELDS if any(single(each, key) is not None for each in facilities)]
    demands = [each.get("demand", []) if labels else [] for each in facilities]
    listed = list(zip(names, facilities, strict=True))
    tables = {
        "facilities": [["facility", *keys, *labels]]
        + [
            [name, *(single(each, key) for key in keys), *demand]
            for (name, each), demand in zip(listed, demands, strict=True)
        ],
        "costs": [["facility", "field", *labels]]
        + [
            [name, key, *each[key]]
            for name, each in listed
            for key in words.BY_PERIOD
            if isinstance(each.get(key), list)
        ],
        "tariffs": [["facility", "period", "kind", "fixed_cost", "from", "rate"]]
        + [[name, *row] for name, each in listed if "tariff" in each for row in _tariff_rows(each["tariff"], labels)],
        "vehicles": [["vehicle", "capacity", "retailer", "period", "trip_cost"]]
        + [
            [number, vehicle["capacity"], name, label, cost]
            for number, vehicle in enumerate(data.pop("vehicles", []), 1)
            for name, costs in zip(names[1:], vehicle["trip_cost"], strict=True)
            for label, cost in _each_period(costs, labels)
        ],
        "distances": [["facility", *names]]
        + [[name, *row] for name, row in zip(names, data.pop("distances", []), strict=False)],
    }
    given = data.pop("period_labels", None)
    tables["settings"] = [["setting", "value"]] + [
        [key, words.written_name(v) if key == "name" else v] for key, v in data.items()
    ]
    if given and not _are_found_again(labels, given):
        tables["settings"].append(["period_labels", *labels])
    return {name: rows for name, rows in tables.items() if len(rows) > 1}


def _labels(instance: Instance) -> list[Any]:
    if given := getattr(instance, "period_labels", None):
        return [words.written_name(label, special=words.heading_score([label]) > 0) for label in given]
    return list(range(1, getattr(instance, "periods", 0) + 1))


def _are_found_again(headings: list[Any], labels: list[str]) -> bool:
    try:
        found = list(take_periods(Table(Sheet.of(None, [headings])), None))
    except InputError:
        return False
    return found == labels != [str(t + 1) for t in range(len(labels))]


def _each_period(value: Any, labels: list[Any]) -> Iterator[tuple[Any, Any]]:
    return zip(labels, value, strict=True) if isinstance(value, list) else iter([(None, value)])


def _tariff_rows(tariffs: Any, labels: list[Any]) -> Iterator[list[Any]]:
    for label, tariff in _each_period(tariffs, labels):
        starts = [0] * (tariff["kind"] == "incremental") + tariff["breaks"]
        for band, (start, rate) in enumerate(zip(starts, tariff["rates"], strict=True)):
            yield [label, tariff["kind"], None if band else tariff.get("fixed_cost"), start, rate]


def result_tables(result: "Result") -> dict[str, Rows]:
    facts = {"instance": result.instance.name, "problem": result.instance.problem}
    facts |= {key: getattr(result, key) for key in ("status", "cost", "lower_bound", "gap", "method", "solver")}
    summary: Rows = [[key.replace("_", " "), value] for key, value in facts.items() if value is not None]
    summary += [["seconds", round(result.seconds, 2)], *[["note", result.message]] * bool(result.message)]
    tables = {"summary": [["result", "value"], *summary]}
    return tables if result.plan is None else tables | plan_tables(result.plan) | {"costs": cost_table(result.costs)}


def cost_table(costs: dict[str, float]) -> Rows:
    rows = [[kind.replace("_", " "), cost] for kind, cost in costs.items() if cost]
    return [["kind", "cost"], *rows, ["total", sum(costs.values())]]


def plan_tables(plan: Plan) -> dict[str, Rows]:
    if not isinstance(plan, Schedule):
        return {"intervals": plan_rows(plan)}
    instance, labels = plan.instance, _labels(plan.instance)
    names = [words.written_name(name) for name in instance.names]

    def wide(values: Floats, first: int = 0) -> Rows:
        return [["facility", *labels], *([name, *row] for name, row in zip(names[first:], plain(values), strict=False))]

    tables = {"orders": wide(plan.orders[None])} if "orders" in plan.to_dict() else {}
    tables |= {"shipments": wide(plan.shipments, 1), "stock": wide(plan.stock.round(9))}
    if isinstance(instance, Truckload):
        tables["trucks"] = wide(trucks_of(plan))
    if isinstance(plan, RoutePlan):
        tables["routes"] = [["period", "stop", "retailer"]] + [
            [label, at, names[stop]]
            for label, day in zip(labels, plan.routes, strict=True)
            for route in day
            for at, stop in enumerate(route, 1)
        ]
    if isinstance(plan, FleetPlan):
        tables["trips"] = [["vehicle", "period", "retailer", "count"]] + [
            [trip["vehicle"], labels[trip["period"] - 1], names[trip["retailer"]], trip["count"]] for trip in plan.trips
        ]
    return tables


def plan_rows(plan: Plan) -> Rows:
    """The whole plan as one table."""
    frame = plan.to_frame()
    frame["facility"] = frame.facility.map(words.written_name)
    if isinstance(plan, Schedule):
        frame = frame.assign(period=_labels(plan.instance) * len(plan.instance.names), stock=frame.stock.round(9))
    header, rows = list(frame), frame.astype(object).to_numpy().tolist()
    if isinstance(plan, FleetPlan):
        header += [f"vehicle {number + 1}" for number in range(plan.instance.vehicles)]
        counts = np.pad(plan.trip_counts, ((0, 0), (1, 0), (0, 0))).reshape(plan.instance.vehicles, -1).T.tolist()
        rows = [row + trips for row, trips in zip(rows, counts, strict=True)]
    return [
        header,
        *([("never" if v == np.inf else plain(v)) if isinstance(v, float) else v for v in row] for row in rows),
    ]
