"""The costs and capacities that the explorer's sliders scale.

A *knob* is what one slider multiplies by its factor, such as "retailer fixed cost". ``Field.slider`` names
each field's knob.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from owmr.core import At, Floats, Instance, editing
from owmr.core.names import Part, groups_of


def _fields_of(instance: Instance) -> dict[str, list[tuple[editing.Target, Part]]]:
    """The fields that each knob multiplies, each with its facilities."""
    found = defaultdict(list)
    for target in (each for each in editing.targets_of(instance).values() if each.applies_to(instance)):
        field = target.field
        knob = field.parts[target.part] if target.part else field.slider
        if "{}" not in knob:
            found[knob].append((target, Part()))
            continue
        for group, members in groups_of(instance).items():
            if field.at is At.FACILITIES or (group != "depots" and field.is_at(members[0])):
                found[knob.format(group.removesuffix("s"))].append((target, Part(list(members))))
    return {knob: each for knob, each in found.items() if knob}


def values_of(instance: Instance) -> dict[str, Floats]:
    """The numbers that each knob multiplies, but for the zeros. A knob that has none is left out."""
    data = instance.to_dict()
    numbers: list[float] = []

    def noted(number: float) -> float:
        numbers.append(number)
        return number

    found = {}
    for knob, fields in _fields_of(instance).items():
        numbers.clear()
        for target, part in fields:
            editing.apply(instance, data, target, editing.for_each_number(noted), part)
        if any(numbers):
            found[knob] = np.array([each for each in numbers if each])
    return found


def scaled(instance: Instance, factors: Mapping[str, float]) -> Instance:
    """A new instance, in which each knob's fields are multiplied by its factor."""
    edits = [
        (target, editing.multiplying(factors[knob]), part)
        for knob, fields in _fields_of(instance).items()
        if factors.get(knob, 1) != 1
        for target, part in fields
    ]
    return instance._edited(edits) if edits else instance
