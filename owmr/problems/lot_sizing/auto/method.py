"""What ``auto`` runs on a lot-sizing instance, and for how long."""

from dataclasses import replace

import numpy as np

from owmr.algorithms.networks import MOST_ARCS
from owmr.core import Outcome, Plan, Settings
from owmr.engines.decomposition import Supply, TreeSearch, decompose, decompose_in_batches, single_retailer
from owmr.engines.decomposition.parameters import Parameters
from owmr.mip import Formulation, TooLarge
from owmr.solving.combining import best_of, improve_by_model, is_proved
from .. import tree_formulations
from ..infeasibility import nearest_plan
from ..instance import LotSizing, one_product
from ..plan import TreePlan, quantities_of
from .baselines import decentralized
from .buying import with_buyers_rules
from .commodities import Commodities
from .plans import Planner
from .subproblems import solver_below
from .supply import supply_of


def one_retailer(instance: LotSizing, settings: Settings) -> Outcome:
    planner, supply = _prepared(instance, settings)
    return single_retailer(planner.commodities.networks(), supply.warehouse, planner.completed)


def decomposition(instance: LotSizing, settings: Settings) -> Outcome:
    """The best plan and bound that the time allows. Where the search cannot prove its plan, a MIP goes on."""
    if instance._buyers_rules:
        return with_buyers_rules(instance, settings, decomposition)
    planner, supply = _prepared(instance, settings)
    commodities = planner.commodities
    fits = commodities.arc_counts().sum() <= MOST_ARCS
    is_plain = commodities.has_one_source and not (planner.has_limits or commodities.has_order_limits)
    if fits and is_plain and commodities.demand.size:
        start = planner.just_in_time() if instance._rules and settings.start is None else settings.start
        networks = commodities.networks()
        return decompose(networks, supply.warehouse, planner.completed, replace(settings, start=start))

    known = _first_plan(planner, settings)
    if known.infeasible:
        return known
    if not commodities.demand.size:
        # Nobody needs anything, so at most some surplus is to be moved to a depot.
        return improve_by_model(tree_formulations.standard, instance, settings, known)
    if not fits:
        return best_of(instance, known, _in_batches(planner, supply, settings))
    if commodities.priced_storage.any():
        known = best_of(instance, known, _without_storage_limits(instance, settings))
    elif (last_receipt := _last_receipt_to_split_at(planner, supply)) is not None:
        return _by_model(instance, _with_late_receipts(planner, supply, last_receipt, known, settings), settings)
    known = _search(planner, supply, known, settings)
    if settings.clock.expired and not planner.has_limits and one_product(instance):
        # The first plans of a search that was cut short can cost more than the baseline's.
        known = best_of(instance, known, Outcome(decentralized(instance, settings).plan))
    return _by_model(instance, known, settings)


def quickest_model(instance: LotSizing) -> Formulation:
    """The model that a solver proves soonest on a small instance. Under a buyer's rules the flows gain too little."""
    return (tree_formulations.standard if instance._buyers_rules else tree_formulations.multi_commodity)(instance)


def _prepared(instance: LotSizing, settings: Settings) -> tuple[Planner, Supply]:
    commodities = Commodities.of(instance._netted_with_outlets(every=False), has_one_source=not one_product(instance))
    return Planner(instance, commodities, settings.seed), supply_of(commodities, has_items=bool(instance.items))


def _first_plan(planner: Planner, settings: Settings) -> Outcome:
    """Under rules: some feasible plan, or the reason why there is none. It is empty if time runs out."""
    instance = planner.instance
    if settings.start is not None or not (instance._rules or instance.cross_dock):
        return Outcome(settings.start)
    plan = planner.just_in_time()
    if instance._check(plan).feasible:
        return Outcome(plan)
    try:
        return nearest_plan(instance, instance._netted_exactly, settings)
    except TooLarge:
        return Outcome()


def _size(instance: LotSizing) -> int:
    """About the number of flows at each level of the multi-commodity model."""
    return instance._tree.demand[instance._tree.retailers].size * instance.periods


