"""Each marker refuses plausible wrong answers, and takes a right one other than that of the worked solutions."""

import math
import re
from functools import cache
from itertools import accumulate, combinations, pairwise, permutations, product

import numpy as np
import pytest
from scipy.sparse import csgraph

import owmr
from owmr import course
from owmr.core import Settings
from owmr.course import cases
from owmr.course.exercises import EXERCISES
from owmr.course.markers import cases_of


def made(problem, *retailers, warehouse=None, **top):
    return owmr.from_dict({"problem": problem, "warehouse": warehouse or {}, "retailers": list(retailers)} | top)


def cost(instance, method="standard"):
    return owmr.solve(instance, method, "highs").cost


def subsets(count):
    return [each for size in range(count + 1) for each in combinations(range(count), size)]


def at_ratio(n, D, K0, K, h0, h):
    return math.sqrt(2 * (K + K0 / n) * D * (h + (n - 1) * h0))


def best_ratio(D, K0, K, h0, h):
    return math.sqrt(K0 * (h - h0) / (K * h0))


def ordering_in(periods, demand, K, h):
    """The cost if each demand comes with the last order before it."""
    ages = [min((k - t for t in periods if t <= k), default=math.inf) for k, d in enumerate(demand) if d]
    return K * len(periods) + h * sum(age * d for age, d in zip(ages, filter(None, demand), strict=True))


def enumerated(demand, K, h):
    return min(ordering_in(periods, demand, K, h) for periods in subsets(len(demand)))


def silver_meal(demand, K, h, per=len):
    """Each order grows while its cost for each period falls, or for each unit with ``per=sum``."""
    if not any(demand):
        return 0
    if not demand[0]:
        return silver_meal(demand[1:], K, h, per)
    costs = [ordering_in([0], demand[:end], K, h) for end in range(1, len(demand) + 1)]
    rates = [each / per(demand[:end]) for end, each in enumerate(costs, 1)]
    end = next((end for end, (now, then) in enumerate(pairwise(rates), 1) if then > now), len(demand))
    return costs[end - 1] + silver_meal(demand[end:], K, h, per)


def always_ordering_first(demand, K, h):
    return min(ordering_in(periods, demand, K, h) for periods in subsets(len(demand)) if 0 in periods)


def joint(demands, F, f, h):
    items = [{"demand": demand, "fixed_cost": f, "holding_cost": h} for demand in demands]
    return cost(made("multi-item", {"fixed_cost": F, "items": items}, warehouse={"items": [{}] * len(items)}), "auto")


def all_on_every_delivery(demands, F, f, h):
    return enumerated(np.sum(demands, axis=0), F + f * sum(map(any, demands)), h)


def each_alone(demands, F, f, h):
    return sum(enumerated(demand, F + f, h) for demand in demands)


def simulated(is_due, filled):
    def fills(demand, level, stock):
        count = 0
        for used in demand:
            if is_due(stock, used):
                stock, count = filled(stock, level), count + 1
            stock -= used
        return count

    return fills


def fills_by_sums(demand, level, stock):
    lasting = sum(used <= stock for used in accumulate(demand))
    return 0 if lasting == len(demand) else 1 + fills_by_sums(demand[lasting:], level, level)


def by_trucks(allowed):
    """A recursion over the stock, which takes only the allowed steps."""

    def least_cost(demand, W, K, h):
        @cache
        def rest(t, stock):
            if t == len(demand):
                return 0
            loads = range(max(demand[t] - stock, 0), sum(demand[t:]) - stock + 1)
            steps = [(Q, stock + Q - demand[t]) for Q in loads if allowed(stock, Q, stock + Q - demand[t], W)]
            return min((K[t] * math.ceil(Q / W) + h * left + rest(t + 1, left) for Q, left in steps), default=math.inf)

        return rest(0, 0)

    return least_cost


def rate(Q):
    return 4.2 if Q < 45 else 3.1 if Q < 90 else 2.3


