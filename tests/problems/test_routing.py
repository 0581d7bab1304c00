"""Both routing problems, against an enumeration of every shipment and every tour."""

import csv
from functools import cache
from itertools import combinations, permutations, product

import highspy
import numpy as np
import pytest

import owmr
from owmr.algorithms.routing.edges import precedence, route_length
from owmr.experiments import published
from owmr.problems.routing import methods
from tests.support import assert_methods_agree, awkward

HEURISTICS = ("reinsertion", "decentralized", "a-priori-tour", "a-priori-tour-plus")


def symmetric(rng, count):
    """Random, so that the triangle inequality fails, and passing through a retailer can pay."""
    upper = np.triu(rng.integers(0, 30, (count, count)), 1)
    return (upper + upper.T).astype(float)


def routing_data(seed, problem, retailers=3):
    rng = np.random.default_rng([seed, 1])
    data = awkward(seed, problem, retailers, int(rng.integers(1, 4)), most_demand=2)
    data |= {"vehicle_capacity": int(rng.integers(3, 9)), "distances": symmetric(rng, retailers + 1).tolist()}
    warehouse, periods = data["warehouse"], len(data["retailers"][0]["demand"])
    for retailer in data["retailers"]:
        del retailer["fixed_cost"], retailer["unit_cost"]
        if problem == "inventory-routing":
            retailer["max_level"] = int(rng.integers(2, 5))
        elif rng.random() < 0.5:
            retailer["max_stock"] = int(rng.integers(0, 4))
    if problem == "inventory-routing":
        del warehouse["fixed_cost"], warehouse["unit_cost"]
        warehouse |= {"initial_stock": int(rng.integers(4, 10)), "supply": rng.integers(1, 6, periods).tolist()}
        data["policy"] = ("order-up-to", "max-level", "order-up-to", "free")[seed % 4]
    elif rng.random() < 0.4:
        warehouse["production_capacity"] = int(rng.integers(3, 7))
    return data


def enumerated(instance):
    retailers, h, demand = range(instance.retailers), instance.holding_cost, instance.demand.astype(int)
    policy, capacity = getattr(instance, "policy", None), int(instance.vehicle_capacity)
    subsets = [set(each) for size in range(len(retailers) + 1) for each in combinations(retailers, size)]
    tours = [
        (stops, min(route_length(instance.distances, [i + 1 for i in order]) for order in permutations(stops)))
        for stops in subsets
    ]

    def allowed(i, t, stock, quantity):
        if policy is None:
            return stock + quantity - demand[i, t] <= instance.max_stock[i]
        room = instance.max_level[i] - stock
        return not quantity or policy == "free" or (quantity == room if policy == "order-up-to" else quantity <= room)

    @cache
    def to_go(t, held, stocks):
        if t == instance.periods:
            return 0.0
        best = np.inf
        choices = [
            [q for q in range(max(demand[i, t] - stocks[i], 0), capacity + 1) if allowed(i, t, stocks[i], q)]
            for i in retailers
        ]
        for shipments in product(*choices):
            if (load := sum(shipments)) > capacity or (policy and load > held):
                continue
            served = {i for i in retailers if shipments[i]}
            full = {i for i in retailers if policy != "order-up-to" or stocks[i] >= instance.max_level[i]}
            closing = tuple(int(stocks[i] + shipments[i] - demand[i, t]) for i in retailers)
            cost = min(length for stops, length in tours if served <= stops <= served | full) + h[1:, t] @ closing
            if policy:
                orders = [int(instance.supply[t])]
            else:
                orders = range(int(min(instance.production_capacity[t], demand[:, t:].sum())) + 1)
            for order in (each for each in orders if held + each >= load):
                left, bought = (
                    held + order - load,
                    (order > 0) * instance.fixed_cost[0, t] + order * instance.unit_cost[0, t],
                )
                best = min(best, cost + bought + h[0, t] * left + to_go(t + 1, left, closing))
        return best

    held, *stocks = instance.initial_stock.astype(int).tolist()
    return to_go(0, held, tuple(stocks)) + (h[:, 0] @ instance.initial_stock if policy else 0)


@pytest.mark.parametrize("problem", ["inventory-routing", "production-routing"])
@pytest.mark.parametrize("seed", range(20))
def test_every_method_agrees_with_enumeration(problem, seed, solver):
    instance = owmr.from_dict(routing_data(seed, problem))
    assert owmr.from_dict(instance.to_dict()) == instance
    assert_methods_agree(instance, enumerated(instance), solver, HEURISTICS)


