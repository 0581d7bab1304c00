"""Finding all the questions that some tables raise, in one run.

The reader stops at its first question. It is then run again with the likeliest answer, until no question is left. The
answers that the user is offered have therefore been tried.
"""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from owmr.errors import InputError, Question, Questions

Read = TypeVar("Read")


def with_all_questions(read: Callable[[dict[str, Any]], Read], options: dict[str, Any]) -> Read:
    """``read(options)``, or else one error with all of its questions."""
    try:
        return read(options)
    except Question as question:
        asked: list[InputError] = [question]
    answers: dict[str, Any] = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        while isinstance(last := asked[-1], Question):
            more = with_answer(answers, last.answer, options)
            if more == answers:
                break
            answers = more
            try:
                read(with_answer(options, answers, {}))
                break
            except InputError as error:
                if str(error) == str(last):
                    # The answer did not help, so no command is offered.
                    raise InputError("\n".join(map(str, asked))) from None
                asked.append(error)
    lines = [line for each in asked for line in str(each).splitlines()]
    listed = "".join(f"\n{number}. {line}" for number, line in enumerate(lines, 1))
    raise Questions(
        lines[0] if len(lines) == 1 else f"there are {len(lines)} things to settle:{listed}", answers, asked
    )


def with_answer(options: dict[str, Any], answer: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """The options with an answer. Roles of columns add up, and ``missing`` adds to the user's ``own``."""
    merged = options | dict(answer)
    if "column" in answer:
        merged["column"] = list(dict.fromkeys([*(options.get("column") or []), *answer["column"]]))
    if "missing" in answer:
        given = ",".join(filter(None, [options.get("missing"), own.get("missing"), answer["missing"]]))
        merged["missing"] = ",".join(sorted(set(given.split(","))))
    return merged
