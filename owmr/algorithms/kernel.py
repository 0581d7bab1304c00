"""Compiling the inner loops with numba."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from owmr.runtime.clock import Clock

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function, **options: bool) -> Function:
    """Compiles on first use, and keeps the machine code on disk where there is a place to write."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(nogil=True, error_model="numpy", **options)(function))


def bare_kernel(function: Function) -> Function:
    """For one that makes no array. It counts no references, which in a short call would be most of the work."""
    return kernel(function, _nrt=False)


class _CompileTimer(event.Listener):
    """Takes compiling and loading kernels off every clock, so a first solve gets its whole time limit."""

    depth = 0

    def on_start(self, _: Any) -> None:
        if not self.depth:
            self.clock = Clock()
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if not self.depth:
            Clock.compiling += self.clock.seconds
            Clock.compiling_cpu += self.clock.cpu_seconds


event.register("numba:compiler_lock", _CompileTimer())


class _Announcer(event.Listener):
    """Hears of real compiling only, and not of loading what was compiled before."""

    said = False

    def on_start(self, compiled: Any) -> None:
        if not _Announcer.said and compiled.data["dispatcher"].py_func.__module__.startswith("owmr."):
            _Announcer.said = True
            print(
                "owmr: compiling its inner loops, which takes up to a minute the first time",
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, _: Any) -> None: ...


def announcing_compilation(aloud: bool) -> AbstractContextManager[Any]:
    return event.install_listener("numba:compile", _Announcer()) if aloud else nullcontext()
