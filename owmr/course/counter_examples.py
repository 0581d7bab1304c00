"""Tests of the counter-examples that exercises ask for. Each returns why an answer is not one, or None if it is."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, permutations
from typing import Any

import numpy as np

import owmr
from owmr.core import Settings, fields
from owmr.errors import InputError
from owmr.mip import Formulation, grid, upto

# Two costs that differ by less than this fraction are equal.
_SAME = 1e-7
# A model cannot say "less than a truckload", so it says "at most this part of one".
_PART_LOAD = 0.999
# The most ways to fill a shift that are listed.
_MOST_DAYS = 10_000


def _best(instance: owmr.Instance, method: str = "auto") -> Any:
    if (result := owmr.solve(instance, method, progress=False)).plan is None:
        raise InputError("It has no plan")
    return result


def dearer(method: str, least: float, instance: owmr.Instance) -> str | None:
    """The method must cost more than the optimum, and at least ``least`` times as much."""
    theirs = _best(instance, method).cost
    best = _best(instance).cost
    is_dearer = theirs > best * (1 + _SAME) and theirs >= least * best * (1 - _SAME)
    return None if is_dearer else f"{method} costs {theirs:g}, against {best:g}."


def least_cost(formulation: Formulation) -> float:
    """The optimum of a formulation to which constraints have been added. It is infinite if they leave no plan."""
    outcome = formulation._solve(Settings.checked(gap=0))
    return np.inf if outcome.infeasible else outcome.bound or 0.0


def out_of_step(answer: Any) -> str | None:
    """The intervals must cost more than the formula for nested intervals says."""
    roastery: Any = owmr.example("constant-demand")
    T = fields.numbers(answer, "intervals", 4, "facility")
    K = roastery.fixed_cost
    h = roastery.holding_cost
    if np.any((T < 1) | (T % 1 != 0)):
        return "Whole numbers of weeks are wanted."
    formula = np.sum(K / T) + roastery.demand @ ((h[1:] - h[0]) * T[1:] + h[0] * np.maximum(T[0], T[1:])) / 2
    cost = owmr.check(roastery, {"intervals": T}).cost
    return None if cost > formula + 1e-6 else f"The formula gives the true cost, {cost:.2f}."


def has_a_gap(instance: owmr.Instance) -> str | None:
    """The LP bound of the shortest-path formulation must be below the optimum."""
    bound = owmr.formulate(instance, "shortest-path").lp_bound()
    best = _best(instance).cost
    return None if (bound or 0) < best * (1 - 1e-5) else f"The bound is the optimum, {best:g}."


def fills_early(instance: Any) -> str | None:
    """Ordering as late as possible must cost more than the optimum, although demand and costs are constant."""
    costs = np.array([instance.fixed_cost, instance.unit_cost, instance.holding_cost])
    if instance.retailers > 1 or costs[:, 0].any() or np.ptp(costs, axis=2).any() or np.ptp(instance.demand):
        return "It must have one retailer, constant demand and costs, and a warehouse with no costs."
    return dearer("latest-ordering", 1, instance)


def holds_a_truckload(instance: Any) -> str | None:
    """Every best plan must close a period with a full truckload at the retailer, which starts with less."""
    W = instance.truck_capacity
    if instance.retailers > 1 or instance.initial_stock[1] >= W:
        return "It must have one retailer, which starts with less than a truckload."
    best = _best(instance)
    if (most := best.plan.stock[1].max()) < W * (1 - _SAME):
        return f"A best plan holds {most:g} at most."
    formulation = owmr.formulate(instance, "standard")
    (t,) = grid(range(1, instance.periods + 1))
    received = formulation._model.variables["Q"].sum(i=1, t=upto(t))
    stock = received + instance.initial_stock[1] - instance.demand[0].cumsum()
    formulation._model.add("part_load", stock <= _PART_LOAD * W)
    return None if least_cost(formulation) > best.cost * (1 + _SAME) else "A plan that holds less is as cheap."


def _full_days(instance: Any) -> np.ndarray:
    """The ways to fill a shift, as trips by day and station. Each has as many trips to the last station as fit."""
    days: list[tuple[list[int], float]] = [([], instance.period_length)]
    for station, time in enumerate(instance.trip_time, 1):
        fitting = [int(left / time + _SAME) for _, left in days]
        counts = [range(most if station == instance.retailers else 0, most + 1) for most in fitting]
        if sum(map(len, counts)) > _MOST_DAYS:
            raise InputError(f"A vehicle has over {_MOST_DAYS:,} possible days")
        days = [([*day, n], left - n * time) for (day, left), own in zip(days, counts, strict=True) for n in own]
    return np.array([day for day, _ in days])


def half_empty(instance: Any) -> str | None:
    """The best Lagrangian bound, that of the LP in which vehicles mix their days, must be below half the optimum."""
    best = _best(instance).cost
    days = _full_days(instance)
    formulation = owmr.formulate(instance, "standard")
    model = formulation._model
    y = model.variables["y"]
    vehicles, periods = range(1, instance.vehicles + 1), range(1, instance.periods + 1)
    v, t, day = grid(vehicles, periods, range(len(days)))
    w = model.add_variables("w", v=v, t=t, day=day)
    v, t = grid(vehicles, periods)
    model.add("weights", w.sum(v=v, t=t) <= 1)
    for i, trips in enumerate(days.T, 1):
        model.add("mixed_days", y.sum(v=v, i=i, t=t) <= (trips[w.day] * w).sum(v=v, t=t))
    # Only the trips become fractions. With a fixed cost at the terminal, that is at least the Lagrangian bound.
    program = model.program()
    integer = program.integer.copy()
    integer[y.columns] = False
    bound = formulation._run(Settings.checked(gap=0), replace(program, integer=integer)).bound
    if bound < best / 2 * (1 - _SAME):
        return None
    if instance.fixed_cost.any():
        return "The lesson's model has no fixed cost at the terminal."
    return f"The best bound is {bound:g}, and the optimum {best:g}."


def _length(distances: Any, stops: Sequence[int]) -> float:
    return sum(distances[a][b] for a, b in pairwise([0, *stops, 0]))


def shortest_tour(distances: Any, stops: Sequence[int]) -> float:
    """The length of the shortest tour from point 0 through the stops, by enumeration."""
    return min(_length(distances, order) for order in permutations(stops))


def skipping_is_longer(answer: Any) -> str | None:
    """Skipping the last point in any shortest tour must not leave a shortest tour of the other points."""
    points = np.array(
        [
            fields.numbers(each, "a point", 2, "coordinate", signed=True)
            for each in fields.entries(answer, "points", "point")
        ]
    )
    if not 5 <= len(points) <= 8:
        return "Five to eight points are wanted."
    distances = np.linalg.norm(points - points[:, None], axis=2)
    last = len(points) - 1
    least, rest = (shortest_tour(distances, range(1, end)) for end in (last + 1, last))
    tours = (order for order in permutations(range(1, last + 1)) if _length(distances, order) < least + 1e-9)
    skipped = min(_length(distances, [stop for stop in order if stop != last]) for order in tours)
    return None if skipped > rest + 1e-9 else "What is left of the shortest tour is the shortest."


def brews_on_stock(instance: Any) -> str | None:
    """In every best plan, a warehouse that starts empty must order in a period that it begins with stock."""
    if instance.initial_stock[0]:
        return "The brewery must start empty."
    best = _best(instance).cost
    formulation = owmr.formulate(instance, "standard")
    I, y = (formulation._model.variables[name] for name in "Iy")
    (t,) = grid(range(1, instance.periods + 1))
    formulation._model.add("when_empty", I[0, t - 1] <= instance.demand.sum() * (1 - y[0, t]))
    return None if least_cost(formulation) > best * (1 + _SAME) else "A best plan brews only when the brewery is empty."


def longer_view_is_worse(answer: Any) -> str | None:
    """With this demand, a rolling horizon of three periods must cost more than one of two."""
    demand = fields.numbers(answer, "demand", None)

    def rolled(view: int) -> float:
        stock = cost = 0.0
        for t, used in enumerate(demand):
            order = owmr.wagner_whitin(demand[t : t + view], 100, 1, initial_stock=stock).orders[0]
            stock = max(stock + order - used, 0)
            cost += 100 * (order > 0) + stock
        return cost

    return None if rolled(3) > rolled(2) else f"A view of two costs {rolled(2):g}, and one of three {rolled(3):g}."
