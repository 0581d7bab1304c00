"""How each exercise is marked. The right answers are worked out when they are needed, mostly by owmr itself."""

import math
from functools import partial
from itertools import count
from typing import Any

import owmr
from owmr.core.result import plan_in
from owmr.course import cases
from owmr.course import counter_examples as against
from owmr.course.markers import TOLERANCE, Marker, cases_of, example, function, number
from owmr.mip import grid
from owmr.problems.discounts.tariffs import Tariff

# A whole method takes longer than the other functions, so it gets fewer cases of each size.
_INSTANCES_OF_A_SIZE = 6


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
    return _not_best(found, owmr.solve(instance).cost or 0)


def _not_best(found: owmr.Check, best: float) -> str | None:
    if not found.feasible:
        return f"{found.violations[0]}."
    return f"It costs {found.cost:g}, and there is a cheaper plan." if found.cost > best + TOLERANCE else None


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


def _one_delivery_a_week(answer: Any) -> str | None:
    instance = owmr.example("lot-sizing")
    plan: Any = plan_in(instance, answer)
    if (busiest := (plan.shipments[:, 1:] > 0).sum(axis=0).max()) > 1:
        return f"One week has {busiest} deliveries."
    formulation = owmr.formulate(instance, "standard")
    y = formulation._model.variables["y"]
    (t,) = grid(range(2, plan.instance.periods + 1))
    formulation._model.add("dock", y.where(y.i > 0).sum(t=t) <= 1)
    return _not_best(owmr.check(instance, plan), against.least_cost(formulation))


def _in_packs(need: int, pack: int, minimum: int) -> int:
    return next(order for order in count(0, pack) if order >= need and not 0 < order < minimum)


def _integer_ratio(demand: float, K0: float, K: float, h0: float, h: float) -> float:
    retailer = {"demand": demand, "fixed_cost": K, "holding_cost": h}
    warehouse = {"fixed_cost": K0, "holding_cost": h0}
    return _cost("constant-demand", "integer-ratio", warehouse=warehouse, retailers=[retailer])


def _joint_replenishment(demands: list[list[float]], shared: float, own: float, h: float) -> float:
    """The least cost of shops behind a cross-dock, which is also that of items that share a shop's deliveries."""
    retailers = [{"demand": demand, "fixed_cost": own, "holding_cost": h} for demand in demands]
    return _cost("lot-sizing", cross_dock=True, warehouse={"fixed_cost": shared}, retailers=retailers)


def _proves_a_percent(method: Any) -> str | None:
    if not callable(method):
        return "A function is wanted."
    for (data,) in cases_of(cases.shops, _INSTANCES_OF_A_SIZE):
        instance = owmr.from_dict(data)
        optimum = owmr.solve(instance).cost or 0
        # No multipliers could close a duality gap.
        if (owmr.formulate(instance, "shortest-path").lp_bound() or 0) < optimum - TOLERANCE:
            continue
        try:
            result = owmr.solve(instance, method)
        except owmr.SolverError as error:
            return f"For {data}: {error}."
        if result.cost is None or result.lower_bound is None:
            return f"For {data} it lacks a plan or a bound."
        if result.lower_bound > optimum + TOLERANCE:
            return f"For {data} its bound is {result.lower_bound:g}, and a plan costs {optimum:g}."
        if result.lower_bound < 0.99 * result.cost:
            return f"For {data} its plan costs {result.cost:g}, and its bound is {result.lower_bound:g}."
    return None


def _wagner_whitin(demand: list[float], K: float, h: float) -> float:
    return owmr.wagner_whitin(demand, K, h).cost


