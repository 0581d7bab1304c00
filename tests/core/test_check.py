import pytest

import owmr


def test_a_plan_is_priced_by_kind(shops_data):
    shops_data["warehouse"]["unit_cost"] = 2
    plan = {"orders": [406, 0, 0, 0], "shipments": [[177, 0, 94, 0], [200, 0, 0, 0]]}
    check = owmr.check(owmr.from_dict(shops_data), plan)
    assert check.feasible
    assert check.costs == pytest.approx(
        {
            "warehouse_fixed": 70,
            "retailer_fixed": 40 + 20 + 20,
            "warehouse_unit": 812,
            "retailer_unit": 0,
            "warehouse_holding": 0.5 * (94 + 94),
            "retailer_holding": 0.68 * (77 + 66) + 0.58 * (135 + 46 + 35),
        }
    )


def test_each_violation_is_named(shops):
    check = owmr.check(shops, {"orders": [400, 0, 0, 5], "shipments": [[271, 0, 0, -1], [200, 0, 0, 0]]})
    assert not check
    assert check.violations == [
        "North, period 4: receives -1, a negative quantity",
        "warehouse, period 1: is 6 short of what it ships",
        "warehouse, period 2: is 6 short of what it ships",
        "warehouse, period 3: is 6 short of what it ships",
        "North, period 4: is 1 short of demand",
    ]


def test_a_cross_dock_may_not_hold_stock():
    instance = owmr.from_dict({"cross_dock": True, "warehouse": {}, "retailers": [{"demand": [1, 2]}]})
    check = owmr.check(instance, {"orders": [3, 0], "shipments": [[1, 2]]})
    assert check.violations == ["warehouse, period 1: holds 2, but a cross-dock holds no stock"]


@pytest.mark.parametrize("demand", [[1e-8, 1e-8], [1e9, 1]])
def test_rounding_is_not_a_licence_to_skip_a_demand(demand):
    instance = owmr.from_dict({"warehouse": {}, "retailers": [{"demand": demand}]})
    assert not owmr.check(instance, {"orders": [demand[0], 0], "shipments": [[demand[0], 0]]})


def test_a_plan_of_the_wrong_shape_is_bad_input(shops):
    with pytest.raises(owmr.InputError, match="plan, shipments to South: has 3 entries, but needs 4"):
        owmr.check(shops, {"orders": [0] * 4, "shipments": [[0] * 4, [0] * 3]})


def test_a_plan_as_a_table_balances(shops):
    frame = owmr.solve(shops).plan.to_frame()
    totals = frame.groupby("facility")[["received", "issued"]].sum()
    assert (totals.issued - totals.received).to_dict() == {"warehouse": 65, "North": 0, "South": 0}
