"""Gurobi's environments, with a stand-in that counts them: no licence server is asked."""

import gc
from concurrent.futures import ThreadPoolExecutor

import pytest

import owmr
from tests.support import NO_GUROBI

pytestmark = pytest.mark.skipif(bool(NO_GUROBI), reason=str(NO_GUROBI))


@pytest.fixture
def Env(monkeypatch):
    import gurobipy

    class Counted(gurobipy.Env):
        made, held, asked, on_start = [], set(), {}, staticmethod(lambda: None)

        def setParam(self, name, value):
            Counted.asked[name] = value
            if name == "OutputFlag":
                super().setParam(name, value)

        def start(self):
            Counted.on_start()
            Counted.made.append(id(self))
            Counted.held.add(id(self))
            return super().start()

        def dispose(self):
            Counted.held.discard(id(self))
            super().dispose()

    monkeypatch.setattr(gurobipy, "Env", Counted)
    return Counted


def test_each_call_starts_one_environment_and_gives_it_back(Env, shops):
    calls = [
        lambda: owmr.solve(shops, "standard"),
        lambda: owmr.formulate(shops, "standard").lp_bound(),
        lambda: owmr.solve(owmr.generate("fleet", 2, 2), "LH", "gurobi", time_limit=0.2),
        lambda: owmr.wagner_whitin([1, 2], 3, 1, method="TF"),
    ]
    for count, call in enumerate(calls, 1):
        call()
        assert (len(Env.made), Env.held) == (count, set())
    owmr.solve(shops)
    assert len(Env.made) == len(calls)


def test_a_model_that_is_handed_out_holds_its_environment_until_it_goes(Env, shops):
    model = owmr.formulate(shops, "standard").to_gurobi()
    assert len(Env.held) == 1
    del model
    gc.collect()
    assert not Env.held


def test_a_failed_start_is_not_remembered(Env, shops):
    import gurobipy

    def all_in_use():
        raise gurobipy.GurobiError(10009, "All tokens currently in use")

    free, Env.on_start = Env.on_start, all_in_use
    assert "tokens" in owmr.solve(shops, "standard").message
    Env.on_start = free
    assert owmr.solve(shops, "standard").solver == "gurobi"


def test_threads_share_no_environment(Env, shops):
    with ThreadPoolExecutor(2) as pool:
        assert [each.solver for each in pool.map(lambda _: owmr.solve(shops, "standard"), "ab")] == ["gurobi"] * 2
    assert (len(Env.made), Env.held) == (2, set())


def test_a_users_parameters_are_passed_on_and_their_environment_is_left_open(Env, shops):
    owmr.compare(shops, ["standard"], gurobi_env={"MyKey": "secret"})
    assert Env.asked == {"OutputFlag": 0, "MyKey": "secret"}
    (mine := Env(empty=True)).setParam("OutputFlag", 0)
    mine.start()
    made = list(Env.made)
    assert owmr.solve(shops, "standard", gurobi_env=mine).solver == "gurobi"
    assert (Env.made, Env.held) == (made, {id(mine)})
    mine.dispose()
    with pytest.raises(owmr.InputError, match="gurobi_env"):
        owmr.solve(shops, gurobi_env="secret")
