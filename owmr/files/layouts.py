"""Instances and results as named tables, for workbooks, CSV, documents and notebooks."""

from collections.abc import Callable, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from owmr.core import Check, Field, Floats, Instance, Plan, Result, Rows, Schedule, plain
from owmr.core.tables import cost_table, on_one_screen
from owmr.errors import InputError
from owmr.files.actions import Written, action_rows, action_tables, as_given, cost_tables, is_buyers
from owmr.files.benchmarks import Lines
from owmr.files.report import describe_result, describe_schedule, understood
from owmr.files.sheets import words
from owmr.files.sheets.edits import Decisions
from owmr.files.sheets.facilities import default_names
from owmr.files.sheets.further import FieldSheet
from owmr.files.sheets.options import Reading
from owmr.files.sheets.periods import are_numbers, calendar_from, periods_across
from owmr.files.sheets.plans import PlanReader
from owmr.files.sheets.sources import Sheet
from owmr.files.sheets.table import Table
from owmr.files.sheets.totals import sums_among
from owmr.files.sheets.vocabulary import Vocabulary, in_column_order


class Line(NamedTuple):
    """One row of the sheet "facilities": its facility, its cells in the further key columns, and fields as in JSON."""

    facility: int
    keys: dict[str, Any]
    fields: dict[str, Any]


class Layout:
    """How a problem stands in sheets and in text. Its folder adds what is its own."""

    reader: type[PlanReader] = PlanReader
    describe = staticmethod(describe_result)
    decisions: Decisions = MappingProxyType({"orders": (), "shipments": ()})

    def __init__(self, *sheets: FieldSheet, public: Callable[[Lines], Any] = lambda _: None) -> None:
        """``public`` reads the layout of public instances, and answers None to a text that has another."""
        self.sheets = sheets
        self.read_public = public

    def tables(self, what: Instance | Plan | Result, *, saved: bool = False) -> dict[str, Rows]:
        """A file that is ``saved`` has more of a plan than a notebook shows."""
        if isinstance(what, Instance):
            return self.instance_tables(what)
        if isinstance(what, Plan) and not saved:
            return self.plan_tables(what)
        if isinstance(what, Plan):
            plan: Plan | None = what
            costs = (check := what.instance._check(what)).costs
            tables = _verdict(what.instance, check)
        else:
            plan = what.plan
            costs = what.costs
            tables = {"summary": _summary(what)}
        if plan is not None:
            tables |= (self.saved_tables(plan) if saved else self.plan_tables(plan)) | {"costs": cost_table(costs)}
        return ({"actions": []} if "actions" in tables and is_buyers(what.instance) else {}) | tables

    def action_frame(self, plan: Schedule) -> Any:
        import pandas as pd

        header, *rows = action_rows(plan, as_given(plan.instance))
        return pd.DataFrame(rows, columns=header)

    def instance_tables(self, instance: Any) -> dict[str, Rows]:
        return instance_tables(instance, *self.instance_lines(instance))

    def instance_lines(self, instance: Any) -> tuple[dict[str, Any], list[Line]]:
        """The instance as in JSON, of which only the top level is needed, and the rows of the sheet "facilities"."""
        data = instance.to_dict()
        facilities = enumerate([data["warehouse"], *data["retailers"]])
        return data, [Line(at, {}, zero_defaults(instance._fields, at) | each) for at, each in facilities]

    def own_columns(self, table: Table) -> dict[str, tuple[int, Floats]]:
        """Claims the columns that only this problem knows. Returns by field the column and its values."""
        return {}

    def further_names(self, instance: Any) -> dict[str, list[str]]:
        """By kind, what an instance names beside its warehouse and retailers."""
        return {}

    def saved_tables(self, plan: Any) -> dict[str, Rows]:
        names = all_written(plan.instance)
        actions = action_tables(plan, names)
        first = {"actions": actions.pop("actions")} if "actions" in actions else {}
        return first | self.plan_tables(plan) | actions | cost_tables(plan, names)

    def html(self, what: Instance | Plan | Result) -> str:
        tables = self.tables(what)
        about = what.instance if isinstance(what, Result) else what
        settings = [
            row for row in tables.pop("settings", []) if row[0] not in ("format", "problem", "name", "period_labels")
        ]
        lines = [f"{topic}: {text}" for topic, text in understood(what)] if isinstance(what, Instance) else []
        title = "plan" if isinstance(what, Plan) else repr(about)[1:-1]
        leading = () if isinstance(what, Instance) else ("summary", "costs")
        return on_one_screen(title, tables | ({"settings": settings} if len(settings) > 1 else {}), lines, leading)

    def plan_rows(self, plan: Any) -> Rows:
        """The whole plan as one table."""
        frame = self.plan_frame(plan)
        rows = frame.assign(facility=frame.facility.map(words.written_name)).astype(object).to_numpy().tolist()
        return [
            list(frame),
            *([("never" if v == np.inf else plain(v)) if isinstance(v, float) else v for v in row] for row in rows),
        ]

    def read_plan(self, sheets: Sequence[Sheet], instance: Any, reading: Reading) -> dict[str, Any]:
        return self.reader(instance).read(sheets, reading)

    def text_obstacle(self, instance: Any) -> str | None:
        """Why its plans cannot be written as .txt, which is the layout of a problem's public solutions."""
        return f"the DIMACS layout of plans is for inventory-routing, not {instance.problem}"

    def to_text(self, result: Result) -> str:
        raise NotImplementedError

    def from_text(self, text: str, instance: Any) -> dict[str, Any]:
        raise InputError(self.text_obstacle(instance))

    def plan_text(self, plan: Any) -> list[str]:
        return describe_schedule(plan)

    def plan_tables(self, plan: Any) -> dict[str, Rows]:
        ledger = plan._ledger()
        is_depot = ledger.facility > plan.instance.retailers
        levels = {
            "orders": (ledger.facility == 0) & ("orders" in getattr(plan.instance, "plan_keys", ["orders"])),
            "transfers": is_depot,
            "shipments": (ledger.facility > 0) & ~is_depot,
        }
        header, *rows = wide(plan, ledger.received)
        tables = {
            name: [header, *(rows[p] for p in np.flatnonzero(chosen))]
            for name, chosen in levels.items()
            if chosen.any() or name == "shipments" or (name == "transfers" and getattr(plan.instance, "depots", 0))
        }
        return tables | {"stock": wide(plan, ledger.stock.round(9))}

    def plan_frame(self, plan: Any) -> Any:
        frame = plan.to_frame()
        return frame.assign(period=written_labels(plan.instance) * len(plan.instance.names), stock=frame.stock.round(9))


