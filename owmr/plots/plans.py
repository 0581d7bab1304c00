"""A picture of a plan."""

from functools import singledispatch

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from owmr.core.plan import Plan, Schedule
from owmr.core.routes import RoutePlan
from owmr.plots.maps import draw_maps, map_rows
from owmr.plots.sawtooth import draw_intervals
from owmr.plots.style import BLUE, ORANGE, literal, new_figure
from owmr.problems.constant_demand.instance import Intervals

MOST_NAMES = 60


def draw_plan(plan: Plan, title: str) -> Figure:
    figure = _draw(plan)
    figure.suptitle(literal(title))
    return figure


@singledispatch
def _draw(plan: Plan) -> Figure:
    assert isinstance(plan, Schedule)
    rows = min(plan.instance.retailers, MOST_NAMES)
    heights = [2.2, 0.8 + 0.14 * rows]
    figure = new_figure(9, sum(heights) + 0.8)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=heights)
    _draw_warehouse(top, plan)
    _draw_shipments(bottom, plan)
    return figure


_draw.register(Intervals, draw_intervals)


@_draw.register
def _(plan: RoutePlan) -> Figure:
    figure = new_figure(10, 3.2 * map_rows(plan) + 0.8)
    draw_maps(figure, plan)
    return figure


def _draw_warehouse(axes: Axes, plan: Schedule) -> None:
    periods = np.arange(1, plan.instance.periods + 1)
    axes.bar(periods, plan.orders, color=BLUE, label="order")
    axes.plot(periods, plan.stock[0], color=ORANGE, marker="o", markersize=4, label="closing stock")
    axes.set(ylabel="quantity", title=literal(plan.instance.names[0]))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _draw_shipments(axes: Axes, plan: Schedule) -> None:
    retailers, periods = plan.shipments.shape
    shipped = np.ma.masked_equal(plan.shipments, 0)
    extent = (0.5, periods + 0.5, retailers + 0.5, 0.5)
    image = axes.imshow(shipped, cmap="viridis", aspect="auto", extent=extent, vmin=0, interpolation="nearest")
    axes.set(xlabel="period", title="shipments")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.grid(False)
    if retailers <= MOST_NAMES:
        axes.set_yticks(range(1, retailers + 1), [literal(name) for name in plan.instance.names[1:]], fontsize=8)
    else:
        axes.set_ylabel("retailer")
    axes.figure.colorbar(image, cax=axes.inset_axes((1.02, 0, 0.02, 1)), label="quantity")
