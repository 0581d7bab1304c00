"""How far each problem's methods overrun a short time limit, at ten times the usual size.

The promise in docs/solvers.md is that a solve ends within the limit plus 10% plus 2 s. The exit status is 1 if a solve
breaks it, or if ``auto`` returns no plan.
"""

import argparse
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from keeping import STORED, save, stamped
from tabulate import tabulate

import owmr
from owmr.experiments.jobs import machine, versions
from owmr.warm_up import warm_up

# What the promise allows beyond the limit: a share of it, and seconds.
ALLOWED_SHARE = 0.1
ALLOWED_SECONDS = 2.0

# Every method gets the short limit at each size. It gets the longer one at its problem's last size, the largest.
SHORT_LIMIT = 0.5
LONGER_LIMIT = 2.0

# Ten times the retailers of overview.py, first with the usual horizon and then with a year of weeks.
SIZES: dict[str, list[dict[str, Any]]] = {
    "lot-sizing": [{"retailers": 500, "periods": periods, "warehouse_cost_scale": 10} for periods in (15, 52)],
    "order-up-to": [{"retailers": 500, "periods": periods} for periods in (15, 52)],
    "inventory-routing": [{"retailers": 250, "periods": periods} for periods in (3, 52)],
    "production-routing": [{"retailers": 190, "periods": periods, "type": 2} for periods in (6, 52)],
    "truckload": [{"retailers": 200, "periods": periods} for periods in (10, 52)],
    "discounts": [{"retailers": 100, "periods": periods} for periods in (12, 52)],
    "fleet": [{"retailers": 600, "periods": periods} for periods in (7, 52)],
    "multi-item": [
        {"retailers": 100, "periods": 13, "items": 5},
        {"retailers": 100, "periods": 52, "items": 50},
        {"retailers": 300, "periods": 52, "items": 20},
    ],
    "three-level": [{"retailers": 500, "periods": periods} for periods in (15, 52)],
    "constant-demand": [{"retailers": 1000}],
}


@dataclass(frozen=True)
class Run:
    """One solve. ``size`` is a label, such as "600 × 52"."""

    method: str
    size: str
    limit: float
    seconds: float
    has_plan: bool

    @property
    def overrun(self) -> float:
        return max(0.0, self.seconds - self.limit)

    @property
    def is_late(self) -> bool:
        return self.overrun > ALLOWED_SHARE * self.limit + ALLOWED_SECONDS

    def __str__(self) -> str:
        return f"{self.method} at {self.size}, limit {self.limit:g} s"


def label(design: dict[str, Any]) -> str:
    patterns = {"retailers": "{:,}", "items": "{} items", "periods": "{}"}
    return " × ".join(pattern.format(design[key]) for key, pattern in patterns.items() if key in design)


def runs_of(problem: str, methods: list[str] | None, limits: list[float] | None) -> Iterator[Run]:
    """Solves the problem at each size. None stands for all methods that apply, and for the usual limits."""
    for design in SIZES[problem]:
        instance = owmr.generate(problem, **design)
        usual_limits = [SHORT_LIMIT, LONGER_LIMIT] if design is SIZES[problem][-1] else [SHORT_LIMIT]
        for method in owmr.methods(instance):
            if methods and method not in methods:
                continue
            for limit in limits or usual_limits:
                try:
                    result = owmr.solve(instance, method, time_limit=limit, progress=False)
                except owmr.NotApplicable:
                    # The model is too large to build, whatever the limit.
                    break
                yield Run(method, label(design), limit, result.seconds, result.plan is not None)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SIZES, action="append", help="run just these problems")
    parser.add_argument("--method", action="append", help="run just these methods")
    parser.add_argument("--limit", type=float, action="append", help="use these limits at every size, in seconds")
    options = parser.parse_args()
    problems = options.only or list(SIZES)
    known = {method.name for problem in problems for method in owmr.problems.load(problem).methods}
    if unknown := set(options.method or []) - known:
        parser.error(f"there is no method {min(unknown)!r}; the methods are {', '.join(sorted(known))}")

    warm_up(problems)
    print(f"{machine()}; {', '.join(f'{name} {version}' for name, version in versions().items())}", flush=True)
    rows = []
    faults = []
    kept = []
    for problem in problems:
        runs = list(runs_of(problem, options.method, options.limit))
        if not runs:
            continue
        kept += [stamped({"problem": problem} | vars(run)) for run in runs]
        autos = [run for run in runs if run.method == "auto"]
        of_auto = f"{max(run.overrun for run in autos):.2f} s" if autos else ""
        worst = max(runs, key=lambda run: run.overrun)
        rows.append([problem, len(runs), of_auto, f"{worst.overrun:.2f} s", worst if worst.overrun else ""])
        faults += [f"{problem}: {run}, took {run.seconds:.1f} s" for run in runs if run.is_late]
        faults += [f"{problem}: {run}, gave no plan" for run in autos if not run.has_plan]
    if not (options.only or options.method or options.limit):
        save(STORED / "time-limits.csv", kept)
    print(tabulate(rows, ["problem", "solves", "worst overrun of auto", "of any method", "which was"], "github"))
    print("\n".join(faults) or "Every solve kept the promise.")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
