"""Compiles the kernels ahead of their first use: ``python -m owmr.warm_up``."""

from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import owmr
from owmr.problems import NAMES, load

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
    for problem in problems:
        for retailers in (1, 2):
            instance = owmr.generate(problem, **load(problem).sizes(retailers=retailers, periods=4))
            for method in owmr.methods(instance):
                owmr.solve(instance, method, "highs", time_limit=0.2, progress=False)
        for design in _FURTHER.get(problem, []):
            owmr.solve(owmr.generate(problem, **design), solver="highs", time_limit=1, progress=False)


if __name__ == "__main__":
    print("owmr: compiling its inner loops, which takes a minute or two", flush=True)
    # Routing shares few kernels with the rest, so the two halves compile side by side.
    routing = [name for name in NAMES if name.endswith("routing")]
    with ProcessPoolExecutor(2) as processes:
        list(processes.map(warm_up, [routing, [name for name in NAMES if name not in routing]]))
