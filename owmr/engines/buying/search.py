"""Branch-and-bound on the warehouse's order periods, in turns with the heuristic.

The search does not solve its leaves. So its bound may stay short of the best plan, however long it runs.
"""

import heapq
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from owmr.core import Floats, Ints, Settings
from owmr.engines.buying.annealing import Annealer
from owmr.engines.buying.ascent import Effort, ascend
from owmr.engines.buying.parameters import PARAMS
from owmr.engines.buying.records import Points
from owmr.engines.buying.relaxation import CLOSED, FREE, OPEN, Relaxation
from owmr.runtime.clock import Clock, OutOfTime


@dataclass(order=True)
class _Node:
    """The plans whose orders at the warehouse agree with ``state[t]``. Nodes compare by their bounds.

    Attributes:
        multipliers, ordering, steps: of its last run of steps; see ``Multipliers.saved`` and ``Ascent``.
    """

    bound: float
    state: Ints = field(compare=False)
    multipliers: list[Floats] = field(compare=False)
    ordering: Floats = field(compare=False)
    steps: int = field(compare=False)


class Search:
    """One solve.

    Args:
        points: the instance.
        largest: [p, t], a finite bound on each quantity in some best plan.
        constant: what every plan costs beyond the points' own costs.
        cost_of: the checked cost of the plan in which the points receive [p, t]. It is infinite if that breaks a rule.

    Attributes:
        received, cost: the best plan so far, or None; and its cost.
        nodes: the number of runs of subgradient steps.
    """

    def __init__(
        self, points: Points, largest: Floats, constant: float, cost_of: Callable[[Floats], float], settings: Settings
    ) -> None:
        self.received: Floats | None = None
        self.cost = np.inf
        self.nodes = 0
        self._constant = constant
        self._cost_of = cost_of
        self._settings = settings
        self._points = points
        self._largest = largest
        self._annealer = Annealer(points, settings.seed)
        self._queue: list[_Node] = []
        is_only_item = np.sum(points.parent < 0) == 1
        self._setup_cost = points.joint_cost[0] + points.fixed_cost[0] * is_only_item
        period = np.arange(len(self._setup_cost))
        self._earliness = 1 / (1 + period / (PARAMS.halving_cycles * points.cycle[points.parent < 0].min()))

    @property
    def bound(self) -> float:
        """On all plans. It is never capped at the best plan's cost, so that plan can show it to be false."""
        return self._queue[0].bound if self._queue else -np.inf

    def try_plan(self, received: Floats | None) -> None:
        if received is not None and (cost := self._cost_of(received)) < self.cost:
            self.received = received
            self.cost = cost
            self._settings.report(cost)

    def begin(self) -> None:
        """Finds a first plan, bounds the root, and tries the root's plan."""
        clock = self._settings.clock
        self._first_plan = self._annealer.first_plan(None, clock)
        self.try_plan(self._first_plan)
        with suppress(OutOfTime):
            with clock.watching():
                self._relaxation = relaxation = Relaxation(self._points, self._largest)
            root = _Node(-np.inf, relaxation.state, relaxation.multipliers.saved(), np.zeros(0), 0)
            self._add(root, root.state, Effort(PARAMS.root_steps, PARAMS.first_length, PARAMS.root_time))

    def run(self, rounds: float) -> None:
        """After ``begin``, goes on until the gap is closed, time is up, or so many rounds are over."""
        growth = 1
        heat = 1.0
        while self._is_open() and rounds > 0:
            for _ in range(growth):
                if self._is_open() and not self._is_last_part():
                    self._branch()
            if self._is_open():
                start = self._first_plan if self.received is None else self.received
                cost_before = self.cost
                self._anneal(start, PARAMS.sweeps * growth, heat, PARAMS.annealing_time)
                heat = heat if self.cost < cost_before else min(heat + PARAMS.reheating, PARAMS.most_heat)
            growth *= PARAMS.round_growth
            rounds -= 1

    def _branch(self) -> None:
        """Replaces the node with the least bound by its two children. If it is not ready, it may get more steps."""
        node = self._queue[0]
        fractional = np.minimum(node.ordering, 1 - node.ordering) * (node.state == FREE)
        score = fractional * (fractional >= PARAMS.least_fractional) * self._setup_cost * self._earliness
        if score.any() and node.steps >= min(PARAMS.least_steps, PARAMS.node_steps):
            heapq.heappop(self._queue)
            for fixed in (OPEN, CLOSED):
                state = node.state.copy()
                state[score.argmax()] = fixed
                self._add(node, state, Effort(PARAMS.node_steps, PARAMS.node_length, PARAMS.node_time))
        elif node.steps <= PARAMS.root_steps:
            heapq.heappop(self._queue)
            steps = max(2 * node.steps, PARAMS.node_steps)
            self._add(node, node.state, Effort(steps, PARAMS.node_length, PARAMS.root_time))

    def _add(self, parent: _Node, state: Ints, effort: Effort) -> None:
        """Bounds the node with this state from its parent's multipliers, puts it in the queue, and tries its plan."""
        relaxation = self._relaxation
        relaxation.state = state
        relaxation.multipliers.restore(parent.multipliers)
        clock = self._settings.clock
        found = ascend(relaxation, parent.bound - self._constant, self._cutoff - self._constant, effort, clock)
        self.nodes += 1
        node = _Node(found.bound + self._constant, state, relaxation.multipliers.saved(), found.ordering, found.steps)
        heapq.heappush(self._queue, node)
        if node.bound < self._cutoff and not clock.expired:
            start = self._annealer.first_plan(relaxation, clock)
            self._anneal(start, PARAMS.node_sweeps, PARAMS.node_heat, PARAMS.node_time)

    def _anneal(self, start: Floats, sweeps: float, heat: float, time_fraction: float) -> None:
        self.try_plan(self._annealer.run(start, sweeps, heat, self._part(time_fraction)))

    @property
    def _cutoff(self) -> float:
        """A node with this bound is within the wanted gap of the best plan."""
        return self.cost * (1 - min(self._settings.gap, 1)) if self.cost < np.inf else np.inf

    def _is_open(self) -> bool:
        """Whether there is a gap to close, and time. It also reports the progress."""
        self._settings.report(bound=min(self.bound, self.cost))
        return self.bound < self._cutoff and not self._settings.clock.expired

    def _is_last_part(self) -> bool:
        clock = self._settings.clock
        return clock.remaining < PARAMS.last_part * clock.limit

    def _part(self, fraction: float) -> Clock:
        """A clock for this fraction of the time that is left."""
        return Clock(self._settings.clock.remaining * (1.0 if self._is_last_part() else fraction))
