from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

import owmr
from owmr.problems.constant_demand.picture import stock_levels


def system(warehouse, *retailers, **top):
    """The warehouse is (fixed, holding), and a retailer (demand, fixed, holding)."""
    return owmr.from_dict(
        {
            "problem": "constant-demand",
            "warehouse": dict(zip(["fixed_cost", "holding_cost"], warehouse, strict=True)),
            "retailers": [dict(zip(["demand", "fixed_cost", "holding_cost"], each, strict=True)) for each in retailers],
        }
        | top
    )


def drawn(seed, **top):
    """Two retailers, either of which may hold more cheaply than the warehouse."""
    rng = np.random.default_rng(seed)
    return system(rng.uniform(0.5, [30, 3]), *rng.uniform(0.5, [9, 30, 6], (2, 3)), **top)


def textbook_cost(instance, T):
    """The objective of the single-warehouse multi-retailer program, for intervals along the last axis."""
    D, K, h = instance.demand, instance.fixed_cost, instance.holding_cost
    stock = h[0] * np.maximum(T[..., :1], T[..., 1:]) + (h[1:] - h[0]) * T[..., 1:]
    return (K / T).sum(axis=-1) + (D * stock).sum(axis=-1) / 2


EXPONENTS = np.exp2(np.array(list(product(range(-4, 7), repeat=3))))


@pytest.mark.parametrize("seed", range(25))
def test_no_power_of_two_policy_on_the_base_is_cheaper(seed):
    instance = drawn(seed, base_period=0.7)
    result = owmr.solve(instance)
    assert result.cost == pytest.approx(textbook_cost(instance, 0.7 * EXPONENTS).min())
    assert result.lower_bound <= result.cost <= 1.0607 * result.lower_bound


@pytest.mark.parametrize("seed", range(25))
def test_no_base_is_cheaper_than_the_free_one(seed):
    instance = drawn(seed)
    result = owmr.solve(instance)
    searched = min(textbook_cost(instance, base * EXPONENTS).min() for base in np.linspace(1, 2, 400))
    assert searched * (1 - 1e-5) <= result.cost <= searched * (1 + 1e-12)
    assert result.cost <= 1.0202 * result.lower_bound


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_is_the_least_cost_over_real_intervals(seed):
    instance = drawn(seed)
    options = {"xatol": 1e-9, "fatol": 1e-12}
    searched = min(
        minimize(lambda x: textbook_cost(instance, np.exp(x)), start, method="Nelder-Mead", options=options).fun
        for start in np.eye(3)
    )
    assert owmr.solve(instance).lower_bound == pytest.approx(searched, rel=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_the_best_integer_ratio_in_both_accountings(seed):
    instance = owmr.generate("constant-demand", 1, seed=seed)
    (D,), (Kw, Kr), (hw, hr) = instance.demand, instance.fixed_cost, instance.holding_cost
    by_ratio = [owmr.eoq(D, Kr + Kw / n, hr + (n - 1) * hw).cost for n in range(1, 200)]
    result = owmr.solve(instance, "integer-ratio")
    found = [result.cost, result.details["conventional_cost"], result.details["echelon_cost"]]
    assert found == pytest.approx([min(by_ratio)] * 3)
    assert owmr.solve(instance, "lot-for-lot").cost == pytest.approx(by_ratio[0])


@pytest.mark.parametrize("intervals", [[6, 2, 12], [6, 4, 9], [5, 7, 3]])
def test_any_intervals_are_priced_as_a_simulation_prices_them(intervals):
    instance = system((10, 2), (3, 5, 4), (7, 8, 3))
    cycle = np.lcm.reduce(intervals)
    shipped = np.zeros(cycle)
    for demand, interval in zip(instance.demand, intervals[1:], strict=True):
        shipped[::interval] += demand * interval
    ordered = np.zeros(cycle)
    ordered[:: intervals[0]] = shipped.reshape(-1, intervals[0]).sum(axis=1)
    held = np.cumsum(ordered - shipped)
    assert owmr.check(instance, {"intervals": intervals}).costs["warehouse_holding"] == pytest.approx(2 * held.mean())
    plan = type(owmr.solve(instance).plan)(instance, np.array(intervals, float))
    assert stock_levels(plan, np.arange(cycle) + 0.5)[0] == pytest.approx(held)


def test_a_retailer_may_order_less_often_than_the_warehouse():
    intervals = owmr.solve(system((1, 1), (100, 1, 2), (1, 500, 2), base_period=1)).plan.intervals
    assert intervals[2] > intervals[0]


def test_a_retailer_without_demand_never_orders():
    alone, beside = owmr.solve(system((9, 1), (5, 4, 2))), owmr.solve(system((9, 1), (5, 4, 2), (0, 7, 0)))
    assert (beside.cost, beside.to_dict()["plan"]["intervals"][2]) == (pytest.approx(alone.cost), None)
    assert owmr.solve(system((9, 1), (0, 4, 2))).cost == 0


def test_free_orders_give_the_economic_order_of_whoever_still_pays():
    assert owmr.solve(system((0, 1), (50, 4, 2))).cost == pytest.approx(owmr.eoq(50, 4, 2).cost)
    assert owmr.solve(system((0, 0), (50, 4, 2))).cost == pytest.approx(owmr.eoq(50, 4, 2).cost)
    result = owmr.solve(system((9, 1), (50, 0, 2)))
    assert (result.status, result.cost) == ("optimal", pytest.approx(owmr.eoq(50, 9, 1).cost))
    assert result.plan.intervals[1] == 0


def test_every_mix_of_zeros_is_solved_or_refused_by_name():
    refusals = []
    for K0, h0, D, K, h in product([0, 2], repeat=5):
        for others in ([], [(3, 1, 1)]):
            try:
                instance = system((K0, h0), (D, K, h), *others, base_period=0.3)
            except owmr.InputError as error:
                refusals.append(str(error))
                continue
            best = owmr.solve(instance)
            assert best.cost <= 1.0607 * best.lower_bound
            assert all(owmr.solve(instance, each).cost >= best.lower_bound - 1e-9 for each in owmr.methods(instance))
    assert refusals
    assert all("needs a positive holding_cost" in refusal for refusal in refusals)


def test_the_check_names_impossible_intervals():
    check = owmr.check(system((9, 1), (5, 4, 2), (5, 4, 2)), {"intervals": [-1, None, 0]})
    assert [violation.split(":")[0] for violation in check.violations] == ["warehouse", "retailer 1", "retailer 2"]
