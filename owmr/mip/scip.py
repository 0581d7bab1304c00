"""Solving with SCIP."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING
from pyscipopt.scip import Expr, ExprCons, Term

from owmr.core import Floats, Ints
from owmr.errors import SolverError
from owmr.mip.model import Cuts, Program
from owmr.mip.request import Request, Solution
from owmr.mip.scip_lazy import add_lazy
from owmr.mip.warm import WarmLP
from owmr.runtime.clock import Clock, check_time
from owmr.runtime.progress import interruptible

# Strong branching would otherwise take most of the time, since it does not see the lazy constraints.
LITTLE_STRONG_BRANCHING = {"maxreliable": 1, "minreliable": 1, "inititer": 40, "sbiterofs": 2000, "sbiterquot": 0.1}
# The rows that a warm LP takes in between two looks at the clock.
ROWS_AT_ONCE = 500


def load(program: Program) -> tuple[Any, list[Any]]:
    scip = pyscipopt.Model()
    scip.hideOutput()
    columns = zip(program.integer, program.lower, program.upper, program.cost, strict=True)
    variables = [
        scip.addVar(vtype="I" if integer else "C", lb=lower, ub=_finite(upper), obj=cost)
        for integer, lower, upper, cost in columns
    ]
    for column in np.flatnonzero(program.priority):
        scip.chgVarBranchPriority(variables[column], int(program.priority[column]))
    scip.addObjoffset(program.constant)
    terms = [Term(variable) for variable in variables]
    matrix = program.matrix
    for row, (lower, upper) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        pairs = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
        expression = Expr({terms[column]: value for column, value in pairs})
        scip.addCons(ExprCons(expression, _finite(lower), _finite(upper)))
    return scip, variables


def _finite(limit: float) -> float | None:
    return float(limit) if np.isfinite(limit) else None


def solve(program: Program, request: Request, report: Callable[[Solution], None] | None = None) -> Solution:
    scip, variables = load(program)
    scip.setParams(
        {
            "limits/time": min(request.clock.remaining, 1e20),
            "limits/gap": request.gap,
            "randomization/randomseedshift": request.seed,
        }
    )
    if request.cuts != "all" or request.lean:
        scip.setSeparating(SCIP_PARAMSETTING.OFF)
    if request.cuts == "gomory-implied":
        for kind in ("gomory", "impliedbounds"):
            scip.resetParam(f"separating/{kind}/freq")
    if not request.presolve:
        scip.setPresolve(SCIP_PARAMSETTING.OFF)
    if not request.heuristics or (request.lean and request.start is not None):
        scip.setHeuristics(SCIP_PARAMSETTING.OFF)
    if program.lazy is not None:
        add_lazy(scip, program.lazy, variables)
    if request.lean:
        scip.setParams({f"branching/relpscost/{name}": value for name, value in LITTLE_STRONG_BRANCHING.items()})
    if request.strict:
        scip.setParam("numerics/feastol", 1e-9)
    if request.start is not None:
        # By default SCIP drops a start that leaves most of the continuous variables open.
        scip.resetParam("heuristics/completesol/freq")
        scip.setParam("heuristics/completesol/maxunknownrate", 1.0)
        start = scip.createPartialSol()
        for column, value in zip(*request.start, strict=True):
            scip.setSolVal(start, variables[column], value)
        scip.addSol(start)

    def best(with_values: bool = True) -> Solution:
        incumbent = scip.getBestSol() if with_values and scip.getNSols() else None
        values = None if incumbent is None else np.array([scip.getSolVal(incumbent, v) for v in variables])
        bound = scip.getDualbound()
        return Solution(values, -np.inf if scip.isInfinity(abs(bound)) else bound, nodes=scip.getNTotalNodes())

    def on_event(_: Any, event: Any) -> None:
        if request.clock.is_stopped:
            scip.interruptSolve()
        if report is not None and event.getType() != SCIP_EVENTTYPE.ROWADDEDLP:
            report(best(with_values=event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND))

    # SCIP's own answer to Ctrl-C prints to standard output, and stays installed after solves that overlap.
    # Ours needs Python to run now and then, as it does at these events.
    scip.setParam("misc/catchctrlc", False)
    events = [
        SCIP_EVENTTYPE.BESTSOLFOUND,
        SCIP_EVENTTYPE.NODESOLVED,
        *[SCIP_EVENTTYPE.ROWADDEDLP] * (threading.current_thread() is threading.main_thread()),
    ]
    scip.attachEventHandlerCallback(on_event, events)
    try:
        with interruptible(raises=True):
            scip.optimize()
    except Exception as error:  # PySCIPOpt raises no narrower class.
        raise SolverError(f"SCIP failed: {error}") from error
    status = scip.getStatus()
    if status in ("infeasible", "inforunbd"):
        return Solution(infeasible=True, finished=True)
    if status not in ("optimal", "gaplimit", "timelimit", "userinterrupt"):
        raise SolverError(f"SCIP stopped with the status {status!r}")
    solution = best()
    solution.finished = status in ("optimal", "gaplimit")
    return solution


class Warm(WarmLP):
    """SCIP's own LP solver, without the branch-and-bound around it."""

    solver = "scip"

    def __init__(self, program: Program) -> None:
        self._lp = lp = pyscipopt.LP()
        lower, upper, row_lower, row_upper = (
            np.clip(each, -lp.infinity(), lp.infinity()).tolist()
            for each in (program.lower, program.upper, program.row_lower, program.row_upper)
        )
        lp.addCols([[]] * len(lower), program.cost.tolist(), lower, upper)
        self._add_rows(program.matrix, row_lower, row_upper)

    def _add_rows(self, matrix: Cuts, lower: list[float], upper: list[float]) -> None:
        for first in range(0, len(lower), ROWS_AT_ONCE):
            check_time()
            batch = slice(first, first + ROWS_AT_ONCE)
            rows = matrix[batch].tolil()
            entries = [list(zip(*row, strict=True)) for row in zip(rows.rows, rows.data, strict=True)]
            self._lp.addRows(entries, lower[batch], upper[batch])

    def add_cuts(self, cuts: Cuts) -> None:
        self._add_rows(cuts, [-self._lp.infinity()] * cuts.shape[0], [0.0] * cuts.shape[0])

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        for column, cost in zip(columns.tolist(), costs.tolist(), strict=True):
            self._lp.chgObj(column, cost)

    def set_upper(self, columns: Ints, upper: Floats) -> None:
        for column, most in zip(columns.tolist(), upper.tolist(), strict=True):
            self._lp.chgBound(column, 0.0, most)

    def solve(self, clock: Clock) -> Floats | None:
        # Setting up a large program takes seconds, however short the solver's own limit.
        if clock.expired:
            return None
        self._lp.setRealParam(pyscipopt.SCIP_LPPARAM.LPTILIM, float(np.clip(clock.remaining, 1e-3, 1e20)))
        try:
            self._lp.solve()
        except Exception:  # PySCIPOpt raises no narrower class.
            # Now and then the solver's own scaling defeats it. Ours has been done already.
            self._lp.setIntParam(pyscipopt.SCIP_LPPARAM.SCALING, 0)
            try:
                self._lp.solve()
            except Exception as error:
                raise SolverError(f"SCIP failed: {error}") from error
        return np.array(self._lp.getPrimal()) if self._lp.isOptimal() else None
