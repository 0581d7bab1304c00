"""How each exercise is marked. The right answers are worked out when they are needed, mostly by owmr itself."""

import math
from functools import partial
from itertools import count
from typing import Any

import owmr
from owmr.core import Schedule, Settings
from owmr.course import counter_examples as against
from owmr.course.markers import Marker, example, function, number
from owmr.mip import grid
from owmr.problems.discounts.tariffs import Tariff


def _cost(problem: str, method: str = "auto", edit: dict[str, Any] | None = None, **top_level: Any) -> float:
    """The cost of a problem's example, after an edit and with these fields replaced. Without a plan it is infinite."""
    instance = owmr.example(problem).edit(**edit) if edit else owmr.example(problem)
    cost = owmr.solve(owmr.from_dict(instance.to_dict() | top_level), method).cost
    return math.inf if cost is None else cost


def _percent_over(problem: str, method: str, **edit: Any) -> float:
    return 100 * (_cost(problem, method, edit) / _cost(problem, "auto", edit) - 1)


def _least_whole(problem: str, key: str, first: int) -> int:
    """The least whole value of a top-level field, from ``first`` on, for which the example has a plan."""
    data = owmr.example(problem).to_dict()
    return next(n for n in count(first) if owmr.solve(owmr.from_dict(data | {key: n}), gap=1).plan is not None)


def _without(problem: str, key: str) -> float:
    """The cost of the example without this field at any retailer."""
    retailers = owmr.example(problem).to_dict()["retailers"]
    return _cost(
        problem, retailers=[{name: value for name, value in each.items() if name != key} for each in retailers]
    )


def _cross_dock() -> float:
    warehouse = owmr.example("lot-sizing").to_dict()["warehouse"] | {"initial_stock": 0}
    return _cost("lot-sizing", cross_dock=True, warehouse=warehouse)


def _fills(demand: list[float], level: float, stock: float) -> int:
    """The number of deliveries to one retailer that is filled to its level as late as possible."""
    retailer = {"demand": demand, "max_level": level, "initial_stock": stock, "fixed_cost": 1}
    return round(_cost("order-up-to", "latest-ordering", warehouse={}, retailers=[retailer]))


def _one_link(demand: list[float], capacity: float, truck: Any, holding: float) -> float:
    retailer = {"demand": demand, "fixed_cost": truck, "holding_cost": holding}
    return _cost("truckload", truck_capacity=capacity, warehouse={}, retailers=[retailer])


def _beats_zio(plan: Any) -> str | None:
    retailer = {
        "demand": [30, 60],
        "holding_cost": 1,
        "tariff": {"kind": "all-unit", "breaks": [0, 45], "rates": [4, 2]},
    }
    instance = owmr.from_dict({"problem": "discounts", "warehouse": {}, "retailers": [retailer]})
    found = owmr.check(instance, {"orders": plan, "shipments": [plan]})
    best = owmr.solve(instance).cost or 0
    if not found.feasible:
        return f"{found.violations[0]}."
    return f"It costs {found.cost:g}, and there is a cheaper plan." if found.cost > best + 0.01 else None


def _best_trips(prices: list[float]) -> float:
    """The most that one vehicle gains in a period at these prices per unit delivered.

    It carries 18, the period lasts 9, and the trip times and costs are the example's.
    """
    gain = [18 * price - cost for price, cost in zip(prices, (95, 150, 210), strict=True)]
    counts = ((a, b, c) for a in range(5) for b in range(3) for c in range(2) if 2.25 * a + 3.5 * b + 5 * c <= 9)
    return max(sum(n * each for n, each in zip(trips, gain, strict=True)) for trips in counts)


def _cycles(edges: list[tuple[int, int]]) -> int:
    """The number of subtours: connected components of these edges that do not contain the warehouse."""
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
    y = formulation._model.variables["y"]
    (t,) = grid(range(2, plan.instance.periods + 1))
    formulation._model.add("dock", y.where(y.i > 0).sum(t=t) <= 1)
    best = formulation._solve(Settings()).bound or 0
    return f"It costs {found.cost:g}, and there is a cheaper plan." if found.cost > best + 0.01 else None


def _integer_ratio(demand: float, K0: float, K: float, h0: float, h: float) -> float:
    retailer = {"demand": demand, "fixed_cost": K, "holding_cost": h}
    warehouse = {"fixed_cost": K0, "holding_cost": h0}
    return _cost("constant-demand", "integer-ratio", warehouse=warehouse, retailers=[retailer])


