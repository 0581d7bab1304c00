"""Routes, as a map for each period."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D

from owmr.core import Floats
from owmr.plots.plans import Picture
from owmr.plots.style import BLUE, GREY, ORANGE, literal
from .instance import RoutePlan, Routing

MOST_MAPS, MAPS_A_ROW, MOST_LABELS = 24, 3, 20


def places(instance: Routing) -> Floats:
    """The coordinates or, without any, the points in the plane that fit the distances best (classical scaling)."""
    if instance.coordinates is not None:
        return instance.coordinates
    squares = instance.distances**2
    centred = squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares - squares.mean()
    spread, axes = np.linalg.eigh(centred / 2)
    return axes[:, :-3:-1] * np.sqrt(np.maximum(spread[:-3:-1], 0))


def map_rows(plan: RoutePlan) -> int:
    return -(-min(plan.instance.periods, MOST_MAPS) // MAPS_A_ROW)


def draw_maps(figure: Figure | SubFigure, plan: RoutePlan) -> None:
    instance, points = plan.instance, places(plan.instance)
    shown = min(instance.periods, MOST_MAPS)
    panels = figure.subplots(map_rows(plan), min(shown, MAPS_A_ROW), squeeze=False).ravel()
    for t, axes in enumerate(panels):
        if t < shown:
            _draw_map(axes, plan, points, t)
        else:
            axes.set_visible(False)
    keys = {
        "warehouse": ("s", ORANGE, ORANGE),
        "visited (area: quantity)": ("o", BLUE, BLUE),
        "not visited": ("o", GREY, "none"),
    }
    notes = ["places are estimated from the distances"] * (instance.coordinates is None)
    notes += [f"the first {shown} periods"] * (shown < instance.periods)
    figure.legend(
        [
            Line2D([], [], linestyle="", marker=marker, color=edge, markerfacecolor=face)
            for marker, edge, face in keys.values()
        ],
        list(keys),
        loc="outside lower center",
        ncols=3,
        frameon=False,
        title="; ".join(notes),
    )


def _draw_map(axes: Axes, plan: RoutePlan, points: Floats, t: int) -> None:
    instance, visited = plan.instance, plan.visits[:, t]
    for route in plan.routes[t]:
        axes.plot(*points[[0, *route, 0]].T, color=BLUE, linewidth=1, zorder=1)
    largest = 120 / max(1, instance.retailers / 20)
    x, y = points[1:].T
    area = 6 + largest * plan.shipments[visited, t] / (plan.shipments.max() or 1)
    axes.scatter(x[~visited], y[~visited], s=12, facecolors="none", edgecolors=GREY)
    axes.scatter(x[visited], y[visited], s=area, color=BLUE)
    axes.scatter(points[0, 0], points[0, 1], s=50, marker="s", color=ORANGE, zorder=3)
    if instance.retailers <= MOST_LABELS:
        for i, name in enumerate(instance.given_names[1:], 1):
            axes.annotate(
                literal(name or str(i)), tuple(points[i]), (0, 7), textcoords="offset points", fontsize=7, ha="center"
            )
    summary = f"load {plan.issued[0, t]:,.6g}, distance {plan.lengths[t]:,.6g}" if plan.routes[t] else "no tour"
    axes.set_title(f"period {t + 1}: {summary}", fontsize=9)
    middle, reach = (points.min(axis=0) + points.max(axis=0)) / 2, 0.62 * np.ptp(points, axis=0).max() or 1
    xlim, ylim = ((centre - reach, centre + reach) for centre in middle)
    axes.set(xticks=[], yticks=[], xlim=xlim, ylim=ylim, aspect="equal")


PICTURE = Picture(draw_maps, lambda plan: 3.3 * map_rows(plan) + 0.4)
