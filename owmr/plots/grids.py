"""A quantity by facility and period, as coloured cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from owmr.core import Floats, PeriodicInstance
from owmr.plots.style import ORANGE, literal

MOST_NAMES = 61


@dataclass(frozen=True)
class Cells:
    """The content of a grid.

    Attributes:
        values: By row and period. They give the colours. Zeros stay white, and negative values are orange.
        unit: The label of the colour bar.
        texts: The numbers to write in the cells, if not the values.
        most: The value of the darkest colour, if not the largest value.
        names: The name of each row. None is for a row a retailer, or a row a facility.
        kind: What a row is. It labels the axis where there are too many rows to name them all.
    """

    values: Floats
    unit: str
    texts: Floats | None = None
    most: float | None = None
    names: Sequence[str] | None = None
    kind: str = "retailer"


def grid_height(rows: int) -> float:
    """The inches that a grid of so many rows needs."""
    return 0.9 + min(0.25 * rows, 1.5 + 0.11 * min(rows, MOST_NAMES))


def label_periods(axes: Axes, instance: PeriodicInstance, room: int = 70) -> None:
    """``room`` is the width of the axis, in letters."""
    labels = [literal(label) for label in instance.labels]
    width = max(map(len, labels)) + 2
    slanted = width > 4 and width * len(labels) > room
    step = math.ceil(len(labels) * (4 if slanted else width) / room)
    axes.set_xticks(
        range(1, len(labels) + 1, step), labels[::step], rotation=40 * slanted, ha="right" if slanted else "center"
    )
    axes.set(xlabel="period", xlim=(0.5, len(labels) + 0.5))


def label_rows(axes: Axes, names: Sequence[str], kind: str) -> None:
    """Names each row or, if there are many, every n-th. Row numbers could be mistaken for the numbers of stores."""
    step = math.ceil(len(names) / MOST_NAMES)
    axes.set_yticks(range(1, len(names) + 1, step), [literal(name) for name in names[::step]], fontsize=8)
    if step > 1:
        axes.set_ylabel(kind)


def draw_grid(axes: Axes, instance: PeriodicInstance, cells: Cells, title: str, *, room: int = 70) -> None:
    """Draws the cells, with their numbers if those fit. ``room`` is the width of the axes, in letters."""
    values = cells.values
    rows, periods = values.shape
    top = cells.most or max(values.max(), 0) or 1
    texts = values if cells.texts is None else cells.texts
    extent = (0.5, periods + 0.5, rows + 0.5, 0.5)
    image = axes.imshow(
        np.ma.masked_equal(values, 0),
        colormaps["cividis_r"].with_extremes(under=ORANGE),
        aspect="auto",
        extent=extent,
        vmin=0,
        vmax=top,
        interpolation="nearest",
    )
    written = (
        {(i, t): f"{texts[i, t]:.{0 if texts[i, t] >= 100 else 1}f}".removesuffix(".0") for i, t in np.argwhere(values)}
        if rows <= MOST_NAMES
        else {}
    )
    if periods * (1 + max(map(len, written.values()), default=0)) <= 1.3 * room:
        for (i, t), text in written.items():
            axes.text(
                t + 1,
                i + 1,
                text,
                ha="center",
                va="center",
                fontsize=7,
                color="white" if values[i, t] > top / 2 else "black",
            )
    axes.set_title(title, fontsize=11)
    axes.grid(False)
    label_periods(axes, instance, room)
    label_rows(axes, cells.names or instance.names[: instance.retailers + 1][-rows:], cells.kind)
    extend = "min" if values.min() < 0 else "neither"
    axes.figure.colorbar(image, ax=axes, label=cells.unit, extend=extend, pad=0.02, aspect=8 * grid_height(rows))
