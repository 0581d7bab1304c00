"""Allocating the warehouse's initial stock among the retailers, once the orders are chosen.

The relaxation only prices the stock, so its paths may overdraw it or leave some unused. A knapsack problem gives a
plan, and usually a bound that meets it. Where it does not, a small MIP does.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from owmr.algorithms.networks import Networks
from owmr.core import Flags, Floats, Ints, Settings
from owmr.engines.decomposition import paths, primal
from owmr.engines.decomposition.echelon import STOCK
from owmr.engines.decomposition.fixing import useful_arcs
from owmr.engines.decomposition.knapsack import solve_knapsack
from owmr.engines.decomposition.orders import Stock
from owmr.engines.decomposition.parameters import Parameters
from owmr.engines.decomposition.records import OPEN
from owmr.engines.decomposition.relaxation import Relaxation
from owmr.mip import Model, Solution, grid, solvers, upto
from owmr.runtime.kernel import kernel

# A path of the MIP's solution with less weight than this is the solver's rounding: where paths may mix, and where not.
_LEAST_MIXED_WEIGHT = 1e-9
_LEAST_WEIGHT = 1e-4


def allocate_by_knapsack(
    relaxation: Relaxation, opened: Flags, cutoff: float, tolerance: float
) -> tuple[Floats | None, float]:
    """Shipments [c, t] for the orders ``opened[s, 0]``, or None; and a bound on the plans that have just these orders.

    What is shipped before the first order must fit the stock, and that is the knapsack problem. Each unit of stock that
    is left then takes the place of an ordered one, and is counted at the highest rate that it could save. That is too
    much if the stock outlasts the first order, and the bound then falls short of the plan.
    """
    upper = relaxation.upper
    stock = upper.stock
    assert stock is not None
    level = relaxation.networks.level
    current_rate = relaxation.problems.charges.rate[:, 0]
    orders = np.flatnonzero(opened[:, 0] & upper.is_given)
    first_order = upper.first[orders[0]] if len(orders) else relaxation.periods
    worth = max(current_rate[orders].max(initial=-np.inf), upper.rate[0, 0])
    constant = float(relaxation.setup_cost[orders].sum() - worth * stock.amount)
    rate = primal.rates_of(relaxation, opened)
    arrivals = np.flatnonzero((upper.kind == STOCK) & (upper.first < first_order))
    for arrival in arrivals:
        rate[:, upper.first[arrival] : first_order] = max(worth, current_rate[arrival])

    # If the stock arrives in parts, each is allocated in turn, and that proves nothing. Nor does it if paths may mix.
    proves = not stock.all_arcs and len(arrivals) <= 1
    arcs = relaxation.arcs
    shipments = np.zeros((relaxation.commodities, relaxation.periods))
    for part, (begin, end) in enumerate(pairwise([0, *upper.first[arrivals[1:]], first_order])):
        rate[:, begin:end] = worth if end == first_order else rate[:, end, None]
        if part == 0:
            rate[:, : upper.first[0]] = np.inf
        before = paths.shortest_paths(arcs, rate, int(begin), int(end), True)
        after = paths.shortest_paths(arcs, rate, int(end), relaxation.periods, False)
        reached = slice(np.flatnonzero(np.isfinite(before.cost).any(axis=0)).max(initial=0) + 1)
        nodes, bound = solve_knapsack(
            cost=np.ascontiguousarray((before.cost + after.cost)[:, reached]),
            quantity=np.ascontiguousarray(level[:, reached]),
            amount=float(upper.limit[arrivals[: part + 1]].sum()),
            cutoff=cutoff - constant if len(arrivals) <= 1 else np.inf,
            tolerance=tolerance,
        )
        if nodes is None:
            return None, np.inf if proves else -np.inf
        paths.add_deliveries(before, level, nodes, shipments)
        if end == first_order:
            paths.add_deliveries(after, level, nodes, shipments)
        arcs = arcs._replace(start=np.where(np.arange(level.shape[1]) == nodes[:, None], 0.0, np.inf))
    return shipments, bound + constant if proves else -np.inf


def allocate_by_mip(
    relaxation: Relaxation, cutoff: float, settings: Settings
) -> Iterator[tuple[Solution, Floats | None]]:
    """For a leaf: solutions of ever tighter relaxations of its plans under the cutoff, each with its shipments [c, t].

    The stock matters only early on. So a MIP models the deliveries before some horizon, and lets each retailer finish
    by its cheapest path on the orders. It counts the stock that is left at the most that this could still save. That is
    a relaxation, and nearly always a tight one. Each further solution has twice the horizon, and the last is exact.
    """
    node = relaxation.node
    upper = relaxation.upper
    stock = upper.stock
    assert stock is not None
    if stock.all_arcs:
        relaxation = Relaxation(stock.all_arcs(), relaxation.supply, [upper.window])
        relaxation.load(replace(relaxation.node, state=node.state, prices=node.prices))

    # Reduced-cost fixing keeps the MIP small.
    networks = relaxation.networks
    gap = cutoff - relaxation.evaluate()
    arcs = relaxation.node.arcs[useful_arcs(relaxation, np.full(relaxation.tables.saving.shape, gap)).arcs]
    arcs = arcs[arcs < len(networks.tail)]
    visits = np.zeros(networks.visit_cost.shape, bool)
    visits[networks.commodity[arcs], networks.period[arcs]] = True
    if stock.all_arcs:
        # The deliveries of a mix contain one path within the gap, and each delivery off that path pays its fixed cost.
        visits |= networks.visit_cost < gap
        arcs = np.flatnonzero(visits[networks.commodity, networks.period])

    opened = upper.is_given & (node.state[:, 0] == OPEN)
    rate = np.full(relaxation.periods, np.inf)
    np.minimum.at(rate, upper.first[opened], upper.rate[opened, 0])
    rate = np.minimum.accumulate(rate)
    allocation = _Allocation(networks, arcs, visits, rate, float(upper.fixed_cost[opened].sum()), stock)
    first_order = int(np.isinf(rate).sum())
    horizon = first_order + (Parameters.mixing_periods if stock.all_arcs else 0)
    while horizon < relaxation.periods:
        yield allocation.solve(horizon, settings)
        horizon = 2 * horizon + 1
    yield allocation.solve(relaxation.periods, settings)


@dataclass(frozen=True)
class _Allocation:
    """The MIP of ``allocate_by_mip``.

    Attributes:
        arcs: the numbers of the networks' arcs that it may use.
        visits: [c, t], whether it may deliver to the retailer in that period.
        rate: [t], that of the cheapest open order so far.
        setup_cost: that of the open orders.
    """

    networks: Networks
    arcs: Ints
    visits: Flags
    rate: Floats
    setup_cost: float
    stock: Stock

    def solve(self, horizon: int, settings: Settings) -> tuple[Solution, Floats | None]:
        """Solves it with the deliveries of the first ``horizon`` periods as variables."""
        net = self.networks
        stock = self.stock
        quantity = net.quantity
        retailers = range(len(self.visits))
        periods = range(horizon)
        early = self.arcs[net.period[self.arcs] < horizon]
        late = self.arcs[net.period[self.arcs] >= horizon]
        late_cost = (
            net.cost[late]
            + net.visit_cost[net.commodity[late], net.period[late]]
            + quantity[late] * self.rate[net.period[late]]
        )
        finish, next_arc = _finishing_costs(net.finish, late, net.commodity, net.tail, net.head, late_cost)

        # x is the flow on an arc, and y whether there is a delivery, which pays its fixed cost.
        model = Model()
        index = {"i": net.commodity[early], "t": net.period[early], "tail": net.tail[early], "head": net.head[early]}
        x = model.add_variables("x", cost=net.cost[early], lower=0, upper=np.inf, integer=False, **index)
        i, t = np.nonzero(self.visits[:, :horizon])
        y = model.add_variables("y", i=i, t=t, cost=net.visit_cost[i, t], upper=1, integer=True)
        model.add("visit", x.sum(i=i, t=t) <= y[i, t] if stock.all_arcs else x.sum(i=i, t=t) == y[i, t])
        shipped = [quantity[early] * x]
        # The most that a unit of stock could save after the horizon.
        worth = max(-float(stock.leftover_cost), self.rate[horizon:].max(initial=-np.inf))
        if stock.surplus_cost is not None:
            i, t = np.nonzero(self.visits[:, :horizon] & np.isfinite(stock.surplus_cost[:, :horizon]))
            surplus = model.add_variables("surplus", i=i, t=t, cost=stock.surplus_cost[i, t])
            model.add("surplus", surplus[i, t] <= stock.amount * y[i, t])
            shipped.append(surplus)
            worth = max(worth, -stock.surplus_cost[:, horizon:].min(initial=np.inf))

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
        drawn = model.add_variables("drawn", t=t, cost=worth)
        model.constant = self.setup_cost - worth * float(stock.amount)
        model.add("supply", sum(each.sum(t=t) for each in shipped) == ordered[t] + drawn[t])
        arrived = stock.amount if stock.arriving is None else np.cumsum(stock.arriving)[t]
        model.add("stock", drawn.sum(t=upto(t)) <= arrived)

        solution = solvers.solve(model.program(), settings, gap=settings.gap / 2)
        if solution.values is None:
            return solution, None
        shipments = np.zeros(self.visits.shape)
        made = y.table(solution.values, i=retailers, t=periods) > 0.5
        shipments[:, :horizon] = made * sum(each.table(solution.values, i=retailers, t=periods) for each in shipped)
        least_weight = _LEAST_MIXED_WEIGHT if stock.all_arcs else _LEAST_WEIGHT
        for retailer, node, weight in zip(ends.i, ends.j, solution.values[ends.columns], strict=True):
            while weight > least_weight and (arc := next_arc[retailer, node]) >= 0:
                shipments[retailer, net.period[arc]] += weight * quantity[arc]
                node = net.head[arc]
        return solution, shipments


@kernel
def _finishing_costs(
    finish: Floats, arcs: Ints, commodity: Ints, tail: Ints, head: Ints, cost: Floats
) -> tuple[Floats, Ints]:
    """Both [c, j]: the least cost from the node to the finish over these ``arcs``, and that path's first arc or -1.

    ``cost`` has an entry for each of ``arcs``. The other arguments are as in ``Networks``.
    """
    labels = finish.copy()
    next_arc = np.full(finish.shape, -1)
    for place in range(len(arcs) - 1, -1, -1):
        a = arcs[place]
        c = commodity[a]
        if cost[place] + labels[c, head[a]] < labels[c, tail[a]]:
            labels[c, tail[a]] = cost[place] + labels[c, head[a]]
            next_arc[c, tail[a]] = a
    return labels, next_arc
