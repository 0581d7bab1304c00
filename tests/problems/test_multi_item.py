import numpy as np
import pytest

import owmr
from tests.support import assert_methods_agree, awkward, enumerated_optimum

BASELINES = ["decentralized", "each-item"]
COSTS = {
    "warehouse.fixed_cost": 90,
    "warehouse.items.fixed_cost": 8,
    "retailers.fixed_cost": 15,
    "retailers.holding_cost": 0.5,
}


def together(items, joint):
    """Lot-sizing instances as the items of one, whose facilities have the fixed costs of ``joint``."""
    rows = zip(*([each["warehouse"], *each["retailers"]] for each in [joint, *items]), strict=True)
    warehouse, *retailers = ({"fixed_cost": own.get("fixed_cost", 0), "items": list(rest)} for own, *rest in rows)
    return {"problem": "multi-item", "warehouse": warehouse, "retailers": retailers}


def with_items(seed, retailers=2, periods=4, most=4, stock=None):
    joint, *items = (
        awkward(100 * seed + k, "", retailers, periods, most, stock, seed % 2) for k in range(2 + seed % 3)
    )
    return together(items, joint)


@pytest.mark.parametrize("seed", range(15))
def test_items_that_share_nothing_cost_what_they_do_apart(seed, solver):
    items = [awkward(seed + 50 * k, "lot-sizing", 2, 3) for k in range(2)]
    optimum = sum(enumerated_optimum(owmr.from_dict(each)) for each in items)
    instance = owmr.from_dict(together(items, {"warehouse": {}, "retailers": [{}, {}]}))
    assert_methods_agree(instance, optimum, solver, BASELINES)
    assert owmr.solve(instance, "each-item", solver).cost == pytest.approx(optimum)


@pytest.mark.parametrize("seed", range(10))
def test_like_items_with_no_fixed_cost_of_their_own_are_one_product(seed):
    data = awkward(seed, "lot-sizing", warehouse_stock=False)
    for retailer in data["retailers"]:
        retailer["initial_stock"] = 0
    half = {
        "warehouse": data["warehouse"] | {"fixed_cost": 0},
        "retailers": [each | {"fixed_cost": 0, "demand": np.divide(each["demand"], 2)} for each in data["retailers"]],
    }
    assert_methods_agree(
        owmr.from_dict(together([half, half], data)), enumerated_optimum(owmr.from_dict(data)), "highs", BASELINES
    )


@pytest.mark.parametrize("seed", range(30))
def test_the_methods_agree(seed):
    instance = owmr.from_dict(with_items(seed))
    assert_methods_agree(instance, owmr.solve(instance, "standard", "scip", gap=1e-9).cost, "highs", BASELINES)


def test_a_facility_pays_its_own_fixed_cost_once_and_a_shortage_names_its_item():
    items = [{"demand": [2, 2], "fixed_cost": 1, "holding_cost": 0.5}, {"demand": [0, 3], "fixed_cost": 2}]
    instance = owmr.from_dict(
        {
            "problem": "multi-item",
            "item_names": ["apple", "pear"],
            "warehouse": {"fixed_cost": 100, "items": [{"fixed_cost": 10}, {"fixed_cost": 20, "holding_cost": 1}]},
            "retailers": [{"name": "North", "fixed_cost": 7, "items": items}],
        }
    )
    plan = {"orders": [[4, 0], [3, 0]], "shipments": [[[4, 0], [0, 3]]]}
    assert owmr.check(instance, plan).cost == 100 + 10 + 20 + 3 + 2 * 7 + 1 + 2 + 1
    short = owmr.check(instance, plan | {"shipments": [[[4, 0], [0, 2]]]})
    assert short.violations == ["pear at North, period 2: is 1 short of demand"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data["retailers"][1]["items"].pop(), r"Old Town\), items: has 2 entries, but needs 3"),
        (
            lambda data: data["retailers"][1]["items"][2].pop("demand"),
            r"Old Town\), item 3 \(yeast\): 'demand' is missing",
        ),
        (lambda data: data["warehouse"]["items"][0].update(demand=[1]), r"item 1 \(flour\).*'demand'"),
        (lambda data: data.update(item_names=["a", "a", "b"]), "item 2: the label 'a' is there twice"),
    ],
)
def test_bad_input_is_named(change, message):
    change(data := owmr.example("multi-item").to_dict())
    with pytest.raises(owmr.InputError, match=message):
        owmr.from_dict(data)


