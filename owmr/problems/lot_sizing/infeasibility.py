"""Why an instance has no plan: every stock point that falls short, with the period and the rule."""

from collections.abc import Callable
from typing import Any

import numpy as np

from owmr.core import ROUNDING, Flags, Floats, Outcome, Settings, shifted
from owmr.mip import solvers
from .balances import TreeModel, together
from .check import check_of, sentences
from .netting import Netted

_WAY_OUT = "To plan with shortages, give a shortage_cost, as by --set retailers.shortage_cost=VALUE."
# In the nearest plan, a unit that the warehouse or a depot lacks counts as so many at a store. So stores are named.
_SUPPLIER_WEIGHT = 1e4


def shortfalls(instance: Any, netted: Netted) -> str | None:
    """The causes that show without a solver, a line for each stock point; or None.

    They miss only the ways in which the warehouse or a depot can overflow, some in which items compete for orders, and
    what packs and minimum orders rule out.
    """
    tree = netted.tree
    lead = tree.lead_time
    least = tree.safety_stock * ~tree.may_fall_short[:, None]
    most = tree.max_stock
    lowest = np.where(tree.may_backorder[:, None], tree.own_stock - np.cumsum(tree.demand, axis=1), netted.floor)
    rounding = ROUNDING * (np.abs(tree.own_stock[:, -1]) + least.max(axis=1) + tree.demand.sum())[:, None]
    lines: list[str] = []

    def say(broken: Flags, cause: Callable[[int, int], str], *, together: bool = False) -> None:
        """Adds a line for the first period of each row."""
        first = broken & (np.cumsum(broken, axis=1) == 1)
        lines.extend(f"{line}." for line in sentences(instance, None if together else tree, first, cause))

    say(
        least > most, lambda p, t: f"its safety_stock of {least[p, t]:.10g} is above its max_stock of {most[p, t]:.10g}"
    )
    say(
        (lowest > most + rounding) & (least <= most),
        lambda p, t: (
            f"even with the least deliveries it closes with {lowest[p, t]:.10g}, "
            f"above its max_stock of {most[p, t]:.10g}"
        ),
    )
    floor = tree.by_facility(np.maximum(lowest, 0.0))
    say(
        floor > tree.shared_max_stock + tree.by_facility(rounding),
        lambda f, t: (
            f"even with the least deliveries it closes with {floor[f, t]:.10g} in all, "
            f"above its max_stock of {tree.shared_max_stock[f, t]:.10g}"
        ),
        together=True,
    )

    is_early = np.arange(tree.periods) < lead[:, None]
    is_impossible = tree.firm > netted.limit
    say(
        is_impossible,
        lambda p, t: (
            f"its firm order of {tree.firm[p, t]:.10g} is "
            + (f"too soon for its lead_time of {lead[p]}" if is_early[p, t] else "above its production_capacity")
        ),
    )
    if is_impossible.any():
        return "\n".join(lines)

    # What a point lacks before anything can reach it is not asked of its supplier, so nobody is blamed for another.
    needed = np.cumsum(netted.latest_receipts(), axis=1)
    short = needed - np.cumsum(netted.limit, axis=1)

    def lacks(p: int, t: int) -> str:
        what = "its safety_stock" if least[p, t] else "what it must ship" if tree.is_inner[p] else "its demand"
        if is_early[p, t]:
            arrival = "order" if tree.parent[p] < 0 else "delivery"
            when = f" before its first {arrival} can arrive, with a lead_time of {lead[p]}"
        elif not np.isnan(tree.firm[p, : t + 1]).all():
            when = ", with the firm orders and closed periods so far"
        else:
            when = ", even if every order so far is at its production_capacity"
        return f"it is {short[p, t]:.10g} short of {what}{when}"

    is_short = short > rounding
    say(is_short, lacks)
    if instance.items > 1 and np.isfinite(tree.shared_capacity[0]):
        hub = tree.warehouse
        reachable = needed[hub] - np.maximum.accumulate(needed[hub] * is_early[hub], axis=1)
        capacity = np.minimum(netted.limit[hub].sum(axis=0), tree.shared_capacity)
        lacking = reachable.sum(axis=0) - np.cumsum(capacity)
        say(
            lacking[None] > rounding[hub].sum(),
            lambda _, t: (
                f"it is {lacking[t]:.10g} short in all, even if every order so far is at its production_capacity"
            ),
            together=True,
        )
        is_short[hub] |= lacking > rounding[hub].sum()
    if is_short.any():
        lines += [*_waiting_stores(instance, netted, is_short, needed), _WAY_OUT]
    return "\n".join(lines) or None


