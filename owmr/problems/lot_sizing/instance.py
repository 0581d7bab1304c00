"""The lot-sizing instance, and the assumptions that its methods make."""

from dataclasses import dataclass
from typing import Any, ClassVar

from owmr.algorithms.wagner_whitin import supplied
from owmr.core import fields
from owmr.core.arrays import Floats
from owmr.core.errors import InputError
from owmr.core.fields import Section
from owmr.core.periodic import PeriodicInstance
from owmr.core.plan import Schedule
from owmr.core.pricing import Check, cross_dock_violations
from owmr.core.tidy import tidy_schedule


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LotSizing(PeriodicInstance):
    """Solyalı (2008), chapter 3. With ``cross_dock`` it is the joint replenishment problem."""

    problem: ClassVar[str] = "lot-sizing"
    top_keys: ClassVar[tuple[str, ...]] = ("cross_dock",)

    cross_dock: bool

    @classmethod
    def _read_fields(cls, top: Section, facilities: list[Section]) -> dict[str, Any]:
        read = super()._read_fields(top, facilities) | {"cross_dock": top.get("cross_dock", fields.flag, default=False)}
        if read["cross_dock"] and read["initial_stock"][0] > 0:
            raise InputError(f"{facilities[0].place}, initial_stock: a cross-dock holds no stock")
        return read

    def _top_fields(self) -> dict[str, Any]:
        return {"cross_dock": True} if self.cross_dock else {}

    def _check(self, plan: Schedule) -> Check:
        check = super()._check(plan)
        return Check(check.costs, check.violations + (cross_dock_violations(plan) if self.cross_dock else []))


def plan_for(instance: LotSizing, shipments: Floats) -> Schedule:
    """The given shipments, tidied, with the cheapest warehouse orders for them."""
    passed_through = tidy_schedule(instance, shipments.sum(axis=0), shipments)
    return passed_through if instance.cross_dock else supplied(instance, passed_through.shipments)
