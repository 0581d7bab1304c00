"""A quantity by facility and period, as coloured cells."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from owmr.core import Floats, PeriodicInstance
from owmr.plots.style import literal

MOST_NAMES = 61


def grid_height(rows: int) -> float:
    return 0.9 + min(0.25 * rows, 1.5 + 0.11 * min(rows, MOST_NAMES))


def label_periods(axes: Axes, instance: PeriodicInstance, room: int = 70) -> None:
    """``room`` is the width of the axis, in letters."""
    labels = [literal(label) for label in instance.labels]
    width = max(map(len, labels)) + 2
    slanted = width > 4 and width * len(labels) > room
    step = -(-len(labels) * (4 if slanted else width) // room)
    axes.set_xticks(
        range(1, len(labels) + 1, step), labels[::step], rotation=40 * slanted, ha="right" if slanted else "center"
    )
    axes.set(xlabel="period", xlim=(0.5, len(labels) + 0.5))


def label_rows(axes: Axes, names: Sequence[str], kind: str) -> None:
    """Of many, every so many are named: a row's place could be taken for a store's number."""
    step = -(-len(names) // MOST_NAMES)
    axes.set_yticks(range(1, len(names) + 1, step), [literal(name) for name in names[::step]], fontsize=8)
    if step > 1:
        axes.set_ylabel(kind)


def draw_grid(
    axes: Axes,
    instance: PeriodicInstance,
    values: Floats,
    title: str,
    unit: str,
    *,
    texts: Floats | None = None,
    most: float | None = None,
    room: int = 70,
    names: Sequence[str] | None = None,
    kind: str = "retailer",
) -> None:
    """``values`` has a row for each retailer, for each facility, or for each of the ``names``. Zeros stay white."""
    rows, periods = values.shape
    top, texts = most or values.max() or 1, values if texts is None else texts
    extent = (0.5, periods + 0.5, rows + 0.5, 0.5)
    image = axes.imshow(
        np.ma.masked_equal(values, 0),
        "cividis_r",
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
    label_rows(axes, names or instance.names[: instance.retailers + 1][-rows:], kind)
    axes.figure.colorbar(image, ax=axes, label=unit, pad=0.02, aspect=8 * grid_height(rows))
