import json
import subprocess
import sys
from pathlib import Path

import pytest

from owmr.cli import main
from owmr.problems import NAMES


@pytest.fixture
def run(tmp_path, monkeypatch, capfd, shops_data):
    monkeypatch.chdir(tmp_path)
    Path("shops.json").write_text(json.dumps(shops_data))
    return lambda line: (main(line.split()), *capfd.readouterr())


def test_solve_prints_the_plan_and_its_cost_by_kind(run):
    status, out, err = run("solve shops.json")
    assert (status, err) == (0, "")
    assert all(part in out for part in ("optimal", "414.82", "North", "retailer holding"))


def test_json_is_all_that_a_fresh_process_prints(run):
    command = [sys.executable, "-m", "owmr", "solve", "shops.json", "--json", "--method", "SP-I-c"]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (result["format"], result["method"], result["cost"]) == (1, "shortest-path", pytest.approx(414.82))


@pytest.mark.parametrize("problem", NAMES)
def test_from_a_generated_file_to_a_checked_plan_and_a_picture(run, problem):
    assert run(f"generate {problem} --retailers 2 --seed 4 --output new.json")[0] == 0
    assert run("solve new.json --gap 0.05 --output out/plan.json --plot out/plan.png")[0] == 0
    status, out, _ = run("check new.json out/plan.json")
    assert (status, out.splitlines()[0]) == (0, "The plan is feasible.")
    assert Path("out/plan.png").read_bytes().startswith(b"\x89PNG")


def test_a_broken_plan_fails_its_check(run):
    Path("plan.json").write_text(json.dumps({"orders": [406, 0, 0, 0], "shipments": [[271, 0, 0, 0], [199, 0, 0, 0]]}))
    status, out, _ = run("check shops.json plan.json")
    assert status == 1
    assert "South, period 4: is 1 short of demand" in out


def test_an_infeasible_instance_exits_with_1(run):
    Path("full.json").write_text('{"warehouse": {}, "retailers": [{"demand": [5], "max_level": 4}]}')
    status, out, _ = run("solve full.json --problem order-up-to")
    assert status == 1
    assert "infeasible" in out


def test_methods_lists_only_those_that_apply_to_a_file(run):
    assert "one-retailer" in run("methods")[1]
    listed = run("methods shops.json")[1]
    assert ("one-retailer" in listed, "SP-I-c" in listed) == (False, True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve nowhere.json", "nowhere.json: cannot be read"),
        ("solve shops.json --method simplex", "unknown lot-sizing method 'simplex'"),
        ("solve shops.json --method one-retailer", "it is for one retailer, and there are 2"),
        ("solve shops.json --time-limit soon", "expected seconds"),
        ("solve shops.json --output shops.json", "would overwrite the instance"),
        ("solve shops.json --plot plan.doc", "must end in .png"),
        ("solve shops.json --set cross_dock", "expected KEY=VALUE"),
        ("check shops.json shops.json", "plan: unknown key"),
        ("generate lot-sizing --retailers 0", "retailers: expected a whole number of at least 1"),
        ("generate lot-sizing --set colour=red", "unknown factor of the lot-sizing recipe 'colour'"),
        ("reproduce solyali-3.9", "unknown study or table 'solyali-3.9'"),
        ("reproduce --profile fast", "unknown profile 'fast'"),
        ("", "required: COMMAND"),
    ],
)
def test_bad_input_is_one_line_and_status_2(run, line, message):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_help_loads_nothing_heavy():
    code = "import sys, owmr.cli; print({'numpy', 'numba', 'pandas'} & sys.modules.keys())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