def _one_shop(demands: list[list[float]], F: float, f: float, h: float) -> float:
    items = [{"demand": demand, "fixed_cost": f, "holding_cost": h} for demand in demands]
    warehouse = {"items": [{"fixed_cost": 0}] * len(items)}
    names = list(range(len(items)))
    return _cost("multi-item", item_names=names, warehouse=warehouse, retailers=[{"fixed_cost": F, "items": items}])


def _proves_a_percent(method: Any) -> str | None:
    if not callable(method):
        return "A function is wanted."
    for seed in range(3):
        data = owmr.generate("lot-sizing", 4, 8, seed, warehouse_cost_scale=0.07).to_dict()
        data["retailers"][0]["initial_stock"] = 120
        data["retailers"][1]["demand"][seed] = 0
        row = owmr.compare(owmr.from_dict(data), [method, "auto"], progress=False).iloc[0]
        if not row.gap < 0.01:
            return f"On one instance: {row.note or 'it proves no gap under 1%'}."
    return None


_DEMANDS = [([10, 0, 10], 50, 1), ([20, 50, 10, 50, 50, 10], 100, 1), ([0, 5, 9, 2, 40], 30, 2.5)]

# Users' copies of the lessons may call an exercise by its number.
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
        number(lambda: _cost("constant-demand", edit={"field": "fixed_cost", "times": 4, "facility": "warehouse"})),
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
        number(lambda: _percent_over("order-up-to", "latest-ordering", field="max_level", times=1.5)),
        "divide by the optimum",
    ),
    "5.1": (number(lambda: _one_link([15, 20, 15], 25, 10, 0.25)), "two full trucks carry it all"),
    "5.2": (
        number(lambda: _percent_over("truckload", "decentralized", field="truck_capacity", times=2)),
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
        number(lambda: _cost("lot-sizing", edit={"field": "demand", "times": 1.2}) - _cost("lot-sizing")),
        "scale only the demand, not the initial stock",
    ),
}
_NUMBERED = {"2a": "2.1", "2b": "2.2", "3a": "3.1", "3b": "3.2", "4a": "4.1", "6a": "6.1", "6b": "6.2", "7a": "7.1"}
_NUMBERED |= {"8a": "8.1", "8b": "8.2", "10a": "10.1"}
_ROADS = [[0, 3, 9, 4, 7], [3, 0, 5, 8, 2], [9, 5, 0, 6, 8], [4, 8, 6, 0, 9], [7, 2, 8, 9, 0]]
EXERCISES |= {name: EXERCISES[number] for name, number in _NUMBERED.items()} | {
    "1a": (
        function(_integer_ratio, (1200, 180, 40, 1, 3), (50, 900, 10, 0.5, 2), (300, 5, 80, 1, 1.5)),
        "write the cost as A/T + BT",
    ),
    "1b": (against.out_of_step, "let one interval be neither a multiple nor a divisor of the roastery's"),
    "2c": (example("lot-sizing", partial(against.dearer, "decentralized", 1.5)), "make the warehouse's costs high"),
    "3c": (example("lot-sizing", against.has_a_gap), "put all demand in the last period"),
    "4b": (example("order-up-to", against.fills_early), "let the initial stock run out in the middle of a period"),
    "5a": (
        function(_one_link, ([15, 20, 15], 25, [10, 10, 10], 0.25), ([4, 12, 9, 6], 10, [5, 30, 8, 40], 1)),
        "a period may have several trucks, and close with more than one holds",
    ),
    "5b": (example("truckload", against.holds_a_truckload), "make the later trucks dear"),
    "6c": (
        example("discounts", partial(against.dearer, "zio", 1.3)),
        "force a tiny first shipment with a high minimum",
    ),
    "7b": (example("fleet", against.half_empty), "make the demand small"),
    "8c": (against.skipping_is_longer, "put a point inside a flat triangle, and the last one far away"),
    "9a": (
        function(against.shortest_tour, (_ROADS, [2]), (_ROADS, [1, 2, 3]), (_ROADS, [4, 3, 2, 1])),
        "the van must come back",
    ),
    "9b": (example("production-routing", against.brews_on_stock), "give the brewery a production_capacity"),
    "10b": (against.longer_view_is_worse, "four equal demands will do"),
    "12a": (
        function(
            _one_shop,
            ([[9, 2, 9, 2], [1, 8, 1, 8]], 20, 1, 1),
            ([[5, 0, 5, 9, 1], [0, 7, 0, 2, 6], [3, 3, 3, 3, 3]], 12, 4, 1),
        ),
        "an item need not be on every delivery, and the first period needs one",
    ),
    "12b": (
        example("multi-item", partial(against.dearer, "each-item", 1.2)),
        "let two items fall due in different weeks",
    ),
    "11a": (
        _proves_a_percent,
        "return owmr.Answer(plan, lower_bound), and count the initial stock's holding in the bound",
    ),
}
