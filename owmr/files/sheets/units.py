"""What a heading says of its numbers' unit."""

import re
from collections.abc import Sequence

import numpy as np

from owmr.core import SERIES, Field, Floats
from owmr.errors import warn
from owmr.files.sheets import words
from owmr.files.sheets.calendars import DAYS, Calendar
from owmr.files.sheets.numerals import is_money
from owmr.files.sheets.table import Cell

_TIMES = {
    "year": "year|yearly|annual|annum|yr|p a|jahr|jahrlich|par an|annuel|ano|anno|anual|annuo|jaar",
    "quarter": "quarter|quarterly|qtr|quartal|trimestre",
    "month": "month|monthly|mo|mth|monat|monatlich|mois|mensuel|mes|mese|mensual|maand",
    "week": "week|weekly|wk|woche|wochentlich|semaine|semana|semanal|settimana",
    "day": "day|workday|daily|tag|taglich|jour|dia|diario|giorno|dag",
}
_SCALES = (
    r"\b(0{3}s?|thousands?|millions?|mio|tsd|k|keur|kusd|cents?|ct|pence|per \d+|per (pallet|case|carton|box|dozen|"
    r"kg|ton\w*|hour|hr|fortnight))\b"
)


_WORKING = ("working", "business", "work", "workdays")
_PACKS = ("case", "carton", "box", "pack", "crate")
_PACKAGES = r"\b(case|carton|box|pallet|pack|crate|kg|lb|ton|tonne|litre|liter|m3|cbm)(e?s)?\b"


def time_unit(heading: Cell) -> str | None:
    text = words.spaced(re.sub(r"/ ?an\b", " par an", words.shown(heading.value)))
    return next((unit for unit, spelt in _TIMES.items() if re.search(rf"\b({spelt})s?\b", text)), None)


def note_scale(heading: Cell) -> None:
    if found := re.search(_SCALES, words.spaced(words.shown(heading.value).replace("/", " per "))):
        warn(f"{heading.place}: {found[0]!r} was not converted; all goods must be in one unit, and all money in one")


def counted_in_packs(columns: Sequence[tuple[str, Cell | None]], *, has_packs: bool) -> dict[str, Cell]:
    """The fields that are counted in packs while others are not, with their headings. Other mixed units get a note.

    ``columns`` are those of goods, each as its field and its heading. That is None above numbers by period.
    """
    units = {}
    for key, heading in columns:
        text = words.shown(heading and heading.value)
        found = re.search(_PACKAGES, words.spaced(text))
        units[key, heading] = found[1] if found else None
        if heading and is_money(f"{text} {heading.table.sample(heading.column)[:1]}"):
            warn(f"{heading.place}: these are amounts of money, but were read as quantities")
    # A pack is a case or the like, unless the heading of its size names another package.
    named = {units.pop(each) for each in list(units) if each[0] == "pack_size"} - {None, *_PACKS}
    is_mixed = len(set(units.values())) > 1
    in_packs = {}
    for (key, heading), unit in units.items():
        is_pack = (
            has_packs and unit in (named or _PACKS) and all(units[each] == unit for each in units if each[0] == key)
        )
        if heading and is_pack and is_mixed:
            warn(f"{heading.place}: each {unit} was counted as so many units as the pack_size says")
            in_packs[key] = heading
        elif heading and is_pack:
            warn(f"{heading.place}: all goods are counted by the {unit}, so the pack_size was taken to count those too")
        elif heading and unit and is_mixed:
            warn(
                f"{heading.place}: each {unit} was counted as one unit of the other columns; if it is more, convert it"
            )
    return in_packs


def converted(values: Floats, heading: Cell, field: Field, calendar: Calendar) -> Floats:
    """A column's numbers by the period. A time that ends within a period lasts until that period's end."""
    text = words.shown(heading.value)
    # "Weekly sales" says what the rows are, and a rate of demand has no period.
    if field.name in (text, "pack_size") or (
        field.name == "demand" and (calendar.labels == [""] or not re.search(r"per |/|\(", text))
    ):
        return values
    factor = _factor(heading, field, calendar)
    if field.unit != "periods" or factor == 1:
        return values * factor
    whole = np.ceil(values * factor - 1e-9)
    for at in np.flatnonzero(whole - values * factor > 1e-9)[:1]:
        warn(f"{heading.place}: parts of a period were rounded up, such as {values[at] * factor:.3g} to {whole[at]:g}")
    return whole


def _factor(heading: Cell, field: Field, calendar: Calendar) -> float:
    """What turns the column's numbers into those of one period. What it cannot settle is an error or a note."""
    text = words.shown(heading.value)
    unit = time_unit(heading)
    if re.search(r"%|percent|pct", text, re.IGNORECASE):
        raise heading.error(f"owmr takes {field.name} in {field.unit.split('/')[0]}, not as a percentage")
    note_scale(heading)
    if unit is None or field.unit in ("time", "distance"):
        return 1.0
    if field.unit == "periods":
        if calendar.unit is None:
            warn(f"{heading.place}: the periods have no known length, so each was taken for a {unit}")
            return 1.0
        working = calendar.unit == "working day" and unit == "day"
        if working and not words.mentions(text, _WORKING):
            warn(f"{heading.place}: these were taken for working days")
        if unit == "day" and words.mentions(text, _WORKING):
            unit = "working day"
        return 1.0 if working else DAYS[unit] / (calendar.stride * DAYS[calendar.unit])
    if not (
        "/period" in field.unit
        or "/time" in field.unit
        or (field.unit == "goods" and field.shape is SERIES and not field.level)
        or field.name == "demand"
    ):
        if field.unit == "goods":
            raise heading.error(f"owmr takes {field.name} in goods, not in {unit}s of demand")
        warn(f"{heading.place}: {field.name} is not by the {unit}. {field.about}")
    elif calendar.unit is None:
        warn(f"{heading.place}: the periods have no known length, so each was taken for a {unit}")
    elif calendar.stride != 1 or unit != calendar.unit.removeprefix("working "):
        found_factor = calendar.stride * DAYS[calendar.unit] / DAYS[unit]
        warn(
            f"{heading.place}: a period is {'a ' * (calendar.stride == 1)}{calendar.step}, so the figures by "
            f"the {unit} were multiplied by {found_factor:.4g}"
        )
        return found_factor
    return 1.0