def wide(plan: Schedule, values: Floats) -> Rows:
    """A row for each row of the plan's ledger, and a column for each period."""
    names = all_written(plan.instance)
    listed = zip(names.points(plan._ledger()), plain(values), strict=True)
    return [[*names.keys, *names.periods], *([*point, *row] for point, row in listed)]


def zero_defaults(fields: Sequence[Field], facility: int) -> dict[str, Any]:
    """The fields of this facility whose cell shows a 0 if they are not given."""
    return {field.name: 0 for field in fields if field.is_at(facility) and field.default == 0}


def instance_tables(instance: Instance, data: dict[str, Any], lines: list[Line]) -> dict[str, Rows]:
    """The sheets from which ``owmr.read`` gives the same instance back. See ``Layout.instance_lines``."""
    labels = written_labels(instance)
    names = _facility_names(instance, lines)
    own = {sheet.name: sheet.rows(data, names, labels) for sheet in instance._layout.sheets}
    data = {key: value for key, value in data.items() if key not in ("warehouse", *instance._groups)}
    fields = in_column_order(list(instance._fields))

    def single(line: Line, field: Field) -> Any:
        return None if isinstance(value := line.fields.get(field.name), list) else value

    filled = [
        field
        for field in fields
        if any(single(line, field) not in (None, *[0] * (field.rare and field.default == 0)) for line in lines)
    ]
    tables: dict[str, Rows] = {"facilities": [["facility", *lines[0].keys, *(f.name for f in filled), *labels]]}
    item = [key for key in lines[0].keys if key == "item"]
    tables["costs"] = [["facility", *item, "field", *labels]]
    for line in lines:
        name = names[line.facility]
        demand = line.fields.get("demand", []) if labels else []
        tables["facilities"].append([name, *line.keys.values(), *(single(line, field) for field in filled), *demand])
        tables["costs"] += [
            [name, *(line.keys[key] for key in item), field.name, *line.fields[field.name]]
            for field in fields
            if field.shape.by_period and isinstance(line.fields.get(field.name), list)
        ]
    tables |= own
    given = data.pop("period_labels", None)
    elsewhere = [sheet.field for sheet in instance._layout.sheets]
    tables["settings"] = [["setting", "value"]] + [
        [key, words.written_name(v) if key == "name" else v] for key, v in data.items() if key not in elsewhere
    ]
    if given and not _are_found_again(labels, given):
        tables["settings"].append(["period_labels", *labels])
    return {name: rows for name, rows in tables.items() if len(rows) > 1}


