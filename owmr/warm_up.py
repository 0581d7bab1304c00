"""Compiles the kernels ahead of their first use: ``python -m owmr.warm_up``."""

import owmr
from owmr.problems import NAMES, load


def warm_up() -> None:
    for problem in NAMES:
        for retailers in (1, 2):
            instance = owmr.generate(problem, **load(problem).sizes(retailers=retailers, periods=4))
            for method in owmr.methods(instance):
                owmr.solve(instance, method, "highs", time_limit=0.2)
    # Large enough for the decomposition to branch, and to share out its stock.
    owmr.solve(owmr.generate("order-up-to", 10, warehouse_stock=True), solver="highs")
    owmr.solve(owmr.generate("inventory-routing", 4, 2, policy="max-level", vehicles=2), solver="highs", time_limit=1)
    for rules in ("", "all"):
        owmr.solve(
            owmr.generate("lot-sizing", 20, 30, recipe="planner", cover=4, rules=rules), solver="highs", time_limit=1
        )


if __name__ == "__main__":
    warm_up()
