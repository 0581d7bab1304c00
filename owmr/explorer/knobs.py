"""The costs and capacities that the explorer's sliders scale.

A *knob* is what one slider multiplies by its factor, such as "retailer fixed cost". ``Field.slider`` names
each field's knob.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from owmr.core import At, Floats, Instance, editing
from owmr.core.names import groups_of, part_of

# The arguments of one call of ``Instance.edit``, by name.
Edit = dict[str, Any]


def _fields_of(instance: Instance) -> dict[str, list[Edit]]:
    """For each knob, the fields that it multiplies, each with its facilities."""
    found: dict[str, list[Edit]] = defaultdict(list)
    for target in (each for each in editing.targets_of(instance).values() if each.applies_to(instance)):
        field = target.field
        knob = field.parts[target.part] if target.part else field.slider
        if "{}" not in knob:
            found[knob].append({"field": target.name})
            continue
        for group, members in groups_of(instance).items():
            if field.at is At.FACILITIES or (group != "depots" and field.is_at(members[0])):
                # A facility's own name goes before that of a level.
                names = [instance.names[f] for f in members]
                facility = names if group in instance.names and names != [group] else group
                found[knob.format(group.removesuffix("s"))].append({"field": target.name, "facility": facility})
    return {knob: each for knob, each in found.items() if knob}


class Knobs:
    """The knobs of one instance.

    Attributes:
        values: The numbers that each knob multiplies, but for the zeros. A knob that has none is left out.
    """

    def __init__(self, instance: Instance) -> None:
        data = instance.to_dict()
        numbers: list[float] = []

        def noted(value: Any) -> Any:
            numbers.extend(_numbers_in(value))
            return value

        self._fields: dict[str, list[Edit]] = defaultdict(list)
        self.values: dict[str, Floats] = {}
        for knob, fields in _fields_of(instance).items():
            numbers.clear()
            for field in fields:
                before = len(numbers)
                target = editing.target_named(instance, field["field"])
                editing.apply(instance, data, target, noted, part_of(instance, field.get("facility")))
                if len(numbers) > before:
                    self._fields[knob].append(field)
            if numbers:
                self.values[knob] = np.array(numbers)

    def edits(self, factors: Mapping[str, float]) -> list[Edit]:
        """The edits that multiply each knob's fields by its factor."""
        moved = ((knob, factor) for knob, factor in factors.items() if factor != 1)
        return [field | {"times": factor} for knob, factor in moved for field in self._fields[knob]]


def _numbers_in(value: Any) -> Iterable[float]:
    """The distinct numbers in a value of the JSON layout, but for zero."""
    if isinstance(value, list) and value and isinstance(value[0], list):
        return {number for each in value for number in _numbers_in(each)}
    return set(value if isinstance(value, list) else [value]) - {None, 0}
