"""The picture of ``owmr.why``."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from owmr.plots.style import BLUE, GREY, ORANGE, literal, new_figure

MOST_LABELS = 26


def draw_reasons(table: Any) -> Figure:
    """A bar for each period's extra cost. An infinite one is marked at the top, and an unknown one on the axis."""
    extra, ordered, proved = (table[column].to_numpy() for column in ("extra_cost", "ordered", "proved"))
    figure = new_figure(9, 3.4)
    axes = figure.subplots()
    colours = np.where(ordered, BLUE, ORANGE)
    for t in np.flatnonzero(np.isfinite(extra)):
        axes.bar(t, extra[t], facecolor=colours[t] if proved[t] else "white", edgecolor=colours[t])
    keys: list[Any] = [Patch(color=BLUE, label="dropping the order"), Patch(color=ORANGE, label="paying for an order")]
    if not proved[np.isfinite(extra)].all():
        keys.append(Patch(facecolor="white", edgecolor=GREY, label="not proved: it may be less"))
    for where, height, marker, colour, label in (
        (np.isinf(extra), 0.96, "^", BLUE, "no plan without it"),
        (np.isnan(extra), 0.04, "x", GREY, "no answer in the time"),
    ):
        if where.any():
            at = np.flatnonzero(where)
            place = axes.get_xaxis_transform()
            keys += axes.plot(at, np.full(len(at), height), marker, color=colour, label=label, transform=place)
    step = max(1, -(-len(extra) // MOST_LABELS))
    labels = [literal(str(period), 12) for period in table["period"][::step]]
    is_long = any(len(label) > 3 for label in labels)
    axes.set_xticks(range(0, len(extra), step), labels, rotation=90 if is_long else 0)
    axes.set(xlim=(-1, len(extra)), xlabel="period", ylabel="extra cost")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False, fontsize="small")
    return figure
