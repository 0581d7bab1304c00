"""The order-up-to instance."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from owmr.algorithms.wagner_whitin import supplied
from owmr.core import fields
from owmr.core.arrays import Flags, Floats, plain
from owmr.core.fields import Section
from owmr.core.levels import fill_up, level_violations, unmeetable_demand
from owmr.core.periodic import PeriodicInstance
from owmr.core.plan import Schedule
from owmr.core.pricing import Check


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OrderUpTo(PeriodicInstance):
    """Solyalı (2008), chapter 4: a delivery fills the retailer to its ``max_level``.

    A retailer that begins above that level takes no delivery until its stock has fallen below it.
    """

    problem: ClassVar[str] = "order-up-to"
    retailer_keys: ClassVar[tuple[str, ...]] = (*PeriodicInstance.retailer_keys, "max_level")

    max_level: Floats

    @classmethod
    def _read_fields(cls, top: Section, facilities: list[Section]) -> dict[str, Any]:
        read = super()._read_fields(top, facilities)
        return read | {"max_level": np.array([each.get("max_level", fields.number) for each in facilities[1:]])}

    def _facility_fields(self, facility: int) -> dict[str, Any]:
        level = {"max_level": plain(self.max_level[facility - 1])} if facility else {}
        return super()._facility_fields(facility) | level

    def _check(self, plan: Schedule) -> Check:
        check = super()._check(plan)
        return Check(check.costs, check.violations + level_violations(plan, self.max_level, plan.shipments > 0))

    def _plainly_infeasible(self) -> str | None:
        return unmeetable_demand(self, self.max_level)


def plan_for(instance: OrderUpTo, visits: Flags | Floats) -> Schedule:
    """The plan that fills each retailer where ``visits`` is positive, with the cheapest warehouse orders for that."""
    return supplied(instance, fill_up(instance, instance.max_level, visits > 0))
