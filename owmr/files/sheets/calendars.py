"""From the labels of periods to their calendar: its order, its step, and what it skips."""

import re
from calendar import day_abbr, month_abbr
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from functools import partial
from itertools import accumulate, pairwise
from math import gcd
from typing import Any

import numpy as np
from dateutil.relativedelta import relativedelta

from owmr.files.sheets.labels import NO_YEAR, ORDERS, STEPS, classify

DAYS = {"hour": 1 / 24, "day": 1.0, "working day": 1.4, "week": 7.0, "half month": 365 / 24, "month": 365 / 12}
DAYS |= {"quarter": 365 / 4, "year": 365.0}
# The weekdays on which a calendar of working days may be closed.
_WEEKENDS = ((5, 6), (4, 5), (6,), (6, 0))
# Where a count may start again: from these to 1.
_LAST = {"month": (12,), "day": (5, 6, 7, 28, 29, 30, 31), "week": (12, 13, 52, 53), "quarter": (4,)}
_ANY_LAST = (12, 13, 30, 31, 52, 53)
_NAMED = {"month name": ("month", month_abbr[1:]), "weekday": ("day", day_abbr[:])}
MOST_SKIPPED = 20_000


class Unclear(Exception):
    """The labels have no order: its arguments are one of them, and the cause."""


class UnclearDates(Unclear):
    """The labels have one order if the day comes first, and another if the month does."""


@dataclass(frozen=True)
class Calendar:
    """``labels`` are in order of time and include the ``skipped`` ones. A period is ``stride`` times the ``unit``.

    ``uneven`` is the first label at which the periods change their length. ``quoted`` says that the labels stood in
    quotation marks, so they are kept even if they only count the periods. ``has_ends`` says that each date is its
    period's last day.
    """

    labels: list[str]
    unit: str | None = None
    stride: float = 1
    skipped: list[str] = field(default_factory=list)
    uneven: str | None = None
    dates: dict[str, datetime] = field(default_factory=dict)
    quoted: bool = False
    has_ends: bool = False

    @property
    def regular(self) -> bool:
        return not self.skipped and self.uneven is None

    @property
    def step(self) -> str | None:
        return self.unit and (self.unit if self.stride == 1 else f"{self.stride:g} {self.unit}s")

    def bounds(self) -> list[datetime]:
        """When each period begins, and when the last one ends. The list is empty if the labels do not say."""
        starts = []
        for label in self.labels:
            found = classify(label)
            if label in self.dates or (found and found.kind == "date" and label in self.skipped):
                starts.append(self.dates.get(label) or datetime.fromisoformat(label))
            elif found and found.kind.endswith("of a year") and self.unit in ("week", "month"):
                year, n = found.key
                first_week = datetime.fromisocalendar(year, 1, 1)
                starts.append(first_week + timedelta(weeks=n - 1) if self.unit == "week" else datetime(year, n, 1))
        if len(starts) < len(self.labels) or starts[0].year == NO_YEAR:
            return []
        if self.unit == "month" and all(each.day >= 28 for each in starts):
            starts = [each.replace(day=1) for each in starts]
        days = self.stride * DAYS[(self.unit or "day").removeprefix("working ")]
        if self.unit in ("month", "quarter", "year"):
            return [*starts, starts[-1] + relativedelta(months=round(days / DAYS["month"]))]
        earlier = timedelta(days - 1 if self.has_ends and self.dates and days > 1 else 0)
        return [each - earlier for each in [*starts, starts[-1] + timedelta(days)]]

    def without_skipped(self) -> "Calendar":
        skipped = set(self.skipped)
        return replace(self, labels=[each for each in self.labels if each not in skipped], skipped=[], uneven=None)


def calendar_of(labels: Sequence[str], order: str | None = None) -> Calendar:
    """``order`` says whether the day or the month comes first, where the dates themselves do not."""
    if zoned := universal_times(labels):
        return _dated(zoned)
    found = {label: classify(label) for label in labels}
    keys = {label: each.key for label, each in found.items() if each}
    kind = getattr(found[labels[0]], "kind", "")
    for label, each in found.items():
        if each is None or each.kind != kind:
            cause = (
                "the periods are of unequal length or kind: this is not one like"
                if each and each.usual
                else "not a period like"
            )
            way_out = "leave out a subtotal, or list labels of your own as period_labels"
            raise Unclear(label, f"{cause} {labels[0]!r}; {way_out}")
    if kind == "date":
        return _by_date(keys, order)
    if kind.endswith("of a year"):
        return _by_year(keys, kind.split()[0])
    if len(dates := serial_dates(labels)) == len(keys):
        return _dated(dates)
    return _counted(keys, kind)


