import json

import pandas as pd
import papermill
import pytest

from owmr.cli import main
from owmr.core.shipped import shipped
from owmr.experiments import published
from owmr.experiments.catalogue import STUDIES


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_writes_its_tables_and_findings(study, tmp_path):
    assert main(["reproduce", study, "--profile", "smoke", "--workers", "1", "--output", str(tmp_path)]) == 0
    for table in STUDIES[study]:
        ours = pd.read_csv(tmp_path / "tables" / f"{table}.csv")
        assert set(published(table)) <= set(ours)
        assert not ours.filter(like="(published)").dropna(how="all").empty
        assert all((tmp_path / "tables" / f"{table}{ending}").exists() for ending in (".md", ".tex"))
    claims = json.loads((tmp_path / "findings" / f"{study}.json").read_text())["claims"]
    assert all(each["verdict"] == "holds" for each in claims if each["claim"].startswith("Theorem 3"))
    assert claims[0]["claim"] in (tmp_path / "README.md").read_text()
    assert list((tmp_path / "figures").glob("*.png"))
    assert str(tmp_path) not in (tmp_path / "notebooks" / f"{study}.ipynb").read_text()


def test_one_table_runs_only_its_own_jobs(tmp_path):
    assert main(["reproduce", "solyali-4.5", "--profile", "smoke", "--workers", "1", "--output", str(tmp_path)]) == 0
    assert {path.stem for path in (tmp_path / "tables").iterdir()} == {"solyali-4.5"}
    assert len(list((tmp_path / "runs" / "order-up-to").iterdir())) == 6


def test_a_notebook_runs_under_plain_papermill(tmp_path):
    parameters = {"profile": "smoke", "output": str(tmp_path)}
    notebook = shipped("notebooks", "studies", "constant-demand.ipynb")
    papermill.execute_notebook(notebook, tmp_path / "out.ipynb", parameters, progress_bar=False)
    assert "power-of-two" in (tmp_path / "README.md").read_text()


def test_notebooks_are_committed_without_outputs():
    notebooks = [path for path in shipped("notebooks").rglob("*.ipynb") if ".ipynb_checkpoints" not in path.parts]
    assert notebooks
    for path in notebooks:
        assert not any(cell.get("outputs") for cell in json.loads(path.read_text())["cells"]), path
