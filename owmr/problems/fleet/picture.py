"""Each vehicle's day."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.figure import SubFigure

from owmr.plots.grids import MOST_ROWS, Cells, draw_grid, grid_height, label_periods, label_rows
from owmr.plots.plans import MOST_MARKED_PERIODS, Band, Picture
from owmr.plots.style import BLUE, GREY, SKY, literal
from owmr.plots.view import View

# The part of a period's width that a vehicle fills if it drives all the time, and the letters in the whole width.
_FULL_WIDTH = 0.94
_LETTERS = 130


def _bands(view: View) -> list[Band]:
    vehicles = view.instance.vehicles
    is_small = vehicles <= MOST_ROWS and len(view.periods) <= MOST_MARKED_PERIODS
    return [(partial(_draw_trips if is_small else _draw_use, view), grid_height(vehicles) + 0.4)]


def _trips(view: View) -> Iterator[tuple[int, int, float, str]]:
    """For the trips to each chosen retailer: the vehicle, the period's place, the part of it taken, and a label."""
    instance = view.instance
    place = {t: at for at, t in enumerate(view.periods.tolist())}
    # The warehouse takes part in every trip.
    retailers = set(view.among("retailers").tolist() or range(1, instance.retailers + 1))
    for trip in view.plan.trips:
        j = trip["retailer"]
        if j in retailers and trip["period"] - 1 in place:
            share = trip["count"] * instance.trip_time[j - 1] / instance.period_length
            label = (instance.given_names[j] or str(j)) + f" ×{trip['count']}" * (trip["count"] > 1)
            yield trip["vehicle"] - 1, place[trip["period"] - 1], share, label


def _vehicle_names(view: View) -> list[str]:
    return [f"vehicle {v} (holds {size:.4g})" for v, size in enumerate(view.instance.capacity, 1)]


def _draw_use(view: View, figure: SubFigure) -> None:
    driven = np.zeros((view.instance.vehicles, view.instance.periods))
    for v, place, share, _ in _trips(view):
        driven[v, view.periods[place]] += 100 * share
    cells = Cells(view.means(driven), _vehicle_names(view), "% of the time", most=100, kind="vehicles")
    draw_grid(figure.subplots(), view.labels, cells, "time on the road")


def _draw_trips(view: View, figure: SubFigure) -> None:
    """A bar for each vehicle's trips to each retailer, as long as the time that they take."""
    instance = view.instance
    periods = len(view.periods)
    axes = figure.subplots()
    ends = np.tile(np.arange(periods) + 1 - _FULL_WIDTH / 2, (instance.vehicles, 1))
    bars = []
    for at, (v, t, share, label) in enumerate(_trips(view)):
        width = _FULL_WIDTH * share
        bars.append((v + 1, width, ends[v, t], (BLUE, SKY)[at % 2]))
        ends[v, t] += width
        letters = int(_LETTERS * width / periods)
        if letters >= min(len(label), 3):
            place = ends[v, t] - width / 2, v + 1
            colour = ("white", "black")[at % 2]
            axes.text(*place, literal(label[:letters]), ha="center", va="center", fontsize=7, color=colour)
    if bars:
        rows, widths, starts, colours = zip(*bars, strict=True)
        axes.barh(rows, widths, 0.7, starts, color=colours, edgecolor="white", linewidth=0.3)
    axes.vlines(np.arange(periods) + 0.5, 0.5, instance.vehicles + 0.5, color=GREY, linewidth=0.5)
    axes.set(ylim=(instance.vehicles + 0.5, 0.5), title=f"round trips, in periods of length {instance.period_length:g}")
    axes.grid(False)
    label_periods(axes, view.labels)
    label_rows(axes, _vehicle_names(view))


PICTURE = Picture(_bands)
