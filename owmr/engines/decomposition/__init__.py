"""Lagrangian decomposition with branch-and-bound, for retailers that share the set-up costs of a warehouse.

The constraints "a retailer draws on an order only if its set-up is paid" are dualised. What remains is a shortest-path
problem for each retailer. docs/decomposition.md has the mathematics, and docs/glossary.md the terms.

Read the files in this order. The first seven have the ideas of a plain solve, and the others its details and
extensions.

    orders.py         the input: the warehouse's possible orders (the retailers' networks are in algorithms/networks.py)
    search.py         branch-and-bound, from which everything else is called; branching.py has its two rules
    relaxation.py     the Lagrangian relaxation at one node: its dual function, and dual ascent
    passes.py         the compiled dynamic program behind both; records.py describes its arrays
    subgradient.py    deflected subgradient steps
    fixing.py         reduced-cost fixing of set-ups and arcs
    beam.py           beam search over the order periods, with dominance

    multipliers.py               the step of dual ascent at one order
    primal.py, paths.py          from multipliers to plans
    echelon.py, ranges.py        which arcs each order may serve
    stock.py, knapsack.py        the warehouse's initial stock
    cardinality.py               lower limits on the number of orders
    limits.py, price_steps.py    limits on stock and on orders
    tree_search.py               the search with depots, items or limits
    lower_echelon.py, lower_passes.py    depots, and deliveries that several items share
    batches.py, threads.py       very large instances
    warm_start.py                many instances that differ in one set-up cost
    throttle.py                  how often a heuristic runs
    parameters.py                every tuning number
"""

from owmr.engines.decomposition.batches import decompose_in_batches
from owmr.engines.decomposition.orders import Orders, Stock, Storage, Supply, economic_interval, holding_until
from owmr.engines.decomposition.search import good_multipliers, single_retailer, solve_subproblem
from owmr.engines.decomposition.tree_search import Below, SolveBelow, TreeSearch
from owmr.engines.decomposition.warm_start import decompose

__all__ = [
    "Below",
    "Orders",
    "SolveBelow",
    "Stock",
    "Storage",
    "Supply",
    "TreeSearch",
    "decompose",
    "decompose_in_batches",
    "economic_interval",
    "good_multipliers",
    "holding_until",
    "single_retailer",
    "solve_subproblem",
]
