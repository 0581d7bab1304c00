"""Running an open solver in a child process, which can be stopped when it overruns its limit.

On large models HiGHS and SCIP go for many seconds without a look at the clock. The child sends each better
solution as it is found, so stopping it loses little.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from owmr.core.clock import Clock
from owmr.core.errors import SolverError
from owmr.mip.model import Program
from owmr.mip.request import Request, Solution


def solve(
    solver: str, program: Program, request: Request, report: Callable[[Solution], None] = lambda _: None
) -> Solution:
    clock, spent = request.clock, Clock()
    # Not multiprocessing: that would run a user's unguarded script again, and daemonic workers may not use it.
    launch = f"import sys; sys.path.insert(0, {str(Path(__file__).parents[2])!r}); import {__name__} as m; m.serve()"
    # In a session of its own, a terminal's Ctrl-C reaches only us.
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", launch], stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True
    )
    assert child.stdin is not None
    assert child.stdout is not None
    overdue, done = threading.Event(), threading.Event()
    patience = Clock(clock.remaining + 0.05 * clock.limit + 0.75)

    def stop_when_due() -> None:
        while not done.wait(0.05):
            if patience.expired:
                overdue.set()
                child.kill()

    threading.Thread(target=stop_when_due, daemon=True).start()
    best = Solution()
    try:
        # The time of day is the one clock that two processes share.
        pickle.dump((solver, program, request, time.time() + clock.remaining), child.stdin)
        child.stdin.flush()
        while True:
            answer, cpu_seconds = pickle.load(child.stdout)
            if isinstance(answer, Exception):
                raise answer
            if cpu_seconds is not None:
                Clock.children_cpu += cpu_seconds
                return answer
            report(answer)
            best = answer if answer.values is not None else replace(answer, values=best.values)
    except (EOFError, OSError, pickle.UnpicklingError):
        if not overdue.is_set():
            raise SolverError(f"{solver} crashed or ran out of memory (exit status {child.wait()})") from None
        Clock.children_cpu += spent.seconds
        return best
    finally:
        done.set()
        child.kill()
        child.wait()
        child.stdout.close()
        with suppress(OSError):
            child.stdin.close()


def serve() -> None:
    """The child's side."""
    # Whatever the solver prints must not enter the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    solver, program, request, deadline = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    module = import_module(f"owmr.mip.{solver}")

    def send(answer: Solution | Exception, cpu_seconds: float | None = None) -> None:
        pickle.dump((answer, cpu_seconds), answers)
        answers.flush()

    try:
        request = replace(request, clock=Clock(max(0.0, deadline - time.time())))
        send(module.solve(program, request, send), time.process_time())
    except (SolverError, MemoryError) as error:
        send(SolverError(str(error) or f"{solver} ran out of memory"))
    except KeyboardInterrupt:
        pass


def _exit_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)
