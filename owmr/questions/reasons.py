"""What the opposite decision at the warehouse would cost, period by period.

Each answer comes from solving the same problem with other costs, so every problem's own method serves as it is. The
solves share their plans, and the decomposition also shares its multipliers between them.
"""

import base64
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from owmr import api
from owmr.core import Result, editing, fields
from owmr.core.result import conclude, plan_in
from owmr.core.settings import Family, Settings
from owmr.core.tables import MOST_SHOWN, folded, without_mathematics
from owmr.errors import NotApplicable
from owmr.questions.differences import planned
from owmr.runtime.clock import Clock
from owmr.runtime.progress import QUIET_SECONDS, interruptible, is_interactive

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PROBLEMS = ("lot-sizing", "multi-item", "three-level", "order-up-to", "fleet", "production-routing")
# An unproved period is solved again only if it can have this many times as long as it had.
RETRY_FACTOR = 2
# The penalty for an order, as a multiple of a plan's cost. Any multiple above 1 makes that plan the cheaper.
PENALTY_FACTOR = 2


class Reasons(pd.DataFrame):
    """The table of ``owmr.why``. In a notebook it shows its picture too."""

    def figure(self) -> "Figure":
        """A bar for each period, as high as its extra cost."""
        from owmr.plots.reasons import draw_reasons

        return draw_reasons(self)

    def _repr_html_(self) -> str:
        table = self.to_html(index=False, float_format="{:,.2f}".format)
        table = without_mathematics(table if len(self) <= MOST_SHOWN else folded(f"{len(self):,} periods", table))
        with suppress(KeyError):  # A user may have taken a column away.
            image = base64.b64encode(self.figure()._repr_png_()).decode()  # type: ignore[attr-defined]
            return f'<img alt="The extra cost in each period" src="data:image/png;base64,{image}">{table}'
        return table


def why(
    result: Result, time_limit: float | None = 60, *, solver: str = "auto", progress: bool | None = None
) -> Reasons:
    """For each period, computes what the best plan with the opposite decision at the warehouse costs.

    The opposite of an order is none. The opposite of none is that the period's fixed cost is paid, whether or not
    goods come. Ctrl-C ends it with the answers so far.

    Args:
        result: A result for lot-sizing, order-up-to, fleet or production-routing.
        time_limit: The limit in seconds for all periods together. None means no limit.
        solver: "auto", "gurobi", "highs" or "scip", as for ``solve``.
        progress: Whether a long run shows its progress. With None it does at a terminal and in a notebook.

    Returns:
        A DataFrame with the columns period, ordered, extra_cost and proved, whose ``figure()`` draws it. The extra cost
        is what that plan costs beyond the result, so it can be negative if the result is not optimal. It is infinite
        where there is no such plan. Where it is not proved it is that of the best plan found, or NaN if none was found.

    Raises:
        InputError: An argument is not valid.
        NotApplicable: The result has no plan, or is for another problem.

    Examples:
        >>> import owmr
        >>> shop = {"demand": [10, 20], "holding_cost": 2}
        >>> data = {"warehouse": {"fixed_cost": 60, "holding_cost": 1}, "retailers": [shop]}
        >>> owmr.why(owmr.solve(owmr.from_dict(data)))
           period  ordered  extra_cost  proved
        0       1     True         inf    True
        1       2    False        40.0    True
    """
    instance: Any = planned(result, "result").instance
    if instance.problem not in PROBLEMS:
        raise NotApplicable(f"why takes {', '.join(PROBLEMS)}, but this result is for {instance.problem}")
    clock = Clock(None if time_limit is None else fields.number(time_limit, "time_limit"))
    opposites = _Opposites(result, clock, solver)
    proved = np.zeros(instance.periods, bool)
    allowed = np.zeros(instance.periods)
    is_shown = is_interactive() if progress is None else progress
    bar = tqdm(
        total=instance.periods, desc="proved", unit="period", delay=QUIET_SECONDS, leave=False, disable=not is_shown
    )
    with bar, opposites.settings.licence, suppress(KeyboardInterrupt), interruptible():
        # The periods share the time equally. What the quick ones leave goes to a second round for the others.
        for _ in range(2):
            # The best plans with a further order are good starts for dropping one, so those periods come first.
            waiting = sorted(np.flatnonzero(~proved).tolist(), key=lambda t: opposites.ordered[t])
            for done, t in enumerate(waiting):
                share = clock.remaining / (len(waiting) - done)
                if share > RETRY_FACTOR * allowed[t]:
                    allowed[t] = share
                    proved[t] = opposites.solve(t, Clock(share))
                    bar.update(int(proved[t]))
    periods = list(instance.period_labels or range(1, instance.periods + 1))
    extra = np.where(proved | np.isfinite(opposites.costs), opposites.costs - result.cost, np.nan)
    return Reasons({"period": periods, "ordered": opposites.ordered, "extra_cost": extra, "proved": proved})


