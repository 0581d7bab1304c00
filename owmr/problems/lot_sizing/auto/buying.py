"""What ``auto`` runs under a buyer's rules. docs/buying.md describes it."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from owmr.core import ROUNDING, Floats, Outcome, Settings
from owmr.core.result import plan_in
from owmr.engines.buying import PARAMS, Points, Search
from owmr.mip import TooLarge
from owmr.solving.combining import best_of, improve_by_model, is_proved
from ..infeasibility import nearest_plan
from ..instance import LotSizing
from ..netting import Netted
from ..plan import TreePlan, received_at
from ..tree_formulations import largest_quantity, multi_commodity, standard
from .subproblems import Solve


def with_buyers_rules(instance: LotSizing, settings: Settings, decomposition: Solve) -> Outcome:
    """The best plan and bound that the time allows. The engine seldom proves a plan, so a MIP goes on where it can.

    ``decomposition`` solves an instance that has none of these rules.
    """
    cells = instance._tree.demand.size
    known = Outcome(settings.start)
    if cells <= PARAMS.tiny_model:
        seconds = min(PARAMS.tiny_model_time * settings.clock.remaining, PARAMS.tiny_model_seconds)
        known = improve_by_model(standard, instance, settings.within(seconds), known)
    elif instance._buyers_rules == ["firm"] and not instance._tree.firm_quantity.any():
        known = best_of(instance, known, _with_penalties(instance, settings, decomposition))

    has_model = cells * instance.periods <= PARAMS.small_model
    if not is_proved(instance, known, settings):
        own = settings.within(PARAMS.time_before_model * settings.clock.remaining) if has_model else settings
        rounds = PARAMS.rounds_before_model if has_model else np.inf
        known = best_of(instance, known, search(instance, replace(own, start=known.plan), rounds))
    if has_model or not known.plan:
        known = improve_by_model(multi_commodity if has_model else standard, instance, settings, known)
    # A solver does not say why a model is infeasible.
    if known.infeasible and known.solver:
        known.message = instance._why_infeasible(settings) or known.message
    return known


def _with_penalties(instance: LotSizing, settings: Settings, decomposition: Solve) -> Outcome:
    """Solves the relaxation in which a closed period is only dear. Its plan is kept if it uses no such period."""
    table = instance._table
    tree = instance._tree
    holding_cost = tree.holding_cost.sum(axis=1) * tree.upwards_total(tree.demand).mean(axis=1)
    setup_cost = np.max(tree.fixed_cost + tree.joint_cost[tree.facility], axis=1)
    penalty = np.zeros(len(table.rows.firm))
    np.maximum.at(penalty, table.rows_for(tree.key), PARAMS.closing_penalty * (setup_cost + holding_cost))
    fixed_cost = table.rows.fixed_cost + penalty[:, None] * (table.rows.firm == 0)
    rows = replace(table.rows, fixed_cost=fixed_cost, firm=np.broadcast_to(np.nan, fixed_cost.shape))
    own = settings.within(PARAMS.time_with_closed_periods * settings.clock.remaining)
    found = decomposition(instance._with_table(replace(table, rows=rows)), own.unseen(settings.gap))
    plan: Any = found.plan and plan_in(instance, found.plan)
    return replace(found, plan=plan if plan and instance._check(plan).feasible else None)


def search(instance: LotSizing, settings: Settings, rounds: float) -> Outcome:
    """The engine's best plan and its bound after so many rounds. If it finds no plan at first, a solver is asked."""
    try:
        netted = instance._netted_exactly
    except TooLarge:
        # Without the unused points that surplus may need, the bound would not be the problem's.
        netted = instance._netted
        settings = replace(settings, restricted=True)
    tree = netted.tree

    def plan_of(received: Floats) -> TreePlan:
        return instance._plan(tree, netted.tidied(received))

    def cost_of(received: Floats) -> float:
        check = instance._check(plan_of(received))
        return check.cost if check.feasible else np.inf

    def try_plan(outcome: Outcome) -> None:
        if outcome.plan:
            engine.try_plan(np.where(np.isnan(tree.firm), received_at(tree, outcome.plan), 0.0))

    points, constant = points_of(netted)
    engine = Search(points, largest_quantity(netted), constant, cost_of, settings)
    try_plan(Outcome(settings.start))
    engine.begin()
    if engine.received is None and not settings.clock.expired:
        with suppress(TooLarge):
            nearest = nearest_plan(
                instance, netted, settings.within(PARAMS.feasibility_time * settings.clock.remaining)
            )
            if nearest.infeasible and not settings.restricted:
                return nearest
            try_plan(nearest)
    engine.run(min(rounds, PARAMS.rounds) if settings.clock.limit == np.inf else rounds)
    plan = None if engine.received is None else plan_of(engine.received)
    is_true = np.isfinite(engine.bound) and not settings.restricted
    return Outcome(plan, engine.bound if is_true else None, nodes=engine.nodes)


