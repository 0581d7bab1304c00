"""What a study notebook talks to."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd
from tqdm import tqdm

from owmr.core import fields
from owmr.core.saving import save_text
from owmr.core.shipped import shipped
from owmr.experiments.catalogue import PROFILES, STUDIES
from owmr.experiments.findings import claims_table, save_findings
from owmr.experiments.jobs import Job
from owmr.experiments.public import check_folder, find_set, read_set
from owmr.experiments.shaping import Estimate
from owmr.experiments.store import RunStore
from owmr.experiments.tables import Table
from owmr.experiments.workers import Workers, cores
from owmr.mip.installed import PACKAGES

if TYPE_CHECKING:
    from IPython.display import Markdown
    from matplotlib.figure import Figure

Choice = TypeVar("Choice")
_NUMBERS = ("cost", "lower_bound", "gap", "lp_bound", "seconds", "cpu_seconds", "nodes")


class Study:
    """Runs a study's jobs, keeps their records, and writes its tables, figures and findings under ``output``."""

    def __init__(
        self,
        name: str,
        source: str,
        profile: str = "quick",
        output: str | Path | None = None,
        workers: int | None = None,
        instances: str | Path | None = None,
    ) -> None:
        self.name = name
        self.profile = fields.choice(profile, "", "profile", PROFILES)
        self.output = default_output(profile) if output is None else Path(output)
        self._workers = Workers(cores() if workers is None else fields.whole_number(workers, "workers", least=1))
        self._store = RunStore(self.output / "runs" / name)
        self._instances = None if instances is None else Path(instances)
        self._failed: dict[str, str] = {}
        self._findings: dict[str, Any] = {"source": source, "profile": profile}
        self._findings |= {"tables": {}, "figures": {}, "details": {}, "claims": {}, "remarks": []}

    def pick(self, *, smoke: Choice, quick: Choice, standard: Choice, paper: Choice) -> Choice:
        """The value for this study's profile."""
        return {"smoke": smoke, "quick": quick, "standard": standard, "paper": paper}[self.profile]

    def files(self, name: str) -> pd.DataFrame | None:
        """A set of public instances, if the folder ``instances`` has it: see ``public.read_set``."""
        if self._instances is None:
            return None
        check_folder(self._instances)
        folder = find_set(self._instances, name)
        return None if folder is None else read_set(folder, name)

    def run(self, jobs: Iterable[Job]) -> pd.DataFrame:
        """A row for each job, with its labels and its result. Only jobs without a record are solved."""
        keyed = [(job.key(), job) for job in jobs]
        records = {key: self._store.load(key) for key, _ in keyed}
        missing = {key: job for key, job in keyed if records[key] is None}
        done = len(records) - len(missing)
        with tqdm(
            desc=self.name, total=len(records), initial=done, unit="solve", mininterval=1, file=sys.stderr
        ) as bar:
            for record in self._workers.run(missing.values()):
                self._store.save(record)
                records[record["key"]] = record
                self._failed.pop(record["key"], None)
                if record["result"]["status"] == "failed":
                    self._failed[record["key"]] = f"{record['settings']['method']}: {record['result']['message']}"
                bar.update()
        rows = pd.DataFrame([_row(records[key] or {}) | job.labels for key, job in keyed])
        return rows.astype(dict.fromkeys(_NUMBERS, float))

    def table(
        self,
        table: str,
        title: str,
        ours: pd.DataFrame,
        runs: pd.DataFrame | None = None,
        notes: Sequence[str] = (),
        decimals: Mapping[str, int] | None = None,
    ) -> Table:
        """Saves a table beside the published one, with a note on the ``runs`` behind it."""
        fields.choice(table, self.name, "table", STUDIES[self.name])
        made = "Figures in [brackets] are the published ones." + f" Profile: {self.profile}."
        result = Table(table, title, ours, [made, *notes, *([] if runs is None else _provenance(runs))], decimals or {})
        result.save(self.output / "tables")
        self._findings["tables"][table] = title
        return result

    def detail(self, name: str, title: str, rows: pd.DataFrame) -> pd.DataFrame:
        """Saves figures of ours that no published table has."""
        save_text(self.output / "details" / f"{name}.csv", rows.to_csv(float_format="%.10g", lineterminator="\n"))
        self._findings["details"][name] = title
        return rows

    def figure(self, name: str, figure: "Figure", caption: str) -> None:
        from owmr.plots.style import save_figure

        save_figure(figure, self.output / "figures" / f"{self.name}-{name}.png")
        self._findings["figures"][f"{self.name}-{name}"] = caption

    def claim(self, claim: str, holds: object, evidence: str, *, enough: object = True) -> None:
        """Records a verdict. ``enough`` is false where the runs cannot decide the claim."""
        verdict = "too few runs" if not enough else "holds" if holds else "does not hold"
        self._findings["claims"][claim] = {"claim": claim, "verdict": verdict, "evidence": evidence}

    def trend(self, claim: str, estimate: Estimate, unit: str) -> None:
        """Records a verdict on a claim that the estimated quantity is positive."""
        evidence = f"By {estimate:.2f} {unit} (95% interval)." if estimate.count else "No runs to compare."
        self.claim(claim, estimate.mean > 0, evidence, enough=estimate.has_sign)

    def remark(self, text: str) -> None:
        """Adds a paragraph to the findings."""
        if text not in self._findings["remarks"]:
            self._findings["remarks"].append(text)

    def conclude(self) -> "Markdown":
        """Writes the findings to the folder's README, and shows them."""
        from IPython.display import Markdown

        claims = list(self._findings["claims"].values())
        save_findings(self.output, self.name, self._findings | {"claims": claims})
        return Markdown("\n\n".join([claims_table(claims), *self._findings["remarks"]]))

    def finish(self) -> None:
        """Stops the workers, and raises if a job failed. It comes last, so that the tables are written first."""
        self._workers.stop()
        if self._failed:
            first = next(iter(self._failed.values()))
            raise RuntimeError(f"{len(self._failed)} of the solves failed, and the next run tries them again: {first}")


def default_output(profile: str) -> Path:
    """results/PROFILE, here; a notebook opened in the checkout's notebooks/ writes to the checkout's results/."""
    inside = Path.cwd().resolve().is_relative_to(shipped("notebooks"))
    return (shipped() if inside else Path()) / "results" / profile


def _row(record: dict[str, Any]) -> dict[str, Any]:
    result, settings = record["result"], record["settings"]
    limit = settings["time_limit"]
    # An unproved run that used up its time: heuristics that stop by themselves do not count.
    hit = result["status"] not in ("optimal", "infeasible") and limit and result.get("seconds", 0) >= 0.97 * limit
    hit = hit or result.get("details", {}).get("stopped_by_time")
    return (
        dict.fromkeys((*_NUMBERS, "solver"))
        | {key: value for key, value in result.items() if key not in ("costs", "details")}
        | result.get("costs", {})
        | result.get("details", {})
        | {
            "method": settings["method"],
            "relax": settings["relax"],
            "time_limit": limit,
            "hit_limit": bool(hit),
        }
        | {
            "instance": record["instance"]["sha256"][:12],
            "machine": record["machine"],
            "versions": record["versions"],
        }
    )


def _provenance(runs: pd.DataFrame) -> list[str]:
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
    if failed := (runs.status == "failed").sum():
        notes.append(f"FAILED: {failed} runs, which the averages leave out.")
    return notes