def days(prices, most=4):
    gains = 18 * np.array(prices) - [95, 150, 210]
    return {day: gains @ day for day in product(range(most + 1), repeat=3) if np.dot(day, [2.25, 3.5, 5]) <= 9}


def greedy_gain(prices):
    left, gain = 9, 0
    trips = zip(18 * np.array(prices) - [95, 150, 210], [2.25, 3.5, 5], strict=True)
    for profit, hours in sorted(trips, key=lambda trip: -trip[0] / trip[1]):
        if profit > 0:
            gain, left = gain + profit * (left // hours), left % hours
    return gain


def groups(edges):
    """The label of each facility's connected component."""
    joined = np.zeros((50, 50))
    for edge in edges:
        joined[edge] = 1
    labels = csgraph.connected_components(joined, directed=False)[1]
    return {i: labels[i] for edge in edges for i in edge}


def in_one_pass(edges):
    found = []
    for edge in map(set, edges):
        next((group for group in found if group & edge), None) or found.append(set(edge))
        next(group for group in found if group & edge).update(edge)
    return sum(0 not in group for group in found)


def length(c, order):
    return sum(c[a][b] for a, b in pairwise([0, *order, 0]))


def nearest_neighbour(c, stops):
    order = [0]
    while stops:
        order.append(min(stops, key=c[order[-1]].__getitem__))
        stops.remove(order[-1])
    return order[1:]


def two_opt(c, stops):
    order = nearest_neighbour(c, stops)
    while True:
        turned = [order[:a] + order[a:b][::-1] + order[b:] for a, b in combinations(range(len(order) + 1), 2)]
        if length(c, best := min(turned, key=lambda each: length(c, each))) >= length(c, order):
            return length(c, order)
        order = best


def with_dock(first_week):
    """The best plan with one delivery a week from that week on, by another formulation than the marker's."""
    formulation = owmr.formulate(owmr.example("lot-sizing"), "shortest-path")
    y = formulation._model.variables["y"]
    formulation._model.add("dock", y.where(y.i > 0).sum(t=np.arange(first_week, 9)) <= 1)
    return formulation._solve(Settings.checked("highs")).plan.to_dict()


def claiming(method, bound):
    def mine(instance):
        result = owmr.solve(instance, method)
        return owmr.Answer(result.plan, bound(instance, result.cost))

    return mine


def all_in_week_one():
    flour = owmr.example("lot-sizing")
    shipments = np.zeros((3, 8))
    shipments[:, 0] = flour.demand.sum(axis=1)
    return {"orders": shipments.sum(axis=0), "shipments": shipments}


def shortest_length_of(instance):
    return min(length(instance.distances, order) for order in permutations(range(1, instance.retailers + 1)))


def percent_over(instance, method):
    return 100 * (cost(instance, method) / cost(instance) - 1)


def least(problem, field, values):
    instance = owmr.example(problem)
    return next(n for n in values if owmr.solve(instance.edit(field, n), "standard", gap=1).plan)


def numbers(right, *wrong):
    return [np.round(right, 2), *wrong, right + 0.02]


SHOP = {"demand": [2, 2], "fixed_cost": 1, "holding_cost": 1}
HERE = {"x": 0, "y": 0}
PUB = {"x": 3, "y": 4, "demand": [0, 15], "holding_cost": 5}


def tankers(demand, count=1, **top):
    vehicles = [{"capacity": 10, "trip_cost": [9] * len(demand)}] * count
    stations = [{"demand": each, "trip_time": 1, "holding_cost": 50} for each in demand]
    return made("fleet", *stations, **{"period_length": 2.5, "vehicles": vehicles} | top)


def minimum_charge(first):
    tariffs = [{"kind": "all-unit", "breaks": [first], "rates": [4]}, {"kind": "all-unit", "breaks": [0], "rates": [2]}]
    return made("discounts", {"demand": [1, 2 * first], "tariff": tariffs})


def two_items(problem, second):
    items = [{"demand": [2, 0, 0], "holding_cost": 1}, {"demand": second, "holding_cost": 1}]
    return made(problem, {"fixed_cost": 30, "items": items}, warehouse={"items": [{}, {}]})


# For each exercise: a right answer, and then the wrong ones.
ANSWERS = {
    "1a": lambda: [
        lambda *case: min(at_ratio(max(f(best_ratio(*case)), 1), *case) for f in (math.floor, math.ceil)),
        lambda *case: at_ratio(max(round(best_ratio(*case)), 1), *case),
        lambda *case: at_ratio(max(best_ratio(*case), 1), *case),
        lambda *case: min(at_ratio(2**k, *case) for k in range(12)),
        lambda *case: min(at_ratio(n, *case) for n in range(1, 11)),
    ],
    "1b": lambda: [(2, 2, 4, 3), [4, 2, 1, 8], [6, 3, 2, 12], [1.5, 1, 1, 1], [3, 2]],
    "2a": lambda: [enumerated, silver_meal, lambda *case: silver_meal(*case, per=sum), always_ordering_first],
    "2b": lambda: numbers(
        cost(
            made(
                "lot-sizing",
                *owmr.example("lot-sizing").to_dict()["retailers"],
                warehouse={"fixed_cost": 180, "holding_cost": 1000},
            )
        ),
        cost(owmr.example("lot-sizing"), "decentralized"),
    ),
    "2c": lambda: [
        # Exactly half as much again: 3 against 2.
        made("lot-sizing", {"demand": [1, 1], "holding_cost": 0.5}, warehouse={"fixed_cost": 1.5, "holding_cost": 9}),
        owmr.example("lot-sizing"),
        made("lot-sizing", {"demand": [1]}),
    ],
    "2d": lambda: [joint, all_on_every_delivery, each_alone],
    "3a": lambda: [
        lambda demand, K, h: sum(K / 1000 * each for each in demand),
        enumerated,
        lambda demand, K, h: K * any(demand),
    ],
    "3b": lambda: [enumerated, lambda demand, K, h: K * sum(demand) / 1000, always_ordering_first, silver_meal],
    "3c": lambda: [owmr.example("lot-sizing"), made("lot-sizing", SHOP, SHOP, warehouse={"fixed_cost": 5})],
    "4a": lambda: [
        fills_by_sums,
        lambda demand, level, stock: sum(demand) // level,
        lambda demand, level, stock: math.ceil(sum(demand) / level),
        lambda demand, level, stock: max(math.ceil((sum(demand) - stock) / level), 0),
        simulated(lambda stock, used: stock <= used, lambda stock, level: level),
        simulated(lambda stock, used: stock < used, lambda stock, level: stock + level),
    ],
    "4b": lambda: [
        made(
            "order-up-to", {"demand": [3, 3, 3], "max_level": 9, "initial_stock": 8, "fixed_cost": 7, "holding_cost": 2}
        ),
        made("order-up-to", SHOP | {"max_level": 4}),
        owmr.example("order-up-to"),
    ],
    "5a": lambda: [
        by_trucks(lambda *_: True),
        by_trucks(lambda opening, Q, closing, W: closing < W),
        by_trucks(lambda opening, Q, closing, W: not (opening and Q)),
        by_trucks(lambda opening, Q, closing, W: not opening or (Q % W == 0 and closing < W)),
        by_trucks(lambda opening, Q, closing, W: Q <= W),
    ],
    "5b": lambda: [
        made("truckload", {"demand": [3, 8], "fixed_cost": [1, 9], "initial_stock": 2}, truck_capacity=4),
        made("truckload", SHOP, truck_capacity=2),
        made("truckload", {"demand": [2, 2], "fixed_cost": 1}, truck_capacity=2),
        made("truckload", SHOP | {"initial_stock": 9}, truck_capacity=2),
        made("truckload", {"demand": [0.5, 999.5], "fixed_cost": [1, 9]}, truck_capacity=1000),
    ],
    "6a": lambda: [
        lambda Q: Q and np.interp(Q, [20, 139.5 / 4.2, 45, 207 / 3.1, 90, 990], [84, 139.5, 139.5, 207, 207, 2277]),
        lambda Q: rate(Q) * Q,
        lambda Q: Q and rate(Q) * max(Q, 20),
        lambda Q: min(4.2 * max(Q, 20), 3.1 * max(Q, 45), 2.3 * max(Q, 90)),
        lambda Q: min(4.2 * Q, 3.1 * max(Q, 45), 2.3 * max(Q, 90)),
    ],
    "6b": lambda: [np.array([45.0, 45.0]), [30, 60], [90, 0], [45, 40], [46, 44]],
    "6c": lambda: [minimum_charge(500), minimum_charge(5), owmr.example("discounts")],
    "7a": lambda: [
        lambda prices: max(days(prices).values()),
        greedy_gain,
        lambda prices: max(days(prices, most=1).values()),
        lambda prices: max(gain for day, gain in days(prices).items() if any(day)),
        lambda prices: max(gain for day, gain in days(prices).items() if day.count(0) >= 2),
    ],
    "7b": lambda: [
        tankers([[1, 2], [3, 1]], count=2, warehouse={"fixed_cost": 1}),
        tankers([[5]]),
        tankers([[9, 8], [7, 6]]),
        # The plain LP lets the cheap vehicle make one and a half trips, and no mix of its days does.
        tankers(
            [[15]], period_length=1.5, vehicles=[{"capacity": 10, "trip_cost": [1]}, {"capacity": 5, "trip_cost": [90]}]
        ),
    ],
    "8a": lambda: [
        lambda edges: len(set(groups(edges).values()) - {groups(edges).get(0)}),
        lambda edges: len(groups(edges)) // 3,
        lambda edges: sum(label != groups(edges).get(0) for label in groups(edges).values()) // 3,
        lambda edges: len(set(groups(edges).values())),
        lambda edges: max(len(set(groups(edges).values())) - 1, 0),
        in_one_pass,
    ],
    "8b": lambda: numbers(
        shortest_length_of(oil := owmr.example("inventory-routing")),
        min(length(oil.distances, order) for order in permutations(range(1, 6))),
    ),
    "8c": lambda: [
        np.array([(0, 0), (0, 100), (8, 50), (31, 49), (-300, 50)]),
        [(0, 0), (2, 0), (2, 2), (0, 2), (1, -1)],
        [(0, 0), (10, 0), (5, 1), (5, -20)],
    ],
    "9a": lambda: [
        lambda c, stops: min(length(c, order) for order in permutations(stops)),
        lambda c, stops: length(c, nearest_neighbour(c, stops)),
        two_opt,
        length,
        lambda c, stops: min(length(c, order) - c[order[-1]][0] for order in permutations(stops)),
        lambda c, stops: min(length(c, order) for order in permutations(range(1, len(c)))),
    ],
    "9b": lambda: [
        made("production-routing", PUB, warehouse=HERE | {"production_capacity": 8}, vehicle_capacity=20),
        made("production-routing", PUB, warehouse=HERE | {"holding_cost": 1}, vehicle_capacity=20),
        made("production-routing", PUB, warehouse=HERE, vehicle_capacity=20),
        made("production-routing", PUB, warehouse=HERE | {"initial_stock": 5, "holding_cost": 1}, vehicle_capacity=20),
    ],
    "10a": lambda: [with_dock(2), owmr.solve(owmr.example("lot-sizing")), with_dock(5), all_in_week_one()],
    "10b": lambda: [(45, 38, 42, 36), [10, 10, 10], [200, 200, 200, 200]],
    "10c": lambda: [
        lambda need, pack, minimum: need and -(-max(need, minimum) // pack) * pack,
        lambda need, pack, minimum: need and max(math.ceil(need / pack) * pack, minimum),
        lambda need, pack, minimum: math.ceil(max(need, minimum) / pack) * pack,
        lambda need, pack, minimum: need and (max(need, minimum) // pack + 1) * pack,
        lambda need, pack, minimum: need and round(max(need, minimum) / pack) * pack,
    ],
    "11a": lambda: [
        lambda instance: owmr.solve(instance, "transportation"),
        lambda instance: owmr.solve(instance).plan,
        claiming("decentralized", lambda instance, cost: cost),
        claiming("decentralized", lambda instance, cost: 0.995 * cost),
        claiming("auto", lambda instance, cost: owmr.formulate(instance, "standard").lp_bound()),
    ],
    "12a": lambda: [joint, all_on_every_delivery, each_alone],
    "12b": lambda: [two_items("lot-sizing", [0, 0, 3]), two_items("multi-item", [3, 0, 0]), made("lot-sizing", SHOP)],
    "1.1": lambda: numbers(math.sqrt(2 * 5200 * 90 / 2), math.sqrt(5200 * 90 / 2)),
    "1.2": lambda: [lambda r: 50 * (r - 1) ** 2 / r, lambda r: (r + 1 / r) / 2 - 1, lambda r: 50 * (r - 1) ** 2],
    "1.3": lambda: numbers(
        cost(
            (beans := owmr.example("constant-demand")).edit("fixed_cost", times=4, facility="warehouse"), "power-of-two"
        ),
        cost(beans.edit("fixed_cost", times=4), "power-of-two"),
    ),
    "4.2": lambda: numbers(
        percent_over((tanks := owmr.example("order-up-to")).edit("max_level", times=1.5), "latest-ordering"),
        percent_over(tanks, "latest-ordering"),
    ),
    "5.1": lambda: numbers(2 * 10 + 0.25 * (10 + 15), 3 * 10),
    "5.2": lambda: numbers(
        percent_over((towels := owmr.example("truckload")).edit("truck_capacity", times=2), "decentralized"),
        percent_over(towels, "decentralized"),
    ),
    "7.2": lambda: numbers(n := least("fleet", "period_length", range(1, 20)), n - 1),
    "9.1": lambda: numbers(n := least("production-routing", "vehicle_capacity", range(40, 90)), n - 1),
    "9.2": lambda: numbers(
        cost(brewery := owmr.example("production-routing")) - cost(brewery.edit("max_stock", 1000)), 0
    ),
    "10.2": lambda: numbers(
        cost((flour := owmr.example("lot-sizing")).edit("demand", times=1.2)) - cost(flour), 0.2 * cost(flour)
    ),
}


def verdict(exercise, answer, capsys):
    course.check(exercise, answer)
    return capsys.readouterr().out


@pytest.mark.parametrize("exercise", ANSWERS)
def test_a_marker_tells_right_from_wrong(exercise, capsys):
    right, *wrong = ANSWERS[exercise]()
    assert verdict(exercise, right, capsys) == f"Exercise {exercise}: correct.\n"
    for at, answer in enumerate([*wrong, 12345.6, "text", lambda *_: 1], 1):
        assert f"Exercise {exercise}: not yet." in (said := verdict(exercise, answer, capsys)), at
        # An answer that only crashes would show nothing about the cases.
        assert " raises " not in said, said


def test_every_marker_has_such_answers():
    assert {EXERCISES[name] for name in ANSWERS} == set(EXERCISES.values())


def test_the_smallest_case_that_fails_is_shown(capsys):
    failing = [case for case in cases_of(cases.one_facility) if silver_meal(*case) > enumerated(*case) + 0.01]
    smallest = min(failing, key=lambda case: len(repr(case)))
    assert len(failing) > 10
    assert f"For {smallest} it returns {silver_meal(*smallest)}" in verdict("2a", silver_meal, capsys)


def test_a_function_that_raises_gets_its_case_and_one_may_change_its_arguments(capsys):
    said = verdict("2a", lambda demand, K, h: enumerated(demand, K, h) * sum(demand) / sum(demand), capsys)
    assert re.search(r"For \(\[0\], \d+, \d\) it raises ZeroDivisionError", said)
    assert "correct" in verdict("2a", lambda demand, K, h: [enumerated(demand, K, h), demand.clear()][0], capsys)
