"""Runs ``auto`` on the public three-level files with limits, and writes the results to results/public/capacitated.

It resumes: a row that runs.csv already has is not solved again. Delete that file to solve them all anew.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

import numpy as np
import pandas as pd

import owmr

SECONDS = 60
OUTPUT = Path("results", "public", "capacitated")
KEYS = ["instance", "network", "plant", "depots", "retailers"]
# The published costs have two decimals.
ROUNDING = 0.011


def limited(folder: Path, row: dict) -> owmr.Instance:
    """Each of a row's three factors, unless it is 0, multiplies the mean demand a period that a facility serves."""
    data = owmr.read(folder / f"{row['instance']}.dat", network=row["network"]).to_dict()
    mean = np.array([np.mean(each["demand"]) for each in data["retailers"]])
    depot = np.array([each["depot"] for each in data["retailers"]])
    if row["plant"]:
        data["warehouse"]["production_capacity"] = row["plant"] * mean.sum()
    for number, each in enumerate(data["depots"] if row["depots"] else [], 1):
        each["max_stock"] = row["depots"] * mean[depot == number].sum()
    for own, each in zip(mean, data["retailers"] if row["retailers"] else [], strict=False):
        each["max_stock"] = row["retailers"] * own
    return owmr.from_dict(data)


def solved(folder: Path, row: dict) -> dict:
    result = owmr.solve(limited(folder, row), solver="highs", time_limit=SECONDS, progress=False)
    ours = {name: getattr(result, name) for name in ("status", "cost", "lower_bound", "gap", "seconds")}
    return row | ours | {"version": owmr.__version__}


def report(runs: pd.DataFrame, rows: int) -> str:
    limits = np.where(runs.plant > 0, "the plant's orders and ", "") + np.where(
        runs.depots > 0, "depots'", "retailers'"
    )
    each = pd.DataFrame(
        {
            "rows": 1,
            "above best known %": 100 * (runs.cost / runs.best_known - 1),
            "below best known": runs.cost < runs.best_known - ROUNDING,
            "proved": runs.status == "optimal",
            "published proved": runs.published_proved,
            "gap %": 100 * runs.gap,
            "published gap %": 100 * (1 - runs.published_bound / runs.best_known),
            "seconds": runs.seconds,
            "Gurobi's seconds": runs.gurobi_seconds,
        }
    )
    how = {name: "mean" if "%" in name or "seconds" in name else "sum" for name in each}
    groups = [*each.groupby(limits + " stock"), ("all", each)]
    table = pd.DataFrame([{"limits on": name} | dict(group.agg(how)) for name, group in groups])
    is_outside = (runs.cost < runs.published_bound - ROUNDING) | (runs.lower_bound > runs.best_known + ROUNDING)
    notes = [
        f"- {len(runs)} of {rows} rows, by `benchmarks/capacitated.py`, with {SECONDS} s each on one thread and HiGHS.",
        f"- Code: owmr {', '.join(runs.version.unique())}.",
        "- Percentages and seconds are means. The published figures are Gurobi's and a heuristic's, from the "
        "repository jesusossian/3clspd and another machine. The instances are those of Gruson et al. (2019).",
        f"- In {is_outside.sum()} rows our cost is below the published bound, or our bound above the best known cost.",
    ]
    return "\n\n".join(["# capacitated", table.round(3).to_markdown(index=False), "\n".join(notes)]) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", type=Path, help="the folder of public instances")
    parser.add_argument("--workers", type=int, default=2, help="solves at a time (default: 2)")
    options = parser.parse_args()
    folder = options.instances / "three-level"
    published = pd.read_csv(folder / "capacitated.csv")
    published = published.rename(columns={"lower_bound": "published_bound", "proved": "published_proved"})
    OUTPUT.mkdir(parents=True, exist_ok=True)
    path = OUTPUT / "runs.csv"
    runs = pd.read_csv(path).to_dict("records") if path.exists() else []
    done = {tuple(run[key] for key in KEYS) for run in runs}
    waiting = [row for row in published.to_dict("records") if tuple(row[key] for key in KEYS) not in done]
    with ProcessPoolExecutor(options.workers) as workers:
        for future in as_completed([workers.submit(solved, folder, row) for row in waiting]):
            runs.append(future.result())
            rounded = pd.DataFrame(runs).round({"cost": 2, "lower_bound": 2, "gap": 7, "seconds": 1})
            rounded.sort_values(KEYS).to_csv(path, index=False)
    text = report(pd.read_csv(path), len(published))
    (OUTPUT / "README.md").write_text(text, encoding="utf-8")
    print(text)


if __name__ == "__main__":
    main()
