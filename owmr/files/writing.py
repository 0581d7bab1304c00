"""Writing instances, plans and results."""

import json
from pathlib import Path
from typing import Any

from owmr.core import Instance, Outcome, Plan, Result, Settings
from owmr.core.instance import DEFAULT_PROBLEM, FORMAT
from owmr.core.result import conclude
from owmr.core.tables import to_html
from owmr.errors import InputError
from owmr.files import markup, spreadsheets
from owmr.files.sheets.edits import AS_WRITTEN, checksums
from owmr.files.sheets.words import written_name
from owmr.runtime.saving import save_text

ENDINGS = (".json", ".xlsx", ".csv", ".tsv", ".html", ".md", ".tex")


def to_json(data: Any, indent: str = "") -> str:
    """JSON with each list of numbers on one line, so that people can read and edit it."""
    inner = indent + "  "
    if isinstance(data, dict) and data:
        lines = [f"{inner}{to_json(str(key))}: {to_json(value, inner)}" for key, value in data.items()]
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(data, list) and any(isinstance(entry, dict | list) for entry in data):
        return "[\n" + ",\n".join(inner + to_json(entry, inner) for entry in data) + f"\n{indent}]"
    return json.dumps(data, ensure_ascii=False, allow_nan=False)


def check_output_name(path: str | Path, planned: Instance | None = None) -> str:
    """``planned`` is the instance whose plan is to be written."""
    if (ending := Path(path).suffix.lower()) == ".txt" and planned is not None:
        if reason := planned._layout.text_obstacle(planned):
            raise InputError(f"{path}: the output's name must end in {', '.join(ENDINGS)}; {reason}")
    elif ending not in ENDINGS:
        raise InputError(f"{path}: the output's name must end in {', '.join(ENDINGS)}")
    if Path(path).is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    return ending


def _checked_data(plan: Plan) -> dict[str, Any]:
    """As in JSON: the plan, with what its check finds."""
    check = plan.instance._check(plan)
    found = {"feasible": check.feasible, "cost": check.cost, "costs": check.costs, "violations": check.violations}
    return {"format": FORMAT, "problem": plan.instance.problem} | found | {"plan": plan.to_dict()}


def save(what: Instance | Plan | Result, path: Path) -> None:
    """The ending of the name tells the format."""
    if (ending := check_output_name(path, None if isinstance(what, Instance) else what.instance)) == ".json":
        return save_text(path, to_json(_checked_data(what) if isinstance(what, Plan) else what.to_dict()) + "\n")
    if ending == ".txt" and isinstance(what, Plan):
        if broken := what.instance._check(what).violations:
            raise InputError(f"{path}: this layout has no place for a broken rule, such as: {broken[0]}")
        what = conclude(what.instance, "check", Settings(), Outcome(what))
    if ending == ".txt" and isinstance(what, Result):
        if what.plan is None:
            raise InputError(f"{path}: there is no plan to write: the status is {what.status!r}")
        return save_text(path, what.instance._layout.to_text(what))
    instance = what if isinstance(what, Instance) else what.instance
    plan = what.plan if isinstance(what, Result) else what if isinstance(what, Plan) else None
    tables = instance._layout.tables(what, saved=True)
    title = instance.name or instance.problem
    if ending == ".xlsx":
        decisions = {} if plan is None else instance._layout.decisions
        if decisions:
            tables["summary"].append(["to change the plan", "edit the yellow cells, and run owmr check"])
            tables[AS_WRITTEN] = checksums(tables, decisions)
        spreadsheets.save_workbook(path, tables, decisions)
    elif ending == ".html":
        save_text(path, markup.html_page(title, to_html(title, tables)))
    elif ending in (".md", ".tex"):
        save_text(path, (markup.to_markdown if ending == ".md" else markup.to_latex)(title, tables))
    else:
        if isinstance(what, Instance):
            settings = {row[0]: row[1] for row in tables.pop("settings")[1:] if row[0] not in ("format", "name")}
            rows = tables.pop("facilities")
            if settings.pop("period_labels", None) is not None:
                # In quotation marks, labels are taken as they stand.
                labels = what.to_dict()["period_labels"]
                rows[0][-len(labels) :] = [written_name(label, special=True) for label in labels]
            further = map(str.lower, what._layout.further_names(what))
            if lost := [*further, *tables, *(key for key, value in settings.items() if value != DEFAULT_PROBLEM)]:
                raise InputError(f"{path}: one table has no place for its {', '.join(lost)}; write .xlsx or .json")
        else:
            rows = tables["summary"] if plan is None else instance._layout.plan_rows(plan)
        spreadsheets.save_csv(path, rows, "," if ending == ".csv" else "\t")
