import json
import re

import pytest

import owmr
from owmr import problems
from owmr.core.shipped import shipped


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", shipped(page).read_text(encoding="utf-8"), re.DOTALL)
    assert found
    return found


def test_the_readme_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(shipped())
    for block in blocks("README.md", "python"):
        exec(block, {})
    assert "optimal" in capsys.readouterr().out


def test_the_documented_instance_is_valid():
    assert all(owmr.solve(owmr.from_dict(json.loads(block))).cost for block in blocks("docs/files.md", "json"))


@pytest.mark.parametrize("problem", problems.NAMES)
def test_each_problem_has_an_example_and_its_methods_are_documented(problem):
    assert owmr.solve(owmr.read(shipped("data", "examples", f"{problem}.json"))).gap < 0.0607
    section = shipped("docs", "problems.md").read_text(encoding="utf-8").split(f"## {problem}\n")[1].split("\n## ")[0]
    assert [method.name for method in problems.load(problem).methods if f"`{method.name}`" not in section] == []
