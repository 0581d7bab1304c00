"""The devices that only large instances need, forced on small ones."""

from functools import partial
from itertools import product

import numpy as np
import pytest

import owmr
from owmr.algorithms import combining
from owmr.algorithms.decomposition import blocks, relaxation, search
from owmr.algorithms.decomposition.knapsack import share_out
from owmr.problems.lot_sizing import algorithms as lot_sizing
from owmr.problems.order_up_to import algorithms as order_up_to
from tests.problems.test_multi_item import with_items
from tests.problems.test_rules import RULES, with_rules
from tests.problems.test_three_level import with_depots
from tests.support import awkward


def drawn(seed):
    if seed % 3 == 0:
        return owmr.from_dict(with_rules(seed, 5, 10, 30, RULES[: 3 + seed // 3 % 3]))
    if seed % 3 == 1:
        return owmr.from_dict(awkward(seed, "lot-sizing", 6, 12, 40, steady=seed % 2))
    return owmr.generate("order-up-to", 5, 10, seed, recipe="planner", cover=seed % 4)


def optimum(instance):
    method = "multi-commodity" if instance.problem == "lot-sizing" else "shortest-path"
    return owmr.solve(instance, method, "highs", gap=1e-9).cost


@pytest.mark.parametrize("seed", range(36))
def test_a_narrow_band_a_narrow_beam_and_threads_lose_nothing(seed, monkeypatch):
    monkeypatch.setattr(search, "band_for", lambda *_: 1 + seed % 2)
    monkeypatch.setattr(search, "WIDE", (1 + seed % 4,) * 2)
    monkeypatch.setattr(search, "ROOT_EFFORT", (1, 1))
    monkeypatch.setattr(relaxation, "BLOCK", 1)
    monkeypatch.setattr(relaxation, "THREADS_FROM_ARCS", 0)
    instance = drawn(seed)
    result = owmr.solve(instance, solver="highs", gap=1e-9, threads=1 + seed % 5 // 3)
    assert result.cost == pytest.approx(optimum(instance))
    assert result.status in ("optimal", "infeasible")


@pytest.fixture
def no_room(monkeypatch):
    for module in (lot_sizing, order_up_to):
        monkeypatch.setattr(module, "MOST_ARCS", 0)
    monkeypatch.setattr(blocks, "BLOCK_ARCS", 100)


@pytest.mark.parametrize("seed", range(30))
def test_blocks_give_a_true_bound(seed, no_room):
    instance = drawn(seed)
    if (best := optimum(instance)) is not None:
        assert owmr.solve(instance, solver="highs").lower_bound <= best + 1e-6


@pytest.mark.parametrize(
    ("problem", "design"), [("lot-sizing", {}), ("lot-sizing", {"rules": "all"}), ("order-up-to", {})]
)
def test_blocks_still_coordinate(problem, design, no_room, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_ARCS", 10_000)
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
    choice, bound = share_out(cost, quantity, amount, np.inf, 0.0)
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
    monkeypatch.setattr(combining, "improve_by_model", lambda *arguments: arguments[-1])
    monkeypatch.setattr(combining, "FEW_NODES", 5 if stock else np.inf)
    if seed % 3 == 0:
        monkeypatch.setattr(search, "band_for", lambda *_: 2)
    result = owmr.solve(instance, gap=1e-9)
    assert result.lower_bound - 1e-6 <= optimum <= result.cost + 1e-6
    assert stock or result.status == "optimal"
