"""Between the explorer's controls and Python: the lines that reproduce the screen, and the values that a user types."""

import math
import re
from collections.abc import Iterable
from typing import Any

from owmr.errors import InputError
from owmr.explorer.knobs import Edit

_WORDS = {"true": True, "false": False}


def call(function: str, /, *arguments: Any, **keywords: Any) -> str:
    """A call in Python. Keywords that are no names, such as "warehouse.fixed_cost", go in a dict."""
    named = {key: value for key, value in keywords.items() if key.isidentifier()}
    others = {key: value for key, value in keywords.items() if key not in named}
    parts = [*map(_literal, arguments), *(f"{key}={_literal(value)}" for key, value in named.items())]
    return f"{function}({', '.join(parts + [f'**{others!r}'] * bool(others))})"


class Name(str):
    """The name of a variable or a function, which a call has without quotation marks."""


def _literal(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    return value if isinstance(value, Name) else repr(value)


def edit_call(edit: Edit) -> str:
    """``edit(...)`` in Python."""
    first = [edit[key] for key in ("field", "value") if key in edit]
    return call("edit", *first, **{key: value for key, value in edit.items() if key not in ("field", "value")})


def solving_lines(source: str, edits: Iterable[Edit], method: str, time_limit: float) -> list[str]:
    """The lines that end with ``result``. ``source`` is the Python that gives the instance before its edits."""
    return [
        f"instance = {source}",
        *(f"instance = instance.{edit_call(edit)}" for edit in edits),
        "result = " + call("owmr.solve", Name("instance"), method, time_limit=time_limit),
    ]


def typed_value(text: str, place: str) -> Any:
    """A number, or true or false; or a list of those if there are spaces between them."""
    # "1,500" could be either of two numbers, or a list of two.
    if "," in text or re.search(r"\d 0\d", text):
        raise InputError(f"{place}: write a number as in 1500.5, and a list with spaces between its numbers")
    values = []
    for word in text.split():
        try:
            values.append(
                _WORDS[word.lower()] if word.lower() in _WORDS else int(word) if word.isdigit() else float(word)
            )
        except ValueError:
            raise InputError(f"{place}: expected a number, found {word!r}") from None
    if not values:
        raise InputError(f"{place}: type a number first")
    return values if len(values) > 1 else values[0]
