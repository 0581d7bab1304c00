"""The trucks' loads."""

from functools import partial

import numpy as np
from matplotlib.figure import SubFigure

from owmr.plots.grids import Cells, draw_grid, grid_height
from owmr.plots.plans import Picture
from owmr.plots.view import View
from .instance import trucks_of


def _draw_loads(view: View, figure: SubFigure) -> None:
    capacity = view.instance.truck_capacity
    trucks = view.sums(trucks_of(view.plan)[view.facilities])
    received = view.sums(view.plan.received[view.facilities])
    full = 100 * received / np.maximum(trucks, 1) / capacity
    names = view.names(view.facilities)
    cells = Cells(full, names, "% of capacity used", texts=trucks, most=100, sizes=received.sum(axis=1))
    draw_grid(figure.subplots(), view.labels, cells, f"trucks of {capacity:g}: their number, and how full they are")


PICTURE = Picture(lambda view: [(partial(_draw_loads, view), grid_height(len(view.facilities)))])
