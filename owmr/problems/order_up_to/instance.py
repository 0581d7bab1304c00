"""The order-up-to instance."""

from typing import ClassVar

from owmr.algorithms.levels import MAX_LEVEL, fill_up, level_violations, unmeetable_demand
from owmr.algorithms.wagner_whitin import supplied
from owmr.core import Check, Flags, Floats, PeriodicInstance, Schedule


class OrderUpTo(PeriodicInstance):
    """Solyalı (2008), chapter 4: a delivery fills the retailer to its ``max_level``.

    A retailer that begins above that level takes no delivery until its stock has fallen below it.
    """

    problem: ClassVar[str] = "order-up-to"
    _fields = (*PeriodicInstance._fields, MAX_LEVEL)

    max_level: Floats

    def _check(self, plan: Schedule) -> Check:
        check = super()._check(plan)
        return Check(check.costs, check.violations + level_violations(plan, self.max_level, plan.shipments > 0))

    def _plainly_infeasible(self) -> str | None:
        return unmeetable_demand(self, self.max_level)


def plan_for(instance: OrderUpTo, visits: Flags | Floats) -> Schedule:
    """The plan that fills each retailer where ``visits`` is positive, with the cheapest warehouse orders for that."""
    return supplied(instance, fill_up(instance, instance.max_level, visits > 0))
