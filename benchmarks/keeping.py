"""Running one measurement apart from the others, and keeping its figures in results/benchmarks."""

import multiprocessing
import resource
import sys
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import pandas as pd

from owmr.experiments.machines import machine, speed_test, version_of, versions
from owmr.mip.isolated import stop_idle

STORED = Path(__file__).parents[1] / "results" / "benchmarks"


def apart(measure: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """The figures of a measurement and its peak "megabytes", with those of a solver's child process.

    It runs in a copy of this process, so the kernels are loaded and the peak is its own.
    """

    def run(answer: Connection) -> None:
        figures = measure()
        # A child counts only once it has ended.
        stop_idle()
        peak = sum(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
        answer.send(figures | {"megabytes": round(peak / (2**20 if sys.platform == "darwin" else 2**10))})

    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    process = context.Process(target=run, args=(theirs,))
    process.start()
    theirs.close()
    try:
        return ours.recv()
    finally:
        process.join()


def stamped(row: dict[str, Any]) -> dict[str, Any]:
    """The row with the code and the machine that made it."""
    return row | {"code": version_of("owmr", versions()), "machine": machine(), "speed_test_ms": speed_test()}


def load(path: Path) -> list[dict[str, Any]]:
    return pd.read_csv(path).to_dict("records") if path.exists() else []


def save(path: Path, rows: list[dict[str, Any]]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(rows).to_csv(path, index=False, float_format="%.10g", lineterminator="\n")
