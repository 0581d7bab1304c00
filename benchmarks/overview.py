"""For each problem: auto beside the papers' best method and our fastest plain MIP, at two sizes.

Not through ``owmr benchmark``, whose workers stay: each run needs a new process for its peak memory to be its own.
"""

import argparse
import math
import multiprocessing
import resource
import sys
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any

from tabulate import tabulate

import owmr
from owmr.experiments.jobs import machine, versions
from owmr.mip.isolated import stop_idle
from owmr.warm_up import warm_up

GAP = 1e-4
# Starting a solver's child would be much of a shorter solve, so that is timed again with the child running.
SHORT_SECONDS = 5


@dataclass(frozen=True)
class Case:
    """The papers' usual size. The factors in ``growing`` are multiplied along with the retailers."""

    retailers: int
    periods: int | None
    papers: str | None
    mip: str | None
    solver: str = "highs"
    design: dict[str, Any] = field(default_factory=dict)
    growing: dict[str, int] = field(default_factory=dict)


CASES = {
    "lot-sizing": Case(50, 15, "SP-c", "multi-commodity", growing={"warehouse_cost_scale": 1}),
    "order-up-to": Case(50, 15, "SF", "shortest-path"),
    "inventory-routing": Case(25, 3, "BC(SF)", "strong", "scip"),
    "production-routing": Case(19, 6, "BC(SF-ML)", "strong", "scip", {"type": 2}),
    "truckload": Case(20, 10, "Lag", "paths"),
    "discounts": Case(10, 12, "lp-heuristic", "standard"),
    "fleet": Case(60, 7, "LH", "strong", growing={"vehicles": 20}),
    "multi-item": Case(10, 13, None, "multi-commodity"),
    "three-level": Case(50, 15, None, "multi-commodity"),
    "constant-demand": Case(100, None, "power-of-two", None),
}


def peak_megabytes() -> float:
    """Of this process so far, plus its largest child."""
    # A child counts only once it has ended.
    stop_idle()
    peak = sum(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def measure(problem: str, times: int, method: str, limit: float, answer: Connection) -> None:
    case = CASES[problem]
    design = case.design | {key: times * value for key, value in case.growing.items()}
    instance = owmr.generate(problem, times * case.retailers, case.periods, **design)
    try:
        result = owmr.solve(instance, method, case.solver, limit, GAP, progress=False)
        if result.seconds < SHORT_SECONDS:
            result = owmr.solve(instance, method, case.solver, limit, GAP, progress=False)
        answer.send((result.cost, result.gap, result.seconds, peak_megabytes()))
    except owmr.NotApplicable:
        answer.send(None)


def apart(*arguments: Any) -> Any:
    """In a copy of this process, so that the kernels are loaded and the peak memory is the run's own."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    process = context.Process(target=measure, args=(*arguments, theirs))
    process.start()
    theirs.close()
    try:
        return ours.recv()
    finally:
        process.join()


def cell(figures: Any, best: float) -> str:
    if figures is None:
        return "too large"
    cost, gap, seconds, memory = figures
    proved = "no bound" if gap is None else f"gap {gap:.2%}"
    quality = "no plan" if cost is None else f"+{cost / best - 1:.2%}, ".removeprefix("+0.00%, ") + proved
    return f"{seconds:.{2 if seconds < 10 else 0}f} s, {memory:,.0f} MB, {quality}"


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", choices=CASES, action="append", help="run just these problems")
parser.add_argument("--limit", type=float, default=15, help="seconds for each solve (default: 15)")
options = parser.parse_args()
warm_up()
print(f"{machine()}; {', '.join(f'{name} {version}' for name, version in versions().items())}", flush=True)
rows = []
for problem in options.only or CASES:
    case = CASES[problem]
    for times in (1, 10):
        methods = [name and owmr.problems.load(problem).method(name).name for name in ("auto", case.papers, case.mip)]
        found = {name: apart(problem, times, name, options.limit) for name in dict.fromkeys(filter(None, methods))}
        best = min((each[0] for each in found.values() if each and each[0] is not None), default=math.inf)
        size = f"{times * case.retailers:,}" + (f" × {case.periods}" if case.periods else "")
        labels = ["", f"{case.papers}: ", f"{case.mip}: "]
        cells = (label + cell(found[name], best) if name else "" for label, name in zip(labels, methods, strict=True))
        rows.append([problem, size, *cells])
print(tabulate(rows, ["problem", "size", "auto", "the papers' best", "our fastest plain MIP"], "github"))
print("Each cell: time, peak memory, cost above the row's best plan, and the gap that the method itself proves.")