def _waiting_stores(instance: Any, netted: Netted, is_short: Flags, needed: Floats) -> list[str]:
    """A sentence, if there are any, with the stores that must be sent goods by a period in which a supplier is short.

    Both arrays are [p, t], and ``needed`` is what the point must have received so far.
    """
    tree = netted.tree
    waits = np.zeros(is_short.shape, bool)
    for level in tree.levels[1:]:
        waits[level] = shifted((is_short | waits)[tree.parent[level]], -tree.lead_time[level], False)
    stores = np.unique(tree.facility[np.any(waits & (needed > 0), axis=1) & ~tree.is_inner])
    names = instance.names
    return [f"Stores that wait for those goods: {', '.join(names[f] for f in stores)}."] * bool(len(stores))


def nearest_plan(instance: Any, netted: Netted, settings: Settings) -> Outcome:
    """For an instance without ``shortfalls``: a feasible plan, or why there is none.

    Set-up costs do not bear on feasibility, so without packs and minimum orders that is a linear program. It may break
    the limits, and minimises the sum by which it does. If that is positive, the message says where. The outcome is
    empty if time runs out.
    """
    tree = netted.tree
    model = TreeModel(netted, has_items=True)
    model.constant = 0.0
    r, t = model.cells()
    Q = model.by_point("Q", r, t, upper=netted.limit.ravel())
    I = model.add_net_stock()
    # These count in the balances, but not against the limits.
    extra_stock = model.by_point("extra_stock", *model.cells(netted.has_storage_limit[:, None]), cost=1.0)
    may_order = (tree.parent[:, None] < 0) & (netted.limit > 0) & np.isfinite(tree.shared_capacity)
    extra_order = model.by_point("extra_order", *model.cells(may_order), cost=1.0)
    received = together(Q, extra_order)
    stock = together(I, extra_stock)
    if instance._buyers_rules:
        y = model.by_point("y", r, t, upper=1, integer=True)
        model.add("setup", received[r, t] <= (netted.still_needed() + netted.surplus[:, None]).ravel() * y[r, t])
        model.add_lot_sizes(received, y)
        lacking = model.by_point("lacking", r, t, cost=np.where(tree.is_inner[r], _SUPPLIER_WEIGHT, 1.0))
        stock = together(stock, -1 * lacking)
        B = model.by_point("B", *model.cells(tree.may_backorder[:, None]))
        model.add("backorders", B.each() + I[B.r, B.t] + netted.floor[B.r, B.t - 1] >= 0)
        I = together(I, B)
    model.add_balances(received, stock)
    model.add_shared_limits(Q, I)
    solution = solvers.solve(model.program(), settings)
    if solution.values is None or not solution.finished:
        return Outcome()
    quantities = netted.tidied(model.reader(received)(solution.values))
    broken = check_of(instance, tree, quantities).violations
    if not broken:
        return Outcome(instance._plan(tree, quantities))
    if solution.bound <= 0:
        return Outcome()
    first_of_each = {line.partition(", period ")[0]: line for line in reversed(broken)}
    lines = [f"{line}." for line in reversed(first_of_each.values())]
    if instance._buyers_rules and lacking.each().value(solution.values).max() > ROUNDING * quantities.sum():
        lines.append(_WAY_OUT)
    return Outcome(infeasible=True, message="\n".join(["No plan keeps all the limits. In the nearest one:", *lines]))
