"""Steps that several study notebooks take with their runs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

# The widest gap that a stopped run left.
LEFT = "%Left"


def percent_above(value: pd.Series, base: pd.Series) -> pd.Series:
    """Computes by how many percent each value is above its base.

    Args:
        value: The values, such as costs.
        base: What each is compared with, such as the optimum. The two are paired by index.

    Returns:
        100 (value - base) / base. It is exactly 0 where the two are equal, or differ only by rounding.

    Examples:
        >>> import pandas as pd
        >>> from owmr.experiments import percent_above
        >>> percent_above(pd.Series([110, 0.1 + 0.2]), pd.Series([100, 0.3])).tolist()
        [10.0, 0.0]
    """
    excess = 100 * (value - base) / base
    return excess.mask((excess.abs() < 1e-7) | (value - base == 0), 0.0)


def shifted_geometric_mean(values: pd.Series, shift: float) -> float:
    """Computes the shifted geometric mean, the usual average of solution times.

    Args:
        values: The values. Missing ones are left out.
        shift: What is added to each value, and taken off the mean. It keeps the smallest values from ruling the mean.

    Returns:
        exp(mean(log(values + shift))) - shift.

    Examples:
        >>> import pandas as pd
        >>> from owmr.experiments import shifted_geometric_mean
        >>> round(shifted_geometric_mean(pd.Series([0, 99]), shift=1), 6)
        9.0
    """
    return float(np.exp(np.log(values.astype(float) + shift).mean()) - shift)


@dataclass(frozen=True)
class AtLeast:
    """A cell of a table: a mean over runs of which the time limit stopped some, so that the true mean is no less.

    Attributes:
        value: The mean, with each stopped run as it stood at the limit.

    Examples:
        >>> from owmr.experiments import AtLeast
        >>> f"{AtLeast(12.345):.1f}"
        '≥12.3'
    """

    value: float

    def __format__(self, decimals: str) -> str:
        return f"≥{self.value:{decimals or '.8g'}}"

    def __str__(self) -> str:
        return format(self)


@dataclass(frozen=True)
class Tally:
    """A cell of a table: a count of runs, out of a total.

    Attributes:
        count: The number of runs that are counted, such as the unsolved ones.
        total: The number of all runs.
        published_total: The total that the paper's own count is out of, or 0 if none is to be shown.

    Examples:
        >>> from owmr.experiments import Tally
        >>> print(Tally(2, 3))
        2 of 3
    """

    count: int
    total: int
    published_total: int = 0

    def __str__(self) -> str:
        return f"{self.count} of {self.total}"


def less_start(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs, with each search's CPU time less that of its starting heuristic, as Solyalı (2008) counts it.

    If no run had a start, or no heuristic found a plan, the column for its time is missing.
    """
    start = runs.reindex(columns=["start_seconds"]).start_seconds.fillna(0)
    return runs.assign(cpu_seconds=(runs.cpu_seconds - start).clip(lower=0))


def effort(
    runs: pd.DataFrame, by: Any, name: str = "{}", *, seconds: str = "cpu_seconds", published: int = 0
) -> pd.DataFrame:
    """Sums up the time and the nodes that each group of runs took.

    Args:
        runs: Runs, as ``Study.run`` returns them.
        by: The column or columns to group by, as for ``DataFrame.groupby``.
        name: A pattern for the headings. "{} SES" gives "Seconds SES", "Nodes SES" and so on.
        seconds: The column that has the times.
        published: The number of runs in one of the paper's groups, for ``Tally.published_total``.

    Returns:
        A row for each group. "Seconds" and "Nodes" are means, and are ``AtLeast`` if the limit stopped a run.
        "Unsolved" is a ``Tally`` of the stopped runs. "%Left" is the widest gap that one of them left, in percent,
        with 100 for a run that has no gap.

    Examples:
        >>> import pandas as pd
        >>> from owmr.experiments import effort
        >>> runs = pd.DataFrame(
        ...     {"N": 50, "cpu_seconds": [2, 60], "nodes": [1, 9], "gap": [0, 0.25], "hit_limit": [False, True]}
        ... )
        >>> print(effort(runs, "N").loc[50].astype(str).to_dict())
        {'Seconds': '≥31', 'Nodes': '≥5', 'Unsolved': '1 of 2', '%Left': '25.0'}
    """

    def of(group: pd.DataFrame) -> pd.Series:
        stopped = group[group.hit_limit.astype(bool)]
        means = {"Seconds": group[seconds].mean(), "Nodes": group.nodes.mean()}
        cells = {key: AtLeast(mean) if len(stopped) and pd.notna(mean) else mean for key, mean in means.items()}
        left = 100 * stopped.gap.fillna(1).max()
        return pd.Series(cells | {"Unsolved": Tally(len(stopped), len(group), published), LEFT: left}, dtype=object)

    groups = runs.groupby(by, sort=False)
    rows = pd.DataFrame([of(group) for _, group in groups], groups.size().index)
    return rows.infer_objects().rename(columns=name.format)


def with_average(table: pd.DataFrame, skip: Sequence[str] = (), label: tuple[str, ...] | None = None) -> pd.DataFrame:
    """Adds a row of averages below a table.

    A column with a missing value gets no average. Cells of ``Tally`` are added up, and "%Left" gets its largest value.

    Args:
        table: The table. Each level of its index must have a name.
        skip: The columns that get no average.
        label: The new row's label, with an entry for each level of the index. By default it is "Average".

    Returns:
        A new table, with one more row.

    Examples:
        >>> import pandas as pd
        >>> from owmr.experiments import with_average
        >>> with_average(pd.DataFrame({"N": [50, 100], "gap": [1.0, 2.0]}).set_index("N")).gap.to_dict()
        {50: 1.0, 100: 2.0, 'Average': 1.5}
    """
    label = label or ("Average", *[""] * (table.index.nlevels - 1))
    average = {name: _average(column) for name, column in table.drop(columns=list(skip)).items()}
    average |= dict(zip(table.index.names, label, strict=True))
    return pd.concat([table, pd.DataFrame([average]).set_index(table.index.names)])


