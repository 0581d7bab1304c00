"""The methods of both routing problems. Each takes the problem's formulation as a function of its routing part."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from owmr.algorithms.combining import best_of, improve_by_model
from owmr.algorithms.methods import Method, Run, built_in_time
from owmr.algorithms.routing.edges import a_priori_tours, free_tours, near_tours
from owmr.algorithms.routing.reinsertion import search
from owmr.algorithms.routing.tours import best_tour, good_tour
from owmr.core import Outcome, Settings, remaining_total
from owmr.mip import Formulation, TooLarge
from owmr.mip.separating import tightened
from owmr.mip.solvers import warm_lp
from owmr.runtime.clock import OutOfTime
from .instance import RoutePlan, Routing

Formulate = Callable[..., Formulation]

# Past this many edges over all periods, branch-and-cut seldom gets beyond its root within a minute.
MOST_EXACT_EDGES = 15_000
NEIGHBOURS = 16
_NO_FIT = "The heuristic found no plan that fits the vehicle and the supply."


def reinsertion(instance: Routing, settings: Settings, effort: int = 1) -> Outcome:
    steps, outcome = effort * _steps(instance), Outcome(message=_NO_FIT)
    for orders, shipments, routes in search(
        instance._limits(), instance.distances, settings.clock, settings.seed, 8, steps
    ):
        plan = instance._plan(orders, shipments, [[route] if route else [] for route in routes])
        outcome = Outcome(plan)
        settings.report(instance._check(plan).cost)
    return outcome


def decentralized(instance: Routing, settings: Settings) -> Outcome:
    """The retailers count their own stock and a round trip for each delivery, and share only the vehicle's room."""
    limits, c = instance._limits(), instance.distances
    selfish = limits._replace(
        rate=remaining_total(instance.holding_cost[1:]).copy(),
        order_cost=0 * limits.order_cost,
        order_rate=0 * limits.order_rate,
    )
    round_trips = (c[0] + c[0, :, None]) * ~np.eye(len(c), dtype=bool)
    for orders, shipments, routes in search(selfish, round_trips, settings.clock, settings.seed, 1, _steps(instance)):
        return Outcome(instance._plan(orders, shipments, [[good_tour(c, stops)] if stops else [] for stops in routes]))
    return Outcome(message=_NO_FIT)


def _steps(instance: Routing) -> int:
    return 25 * instance.retailers * min(instance.periods, 12)


def auto(formulate: Formulate, instance: Routing, settings: Settings) -> Outcome:
    exact = partial(formulate, tours=partial(free_tours, pairs=False), lean=True)
    if instance.retailers**2 * instance.periods <= 2 * MOST_EXACT_EDGES:
        # Deliveries of any size leave the heuristic more to search.
        first = reinsertion(
            instance, settings.within(settings.clock.limit / 5), effort=2 if instance._limits().fill else 6
        )
        return improve_by_model(exact, instance, settings, first)
    known = _relaxed_bound(formulate, instance, settings.within(settings.clock.limit / 2))
    settings.report(bound=known.bound)
    known = best_of(instance, known, reinsertion(instance, settings.within(0.97 * settings.clock.remaining), effort=20))
    # Building the exact model is worth it only where much of a long limit is left.
    if known.plan is None or settings.clock.remaining > max(settings.clock.seconds, 60):
        return improve_by_model(exact, instance, settings, known)
    return known


def _relaxed_bound(formulate: Formulate, instance: Routing, settings: Settings) -> Outcome:
    try:
        relaxed = partial(formulate, tours=partial(near_tours, neighbours=NEIGHBOURS), lean=True)
        program = built_in_time(relaxed, instance, settings)._program
    except (OutOfTime, TooLarge):
        return Outcome(message="The model that gives a bound is too large for the time limit.")
    # SCIP's bare LP solver cannot be held to a time limit at this size.
    solver = "highs" if settings.solver == "scip" else settings.solver
    return tightened(program, warm_lp(program, replace(settings, solver=solver)), settings.clock)[1].outcome(None)


