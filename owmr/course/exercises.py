"""How each exercise is marked. The right answers are worked out when they are needed, mostly by owmr itself."""

import math
from collections.abc import Callable, Sequence
from itertools import count
from numbers import Real
from typing import Any

import owmr
from owmr.core import Schedule, Settings
from owmr.explorer.knobs import scaled
from owmr.mip import grid
from owmr.problems.discounts.tariffs import Tariff

# Says what is wrong with an answer, or nothing.
Marker = Callable[[Any], str | None]


def _off(answer: Any, right: float) -> str | None:
    if not isinstance(answer, Real) or isinstance(answer, bool) or math.isnan(answer):
        return f"A number is wanted, and this is {answer!r}."
    return None if abs(float(answer) - right) <= 0.01 else f"That is too {'high' if float(answer) > right else 'low'}."


def number(right: Callable[[], float]) -> Marker:
    return lambda answer: _off(answer, right())


def function(right: Callable[..., float], *cases: Sequence[Any]) -> Marker:
    def fault_in(answer: Any) -> str | None:
        if not callable(answer):
            return "A function is wanted."
        for case in cases:
            if _off(given := answer(*case), right(*case)):
                return f"For ({', '.join(map(repr, case))}) it returns {given!r}, and should return {right(*case):g}."
        return None

    return fault_in


def _cost(problem: str, method: str = "auto", factors: dict[str, float] | None = None, **top_level: Any) -> float:
    """Of the example with other fields or factors; infinite if there is no plan."""
    instance = owmr.from_dict(scaled(owmr.example(problem), factors or {}).to_dict() | top_level)
    cost = owmr.solve(instance, method).cost
    return math.inf if cost is None else cost


def _percent_over(problem: str, method: str, factors: dict[str, float]) -> float:
    return 100 * (_cost(problem, method, factors) / _cost(problem, "auto", factors) - 1)


def _least_whole(problem: str, key: str, first: int) -> int:
    data = owmr.example(problem).to_dict()
    return next(n for n in count(first) if owmr.solve(owmr.from_dict(data | {key: n}), gap=1).plan is not None)


def _without(problem: str, key: str) -> float:
    retailers = owmr.example(problem).to_dict()["retailers"]
    return _cost(
        problem, retailers=[{name: value for name, value in each.items() if name != key} for each in retailers]
    )


def _cross_dock() -> float:
    warehouse = owmr.example("lot-sizing").to_dict()["warehouse"] | {"initial_stock": 0}
    return _cost("lot-sizing", cross_dock=True, warehouse=warehouse)


def _fills(demand: list[float], level: float, stock: float) -> int:
    retailer = {"demand": demand, "max_level": level, "initial_stock": stock, "fixed_cost": 1}
    return round(_cost("order-up-to", "latest-ordering", warehouse={}, retailers=[retailer]))


def _one_link(demand: list[float], capacity: float, truck: float, holding: float) -> float:
    retailer = {"demand": demand, "fixed_cost": truck, "holding_cost": holding}
    return _cost("truckload", truck_capacity=capacity, warehouse={}, retailers=[retailer])


def _beats_zio(plan: Any) -> str | None:
    retailer = {
        "demand": [30, 60],
        "holding_cost": 1,
        "tariff": {"kind": "all-unit", "breaks": [0, 45], "rates": [4, 2]},
    }
    instance = owmr.from_dict({"problem": "discounts", "warehouse": {}, "retailers": [retailer]})
    found, best = owmr.check(instance, {"orders": plan, "shipments": [plan]}), owmr.solve(instance).cost or 0
    if not found.feasible:
        return f"{found.violations[0]}."
    return f"It costs {found.cost:g}, and there is a cheaper plan." if found.cost > best + 0.01 else None


def _best_trips(prices: list[float]) -> float:
    """One vehicle of 18, a period of 9, and the example's trip times and costs."""
    gain = [18 * price - cost for price, cost in zip(prices, (95, 150, 210), strict=True)]
    counts = ((a, b, c) for a in range(5) for b in range(3) for c in range(2) if 2.25 * a + 3.5 * b + 5 * c <= 9)
    return max(sum(n * each for n, each in zip(trips, gain, strict=True)) for trips in counts)


def _cycles(edges: list[tuple[int, int]]) -> int:
    groups: list[set[int]] = []
    for edge in map(set, edges):
        groups = [group for group in groups if not group & edge] + [edge.union(*(g for g in groups if g & edge))]
    return sum(0 not in group for group in groups)


def _whole_tour() -> float:
    data = owmr.example("inventory-routing").to_dict()
    retailers = [{"x": each["x"], "y": each["y"], "demand": [1]} for each in data["retailers"]]
    return _cost("production-routing", warehouse={key: data["warehouse"][key] for key in "xy"}, retailers=retailers)


