"""How the goods travel: truck loads, tariff curves and vehicle schedules."""

import numpy as np
from matplotlib.figure import SubFigure

from owmr.core.plan import Schedule
from owmr.plots.grids import draw_grid, label_periods, label_rows
from owmr.plots.style import BLUE, GREY, ORANGE, SKY, literal
from owmr.problems.discounts.instance import Discounts
from owmr.problems.fleet.instance import FleetPlan
from owmr.problems.truckload.instance import Truckload, trucks_of

MOST_CURVES = 8


def draw_loads(figure: SubFigure, plan: Schedule) -> None:
    instance, trucks = plan.instance, trucks_of(plan)
    assert isinstance(instance, Truckload)
    full = 100 * plan.received / np.maximum(trucks, 1) / instance.truck_capacity
    title = f"trucks of {instance.truck_capacity:g}: their number, and how full they are"
    draw_grid(figure.subplots(), instance, full, title, "% of capacity used", texts=trucks, most=100)


def draw_tariffs(figure: SubFigure, plan: Schedule) -> None:
    """The curves of the warehouse and of the retailers that receive most, with the plan's quantities on them."""
    instance = plan.instance
    assert isinstance(instance, Discounts)
    shown = np.sort(np.argsort(-plan.received.sum(axis=1), kind="stable")[:MOST_CURVES])
    panels = figure.subplots(-(-len(shown) // 4), min(len(shown), 4), squeeze=False).ravel()
    for axes, facility in zip(panels, shown, strict=False):
        tariffs, received = instance.tariffs[facility], plan.received[facility]
        quantity = np.linspace(0, 1.25 * received.max() or 1, 300)[1:]
        used = np.flatnonzero(received)
        for tariff in dict.fromkeys(tariffs[t] for t in used) or tariffs[:1]:
            axes.plot(quantity, tariff(quantity), color=BLUE, linewidth=1)
        axes.plot(received[used], [tariffs[t](received[t]) for t in used], "o", color=ORANGE, markersize=5)
        axes.set(xlim=0, ylim=0, xlabel="quantity")
        axes.set_title(literal(instance.names[facility]), fontsize=9)
    for axes in panels[len(shown) :]:
        axes.set_visible(False)
    for axes in panels[::4]:
        axes.set_ylabel("freight cost")
    part = f", for the {MOST_CURVES} largest" if instance.retailers >= MOST_CURVES else ""
    figure.suptitle(f"tariffs (lines) and the plan's shipments (dots){part}", fontsize=11)


def draw_vehicles(figure: SubFigure, plan: FleetPlan) -> None:
    """A bar for each vehicle's trips to each retailer, as long as the time that they take."""
    instance, axes = plan.instance, figure.subplots()
    driven = np.zeros((instance.vehicles, instance.periods))
    bars = []
    for at, trip in enumerate(plan.trips):
        v, j, t = trip["vehicle"] - 1, trip["retailer"], trip["period"] - 1
        share = 0.94 * trip["count"] * instance.trip_time[j - 1] / instance.period_length
        bars.append((v + 1, share, t + 0.53 + driven[v, t], (BLUE, SKY)[at % 2]))
        driven[v, t] += share
        letters, name = int(130 * share / instance.periods), instance.given_names[j] or str(j)
        name += f" ×{trip['count']}" * (trip["count"] > 1)
        if instance.vehicles <= 20 and letters >= min(len(name), 3):
            place = bars[-1][2] + share / 2, v + 1
            axes.text(
                *place, literal(name[:letters]), ha="center", va="center", fontsize=7, color=("white", "black")[at % 2]
            )
    if bars:
        rows, widths, starts, colours = zip(*bars, strict=True)
        axes.barh(rows, widths, 0.7, starts, color=colours, edgecolor="white", linewidth=0.3)
    axes.vlines(np.arange(instance.periods) + 0.5, 0.5, instance.vehicles + 0.5, color=GREY, linewidth=0.5)
    axes.set(ylim=(instance.vehicles + 0.5, 0.5), title=f"round trips, in periods of length {instance.period_length:g}")
    axes.grid(False)
    label_periods(axes, instance)
    label_rows(axes, [f"vehicle {v} (holds {size:.4g})" for v, size in enumerate(instance.capacity, 1)], "vehicle")
