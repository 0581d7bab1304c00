"""``owmr reproduce``, ``benchmark`` and ``course``: what is checked before their notebooks run, and said after."""

import json
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from owmr import problems
from owmr.core import Settings, fields
from owmr.core.settings import SOLVERS
from owmr.errors import InputError, unknown
from owmr.experiments.batch import PROGRESS
from owmr.experiments.catalogue import FINDINGS, PROFILES, STUDIES, TABLES
from owmr.experiments.dry_run import describe_effort, jobs_by_table
from owmr.experiments.findings import write_pages
from owmr.experiments.notebooks import cut_down, execute
from owmr.experiments.public import check_folder
from owmr.experiments.sources import find_instances
from owmr.runtime.saving import save_text
from owmr.runtime.shipped import shipped
from owmr.solving.own import is_own


@dataclass(frozen=True)
class Folders:
    """Where ``reproduce`` reads and writes.

    Attributes:
        output: The folder for the results. None means results/PROFILE.
        instances: The folder with the public routing instances. With None they are drawn instead.
        notebooks: The user's own copy of the studies' notebooks. None means ours.
    """

    output: Path | None
    instances: Path | None
    notebooks: Path | None


@dataclass(frozen=True)
class Solving:
    """How ``reproduce`` has its jobs solved.

    Attributes:
        solver: One solver for all tables. None leaves the choice to each study.
        workers: The number of local processes. None means one for each core.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        mode: What to do about stored runs: one of ``batch.MODES``.
        forced: The methods that the mode "force" solves anew. If it is empty, that is all of them.
    """

    solver: str | None
    workers: int | None
    scheduler: str | None
    mode: str
    forced: Sequence[str]


def reproduce(what: Sequence[str], profile: str, folders: Folders, solving: Solving, *, dry_run: bool) -> bool:
    """Runs the named studies and tables, or all. Returns whether everything succeeded.

    With ``dry_run`` it only prints what the run would take.
    """
    parameters = _study_parameters(profile, folders, solving)
    output = folders.output or Path("results") / profile
    folder = folders.notebooks or shipped("notebooks", "studies")
    only_tables = solving.mode == "tables-only"
    wanted = {
        study: tables
        for study, tables in _select(what, folder).items()
        if tables or not only_tables or study not in STUDIES
    }
    cut = {study: cut_down(folder / f"{study}.ipynb", tables, only_tables) for study, tables in wanted.items()}
    if dry_run:
        print(_effort(wanted, cut, parameters, output / "runs"))
        return True
    if only_tables and not (output / "runs").is_dir():
        raise InputError(f"{output}: has no stored runs to make the tables from")
    _prepare(output, parameters, None if only_tables else solving.scheduler)

    succeeded = True
    for at, (study, tables) in enumerate(wanted.items(), 1):
        # A dry run counts the jobs for the progress bar. A user's notebook may do anything, so it gets none.
        planned = {} if folders.notebooks or only_tables else jobs_by_table(cut[study], parameters)
        expected = len({identity for jobs in planned.values() for identity in jobs})
        os.environ[PROGRESS] = json.dumps([f"[{at}/{len(wanted)}] {study}", expected])
        name = study if tables == set(STUDIES.get(study, ())) else "+".join(sorted(tables))
        # With only its tables, a notebook must not replace the copy that has its verdicts too.
        copy = None if only_tables else output / "notebooks" / f"{name}.ipynb"
        # In its usual place, results/PROFILE/notebooks, the copy is one folder further from the manual.
        for cell in cut[study].cells:
            cell.source = cell.source.replace("](../../docs/", "](../../../docs/")
        if failure := execute(cut[study], parameters, output, copy):
            hint = "" if only_tables else f" (see {output / 'notebooks'})"
            print(f"owmr: {study} failed: {failure}{hint}", file=sys.stderr)
            succeeded = False
        else:
            print(f"{study}: wrote {', '.join(sorted(tables)) or 'its findings'} to {output}", flush=True)
    os.environ.pop(PROGRESS, None)
    write_pages(output)
    print(f"Open {output / 'report.html'}")
    return succeeded


