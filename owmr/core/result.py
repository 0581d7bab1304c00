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
    """What ``owmr.solve`` returns: a checked plan, its cost, and what was proved about it. ``print`` gives a summary.

    Attributes:
        status: "optimal" if the plan is proved to be within the requested gap, "feasible" for any other plan,
            "infeasible" if it is proved that there is no plan, and "no-plan" if none was found.
        cost: The plan's cost as ``owmr.check`` computes it, or None without a plan.
        lower_bound: A bound on the cost of every feasible plan, or None if the method proves none.
        gap: (cost - lower_bound) / cost, or None if either is missing.
        method: The method's name.
        solver: "gurobi", "highs" or "scip", or None if the method needed no solver.
        seconds: The wall time, with building the model and without compiling owmr's inner loops.
        cpu_seconds: The CPU time of the same work.
        nodes: The number of branch-and-bound nodes, or None if the method counts none.
        message: A remark on the solve, such as why there is no plan. It may be empty.
        costs: The cost of each kind, such as "warehouse_fixed". It is empty without a plan.
        details: Further figures, which depend on the method. After Ctrl-C, "interrupted" is True.
        plan: The plan, or None.
        instance: The instance that was solved.

    Examples:
        >>> import owmr
        >>> result = owmr.solve(owmr.example("lot-sizing"), "decentralized")
        >>> result.status, result.lower_bound, result.cost == sum(result.costs.values())
        ('feasible', None, True)
    """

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
        """Gives the result in the layout of the JSON files.

        Returns:
            The attributes by name, with the plan as a dict. In place of the instance it has the name of the "problem",
            and it has the number of the "format".

        Examples:
            >>> import owmr
            >>> data = owmr.solve(owmr.example("lot-sizing"), "decentralized").to_dict()
            >>> data["problem"], data["status"], list(data["plan"])
            ('lot-sizing', 'feasible', ['orders', 'shipments'])
        """
        own = {key: value for key, value in vars(self).items() if key not in ("plan", "instance")}
        plan = None if self.plan is None else self.plan.to_dict()
        return {"format": FORMAT, "problem": self.instance.problem, **own, "plan": plan}

    def __str__(self) -> str:
        return self.instance._layout.describe(self)

    def _repr_html_(self) -> str:
        return self.instance._layout.html(self)

    def plot(self, *, brief: bool = False, facility: Any = None, item: Any = None, period: Any = None) -> "Figure":
        """Draws the plan, with the instance's name and the cost as its title.

        Of a large plan it draws an overview, or the part that is named.

        Args:
            brief: Whether to draw only the problem's own part, such as trucks, tariffs or routes, if it has one.
            facility: The facilities to draw: a name or a list of names; or "warehouse", "depots" or "retailers".
            item: The items to draw: a name or a list of names.
            period: The periods to draw: a label, a number from 1, or a list or range of those.

        Returns:
            A matplotlib figure, which shows itself in a notebook. No window opens: save it with its ``savefig``.

        Raises:
            InputError: A name is unknown. The message gives the nearest ones.
            NotApplicable: The result has no plan.

        Examples:
            >>> import owmr
            >>> data = {"name": "one shop", "warehouse": {"fixed_cost": 60}, "retailers": [{"demand": [10, 20]}]}
            >>> owmr.solve(owmr.from_dict(data), "decentralized").plot().get_suptitle()
            'one shop: cost 60.00'
        """
        if self.plan is None:
            raise NotApplicable(f"there is no plan to draw: the status is {self.status!r}")
        title = f"{self.instance.name or self.instance.problem}: cost {self.cost:,.2f}"
        return self.plan.plot(title, brief=brief, facility=facility, item=item, period=period)


def conclude(instance: Instance, method: str, settings: Settings, outcome: Outcome) -> Result:
    """Turns a method's outcome into a result. Every result passes through here.

    The plan is checked and priced, and ``settings.start`` takes its place if that is cheaper.

    Raises:
        SolverError: The plan breaks a rule, or the bound is above the cost of the plan.
    """
    if settings.clock.is_stopped:
        message = "Stopped by Ctrl-C." if Clock.interrupted else "Stopped."
        outcome = replace(outcome, message=message, details=outcome.details | {"interrupted": True})
    plans = [plan for plan in (outcome.plan, settings.start) if plan is not None]
    checked = [(instance._check(plan), plan) for plan in plans]
    if checked and not checked[0][0].feasible:
        raise SolverError(f"{method} made a plan that fails its check: {checked[0][0].violations[0]}")

    # No cost is negative, so neither is a bound.
    bound = None if outcome.bound is None or outcome.infeasible else max(0.0, float(outcome.bound))
    status: Status = "infeasible" if outcome.infeasible else "no-plan"
    plan = None
    cost = None
    costs = {}
    gap = None
    if checked:
        check, plan = min(checked, key=lambda pair: pair[0].cost)
        status = "feasible"
        cost = check.cost
        costs = check.costs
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
    """Reads a plan for the instance from a plan or a result, or from either as a dict.

    A ``Plan`` is read again too, since it may have been made for another instance.
    """
    if isinstance(plan, Result):
        plan = plan.plan or plan.to_dict()
    data = Section(plan._data() if isinstance(plan, Plan) else plan, "plan")
    if "plan" in data.data:
        check_format(data)
        if data.data["plan"] is None:
            raise InputError(f"the result holds no plan: its status is {data.data.get('status')!r}")
        data = Section(data.data["plan"], "plan")
    return instance._read_plan(data)


def refuted(method: str, bound: float | None, cost: float | None, infeasible: bool = False) -> str | None:
    """Says how a checked plan of this cost contradicts a method's bound or its claim of infeasibility, if it does."""
    if cost is not None and infeasible:
        return f"{method} found the instance infeasible, but a checked plan costs {cost:.10g}"
    if cost is not None and bound is not None and bound > cost * (1 + 1e-5) + 1e-6:
        return f"{method} gave a bound of {bound:.10g} above a checked plan's cost of {cost:.10g}"
    return None
