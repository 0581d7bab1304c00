"""Stock over time under constant demand."""

from functools import partial

import numpy as np
from matplotlib.figure import SubFigure

from owmr.core import Floats, Ints
from owmr.plots.plans import Picture
from owmr.plots.style import BLUE, ORANGE, literal
from owmr.plots.view import View
from .instance import Intervals

MOST_PANELS = 5
_SAMPLES = 2000


def stock_levels(plan: Intervals, time: Floats) -> tuple[Floats, Floats]:
    """The warehouse's stock, and each retailer's, at the given times."""
    active = plan.instance.demand > 0
    D = plan.instance.demand[active, None]
    T = plan.intervals[1:][active, None]

    def next_order(after: Floats, interval: Floats, *, or_at: bool = False) -> Floats:
        cycles = after / np.where(interval > 0, interval, 1)
        return np.where(
            interval > 0, interval * (np.ceil(cycles - 1e-9) if or_at else np.floor(cycles + 1e-9) + 1), after
        )

    retailers = np.zeros((plan.instance.retailers, len(time)))
    retailers[active] = D * (next_order(time, T) - time)
    if not active.any():
        return np.zeros(len(time)), retailers
    # The system holds each retailer's demand up to its first order on or after the warehouse's next.
    system = D * (
        np.maximum(next_order(next_order(time, plan.intervals[0]), T, or_at=True), next_order(time, T)) - time
    )
    return system.sum(axis=0) - retailers.sum(axis=0), retailers


def _shown(view: View) -> Ints:
    """The warehouse, and the first of the chosen retailers."""
    return np.append(0, view.among("retailers")[:MOST_PANELS])


def _draw_intervals(view: View, figure: SubFigure) -> None:
    plan = view.plan
    instance = plan.instance
    shown = _shown(view)
    intervals = plan.intervals[shown]
    horizon = 2 * intervals.max(where=np.isfinite(intervals), initial=0.0) or 1.0
    time = np.linspace(0, horizon, max(100, min(_SAMPLES, 10_000_000 // instance.retailers)), endpoint=False)
    warehouse, retailers = stock_levels(plan, time)

    top, *panels = figure.subplots(
        len(shown), sharex=True, squeeze=False, height_ratios=np.where(shown, 1, 2).tolist()
    ).ravel()
    top.plot(time, warehouse, color=BLUE, label="stock on hand")
    top.plot(time, warehouse + retailers.sum(axis=0), color=ORANGE, linestyle="--", label="echelon stock")
    top.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for panel, stock in zip(panels, retailers[shown[1:] - 1], strict=True):
        panel.plot(time, stock, color=BLUE)
    for panel, name, interval in zip([top, *panels], view.names(shown), intervals, strict=True):
        panel.set_title(f"{literal(name)}, interval {interval:.3g}", loc="left", fontsize=10)
        panel.set(ylabel="stock", xlim=(0, horizon))
    hidden = len(view.among("retailers")) - len(panels)
    [top, *panels][-1].set_xlabel("time" + (f" ({hidden:,} more retailers are not shown)" if hidden else ""))


PICTURE = Picture(lambda view: [(partial(_draw_intervals, view), 1.3 + 1.1 * len(_shown(view)))])
