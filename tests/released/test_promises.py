"""What was written against a release still runs, and what was stored with it still opens."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import owmr
from owmr.experiments import Study
from tests.released import release

FOLDER = Path(__file__).parent / "0.1.0"
VALUES = json.loads((FOLDER / "values.json").read_text())


def test_every_name_argument_and_flag_is_still_there():
    now = release.surface()
    for name, then in json.loads((FOLDER / "surface.json").read_text()).items():
        assert name in now
        if not isinstance(then, list):
            assert then in (None, now[name]), name
            continue
        by_position = [each[0] for each in then if each[1]]
        assert [each[0] for each in now[name] if each[1]][: len(by_position)] == by_position, name
        defaults = {argument: default for argument, _, default in now[name]}
        assert [each for each in then if each[2] not in (None, defaults.pop(each[0]))] == [], name
        assert None not in defaults.values(), f"{name} has a new argument without a default"


@pytest.mark.parametrize("problem", VALUES)
def test_an_instance_opens_to_the_same_values(problem):
    data = json.loads((FOLDER / f"{problem}.json").read_text())
    for ending in ("json", "xlsx"):
        instance = owmr.read(FOLDER / f"{problem}.{ending}")
        assert instance.to_dict() == data
        assert release.arrays(instance).items() >= VALUES[problem]["arrays"].items()
    assert release.digest(owmr.read(FOLDER / f"{problem}.drawn.xlsx")) == VALUES[problem]["drawn"]


def test_one_table_opens_to_the_same_values():
    arrays = release.arrays(owmr.read(FOLDER / "lot-sizing.csv"))
    assert arrays.items() >= VALUES["lot-sizing"]["arrays"].items()


@pytest.mark.parametrize("ending", ["json", "xlsx", "csv"])
@pytest.mark.parametrize("problem", VALUES)
@pytest.mark.filterwarnings("error::owmr.InputWarning")
def test_a_plan_opens_to_the_same_values_and_price(problem, ending):
    instance, result = owmr.read(FOLDER / f"{problem}.json"), json.loads((FOLDER / f"{problem}.plan.json").read_text())
    plan = owmr.read_plan(instance, FOLDER / f"{problem}.plan.{ending}")
    assert plan.to_dict() == result["plan"]
    check = owmr.check(instance, plan)
    assert (check.violations, check.costs) == ([], pytest.approx(result["costs"]))


@pytest.mark.parametrize("problem", VALUES)
def test_a_seed_draws_the_same_instance(problem):
    assert release.digest(owmr.generate(problem, seed=7)) == VALUES[problem]["drawn at full size"]


def test_run_records_serve_their_jobs_and_stay_as_they_are(tmp_path):
    shutil.copytree(FOLDER / "runs", tmp_path / "runs")
    study = Study("lot-sizing", "", "smoke", tmp_path, mode="tables-only")
    runs, then = study.run(release.JOBS), pd.read_csv(FOLDER / "runs.csv")
    study.finish()
    pd.testing.assert_frame_equal(runs[list(then)], then, check_dtype=False)
    assert len(list(tmp_path.glob("runs/lot-sizing/*.json"))) == len(release.JOBS)
