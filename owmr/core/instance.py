"""What every instance has: a warehouse, retailers, and a form as JSON."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self, dataclass_transform

import numpy as np

from owmr.core import editing, fields
from owmr.core.arrays import Floats
from owmr.core.check import Check
from owmr.core.fields import Section
from owmr.core.names import part_of
from owmr.core.plan import Plan
from owmr.core.schema import LABELS, At, Field
from owmr.errors import InputError

FORMAT = 1
DEFAULT_PROBLEM = "lot-sizing"


@dataclass_transform(kw_only_default=True, frozen_default=True)
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance(ABC):
    """The data of one problem. Get one from ``owmr.read``, ``from_dict``, ``from_frame``, ``example`` or ``generate``.

    Facility 0 is the warehouse, and facilities 1 to N are the retailers. Each problem has its own subclass, and
    ``help(instance)`` lists its arrays. An instance cannot be changed, but ``edit`` makes a new one. Two
    instances are equal if their data are.

    Attributes:
        problem: The problem's name, such as "lot-sizing".
        name: The instance's name, or None.
        given_names: Each facility's name in the data, or None where it has none. ``names`` fills those in.
        demand: An array with a row for each retailer.
        top_keys: The names of the fields at the top level of the JSON layout, but for the ``horizon_keys``.
        horizon_keys: The names of the fields that hold labels of periods.
        warehouse_keys: The names of the warehouse's fields.
        retailer_keys: The names of a retailer's fields.

    Examples:
        >>> import owmr
        >>> instance = owmr.example("lot-sizing")
        >>> instance.problem, instance.retailers, instance.demand.shape
        ('lot-sizing', 3, (3, 8))
    """

    problem: ClassVar[str]
    _fields: ClassVar[tuple[Field, ...]]
    # The keys that list facilities.
    _groups: ClassVar[tuple[str, ...]] = ("retailers",)
    # The problem's sheets and text, and its picture: see ``Problem``.
    _layout: ClassVar[Any]
    _picture: ClassVar[str]
    # Notes by topic on how its file was read, such as which column gave which field. They are not part of the data.
    _understood: ClassVar[Mapping[str, list[str]]] = {}

    name: str | None
    given_names: tuple[str | None, ...]
    demand: Floats

    def __init_subclass__(cls) -> None:
        dataclass(cls, frozen=True, eq=False, repr=False, kw_only=True)
        # These names are public.
        for place, at in [("top", At.TOP), ("warehouse", At.WAREHOUSE), ("retailer", At.RETAILERS)]:
            setattr(cls, f"{place}_keys", tuple(f.name for f in cls._fields if at in f.at and f.shape is not LABELS))
        setattr(cls, "horizon_keys", tuple(f.name for f in cls._fields if f.shape is LABELS))  # noqa: B010

    def __post_init__(self) -> None:
        # Results and formulations refer to their instance, so it must not change under them.
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    @property
    def retailers(self) -> int:
        """N, the number of retailers."""
        return len(self.demand)

    @property
    def names(self) -> list[str]:
        """The names of the N + 1 facilities, the warehouse's first."""
        return [name or default_name(facility) for facility, name in enumerate(self.given_names)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.problem, self.name, self.given_names))

    def __repr__(self) -> str:
        return f"<{self.problem} instance{f' {self.name!r}' if self.name else ''}: {self._extent()}>"

    def _repr_html_(self) -> str:
        return self._layout.html(self)

    def _extent(self) -> str:
        """The instance's size in words, such as "3 retailers, 8 periods"."""
        return f"{self.retailers} retailer{'s' * (self.retailers != 1)}"

    def to_dict(self) -> dict[str, Any]:
        """Gives the instance in the layout of the JSON files.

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
        data = {"format": FORMAT, "problem": self.problem} | ({"name": self.name} if self.name else {})
        facilities: list[dict[str, Any]] = [
            {"name": name} if name else {} for name in self.given_names[: self.retailers + 1]
        ]
        # A field whose shape has no ``write`` is added by its problem's own ``to_dict``.
        for field in (field for field in self._fields if field.shape.write):
            data |= field.written(self) if field.at is At.TOP else {}
            for at in filter(field.is_at, range(len(facilities))):
                facilities[at] |= field.written(self, at)
        return data | {"warehouse": facilities[0], "retailers": facilities[1:]}

    def edit(
        self,
        field: str,
        value: Any = None,
        *,
        times: float | None = None,
        facility: Any = None,
        item: Any = None,
        period: Any = None,
    ) -> Self:
        """Makes a new instance in which one field is set or multiplied. It is checked as by ``owmr.from_dict``.

        At a facility with items, "fixed_cost", "max_stock" and "production_capacity" are the facility's own unless an
        ``item`` is given. "item_fixed_cost" and the like are those of all its items.

        Args:
            field: A field of docs/fields.md; or a part of one, such as "tariff.rates" or "vehicles.trip_cost".
            value: The new value: one for all the periods chosen, or a list with one for each. ``math.inf`` takes a
                limit or a shortage cost away, and ``math.nan`` a pack size or a firm order.
            times: In place of a value, the factor by which to multiply the field.
            facility: A name or a list of names; or "warehouse", "depots" or "retailers". None means all that have the
                field.
            item: A name or a list of names. None means all.
            period: A label, a number from 1, or a list of those. None means all.

        Returns:
            The new instance.

        Raises:
            InputError: A name is unknown, the field does not belong to what is named, or the result is not valid. For
                an unknown name the message gives the nearest ones.

        Examples:
            >>> import owmr
            >>> instance = owmr.example("lot-sizing")
            >>> instance.edit("fixed_cost", times=2, facility="Harbour").fixed_cost[:, 0].tolist()
            [180.0, 90.0, 60.0, 30.0]
        """
        edit = {"field": field, "value": value, "times": times, "facility": facility, "item": item, "period": period}
        return self._edited([edit])

    def _edited(self, edits: Iterable[Mapping[str, Any]]) -> Self:
        """A new instance with all these edits, each the arguments of ``edit``. The data are checked only once."""
        data = self.to_dict()
        for edit in edits:
            target = editing.target_named(self, edit["field"])
            part = part_of(self, edit.get("facility"), edit.get("item"), edit.get("period"))
            editing.apply(self, data, target, editing.change_by(target, edit.get("value"), edit.get("times")), part)
        return self._parse(Section(data, "instance"))

    @classmethod
    def _keys(cls, at: At) -> list[str]:
        return [field.name for field in cls._fields if at in field.at]

    @classmethod
    def _parse(cls, top: Section) -> Self:
        """Reads and validates an instance from the top level of its JSON data."""
        facilities = cls._sections(top)
        names = tuple(read_names(facilities))
        cls._allow_fields(facilities)
        name = top.get("name", fields.text, default=None)
        instance = cls(name=name, given_names=names, **cls._read_fields(top, facilities))
        instance._validate(facilities)
        return instance

    @classmethod
    def _sections(cls, top: Section) -> list[Section]:
        """The data of the warehouse and of each retailer."""
        top.allow("format", "problem", "name", "warehouse", "retailers", *cls._keys(At.TOP), declared=True)
        listed = top.get("retailers", fields.entries, "retailer")
        if not listed:
            raise InputError("retailers: the list is empty; an instance needs at least one retailer")
        warehouse = top.get("warehouse", lambda data, _: Section(data, "warehouse"))
        return [warehouse, *(Section(data, default_name(at)) for at, data in enumerate(listed, 1))]

    @classmethod
    def _allow_fields(cls, facilities: list[Section]) -> None:
        """Refuses any key of the warehouse or a retailer that is not one of its fields."""
        facilities[0].allow("name", *cls._keys(At.WAREHOUSE), declared=True)
        retailer_keys = cls._keys(At.RETAILERS)
        for retailer in facilities[1:]:
            retailer.allow("name", *retailer_keys, declared=True)

    @classmethod
    def _read_fields(cls, top: Section, facilities: list[Section], periods: int = 0) -> dict[str, Any]:
        """The value of each declared field, by the name of its attribute."""
        return {field.attribute or field.name: field.read(top, facilities, periods) for field in cls._fields}

    def _validate(self, facilities: list[Section]) -> None:  # noqa: B027
        """Raises where the fields do not go together."""

    @classmethod
    def _with_field(cls, facility: Section, name: str, value: Any) -> dict[str, Any]:
        """A facility's data, with a field that the user sets."""
        return {**facility.data, name: value}

    def _doubts(self) -> list[str]:
        """Warnings about data that are valid, but unlikely to be what a file's owner meant."""
        return []

    def _plainly_infeasible(self) -> str | None:
        """Why the instance is infeasible, if a simple test of the data shows that. None does not prove it feasible."""
        return None

    def _why_infeasible(self, settings: Any) -> str:
        """Why the instance is infeasible, once a solver has found that it is. The reason may be empty."""
        return ""

    def _demands(self) -> Floats:
        """An array that has every positive demand, in any shape."""
        return self.demand

    @abstractmethod
    def _read_plan(self, data: Section) -> Plan: ...

    @abstractmethod
    def _check(self, plan: Any) -> Check: ...


def default_name(facility: int) -> str:
    return f"retailer {facility}" if facility else "warehouse"


def read_names(facilities: list[Section]) -> Iterator[str | None]:
    """Yields each facility's name or None, and adds the name to its ``place``. Raises if two have the same name."""
    taken: dict[str, str] = {}
    for facility in facilities:
        name = facility.get("name", fields.text, default=None) or None
        shown = name or facility.place
        if shown in taken:
            raise InputError(f"{facility.place}: the name {shown!r} already belongs to {taken[shown]}")
        taken[shown] = facility.place
        if name:
            facility.place += f" ({name})"
        yield name


def check_format(top: Section) -> None:
    """Raises if the data are in a newer format than this version reads."""
    found = top.get("format", fields.whole_number, default=FORMAT, least=1)
    if found > FORMAT:
        raise InputError(f"{top.place}, format: {found} is newer than this owmr reads ({FORMAT}); upgrade owmr")
