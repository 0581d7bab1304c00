"""A quantity by facility and period, as coloured cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from owmr.core import Floats, Ints
from owmr.plots.style import ORANGE, literal

# A grid has up to so many rows. Of more than that, it shows only the few largest.
MOST_ROWS = 24
FEW_ROWS = 10


@dataclass(frozen=True)
class Cells:
    """The content of a grid.

    Attributes:
        values: By row and period. They give the colours. Zeros stay white, and negative values are orange.
        names: The name of each row.
        unit: The label of the colour bar.
        texts: The numbers to write in the cells, if not the values.
        most: The value of the darkest colour, if not the largest value.
        sizes: By row, what decides which rows are the largest, if not the sum of the values.
        kind: What the rows are.
    """

    values: Floats
    names: Sequence[str]
    unit: str = "quantity"
    texts: Floats | None = None
    most: float | None = None
    sizes: Floats | None = None
    kind: str = "facilities"


def largest(sizes: Floats, most: int) -> Ints:
    """The places of the ``most`` largest sizes, in their own order."""
    return np.sort(np.argsort(-sizes, kind="stable")[:most])


def rows_shown(rows: int) -> int:
    return rows if rows <= MOST_ROWS else FEW_ROWS


def grid_height(rows: int) -> float:
    """The inches that a grid of so many rows needs."""
    shown = rows_shown(rows)
    return 1.0 + min(0.25 * shown, 0.14 * max(shown, FEW_ROWS))


def label_periods(axes: Axes, labels: Sequence[str], room: int = 80) -> None:
    """Labels as many periods as fit. They stand at 1, 2 and so on. ``room`` is the width of the axis, in letters."""
    labels = [literal(label, 12) for label in labels]
    step = math.ceil(len(labels) * (max(map(len, labels)) + 2) / room)
    axes.set_xticks(range(1, len(labels) + 1, step), labels[::step], fontsize=8)
    axes.set(xlabel="period", xlim=(0.5, len(labels) + 0.5))


def label_rows(axes: Axes, names: Sequence[str]) -> None:
    axes.set_yticks(range(1, len(names) + 1), [literal(name) for name in names], fontsize=8)


def draw_grid(axes: Axes, labels: Sequence[str], cells: Cells, title: str, *, room: int = 80) -> None:
    """Draws the cells, with their numbers if those fit. ``room`` is the width of the axes, in letters."""
    count = len(cells.values)
    rows = largest(cells.values.sum(axis=1) if cells.sizes is None else cells.sizes, rows_shown(count))
    values = cells.values[rows]
    texts = values if cells.texts is None else cells.texts[rows]
    top = cells.most or max(values.max(), 0) or 1
    image = axes.pcolormesh(
        np.arange(len(labels) + 1) + 0.5,
        np.arange(len(rows) + 1) + 0.5,
        np.ma.masked_equal(values, 0),
        cmap=colormaps["cividis_r"].with_extremes(under=ORANGE),
        vmin=0,
        vmax=top,
    )
    written = {
        (i, t): f"{texts[i, t]:.{0 if texts[i, t] >= 100 else 1}f}".removesuffix(".0") for i, t in np.argwhere(values)
    }
    if len(labels) * (1 + max(map(len, written.values()), default=0)) <= 1.3 * room:
        for (i, t), text in written.items():
            colour = "white" if values[i, t] > top / 2 else "black"
            axes.text(t + 1, i + 1, text, ha="center", va="center", fontsize=7, color=colour)
    axes.set_title(title + f" (the {len(rows)} largest of {count:,} {cells.kind})" * (len(rows) < count), fontsize=11)
    axes.set_ylim(len(rows) + 0.5, 0.5)
    axes.grid(False)
    label_periods(axes, labels, room)
    label_rows(axes, [cells.names[row] for row in rows])
    extend = "min" if values.min() < 0 else "neither"
    axes.figure.colorbar(image, ax=axes, label=cells.unit, extend=extend, pad=0.02, aspect=8 * grid_height(count))