def universal_times(labels: Iterable[str]) -> dict[str, datetime]:
    """For hours that run across a change of the clocks, each label's time in UTC. For any other labels, nothing."""
    try:
        times = {label: datetime.fromisoformat(label) for label in labels}
    except ValueError:
        return {}
    offsets = {each.utcoffset() for each in times.values()}
    if len(offsets) < 2 or None in offsets or len({each.date() for each in times.values()}) == len(times):
        return {}
    return {label: each.astimezone(UTC).replace(tzinfo=None) for label, each in times.items()}


def serial_dates(labels: Iterable[str]) -> dict[str, datetime]:
    """The labels that are a spreadsheet's dates, without their format."""
    numbers = {label: each.key for label in labels if (each := classify(label)) and each.kind == "number"}
    return {label: datetime(1899, 12, 30) + timedelta(n) for label, n in numbers.items() if 30_000 < n < 60_000}


def calendar_if_any(labels: Sequence[str]) -> Calendar:
    """For an instance's own labels, which may be anything."""
    try:
        if (found := calendar_of(labels)).labels == list(labels) and found.regular:
            return found
        return Calendar(list(labels), dates=found.dates)
    except Unclear:
        return Calendar(list(labels))


def _on_grid(at: dict[str, int], unit: str | None, label_at: Callable[[int], str]) -> Calendar:
    labels = sorted(at, key=at.__getitem__)
    for earlier, later in pairwise(labels):
        if at[earlier] == at[later]:
            raise Unclear(later, f"this period is the same period as {earlier!r}; give each period once")
    stride = gcd(*(at[b] - at[a] for a, b in pairwise(labels))) or 1
    named = {n: label for label, n in at.items()}
    if len(grid := range(at[labels[0]], at[labels[-1]] + 1, stride)) > len(labels) + MOST_SKIPPED:
        return Calendar(labels, uneven=max(pairwise(labels), key=lambda pair: at[pair[1]] - at[pair[0]])[1])
    unit, stride = {("month", 3): ("quarter", 1), ("month", 12): ("year", 1)}.get((unit or "", stride), (unit, stride))
    skipped = {n: label_at(n) for n in grid if n not in named}
    return Calendar([named.get(n) or skipped[n] for n in grid], unit, stride, list(skipped.values()))


def _counted(keys: dict[str, int], kind: str) -> Calendar:
    unit, names = _NAMED.get(kind, (STEPS.get(kind.removeprefix("demand")), []))
    written = list(keys.values())
    if kind == "number" and all(1900 < n < 2100 for n in written):
        unit = "year"
    if all(b == a + 1 or (b == 1 and a in _LAST.get(unit or "", _ANY_LAST)) for a, b in pairwise(written)):
        return Calendar(list(keys), unit)
    cycle = len(names) or {"month": 12, "quarter": 4, "week": max(52, *written)}.get(unit or "", 0)
    first = _first_of_cycle(written, cycle, sorts=bool(names)) if max(written) <= cycle else min(written)

    def label_at(n: int) -> str:
        n -= cycle * (n > cycle >= max(written))
        return names[n - 1] if names else re.sub(r"\d+", str(n), next(iter(keys)), count=1)

    return _on_grid({label: n + cycle * (n < first) for label, n in keys.items()}, unit, label_at)


def _first_of_cycle(written: list[int], cycle: int, *, sorts: bool = True) -> int:
    """Where a count begins that may run over the end of its cycle: as it is written, or else after its widest gap.

    A spreadsheet ``sorts`` names and dates, so that a rising order may have been cut at the end of the cycle.
    """
    rising = sorted(written)
    gaps = np.diff([rising[-1] - cycle, *rising])
    # A narrower gap is a hole in the count, not its end.
    wide = gaps.max() > cycle / 3
    if written == rising:
        as_written = not (sorts and wide and gaps[0] <= max(1, cycle / 11))
    else:
        one_run = wide and np.sum(gaps > gaps.min()) == 1
        as_written = not one_run and rises_in_a_cycle(written)
    return written[0] if as_written else rising[gaps.argmax()]


