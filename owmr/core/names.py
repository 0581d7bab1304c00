"""From the names that a user gives for facilities, items and periods to their numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from numbers import Integral
from typing import Any

from owmr.core import fields
from owmr.errors import InputError

# A message lists so many names in place of one that is unknown.
MOST_SUGGESTED = 5


@dataclass(frozen=True)
class Part:
    """Some of an instance's facilities, items and periods, each counted from 0. None stands for all."""

    facilities: list[int] | None = None
    items: list[int] | None = None
    periods: list[int] | None = None


def groups_of(instance: Any) -> dict[str, range]:
    """The facilities of each level that the instance has."""
    first_depot = instance.retailers + 1
    groups = {
        "warehouse": range(1),
        "depots": range(first_depot, len(instance.names)),
        "retailers": range(1, first_depot),
    }
    return {name: members for name, members in groups.items() if members}


def part_of(instance: Any, facility: Any = None, item: Any = None, period: Any = None) -> Part:
    """Each argument is a name, a list of names, or None for all.

    A facility may also be "warehouse", "depots" or "retailers", unless one has that name. A period may also be a number
    from 1.
    """
    labels = getattr(instance, "labels", [])
    numbers = {t + 1: [t] for t in range(len(labels))}
    return Part(
        _numbers(facility, "facility", instance.names, groups_of(instance)),
        _numbers(item, "item", getattr(instance, "item_names", []), {}),
        _numbers(period, "period", labels, numbers),
    )


def _numbers(given: Any, kind: str, names: Sequence[str], others: Mapping[Any, Sequence[int]]) -> list[int] | None:
    """``others`` are further ways to name some of them."""
    if given is None:
        return None
    if not names:
        raise InputError(f"{kind}: this instance has no {kind}s")
    known: dict[Any, Sequence[int]] = {**others, **{name: [at] for at, name in enumerate(names)}}
    listed = list(given) if fields.is_list(given) or isinstance(given, range) else [given]
    if not listed:
        raise InputError(f"{kind}: the list is empty; for all of them, give None")
    found: list[int] = []
    for each in listed:
        if not isinstance(each, str | date | Integral) or isinstance(each, bool):
            raise InputError(f"{kind}: expected a name or a list of names, found {each!r}")
        # A store may be called 17, and a period 2027-01-04.
        key = each if each in known else str(each).removesuffix(" 00:00:00")
        if key not in known:
            raise nearest(kind, str(key), [name for name in known if isinstance(name, str)])
        found += known[key]
    return list(dict.fromkeys(found))


def nearest(kind: str, name: str, known: Sequence[str]) -> InputError:
    """The error for an unknown name, with the few known ones that are most like it."""
    folded = {each.casefold(): each for each in known}
    close = [folded[each] for each in get_close_matches(name.casefold(), folded, MOST_SUGGESTED, cutoff=0.4)]
    hint = "the nearest are" if close else "there are, among others," if len(known) > MOST_SUGGESTED else "there are"
    return InputError(f"unknown {kind} {name!r}; {hint} {', '.join(map(repr, close or known[:MOST_SUGGESTED]))}")
