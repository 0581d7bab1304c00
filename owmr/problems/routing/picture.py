"""Routes, as a map for each period."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D

from owmr.core import Floats, Ints
from owmr.plots.plans import Band, Picture
from owmr.plots.style import BLUE, GREY, ORANGE, SKY, literal
from owmr.plots.view import View
from .instance import Routing

# Only the first so many periods get a map: of all periods, and of those that were asked for.
FEW_MAPS = 6
MOST_MAPS = 24
MAPS_A_ROW = 3
# The inches of a row of one, two or three maps.
ROW_HEIGHT = {1: 6.5, 2: 4.8, 3: 3.3}
# Up to so many retailers are labelled by name. Up to three times as many stops are labelled by their place in a route.
MOST_LABELS = 12
# By vehicle, from the palette of Okabe and Ito. Further vehicles take them again, with another kind of line.
COLOURS = (BLUE, "#D55E00", "#009E73", "#CC79A7", SKY, "#000000")
LINES = ("-", "--", ":", "-.")


def places(instance: Routing) -> Floats:
    """The coordinates or, without any, the points in the plane that fit the distances best (classical scaling)."""
    if instance.coordinates is not None:
        return instance.coordinates
    if instance.latitude[0] < np.inf:
        east = (instance.longitude - instance.longitude[0] + 180) % 360 - 180
        return np.column_stack([east * np.cos(np.radians(instance.latitude.mean())), instance.latitude])
    squares = ((instance.distances + instance.distances.T) / 2) ** 2
    centred = squares.mean(axis=0) + squares.mean(axis=1)[:, None] - squares - squares.mean()
    spread, axes = np.linalg.eigh(centred / 2)
    return axes[:, :-3:-1] * np.sqrt(np.maximum(spread[:-3:-1], 0))


def _bands(view: View) -> list[Band]:
    shown = view.periods[: FEW_MAPS if view.part.periods is None else MOST_MAPS]
    columns = min(len(shown), MAPS_A_ROW)
    rows = -(-len(shown) // columns)
    return [(partial(_draw_maps, view, shown, rows, columns), ROW_HEIGHT[columns] * rows + 0.4)]


def _routes(view: View, t: int) -> dict[int, list[int]]:
    """By vehicle, the period's routes that visit a chosen retailer. If only the warehouse is chosen, all of them."""
    chosen = set(view.among("retailers").tolist())
    return {k: route for k, route in enumerate(view.plan.routes[t]) if not chosen or chosen.intersection(route)}


def _draw_maps(view: View, shown: Ints, rows: int, columns: int, figure: SubFigure) -> None:
    """Draws the routes of each period that is ``shown`` on a map of its own, with one legend below them."""
    instance = view.instance
    points = places(instance)
    panels = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes, t in zip(panels, shown, strict=False):
        _draw_map(axes, view, points, t, ROW_HEIGHT[columns] / ROW_HEIGHT[MAPS_A_ROW])
    for axes in panels[len(shown) :]:
        axes.set_visible(False)
    is_part = 0 < len(view.among("retailers")) < instance.retailers
    dot = BLUE if instance.vehicles == 1 else GREY
    keys = {
        "warehouse": ("s", ORANGE, ORANGE),
        "visited, in the order of the numbers (area: quantity)": ("o", dot, dot),
        "not on a route that is drawn" if is_part else "not visited": ("o", GREY, "none"),
    }
    notes = ["places are estimated from the distances"] * (
        instance.coordinates is None and bool(instance.latitude[0] == np.inf)
    )
    notes += [f"the first {len(shown)} of {len(view.periods):,} periods"] * (len(shown) < len(view.periods))
    notes += ["only the routes of the chosen retailers"] * is_part
    handles = [
        Line2D([], [], linestyle="", marker=marker, color=edge, markerfacecolor=face, label=label)
        for label, (marker, edge, face) in keys.items()
    ]
    driving = max(len(view.plan.routes[t]) for t in shown) * (instance.vehicles > 1)
    if driving > 2 * len(COLOURS):
        notes.append(f"up to {driving} vehicles")
    else:
        handles += [Line2D([], [], label=f"vehicle {k + 1}", **_style(k)) for k in range(driving)]
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=3 if len(handles) < 5 else 4,
        frameon=False,
        title="; ".join(notes),
    )


