"""Results and checks as text for people."""

import math
from collections.abc import Sequence
from functools import singledispatch
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING

from tabulate import tabulate

from owmr.core.plan import Plan, Schedule
from owmr.core.pricing import Check
from owmr.core.routes import RoutePlan
from owmr.problems.constant_demand.instance import Intervals
from owmr.problems.fleet.instance import FleetPlan

if TYPE_CHECKING:
    import pandas as pd

    from owmr.result import Result

PERIODS_A_BLOCK = 12
_STATUS = {
    "optimal": "optimal",
    "feasible": "feasible (not proved optimal)",
    "infeasible": "infeasible: no plan exists",
    "no-plan": "no-plan: none was found",
}


def describe_result(result: "Result") -> str:
    how = result.method + (f" on {result.solver}" if result.solver else "") + f", {result.seconds:.2f} s"
    if result.nodes:
        how += f", {result.nodes:,} node{'s' * (result.nodes != 1)}"
    rows = [("Instance", repr(result.instance)[1:-1]), ("Method", how), ("Status", _STATUS[result.status])]
    if result.cost is not None:
        rows.append(("Cost", _money(result.cost)))
    if result.lower_bound is not None:
        rows.append(
            (
                "Lower bound",
                _money(result.lower_bound) + ("" if result.gap is None else f" (gap {result.gap:.3%})"),
            )
        )
    if result.message:
        rows.append(("Note", result.message))
    parts = [_table(rows)]
    if result.plan is not None:
        parts += [*describe_plan(result.plan), describe_costs(result.costs)]
    return "\n\n".join(parts)


def describe_check(check: Check) -> str:
    count = len(check.violations)
    verdict = f"The plan has {count} violation{'s' * (count != 1)}:" if count else "The plan is feasible."
    return "\n".join([verdict, *(f"  {each}" for each in check.violations), "", describe_costs(check.costs)])


def comparison_rows(table: "pd.DataFrame") -> list[tuple[str, ...]]:
    """The header, and then the rows."""
    formats = {
        "cost": _money,
        "saving": "{:.2%}".format,
        "lower_bound": _money,
        "gap": "{:.3%}".format,
        "seconds": "{:.2f}".format,
    }
    rows = [
        (method, row.status, *("" if math.isnan(row[key]) else text(row[key]) for key, text in formats.items()))
        for method, row in table.iterrows()
    ]
    return [("Method", "status", "cost", "saving", "lower bound", "gap", "seconds"), *rows]


def describe_comparison(table: "pd.DataFrame") -> str:
    header, *rows = comparison_rows(table)
    notes = [f"{method}: {note}" for method, note in table.note.items() if note]
    return "\n".join([_table(rows, header), "", *notes])


def describe_costs(costs: dict[str, float]) -> str:
    rows = [(kind.replace("_", " "), _money(cost)) for kind, cost in costs.items() if cost]
    return _table([*rows, ("total", _money(sum(costs.values())))], ("Cost by kind", ""))


@singledispatch
def describe_plan(plan: Plan) -> list[str]:
    assert isinstance(plan, Schedule)
    names, periods, headings = plan.instance.names, plan.instance.periods, plan.instance.labels
    labels = [*names, f"({names[0]}'s closing stock)"]
    values = [*plan.received, plan.stock[0]]
    blocks = []
    for first in range(0, periods, PERIODS_A_BLOCK):
        shown = range(first, min(first + PERIODS_A_BLOCK, periods))
        rows = [(label, *(_quantity(row[t]) for t in shown)) for label, row in zip(labels, values, strict=True)]
        blocks.append(_table(rows, ("Received in period", *(headings[t] for t in shown))))
    return blocks


@describe_plan.register
def _(plan: FleetPlan) -> list[str]:
    names, busy, rows = plan.instance.names, plan.busy, []
    for (vehicle, period), trips in groupby(plan.trips, itemgetter("vehicle", "period")):
        stops = ", ".join(names[trip["retailer"]] + f" × {trip['count']}" * (trip["count"] > 1) for trip in trips)
        rows.append((vehicle, plan.instance.labels[period - 1], f"{busy[vehicle - 1, period - 1]:.6g}", stops))
    trips_table = tabulate(
        rows,
        ("Vehicle", "period", f"time (of {plan.instance.period_length:g})", "round trips to"),
        disable_numparse=bool(rows),
    )
    return [*describe_plan.dispatch(Schedule)(plan), trips_table]


@describe_plan.register
def _(plan: RoutePlan) -> list[str]:
    stops, load, lengths = (
        [name or str(at) for at, name in enumerate(plan.instance.given_names)],
        plan.issued[0],
        plan.lengths,
    )
    rows = [
        (plan.instance.labels[t], _quantity(load[t]), _quantity(lengths[t]), ", ".join(stops[stop] for stop in route))
        for t, routes in enumerate(plan.routes)
        for route in routes
    ]
    headers = ("Route in period", f"load (of {plan.instance.vehicle_capacity:g})", "distance", "stops")
    return [*describe_plan.dispatch(Schedule)(plan), tabulate(rows, headers, disable_numparse=bool(rows))]


@describe_plan.register
def _(plan: Intervals) -> list[str]:
    words = {0: "continuously", math.inf: "never"}
    rows = [
        (name, words.get(interval, f"{interval:.5g}"), _quantity(quantity))
        for name, interval, quantity in plan.to_frame().itertuples(index=False)
    ]
    return [_table(rows, ("Facility", "orders every", "average order"))]


def _table(rows: Sequence[Sequence[str]], headers: Sequence[str] = ()) -> str:
    align = ("left", *["right" if headers else "left"] * (len(rows[0]) - 1))
    return str(tabulate(rows, headers, "simple" if headers else "plain", disable_numparse=True, colalign=align))


def _money(cost: float) -> str:
    return f"{cost:,.2f}" if cost >= 1 or not cost else f"{cost:.3g}"


def _quantity(value: float) -> str:
    if not value:
        return "."
    return f"{value:,.3f}".rstrip("0").rstrip(".") if value >= 1 else f"{value:.3g}"
