"""The kinds of answer, and how each is marked."""

import math
from collections.abc import Callable
from copy import deepcopy
from numbers import Real
from random import Random
from typing import Any

import numpy as np

import owmr
from owmr import problems

# Says what is wrong with an answer, or nothing.
Marker = Callable[[Any], str | None]
# Draws a function's arguments, given the random numbers and a size.
Draw = Callable[[Random, int], tuple[Any, ...]]

# How far a number may be from the right one.
TOLERANCE = 0.01
# A student's function may take exponential time, so the cases stay small.
LARGEST_SIZE = 7
CASES_OF_A_SIZE = 40


def cases_of(draw: Draw, each: int = CASES_OF_A_SIZE) -> list[tuple[Any, ...]]:
    """Seeded cases, ``each`` of every size. The shortest to write down comes first."""
    random = Random(0)
    drawn = (draw(random, size) for size in range(1, LARGEST_SIZE + 1) for _ in range(each))
    distinct = {repr(case): case for case in drawn}
    return [distinct[text] for text in sorted(distinct, key=len)]


def _off(answer: Any, right: float) -> str | None:
    if isinstance(answer, np.ndarray) and answer.shape == ():
        answer = answer.item()
    if not isinstance(answer, Real) or isinstance(answer, bool) or math.isnan(answer):
        return f"A number is wanted, and this is {answer!r}."
    if abs(float(answer) - right) <= TOLERANCE:
        return None
    return f"That is too {'high' if float(answer) > right else 'low'}."


def number(right: Callable[[], float]) -> Marker:
    """Marks a number, which must agree with what ``right`` computes."""
    return lambda answer: _off(answer, right())


def function(right: Callable[..., float], draw: Draw) -> Marker:
    """Marks a function, which must agree with ``right`` on every case. It shows the smallest case that fails."""

    def fault_in(answer: Any) -> str | None:
        if not callable(answer):
            return "A function is wanted."
        for case in cases_of(draw):
            arguments = ", ".join(map(repr, case))
            try:
                # The function may change its lists.
                given = answer(*deepcopy(case))
            except Exception as error:
                return f"For ({arguments}) it raises {type(error).__name__}: {error}."
            if _off(given, expected := right(*case)):
                shown = given.item() if isinstance(given, np.generic) else given
                return f"For ({arguments}) it returns {shown!r}, and should return {expected:.10g}."
        return None

    return fault_in


def example(problem: str, fault_in: Marker) -> Marker:
    """Marks a counter-example, which must be an instance of the problem in which ``fault_in`` finds no fault."""

    def is_of_problem(answer: Any) -> bool:
        # Lot sizing has three names, which share their methods.
        methods = problems.load(problem).methods
        return isinstance(answer, owmr.Instance) and problems.load(answer.problem).methods is methods

    return lambda answer: (
        fault_in(answer) if is_of_problem(answer) else f"An instance of {problem} is wanted, from owmr.from_dict."
    )
