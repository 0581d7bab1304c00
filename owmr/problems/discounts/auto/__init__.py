"""Our method for discounts, which searches all plans and not only zero-inventory-ordering (ZIO) policies.

docs/models/discounts.md has the mathematics. The steps are in these files:

    zio_policy.py     the best ZIO policy, by the Lagrangian decomposition
    local_search.py   cheaper plans that are not ZIO, by replanning one retailer at a time
    bound.py          a Lagrangian bound on all plans
    parameters.py     the tuning numbers
"""

from dataclasses import replace

from owmr.algorithms.intervals import too_many_intervals
from owmr.core import Outcome, Schedule, Settings, net_demand
from owmr.solving.combining import best_of, improve_by_model, is_proved
from .. import formulations
from ..instance import Discounts, concave_warehouse, plan_for
from .bound import lagrangian_bound
from .local_search import replan_retailers
from .parameters import Parameters
from .zio_policy import best_zio_policy

__all__ = ["auto", "best_zio_policy", "by_mips"]


def auto(instance: Discounts, settings: Settings) -> Outcome:
    """The cheapest plan and the highest bound of four steps. Later ones are skipped once the gap is closed."""
    # Each of these two returns the reason why the decomposition does not apply, or None.
    is_concave = concave_warehouse(instance) is None
    decomposes = is_concave and too_many_intervals(instance) is None

    # Step 1: the best ZIO policy, or else lot for lot.
    known = best_zio_policy(instance, settings) if decomposes else Outcome(plan_for(instance, net_demand(instance)[0]))
    assert isinstance(known.plan, Schedule)
    first_cost = instance._check(known.plan).cost
    known.details = {"zio_cost": first_cost} if decomposes else {}

    if not is_proved(instance, known, settings):
        # Step 2: local search.
        seconds = Parameters.local_search_time * settings.clock.remaining
        known.plan = replan_retailers(instance, known.plan, settings.within(seconds))
        # Step 3: a bound on all plans.
        if decomposes:
            known = best_of(instance, known, Outcome(bound=lagrangian_bound(instance, first_cost, settings)))

    # Step 4: the exact MIP, from the best plan so far.
    return improve_by_model(formulations.exact, instance, settings, known)


def by_mips(instance: Discounts, settings: Settings) -> Outcome:
    """What ``auto`` reports, from two MIPs alone: Problem P for the best ZIO policy, and then the exact model."""
    known = Outcome()
    if concave_warehouse(instance) is None:
        policy = improve_by_model(formulations.problem_p, instance, replace(settings, start=None), known).plan
        if isinstance(policy, Schedule):
            known = Outcome(policy, details={"zio_cost": instance._check(policy).cost})
    return improve_by_model(formulations.exact, instance, settings, known)
