"""The method ``auto``: which of our methods an instance gets, and for how long."""

from dataclasses import replace
from functools import partial

import numpy as np

from owmr.algorithms.routing.edges import free_tours
from owmr.core import Outcome, Settings
from owmr.engines.routing.parameters import PARAMS as SEARCH_PARAMS
from owmr.mip import Formulation
from owmr.problems.routing.instance import Routing
from owmr.problems.routing.parts import Formulate
from owmr.solving.combining import best_of, improve_by_model, is_proved
from .bounds import lower_bound
from .packing import packed
from .parameters import PARAMS
from .search import decentralized, reinsertion, useful_steps


def auto(formulate: Formulate, instance: Routing, settings: Settings) -> Outcome:
    """A first plan; then a bound and the search, unless a proof is likely; then branch-and-cut, if time is left.

    ``formulate`` builds the problem's `strong` formulation.
    """
    is_provable = _is_provable(instance)
    known = Outcome()
    if instance.demand.size <= SEARCH_PARAMS.large_cells:
        known = _first_plan(instance, settings, is_provable)
    if not is_provable and not known.infeasible:
        known = _bound_and_search(formulate, instance, settings, known)
    if known.plan is not None:
        known = replace(known, message="")

    clock = settings.clock
    building = 0 if _has_few_edges(instance) else PARAMS.large_model_seconds
    if is_provable or known.plan is None or clock.remaining > PARAMS.exact_time_share * clock.seconds + building:
        exact = partial(formulate, tours=partial(free_tours, pairs=False), lean=True)
        known = improve_by_model(exact, instance, settings, known)
    if known.plan is None and not known.infeasible and clock.expired:
        # Fitting several vehicles can take the heuristic longer than the limit. The baseline's first plan often fits.
        baseline = decentralized(instance, settings)
        if baseline.plan is not None:
            return replace(known, plan=baseline.plan, message="")
    return known


def by_compact_model(formulate: Formulate, instance: Routing, settings: Settings) -> Outcome:
    """Solves the `strong` formulation with flows in place of its subtour cuts, whose separation is compiled code."""

    def compact(instance: Routing) -> Formulation:
        formulation = formulate(instance, lean=True)
        formulation._model = formulation._model.spelt_out()
        return formulation

    # On this model SCIP is about as quick as Gurobi, and ten times as quick as HiGHS.
    solver = "scip" if settings.solver == "auto" else settings.solver
    return improve_by_model(compact, instance, replace(settings, solver=solver), Outcome())


def _has_few_edges(instance: Routing) -> bool:
    """Whether the exact model, with about retailers² / 2 edges a period, is quick to build and to start on."""
    return instance.retailers * instance.demand.size <= 2 * PARAMS.most_exact_edges


def _is_provable(instance: Routing) -> bool:
    """Whether branch-and-cut is likely to finish."""
    few_cells = PARAMS.few_cells_order_up_to if instance._limits().order_up_to else PARAMS.few_cells
    is_small = instance.periods <= PARAMS.short_horizon or instance.demand.size <= few_cells
    return _has_few_edges(instance) and is_small and instance.vehicles == 1


def _first_plan(instance: Routing, settings: Settings, is_provable: bool) -> Outcome:
    """A short search. If it finds no plan, the packing model finds one or shows that there is none."""
    limit = settings.clock.limit
    if is_provable:
        steps = PARAMS.start_steps_order_up_to if instance._limits().order_up_to else PARAMS.start_steps
        seconds = limit / PARAMS.start_time_divisor
    else:
        steps = PARAMS.first_plan_steps
        seconds = limit / PARAMS.first_plan_time_divisor
    known = reinsertion(instance, settings.within(seconds), steps * instance.demand.size)
    if known.plan is not None:
        return known
    return best_of(instance, known, packed(instance, settings.within(limit / PARAMS.packing_time_divisor)))


def _bound_and_search(formulate: Formulate, instance: Routing, settings: Settings, known: Outcome) -> Outcome:
    """Adds a lower bound to what is known, and then the main search, unless the bound closes the gap.

    The search starts from nothing. The known plan is only compared with its result.
    """
    bound = lower_bound(formulate, instance, settings.within(settings.clock.limit / PARAMS.bound_time_divisor))
    known = best_of(instance, known, bound)
    if is_proved(instance, known, settings):
        return known
    most_steps = PARAMS.most_steps * instance.demand.size if _has_few_edges(instance) else np.inf
    steps = min(useful_steps(instance, settings), most_steps)
    found = reinsertion(instance, settings.within(PARAMS.search_time_share * settings.clock.remaining), steps)
    return best_of(instance, known, found)