@pytest.mark.parametrize("cuts", ["all", "none", "gomory-implied"])
@pytest.mark.parametrize(("problem", "design"), [("inventory-routing", {}), ("production-routing", {"type": 55})])
def test_lazy_cuts_give_the_optimum_of_the_exported_model(problem, design, cuts, solver, tmp_path):
    instance = owmr.generate(problem, 9, 3, seed=3, **design)
    formulation = owmr.formulate(instance, "shortest-path")
    formulation.write(tmp_path / "model.mps")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    result = owmr.solve(instance, "shortest-path", solver, cuts=cuts)
    assert (result.status, result.cost) == ("optimal", pytest.approx(highs.getObjectiveValue()))
    assert formulation.lp_bound(solver) < formulation.lp_bound(solver, subtour_cuts=True) <= result.cost + 1e-6


def test_the_example_of_section_5_2():
    retailer = {"demand": [2] * 4, "max_level": 5, "initial_stock": 3, "holding_cost": 1, "x": 0, "y": 0}
    data = {"vehicle_capacity": 99, "warehouse": {"initial_stock": 99, "x": 0, "y": 0}, "retailers": [retailer]}
    instance = owmr.from_dict(data | {"problem": "inventory-routing"})
    assert owmr.formulate(instance, "F").lp_bound() == pytest.approx(5.92)
    assert owmr.formulate(instance, "SF").lp_bound() == pytest.approx(11)
    assert owmr.solve(instance).cost == 11


def test_the_sets_of_appendix_d():
    before, after = precedence([2, 3, 1, 4])
    assert before == {0: {1, 2, 3, 4}, 1: {0, 2, 3}, 2: {0}, 3: {0, 2}, 4: {0, 1, 2, 3}}
    assert after == {0: {1, 2, 3, 4}, 1: {0, 4}, 2: {0, 1, 3, 4}, 3: {0, 1, 4}, 4: {0}}


@pytest.mark.parametrize(("problem", "design"), [("inventory-routing", {}), ("production-routing", {"type": 51})])
@pytest.mark.parametrize("seed", range(3))
def test_the_bound_for_many_retailers_is_true(problem, design, seed, monkeypatch):
    instance = owmr.generate(problem, 10, 3, seed, **design)
    optimum = owmr.solve(instance, solver="scip").cost
    monkeypatch.setattr(methods, "MOST_EXACT_EDGES", 0)
    monkeypatch.setattr(methods, "NEIGHBOURS", 3)
    result = owmr.solve(instance, solver="highs", time_limit=20)
    assert 0.5 * optimum < result.lower_bound <= optimum + 1e-6 <= result.cost + 2e-6


@pytest.fixture
def corner():
    retailers = [
        {"name": "A", "x": 3, "y": 0, "demand": [2, 2], "max_level": 4, "initial_stock": 2, "holding_cost": 1},
        {"name": "B", "x": 3, "y": 4.5, "demand": [3, 3], "max_level": 6, "holding_cost": 2},
    ]
    warehouse = {"x": 0, "y": 0, "initial_stock": 7, "supply": 5, "holding_cost": 0.5}
    return {"problem": "inventory-routing", "vehicle_capacity": 7, "warehouse": warehouse, "retailers": retailers}


def test_a_plan_is_priced_by_hand(corner):
    instance = owmr.from_dict(corner)
    check = owmr.check(instance, {"shipments": [[0, 4], [6, 0]], "routes": [[[2]], [[1]]]})
    assert (instance.distances[1, 2], check.violations) == (5, [])
    expected = {"initial_holding": 5.5, "routing": 16, "warehouse_holding": 6.5, "retailer_holding": 8}
    assert {kind: cost for kind, cost in check.costs.items() if cost} == expected


@pytest.mark.parametrize(
    ("shipments", "routes", "message"),
    [
        ([[0, 4], [6, 0]], [[[2]], []], "A, period 2: receives 4, but is not on the route"),
        ([[0, 4], [6, 0]], [[[2, 1]], [[1]]], "A, period 1: the delivery brings its stock to 2; its max_level is 4"),
        ([[0, 4], [6, 0]], [[[2, 2]], [[1]]], "B, period 1: is visited 2 times"),
        ([[0, 4], [6, 3]], [[[2]], [[1], [2]]], "period 2: has 2 routes"),
        ([[0, 4], [6, 3]], [[[2]], [[1, 2]]], "warehouse, period 2: ships 7, but has 6 before the period's supply"),
        ([[2, 0], [6, 0]], [[[1, 2]], []], "period 1: the vehicle carries 8; its capacity is 7"),
    ],
)
def test_each_broken_rule_is_named(corner, shipments, routes, message):
    check = owmr.check(owmr.from_dict(corner), {"shipments": shipments, "routes": routes})
    assert any(message in each for each in check.violations)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"distances": [[0, 1, 2], [1, 0, 3], [2, 4, 0]]},
            r"symmetric, but from retailer 1 \(A\) to retailer 2 \(B\) is 3",
        ),
        ({"distances": [[0, 1], [1, 0]]}, "has 2 entries, but needs 3"),
        ({"policy": "full"}, "unknown policy 'full'"),
        ({"warehouse": {"supply": 1}}, "warehouse: 'x' is missing"),
        ({"warehouse": {"x": 0, "y": 0, "fixed_cost": 1}}, "does not model 'fixed_cost'"),
    ],
)
def test_bad_input_is_named(corner, change, message):
    with pytest.raises(owmr.InputError, match=message):
        owmr.from_dict(corner | change)