def _facility_names(instance: Instance, lines: list[Line]) -> list[str]:
    """As in a sheet. A name is in quotation marks if the reader would take its row for a total, or for unnamed."""
    by_item: dict[Any, list[Line]] = {}
    for line in (line for line in lines if "demand" in line.fields):
        by_item.setdefault(line.keys.get("item"), []).append(line)
    like_sums = set()
    for selling in by_item.values():
        demand = np.array([line.fields["demand"] for line in selling], float).reshape(len(selling), -1)
        like_sums |= {selling[at].facility for at in sums_among(demand, range(len(selling)))}

    def needs_marks(at: int, name: str) -> bool:
        unnamed = default_names(at, instance.retailers)
        return (
            name in unnamed
            or at in like_sums
            or words.mentions_total(name)
            or bool(words.match(name, words.STATISTICS))
        )

    return [
        words.written_name(name, special=bool(given and needs_marks(at, given)))
        for at, (name, given) in enumerate(zip(instance.names, instance.given_names, strict=True))
    ]


def all_written(instance: Instance) -> Written:
    given = getattr(instance, "given_item_names", None) or ()
    items = [
        words.written_name(name, special=bool(given) and name == f"item {k}")
        for k, name in enumerate(getattr(instance, "item_names", ()), 1)
    ]
    return Written(written_names(instance), items, written_labels(instance))


def written_names(instance: Instance) -> list[str]:
    return [words.written_name(name) for name in instance.names]


def written_labels(instance: Instance) -> list[Any]:
    if given := getattr(instance, "period_labels", None):
        known = Vocabulary({instance.problem: type(instance)})
        return [
            words.written_name(
                label,
                special=bool(
                    words.match(label, known.headings) or known.field_in(label) or words.mentions_total(label)
                ),
            )
            for label in given
        ]
    return list(range(1, getattr(instance, "periods", 0) + 1))


def _are_found_again(headings: list[Any], labels: list[str]) -> bool:
    try:
        table = Table(Sheet.of(None, [["facility", *headings]]))
        found = calendar_from(
            {label: table.heading(at) for label, at in periods_across(table, None).items()}, None
        ).labels
    except InputError:
        return False
    return found == labels and not are_numbers(labels) and not any(map(words.mentions_total, labels))


def _verdict(instance: Instance, check: Check) -> dict[str, Rows]:
    """For a plan that has no result: its summary, and any rules that it breaks."""
    count = len(check.violations)
    status = f"not feasible: {count:,} violation{'s' * (count != 1)}" if count else "feasible"
    facts = {"instance": instance.name, "problem": instance.problem, "status": status, "cost": check.cost}
    summary: Rows = [["result", "value"], *([key, value] for key, value in facts.items() if value is not None)]
    violations: Rows = [["rule broken"], *([each] for each in check.violations)]
    return {"summary": summary} | ({"violations": violations} if count else {})


def _summary(result: Result) -> Rows:
    facts = {"instance": result.instance.name, "problem": result.instance.problem}
    facts |= {key: getattr(result, key) for key in ("status", "cost", "lower_bound", "gap", "method", "solver")}
    summary: Rows = [[key.replace("_", " "), value] for key, value in facts.items() if value is not None]
    summary += [["seconds", round(result.seconds, 2)], *[["note", result.message]] * bool(result.message)]
    return [["result", "value"], *summary]
