"""Public benchmark instances, which the project reads but does not ship."""

from pathlib import Path

import pandas as pd

import owmr
from owmr.errors import InputError
from owmr.experiments.jobs import Given
from owmr.runtime.saving import save_text

# Each set's folder, its files, and how many it has.
SETS = {
    "archetti-2007": ("*cost_H*/abs*.dat", 160),
    "archetti-2011": ("A_014_ABS*.prp", 96),
    "dimacs-irp": ("S_abs1n*.dat", 160),
}


def find_set(instances: Path, name: str) -> Path | None:
    """The set's folder: within ``instances``, or that folder itself."""
    return next((folder for folder in (instances / name, instances) if any(folder.glob(SETS[name][0]))), None)


def check_folder(instances: Path) -> None:
    if not any(find_set(instances, name) for name in SETS):
        cause = (
            f"holds neither {' nor '.join(f'{name}/' for name in SETS)}" if instances.is_dir() else "is not a folder"
        )
        raise InputError(f"--instances {instances}: {cause}")


def read_set(folder: Path, name: str) -> pd.DataFrame:
    """A row for each file: its ``name``, its ``recipe`` for a job and, from a values.csv, its ``published`` cost."""
    pattern, count = SETS[name]
    paths = sorted(folder.glob(pattern))
    if len(paths) != count:
        raise InputError(f"{folder}: {name} has {count} files, and {len(paths)} are here")
    names = [path.relative_to(folder).with_suffix("").as_posix() for path in paths]
    files = pd.DataFrame(
        {"name": names, "recipe": [Given.of(n, owmr.read(p)) for n, p in zip(names, paths, strict=True)]}
    )
    if not (folder / "values.csv").exists():
        return files.assign(published=float("nan"))
    values = pd.read_csv(folder / "values.csv")
    if "best_known" in values:
        return files.assign(published=files.name.map(values.set_index("instance").best_known))
    optimum = dict(zip(values.group + "/" + values.instance.str.removesuffix(".dat"), values.order_up_to, strict=True))
    return files.assign(published=files.name.map(optimum))


def save_index(path: Path, files: pd.DataFrame) -> None:
    """Enough to find the files' records again, without the files."""
    index = files.assign(recipe=[each.sha256 for each in files.recipe]).rename(columns={"recipe": "sha256"})
    save_text(path, index.to_csv(index=False, lineterminator="\n"))


def load_index(path: Path) -> pd.DataFrame:
    index = pd.read_csv(path).rename(columns={"sha256": "recipe"})
    return index.assign(recipe=[Given(name, sha256, "") for name, sha256 in zip(index.name, index.recipe, strict=True)])
