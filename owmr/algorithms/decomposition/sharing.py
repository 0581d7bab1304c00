"""Sharing the initial stock among the retailers once the order periods are fixed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from owmr.algorithms.decomposition import paths
from owmr.algorithms.decomposition.knapsack import share_out
from owmr.algorithms.decomposition.networks import Networks, Stock
from owmr.algorithms.decomposition.relaxation import Relaxation
from owmr.algorithms.decomposition.stage import STOCK
from owmr.algorithms.decomposition.sweeps import OPEN
from owmr.algorithms.kernel import kernel
from owmr.core import Flags, Floats, Ints, Settings
from owmr.mip import Model, Solution, grid, solvers, upto


def by_knapsack(r: Relaxation, opened: Flags, cutoff: float, tolerance: float) -> tuple[Floats | None, float]:
    """Shipments, and a bound on the plans with these orders.

    What is shipped before the first order must fit the stock. The rest of the stock takes the place of goods at that
    order's rate, or at a lower one if it outlasts the order, which leaves a bound that is not met.
    """
    stock, orders = r.top.stock, np.flatnonzero(opened[:, 0] & r.top.is_order)
    assert stock is not None
    first = r.top.first[orders[0]] if len(orders) else r.periods
    worth = max(r.terms.rate[orders, 0].max(initial=-np.inf), r.top.rate[0, 0])
    rate, level, arcs = r.rates(opened), r.networks.level, r.arcs
    arrivals = np.flatnonzero((r.top.kind == STOCK) & (r.top.first < first))
    for arrival in arrivals:
        rate[:, r.top.first[arrival] : first] = max(worth, r.terms.rate[arrival, 0])
    constant, shipments = float(r.fixed[orders].sum() - worth * stock.amount), np.zeros((r.real, r.periods))
    # Where it comes in parts, each is shared out in turn, and that proves nothing.
    exact, edges = not stock.mixable and len(arrivals) <= 1, [0, *r.top.first[arrivals[1:]], first]
    for s, (begin, end) in enumerate(pairwise(edges)):
        rate[:, begin:end] = worth if end == first else rate[:, end, None]
        if not s:
            rate[:, : r.top.first[0]] = np.inf
        before, back = paths.distances(arcs, rate, begin, end, True)
        after, onward = paths.distances(arcs, rate, end, r.periods, False)
        nodes = slice(np.flatnonzero(np.isfinite(before).any(axis=0))[-1] + 1)
        cost, quantity = (np.ascontiguousarray(each[:, nodes]) for each in (before + after, level))
        amount = float(r.top.limit[arrivals[: s + 1]].sum())
        choice, bound = share_out(cost, quantity, amount, cutoff - constant if len(edges) == 2 else np.inf, tolerance)
        if choice is None:
            return None, np.inf if exact else -np.inf
        paths.walk(back, level, choice, shipments)
        arcs = arcs._replace(start=np.where(np.arange(level.shape[1]) == choice[:, None], 0.0, np.inf))
        if end == first:
            paths.walk(onward, level, choice, shipments)
    return shipments, bound + constant if exact else -np.inf


def by_model(r: Relaxation, cutoff: float, settings: Settings) -> Iterator[tuple[Solution, Floats | None]]:
    """Ever tighter bounds, with shipments, on the plans under the cutoff in a node that has no free source.

    The stock matters only early on. So a small MIP keeps the deliveries before a horizon, lets each retailer finish by
    its cheapest path on orders, and sells what is left of the stock at the most that it could still save. That is a
    relaxation, and nearly always a tight one; where it is not, the horizon doubles.
    """
    node, top, stock = r.node, r.top, r.top.stock
    assert stock is not None
    if stock.mixable:
        r = Relaxation(stock.mixable(), [top.given], [top.band])
        r.enter(replace(r.node, state=node.state, price=node.price))
    room = cutoff - r.measure()
    networks = r.networks
    arcs = r.node.arcs[r.useful_arcs(np.full(r.saving.shape, room))[0]]
    arcs = arcs[arcs < len(networks.tail)]
    visits = np.zeros(networks.visit_cost.shape, bool)
    visits[networks.commodity[arcs], networks.period[arcs]] = True
    if stock.mixable:
        # A plan's visits contain a path within the room, and each visit off that path is paid for in full.
        visits |= networks.visit_cost < room
        arcs = np.flatnonzero(visits[networks.commodity, networks.period])

    opened, rate = top.is_order & (node.state[:, 0] == OPEN), np.full(r.periods, np.inf)
    np.minimum.at(rate, top.first[opened], top.rate[opened, 0])
    rate = np.minimum.accumulate(rate)
    sharing = _Sharing(networks, arcs, visits, rate, float(top.fixed[opened].sum()), stock)
    horizon = int(np.isinf(rate).sum()) + (3 if stock.mixable else 0)
    while horizon < len(rate):
        yield sharing.solve(horizon, settings)
        horizon = 2 * horizon + 1
    yield sharing.solve(len(rate), settings)


@dataclass(frozen=True)
class _Sharing:
    """``rate`` is that of the cheapest open order so far, by period."""

    networks: Networks
    arcs: Ints
    visits: Flags
    rate: Floats
    fixed_cost: float
    stock: Stock

    def solve(self, horizon: int, settings: Settings) -> tuple[Solution, Floats | None]:
        net, stock, quantity = self.networks, self.stock, self.networks.quantity
        early, late = (self.arcs[(net.period[self.arcs] < horizon) == side] for side in (True, False))
        retailers, periods = range(len(self.visits)), range(horizon)
        late_cost = (
            net.cost[late]
            + net.visit_cost[net.commodity[late], net.period[late]]
            + quantity[late] * self.rate[net.period[late]]
        )
        finish, next_arc = _finishing_costs(net.finish, late, net.commodity, net.tail, net.head, late_cost)

        model = Model()
        index = {"i": net.commodity[early], "t": net.period[early], "tail": net.tail[early], "head": net.head[early]}
        x = model.add_variables("x", cost=net.cost[early], lower=0, upper=np.inf, integer=False, **index)
        i, t = np.nonzero(self.visits[:, :horizon])
        y = model.add_variables("y", i=i, t=t, cost=net.visit_cost[i, t], upper=1, integer=True)
        model.add("visit", x.sum(i=i, t=t) <= y[i, t] if stock.mixable else x.sum(i=i, t=t) == y[i, t])
        shipped = [quantity[early] * x]
        resale = max(-float(stock.leftover_cost), self.rate[horizon:].max(initial=-np.inf))
        if stock.surplus_cost is not None:
            i, t = np.nonzero(self.visits[:, :horizon] & np.isfinite(stock.surplus_cost[:, :horizon]))
            surplus = model.add_variables("surplus", i=i, t=t, cost=stock.surplus_cost[i, t])
            model.add("surplus", surplus[i, t] <= stock.amount * y[i, t])
            shipped.append(surplus)
            resale = max(resale, -stock.surplus_cost[:, horizon:].min(initial=np.inf))

        # Each retailer follows a path.
        i, j = np.nonzero(np.isfinite(net.start))
        begins = model.add_variables("begin", i=i, j=j, cost=net.start[i, j])
        i, j = np.nonzero(np.isfinite(finish))
        ends = model.add_variables("end", i=i, j=j, cost=finish[i, j])
        model.add("begin", begins.sum(i=np.array(retailers)) == 1)
        i, j = grid(retailers, range(net.start.shape[1]))
        model.add("path", begins[i, j] + x.sum(i=i, head=j) == x.sum(i=i, tail=j) + ends[i, j])

        # Each period's shipments come from an order or from the stock.
        t = np.arange(horizon)
        served = t[np.isfinite(self.rate[t])]
        ordered = model.add_variables("ordered", t=served, cost=self.rate[served])
        drawn = model.add_variables("drawn", t=t, cost=resale)
        model.constant = self.fixed_cost - resale * float(stock.amount)
        model.add("supply", sum(each.sum(t=t) for each in shipped) == ordered[t] + drawn[t])
        model.add(
            "stock", drawn.sum(t=upto(t)) <= (stock.amount if stock.arriving is None else np.cumsum(stock.arriving)[t])
        )

        solution = solvers.solve(model.program(), settings, gap=settings.gap / 2)
        if solution.values is None:
            return solution, None
        shipments = np.zeros(self.visits.shape)
        made = y.table(solution.values, i=retailers, t=periods) > 0.5
        shipments[:, :horizon] = made * sum(each.table(solution.values, i=retailers, t=periods) for each in shipped)
        for retailer, node, weight in zip(ends.i, ends.j, solution.values[ends.columns], strict=True):
            while weight > (1e-9 if stock.mixable else 1e-4) and (arc := next_arc[retailer, node]) >= 0:
                shipments[retailer, net.period[arc]] += weight * quantity[arc]
                node = net.head[arc]
        return solution, shipments


@kernel
def _finishing_costs(
    finish: Floats, arcs: Ints, retailer: Ints, tail: Ints, head: Ints, cost: Floats
) -> tuple[Floats, Ints]:
    """By retailer and node: the least cost to the end over the given arcs, and the first arc of that path."""
    finish, next_arc = finish.copy(), np.full(finish.shape, -1)
    for at in range(len(arcs) - 1, -1, -1):
        arc = arcs[at]
        i = retailer[arc]
        if cost[at] + finish[i, head[arc]] < finish[i, tail[arc]]:
            finish[i, tail[arc]], next_arc[i, tail[arc]] = cost[at] + finish[i, head[arc]], arc
    return finish, next_arc
