import json

import numpy as np
import pytest

import owmr
from owmr.problems import NAMES

MISSING = object()


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("warehouse",), MISSING, "instance: 'warehouse' is missing"),
        (("retailers", 1, "demand"), MISSING, "retailer 2 (South): 'demand' is missing"),
        (("retailers", 1, "demand", 2), -5, "retailer 2 (South), demand, period 3: -5 is negative"),
        (("retailers", 1, "demand", 2), float("nan"), "period 3: nan is not a finite number"),
        (("retailers", 1, "demand", 2), 10**400, "above the limit"),
        (("retailers", 1, "demand", 2), "12", "period 3: expected a number, found '12'"),
        (("retailers", 1, "demand", 2), True, "expected a number, found True"),
        (("retailers", 1, "demand", 2), None, "expected a number, found null"),
        (("retailers", 1, "demand"), [1, 2], "retailer 2 (South), demand: has 2 entries, but needs 4"),
        (("retailers", 0, "demand"), 7, "demand: expected a list"),
        (("retailers", 0, "demand"), [], "the list is empty"),
        (("retailers", 1, "name"), "North", "retailer 2: the name 'North' already belongs to retailer 1"),
        (("retailers", 0, "max_level"), 9, "retailer 1 (North): lot-sizing does not model 'max_level'"),
        (("retailers", 0), 3, "retailer 1: expected an object"),
        (("retailers",), [], "at least one retailer"),
        (("warehouse", "holding_costs"), 1, "unknown key 'holding_costs' (did you mean 'holding_cost'?)"),
        (("warehouse", "holding_cost"), float("inf"), "warehouse, holding_cost: inf is not a finite number"),
        (("warehouse", "fixed_cost"), [1, 2, 3], "warehouse, fixed_cost: has 3 entries, but needs 4"),
        (
            ("truck_capacity",),
            25,
            "instance: lot-sizing does not model 'truck_capacity'; it belongs to --problem truckload",
        ),
        (("retailers", 0, "shelf_life"), 9, "(North), shelf_life: owmr does not model shelf life"),
        (("cross_dock",), "yes", "expected true or false"),
        (("cross_dock",), True, "warehouse, initial_stock: a cross-dock holds no stock"),
        (("problem",), "lotsizing", "unknown problem 'lotsizing' (did you mean 'lot-sizing'?)"),
        (("format",), 2, "newer than this owmr reads"),
    ],
)
def test_bad_data_is_named_with_its_place(shops_data, path, value, message):
    parent = shops_data
    for step in path[:-1]:
        parent = parent[step]
    if value is MISSING:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    with pytest.raises(owmr.InputError) as error:
        owmr.from_dict(shops_data)
    assert message in str(error.value)


@pytest.mark.parametrize("problem", NAMES)
def test_an_instance_and_its_plan_survive_json(problem):
    instance = owmr.generate(problem, retailers=2, seed=1)
    again = owmr.from_dict(json.loads(json.dumps(instance.to_dict())))
    assert again == instance != owmr.generate(problem, retailers=2, seed=2)
    result = owmr.solve(instance, gap=0.05)
    assert owmr.check(again, json.loads(json.dumps(result.to_dict(), allow_nan=False))).cost == result.cost


def test_a_seed_gives_the_same_instance_in_every_release():
    assert owmr.generate("lot-sizing", 1, 4, seed=3).demand.tolist() == [[84, 81, 12, 49]]


def test_numpy_data_is_taken_and_copied():
    demand = np.array([3, 4])
    instance = owmr.from_dict({"warehouse": {"fixed_cost": np.float32(2)}, "retailers": [{"demand": demand}]})
    demand[0] = 9
    assert instance.demand.tolist() == [[3, 4]]
