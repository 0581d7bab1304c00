"""The devices that only large instances need, forced on small ones."""

import os
import subprocess
import sys
from functools import partial
from itertools import count, product

import numpy as np
import pytest

import owmr
from owmr.engines.decomposition import batches, search
from owmr.engines.decomposition.knapsack import solve_knapsack
from owmr.engines.decomposition.parameters import Effort, Parameters
from owmr.problems.lot_sizing.auto import method as lot_sizing
from owmr.problems.order_up_to import auto as order_up_to
from tests.problems.test_multi_item import with_items
from tests.problems.test_rules import RULES, with_rules
from tests.problems.test_three_level import with_depots
from tests.problems.trees import mixed, textbook_optimum
from tests.support import awkward, redraws


def drawn(seed):
    if seed % 3 == 0:
        return owmr.from_dict(with_rules(seed, 5, 10, 30, RULES[: 3 + seed // 3 % 3]))
    if seed % 3 == 1:
        return owmr.from_dict(awkward(seed, "lot-sizing", 6, 12, 40, steady=seed % 2))
    return owmr.generate("order-up-to", 5, 10, seed, recipe="planner", cover=seed % 4)


def feasible(seed):
    """The first instance from this seed on, of the seed's kind, that has a plan; and its optimum."""
    for instance in map(drawn, count(seed, 900)):
        if (best := optimum(instance)) is not None:
            return instance, best


def optimum(instance):
    method = "multi-commodity" if instance.problem == "lot-sizing" else "shortest-path"
    return owmr.solve(instance, method, "highs", gap=1e-9).cost


@pytest.mark.parametrize("seed", range(36))
def test_a_short_window_a_narrow_beam_and_threads_lose_nothing(seed, monkeypatch):
    monkeypatch.setattr(search, "first_window", lambda *_: 1 + seed % 2)
    monkeypatch.setattr(Parameters, "most_proof_width", 1 + seed % 4)
    monkeypatch.setattr(Parameters, "root_effort", Effort(rounds=1, steps=1, least_gain=0.3))
    monkeypatch.setattr(Parameters, "chunk_commodities", 1)
    monkeypatch.setattr(Parameters, "least_chunked_arcs", 0)
    monkeypatch.setattr(Parameters, "least_threaded_arcs", 0)
    instance, best = feasible(seed)
    result = owmr.solve(instance, solver="highs", gap=1e-9, threads=1 + seed % 5 // 3)
    assert (result.status, result.cost) == ("optimal", pytest.approx(best))


FORKED = """
import multiprocessing, owmr
from owmr.engines.decomposition.parameters import Parameters
Parameters.least_threaded_arcs = 0
def cost():
    return owmr.solve(owmr.example("lot-sizing"), threads=2).cost
before = cost()
with multiprocessing.get_context("fork").Pool(1) as pool:
    assert pool.apply_async(cost).get(60) == before
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")
def test_a_forked_child_can_solve_with_threads_after_its_parent_has():
    subprocess.run([sys.executable, "-c", FORKED], check=True)


@pytest.fixture
def no_room(monkeypatch):
    for module in (lot_sizing, order_up_to):
        monkeypatch.setattr(module, "MOST_ARCS", 0)
    monkeypatch.setattr(Parameters, "batch_arcs", 100)


@pytest.mark.parametrize("seed", range(30))
def test_batches_give_a_true_bound(seed, no_room):
    instance, best = feasible(seed)
    result = owmr.solve(instance, solver="highs")
    # Only the batches report no nodes.
    assert result.nodes is None
    assert 0 < result.lower_bound <= best + 1e-6


@pytest.mark.parametrize(
    ("problem", "design"), [("lot-sizing", {}), ("lot-sizing", {"rules": "all"}), ("order-up-to", {})]
)
def test_batches_still_coordinate(problem, design, no_room, monkeypatch):
    monkeypatch.setattr(Parameters, "batch_arcs", 10_000)
    result = owmr.solve(owmr.generate(problem, 120, 40, recipe="planner", cover=4, **design), solver="highs")
    assert result.gap < (0.2 if design else 0.05)


@pytest.mark.parametrize("seed", range(20))
def test_the_knapsack_agrees_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    quantity = np.sort(rng.integers(0, 20, (5, 4))).astype(float)
    cost, amount = rng.uniform(0, 10, (5, 4)) - quantity, quantity[:, 0].sum() + rng.integers(0, 30)
    best = min(
        cost[range(5), each].sum() for each in product(range(4), repeat=5) if quantity[range(5), each].sum() <= amount
    )
    choice, bound = solve_knapsack(cost, quantity, amount, np.inf, 0.0)
    assert (cost[range(5), choice].sum(), bound) == pytest.approx((best, best))


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize(
    "draw", [partial(with_items, retailers=3, periods=6), partial(with_depots, retailers=6, periods=8)]
)
def test_with_items_or_depots_the_search_alone_has_a_true_bound_and_without_stock_proves_its_plan(
    draw, seed, monkeypatch
):
    instance = owmr.from_dict(draw(seed, most=30, stock=(stock := seed % 4 < 2)))
    optimum = owmr.solve(instance, "multi-commodity", "highs", gap=1e-9).cost
    monkeypatch.setattr(Parameters, "largest_model", 0)
    if seed % 3 == 0:
        monkeypatch.setattr(search, "first_window", lambda *_: 2)
    result = owmr.solve(instance, gap=1e-9)
    assert result.lower_bound - 1e-6 <= optimum <= result.cost + 1e-6
    assert stock or result.status == "optimal"


def feasible_mix(seed):
    """The first mix of items, depots and rules from this seed on that has a plan and a demand; and its optimum."""
    for data in (mixed(draw, 3, 6) for draw in redraws(seed)):
        if (instance := owmr.from_dict(data)).demand.any() and (best := textbook_optimum(data)) is not None:
            return instance, best


@pytest.mark.parametrize("seed", range(90))
def test_with_any_mix_the_search_alone_has_a_plan_and_a_true_bound(seed, monkeypatch):
    instance, best = feasible_mix(seed)
    monkeypatch.setattr(Parameters, "largest_model", 0)
    monkeypatch.setattr(Parameters, "sweeps", 100)
    monkeypatch.setattr(Parameters, "tiny_model", 0)
    monkeypatch.setattr(Parameters, "model_round", 1)
    monkeypatch.setattr(Parameters, "model_gap", -1)
    if seed % 3 == 0:
        monkeypatch.setattr(search, "first_window", lambda *_: 1 + seed % 2)
    if seed % 4 == 0:
        # The networks then lack arcs, and the charges are limited to match.
        monkeypatch.setattr(Parameters, "ample_arcs", 0)
        monkeypatch.setattr("owmr.problems.lot_sizing.auto.commodities.MOST_ARCS", 0)
        monkeypatch.setattr(Parameters, "most_delivery_parts", 1)
    result = owmr.solve(instance, solver="highs", gap=1e-9)
    assert result.nodes
    assert 0 < result.lower_bound <= best + 1e-3 <= result.cost + 2e-3


@pytest.mark.parametrize("seed", range(40))
def test_with_any_mix_batches_give_a_plan_and_a_true_bound(seed, no_room, monkeypatch):
    instance, best = feasible_mix(seed)
    if seed % 3 == 0:
        monkeypatch.setattr(batches, "first_window", lambda *_: 1 + seed % 2)
    result = owmr.solve(instance, solver="highs")
    assert result.nodes is None
    assert result.lower_bound <= best + 1e-3 <= result.cost + 2e-3


@pytest.mark.parametrize(
    "design", [{"items": 6}, {"depots": 3}, {"items": 6, "depots": 3, "rules": "lead_time,safety_stock"}]
)
def test_batches_coordinate_items_and_depots_too(design, no_room, monkeypatch):
    monkeypatch.setattr(Parameters, "batch_arcs", 20_000)
    instance = owmr.generate("lot-sizing", 20 if "items" in design else 120, 26, recipe="planner", **design)
    result = owmr.solve(instance, solver="highs")
    alone = owmr.solve(instance, "decentralized")
    # In batches, the stocks that go with lead times keep the prices that were guessed for them.
    assert result.gap < (0.2 if "rules" in design else 0.05)
    assert alone.plan is None or result.cost < alone.cost


def test_a_large_range_keeps_its_whole_charges_for_deliveries_while_its_networks_fit(monkeypatch):
    instance = owmr.generate("multi-item", 6, 13, items=30)
    best = owmr.solve(instance, solver="highs")
    monkeypatch.setattr(Parameters, "ample_arcs", 0)
    monkeypatch.setattr(Parameters, "largest_model", 0)
    result = owmr.solve(instance, solver="highs", gap=1e-3, time_limit=None)
    assert result.lower_bound >= 0.998 * best.cost


@pytest.mark.parametrize("holding_cost", [0, 1e-60])
def test_a_stock_gets_its_price_when_the_cheapest_paths_cost_nothing(holding_cost):
    warehouse = {"fixed_cost": [1, 0, 0], "initial_stock": 1, "holding_cost": holding_cost}
    result = owmr.solve(
        owmr.from_dict({"warehouse": warehouse, "retailers": [{"demand": [0, 2, 4]}, {"demand": [3, 0, 3]}]})
    )
    assert (result.status, result.cost) == ("optimal", pytest.approx(1))
