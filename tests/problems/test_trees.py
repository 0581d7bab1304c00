"""Items, depots and rules together: one instance, one check, and every method held against independent optima."""

import dataclasses
import json
import pickle
import tracemalloc
from functools import partial

import numpy as np
import pytest

import owmr
from owmr.core import Outcome
from owmr.engines.decomposition.parameters import Parameters
from owmr.explorer import knobs
from owmr.problems.lot_sizing.auto import subproblems
from tests.problems.trees import RULES, assert_optimum, enumerated_optimum, mixed, textbook_optimum
from tests.support import in_other_units, redraws

assert_solved = partial(assert_optimum, gap=1e-9, causes=(*RULES, "cross-dock"))


@pytest.mark.parametrize("seed", range(150))
def test_auto_and_both_formulations_agree_with_a_textbook_model(seed):
    data = mixed(seed)
    assert_solved(owmr.from_dict(data), textbook_optimum(data))


@pytest.fixture
def no_hand_over(monkeypatch):
    """Small instances go to the multi-commodity model, which would hide a fault of the search."""
    monkeypatch.setattr(Parameters, "tiny_model", 0)
    monkeypatch.setattr(Parameters, "small_model", 0)
    monkeypatch.setattr(Parameters, "small_coupled_model", 0)
    monkeypatch.setattr(Parameters, "largest_model", 0)
    monkeypatch.setattr(Parameters, "rounds", 1)
    monkeypatch.setattr(Parameters, "sweeps", 100)


@pytest.mark.parametrize(("depots", "kind"), [(0, subproblems._ByModel), (2, subproblems._ByDepot)])
@pytest.mark.parametrize("seed", range(12))
def test_the_search_alone_proves_the_optimum_where_it_can_solve_its_leaves(
    seed, depots, kind, no_hand_over, monkeypatch
):
    calls = []
    solve = kind.__call__
    monkeypatch.setattr(kind, "__call__", lambda *arguments: calls.append(1) or solve(*arguments))
    monkeypatch.setattr("owmr.problems.lot_sizing.auto.method._without_storage_limits", lambda *_: Outcome())
    for data in (mixed(draw, 3, 4, rules=RULES, items=0, depots=depots) for draw in redraws(seed)):
        if depots:
            data["cross_dock"] = False
            data["warehouse"] = {key: data["warehouse"][key] for key in ("fixed_cost", "holding_cost")}
        assert_solved(owmr.from_dict(data), textbook_optimum(data), methods=["auto"])
        if calls:
            break


@pytest.mark.parametrize("seed", range(6))
def test_a_tight_capacity_and_full_stores_leave_the_multi_commodity_model_exact(seed):
    """Those two limits bring it the rounding inequalities, and take away the flows that do not fit."""
    data = owmr.generate("lot-sizing", 2, 7, seed, warehouse_cost_scale=0.1).to_dict()
    demand = np.array([each["demand"] for each in data["retailers"]])
    data["warehouse"]["production_capacity"] = 1.1 * max(demand.sum(axis=0).cumsum() / np.arange(1, 8))
    data["retailers"][0]["max_stock"] = 1.3 * demand[0].mean()
    assert_solved(owmr.from_dict(data), textbook_optimum(data), methods=["multi-commodity"])
    model = owmr.formulate(owmr.from_dict(data), "multi-commodity")
    assert model.lp_bound("highs") > model.lp_bound("highs", without="rounding")


@pytest.mark.parametrize("seed", range(10))
def test_they_agree_on_every_solver(seed, solver):
    data = mixed(seed, 2, 3, rules=RULES, items=2, depots=1)
    assert_solved(owmr.from_dict(data), textbook_optimum(data), solver)


@pytest.mark.parametrize("seed", range(24))
def test_they_agree_with_enumeration(seed):
    items, depots, retailers = [(2, 0, 1), (0, 1, 2), (1, 1, 1)][seed % 3]
    for data in (mixed(draw, retailers, 2, 2, items=items, depots=depots) for draw in redraws(seed)):
        instance = owmr.from_dict(data)
        # Enumeration tries quantities up to 4, so the draw must have a best plan within that.
        result = owmr.solve(instance, "standard", "scip", gap=1e-9)
        if result.plan is None or result.plan.received.max() <= 4:
            break
    assert_solved(instance, enumerated_optimum(data, 4))


