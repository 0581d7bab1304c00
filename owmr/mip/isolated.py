"""Running an open solver in a child process, which can be stopped when it overruns its limit.

On large models HiGHS and SCIP go for many seconds without a look at the clock. The child sends each better
solution as it is found, so stopping it loses little.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

from owmr.errors import SolverError
from owmr.mip.model import Program
from owmr.mip.request import Request, Solution
from owmr.runtime.child import Child, Gone, parent_channel
from owmr.runtime.clock import Clock


def solve(
    solver: str, program: Program, request: Request, report: Callable[[Solution], None] = lambda _: None
) -> Solution:
    clock, spent, child, best = request.clock, Clock(), Child(__name__), Solution()
    try:
        with child.killed_after(Clock(clock.remaining + 0.05 * clock.limit + 0.75)):
            # The time of day is the one clock that two processes share.
            child.send((solver, program, request, time.time() + clock.remaining))
            while True:
                answer, cpu_seconds = child.receive()
                if isinstance(answer, Exception):
                    raise answer
                if cpu_seconds is not None:
                    Clock.children_cpu += cpu_seconds
                    return answer
                report(answer)
                best = answer if answer.values is not None else replace(answer, values=best.values)
    except Gone:
        if not child.overdue:
            raise SolverError(f"{solver} crashed or ran out of memory (exit status {child.stop()})") from None
        Clock.children_cpu += spent.seconds
        return best
    finally:
        child.stop()


def serve() -> None:
    receive, send = parent_channel()
    solver, program, request, deadline = receive()
    module = import_module(f"owmr.mip.{solver}")
    try:
        request = replace(request, clock=Clock(max(0.0, deadline - time.time())))
        send((module.solve(program, request, lambda found: send((found, None))), time.process_time()))
    except (SolverError, MemoryError) as error:
        send((SolverError(str(error) or f"{solver} ran out of memory"), None))
