"""A solver-neutral model, and its translation to Gurobi, HiGHS and SCIP."""

from owmr.mip.algebra import Linear, Span, TooLarge, Variables, expand, grid, limit_size, ordered, since, upto
from owmr.mip.formulation import Formulation
from owmr.mip.model import Model
from owmr.mip.request import Request, Solution
