"""The part of a plan that a picture shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from owmr.core import Floats, Ints
from owmr.core.names import Part, groups_of

# A picture has at most so many columns. Beyond that a column holds several periods, in multiples of a week's days.
MOST_COLUMNS = 120
WEEK = 7


@dataclass(frozen=True)
class View:
    """A plan, and the facilities, items and periods that are chosen for its picture. Those are counted from 0."""

    plan: Any
    part: Part

    @property
    def instance(self) -> Any:
        return self.plan.instance

    @cached_property
    def facilities(self) -> Ints:
        return _chosen(self.part.facilities, len(self.instance.names))

    @cached_property
    def items(self) -> Ints:
        return _chosen(self.part.items, getattr(self.instance, "items", 0))

    @cached_property
    def periods(self) -> Ints:
        return _chosen(self.part.periods, self.instance.periods)

    @cached_property
    def step(self) -> int:
        """The number of periods in a column."""
        count = len(self.periods)
        return 1 if count <= MOST_COLUMNS else WEEK * math.ceil(count / (WEEK * MOST_COLUMNS))

    @cached_property
    def labels(self) -> list[str]:
        """Of the first period in each column."""
        labels = self.instance.labels
        return [labels[t] for t in self.periods[:: self.step]]

    def sums(self, values: Floats) -> Floats:
        """From ``values[row, period]`` to [row, column]."""
        return np.add.reduceat(values[:, self.periods], np.arange(0, len(self.periods), self.step), axis=1)

    def means(self, values: Floats) -> Floats:
        return self.sums(values) / self.sums(np.ones((1, self.instance.periods)))

    def among(self, group: str) -> Ints:
        """The chosen facilities of the level "warehouse", "depots" or "retailers"."""
        return self.facilities[np.isin(self.facilities, groups_of(self.instance).get(group, ()))]

    def names(self, facilities: Sequence[int] | Ints) -> list[str]:
        names = self.instance.names
        return [names[f] for f in facilities]

    @cached_property
    def ledger(self) -> Any:
        return self.plan._ledger()

    def by_facility(self, values: Floats) -> Floats:
        """From ``values[p, t]`` for the rows of the ledger to [f, t], with the chosen items added up."""
        ledger = self.ledger
        rows = slice(None) if self.part.items is None else np.isin(ledger.item, self.items)
        sums = np.zeros((len(self.instance.names), self.instance.periods))
        np.add.at(sums, ledger.facility[rows], values[rows])
        return sums


def _chosen(given: list[int] | None, count: int) -> Ints:
    return np.arange(count) if given is None else np.sort(given)
