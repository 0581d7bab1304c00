"""A linear program that stays in its solver, so that after a change it is solved again from the last basis."""

from typing import Protocol

from owmr.core import Floats, Ints
from owmr.mip.model import Cuts
from owmr.runtime.clock import Clock


class WarmLP(Protocol):
    solver: str

    def set_costs(self, columns: Ints, costs: Floats) -> None: ...

    def set_upper(self, columns: Ints, upper: Floats) -> None:
        """For columns whose lower bound is 0."""

    def add_cuts(self, cuts: Cuts) -> None: ...

    def solve(self, clock: Clock) -> Floats | None:
        """An optimal solution; None if there is none, or if time runs out."""
