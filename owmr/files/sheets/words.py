"""The words that head columns and name rows, however they are spelt."""

import json
import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, time
from numbers import Real
from typing import Any

FACILITY = ("facility", "retailer", "name", "location", "site", "store", "shop", "customer")
NOTES = ("note", "notes", "comment", "comments", "remark", "remarks", "description", "readme", "about", "info")
_TOTALS = "totals?|sum|subtotal|grandtotal|summe|gesamt|totale|totaal|somme|suma|razem|итого|всего|合計|合计"


def squeezed(value: Any) -> str:
    """Without letter case, accents, spacing, punctuation, or a unit in brackets. What is in quotation marks is no word.

    >>> squeezed(" Holding Cost (€/unit)")
    'holdingcost'
    """
    if shown(value).startswith('"'):
        return ""
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=.)[(\[].*[)\]]\W*$", "", shown(value))).casefold()
    return "".join(character for character in text if character.isalnum())


def match(value: Any, words: Iterable[str]) -> str | None:
    key = squeezed(value)
    return next((word for word in words if word.replace("_", "").replace("-", "") == key), None)


def is_total(value: Any) -> bool:
    return bool(re.fullmatch(f"({_TOTALS})(demand|quantity|units)?", squeezed(value)))


def shown(value: Any) -> str:
    """A cell's value as a name or a label."""
    if isinstance(value, datetime):
        return value.date().isoformat() if value.time() == time() else value.isoformat(" ")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer():
        return str(int(float(value)))
    return "" if value is None else str(value)


def read_name(value: Any) -> str:
    """Undoes ``written_name``, and the apostrophe that keeps a spreadsheet from taking a name for a formula."""
    text = shown(value)
    if re.fullmatch(r'".*"', text):
        try:
            return str(json.loads(text))
        except ValueError:
            return text
    return re.sub(r"^'(?=[=+\-@])", "", text)


def written_name(name: str, *, special: bool = False) -> str:
    """A name that a sheet would lose, or that a reader would take for something else, goes in quotation marks."""
    awkward = name != name.strip() or not name.isprintable() or name[:1] in "\"'#" or is_total(name)
    return json.dumps(name, ensure_ascii=not name.isprintable()) if awkward or special else name
