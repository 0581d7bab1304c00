"""What the lessons use: ``check`` marks an answer to an exercise."""

from typing import Any

from owmr.course.exercises import EXERCISES
from owmr.errors import InputError, NotApplicable, unknown

__all__ = ["check"]


def check(exercise: str, answer: Any) -> None:
    """Prints whether the answer is right and, if not, what is off and a hint.

    >>> check("8b", 50)
    Exercise 8b: not yet. That is too low. Hint: every facility has two edges; cut subtours until none is left.
    """
    if exercise not in EXERCISES:
        raise unknown("exercise", exercise, EXERCISES)
    if answer is None:
        print(f"Exercise {exercise}: not answered yet.")
        return
    fault_in, hint = EXERCISES[exercise]
    try:
        fault = fault_in(answer)
    except (InputError, NotApplicable) as error:
        fault = f"{error}."
    print(f"Exercise {exercise}: " + (f"not yet. {fault} Hint: {hint}." if fault else "correct."))
