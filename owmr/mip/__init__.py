"""A solver-neutral model, and its translation to Gurobi, HiGHS and SCIP."""
