"""The steps of ``auto``, in order. It stops as soon as its plan is proved."""

import numpy as np

from owmr.core import Outcome, Schedule, Settings
from owmr.mip import Formulation
from owmr.problems.truckload import formulations, single_retailer
from owmr.problems.truckload.auto.beam import beam_search
from owmr.problems.truckload.auto.bounds import best_credit, least_order_cost, retailers_alone
from owmr.problems.truckload.auto.parameters import Parameters
from owmr.problems.truckload.auto.paths import paths
from owmr.problems.truckload.instance import Truckload, own_costs_monotone, retailers_follow_paths
from owmr.problems.truckload.single_stage import decentralized, with_warehouse_orders
from owmr.solving.combining import best_of, improve_by_model, is_proved


def solve(instance: Truckload, settings: Settings) -> Outcome:
    """First plans and a bound, a beam search, and then a MIP. Any instance gets a plan, whatever its costs."""
    # Each of these three tests returns its objection, or None.
    is_monotone = own_costs_monotone(instance) is None
    follow_paths = retailers_follow_paths(instance) is None
    is_short = single_retailer.horizon_fits(instance) is None
    # Properties 2.5 and 2.6 then hold at every facility.
    is_structured = is_monotone and follow_paths

    if is_structured and instance.retailers == 1 and is_short:
        exact = single_retailer.shortest_path(instance, settings)
        if exact.plan is not None:
            return exact

    credit = best_credit(instance)
    shipments, retailers_cost = retailers_alone(instance, credit)
    known = best_of(instance, decentralized(instance, settings), Outcome(with_warehouse_orders(instance, shipments)))
    assert isinstance(known.plan, Schedule)
    if is_monotone:
        if not follow_paths:
            # Under the credit the retailers' costs may not be monotone, and their program then is not exact.
            _, retailers_cost = retailers_alone(instance, np.zeros_like(credit))
        # As in the proof of Theorem 7.1.
        known.bound = retailers_cost + least_order_cost(instance)

    if not is_proved(instance, known, settings):
        for_beam = settings.within(Parameters.beam_time_fraction * settings.clock.remaining)
        found = beam_search(instance, known.plan, credit, for_beam)
        known = best_of(instance, known, found if is_structured else Outcome(found.plan))
    return improve_by_model(exact_model, instance, settings, known)


def exact_model(instance: Truckload) -> Formulation:
    """The path formulation where it applies, and otherwise Problem CP."""
    return (paths if retailers_follow_paths(instance) is None else formulations.standard)(instance)
