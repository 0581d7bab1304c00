"""Numbers as people type them: decimal commas, thousands separators and currency signs."""

import re
import unicodedata
from collections.abc import Iterable


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    # Groups of two before the last are Indian; a leading 0 rules groups out.
    whole = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}|\d+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(text: str) -> dict[str, float]:
    """The value for each decimal mark with which the text is a number.

    >>> readings("1,250"), readings("€ 1 250,5"), readings("12 kg")
    ({'.': 1250.0, ',': 1.25}, {',': 1250.5}, {})
    """
    if text.isdecimal():
        return dict.fromkeys(_PATTERNS, float(text))
    text = re.sub(r"\s", " ", text).replace("−", "-").replace("’", "'").removeprefix("'")
    text = "".join(character for character in text if unicodedata.category(character) != "Sc").strip()
    text = re.sub(r"^\((.*)\)$|^- +(.*)", r"-\1\2", text)
    return {
        mark: float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))
        for mark, pattern in _PATTERNS.items()
        if pattern.fullmatch(text)
    }


def marks_in(texts: Iterable[str]) -> set[str]:
    """The decimal marks that some number can only be read with."""
    return {next(iter(found)) for text in set(texts) if len(found := readings(text)) == 1}