def rises_in_a_cycle(values: Sequence[Any]) -> bool:
    """As 11, 12, 1 and 2 do."""
    return sum(b <= a for a, b in pairwise([*values, values[0]])) == 1


def _by_year(keys: dict[str, tuple[int, int]], unit: str) -> Calendar:
    years = range(min(keys.values())[0], max(keys.values())[0] + 1)
    most = {year: max((n for y, n in keys.values() if y == year), default=0) for year in years}

    def with_length(length: int, unit: str | None) -> Calendar:
        starts = list(accumulate((max(length, most[year]) for year in years), initial=0))

        def label_at(n: int) -> str:
            at = int(np.searchsorted(starts, n)) - 1
            return (
                f"{years[at]}-{ {'week': 'W', 'quarter': 'Q'}.get(unit or '', '') }{n - starts[at]:0{1 + (length > 4)}}"
            )

        return _on_grid({label: starts[y - years[0]] + n for label, (y, n) in keys.items()}, unit, label_at)

    # A bare number may count months, quarters, periods of four weeks, or weeks.
    lengths = {12: "month", 4: "quarter", 13: None, 52: "week"}
    fitting = [
        n for n, name in lengths.items() if name == unit or (unit == "part" and (n == 52 or n >= max(most.values())))
    ]
    return _best([with_length(n, lengths[n]) for n in fitting])


def _best(calendars: list[Calendar]) -> Calendar:
    return next((each for each in calendars if each.regular), calendars[0])


def _by_date(keys: dict[str, dict[str, datetime]], order: str | None) -> Calendar:
    labels = list(keys)
    found = {}
    unclear = None
    for way in dict.fromkeys(way for readings in keys.values() for way in readings):
        dates = {label: each.get(way) or each.get("any") for label, each in keys.items()}
        if all(dates.values()) and (order is None or way not in (*ORDERS, "year-first") or way == order):
            try:
                found[way] = _dated_or_yearless(dates)  # type: ignore[arg-type]
            except Unclear as error:
                unclear = error
    if not found:
        raise unclear or Unclear(labels[0], f"these dates cannot all be read {order or 'with the day in one place'}")
    if (
        "year-first" in found
        and len(found) > 1
        and (not found["year-first"].regular or any(found[way].regular for way in ORDERS if way in found))
    ):
        del found["year-first"]
    fitting = [each for each in found.values() if each.regular] or list(found.values())
    if len(fitting) > 1 and all(each.regular for each in fitting):
        # Dates on one day of each month, or in the order of writing, are the likelier reading.
        fitting = [each for each in fitting if each.labels == labels] or fitting
    if any(each.labels != fitting[0].labels for each in fitting):
        if fitting[0].regular or set(found) & set(ORDERS):
            raise UnclearDates(
                labels[0],
                "the order of these dates is not clear; give --dates day-first or --dates month-first, or "
                "write them as year-month-day",
            )
        # Jan-27 is a month or a day, whichever leaves less out.
        return min(fitting, key=lambda each: len(labels) if each.uneven else len(each.skipped))
    return fitting[0] if len({each.step for each in fitting}) == 1 else replace(fitting[0], unit=None, dates={})


def _dated_or_yearless(dates: dict[str, datetime]) -> Calendar:
    if any(each.year != NO_YEAR for each in dates.values()):
        return _dated(dates)
    days = [each.timetuple().tm_yday for each in dates.values()]
    if len(set(days)) == 1:
        # Times of day, which may run past midnight.
        minutes = {label: 60 * at.hour + at.minute for label, at in dates.items()}
        start = _first_of_cycle(list(minutes.values()), 24 * 60, sorts=False)
        return _yearless(
            _dated({label: at + timedelta(minutes[label] < start) for label, at in dates.items()}), "%H:%M"
        )
    first = _first_of_cycle(days, 366)
    # These years begin on every weekday, with and without a leap day. A few dates say nothing of weekends.
    tried = [
        _dated(
            {
                label: at.replace(year=year + (day < first))
                for (label, at), day in zip(dates.items(), days, strict=True)
            },
            len(days) > 6,
        )
        for year in range(2001, 2029)
        if 60 not in days or (year + (first > 60)) % 4 == 0
    ]
    best = min(tried, key=lambda each: (each.uneven is not None, len(each.skipped)))
    return _yearless(best, "%d %b %H:%M" if best.unit == "hour" else "%d %b")


