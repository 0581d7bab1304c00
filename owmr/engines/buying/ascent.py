"""Subgradient steps on the multipliers of the relaxation.

The items of an instance hardly depend on each other, and differ in size by orders of magnitude. One step length would
not suit them all. So a price moves by its own scale, times its smoothed subgradient over that one's root mean square
(Kingma and Ba 2015). A fraction of a set-up cost is multiplied by a factor instead, which keeps it positive. That is
the step of entropic mirror ascent (Beck and Teboulle 2003).
"""

from typing import NamedTuple

import numpy as np

from owmr.core import Floats
from owmr.engines.buying.parameters import PARAMS
from owmr.engines.buying.relaxation import Relaxation
from owmr.runtime.clock import Clock, OutOfTime


class Ascent(NamedTuple):
    """What a run of steps has found."""

    # The best exact value of the dual function. It is minus infinity if the time did not allow one.
    bound: float
    # [t]: the mean extent to which the warehouse ordered in the last steps, which estimates its fractional set-ups.
    ordering: Floats


def ascend(relaxation: Relaxation, steps: int, first_length: float, cutoff: float, clock: Clock) -> Ascent:
    """Takes so many steps, or as many as the clock allows. Their length falls from ``first_length`` to the last.

    It stops early if the bound reaches the ``cutoff``.
    """
    direction = _Direction(relaxation)
    bound = -np.inf
    ordering = np.zeros(len(relaxation.state))
    progress = next_check = check_seconds = 0.0
    while True:
        began = clock.seconds
        is_check = progress >= next_check
        try:
            value = relaxation.evaluate(clock, exactly=is_check)
        except OutOfTime:
            return Ascent(bound, ordering)
        ordering += max(1 - PARAMS.ordering_memory, 1 / (direction.steps + 1)) * (relaxation.ordering - ordering)
        if is_check:
            bound = max(bound, value)
            if bound >= cutoff or progress >= 1:
                return Ascent(bound, ordering)
            check_seconds = clock.seconds - began
            next_check = min(progress + 1 / PARAMS.checks, 1.0)
        direction.step(first_length * (PARAMS.last_length / first_length) ** progress)
        # The last evaluation must be exact, and time is kept back for it.
        seconds = clock.limit - PARAMS.check_reserve * check_seconds
        progress = max(direction.steps / steps, clock.seconds / seconds if seconds > 0 else 1.0)


class _Direction:
    """The smoothed subgradients of a run."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.steps = 0
        self._relaxation = relaxation
        self._of_setups = [np.zeros(each.fraction.shape) for each in relaxation.setups]
        self._of_prices = [np.zeros(each.value.shape) for each in relaxation.prices]
        self._mean_squares = [np.zeros(each.value.shape) for each in relaxation.prices]

    def step(self, length: float) -> None:
        """Takes in the subgradients of the last evaluation, and moves the multipliers."""
        relaxation = self._relaxation
        self.steps += 1
        for setups, direction in zip(relaxation.setups, self._of_setups, strict=True):
            direction += (1 - PARAMS.deflection) * (setups.subgradient - direction)
            weight = setups.fraction * np.exp(PARAMS.fraction_length * length * direction)
            setups.divide(np.maximum(weight, PARAMS.least_fraction))
        for prices, direction, square in zip(relaxation.prices, self._of_prices, self._mean_squares, strict=True):
            subgradient = prices.subgradient
            is_blocked = np.where(subgradient > 0, prices.value >= prices.most, prices.value <= prices.least)
            direction += (1 - PARAMS.deflection) * (subgradient * ~is_blocked - direction)
            square += max(1 - PARAMS.square_memory, 1 / self.steps) * (subgradient**2 - square)
            change = length * prices.scale * direction / (np.sqrt(square) + relaxation.points.tiny)
            prices.value = np.maximum(np.minimum(prices.value + change, prices.most), prices.least)