@pytest.mark.parametrize(("goods", "money"), [(1e-3, 1e7), (1e6, 1e-3)])
@pytest.mark.parametrize("seed", range(8))
def test_any_mix_holds_in_any_units(seed, goods, money):
    data = mixed(seed, 2, 4, rules=RULES, items=2, depots=1)
    assert_solved(
        owmr.from_dict(in_other_units(data, goods, money)), textbook_optimum(data), methods=["auto"], money=money
    )


@pytest.mark.parametrize("seed", range(30))
def test_the_baselines_are_feasible_or_say_why_not(seed):
    for data in (mixed(draw, rules=RULES[:3], items=2) for draw in redraws(seed)):
        if (best := textbook_optimum(data)) is not None:
            break
    instance = owmr.from_dict(data)
    assert owmr.solve(instance, "each-item", "highs").cost >= best - 1e-6
    alone = owmr.solve(instance, "decentralized")
    assert "break a rule" in alone.message if alone.plan is None else alone.cost >= best - 1e-6


def test_the_combined_cases_solve_to_their_optima(public_instances):
    path = public_instances.parent / "cases" / "network.jsonl"
    if not path.exists():
        pytest.skip("there are no cases beside the public instances")
    cases = [case for case in map(json.loads, path.read_text().splitlines()) if case["name"].startswith("combined/")]
    assert cases
    for case in cases:
        assert_solved(owmr.from_dict(case["instance"]), case["optimum"], methods=("auto", "multi-commodity"))


def business(**changes):
    tea = {"demand": [10, 0, 25], "safety_stock": 2}
    return {
        "item_names": ["tea", "cocoa"],
        "warehouse": {"name": "Hub", "fixed_cost": 30, "holding_cost": 0.1, "items": [{}, {"holding_cost": 0.2}]},
        "depots": [{"name": "Coast", "fixed_cost": 8, "items": [{"holding_cost": 0.2}, {"fixed_cost": 1}]}],
        "retailers": [
            {
                "name": "North",
                "depot": "Coast",
                "fixed_cost": 4,
                "holding_cost": 0.6,
                "items": [tea, {"demand": [7, 7, 9]}],
            },
            {"name": "South", "holding_cost": 0.5, "items": {"cocoa": {"demand": [1, 2, 3], "holding_cost": 0.7}}},
        ],
    } | changes


def test_a_facilitys_field_holds_for_each_item_that_gives_none():
    instance = owmr.from_dict(business())
    assert (instance.retailers, instance.depots, instance.items, instance.periods) == (2, 1, 2, 3)
    assert instance.holding_cost[:, :, 0].tolist() == [[0.1, 0.2], [0.6, 0.6], [0.5, 0.7], [0.2, 0]]
    assert instance.fixed_cost[:, 0].tolist() == [30, 4, 0, 8]
    assert instance.item_fixed_cost[:, :, 0].tolist() == [[0, 0], [0, 0], [0, 0], [0, 1]]
    assert instance.demand[1].tolist() == [[0, 0, 0], [1, 2, 3]]


@pytest.mark.parametrize("problem", ["lot-sizing", "multi-item", "three-level"])
def test_the_three_names_are_one_problem_and_an_instance_keeps_its_own(problem, tmp_path):
    instance = owmr.from_dict(business(problem=problem))
    owmr.write(instance, tmp_path / "a.xlsx")
    assert instance.problem == owmr.read(tmp_path / "a.xlsx").problem == problem
    assert owmr.solve(instance).cost == pytest.approx(owmr.solve(owmr.from_dict(business()), "standard").cost)


def test_a_papers_method_says_what_it_does_not_take():
    instance = owmr.from_dict(business())
    assert owmr.methods(instance) == [
        "auto",
        "decomposition",
        "decentralized",
        "each-item",
        "standard",
        "multi-commodity",
    ]
    with pytest.raises(owmr.NotApplicable, match="does not model items or depots"):
        owmr.solve(instance, "shortest-path")


