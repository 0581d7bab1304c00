"""How instances, plans, results and checks show themselves in a notebook."""

from typing import TYPE_CHECKING

from owmr.core.instance import Instance
from owmr.core.plan import Plan
from owmr.core.pricing import Check
from owmr.files import layouts
from owmr.files.markup import to_html

if TYPE_CHECKING:
    from owmr.result import Result

MOST_SHOWN = 30


def instance_html(instance: Instance) -> str:
    tables = layouts.instance_tables(instance)
    settings = [row for row in tables.pop("settings") if row[0] not in ("format", "problem", "name", "period_labels")]
    return to_html(repr(instance)[1:-1], tables | ({"settings": settings} if len(settings) > 1 else {}), MOST_SHOWN)


def plan_html(plan: Plan) -> str:
    return to_html("plan", layouts.plan_tables(plan), MOST_SHOWN)


def result_html(result: "Result") -> str:
    return to_html(repr(result.instance)[1:-1], layouts.result_tables(result), MOST_SHOWN)


def check_html(check: Check) -> str:
    broken = {"violations": [["rule broken"], *([each] for each in check.violations)]} if check.violations else {}
    title = "The plan is feasible." if check.feasible else "The plan is not feasible."
    return to_html(title, broken | {"costs": layouts.cost_table(check.costs)}, MOST_SHOWN)
