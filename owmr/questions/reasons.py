"""What the opposite decision at the warehouse would cost, period by period.

Each answer comes from solving the same problem with other costs, so every problem's own method serves as it is.
"""

import base64
import math
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from owmr import api
from owmr.core import Result, editing, fields
from owmr.core.names import Part
from owmr.core.tables import MOST_SHOWN, without_mathematics
from owmr.errors import NotApplicable
from owmr.questions.differences import planned
from owmr.runtime.clock import Clock
from owmr.runtime.progress import QUIET_SECONDS, is_interactive

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PROBLEMS = ("lot-sizing", "multi-item", "three-level", "order-up-to", "fleet", "production-routing")
# An unproved period is solved again only if it can have this many times as long as it had.
RETRY_FACTOR = 2
# The penalty for an order, as a multiple of a plan's cost. Any multiple above 1 makes that plan the cheaper.
PENALTY_FACTOR = 2
# A solve needs a positive time limit.
LEAST_SECONDS = 0.001


class Reasons(pd.DataFrame):
    """The table of ``owmr.why``. In a notebook it shows its picture too."""

    def figure(self) -> "Figure":
        """A bar for each period, as high as its extra cost."""
        from owmr.plots.reasons import draw_reasons

        return draw_reasons(self)

    def _repr_html_(self) -> str:
        table = without_mathematics(self.to_html(index=False, max_rows=MOST_SHOWN, float_format="{:,.2f}".format))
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
    ordered = _ordered(result.plan)
    costs = np.full(instance.periods, np.nan)
    proved = np.zeros(instance.periods, bool)
    allowed = np.zeros(instance.periods)
    is_shown = is_interactive() if progress is None else progress
    bar = tqdm(
        total=instance.periods, desc="proved", unit="period", delay=QUIET_SECONDS, leave=False, disable=not is_shown
    )
    with bar, suppress(KeyboardInterrupt):
        # The periods share the time equally. What the quick ones leave goes to a second round for the others.
        for _ in range(2):
            waiting = np.flatnonzero(~proved).tolist()
            for done, t in enumerate(waiting):
                share = clock.remaining / (len(waiting) - done)
                if share > RETRY_FACTOR * allowed[t]:
                    allowed[t] = share
                    opposite = _without_order if ordered[t] else _with_fixed_cost_paid
                    cost, proved[t] = opposite(result, t, Clock(share), solver)
                    costs[t] = np.fmin(costs[t], cost)
                    bar.update(int(proved[t]))
    periods = list(instance.period_labels or range(1, instance.periods + 1))
    return Reasons({"period": periods, "ordered": ordered, "extra_cost": costs - result.cost, "proved": proved})


def _ordered(plan: Any) -> np.ndarray:
    """Whether the warehouse receives anything, in each period."""
    ledger = plan._ledger()
    return (ledger.received[ledger.facility == 0] > 0).any(axis=0)


def _with_fixed_cost(instance: Any, t: int, cost: float) -> Any:
    return instance.edit("fixed_cost", cost, facility=instance.names[0], period=t + 1)


def _solved(instance: Any, clock: Clock, solver: str, start: Any = None) -> Result:
    limit = None if clock.limit == math.inf else max(clock.remaining, LEAST_SECONDS)
    result = api.solve(instance, solver=solver, time_limit=limit, start=start, progress=False)
    if result.details.get("interrupted"):
        raise KeyboardInterrupt
    return result


def _with_fixed_cost_paid(result: Result, t: int, clock: Clock, solver: str) -> tuple[float, bool]:
    """The best cost found if period t's fixed cost is paid in any case, and whether it is proved."""
    instance: Any = result.instance
    free = _solved(_with_fixed_cost(instance, t, 0), clock, solver, start=result.plan)
    return free.cost + instance.fixed_cost[0, t], free.status == "optimal"


def _without_order(result: Result, t: int, clock: Clock, solver: str) -> tuple[float, bool]:
    """The best cost found with no order in period t, and whether it is proved.

    If the optimum under a penalty for that order avoids it, it is the best plan that does. If it does not, either no
    plan can, or the penalty was too low. Solving with the penalty as the only cost decides which.
    """
    instance: Any = result.instance
    assert result.cost is not None
    found = _solved(_with_fixed_cost(instance, t, PENALTY_FACTOR * result.cost or 1), clock, solver)
    if found.status == "optimal" and _ordered(found.plan)[t]:
        found = _solved(_with_fixed_cost(_without_costs(instance), t, 1), clock, solver)
        if found.status == "optimal" and found.cost == 1 and _ordered(found.plan)[t]:
            return math.inf, True
        if found.plan is not None and not _ordered(found.plan)[t]:
            penalty = PENALTY_FACTOR * api.check(instance, found.plan).cost or 1
            found = _solved(_with_fixed_cost(instance, t, penalty), clock, solver, start=found.plan)
    if found.plan is None or _ordered(found.plan)[t]:
        return math.nan, False
    return api.check(instance, found.plan).cost, found.status == "optimal"


def _without_costs(instance: Any) -> Any:
    return instance._edited(
        (target, editing.multiplying(0), Part())
        for name, target in editing.targets_of(instance).items()
        if name.endswith(("_cost", "distances")) and target.applies_to(instance)
    )
