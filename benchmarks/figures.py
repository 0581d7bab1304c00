"""Works out every measured figure of the README and of docs/benchmarks.md from the stored runs, and fills it in.

A figure stands between two comments, as in ``<!-- name -->0.5%<!-- -->``. Given a folder, this prints its overview.
"""

import re
import sys
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from keeping import STORED
from suites import SUITES, TABLES

from owmr.experiments import Estimate
from owmr.experiments.runs import USED_UP
from owmr.files.markup import pipe_table

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "docs" / "benchmarks.md"]
SPAN = re.compile(r"<!-- ([\w-]+) -->.*?<!-- -->", re.DOTALL)


def short(value: float) -> str:
    """Two significant digits."""
    return f"{float(f'{value:.2g}'):,f}".rstrip("0").rstrip(".")


def percent(fraction: float) -> str:
    return "under 0.001%" if 0 < abs(fraction) < 1e-5 else f"{short(100 * fraction)}%"


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    return f"\n\n{pipe_table([header, *rows], ['---'] * len(header))}\n\n"


class Solves:
    """The runs of suites.py in a folder."""

    def __init__(self, folder: Path) -> None:
        self.runs = pd.read_csv(folder / "solves.csv")

    def of(self, suite: str, method: str | None = None) -> pd.DataFrame:
        """A method's runs on all of a suite's instances. By default it is the suite's first."""
        method = method or SUITES[suite].methods[0]
        own = self.runs[(self.runs.suite == suite) & (self.runs.method == method)].set_index("instance")
        if sorted(own.index) != list(range(SUITES[suite].count)):
            raise ValueError(f"{suite}: some runs of {method} are not stored; run benchmarks/suites.py")
        return own

    def seconds(self, suite: str) -> str:
        return f"{short(self.of(suite).seconds.mean())} s"

    def gap(self, suite: str) -> str:
        return percent(self.of(suite).gap.mean(skipna=False))

    def speed_up(self, suite: str) -> tuple[Estimate, int]:
        """The logarithm of the faster MIP's time over ours, and on how many instances the limit stopped every MIP."""
        ours, *mips = (self.of(suite, method) for method in SUITES[suite].methods)
        fastest = np.minimum.reduce([each.seconds for each in mips])
        stopped = fastest >= USED_UP * SUITES[suite].limit
        return Estimate.of(np.log(fastest / ours.seconds)), stopped.sum()

    def times_faster(self, suite: str) -> str:
        log, stopped = self.speed_up(suite)
        return "at least " * bool(stopped) + short(np.exp(log.mean))

    def overview(self) -> str:
        def cell(suite: str, method: str) -> str:
            own = self.of(suite, method)
            best = np.fmin.reduce([self.of(suite, each).cost for each in SUITES[suite].methods])
            parts = [f"{short(own.seconds.mean())} s", f"{own.megabytes.mean():,.0f} MB"]
            if missing := own.cost.isna().sum():
                parts.append(f"no plan in {missing} of {len(own)}")
            else:
                above = f"+{(own.cost / best - 1).mean():.2%}"
                parts += [above] * (above != "+0.00%")
                parts.append(f"gap {own.gap.mean():.2%}" if own.gap.notna().all() else "no bound")
            return f"{method}: " * (method != "auto") + ", ".join(parts)

        rows = (
            [suite.title, cell(name, "auto"), "; ".join(cell(name, each) for each in suite.methods[1:])]
            for name, suite in TABLES["overview"].items()
        )
        return table(
            ["problem, retailers × periods", "`auto`", "the paper's best method and our fastest plain MIP"], rows
        )

    def speed(self) -> str:
        def row(name: str) -> list[str]:
            suite = SUITES[name]
            log, stopped = self.speed_up(name)
            low, high = map(short, np.exp(log.interval))
            against = " and ".join(f"`{each}`" for each in suite.methods[1:])
            against += f", stopped at {suite.limit:g} s on {stopped}" * bool(stopped)
            return [
                suite.title,
                str(suite.count),
                self.seconds(name),
                against,
                f"{self.times_faster(name)} ({low} to {high})",
            ]

        return table(["problem", "instances", "ours", "against", "times faster"], map(row, TABLES["speed"]))

    def proofs(self, which: str) -> str:
        def row(name: str) -> list[str]:
            suite = SUITES[name]
            own = self.of(name)
            limit = f"{suite.limit:g} s" + f", or {percent(suite.gap)}" * (suite.gap > 1e-6)
            reached = f"{(own.status == 'optimal').sum()} of {suite.count}"
            return [suite.title, limit, reached, self.gap(name), self.seconds(name), f"{own.megabytes.mean():,.0f} MB"]

        return table(["instances", "limit", "finished", "proved gap", "time", "memory"], map(row, TABLES[which]))

    def why(self) -> str:
        rows = (
            [suite.title, str(suite.count), self.seconds(name), f"{self.of(name).periods_proved.mean():.0%}"]
            for name, suite in TABLES["why"].items()
        )
        return table(["100 × 52", "instances", "time", "periods proved"], rows)

    def made_by(self) -> str:
        low, high = self.runs.speed_test_ms.quantile([0.1, 0.9])
        machines, code = ("; ".join(self.runs[column].unique()) for column in ("machine", "code"))
        return f"{machines} (speed test {low:.0f}-{high:.0f} ms), with owmr {code}"


