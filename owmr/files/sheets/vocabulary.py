"""The fields and sheets of all problems, so that a table meant for one is not misread as another's."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from owmr.core import SERIES, At, Field, Instance, PeriodicInstance
from owmr.errors import Question
from owmr.files.sheets import words
from owmr.files.sheets.labels import classify

_UNIT = (
    r"^(annual|yearly|monthly|weekly|daily) |( per (unit|item|order|delivery|period|year|yr|annum|quarter|month|"
    r"week|wk|day))+$| (eur|usd|gbp|p a)$|(?<=time)( in)?( working| business)? (days|weeks|months|periods)$"
)
# Words that a heading may have beside a field's name, as in "Current stock level".
_FILLERS = (
    r"\b(qty|quantity|quantities|units?|cases|cartons|pallets|level|current|available|end|ending|closing|opening|in)\b"
)
# The fields that are quantities with a date of arrival. A period that a list of them leaves out has none.
ARRIVALS = ("receipts", "firm")
# Costs that a message gives as examples.
_EXAMPLE_COSTS = {"warehouse": (200, 0.5), "depots": (100, 0.6), "retailers": (90, 0.7)}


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
        # These words name a field only above numbers.
        self._loosely_spelt = self._spelt | {"stock": "initial_stock", "soh": "initial_stock", "transit": "receipts"}
        self.headings = (
            *self._spelt,
            *words.FACILITY,
            *words.PERIOD,
            *words.QUANTITY,
            *words.ITEM,
            "received",
            "interval",
        )

    def field_in(self, heading: Any, *, loosely: bool = False) -> str | None:
        """The field that a heading names, in the plural too, and with or without its unit.

        ``loosely`` lets it have further words that add nothing, and takes "inventory" and "stock" for the same.
        """
        if not (key := words.squeezed(heading)):
            return None
        text = re.sub(_UNIT, "", words.spaced(re.sub(r"[(\[].*", "", words.shown(heading)).replace("/", " per ")))
        forms = [key, text, re.sub(r"(?<=...)s$", "", text)]
        if loosely:
            text = re.sub(_FILLERS, "", text).replace("inventory", "stock")
            forms += [text, text.replace("stock", "", 1)]
        spelt = self._loosely_spelt if loosely else self._spelt
        return next(filter(None, (spelt.get(form.replace(" ", "")) for form in forms)), None)

    def field_and_period(self, heading: Any) -> tuple[str | None, str | None]:
        """Both parts of a heading such as "Receipts Jan". In "In transit W+1", the period is "+1", the first one."""
        text = words.shown(heading)
        for gap in re.finditer(r"[ _]+", text):
            key = self.field_in(text[: gap.start()], loosely=True)
            rest = text[gap.end() :].strip("()")
            if key in self.by_period and (ahead := re.fullmatch(r"[^\W\d]* ?(\+) ?(\d+)", rest)):
                return key, "".join(ahead.groups())
            if key in self.by_period and (label := classify(rest)) and label.usual:
                return key, rest
        return None, None

    def field_of_table(self, names: Sequence[str]) -> str:
        """The field of a table's quantities, by the names of its sheet and its file, such as "open-orders"."""
        for name in names:
            if words.mentions(name, words.DEMAND):
                break
            for key in filter(None, (self.field_in(phrase, loosely=True) for phrase in words.phrases(name))):
                if key in self.by_period or self.columns[key].unit == "goods":
                    return key
        return "demand"

    def others_with(self, key: str, problem: str, facility: int | None = None) -> str:
        """The end of a message, which names the other problems that have this field."""
        having = [
            name
            for name, kind in self.kinds.items()
            if name != problem and any(f.name == key and (facility is None or f.is_at(facility)) for f in kind._fields)
        ]
        return f"; it belongs to --problem {' or '.join(having)}" * bool(having)


class Target:
    """What tables are read for: a problem, the fields that the user has ``given``, and any ``labels`` of the periods.

    Attributes:
        fields, costs: the problem's fields by name, and the names of the costs that are 0 unless they are given.
        shared: the names of the fields that a facility has for all its items together, beside each item's own.
        is_steady, is_tree: whether the problem has no periods, and whether it may have items and depots.
        has_items, has_depots: whether the user, or a file that is ``ours``, has said that it has them.
    """

    def __init__(
        self, kind: type[Instance], known: Vocabulary, given: Mapping[str, Any], labels: list[str] | None, ours: bool
    ) -> None:
        self.kind = kind
        self.known = known
        self.given = given
        self.labels = labels
        self.fields = {field.name: field for field in in_column_order(list(kind._fields))}
        self.costs = [
            name for name, field in self.fields.items() if field.unit.startswith("money") and field.default == 0
        ]
        self.shared = {name for name in known.columns if f"item_{name}" in known.columns}
        self.is_steady = not issubclass(kind, PeriodicInstance)
        self.is_tree = "depots" in kind._groups
        self.has_items = kind.problem == "multi-item" and not ours
        self.has_depots = kind.problem == "three-level" or ours or self.sets("depots")

    def sets(self, group: str, field: str = "") -> bool:
        """Whether the user gives this field, or any, to the "warehouse", the "depots" or the "retailers"."""
        return any(key.startswith(f"{group}.") and key.endswith(field) for key in self.given)

    def value_set(self, group: str, field: str) -> Any:
        """What the user gives this group of facilities, or their items, for the field; or None."""
        return self.given.get(f"{group}.{field}", self.given.get(f"{group}.items.{field}"))

    def costs_question(self, cause: str, *groups: str) -> Question:
        """Asks for the costs of these groups of facilities."""
        examples = {
            f"{group}.{name}": value
            for group in groups
            for name, value in zip(("fixed_cost", "holding_cost"), _EXAMPLE_COSTS[group], strict=True)
            if name in self.fields and self.fields[name].is_at(group != "warehouse")
        }
        flags = " ".join(f"--set {key}={value}" for key, value in examples.items())
        return Question(f"{cause}, with your own figures, as in: {flags}", (), **examples)


def in_column_order(fields: list[Field]) -> list[Field]:
    """The facilities' fields, with the costs first and the demand last."""
    listed = (field for field in fields if field.at is not At.TOP and field.shape.cell)
    return sorted(listed, key=lambda field: (field.name == "demand", field.rare, field.shape is not SERIES))
