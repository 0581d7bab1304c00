"""Shortages, packs, minimum orders and firm orders, held against independent optima."""

import dataclasses
import json
from functools import partial

import numpy as np
import openpyxl
import pytest

import owmr
from owmr import cli, problems
from owmr.core import Settings
from owmr.problems.lot_sizing.auto import buying
from tests.problems.trees import (
    BUYERS_RULES,
    EXACT,
    RULES,
    assert_optimum,
    buyers,
    enumerated_optimum,
    textbook_optimum,
)
from tests.support import in_other_units, redraws

assert_solved = partial(assert_optimum, gap=1e-8, causes=(*RULES, *BUYERS_RULES, "cross-dock"))


@pytest.mark.parametrize("seed", range(120))
def test_auto_and_both_formulations_agree_with_a_textbook_model(seed):
    data = buyers(seed)
    assert_solved(owmr.from_dict(data), textbook_optimum(data))


@pytest.mark.parametrize("seed", range(8))
def test_they_agree_on_every_solver(seed, solver):
    data = buyers(seed, 2, 3, chosen=BUYERS_RULES, items=2, depots=1)
    assert_solved(owmr.from_dict(data), textbook_optimum(data), solver)


@pytest.mark.parametrize("seed", range(24))
def test_they_agree_with_enumeration(seed):
    items, depots, retailers, periods = [(2, 0, 1, 2), (0, 1, 2, 2), (0, 0, 1, 4)][seed % 3]
    for draw in redraws(seed):
        data = buyers(draw, retailers, periods, most=2, items=items, depots=depots, packs=(1, 2, 3))
        instance = owmr.from_dict(data)
        # Enumeration tries quantities up to 6, so the draw must have a best plan within that.
        result = owmr.solve(instance, "standard", "scip", gap=1e-9)
        if instance._buyers_rules and (result.plan is None or result.plan.received.max() <= 6):
            break
    assert_solved(instance, enumerated_optimum(data, 6))


@pytest.mark.parametrize(("goods", "money"), [(1e-3, 1e7), (1e6, 1e-3)])
@pytest.mark.parametrize("seed", range(6))
def test_any_mix_holds_in_any_units(seed, goods, money):
    data = buyers(seed, 2, 3, chosen=BUYERS_RULES, items=2, depots=1)
    other = owmr.from_dict(in_other_units(data, goods, money))
    assert_solved(other, best := textbook_optimum(data), methods=["auto"], money=money)
    if best is not None:
        assert buying.search(other, Settings("highs"), rounds=0).bound / money <= best + 1e-3


def test_the_buyers_cases_solve_to_their_optima(public_instances):
    path = public_instances.parent / "cases" / "network.jsonl"
    if not path.exists():
        pytest.skip("there are no cases beside the public instances")
    cases = [case for case in map(json.loads, path.read_text().splitlines()) if case["name"].startswith("buyer/")]
    assert cases
    for case in cases:
        assert_solved(owmr.from_dict(case["instance"]), case["optimum"])


def test_a_cross_dock_must_order_a_common_multiple_of_the_packs():
    """That is far more than the demand, and so tests the largest quantity of the formulations."""
    shop = {"demand": [5], "pack_size": 7, "holding_cost": 1}
    assert_solved(owmr.from_dict({"cross_dock": True, "warehouse": {"pack_size": 24}, "retailers": [shop]}), 163)


def test_what_a_minimum_order_leaves_over_reaches_a_store_that_does_not_sell_the_item():
    data = {
        "item_names": ["tea"],
        "warehouse": {"holding_cost": 5, "min_order": 100, "items": {}},
        "retailers": [{"holding_cost": 4, "items": {"tea": {"demand": [10]}}}, {"holding_cost": 1, "items": {}}],
    }
    assert_solved(owmr.from_dict(data), 90)


@pytest.mark.parametrize("seed", range(6))
def test_closed_periods_alone_are_proved_by_the_decomposition(seed, monkeypatch):
    data = owmr.generate("lot-sizing", 8, 14, seed, recipe="planner", cover=2, rules="firm").to_dict()
    ordered = np.flatnonzero(owmr.solve(owmr.from_dict(data)).plan.orders)[-1]
    data["warehouse"]["firm"] = [0 if t == ordered else None for t in range(14)]
    instance = owmr.from_dict(data)
    best = owmr.solve(instance, "multi-commodity", "highs").cost
    monkeypatch.delattr(buying, "search")
    assert_solved(instance, best, methods=["auto"])


def test_a_seed_of_the_recipe_keeps_its_data_under_a_buyers_rules():
    plain, ruled = (
        owmr.generate("lot-sizing", 4, 8, recipe="planner", items=2, depots=1, rules=rules)
        for rules in ("all", ",".join(["all", *BUYERS_RULES]))
    )
    assert (plain._buyers_rules, ruled._buyers_rules) == ([], list(BUYERS_RULES))
    assert np.array_equal(plain.demand, ruled.demand)
    assert owmr.solve(ruled, solver="highs", gap=0.3).status == "optimal"


