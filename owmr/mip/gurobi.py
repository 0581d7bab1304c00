"""Solving with Gurobi."""

import signal
import threading
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from owmr.core import Floats, Ints
from owmr.errors import NotApplicable, SolverError
from owmr.mip.model import BROKEN, WORTH_CUTTING, Cuts, Program
from owmr.mip.request import Request, Solution
from owmr.mip.warm import WarmLP
from owmr.runtime.clock import Clock, interrupt
from owmr.runtime.licence import Licence


def load(program: Program, licence: Licence, columns: list[str] | None = None, rows: list[str] | None = None) -> Any:
    if licence.failure:
        raise NotApplicable(f"{licence.failure}; write('model.mps') gives the model to any other solver")
    import gurobipy

    model = gurobipy.Model(env=licence.environment)
    kinds = np.where(program.integer, np.where((program.lower == 0) & (program.upper == 1), "B", "I"), "C")
    x = model.addMVar(len(program.cost), program.lower, program.upper, program.cost, kinds)
    model.ObjCon = program.constant
    at_most = np.isinf(program.row_lower)
    senses = np.where(at_most, "<", np.where(np.isinf(program.row_upper), ">", "="))
    model.addMConstr(program.matrix, x, senses, np.where(at_most, program.row_upper, program.row_lower))
    model.update()
    if program.priority.any():
        x.BranchPriority = program.priority
    if columns is not None:
        model.setAttr("VarName", model.getVars(), columns)
        model.setAttr("ConstrName", model.getConstrs(), rows)
        model.update()
    return model


class _Callback:
    """Gurobi swallows what a callback raises, and may still end as optimal. So the error is kept, to raise later."""

    def __init__(self, program: Program, variables: list[Any], report: Callable[[Solution], None]) -> None:
        self._lazy = program.lazy
        self._variables = variables
        self._report = report
        self._called = False
        self._clock = Clock()
        self.error: BaseException | None = None

    def __call__(self, model: Any, where: int) -> None:
        try:
            self._answer(model, where)
        except BaseException as error:
            self.error = error
            model.terminate()

    def _answer(self, model: Any, where: int) -> None:
        from gurobipy import GRB

        if Clock.listening and not self._called and threading.current_thread() is threading.main_thread():
            # Gurobi has put in its own answer to Ctrl-C, which prints to standard output.
            signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT))
        self._called = True
        if self._clock.is_stopped:
            model.terminate()
        if where == GRB.Callback.MIPSOL:
            values = np.array(model.cbGetSolution(self._variables))
            if not self._cut_off(model, values, BROKEN):
                self._report(Solution(values))
        elif where == GRB.Callback.MIP:
            self._report(Solution(bound=model.cbGet(GRB.Callback.MIP_OBJBND)))
        elif where == GRB.Callback.MIPNODE and self._lazy and model.cbGet(GRB.Callback.MIPNODE_STATUS) == GRB.OPTIMAL:
            self._cut_off(model, np.array(model.cbGetNodeRel(self._variables)), WORTH_CUTTING)

    def _cut_off(self, model: Any, values: Floats, by: float) -> bool:
        from gurobipy import LinExpr

        if self._lazy is None:
            return False
        cuts = self._lazy.violated(values, by)
        for first, last in pairwise(cuts.indptr):
            variables = [self._variables[column] for column in cuts.indices[first:last]]
            model.cbLazy(LinExpr(cuts.data[first:last].tolist(), variables) <= 0)
        return bool(cuts.shape[0])


def solve(program: Program, request: Request, report: Callable[[Solution], None], licence: Licence) -> Solution:
    from gurobipy import GRB, GurobiError

    with load(program, licence) as model:
        variables = model.getVars()
        model.Params.Threads = request.threads
        model.Params.TimeLimit = request.clock.remaining
        model.Params.MIPGap = min(request.gap, 1e10)
        model.Params.MIPGapAbs = 0
        model.Params.Seed = request.seed
        if request.cuts != "all":
            model.Params.Cuts = 0
        if request.cuts == "gomory-implied":
            model.Params.GomoryPasses = 15
            model.Params.ImpliedCuts = 1
        if not request.presolve:
            model.Params.Presolve = 0
        if not request.heuristics:
            model.Params.Heuristics = 0
        if request.strict:
            model.Params.IntFeasTol = 1e-9
        if request.start is not None:
            model.setAttr("Start", [variables[column] for column in request.start[0]], request.start[1].tolist())
        model.Params.LazyConstraints = program.lazy is not None
        callback = _Callback(program, variables, report)
        try:
            model.optimize(callback)
        except GurobiError as error:
            raise SolverError(f"Gurobi failed: {error}") from error
        if callback.error is not None:
            raise callback.error

        if model.Status == GRB.INTERRUPTED:
            interrupt()
        if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
            return Solution(infeasible=True, finished=True)
        if model.Status not in (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.INTERRUPTED):
            raise SolverError(f"Gurobi stopped with status {model.Status}")
        finished = model.Status == GRB.OPTIMAL
        values = np.array(model.getAttr("X", variables)) if model.SolCount else None
        if model.IsMIP:
            return Solution(values, model.ObjBound, finished=finished, nodes=int(model.NodeCount))
        return Solution(values, model.ObjVal if finished else -np.inf, finished=finished)


class Warm(WarmLP):
    solver = "gurobi"

    def __init__(self, program: Program, licence: Licence) -> None:
        self._model = licence.enter_context(load(program, licence))
        self._model.Params.Threads = 1
        self._variables = np.array(self._model.getVars())

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        self._model.setAttr("Obj", self._variables[columns].tolist(), costs.tolist())

    def set_upper(self, columns: Ints, upper: Floats) -> None:
        self._model.setAttr("UB", self._variables[columns].tolist(), upper.tolist())

    def add_cuts(self, cuts: Cuts) -> None:
        self._model.addMConstr(cuts, None, "<", np.zeros(cuts.shape[0]))

    def solve(self, clock: Clock) -> Floats | None:
        from gurobipy import GRB, GurobiError

        self._model.Params.TimeLimit = clock.remaining
        try:
            self._model.optimize()
        except GurobiError as error:
            raise SolverError(f"Gurobi failed: {error}") from error
        if self._model.Status == GRB.INTERRUPTED:
            interrupt()
        return np.array(self._model.X) if self._model.Status == GRB.OPTIMAL else None
