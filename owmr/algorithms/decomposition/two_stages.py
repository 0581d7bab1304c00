"""The search where goods pass a gate too: a depot's receipt, or a delivery that a store's items share.

It branches on the warehouse's set-ups alone. Once those are fixed, each group of gates with its commodities is a
problem of one stage, which the plain search solves.
"""

from collections.abc import Callable

import numpy as np

from owmr.algorithms.decomposition.networks import Networks, Sources
from owmr.algorithms.decomposition.relaxation import Node, NoPath
from owmr.algorithms.decomposition.search import Search
from owmr.algorithms.decomposition.stage import STAND_IN, STOCK
from owmr.algorithms.decomposition.sweeps import ASCEND, ROUND
from owmr.core import Flags, Floats, Outcome, Plan, Settings

# Makes a plan of shipments by commodity and period, and the warehouse's order periods by group.
Complete = Callable[[Floats, Flags], Plan | None]
# For such order periods, the best shipments and a bound on the plans that pay all their set-ups.
Exactly = Callable[[Flags, Settings], tuple[Floats, float] | None]

# Rounds, steps in a round, and the part of the gap that a round must gain.
ROOT_EFFORT, NODE_EFFORT = (40, 25, 0.1), (4, 12, 0.2)
# Ascents of the gates' shares for given orders, and the times that a stock's price may rise to make it last.
ASCENTS, RISES = 2, 8
# The gap below which the gates are worth solving exactly for a new best plan.
POLISH_WITHIN = 1e-3


def in_two_stages(
    networks: Networks,
    stages: list[Sources],
    complete: Complete,
    exactly: Exactly | None,
    settings: Settings,
    most_nodes: float,
) -> Outcome:
    """Without ``exactly`` the bound may stay short of the best plan."""
    return _Search(networks, stages, complete, exactly, settings, most_nodes).run()


class _Search(Search):
    def __init__(
        self,
        networks: Networks,
        stages: list[Sources],
        complete: Complete,
        exactly: Exactly | None,
        settings: Settings,
        most_nodes: float,
    ) -> None:
        super().__init__(networks, stages, lambda _: None, settings)
        self.with_orders, self.exactly, self.most_nodes, self.solved = (
            complete,
            exactly,
            most_nodes,
            dict[bytes, float](),
        )

    def effort(self, *, root: bool) -> tuple[int, int, float]:
        return ROOT_EFFORT if root else NODE_EFFORT

    def periods_of(self, opened: Flags) -> Flags:
        """By group and period."""
        return opened[self.relaxation.top.is_order].T

    def try_orders(self, opened: Flags, *, exactly: bool = False) -> float:
        r, before = self.relaxation, self.cost
        if opened is r.allowed and self.plan is not None and not exactly:
            return -np.inf
        try:
            shipments, orders = self.rounded(opened)
        except NoPath:
            return -np.inf
        self.keep(self.with_orders(shipments, orders))
        if (
            self.cost <= before < np.inf
            and self.cost - self.bound < POLISH_WITHIN * self.cost
            and not self.finished(self.bound)
        ):
            self.solve_gates(orders)
        return -np.inf

    def rounded(self, opened: Flags) -> tuple[Floats, Flags]:
        """Shipments for these orders, and those of the orders that they draw on."""
        r, top = self.relaxation, self.relaxation.top
        assert r.gates is not None
        opened = opened | ~top.is_order[:, None]
        terms, shares = r.terms, r.gate_terms.share.copy()
        r.terms = terms._replace(rate=top.rates(r.node.price[0], opened))
        rates, pays = (
            [r.terms.rate, r.gate_terms.rate.copy()],
            np.where((opened & (top.limit > 0))[:, r.group], 0.0, np.inf),
        )
        for _ in range(ASCENTS):
            r.sweep_gates(pays, ASCEND)
        used = [pays == 0, r.sweep_gates(pays, ROUND)]
        r.terms, r.gate_terms.share[:] = terms, shares
        shipments, flows = r.flows(used, rates)
        for rise in range(RISES):
            over = [
                (stage.kind == STOCK)[:, None] & (flow > stage.limit)
                for stage, flow in zip(r.stages, flows, strict=True)
            ]
            if not any(each.any() for each in over):
                break
            for stage, rate, each in zip(r.stages, rates, over, strict=True):
                rate += each * 2.0**rise * np.ptp(stage.rate[stage.is_order], axis=0) / (4 * r.periods)
            shipments, flows = r.flows(used, rates)
        drawn = flows[0] > 0
        for s, group in np.argwhere(drawn & (top.kind == STAND_IN)[:, None]):
            drawn[top.origins(rates[0])[s, group], group] = True
        return shipments, self.periods_of(drawn)

    def solve_gates(self, orders: Flags) -> float:
        if self.exactly is None:
            return -np.inf
        if (key := orders.tobytes()) not in self.solved:
            found = self.exactly(orders, self.settings.unseen(self.settings.gap / 2))
            self.solved[key] = np.inf if found is None else found[1]
            self.keep(found and self.with_orders(found[0], orders))
        return self.solved[key]

    def settle(self, node: Node) -> None:
        node.bound = max(node.bound, min(self.relaxation.measure(), self.cost))
        if not self.finished(node.bound):
            node.bound = max(node.bound, min(self.solve_gates(self.periods_of(self.relaxation.allowed)), self.cost))
