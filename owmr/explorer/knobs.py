"""The costs and capacities that the explorer's sliders scale.

A *knob* is what one slider multiplies by its factor, such as "retailer fixed cost". ``Field.slider`` names
each field's knob.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from owmr.core import At, Floats, Instance, editing
from owmr.core.names import groups_of, part_of

# A field's name, and the facilities at which to edit it, as ``Instance.edit`` takes them.
Edit = tuple[str, Any]


def edits_of(instance: Instance) -> dict[str, list[Edit]]:
    """The edits that each knob stands for."""
    found: dict[str, list[Edit]] = defaultdict(list)
    for name, target in editing.targets_of(instance).items():
        field = target.field
        knob = field.parts[target.part] if target.part else field.slider
        if name.startswith("item_") and not getattr(instance, "items", 0):
            continue
        if "{}" not in knob:
            found[knob].append((name, None))
            continue
        for group, members in groups_of(instance).items():
            if field.at is At.FACILITIES or (group != "depots" and field.is_at(members[0])):
                # One facility may be called as a whole level is.
                facility = [instance.names[f] for f in members] if group in instance.names[1:] else group
                found[knob.format(group.removesuffix("s"))].append((name, facility))
    return {knob: edits for knob, edits in found.items() if knob}


def values_of(instance: Instance) -> dict[str, Floats]:
    """The numbers that each knob multiplies, but for the zeros. A knob that has none is left out."""
    data = instance.to_dict()
    found = {}
    for knob, edits in edits_of(instance).items():
        numbers: list[float] = []
        noting = editing.for_each_number(lambda number, seen=numbers: seen.append(number) or number)  # type: ignore[misc]
        for name, facility in edits:
            editing.edited(instance, data, editing.target_named(instance, name), noting, part_of(instance, facility))
        if any(numbers):
            found[knob] = np.array([each for each in numbers if each])
    return found


def scaled(instance: Instance, factors: Mapping[str, float]) -> Instance:
    """A new instance, in which each knob's fields are multiplied by its factor."""
    for knob, edits in edits_of(instance).items():
        for name, facility in edits if factors.get(knob, 1) != 1 else ():
            instance = instance.edit(name, times=factors[knob], facility=facility)
    return instance
