"""Records as rows of a DataFrame, and what a table says of the runs behind it."""

from typing import Any

import numpy as np
import pandas as pd

from owmr.experiments.machines import version_of
from owmr.experiments.shaping import LEFT
from owmr.mip.installed import PACKAGES

NUMBERS = ("cost", "lower_bound", "gap", "lp_bound", "seconds", "cpu_seconds", "nodes")
# One machine's speed test varies by less than this factor.
SAME_SPEED = 1.6
# A run that took this share of its time limit has used it up: methods stop a little early.
USED_UP = 0.97


def row_of(record: dict[str, Any]) -> dict[str, Any]:
    """A record as one row of ``Study.run``, without the job's labels."""
    result = record["result"]
    settings = record["settings"]
    limit = settings["time_limit"]
    # An unproved run that used up its time: heuristics that stop by themselves do not count.
    hit = result["status"] not in ("optimal", "infeasible") and limit and result.get("seconds", 0) >= USED_UP * limit
    hit = hit or result.get("details", {}).get("stopped_by_time")
    return (
        dict.fromkeys((*NUMBERS, "solver"))
        | {key: value for key, value in result.items() if key not in ("costs", "details")}
        | result.get("costs", {})
        | result.get("details", {})
        | {"method": settings["method"], "relax": settings["relax"], "time_limit": limit, "hit_limit": bool(hit)}
        | {"instance": record["instance"]["sha256"][:12], "machine": record["machine"], "versions": record["versions"]}
        | {"speed_test_ms": record.get("speed_test_ms")}
    )


def provenance(runs: pd.DataFrame, *, marks: bool = False) -> list[str]:
    """A table's notes on the runs behind it. With ``marks`` they explain the sign ≥ too."""
    runs = runs.dropna(subset="versions")
    used = runs.dropna(subset="solver")
    solvers = {
        f"{name} ({PACKAGES[name]} {versions[PACKAGES[name]]})"
        for name, versions in zip(used.solver, used.versions, strict=True)
    }
    limits = " or ".join(f"{limit:g} s" for limit in sorted(runs.time_limit.dropna().unique())) or "none"
    notes = [
        f"{runs.instance.nunique()} instances and {len(runs)} runs, of which {runs.hit_limit.sum()} hit the limit "
        f"({limits}). Solver: {', '.join(sorted(solvers)) or 'none'}, one thread a run. " + _machines(runs)
    ]
    if marks:
        notes.append(
            f"≥ marks a mean with runs that the limit stopped. {LEFT} is the widest gap that one of them left, "
            "100 (cost - bound) / cost, or 100 if it had no plan or no bound."
        )
    notes.append(_code(runs))
    if failed := (runs.status == "failed").sum():
        notes.append(f"FAILED: {failed} runs, which the averages leave out.")
    return notes


def _code(runs: pd.DataFrame) -> str:
    """A sentence on the versions of owmr that made the runs, and on which methods each ran if there are several."""
    versions = [str(version_of("owmr", each)) for each in runs.versions]
    if len(set(versions)) == 1:
        return f"Code: owmr {versions[0]}."
    ran = runs.method.astype(str) + np.where(runs.relax.eq(True), "'s LP", "")
    listed = (f"{version} ({', '.join(dict.fromkeys(methods))})" for version, methods in ran.groupby(versions))
    return f"The runs came from different versions of owmr: {'; '.join(listed)}."


def _machines(runs: pd.DataFrame) -> str:
    """A sentence on the machines of the runs whose times count: not LP bounds, nor runs labelled ``timed=False``."""
    timed = runs[~runs.relax.eq(True) & ~runs.reindex(columns=["timed"]).timed.eq(False)]
    runs = timed if len(timed) else runs
    found = []
    uneven = False
    by_machine = runs.speed_test_ms.astype(float).groupby([runs.machine, runs.speed_test_ms.isna()])
    for (name, untested), speeds in by_machine:
        low, high = speeds.quantile([0.1, 0.9])
        uneven |= high > SAME_SPEED * low
        span = "-".join(dict.fromkeys([f"{low:.0f}", f"{high:.0f}"]))
        found.append(f"{name} ({'no speed test' if untested else f'speed test {span} ms'})")
    if len(found) > 1:
        return f"Its times mix machines: {'; '.join(found)}."
    # Machines of one name cannot be told from a single one that others slowed down.
    return f"{'Its times mix machines, or the speed of one varied' if uneven else 'Machine'}: {found[0]}."
