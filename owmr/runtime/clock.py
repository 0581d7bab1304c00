"""The time limit of a solve."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, ClassVar

# Building a model may pass the limit by this much. So a small one is always built, and its solver may find a plan.
BUILD_GRACE_SECONDS = 0.25


class OutOfTime(Exception):
    """The limit passed before there was anything to return."""


@dataclass
class Remote:
    """Lets another thread follow and stop the solves of the thread that has set ``remote`` to it.

    Attributes:
        is_stopped: Setting it ends those solves as Ctrl-C would. Solves in other threads go on.
        progress: The ``Progress`` of the latest solve, or None.
    """

    is_stopped: bool = False
    progress: Any = None


remote: ContextVar[Remote | None] = ContextVar("remote", default=None)


class Clock:
    """Wall and CPU time since its creation. The one-off compilation of kernels counts as neither."""

    compiling: ClassVar[float] = 0.0
    compiling_cpu: ClassVar[float] = 0.0
    children_cpu: ClassVar[float] = 0.0
    # Whether Ctrl-C runs the clocks out instead of raising, and whether it has.
    listening: ClassVar[bool] = False
    interrupted: ClassVar[bool] = False

    def __init__(self, limit: float | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        # It is kept, since a helping thread may look at this clock.
        self._remote = remote.get()
        self._wall_start = self._wall()
        self._cpu_start = self._cpu()

    def _wall(self) -> float:
        return time.perf_counter() - Clock.compiling

    def _cpu(self) -> float:
        return time.process_time() + Clock.children_cpu - Clock.compiling_cpu

    @property
    def seconds(self) -> float:
        return self._wall() - self._wall_start

    @property
    def cpu_seconds(self) -> float:
        return max(0.0, self._cpu() - self._cpu_start)

    def count_as_compiling(self) -> None:
        """Takes the time that this clock shows off every clock."""
        Clock.compiling += self.seconds
        Clock.compiling_cpu += self.cpu_seconds

    @property
    def is_stopped(self) -> bool:
        """Whether the user has ended the solve, by Ctrl-C or through a ``Remote``."""
        return Clock.interrupted or (self._remote is not None and self._remote.is_stopped)

    @property
    def remaining(self) -> float:
        return 0.0 if self.is_stopped else max(0.0, self.limit - self.seconds)

    @property
    def expired(self) -> bool:
        return self.is_stopped or self.seconds >= self.limit

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Within this block, ``check_time`` raises once the limit has passed."""
        token = _watching.set(self)
        try:
            yield
        finally:
            _watching.reset(token)


def interrupt() -> None:
    """Passes on a Ctrl-C that a solver has caught: it runs the clocks out, or else raises as usual."""
    if not Clock.listening:
        raise KeyboardInterrupt
    Clock.interrupted = True


_watching: ContextVar[Clock | None] = ContextVar("clock", default=None)


def check_time() -> None:
    """Lets model building keep the limit, without a clock being passed through every formulation."""
    clock = _watching.get()
    if clock is not None and (clock.is_stopped or clock.seconds > clock.limit + BUILD_GRACE_SECONDS):
        raise OutOfTime
