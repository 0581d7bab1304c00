"""What a method is told, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from owmr.core import fields
from owmr.core.arrays import Floats
from owmr.core.plan import Plan
from owmr.runtime.clock import Clock
from owmr.runtime.licence import Licence
from owmr.runtime.progress import Progress

SOLVERS = ("auto", "gurobi", "highs", "scip")
CUTS = ("all", "none", "gomory-implied")


@dataclass(frozen=True)
class Settings:
    solver: str = "auto"
    clock: Clock = field(default_factory=Clock)
    gap: float = 1e-6
    seed: int = 0
    cuts: str = "all"
    presolve: bool | None = None
    start: Plan | None = None
    progress: Progress = field(default_factory=Progress)
    # On while only some of the plans are searched, when a bound is not the problem's.
    restricted: bool = False
    threads: int = 1
    licence: Licence = field(default_factory=Licence)
    # The size of a usual demand, by which a model is scaled for its solver.
    quantity: float = 1.0

    @classmethod
    def checked(
        cls,
        solver: Any = "auto",
        time_limit: Any = None,
        gap: Any = 1e-6,
        seed: Any = 0,
        cuts: Any = "all",
        presolve: Any = None,
        threads: Any = 1,
        gurobi_env: Any = None,
    ) -> "Settings":
        """Settings from a user's arguments. The clock starts now."""
        return cls(
            solver=fields.choice(solver.lower() if isinstance(solver, str) else solver, "", "solver", SOLVERS),
            clock=Clock(None if time_limit is None else fields.number(time_limit, "time_limit", positive=True)),
            gap=fields.number(gap, "gap"),
            seed=fields.whole_number(seed, "seed", most=2_000_000_000),
            cuts=fields.choice(cuts, "cuts", "setting", CUTS),
            presolve=None if presolve is None else fields.flag(presolve, "presolve"),
            threads=fields.whole_number(threads, "threads", least=1, most=1024),
            licence=Licence(gurobi_env),
        )

    def for_demand(self, demand: Floats) -> "Settings":
        positive = demand[demand > 0]
        return replace(self, quantity=float(np.exp(np.log(positive).mean())) if len(positive) else 1.0)

    def report(self, cost: float | None = None, bound: float | None = None) -> None:
        """Tells whoever is watching of a plan's cost, or of a bound."""
        if cost is not None:
            self.progress.cost = min(self.progress.cost, cost)
        if bound is not None and not self.restricted:
            self.progress.bound = max(self.progress.bound, bound)

    def unseen(self, gap: float) -> "Settings":
        """For a solve of another instance than the user's."""
        return replace(self, gap=gap, start=None, progress=Progress())

    def within(self, seconds: float) -> "Settings":
        """The settings of one step, which may take that much of the time that is left."""
        return replace(self, clock=Clock(min(seconds, self.clock.remaining)))


@dataclass
class Outcome:
    """A method's answer, before its plan is checked and priced. ``bound`` holds for the problem itself."""

    plan: Plan | None = None
    bound: float | None = None
    infeasible: bool = False
    nodes: int | None = None
    solver: str | None = None
    message: str = ""
    details: dict[str, Any] = field(default_factory=dict)

    def of_restriction(self, true_bound: Callable[[float], float | None]) -> "Outcome":
        """For a method that searched only some of the plans: its bound is set aside, and what it implies is kept."""
        if self.bound is None:
            return replace(self, infeasible=False)
        return replace(self, bound=true_bound(self.bound), details=self.details | {"restricted_bound": self.bound})