def shops(**north):
    return {
        "period_labels": ["Mon", "Tue", "Wed"],
        "warehouse": {"name": "Hub", "fixed_cost": 30, "holding_cost": 0.1, "initial_stock": 40},
        "retailers": [
            {"name": "North", "demand": [10, 4, 9], "fixed_cost": 5, "holding_cost": 1} | north,
            {"name": "South", "demand": [3, 3, 3], "fixed_cost": 5, "holding_cost": 1},
        ],
    }


def test_a_shortage_is_priced_from_the_safety_stock_down_and_backorders_hold_nothing():
    instance = owmr.from_dict(shops(shortage_cost=[2, 3, 4], safety_stock=4, initial_stock=-2, max_stock=3))
    plan = {"orders": [0, 0, 0], "shipments": [[0, 19, 0], [3, 3, 3]]}
    check = owmr.check(instance, plan)
    assert check.feasible
    # North closes with -12, 3 and -6.
    assert (check.costs["retailer_shortage"], check.costs["retailer_holding"]) == (2 * 16 + 3 * 1 + 4 * 10, 3)
    read = owmr.solve(instance, "standard", start=plan, gap=1).plan
    assert np.array_equal(read.shortages[1], np.maximum(4 - read.stock[1], 0))
    assert read.to_frame().shortage.tolist() == read.shortages.ravel().tolist()


def test_the_check_names_each_rule_and_a_firm_order_needs_no_whole_packs():
    instance = owmr.from_dict(shops(pack_size=6, min_order=12, firm=[11, None, None], initial_stock=20))

    def broken(north):
        return owmr.check(instance, {"orders": [0, 0, 0], "shipments": [north, [3, 3, 3]]}).violations

    assert broken([11, 0, 18]) == []
    assert broken([12, 13, 6]) == [
        "North, period 2 (Tue): receives 13, which is no multiple of its pack_size of 6",
        "North, period 3 (Wed): receives 6; its min_order is 12",
        "North, period 1 (Mon): receives 12, where exactly 11 is firm",
    ]


def test_a_warehouse_with_a_shortage_cost_still_sends_only_what_it_has():
    data = shops()
    data["warehouse"] |= {"shortage_cost": 1, "initial_stock": 31}
    violations = owmr.check(owmr.from_dict(data), {"orders": [0] * 3, "shipments": [[10, 4, 9], [3] * 3]}).violations
    assert violations == ["Hub, period 3 (Wed): is 1 short of what it ships"]


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(
    ("warehouse", "each_store"),
    [
        ({}, {"lead_time": 1}),
        ({}, {"firm": [0, None, None]}),
        ({"initial_stock": 5, "lead_time": 1}, {}),
        # There are 13 units, as many as are needed, but they do not make the stores' packs.
        ({"initial_stock": 13, "lead_time": 1}, {"pack_size": 14}),
    ],
)
def test_want_of_stock_names_every_short_store_and_the_way_out(warehouse, each_store, method):
    data = shops()
    data["warehouse"] |= warehouse
    data["retailers"] = [each | each_store for each in data["retailers"]]
    result = owmr.solve(owmr.from_dict(data), method, "highs")
    assert result.status == "infeasible"
    assert [name for name in ("North", "South", "shortage_cost") if name not in result.message] == []
    data["retailers"] = [each | {"shortage_cost": 3} for each in data["retailers"]]
    assert owmr.solve(owmr.from_dict(data), method, "highs").status == "optimal"


def test_a_firm_order_that_cannot_arrive_is_named():
    result = owmr.solve(owmr.from_dict(shops(firm=[10, None, None], lead_time=1, initial_stock=10)))
    assert result.message == "North, period 1 (Mon): its firm order of 10 is too soon for its lead_time of 1."


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"pack_size": 0}, r"North\), pack_size: must be more than 0"),
        ({"min_order": -1}, r"North\), min_order: -1 is negative"),
        ({"firm": 5}, r"North\), firm: expected a list"),
        ({"firm": [None, -1, None]}, r"North\), firm, period 2: -1 is negative"),
        ({"shortage_cost": [1, 2]}, r"North\), shortage_cost: has 2 entries"),
        ({"initial_stock": -3}, r"North\), initial_stock: -3 is negative. Only a retailer with a shortage_cost"),
    ],
)
def test_bad_input_is_named(fields, message):
    with pytest.raises(owmr.InputError, match=message):
        owmr.from_dict(shops(**fields))


@pytest.mark.parametrize("field", BUYERS_RULES)
@pytest.mark.parametrize("problem", ["truckload", "order-up-to", "inventory-routing", "constant-demand"])
def test_another_problem_says_that_it_does_not_model_them(problem, field):
    data = owmr.example(problem).to_dict()
    data["retailers"][0][field] = 1
    with pytest.raises(
        owmr.InputError, match=f"{problem} does not model '{field}'; it belongs to --problem lot-sizing"
    ):
        owmr.from_dict(data)


