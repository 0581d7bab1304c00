"""Constraints that are too many to write down, and are added when a solution breaks them."""

from typing import TYPE_CHECKING, Protocol, TypeAlias

from scipy import sparse

from owmr.core.arrays import Floats, Ints

if TYPE_CHECKING:
    from owmr.mip.model import Model

# Each row times the solution is at most zero.
Cuts: TypeAlias = sparse.csr_array
# What a cut must be broken by: at a point with whole values, and at a fractional one, where slight cuts only cost time.
BROKEN, WORTH_CUTTING = 1e-4, 0.05


class Lazy(Protocol):
    @property
    def columns(self) -> Ints:
        """The variables that the constraints can hold."""

    def violated(self, values: Floats, by: float) -> Cuts:
        """Some of the constraints that the values break by more than that; none only if there is none."""

    def spell_out(self, model: "Model") -> None:
        """Adds a compact equivalent, for a model that leaves owmr and so has no callback."""
