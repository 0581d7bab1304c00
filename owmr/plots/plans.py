"""A picture of a plan: the warehouse, the retailers, and how the goods travel.

The more retailers and periods are chosen, the less is drawn of each. A few retailers have a panel each, and some more
share three grids. Beyond that, the picture has their sum and the deliveries to the largest.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from owmr.core import At, Floats, Ints, Schedule
from owmr.core.names import Part
from owmr.plots.grids import MOST_ROWS, Cells, draw_grid, grid_height, label_periods
from owmr.plots.style import BLUE, GREY, ORANGE, SKY, literal, new_figure
from owmr.plots.view import View

# Panels stand three abreast up to so many periods, and one below the other beyond. There are at most so many rows.
MOST_PERIODS_ABREAST = 60
MOST_PANEL_ROWS = 3
# Beyond so many periods, a line has no markers.
MOST_MARKED_PERIODS = 30

# What draws one band of a picture, and its height in inches.
Band = tuple[Callable[[SubFigure], None], float]


@dataclass(frozen=True)
class Totals:
    """A plan by facility and column, with the chosen items added up.

    ``limits`` are by name, and infinite where there is none.
    """

    view: View
    receipts: Floats
    received: Floats
    issued: Floats
    stock: Floats
    limits: dict[str, Floats]


def declared_limits(view: View) -> dict[str, Floats]:
    """The fields that are drawn as lines, by facility and period."""
    instance = view.instance
    limits = {}
    for field in (field for field in instance._fields if field.level or field.name == "production_capacity"):
        values = np.full((len(instance.names), instance.periods), np.inf)
        rows = {At.WAREHOUSE: values[:1], At.RETAILERS: values[1:]}.get(field.rows or field.at, values)
        rows[:] = np.reshape(getattr(instance, field.name), (len(rows), -1))
        limits[field.name] = values
    return limits


@dataclass(frozen=True)
class Picture:
    """How a problem's plans are drawn: the warehouse, then the other facilities, then bands of the problem's own.

    Attributes:
        own: Gives the problem's own bands, such as trucks or routes. A brief picture has only these, if there are any.
        limits: Gives the limits of ``Totals``, for all periods.
    """

    own: Callable[[View], list[Band]] = lambda view: []
    limits: Callable[[View], dict[str, Floats]] = declared_limits

    def draw(self, plan: Any, title: str, part: Part, *, brief: bool) -> Figure:
        view = View(plan, part)
        bands = self.own(view)
        if isinstance(plan, Schedule) and not (brief and bands):
            bands = [*_common_bands(self.totals(view)), *bands]
        heights = [height for _, height in bands]
        figure = new_figure(10, sum(heights) + 0.4)
        panels = figure.subfigures(len(bands), squeeze=False, height_ratios=heights).ravel()
        for (draw, _), panel in zip(bands, panels, strict=True):
            draw(panel)
        if part.items is not None:
            first = plan.instance.item_names[part.items[0]]
            title += f" (the item {first!r})" if len(part.items) == 1 else f" ({len(part.items):,} of the items)"
        figure.suptitle(literal(title, 110))
        if isinstance(plan, Schedule) and view.step > 1:
            note = f"A column holds {view.step} periods: flows are their sums, and stocks their means."
            figure.supxlabel(note, fontsize=9)
        return figure

    def totals(self, view: View) -> Totals:
        ledger = view.ledger
        receipts, received, issued = (
            view.sums(view.by_facility(each)) for each in (ledger.receipts, ledger.received, ledger.issued)
        )
        stock = view.means(view.by_facility(ledger.stock))
        limits = {
            name.replace("_", " "): view.sums(each) if "capacity" in name else view.means(each)
            for name, each in self.limits(view).items()
        }
        return Totals(view, receipts, received, issued, stock, limits)


def _common_bands(totals: Totals) -> list[Band]:
    view = totals.view
    bands: list[Band] = [(partial(_draw_warehouse, totals), 2.0)] if 0 in view.facilities else []
    # Depots have a band of their own, unless they were asked for.
    others = view.among("retailers") if view.part.facilities is None else view.facilities[view.facilities > 0]
    columns = 3 if len(view.labels) <= MOST_PERIODS_ABREAST else 1
    if not len(others):
        return bands
    if len(others) <= columns * MOST_PANEL_ROWS:
        columns = min(columns, len(others))
        return [*bands, (partial(_draw_each, totals, others, columns), 1.7 * math.ceil(len(others) / columns) + 0.8)]
    if len(others) <= MOST_ROWS and columns > 1:
        return [*bands, (partial(_draw_grids, totals, others), grid_height(len(others)))]
    return [
        *bands,
        (partial(_draw_together, totals, others), 2.0),
        (partial(_draw_deliveries, totals, others), grid_height(len(others))),
    ]


def _draw_flows(axes: Axes, totals: Totals, facilities: Ints | list[int], inflow: str, outflow: str) -> None:
    """What these facilities together receive, issue and hold. ``inflow`` and ``outflow`` name the first two."""
    receipts, received, issued, stock = (
        each[facilities].sum(axis=0) for each in (totals.receipts, totals.received, totals.issued, totals.stock)
    )
    edges = np.arange(len(stock) + 1) + 0.5
    periods = edges[1:] - 0.5
    is_short = len(stock) <= MOST_MARKED_PERIODS
    width = 1.5 if len(stock) <= MOST_PERIODS_ABREAST else 0.7
    bars = partial(axes.bar, periods, width=0.8 if len(stock) <= MOST_PERIODS_ABREAST else 1)
    bars(received, color=BLUE, label=inflow)
    if receipts.any():
        bars(receipts, bottom=received, color=SKY, label="receipts")
    axes.stairs(issued, edges, baseline=None, color="black", label=outflow, linewidth=min(width, 1))
    axes.plot(periods, stock, color=ORANGE, marker="o" * is_short, markersize=3, linewidth=width, label="closing stock")
    for name, limit in totals.limits.items():
        if np.isfinite(level := limit[facilities].sum(axis=0)).all() and level.any():
            colour = BLUE if "capacity" in name else GREY
            axes.stairs(level, edges, baseline=None, label=name, color=colour, linestyle=_line(name))
    axes.use_sticky_edges = False
    axes.set_ylim(None if stock.min() < 0 else 0)


def _keys(axes: Axes) -> dict[str, Any]:
    """The legend's entries by label, with the bars first."""
    handles, labels = axes.get_legend_handles_labels()
    return {str(bars.get_label()): bars for bars in axes.containers} | dict(zip(labels, handles, strict=True))


