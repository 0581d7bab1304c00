"""Has ``owmr benchmark`` run the public files with several vehicles, and writes the results to results/public."""

import argparse
import dataclasses
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd

import owmr

# The published costs have two decimals.
ROUNDING = 0.011
# The folder, the files and the limit in seconds. The types are three of each class, with each size of vehicle.
TYPES = [24 * group + row for group in range(4) for row in (1, 11, 21)]
SETS = {
    "dimacs-small": ("dimacs-irp", ["S_abs1n*.dat"], 30),
    "dimacs-large": ("dimacs-irp", ["L_abs1n*.dat"], 300),
    "production-routing": ("archetti-2011-large", [f"A_*_ABS{each}_*.prp" for each in TYPES], 120),
}


def against_published(runs: pd.DataFrame, folder: Path, work: Path | None, output: Path) -> pd.DataFrame:
    """The runs beside the published figures. ``better/`` keeps each plan that is below the lowest published cost.

    ``work`` has the plans of new runs. With None, the plans are those that ``better/`` has already.
    """
    theirs = pd.read_csv(folder / "values.csv", index_col="instance").rename(columns={"lower_bound": "published_bound"})
    rows = runs.join(theirs.drop(columns="proved"))
    below = rows.index[rows.cost < rows.best_known - ROUNDING]
    for old in output.glob("better/*.txt"):
        if work or old.stem.removeprefix("out_") not in below:
            old.unlink()
    for name in below if work else ():
        instance = owmr.read(folder / f"{name}.dat")
        plan = owmr.read_plan(instance, work / "plans" / f"{name}.json")
        kept = owmr.solve(instance, lambda _, plan=plan: plan)
        owmr.write(dataclasses.replace(kept, seconds=rows.seconds[name]), output / "better" / f"out_{name}.txt")
    return rows


def dimacs_summary(rows: pd.DataFrame) -> pd.DataFrame:
    """The mean percentages above the best known cost, and the mean seconds, for each kind of file."""
    above = 100 * (
        rows[["cost", "winner", "hgs_mean", "lower_bound", "published_bound"]].div(rows.best_known, axis=0) - 1
    )
    above.columns = ["ours %", "winner %", "HGS-IRP %", "our bound %", "published bound %"]
    seconds = rows[["seconds", "winner_seconds", "hgs_seconds"]].set_axis(["our s", "winner s", "HGS-IRP s"], axis=1)
    each = above.join(seconds)
    kinds = rows.index.str.rpartition("_").get_level_values(2)
    return pd.concat([each.groupby(kinds).mean(), each.mean().to_frame("all").T]).rename_axis("holding, periods")


def production_summary(rows: pd.DataFrame) -> pd.DataFrame:
    """The proved gaps, by the number of retailers and the class."""
    retailers, kind = rows.index.str.extract(r"A_(\d+)_ABS(\d+)").astype(int).to_numpy().T
    gaps = (100 * rows.gap).groupby([retailers, (kind - 1) // 24 + 1]).agg(["mean", "max", "count"])
    return gaps.set_axis(["proved gap %", "at most", "files"], axis=1).rename_axis(["retailers", "class"])


parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags, such as --force, go to owmr benchmark.")
parser.add_argument("set", choices=SETS)
parser.add_argument("instances", type=Path, help="the folder of public instances")
parser.add_argument("--stored", action="store_true", help="solve nothing, and hold the stored runs against values.csv")
options, others = parser.parse_known_args()
name, patterns, limit = SETS[options.set]
folder = options.instances / name
work, output = (Path("results", each, options.set) for each in ("work", "public"))
if not options.stored:
    files = sorted(path for pattern in patterns for path in folder.glob(pattern))
    flags = ["--method=auto", "--solver=scip", f"--time-limit={limit}", f"--output={work}", *others]
    if status := subprocess.call([sys.executable, "-m", "owmr", "benchmark", *files, *flags]):
        sys.exit(status)

rows = pd.read_csv((output if options.stored else work) / "runs.csv", index_col="instance")
rows = rows[["status", "cost", "lower_bound", "gap", "seconds"]]
described = (output / "README.md" if options.stored else work / "tables" / "summary.md").read_text(encoding="utf-8")
notes = [line for line in described.splitlines() if re.search(r"one thread a run|Code: |versions of owmr", line)]
if name == "dimacs-irp":
    summary = dimacs_summary(rows := against_published(rows, folder, None if options.stored else work, output))
    notes += [
        "- Percentages are above the lowest published cost that we could collect. The published figures are those that "
        "Zhao, Archetti, Pham and Vidal gathered for HGS-IRP, and their times are from other machines than ours.",
        "- better/ has each plan that is below that cost. Later papers may have lower costs, so we claim no record.",
        "- The small files with 50 retailers and six periods are the same instances as the large ones with 50.",
    ]
else:
    summary = production_summary(rows)
output.mkdir(parents=True, exist_ok=True)
rows.round({"cost": 2, "lower_bound": 2, "gap": 5, "seconds": 1}).to_csv(output / "runs.csv")
table = summary.reset_index().round(2).to_markdown(index=False)
text = "\n\n".join([f"# {options.set}", table, "\n".join(notes)]) + "\n"
(output / "README.md").write_text(text, encoding="utf-8")
print(text)
