"""The pages that write the models out."""

import re

import numpy as np
import pytest

import owmr
from owmr import problems
from owmr.runtime.shipped import shipped

# The two other names of lot sizing share its page.
PAGES = [name for name in problems.NAMES if name not in ("multi-item", "three-level")]


def page(problem):
    return shipped("docs", "models", f"{problem}.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("problem", PAGES)
def test_a_page_names_each_constraint_of_each_formulation(problem):
    instance, text = owmr.example(problem), page(problem)
    models = [m.formulate(instance) for m in problems.load(problem).methods if m.formulate and not m.obstacle(instance)]
    if problem == "lot-sizing":
        rules = "lead_time,receipts,safety_stock,max_stock,production_capacity,shared,shortage_cost,pack_size"
        mix = owmr.generate(problem, 3, 6, recipe="planner", items=2, depots=2, rules=rules)
        models += [owmr.formulate(mix, method) for method in ("standard", "multi-commodity")]
    if problem == "inventory-routing":
        uphill = instance.distances + np.tri(len(instance.distances), k=-1)
        models.append(
            owmr.formulate(owmr.from_dict(instance.to_dict() | {"vehicles": 2, "distances": uphill.tolist()}), "strong")
        )
    names = {re.sub(r"(?<=rounding)_\d+", "", name) for each in models for name, _ in each._model._constraints}
    assert {name for name in names if f"`{name}`" not in text} == set()
    numbers = re.findall(r"(?m)^\*\*\((\d+)\)\*\*", text)
    assert numbers == [str(n + 1) for n in range(len(numbers))] != []


@pytest.mark.parametrize("problem", ["README", *PAGES])
def test_the_mathematics_is_of_the_kind_that_github_renders(problem):
    """It reads Markdown first, which eats escaped punctuation, stars and angle brackets."""
    text = page(problem)
    assert re.findall(r".\$\$|\$\$.", text) == []
    shown = re.findall(r"(?s)\$\$(.*?)\$\$", text)
    inline = re.findall(r"(?s)\$(.*?)\$", re.sub(r"(?s)\$\$.*?\$\$", "", text))
    assert [each for each in shown + inline if re.search(r"\\\W|[*<>|]|\\tag", each)] == []
    assert [each for each in shown + inline if each.count("{") != each.count("}")] == []
    assert [each for each in inline if "\n" in each or "}_" in each] == []