def test_the_check_names_the_item_the_facility_and_the_rule():
    data = business()
    data["warehouse"]["production_capacity"] = 60
    data["depots"][0] |= {"max_stock": 30, "lead_time": 0}
    plan = {
        "orders": [[37, 0, 0], [29, 0, 0]],
        "transfers": [[[37, 0, 0], [23, 0, 0]]],
        "shipments": [[[11, 1, 25], [7, 7, 9]], {"cocoa": [6, 0, 0], "tea": [1, 0, 0]}],
    }
    assert owmr.check(owmr.from_dict(data), plan).violations == [
        *(f"tea at Hub, period {t}: is 1 short of what it ships" for t in (1, 2, 3)),
        "tea at North, period 1: closes with 1; its safety_stock is 2",
        "Coast, period 1: closes with 42 in all; its max_stock is 30",
        "Coast, period 2: closes with 34 in all; its max_stock is 30",
        "Hub, period 1: orders 66 in all; its production_capacity is 60",
    ]


def test_an_infeasible_instance_names_every_stock_point_that_falls_short():
    data = business()
    data["retailers"][1]["lead_time"] = 1
    data["depots"][0]["lead_time"] = 1
    reason = "before its first delivery can arrive, with a lead_time of 1."
    *lines, way_out = owmr.solve(owmr.from_dict(data)).message.splitlines()
    assert "shortage_cost" in way_out
    assert lines == [
        f"cocoa at South, period 1: it is 1 short of its demand {reason}",
        f"tea at Coast, period 1: it is 12 short of what it must ship {reason}",
        f"cocoa at Coast, period 1: it is 7 short of what it must ship {reason}",
        "Stores that wait for those goods: North.",
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data["depots"][0].update(production_capacity=5), r"depot 1 \(Coast\).*'production_capacity'"),
        (lambda data: data["depots"][0].pop("items"), r"depot 1 \(Coast\): 'items' is missing"),
        (lambda data: data["retailers"][1]["items"].update(coca={}), r"South\), items: unknown item 'coca'.*cocoa"),
        (lambda data: data["retailers"][1].update(lead_time=0.5), r"South\), lead_time: expected a whole number"),
        (
            lambda data: data["retailers"][1]["items"].update(tea={"demand": [0]}),
            r"item 1 \(tea\), demand: has 1 entries",
        ),
    ],
)
def test_bad_input_is_named(change, message):
    change(data := business())
    with pytest.raises(owmr.InputError, match=message):
        owmr.from_dict(data)


@pytest.mark.parametrize("seed", range(12))
def test_any_mix_goes_in_and_out_and_is_shown(seed, tmp_path):
    for data in (mixed(draw, items=1 + seed % 3, depots=1 + seed % 2) for draw in redraws(seed)):
        if (result := owmr.solve(instance := owmr.from_dict(data), solver="highs")).plan is not None:
            break
    for name in ("a.json", "a.xlsx"):
        owmr.write(instance, tmp_path / name)
        assert owmr.read(tmp_path / name) == instance
    for name in ("plan.json", "plan.xlsx", "plan.csv"):
        owmr.write(result, tmp_path / name)
        assert owmr.read_plan(instance, tmp_path / name).to_dict() == result.plan.to_dict()
    header, *actions = instance._layout.saved_tables(result.plan)["actions"]
    assert sum(row[header.index("quantity")] for row in actions) == pytest.approx(result.plan.received.sum())
    titles = {each.get_title() for each in result.plot().axes}
    assert "transfers to the depots" in titles
    frame = result.plan.to_frame()
    handled = frame[frame.received + frame.issued > 0].get("item", ())
    assert ("the warehouse's orders by item" in titles) == (len(set(handled)) > 1)
    assert pickle.loads(pickle.dumps(result)).plan.to_dict() == result.plan.to_dict()
    dearer = instance._edited(knobs.Knobs(instance).edits({"depot holding cost": 2}))
    assert np.allclose(dearer.holding_cost[-1], 2 * instance.holding_cost[-1])
    assert np.array_equal(dearer.holding_cost[0], instance.holding_cost[0])