def _style(vehicle: int) -> dict[str, Any]:
    return {"color": COLOURS[vehicle % len(COLOURS)], "linestyle": LINES[vehicle // len(COLOURS) % len(LINES)]}


def _draw_map(axes: Axes, view: View, points: Floats, t: int, zoom: float) -> None:
    """``zoom`` is the map's size over that of a small one."""
    plan = view.plan
    instance = plan.instance
    routes = _routes(view, t)
    visited = np.isin(np.arange(1, len(points)), [stop for route in routes.values() for stop in route])
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    reach = (0.68 if instance.retailers <= MOST_LABELS else 0.58) * np.ptp(points, axis=0).max() or 1
    # The points that a label should not cover.
    taken = [points]
    order = dict[int, str]()
    colours = np.full(len(points), BLUE)
    for vehicle, route in routes.items():
        path = points[[0, *route, 0]]
        style = _style(vehicle)
        colours[route] = style["color"]
        axes.plot(*path.T, linewidth=1, zorder=1, **style)
        legs = np.diff(path, axis=0)
        taken.append((path[:-1, None] + legs[:, None] * np.linspace(0, 1, 40)[:, None]).reshape(-1, 2))
        for start, leg in zip(path, legs, strict=False):
            if np.hypot(*leg) > 0.17 * reach / zoom:
                arrow = {
                    "arrowstyle": "-|>",
                    "color": style["color"],
                    "linewidth": 0,
                    "shrinkA": 0,
                    "shrinkB": 0,
                    "mutation_scale": 11,
                }
                axes.annotate("", tuple(start + 0.58 * leg), tuple(start + 0.5 * leg), arrowprops=arrow)
        order |= {stop: f"{at}" for at, stop in enumerate(route, 1)}
    largest = 120 * zoom / max(1, instance.retailers / 20)
    x, y = points[1:].T
    area = 6 + largest * plan.shipments[visited, t] / (plan.shipments.max() or 1)
    axes.scatter(x[~visited], y[~visited], s=min(12, largest / 3), facecolors="none", edgecolors=GREY)
    axes.scatter(x[visited], y[visited], s=area, color=colours[1:][visited])
    axes.scatter(points[0, 0], points[0, 1], s=50, marker="s", color=ORANGE, zorder=3)
    texts = dict(order) if len(order) <= 3 * MOST_LABELS * zoom else {}
    if len(chosen := view.among("retailers")) <= MOST_LABELS * zoom:
        names = {i: literal(instance.given_names[i] or f"no. {i}", 14) for i in chosen}
        texts |= {i: f"{order[i]}. {name}" if i in order else name for i, name in names.items()}
    for i, text in texts.items():
        place, box = _clear_place(points[i], len(text), np.vstack(taken), middle, reach, zoom)
        axes.text(
            place[0], place[1], text, fontsize=7, ha="center", va="center", color="black" if visited[i - 1] else GREY
        )
        taken.append(box)
    summary = (
        f"load {plan.issued[0, t]:,.6g}, distance {plan.lengths[t].round(2):,.6g}" if plan.routes[t] else "no tour"
    )
    axes.set_title(
        f"{literal(instance.labels[t], 12) if instance.period_labels else f'period {t + 1}'}: {summary}", fontsize=9
    )
    xlim, ylim = ((centre - reach, centre + reach) for centre in middle)
    axes.set(xticks=[], yticks=[], xlim=xlim, ylim=ylim, aspect="equal")


def _clear_place(
    point: Floats, letters: int, taken: Floats, middle: Floats, reach: float, zoom: float
) -> tuple[Floats, Floats]:
    """The centre of a label beside the point, within the map and furthest from what is drawn; and points within it."""
    half = reach / zoom * np.array([0.021 * letters, 0.04])
    angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
    around = np.column_stack([np.sin(angles), np.cos(angles)])
    centres = np.vstack(
        [point + half * np.clip(2 * around, -1, 1) + gap * reach / zoom * around for gap in (0.07, 0.13)]
    )
    room = np.max(np.abs(taken - centres[:, None]) - half, axis=2).min(axis=1)
    inside = reach - np.max(np.abs(centres - middle) + half, axis=1)
    best = centres[np.argmax(np.minimum(np.minimum(room, inside + 0.06 * reach), 0.03 * reach))]
    return best, best + half * np.array([(x, y) for x in np.linspace(-1, 1, 7) for y in (-1, 0, 1)])


PICTURE = Picture(_bands)
