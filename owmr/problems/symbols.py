"""An instance in the papers' notation, and the parts that their formulations share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from owmr.core.arrays import Floats, Ints, remaining_total
from owmr.core.periodic import PeriodicInstance, net_demand
from owmr.core.plan import Schedule
from owmr.mip.algebra import Linear, Variables, grid, ordered
from owmr.mip.model import Model


@dataclass(frozen=True)
class Symbols:
    """Arrays by facility i = 0..N and period t = 1..T; column 0 is padding. d[0] is the total demand."""

    d: Floats
    f: Floats
    p: Floats
    h: Floats
    I0: Floats
    # The cost of holding retailers' initial stock, where that has been taken out of d.
    constant: float = 0.0

    @classmethod
    def of(cls, instance: PeriodicInstance) -> "Symbols":
        return cls._make(instance, instance.demand, instance.initial_stock, 0.0)

    @classmethod
    def net(cls, instance: PeriodicInstance) -> "Symbols":
        """The equivalent instance with no stock at the retailers (Solyalı 2008, section 3.1)."""
        demand, holding = net_demand(instance)
        stock = np.zeros_like(instance.initial_stock)
        stock[0] = instance.initial_stock[0]
        return cls._make(instance, demand, stock, holding)

    @classmethod
    def _make(cls, instance: PeriodicInstance, demand: Floats, stock: Floats, constant: float) -> "Symbols":
        rows = (
            np.vstack([demand.sum(axis=0), demand]),
            instance.fixed_cost,
            instance.unit_cost,
            instance.holding_cost,
        )
        d, f, p, h = (np.pad(each, ((0, 0), (1, 0))) for each in rows)
        return cls(d, f, p, h, stock, constant)

    @property
    def T(self) -> int:
        return self.d.shape[1] - 1

    @property
    def periods(self) -> range:
        return range(1, self.T + 1)

    @property
    def facilities(self) -> range:
        return range(len(self.d))

    @property
    def retailers(self) -> range:
        return range(1, len(self.d))

    @cached_property
    def _totals(self) -> tuple[Floats, Floats, Floats]:
        """Demand through t; the cost of holding a unit until t; and their product summed through t."""
        held = np.cumsum(self.h, axis=1) - self.h
        return np.cumsum(self.d, axis=1), held, np.cumsum(held * self.d, axis=1)

    def D(self, i: Ints | int, t: Ints | int, k: Ints | int) -> Floats:
        """The demand of facility i from period t through k."""
        through = self._totals[0]
        return through[i, k] - through[i, t - 1]

    def H(self, i: Ints | int, t: Ints | int, k: Ints | int) -> Floats:
        """The cost of a unit that facility i receives in period t and holds until k."""
        held = self._totals[1]
        return self.p[i, t] + held[i, k] - held[i, t]

    def G(self, i: Ints | int, t: Ints, k: Ints) -> Floats:
        """The unit and holding cost of receiving in period t the demand from t through k."""
        _, held, weighted = self._totals
        return (self.p[i, t] - held[i, t]) * self.D(i, t, k) + weighted[i, k] - weighted[i, t - 1]

    def to_end(self, i: Ints | int, t: Ints | int) -> Floats:
        """The cost of holding a unit at facility i from period t to the end."""
        return self.H(i, t, self.T) - self.p[i, t] + self.h[i, self.T]

    def source_cost(self, q: Ints, t: Ints) -> Floats:
        """The warehouse's cost for a unit ordered in q and shipped in t.

        q = 0 is its initial stock. That is charged for the whole horizon (``idle_stock_cost``), so shipping saves.
        """
        return np.where(q == 0, -self.to_end(0, t), self.H(0, q, t))

    @property
    def idle_stock_cost(self) -> float:
        return float(self.I0[0] * self.h[0].sum())


def stock_balance(model: Model, s: Symbols, *, cross_dock: bool = False) -> tuple[Variables, Variables]:
    """Adds the quantities received Q[i,t] and the closing stocks I[i,t], with their costs and their balance."""
    i, t = grid(s.facilities, s.periods)
    Q = model.add_variables("Q", i=i, t=t, cost=s.p[i, t])
    I = model.add_variables("I", i=i, t=t, cost=s.h[i, t], upper=np.where(cross_dock & (i == 0), 0, np.inf))

    # The warehouse ships out of its opening stock and its order.
    (t,) = grid(s.periods)
    model.add("warehouse_balance", opening(I, s, 0, t) + Q[0, t] == Q.where(Q.i > 0).sum(t=t) + I[0, t])
    # A retailer meets demand out of its opening stock and its delivery.
    i, t = grid(s.retailers, s.periods)
    model.add("retailer_balance", opening(I, s, i, t) + Q[i, t] == s.d[i, t] + I[i, t])
    model.orders = Q.where(Q.i == 0)
    return Q, I


def opening(I: Variables, s: Symbols, i: Ints | int, t: Ints) -> Linear:
    """The stock with which period t begins."""
    return I[i, t - 1] + s.I0[i] * (t == 1)


def routes(s: Symbols) -> tuple[Ints, ...]:
    """Each retailer with every order period q, shipping period t and demand period k. q = 0 is initial stock."""
    i, q, t, k = ordered(s.retailers, range(0 if s.I0[0] else 1, s.T + 1), 3)
    return tuple(index[t > 0] for index in (i, q, t, k))


def path_constraints(model: Model, s: Symbols, facilities: range, Z: Variables, y: Variables) -> None:
    """SPF at each facility: Z[i,t,k] is the share of the demand from t through k that is received in t."""
    i, t = grid(facilities, s.periods)
    # (2.7), (2.8) One interval begins in period 1, and another wherever one has just ended.
    model.add("path", Z.sum(i=i, t=t) == Z.sum(i=i, k=t - 1) + (t == 1))
    # (2.9) An interval with demand pays the fixed cost.
    model.add("setup", Z.where(s.D(Z.i, Z.t, Z.k) > 0).sum(i=i, t=t) <= y[i, t])


def commodity_flows(
    model: Model, s: Symbols, y: Variables, *, surplus: bool, cross_dock: bool = False
) -> tuple[Variables, Variables]:
    """Each demand (i, k) as one unit of flow through the warehouse, whose set-ups are y[0,t] (Cunha and Melo 2016).

    Of that unit, W[i,t,k] is ordered in period t (t = 0: initial stock), V[i,t,k] is in the warehouse at the end of
    t, and X[i,t,k] is shipped in t. S[i,t] is initial stock shipped beyond all demand. Returns X and S.
    """
    i, t, k = ordered(s.retailers, range(0 if s.I0[0] else 1, s.T + 1), 2)
    i, t, k = (index[s.d[i, k] > 0] for index in (i, t, k))
    d, held, real = s.d[i, k], (t < k) & (not cross_dock), t > 0
    W = model.add_variables("W", i=i, t=t, k=k, cost=d * np.where(t == 0, -s.to_end(0, 1), s.p[0, t]))
    V = model.add_variables("V", i=i[held], t=t[held], k=k[held], cost=(d * s.h[0, t])[held])
    X = model.add_variables("X", i=i[real], t=t[real], k=k[real], cost=(d * s.H(i, t, k))[real])
    # Each unit is conserved at the warehouse, pays the fixed cost of its order, and is shipped in time.
    model.add("balance", V[i, t - 1, k] + W[i, t, k] == X[i, t, k] + V[i, t, k])
    model.add("order", W.where(real).each() <= y[0, X.t])
    model.add("demand", X.sum(i=i[t == k], k=k[t == k]) == 1)

    j, u = grid(s.retailers if surplus else range(0), s.periods)
    S = model.add_variables("S", i=j, t=u, cost=s.p[j, u] + s.to_end(j, u) - s.to_end(0, u))
    if s.I0[0]:
        model.constant += s.idle_stock_cost
        model.add("initial_stock", (d * W).sum(t=0) + S.sum() <= s.I0[0])
    model.orders = d * W
    return X, S


def setups_of(y: Variables, plan: Schedule) -> tuple[Ints, Floats]:
    """A plan's values of the set-up variables y[i,t], as a start for a solver."""
    return y.columns, (plan.received[y.i, y.t - 1] > 0).astype(float)