# Each exercise's marker and hint.
EXERCISES: dict[str, tuple[Marker, str]] = {
    "1a": (function(_integer_ratio, cases.one_cafe), "write the cost as A/T + BT"),
    "1b": (against.out_of_step, "let one interval be neither a multiple nor a divisor of the roastery's"),
    "2a": (
        function(_wagner_whitin, cases.one_facility),
        "try every period for the last order, and remember that an order of nothing pays no fixed cost",
    ),
    "2b": (number(_cross_dock), "look at the depot's stock in the best plan"),
    "2c": (example("lot-sizing", partial(against.dearer, "decentralized", 1.5)), "make the warehouse's costs high"),
    "2d": (function(_joint_replenishment, cases.shared_fixed_cost), "every delivery needs an order in the same week"),
    "3a": (
        function(lambda demand, K, _: K * sum(demand) / 1000, cases.one_facility),
        "leave y continuous, between 0 and 1",
    ),
    "3b": (function(_wagner_whitin, cases.one_facility), "bound each X by its own demand times y"),
    "3c": (example("lot-sizing", against.has_a_gap), "put all demand in the last period"),
    "4a": (function(_fills, cases.tank), "follow the stock, and remember that exactly the demand is enough"),
    "4b": (example("order-up-to", against.fills_early), "let the initial stock run out in the middle of a period"),
    "5a": (function(_one_link, cases.one_link), "a period may have several trucks, and close with more than one holds"),
    "5b": (example("truckload", against.holds_a_truckload), "make the later trucks dear"),
    "6a": (
        function(lambda Q: float(Tariff("all-unit", (20, 45, 90), (4.2, 3.1, 2.3))(Q)), cases.load),
        "declaring the next break can be cheaper, and nothing costs nothing",
    ),
    "6b": (_beats_zio, "both shipments can earn the low rate"),
    "6c": (
        example("discounts", partial(against.dearer, "zio", 1.3)),
        "force a tiny first shipment with a high minimum",
    ),
    "7a": (function(_best_trips, cases.prices), "the vehicle may go to one station several times, or stay at home"),
    "7b": (example("fleet", against.half_empty), "make the demand small"),
    "8a": (function(_cycles, cases.loops), "count the connected groups of facilities that do not hold 0"),
    "8b": (number(_whole_tour), "every facility has two edges; cut subtours until none is left"),
    "8c": (against.skipping_is_longer, "put a point inside a flat triangle, and the last one far away"),
    "9a": (function(against.shortest_tour, cases.stops), "try every stop as the next one, and come back at the end"),
    "9b": (example("production-routing", against.brews_on_stock), "give the brewery a production_capacity"),
    "10a": (_one_delivery_a_week, "y[i,t] is 1 where retailer i gets a delivery in week t"),
    "10b": (against.longer_view_is_worse, "four equal demands will do"),
    "10c": (function(_in_packs, cases.need), "the minimum need not be a whole number of packs"),
    "11a": (
        _proves_a_percent,
        "return owmr.Answer(plan, lower_bound), and count the initial stock's holding in the bound",
    ),
    "12a": (
        function(_joint_replenishment, cases.shared_fixed_cost),
        "an item need not be on every delivery, and weeks without demand need none",
    ),
    "12b": (
        example("multi-item", partial(against.dearer, "each-item", 1.2)),
        "let two items fall due in different weeks",
    ),
}

# Users' copies of the first release's lessons have numbered exercises. Some of those are in today's lessons too.
_NUMBERED = {"2.1": "2a", "2.2": "2b", "3.1": "3a", "3.2": "3b", "4.1": "4a", "6.1": "6a", "6.2": "6b", "7.1": "7a"}
_NUMBERED |= {"8.1": "8a", "8.2": "8b", "10.1": "10a"}
EXERCISES |= {old: EXERCISES[name] for old, name in _NUMBERED.items()} | {
    "1.1": (
        number(lambda: owmr.eoq(5200, 90, 2).quantity),
        "the yearly fixed and holding costs are equal at the best quantity",
    ),
    "1.2": (
        function(lambda r: 100 * ((r + 1 / r) / 2 - 1), cases.ratio),
        "put rT* into K/T + hDT/2, and divide by the least cost",
    ),
    "1.3": (
        number(lambda: _cost("constant-demand", edit={"field": "fixed_cost", "times": 4, "facility": "warehouse"})),
        "the instance's edit changes one field",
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
    "7.2": (number(lambda: _least_whole("fleet", "period_length", 1)), "try lengths from 1 up, and look at the status"),
    "9.1": (
        number(lambda: _least_whole("production-routing", "vehicle_capacity", 40)),
        "an infeasible result says which period falls short",
    ),
    "9.2": (
        number(lambda: _cost("production-routing") - _without("production-routing", "max_stock")),
        "delete the field from each retailer",
    ),
    "10.2": (
        number(lambda: _cost("lot-sizing", edit={"field": "demand", "times": 1.2}) - _cost("lot-sizing")),
        "scale only the demand, not the initial stock",
    ),
}
