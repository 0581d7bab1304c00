import json
import os
import re
import shutil

import nbformat
import pandas as pd
import papermill
import pytest

from owmr.cli import main
from owmr.experiments import published
from owmr.experiments.catalogue import STUDIES, TABLES
from owmr.experiments.store import RunStore
from owmr.runtime.shipped import shipped


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_writes_its_tables_and_findings(study, tmp_path, capsys):
    assert main(["reproduce", study, "--profile", "smoke", "--dry-run", "--output", str(tmp_path)]) == 0
    foreseen = int(re.search(r"total +(\d+)", capsys.readouterr().out)[1])
    assert not list(tmp_path.iterdir())
    assert main(["reproduce", study, "--profile", "smoke", "--workers", "1", "--output", str(tmp_path)]) == 0
    for table in STUDIES[study]:
        ours = pd.read_csv(tmp_path / "tables" / f"{table}.csv")
        assert set(published(table)) <= set(ours)
        assert not ours.filter(like="(published)").dropna(how="all").empty
        assert all((tmp_path / "tables" / f"{table}{ending}").exists() for ending in (".md", ".tex"))
    findings = json.loads((tmp_path / "findings" / f"{study}.json").read_text())
    claims = findings["claims"]
    for each in claims + findings["checks"]:
        if each["claim"].startswith("Theorem 3"):
            # As stated, Theorem 3.3 rests on a false lemma.
            assert each["verdict"] == ("does not hold" if each["claim"].startswith("Theorem 3.3:") else "holds")
    assert [each["claim"] for each in claims if "basis" not in each] == []
    assert claims[0]["claim"].removeprefix("Ours: ") in (tmp_path / "README.md").read_text()
    assert all(f'id="{table}"' in (tmp_path / "report.html").read_text() for table in STUDIES[study])
    # Two recipes can give one instance at these tiny sizes, and then share a record.
    assert 0.9 * foreseen <= len(RunStore(tmp_path / "runs" / study).load()) <= foreseen
    assert list((tmp_path / "figures").glob("*.png"))
    assert str(tmp_path) not in (tmp_path / "notebooks" / f"{study}.ipynb").read_text()


def test_a_dry_run_keeps_nothing_that_a_notebook_saves(tmp_path, monkeypatch, capsys):
    notebook = nbformat.read(shipped("notebooks", "studies", "fleet.ipynb"), as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell('study.detail("mine", "Mine", pd.DataFrame([1]))'))
    nbformat.write(notebook, tmp_path / "fleet.ipynb")
    monkeypatch.chdir(tmp_path)
    assert main(["reproduce", "fleet", "--profile", "smoke", "--dry-run", "--notebooks", "."]) == 0
    assert "kim-lee-1" in capsys.readouterr().out
    assert [path.name for path in tmp_path.iterdir()] == ["fleet.ipynb"]


@pytest.mark.skipif("OWMR_INSTANCES" not in os.environ, reason="set OWMR_INSTANCES to the folder of public instances")
def test_some_of_the_public_files_are_not_held_against_the_averages_of_all(tmp_path):
    options = ["--profile", "smoke", "--instances", os.environ["OWMR_INSTANCES"], "--output", str(tmp_path)]
    assert main(["reproduce", "inventory-routing", *options]) == 0
    assert "%LP is the published one" not in (tmp_path / "README.md").read_text()


def test_one_table_runs_only_its_own_jobs(tmp_path):
    assert main(["reproduce", "solyali-4.5", "--profile", "smoke", "--workers", "1", "--output", str(tmp_path)]) == 0
    assert {path.stem for path in (tmp_path / "tables").iterdir()} == {"solyali-4.5"}
    assert len(RunStore(tmp_path / "runs" / "order-up-to").load()) == 6


def test_the_committed_tables_follow_from_the_committed_runs_without_a_solver(tmp_path, monkeypatch):
    """This also shows that stored records still open, and that each seed gives the same instance here."""
    committed = shipped("results", "standard")
    shutil.copytree(committed / "runs", tmp_path / "out" / "runs")
    for package in ("gurobipy", "highspy", "pyscipopt"):
        (tmp_path / f"{package}.py").write_text("raise ImportError")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert (
        main(["reproduce", *TABLES, "--profile", "standard", "--tables-only", "--output", str(tmp_path / "out")]) == 0
    )
    tables = sorted(path.name for path in (committed / "tables").iterdir())
    assert len(tables) == 3 * 30
    for name in tables:
        assert (tmp_path / "out" / "tables" / name).read_text() == (committed / "tables" / name).read_text(), name


def test_the_committed_lp_bounds_give_each_published_row_of_table_5_1():
    rows = pd.read_csv(shipped("results", "standard", "tables", "solyali-5.1.csv"))
    rows = rows[rows.n.str.isdigit()]
    assert len(rows) == 32
    assert rows["%LP"].round(1).tolist() == rows["%LP (published)"].tolist()


def test_a_fault_in_a_notebook_is_named_by_its_kind(tmp_path, capfd):
    notebook = nbformat.read(shipped("notebooks", "studies", "fleet.ipynb"), as_version=4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell('{}["cost"]'))
    nbformat.write(notebook, tmp_path / "fleet.ipynb")
    options = ["--profile", "smoke", "--notebooks", str(tmp_path), "--output", str(tmp_path / "out")]
    assert main(["reproduce", "fleet", *options]) == 1
    assert "fleet failed: KeyError: 'cost'" in capfd.readouterr().err


def test_tables_only_solves_nothing_that_is_missing(tmp_path, capfd):
    (tmp_path / "runs").mkdir()
    assert main(["reproduce", "chan-2", "--tables-only", "--output", str(tmp_path)]) == 1
    assert "are not stored in this folder" in capfd.readouterr().err
    assert not list(tmp_path.glob("runs/*"))


def test_a_notebook_runs_under_plain_papermill(tmp_path):
    # Papermill makes a number of a folder's name such as this.
    parameters = {"profile": "smoke", "output": 2026}
    notebook = shipped("notebooks", "studies", "constant-demand.ipynb")
    papermill.execute_notebook(notebook, tmp_path / "out.ipynb", parameters, progress_bar=False, cwd=tmp_path)
    assert "power-of-two" in (tmp_path / "2026" / "README.md").read_text()


def test_notebooks_are_committed_without_outputs():
    notebooks = [path for path in shipped("notebooks").rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts]
    assert notebooks
    for path in notebooks:
        assert not any(cell.get("outputs") for cell in json.loads(path.read_text())["cells"]), path
