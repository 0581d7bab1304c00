"""What a single label says of its period."""

import re
import unicodedata
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

from dateutil import parser

from owmr.files.sheets.words import squeezed

# The words that number periods, by the step that they imply.
_COUNTERS = {
    None: "number t p per period periode periodo demand d",
    "day": "day tag jour dia",
    "week": "w wk week cw kw woche semaine semana settimana",
    "month": "m month monat mois mes mese",
    "quarter": "q qtr quarter quartal",
    "year": "y fy year jahr",
}
STEPS = {word: step for step, listed in _COUNTERS.items() for word in listed.split()}
_MONTHS = [
    "jan january januar janvier janv enero ene gennaio gen janeiro januari",
    "feb february februar fevrier fevr fev febrero febbraio fevereiro februari",
    "mar march marz mrz maerz mars marzo marco maart mrt",
    "apr april avril avr abril abr aprile",
    "may mai mayo maggio mag maio mei",
    "jun june juni juin junio giugno giu junho",
    "jul july juli juillet juil julio luglio lug julho",
    "aug august aout agosto ago augustus",
    "sep september sept septembre septiembre settembre set setembro",
    "oct october okt oktober octobre octubre ottobre ott outubro out",
    "nov november novembre noviembre novembro",
    "dec december dez dezember decembre dic diciembre dicembre dezembro",
]
_DAYS = [
    "mon monday",
    "tue tues tuesday",
    "wed wednesday",
    "thu thur thurs thursday",
    "fri friday",
    "sat saturday",
    "sun sunday",
]
MONTH, DAY = ({name: at for at, names in enumerate(each, 1) for name in names.split()} for each in (_MONTHS, _DAYS))
MONTH_FIRST, DAY_FIRST = ORDERS = ("month-first", "day-first")
# Stands in for a year that a date does not give. It is a leap year.
NO_YEAR = 1904


class _Names(parser.parserinfo):
    MONTHS = [tuple(names.split()) for names in _MONTHS]  # noqa: RUF012


class Label(NamedTuple):
    """The ``key`` of a count is its number, of a part of a year (year, number), and of a date its readings."""

    kind: str
    key: Any

    @property
    def usual(self) -> bool:
        named = self.kind in ("month name", "weekday", "date") or self.kind.endswith("of a year")
        return named or self.kind in STEPS or self.kind.removeprefix("demand") in STEPS


@lru_cache(maxsize=20_000)
def classify(label: str) -> Label | None:
    """
    >>> [tuple(classify(each)) for each in ("Week 3", "Mär", "Q1 2027")], classify("Holding")
    ([('week', 3), ('month name', 3), ('quarter of a year', (2027, 1))], None)
    """
    text = "".join(c for c in unicodedata.normalize("NFKD", label).casefold() if not unicodedata.combining(c))
    if (key := squeezed(text)) in MONTH or key in DAY:
        return Label("month name", MONTH[key]) if key in MONTH else Label("weekday", DAY[key])
    year, unit = r"(?P<year>(?:19|20)\d\d)", r"(?P<unit>c?w|kw|wk|week|q|m|p)"
    for pattern in (
        rf"(?:fy ?)?{year}[\W_]*{unit}?[\W_]*(?P<n>\d\d?)",
        rf"{unit}?[\W_]*(?P<n>\d\d?)[\W_]+{year}",
        r"(?P<unit>q)(?P<n>\d)[\W_]+(?P<year>\d\d)",
    ):
        if (found := re.fullmatch(pattern, text)) and 0 < int(found["n"]) <= 53:
            return Label(
                f"{STEPS.get(found['unit'] or '') or 'part'} of a year", (_year(found["year"]), int(found["n"]))
            )
    if (found := re.fullmatch(r"([^\W\d_]+)\.?[ '/-]*(\d\d)", text)) and found[1] in MONTH:
        # Jan-27 is a month of 2027, or a day.
        return _dates(
            {"month and year": (_year(found[2]), MONTH[found[1]], 1), "day": (NO_YEAR, MONTH[found[1]], int(found[2]))}
        )
    found = re.fullmatch(r"([^\d]*?)[\W_]*(\d{1,7})(?:\.0|\.?)([^\d]*)", text)
    if found and not any(squeezed(part) in MONTH for part in found.group(1, 3)):
        return Label(squeezed(found[1] + found[3]) or "number", int(found[2]))
    text = re.sub(rf"^(week (of|ending|commencing)|w/?[ce]|({'|'.join(DAY)})\b)\W*|(?<=-\d\d)/\d{{4}}-.*", "", text)
    if found := re.fullmatch(r"(\d\d?)[./-](\d\d?)(?:[./-](\d{4}|\d\d)?)?(?:,? +(\d\d?:.*))?", text):
        a, b, y = int(found[1]), int(found[2]), _year(found[3]) if found[3] else NO_YEAR
        time = (_parsed(found[4] or "0:00") or (0,) * 6)[3:]
        readings = {MONTH_FIRST: (y, a, b, *time), DAY_FIRST: (y, b, a, *time)}
        return _dates(readings | ({"year-first": (2000 + a, b, int(found[3]))} if len(found[3] or "") == 2 else {}))
    parsed = _parsed(text) if re.search(r"\d", text) else None
    return parsed and _dates({"any": parsed})  # type: ignore[return-value]


def _year(digits: str) -> int:
    return int(digits) + (2000 if int(digits) < 70 else 1900) * (len(digits) == 2)


def _parsed(text: str) -> tuple[int, ...] | None:
    try:
        return parser.parse(text, _Names(), default=datetime(NO_YEAR, 1, 1), ignoretz=True).timetuple()[:6]
    except (ValueError, OverflowError):
        return None


def _dates(readings: dict[str, Any]) -> Label | None:
    valid = {}
    for way, parts in readings.items():
        try:
            valid[way] = datetime(*parts)
        except ValueError:
            continue
    return Label("date", valid) if valid else None
