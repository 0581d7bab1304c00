import json
import subprocess
import sys

import highspy
import numpy as np
import pyscipopt
import pytest

import owmr
from owmr.cli import main
from owmr.core import Settings
from owmr.mip import Request, Solution, highs, isolated
from owmr.runtime.child import Child
from owmr.runtime.clock import Clock
from owmr.runtime.shipped import shipped
from tests.support import FREE_GUROBI, NO_GUROBI

OPTIMUM = 414.82
needs_gurobi = pytest.mark.skipif(bool(NO_GUROBI), reason=str(NO_GUROBI))


@pytest.mark.parametrize("switches", [{}, {"cuts": "none", "presolve": False}, {"seed": 5, "time_limit": None}])
def test_a_result_says_how_it_was_reached(shops, solver, switches):
    result = owmr.solve(shops, "standard", solver, **switches)
    assert (result.status, result.solver, result.method) == ("optimal", solver, "standard")
    assert (result.cost, result.lower_bound) == pytest.approx((OPTIMUM, OPTIMUM))
    assert min(result.seconds, result.cpu_seconds) > 0


def test_without_cuts_the_tree_is_larger(solver):
    if solver == "highs":
        pytest.skip("HiGHS separates cuts at the root whatever it is told")
    instance = owmr.generate("lot-sizing", 3, 6, warehouse_cost_scale=0.05)
    nodes = [owmr.solve(instance, "standard", solver, cuts=cuts, presolve=False).nodes for cuts in ("all", "none")]
    assert nodes[0] < nodes[1]


def test_the_solver_itself_takes_a_warm_start(solver):
    instance = owmr.generate("lot-sizing", 4, 10, warehouse_cost_scale=0.1)
    best = owmr.solve(instance)
    formulation = owmr.formulate(instance, "standard")
    # With so wide a gap the solver stops at its first plan, which is the optimum only if it was handed that.
    values = formulation._run(Settings(solver, gap=10), start=formulation._start_from(best.plan)).values
    assert formulation._program.cost @ values == pytest.approx(best.cost)


def test_a_result_is_never_worse_than_its_start(shops):
    best = owmr.solve(shops)
    assert owmr.solve(shops, "decentralized", start=best).cost == best.cost
    with pytest.raises(owmr.InputError, match="start: the plan is not feasible: North, period 1"):
        owmr.solve(shops, start={"orders": [0] * 4, "shipments": [[0] * 4] * 2})


def test_at_the_limit_nothing_untrue_is_claimed(solver):
    instance = owmr.generate("lot-sizing", 15, 30)
    result, optimum = owmr.solve(instance, "standard", solver, time_limit=0.3), owmr.solve(instance).cost
    assert result.status in ("feasible", "no-plan")
    assert (result.lower_bound or 0) <= optimum <= (result.cost or np.inf)


def test_the_limit_covers_building():
    result = owmr.solve(owmr.generate("lot-sizing", 50, 60), "shortest-path", time_limit=0.001)
    assert (result.status, result.message) == ("no-plan", "The time limit passed while the model was being built.")


def test_a_model_too_large_to_build_is_refused():
    with pytest.raises(owmr.NotApplicable, match=r"limit is 10,000,000; method 'auto'"):
        owmr.formulate(owmr.generate("lot-sizing", 10, 400), "shortest-path")


@pytest.mark.parametrize("name", ["highs", "scip"])
def test_a_child_process_gives_the_same_answer(shops, name):
    program = owmr.formulate(shops, "standard")._program
    solution = isolated.solve(name, program, Request(Clock(60)))
    assert solution.finished
    assert program.cost @ solution.values + program.constant == pytest.approx(OPTIMUM)


@pytest.mark.parametrize(("child", "crashes"), [("import time; time.sleep(600)", False), ("raise SystemExit(3)", True)])
def test_a_child_that_hangs_is_stopped_and_one_that_dies_is_reported(shops, monkeypatch, child, crashes):
    isolated.stop_idle()
    start = subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda _, **pipes: start([sys.executable, "-c", child], **pipes))
    program = owmr.formulate(shops, "standard")._program
    if crashes:
        with pytest.raises(owmr.SolverError, match=r"highs crashed.*status 3"):
            isolated.solve("highs", program, Request(Clock(60)))
    else:
        assert not isolated.solve("highs", program, Request(Clock(0.01))).finished


def test_a_line_printed_as_the_child_starts_is_no_message(shops, tmp_path, monkeypatch):
    isolated.stop_idle()
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', end='', flush=True)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert isolated.solve("highs", owmr.formulate(shops, "standard")._program, Request(Clock(60))).finished


