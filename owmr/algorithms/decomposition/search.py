"""Branch-and-bound over the warehouse's set-ups, best bound first."""

import heapq
from collections.abc import Callable
from itertools import count

import numpy as np

from owmr.algorithms.decomposition.networks import Networks, Sources, Stock
from owmr.algorithms.decomposition.relaxation import Node, Relaxation
from owmr.algorithms.decomposition.sharing import share_stock
from owmr.algorithms.decomposition.sweeps import CLOSED, FREE, OPEN
from owmr.core import Flags, Floats, Outcome, Schedule, Settings
from owmr.runtime.clock import Clock

# Completes shipments to a plan.
Complete = Callable[[Floats], Schedule]

# Rounds at a node, and subgradient steps in a round. The root's work serves every node, so it gets more.
ROOT_EFFORT, NODE_EFFORT = (6, 12), (2, 6)
# A node gets another round if the last one gained this much of the gap that is left.
WORTHWHILE_GAIN = 0.3


def decompose(
    networks: Networks, sources: Sources, complete: Complete, settings: Settings, stock: Stock | None = None
) -> Outcome:
    """The best plan, with a bound within the gap unless time runs out. Every retailer must have a path."""
    return _Search(Relaxation(networks, sources, stock), sources, complete, settings).run()


def single_retailer(networks: Networks, sources: Sources, complete: Complete) -> Outcome:
    """The exact dynamic program for one retailer, whose share of each set-up is all of it: O(T³)."""
    relaxation = Relaxation(networks, sources, None)
    optimum = relaxation.measure()
    return Outcome(complete(relaxation.paths(relaxation.rounded())[0]), optimum)


def split_setups(networks: Networks, sources: Sources, upper: float, clock: Clock) -> Floats:
    """By source and retailer, shares of the set-up costs that give a good bound. ``upper`` is some plan's cost."""
    relaxation = Relaxation(networks, sources, None)

    def finished(bound: float) -> bool:
        return bound >= upper * (1 - 1e-6) or clock.expired

    bound = relaxation.measure()
    for _ in range(ROOT_EFFORT[0]):
        if not finished(bound):
            bound = relaxation.climb(relaxation.ascend(upper), upper, ROOT_EFFORT[1], finished)
    return relaxation.node.share


