"""What each solver is asked, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from owmr.core import Floats, Ints, Outcome, Plan
from owmr.runtime.clock import Clock


@dataclass(frozen=True)
class Request:
    clock: Clock
    gap: float = 1e-6
    seed: int = 0
    cuts: str = "all"
    presolve: bool = True
    # Off for a small model that is solved many times, where they take longer than the search.
    heuristics: bool = True
    # For a search with a good start, which has only to prove: SCIP spends little effort on each node.
    lean: bool = False
    # Columns and their values. The solver completes the rest.
    start: tuple[Ints, Floats] | None = None
    # Tightens the integrality tolerance, for when a big M has let goods through without a set-up.
    strict: bool = False
    # Is told the objective of the best solution, if there is a new one, and the bound.
    watch: Callable[[float | None, float], None] | None = None
    threads: int = 1


@dataclass
class Solution:
    values: Floats | None = None
    bound: float = -np.inf
    infeasible: bool = False
    # False where the time limit stopped the solver.
    finished: bool = False
    nodes: int = 0
    solver: str = ""
    message: str = ""

    def outcome(self, plan: Plan | None) -> Outcome:
        bound = float(self.bound) if np.isfinite(self.bound) else None
        return Outcome(plan, bound, self.infeasible, self.nodes, self.solver, self.message)
