"""Which labels are periods, and in what order they come."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from typing import Any

from dateutil import parser

from owmr.files.sheets.table import Cell, Table
from owmr.files.sheets.words import read_name, squeezed

_UNITS = "|t|p|per|period|periode|periodo|demand|d|day|tag|jour|dia|w|wk|week|cw|kw|woche|semaine|semana|settimana"
_UNITS += "|m|month|monat|mois|mes|mese|q|qtr|quarter|quartal|y|fy|year|jahr"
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
_MONTH, _DAY = ({name: at for at, names in enumerate(each, 1) for name in names.split()} for each in (_MONTHS, _DAYS))
# Where a count may start again: from these to 1.
_LAST = {"month": (12,), "weekday": (5, 6, 7), "q": (4,), "quarter": (4,), "number": (12, 52, 53)}


class _Calendar(parser.parserinfo):
    MONTHS = [tuple(names.split()) for names in _MONTHS]  # noqa: RUF012


def classify(label: str) -> tuple[str, Any] | None:
    """The kind of period and its place in time. A date has two: read with the month first, and with the day first.

    >>> classify("Week 3"), classify("Mär"), classify("Q1 2027"), classify("Holding")
    (('week', 3), ('month', 3), ('part of a year', (2027, 1)), None)
    """
    text = "".join(c for c in unicodedata.normalize("NFKD", label).casefold() if not unicodedata.combining(c))
    key = squeezed(text)
    if key in _MONTH or key in _DAY:
        return ("month", _MONTH[key]) if key in _MONTH else ("weekday", _DAY[key])
    if (found := re.fullmatch(r"((?:19|20)\d\d)[\W_]*(?:c?w|kw|week|q|m|p)?[\W_]*(\d\d?)", text)) and int(found[2]):
        return "part of a year", (int(found[1]), int(found[2]))
    if found := re.fullmatch(r"(?:c?w|kw|week|q|m|p)?[\W_]*(\d\d?)[\W_]+((?:19|20)\d\d)", text):
        return "part of a year", (int(found[2]), int(found[1]))
    if found := re.fullmatch(r"q(\d)[\W_]+(\d\d)", text):
        return "part of a year", (2000 + int(found[2]), int(found[1]))
    if (found := re.fullmatch(r"([^\W\d_]+)\.?[ '/-]*(\d\d)", text)) and found[1] in _MONTH:
        # Jan-27 is a month of 2027, or a day.
        return "date", ((2000 + int(found[2]), _MONTH[found[1]]), (_MONTH[found[1]], int(found[2])))
    found = re.fullmatch(r"([^\d]*?)[\W_]*(\d{1,7})(?:\.0|\.?)([^\d]*)", text)
    if found and not any(squeezed(part) in _MONTH for part in found.group(1, 3)):
        return squeezed(found[1] + found[3]) or "number", int(found[2])
    dates = [_date(re.sub(r"^(week (of|ending|commencing)|w/?[ce])\W*", "", text), first) for first in (False, True)]
    return ("date", tuple(dates)) if dates[0] else None


def _date(text: str, day_first: bool) -> tuple[int, ...] | None:
    if not re.search(r"\d", text):
        return None
    try:
        day_first = day_first and not re.match(r"\d{4}", text)
        return parser.parse(
            text, _Calendar(), dayfirst=day_first, default=datetime(2000, 1, 1), ignoretz=True
        ).timetuple()[:5]
    except (ValueError, OverflowError):
        return None


def take_periods(table: Table, given: Sequence[str] | None) -> dict[str, int]:
    """The period columns by label, in the order of time. ``given`` labels are taken as they are."""
    headings = [table.heading(column) for column in table.unread if not table.heading(column).blank]
    if given is not None:
        chosen = [cell for label in given for cell in headings if read_name(cell.value) == label]
        if chosen:
            _refuse_repeats(chosen)
            return {read_name(cell.value): table.claim(cell.column) for cell in chosen}
    kinds = {cell: found[0] for cell in headings if (found := classify(read_name(cell.value)))}
    usual = {cell: kind for cell, kind in kinds.items() if _is_usual(kind)}
    # Any word will do if it numbers several columns and nothing else is a period: Shift 1, Shift 2.
    listed = list((usual or kinds).values())
    kind = max(listed, key=listed.count, default=None)
    chosen = [cell for cell in kinds if kinds[cell] == kind and (usual or listed.count(kind) > 1)]
    return {read_name(cell.value): table.claim(cell.column) for cell in in_order(chosen)}


def _is_usual(kind: str) -> bool:
    return kind in ("number", "weekday", "date", "part of a year") or bool(re.fullmatch(f"(demand)?({_UNITS})", kind))


def in_order(cells: list[Cell]) -> list[Cell]:
    """Keeps an order that makes sense, sorts labels that have only one, and refuses the rest."""
    _refuse_repeats(cells)
    found = [classify(read_name(cell.value)) for cell in cells]
    for cell, each in zip(cells, found, strict=True):
        if each is None or found[0] is None or each[0] != found[0][0]:
            raise cell.error("not a period like the others; for labels of your own, list them as period_labels")
    if len(cells) < 2:
        return cells
    kind, keys = next(each[0] for each in found if each), [each[1] for each in found if each]
    if kind not in ("date", "part of a year"):
        return _counted(cells, keys, _LAST.get(kind, _LAST["number"]), kind in ("month", "weekday"))
    ways = list(zip(*keys, strict=True)) if kind == "date" else [keys]
    orders = {tuple(sorted(range(len(cells)), key=way.__getitem__)) for way in ways if len(set(way)) == len(way)}
    # Dates without a year may run over its end.
    yearless = kind == "date" and not any(re.search(r"\d{4}|\d+\D\d+\D\d+", read_name(cell.value)) for cell in cells)
    for order in orders:
        if order == tuple(range(len(cells))) or (yearless and sum(b != a + 1 for a, b in pairwise(order)) == 1):
            return cells
    if len(orders) != 1:
        raise cells[0].error("the order of these dates is not clear; write them as year-month-day, each one once")
    return [cells[at] for at in orders.pop()]


def _counted(cells: list[Cell], keys: list[int], last: tuple[int, ...], cyclic: bool) -> list[Cell]:
    if all(b == a + 1 or (b == 1 and a in last) for a, b in pairwise(keys)):
        return cells
    order = sorted(range(len(keys)), key=keys.__getitem__)
    steps = [keys[b] - keys[a] for a, b in pairwise(order)]
    if cyclic and keys[order[0]] == 1 and keys[order[-1]] == last[-1] and steps.count(1) == len(steps) - 1:
        turn = next(at for at, step in enumerate(steps, 1) if step != 1)
        return [cells[at] for at in order[turn:] + order[:turn]]
    for at, step in enumerate(steps, 1):
        if step != min(steps) or not step:
            before = read_name(cells[order[at - 1]].value)
            cause = "is the same period as" if not step else "does not follow"
            raise cells[order[at]].error(f"this period {cause} {before!r}; give each period once, and leave none out")
    return [cells[at] for at in order]


def _refuse_repeats(cells: list[Cell]) -> None:
    seen = set()
    for cell in cells:
        if (label := read_name(cell.value)) in seen:
            raise cell.error(f"the period {label!r} is there twice")
        seen.add(label)