def fill_to_level(
    model: Model, s: Symbols, level: Floats, Q: Variables, I: Variables, y: Variables, *, exactly: bool = True
) -> None:
    """With y[i,t] = 1 a delivery fills retailer i to its level S, or with ``exactly`` off to at most that."""
    i, t = grid(s.retailers, s.periods)
    S, before = level[i - 1], opening(I, s, i, t)
    # While initial stock is still above the level, there is no delivery and no limit.
    above = np.maximum(s.I0[i] - s.D(i, 1, t - 1) - S, 0)
    model.add("setup", Q[i, t] <= S * (above == 0) * y[i, t])
    model.add("at_most_level", Q[i, t] <= S + above - before)
    if exactly:
        model.add("at_least_level", Q[i, t] >= S * y[i, t] - before)


def surplus_saving(instance: PeriodicInstance) -> Floats:
    """By retailer and period: what a unit of initial stock saves by ending the horizon there, not in the warehouse."""
    to_end = remaining_total(instance.holding_cost)
    return (to_end[0] - to_end[1:] - instance.unit_cost[1:]) * (instance.initial_stock[0] > 0)


def surplus_pays(instance: PeriodicInstance) -> bool:
    return bool(np.any(surplus_saving(instance) > 0))


def ships_only_demand(instance: PeriodicInstance) -> str | None:
    """The assumption of every formulation that assigns goods to demands."""
    gains = np.argwhere(surplus_saving(instance) > 0)
    if not len(gains):
        return None
    return (
        f"it ships no more than the demand, but {instance.names[gains[0, 0] + 1]} holds stock more cheaply than the "
        "warehouse, so shipping the warehouse's initial stock as a surplus may pay"
    )
