"""The lot-sizing instance: a warehouse, perhaps depots, and retailers, with one item or several."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from owmr.core import Check, Floats, Ints, PeriodicInstance, Schedule, Section, Settings, fields
from owmr.core.instance import FORMAT, default_name, read_names
from owmr.core.periodic import Costs
from owmr.errors import InputError
from . import infeasibility, parsing
from .check import check_of, costs_of
from .declarations import BUYERS_RULES, FIELDS, POINT_FIELDS, RULES, SHARED, default_key
from .netting import Netted
from .plan import TreePlan, quantities_of, read_plan
from .points import PointTable, StockPoints
from .surplus import with_outlets
from .tree import Tree

_ABSENT: Any = None


class _Arrays(PeriodicInstance):
    """The arguments from which ``LotSizing`` can be made, beside the JSON layout."""

    cross_dock: bool = False
    given_item_names: tuple[str, ...] | None = None
    depot: Ints = _ABSENT
    lead_time: Ints = _ABSENT
    receipts: Floats = _ABSENT
    safety_stock: Floats = _ABSENT
    max_stock: Floats = _ABSENT
    production_capacity: Floats = _ABSENT
    shortage_cost: Floats = _ABSENT
    pack_size: Floats = _ABSENT
    min_order: Floats = _ABSENT
    firm: Floats = _ABSENT
    item_fixed_cost: Floats = _ABSENT
    item_max_stock: Floats = _ABSENT
    item_production_capacity: Floats = _ABSENT


def _array(name: str) -> Any:
    """An array for users, which is built from the table of stock points when it is first read."""

    def build(instance: "LotSizing") -> Floats | None:
        values = instance._dense(name)
        if values is not None:
            values.setflags(write=False)
        return values

    build.__doc__ = f"The array of `{name}`. The class describes its shape.\n\n:meta private:"
    return cached_property(build)


class LotSizing(_Arrays):
    """Lot sizing with direct shipments, as in Solyalı (2008), chapter 3. Items, depots and rules are optional.

    There are N retailers, D depots and T periods. The F = 1 + N + D facilities are the warehouse, the retailers and
    then the depots. With K items, the shapes below have the axis (K), and otherwise they lack it. An array with that
    axis is built only when it is read, since it can be far larger than the data.

    Attributes:
        demand: What each retailer must meet in each period, shape (N, (K), T).
        fixed_cost: The cost of each order or delivery, whatever its items are, shape (F, T).
        item_fixed_cost: The further cost of each item in it, shape (F, K, T). None without items.
        unit_cost: The cost of each unit received, shape (F, (K), T).
        holding_cost: The cost of each unit of closing stock, shape (F, (K), T).
        initial_stock: The stock before the first period, shape (F, (K)).
        lead_time: The periods between sending goods to a facility and their arrival, shape (F, (K)).
        receipts: Scheduled receipts, which arrive whatever the plan is, shape (F, (K), T).
        safety_stock: The least closing stock, shape (F, (K), T).
        max_stock: The most closing stock of all items together, shape (F, T). It is infinite where there is no limit.
        item_max_stock: The same for each item, shape (F, K, T). None without items.
        production_capacity: The warehouse's largest order of all items together, shape (T,). It may be infinite.
        item_production_capacity: The same for each item, shape (K, T). None without items.
        shortage_cost: The cost of each unit below the safety stock, shape (F, (K), T). It is infinite where the safety
            stock is a hard limit.
        pack_size: What each quantity received is a multiple of, shape (F, (K)). It is NaN where there are no packs.
        min_order: The least quantity received, other than zero, shape (F, (K)).
        firm: The quantities that must be received exactly, shape (F, (K), T). It is NaN where the plan is free.
        depot: The depot that serves each retailer, numbered from 1, or 0 for the warehouse itself, shape (N,).
        cross_dock: Whether the warehouse holds no stock. That is the joint replenishment problem.
        given_item_names: The items' names in the data, or None.
    """

    problem: ClassVar[str] = "lot-sizing"
    _fields = FIELDS
    _groups = ("retailers", "depots")
    # These two are set for each instance: all its data by stock point, and whether they have an axis for the items.
    _table: ClassVar[PointTable]
    _has_items: ClassVar[bool]

    demand = _array("demand")
    fixed_cost = _array("fixed_cost")
    unit_cost = _array("unit_cost")
    holding_cost = _array("holding_cost")
    initial_stock = _array("initial_stock")
    lead_time = _array("lead_time")
    receipts = _array("receipts")
    safety_stock = _array("safety_stock")
    max_stock = _array("max_stock")
    production_capacity = _array("production_capacity")
    shortage_cost = _array("shortage_cost")
    pack_size = _array("pack_size")
    min_order = _array("min_order")
    firm = _array("firm")
    item_fixed_cost = _array("item_fixed_cost")
    item_max_stock = _array("item_max_stock")
    item_production_capacity = _array("item_production_capacity")

    @property
    def retailers(self) -> int:
        """N, the number of retailers."""
        return len(self.depot)

    @property
    def depots(self) -> int:
        """D, the number of depots."""
        return len(self.given_names) - 1 - self.retailers

    @property
    def items(self) -> int:
        """K, the number of items. It is 0 if the data have no items, and so plan one product."""
        return self._table.items * self._has_items

    @property
    def periods(self) -> int:
        """T, the number of periods."""
        return self._table.rows.demand.shape[1]

    @property
    def names(self) -> list[str]:
        """The names of the F facilities: the warehouse, the retailers and then the depots."""
        usual = [*map(default_name, range(self.retailers + 1)), *(f"depot {d + 1}" for d in range(self.depots))]
        return [given or name for given, name in zip(self.given_names, usual, strict=True)]

    @property
    def item_names(self) -> list[str]:
        """The names of the K items: those in the data, or else "item 1", "item 2" and so on."""
        return list(self.given_item_names or _numbered_items(self.items))

    def item(self, k: int, *, alone: bool = False) -> "LotSizing":
        """Takes one item out of an instance that has items. Limits on all the items together are left behind.

        Args:
            k: The item, counted from 0.
            alone: Whether the item pays the joint fixed costs as well as its own, as if it were the only one.

        Returns:
            A lot-sizing instance without items.

        Raises:
            IndexError: There is no such item.

        Examples:
            >>> import owmr
            >>> item = owmr.example("multi-item").item(0, alone=True)
            >>> item.problem, item.demand.shape
            ('lot-sizing', (3, 8))
        """
        table = self._table
        k = range(self.items)[k]
        rows = table.rows.columns(table.rows_for(np.arange(table.facilities) * table.items + k))
        rows["fixed_cost"] = rows["fixed_cost"] + alone * table.joint_cost
        about = {key: getattr(self, key) for key in ("given_names", "period_labels", "cross_dock", "depot")}
        return LotSizing._of(parsing.table_without_items(StockPoints(**rows)), name=self.item_names[k], **about)

    def to_dict(self) -> dict[str, Any]:
        """Gives the instance in the layout of the JSON files.

        Each facility lists all the items. Only where that would pass the limit on size does it give some by name.

        Returns:
            New dicts and lists, from which ``owmr.from_dict`` makes an equal instance. Most fields that are at their
            defaults are left out.

        Examples:
            >>> import owmr
            >>> data = owmr.example("lot-sizing").to_dict()
            >>> data["warehouse"]["fixed_cost"] = 500
            >>> float(owmr.from_dict(data).fixed_cost[0, 0])
            500.0
        """
        facilities = [self._facility_data(f) for f in range(len(self.given_names))]
        data = self._settings() | {"warehouse": facilities[0], "retailers": facilities[1 : self.retailers + 1]}
        return data | ({"depots": facilities[self.retailers + 1 :]} if self._has_depots else {})

    # Making an instance

    @classmethod
    def _of(cls, table: PointTable, *, has_items: bool = False, **attributes: Any) -> Self:
        """An instance with this table. The other ``attributes`` are all those that are not by stock point."""
        instance = object.__new__(cls)
        vars(instance).update(attributes, _table=table, _has_items=has_items)
        PeriodicInstance.__post_init__(instance)
        return instance

    def _with_table(self, table: PointTable, **changes: Any) -> Self:
        """The same network with other data. ``changes`` replace attributes that are not by stock point."""
        keys = ("name", "given_names", "given_item_names", "period_labels", "cross_dock", "depot")
        return self._of(table, has_items=self._has_items, **{key: getattr(self, key) for key in keys} | changes)

    def __post_init__(self) -> None:
        """Moves the arrays that were given into the table."""
        arrays = {name: vars(self).pop(name) for name in _ARRAY_NAMES}
        has_items = arrays["demand"].ndim == 3
        depot = np.zeros(len(arrays["demand"]), int) if self.depot is None else self.depot
        vars(self).update(_table=parsing.table_from_arrays(arrays), _has_items=has_items, depot=depot)
        super().__post_init__()

    @classmethod
    def _parse(cls, top: Section) -> Self:
        facilities = cls._sections(top)
        retailers = len(facilities) - 1
        depots = top.get("depots", fields.entries, "depot", default=[])
        facilities += [Section(data, f"depot {d}") for d, data in enumerate(depots, 1)]
        given_names = tuple(read_names(facilities))
        cls._allow_fields(facilities[: retailers + 1])
        depot_names = [name or f"depot {d}" for d, name in enumerate(given_names[retailers + 1 :], 1)]
        depot = parsing.read_depots(facilities[1 : retailers + 1], facilities[retailers + 1 :], depot_names)

        items = parsing.count_items(top, facilities)
        item_names = top.get("item_names", fields.labels, items, "item", default=None)
        if items:
            names = item_names or _numbered_items(items)
            table = parsing.read_with_items(facilities, retailers, names, named=bool(item_names))
        else:
            table = parsing.read_without_items(facilities, retailers)
        instance = cls._of(
            table,
            has_items=bool(items),
            name=top.get("name", fields.text, default=None),
            given_names=given_names,
            given_item_names=item_names or None,
            period_labels=top.get("period_labels", fields.labels, table.rows.demand.shape[1], default=None),
            cross_dock=top.get("cross_dock", fields.flag, default=False),
            depot=depot,
        )
        instance._validate(facilities)
        return instance

    def _validate(self, facilities: list[Section]) -> None:
        if np.any(self._table.rows.initial_stock < 0):
            tree = self._tree
            places = [
                f"{facilities[tree.facility[p]].place}{f', {self._item_name(tree.item[p])}' * self._has_items}, "
                f"initial_stock: {tree.initial_stock[p]:.10g} is negative"
                for p in np.flatnonzero((tree.initial_stock < 0) & ~tree.may_backorder)
            ]
            if places:
                raise InputError(f"{'; '.join(places)}. Only a retailer with a shortage_cost may start with backorders")
        for name in ("initial_stock", "safety_stock") if self.cross_dock else ():
            if np.any(getattr(self._tree, name)[self._tree.warehouse] > 0):
                raise InputError(f"{facilities[0].place}, {name}: a cross-dock holds no stock")

    @classmethod
    def _with_field(cls, facility: Section, name: str, value: Any) -> dict[str, Any]:
        """With items, ``items.FIELD`` replaces every item's value, and so does a field that they cannot share."""
        key = name.removeprefix("items.").removeprefix("item_")
        if "items" not in facility.data or name in SHARED or all(key != field.name for field in POINT_FIELDS):
            return super()._with_field(facility, name, value)

        def without(entry: Any) -> dict[str, Any]:
            if isinstance(entry, dict) and key not in entry:
                return entry
            return {other: each for other, each in Section(entry, facility.place).data.items() if other != key}

        if isinstance(listed := facility.data["items"], Mapping):
            items: Any = {item: without(entry) for item, entry in listed.items()}
        else:
            items = [without(entry) for entry in facility.get("items", fields.entries, "item")]
        return {**facility.data, "items": items, default_key(key): value}

    # Views of the table

    @cached_property
    def _tree(self) -> Tree:
        """The stock points that are *used*: the warehouse's, those with demand or stock, and those that supply them.

        Without items that is every facility.
        """
        table = self._table
        keys = np.append(np.arange(table.items), table.stocked) if self._has_items else np.arange(table.facilities)
        return self._tree_of(keys)

    def _tree_of(self, keys: Ints) -> Tree:
        return Tree.of(self._table, keys, self.depot, cross_dock=self.cross_dock)

    @cached_property
    def _netted(self) -> Netted:
        return Netted.of(self._tree)

    @cached_property
    def _netted_exactly(self) -> Netted:
        """With all the points that a best plan may need."""
        return self._netted_with_outlets(every=True)

    def _netted_with_outlets(self, *, every: bool) -> Netted:
        """With the unused points at which surplus may end: ``every`` one, or the cheapest for each supplier."""
        tree = with_outlets(self._table, self._netted, self._tree_of, every=every) if self._has_items else self._tree
        return self._netted if tree is self._tree else Netted.of(tree)

    @cached_property
    def _rules(self) -> list[str]:
        """The names of the rules that some stock point or facility has."""
        table = self._table
        shared = {"max_stock": table.shared_max_stock, "production_capacity": table.shared_capacity}
        return [
            rule.name
            for rule in RULES
            if rule.is_given_in(getattr(table.rows, rule.name)) or np.any(shared.get(rule.name, np.inf) < np.inf)
        ]

    @cached_property
    def _buyers_rules(self) -> list[str]:
        """Those of the ``_rules`` that are a buyer's: shortages, packs, minimum orders and firm orders."""
        return [rule.name for rule in BUYERS_RULES if rule.name in self._rules]

    @property
    def _has_depots(self) -> bool:
        """Whether its data and its plans have a place for depots, if only an empty one."""
        return self.depots > 0

    @property
    def _is_large(self) -> bool:
        """Whether arrays over every retailer and item would pass the limit on size."""
        return self.retailers * self._table.items * self.periods > fields.MOST_CELLS

    def _dense(self, name: str) -> Floats | None:
        table = self._table
        key = name.removeprefix("item_")
        if self._has_items and name in SHARED:
            return (table.joint_cost, table.shared_max_stock, table.shared_capacity)[SHARED.index(name)]
        if not self._has_items and key != name:
            return None
        values = table.dense(key) if self._has_items else getattr(table.rows, key)
        return {"demand": values[1 : self.retailers + 1], "production_capacity": values[0]}.get(key, values)

    def _demands(self) -> Floats:
        return self._table.rows.demand

    def _extent(self) -> str:
        depots = [("depot", self.depots)] * self._has_depots
        sizes = [*depots, ("retailer", self.retailers), *[("item", self.items)] * self._has_items]
        return ", ".join(f"{count} {kind}{'s' * (count != 1)}" for kind, count in [*sizes, ("period", self.periods)])

    def _settings(self) -> dict[str, Any]:
        """The top level of the JSON layout, without the facilities."""
        data = {"format": FORMAT, "problem": self.problem} | ({"name": self.name} if self.name else {})
        for field in FIELDS[:3]:
            data |= field.written(self)
        return data

    def _facility_data(self, f: int) -> dict[str, Any]:
        table = self._table
        data: dict[str, Any] = {"name": name} if (name := self.given_names[f]) else {}
        keys = parsing.keys_at(POINT_FIELDS, f, self.retailers)
        if 0 < f <= self.retailers and self.depot[f - 1]:
            data["depot"] = int(self.depot[f - 1])
        if not self._has_items:
            return data | parsing.written(table.rows, f, keys)
        data |= parsing.shared_fields(table, f)
        # The warehouse's list tells how many items there are, which the names may not.
        if f == 0 or not self._is_large:
            rows = table.rows_for(table.keys_at(np.array([f])))
            return data | {"items": [parsing.written(table.rows, row, keys) for row in rows]}
        defaults, listed = parsing.described(table, f, self.retailers)
        return data | defaults | {"items": {self._item_name(k): entry for k, entry in listed.items()}}

    def _item_name(self, k: int) -> str:
        return self.given_item_names[k] if self.given_item_names else f"item {k + 1}"

    # Plans

    def _plan(self, tree: Tree, received: Floats) -> TreePlan:
        """The plan in which the tree's points receive these quantities [p, t]. The tree must have every used point."""
        return TreePlan._of(self, tree, received)

    def _read_plan(self, data: Section) -> TreePlan:
        return read_plan(self, data)

    def _check(self, plan: Schedule) -> Check:
        return check_of(self, *quantities_of(plan))

    def _costs(self, plan: Schedule, stock: Floats) -> Costs:
        return costs_of(self, *quantities_of(plan))

    def _plainly_infeasible(self) -> str | None:
        return infeasibility.shortfalls(self, self._netted) if self._rules else None

    def _why_infeasible(self, settings: Settings) -> str:
        return infeasibility.nearest_plan(self, self._netted_exactly, settings).message


