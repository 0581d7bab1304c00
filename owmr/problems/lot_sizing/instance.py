"""The lot-sizing instance, and the assumptions that its methods make."""

from typing import ClassVar

from owmr.algorithms.wagner_whitin import supplied
from owmr.core import At, Check, Field, Floats, PeriodicInstance, Schedule, Section, tidy_schedule
from owmr.core.periodic import cross_dock_violations
from owmr.core.schema import FLAG
from owmr.errors import InputError

CROSS_DOCK = Field("cross_dock", At.TOP, FLAG, "", "The warehouse holds no stock.", default=False)


class LotSizing(PeriodicInstance):
    """Solyalı (2008), chapter 3. With ``cross_dock`` it is the joint replenishment problem."""

    problem: ClassVar[str] = "lot-sizing"
    _fields = (*PeriodicInstance._fields, CROSS_DOCK)

    cross_dock: bool

    def _validate(self, facilities: list[Section]) -> None:
        if self.cross_dock and self.initial_stock[0] > 0:
            raise InputError(f"{facilities[0].place}, initial_stock: a cross-dock holds no stock")

    def _check(self, plan: Schedule) -> Check:
        check = super()._check(plan)
        return Check(check.costs, check.violations + (cross_dock_violations(plan) if self.cross_dock else []))


def plan_for(instance: LotSizing, shipments: Floats) -> Schedule:
    """The given shipments, tidied, with the cheapest warehouse orders for them."""
    passed_through = tidy_schedule(instance, shipments.sum(axis=0), shipments)
    return passed_through if instance.cross_dock else supplied(instance, passed_through.shipments)
