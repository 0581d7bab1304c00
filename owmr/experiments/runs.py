"""Records as rows of a DataFrame, and what a table says of the runs behind it."""

from typing import Any

import pandas as pd

from owmr.mip.installed import PACKAGES

NUMBERS = ("cost", "lower_bound", "gap", "lp_bound", "seconds", "cpu_seconds", "nodes")


def row_of(record: dict[str, Any]) -> dict[str, Any]:
    result, settings = record["result"], record["settings"]
    limit = settings["time_limit"]
    # An unproved run that used up its time: heuristics that stop by themselves do not count.
    hit = result["status"] not in ("optimal", "infeasible") and limit and result.get("seconds", 0) >= 0.97 * limit
    hit = hit or result.get("details", {}).get("stopped_by_time")
    return (
        dict.fromkeys((*NUMBERS, "solver"))
        | {key: value for key, value in result.items() if key not in ("costs", "details")}
        | result.get("costs", {})
        | result.get("details", {})
        | {"method": settings["method"], "relax": settings["relax"], "time_limit": limit, "hit_limit": bool(hit)}
        | {"instance": record["instance"]["sha256"][:12], "machine": record["machine"], "versions": record["versions"]}
    )


def provenance(runs: pd.DataFrame) -> list[str]:
    runs = runs.dropna(subset="versions")
    used = runs.dropna(subset="solver")
    solvers = {
        f"{name} ({PACKAGES[name]} {versions[PACKAGES[name]]})"
        for name, versions in zip(used.solver, used.versions, strict=True)
    }
    limits = " or ".join(f"{limit:g} s" for limit in sorted(runs.time_limit.dropna().unique())) or "none"
    notes = [
        f"{runs.instance.nunique()} instances and {len(runs)} runs, of which {runs.hit_limit.sum()} hit the limit "
        f"({limits}). Solver: {', '.join(sorted(solvers)) or 'none'}, one thread a run. "
        f"Machine: {'; '.join(sorted(runs.machine.unique()))}."
    ]
    if len(releases := sorted({each["owmr"] for each in runs.versions})) > 1:
        notes.append(f"The runs came from different versions of owmr: {', '.join(releases)}.")
    if failed := (runs.status == "failed").sum():
        notes.append(f"FAILED: {failed} runs, which the averages leave out.")
    return notes
