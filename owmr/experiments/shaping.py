"""Steps that several study notebooks take with their runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats


def percent_above(value: pd.Series, base: pd.Series) -> pd.Series:
    """100 (value - base) / base, without the specks that rounding leaves where the two are equal."""
    excess = 100 * (value - base) / base
    return excess.mask((excess.abs() < 1e-7) | (value == base), 0.0)


def shifted_geometric_mean(values: pd.Series, shift: float) -> float:
    """The shift keeps the smallest values from ruling the mean. Missing values are left out."""
    return float(np.exp(np.log(values.astype(float) + shift).mean()) - shift)


def with_average(table: pd.DataFrame, skip: Sequence[str] = (), label: tuple[str, ...] | None = None) -> pd.DataFrame:
    """Adds a row of averages, but for the columns in ``skip``. A column with a hole in it gets none."""
    label = label or ("Average", *[""] * (table.index.nlevels - 1))
    average = (
        dict(zip(table.index.names, label, strict=True)) | table.drop(columns=list(skip)).mean(skipna=False).to_dict()
    )
    return pd.concat([table, pd.DataFrame([average]).set_index(table.index.names)])


@dataclass(frozen=True)
class Estimate:
    """The mean of a sample, and the half-width of its 95% confidence interval."""

    mean: float
    margin: float
    count: int

    @classmethod
    def of(cls, sample: pd.Series) -> "Estimate":
        values = sample.dropna()
        count = len(values)
        margin = stats.t.ppf(0.975, count - 1) * values.sem() if count > 1 else np.inf
        return cls(float(values.mean()), float(margin), count)

    @classmethod
    def of_difference(cls, first: pd.Series, second: pd.Series) -> "Estimate":
        """How far the mean of one sample is above that of another, independent one."""
        a, b = cls.of(first), cls.of(second)
        return cls(a.mean - b.mean, float(np.hypot(a.margin, b.margin)), a.count + b.count)

    @property
    def has_sign(self) -> bool:
        """Whether the runs tell on which side of zero the mean is."""
        return abs(self.mean) > self.margin

    def __format__(self, decimals: str) -> str:
        margin = f" ± {self.margin:{decimals}}" if np.isfinite(self.margin) else ""
        return f"{self.mean:{decimals}}{margin}"