def a_priori_tour(formulate: Formulate, instance: Routing, settings: Settings) -> Outcome:
    """Steps S1-S3 of section 5.3.2."""
    everyone = list(range(1, instance.retailers + 1))
    tour, proved = best_tour(instance.distances, everyone, settings.within(settings.clock.limit / 3))
    model = built_in_time(partial(formulate, tours=partial(a_priori_tours, tour=tour)), instance, settings)
    outcome = model._solve(replace(settings, cuts="all", restricted=True))
    # Any visits can be made in the tour's order, so infeasibility carries over to the problem. The bound does not.
    outcome = replace(outcome.of_restriction(lambda _: None), infeasible=outcome.infeasible)
    outcome.details |= {"tour": tour, "stopped_by_time": not proved or settings.clock.expired}
    return outcome


def a_priori_tour_plus(formulate: Formulate, instance: Routing, settings: Settings) -> Outcome:
    """Step S4: each period's route becomes the shortest through its stops."""
    outcome = a_priori_tour(formulate, instance, settings.within(0.9 * settings.clock.limit))
    if isinstance(plan := outcome.plan, RoutePlan):
        outcome.details |= {"apt_cost": instance._check(plan).cost, "apt_seconds": settings.clock.seconds}
        routes = [[best_tour(instance.distances, route, settings)[0] for route in day] for day in plan.routes]
        outcome.plan = replace(plan, routes=routes)
    return outcome


def started(heuristic: Run, formulate: Formulate, instance: Routing, settings: Settings) -> Outcome:
    """Branch-and-cut from a heuristic's plan, which may take half of the time."""
    try:
        first = heuristic(instance, settings.within(settings.clock.limit / 2))
    except OutOfTime:
        first = Outcome()
    details = {key: value for key, value in first.details.items() if key.startswith("apt_")}
    if isinstance(first.plan, RoutePlan):
        details |= {"start_cost": instance._check(first.plan).cost, "start_seconds": settings.clock.seconds}
    return improve_by_model(formulate, instance, settings, Outcome(first.plan, None, first.infeasible, details=details))


def shared_methods(standard: Method, shortest_path: Method, strong: Formulate) -> tuple[Method, ...]:
    """A routing problem's table, from the thesis's two formulations and our own."""
    assert standard.formulate is not None
    assert shortest_path.formulate is not None
    thesis = shortest_path.formulate

    def a_priori(instance: Routing, **how: Any) -> Formulation:
        return (strong if shortest_path.obstacle(instance) else thesis)(instance, **how)

    def with_start(method: Method, heuristic: Run, formulate: Formulate, name: str) -> Method:
        aliases = tuple(alias.removesuffix("-") for alias in method.aliases if alias.startswith("BC"))
        run = partial(started, heuristic, formulate)
        return Method(f"{method.name}-started", f"the same, from the plan of {name}", run, None, aliases, method.needs)

    apt, apt_plus = partial(a_priori_tour, a_priori), partial(a_priori_tour_plus, a_priori)
    return (
        Method("auto", "the best that we have: reinsertion, then a lean branch-and-cut", partial(auto, strong)),
        Method("reinsertion", "heuristic: removes retailers and reinserts them", reinsertion),
        Method("decentralized", "baseline: each retailer orders for itself, and the tours follow", decentralized),
        Method("a-priori-tour", "heuristic: every route follows one tour", apt, aliases=("APT", "APT-PR", "APT-ML")),
        Method(
            "a-priori-tour-plus",
            "heuristic: the same, with each route then made the shortest",
            apt_plus,
            aliases=("APT+", "APT+-PR", "APT+-ML"),
        ),
        standard,
        with_start(standard, reinsertion, standard.formulate, "reinsertion"),
        shortest_path,
        with_start(shortest_path, apt_plus, thesis, "APT+"),
        Method("strong", "branch-and-cut: our formulation, for every instance", formulate=strong),
    )
