"""Our figures beside the published ones, as CSV, Markdown and LaTeX."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any, cast

import pandas as pd
from tabulate import tabulate

from owmr.errors import InputError
from owmr.experiments.catalogue import TABLES
from owmr.files.markup import latex_tabular, latex_text, markdown_text
from owmr.files.spreadsheets import no_formula
from owmr.runtime.saving import save_text
from owmr.runtime.shipped import shipped

PUBLISHED = " (published)"


def published(table: str) -> pd.DataFrame:
    """A paper's table, every cell as the text that it prints."""
    return pd.read_csv(shipped("data", "published", f"{table}.csv"), dtype=str, keep_default_na=False)


@dataclass(frozen=True)
class Table:
    """``ours`` is indexed by the paper's row labels. A column that the paper has too shows both figures."""

    id: str
    title: str
    ours: pd.DataFrame
    notes: Sequence[str]
    decimals: Mapping[str, int]
    theirs: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        ours = self.ours.to_frame() if isinstance(self.ours, pd.Series) else self.ours
        names = [
            f"row {at}" * (ours.index.nlevels > 1) or "row" if name is None else str(name)
            for at, name in enumerate(ours.index.names, 1)
        ]
        headings = [" ".join(map(str, each)) if isinstance(each, tuple) else str(each) for each in ours.columns]
        object.__setattr__(self, "ours", ours.set_axis(headings, axis=1).rename_axis(names))

    @property
    def labels(self) -> list[str]:
        return list(self.ours.index.names)

    def beside_published(self) -> pd.DataFrame:
        """The paper's rows that were run, in its order. Where we ran others, ours come first and the rest follow."""
        ours = self.ours.reset_index().astype(dict.fromkeys(self.labels, str)).set_index(self.labels)
        if self.theirs is None and self.id not in TABLES:
            return ours
        theirs = published(self.id) if self.theirs is None else self.theirs.reset_index()
        for label in set(self.labels) - set(theirs):
            raise InputError(f"{self.id}: the published figures have no column {label!r}, by which ours are indexed")
        theirs = theirs.astype(object).where(theirs.notna(), "").astype(str).set_index(self.labels)
        run = theirs.index.isin(ours.index)
        rows = theirs.index[run] if ours.index.isin(theirs.index).all() else ours.index.append(theirs.index[~run])
        columns = {}
        for name in ours:
            columns[name] = ours[name].reindex(rows)
            if name in theirs:
                columns[name + PUBLISHED] = theirs[name].reindex(rows).fillna("")
        return pd.DataFrame(columns, index=rows)

    def cells(self) -> tuple[list[str], list[list[str]]]:
        both = self.beside_published()
        columns = [both.index.get_level_values(label).tolist() for label in self.labels]
        for name in self.ours:
            theirs = both.get(name + PUBLISHED, pd.Series("", both.index))
            printed = max((len(text.partition(".")[2]) for text in theirs), default=0) if theirs.any() else 2
            printed *= bool(theirs.any()) or self.id in TABLES or both[name].dtype.kind not in "iub"
            decimals = self.decimals.get(name, printed)
            cells = []
            for value, paper in zip(both[name], theirs, strict=True):
                # A count stays whole in a column that holds averages too.
                is_count = printed and paper.isdigit() and isinstance(value, float) and value.is_integer()
                cells.append(_text(value, 0 if is_count else decimals) + (f" [{paper}]" if paper else ""))
            columns.append(cells)
        return [*self.labels, *self.ours], [list(row) for row in zip(*columns, strict=True)]

    def markdown(self) -> str:
        headers, rows = self.cells()
        headers, *rows = ([self._escaped(cell) for cell in row] for row in [headers, *rows])
        align = ["left"] * len(self.labels) + ["right"] * len(self.ours.columns)
        body = tabulate(rows, headers, "pipe", disable_numparse=True, colalign=align)
        return "\n\n".join([f"### {self.id}: {self.title}", body, "\n".join(f"- {note}" for note in self.notes)]) + "\n"

    def _escaped(self, cell: str) -> str:
        text, figure = re.fullmatch(r"(?s)(.*?)( \[[-\d.]+\])?", cell).groups("")  # type: ignore[union-attr]
        return cell.replace("|", r"\|") if self.id in TABLES else markdown_text(text) + figure

    def latex(self) -> str:
        headers, rows = self.cells()
        return "\n".join(
            [
                r"% Needs \usepackage{adjustbox,booktabs}.",
                r"\begin{table}[p]",
                r"\centering",
                rf"\caption{{{latex_text(self.title)}}}",
                rf"\label{{tab:{self.id}}}",
                *latex_tabular(headers, rows, 0.75, len(self.labels)),
                rf"\par\smallskip\raggedright\footnotesize {latex_text(' '.join(self.notes))}",
                "\\end{table}\n",
            ]
        )

    def _repr_markdown_(self) -> str:
        return self.markdown()

    def save(self, folder: Path) -> None:
        save_frame(folder / f"{self.id}.csv", self.beside_published())
        save_text(folder / f"{self.id}.md", self.markdown())
        save_text(folder / f"{self.id}.tex", self.latex())


def _text(value: Any, decimals: int) -> str:
    if not (value is None or value is pd.NA or isinstance(value, Real)):
        return str(value)
    return "–" if pd.isna(value) else f"{round(cast(float, value), decimals) + 0.0:.{decimals}f}"


def save_frame(path: Path, frame: pd.DataFrame, numbers: str = "%.8g") -> None:
    """As CSV in which a name stays text."""

    def safe(value: Any) -> Any:
        return value if isinstance(value, str) and re.fullmatch(r"-[\d.]*", value) else no_formula(value)

    texts = {name: column.map(safe) for name, column in frame.items() if column.dtype.kind == "O"}
    frame = frame.assign(**texts).rename(index=safe, columns=safe)
    save_text(path, frame.to_csv(float_format=numbers, lineterminator="\n"))