def _public(name: str) -> pd.DataFrame:
    return pd.read_csv(ROOT / "results" / "public" / name / "runs.csv")


def _dimacs() -> dict[str, str]:
    found = {}
    rows = []
    for size, limit in [("small", 30), ("large", 300)]:
        runs = _public(f"dimacs-{size}")
        above = (
            runs[["cost", "winner", "hgs_mean", "lower_bound", "published_bound"]].div(runs.best_known, axis=0) - 1
        ).mean()
        found[f"dimacs-{size}"] = f"{-above.cost:.2%}"
        rows.append(
            [
                f"[{len(runs)} {size}](../results/public/dimacs-{size}/README.md)",
                f"{above.cost:.2%} in {limit} s",
                f"{above.winner:.2%} in {runs.winner_seconds.mean():,.0f} s",
                f"{above.hgs_mean:.2%} in {runs.hgs_seconds.mean():,.0f} s",
                f"{above.lower_bound:.1%}",
                f"{above.published_bound:.1%}",
            ]
        )
    header = ["files", "`auto`", "the challenge's winner", "HGS-IRP, a mean run", "our bound", "the published bound"]
    return found | {"dimacs": table(header, rows)}


def _three_levels() -> dict[str, str]:
    free = _public("three-level")
    known = free.dropna(subset="best_known")
    matched = (known.status == "optimal") & ((known.cost - known.best_known).abs() < 0.011 + 1e-6 * known.cost)
    runs = _public("capacitated")
    rows = [
        [
            name,
            f"{(own.cost / own.best_known - 1).mean():.2%}",
            f"{own.gap.mean():.2%}",
            f"{(1 - own.published_bound / own.best_known).mean():.2%}",
            f"{(own.status == 'optimal').sum()} of {len(own)}",
            str(own.published_proved.sum()),
        ]
        for name, own in [("stock", runs[runs.plant == 0]), ("stock and the plant's orders", runs[runs.plant > 0])]
    ]
    header = ["limits on", "cost above the best known", "proved gap", "published gap", "proved", "published as proved"]
    return {
        "three-level-matched": f"{matched.sum()} of the {len(known)}",
        "three-level-seconds": f"{short(free.seconds[free.instance.str.startswith('N200T30')].mean())} s",
        "capacitated": table(header, rows),
        "capacitated-above": percent((runs.cost / runs.best_known - 1).mean()),
    }


def _studies() -> dict[str, str]:
    details = ROOT / "results" / "standard" / "details"
    files = pd.read_csv(details / "archetti-2007.csv")
    matched = (files.status == "optimal") & ((files.cost - files.published).abs() <= 0.011)
    types = pd.read_csv(details / "production-routing-auto.csv")
    return {
        "abls-matched": f"{matched.sum()} of the {len(files)}",
        "abls-seconds": f"{short(files.seconds.mean())} s",
        "types-proved": f"{types.proved.sum()} of the {types.instances.sum()}",
    }


def _time_limits() -> str:
    runs = pd.read_csv(STORED / "time-limits.csv")
    overrun = (runs.seconds - runs.limit).clip(lower=0)
    rows = (
        [name, str(len(own)), f"{own.mean():.2f} s", f"{own.max():.2f} s"]
        for name, own in [("`auto`", overrun[runs.method == "auto"]), ("all others", overrun[runs.method != "auto"])]
    )
    return table(["method", "solves", "mean overrun", "longest"], rows)


def _reading() -> str:
    means = pd.read_csv(STORED / "reading.csv").groupby(["rows", "stores"])[["seconds", "megabytes"]].mean()
    rows = (
        [f"{rows:,}", f"{stores:,} × {stores:,}", f"{short(each.seconds)} s", f"{each.megabytes:,.0f} MB"]
        for (rows, stores), each in means.iterrows()
    )
    return table(["rows", "stores × items", "time", "memory"], rows)


def figures() -> dict[str, str]:
    """Each figure or table by its name."""
    solves = Solves(STORED)
    found = {"overview": solves.overview(), "speed": solves.speed(), "why": solves.why(), "made-by": solves.made_by()}
    found |= {name: solves.proofs(name) for name in ("proofs", "planner", "buyer", "sales")}
    found |= {f"{name}-ratio": solves.times_faster(name) for name in TABLES["speed"]}
    for name in SUITES:
        found |= {f"{name}-seconds": solves.seconds(name), f"{name}-gap": solves.gap(name)}
    for method in SUITES["juice"].methods[1:]:
        found[f"juice-{method}"] = percent((solves.of("juice", method).cost / solves.of("juice").cost - 1).mean())
    found["large-production-gap"] = percent(_public("production-routing").gap.mean())
    return found | _dimacs() | _three_levels() | _studies() | {"time-limits": _time_limits(), "reading": _reading()}


def filled(text: str, found: dict[str, str]) -> str:
    return SPAN.sub(lambda span: f"<!-- {span[1]} -->{found[span[1]]}<!-- -->", text)


if __name__ == "__main__":
    if sys.argv[1:]:
        print(Solves(Path(sys.argv[1])).overview().strip())
    else:
        known = figures()
        for page in PAGES:
            page.write_text(filled(page.read_text(encoding="utf-8"), known), encoding="utf-8")
