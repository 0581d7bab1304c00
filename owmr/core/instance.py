"""What every instance has: a warehouse, retailers, and a form as JSON."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from owmr.core import fields
from owmr.core.errors import InputError
from owmr.core.fields import Section

if TYPE_CHECKING:
    from owmr.core.plan import Plan
    from owmr.core.pricing import Check

FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance(ABC):
    """One instance of one problem. Facility 0 is the warehouse, and 1..N are the retailers."""

    problem: ClassVar[str]
    horizon_keys: ClassVar[tuple[str, ...]] = ()
    top_keys: ClassVar[tuple[str, ...]] = ()
    warehouse_keys: ClassVar[tuple[str, ...]]
    retailer_keys: ClassVar[tuple[str, ...]]

    name: str | None
    given_names: tuple[str | None, ...]

    def __post_init__(self) -> None:
        # Results and formulations refer to their instance, so it must not change under them.
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    @property
    def retailers(self) -> int:
        """The number of retailers."""
        return len(self.given_names) - 1

    @property
    def names(self) -> list[str]:
        """The name of each facility, the warehouse's first."""
        return [name or default_name(facility) for facility, name in enumerate(self.given_names)]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash((self.problem, self.name, self.given_names))

    def __repr__(self) -> str:
        return f"<{self.problem} instance{f' {self.name!r}' if self.name else ''}: {self._extent()}>"

    def _repr_html_(self) -> str:
        from owmr.files.display import instance_html

        return instance_html(self)

    def _extent(self) -> str:
        return f"{self.retailers} retailer{'s' * (self.retailers != 1)}"

    def to_dict(self) -> dict[str, Any]:
        """The instance as JSON holds it: ``owmr.from_dict`` gives it back."""
        warehouse, *retailers = (
            ({"name": name} if name else {}) | self._facility_fields(facility)
            for facility, name in enumerate(self.given_names)
        )
        head = {"format": FORMAT, "problem": self.problem} | ({"name": self.name} if self.name else {})
        head |= {key: list(value) for key in self.horizon_keys if (value := getattr(self, key))}
        return head | self._top_fields() | {"warehouse": warehouse, "retailers": retailers}

    @classmethod
    def _parse(cls, top: Section) -> Self:
        top.allow("format", "problem", "name", "warehouse", "retailers", *cls.horizon_keys, *cls.top_keys)
        listed = top.get("retailers", fields.entries, "retailer")
        if not listed:
            raise InputError("retailers: the list is empty; an instance needs at least one retailer")
        facilities = [top.get("warehouse", lambda data, _: Section(data, "warehouse"))]
        facilities += [Section(data, default_name(at)) for at, data in enumerate(listed, 1)]
        names = tuple(_read_names(facilities))
        for at, facility in enumerate(facilities):
            facility.allow("name", *(cls.retailer_keys if at else cls.warehouse_keys))
        name = top.get("name", fields.text, default=None)
        return cls(name=name, given_names=names, **cls._read_fields(top, facilities))

    @classmethod
    @abstractmethod
    def _read_fields(cls, top: Section, facilities: list[Section]) -> dict[str, Any]:
        """The constructor's arguments, apart from the names."""

    def _top_fields(self) -> dict[str, Any]:
        return {}

    @abstractmethod
    def _facility_fields(self, facility: int) -> dict[str, Any]: ...

    def _plainly_infeasible(self) -> str | None:
        """Why no plan exists, where the data show that without a search."""
        return None

    @abstractmethod
    def _read_plan(self, data: Section) -> "Plan": ...

    @abstractmethod
    def _check(self, plan: Any) -> "Check": ...


def default_name(facility: int) -> str:
    return f"retailer {facility}" if facility else "warehouse"


def _read_names(facilities: list[Section]) -> Iterator[str | None]:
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
