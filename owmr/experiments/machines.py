"""What a record says of the software and the machine that made it."""

import os
import platform
import time
import timeit
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path

import owmr


@cache
def versions() -> dict[str, str]:
    found = {"owmr": owmr.__version__, "python": platform.python_version()}
    for package in ("gurobipy", "highspy", "pyscipopt", "numba", "numpy"):
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return found


@cache
def machine() -> str:
    """The kind of machine, not its name: records are meant to be published."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    processor = models[0] if models else platform.processor() or platform.machine()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}"


def speed_test() -> float:
    """The milliseconds that a fixed piece of Python takes, at best of three: machines of one name can differ by two."""
    return _speed_in(int(time.monotonic() // 60))


@lru_cache(maxsize=1)
def _speed_in(minute: int) -> float:
    return round(1000 * min(timeit.repeat("sorted(n * 7919 % 100_003 for n in range(100_000))", number=1, repeat=3)), 1)
