"""Random mixes of items, depots and rules, and their optima found from the JSON data without any of owmr."""

from functools import cache, partial
from itertools import product

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import owmr

RULES = ("lead_time", "receipts", "safety_stock", "max_stock", "production_capacity")
BUYERS_RULES = ("shortage_cost", "pack_size", "min_order", "firm")
EXACT = ("auto", "standard", "multi-commodity")


def assert_optimum(instance, best, solver="highs", methods=EXACT, money=1, *, gap, causes):
    """Each method proves the cost ``best``. If that is None, it proves infeasibility and names one of the causes."""
    for method in methods:
        result = owmr.solve(instance, method, solver, gap=gap)
        if best is None:
            assert (method, result.status) == (method, "infeasible")
            assert any(cause in result.message for cause in causes), method
        else:
            assert (method, result.status, result.cost / money) == (method, "optimal", pytest.approx(best, abs=1e-3))


def mixed(seed, retailers=None, periods=None, most=6, rules=None, items=None, depots=None):
    """Whole quantities. Each rule, unsold item, cheap store and limit on several items is there by chance."""
    rng = np.random.default_rng([seed, 31])
    N = retailers or int(rng.integers(1, 4))
    T = periods or int(rng.integers(1, 6))
    K = int(rng.integers(0, 4)) if items is None else items
    D = int(rng.integers(0, 3)) if depots is None else depots
    rules = [rule for rule in RULES if rng.random() < 0.45] if rules is None else rules
    cross_dock = seed % 7 == 3

    def series(low, high, step=1):
        values = rng.integers(low, high + 1, T) * step
        return values.tolist() if rng.random() < 0.35 else values[0].item()

    def point(size, is_retailer, is_warehouse):
        data = {"fixed_cost": series(0, 3 * size), "holding_cost": series(0, 10, 0.25)}
        data |= {"unit_cost": series(0, 6, 0.25)} if rng.random() < 0.3 else {}
        if is_retailer and K and rng.random() < 0.25:
            return data | {"demand": [0] * T}
        lead = int(rng.integers(0, 3)) if "lead_time" in rules and rng.random() < 0.6 else 0
        stock = int(rng.integers(0, size * rng.choice([1, T]) + 1) * (rng.random() < 0.4))
        if is_retailer:
            data["demand"] = (rng.integers(1, most + 1, T) * (rng.random(T) < 0.8)).tolist()
        if rng.random() < 0.93:
            stock += sum(data["demand"][:lead]) + most // 2 * bool(lead) if is_retailer else size * lead
        drawn = {
            "receipts": (rng.integers(0, size + 1, T) * (rng.random(T) < 0.35)).tolist(),
            "safety_stock": series(0, size // 3),
            "max_stock": series(size // 2 + stock // 2, 2 * size + stock),
        } | ({"production_capacity": series(size // 2, 2 * size)} if is_warehouse else {})
        data |= {rule: value for rule, value in drawn.items() if rule in rules and rng.random() < 0.5}
        if is_warehouse and cross_dock:
            data.pop("safety_stock", None)
            return data
        return data | {"initial_stock": stock} | ({"lead_time": lead} if lead else {})

    def facility(size, is_retailer=False, is_warehouse=False):
        if not K:
            return point(size, is_retailer, is_warehouse)
        data = {"fixed_cost": series(0, 6 * size), "items": [point(size, is_retailer, is_warehouse) for _ in range(K)]}
        if "max_stock" in rules and rng.random() < 0.35:
            stock = sum(each.get("initial_stock", 0) for each in data["items"])
            data["max_stock"] = series(K * size // 3 + stock, K * size + stock)
        if is_warehouse and "production_capacity" in rules and rng.random() < 0.5:
            data["production_capacity"] = series(K * size // 2, 3 * K * size // 2)
        return data

    data = {
        "cross_dock": cross_dock,
        "warehouse": facility(N * most, is_warehouse=True),
        "retailers": [facility(most, is_retailer=True) for _ in range(N)],
    }
    for retailer in data["retailers"]:
        retailer |= {"depot": d} if (d := int(rng.integers(0, 2 * D + 1) + 1) // 2) else {}
    return data | ({"depots": [facility(-(-N // D) * most) for _ in range(D)]} if D else {})


def buyers(seed, *args, packs=(1, 2, 3, 1.5, 4), chosen=None, **sizes):
    """``mixed`` with a buyer's rules, each at any level by chance. ``packs`` are the pack sizes to choose from."""
    data = mixed(seed, *args, **sizes)
    rng = np.random.default_rng([seed, 33])
    most = sizes.get("most", 6)
    chosen = chosen or [rule for rule in BUYERS_RULES if rng.random() < 0.6] or [BUYERS_RULES[seed % 4]]
    net = Network(data)
    for p, point in enumerate(net.points):
        is_retailer = "demand" in point
        size = most * (1 if is_retailer else 2)
        firm = [int(rng.integers(0, size + 1) * rng.integers(2)) if rng.random() < 0.3 else None for _ in range(net.T)]
        drawn = {
            "shortage_cost": (rng.integers(0, 25, net.T) / 4).tolist()
            if rng.random() < 0.3
            else rng.integers(0, 9).item(),
            "pack_size": packs[rng.integers(len(packs))],
            "min_order": int(rng.integers(1, size + 2)),
            "firm": [None if t < net.lead[p] else each for t, each in enumerate(firm)],
        }
        chances = {"shortage_cost": 0.85 if is_retailer else 0.5, "firm": 0.35}
        point |= {rule: drawn[rule] for rule in chosen if rng.random() < chances.get(rule, 0.55)}
        if is_retailer and "shortage_cost" in point and rng.random() < 0.3:
            point["initial_stock"] = int(rng.integers(-most, 2))
    return data


class Network:
    """The data by stock point. A facility without items is one point."""

    def __init__(self, data):
        self.facilities = [data["warehouse"], *data["retailers"], *data.get("depots", [])]
        N = len(data["retailers"])
        self.K = len(data["warehouse"].get("items", [0]))
        self.has_items = "items" in data["warehouse"]
        self.points = [each for facility in self.facilities for each in facility.get("items", [facility])]
        self.T = len(self.points[self.K]["demand"])
        supplier = [None, *(N + each["depot"] if "depot" in each else 0 for each in self.facilities[1:])]
        self.parent = [None if f is None else f * self.K + k for f in supplier for k in range(self.K)]
        self.lead = [each.get("lead_time", 0) for each in self.points]
        self.most = self.table(self.points, "max_stock", np.inf)
        self.most[: self.K] *= 1 if not data.get("cross_dock") else np.nan
        self.most = np.nan_to_num(self.most, posinf=np.inf)
        arriving = self.table(self.points, "receipts") - self.table(self.points, "demand")
        arriving[:, 0] += [each.get("initial_stock", 0) for each in self.points]
        self.arriving = arriving
        self.safety = self.table(self.points, "safety_stock")
        is_soft = np.array([["shortage_cost" in each] for each in self.points])
        may_backorder = is_soft & np.array([["demand" in each] for each in self.points])
        self.least = np.where(may_backorder, -np.inf, self.safety * ~is_soft)
        self.firm = self.table(self.points, "firm", np.nan)
        self.pack, self.min_order = (self.table(self.points, key) * np.isnan(self.firm) for key in BUYERS_RULES[1:3])
        shared = self.facilities if self.has_items else [{}] * len(self.facilities)
        self.joint_cost = self.table(shared, "fixed_cost")
        self.shared_most = self.table(shared, "max_stock", np.inf)
        self.shared_capacity = self.table(shared[:1], "production_capacity", np.inf)[0]

    def table(self, owners, key, default=0):
        return np.array([np.broadcast_to(each.get(key, default), self.T) for each in owners], float)


def textbook_optimum(data):
    """A quantity and a set-up for each point and period. Each closing stock is a running total of the quantities."""
    net = Network(data)
    P, F, T, K = len(net.points), len(net.facilities), net.T, net.K
    stock = np.kron(np.eye(P), np.tri(T))
    for p, parent in enumerate(net.parent):
        if parent is not None:
            stock[parent * T : (parent + 1) * T, p * T : (p + 1) * T] = -np.tri(T, k=net.lead[p])
    without = net.arriving.cumsum(axis=1).ravel()
    big = np.abs(net.arriving).sum() + 2 * net.table(net.points, "demand").sum() + net.safety.max(axis=1).sum() + 1
    big += np.nansum(net.firm) + net.min_order.sum() + 6 * net.pack.sum()
    upper = net.table(net.points, "production_capacity", big) * (np.arange(T) >= np.array(net.lead)[:, None])
    holding = net.table(net.points, "holding_cost").ravel()
    by_facility = np.kron(np.kron(np.eye(F), np.ones(K)), np.eye(T))

    def rows(quantity, setup=None, joint=None, packs=None, held=None, short=None):
        parts = zip((quantity, setup, joint, packs, held, short), (P * T, P * T, F * T, *[P * T] * 3), strict=True)
        count = len(quantity)
        return np.hstack([np.zeros((count, width)) if part is None else part for part, width in parts])

    one = np.eye(P * T)
    costs = [
        net.table(net.points, "unit_cost"),
        net.table(net.points, "fixed_cost"),
        net.joint_cost,
        0 * holding,
        holding,
        net.table(net.points, "shortage_cost"),
    ]
    firm, pack = net.firm.ravel(), net.pack.ravel()
    solve = partial(
        milp,
        np.concatenate([each.ravel() for each in costs]),
        integrality=np.repeat([0, 1, 0], [P * T, (2 * P + F) * T, 2 * P * T]),
        bounds=Bounds(0, np.concatenate([upper.ravel(), np.ones((P + F) * T), np.full(3 * P * T, np.inf)])),
        constraints=[
            LinearConstraint(rows(stock), net.least.ravel() - without, net.most.ravel() - without),
            LinearConstraint(rows(stock, held=-one), ub=-without),
            LinearConstraint(rows(stock, short=one), lb=net.safety.ravel() - without),
            LinearConstraint(rows(0 * by_facility, held=by_facility), ub=net.shared_most.ravel()),
            LinearConstraint(rows(one), np.nan_to_num(firm), np.where(np.isnan(firm), np.inf, firm)),
            LinearConstraint(rows(np.diag(pack > 0), packs=-np.diag(pack)), 0, 0),
            LinearConstraint(rows(one, -np.diag(net.min_order.ravel())), lb=0),
            LinearConstraint(rows(by_facility[:T]), ub=net.shared_capacity),
            LinearConstraint(rows(one, -big * one), ub=0),
            LinearConstraint(rows(0 * one, one, -by_facility.T), ub=0),
        ],
    )
    # HiGHS without its presolve has been seen to miss the optimum under minimum orders.
    has_lots = net.pack.any() or net.min_order.any()
    found = [solve(options={"mip_rel_gap": 0, "presolve": each}) for each in [False, True][: 1 + has_lots]]
    return min((each.fun for each in found if each.success), default=None)


def enumerated_optimum(data, largest):
    """Tries every whole quantity up to ``largest`` for every point and period.

    Quantities are chosen as they are sent.
    """
    net = Network(data)
    P, T, K = len(net.points), net.T, net.K
    fixed, unit, holding, shortage = (
        net.table(net.points, key) for key in ("fixed_cost", "unit_cost", "holding_cost", "shortage_cost")
    )
    capacity = net.table(net.points, "production_capacity", largest).clip(max=largest).astype(int)

    def allowed(p, t):
        """The quantities that may arrive in period t."""
        if t >= T:
            return [0]
        every = range(capacity[p, t] + 1)
        if not np.isnan(net.firm[p, t]):
            return [each for each in every if each == net.firm[p, t]]
        return [0, *(each for each in every[1:] if each >= net.min_order[p, t] and not each % (net.pack[p, t] or 1))]

    @cache
    def to_go(t, stocks, on_the_way):
        if t == T:
            return 0.0
        best = np.inf
        for sent in product(*(allowed(p, t + L) for p, L in enumerate(net.lead))):
            queues = [(*queue, quantity) for queue, quantity in zip(on_the_way, sent, strict=True)]
            received = np.array([queue[0] for queue in queues])
            closing = stocks + net.arriving[:, t] + received
            for p in range(K, P):
                closing[net.parent[p]] -= sent[p]
            if np.any(closing < net.least[:, t]) or np.any(closing > net.most[:, t]):
                continue
            held = np.maximum(closing, 0)
            if (
                np.any(held.reshape(-1, K).sum(axis=1) > net.shared_most[:, t])
                or received[:K].sum() > net.shared_capacity[t]
            ):
                continue
            cost = fixed[:, t] @ (received > 0) + unit[:, t] @ received + holding[:, t] @ held
            cost += shortage[:, t] @ np.maximum(net.safety[:, t] - closing, 0)
            cost += net.joint_cost[:, t] @ received.reshape(-1, K).any(axis=1)
            if cost < best:
                best = min(best, cost + to_go(t + 1, tuple(closing), tuple(queue[1:] for queue in queues)))
        return best

    best = to_go(0, (0.0,) * P, tuple((0,) * lead for lead in net.lead))
    return best if best < np.inf else None
