"""Compiling the inner loops with numba."""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from contextvars import ContextVar
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from owmr.runtime.clock import Clock

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
# Marks a file whose code or constants end up in machine code: it has a kernel, or a record that kernels may take.
_COMPILED = re.compile(rb"^(?:@\w*kernel|def kernel|class \w+\(NamedTuple\))", re.MULTILINE)
# Compiling goes unannounced until it has taken this long. A single small kernel takes less.
QUIET_SECONDS = 2.0


def kernel(function: Function, **options: bool | str) -> Function:
    """Compiles a function on its first use, and keeps the machine code on disk where there is a place to write.

    The machine code contains every kernel that the function calls, but numba checks only the function's own file for
    changes. numba names the stored files after the function, so for that moment the name carries a digest of the
    source of all kernels. Code that was compiled from another source is then never found.
    """
    if numba.config.DISABLE_JIT:
        return function
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    compiled.get_call_template = partial(_with_general_types, compiled.get_call_template)
    name = function.__qualname__
    function.__qualname__ = f"{name}-{_digest()}"
    # numba raises this if it finds no folder to write to. Each process then compiles for itself.
    with suppress(RuntimeError):
        compiled.enable_caching()
        _delete_outdated(compiled.stats.cache_path)
    function.__qualname__ = name
    return cast(Function, compiled)


def _with_general_types(compile_for: Callable[..., Any], types: tuple[Any, ...], named: dict[str, Any]) -> Any:
    """Compiles a kernel that another one calls, taking a constant as a variable and a short integer as a long one.

    Otherwise numba would compile it once more for each constant that is passed to it, and for each width of integer.
    """

    def general(kind: Any) -> Any:
        kind = numba.types.unliteral(kind)
        return numba.int64 if isinstance(kind, numba.types.Integer) and kind.bitwidth < 64 else kind

    return compile_for(tuple(map(general, types)), {name: general(kind) for name, kind in named.items()})


def kernel_sources() -> dict[Path, bytes]:
    """The files on which the machine code depends, with their contents."""
    # No kernel takes a record of the readers and writers, so editing those compiles nothing.
    paths = (path for path in sorted(_PACKAGE.rglob("*.py")) if not path.is_relative_to(_PACKAGE / "files"))
    sources = {path: path.read_bytes() for path in paths}
    return {path: text for path, text in sources.items() if _COMPILED.search(text)}


@cache
def _digest() -> str:
    digest = hashlib.sha256()
    for path, text in kernel_sources().items():
        # The machine code names its module, so a file that has moved has changed.
        digest.update(path.relative_to(_PACKAGE).as_posix().encode() + b"\0" + text)
    return digest.hexdigest()[:12]


@cache
def _delete_outdated(folder: str) -> None:
    """Deletes the machine code of other sources from a cache, which would otherwise grow with every edit."""
    for path in Path(folder).glob("*.nb[ci]"):
        if _digest() not in path.name:
            with suppress(OSError):
                path.unlink()


def light_kernel(function: Function) -> Function:
    """A kernel that makes no array.

    So it need not count references, which in a short call would be most of the work.
    """
    return kernel(function, _nrt=False)


def bare_kernel(function: Function) -> Function:
    """A light kernel that other kernels can call at no cost. Its code is copied into them, so no records are passed."""
    return kernel(function, _nrt=False, forceinline=True)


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
            self.clock.count_as_compiling()

    @property
    def seconds(self) -> float:
        """All the time that this process has spent on compiling, up to this moment."""
        return Clock.compiling + (self.clock.seconds if self.depth else 0.0)


_TIMER = _CompileTimer()
event.register("numba:compiler_lock", _TIMER)


class _BeforeCompiling(event.Listener):
    """Calls a function before one of our kernels is compiled, but not before stored machine code is loaded."""

    def __init__(self, act: Callable[[], None]) -> None:
        self.act = act

    def on_start(self, compiled: Any) -> None:
        if compiled.data["dispatcher"].py_func.__module__.startswith("owmr."):
            self.act()

    def on_end(self, _: Any) -> None: ...


class NotCompiled(Exception):
    """A kernel was called that has no machine code yet."""


# While it is set, a kernel that has no machine code yet raises ``NotCompiled``. A new thread must set it for itself.
refuse_to_compile = ContextVar("refuse_to_compile", default=False)


def _refuse() -> None:
    if refuse_to_compile.get():
        raise NotCompiled


event.register("numba:compile", _BeforeCompiling(_refuse))


def announcing_compilation(aloud: bool) -> AbstractContextManager[Any]:
    """Within this block, a process that has been compiling for ``QUIET_SECONDS`` says so, once."""

    def announce() -> None:
        if _TIMER.seconds >= QUIET_SECONDS:
            _say_once("owmr: compiling its inner loops, which takes up to a minute the first time")

    return event.install_listener("numba:compile", _BeforeCompiling(announce)) if aloud else nullcontext()


@cache
def _say_once(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
