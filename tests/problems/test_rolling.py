"""Next week's instance, from this week's plan and what was sold."""

import numpy as np
import pandas as pd
import pytest

import owmr
from owmr.core.result import plan_in
from tests.problems.test_trees import sparse_range
from tests.problems.trees import buyers
from tests.support import redraws


@pytest.mark.parametrize("seed", range(60))
def test_the_rest_of_a_plan_stays_feasible_and_gives_the_same_stocks(seed):
    for data in (buyers(draw, periods=3 + seed % 3) for draw in redraws(seed)):
        if (plan := owmr.solve(instance := owmr.from_dict(data), solver="highs", gap=0.2).plan) is not None:
            break
    n = 1 + seed % 2
    following = owmr.roll(plan, n)
    is_on_its_way = np.arange(instance.periods) < n + instance.lead_time[..., None]
    rest = (plan.received * ~is_on_its_way)[..., n:]
    first_depot = instance.retailers + 1
    remainder = {"orders": rest[0], "shipments": rest[1:first_depot], "transfers": rest[first_depot:]}
    assert owmr.check(following, remainder).violations == []
    assert np.array_equal(following.demand, instance.demand[..., n:])
    assert np.allclose(plan_in(following, remainder).stock, plan.stock[..., n:])
    assert np.allclose(following.receipts, (instance.receipts + plan.received * is_on_its_way)[..., n:])
    assert owmr.from_dict(following.to_dict()) == following
    assert owmr.roll(plan, n, instance.demand[..., :n]) == following


def week(**north):
    tea = {"demand": [10, 10, 10], "initial_stock": 12}
    data = {
        "item_names": ["tea", "cocoa"],
        "period_labels": ["2027-01-04", "2027-01-11", "2027-01-18"],
        "warehouse": {"name": "Hub", "fixed_cost": 50, "holding_cost": 0.1, "initial_stock": 40, "items": {}},
        "retailers": [
            {"name": "North", "lead_time": 1, "holding_cost": 1, "items": {"tea": tea}} | north,
            {"name": "007", "holding_cost": 1, "items": [tea, {"demand": [2, 2, 2], "initial_stock": 5}]},
        ],
    }
    return owmr.solve(owmr.from_dict(data))


SOLD = [("North", "tea", 7), ("007", "tea", 12), ("007", "cocoa", 1)]


@pytest.mark.parametrize(
    "demand",
    [
        [[[7], [0]], [[12], [1]]],
        [[7, 0], [12, 1]],
        pd.DataFrame(SOLD, columns=["Store", "SKU", "Units sold"]),
        pd.DataFrame(SOLD, columns=["facility", "item", "2027-01-04"]),
        pd.DataFrame(
            [
                (7, "Tea", "2027-01-05", 9),
                (7, "Tea", "2027-01-10", 3),
                (7, "cocoa", "2027-01-04", 1),
                ("north", "Tea", "2027-01-06", 7),
            ],
            columns=["Store", "Product", "Date", "Qty"],
        ),
    ],
)
def test_what_was_sold_may_be_an_array_or_a_table(demand):
    following = owmr.roll(week(), demand=demand)
    assert following.initial_stock[1:].tolist() == [[5, 0], [0, 4]]
    assert following.receipts[1, 0].tolist() == [8, 0]
    assert following.labels == ["2027-01-11", "2027-01-18"]


def test_the_sales_may_be_a_file_and_an_absent_row_gets_a_note(tmp_path):
    pd.DataFrame(SOLD[:2], columns=["Store", "Product", "Quantity"]).to_csv(tmp_path / "sold.csv", index=False)
    with pytest.warns(owmr.InputWarning, match=r"no row for '007 \(cocoa\)'"):
        assert owmr.roll(week(), demand=tmp_path / "sold.csv").initial_stock[2].tolist() == [0, 5]


def test_sales_beyond_the_stock_need_a_shortage_cost():
    """North does not even list cocoa."""
    sold = [[15, 2], [12, 1]]
    with pytest.raises(
        owmr.InputError, match=r"(?s)tea at North, period 1.*sold 3 more.*cocoa at North.*shortage_cost"
    ):
        owmr.roll(week(), demand=sold)
    following = owmr.roll(week(shortage_cost=5), demand=sold)
    assert following.initial_stock[1].tolist() == [-3, -2]
    assert owmr.solve(following).plan.shortages[1, :, 0].tolist() == [3 + 10 - 8, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"periods": 3}, "none is left"),
        ({"periods": 0}, "periods: expected a whole number of at least 1"),
        ({"demand": [1, 2]}, r"has the shape \(2,\), but needs \(2, 2, 1\)"),
        ({"demand": [[1, 0], [1, -1]]}, "demand, 007, cocoa, period 1 .*: -1.0 is negative"),
        ({"demand": [[1, 0], [None, 1]]}, "demand, 007, tea, period 1 .*: nan is not a finite number"),
        ({"demand": {"North": 3}}, "expected a table, or numbers"),
        (
            {"demand": pd.DataFrame([("Nort", "tea", 1)], columns=["Store", "SKU", "Qty"])},
            "row 2.*did you mean 'North'",
        ),
        ({"demand": pd.DataFrame([("North", 1)], columns=["Store", "Qty"])}, "no column of the sales names them"),
        ({"demand": pd.DataFrame(SOLD, columns=["Store", "SKU", "2027-01-11"])}, "not in the periods that have passed"),
        ({"demand": pd.DataFrame(SOLD, columns=["Store", "SKU", "Qty"]), "periods": 2}, "the period and the quantity"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(owmr.InputError, match=message):
        owmr.roll(week(), **arguments)


def test_only_a_lot_sizing_plan_rolls():
    with pytest.raises(owmr.NotApplicable, match="only lot sizing"):
        owmr.roll(owmr.solve(owmr.example("truckload"), "decentralized"))
    with pytest.raises(owmr.InputError, match="holds no plan"):
        owmr.roll(week(lead_time=2))


def test_a_sparse_range_stays_sparse():
    following = owmr.roll(owmr.solve(owmr.from_dict(sparse_range(60, 60)), gap=0.2))
    assert len(following._table.rows.demand) <= 61 + 60 + 2 * 60
