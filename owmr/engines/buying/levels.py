"""The levels that a best plan of one stock point can have. A *level* is all that the point has received so far.

The cost of a period is convex and piecewise linear in the level. A *kink* is a level at which its slope changes or a
limit is met: the stock is then zero, the safety stock or the most allowed. Once the periods of delivery are fixed, what
remains is a linear program. At its vertices each level is a kink, or differs from one by some quantities that are all
at their minimum or maximum (Love 1973; Okhrin and Richter 2011). The same holds in whole packs, with each kink rounded
down and up.
"""

import numpy as np

from owmr.core import Floats
from owmr.runtime.kernel import bare_kernel, kernel


@bare_kernel
def stock_cost(stock: float, holding_cost: float, safety_stock: float, shortage_cost: float) -> float:
    """The cost of one period's closing stock."""
    return holding_cost * max(stock, 0.0) + shortage_cost * max(safety_stock - stock, 0.0)


@kernel
def candidate_levels(kinks: Floats, pack: float, steps: Floats, repeats: int, top: float, tiny: float) -> Floats:
    """The distinct levels from 0 up, in rising order.

    They are 0, the ``kinks``, and whatever is no more than ``top`` and differs from one of those by up to ``repeats``
    times one of the ``steps``. With a positive ``pack`` all are whole packs.
    """
    anchors = np.zeros(1 + len(kinks) * (2 if pack > 0 else 1))
    count = 1
    for kink in kinks:
        if kink > tiny:
            anchors[count] = pack * np.floor((kink + tiny) / pack) if pack > 0 else kink
            count += 1
            if pack > 0:
                anchors[count] = pack * np.ceil((kink - tiny) / pack)
                count += 1
    anchors = _distinct(anchors[:count], tiny)
    if not len(steps):
        return anchors
    most = len(anchors) * (1 + len(steps) * min(2 * repeats, int(top / steps.min()) + 2))
    if pack > 0 and max(top, anchors[-1]) / pack < most:
        return pack * np.arange(int((max(top, anchors[-1]) + tiny) / pack) + 1)

    levels = np.empty(most)
    count = len(anchors)
    levels[:count] = anchors
    for anchor in anchors:
        for step in steps:
            for times in range(
                max(-repeats, -int(anchor / step)), min(repeats, int(np.floor((top - anchor) / step))) + 1
            ):
                if times:
                    levels[count] = max(anchor + times * step, 0.0)
                    count += 1
    return _distinct(levels[:count], tiny)


@kernel
def _distinct(values: Floats, tiny: float) -> Floats:
    """The values in rising order, without those that equal the one before but for rounding. It overwrites them."""
    values.sort()
    count = 1
    for value in values[1:]:
        if value > values[count - 1] + tiny:
            values[count] = value
            count += 1
    return values[:count]