def points_of(netted: Netted) -> tuple[Points, float]:
    """The engine's input, and the cost of the firm orders, which that leaves out."""
    tree = netted.tree
    firm = tree.firm_quantity
    is_paid = tree.by_facility(firm) > 0
    constant = np.sum(tree.fixed_cost * (firm > 0) + tree.unit_cost * firm) + np.sum(tree.joint_cost * is_paid)
    is_soft = tree.may_fall_short[:, None]
    most_stock = np.array(tree.max_stock)
    if tree.cross_dock:
        most_stock[tree.warehouse] = 0.0
    tiny = 1e-8 * tree.demand.min(where=tree.demand > 0, initial=1.0) + ROUNDING * tree.demand.sum(axis=1).max()
    pack = np.nan_to_num(tree.pack_size)
    limit = np.where(np.isnan(tree.firm), netted.limit, 0.0)
    in_packs = np.isfinite(limit) & (pack > 0)[:, None]
    limit[in_packs] = (pack[:, None] * np.floor((limit + tiny) / tree.pack_size[:, None]))[in_packs]
    arrays = {
        "parent": tree.parent,
        "facility": tree.facility,
        "lead_time": np.minimum(tree.lead_time, tree.periods),
        "is_retailer": ~tree.is_inner,
        "pack": pack,
        "smallest": tree.smallest_lot,
        "stock": tree.own_stock + np.cumsum(firm - tree.demand - tree.drawn(firm), axis=1),
        "least_stock": np.where(tree.may_backorder[:, None], -np.inf, tree.safety_stock * ~is_soft),
        "most_stock": most_stock,
        "limit": np.where(limit + tiny >= tree.smallest_lot[:, None], limit, 0.0),
        "safety_stock": tree.safety_stock,
        "shortage_cost": np.where(is_soft, tree.shortage_cost, 0.0),
        "fixed_cost": tree.fixed_cost,
        "unit_cost": tree.unit_cost,
        "holding_cost": tree.holding_cost,
        "joint_cost": tree.joint_cost * ~is_paid,
        "shared_most": tree.shared_max_stock,
        "shared_capacity": tree.shared_capacity - firm[tree.warehouse].sum(axis=0),
        "cycle": _cycles(netted),
    }
    # Each kind of array would make numba compile the kernels once more.
    return Points(**{name: np.array(each, order="C") for name, each in arrays.items()}, tiny=float(tiny)), float(
        constant
    )


def _cycles(netted: Netted) -> Floats:
    """[p]: the economic order interval, or the periods that the smallest lot lasts if those are more."""
    tree = netted.tree
    demand = tree.upwards_total(tree.demand).mean(axis=1)
    holding_cost = tree.holding_cost.mean(axis=1) * demand
    # A facility's items have a common interval, and a slow one is received less often than that.
    minor_cost = tree.fixed_cost.mean(axis=1)
    joint_cost = tree.joint_cost.mean(axis=1) + tree.by_facility(minor_cost)
    with np.errstate(divide="ignore", invalid="ignore"):
        common = np.sqrt(2 * joint_cost / tree.by_facility(holding_cost))[tree.facility]
        cycle = np.fmax(np.fmax(common, np.sqrt(2 * minor_cost / holding_cost)), tree.smallest_lot / demand)
    return np.clip(np.nan_to_num(cycle, nan=tree.periods), 1, tree.periods)
