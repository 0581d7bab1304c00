"""Solving with HiGHS."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import highspy
import numpy as np

from owmr.core import Floats, Ints
from owmr.errors import SolverError
from owmr.mip.model import Cuts, Program
from owmr.mip.request import Request, Solution
from owmr.mip.separating import solve_in_rounds
from owmr.mip.warm import WarmLP
from owmr.runtime.clock import Clock

Status = highspy.HighsModelStatus


def load(program: Program) -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    matrix = program.matrix
    status = highs.passModel(
        matrix.shape[1],
        matrix.shape[0],
        matrix.nnz,
        int(highspy.MatrixFormat.kRowwise),
        int(highspy.ObjSense.kMinimize),
        program.constant,
        program.cost,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        program.integer,
    )
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model; its numbers may span too many orders of magnitude")
    return highs


def run(highs: Any, threads: int = 1) -> Any:
    """Returns the model's status."""
    highs.setOptionValue("threads", threads)
    # Each thread's scheduler keeps the number of threads of its first run, and fails runs that ask for another.
    highspy.Highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    status = highs.getModelStatus()
    if status == Status.kInterrupt:
        return Status.kTimeLimit
    if status not in (Status.kOptimal, Status.kTimeLimit, Status.kInfeasible, Status.kUnboundedOrInfeasible):
        raise SolverError(f"HiGHS stopped with the status {highs.modelStatusToString(status)!r}")
    return status


def solve(program: Program, request: Request, report: Callable[[Solution], None] | None = None) -> Solution:
    if program.lazy is not None:
        return solve_in_rounds(solve, Warm(program.relaxed()), program, request, report)
    highs = load(program)
    options = {
        "time_limit": request.clock.remaining,
        "mip_rel_gap": request.gap,
        "mip_abs_gap": 0.0,
        "random_seed": request.seed,
        "presolve": "choose" if request.presolve else "off",
    }
    if not request.presolve:
        # Presolve is off for large, tight models. On those, these three cost more than the root LP and find nothing.
        skipped = ("mip_heuristic_run_feasibility_jump", "mip_find_analytic_centre", "mip_detect_symmetry")
        options |= dict.fromkeys(skipped, False)
    if not request.heuristics:
        options |= {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")}
        options["mip_heuristic_effort"] = 0.0
    if request.cuts != "all":
        # HiGHS has no switch for a kind of cut, or for its cuts at the root: this is the least that it will do.
        options |= {"mip_allow_cut_separation_at_nodes": False, "mip_pool_soft_limit": 1}
    if request.strict:
        options["mip_feasibility_tolerance"] = 1e-9
    for name, value in options.items():
        highs.setOptionValue(name, value)
    if request.start is not None:
        highs.setSolution(len(request.start[0]), *request.start)
    if report is not None:
        _report_progress(highs, report, with_bound=request.start is None)

    status = run(highs, request.threads)
    if status not in (Status.kOptimal, Status.kTimeLimit):
        # No model of ours is unbounded.
        return Solution(infeasible=True, finished=True)
    info = highs.getInfo()
    finished = status == Status.kOptimal
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if found or finished else None
    if program.integer.any():
        return Solution(values, info.mip_dual_bound, finished=finished, nodes=max(0, info.mip_node_count))
    return Solution(values, info.objective_function_value if finished else -np.inf, finished=finished)


def _report_progress(highs: Any, report: Callable[[Solution], None], *, with_bound: bool) -> None:
    """While HiGHS completes a start, its bound is that of a restricted model: ``with_bound`` is then off."""
    best = Solution()
    clock = Clock()

    def on_solution(event: Any) -> None:
        best.values = np.array(event.data_out.mip_solution)
        report(best)

    def on_pause(event: Any) -> None:
        event.interrupt(clock.is_stopped)
        if with_bound and event.data_out.mip_dual_bound > best.bound:
            best.bound = event.data_out.mip_dual_bound
            best.nodes = event.data_out.mip_node_count
            report(replace(best, values=None))

    highs.cbMipImprovingSolution += on_solution
    highs.cbMipInterrupt += on_pause


def write(program: Program, columns: list[str], rows: list[str], path: Path) -> None:
    highs = load(program)
    named = highs.getLp()
    named.col_names_ = columns
    named.row_names_ = rows
    highs.passModel(named)
    if highs.writeModel(str(path)) == highspy.HighsStatus.kError:
        raise OSError("HiGHS could not write the model")


class Warm(WarmLP):
    solver = "highs"

    def __init__(self, program: Program) -> None:
        self._highs = load(program)

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        self._highs.changeColsCost(len(columns), columns, costs)

    def set_upper(self, columns: Ints, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns, np.zeros(len(columns)), upper)

    def add_cuts(self, cuts: Cuts) -> None:
        count = cuts.shape[0]
        self._highs.addRows(
            count, np.full(count, -np.inf), np.zeros(count), cuts.nnz, cuts.indptr, cuts.indices, cuts.data
        )

    def solve(self, clock: Clock) -> Floats | None:
        # Setting up a large program takes seconds, however short the solver's own limit.
        if clock.expired:
            return None
        # HiGHS counts its limit from its first run.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + clock.remaining)
        optimal = run(self._highs) == Status.kOptimal
        return np.array(self._highs.getSolution().col_value) if optimal else None