def benchmark(
    parameters: dict[str, Any], output: Path, workers: int | None, scheduler: str | None, notebook: Path | None
) -> bool:
    """``parameters`` are the notebook's. Returns whether every solve succeeded."""
    parameters = _shared(parameters["profile"], workers, parameters["mode"]) | parameters
    Settings.checked(parameters["solver"], parameters["time_limit"], parameters["gap"])
    fields.whole_number(parameters["seeds"], "--seeds", least=1)
    found = find_instances(*(parameters[key] for key in ("sources", "values", "profile", "reading")))
    for problem, method in product({each.problem for each in found.instance}, parameters["methods"]):
        problems.load(problem).method(method)
    # The notebook runs in the output's folder.
    parameters["sources"] = [os.path.abspath(each) if Path(each).exists() else each for each in parameters["sources"]]
    parameters["methods"] = [os.path.abspath(each) if is_own(each) else each for each in parameters["methods"]]
    parameters["values"] = parameters["values"] and os.path.abspath(parameters["values"])
    cells = cut_down(notebook or shipped("notebooks", "benchmark.ipynb"), set(), only_tables=False)
    _prepare(output, parameters, scheduler)
    summary = output / "tables" / "summary.md"
    earlier = _last_written(summary)
    failure = execute(cells, parameters, output, output / "notebooks" / "benchmark.ipynb")
    if _last_written(summary) not in (earlier, None):
        print(f"{summary.read_text(encoding='utf-8')}\nOpen {output / 'report.html'}")
    if failure:
        print(f"owmr: {failure}", file=sys.stderr)
    return not failure


def course(output: Path) -> bool:
    """Returns whether every lesson ran."""
    _prepare(output, {}, None)
    index = ["# The course, executed", "", "`owmr course` wrote these copies of the lessons.", ""]
    succeeded = True
    for path in sorted(shipped("notebooks", "course").glob("*.ipynb")):
        lesson = cut_down(path, set(), only_tables=False)
        index.append(f"- [{lesson.cells[0].source.splitlines()[0].lstrip('# ')}]({path.name})")
        failure = execute(lesson, {}, output, output / path.name)
        print(f"owmr: {path.stem} failed: {failure}" if failure else f"Wrote {output / path.name}", flush=True)
        succeeded &= not failure
    save_text(output / "README.md", "\n".join(index) + "\n")
    return succeeded


def _last_written(path: Path) -> int | None:
    return path.stat().st_mtime_ns if path.exists() else None


def _study_parameters(profile: str, folders: Folders, solving: Solving) -> dict[str, Any]:
    """Checks the options, and returns the values that papermill gives to a study's notebook."""
    parameters = _shared(profile, solving.workers, solving.mode)
    if solving.forced:
        if solving.mode != "force":
            raise InputError("--method says which methods --force solves anew; give --force too")
        # A user's notebooks may have methods that we do not know.
        if folders.notebooks is None:
            ours = [method for name in problems.NAMES for method in problems.load(name).methods]
            for name in solving.forced:
                if not any(method.answers_to(name) for method in ours):
                    raise unknown("method", name, dict.fromkeys(method.name for method in ours), "--method")
        parameters["mode"] = f"force:{','.join(solving.forced)}"
    if solving.solver is not None:
        # With "auto", a table's small models would go to Gurobi and its large ones to HiGHS.
        parameters["solver"] = fields.choice(solving.solver, "--solver", "solver", (s for s in SOLVERS if s != "auto"))
    if folders.instances is not None:
        check_folder(folders.instances)
        parameters["instances"] = str(folders.instances.resolve())
    return parameters


def _shared(profile: str, workers: int | None, mode: str) -> dict[str, Any]:
    """The parameters that the studies' notebooks and the benchmark's all take."""
    parameters = {"profile": fields.choice(profile, "", "profile", PROFILES), "output": ".", "mode": mode}
    return parameters | ({} if workers is None else {"workers": fields.whole_number(workers, "--workers", least=1)})


def _prepare(output: Path, parameters: dict[str, Any], scheduler: str | None) -> None:
    """Makes the output folder. If there is a scheduler, tests that it answers and adds it to ``parameters``."""
    if scheduler is not None:
        from owmr.experiments.cluster import connect

        connect(scheduler).close()
        parameters["scheduler"] = scheduler
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{output}: cannot be used as a folder: {error.strerror}") from None


def _effort(wanted: dict[str, set[str]], notebooks: dict[str, Any], parameters: dict[str, Any], stored: Path) -> str:
    jobs: dict[str, Any] = {}
    for study, tables in wanted.items():
        found = jobs_by_table(notebooks[study], parameters)
        jobs |= {table: found[table] for table in sorted(tables)}
        jobs |= {f"{study}: verdicts": found[FINDINGS]} if found[FINDINGS] else {}
    return describe_effort(jobs, stored, parameters["mode"])


def _select(what: Sequence[str], folder: Path) -> dict[str, set[str]]:
    """The tables that the names in ``what`` ask for, by study."""
    wanted: dict[str, set[str]] = {}
    for name in what or STUDIES:
        if name in STUDIES:
            wanted[name] = set(STUDIES[name])
        elif name in TABLES:
            wanted.setdefault(TABLES[name], set()).add(name)
        elif (folder / f"{name}.ipynb").is_file():
            wanted[name] = set()
        else:
            raise unknown("study or table", name, [*STUDIES, *TABLES])
    return wanted