def _ordered(plan: Any) -> np.ndarray:
    """Whether the warehouse receives anything, in each period."""
    ledger = plan._ledger()
    return (ledger.received[ledger.facility == 0] > 0).any(axis=0)


class _Opposites:
    """The best plans found with the opposite decision in each period. A plan that is found serves every period it can.

    Attributes:
        ordered: By period, whether the result has an order.
        costs: By period, the cost of the best such plan. It is infinite while there is none.
    """

    def __init__(self, result: Result, clock: Clock, solver: str) -> None:
        assert result.cost is not None
        instance: Any = result.instance
        self._instance = instance
        self._family = Family(instance.fixed_cost[0], result.cost, clock)
        self.settings = Settings.checked(solver).for_demand(self._instance._demands())
        self.ordered = _ordered(result.plan)
        self.costs = np.full(len(self.ordered), np.inf)
        self._plans: list[Any] = [None if each else result.plan for each in self.ordered]

    def solve(self, t: int, clock: Clock) -> bool:
        """Looks for the best plan for period t, and returns whether its cost is proved."""
        if not self.ordered[t]:
            return self._with_fixed_cost(t, 0, clock).status == "optimal"
        # A penalty takes the place of a ban. An optimum that avoids the order is the best plan that does.
        found = self._with_penalty(t, clock)
        if found.status != "optimal" or not _ordered(found.plan)[t]:
            return found.status == "optimal"
        # Either no plan can avoid it, or the penalty was too low. With the penalty as the only cost, it shows which.
        free = _without_costs(self._instance).edit("fixed_cost", 1, facility=self._instance.names[0], period=t + 1)
        found = self._solved(free, replace(self.settings, clock=clock))
        if self._plans[t] is None:
            return found.status == "optimal" and found.cost == 1
        return self._with_penalty(t, clock).status == "optimal"

    def _with_penalty(self, t: int, clock: Clock) -> Result:
        known_cost = self._family.cost if self._plans[t] is None else self.costs[t]
        return self._with_fixed_cost(t, PENALTY_FACTOR * known_cost or 1, clock)

    def _with_fixed_cost(self, t: int, cost: float, clock: Clock) -> Result:
        edited = self._instance.edit("fixed_cost", cost, facility=self._instance.names[0], period=t + 1)
        start = None if self._plans[t] is None else plan_in(edited, self._plans[t])
        return self._solved(edited, replace(self.settings, clock=clock, start=start, family=self._family))

    def _solved(self, edited: Any, settings: Settings) -> Result:
        outcome = api._problem_of(edited).method("auto").solve(edited, settings)
        result = conclude(edited, "auto", settings, outcome)
        if result.plan is not None:
            self._offer(plan_in(self._instance, result.plan))
        return result

    def _offer(self, plan: Any) -> None:
        has_order = _ordered(plan)
        if_none = np.where(self.ordered, 0.0, self._family.fixed_cost)
        if_order = np.where(self.ordered, np.inf, 0.0)
        costs = self._instance._check(plan).cost + np.where(has_order, if_order, if_none)
        for t in np.flatnonzero(costs < self.costs):
            self.costs[t] = costs[t]
            self._plans[t] = plan


def _without_costs(instance: Any) -> Any:
    return instance._edited(
        {"field": name, "times": 0}
        for name, target in editing.targets_of(instance).items()
        if name.endswith(("_cost", "distances")) and target.applies_to(instance)
    )
