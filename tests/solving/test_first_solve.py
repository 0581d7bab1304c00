"""``auto`` on an installation whose kernels are not compiled."""

import json
import os
import subprocess
import sys
from contextvars import Context

import pytest

import owmr
from owmr.core import Outcome, Settings
from owmr.errors import NotApplicable
from owmr.problems import NAMES, load
from owmr.runtime.kernel import NotCompiled, refuse_to_compile
from owmr.runtime.shipped import shipped
from owmr.solving import first_solve
from owmr.solving.first_solve import MipUntilCompiled, always_compiling


@pytest.mark.parametrize("file", [*(f"{problem}.json" for problem in NAMES), "lot-sizing.csv"])
def test_an_example_gets_the_same_answer_without_compiling_an_engine(file, tmp_path):
    path = shipped("data", "examples", file)
    command = [sys.executable, "-m", "owmr", "solve", path, "--json"]
    first = json.loads(subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}))
    later = owmr.solve(owmr.read(path))
    assert (first["status"], first["cost"]) == (later.status, pytest.approx(later.cost))
    assert first["details"] == pytest.approx(later.details)
    # Building a model may take a few small kernels, such as Wagner and Whitin's program. An engine has dozens.
    assert len(list(tmp_path.rglob("*.nbi"))) <= 5


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("problem", "design"),
    [
        *((problem, {}) for problem in NAMES if problem != "constant-demand"),
        ("lot-sizing", {"recipe": "planner", "rules": "pack_size,min_order"}),
        ("inventory-routing", {"policy": "max-level", "vehicles": 2}),
    ],
)
def test_the_mip_finds_the_optimum_of_the_compiled_method(problem, design, seed):
    instance = owmr.generate(problem, 3, 3, seed, **design)
    found = load(problem).method("auto").run.by_mip(instance, Settings.checked().for_demand(instance._demands()))
    optimum = owmr.solve(instance).cost
    assert (owmr.check(instance, found.plan).cost, found.bound) == pytest.approx((optimum, optimum), rel=1e-5)


def who_answers(instance, by_mip):
    """Runs a method whose kernels are never compiled, outside the block of ``always_compiling`` that tests have."""

    def compiled(instance, settings):
        if refuse_to_compile.get():
            raise NotCompiled
        return Outcome(message="the engine")

    method = MipUntilCompiled(compiled, by_mip)
    return Context().run(method, instance, Settings.checked()).message, method


def test_only_a_proof_on_a_small_instance_takes_the_place_of_compiling(shops, monkeypatch):
    monkeypatch.setattr(MipUntilCompiled, "seconds_in_mips", 0.0)
    best = owmr.solve(shops)

    def proof(instance, settings):
        return Outcome(best.plan, best.cost)

    def refusal(instance, settings):
        raise NotApplicable("too large for the licence")

    answer, method = who_answers(shops, proof)
    assert answer == first_solve.MESSAGE
    assert who_answers(shops, lambda *_: Outcome(best.plan, best.cost / 2))[0] == "the engine"
    assert who_answers(shops, lambda *_: Outcome(infeasible=True))[0] == "the engine"
    assert who_answers(shops, refusal)[0] == "the engine"
    assert who_answers(owmr.generate("lot-sizing", 50, 30), proof)[0] == "the engine"
    with always_compiling():
        assert method(shops, Settings.checked()).message == "the engine"
    MipUntilCompiled.seconds_in_mips = first_solve.ALL_MIPS_SECONDS
    assert who_answers(shops, proof)[0] == "the engine"
