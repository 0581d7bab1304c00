"""Branch-and-bound over the warehouse's set-ups, best bound first. ``Search.run`` is the place to start reading."""

import heapq
from collections.abc import Callable
from dataclasses import replace
from itertools import count

import numpy as np

from owmr.algorithms.networks import Networks
from owmr.core import Flags, Floats, Outcome, Plan, Settings
from owmr.core.result import refuted
from owmr.engines.decomposition import primal
from owmr.engines.decomposition.beam import beam_search
from owmr.engines.decomposition.branching import branch_on_first_order, branch_on_setup
from owmr.engines.decomposition.echelon import DUMMY, first_window
from owmr.engines.decomposition.fixing import fix_by_reduced_costs
from owmr.engines.decomposition.orders import Orders, Supply
from owmr.engines.decomposition.parameters import Effort, Parameters
from owmr.engines.decomposition.records import CLOSED, FREE, MINOR, OPEN
from owmr.engines.decomposition.relaxation import UPPER, Node, Relaxation
from owmr.engines.decomposition.stock import allocate_by_knapsack, allocate_by_mip
from owmr.engines.decomposition.subgradient import subgradient_steps
from owmr.engines.decomposition.throttle import Throttle
from owmr.errors import SolverError
from owmr.runtime.clock import Clock

# Completes shipments [c, t] to a plan, by adding the warehouse's orders. None if it finds none.
Complete = Callable[[Floats], Plan | None]

# A smaller relative gap than this would be lost in the rounding of the passes.
_LEAST_GAP = 1e-11


def solve_subproblem(
    networks: Networks, orders: Orders, cost_of: Callable[[Floats], float], settings: Settings
) -> tuple[Floats, float] | None:
    """For a part of a problem, which has no plan of its own: the best shipments [c, t] and a bound, or None.

    ``cost_of`` gives the cost of shipments, with that of the orders which they need.
    """
    search = _SubproblemSearch(networks, orders, cost_of, settings)
    search.run()
    return None if search.shipments is None else (search.shipments, search.proved_bound())


def single_retailer(networks: Networks, orders: Orders, complete: Complete) -> Outcome:
    """The optimum for one retailer, in O(T³). Its multipliers are the whole set-up costs, so one pass is exact."""
    relaxation = Relaxation(networks, Supply(orders), [networks.visit_cost.shape[1]])
    optimum = relaxation.evaluate()
    shipments = primal.shipments_for(relaxation, primal.chosen_orders(relaxation))
    return Outcome(None if shipments is None else complete(shipments), optimum)


def good_multipliers(networks: Networks, orders: Orders, plan_cost: float, clock: Clock) -> Floats:
    """Multipliers [s, c] that give a good bound at the root. ``plan_cost`` is the target of the subgradient steps."""
    relaxation = Relaxation(networks, Supply(orders), [networks.visit_cost.shape[1]])
    improve_multipliers(relaxation, plan_cost, Parameters.root_effort, clock)
    return relaxation.node.multiplier[UPPER][MINOR]


def improve_multipliers(relaxation: Relaxation, target: float, effort: Effort, clock: Clock) -> None:
    """Rounds of dual ascent and of subgradient steps towards the target, with no fixing."""

    def finished(bound: float) -> bool:
        return bound >= target * (1 - Settings.gap) or clock.expired

    bound = relaxation.evaluate()
    for _ in range(effort.rounds):
        if not finished(bound):
            bound = subgradient_steps(relaxation, relaxation.ascend(), target, effort.steps, finished)


class _WindowTooShort(Exception):
    """The bound relies on dummy orders. The search starts again, with its incumbent and a longer window."""


