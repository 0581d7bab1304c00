"""The layout of the public instances."""

from typing import Any

from owmr.core import fields
from owmr.files.benchmarks import Lines


def read_public(lines: Lines) -> dict[str, Any] | None:
    """The sizes; then for each facility its number and holding cost, its fixed costs and, for a retailer, demand."""
    if lines.first[0] == "Type" or len(lines.second) > 3 or len(lines.first) == 5:
        return None
    sizes = lines.words("retailers, periods and an id", 3)[:2]
    retailers, periods = (
        fields.whole_number(lines.number(word, at), f"{lines.place}, entry {at}", least=1)
        for at, word in enumerate(sizes, 1)
    )
    facilities: list[dict[str, Any]] = []
    for facility in range(retailers + 1):
        name = f"retailer {facility}" if facility else "the warehouse"
        found, holding_cost = lines.numbers(f"the number and holding cost of {name}", 2)
        lines.expect("facility", facility, found)
        facilities.append(
            {"holding_cost": holding_cost, "fixed_cost": lines.numbers(f"the fixed costs of {name}", periods)}
        )
        if facility:
            facilities[-1]["demand"] = lines.numbers(f"the demand of {name}", periods)
    lines.finish()
    return {"warehouse": facilities[0], "retailers": facilities[1:]}
