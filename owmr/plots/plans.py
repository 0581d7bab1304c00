"""A picture of a plan: the warehouse, the retailers, and how the goods travel."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure, SubFigure

from owmr.core.plan import Plan, Schedule
from owmr.core.routes import RoutePlan
from owmr.plots.grids import draw_grid, grid_height, label_periods
from owmr.plots.maps import draw_maps, map_rows
from owmr.plots.sawtooth import draw_intervals
from owmr.plots.style import BLUE, ORANGE, literal, new_figure
from owmr.plots.transport import draw_loads, draw_tariffs, draw_vehicles
from owmr.problems.constant_demand.instance import Intervals
from owmr.problems.fleet.instance import FleetPlan

# What draws a part, and its height in inches.
Part = tuple[Callable[[SubFigure, Any], None], float]


def draw_plan(plan: Plan, title: str, *, brief: bool = False) -> Figure:
    """``brief`` keeps only the part that is the problem's own."""
    if isinstance(plan, Intervals):
        figure = draw_intervals(plan)
    else:
        assert isinstance(plan, Schedule)
        own = _own_part(plan)
        parts = (
            own
            if brief and own
            else [(_draw_warehouse, 2.0), (_draw_retailers, grid_height(plan.instance.retailers)), *own]
        )
        heights = [height for _, height in parts]
        figure = new_figure(10, sum(heights) + 0.4)
        for (draw, _), part in zip(
            parts, figure.subfigures(len(parts), squeeze=False, height_ratios=heights).ravel(), strict=True
        ):
            draw(part, plan)
    figure.suptitle(literal(title, 110))
    return figure


def _own_part(plan: Schedule) -> list[Part]:
    instance = plan.instance
    if isinstance(plan, RoutePlan):
        return [(draw_maps, 3.3 * map_rows(plan) + 0.4)]
    if isinstance(plan, FleetPlan):
        return [(draw_vehicles, grid_height(plan.instance.vehicles) + 0.4)]
    if instance.problem == "truckload":
        return [(draw_loads, grid_height(instance.retailers + 1))]
    return [(draw_tariffs, 2.6 if instance.retailers < 4 else 4.6)] if instance.problem == "discounts" else []


def _draw_warehouse(figure: SubFigure, plan: Schedule) -> None:
    axes, periods = figure.subplots(), np.arange(1, plan.instance.periods + 1)
    axes.bar(
        periods, plan.orders, color=BLUE, label="supply" if plan.instance.problem == "inventory-routing" else "order"
    )
    axes.plot(periods, plan.stock[0], color=ORANGE, marker="o", markersize=4, label="closing stock")
    axes.set_ylabel("quantity")
    axes.set_title(literal(plan.instance.names[0]), fontsize=11)
    label_periods(axes, plan.instance)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_retailers(figure: SubFigure, plan: Schedule) -> None:
    left, right = figure.subplots(1, 2, sharey=True)
    draw_grid(left, plan.instance, plan.shipments, "shipments", "quantity", room=36)
    draw_grid(right, plan.instance, plan.stock[1:], "retailers' closing stock", "quantity", room=36)
