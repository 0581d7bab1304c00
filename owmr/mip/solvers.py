"""Choosing a solver and running it."""

import math
from dataclasses import replace
from importlib import import_module

from owmr.errors import NotApplicable
from owmr.mip import gurobi, isolated
from owmr.mip.model import Program
from owmr.mip.request import Request, Solution
from owmr.mip.warm import WarmLP
from owmr.runtime.clock import Clock

# Below this size the open solvers keep their limits, and starting a child process is not worth half a second.
ISOLATE_FROM_NONZEROS = 150_000


def choose(solver: str, program: Program) -> tuple[str, str]:
    """The solver to use, and a sentence on why where ``auto`` passes Gurobi over."""
    if solver not in ("auto", "gurobi"):
        return solver, ""
    size = program.size
    obstacle = gurobi.obstacle(size)
    if obstacle is None:
        return "gurobi", ""
    reason = f"the model has {size.variables:,} variables and {size.constraints:,} constraints, and {obstacle}"
    if solver == "gurobi":
        raise NotApplicable(f"{reason}. Use the solver 'auto', 'highs' or 'scip', or install a full Gurobi licence")
    # HiGHS has no callback for lazy constraints.
    if program.lazy is not None:
        return "scip", f"Solved with SCIP: {reason}."
    return "highs", f"Solved with HiGHS: {reason}."


def solve(program: Program, solver: str, request: Request) -> Solution:
    solver, message = choose(solver, program)
    if program.lazy is not None:
        # Compiles the separation before a solver's clock runs.
        program.lazy.violated(0 * program.cost, 1.0)
    # The solvers' tolerances are absolute, so small costs are scaled up; a power of two does that without rounding.
    largest = float(abs(program.cost).max(initial=0))
    scale = 2.0 ** math.ceil(math.log2(1024 / largest)) if 1e-100 < largest < 1024 else 1.0
    program = replace(program, cost=program.cost * scale, constant=program.constant * scale)
    watch, request = request.watch, replace(request, watch=None)

    def report(found: Solution) -> None:
        if watch is not None:
            watch(None if found.values is None else program.objective(found.values) / scale, found.bound / scale)

    # Only a child process can be stopped at once, whether by the limit or by Ctrl-C.
    stoppable = math.isfinite(request.clock.limit) or Clock.listening
    if solver != "gurobi" and stoppable and program.matrix.nnz >= ISOLATE_FROM_NONZEROS:
        solution = isolated.solve(solver, program, request, report)
    else:
        solution = import_module(f"owmr.mip.{solver}").solve(program, request, report)
    return replace(solution, bound=solution.bound / scale, solver=solver, message=message)


def warm_lp(program: Program, solver: str) -> WarmLP:
    """The program's linear relaxation, without its lazy constraints."""
    # Cuts may take the program past what a free Gurobi licence allows.
    solver = "highs" if solver == "auto" and program.lazy is not None else choose(solver, program)[0]
    return import_module(f"owmr.mip.{solver}").Warm(program.relaxed())