def _yearless(found: Calendar, form: str) -> Calendar:
    short = {label: format(datetime.fromisoformat(label), form) for label in found.skipped}
    return replace(found, labels=[short.get(at, at) for at in found.labels], skipped=list(short.values()), dates={})


def _dated(dates: dict[str, datetime], weekends: bool = True) -> Calendar:
    labels = sorted(dates, key=dates.__getitem__)
    start = dates[labels[0]].date()
    days = np.array([dates[label].toordinal() for label in labels])
    steps = np.diff(days)

    def grid(counts: Any, unit: str, after: Callable[[int], date]) -> Calendar:
        at = dict(zip(labels, accumulate(map(int, counts), initial=0), strict=True))
        return _on_grid(at, unit, lambda n: after(n).isoformat())

    def fit() -> Calendar:
        if not len(steps):
            return Calendar(labels)
        if not steps.all():
            seconds = {label: int((dates[label] - dates[labels[0]]).total_seconds()) for label in labels}
            found = _on_grid(seconds, "hour", lambda n: str(dates[labels[0]] + timedelta(seconds=n)))
            return replace(found, stride=found.stride / 3600)
        months = np.round(steps / DAYS["month"])
        weeks = np.round(steps / 7)
        same_weeks = not np.ptp(steps) and not steps[0] % 7 and len(steps) > 1
        days_of_month = [dates[label].day for label in labels]
        # Months of four and five weeks begin on any day, but on one weekday.
        anchored = np.ptp(days_of_month) <= 3 * (len(steps) > 2) or min(days_of_month) >= 25 or not np.any(steps % 7)
        if steps.min() > 25 and not same_weeks and np.all(np.abs(steps - months * DAYS["month"]) < 5):
            found = grid(
                months,
                "month",
                lambda n: start + relativedelta(months=n, day=max(days_of_month) if min(days_of_month) >= 28 else None),
            )
            return found if anchored or labels == list(dates) else Calendar(labels, uneven=labels[1])
        # Days that turn into weeks, or weeks into months, are no gaps.
        for ends, at in [(steps[-2:], -2), (steps[:2], 3)] if len(steps) > 2 else ():
            if (steps.min() < 4 and np.all(ends == 7)) or (steps.min() < 15 and np.all((ends >= 28) & (ends <= 31))):
                return Calendar(labels, uneven=labels[at])
        # A holiday may move a week's date by a day or two.
        if not np.any(steps % 7) or (
            weeks.min() == 1
            and np.ptp(steps)
            and np.all(np.abs(steps - 7 * weeks) <= 2)
            and np.mean(steps % 7 == 0) > 0.3
        ):
            return grid(weeks, "week", lambda n: start + timedelta(weeks=n))
        if np.ptp(steps) and steps.min() >= 5:
            halves = steps.min() >= 13 and steps.max() <= 17
            return (
                Calendar(labels, "half month")
                if halves
                else Calendar(labels, uneven=labels[1 + np.argmax(steps != steps[0])])
            )
        for closed in _WEEKENDS[: None if len(labels) > 5 else 1] if weekends and np.ptp(steps) else ():
            week = [day not in closed for day in range(7)]
            if all(week[dates[label].weekday()] for label in labels):
                each = np.array([dates[label].date() for label in labels], "datetime64[D]")
                if np.any(((counts := np.busday_count(each[:-1], each[1:], week)) == 1) & (steps > 1)):
                    return grid(counts, "working day", partial(_working_day, start, week))
        return grid(steps, "day", lambda n: start + timedelta(n))

    return replace(fit(), dates=dates)


def _working_day(start: date, week: list[bool], n: int) -> Any:
    return np.busday_offset(start, n, weekmask=week).item()
