"""One-warehouse multi-retailer planning: when a warehouse should order, and what it should ship to each retailer.

An instance holds the data of one problem. ``solve`` finds a plan for it, and returns that in a result with its cost:

    >>> import owmr
    >>> instance = owmr.from_dict({
    ...     "warehouse": {"fixed_cost": 100, "holding_cost": 0.5},
    ...     "retailers": [{"demand": [10, 20, 30], "fixed_cost": 5, "holding_cost": 1}],
    ... })
    >>> result = owmr.solve(instance)
    >>> result.status, result.cost
    ('optimal', 155.0)
    >>> result.plan.to_dict()
    {'orders': [60, 0, 0], 'shipments': [[10, 20, 30]]}

The calls, each of which has its own ``help``:

    To get an instance:     read, from_frame, from_dict, example, generate
    To solve it:            solve, methods, compare, explore
    To work with a plan:    check, write, read_plan, roll, to_zero_inventory
    To ask about a result:  instance.edit, difference, why
    To work with a model:   formulate
    For a single facility:  eoq, wagner_whitin

The problems are "lot-sizing" (the default), "order-up-to", "truckload", "discounts", "fleet", "inventory-routing",
"production-routing", "constant-demand", "multi-item" and "three-level". ``help(owmr.example("fleet"))`` lists one
problem's arrays with their shapes, and ``help(result.plan)`` lists a plan's.

``owmr.experiments`` runs computational studies. In a terminal, ``owmr --help`` lists the commands, and
``owmr init DIR`` copies out a course in notebooks.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from owmr._version import __version__
from owmr.errors import InputError, InputWarning, NotApplicable, SolverError

# The other public names load on first use, so that the command line starts fast. Type checkers read them here.
if TYPE_CHECKING:
    from owmr.api import (
        check,
        example,
        formulate,
        from_dict,
        from_frame,
        generate,
        methods,
        read,
        read_plan,
        roll,
        solve,
        to_zero_inventory,
        write,
    )
    from owmr.comparison import compare
    from owmr.core import Check, Instance, Plan, Result
    from owmr.explorer.panel import explore
    from owmr.mip import Formulation
    from owmr.problems.constant_demand.eoq import eoq
    from owmr.problems.lot_sizing.single_facility import wagner_whitin
    from owmr.questions.differences import difference
    from owmr.questions.reasons import why
    from owmr.solving.own import Answer

__all__ = [
    "Answer",
    "Check",
    "Formulation",
    "InputError",
    "InputWarning",
    "Instance",
    "NotApplicable",
    "Plan",
    "Result",
    "SolverError",
    "__version__",
    "check",
    "compare",
    "difference",
    "eoq",
    "example",
    "explore",
    "formulate",
    "from_dict",
    "from_frame",
    "generate",
    "methods",
    "read",
    "read_plan",
    "roll",
    "solve",
    "to_zero_inventory",
    "wagner_whitin",
    "why",
    "write",
]

# The module of each name that is not in api.
_HOMES = {
    "Answer": "solving.own",
    "compare": "comparison",
    "difference": "questions.differences",
    "eoq": "problems.constant_demand.eoq",
    "explore": "explorer.panel",
    "wagner_whitin": "problems.lot_sizing.single_facility",
    "why": "questions.reasons",
}


# A type checker that saw this function would accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'owmr' has no attribute {name!r}")
        return getattr(import_module(f"owmr.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