def test_the_methods_that_do_not_model_them_say_so():
    instance = owmr.from_dict(shops(pack_size=6))
    assert owmr.methods(instance) == ["auto", "decomposition", "standard", "multi-commodity"]
    with pytest.raises(owmr.NotApplicable, match="does not model pack_size"):
        owmr.solve(instance, "decentralized")


@pytest.mark.parametrize("seed", range(12))
def test_any_mix_goes_in_and_out_and_is_shown(seed, tmp_path):
    for data in (buyers(draw, chosen=BUYERS_RULES, items=seed % 3) for draw in redraws(seed)):
        if (result := owmr.solve(instance := owmr.from_dict(data), solver="highs")).plan is not None:
            break
    for name in ("a.json", "a.xlsx"):
        owmr.write(instance, tmp_path / name)
        assert owmr.read(tmp_path / name) == instance
    assert dataclasses.replace(instance) == instance
    for name in ("plan.json", "plan.xlsx", "plan.csv"):
        owmr.write(result, tmp_path / name)
        assert owmr.read_plan(instance, tmp_path / name).to_dict() == result.plan.to_dict()
    assert result.plan.actions().quantity.sum() == pytest.approx(result.plan.received.sum())
    assert "To send now" in str(result)
    lowest = min(axes.get_ylim()[0] for axes in result.plot().axes)
    assert lowest <= result.plan.stock.reshape(len(instance.names), -1, instance.periods).sum(axis=1).min()


def test_an_item_need_not_have_its_facilitys_firm_orders(tmp_path):
    own = {"a": {"demand": [1, 2], "firm": [None, None]}, "b": {"demand": [3, 4], "firm": [None, 5]}}
    store = {"firm": [0, None], "items": own}
    instance = owmr.from_dict({"item_names": list("abc"), "warehouse": {"items": {}}, "retailers": [store]})
    assert np.nan_to_num(instance.firm[1], nan=-1).tolist() == [[-1, -1], [-1, 5], [0, -1]]
    owmr.write(instance, tmp_path / "a.xlsx")
    assert owmr.read(tmp_path / "a.xlsx") == instance


def test_the_workbook_opens_with_what_to_send_and_lists_the_shortages(tmp_path):
    instance = owmr.from_dict(
        shops(
            pack_size=6,
            lead_time=1,
            shortage_cost=9,
            safety_stock=1,
            initial_stock=8,
            firm=[None, None, 0],
            max_stock=6,
        )
    )
    owmr.write(owmr.solve(instance), tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    actions = list(book.worksheets[0].values)
    assert actions[0] == ("period", "action", "from", "to", "quantity", "packs", "pack size", "arrives")
    assert actions[1] == ("Mon", "ship", "Hub", "North", 12, 2, 6, "Tue")
    assert list(book["shortages"].values)[1:] == [("North", "Mon", 3, 2), ("North", "Wed", 4, 3)]


@pytest.mark.filterwarnings("error::owmr.InputWarning")
@pytest.mark.parametrize("ending", [".xlsx", ".json", ".csv", ".md"])
def test_an_edited_plan_is_written_out_anew(ending, tmp_path, capsys):
    instance = owmr.from_dict(shops(pack_size=6, shortage_cost=9))
    owmr.write(instance, data := str(tmp_path / "a.json"))
    owmr.write(owmr.solve(instance), edited := str(tmp_path / "plan.xlsx"))
    book = openpyxl.load_workbook(edited)
    for cell, quantity in zip(book["shipments"][2][1:], [7, 12, 0], strict=True):
        cell.value = quantity
    book.save(edited)
    new = tmp_path / f"new{ending}"
    assert cli.main(["check", data, edited, "--output", str(new)]) == 1
    check = owmr.check(instance, owmr.read_plan(instance, edited))
    assert check.violations[0] in capsys.readouterr().out

    if ending != ".md":
        assert owmr.read_plan(instance, new).shipments[0].tolist() == [7, 12, 0]
    if ending == ".xlsx":
        book = openpyxl.load_workbook(new)
        assert [row[0] for row in book["violations"].values][1:] == check.violations
        assert list(book["stock"].values)[2] == ("North", -3, 5, -4)
        assert dict(book["summary"].values)["cost"] == pytest.approx(check.cost)
        assert ("Mon", "ship", "Hub", "North", 7) in [row[:5] for row in book["actions"].values]
    elif ending == ".json":
        assert json.loads(new.read_text())["violations"] == check.violations
    else:
        assert ("North,Mon,7,10,-3,3" if ending == ".csv" else "receives 7, which is no multiple") in new.read_text()
    assert cli.main(["check", data, edited, "--output", edited]) == 2


@pytest.mark.parametrize("problem", problems.NAMES)
def test_any_problems_plan_can_be_written_without_its_result(problem, tmp_path):
    result = owmr.solve(instance := owmr.example(problem), "decentralized", "highs")
    for name in ("a.xlsx", "a.json", "a.csv", *["a.txt"] * (problem == "inventory-routing")):
        owmr.write(result.plan, tmp_path / name)
        assert owmr.check(instance, owmr.read_plan(instance, tmp_path / name)).cost == pytest.approx(result.cost)
