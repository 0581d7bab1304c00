"""Awkward random instances, and optima found without any of owmr's models or algorithms."""

from functools import cache
from itertools import product

import numpy as np
import pytest

import owmr
from owmr.runtime.licence import Licence

with Licence() as _licence:
    NO_GUROBI = _licence.failure
    FREE_GUROBI = not NO_GUROBI and bool(_licence.size_limit)

# The step is above any test's count of seeds, and keeps the remainders by which tests choose a kind of instance.
REDRAW_STEP = 600
MOST_REDRAWS = 60


def redraws(seed):
    """Yields the seed and then further ones, until the test leaves its loop. The test fails if it never does.

    A test checks each draw, and leaves the loop once a draw has reached the code that the test is for.
    """
    yield from range(seed, seed + MOST_REDRAWS * REDRAW_STEP, REDRAW_STEP)
    pytest.fail(f"none of {MOST_REDRAWS} draws reached the code that this test is for")


def awkward(seed, problem, retailers=None, periods=None, most_demand=4, warehouse_stock=None, steady=False):
    """Whole quantities; zero demands, zero costs, varying costs and initial stock, each by chance."""
    rng = np.random.default_rng(seed)
    retailers, periods = retailers or int(rng.integers(1, 3)), periods or int(rng.integers(1, 5))

    def cost(most, chance=0.85):
        values = rng.integers(0, 4 * most + 1, periods) / 4 * (rng.random() < chance)
        return float(values[0]) if steady or rng.random() < 0.4 else values.tolist()

    def facility(scale, stock):
        return {"fixed_cost": cost(3 * scale * most_demand), "holding_cost": cost(3), "unit_cost": cost(2, 0.4)} | stock

    def demand():
        return (rng.integers(1, most_demand + 1, periods) * (rng.random(periods) < 0.8)).tolist()

    if warehouse_stock is None:
        warehouse_stock = rng.random() < 0.5
    amount = int(rng.integers(1, most_demand * retailers * rng.choice([1, 1, periods]) + 1)) * int(warehouse_stock)
    return {
        "problem": problem,
        "warehouse": facility(retailers, {"initial_stock": amount}),
        "retailers": [
            facility(1, {"initial_stock": int(rng.integers(0, 2 * most_demand) * (rng.random() < 0.3))})
            | {"demand": demand()}
            for _ in range(retailers)
        ],
    }


def enumerated_optimum(instance, order_cost=None, may_receive=None, cross_dock=False, joint_cost=None):
    """Tries every whole order and shipment in every period, remembering the cost to go from each state of stock.

    ``order_cost(facility, t, quantity)`` prices a positive quantity, ``may_receive(retailer, stock, quantity)`` allows
    one, and ``joint_cost(t, shipments)`` is for what couples the retailers.
    """
    order_cost = order_cost or (lambda i, t, _: instance.fixed_cost[i, t])
    demand = instance.demand.astype(int)
    room = getattr(instance, "max_level", np.zeros(instance.retailers)).astype(int)

    def cost(i, t, quantity, closing):
        moving = order_cost(i, t, quantity) + instance.unit_cost[i, t] * quantity if quantity else 0
        return moving + instance.holding_cost[i, t] * closing

    def choices(i, t, stock, spare):
        most = max(max(demand[i, t:].sum() - stock, 0) + spare, room[i])
        quantities = range(max(demand[i, t] - stock, 0), most + 1)
        return [q for q in quantities if not q or may_receive is None or may_receive(i, stock, q)]

    @cache
    def after_shipping(t, held, stocks):
        """``held`` is the warehouse's stock less the shipments, before its order."""
        need = sum(max(demand[i, t + 1 :].sum() - s, 0) + room[i] for i, s in enumerate(stocks))
        orders = [-held] if cross_dock else range(max(-held, 0), max(need - held, 0) + 1)
        return min(cost(0, t, order, held + order) + to_go(t + 1, held + order, stocks) for order in orders)

    @cache
    def to_go(t, held, stocks):
        if t == instance.periods:
            return 0.0
        best = np.inf
        spare = min(held, int(instance.initial_stock[0]))
        for shipments in product(*(choices(i, t, stock, spare) for i, stock in enumerate(stocks))):
            closing = tuple(int(s + q - d) for s, q, d in zip(stocks, shipments, demand[:, t], strict=True))
            total = sum(cost(i + 1, t, q, s) for i, (q, s) in enumerate(zip(shipments, closing, strict=True)))
            total += joint_cost(t, shipments) if joint_cost else 0
            if total < best:
                best = min(best, total + after_shipping(t, held - sum(shipments), closing))
        return best

    held, *stocks = instance.initial_stock.astype(int).tolist()
    return to_go(0, held, tuple(stocks))


def assert_methods_agree(instance, optimum, solver, heuristics=()):
    """Every exact method proves the optimum; every other method and every bound is on its own side of it."""
    for method in owmr.methods(instance):
        result = owmr.solve(instance, method, solver, gap=1e-9)
        if optimum == np.inf:
            assert result.status in (("infeasible", "no-plan") if method in heuristics else ("infeasible",)), method
            continue
        if method not in heuristics:
            assert (method, result.status, result.cost) == (method, "optimal", pytest.approx(optimum, abs=1e-5))
        if result.plan is not None:
            assert owmr.check(instance, result.to_dict()).violations == []
            assert result.cost >= optimum - 1e-5, method
        assert (result.lower_bound or 0) <= optimum + 1e-5, method


def in_other_units(data, goods, money=1):
    """The same instance with each unit of goods called ``goods`` units, and each of money ``money``."""
    instance = owmr.from_dict(data)
    factors = {"capacity": goods, "breaks": goods, "rates": money / goods, "trip_cost": money, "fixed_cost": money}
    for field in instance._fields:
        above, _, below = field.unit.partition("/")
        factors.setdefault(field.name, {"goods": goods, "money": money}.get(above, 1) / goods ** ("goods" in below))

    def converted(value, factor=1):
        if isinstance(value, dict):
            return {key: converted(each, factors.get(key, 1)) for key, each in value.items()}
        if isinstance(value, list):
            return [converted(each, factor) for each in value]
        return value if factor == 1 or value is None else value * factor

    factors["distance_cost"] = 1
    distances = {"distances": (money * instance.distances).tolist()} if hasattr(instance, "distances") else {}
    return converted(instance.to_dict()) | distances
