"""The first solves after an installation, when the kernels of ``auto`` have not been compiled yet.

Compiling takes about half a minute, and a solver proves a small instance optimal in a second or less. So ``auto``
solves a small instance as a MIP if it would otherwise have to compile.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from owmr.core import Instance, Outcome, Settings
from owmr.errors import NotApplicable
from owmr.mip import Formulation
from owmr.runtime.clock import Clock
from owmr.runtime.kernel import NotCompiled, refuse_to_compile
from owmr.solving.combining import improve_by_model, is_proved
from owmr.solving.methods import Run

# An instance is small up to this number of facilities times items times periods.
SMALL_INSTANCE = 500
# The MIP has so many seconds for its proof.
MIP_SECONDS = 5.0
# Once the MIPs of a process have taken about as long as compiling would, it compiles.
ALL_MIPS_SECONDS = 30.0
MESSAGE = "Solved as a MIP, which here takes less time than compiling owmr's inner loops."

_always_compile = ContextVar("always_compile", default=False)


@contextmanager
def _switched_on(switch: ContextVar[bool]) -> Iterator[None]:
    token = switch.set(True)
    try:
        yield
    finally:
        switch.reset(token)


def always_compiling() -> AbstractContextManager[None]:
    """Within this block ``auto`` is the same algorithm on every installation, as it must be when it is measured."""
    return _switched_on(_always_compile)


@dataclass(frozen=True)
class MipUntilCompiled:
    """Runs the method ``compiled``, or else ``by_mip`` if the instance is small and a kernel has no machine code.

    If ``by_mip`` proves no plan optimal, its time counts as compiling, and ``compiled`` starts again.
    """

    compiled: Run
    by_mip: Run
    seconds_in_mips: ClassVar[float] = 0.0

    def __call__(self, instance: Instance, settings: Settings) -> Outcome:
        is_small = instance._demands().size <= SMALL_INSTANCE
        if not is_small or _always_compile.get() or self.seconds_in_mips >= ALL_MIPS_SECONDS:
            return self.compiled(instance, settings)
        spent = Clock()
        with suppress(NotCompiled), _switched_on(refuse_to_compile):
            return self.compiled(instance, settings)
        # The solver that the user chose may not take this model.
        with suppress(NotApplicable):
            found = self.by_mip(instance, settings.within(MIP_SECONDS))
            MipUntilCompiled.seconds_in_mips += spent.seconds
            if settings.clock.is_stopped or (found.plan is not None and is_proved(instance, found, settings)):
                return replace(found, message=f"{MESSAGE} {found.message}".strip())
        spent.count_as_compiling()
        return self.compiled(instance, settings)


def solving(formulate: Callable[[Any], Formulation]) -> Run:
    """The method that solves this formulation, from the user's start if there is one."""
    return lambda instance, settings: improve_by_model(formulate, instance, settings, Outcome())
