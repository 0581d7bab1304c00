"""``owmr reproduce``: has papermill run the study notebooks."""

import json
import logging
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from traitlets import default

from owmr.core import fields
from owmr.core.settings import SOLVERS
from owmr.errors import InputError, unknown
from owmr.experiments.catalogue import FINDINGS, PROFILES, STUDIES
from owmr.experiments.findings import write_pages
from owmr.experiments.public import check_folder
from owmr.runtime.saving import save_text
from owmr.runtime.shipped import shipped


def reproduce(
    what: Sequence[str],
    profile: str,
    output: Path | None = None,
    workers: int | None = None,
    solver: str | None = None,
    *,
    instances: Path | None = None,
    notebooks: Path | None = None,
    scheduler: str | None = None,
    mode: str = "resume",
    dry_run: bool = False,
) -> bool:
    """Runs the named studies and tables, or all. Returns whether everything succeeded."""
    parameters: dict[str, Any] = {
        "profile": fields.choice(profile, "", "profile", PROFILES),
        "output": ".",
        "mode": mode,
    }
    if workers is not None:
        parameters["workers"] = fields.whole_number(workers, "--workers", least=1)
    if solver is not None:
        # With "auto", a table's small models would go to Gurobi and its large ones to HiGHS.
        parameters["solver"] = fields.choice(solver, "--solver", "solver", (s for s in SOLVERS if s != "auto"))
    if instances is not None:
        check_folder(instances)
        parameters["instances"] = str(instances.resolve())
    output = output or Path("results") / profile
    folder = notebooks or shipped("notebooks", "studies")
    only_tables = mode == "tables-only"
    wanted = {study: tables for study, tables in _select(what).items() if tables or not only_tables}
    cut = {study: _cut_down(folder / f"{study}.ipynb", tables, only_tables) for study, tables in wanted.items()}
    if dry_run:
        print(_effort(wanted, cut, parameters, None if mode == "force" else output / "runs"))
        return True
    if only_tables and not (output / "runs").is_dir():
        raise InputError(f"{output}: has no stored runs to make the tables from")
    if scheduler is not None and not only_tables:
        from owmr.experiments.cluster import connect

        connect(scheduler).close()
        parameters["scheduler"] = scheduler
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{output}: cannot be used as a folder: {error.strerror}") from None

    succeeded = True
    for study, tables in wanted.items():
        name = study if tables == set(STUDIES[study]) else "+".join(sorted(tables))
        # With only its tables, a notebook must not replace the copy that has its verdicts too.
        if failure := _execute(
            cut[study], parameters, output, None if only_tables else output / "notebooks" / f"{name}.ipynb"
        ):
            print(
                f"owmr: {study} failed: {failure}" + f" (see {output / 'notebooks'})" * (not only_tables),
                file=sys.stderr,
            )
            succeeded = False
        else:
            print(f"{study}: wrote {', '.join(sorted(tables)) or 'its findings'} to {output}", flush=True)
    write_pages(output)
    print(f"Open {output / 'report.html'}")
    return succeeded


def _effort(
    wanted: dict[str, set[str]], notebooks: dict[str, Any], parameters: dict[str, Any], stored: Path | None
) -> str:
    from owmr.experiments.dry_run import describe_effort, jobs_by_table

    jobs: dict[str, Any] = {}
    for study, tables in wanted.items():
        found = jobs_by_table(notebooks[study], parameters)
        jobs |= {table: found[table] for table in sorted(tables)}
        jobs |= {f"{study}: verdicts": found[FINDINGS]} if found[FINDINGS] else {}
    return describe_effort(jobs, stored)


def _select(what: Sequence[str]) -> dict[str, set[str]]:
    owner = {table: study for study, tables in STUDIES.items() for table in tables}
    wanted: dict[str, set[str]] = {}
    for name in what or STUDIES:
        if name in STUDIES:
            wanted[name] = set(STUDIES[name])
        elif name in owner:
            wanted.setdefault(owner[name], set()).add(name)
        else:
            raise unknown("study or table", name, [*STUDIES, *owner])
    return wanted


class _ThisPython(AsyncKernelManager):
    """Ignores installed kernels: one named python3 may belong to another environment."""

    @default("kernel_spec_manager")
    def _native_only(self) -> KernelSpecManager:
        return KernelSpecManager(kernel_dirs=[])


def _cut_down(path: Path, tables: set[str], only_tables: bool) -> Any:
    """A study's notebook, with the cells that these tables need. A cell's tags name the tables that it is for."""
    try:
        notebook = nbformat.read(path, as_version=4)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as a notebook: {getattr(error, 'strerror', error)}") from None
    if (left_out := set(STUDIES[path.stem]) - tables) or only_tables:
        notebook.cells = [
            cell
            for cell in notebook.cells
            if (tags := set(cell.metadata.get("tags", ()))) & tables or not tags & (left_out | {FINDINGS})
        ]
    return notebook


def _execute(notebook: Any, parameters: dict[str, Any], output: Path, copy: Path | None) -> str | None:
    """Returns what went wrong, if anything did."""
    # Papermill would repeat every line that the notebook writes, and asyncio would answer Ctrl-C with a traceback.
    for library in ("papermill", "asyncio"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    with TemporaryDirectory() as scratch:
        executed = Path(scratch) / "executed.ipynb"
        try:
            papermill.execute_notebook(
                notebook,
                executed,
                parameters,
                kernel_name="python3",
                cwd=output.resolve(),
                progress_bar=False,
                stderr_file=sys.stderr,
                kernel_manager_class=_ThisPython,
                extra_arguments=["--IPKernelApp.log_level=CRITICAL"],
            )
        except papermill.PapermillExecutionError as error:
            return str(error.evalue)
        except DeadKernelError:
            return "the notebook's kernel died"
        finally:
            if copy is not None and executed.exists():
                save_text(copy, _without_local_detail(executed))
    return None


def _without_local_detail(path: Path) -> str:
    """The executed notebook, less its progress bars and the paths and times of this run."""
    notebook = json.loads(path.read_text(encoding="utf-8"))
    notebook["metadata"].pop("papermill", None)
    for cell in notebook["cells"]:
        cell["metadata"] = {"tags": cell["metadata"].get("tags", [])}
        if "injected-parameters" in cell["metadata"]["tags"]:
            cell["source"] = re.sub(r"(?m)^(instances|scheduler) = .*", r'\1 = "..."', "".join(cell["source"]))
        if "outputs" in cell:
            cell["outputs"] = [each for each in cell["outputs"] if each.get("name") != "stderr"]
    return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"