def test_the_list_of_actions_has_the_item_and_both_dates():
    data = business(period_labels=["Mon", "Tue", "Wed"])
    data["retailers"] = [{"name": "North", "depot": 1, "items": {"tea": {"demand": [0, 0, 5], "lead_time": 1}}}]
    data["depots"][0]["lead_time"] = 1
    instance = owmr.from_dict(data)
    assert instance._layout.saved_tables(owmr.solve(instance).plan)["actions"] == [
        ["period", "action", "from", "to", "item", "quantity", "arrives"],
        ["Mon", "order", "supplier", "Hub", "tea", 5, "Mon"],
        ["Mon", "transfer", "Hub", "Coast", "tea", 5, "Tue"],
        ["Tue", "ship", "Coast", "North", "tea", 5, "Wed"],
    ]


def test_arrays_can_be_replaced_or_edited():
    instance = owmr.from_dict(business())
    doubled = dataclasses.replace(instance, demand=2 * instance.demand)
    assert doubled.to_dict()["retailers"][1]["items"][1] == {"demand": [2, 4, 6], "holding_cost": 0.7}
    plan = owmr.solve(instance).plan
    plan.shipments[1, 1] = 0
    assert "cocoa at South, period 1: is 1 short of demand" in owmr.check(instance, plan).violations


def sparse_range(stores, items):
    """Each store sells two of the items, and the warehouse has some of each."""
    names = [f"sku {k}" for k in range(items)]
    own = {"fixed_cost": 10, "holding_cost": 0.2, "item_fixed_cost": 1}
    return {
        "item_names": names,
        "warehouse": {"fixed_cost": 200, "holding_cost": 0.05, "initial_stock": 3, "items": {}},
        "retailers": [
            own | {"items": {names[(i + k) % items]: {"demand": [2 + k, 1, 4, 3]} for k in (0, 7)}}
            for i in range(stores)
        ],
    }


def test_memory_and_the_limit_on_size_follow_the_points_that_are_used(tmp_path):
    data = sparse_range(2000, 2000)
    owmr.solve(owmr.from_dict(sparse_range(3, 9)))
    tracemalloc.start()
    instance = owmr.from_dict(data)
    result = owmr.solve(instance, gap=0.05)
    assert owmr.check(instance, result).feasible
    owmr.write(result, tmp_path / "plan.json")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # One array over every store, item and period would take 128 MB.
    assert peak < 60e6
    assert owmr.from_dict(instance.to_dict()) == instance
    assert owmr.check(instance, owmr.read_plan(instance, tmp_path / "plan.json")).cost == pytest.approx(result.cost)


def test_a_sparse_range_has_few_rows_in_a_workbook_and_few_variables(tmp_path):
    instance = owmr.from_dict(sparse_range(20, 30))
    assert len(instance._layout.tables(instance)["facilities"]) == 1 + 21 + 30 + 40
    owmr.write(instance, tmp_path / "a.xlsx")
    assert owmr.read(tmp_path / "a.xlsx") == instance
    assert owmr.formulate(instance).size.variables == 4 * (3 * (30 + 40) + 21)


@pytest.mark.parametrize("limit", [{}, {"max_stock": 50}])
def test_surplus_reaches_a_store_that_does_not_sell_the_item(limit):
    """It is cheaper to hold there, or the warehouse has no room for it."""
    data = business()
    data["warehouse"]["items"][0] = {"initial_stock": 400, "holding_cost": 0.1 if limit else 3} | limit
    data["retailers"][0]["items"][0] |= {"max_stock": 40, "holding_cost": 5}
    data["depots"][0]["items"][0] = {"holding_cost": 5, "max_stock": 10}
    instance = owmr.from_dict(data)
    assert_solved(instance, textbook_optimum(instance.to_dict()))
    assert owmr.solve(instance).plan.shipments[1, 0].sum() > 300


@pytest.mark.parametrize("rules", [*RULES, "all", "shared", "lead_time,safety_stock,shared"])
@pytest.mark.parametrize("seed", range(3))
def test_the_recipe_draws_any_mix_with_a_plan(rules, seed):
    instance = owmr.generate("lot-sizing", 4, 7, seed, recipe="planner", items=2, depots=2, rules=rules)
    assert (instance.items, instance.depots) == (2, 2)
    assert owmr.solve(instance, solver="highs", gap=0.05).status == "optimal"