def test_a_child_has_scipy_before_a_thread_waits_and_then_no_pipe_as_its_input(tmp_path, monkeypatch):
    (tmp_path / "probe.py").write_text(
        "import sys, threading\n"
        "from owmr.runtime.child import parent_channel\n"
        "def serve():\n"
        "    seen, start = [], threading.Thread.start\n"
        "    threading.Thread.start = lambda self: (seen.append('scipy.linalg' in sys.modules), start(self))\n"
        "    receive, send = parent_channel()\n"
        "    send((seen, sys.stdin.read(), receive()))\n"
        "    receive()\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    (child := Child("probe")).send("hello")
    assert child.receive() == ([True], "", "hello")
    child.stop()


@pytest.mark.parametrize(("retailers", "limit", "in_child"), [(3, 5, False), (300, 5, True), (300, None, False)])
def test_highs_can_be_stopped_on_all_but_small_models(monkeypatch, retailers, limit, in_child):
    used = []
    for module in (isolated, highs):
        monkeypatch.setattr(module, "solve", lambda *_, module=module: used.append(module) or Solution())
    formulation = owmr.formulate(owmr.generate("truckload", retailers, 40), "standard")
    formulation._run(Settings.checked("highs", limit))
    assert used == [isolated if in_child else highs]


def test_highs_takes_any_number_of_threads_before_and_after_us(shops):
    def theirs():
        other = highspy.Highs()
        other.setOptionValue("output_flag", False)
        other.setOptionValue("threads", 2)
        other.minimize(other.addVariable())
        return other.getModelStatus()

    highspy.Highs.resetGlobalScheduler(True)
    for method, instance in [("standard", shops), ("LH", owmr.generate("fleet", 2, 2))]:
        assert theirs() == highspy.HighsModelStatus.kOptimal
        assert owmr.solve(instance, method, "highs", time_limit=1).lower_bound > 0
        assert theirs() == highspy.HighsModelStatus.kOptimal


def test_ctrl_c_still_raises_after_scip_solves_that_overlap():
    script = """
import signal, time
from concurrent.futures import ThreadPoolExecutor
import owmr
def solve(at):
    time.sleep(0.5 * at)
    owmr.solve(owmr.generate("inventory-routing", 25, 6), "standard", "scip", time_limit=1 + at)
signal.signal(signal.SIGINT, signal.default_int_handler)
owmr.solve(owmr.generate("inventory-routing", 3, 2), "standard", "scip")
list(ThreadPoolExecutor(2).map(solve, [0, 1]))
try:
    signal.raise_signal(signal.SIGINT)
    time.sleep(1)
except KeyboardInterrupt:
    print("raised")
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "raised\n"


def test_threads_reach_the_solver_and_a_method_of_ones_own(shops, tmp_path, monkeypatch):
    asked, run = [], highs.run
    monkeypatch.setattr(highs, "run", lambda model, threads: asked.append(threads) or run(model, threads))
    owmr.write(shops, tmp_path / "shops.json")
    assert main(["solve", str(tmp_path / "shops.json"), "--method=standard", "--solver=highs", "--threads=2"]) == 0
    owmr.solve(shops, lambda instance, threads: asked.append(threads), threads=3)
    owmr.solve(shops, "standard", "highs")
    assert asked == [2, 3, 1]
    with pytest.raises(owmr.InputError, match="threads"):
        owmr.solve(shops, threads=0)


def test_json_is_all_that_a_solver_leaves_on_standard_output(solver):
    command = ["solve", shipped("data", "examples", "lot-sizing.json"), "--method=SP", f"--solver={solver}", "--json"]
    printed = subprocess.run([sys.executable, "-m", "owmr", *command], capture_output=True).stdout
    assert json.loads(printed)["solver"] == solver


@pytest.mark.parametrize("ending", [".mps", ".lp"])
@pytest.mark.parametrize("method", ["standard", "SES", "SP"])
def test_another_solver_reads_a_written_model(shops, tmp_path, method, ending):
    path = tmp_path / f"model{ending}"
    owmr.formulate(shops, method).write(path)
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(OPTIMUM)
    assert "y_0_1" in {variable.name for variable in scip.getVars()}


@needs_gurobi
def test_the_gurobi_model_is_real_and_named(shops):
    model = owmr.formulate(shops, "shortest-path").to_gurobi()
    model.optimize()
    assert model.ObjVal == pytest.approx(OPTIMUM)
    model.addConstr(model.getVarByName("y[0,1]") == 0)
    model.optimize()
    assert model.SolCount == 0


@needs_gurobi
def test_auto_uses_gurobi_as_far_as_its_licence_goes(shops):
    assert owmr.solve(shops, "standard").solver == "gurobi"
    if not FREE_GUROBI:
        pytest.skip("this Gurobi licence has no size limit")
    large = owmr.generate("lot-sizing", 5, 15)
    result = owmr.solve(large, "SP")
    assert (result.status, result.solver) == ("optimal", "highs")
    with pytest.raises(owmr.NotApplicable, match=r"3,490 variables.*free Gurobi licence.*'highs'"):
        owmr.solve(large, "SP", "gurobi")


@pytest.mark.parametrize("fault", ["missing", "expired"])
def test_without_a_working_gurobi_auto_moves_on(shops, monkeypatch, fault):
    if fault == "missing":
        monkeypatch.setitem(sys.modules, "gurobipy", None)
    else:
        gurobipy = pytest.importorskip("gurobipy")

        def expired(**_):
            raise gurobipy.GurobiError(10009, "License expired")

        monkeypatch.setattr(gurobipy, "Env", expired)
    reason = "not installed" if fault == "missing" else "License expired"
    result = owmr.solve(shops, "standard")
    assert (result.solver, result.cost, reason in result.message) == ("highs", pytest.approx(OPTIMUM), True)
    with pytest.raises(owmr.NotApplicable, match=reason):
        owmr.solve(shops, "standard", "gurobi")
