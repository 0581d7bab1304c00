"""From the joined facts to each facility's data as in JSON."""

from collections import defaultdict
from typing import Any

import numpy as np

from owmr.core import Floats, fields
from owmr.core.instance import default_name
from owmr.errors import InputError, Question
from owmr.files.sheets import words
from owmr.files.sheets.facts import ANY
from owmr.files.sheets.join import Joined, Point
from owmr.files.sheets.network import network_of
from owmr.files.sheets.periods import Periods
from owmr.files.sheets.table import Names

# What holds for an item everywhere takes some time and memory at each facility.
MOST_PAIRS = 5_000_000
_ZERO = "write 0 if there is no demand, or give --missing zero"


def default_names(facility: int, retailers: int) -> tuple[str, ...]:
    """What a sheet may call this facility if it has no name. The facilities after the retailers are depots."""
    depot = facility - retailers
    return (f"depot {depot}", str(depot)) if depot > 0 else (default_name(facility),)


class Facilities:
    """The warehouse, the retailers and the depots, in that order.

    Attributes:
        cells, data: each one's name cell, and its data as in JSON.
        names, retailers, periods: these find a facility, a retailer or a period that a further sheet names.
    """

    def __init__(self, joined: Joined) -> None:
        self.joined = joined
        self.target = joined.target
        self.labels = joined.calendar.labels
        self.periods = Periods(self.labels)
        self.numbers, self.cells, self._depots = network_of(joined)
        names = [words.read_name(cell.value) if cell else "warehouse" for cell in self.cells]
        self.names = Names("facility", names)
        self.retailers = Names("retailer", names[1:])
        self.has_items = self._has_items()
        self._items_at: dict[int | None, list[int]] = defaultdict(list)
        for f, k in joined.values:
            self._items_at[f] += [k] * (k != ANY)
        self._complete_demand()
        self._ask_about_backorders()
        # What holds for an item everywhere. The warehouse may have fields that no other facility has.
        self._everywhere = [{k: self._fields((ANY, k), at) for k in self._items_at[ANY]} for at in (0, 1)]
        self._of_items = {key for own in self._everywhere[0].values() for key in own}
        if (pairs := len(self.cells) * len(self._items_at[ANY])) > MOST_PAIRS:
            raise InputError(
                f"a table of items speaks of {pairs:,} pairs of a facility and an item, above the limit of "
                f"{MOST_PAIRS:,}; give its fields in the rows of the pairs that are sold"
            )
        self.data = [self._data(at) for at in range(len(self.cells))]

    def group(self, facility: int) -> str:
        return "depots" if facility > len(self._depots) else "retailers" if facility else "warehouse"

    def as_data(self, top: dict[str, Any]) -> dict[str, Any]:
        items = self.joined.items
        named = any(words.shown(cell.value) != f"item {k}" for k, cell in enumerate(items.cells, 1))
        data = ({"item_names": items.names} if self.has_items and named else {}) | top
        data |= {"warehouse": self.data[0], "retailers": self.data[1 : len(self._depots) + 1]}
        return data | ({"depots": depots} if (depots := self.data[len(self._depots) + 1 :]) else {})

    def gives(self, facility: int, key: str) -> bool:
        """Whether the facility or one of its items has the field."""
        items = self.data[facility].get("items", [])
        return key in self.data[facility] or any(
            key in each for each in (items.values() if facility and items else items)
        )

    def _has_items(self) -> bool:
        """One item adds no axis, unless the problem's name asks for one or owmr wrote the table."""
        items = self.joined.items
        if self.target.is_tree or len(items.names) < 2:
            is_asked = self.target.has_items or (self.joined.reading.ours and self.joined.reading.item is None)
            return len(items.names) > 1 or bool(items.names and is_asked and self.target.is_tree)
        cell = items.cells[1]
        raise Question(
            f"{cell.table.heading(cell.column).place}: there are {len(items.names):,} products here, such as "
            f"{words.some(items.names, 2)}, and {self.target.kind.problem} plans one. Pick it with --item NAME, or "
            f"pool them with {cell.table.option('ignore', cell.column)}",
            items.names,
            item=items.names[0],
        )

    def _complete_demand(self) -> None:
        """Each retailer needs a demand for each item and period. With ``--missing zero``, what is absent is zero."""
        joined = self.joined
        is_period = ~np.isin(self.labels, joined.calendar.skipped)
        absent = 0
        for at, f in enumerate(self.numbers[1 : len(self._depots) + 1], 1):
            assert f is not None
            selling = [k for k in (ANY, *self._items_at[f]) if "demand" in joined.values.get((f, k), ())]
            if self.has_items and ANY in selling and not joined.reading.ours:
                raise joined.origin("demand", (f, ANY)).error("this row has demand, but no item")
            for k in selling:
                demand = joined.values[f, k]["demand"]
                if (empty := np.isnan(demand) & is_period).any() and not joined.reading.zero_if_missing:
                    raise self._ask_for_demand((f, k), int(empty.argmax()))
                absent += empty.sum()
                joined.values[f, k]["demand"] = np.where(np.isnan(demand), 0.0, demand)[()]
            if not (selling or self.has_items):
                joined.values[f, ANY]["demand"] = 0.0 if self.target.is_steady else np.zeros(len(self.labels))
            unsold = max(len(joined.items.names) * self.has_items, 1) - len(selling) if ANY not in selling else 0
            if unsold and not joined.reading.zero_if_missing:
                name = next(name for k, name in enumerate(joined.items.names) if k not in selling)
                cause = (
                    f"{self.names.names[at]} has no row for the item {name!r}; if it sells none, give --missing zero"
                )
                cell = joined.origin("demand", (f, selling[0]))
                raise Question(f"{cell.table.place(cell.row)}: {cause}", missing="zero")
            absent += unsold * is_period.sum()
        if absent:
            joined.reading.say("Zero demand", f"in {absent:,} absent rows or empty cells")

    def _ask_for_demand(self, point: Point, t: int) -> Question:
        facts = self.joined.facts["demand"]
        for fact in facts[(facts["facility"] == point[0]) & (facts["item"] == point[1]) & (facts["period"] == t)]:
            return Question(f"{self.joined.cell(fact).place}: the cell is empty; {_ZERO}", missing="zero")
        cause = f"{self.joined.describe(point)} has no row for period {self.labels[t]!r}"
        return Question(f"{self.joined.origin('demand', point).place}: {cause}; {_ZERO}", missing="zero")

    def _holding_for(self, key: str, point: Point, at: int) -> Any:
        """The value that holds for the point at the facility ``at``: the user's, or else that of the narrowest key."""
        wider = [point, (point[0], ANY), (ANY, point[1]), *[(point[0], 0), (ANY, 0)] * (not self.has_items)]
        found = [
            self.target.value_set(self.group(at), key),
            *(self.joined.values.get(each, {}).get(key) for each in wider),
        ]
        return next((value for value in found if value is not None), None)

    def _ask_about_backorders(self) -> None:
        """Negative stock needs a shortage cost."""
        joined = self.joined
        stores = set(self.numbers[1 : len(self._depots) + 1]) if self.target.is_tree else ()
        owing = [
            point for point, own in joined.values.items() if point[0] in stores and own.get("initial_stock", 0) < 0
        ]
        if owing := [point for point in owing if self._holding_for("shortage_cost", point, 1) is None]:
            names = ", ".join(map(joined.describe, owing))
            raise Question(
                f"{joined.origin('initial_stock', owing[0]).place}: the stock of {names} is negative. That is a "
                "backorder, which needs a shortage_cost. Give a column for it, or your own figure as in: "
                "--set retailers.shortage_cost=1",
                (),
                **{"retailers.shortage_cost": 1},
            )

    def _data(self, at: int) -> dict[str, Any]:
        """The narrower key wins: a facility's item beats both the facility and the item alone."""
        f = self.numbers[at]
        cell = self.cells[at]
        is_named = cell and words.shown(cell.value) not in default_names(at, len(self._depots))
        data: dict[str, Any] = {"name": self.names.names[at]} if is_named else {}
        if self.group(at) == "retailers" and self._depots[at - 1]:
            data["depot"] = self._depots[at - 1]
        everywhere = self._everywhere[at > 0]
        items = dict(everywhere)
        if f is not None:
            own = self._fields((f, ANY), at)
            narrow = {k: self._fields((f, k), at) for k in self._items_at[f]}
            for key in (own.keys() & self._of_items) - self.target.shared:
                for k in (k for k in everywhere if key in everywhere[k] and key not in narrow.get(k, ())):
                    if not np.all(np.isclose(own[key], everywhere[k][key], 0, 0, equal_nan=True)):
                        cells = (self.joined.origin(key, point) for point in [(ANY, k), (f, ANY)])
                        raise self.joined.conflict(key, (f, k), *cells)
            items |= {k: everywhere.get(k, {}) | narrow[k] for k in narrow}
            data |= own
        names = self.joined.items.names
        if self.has_items:
            listed = [items.get(k, {}) for k in range(len(names))] if at == 0 else {names[k]: items[k] for k in items}
            return data | {"items": listed}
        # The one item pays the facility's fixed cost as well as its own, and keeps to both limits.
        for key, value in items.get(0, {}).items():
            together = np.add if key == "fixed_cost" else np.minimum
            data[key] = together(data[key], value) if key in data and key in self.target.shared else value
        return data

    def _fields(self, point: Point, at: int) -> dict[str, Any]:
        """The point's own values, as those of the facility ``at``."""
        joined = self.joined
        found = {}
        for key, value in joined.values.get(point, {}).items():
            field = self.target.fields.get(key)
            if field is None or not field.is_at(at) or (key == "demand" and self.group(at) == "depots"):
                # A zero says nothing, unless it closes a period or makes shortages free.
                is_said = key in ("firm", "shortage_cost") or np.any(np.nan_to_num(value))
                if is_said and (field is None or point[0] != ANY):
                    problem = self.target.kind.problem
                    owner = "a retailer" if at else "the warehouse"
                    is_rule = field is None and self.target.known.columns[key].rare
                    cause = f"{problem} does not model {key}" if is_rule else f"in {problem}, {owner} has no {key}"
                    raise joined.origin(key, point).error(cause + self.target.known.others_with(key, problem, at))
                continue
            may_owe = key == "initial_stock" and self.target.is_tree and self.group(at) == "retailers"
            if not np.ndim(value) and not field.shape.range.allows(value) and not may_owe:
                field.shape.range.read(value, joined.origin(key, point).place)
            if np.ndim(value) and key != "demand" and np.isnan(value).any():
                value = self._completed(key, point, value)
            if key in joined.in_packs and np.any(np.nan_to_num(value)):
                if (pack := self._holding_for("pack_size", point, at)) is None:
                    raise joined.origin(key, point).error(
                        f"this counts packs, but {joined.describe(point)} has no pack_size"
                    )
                value = value * fields.number(pack, "pack_size", positive=True)
            found[key] = value
        return found

    def _completed(self, key: str, point: Point, series: Floats) -> Floats:
        """A wider key gives the periods that the point's own series lacks. Only firm orders may leave some open."""
        joined = self.joined
        if key == "firm" and joined.reading.ours:
            return series
        for wider in [(ANY, point[1]), (point[0], ANY)][: 1 if key in self.target.shared else 2]:
            series = np.where(np.isnan(series), joined.values.get(wider, {}).get(key, np.nan), series)
        for t in np.flatnonzero(np.isnan(series) & (key != "firm")):
            cause = f"the {key} of {joined.describe(point)} is missing for period {self.labels[t]!r}"
            raise joined.origin(key, point).error(cause)
        return series
