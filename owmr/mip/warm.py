"""A linear program that stays in its solver, so that after a change it is solved again from the last basis."""

from abc import ABC, abstractmethod

import numpy as np

from owmr.core.arrays import Floats, Ints
from owmr.core.clock import Clock, interrupt
from owmr.core.errors import SolverError
from owmr.mip import gurobi, solvers
from owmr.mip.lazy import Cuts
from owmr.mip.model import Program


class WarmLP(ABC):
    solver: str

    @abstractmethod
    def set_costs(self, columns: Ints, costs: Floats) -> None: ...

    @abstractmethod
    def set_upper(self, columns: Ints, upper: Floats) -> None:
        """For columns whose lower bound is 0."""

    @abstractmethod
    def add_cuts(self, cuts: Cuts) -> None: ...

    @abstractmethod
    def solve(self, clock: Clock) -> Floats | None:
        """An optimal solution; None if there is none, or if time runs out."""


def warm_lp(program: Program, solver: str) -> WarmLP:
    kinds = {kind.solver: kind for kind in (_Gurobi, _Highs, _Scip)}
    return kinds[solvers.choose(solver, program)[0]](program)


class _Gurobi(WarmLP):
    solver = "gurobi"

    def __init__(self, program: Program) -> None:
        self._model = gurobi.load(program)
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


class _Highs(WarmLP):
    solver = "highs"

    def __init__(self, program: Program) -> None:
        from owmr.mip import highs

        self._module, self._highs = highs, highs.load(program)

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
        # HiGHS counts its limit from its first run.
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + clock.remaining)
        optimal = self._module.run(self._highs) == self._module.Status.kOptimal
        return np.array(self._highs.getSolution().col_value) if optimal else None


class _Scip(WarmLP):
    """SCIP's own LP solver, without the branch-and-bound around it."""

    solver = "scip"

    def __init__(self, program: Program) -> None:
        import pyscipopt

        self._lp = lp = pyscipopt.LP()
        self._time_limit = pyscipopt.SCIP_LPPARAM.LPTILIM
        lower, upper, row_lower, row_upper = (
            np.clip(each, -lp.infinity(), lp.infinity()).tolist()
            for each in (program.lower, program.upper, program.row_lower, program.row_upper)
        )
        lp.addCols([[]] * len(lower), program.cost.tolist(), lower, upper)
        self._add_rows(program.matrix, row_lower, row_upper)

    def _add_rows(self, matrix: Cuts, lower: list[float], upper: list[float]) -> None:
        rows = matrix.tolil()
        self._lp.addRows([list(zip(*row, strict=True)) for row in zip(rows.rows, rows.data, strict=True)], lower, upper)

    def add_cuts(self, cuts: Cuts) -> None:
        self._add_rows(cuts, [-self._lp.infinity()] * cuts.shape[0], [0.0] * cuts.shape[0])

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        for column, cost in zip(columns.tolist(), costs.tolist(), strict=True):
            self._lp.chgObj(column, cost)

    def set_upper(self, columns: Ints, upper: Floats) -> None:
        for column, most in zip(columns.tolist(), upper.tolist(), strict=True):
            self._lp.chgBound(column, 0.0, most)

    def solve(self, clock: Clock) -> Floats | None:
        self._lp.setRealParam(self._time_limit, float(np.clip(clock.remaining, 1e-3, 1e20)))
        self._lp.solve()
        return np.array(self._lp.getPrimal()) if self._lp.isOptimal() else None
