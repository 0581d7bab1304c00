"""The plain-text layouts of public benchmark instances."""

from itertools import islice
from typing import Any

from owmr.core import fields
from owmr.core.errors import InputError

UNLIMITED = 1e10


class Lines:
    """The lines of a text that are not blank, read one at a time as numbers."""

    def __init__(self, text: str) -> None:
        self._lines = ((at, line.split()) for at, line in enumerate(text.splitlines(), 1) if line.strip())
        self.place = "line 0"

    def words(self, what: str, count: int) -> list[str]:
        at, words = next(self._lines, (None, []))
        if at is None:
            raise InputError(f"the file ends after {self.place.split(' (')[0]}, before {what}")
        self.place = f"line {at} ({what})"
        if len(words) != count:
            raise InputError(f"{self.place}: expected {count} entries, found {len(words)}")
        return words

    def number(self, word: str, at: int, *, signed: bool = False) -> float:
        place = f"{self.place}, entry {at}"
        try:
            value = float(word)
        except ValueError:
            raise InputError(f"{place}: expected a number, found {word!r}") from None
        return fields.number(value, place, signed=signed)

    def numbers(self, what: str, count: int) -> list[float]:
        return [self.number(word, at) for at, word in enumerate(self.words(what, count), 1)]

    def labelled(self, what: str, layout: str) -> list[float]:
        """The numbers of a line such as ``# x y : h #``: x and y may be negative, and other words must be there."""
        expected, found = layout.split(), []
        for at, (word, kind) in enumerate(zip(self.words(what, len(expected)), expected, strict=True), 1):
            if kind in ("#", "x", "y"):
                found.append(self.number(word, at, signed=kind != "#"))
            elif word != kind:
                raise InputError(f"{self.place}, entry {at}: expected {kind!r}, found {word!r}")
        return found

    def count(self, value: float, least: int = 1) -> int:
        return fields.whole_number(value, self.place, least=least)

    def expect(self, what: str, wanted: float, found: float) -> None:
        if found != wanted:
            raise InputError(f"{self.place}: expected {what} {wanted:g}, found {found:g}")

    def finish(self) -> None:
        for at, _ in self._lines:
            raise InputError(f"line {at}: the file goes on after the last retailer that it counts")


def read_benchmark(text: str) -> dict[str, Any]:
    """Tells the three layouts apart by their first two lines."""
    first, second, *_ = [*islice(filter(None, map(str.split, text.splitlines())), 2), []]
    if first[0] == "Type":
        return _production_routing(text)
    return _inventory_routing(text) if len(second) > 3 else _lot_sizing(text)


def _inventory_routing(text: str) -> dict[str, Any]:
    """The layout of Archetti, Bertazzi, Laporte and Speranza (2007), which numbers the supplier 1."""
    lines = Lines(text)
    nodes, periods, capacity = lines.numbers("facilities, periods and the vehicle's capacity", 3)
    nodes, periods = lines.count(nodes, least=2), lines.count(periods)
    fields.limit_cells(nodes - 1, periods)
    first, *values = lines.labelled("the supplier", "# x y # # #")
    warehouse = dict(zip(("x", "y", "initial_stock", "supply", "holding_cost"), values, strict=True))
    retailers = []
    for retailer in range(1, nodes):
        number, x, y, stock, level, least, demand, rate = lines.labelled(f"retailer {retailer}", "# x y # # # # #")
        lines.expect("facility", first + retailer, number)
        lines.expect("a minimum level of", 0, least)
        retailers.append(
            {
                "x": x,
                "y": y,
                "initial_stock": stock,
                "max_level": level,
                "demand": [demand] * periods,
                "holding_cost": rate,
            }
        )
    lines.finish()
    return {
        "problem": "inventory-routing",
        "vehicle_capacity": capacity,
        "warehouse": warehouse,
        "retailers": retailers,
    }


def _production_routing(text: str) -> dict[str, Any]:
    """The instances of Archetti, Bertazzi, Paletta and Speranza (2011). Their k is no fleet size, and is not used."""
    lines = Lines(text)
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
    return {
        "problem": "production-routing",
        "vehicle_capacity": capacity,
        "warehouse": plant,
        "retailers": facilities[1:],
    }


def _lot_sizing(text: str) -> dict[str, Any]:
    """The sizes; then for each facility its number and holding cost, its fixed costs and, for a retailer, demand."""
    lines = Lines(text)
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
    return {"problem": "lot-sizing", "warehouse": facilities[0], "retailers": facilities[1:]}