class _Search:
    def __init__(self, relaxation: Relaxation, sources: Sources, complete: Complete, settings: Settings) -> None:
        self.relaxation, self.sources, self.complete, self.settings = relaxation, sources, complete, settings
        self.stock = relaxation.stock
        self.cost = np.inf
        self.plan: Schedule | None = None
        self.solver: str | None = None
        self.tried: set[int] = set()

    @property
    def good_enough(self) -> float:
        """A node with this bound needs no more work."""
        return self.cost * (1 - min(max(self.settings.gap, 1e-11), 1))

    def finished(self, bound: float) -> bool:
        return bound >= self.good_enough or self.settings.clock.expired

    def run(self) -> Outcome:
        root, order = self.relaxation.node, count()
        if isinstance(self.settings.start, Schedule):
            self.offer(self.settings.start.shipments)
        self.try_sources(root.state != CLOSED)
        if self.settings.clock.seconds > self.settings.clock.limit + 0.5:
            # So large that even one pass for a bound would overrun the limit.
            return Outcome(self.plan)
        queue, nodes, set_aside = [(root.bound, next(order), root)], 0, np.inf
        while queue and not (nodes and self.finished(queue[0][0])):
            self.settings.report(self.cost, min(set_aside, queue[0][0], self.cost))
            node = heapq.heappop(queue)[2]
            self.relaxation.enter(node)
            children = []
            if node.settled:
                self.share_stock(node)
            else:
                self.tighten(node, *(NODE_EFFORT if nodes else ROOT_EFFORT))
                nodes += 1
                if not self.finished(node.bound):
                    children = self.branch(node)
            for child in children:
                heapq.heappush(queue, (child.bound, next(order), child))
            if not children:
                set_aside = min(set_aside, node.bound)
        bound = min(self.cost, set_aside, queue[0][0] if queue else np.inf)
        return Outcome(self.plan, bound, nodes=nodes, solver=self.solver)

    def tighten(self, node: Node, rounds: int, steps: int) -> None:
        """Raises the node's bound, looks for a plan, and drops what the bound rules out."""
        relaxation = self.relaxation
        bound = relaxation.measure()
        for turn in range(rounds):
            began = bound
            if not self.finished(bound):
                bound = relaxation.ascend(self.cost)
            if steps > NODE_EFFORT[1] and not turn and bound < self.good_enough:
                # The step length rests on the best plan, so the root needs a decent one first.
                self.try_sources(relaxation.rounded())
            if not self.finished(bound):
                bound = relaxation.climb(bound, self.cost, steps, self.finished)
            if not self.finished(bound):
                self.try_sources(relaxation.rounded())
            if not self.finished(bound):
                bound = relaxation.reduce(self.cost)
            node.bound = max(node.bound, min(bound, self.cost))
            if self.finished(node.bound) or bound - began < WORTHWHILE_GAIN * (self.cost - bound):
                return

    def branch(self, node: Node) -> list[Node]:
        if np.any(node.state == FREE):
            source = self.most_disputed(node)
            children = [node.copy(), node]
            children[0].state[source], children[1].state[source] = OPEN, CLOSED
            return children
        self.try_sources(node.state == OPEN)
        if not self.stock:
            return []
        # The MIP waits for its turn in the queue, by when a better plan may have made it needless.
        self.relaxation.reprice_stock(self.cost)
        node.bound, node.settled = max(node.bound, self.relaxation.measure()), True
        return [node]

    def most_disputed(self, node: Node) -> int:
        """Of the sources that barely pay or barely do not: a dear one, on which the retailers are split.

        One far from any open source is preferred, since fixing it cuts the horizon in two.
        """
        relaxation = self.relaxation
        free = np.flatnonzero(node.state == FREE)
        certainty = relaxation.certainty[free]
        doubtful = free[certainty <= certainty.min() + 0.05 * (self.cost - node.bound)]
        used = relaxation.usage().mean(axis=1)[doubtful]
        opened = np.concatenate([[-1], np.flatnonzero(node.state == OPEN), [len(node.state)]])
        distance = np.abs(doubtful[:, None] - opened).min(axis=1)
        return int(doubtful[np.argmax((np.minimum(used, 1 - used) + 0.1) * relaxation.fixed[doubtful] * distance**0.5)])

    def share_stock(self, node: Node) -> None:
        assert self.stock is not None
        cutoff = self.cost
        for solution, shipments in share_stock(self.relaxation, self.sources, self.stock, cutoff, self.settings):
            self.solver = solution.solver
            node.bound = max(node.bound, cutoff if solution.infeasible else min(solution.bound, cutoff))
            if shipments is not None:
                self.offer(shipments)
            if self.finished(node.bound):
                return

    def offer(self, shipments: Floats) -> None:
        key = hash(shipments.tobytes())
        if key not in self.tried:
            self.tried.add(key)
            plan = self.complete(shipments)
            check = plan.instance._check(plan)
            if check.feasible and check.cost < self.cost:
                self.cost, self.plan = check.cost, plan

    def try_sources(self, opened: Flags) -> None:
        """Offers the retailers' best plans for these order periods."""
        relaxation = self.relaxation
        if not self.stock:
            shipments, _, found = relaxation.paths(opened)
            if found:
                self.offer(shipments)
            return
        low, high = relaxation.prices_for(opened, self.cost)
        (greedy, wanted, _), (frugal, taken, found) = (relaxation.paths(opened, low), relaxation.paths(opened, high))
        if found:
            # Between the two prices some retailers change their plans: as many as the stock allows take more.
            left = self.stock.amount - taken.sum()
            for i in np.argsort(taken - wanted):
                if 0 < wanted[i] - taken[i] <= left:
                    frugal[i], left = greedy[i], left - (wanted[i] - taken[i])
            self.offer(frugal)
            self.offer(greedy)
