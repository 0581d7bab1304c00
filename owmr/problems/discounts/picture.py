"""The tariffs' curves."""

from functools import partial

import numpy as np
from matplotlib.figure import SubFigure

from owmr.plots.grids import largest
from owmr.plots.plans import Picture
from owmr.plots.style import BLUE, ORANGE, literal
from owmr.plots.view import View

MOST_CURVES = 8


def _draw_tariffs(view: View, figure: SubFigure) -> None:
    """The curves of the facilities that receive most, with the plan's quantities on them."""
    instance = view.instance
    plan = view.plan
    shown = view.facilities[largest(plan.received[view.facilities].sum(axis=1), MOST_CURVES)]
    panels = figure.subplots(-(-len(shown) // 4), min(len(shown), 4), squeeze=False).ravel()
    for axes, facility in zip(panels, shown, strict=False):
        tariffs = instance.tariffs[facility]
        received = plan.received[facility]
        quantity = np.linspace(0, 1.25 * received.max() or 1, 300)[1:]
        used = view.periods[received[view.periods] > 0]
        for tariff in dict.fromkeys(tariffs[t] for t in used) or tariffs[:1]:
            axes.plot(quantity, tariff(quantity), color=BLUE, linewidth=1)
        axes.plot(received[used], [tariffs[t](received[t]) for t in used], "o", color=ORANGE, markersize=5)
        axes.set(xlim=0, ylim=0, xlabel="quantity")
        axes.set_title(literal(instance.names[facility]), fontsize=9)
    for axes in panels[len(shown) :]:
        axes.set_visible(False)
    for axes in panels[::4]:
        axes.set_ylabel("freight cost")
    part = f", for the {MOST_CURVES} largest" if len(shown) < len(view.facilities) else ""
    figure.suptitle(f"tariffs (lines) and the plan's shipments (dots){part}", fontsize=11)


PICTURE = Picture(lambda view: [(partial(_draw_tariffs, view), 2.6 if len(view.facilities) <= 4 else 4.6)])