_ARRAY_NAMES = [*(field.name for field in POINT_FIELDS), *map(default_key, SHARED)]


class MultiItem(LotSizing):
    """Lot sizing under the name "multi-item". It differs only in its example and its recipe."""

    problem: ClassVar[str] = "multi-item"


class ThreeLevel(LotSizing):
    """Lot sizing under the name "three-level". Its data and its plans list the depots, even if there is none."""

    problem: ClassVar[str] = "three-level"

    @property
    def _has_depots(self) -> bool:
        return True


def _numbered_items(count: int) -> list[str]:
    return [f"item {k + 1}" for k in range(count)]


def one_product(instance: LotSizing) -> str | None:
    """Why a method for one item and two levels does not apply, if it does not."""
    parts = [name for name, count in [("items", instance.items), ("depots", instance.depots)] if count]
    return f"it does not model {' or '.join(parts)}" if parts else None


def without_rules(instance: LotSizing) -> str | None:
    """Why a method that knows none of the rules does not apply, if it does not."""
    return f"it does not model {' or '.join(instance._rules)}" if instance._rules else None


def without_limits(instance: LotSizing) -> str | None:
    """Why a method that knows no limit on stock or orders does not apply, if it does not."""
    limits = [rule for rule in instance._rules if rule in SHARED]
    return f"it does not model {' or '.join(limits)}" if limits else None


def without_buyers_rules(instance: LotSizing) -> str | None:
    """Why a method that knows no shortages, packs, minimum orders or firm orders does not apply, if it does not."""
    return f"it does not model {' or '.join(instance._buyers_rules)}" if instance._buyers_rules else None


def several_items(instance: LotSizing) -> str | None:
    """Why a method for several items does not apply, if it does not."""
    return None if instance.items else "it is for an instance with items"


def without_shared_limits(instance: LotSizing) -> str | None:
    """Why a method that keeps the items apart does not apply, if it does not."""
    table = instance._table
    is_shared = np.isfinite(table.shared_max_stock).any() or np.isfinite(table.shared_capacity).any()
    return "it does not model a max_stock or production_capacity of several items together" if is_shared else None
