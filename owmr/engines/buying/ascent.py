"""Subgradient steps on the multipliers of the relaxation.

The items of an instance hardly depend on each other, and differ in size by orders of magnitude. One step length would
not suit them all. So a price moves by its own scale, times its smoothed subgradient over that one's root mean square
(Kingma and Ba 2015). A fraction of a set-up cost is multiplied by a factor instead, which keeps it positive. That is
the step of entropic mirror ascent (Beck and Teboulle 2003).
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from owmr.core import Floats
from owmr.engines.buying.parameters import PARAMS
from owmr.engines.buying.relaxation import Relaxation
from owmr.runtime.clock import Clock, OutOfTime


class Ascent(NamedTuple):
    """What a run of steps has found."""

    # The best exact value of the dual function, or the bound that was known before if that is higher.
    bound: float
    # [t]: the mean extent to which the warehouse ordered in the last steps, which estimates its fractional set-ups.
    ordering: Floats
    # The steps that were taken.
    steps: int


class Effort(NamedTuple):
    """How much a run of steps may do."""

    steps: int
    first_length: float
    # Of the time that is left. The run then takes fewer steps, but it finishes the evaluation that it has begun.
    time_fraction: float


def ascend(relaxation: Relaxation, bound: float, cutoff: float, effort: Effort, clock: Clock) -> Ascent:
    """Tries to raise a ``bound`` that is known, or minus infinity. The steps get shorter as the run goes on.

    It stops early if the bound reaches the ``cutoff``, or if the clock runs out.
    """
    direction = _Direction(relaxation)
    ordering = np.zeros(len(relaxation.state))
    own = Clock(effort.time_fraction * clock.remaining)
    progress = 0.0
    next_check = 0.0 if bound == -np.inf else 1 / PARAMS.checks
    with suppress(OutOfTime):
        while True:
            is_check = progress >= next_check
            began = own.seconds
            value = relaxation.evaluate(clock, exactly=is_check)
            ordering += max(1 - PARAMS.ordering_memory, 1 / (direction.steps + 1)) * (relaxation.ordering - ordering)
            if is_check:
                bound = max(bound, value)
                if bound >= cutoff or progress >= 1 or own.expired:
                    break
                # Where exact evaluations are slow, there are fewer of them.
                spacing = max(1 / PARAMS.checks, (own.seconds - began) / own.limit / PARAMS.check_time)
                next_check = min(progress + spacing, 1.0)
            direction.step(effort.first_length * (PARAMS.last_length / effort.first_length) ** progress)
            progress = min(max(direction.steps / effort.steps, own.seconds / own.limit if own.limit else 1.0), 1.0)
    return Ascent(bound, ordering, direction.steps)


class _Direction:
    """The smoothed subgradients of a run."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.steps = 0
        self._relaxation = relaxation
        self._of_setups = [np.zeros(each.fraction.shape) for each in relaxation.multipliers.setups]
        self._of_prices = [np.zeros(each.value.shape) for each in relaxation.multipliers.prices]
        self._mean_squares = [np.zeros(each.value.shape) for each in relaxation.multipliers.prices]

    def step(self, length: float) -> None:
        """Takes in the subgradients of the last evaluation, and moves the multipliers."""
        relaxation = self._relaxation
        self.steps += 1
        for setups, direction in zip(relaxation.multipliers.setups, self._of_setups, strict=True):
            direction += (1 - PARAMS.deflection) * (setups.subgradient - direction)
            weight = setups.fraction * np.exp(PARAMS.fraction_length * length * direction)
            setups.divide(np.maximum(weight, PARAMS.least_fraction))
        for prices, direction, square in zip(
            relaxation.multipliers.prices, self._of_prices, self._mean_squares, strict=True
        ):
            subgradient = prices.subgradient
            is_blocked = np.where(subgradient > 0, prices.value >= prices.most, prices.value <= prices.least)
            direction += (1 - PARAMS.deflection) * (subgradient * ~is_blocked - direction)
            square += max(1 - PARAMS.square_memory, 1 / self.steps) * (subgradient**2 - square)
            change = length * prices.scale * direction / (np.sqrt(square) + relaxation.points.tiny)
            prices.value = np.maximum(np.minimum(prices.value + change, prices.most), prices.least)
