"""Solving a family of instances that differ only in the warehouse's set-up costs, as ``owmr.why`` does.

Most of a search goes into the multipliers: those of the root and, with an initial stock, those for each period in which
the first order may come. Changing one set-up cost changes them little. So they are found once, for the family's
original costs, and each member begins with them. Any multipliers give a true bound, so this affects only the time.
"""

from dataclasses import replace

import numpy as np

from owmr.algorithms.networks import Networks
from owmr.core import Outcome, Settings
from owmr.core.settings import Family
from owmr.engines.decomposition.branching import branch_on_first_order
from owmr.engines.decomposition.orders import Orders, Supply
from owmr.engines.decomposition.parameters import Effort, Parameters
from owmr.engines.decomposition.records import CLOSED
from owmr.engines.decomposition.relaxation import Node, Relaxation
from owmr.engines.decomposition.search import Complete, Search, improve_multipliers
from owmr.runtime.clock import Clock


def decompose(networks: Networks, orders: Orders, complete: Complete, settings: Settings) -> Outcome:
    """The best plan, with a bound within the gap unless time runs out. Every commodity must have a path."""
    if settings.family is None:
        return Search(networks, Supply(orders), complete, settings).run()
    return _WarmSearch(networks, Supply(orders), complete, settings, settings.family).run()


class _WarmSearch(Search):
    """Begins with a node for each possible first order, and with the family's multipliers for it."""

    def __init__(
        self, networks: Networks, supply: Supply, complete: Complete, settings: Settings, family: Family
    ) -> None:
        super().__init__(networks, supply, complete, settings)
        self._family = family
        self.windows = family.kept.get("windows", self.windows)
        self._warm: list[Node] = []

    def first_nodes(self) -> list[Node]:
        kept = self._family.kept
        if kept.get("windows") != self.windows:
            kept.update(windows=self.windows, solved=self._solved_nodes())
        self._nothing_fixed = False
        self._warm = _by_first_order(self.relaxation)
        for node in self._warm:
            known = kept["solved"].get(_first_order(self.relaxation, node), node)
            node.multiplier = [each.copy() for each in known.multiplier]
            node.prices = known.prices.copy()
            self.relaxation.load(node)
            node.bound = max(node.bound, self.relaxation.evaluate())
        return list(self._warm)

    def effort(self, *, is_root: bool) -> Effort:
        is_warm = any(node is self.relaxation.node for node in self._warm)
        return Parameters.warm_effort if is_warm else super().effort(is_root=False)

    def _solved_nodes(self) -> dict[int, Node]:
        """By first order, a node with good multipliers for the original costs. Nothing else is fixed in it."""
        family = self._family
        clock = Clock(Parameters.family_time * family.clock.remaining)
        supply = Supply(replace(self.supply.warehouse, fixed_cost=family.fixed_cost))
        relaxation = Relaxation(self.networks, supply, self.windows, self.settings.threads)
        improve_multipliers(relaxation, family.cost, Parameters.root_effort, clock)
        nodes = _by_first_order(relaxation)
        for node in nodes if len(nodes) > 1 else ():
            node.step_factor = Parameters.first_step_factor
            relaxation.load(node)
            if not clock.expired and relaxation.evaluate() < np.inf:
                target = max(family.cost, relaxation.ascend()) * (1 + Parameters.family_target_gap)
                improve_multipliers(relaxation, target, Parameters.family_effort, clock)
        return {_first_order(relaxation, node): node for node in nodes}


def _by_first_order(relaxation: Relaxation) -> list[Node]:
    """Branches on the loaded node until the first order is decided in each part, if it has to be decided."""
    waiting = [relaxation.node]
    decided = []
    while waiting:
        relaxation.load(node := waiting.pop())
        if children := branch_on_first_order(relaxation):
            waiting += children
        else:
            decided.append(node)
    return decided


def _first_order(relaxation: Relaxation, node: Node) -> int:
    return int(np.argmax(relaxation.upper.is_given & (node.state[:, 0] != CLOSED)))
