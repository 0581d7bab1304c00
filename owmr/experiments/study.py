"""A study: runs jobs, and writes the tables and figures that a notebook makes from them. claims.py has its verdicts."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

import owmr
from owmr import problems
from owmr.comparison import Methods, labelled, listed
from owmr.core import fields
from owmr.errors import InputError, NotApplicable
from owmr.experiments.batch import Batch
from owmr.experiments.catalogue import PROFILES, STUDIES, TABLES, definitions
from owmr.experiments.claims import Claims
from owmr.experiments.findings import claims_table, save_findings
from owmr.experiments.functions import PickledFunction
from owmr.experiments.jobs import Given, Job
from owmr.experiments.public import check_folder, find_set, load_index, read_set, save_index
from owmr.experiments.runs import NUMBERS, provenance, row_of
from owmr.experiments.shaping import AtLeast, effort, percent_above
from owmr.experiments.store import file_name
from owmr.experiments.tables import Table, save_frame
from owmr.runtime.shipped import shipped

if TYPE_CHECKING:
    from IPython.display import Markdown
    from matplotlib.figure import Figure

Choice = TypeVar("Choice")
_BENCHMARK = ["instance", "method", "seed", "status", "cost", "lower_bound", "gap", "best_known", "above_best"]
_BENCHMARK += ["seconds", "cpu_seconds", "nodes", "hit_limit", "solver", "message"]


class Study(Claims):
    """Runs jobs in worker processes, stores their records, and writes tables, figures and verdicts to one folder.

    A job whose record is stored is not solved again, so a study that was interrupted goes on where it stopped. End a
    study with ``finish``. The folder's report.html then has everything on one page.

    Args:
        name: The study's name. It names files, so it may have only letters, digits, spaces and ".+-_".
        source: A line for the report on where the study comes from, such as a citation.
        profile: How large the study is: "smoke", "quick", "standard" or "paper". See ``pick``.
        output: The folder. By default it is results/PROFILE.
        workers: The number of worker processes. By default there is one for each core.
        instances: The folder with public instances, for ``files``.
        scheduler: The address of a Dask scheduler, whose workers then solve the jobs.
        mode: "resume" solves the jobs that have no record, or that failed. "force" solves all of them anew, and
            "force:SP,ES" those of the named methods. "tables-only" solves none.

    Attributes:
        name: The study's name.
        profile: The profile's name.
        output: The folder, as a ``Path``.

    Raises:
        InputError: The name, the profile, the number of workers or the mode is not valid.

    Examples:
        >>> import tempfile
        >>> from owmr.experiments import Job, Recipe, Study
        >>> jobs = [Job(Recipe("lot-sizing", retailers=n), "decentralized", labels={"N": n}) for n in (2, 4)]
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     study = Study("sizes", output=folder, workers=1)
        ...     runs = study.run(jobs)
        ...     table = study.table("cost", "Cost by size", runs.groupby("N")[["cost"]].mean(), runs)
        ...     study.finish()
        ...     sorted(path.name for path in (study.output / "tables").iterdir())
        ['cost.csv', 'cost.md', 'cost.tex']
    """

    def __init__(
        self,
        name: str,
        source: str = "",
        profile: str = "quick",
        output: str | Path | None = None,
        workers: int | None = None,
        instances: str | Path | None = None,
        scheduler: str | None = None,
        mode: str = "resume",
    ) -> None:
        self.name = _plain(name, "study")
        self.profile = fields.choice(profile, "", "profile", PROFILES)
        self.output = default_output(profile) if output is None else Path(str(output))
        self._batch = Batch(self.output, name, mode, workers, scheduler)
        self._instances = None if instances is None else Path(str(instances))
        self._findings: dict[str, Any] = {"source": source, "profile": profile}
        self._findings |= {"tables": {}, "figures": {}, "details": {}, "claims": {}, "remarks": [], "advances": []}
        self._findings |= {"shown": {}, "checks": {}, "beyond": {}}

    def pick(self, *, smoke: Choice, quick: Choice, standard: Choice, paper: Choice) -> Choice:
        """Chooses a value by the study's profile, so that one notebook serves for all sizes.

        Args:
            smoke: The value for a run that only shows that everything works.
            quick: The value for a run of minutes.
            standard: The value for the paper's sizes, with fewer instances and shorter limits.
            paper: The value for the paper's own counts of instances and limits.

        Returns:
            The value for this study's profile.

        Examples:
            >>> from owmr.experiments import Study
            >>> Study("demo", profile="quick").pick(smoke=1, quick=3, standard=10, paper=30)
            3
        """
        return {"smoke": smoke, "quick": quick, "standard": standard, "paper": paper}[self.profile]

    def files(self, name: str) -> pd.DataFrame | None:
        """Reads a set of public instances from the study's folder ``instances``.

        Args:
            name: "archetti-2007", "archetti-2011" or "dimacs-irp".

        Returns:
            A row for each file, with its ``name``, its ``recipe`` for a job and its ``published`` cost. It is None if
            the study was given no folder, or the folder lacks this set. In the mode "tables-only" and without a
            folder, it is the set that the stored runs used.

        Raises:
            InputError: The folder holds none of the sets, or only a part of this one.

        Examples:
            >>> import tempfile
            >>> from owmr.experiments import Study
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     print(Study("demo", output=folder).files("archetti-2007"))
            None
        """
        index = self.output / "runs" / f"{name}.csv"
        files = None
        if self._instances is not None:
            check_folder(self._instances)
            files = None if (folder := find_set(self._instances, name)) is None else read_set(folder, name)
        elif self._batch.mode == "tables-only":
            return load_index(index) if index.exists() else None
        if files is None:
            index.unlink(missing_ok=True)
        else:
            save_index(index, files)
        return files

    def run(self, jobs: Iterable[Job]) -> pd.DataFrame:
        """Solves the jobs that have no stored record, and returns the runs of all of them.

        A job that fails has the status "failed", and the others go on. ``finish`` raises an error for it.

        Args:
            jobs: The jobs.

        Returns:
            A row for each job, in their order. The columns are the job's labels, the figures of its ``owmr.Result``
            with the costs by kind and the details, ``lp_bound``, and ``hit_limit`` for whether the limit stopped it.

        Raises:
            InputError: There are no jobs, a recipe is not valid, or the mode is "tables-only" and a record is missing.

        Examples:
            >>> import owmr, tempfile
            >>> from owmr.experiments import Job, Study
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study = Study("demo", output=folder, workers=1)
            ...     runs = study.run([Job(owmr.example("lot-sizing"), "standard")])
            ...     study.finish()
            >>> runs[["method", "status", "hit_limit"]].values.tolist()
            [['standard', 'optimal', False]]
        """
        keyed = [(job.key(), job) for job in jobs]
        if not keyed:
            raise InputError(f"{self.name}: there are no jobs to run")
        self._batch.complete(dict(keyed))
        rows = pd.DataFrame([row_of(self._batch.records[key]) | job.labels for key, job in keyed])
        return rows.astype(dict.fromkeys(NUMBERS, float))

    def benchmark(self, instances: pd.DataFrame, methods: Methods, seeds: int = 1, **settings: Any) -> pd.DataFrame:
        """Runs each method with each seed on each instance, keeps the best plans in plans/, and writes runs.csv.

        Args:
            instances: The instances, as ``find_instances`` returns them.
            methods: A method or a list of them, each as for ``owmr.solve``.
            seeds: The number of runs of each method on each instance, with the seeds 0, 1 and so on.
            **settings: Further arguments of each ``Job``, such as ``time_limit`` and ``solver``.

        Returns:
            The runs, as from ``run``. ``above_best`` is the percentage by which the cost is above ``best_known`` or,
            where that is missing, above the best of these runs. A method that cannot take an instance has the status
            "not applicable" there.

        Raises:
            InputError: A method is unknown.
            NotApplicable: No method applies to any of the instances.

        Examples:
            >>> import owmr, tempfile
            >>> from owmr.experiments import Study, find_instances
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     owmr.write(owmr.example("lot-sizing"), f"{folder}/bakeries.json")
            ...     study = Study("demo", output=f"{folder}/results", workers=1)
            ...     runs = study.benchmark(find_instances(folder), ["standard", "decentralized"], time_limit=30)
            ...     study.finish()
            >>> runs.above_best.round(1).tolist()
            [0.0, 8.5]
        """
        chosen = labelled(listed(methods))
        jobs = list[Job]()
        skipped = list[dict[str, Any]]()
        pickled = {name: PickledFunction.of(each) if callable(each) else each for name, each in chosen.items()}
        for row in instances.itertuples():
            if row.drawn:
                owmr.write(row.instance, self.output / "instances" / f"{file_name(row.name)}.json")
            given = Given.of(row.name, row.instance)
            for seed, name in product(range(seeds), chosen):
                labels = {"instance": row.name, "method": name, "seed": seed, "best_known": row.best_known}
                labels["order"] = len(jobs) + len(skipped)
                if reason := problems.load(row.instance.problem).method(chosen[name]).obstacle(row.instance):
                    skipped.append(labels | {"status": "not applicable", "message": reason, "hit_limit": False})
                else:
                    jobs.append(Job(given, pickled[name], seed=seed, labels=labels, keep_plan=True, **settings))
        if not jobs:
            raise NotApplicable(f"no method applies to any instance: {skipped[0]['message']}")
        runs = pd.concat([self.run(jobs), pd.DataFrame(skipped)]).sort_values("order", ignore_index=True)
        best = runs.best_known.fillna(runs.groupby("instance").cost.transform("min"))
        runs["above_best"] = percent_above(runs.cost, best)
        save_frame(self.output / "runs.csv", runs.reindex(columns=_BENCHMARK).set_index("instance"), "%.12g")
        return runs.drop(columns="order")

    def table(
        self,
        table: str,
        title: str,
        ours: pd.DataFrame,
        runs: pd.DataFrame | None = None,
        notes: Sequence[str] = (),
        decimals: Mapping[str, int] | None = None,
        published: pd.DataFrame | None = None,
    ) -> Table:
        """Saves a table in tables/ as CSV, Markdown and LaTeX, and adds it to the report.

        Args:
            table: The name of its files. The name of a paper's table, such as "solyali-3.2", also finds that table's
                published figures.
            title: Its caption.
            ours: Our figures, with the row labels as the index.
            runs: The runs behind it, for a note on their number, limit, solver and machine.
            notes: Further notes below it.
            decimals: The number of decimals by column. By default it is as published, or else 2, or 0 for integers.
            published: Figures with the same index and headings, which are shown in brackets after ours.

        Returns:
            The table. It shows itself in a notebook, and ``markdown()`` and ``latex()`` give it as text.

        Raises:
            InputError: The name cannot name a file, or the published figures lack a level of our index.

        Examples:
            >>> import pandas as pd, tempfile
            >>> from owmr.experiments import Study
            >>> ours = pd.DataFrame({"N": [50], "gap": [1.234]}).set_index("N")
            >>> theirs = pd.DataFrame({"N": [50], "gap": [1.3]}).set_index("N")
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     Study("demo", output=folder).table("gaps", "Gaps by size", ours, published=theirs).cells()
            (['N', 'gap'], [['50', '1.2 [1.3]']])
        """
        brackets = "Figures in [brackets] are the published ones."
        if table in TABLES:
            notes = [f"{brackets} Profile: {self.profile}.", *notes]
        elif published is not None:
            notes = [brackets, *notes]
        result = self._annotated(table, title, ours, runs, notes, decimals, published)
        result.save(self.output / "tables")
        self._findings["tables"][table] = title
        return result

    def _annotated(
        self, name: str, title: str, ours: Any, runs: Any, notes: Sequence[str], decimals: Any, theirs: Any = None
    ) -> Table:
        """The table, with further notes that define its terms and describe the runs behind it."""
        table = Table(_plain(name, "table"), title, ours, notes, decimals or {}, theirs)
        headers, rows = table.cells()
        terms = definitions(self.name, [title, *headers, *(cell for row in rows for cell in row[: len(table.labels)])])
        marks = any(isinstance(cell, AtLeast) for cell in table.ours.to_numpy().flat)
        all_notes = [*notes, terms] if terms else list(notes)
        if runs is not None:
            all_notes += provenance(runs, marks=marks)
        return replace(table, notes=all_notes)

    def companion(
        self, name: str, title: str, ours: pd.DataFrame, runs: pd.DataFrame | None = None, notes: Sequence[str] = ()
    ) -> Table:
        """Saves a further table in details/, and shows it in the report after the study's main tables.

        Args:
            name: The name of its files.
            title: Its caption.
            ours: The figures, with the row labels as the index.
            runs: The runs behind it, for a note on their number, limit, solver and machine.
            notes: Further notes below it.

        Returns:
            The table, as from ``table``.

        Raises:
            InputError: The name cannot name a file.

        Examples:
            >>> import pandas as pd, tempfile
            >>> from owmr.experiments import Study
            >>> ours = pd.DataFrame({"N": [50], "gap": [1.234]}).set_index("N")
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     Study("demo", output=folder).companion("gaps", "Gaps by size", ours).cells()
            (['N', 'gap'], [['50', '1.23']])
        """
        table = self._annotated(name, title, ours, runs, notes, None)
        table.save(self.output / "details")
        self._findings["details"][name] = self._findings["shown"][name] = title
        return table

    def trial(self, jobs: Iterable[Job]) -> Table:
        """Runs each job on both HiGHS and SCIP, to choose the solver for a table.

        Args:
            jobs: The jobs. Each needs the label "table", which names the table that the choice is for.

        Returns:
            A ``companion`` table of the effort by table, method and solver.

        Examples:
            >>> import owmr, tempfile
            >>> from owmr.experiments import Job, Study
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study = Study("demo", output=folder, workers=1)
            ...     table = study.trial([Job(owmr.example("lot-sizing"), "standard", labels={"table": "gaps"})])
            ...     study.finish()
            >>> table.ours.index.tolist()
            [('gaps', 'standard', 'HiGHS'), ('gaps', 'standard', 'SCIP')]
        """
        runs = self.run(replace(job, solver=solver) for job in jobs for solver in ("highs", "scip"))
        named = runs.assign(solver=["HiGHS", "SCIP"] * (len(runs) // 2))
        rows = effort(named, ["table", "method", "solver"]).drop(columns="Nodes")
        note = "On other seeds than the tables'. More runs finished decide, then narrower gaps, then less time."
        return self.companion(f"{self.name}-trial", "The trial that chose each table's solver", rows, runs, [note])

    def ladder(self, name: str, what: str, runs: pd.DataFrame, size: str) -> Table:
        """Saves a table and a figure of how each method's time and nodes grow with the size of the instance.

        Such runs at growing sizes are a ladder. This also records a ``check`` that nine in ten of them finish.

        Args:
            name: The name of the files, which follows the study's name.
            what: The caption, which says what was run.
            runs: The runs, as ``run`` returns them.
            size: The label that has each run's size, as a number.

        Returns:
            A ``companion`` table with a row for each size, and the columns of ``effort`` for each method.

        Raises:
            InputError: The name cannot name a file.

        Examples:
            >>> import tempfile
            >>> from owmr.experiments import Job, Recipe, Study
            >>> jobs = [Job(Recipe("lot-sizing", retailers=2, periods=T), "SP", labels={"T": T}) for T in (3, 6)]
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study = Study("demo", output=folder, workers=1)
            ...     table = study.ladder("horizons", "Two retailers", study.run(jobs), size="T")
            ...     study.finish()
            >>> table.ours.columns.tolist()
            ['Seconds SP', 'Nodes SP', 'Unsolved SP', '%Left SP']
        """
        from owmr.experiments.ladders import ladder_figure

        caption = f"{what}. Lines join geometric means, a dot is a run, and a triangle one that the limit stopped."
        self.figure(name, ladder_figure(runs, size), caption)
        finished = ~runs.hit_limit.astype(bool)
        worst = finished.groupby([runs.method, runs[size]]).mean().min()
        evidence = f"{finished.sum()} of {len(runs)} finish; {worst:.0%} for the slowest method at its worst size."
        self.check(f"Nine runs in ten finish on {self.name}-{name}", finished.mean() >= 0.9, evidence)
        rows = [effort(own, size, f"{{}} {method}") for method, own in runs.groupby("method", sort=False)]
        return self.companion(f"{self.name}-{name}", what, pd.concat(rows, axis=1), runs)

    def detail(self, name: str, title: str, rows: pd.DataFrame) -> pd.DataFrame:
        """Saves a DataFrame in details/ as CSV. The report links to it, and does not show it.

        Args:
            name: The name of the file, without its ending.
            title: The text beside the link.
            rows: The figures.

        Returns:
            ``rows``, so that a notebook shows them.

        Raises:
            InputError: The name cannot name a file.

        Examples:
            >>> import pandas as pd, tempfile
            >>> from owmr.experiments import Study
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study = Study("demo", output=folder)
            ...     rows = study.detail("gaps", "Each instance's gap", pd.DataFrame({"gap": [1.5, 2.5]}))
            ...     (study.output / "details" / "gaps.csv").exists()
            True
        """
        save_frame(self.output / "details" / f"{_plain(name, 'table')}.csv", rows, "%.10g")
        self._findings["details"][name] = title
        return rows

    def figure(self, name: str, figure: "Figure", caption: str) -> None:
        """Saves a figure in figures/ as PNG, and adds it to the report.

        Args:
            name: The name of the file, which follows the study's name.
            figure: A matplotlib figure.
            caption: The text below it.

        Raises:
            InputError: The name cannot name a file.

        Examples:
            >>> import tempfile
            >>> from matplotlib.figure import Figure
            >>> from owmr.experiments import Study
            >>> figure = Figure()
            >>> lines = figure.subplots().plot([50, 100], [1.5, 2.5])
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study = Study("demo", output=folder)
            ...     study.figure("gaps", figure, "The gap grows with the size.")
            ...     (study.output / "figures" / "demo-gaps.png").exists()
            True
        """
        from owmr.plots.style import save_figure

        save_figure(figure, self.output / "figures" / f"{self.name}-{_plain(name, 'figure')}.png")
        self._findings["figures"][f"{self.name}-{name}"] = caption

    def conclude(self) -> "Markdown":
        """Writes the findings so far to the folder's README.md and report.html.

        Returns:
            The verdicts and remarks, which show themselves in a notebook. Their ``data`` is the Markdown text.

        Examples:
            >>> import tempfile
            >>> from owmr.experiments import Study
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study = Study("demo", output=folder)
            ...     study.claim("SP is tight", True, "No gap in 30 runs.")
            ...     print(study.conclude().data)
            | claim | verdict | evidence |
            | --- | --- | --- |
            | SP is tight | **holds** | No gap in 30 runs. |
        """
        from IPython.display import Markdown

        claims = list(self._findings["claims"].values())
        checks = list(self._findings["checks"].values())
        save_findings(self.output, self.name, self._findings | {"claims": claims, "checks": checks})
        claims += checks
        parts = [claims_table(claims)] if claims else []
        parts += [f"Beyond the solver's reach: {what} ({runs})." for what, runs in self._findings["beyond"].items()]
        return Markdown("\n\n".join([*parts, *self._findings["remarks"], *self._findings["advances"]]))

    def finish(self) -> None:
        """Writes the report, stops the workers, and packs the records into one file.

        Call it last, so that the tables are written even if a job failed. A study that has the name of one of owmr's
        own gets its report from ``conclude`` alone.

        Raises:
            SolverError: A job failed, or its bound is above the cost of another run's plan.

        Examples:
            >>> import tempfile
            >>> from owmr.experiments import Study
            >>> with tempfile.TemporaryDirectory() as folder:
            ...     study = Study("demo", output=folder)
            ...     study.finish()
            ...     (study.output / "report.html").exists()
            True
        """
        if self.name not in STUDIES:
            self.conclude()
        self._batch.finish()


def _plain(name: Any, kind: str) -> str:
    if not (isinstance(name, str) and re.fullmatch(r"\w[\w .+-]*", name)):
        raise InputError(
            f"the name of a {kind} names a file, so it takes letters, digits, spaces and .+-_, not {name!r}"
        )
    return name


def default_output(profile: str) -> Path:
    """results/PROFILE, here; a notebook opened in the checkout's notebooks/ writes to the checkout's results/."""
    inside = Path.cwd().resolve().is_relative_to(shipped("notebooks"))
    return (shipped() if inside else Path()) / "results" / profile