def in_blocks(table: pd.DataFrame, by: Sequence[str], label: Callable[..., Any], last: tuple[str, ...]) -> pd.DataFrame:
    """Adds a row of averages after each block of a table's rows, and a last one over all rows.

    Args:
        table: The table, as for ``with_average``.
        by: The levels of the index whose values the rows of a block share.
        label: A function of those values that gives the label of the block's average, as a tuple.
        last: The label of the average over all rows.

    Returns:
        A new table, with the blocks in the order in which they first appear.

    Examples:
        >>> import pandas as pd
        >>> from owmr.experiments import in_blocks
        >>> table = pd.DataFrame({"T": [15, 15, 30], "N": [5, 9, 5], "gap": [1.0, 2.0, 6.0]}).set_index(["T", "N"])
        >>> in_blocks(table, ["T"], lambda T: (T, "all"), last=("all", "all")).gap.to_dict()
        {(15, 5): 1.0, (15, 9): 2.0, (15, 'all'): 1.5, (30, 5): 6.0, (30, 'all'): 6.0, ('all', 'all'): 3.0}
    """
    blocks = [with_average(block, label=label(*key)) for key, block in table.groupby(list(by), sort=False)]
    return pd.concat([*blocks, with_average(table, label=last).tail(1)])


def _average(column: pd.Series) -> Any:
    if tallies := [astuple(each) for each in column if isinstance(each, Tally)]:
        return Tally(*map(sum, zip(*tallies, strict=True)))
    if LEFT in str(column.name):
        return column.max()
    mean = pd.Series([getattr(each, "value", each) for each in column], dtype=float).mean(skipna=False)
    return AtLeast(mean) if pd.notna(mean) and any(isinstance(each, AtLeast) for each in column) else mean


@dataclass(frozen=True)
class Estimate:
    """The mean of a sample, with its 95% confidence interval.

    Attributes:
        mean: The sample's mean.
        margin: The half-width of the interval.
        count: The number of independent values in the sample.

    Examples:
        >>> from owmr.experiments import Estimate
        >>> f"{Estimate(mean=2.0, margin=0.5, count=10):.1f}"
        '2.0 ± 0.5'
    """

    mean: float
    margin: float
    count: int

    @classmethod
    def of(cls, sample: pd.Series, by: Any = None) -> "Estimate":
        """Estimates a mean from a sample, by Student's t distribution.

        Args:
            sample: The values. Missing ones are left out.
            by: Groups of values that are not independent, such as those that share a seed, as for ``Series.groupby``.
                Each group counts once, with its mean.

        Returns:
            The estimate. Its margin is infinite if there are fewer than two values.

        Examples:
            >>> import pandas as pd
            >>> from owmr.experiments import Estimate
            >>> f"{Estimate.of(pd.Series([1, 2, 3])):.2f}"
            '2.00 ± 2.48'
        """
        values = (sample if by is None else sample.groupby(by).mean()).dropna()
        count = len(values)
        margin = stdtrit(count - 1, 0.975) * values.sem() if count > 1 else np.inf
        return cls(float(values.mean()), float(margin), count)

    @classmethod
    def of_difference(cls, first: pd.Series, second: pd.Series) -> "Estimate":
        """Estimates how far the mean of one sample is above that of another.

        The samples must be independent. For paired ones, use ``Estimate.of(first - second)``.

        Args:
            first: The values of one sample.
            second: The values of the other.

        Returns:
            The difference of the means. Its margin is the root of the sum of the two squared margins.

        Examples:
            >>> import pandas as pd
            >>> from owmr.experiments import Estimate
            >>> f"{Estimate.of_difference(pd.Series([5, 6, 7]), pd.Series([1, 2, 3])):.2f}"
            '4.00 ± 3.51'
        """
        a = cls.of(first)
        b = cls.of(second)
        return cls(a.mean - b.mean, float(np.hypot(a.margin, b.margin)), a.count + b.count)

    @property
    def interval(self) -> tuple[float, float]:
        """The lower and the upper end of the 95% interval."""
        return self.mean - self.margin, self.mean + self.margin

    @property
    def has_sign(self) -> bool:
        """Whether the runs tell on which side of zero the mean is."""
        return abs(self.mean) > self.margin

    def count_to_decide(self, negligible: float = 0.0) -> int:
        """Estimates how large a sample would decide whether the quantity is positive, if the mean stayed as it is.

        Args:
            negligible: An interval that lies wholly below this value decides the question too.

        Returns:
            The sample size at which the interval would lie above 0 or below ``negligible``. It is at least
            ``count + 1``.

        Examples:
            >>> from owmr.experiments import Estimate
            >>> Estimate(mean=1.0, margin=2.0, count=10).count_to_decide()
            40
        """
        distance = max(self.mean, negligible - self.mean, 1e-3 * self.margin)
        return max(self.count + 1, math.ceil(self.count * (self.margin / distance) ** 2))

    def __format__(self, decimals: str) -> str:
        margin = f" ± {self.margin:{decimals}}" if np.isfinite(self.margin) else ""
        return f"{self.mean:{decimals}}{margin}"
