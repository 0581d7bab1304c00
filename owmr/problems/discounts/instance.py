"""The discounts instance, and what is known of its zero-inventory-ordering (ZIO) policies."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from owmr.core.arrays import Floats
from owmr.core.fields import Section
from owmr.core.periodic import PeriodicInstance
from owmr.core.plan import Schedule
from owmr.core.pricing import Check, cross_dock_violations
from owmr.core.tidy import tidy_schedule
from owmr.problems.discounts.tariffs import Tariff, read_tariffs


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Discounts(PeriodicInstance):
    """Chan et al. (2002): the warehouse is a cross-dock, and ``tariffs[facility][period]`` prices each link."""

    problem: ClassVar[str] = "discounts"
    warehouse_keys: ClassVar[tuple[str, ...]] = ("tariff",)
    retailer_keys: ClassVar[tuple[str, ...]] = ("demand", "tariff", "holding_cost", "initial_stock")

    tariffs: tuple[tuple[Tariff, ...], ...]

    @cached_property
    def _pieces(self) -> Floats:
        """Intercepts, rates and least quantities by facility, period and piece. The last piece fills a short row."""
        width = max(len(tariff.rates) for row in self.tariffs for tariff in row)
        pieces = np.empty((3, len(self.tariffs), self.periods, width))
        for facility, row in enumerate(self.tariffs):
            padded = {tariff: np.take(tariff.pieces, range(width), axis=1, mode="clip") for tariff in set(row)}
            pieces[:, facility] = np.stack([padded[tariff] for tariff in row], axis=1)
        return pieces

    def _freight(self, facility: Any, period: Any, quantity: Floats) -> Floats:
        """What the quantities cost; periods count from 0."""
        cost = np.full(np.shape(quantity), np.inf)
        for intercept, rate, least in np.moveaxis(self._pieces, -1, 0):
            at = facility, period
            cost = np.minimum(cost, intercept[at] + rate[at] * np.maximum(quantity, least[at]))
        return np.where(quantity > 0, cost, 0.0)

    @classmethod
    def _read_fields(cls, top: Section, facilities: list[Section]) -> dict[str, Any]:
        read = super()._read_fields(top, facilities)
        periods, free = read["demand"].shape[1], Tariff().to_dict()
        return read | {"tariffs": tuple(each.get("tariff", read_tariffs, periods, default=free) for each in facilities)}

    def _facility_fields(self, facility: int) -> dict[str, Any]:
        row = self.tariffs[facility]
        tariff = row[0].to_dict() if len(set(row)) == 1 else [each.to_dict() for each in row]
        return super()._facility_fields(facility) | {"tariff": tariff}

    def _order_costs(self, plan: Schedule) -> dict[str, float]:
        facility, period = np.indices(plan.received.shape)
        cost = self._freight(facility, period, plan.received)
        return {"warehouse_freight": float(cost[0].sum()), "retailer_freight": float(cost[1:].sum())}

    def _check(self, plan: Schedule) -> Check:
        check = super()._check(plan)
        return Check(check.costs, check.violations + cross_dock_violations(plan))


def plan_for(instance: Discounts, shipments: Floats) -> Schedule:
    return tidy_schedule(instance, shipments.sum(axis=0), shipments)


def concave_warehouse(instance: Discounts) -> str | None:
    if all(tariff.concave for tariff in instance.tariffs[0]):
        return None
    return "it assumes an incremental tariff at the warehouse"


def stationary(instance: Discounts) -> bool:
    return all(len(set(row)) == 1 for row in instance.tariffs)


def worst_ratio(instance: Discounts) -> float:
    """The most that the best ZIO policy can cost, as a multiple of the optimum: Theorems 2.2 and 2.3."""
    if concave_warehouse(instance):
        return np.inf
    if all(tariff.concave for row in instance.tariffs for tariff in row):
        return 1.0
    return 5.6 / 4.6 if stationary(instance) else 4 / 3


def true_bound(instance: Discounts, zio_bound: float) -> float | None:
    """A bound on the problem itself, from one on its ZIO policies."""
    ratio = worst_ratio(instance)
    return zio_bound / ratio if np.isfinite(ratio) else None
