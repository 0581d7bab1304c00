"""Compiles the kernels ahead of their first use: ``python -m owmr.warm_up``."""

from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import owmr
from owmr.problems import NAMES, load
from owmr.solving.first_solve import always_compiling

# Large enough to reach the kernels that branch, share out stock, keep the rules and load several vehicles.
_FURTHER: dict[str, list[dict[str, Any]]] = {
    "order-up-to": [{"retailers": 10, "warehouse_stock": True}],
    "inventory-routing": [{"retailers": 4, "periods": 2, "policy": "max-level", "vehicles": 2}],
    "lot-sizing": [
        {"retailers": 20, "periods": 30, "recipe": "planner", "cover": 4, "rules": rules} | tree
        for rules in ("", "all", "pack_size,min_order")
        for tree in ({}, {"retailers": 6, "periods": 8, "items": 2, "depots": 2})
    ],
}


def warm_up(problems: Iterable[str] = NAMES) -> None:
    with always_compiling():
        for problem in problems:
            for retailers in (1, 2):
                instance = owmr.generate(problem, **load(problem).sizes(retailers=retailers, periods=4))
                for method in owmr.methods(instance):
                    owmr.solve(instance, method, "highs", time_limit=0.2, progress=False)
            for instance in _further(problem):
                owmr.solve(instance, solver="highs", time_limit=1, progress=False)


def _further(problem: str) -> Iterator[owmr.Instance]:
    """Instances that reach the kernels which the smallest ones do not."""
    yield owmr.example(problem)
    for design in _FURTHER.get(problem, []):
        yield owmr.generate(problem, **design)
    if problem == "lot-sizing":
        # Stock that is dearer to keep at the warehouse than at the retailers is shared out in another way.
        stocked = owmr.generate(problem, retailers=3, periods=8, warehouse_stock=True)
        yield stocked.edit("holding_cost", times=3, facility="warehouse")


if __name__ == "__main__":
    print("owmr: compiling its inner loops, which takes two or three minutes", flush=True)
    # Routing shares few kernels with the rest, so the two halves compile side by side.
    routing = [name for name in NAMES if name.endswith("routing")]
    with ProcessPoolExecutor(2) as processes:
        list(processes.map(warm_up, [routing, [name for name in NAMES if name not in routing]]))
