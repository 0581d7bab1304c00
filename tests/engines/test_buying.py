"""The engine for a buyer's rules, without the solver that takes over from it on small instances."""

from itertools import product

import numpy as np
import pytest

import owmr
from owmr.core import Outcome, Settings
from owmr.engines.buying import PARAMS, relaxation, search, subproblems
from owmr.problems.lot_sizing.auto import buying
from owmr.problems.lot_sizing.tree_formulations import largest_quantity
from owmr.runtime.clock import Clock
from tests.problems.trees import BUYERS_RULES, buyers, textbook_optimum
from tests.support import redraws


@pytest.fixture(autouse=True)
def briefly(monkeypatch):
    monkeypatch.setattr(search, "PARAMS", PARAMS._replace(root_steps=60, node_steps=25, sweeps=150))


def feasible_draw(seed, *sizes, **how):
    for data in (buyers(draw, *sizes, **how) for draw in redraws(seed)):
        if (best := textbook_optimum(data)) is not None:
            return owmr.from_dict(data), best


def relaxation_of(instance):
    points, constant = buying.points_of(instance._netted_exactly)
    return relaxation.Relaxation(points, largest_quantity(instance._netted_exactly)), constant


@pytest.mark.parametrize("seed", range(60))
def test_the_bound_is_true_and_the_plan_is_feasible(seed):
    instance, best = feasible_draw(seed)
    found = buying.search(instance, Settings("highs"), rounds=1)
    check = owmr.check(instance, found.plan)
    assert check.feasible
    assert found.bound <= best + 1e-3 <= check.cost + 2e-3


def test_the_heuristic_alone_finds_most_optima(monkeypatch):
    monkeypatch.setattr(buying, "nearest_plan", lambda *_: Outcome())
    found = 0
    for instance, best in map(feasible_draw, range(100, 125)):
        plan = buying.search(instance, Settings(), rounds=2).plan
        found += plan is not None and owmr.check(instance, plan).cost < best + 1e-3
    assert found >= 20


@pytest.mark.parametrize("seed", range(60))
def test_any_multipliers_give_a_true_bound_even_with_the_shortest_windows_and_fewest_levels(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(subproblems, "PARAMS", PARAMS._replace(most_cells=0, most_states=0))
    instance, best = feasible_draw(seed, chosen=BUYERS_RULES)
    relaxed, constant = relaxation_of(instance)
    rng = np.random.default_rng(seed)
    for size in (0.1, 1, 10):
        for setups in relaxed.multipliers.setups:
            setups.divide(rng.random(setups.fraction.shape) ** 3 + 1e-9)
        for prices in relaxed.multipliers.prices:
            prices.value = np.clip(
                rng.normal(0, size, prices.value.shape),
                -np.inf if prices is relaxed.multipliers.premium else 0,
                prices.most,
            )
        assert relaxed.evaluate(Clock(), exactly=True) + constant <= best + 1e-3


@pytest.mark.parametrize("seed", range(60))
def test_for_one_retailer_and_a_plain_warehouse_the_first_evaluation_is_the_optimum(seed, monkeypatch):
    """The retailer pays whole set-up costs, so the dynamic program must be exact, with a depot too."""
    monkeypatch.setattr(subproblems, "PARAMS", PARAMS._replace(window_periods=9))
    for data in (buyers(draw, 1, 6, items=0, depots=seed % 2) for draw in redraws(seed)):
        data["cross_dock"] = False
        data["retailers"][0].pop("firm", None)
        for above in [data["warehouse"], *data.get("depots", [])]:
            for key in above.keys() - {"fixed_cost", "holding_cost", "unit_cost", "lead_time"}:
                del above[key]
        if (best := textbook_optimum(data)) is not None:
            break
    relaxed, constant = relaxation_of(owmr.from_dict(data))
    assert relaxed.evaluate(Clock(), exactly=True) + constant == pytest.approx(best, abs=1e-3)


def test_a_retailer_cannot_take_more_than_the_stock_without_paying_for_an_order():
    """Otherwise it could mix taking all its demand from the stock with taking nothing, and the bound would be lower."""
    shop = {"demand": [3, 3, 3], "shortage_cost": 2, "holding_cost": 1}
    warehouse = {"fixed_cost": 100, "initial_stock": 1}
    instance = owmr.from_dict({"warehouse": warehouse, "retailers": [shop]})
    assert buying.search(instance, Settings(), rounds=0).bound == pytest.approx(2 * (2 + 5 + 8))


@pytest.mark.parametrize("seed", range(12))
def test_a_nodes_bound_holds_for_the_plans_with_its_order_periods(seed):
    for draw in redraws(seed):
        data = buyers(draw, 2, 3, items=0, chosen=BUYERS_RULES[:3])
        if (best := textbook_optimum(data)) is not None:
            break
    relaxed, _ = relaxation_of(owmr.from_dict(data))
    bounds = []
    for state in product([relaxation.CLOSED, relaxation.OPEN], repeat=3):
        relaxed.state = np.array(state)
        bounds.append(search.ascend(relaxed, -np.inf, np.inf, search.Effort(30, PARAMS.first_length, 1), Clock()).bound)
    assert min(bounds) <= best + 1e-3
    assert min(bounds) < max(bounds)


def test_a_false_bound_is_caught(monkeypatch):
    evaluate = relaxation.Relaxation.evaluate
    monkeypatch.setattr(relaxation.Relaxation, "evaluate", lambda *given, **how: 2 * evaluate(*given, **how))
    with pytest.raises(owmr.SolverError, match=r"bound of .* above"):
        owmr.solve(owmr.generate("lot-sizing", 12, 12, recipe="planner", rules="pack_size"))


def test_a_planners_instance_is_proved_closely_and_a_seed_repeats_its_plan():
    instance = owmr.generate("lot-sizing", 30, 16, recipe="planner", cover=3, rules="pack_size,min_order,shortage_cost")
    first, second = (owmr.solve(instance, gap=0.02, time_limit=None) for _ in range(2))
    assert (first.status, first.solver, first.cost) == ("optimal", None, second.cost)


@pytest.mark.parametrize("rules", ["pack_size,min_order,shortage_cost,lead_time", "min_order,firm,safety_stock"])
def test_there_is_a_plan_even_without_any_time(rules):
    instance = owmr.generate("lot-sizing", 12, 12, recipe="planner", cover=2, items=2, depots=2, rules=rules)
    result = owmr.solve(instance, time_limit=1e-9)
    assert (result.status, result.lower_bound) == ("feasible", None)
