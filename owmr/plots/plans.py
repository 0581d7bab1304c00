"""A picture of a plan: the warehouse, the retailers, and how the goods travel."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure, SubFigure

from owmr.core import At, Floats, Schedule
from owmr.plots.grids import Cells, draw_grid, grid_height, label_periods
from owmr.plots.style import BLUE, GREY, ORANGE, SKY, literal, new_figure

MOST_PANELS = 9


class Totals(NamedTuple):
    """A plan by facility and period, with the items added up.

    ``limits`` are by name, and infinite where there is none.
    """

    instance: Any
    receipts: Floats
    received: Floats
    issued: Floats
    stock: Floats
    limits: dict[str, Floats]

    @property
    def retailers(self) -> slice:
        return slice(1, self.instance.retailers + 1)


def declared_limits(instance: Any) -> dict[str, Floats]:
    """The fields that are drawn as lines, by facility and period."""
    limits = {}
    for field in (field for field in instance._fields if field.level or field.name == "production_capacity"):
        values = np.full((len(instance.names), instance.periods), np.inf)
        rows = {At.WAREHOUSE: values[:1], At.RETAILERS: values[1:]}.get(field.rows or field.at, values)
        rows[:] = np.reshape(getattr(instance, field.name), (len(rows), -1))
        limits[field.name] = values
    return limits


@dataclass(frozen=True)
class Picture:
    """How a problem's plans are drawn: the warehouse, then the retailers, then a part of the problem's own.

    Attributes:
        own: Draws the problem's own part, such as trucks or routes. A brief picture has only this part.
        height: The inches of that part, for a plan. At 0 it is left out.
        limits: For an instance, the limits of ``Totals``.
    """

    own: Callable[[SubFigure, Any], None] | None = None
    height: Callable[[Any], float] = lambda plan: grid_height(plan.instance.retailers + 1)
    limits: Callable[[Any], dict[str, Floats]] = declared_limits

    def draw(self, plan: Any, title: str, *, brief: bool) -> Figure:
        parts = [(self.own, height, plan)] if self.own and (height := self.height(plan)) else []
        if isinstance(plan, Schedule) and not (brief and parts):
            totals = self.totals(plan)
            parts = [(_draw_warehouse, 2.0, totals), (*_retailers(totals), totals), *parts]
        heights = [height for _, height, _ in parts]
        figure = new_figure(10, sum(heights) + 0.4)
        panels = figure.subfigures(len(parts), squeeze=False, height_ratios=heights).ravel()
        for (draw, _, shown), panel in zip(parts, panels, strict=True):
            draw(panel, shown)
        figure.suptitle(literal(title, 110))
        return figure

    def totals(self, plan: Schedule) -> Totals:
        ledger = plan._ledger()
        sums = np.zeros((4, len(plan.instance.names), plan.instance.periods))
        for total, values in zip(sums, (ledger.receipts, ledger.received, ledger.issued, ledger.stock), strict=True):
            np.add.at(total, ledger.facility, values)
        receipts, received, issued, stock = sums
        limits = {name.replace("_", " "): each for name, each in self.limits(plan.instance).items()}
        return Totals(plan.instance, receipts, received, issued, stock, limits)


def _draw_warehouse(figure: SubFigure, totals: Totals) -> None:
    instance = totals.instance
    axes = figure.subplots()
    periods = np.arange(1, instance.periods + 1)
    edges = np.arange(instance.periods + 1) + 0.5
    has_orders = "orders" in getattr(instance, "plan_keys", ["orders"])
    axes.bar(periods, totals.received[0], color=BLUE, label="order" if has_orders else "supply")
    axes.plot(periods, totals.stock[0], color=ORANGE, marker="o", markersize=4, label="closing stock")
    axes.stairs(totals.issued[0], edges, baseline=None, color="black", label="shipped")
    if totals.receipts[0].any():
        axes.bar(periods, totals.receipts[0], bottom=totals.received[0], color=SKY, label="receipts")
    for name, limit in totals.limits.items():
        if np.isfinite(limit[0]).all() and limit[0].any():
            colour = BLUE if "capacity" in name else GREY
            axes.stairs(limit[0], edges, baseline=None, label=name, color=colour, linestyle=_line(name))
    axes.set_ylabel("quantity")
    axes.set_title(literal(instance.names[0]), fontsize=11)
    label_periods(axes, instance)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _line(level: str) -> str:
    return ":" if "safety" in level else "--"


def _retailers(totals: Totals) -> tuple[Callable[[SubFigure, Any], None], float]:
    retailers = totals.instance.retailers
    if retailers <= MOST_PANELS:
        return _draw_each, 1.7 * math.ceil(retailers / 3) + 0.8
    return _draw_grids, grid_height(retailers)


def _draw_each(figure: SubFigure, totals: Totals) -> None:
    instance = totals.instance
    columns = min(instance.retailers, 3)
    panels = figure.subplots(math.ceil(instance.retailers / 3), columns, squeeze=False).ravel()
    edges = np.arange(instance.periods + 1) + 0.5
    keys = {}
    for i, axes in enumerate(panels[: instance.retailers], 1):
        keys["delivery"] = axes.bar(edges[1:] - 0.5, totals.received[i], color=BLUE)
        if totals.receipts[i].any():
            keys["receipts"] = axes.bar(edges[1:] - 0.5, totals.receipts[i], bottom=totals.received[i], color=SKY)
        keys["demand"] = axes.stairs(totals.issued[i], edges, baseline=None, color="black")
        (keys["closing stock"],) = axes.plot(
            edges[1:] - 0.5, totals.stock[i], color=ORANGE, marker="o" * (instance.periods < 30), markersize=3
        )
        for name, level in totals.limits.items():
            if np.isfinite(level[i]).all() and level[i].any():
                keys[name] = axes.stairs(level[i], edges, baseline=None, color=GREY, linestyle=_line(name))
        axes.set_title(literal(instance.names[i]), fontsize=10)
        label_periods(axes, instance, 84 // columns)
        axes.set(xlabel="", ylim=None if totals.stock[i].min() < 0 else 0)
        axes.tick_params(labelsize=8)
    for axes in panels[instance.retailers :]:
        axes.set_visible(False)
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=len(keys), frameon=False)


def _draw_grids(figure: SubFigure, totals: Totals) -> None:
    instance = totals.instance
    rows = totals.retailers
    left, middle, right = figure.subplots(1, 3, sharey=True)
    draw_grid(left, instance, Cells(totals.issued[rows], ""), "demand", room=22)
    draw_grid(middle, instance, Cells(totals.received[rows], ""), "shipments", room=22)
    stock = Cells(totals.stock[rows], "quantity")
    for name, limit in totals.limits.items():
        if name.startswith("max") and np.all(np.isfinite(limit[rows]) & (limit[rows] > 0)):
            stock = Cells(100 * stock.values / limit[rows], f"% of {name}", most=100)
            break
    draw_grid(right, instance, stock, "closing stock", room=22)


PICTURE = Picture()