def test_a_shortage_is_reported_with_its_period(corner):
    result = owmr.solve(owmr.from_dict(corner | {"warehouse": {"x": 0, "y": 0, "initial_stock": 5}}))
    assert (result.status, result.message) == (
        "infeasible",
        "By period 2 the retailers need 8, and the warehouse can have 5.",
    )


def test_the_benchmark_layouts_are_read(tmp_path, corner):
    (tmp_path / "a.dat").write_text("3 2 7\r\n1 0 0 7 5 .5\r\n2 3 0 2 4 0 2 1\r\n3 3 4.5 0 6 0 3 2\r\n")
    for retailer in corner["retailers"]:
        del retailer["name"]
    assert owmr.read(tmp_path / "a.dat") == owmr.from_dict(corner | {"name": "a"})
    head = "Type 1\nn 1\nl 2\nu 3\nf 30\nC 1e+10\nQ 9\nk 2085\n0 0 0 : h 1 L 1e+10 L0 0\n"
    (tmp_path / "b.prp").write_text(head + "1 -3 4 : h 2 L 5 L0 1\nd\n1 4 4\n")
    # One order and one trip of 7, which leaves 4 for a period.
    assert owmr.solve(owmr.read(tmp_path / "b.prp")).cost == 30 + 3 * 7 + 10 + 2 * 4
    (tmp_path / "b.prp").write_text(head + "1 -3 4 : h 2 M 5 L0 1\n")
    with pytest.raises(owmr.InputError, match=r"line 10 \(facility 1\), entry 7: expected 'L', found 'M'"):
        owmr.read(tmp_path / "b.prp")


def test_the_published_optima_with_five_retailers(public_instances):
    folder = public_instances / "archetti-2007"
    rows = [row for row in csv.DictReader((folder / "values.csv").read_text().splitlines()) if "n5." in row["instance"]]
    assert len(rows) == 20
    for row, policy in product(rows, ["order-up-to", "max-level"]):
        result = owmr.solve(owmr.read(folder / row["group"] / row["instance"], policy=policy), solver="scip")
        assert result.cost == pytest.approx(float(row[policy.replace("-", "_")]), abs=0.051)


def test_a_fill_that_exceeds_the_vehicle_is_named():
    retailer = {"name": "Big", "x": 3, "y": 4, "demand": [30, 30], "max_level": 100, "initial_stock": 40}
    data = {
        "problem": "inventory-routing",
        "warehouse": {"x": 0, "y": 0, "initial_stock": 500},
        "retailers": [retailer],
    }
    short, enough = (owmr.solve(owmr.from_dict(data | {"vehicle_capacity": size})) for size in (59, 60))
    assert (short.status, enough.status) == ("infeasible", "optimal")
    assert short.message.startswith("Big, period 2: it must be filled by then, which takes at least 60")


def test_table_5_1_is_for_lps_without_5_12_and_5_13(public_instances):
    def lead(path, without):
        F, SF = (owmr.formulate(owmr.read(path), each).lp_bound("highs", without=without) for each in ("F", "SF"))
        return 100 * (SF / F - 1)

    rows = published("solyali-5.1").query("n in ['5', '10', '15']")
    for n, H, holding, printed in rows[["n", "H", "holding", "%LP"]].to_numpy():
        paths = list((public_instances / "archetti-2007" / f"{holding}cost_H{H}").glob(f"abs?n{n}.dat"))
        plain = np.mean([lead(path, ["departure", "edge_from", "edge_to"]) for path in paths])
        assert f"{plain:.1f}" == printed
    assert len(rows) == 12


def test_leaving_constraints_out_lowers_the_bound():
    formulation = owmr.formulate(owmr.example("inventory-routing"), "SF")
    assert formulation.lp_bound(without=["departure", "edge_from", "edge_to"]) < formulation.lp_bound() - 1
    with pytest.raises(owmr.InputError, match="did you mean 'departure'"):
        formulation.lp_bound(without="departures")
