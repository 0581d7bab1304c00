"""The answer of ``owmr.solve``."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

from owmr.core.fields import Section
from owmr.core.instance import FORMAT, Instance, check_format
from owmr.core.plan import Plan
from owmr.core.settings import Outcome, Settings
from owmr.errors import InputError, NotApplicable, SolverError
from owmr.runtime.clock import Clock

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Status = Literal["optimal", "feasible", "infeasible", "no-plan"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A checked plan with its price, and what was proved about it."""

    status: Status
    cost: float | None
    lower_bound: float | None
    gap: float | None
    method: str
    solver: str | None
    seconds: float
    cpu_seconds: float
    nodes: int | None
    message: str
    costs: dict[str, float] = field(repr=False)
    details: dict[str, Any] = field(repr=False)
    plan: Plan | None = field(repr=False)
    instance: Instance = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The result as JSON holds it."""
        own = {key: value for key, value in vars(self).items() if key not in ("plan", "instance")}
        plan = None if self.plan is None else self.plan.to_dict()
        return {"format": FORMAT, "problem": self.instance.problem, **own, "plan": plan}

    def __str__(self) -> str:
        return self.instance._layout.describe(self)

    def _repr_html_(self) -> str:
        return self.instance._layout.html(self)

    def plot(self, *, brief: bool = False) -> "Figure":
        """Draws the plan, under its cost: see ``Plan.plot``."""
        if self.plan is None:
            raise NotApplicable(f"there is no plan to draw: the status is {self.status!r}")
        return self.plan.plot(f"{self.instance.name or self.instance.problem}: cost {self.cost:,.2f}", brief=brief)


def conclude(instance: Instance, method: str, settings: Settings, outcome: Outcome) -> Result:
    """Checks and prices a method's plan. Every result passes through here."""
    if Clock.interrupted:
        outcome = replace(outcome, message="Stopped by Ctrl-C.", details=outcome.details | {"interrupted": True})
    plans = [plan for plan in (outcome.plan, settings.start) if plan is not None]
    checked = [(instance._check(plan), plan) for plan in plans]
    if checked and not checked[0][0].feasible:
        raise SolverError(f"{method} made a plan that fails its check: {checked[0][0].violations[0]}")

    # No cost is negative, so neither is a bound.
    bound = None if outcome.bound is None or outcome.infeasible else max(0.0, float(outcome.bound))
    status: Status = "infeasible" if outcome.infeasible else "no-plan"
    plan, cost, costs, gap = None, None, {}, None
    if checked:
        check, plan = min(checked, key=lambda pair: pair[0].cost)
        status, cost, costs = "feasible", check.cost, check.costs
        if bound is not None:
            if reason := refuted(method, bound, cost):
                raise SolverError(reason)
            bound = min(bound, cost)
            gap = (cost - bound) / cost if cost - bound > 1e-12 else 0.0
            # The margin is for the rounding between a solver's objective and our price.
            if gap <= settings.gap + 1e-9:
                status = "optimal"
    return Result(
        status=status,
        cost=cost,
        lower_bound=bound,
        gap=gap,
        method=method,
        solver=outcome.solver,
        seconds=settings.clock.seconds,
        cpu_seconds=settings.clock.cpu_seconds,
        nodes=outcome.nodes,
        message=outcome.message,
        costs=costs,
        details=outcome.details,
        plan=plan,
        instance=instance,
    )


def plan_in(instance: Instance, plan: Any) -> Plan:
    """From a plan or a result, or either as a dict. Reads even a Plan again, which may be another instance's."""
    data = Section(plan.to_dict() if isinstance(plan, Plan | Result) else plan, "plan")
    if "plan" in data.data:
        check_format(data)
        if data.data["plan"] is None:
            raise InputError(f"the result holds no plan: its status is {data.data.get('status')!r}")
        data = Section(data.data["plan"], "plan")
    return instance._read_plan(data)


def refuted(method: str, bound: float | None, cost: float | None, infeasible: bool = False) -> str | None:
    """What a checked plan of that cost shows to be false in a method's answer for the same instance."""
    if cost is not None and infeasible:
        return f"{method} found the instance infeasible, but a checked plan costs {cost:.10g}"
    if cost is not None and bound is not None and bound > cost * (1 + 1e-5) + 1e-6:
        return f"{method} gave a bound of {bound:.10g} above a checked plan's cost of {cost:.10g}"
    return None
