"""Sharing the initial stock among the retailers once the order periods are fixed: a small MIP.

The stock matters only early on. So the model keeps the deliveries before a horizon, lets each retailer finish by
its cheapest path on orders, and sells what is left of the stock at the most that it could still save. That is a
relaxation, and nearly always a tight one; where it is not, the horizon doubles.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from owmr.algorithms.decomposition.networks import Networks, Sources, Stock
from owmr.algorithms.decomposition.relaxation import Relaxation
from owmr.algorithms.decomposition.sweeps import OPEN
from owmr.algorithms.kernel import kernel
from owmr.core import Flags, Floats, Ints, Settings
from owmr.mip import Model, Solution, grid, solvers


def share_stock(
    relaxation: Relaxation, sources: Sources, stock: Stock, cutoff: float, settings: Settings
) -> Iterator[tuple[Solution, Floats | None]]:
    """Ever tighter bounds, with shipments, on the plans under the cutoff in a node that has no free source."""
    node = relaxation.node
    if stock.mixable:
        relaxation = Relaxation(stock.mixable(), sources, stock)
        relaxation.enter(replace(relaxation.node, state=node.state, rate=node.rate))
    room = cutoff - relaxation.measure()
    networks = relaxation.networks
    arcs = relaxation.node.arcs[relaxation.useful_arcs(np.full(relaxation.saving.shape, room))[0]]
    visits = np.zeros(networks.visit_cost.shape, bool)
    visits[networks.retailer[arcs], networks.period[arcs]] = True
    if stock.mixable:
        # A plan's visits contain a path within the room, and each visit off that path is paid for in full.
        visits |= networks.visit_cost < room
        arcs = np.flatnonzero(visits[networks.retailer, networks.period])

    opened = node.state[1:] == OPEN
    rate = np.minimum.accumulate(np.where(opened, sources.rate, np.inf))
    sharing = _Sharing(networks, arcs, visits, rate, float(sources.fixed_cost @ opened), stock)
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
        net, stock = self.networks, self.stock
        early, late = (self.arcs[(net.period[self.arcs] < horizon) == side] for side in (True, False))
        retailers, periods = range(len(self.visits)), range(horizon)
        late_cost = (
            net.cost[late]
            + net.visit_cost[net.retailer[late], net.period[late]]
            + net.quantity[late] * self.rate[net.period[late]]
        )
        finish, next_arc = _finishing_costs(net.finish, late, net.retailer, net.tail, net.head, late_cost)

        model = Model()
        index = {"i": net.retailer[early], "t": net.period[early], "tail": net.tail[early], "head": net.head[early]}
        x = model.add_variables("x", cost=net.cost[early], lower=0, upper=np.inf, integer=False, **index)
        i, t = np.nonzero(self.visits[:, :horizon])
        y = model.add_variables("y", i=i, t=t, cost=net.visit_cost[i, t], upper=1, integer=True)
        model.add("visit", x.sum(i=i, t=t) <= y[i, t] if stock.mixable else x.sum(i=i, t=t) == y[i, t])
        shipped = [net.quantity[early] * x]
        resale = max(-stock.leftover_cost, self.rate[horizon:].max(initial=-np.inf))
        if stock.surplus_cost is not None:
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
        model.constant = self.fixed_cost - resale * stock.amount
        model.add("supply", sum(each.sum(t=t) for each in shipped) == ordered[t] + drawn[t])
        model.add("stock", drawn.sum() <= stock.amount)

        solution = solvers.solve(model.program(), settings, gap=settings.gap / 2)
        if solution.values is None:
            return solution, None
        shipments = np.zeros(self.visits.shape)
        made = y.table(solution.values, i=retailers, t=periods) > 0.5
        shipments[:, :horizon] = made * sum(each.table(solution.values, i=retailers, t=periods) for each in shipped)
        for retailer, node, weight in zip(ends.i, ends.j, solution.values[ends.columns], strict=True):
            while weight > (1e-9 if stock.mixable else 1e-4) and (arc := next_arc[retailer, node]) >= 0:
                shipments[retailer, net.period[arc]] += weight * net.quantity[arc]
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