class Search:
    """One solve. If ``run`` ends for want of time or nodes, it can be given more in ``settings`` or ``most_nodes``.

    A node is dropped once it holds no plan cheaper than the incumbent, and fixing removes such plans too. So a node's
    bound speaks only of cheaper plans, and is capped at the incumbent's cost. The ``root_bound`` is the exception.

    Attributes:
        plan, cost: the incumbent, which is the best checked plan so far, and its cost.
        bound: the least bound of the nodes that wait or have been closed.
        root_bound: the best value of the dual function before anything was fixed. It holds for all plans and is never
            capped, so the incumbent can show it to be false.
    """

    most_nodes = np.inf
    # Whether the bounds hold for every plan that the search may be given. A subclass may search only some plans.
    covers_all_plans = True

    def __init__(self, networks: Networks, supply: Supply, complete: Complete, settings: Settings) -> None:
        self.networks = networks
        self.supply = supply
        self.complete = complete
        self.settings = settings
        self.windows = [first_window(each, networks.visit_cost.shape[1]) for each in supply.echelons]
        self.plan: Plan | None = None
        self.cost = np.inf
        self.bound = -np.inf
        self.root_bound = -np.inf
        self.nodes = 0
        self.leaves = 0
        self.solver: str | None = None
        self._tried_shipments: set[int] = set()
        self._beams = Throttle()
        # The nodes that wait, or None before the search has begun. A serial number breaks ties between equal bounds.
        self._queue: list[tuple[float, int, Node]] | None = None
        self._serial = count()
        self.try_plan(settings.start)

    def run(self) -> Outcome:
        while True:
            try:
                self.branch_and_bound()
            except _WindowTooShort:
                self._queue = None
                continue
            bound = self.proved_bound()
            return Outcome(self.plan, bound if np.isfinite(bound) else None, bound == np.inf, self.nodes, self.solver)

    def branch_and_bound(self) -> None:
        clock = self.settings.clock
        is_root = self._queue is None
        if self._queue is None:
            self.relaxation = Relaxation(self.networks, self.supply, self.windows, self.settings.threads, clock)
            self.try_all_orders()
            if clock.seconds > clock.limit + Parameters.late_seconds:
                return
            self.relaxation.node.bound = self.bound
            self._closed_bound = np.inf
            self._nothing_fixed = True
            self._queue = sorted((node.bound, next(self._serial), node) for node in self.first_nodes())
            self.bound = self._queue[0][0]
            is_root = len(self._queue) == 1
        self.relaxation.use_clock(clock)
        queue = self._queue
        while queue and self.nodes + self.leaves < self.most_nodes and (is_root or not self.finished(queue[0][0])):
            _, _, node = heapq.heappop(queue)
            node.step_factor = max(node.step_factor, Parameters.least_step_factor)
            self.relaxation.load(node)
            children = []
            if node.is_leaf:
                if not self.solve_leaf(node) and node.bound < self.cutoff:
                    children = [node]
                self.leaves += 1
            else:
                self.bound_node(node, is_root=is_root)
                self.nodes += 1
                is_root = False
                if not self.finished(node.bound):
                    children = self.branch(node)
            if not children and clock.expired and node.bound < self.cutoff:
                children = [node]
            for child in children:
                heapq.heappush(queue, (child.bound, next(self._serial), child))
            if not children:
                self._closed_bound = min(self._closed_bound, node.bound)
            self.bound = min(self._closed_bound, queue[0][0] if queue else np.inf)
            self.settings.report(self.cost, min(self.bound, self.cost))

    def first_nodes(self) -> list[Node]:
        """The nodes that the search begins with. Together they hold every plan."""
        return [self.relaxation.node]

    def bound_node(self, node: Node, *, is_root: bool) -> None:
        """Raises the node's bound in rounds of dual ascent, subgradient steps, heuristics and fixing."""
        relaxation = self.relaxation
        effort = self.effort(is_root=is_root)
        bound = relaxation.evaluate()
        for round_number in range(effort.rounds):
            is_first_round = is_root and round_number == 0
            bound_before = bound
            if not self.finished(bound):
                bound = relaxation.ascend()
            self._note_root_bound(bound)
            if is_first_round and bound < self.cutoff:
                # The step length depends on the incumbent, so the root needs a good one first.
                self.try_lagrangian_heuristic()
                if self.cost - bound < Parameters.early_fixing_gap * self.cost and not self.finished(bound):
                    bound = self._fix()
            if effort.steps and not self.finished(bound):
                bound = subgradient_steps(relaxation, bound, self.cost, effort.steps, self.finished)
                self._note_root_bound(bound)
            if is_first_round and not self.finished(bound):
                self._restart_if_dummies_exceed(Parameters.most_dummy_fraction)
            if not self.finished(bound):
                self.try_lagrangian_heuristic()
            if not self.finished(bound):
                self._try_narrow_beam(node)
            if not self.finished(bound):
                bound = self._fix()
            self.raise_bound(node, bound)
            if is_root:
                self.bound = node.bound
                self.settings.report(self.cost, node.bound)
            gap = self.cost - bound
            if relaxation.has_limits and relaxation.lower:
                is_settled = not is_root or node.step_factor < Parameters.settled_step_factor
                gap = min(gap, Parameters.most_gap_with_limits * abs(bound)) if is_settled else -np.inf
            if self.finished(node.bound) or bound - bound_before < effort.least_gain * gap:
                return

    def branch(self, node: Node) -> list[Node]:
        """The node's children. It has none if a beam search proves that it holds no better plan."""
        if children := branch_on_first_order(self.relaxation):
            return children
        if self._suits_beam(node):
            leaves = self._leaves_by_wide_beam(node)
            if leaves is not None:
                return leaves
            # The beam has left the labels of a forward pass, and branching needs those of a backward one.
            self.relaxation.evaluate()
        if np.any(node.state == FREE):
            return branch_on_setup(self.relaxation, self._reduced_cost, self.cost - node.bound)
        # A leaf waits for its turn in the queue, by when a better incumbent may have made it needless.
        node.is_leaf = True
        return [node]

    def solve_leaf(self, node: Node) -> bool:
        """Finds the best plan of a node whose set-ups are all fixed. Returns False if it should have another turn."""
        self._allocate_stock(node)
        return True

    def _allocate_stock(self, node: Node) -> None:
        """Without limits or a lower echelon, only the allocation of a stock can make a leaf hard."""
        relaxation = self.relaxation
        if relaxation.evaluate() == np.inf or not relaxation.price_stock():
            node.bound = max(node.bound, self.cutoff)
            return
        self.raise_bound(node, relaxation.evaluate())
        if self.finished(node.bound):
            return
        self.raise_bound(node, self.try_orders(relaxation.available, thoroughly=True))
        if not self.finished(node.bound):
            self._restart_if_dummies_exceed(0.0)
        if relaxation.upper.stock and not self.finished(node.bound):
            cutoff = self.cost
            for solution, shipments in allocate_by_mip(relaxation, cutoff, self.settings):
                self.solver = solution.solver
                node.bound = max(node.bound, cutoff if solution.infeasible else min(solution.bound, cutoff))
                self.try_shipments(shipments)
                if self.finished(node.bound):
                    return

    @property
    def is_exhausted(self) -> bool:
        """Whether every node has been closed."""
        return self._queue == []

    # Bounds

    @property
    def cutoff(self) -> float:
        """A node with this bound is within the wanted gap of the incumbent."""
        return self.cost * (1 - min(max(self.settings.gap, _LEAST_GAP), 1)) if self.cost < np.inf else np.inf

    def finished(self, bound: float) -> bool:
        """Whether work on a node with this bound should stop."""
        return bound >= self.cutoff or self.settings.clock.expired

    def raise_bound(self, node: Node, bound: float) -> None:
        node.bound = max(node.bound, min(bound, self.cost))

    def proved_bound(self) -> float:
        """The lower bound on the problem so far. Raises ``SolverError`` if the incumbent shows it to be false."""
        bound = min(self.bound, self.cost)
        if not self.covers_all_plans:
            return bound
        if reason := refuted("the decomposition", self.root_bound, self.cost):
            raise SolverError(reason)
        return max(bound, self.root_bound)

    def effort(self, *, is_root: bool) -> Effort:
        effort = Parameters.root_effort if is_root else Parameters.node_effort
        factor = Parameters.steps_factor_with_limits if self.relaxation.has_limits else 1
        return replace(effort, steps=factor * effort.steps)

    def _note_root_bound(self, bound: float) -> None:
        # The root is fixed before it branches, so this is never another node's bound.
        if self._nothing_fixed:
            self.root_bound = max(self.root_bound, bound)

    def _fix(self) -> float:
        self._nothing_fixed = False
        bound, self._reduced_cost = fix_by_reduced_costs(self.relaxation, self.cost)
        return bound

    def _restart_if_dummies_exceed(self, fraction: float) -> None:
        """Doubles the window of each echelon that draws more than this fraction of its goods from dummy orders."""
        too_short = [each > fraction for each in primal.dummy_fractions(self.relaxation)]
        if any(too_short) and not self.settings.clock.expired:
            self.windows = [2 * each if short else each for each, short in zip(self.windows, too_short, strict=True)]
            raise _WindowTooShort

    # Beam searches

    def _suits_beam(self, node: Node) -> bool:
        return self.relaxation.is_simple and bool(np.any(node.state == FREE))

    def _try_narrow_beam(self, node: Node) -> None:
        """A narrow beam as a heuristic. While it finds nothing, it runs ever less often."""
        relaxation = self.relaxation
        is_cross_dock = not np.any(relaxation.upper.last > relaxation.upper.first)
        if is_cross_dock or not self._suits_beam(node) or not self._beams.allows():
            return
        cost_before = self.cost
        width = min(self.windows[UPPER], Parameters.heuristic_width)
        beam = beam_search(relaxation, width, self.cost, self.settings.clock, dominance=True)
        if beam.choices:
            self.try_orders(beam.choices[0])
        if self.cost < cost_before:
            self._beams.reset()
        # The beam has left the labels of a forward pass, and the other steps need those of a backward one.
        relaxation.evaluate()

    def _leaves_by_wide_beam(self, node: Node) -> list[Node] | None:
        """Tries to decide all the node's set-ups at once, and raises its bound.

        Returns the leaves that may still hold a better plan, or None if the node has to be branched on after all.
        """
        relaxation = self.relaxation
        stock = relaxation.upper.stock
        # States differ only after the first order. If that is open and paths cannot mix, the stock plays no part in the
        # difference, and dominance is exact. With limits it is exact for the bound, which is all that is used then.
        first_order = np.flatnonzero(relaxation.upper.is_given & (node.state[:, 0] != CLOSED))[0]
        dominance = (
            relaxation.has_limits or stock is None or (node.state[first_order, 0] == OPEN and not stock.all_arcs)
        )
        affordable = Parameters.proof_work / (len(relaxation.period) + 1)
        width = int(np.clip(affordable, Parameters.least_proof_width, Parameters.most_proof_width))
        beam = beam_search(relaxation, width, self.cutoff, self.settings.clock, dominance=dominance)
        if beam.choices:
            self.try_orders(beam.choices[0], thoroughly=relaxation.has_limits)
        self.raise_bound(node, min(beam.overflow_bound, beam.bounds.min(initial=self.cutoff)))
        if self.finished(node.bound):
            return []
        if relaxation.has_limits or not self.finished(beam.overflow_bound):
            return None

        leaves = []
        for opened, bound in zip(beam.choices, beam.bounds, strict=True):
            if bound < self.cutoff:
                leaf = node.copy()
                leaf.state = np.where(opened, OPEN, CLOSED).astype(np.int8)
                leaf.bound = max(bound, node.bound)
                leaf.is_leaf = True
                leaves.append(leaf)
        # The rest of the node is closed here.
        self._closed_bound = min(self._closed_bound, max(node.bound, min(beam.overflow_bound, self.cutoff)))
        return leaves

    # Plans

    def try_all_orders(self) -> None:
        """Finds a first plan at once: each commodity's best if any order may be used."""
        self.try_orders(self.relaxation.available)

    def try_lagrangian_heuristic(self) -> None:
        """Tries the orders that pay at the present multipliers, after ``evaluate``."""
        self.relaxation.use_clock(self.settings.clock)
        self.try_orders(primal.chosen_orders(self.relaxation))

    def try_orders(self, opened: Flags, *, thoroughly: bool = False) -> float:
        """Tries the commodities' best shipments for the orders ``opened[s, g]``.

        ``thoroughly`` spends more time on them.

        Returns a bound on the plans that have just these orders, or minus infinity if it has none beyond the node's.
        """
        relaxation = self.relaxation
        opened = opened | (relaxation.upper.kind == DUMMY)[:, None]
        if not relaxation.upper.stock:
            self.try_shipments(primal.shipments_for(relaxation, opened))
            return -np.inf
        tolerance = (self.cost - self.cutoff) / 2 if self.cost < np.inf else 0.0
        if not thoroughly:
            tolerance = max(tolerance, Parameters.knapsack_tolerance * min(self.cost, 1e300))
        shipments, bound = allocate_by_knapsack(relaxation, opened, self.cost, tolerance)
        self.try_shipments(shipments)
        return bound

    def try_shipments(self, shipments: Floats | None) -> None:
        """Completes shipments [c, t] to a plan and tries that, unless they have been tried before."""
        if shipments is not None and (key := hash(shipments.tobytes())) not in self._tried_shipments:
            self._tried_shipments.add(key)
            self.try_plan(self.complete(shipments))

    def try_plan(self, plan: Plan | None) -> None:
        """Makes a plan the incumbent if the instance's own check finds it feasible and cheaper."""
        if plan is not None and (check := plan.instance._check(plan)).feasible and check.cost < self.cost:
            self.plan = plan
            self.cost = check.cost
            self.settings.report(self.cost)


class _SubproblemSearch(Search):
    """A search whose incumbent is ``shipments``, priced by ``cost_of``, and not a plan."""

    def __init__(
        self, networks: Networks, orders: Orders, cost_of: Callable[[Floats], float], settings: Settings
    ) -> None:
        super().__init__(networks, Supply(orders), lambda _: None, settings)
        self.cost_of = cost_of
        self.shipments: Floats | None = None

    def try_shipments(self, shipments: Floats | None) -> None:
        if shipments is not None and (cost := self.cost_of(shipments)) < self.cost:
            self.shipments = shipments
            self.cost = cost
