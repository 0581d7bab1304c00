"""Lot sizing on a tree of stock points with shortages, packs and minimum orders: a lower bound, and a heuristic.

Under these rules a delivery no longer covers an interval of periods, as the networks of the decomposition assume. So
both parts work on a point's *level*, which is all that it has received so far. docs/buying.md has the mathematics.
Read the files in this order.

    records.py       the data
    levels.py        the levels that a best plan can have
    paths.py         the dynamic program for one retailer's point in the Lagrangian relaxation
    subproblems.py   its levels and windows for all those points
    multipliers.py   the constraints that are dualised
    relaxation.py    the dual function, and its subgradients
    ascent.py        the steps that raise it
    solution.py      a plan with its cost and penalties
    insertion.py     the dynamic program that replans any one point
    moves.py         the large neighbourhood search, with simulated annealing
    annealing.py     its temperature and its penalty
    search.py        branch-and-bound, which calls everything else
    parameters.py    every tuning number
"""

from owmr.engines.buying.parameters import PARAMS
from owmr.engines.buying.records import Points
from owmr.engines.buying.search import Search

__all__ = ["PARAMS", "Points", "Search"]
