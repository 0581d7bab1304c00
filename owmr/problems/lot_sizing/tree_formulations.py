"""The two formulations that take every instance: any items, depots and rules. docs/models/lot-sizing.md has them.

They are written for the netted instance. A stock point is r, and periods run from 1.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from owmr.core import ROUNDING, Flags, Floats, Ints, Plan, running_total
from owmr.mip import Formulation, Span, Variables, limit_size, ordered
from owmr.runtime.clock import check_time
from .balances import TreeModel, drawn, together
from .formulations import plan_for
from .instance import LotSizing, one_product, without_limits, without_rules
from .netting import Netted
from .plan import received_at

# A rounding inequality spans at most so many full orders, unless it begins with the horizon. Longer ones seldom help.
MOST_ORDERS = 6
# What is left for a last order is a rounding error, up to this fraction of the demand.
SMALLEST_ORDER = 1e-7


def standard(instance: LotSizing) -> Formulation:
    """Stock balances and big-M set-ups. For one item and two levels this is P of Solyalı (2008), (A.1)-(A.7)."""
    netted = instance._netted_exactly
    tree = netted.tree
    if one_product(instance):
        # With items or depots, I is the whole closing stock and not only the net stock.
        floor = netted.floor
        netted = Netted(tree, netted.need, netted.supply + np.diff(floor, prepend=0.0), 0 * floor)
    else:
        floor = 0 * netted.floor
    model = TreeModel(netted, has_items=bool(instance.items))
    y = _add_setups(model)
    r, t = model.cells()
    Q = model.by_point("Q", r, t, cost=tree.unit_cost.ravel())
    I = model.add_net_stock(least=floor, cost=tree.holding_cost.ravel())
    # (A.2), (A.3) Each point meets its need and supplies those below it, out of its opening stock and what it receives.
    model.add_balances(Q, I)
    # (A.4) Receiving pays the fixed cost.
    model.add("setup", Q.each() <= largest_quantity(instance._netted_exactly).ravel() * y.each())
    _add_joint_setups(model, y)
    if instance._buyers_rules:
        model.add_lot_sizes(Q, y)
        I = together(I, model.add_shortages(-1 * I))
    model.add_shared_limits(Q, I)
    model.former_names = {"balance": ("warehouse_balance", "depot_balance", "retailer_balance")}
    return _formulation(instance, model, Q)


def multi_commodity(instance: LotSizing) -> Formulation:
    """Each demand is one unit of flow of its own, through each point above it (Cunha and Melo 2016).

    Take the need of point c in period k. Of that unit, the warehouse receives W[c,t,k] in period t, a depot U[c,t,k]
    and a retailer X[c,t,k]. The warehouse holds V[c,t,k] at the end of t, and takes G[c,t,k] from its supply. At a
    depot those two are called V_depot and G_depot. R[r,t] is supply that no need takes, and S[r,t] is what r receives
    of it. Where the need may be backordered, O[c,k] is the part that is never met.
    """
    netted = instance._netted_exactly
    tree = netted.tree
    model = TreeModel(netted, has_items=bool(instance.items))
    # By Propositions 3.1 and 3.2 of Solyalı (2008), the retailers' set-ups may then be continuous.
    is_integral = not (one_product(instance) or without_rules(instance) or netted.supply.any())
    y = _add_setups(model, integer=tree.is_inner | (not is_integral))
    flows = _Flows(model, y)

    # Supply that no need takes is held, or is sent down at the price of a set-up.
    surplus = netted.surplus
    r, t = model.cells((surplus[:, None] > 0) & (netted.limit > 0))
    S = model.by_point("S", r, t, cost=tree.unit_cost[r, t - 1])
    model.add("surplus", S.each() <= surplus[r] * y[r, t])
    r, t = model.cells((netted.supply.any(axis=1) | (surplus > 0))[:, None])
    R = model.by_point("R", r, t, cost=tree.holding_cost[r, t - 1])
    spare = netted.supply[r, t - 1] - flows.supplied[r, t]
    model.add("spare_stock", R[r, t - 1] + spare + S[r, t] == drawn(tree, S)[r, t] + R[r, t])
    _add_joint_setups(model, y)

    Q = together(flows.received, S)
    # A cross-dock has no V, so only its supply needs the limit.
    has_limits = bool(without_limits(instance)) or (tree.cross_dock and netted.supply.any())
    if has_limits or instance._buyers_rules:
        I = model.add_net_stock((netted.has_storage_limit | (tree.may_fall_short & tree.is_inner))[:, None])
        model.add_balances(Q, I)
        if instance._buyers_rules:
            model.add_lot_sizes(Q, y)
            I = together(I, model.add_shortages(together(flows.overdue(), -1 * I.where(tree.is_inner[I.r]))))
        model.add_shared_limits(Q, I)
        _add_largest_quantities(model, Q, y)
        _add_rounding(model, Q, y)
    model.former_names = _FORMER_NAMES | ({"setup": ("order", "transfer")} if one_product(instance) else {})
    return _formulation(instance, model, Q, presolve=bool(has_limits or instance._buyers_rules))


# What ``lp_bound(without=...)`` has taken for the families of this model.
_FORMER_NAMES = {
    "initial_stock": ("spare_stock",),
    "free_goods": ("spare_stock",),
    "visit": ("setup",),
    "shipped": ("retailer_balance",),
    "ordered": ("warehouse_balance",),
    "warehouse_balance": (),
    "retailer_balance": (),
}


class _Flows:
    """Adds the flows of ``multi_commodity``, from the retailers up.

    Attributes:
        received, supplied: by point r and period t, the quantities that the flows bring, and take from the supply.
    """

    def __init__(self, model: TreeModel, y: Variables) -> None:
        self._model = model
        netted = model.netted
        tree = model.tree
        c, t, k = ordered(range(len(tree.key)), range(1, tree.periods + 1), 2)
        # A need that may be backordered can also be met after its period.
        is_late = tree.may_backorder[c] & (t < k)
        c, t, k = np.append(c, c[is_late]), np.append(t, k[is_late]), np.append(k, t[is_late])
        self._c, self._t, self._k = c, t, k = tuple(index[netted.need[c, k - 1] > 0] for index in (c, t, k))
        limit_size(len(c) * len(tree.levels))
        check_time()

        # A retailer's holding cost is part of the cost of its flow, so it needs no balance.
        arrives = ~tree.is_inner[c] & (largest_part(netted, c, t, k) > 0)
        cost = tree.unit_cost[c, t - 1] + tree.keeping_cost[c, t - 1] - tree.keeping_cost[c, k - 1]
        X = self._add("X", c, arrives, cost)
        once = ~tree.is_inner[c] & (t == k)
        met = X.sum(c=c[once], k=k[once])
        if tree.may_backorder.any():
            O = self._add("O", c, once & tree.may_backorder[c], -tree.keeping_cost[c, k - 1])
            met += O.sum(c=c[once], k=k[once])
        model.add("demand", met == 1)
        self._arriving = X
        model.add("setup", X.each() <= largest_part(netted, X.r, X.t, X.k) * y[X.r, X.t])

        received = [X]
        supplied = []
        # r is the point that the unit has got to on its way up, and ``latest`` is the last period in which it is there.
        r = c
        latest = np.where(tree.may_backorder[c], tree.periods, k)
        for level in (each for each in tree.levels[::-1] if each != tree.retailers):
            moves_up = (level.start <= tree.parent[r]) & (tree.parent[r] < level.stop)
            latest = latest - moves_up * tree.lead_time[r]
            r = np.where(moves_up, tree.parent[r], r)
            here = (level.start <= r) & (r < level.stop) & (t <= latest)
            receipt, suffix, setup = ("W", "", "order") if level == tree.warehouse else ("U", "_depot", "transfer")
            W = self._add(receipt, r, here & (netted.limit[r, t - 1] > 0), tree.unit_cost[r, t - 1])
            may_hold = here & (t < latest) & (netted.room[r, t - 1] > 0)
            V = self._add(f"V{suffix}", r, may_hold, tree.holding_cost[r, t - 1])
            G = self._add(f"G{suffix}", r, here & (netted.supply[r, t - 1] > 0), np.zeros(len(r)))
            # The unit is conserved at the point. It leaves for the point below, or is used there in its period.
            at = {"c": c[here], "k": k[here], "r": r[here], "t": t[here]}
            had = V.sum(**at | {"t": t[here] - 1}) + W.sum(**at) + G.sum(**at)
            used = ((r == c) & (t == k))[here]
            model.add("balance", had == drawn(tree, together(*received)).sum(**at) + V.sum(**at) + used)
            # Any part of the unit pays that part of the fixed cost.
            model.add(setup, W.each() <= y[W.r, W.t])
            received.append(W)
            supplied.append(G)
        self.received = self._in_goods(together(*received))
        self.supplied = self._in_goods(together(*supplied))

    def overdue(self) -> Variables:
        """Adds the needs that are due and have not arrived by the end of period t, at each r that may backorder.

        Unlike minus the net stock, this is not lessened by goods that have come early for another need.
        """
        model = self._model
        need = model.netted.need
        X = self._arriving
        r, t = model.cells(model.tree.may_backorder[:, None])
        overdue = model.by_point("overdue", r, t)
        settled = replace(need[X.c, X.k - 1] * X, index={"r": X.c, "t": np.maximum(X.t, X.k)})
        model.add("overdue", overdue[r, t] == overdue[r, t - 1] + need[r, t - 1] - settled[r, t])
        return overdue

    def _add(self, name: str, r: Ints, kept: Flags, unit_cost: Floats) -> Variables:
        """A family of flows at the points r. All the arguments have an entry for each c, t and k."""
        model = self._model
        c, t, k = (index[kept] for index in (self._c, self._t, self._k))
        cost = model.netted.need[c, k - 1] * unit_cost[kept]
        named = model.add_variables(name, **model.named_by(c), t=t, k=k, cost=cost)
        return replace(named, index={"c": c, "k": k, "r": r[kept], "t": t})

    def _in_goods(self, flows: Variables) -> Variables:
        return (self._model.netted.need[flows.c, flows.k - 1] * flows).by(r="r", t="t")


def _add_largest_quantities(model: TreeModel, Q: Variables, y: Variables) -> None:
    """Where a limit keeps a quantity below all that is still needed, a whole set-up is paid for no more than that."""
    netted = model.netted
    largest = largest_quantity(netted)
    r, t = model.cells(largest < netted.still_needed() + netted.surplus[:, None])
    model.add("quantity", Q[r, t] <= largest[r, t - 1] * y[r, t])


def _add_rounding(model: TreeModel, Q: Variables, y: Variables) -> None:
    """The mixed-integer rounding inequalities of the warehouse's capacity (Pochet and Wolsey 2006).

    E[r,t] is what has been ordered beyond the least that any plan has. If the periods t to k need d more, which takes n
    full orders with a last one of only ρ, then each order fewer than n in them needs ρ more of E before them.
    """
    netted = model.netted
    tree = model.tree
    has_capacity = (tree.parent < 0) & np.isfinite(netted.limit).all(axis=1) & netted.limit.any(axis=1)
    if not has_capacity.any():
        return
    needed = netted.latest_receipts()
    r, t = model.cells(has_capacity[:, None])
    E = model.by_point("E", r, t)
    model.add("rounding", E[r, t - 1] + Q[r, t] == needed[r, t - 1] + E[r, t])
    r, t, k = ordered(np.flatnonzero(has_capacity), range(1, tree.periods + 1), 2)
    total = running_total(needed)
    demand = total[r, k] - total[r, t - 1]
    capacity = netted.limit.max(axis=1)[r]
    orders = np.ceil(demand / capacity * (1 - SMALLEST_ORDER))
    rest = np.minimum(demand - (orders - 1) * capacity, capacity)
    r, t, k, orders, rest = (
        each[(orders > 0) & ((t == 1) | (orders <= MOST_ORDERS))] for each in (r, t, k, orders, rest)
    )
    model.add("rounding", E[r, t - 1] + rest * y.sum(r=r, t=Span(t, k)) >= rest * orders)


def largest_quantity(netted: Netted) -> Floats:
    """[p, t]: in some best plan, no point receives more."""
    tree = netted.tree
    most = np.minimum(netted.still_needed() + netted.surplus[:, None], netted.limit)
    room = np.minimum(netted.room, netted.shared_room[tree.facility])
    # A delivery may also fill backorders, and those of other items leave it more of a shared room.
    is_kept_to_room = ~tree.is_inner & (tree.by_facility(tree.may_backorder) == 0)[tree.facility]
    most[is_kept_to_room] = np.minimum(most, netted.need + room)[is_kept_to_room]
    return most


def largest_part(netted: Netted, r: Ints, t: Ints, k: Ints) -> Floats:
    """The largest part of a retailer's need in period k that a delivery in period t can serve.

    Goods may be thought to leave in the order of their arrival. Then, with any of that need, the retailer holds all of
    its need between the two periods too, and that must fit its room.
    """
    is_open = netted.limit[r, t - 1] > 0
    if np.isinf(netted.room[netted.tree.retailers]).all():
        return is_open.astype(float)
    total = running_total(netted.need)
    room_left = netted.room[r, t - 1] - (total[r, k - 1] - total[r, t])
    part = np.where(t < k, np.minimum(room_left / netted.need[r, k - 1], 1.0), 1.0)
    part[netted.tree.may_backorder[r]] = 1.0
    return np.where(is_open & (part > ROUNDING), part, 0.0)


def _add_setups(model: TreeModel, integer: Flags | bool = True) -> Variables:
    """The set-ups y[r,t]. ``integer`` may be by point."""
    r, t = model.cells()
    is_integer = np.broadcast_to(integer, len(model.tree.key))[r]
    return model.by_point("y", r, t, cost=model.tree.fixed_cost.ravel(), upper=1, integer=is_integer)


def _add_joint_setups(model: TreeModel, y: Variables) -> None:
    """With items, a facility i that receives any of them pays its own fixed cost, by z[i,t]."""
    if "j" in model.named_by(y.r):
        cost = model.tree.joint_cost
        i, t = np.nonzero(np.ones(cost.shape))
        z = model.add_variables("z", i=i, t=t + 1, cost=cost.ravel(), upper=1, integer=True)
        model.add("joint", y.each() <= z[model.tree.facility[y.r], y.t])


def _formulation(instance: LotSizing, model: TreeModel, Q: Variables, **traits: Any) -> Formulation:
    """``Q`` are the quantities that each point r receives in each period t."""
    tree = model.tree
    netted = instance._netted_exactly
    is_plain = not (one_product(instance) or without_rules(instance))
    if is_plain:
        model.orders = Q.where(Q.r == 0)

    def read_plan(values: Floats) -> Plan:
        received = model.reader(Q)(values)
        # As in the papers' formulations, the best orders for the shipments replace the solver's.
        return plan_for(instance, received[1:]) if is_plain else instance._plan(tree, netted.tidied(received))

    def setups_of(plan: Plan) -> tuple[Ints, Floats]:
        made = (received_at(tree, plan) > 0).astype(float)
        setups = [model.variables[name].columns for name in ("y", "z") if name in model.variables]
        values = np.append(made, tree.by_facility(made) > 0)
        return np.concatenate(setups), values[: sum(map(len, setups))]

    return Formulation(instance, model, read_plan, setups_of, **traits)