@pytest.mark.parametrize("seed", range(10))
def test_an_instance_survives_a_workbook(seed, tmp_path):
    names = {"item_names": ["=1+1", "Total", "item 3"][: 1 + seed % 3]} if seed % 2 else {}
    owmr.write(instance := owmr.from_dict(with_items(seed) | names), path := tmp_path / "a.xlsx")
    assert owmr.read(path) == instance
    for name in ("plan.xlsx", "plan.csv"):
        owmr.write(result := owmr.solve(instance, "decentralized"), tmp_path / name)
        assert owmr.read_plan(instance, tmp_path / name).to_dict() == result.plan.to_dict()


def test_a_sales_export_is_an_instance(tmp_path):
    rows = [
        "week,store,product,units",
        "1,A,tea,4",
        "2,A,tea,5",
        "1,A,cocoa,1",
        "2,A,cocoa,2",
        "1,B,tea,3",
        "2,B,tea,6",
    ]
    (path := tmp_path / "a.csv").write_text("\n".join(rows))
    with pytest.raises(owmr.InputError, match=r"row 6.*no row for the item 'cocoa'.*--missing zero"):
        owmr.read(path, "multi-item", **COSTS)
    instance = owmr.read(path, "multi-item", missing="zero", **COSTS)
    assert (instance.item_names, instance.demand.tolist()) == (["tea", "cocoa"], [[[4, 5], [1, 2]], [[3, 6], [0, 0]]])
    assert (instance.fixed_cost[:, 0].tolist(), instance.item_fixed_cost[:, 1, 0].tolist()) == ([90, 15, 15], [8, 0, 0])
    assert instance.holding_cost[:, :, 0].tolist() == [[0, 0], [0.5, 0.5], [0.5, 0.5]]
    path.write_text("\n".join([*rows, "2,A,Tea,1"]))
    with pytest.warns(owmr.InputWarning, match="row 8.*'Tea' was read as another name than 'tea'"):
        owmr.read(path, "multi-item", missing="zero", **COSTS)


def test_a_row_without_an_item_is_the_facilitys_own(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "store,item,fixed cost,holding "
        "cost,Jan,Feb\nHub,,90,0.1,,\nHub,tea,8,,,\nA,,15,0.5,,\nA,tea,2,,4,5\nA,cocoa,3,0.9,1,2\nA,Total,,,5,7\n"
    )
    instance = owmr.read(path, "multi-item")
    assert (instance.fixed_cost[:, 0].tolist(), instance.item_fixed_cost[:, :, 0].tolist()) == (
        [90, 15],
        [[8, 0], [2, 3]],
    )
    assert instance.holding_cost[:, :, 0].tolist() == [[0.1, 0.1], [0.5, 0.9]]


@pytest.mark.parametrize("other", ["süd", "Su\u0308d"])
@pytest.mark.parametrize(
    "text",
    [
        "store,item,Jan,Feb\nSüd,tea,4,5\n{0},cocoa,1,2",
        "store,item,week,units\nSüd,tea,1,4\nSüd,tea,2,5\n{0},cocoa,1,1\n{0},cocoa,2,2",
    ],
)
def test_a_store_that_is_spelt_otherwise_for_one_item_is_one_store(text, other, tmp_path):
    (path := tmp_path / "a.csv").write_text(text.format(other), encoding="utf-8")
    with pytest.warns(owmr.InputWarning, match="was taken for 'Süd'") as notes:
        instance = owmr.read(path, "multi-item", missing="zero", **COSTS)
    assert (instance.names[1:], instance.demand.tolist(), len(notes)) == (["Süd"], [[[4, 5], [1, 2]]], 1)


def test_real_sales_solve_to_their_known_optimum(public_instances):
    import pandas as pd

    sales = pd.read_csv(public_instances / "orange-juice" / "sales.csv")
    part = sales[sales.store.isin(np.unique(sales.store)[:10]) & (sales.week < sales.week.min() + 26)]
    costs = {"warehouse": {"fixed_cost": 1200, "items.fixed_cost": 80, "holding_cost": 0.03}}
    costs["retailers"] = {"fixed_cost": 150, "items.fixed_cost": 6, "holding_cost": 0.08}
    result = owmr.solve(owmr.from_frame(part, "multi-item", missing="zero", **costs))
    assert (result.status, result.cost) == ("optimal", pytest.approx(65_986.82, abs=0.07))
