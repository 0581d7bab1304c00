"""What a method of ours takes besides the instance, and what it returns."""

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
class Family:
    """Instances that are solved one after the other, and differ from an original only in the warehouse's fixed costs.

    Attributes:
        fixed_cost, cost: Those of the original, and the cost of a good plan for it.
        clock: The time for the whole family.
        kept: What a method keeps from one member for the next.
    """

    fixed_cost: Floats
    cost: float
    clock: Clock
    kept: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Settings:
    """The options of one solve, and the state that its steps share.

    Attributes:
        solver: One of ``SOLVERS``.
        clock: The time limit, and the time used so far.
        gap: The search may stop once (cost - lower bound) / cost is at most this.
        seed: The seed of the method's and the solver's random numbers.
        cuts: Which of its own cuts the solver may use: one of ``CUTS``.
        presolve: Whether the solver presolves. None leaves that to the formulation.
        start: A feasible plan to begin from, or None.
        progress: The best cost and bound so far, for the display.
        restricted: True while only some of the plans are searched. A bound is then not valid for the whole problem.
        threads: The most threads that a solver or a method may use.
        licence: Gurobi's environment, which is started when it is first needed.
        quantity: The size of a typical demand, by which a model is scaled for its solver.
        family: Given by ``owmr.why``, so that a method can share work between its solves. Otherwise None.

    Examples:
        >>> settings = Settings.checked("highs", time_limit=60)
        >>> settings.solver, settings.clock.limit, settings.within(5).clock.limit
        ('highs', 60.0, 5)
    """

    solver: str = "auto"
    clock: Clock = field(default_factory=Clock)
    gap: float = 1e-6
    seed: int = 0
    cuts: str = "all"
    presolve: bool | None = None
    start: Plan | None = None
    progress: Progress = field(default_factory=Progress)
    restricted: bool = False
    threads: int = 1
    licence: Licence = field(default_factory=Licence)
    quantity: float = 1.0
    family: Family | None = None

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
        """Makes settings from the arguments of ``owmr.solve``, and starts the clock.

        Args:
            solver: One of ``SOLVERS``, in any letter case.
            time_limit: The limit in seconds, or None.
            gap: The relative gap at which the search may stop.
            seed: A whole number from 0 to 2,000,000,000.
            cuts: One of ``CUTS``.
            presolve: True, False or None.
            threads: A whole number from 1 to 1,024.
            gurobi_env: A ``gurobipy.Env``, a dict of the parameters for one, or None.

        Returns:
            The settings.

        Raises:
            InputError: An argument is not valid.
        """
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
        """Sets ``quantity`` to the geometric mean of the positive demands, or to 1 if there are none.

        Args:
            demand: The instance's demand, in any shape.

        Returns:
            A copy of the settings.
        """
        positive = demand[demand > 0]
        return replace(self, quantity=float(np.exp(np.log(positive).mean())) if len(positive) else 1.0)

    def report(self, cost: float | None = None, bound: float | None = None) -> None:
        """Updates the display of progress.

        Args:
            cost: The cost of a plan that was found, if any.
            bound: A lower bound that was proved, if any. It is ignored while ``restricted``.
        """
        if cost is not None:
            self.progress.cost = min(self.progress.cost, cost)
        if bound is not None and not self.restricted:
            self.progress.bound = max(self.progress.bound, bound)

    def unseen(self, gap: float) -> "Settings":
        """Gives the settings for an auxiliary instance, whose costs and bounds must not be shown as the user's.

        Args:
            gap: The relative gap to which that instance is solved.

        Returns:
            A copy with the same clock, no starting plan, and a ``progress`` that is not displayed.
        """
        return replace(self, gap=gap, start=None, progress=Progress(), family=None)

    def within(self, seconds: float) -> "Settings":
        """Gives the settings for one step of a method.

        Args:
            seconds: The most that the step may take.

        Returns:
            A copy with a new clock, whose limit is those seconds or the time that is left, whichever is less.
        """
        return replace(self, clock=Clock(min(seconds, self.clock.remaining)))


@dataclass
class Outcome:
    """What a method returns, before ``result.conclude`` checks and prices its plan.

    Attributes:
        plan: The best plan that was found, or None.
        bound: A lower bound on the cost of every feasible plan, or None.
        infeasible: Whether the method proved that there is no plan.
        nodes: The number of branch-and-bound nodes, or None.
        solver: The solver that was used, or None.
        message: A remark for the user, such as why there is no plan.
        details: Further figures by name, for ``Result.details``.

    Examples:
        >>> outcome = Outcome(bound=120.0).of_restriction(lambda bound: 0.75 * bound)
        >>> outcome.bound, outcome.details
        (90.0, {'restricted_bound': 120.0})
    """

    plan: Plan | None = None
    bound: float | None = None
    infeasible: bool = False
    nodes: int | None = None
    solver: str | None = None
    message: str = ""
    details: dict[str, Any] = field(default_factory=dict)

    def of_restriction(self, true_bound: Callable[[float], float | None]) -> "Outcome":
        """Corrects the outcome of a method that searched only some of the plans, such as the zero-inventory ones.

        Args:
            true_bound: From a bound on those plans, it gives a bound on all plans, or None.

        Returns:
            A copy with the bound on all plans. The method's own bound becomes the detail "restricted_bound". If the
            method had no bound, the copy does not claim that the instance is infeasible.
        """
        if self.bound is None:
            return replace(self, infeasible=False)
        return replace(self, bound=true_bound(self.bound), details=self.details | {"restricted_bound": self.bound})
