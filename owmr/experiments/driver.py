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
from owmr.core.errors import InputError, unknown
from owmr.core.saving import save_text
from owmr.core.settings import SOLVERS
from owmr.core.shipped import shipped
from owmr.experiments.catalogue import PROFILES, STUDIES
from owmr.experiments.public import check_folder

# Cells with this tag need every table of their study.
FINDINGS = "findings"


def reproduce(
    what: Sequence[str],
    profile: str,
    output: Path | None = None,
    workers: int | None = None,
    solver: str | None = None,
    instances: Path | None = None,
    notebooks: Path | None = None,
) -> bool:
    """Runs the named studies and tables, or all. Returns whether everything succeeded."""
    wanted = _select(what)
    parameters: dict[str, Any] = {"profile": fields.choice(profile, "", "profile", PROFILES), "output": "."}
    if workers is not None:
        parameters["workers"] = fields.whole_number(workers, "--workers", least=1)
    if solver is not None:
        # With "auto", a table's small models would go to Gurobi and its large ones to HiGHS.
        parameters["solver"] = fields.choice(solver, "--solver", "solver", (s for s in SOLVERS if s != "auto"))
    if instances is not None:
        check_folder(instances)
        parameters["instances"] = str(instances.resolve())
    sources = {study: (notebooks or shipped("notebooks", "studies")) / f"{study}.ipynb" for study in wanted}
    for path in (path for path in sources.values() if not path.is_file()):
        raise InputError(f"--notebooks: there is no {path}")
    output = output or Path("results") / profile
    try:
        output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{output}: cannot be used as a folder: {error.strerror}") from None

    succeeded = True
    for study, tables in wanted.items():
        if failure := _run_notebook(sources[study], tables, parameters, output):
            print(f"owmr: {study} failed: {failure} (see {output / 'notebooks'})", file=sys.stderr)
            succeeded = False
        else:
            print(f"{study}: wrote {', '.join(sorted(tables)) or 'its findings'} to {output}", flush=True)
    return succeeded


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


def _run_notebook(source: Path, tables: set[str], parameters: dict[str, Any], output: Path) -> str | None:
    notebook = nbformat.read(source, as_version=4)
    name = study = source.stem
    if left_out := set(STUDIES[study]) - tables:
        # A cell's tags name the tables that it is for.
        name = "+".join(sorted(tables))
        notebook.cells = [
            cell
            for cell in notebook.cells
            if (tags := set(cell.metadata.get("tags", ()))) & tables or not tags & (left_out | {FINDINGS})
        ]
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
            if executed.exists():
                save_text(output / "notebooks" / f"{name}.ipynb", _without_local_detail(executed))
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
