"""How two results differ."""

import html
from dataclasses import dataclass

import numpy as np
import pandas as pd

from owmr.core import Result
from owmr.core.tables import MOST_SHOWN, abreast, cell_text, without_mathematics
from owmr.errors import InputError, NotApplicable

# Two costs or quantities count as equal if they differ by less than this share, or by less than this amount.
SAME = 1e-6


@dataclass(frozen=True, eq=False)
class Difference:
    """What ``owmr.difference`` returns. It shows itself in a notebook, and with ``print``.

    Attributes:
        costs: A row for each kind of cost and one for the total, with the columns before, after and change.
        deliveries: A row for each order or delivery whose quantity changed, with the same columns. With constant demand
            it has the intervals that changed.
        verdict: Says which optimum is the lower, or that the gaps are too wide to tell.
    """

    costs: pd.DataFrame
    deliveries: pd.DataFrame
    verdict: str

    def __repr__(self) -> str:
        moved = self.deliveries.to_string(index=False, max_rows=MOST_SHOWN) if len(self.deliveries) else ""
        costs = self.costs.to_string(float_format="{:,.2f}".format)
        return f"{self.verdict}\n\n{costs}\n\n{self._count()}\n{moved}".rstrip()

    def _repr_html_(self) -> str:
        return self._html(MOST_SHOWN)

    def _html(self, most_rows: int) -> str:
        moved = (
            self.deliveries.to_html(index=False, max_rows=most_rows, float_format=cell_text)
            if len(self.deliveries)
            else ""
        )
        paid = self.costs[self.costs.any(axis="columns")].rename(lambda kind: kind.replace("_", " "))
        costs = paid.to_html(float_format="{:,.2f}".format)
        tables = abreast([costs, f"<p>{self._count()}</p>{moved}"])
        return without_mathematics(f"<p>{html.escape(self.verdict)}</p>{tables}")

    def _count(self) -> str:
        return f"Changes in the orders and deliveries: {len(self.deliveries):,}"


def difference(before: Result, after: Result) -> Difference:
    """Compares two results: the change in each kind of cost, and the deliveries that moved.

    The instances may differ. Facilities, items and periods are matched by name, and one that an instance lacks
    receives nothing there.

    Args:
        before: A result of ``solve``.
        after: Another, such as that of an edited instance.

    Returns:
        An object with the DataFrames ``costs`` and ``deliveries``, and with a ``verdict``. That says which optimum is
        the lower, as far as the two lower bounds prove it.

    Raises:
        InputError: An argument is not a result, or only one of the two has items or periods.
        NotApplicable: A result has no plan.

    Examples:
        >>> import owmr
        >>> instance = owmr.from_dict({"warehouse": {"fixed_cost": 60}, "retailers": [{"demand": [10, 20]}]})
        >>> dearer = instance.edit("fixed_cost", 80, facility="warehouse")
        >>> owmr.difference(owmr.solve(instance), owmr.solve(dearer)).verdict
        'The optimal cost rises by 20.00.'
    """
    results = {"before": planned(before, "before"), "after": planned(after, "after")}
    costs = _side_by_side({name: pd.Series(each.costs | {"total": each.cost}) for name, each in results.items()})
    quantities = {name: _quantities(each) for name, each in results.items()}
    if quantities["before"].index.names != quantities["after"].index.names:
        keys = [" and ".join(each.index.names) for each in quantities.values()]
        raise InputError(f"the plans cannot be compared: the first is by {keys[0]}, and the second by {keys[1]}")
    both = _side_by_side(quantities)
    moved = both[~np.isclose(both.before, both.after, rtol=SAME, atol=SAME)]
    kinds = [*costs.index.drop("total"), "total"]
    return Difference(costs.loc[kinds], moved.reset_index(), _verdict(before, after))


def planned(result: object, argument: str) -> Result:
    """The argument, if it is a result with a plan."""
    if not isinstance(result, Result):
        raise InputError(f"{argument}: expected a result of owmr.solve, found {type(result).__name__}")
    if result.plan is None:
        raise NotApplicable(
            f"{argument}: there is no plan, since the status is {result.status!r}. {result.message}".strip()
        )
    return result


def _quantities(result: Result) -> pd.Series:
    assert result.plan is not None
    frame = result.plan.to_frame()
    keys = [key for key in ("facility", "item", "period") if key in frame]
    return frame.set_index(keys)["received" if "received" in frame else "interval"]


def _side_by_side(columns: dict[str, pd.Series]) -> pd.DataFrame:
    table = pd.concat(columns, axis="columns", sort=False).fillna(0.0)
    return table.assign(change=table.after - table.before)


def _verdict(before: Result, after: Result) -> str:
    """Each optimum lies between its result's lower bound and its cost, which gives a range for the change."""
    assert before.cost is not None
    assert after.cost is not None
    least = (after.lower_bound or 0.0) - before.cost
    most = after.cost - (before.lower_bound or 0.0)
    # Each of two proofs may leave a gap of this size.
    tolerance = 2 * SAME * max(before.cost, after.cost)
    if max(-least, most) <= tolerance:
        return "The optimal cost stays the same."
    if least > 0 or most < 0:
        low, high = sorted((abs(least), abs(most)))
        amount = f"{abs(after.cost - before.cost):,.2f}" if high - low <= tolerance else f"{low:,.2f} to {high:,.2f}"
        return f"The optimal cost {'rises' if least > 0 else 'falls'} by {amount}."
    span = f"the change lies between {least:+,.2f} and {most:+,.2f}"
    return f"The gaps are too wide to tell which optimum is cheaper: {span}."
