"""Declaring a field. JSON, sheets, messages, the explorer's sliders and docs/fields.md follow from the declaration."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import Flag
from typing import Any

import numpy as np

from owmr.core import fields
from owmr.core.arrays import one_or_each, plain
from owmr.core.fields import REQUIRED, Section
from owmr.errors import InputError


class At(Flag):
    """Where a field stands in the JSON layout."""

    TOP = 1
    WAREHOUSE = 2
    RETAILERS = 4
    FACILITIES = WAREHOUSE | RETAILERS


@dataclass(frozen=True)
class Range:
    """The numbers from ``least`` to ``most``, both included, or only the ``whole`` ones among them."""

    least: float = 0
    most: float = fields.LARGEST
    whole: bool = False

    def allows(self, value: float) -> bool:
        return self.least <= value <= self.most and not (self.whole and value % 1)

    def read(self, value: Any, place: str, *_: Any) -> float:
        if self.whole:
            return fields.whole_number(value, place, least=int(self.least), most=int(self.most))
        found = fields.number(value, place, signed=self.least < 0, positive=self.least > 0)
        if not self.least <= found <= self.most:
            raise InputError(f"{place}: expected a number from {self.least:g} to {self.most:g}, found {plain(found)}")
        return found


@dataclass(frozen=True)
class Shape:
    """The kind of value that a field has, such as one number or one for each period.

    Attributes:
        about: Its description in docs/fields.md.
        read: Checks and converts a value. It takes the value as in JSON, its place, the number of periods and the
            facilities.
        write: Converts a value back for JSON. None means that the problem writes it itself.
        cell: The type that one cell of a sheet holds. None means that the value takes a sheet of its own.
        stack: Joins the facilities' values into the instance's attribute.
        by_period: Whether a sheet may give the value period by period.
        range: What each of its numbers may be.
        choices: The words that it may be, if it is a word.
    """

    about: str
    read: Callable[[Any, str, int, list[Section]], Any]
    write: Callable[[Any], Any] | None = plain
    cell: type | None = float
    stack: Callable[[list[Any]], Any] = np.array
    by_period: bool = False
    range: Range = Range()
    choices: tuple[str, ...] = ()

    @property
    def signed(self) -> bool:
        """Whether its numbers may be negative."""
        return self.range.least < 0


def number_in(allowed: Range, about: str) -> Shape:
    return Shape(about, allowed.read, range=allowed)


# The most that a field may count, of periods or of vehicles.
LARGEST_COUNT = 10**6
NUMBER = number_in(Range(), "a number")
POSITIVE = number_in(Range(least=math.ulp(0)), "a positive number")
SIGNED = number_in(Range(least=-fields.LARGEST), "a number of either sign")
WHOLE = number_in(Range(most=LARGEST_COUNT, whole=True), "a whole number")
SERIES = Shape(
    "one number, or T", lambda value, place, T, _: fields.series(value, place, T), one_or_each, by_period=True
)
EACH_PERIOD = Shape("T numbers", lambda value, place, T, _: fields.numbers(value, place, T))
FLAG = Shape("true or false", lambda value, place, *_: fields.flag(value, place), bool, bool)
LABELS = Shape("T texts", lambda value, place, T, _: fields.labels(value, place, T), list, list)


def one_of(kind: str, *choices: str) -> Shape:
    def read(value: Any, place: str, *_: Any) -> str:
        return fields.choice(value, place, kind, choices)

    return Shape(", ".join(choices), read, str, str, choices=choices)


@dataclass(frozen=True, eq=False)
class Field:
    """One field of a problem's data.

    Attributes:
        name: Its key in JSON, and its heading in a sheet.
        at: Where it stands.
        shape: The kind of value that it has.
        unit: Its unit, such as "money/goods".
        about: Its meaning, for docs/fields.md.
        default: Its value if it is not given. None, infinity and NaN mean that it is absent.
        always: Whether it is written even when it is at its default.
        spellings: Other headings of its column, with spaces between them.
        level: Whether it is a limit on stock, which a picture draws as a line.
        rare: Whether a sheet has its column only if some facility has a value.
        attribute: The instance's attribute, if that is not ``name``.
        rows: The facilities for which the attribute has rows, if those are not ``at``.
        slider: The explorer's slider that scales it. {} stands for "warehouse", "depot" or "retailer".
        parts: If its value is made of objects, their keys that hold numbers, each with its slider.
    """

    name: str
    at: At
    shape: Shape
    unit: str
    about: str
    _: KW_ONLY
    default: Any = REQUIRED
    always: bool = False
    spellings: str = ""
    level: bool = False
    rare: bool = False
    attribute: str = ""
    rows: At | None = None
    slider: str = ""
    parts: Mapping[str, str] = field(default_factory=dict)

    def only(self, at: At) -> "Field":
        """The same field, allowed at fewer facilities. The others keep their rows, which hold the default."""
        return replace(self, at=at, rows=self.at)

    def is_at(self, facility: int) -> bool:
        return (At.RETAILERS if facility else At.WAREHOUSE) in self.at

    def is_given_in(self, values: Any) -> bool:
        """Whether any of these numbers differs from the default."""
        return bool(np.count_nonzero(values == values if self.default != self.default else values != self.default))

    def read(self, top: Section, facilities: list[Section], periods: int) -> Any:
        """The instance's attribute, from the JSON data of the top level and of the facilities."""

        def given(section: Section) -> Any:
            if self.name not in section.data and (self.default == np.inf or self.rare):
                return np.full(periods, float(self.default)) if self.shape.by_period else self.default
            return section.get(self.name, self.shape.read, periods, facilities, default=self.default)

        if (rows := self.rows or self.at) in (At.TOP, At.WAREHOUSE):
            return given(top if rows is At.TOP else facilities[0])
        with_rows = facilities[1:] if rows is At.RETAILERS else facilities
        return self.shape.stack([given(each) for each in with_rows])

    def written(self, instance: Any, facility: int = 0) -> dict[str, Any]:
        """The field's entry in a facility's JSON object or at the top level. It is empty if the field is left out."""
        value = getattr(instance, self.attribute or self.name)
        rows = self.rows or self.at
        if At.RETAILERS in rows:
            value = value[facility - 1 if rows is At.RETAILERS else facility]
        if value is None or self.shape.write is None:
            return {}
        value = self.shape.write(value)
        return {} if value == self.default and not self.always else {self.name: value}
