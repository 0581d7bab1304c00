"""Changing one field of an instance. It works on the JSON layout, so the result is checked as any other data are."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from owmr.core import fields
from owmr.core.names import Part, nearest
from owmr.core.schema import EACH_PERIOD, At, Field
from owmr.errors import InputError

# From a field's old value to its new one, both as in JSON. None stands for a field or an entry that is absent.
Change = Callable[[Any], Any]


@dataclass(frozen=True)
class Target:
    """A field, or one ``part`` of its value, such as the rates of a tariff."""

    field: Field
    part: str | None = None

    @property
    def name(self) -> str:
        return self.field.name + f".{self.part}" * bool(self.part)

    @property
    def has_periods(self) -> bool:
        shape = self.field.shape
        return shape.by_period or shape is EACH_PERIOD or self.field.name == "tariff" or self.part == "trip_cost"

    def applies_to(self, instance: Any) -> bool:
        """A field such as "item_fixed_cost" needs an instance with items."""
        return not self.name.startswith("item_") or bool(instance.items)


def targets_of(instance: Any) -> dict[str, Target]:
    """What can be edited, by name. A part is named after its field, as in "tariff.rates"."""
    found = []
    for field in (each for each in instance._fields if each.name not in ("items", "depots")):
        found += [Target(field), *(Target(field, part) for part in field.parts)]
    return {each.name: each for each in found}


def target_named(instance: Any, name: Any) -> Target:
    """A part may also go by its own name alone, such as "trip_cost"."""
    targets = targets_of(instance)
    targets = {each.part: each for each in targets.values() if each.part} | targets
    if fields.text(name, "field") not in targets:
        raise nearest(f"field of {instance.problem}", name, list(targets))
    return targets[name]


def change_by(target: Target, value: Any, times: Any) -> Change:
    """The change that sets a value, or else multiplies by a factor."""
    if (value is None) == (times is None):
        raise InputError(f"{target.name}: give either a value or times")
    if times is None:
        new = _as_json(value)
        return lambda _: new
    factor = fields.number(times, "times", signed=True)

    @cache
    def product(number: float) -> float:
        # The rounding error is left out: 3 times 0.1 is 0.3.
        return float(f"{number * factor:.12g}")

    def multiplied(old: Any) -> Any:
        if isinstance(old, list):
            return list(map(multiplied, old))
        if isinstance(old, str | bool | dict):
            raise InputError("times: this field is not made of numbers; give a value, or name one of its parts")
        return None if old is None else product(old)

    return multiplied


def apply(instance: Any, data: dict[str, Any], target: Target, change: Change, part: Part) -> None:
    """Makes this change to that part of a field in the instance's JSON ``data``."""
    field = target.field
    if part.periods is not None and not target.has_periods:
        raise InputError(f"period: {target.name} does not vary by period")
    if part.items is not None and (field.at is At.TOP or field.name == "depot"):
        raise InputError(f"item: {target.name} does not belong to an item")
    if field.at is At.TOP:
        _store(data, field, _top_value(instance, data, target, change, part))
        return

    def changed(old: Any) -> Any:
        if field.name == "tariff":
            in_tariff = change if target.part is None else lambda tariff: _in_part(tariff, target.part, change)
            if part.periods is None and target.part:
                return list(map(in_tariff, old)) if isinstance(old, list) else in_tariff(old)
            return _in_periods(instance, target, old, in_tariff, part, one_by_one=target.part is not None)
        return _in_periods(instance, target, _or_default(field, old, instance), change, part)

    facilities = [data["warehouse"], *data["retailers"], *data.get("depots", [])]
    having = [f for f in range(len(facilities)) if _has_field(instance, field, f)]
    chosen = having if part.facilities is None else part.facilities
    for f in set(chosen) - set(having):
        raise InputError(f"facility: in {instance.problem}, {instance.names[f]} has no {field.name}")
    for f in chosen:
        for owner, key, old in _places(instance, facilities[f], field, part):
            _store(owner, field, changed(old), key)


def _has_field(instance: Any, field: Field, facility: int) -> bool:
    """A depot has the fields that both the warehouse and the retailers have."""
    return field.at is At.FACILITIES if facility > instance.retailers else field.is_at(facility)


def _or_default(field: Field, value: Any, instance: Any) -> Any:
    if value is None and field.shape is EACH_PERIOD:
        return [0] * instance.periods
    return 0 if value is None and field.default == 0 else value


