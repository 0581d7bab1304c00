"""A picture of a plan: the warehouse, the retailers, and how the goods travel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure, SubFigure

from owmr.core import Schedule
from owmr.plots.grids import draw_grid, grid_height, label_periods
from owmr.plots.style import BLUE, ORANGE, literal, new_figure


@dataclass(frozen=True)
class Picture:
    """``own`` draws the part that is the problem's own, and ``height`` gives its inches. ``brief`` keeps that alone."""

    own: Callable[[SubFigure, Any], None] | None = None
    height: Callable[[Any], float] = lambda plan: grid_height(plan.instance.retailers + 1)

    def draw(self, plan: Any, title: str, *, brief: bool) -> Figure:
        parts = [] if self.own is None else [(self.own, self.height(plan))]
        if isinstance(plan, Schedule) and not (brief and parts):
            parts = [(_draw_warehouse, 2.0), (_draw_retailers, grid_height(plan.instance.retailers)), *parts]
        heights = [height for _, height in parts]
        figure = new_figure(10, sum(heights) + 0.4)
        panels = figure.subfigures(len(parts), squeeze=False, height_ratios=heights).ravel()
        for (draw, _), panel in zip(parts, panels, strict=True):
            draw(panel, plan)
        figure.suptitle(literal(title, 110))
        return figure


def _draw_warehouse(figure: SubFigure, plan: Schedule) -> None:
    axes, periods = figure.subplots(), np.arange(1, plan.instance.periods + 1)
    axes.bar(periods, plan.orders, color=BLUE, label="order" if "orders" in plan.to_dict() else "supply")
    axes.plot(periods, plan.stock[0], color=ORANGE, marker="o", markersize=4, label="closing stock")
    axes.set_ylabel("quantity")
    axes.set_title(literal(plan.instance.names[0]), fontsize=11)
    label_periods(axes, plan.instance)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_retailers(figure: SubFigure, plan: Schedule) -> None:
    left, right = figure.subplots(1, 2, sharey=True)
    draw_grid(left, plan.instance, plan.shipments, "shipments", "quantity", room=36)
    draw_grid(right, plan.instance, plan.stock[1:], "retailers' closing stock", "quantity", room=36)


PICTURE = Picture()