def _one_delivery_a_week(plan: Any) -> str | None:
    instance = owmr.example("lot-sizing")
    if not (found := owmr.check(instance, plan)).feasible:
        return f"{found.violations[0]}."
    if not isinstance(plan, Schedule):
        return "The plan itself is wanted."
    if (busiest := (plan.shipments[:, 1:] > 0).sum(axis=0).max()) > 1:
        return f"One week has {busiest} deliveries."
    formulation = owmr.formulate(instance, "standard")
    y, (t,) = formulation._model.variables["y"], grid(range(2, plan.instance.periods + 1))
    formulation._model.add("dock", y.where(y.i > 0).sum(t=t) <= 1)
    best = formulation._solve(Settings()).bound or 0
    return f"It costs {found.cost:g}, and there is a cheaper plan." if found.cost > best + 0.01 else None


_DEMANDS = [([10, 0, 10], 50, 1), ([20, 50, 10, 50, 50, 10], 100, 1), ([0, 5, 9, 2, 40], 30, 2.5)]

EXERCISES: dict[str, tuple[Marker, str]] = {
    "1.1": (
        number(lambda: owmr.eoq(5200, 90, 2).quantity),
        "the yearly fixed and holding costs are equal at the best quantity",
    ),
    "1.2": (
        function(lambda r: 100 * ((r + 1 / r) / 2 - 1), [1], [2], [0.5], [2**0.5]),
        "put rT* into K/T + hDT/2, and divide by the least cost",
    ),
    "1.3": (
        number(lambda: _cost("constant-demand", factors={"warehouse fixed cost": 4})),
        "edit to_dict(), and use from_dict",
    ),
    "2.1": (
        function(lambda *case: owmr.wagner_whitin(*case).cost, *_DEMANDS),
        "an order of nothing pays no fixed cost",
    ),
    "2.2": (number(_cross_dock), "the warehouse's stock is 0 at the start and in every week"),
    "3.1": (function(lambda d, K, _: K * sum(d) / 1000, *_DEMANDS), "leave y continuous, between 0 and 1"),
    "3.2": (
        function(lambda *case: owmr.wagner_whitin(*case).cost, *_DEMANDS),
        "bound each share by y, one constraint a share",
    ),
    "4.1": (
        function(_fills, ([4, 4, 4, 4], 10, 5), ([3, 0, 7, 7, 1], 8, 3), ([1, 1], 5, 2)),
        "a stock of exactly the demand is enough",
    ),
    "4.2": (
        number(lambda: _percent_over("order-up-to", "latest-ordering", {"retailer storage": 1.5})),
        "divide by the optimum",
    ),
    "5.1": (number(lambda: _one_link([15, 20, 15], 25, 10, 0.25)), "two full trucks carry it all"),
    "5.2": (
        number(lambda: _percent_over("truckload", "decentralized", {"vehicle capacity": 2})),
        "divide by the optimum",
    ),
    "6.1": (
        function(
            lambda q: float(Tariff("all-unit", (20, 45, 90), (4.2, 3.1, 2.3))(q)), [0], [5], [30], [40], [80], [120]
        ),
        "declaring the next break can be cheaper, and nothing costs nothing",
    ),
    "6.2": (_beats_zio, "can both shipments earn the low rate"),
    "7.1": (
        function(_best_trips, [[0, 0, 0]], [[6, 10, 12]], [[6, 8, 20]], [[9, 9, 9]]),
        "the vehicle may go to one retailer several times, or stay at home",
    ),
    "7.2": (number(lambda: _least_whole("fleet", "period_length", 1)), "try lengths from 1 up, and look at the status"),
    "8.1": (
        function(
            _cycles,
            [[(0, 1), (1, 2), (0, 2)]],
            [[(0, 1), (2, 3), (3, 4), (2, 4)]],
            [[(1, 2), (4, 5), (2, 3), (5, 6), (1, 3), (4, 6)]],
        ),
        "count the connected groups of facilities that do not hold 0",
    ),
    "8.2": (number(_whole_tour), "every facility has two edges; cut subtours until none is left"),
    "9.1": (
        number(lambda: _least_whole("production-routing", "vehicle_capacity", 40)),
        "an infeasible result says which period falls short",
    ),
    "9.2": (
        number(lambda: _cost("production-routing") - _without("production-routing", "max_stock")),
        "delete the field from each retailer",
    ),
    "10.1": (_one_delivery_a_week, "y[i,t] is 1 where retailer i gets a delivery in week t"),
    "10.2": (
        number(lambda: _cost("lot-sizing", factors={"demand": 1.2}) - _cost("lot-sizing")),
        "scale only the demand, not the initial stock",
    ),
}
