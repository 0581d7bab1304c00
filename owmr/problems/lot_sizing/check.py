"""The price of a lot-sizing plan and the rules that it breaks, by arithmetic alone.

Each function takes a tree, and what its points have ``received[p, t]``.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from owmr.core import ROUNDING, Check, Flags, Floats
from owmr.core.periodic import Costs, rounding_error
from .tree import Tree


def tolerance_of(tree: Tree, issued: Floats) -> Floats:
    """[p]: the quantity that counts as a rounding error."""
    return rounding_error(tree.demand, np.abs(tree.own_stock[:, -1]) + np.abs(issued).sum(axis=1))


def closing_stock(tree: Tree, received: Floats, issued: Floats) -> Floats:
    """[p, t]. It is negative where the plan falls short."""
    stock = tree.own_stock + np.cumsum(received - issued, axis=1)
    return np.where(np.abs(stock) <= tolerance_of(tree, issued)[:, None], 0.0, stock)


def shortage_of(tree: Tree, stock: Floats) -> Floats:
    """[p, t]: how far the closing stock is below the safety stock, or below zero if there is none."""
    short = tree.safety_stock - stock
    return np.where(short > tolerance_of(tree, tree.demand)[:, None] + ROUNDING * tree.safety_stock, short, 0.0)


def costs_of(instance: Any, tree: Tree, received: Floats, stock: Floats | None = None) -> Costs:
    """The costs by level and kind, each by facility and period. ``stock`` is the closing stock, if that is known."""
    if stock is None:
        stock = closing_stock(tree, received, tree.demand + tree.drawn(received))
    by_point = {
        "item_fixed" if instance.items else "fixed": tree.fixed_cost * (received > 0),
        "unit": tree.unit_cost * received,
        "holding": tree.holding_cost * np.maximum(stock, 0.0),
    }
    if "shortage_cost" in instance._rules:
        by_point["shortage"] = np.where(tree.may_fall_short[:, None], tree.shortage_cost, 0.0) * shortage_of(
            tree, stock
        )
    if instance.items:
        joint = tree.joint_cost * (tree.by_facility(received > 0) > 0)
        by_point = {"fixed": joint} | {kind: tree.by_facility(cost) for kind, cost in by_point.items()}
    first_depot = instance.retailers + 1
    levels = [("warehouse", 0, 1), *[("depot", first_depot, None)] * instance._has_depots, ("retailer", 1, first_depot)]
    return {
        f"{level}_{kind}": (first, cost[first:end]) for kind, cost in by_point.items() for level, first, end in levels
    }


def check_of(instance: Any, tree: Tree, received: Floats) -> Check:
    """The plan's costs by kind, and a sentence for each rule that it breaks."""
    issued = tree.demand + tree.drawn(received)
    stock = closing_stock(tree, received, issued)
    costs = {kind: float(cost.sum()) for kind, (_, cost) in costs_of(instance, tree, received, stock).items()}

    def said(broken: Flags, cause: Callable[[int, int], str]) -> list[str]:
        return sentences(instance, tree, broken, cause)

    broken = said(received < 0, lambda p, t: f"receives {received[p, t]:.10g}, a negative quantity")
    broken += said(
        (stock < 0) & ~tree.may_backorder[:, None],
        lambda p, t: f"is {-stock[p, t]:.10g} short of {'what it ships' if tree.is_inner[p] else 'demand'}",
    )
    if instance._rules:
        broken += _broken_rules(instance, tree, received, stock, tolerance_of(tree, issued)[:, None])
    if tree.cross_dock:
        broken += said(
            stock[tree.warehouse] > 0, lambda p, t: f"holds {stock[p, t]:.10g}, but a cross-dock holds no stock"
        )
    return Check(costs, broken)


def _broken_rules(instance: Any, tree: Tree, received: Floats, stock: Floats, tolerance: Floats) -> list[str]:
    lead = tree.lead_time
    least = tree.safety_stock
    most = tree.max_stock
    capacity = tree.production_capacity
    slack = tolerance + ROUNDING * least

    def said(broken: Flags, cause: Callable[[int, int], str], *, together: bool = False) -> list[str]:
        return sentences(instance, None if together else tree, broken, cause)

    broken = said(
        (received > 0) & (np.arange(tree.periods) < lead[:, None]),
        lambda p, t: f"receives {received[p, t]:.10g}, too soon for its lead_time of {lead[p]}",
    )
    broken += said(
        (stock >= 0) & (stock < least - slack) & ~tree.may_fall_short[:, None],
        lambda p, t: f"closes with {stock[p, t]:.10g}; its safety_stock is {least[p, t]:.10g}",
    )
    broken += said(
        stock > most + slack, lambda p, t: f"closes with {stock[p, t]:.10g}; its max_stock is {most[p, t]:.10g}"
    )
    broken += said(
        received > capacity + slack,
        lambda p, t: f"orders {received[p, t]:.10g}; its production_capacity is {capacity[p, t]:.10g}",
    )
    if instance._buyers_rules:
        pack = tree.pack_size[:, None]
        is_chosen = np.isnan(tree.firm) & (received > 0)
        noise = tolerance + ROUNDING * np.abs(received)
        broken += said(
            is_chosen & (np.abs(received - pack * np.round(received / pack)) > noise),
            lambda p, t: f"receives {received[p, t]:.10g}, which is no multiple of its pack_size of {pack[p, 0]:.10g}",
        )
        broken += said(
            is_chosen & (received < tree.min_order[:, None] - noise),
            lambda p, t: f"receives {received[p, t]:.10g}; its min_order is {tree.min_order[p]:.10g}",
        )
        broken += said(
            (np.abs(received - tree.firm) > noise) | ((received > 0) != (tree.firm > 0)) & ~np.isnan(tree.firm),
            lambda p, t: f"receives {received[p, t]:.10g}, where exactly {tree.firm[p, t]:.10g} is firm",
        )
    if instance.items:
        held = tree.by_facility(np.maximum(stock, 0.0))
        ordered = received[tree.warehouse].sum(axis=0)
        shared_slack = tree.by_facility(slack)
        broken += said(
            held > tree.shared_max_stock + shared_slack,
            lambda f, t: f"closes with {held[f, t]:.10g} in all; its max_stock is {tree.shared_max_stock[f, t]:.10g}",
            together=True,
        )
        broken += said(
            ordered > tree.shared_capacity + shared_slack[:1],
            lambda _, t: f"orders {ordered[t]:.10g} in all; its production_capacity is {tree.shared_capacity[t]:.10g}",
            together=True,
        )
    return broken


def sentences(instance: Any, tree: Tree | None, broken: Flags, cause: Callable[[int, int], str]) -> list[str]:
    """A sentence for each true cell of ``broken``, whose rows are the tree's points or, without a tree, the facilities.

    ``cause(row, t)`` says what is wrong there.
    """
    if not broken.any():
        return []
    names = instance.names

    def place(row: int) -> str:
        if tree is None or not instance.items:
            return names[row]
        return f"{instance._item_name(tree.item[row])} at {names[tree.facility[row]]}"

    return [f"{place(row)}, {instance._period(t)}: {cause(row, t)}" for row, t in np.argwhere(broken)]
