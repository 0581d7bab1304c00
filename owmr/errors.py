"""The errors that owmr raises."""

import shlex
import warnings
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """Bad data or a bad argument. The message names the place and the cause.

    Examples:
        >>> import owmr
        >>> owmr.eoq(demand=-5, fixed_cost=20, holding_cost=4)
        Traceback (most recent call last):
        owmr.errors.InputError: demand: -5 is negative
    """


class UnknownKey(InputError):
    """The data have a ``key`` that their problem lacks. It is kept, so that a caller can name problems that have it."""

    def __init__(self, message: str, place: str = "", key: str = "") -> None:
        super().__init__(message)
        self.place = place
        self.key = key


class Question(InputError):
    """A doubt about a table that an option settles. ``answer`` is the likeliest one, as keywords of ``owmr.read``.

    Where the answer names a column, a sheet or an item, ``choices`` may list all that it could name.
    """

    def __init__(self, message: str, choices: Sequence[str] = (), **answer: Any) -> None:
        super().__init__(message)
        self.choices = choices
        self.answer = answer


class Questions(InputError):
    """All that stands between some tables and an instance. ``answers`` are keywords of ``read`` that settle it.

    ``asked`` has each ``Question``. The last entry may be another error, which no option settles.
    """

    def __init__(
        self, message: str, answers: Mapping[str, Any] | None = None, asked: Sequence[InputError] = ()
    ) -> None:
        super().__init__(message)
        self.asked = asked
        self.answers = dict(answers or {})

    def __str__(self) -> str:
        return self._ending_with(f"read(..., **{self.answers})")

    def for_command(self, words: list[str]) -> str:
        """The message for the user who typed these words, with the command that they could type next."""
        flags: list[str] = []
        for key, answer in self.answers.items():
            for each in answer if isinstance(answer, list) else [answer]:
                flag = ["--set", f"{key}={each}"] if "." in key else [f"--{key}", each]
                flags += ["=".join(flag)] if flag[1].startswith("-") else flag
        return self._ending_with(shlex.join([*words, *flags]))

    def _ending_with(self, command: str) -> str:
        if "\n" in self.args[0]:
            return f"{self.args[0]}\nWith the first answer to each question:\n{command}"
        return f"{self.args[0]}. With the first answer: {command}"


class NotApplicable(ValueError):
    """A named method or solver cannot take this instance. The message gives the reason."""


class SolverError(RuntimeError):
    """A solver or a method failed on valid input.

    It is also raised for a method whose plan breaks a rule, or whose bound is above the cost of a checked plan.
    """


class InputWarning(UserWarning):
    """The input was taken, but on an assumption that its owner should know of.

    ``warnings.simplefilter("error", owmr.InputWarning)`` turns these warnings into errors.
    """


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def unknown(kind: str, name: object, known: Iterable[str], place: str = "") -> InputError:
    """The error for a name that is not among the known ones, with the likeliest spelling."""
    choices = list(known)
    close = get_close_matches(str(name).lower(), choices, n=1)
    hint = f" (did you mean {close[0]!r}?)" if close else ""
    prefix = f"{place}: " if place else ""
    return InputError(f"{prefix}unknown {kind} {name!r}{hint}; choose from {', '.join(choices)}")
