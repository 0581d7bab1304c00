"""The costs and capacities that the explorer can scale."""

from collections.abc import Iterator, Mapping
from typing import Any

from owmr.api import from_dict
from owmr.core.instance import Instance
from owmr.core.routes import Routing

# Each knob's fields, as paths through the JSON layout. A path goes through every entry of a list.
KNOBS = {
    "warehouse fixed cost": ["warehouse.fixed_cost", "warehouse.tariff.fixed_cost"],
    "retailer fixed cost": ["retailers.fixed_cost", "retailers.tariff.fixed_cost"],
    "warehouse holding cost": ["warehouse.holding_cost"],
    "retailer holding cost": ["retailers.holding_cost"],
    "unit cost": ["warehouse.unit_cost", "retailers.unit_cost"],
    "freight rates": ["warehouse.tariff.rates", "retailers.tariff.rates"],
    "discount breaks": ["warehouse.tariff.breaks", "retailers.tariff.breaks"],
    "trip cost": ["vehicles.trip_cost"],
    "distances": ["distances"],
    "demand": ["retailers.demand"],
    "supply": ["warehouse.supply"],
    "vehicle capacity": ["truck_capacity", "vehicle_capacity", "vehicles.capacity"],
    "production capacity": ["warehouse.production_capacity"],
    "retailer storage": ["retailers.max_level", "retailers.max_stock"],
    "period length": ["period_length", "base_period"],
}


def knobs_of(instance: Instance) -> list[str]:
    """Those that would change something."""
    data = _data(instance)
    return [knob for knob, paths in KNOBS.items() if any(any(_numbers(data, path.split("."))) for path in paths)]


def scaled(instance: Instance, factors: Mapping[str, float]) -> Instance:
    data = instance.to_dict() if factors.get("distances", 1) == 1 else _data(instance)
    for knob, factor in factors.items():
        for path in KNOBS[knob]:
            data = _times(data, path.split("."), factor)
    return from_dict(data)


def _data(instance: Instance) -> dict[str, Any]:
    return instance.to_dict() | ({"distances": instance.distances.tolist()} if isinstance(instance, Routing) else {})


def _numbers(data: Any, path: list[str]) -> Iterator[float]:
    if isinstance(data, list):
        yield from (number for entry in data for number in _numbers(entry, path))
    elif not path:
        yield data
    elif path[0] in data:
        yield from _numbers(data[path[0]], path[1:])


def _times(data: Any, path: list[str], factor: float) -> Any:
    if isinstance(data, list):
        return [_times(entry, path, factor) for entry in data]
    if not path:
        return data if factor == 1 else float(f"{data * factor:.12g}")
    return data | {path[0]: _times(data[path[0]], path[1:], factor)} if path[0] in data else data
