"""The layout of the public instances."""

from typing import Any

from owmr.errors import InputError
from owmr.files.benchmarks import Lines

UNLIMITED = 1e10
# The sets of 50 and 100 retailers are for any number of vehicles, and the smaller ones for one.
FLEET_FROM = 50


def read_public(lines: Lines) -> dict[str, Any] | None:
    """The instances of Archetti, Bertazzi, Paletta and Speranza (2011). Their k is no fleet size, and is not used."""
    if lines.first[0] != "Type":
        return None
    lines.expect("type", 1, *lines.labelled("the type; others measure distance differently", "Type #"))
    retailers = lines.count(lines.labelled("the retailers", "n #")[0])
    periods = lines.count(lines.labelled("the periods", "l #")[0])
    unit_cost, fixed_cost, production, capacity, _ = (
        lines.labelled(f"the value {key}", f"{key} #")[0] for key in "ufCQk"
    )
    facilities: list[dict[str, Any]] = []
    for facility in range(retailers + 1):
        number, x, y, rate, limit, stock = lines.labelled(f"facility {facility}", "# x y : h # L # L0 #")
        lines.expect("facility", facility, number)
        if not facility and limit < UNLIMITED:
            raise InputError(f"{lines.place}: a limit on the plant's stock is not part of the problem")
        facilities.append({"x": x, "y": y, "holding_cost": rate, "initial_stock": stock})
        facilities[-1] |= {"max_stock": limit} if limit < UNLIMITED else {}
    lines.labelled("the head of the demands", "d")
    for retailer in range(1, retailers + 1):
        number, *facilities[retailer]["demand"] = lines.numbers(f"the demand of retailer {retailer}", periods + 1)
        lines.expect("retailer", retailer, number)
    lines.finish()
    plant = facilities[0] | {"unit_cost": unit_cost, "fixed_cost": fixed_cost}
    plant |= {"production_capacity": production} if production < UNLIMITED else {}
    vehicles = retailers if retailers >= FLEET_FROM else 1
    return {"vehicle_capacity": capacity, "vehicles": vehicles, "warehouse": plant, "retailers": facilities[1:]}
