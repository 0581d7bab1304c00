"""Compiles the kernels ahead of their first use: ``python -m owmr.warm_up``."""

import owmr
from owmr.problems import NAMES


def warm_up() -> None:
    for problem in NAMES:
        for instance in (owmr.generate(problem, retailers=1), owmr.generate(problem, retailers=2)):
            owmr.solve(instance, time_limit=2)
    owmr.solve(owmr.generate("lot-sizing", retailers=5, warehouse_stock=True))


if __name__ == "__main__":
    warm_up()
