"""How an ``auto`` method puts several others together."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from owmr.core import Instance, Outcome, Settings
from owmr.mip import Formulation, TooLarge
from owmr.runtime.clock import OutOfTime
from owmr.solving.methods import Method, Run, built_in_time, no_warehouse_stock, one_retailer


def improve_by_model(
    formulate: Callable[[Any], Formulation], instance: Instance, settings: Settings, known: Outcome
) -> Outcome:
    """Spends the time that is left on an exact model, starting from what is known, and keeps the best of both."""
    known = best_of(instance, known, Outcome(settings.start))
    if is_proved(instance, known, settings) or settings.clock.expired:
        return known
    try:
        formulation = built_in_time(formulate, instance, settings)
    except OutOfTime:
        return known
    except TooLarge:
        return replace(known, message="The exact model would be too large to build.")
    return best_of(instance, known, formulation._solve(replace(settings, start=known.plan)))


def is_proved(instance: Instance, outcome: Outcome, settings: Settings) -> bool:
    """Whether the outcome proves its plan within the gap, or proves that there is none.

    It also reports the progress.
    """
    cost = None if outcome.plan is None else instance._check(outcome.plan).cost
    settings.report(cost, outcome.bound)
    if cost is None or outcome.bound is None:
        return outcome.infeasible
    return outcome.bound >= cost * (1 - settings.gap - 1e-10)


def best_of(instance: Instance, earlier: Outcome, later: Outcome) -> Outcome:
    """The cheaper plan and the higher bound."""
    plans = [each.plan for each in (earlier, later) if each.plan is not None]
    plan = min(plans, key=lambda each: instance._check(each).cost, default=None)
    return Outcome(
        plan,
        bound=max((each.bound for each in (earlier, later) if each.bound is not None), default=None),
        infeasible=plan is None and (earlier.infeasible or later.infeasible),
        nodes=earlier.nodes if later.nodes is None else later.nodes + (earlier.nodes or 0),
        solver=later.solver or earlier.solver,
        message=later.message or earlier.message,
        details=earlier.details | later.details,
    )


def decomposition_methods(
    auto: Run, decomposition: Run, single: Run, baseline: Method, *aliases: str, needs: tuple[Any, ...] = ()
) -> tuple[Method, ...]:
    """The first rows of a problem that the decomposition solves. ``aliases`` and ``needs`` are those of ``single``."""
    return (
        Method("auto", "the best that we have: the Lagrangian decomposition", auto),
        Method("decomposition", "exact: Lagrangian decomposition by retailer, with branch-and-bound", decomposition),
        Method(
            "one-retailer",
            "exact dynamic program for one retailer",
            single,
            None,
            aliases,
            (*needs, one_retailer, no_warehouse_stock),
        ),
        baseline,
    )
