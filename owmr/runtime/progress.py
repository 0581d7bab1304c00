"""Showing a long solve as it goes, and ending it early with Ctrl-C."""

import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from owmr.runtime.clock import Clock

QUIET_SECONDS = 2.0
# Ctrl-C during a shorter solve is meant for the loop around it.
BRIEF_SECONDS = 0.5


@dataclass
class Progress:
    """The best cost and bound so far. They are only displayed, and are not checked as a result's are."""

    cost: float = math.inf
    bound: float = -math.inf

    def line(self, seconds: float) -> str:
        cost = f"cost {self.cost:,.2f}" if self.cost < math.inf else "no plan yet"
        bound = f"bound {min(self.bound, self.cost):,.2f}" if self.bound >= 0 else "no bound yet"
        gap = f", gap {max(1 - self.bound / self.cost, 0):.3%}" if self.bound >= 0 and 0 < self.cost < math.inf else ""
        return f"{seconds:.0f} s: {cost}, {bound}{gap}"


def is_interactive() -> bool:
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)


@contextmanager
def showing(progress: Progress, clock: Clock) -> Iterator[None]:
    """Shows the progress on standard error during this block.

    At a terminal or in a notebook one line is rewritten each second. A log gets new lines at growing intervals.
    """
    done = threading.Event()
    in_place = is_interactive()

    def show() -> None:
        due = QUIET_SECONDS
        width = 0
        while not done.wait(0.25):
            if clock.seconds >= due:
                line = f"{progress.line(clock.seconds)} (Ctrl-C stops, and keeps the best plan)"
                width = max(width, len(line))
                print(f"\r{line:<{width}}" if in_place else f"{line}\n", end="", file=sys.stderr, flush=True)
                due = clock.seconds + (1 if in_place else min(clock.seconds / 2, 60))
        if width and in_place:
            print("\r" + " " * width + "\r", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextmanager
def interruptible(*, raises: bool = False) -> Iterator[None]:
    """During this block, the first Ctrl-C makes every clock expire, so that each method returns what it has.

    A second Ctrl-C raises ``KeyboardInterrupt`` at once. The first raises it when the block ends, if the block was
    brief or ``raises`` is set. That is for code through which an exception must not pass.
    """
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return

    def on_signal(*_: Any) -> None:
        if Clock.interrupted:
            raise KeyboardInterrupt
        Clock.interrupted = True

    began = time.perf_counter()
    Clock.listening = True
    signal.signal(signal.SIGINT, on_signal)
    try:
        yield
        if Clock.interrupted and (raises or time.perf_counter() - began < BRIEF_SECONDS):
            raise KeyboardInterrupt
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        Clock.listening = Clock.interrupted = False