def _places(instance: Any, facility: dict[str, Any], field: Field, part: Part) -> Iterator[tuple[Any, str, Any]]:
    """Where the field stands at this facility: the object, the key, and the value that holds there now."""
    name = field.name.removeprefix("item_")
    is_shared = any(each.name == f"item_{name}" for each in instance._fields)
    is_facilitys = name == "depot" or (is_shared and name == field.name and part.items is None)
    if "items" not in facility or is_facilitys:
        yield facility, field.name, facility.get(field.name)
        return
    # In a very large instance a facility lists only some items, by name, and has a value for the others.
    for_others = f"item_{name}" if is_shared else name
    inherited = facility.get(for_others)
    listed = facility["items"]
    if part.items is None:
        entries = list(listed.values() if isinstance(listed, Mapping) else listed)
    elif isinstance(listed, dict):
        entries = [listed.setdefault(instance.item_names[k], {}) for k in part.items]
    else:
        entries = [listed[k] for k in part.items]
    for entry in entries:
        yield entry, name, entry.get(name, inherited)
        if inherited is not None and name not in entry and part.items is not None:
            raise InputError(f"item: the facility gives all its items a {name}, which cannot be taken from one alone")
    if part.items is None and len(listed) < instance.items:
        yield facility, for_others, inherited


def _store(owner: dict[str, Any], field: Field, value: Any, key: str = "") -> None:
    """A value that stands for "no such rule", such as an infinite limit, takes the field away."""
    means_absent = isinstance(value, float) and not np.isfinite(value) and str(value) == str(field.default)
    if value is None or means_absent:
        owner.pop(key or field.name, None)
    else:
        owner[key or field.name] = value


def _in_periods(instance: Any, target: Target, old: Any, change: Change, part: Part, one_by_one: bool = False) -> Any:
    """The value of a field with this change in the part's periods. One new value holds for each of them."""
    if not target.has_periods:
        return change(old)
    periods = range(instance.periods) if part.periods is None else part.periods
    series = list(old) if isinstance(old, list) else [old] * instance.periods
    before = [series[t] for t in periods]
    new = list(map(change, before)) if one_by_one else change(before)
    if not isinstance(new, list):
        new = [new] * len(periods)
    for t, each in zip(periods, fields.entries(new, f"{target.name}, value", "period", len(periods)), strict=True):
        series[t] = each
    if all(each is None or str(each) == str(target.field.default) == "inf" for each in series):
        return None
    if None in series and target.field.name != "firm":
        raise InputError(f"period: there is no {target.name} in the other periods; first give one for all periods")
    return series


def _in_part(value: Mapping[str, Any], part: str | None, change: Change) -> dict[str, Any]:
    """An object with this change to one of its keys. If that is absent and stays so, it is as it was."""
    new = change(value.get(str(part)))
    return dict(value) if new is None else {**value, str(part): new}


def _top_value(instance: Any, data: dict[str, Any], target: Target, change: Change, part: Part) -> Any:
    """The new value of a top-level field. Only the distances and the trips' costs have a part for each facility."""
    field = target.field
    if field.name == "distances":
        old = instance.distances
        new = np.array(change(old.tolist()), object)
        if part.facilities is None:
            return new.tolist()
        is_chosen = np.isin(np.arange(len(old)), part.facilities)
        if new.shape not in ((), old.shape):
            raise InputError(f"distances, value: expected one number or {len(old)} lists of {len(old)} numbers")
        return np.where((is_chosen[:, None] | is_chosen) & ~np.eye(len(old), dtype=bool), new, old).tolist()
    if target.part == "trip_cost":
        if part.facilities is not None and 0 in part.facilities:
            raise InputError("facility: trips go to the retailers, so the warehouse has no trip_cost")
        for vehicle in data[field.name]:
            costs = vehicle["trip_cost"]
            for f in range(1, len(costs) + 1) if part.facilities is None else part.facilities:
                costs[f - 1] = _in_periods(instance, target, costs[f - 1], change, part)
        return data[field.name]
    if part.facilities is not None:
        raise InputError(f"facility: {target.name} belongs to the whole instance")
    if target.part:
        return [_in_part(each, target.part, change) for each in data[field.name]]
    return change(data.get(field.name, None if field.default is fields.REQUIRED else field.default))


def _as_json(value: Any) -> Any:
    """Arrays, tuples and numpy's numbers as lists and plain numbers."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(map(_as_json, value)) if isinstance(value, list | tuple) else value
