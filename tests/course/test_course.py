"""Every lesson and solution runs, and the marking tells right from wrong."""

import json
import re
import shutil

import nbformat
import papermill
import pytest

import owmr
from owmr.cli import main
from owmr.course.exercises import EXERCISES
from owmr.problems import NAMES
from owmr.runtime.shipped import shipped
from tests.support import NO_GUROBI

LESSONS = sorted(path.name for path in shipped("notebooks", "course").glob("*.ipynb"))


def printed(path, folder):
    if re.search("gurobipy as|to_gurobi", path.read_text(encoding="utf-8")) and NO_GUROBI:
        pytest.skip(NO_GUROBI)
    notebook = papermill.execute_notebook(path, folder / "out.ipynb", cwd=folder, progress_bar=False)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not any("Warning" in output.get("text", "") for output in outputs)
    return "".join(output.get("text", "") for output in outputs), outputs


@pytest.mark.parametrize("lesson", LESSONS)
def test_a_lesson_runs_and_its_solutions_are_right(lesson, tmp_path):
    exercises = sorted(name for name in EXERCISES if re.fullmatch(f"{int(lesson[:2])}[a-z]", name))
    text, outputs = printed(shipped("notebooks", "course", lesson), tmp_path)
    assert re.findall(r"Exercise (\S+): not answered", text) == exercises != []
    assert any("image/png" in output.get("data", {}) for output in outputs)
    text, _ = printed(shipped("notebooks", "course", "solutions", lesson), tmp_path)
    assert re.findall(r"Exercise (\S+): correct", text) == exercises


@pytest.mark.parametrize("lesson", LESSONS)
def test_a_lesson_has_each_kind_of_exercise_its_model_and_an_executed_copy(lesson):
    source, copy = (nbformat.read(shipped(top, "course", lesson), 4).cells for top in ("notebooks", "results"))
    text = "\n".join(cell.source for cell in source)
    assert all(
        re.search(rf"\*\*\d+[a-z]\. ({kind})\.", text) for kind in ("Implement", "Counter-example|Argue", "Open")
    )
    (link,) = set(re.findall(r"\]\((\.\./\.\./docs/models/.*?)\)", text))
    assert (shipped("notebooks", "course") / link).exists()
    assert [cell.source for cell in copy] == [cell.source for cell in source], "run owmr course"
    assert "image/png" in json.dumps(copy)


def test_the_command_writes_executed_copies(tmp_path, monkeypatch):
    (tmp_path / "in").mkdir()
    shutil.copy(shipped("notebooks", "course", LESSONS[0]), tmp_path / "in")
    monkeypatch.setattr("owmr.experiments.driver.shipped", lambda *_: tmp_path / "in")
    assert main(["course", "--output", str(tmp_path / "out")]) == 0
    assert "image/png" in (tmp_path / "out" / LESSONS[0]).read_text()
    assert LESSONS[0] in (tmp_path / "out" / "README.md").read_text()


def test_the_start_page_links_every_notebook(tmp_path):
    root = shipped("notebooks")
    papermill.execute_notebook(root / "start.ipynb", tmp_path / "out.ipynb", progress_bar=False)
    links = re.findall(r"\]\((.*?)\)", nbformat.read(root / "start.ipynb", 4).cells[0].source)
    expected = [
        *root.glob("*/*.ipynb"),
        root / "explorer.ipynb",
        root / "benchmark.ipynb",
        root / "course" / "README.md",
    ]
    assert {root / link for link in links} == {path for path in expected if not path.parent.name.startswith(".")}


def test_the_explorer_notebook_shows_the_widget(tmp_path):
    assert "application/vnd.jupyter.widget-view+json" in json.dumps(
        printed(shipped("notebooks", "explorer.ipynb"), tmp_path)[1]
    )


def formulations():
    for problem in NAMES:
        instance = owmr.example(problem)
        yield from (
            (problem, m.name) for m in owmr.problems.load(problem).methods if m.formulate and not m.obstacle(instance)
        )


@pytest.mark.parametrize(("problem", "method"), list(formulations()))
def test_a_gurobi_solution_is_read_back_as_it_stands(problem, method):
    if NO_GUROBI:
        pytest.skip(NO_GUROBI)
    formulation = owmr.formulate(instance := owmr.example(problem), method)
    model = formulation.to_gurobi()
    with pytest.raises(owmr.InputError, match="holds no solution"):
        formulation.read_plan(model)
    model.Params.MIPGap = 0
    # Where the warehouse holds stock and has set-ups, forbid its usual second order.
    ordered = [t + 1 for t, order in enumerate(owmr.solve(instance).plan.orders.T) if order.any()]
    setup = (
        len(ordered) > 1
        and problem != "discounts"
        and model.getVarByName(f"{'z' if problem == 'multi-item' else 'y'}[0,{ordered[1]}]")
    )
    if setup:
        setup.UB = 0
    model.optimize()
    check = owmr.check(instance, plan := formulation.read_plan(model))
    assert (check.violations, check.cost) == ([], pytest.approx(model.ObjVal))
    assert not setup or not plan.orders.T[ordered[1] - 1].any()