def _by_model(instance: LotSizing, known: Outcome, settings: Settings) -> Outcome:
    """Gives the time that is left to a MIP, if that can be expected to use it."""
    if _size(instance) <= Parameters.largest_model:
        return improve_by_model(tree_formulations.multi_commodity, instance, settings, known)
    return known if known.plan else improve_by_model(tree_formulations.standard, instance, settings, known)


def _search(planner: Planner, supply: Supply, known: Outcome, settings: Settings, elsewhere: float = np.inf) -> Outcome:
    """Improves on what is known. If ``supply`` excludes some plans, ``elsewhere`` is a bound on those."""
    instance = planner.instance
    if is_proved(instance, known, settings):
        return known
    networks = planner.commodities.networks()
    below = solver_below(planner, networks, supply, decomposition)
    settings = replace(settings, start=known.plan, restricted=elsewhere < np.inf)
    search = TreeSearch(networks, supply, planner, below, settings)
    search.covers_all_plans = not settings.restricted
    if below is None and not planner.has_limits and _size(instance) <= Parameters.small_model:
        search.most_nodes = Parameters.nodes_before_model
        found = search.run()
    else:
        found = _in_turns(search, planner, settings) if planner.is_coupled else search.run()
    proved = None if found.bound is None else min(found.bound, elsewhere)
    return best_of(instance, known, replace(found, infeasible=False, bound=proved))


def _in_turns(search: TreeSearch, planner: Planner, settings: Settings) -> Outcome:
    """Branch-and-bound takes turns with the heuristics, and each round is longer than the one before."""
    clock = settings.clock

    def part(fraction: float) -> Settings:
        is_last = clock.remaining < Parameters.last_part * clock.limit
        return settings if is_last else settings.within(fraction * clock.remaining)

    def branch(nodes: float, own: Settings) -> Outcome:
        search.settings = own
        search.most_nodes = search.nodes + search.leaves + nodes
        return search.run()

    def is_open() -> bool:
        return search.bound < search.cutoff and not clock.expired

    def anneal(plan: Plan, sweeps: float) -> Plan | None:
        # A run that is shorter than the one before could not cool slowly enough from the full heat.
        is_hot = planner.has_limits and clock.remaining >= Parameters.hot_part * clock.limit
        return planner.improved(
            plan, sweeps, part(Parameters.annealing_time), 1.0 if is_hot else Parameters.repair_heat
        )

    first_sweeps = Parameters.sweeps * (1 if planner.has_limits else Parameters.sweeps_without_limits)
    cannot_prove = planner.has_limits and search.solve_below is None
    node_growth = Parameters.unproving_growth if cannot_prove else Parameters.round_growth
    branching_time = Parameters.unproving_time if cannot_prove else Parameters.branching_time
    branch(1, part(Parameters.root_time if planner.has_limits else Parameters.root_time_without_limits))
    if search.settings.clock.expired and is_open():
        # The root was cut short, so its best multipliers have not given a plan yet.
        search.settings = settings
        search.try_lagrangian_heuristic()
    for round_number in range(Parameters.rounds):
        sweeps = first_sweeps * Parameters.round_growth**round_number
        cost_before = search.cost
        if search.plan and is_open():
            search.try_plan(anneal(search.plan, sweeps))
        if search.plan and is_open() and planner.pool and round_number >= Parameters.first_mip_round:
            polishing = Parameters.polishing_sweeps * sweeps
            search.try_plan(planner.recombined(search.plan, polishing, part(Parameters.recombining_time)))
        if _suits_model(search, planner, round_number):
            return branch(0, settings)
        if is_open():
            branch(Parameters.nodes * node_growth**round_number, part(branching_time))
        if search.plan and is_open() and cannot_prove and round_number > Parameters.first_mip_round:
            for plan in planner.fix_and_optimise(search.plan, part(Parameters.mip_time)):
                search.try_plan(plan)
        is_stuck = search.is_exhausted and search.cost == cost_before
        if not is_open() or (is_stuck and clock.limit == np.inf):
            break
    return branch(np.inf, settings)


def _suits_model(search: TreeSearch, planner: Planner, round_number: int) -> bool:
    """Whether a solver would do more with the time that is left. Its cuts suit a limit that few retailers share."""
    size = _size(planner.instance)
    can_prove = search.solve_below is not None and not planner.instance.items
    if size <= Parameters.tiny_model * (1 if can_prove else Parameters.tiny_model_factor):
        return True
    is_wide = search.bound < search.cost * (1 - Parameters.model_gap)
    return (
        size <= Parameters.small_coupled_model and round_number == Parameters.model_round and (is_wide or not can_prove)
    )


