"""Delivery days: from cells such as "Mon/Thu" to the periods in which nothing may arrive."""

import re
from typing import Any

from owmr.errors import warn
from owmr.files.sheets import words
from owmr.files.sheets.calendars import Calendar
from owmr.files.sheets.columns import Columns
from owmr.files.sheets.labels import DAY, classify
from owmr.files.sheets.table import NO_COLUMN, Cell

# Days count from 1 for Monday. The short forms are English and German.
_SHORT = "mo", "tu di", "we mi", "th do", "fr", "sa", "su so"
_DAY = DAY | {name: day for day, names in enumerate(_SHORT, 1) for name in names.split()}
_SEVERAL = dict.fromkeys(["daily", "all", "every", "any"], range(1, 8)) | {"weekdays": range(1, 6), "weekends": (6, 7)}
_THROUGH = ("to", "through", "thru", "bis")
# A heading must say that the days are those of deliveries. "Closed on" and "Order days" mean something else.
_DELIVERY = r"deliver|served|service|visit|drop|receiv|liefer|livraison|entrega|consegna"
_NEGATION = r"\b(no|non|not|closed|without|except|kein\w*)\b"


def closed_periods(columns: Columns, calendar: Calendar) -> tuple[int, dict[Any, list[int]]]:
    """Claims the column of delivery days. Returns it, and for each of its values the periods that it closes.

    There are no such values if the table has no such column, or if the periods are longer than days.
    """
    table = columns.table
    keys = columns.facility, columns.item
    listing = [
        at
        for at in table.unread
        if _lists_days(table.sample(at)) and table.distinct(*keys, at) == table.distinct(*keys)
    ]
    given = table.find("delivery_days")[: "delivery_days" in table.roles]
    if not (found := given + listing):
        return NO_COLUMN, {}
    is_daily = calendar.unit in ("day", "working day")
    if not is_daily:
        if calendar.unit is None or given:
            warn(
                f"{table.heading(found[0]).place}: these days were not read, as the periods are not known to be days; "
                "if they are, head them with weekdays, or with dates such as 2027-01-31"
            )
        table.skip_all(found)
        return NO_COLUMN, {}

    headings = {at: words.spaced(words.shown(table.heading(at).value)) for at in listing}
    sure = given or [
        at for at, text in headings.items() if re.search(_DELIVERY, text) and not re.search(_NEGATION, text)
    ]
    if others := [at for at in listing if at not in sure[:1]]:
        cause = "owmr takes days only as those on which deliveries arrive"
        raise table.leave_out(
            {at: cause + f"; if these are, give {table.option('delivery_days', at)}" * (not sure) for at in others}
        )
    column = table.claim(sure[0], label=True)
    if not columns.target.is_tree:
        problem = columns.target.kind.problem
        raise table.leave_out({column: f"{problem} does not model delivery days; they belong to --problem lot-sizing"})
    table.say("Fields", f"firm, 0 on the other days, from {words.shown(table.heading(column).value)!r}")
    days = _days_of(calendar, table.heading(column))
    cells = {cell.value: cell for cell in table.cells(column) if not cell.empty}
    return column, {
        value: [t for t, day in enumerate(days) if day not in _days_in(cell)] for value, cell in cells.items()
    }


def _lists_days(values: list[Any]) -> bool:
    found = [word for value in values for word in words.spaced(words.shown(value)).split()]
    return 2 * sum(word.removesuffix("s") in _DAY or word in (*_DAY, "daily", "weekdays") for word in found) > len(
        found
    )


def _days_in(cell: Cell) -> set[int]:
    """The days of a list such as "Mon/Thu", "Tue to Fri", "Mo-Mi, Sa" or "daily"."""
    text = re.sub(r"\s*[-–—]\s*", " to ", words.shown(cell.value))
    found = [word for word in words.spaced(text).split() if word not in ("and", "und", "only", "day", "days")]
    # In "Mon-Wed-Fri" the dashes make a list, and no range.
    is_list = any(first in _THROUGH and third in _THROUGH for first, third in zip(found, found[2:], strict=False))
    days: list[int] = []
    for before, word in zip(["", *found], found, strict=False):
        if day := _DAY.get(word) or _DAY.get(word.removesuffix("s")):
            is_range = days and before in _THROUGH and not is_list
            days += [(days[-1] + step) % 7 + 1 for step in range((day - days[-1]) % 7)] if is_range else [day]
        elif word in _SEVERAL:
            days += _SEVERAL[word]
        elif word not in _THROUGH:
            raise cell.error(f"{word!r} is no day of the week; write the days as in Mon/Thu or Mon-Fri")
    if not days:
        raise cell.error("this names no day of the week; write the days as in Mon/Thu or Mon-Fri")
    return set(days)


def _days_of(calendar: Calendar, heading: Cell) -> list[int]:
    """The day of the week of each period."""
    if starts := calendar.bounds()[:-1]:
        return [each.isoweekday() for each in starts]
    labels = [classify(label) for label in calendar.labels]
    if all(each and each.kind == "weekday" for each in labels):
        return [each.key for each in labels if each]
    raise heading.table.leave_out(
        {heading.column: "the periods do not say which days of the week they are; head them with dates or weekdays"}
    )
