import json

import numpy as np
import pytest

import owmr
from owmr.problems import NAMES

MISSING = object()
LAYOUT = "1 2 07\n0 0.5\n70 60\n1 0.9\n40 30\n10 20\n"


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
        (("retailers", 0, "max_level"), 9, "retailer 1 (North): unknown key 'max_level'"),
        (("retailers", 0), 3, "retailer 1: expected an object"),
        (("retailers",), [], "at least one retailer"),
        (("warehouse", "holding_costs"), 1, "unknown key 'holding_costs' (did you mean 'holding_cost'?)"),
        (("warehouse", "holding_cost"), float("inf"), "warehouse, holding_cost: inf is not a finite number"),
        (("warehouse", "fixed_cost"), [1, 2, 3], "warehouse, fixed_cost: has 3 entries, but needs 4"),
        (("truck_capacity",), 25, "instance: unknown key 'truck_capacity'"),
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


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "shortest"}, "did you mean 'shortest-path'"),
        ({"solver": "cplex"}, "unknown solver 'cplex'"),
        ({"time_limit": -1}, "time_limit: -1 is negative"),
        ({"gap": "1%"}, "gap: expected a number"),
        ({"seed": 0.5}, "seed: expected a whole number"),
    ],
)
def test_bad_arguments_are_named(shops, arguments, message):
    with pytest.raises(owmr.InputError, match=message):
        owmr.solve(shops, **arguments)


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


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_both_kinds_of_file_are_read_in_any_unicode_encoding(tmp_path, shops_data, encoding):
    shops_data["retailers"][0]["name"] = "Zürich"
    (tmp_path / "a.json").write_text(json.dumps(shops_data, ensure_ascii=False), encoding)
    (tmp_path / "b.dat").write_text(LAYOUT.replace("\n", " \r\n\r\n"), encoding)
    assert owmr.read(tmp_path / "a.json") == owmr.from_dict(shops_data)
    assert owmr.read(tmp_path / "b.dat").to_dict()["retailers"] == [
        {"demand": [10, 20], "fixed_cost": [40, 30], "holding_cost": 0.9}
    ]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", b'{"warehouse": {},\n "retailers": [}', "line 2, column 16: not valid JSON"),
        ("a.json", b'{"name": "a", "name": "b"}', "the key 'name' is given twice"),
        ("a.json", b"[1]", "expected an object"),
        ("a.json", b"[" * 100_000, "nested too deeply"),
        ("a.json", b" \n", "the file is empty"),
        ("a.json", b'{\n"name": "Z\xfcrich"}', "line 2 is not UTF-8"),
        ("a.doc", b"hello", "owmr reads JSON"),
        ("a.dat", LAYOUT.replace("40 30", "40").encode(), "line 5 (the fixed costs of retailer 1): expected 2 entries"),
        ("a.dat", LAYOUT.replace("10 20", "10 x").encode(), "line 6 (the demand of retailer 1), entry 2: expected a"),
        ("a.dat", LAYOUT.replace("10 20\n", "").encode(), "the file ends after line 5, before the demand"),
        ("a.dat", (LAYOUT + "2 1\n").encode(), "line 7: the file goes on"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_with_the_place(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(owmr.InputError) as error:
        owmr.read(tmp_path / name)
    assert str(error.value).startswith(str(tmp_path / name))
    assert message in str(error.value)