def _without_storage_limits(instance: LotSizing, settings: Settings) -> Outcome:
    """Leaving out the limits on stock above the retailers is a relaxation, and the search is far quicker without them.

    Its bound is true, and its plan may fit. Where it would take long, a rough solve first shows whether that is likely.
    """
    if one_product(instance) or instance.cross_dock:
        return Outcome()
    unlimited = replace(instance, max_stock=np.vstack([np.full(instance.periods, np.inf), instance.max_stock[1:]]))
    has_order_limits = Commodities.of(unlimited._netted, has_one_source=True).has_order_limits
    if has_order_limits and _size(instance) <= Parameters.small_coupled_model:
        return Outcome()
    clock = settings.clock
    rough = Outcome()
    if has_order_limits or _size(instance) > Parameters.largest_model:
        brief = settings.within(Parameters.rough_time * clock.remaining).unseen(Parameters.rough_gap)
        rough = decomposition(unlimited, brief)
        if not isinstance(rough.plan, TreePlan):
            return Outcome()
        if np.any(rough.plan._ledger().stock[0] > Parameters.promising_stock * instance.max_stock[0]):
            return Outcome(bound=rough.bound)
    own = settings.within(Parameters.unlimited_time * clock.remaining).unseen(settings.gap)
    found = decomposition(unlimited, replace(own, start=rough.plan))
    return best_of(instance, _as_plan_of(instance, rough), _as_plan_of(instance, found))


def _last_receipt_to_split_at(planner: Planner, supply: Supply) -> int | None:
    """The period of the warehouse's last receipt, if receipts are its only limit and no order is needed before then."""
    commodities = planner.commodities
    if not commodities.has_one_source or planner.has_limits or planner.tree.cross_dock:
        return None
    last = int(np.flatnonzero(commodities.late_supply[0])[-1])
    fewest = supply.warehouse.fewest
    return None if fewest is None or fewest[last - 1] else last


def _with_late_receipts(
    planner: Planner, supply: Supply, last_receipt: int, known: Outcome, settings: Settings
) -> Outcome:
    """Splits the plans in two, and takes the smaller of the two bounds.

    If no order arrives before the last receipt, all receipts count as initial stock, and the decomposition is exact.
    A longer lead time expresses that case. In every other plan an order arrives before it, which is a cardinality
    inequality, and the search is left with those plans.
    """
    instance = planner.instance
    later = replace(instance, lead_time=np.append(last_receipt, instance.lead_time[1:]))
    no_early_order = decomposition(later, settings.within(settings.clock.remaining / 2).unseen(settings.gap))
    known = best_of(instance, known, replace(_as_plan_of(instance, no_early_order), bound=None))
    assert supply.warehouse.fewest is not None
    fewest = np.maximum(supply.warehouse.fewest, np.arange(instance.periods) >= last_receipt - 1)
    supply = replace(supply, warehouse=replace(supply.warehouse, fewest=fewest))
    return _search(planner, supply, known, settings, elsewhere=no_early_order.bound or 0.0)


def _as_plan_of(instance: LotSizing, found: Outcome) -> Outcome:
    """The outcome of the instance under other rules. Its plan is kept if it keeps the real ones."""
    plan = None if found.plan is None else instance._plan(instance._tree, quantities_of(found.plan)[1])
    return replace(found, plan=plan if plan and instance._check(plan).feasible else None)


def _in_batches(planner: Planner, supply: Supply, settings: Settings) -> Outcome:
    commodities = planner.commodities
    own = (
        settings.within(Parameters.batches_before_search * settings.clock.remaining) if planner.has_limits else settings
    )
    found = decompose_in_batches(
        lambda rows: commodities.part(rows).networks(), commodities.arc_counts(), supply, commodities.own_plans(), own
    )
    plan = planner(found.shipments, found.ordering, settings)
    return Outcome(plan if plan and planner.instance._check(plan).feasible else None, found.bound)
