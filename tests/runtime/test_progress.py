"""A long solve shows itself, and Ctrl-C keeps its plan."""

import json
import signal
import subprocess
import sys

import pytest

import owmr
from owmr.core import Settings
from owmr.problems import load
from owmr.runtime.progress import Progress
from tests.support import NO_GUROBI

LONG_SOLVES = {
    "scip": ("production-routing", {"type": 51}, "auto"),
    "highs": ("truckload", {"retailers": 50, "periods": 12}, "standard"),
    "gurobi": ("truckload", {"retailers": 40, "periods": 12}, "standard"),
}


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize("name", LONG_SOLVES)
def test_ctrl_c_returns_the_best_plan_so_far(name, tmp_path):
    if name == "gurobi" and NO_GUROBI:
        pytest.skip(NO_GUROBI)
    problem, design, method = LONG_SOLVES[name]
    owmr.write(instance := owmr.generate(problem, **design), tmp_path / "a.json")
    command = f"-m owmr solve a.json --json --method {method} --solver {name} --gap 0 --time-limit 300".split()
    with subprocess.Popen(
        [sys.executable, *command],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A job in the background inherits a signal that is ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("cost" in line and "gap" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    assert (process.returncode, result["status"], result["message"]) == (0, "feasible", "Stopped by Ctrl-C.")
    assert owmr.check(instance, result).cost == result["cost"] > result["lower_bound"] > 0
    assert result["seconds"] < 300


@pytest.mark.parametrize(
    ("problem", "method"), [("discounts", "zio"), ("discounts", "P"), ("inventory-routing", "APT")]
)
def test_a_restricted_search_shows_no_bound(problem, method):
    settings = Settings("scip")
    load(problem).method(method).solve(owmr.generate(problem, 4), settings)
    assert "cost" in (line := settings.progress.line(3))
    assert "no bound yet" in line
    assert Progress(200, 150).line(3).startswith("3 s: cost 200.00, bound 150.00, gap 25.000%")
