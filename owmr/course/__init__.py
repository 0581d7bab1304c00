"""What the lessons use: ``check`` marks an answer to an exercise, and ``EXAMPLES`` is the folder of example files."""

from typing import Any

from owmr.course.exercises import EXERCISES
from owmr.errors import InputError, NotApplicable, unknown
from owmr.runtime.shipped import shipped

__all__ = ["EXAMPLES", "check"]

EXAMPLES = shipped("data", "examples")


def check(exercise: str, answer: Any) -> None:
    """Prints whether the answer to an exercise is right and, if it is not, what is wrong and a hint.

    A number must be right to 0.01. A function is tried on seeded cases, and the smallest one that fails is shown.

    Args:
        exercise: The exercise's name in its lesson, such as "8b".
        answer: What the exercise asks for: a number, a function, a plan or an instance. None means not answered yet.

    Raises:
        InputError: The exercise is unknown.

    Examples:
        >>> from owmr.course import check
        >>> check("1a", 50)
        Exercise 1a: not yet. A function is wanted. Hint: write the cost as A/T + BT.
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