def _line(level: str) -> str:
    return ":" if "safety" in level else "--"


def _draw_wide(figure: SubFigure, totals: Totals, facilities: Ints | list[int], title: str, *flows: str) -> None:
    axes = figure.subplots()
    _draw_flows(axes, totals, facilities, *flows)
    axes.set_ylabel("quantity")
    axes.set_title(title, fontsize=11)
    label_periods(axes, totals.view.labels)
    keys = _keys(axes)
    axes.legend(keys.values(), keys, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_warehouse(totals: Totals, figure: SubFigure) -> None:
    instance = totals.view.instance
    has_orders = "orders" in getattr(instance, "plan_keys", ["orders"])
    _draw_wide(figure, totals, [0], literal(instance.names[0]), "order" if has_orders else "supply", "shipped")


def _draw_together(totals: Totals, facilities: Ints, figure: SubFigure) -> None:
    view = totals.view
    kind = "retailers" if facilities.max() <= view.instance.retailers else "facilities"
    served = np.count_nonzero(view.by_facility(view.ledger.received)[np.ix_(facilities, view.periods)], axis=0)
    span = " to ".join(f"{each:,}" for each in dict.fromkeys([served.min(), served.max()]))
    title = f"{len(facilities):,} {kind} together; in a period, {span} of them get a delivery"
    _draw_wide(figure, totals, facilities, title, "delivery", "demand")


def _draw_deliveries(totals: Totals, facilities: Ints, figure: SubFigure) -> None:
    view = totals.view
    draw_grid(figure.subplots(), view.labels, Cells(totals.received[facilities], view.names(facilities)), "deliveries")


def _draw_each(totals: Totals, facilities: Ints, columns: int, figure: SubFigure) -> None:
    view = totals.view
    panels = figure.subplots(math.ceil(len(facilities) / columns), columns, squeeze=False).ravel()
    keys: dict[str, Any] = {}
    for axes, f, name in zip(panels, facilities, view.names(facilities), strict=False):
        _draw_flows(axes, totals, [f], "delivery", "demand")
        keys |= _keys(axes)
        axes.set_title(literal(name), fontsize=10)
        label_periods(axes, view.labels, 84 // columns)
        axes.set_xlabel("")
        axes.tick_params(labelsize=8)
    for axes in panels[len(facilities) :]:
        axes.set_visible(False)
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=len(keys), frameon=False)


def _draw_grids(totals: Totals, rows: Ints, figure: SubFigure) -> None:
    view = totals.view
    names = view.names(rows)
    left, middle, right = figure.subplots(1, 3, sharey=True)
    draw_grid(left, view.labels, Cells(totals.issued[rows], names, ""), "demand", room=22)
    draw_grid(middle, view.labels, Cells(totals.received[rows], names, ""), "shipments", room=22)
    stock = Cells(totals.stock[rows], names)
    for name, limit in totals.limits.items():
        if name.startswith("max") and np.all(np.isfinite(limit[rows]) & (limit[rows] > 0)):
            stock = Cells(100 * stock.values / limit[rows], names, f"% of {name}", most=100)
            break
    draw_grid(right, view.labels, stock, "closing stock", room=22)


PICTURE = Picture()
