"""Freight tariffs: what a positive quantity costs to ship."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from owmr.core import At, Field, Floats, Section, Shape, fields, plain
from owmr.errors import InputError
from owmr.runtime.kernel import kernel

INCREMENTAL = "incremental"
ALL_UNIT = "all-unit"


@dataclass(frozen=True)
class Tariff:
    """A freight tariff. Call it with a quantity, or an array of them, to get the cost.

    Attributes:
        kind: With "incremental", each band of the quantity pays its own rate. With "all-unit", the whole quantity pays
            one rate, and the shipper may declare a higher break to earn its rate (the modified all-unit discount).
        breaks: The quantities at which the rate changes. An all-unit tariff has one for each rate, and an incremental
            tariff has one fewer.
        rates: The cost of a unit in each band.
        fixed_cost: What an incremental tariff charges for any shipment.

    >>> float(Tariff("incremental", breaks=(10,), rates=(2, 1), fixed_cost=5)(14))
    29.0
    >>> Tariff("all-unit", breaks=(5, 20), rates=(2, 1))([8, 14, 30]).tolist()
    [16, 20, 30]
    """

    kind: str = INCREMENTAL
    breaks: tuple[float, ...] = ()
    rates: tuple[float, ...] = (0.0,)
    fixed_cost: float = 0.0

    @cached_property
    def pieces(self) -> tuple[Floats, Floats, Floats]:
        """Three arrays by piece: intercept, rate and least quantity.

        A piece charges intercept + rate × max(Q, least quantity) for Q > 0. The tariff is the cheapest of its pieces.
        """
        rates = np.array(self.rates)
        breaks = np.array(self.breaks)
        if self.kind == ALL_UNIT:
            return np.zeros_like(rates), rates, breaks
        return self.fixed_cost + np.append(0.0, np.cumsum(-np.diff(rates) * breaks)), rates, np.zeros_like(rates)

    @property
    def concave(self) -> bool:
        return not np.any(self.pieces[1] * self.pieces[2])

    def __call__(self, quantity: Any) -> Floats:
        return piece_costs(self.pieces, quantity).min(axis=-1)

    def to_dict(self) -> dict[str, Any]:
        fixed = {"fixed_cost": plain(self.fixed_cost)} if self.kind == INCREMENTAL else {}
        return {
            "kind": self.kind,
            **fixed,
            "breaks": plain(np.array(self.breaks)),
            "rates": plain(np.array(self.rates)),
        }


def piece_costs(pieces: Any, quantity: Any) -> Floats:
    """What each of the ``Tariff.pieces`` charges for each quantity. The result has a last axis for the pieces."""
    intercept, rate, least = pieces
    quantity = np.expand_dims(quantity, -1)
    return (intercept + rate * np.maximum(quantity, least)) * (quantity > 0)


@kernel
def freight(pieces: Floats, t: int, quantity: float) -> float:
    """The cost of one shipment in period t, for inner loops.

    Args:
        pieces: (3, T, pieces) one facility's intercepts, rates and least quantities.
    """
    cost = np.inf if quantity > 0 else 0.0
    for r in range(pieces.shape[2]):
        cost = min(cost, pieces[0, t, r] + pieces[1, t, r] * max(quantity, pieces[2, t, r]))
    return cost


def _read_tariffs(value: Any, place: str, periods: int, _: Any) -> tuple[Tariff, ...]:
    if not fields.is_list(value):
        return (_read_tariff(Section(value, place)),) * periods
    listed = enumerate(fields.entries(value, place, "period", periods), 1)
    return tuple(_read_tariff(Section(each, f"{place}, period {t}")) for t, each in listed)


def _read_tariff(data: Section) -> Tariff:
    """The theorems of Chan et al. (2002) need a cost that never falls, and a cost per unit that never rises."""
    kind = data.get("kind", fields.choice, "kind", (INCREMENTAL, ALL_UNIT))
    data.allow("kind", "breaks", "rates", *(["fixed_cost"] if kind == INCREMENTAL else []))
    breaks = data.get("breaks", fields.numbers, None, "break", default=[])
    rates = data.get("rates", fields.numbers, None, "rate")
    if len(rates) != len(breaks) + (kind == INCREMENTAL) or not len(rates):
        rule = "one more rate than breaks" if kind == INCREMENTAL else "a rate for each break, and at least one"
        raise InputError(
            f"{data.place}: has {len(breaks)} breaks and {len(rates)} rates, but an {kind} tariff needs {rule}"
        )
    for at in np.flatnonzero(np.diff(breaks) <= 0):
        raise InputError(f"{data.place}, breaks: {breaks[at + 1]:g} follows {breaks[at]:g}, but the breaks must rise")
    for at in np.flatnonzero(np.diff(rates) > 0):
        raise InputError(
            f"{data.place}, rates: {rates[at + 1]:g} follows {rates[at]:g}, but a discount's rates must not rise"
        )
    return Tariff(kind, tuple(breaks.tolist()), tuple(rates.tolist()), data.get("fixed_cost", fields.number, default=0))


def _written(row: tuple[Tariff, ...]) -> Any:
    return row[0].to_dict() if len(set(row)) == 1 else [each.to_dict() for each in row]


TARIFF = Field(
    "tariff",
    At.FACILITIES,
    Shape("one tariff, or T", _read_tariffs, _written, None, tuple),
    "",
    "The freight on what the facility receives.",
    default=Tariff().to_dict(),
    always=True,
    attribute="tariffs",
    parts={"fixed_cost": "{} fixed cost", "rates": "freight rates", "breaks": "discount breaks"},
)
