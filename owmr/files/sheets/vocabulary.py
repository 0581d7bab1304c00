"""The fields and sheets of all problems, so that a table meant for one is not misread as another's."""

import re
from collections.abc import Mapping
from typing import Any

from owmr.core import SERIES, At, Field, Instance
from owmr.files.sheets import words

_UNIT = (
    r"^(annual|yearly|monthly|weekly|daily) |( per (unit|item|order|delivery|period|year|yr|annum|quarter|month|"
    r"week|wk|day))+$| (eur|usd|gbp|p a)$|(?<=time)( in)? (days|weeks|months|periods)$"
)


class Vocabulary:
    def __init__(self, kinds: Mapping[str, type[Instance]]) -> None:
        self.kinds = kinds
        fields = [field for kind in kinds.values() for field in kind._fields if field.shape.cell]
        self.columns: dict[str, Field] = {}
        for field in in_column_order(fields):
            # Of two problems' fields of one name, the reader needs the one that may vary by period.
            if field.shape.by_period > self.columns.setdefault(field.name, field).shape.by_period:
                self.columns[field.name] = field
        self.settings = {field.name: field for field in fields if field.at is At.TOP}
        self.by_period = list({field.name: None for field in fields if field.shape.by_period})
        self.sheets = {sheet.name: sheet for kind in kinds.values() for sheet in kind._layout.sheets}
        self._spelt = {
            words.squeezed(word): f.name for f in in_column_order(fields) for word in (f.name, *f.spellings.split())
        }
        self.headings = (
            *self._spelt,
            *words.FACILITY,
            *words.PERIOD,
            *words.QUANTITY,
            *words.ITEM,
            "received",
            "interval",
        )

    def field_in(self, heading: Any) -> str | None:
        """The field that a heading names, in the plural too, and with or without its unit."""
        key = words.squeezed(heading)
        bare = key and re.sub(
            _UNIT, "", words.spaced(re.sub(r"[(\[].*", "", words.shown(heading)).replace("/", " per "))
        ).replace(" ", "")
        return next(filter(None, map(self._spelt.get, (key, bare, re.sub(r"(?<=...)s$", "", bare)))), None)

    def others_with(self, key: str, problem: str, facility: int | None = None) -> str:
        """The end of a message, which names the other problems that have this field."""
        having = [
            name
            for name, kind in self.kinds.items()
            if name != problem and any(f.name == key and (facility is None or f.is_at(facility)) for f in kind._fields)
        ]
        return f"; it belongs to --problem {' or '.join(having)}" * bool(having)


def in_column_order(fields: list[Field]) -> list[Field]:
    """The facilities' fields, with the costs first and the demand last."""
    listed = (field for field in fields if field.at is not At.TOP and field.shape.cell)
    return sorted(listed, key=lambda field: (field.name == "demand", field.rare, field.shape is not SERIES))
