"""The lot-sizing instance, and the assumptions that its methods make."""

from typing import Any, ClassVar

import numpy as np

from owmr.algorithms.wagner_whitin import supplied
from owmr.core import At, Check, Field, Floats, Ints, PeriodicInstance, Schedule, Section, tidy_schedule
from owmr.core.periodic import cross_dock_violations
from owmr.core.schema import FLAG
from owmr.errors import InputError
from .rules import RULES, broken_rules, rules_of, why_infeasible

CROSS_DOCK = Field("cross_dock", At.TOP, FLAG, "", "The warehouse holds no stock.", default=False)
_ABSENT: Any = None


class LotSizing(PeriodicInstance):
    """Solyalı (2008), chapter 3, with a planner's rules. With ``cross_dock`` it is the joint replenishment problem.

    ``lead_time`` is by facility, ``production_capacity`` by period, and the other rules by facility and period.
    """

    problem: ClassVar[str] = "lot-sizing"
    _fields = (*PeriodicInstance._fields, CROSS_DOCK, *RULES)
    _rules: ClassVar[list[str]]

    cross_dock: bool
    lead_time: Ints = _ABSENT
    receipts: Floats = _ABSENT
    safety_stock: Floats = _ABSENT
    max_stock: Floats = _ABSENT
    production_capacity: Floats = _ABSENT

    def __post_init__(self) -> None:
        shape = self.fixed_cost.shape
        for rule in RULES:
            if (given := getattr(self, rule.name)) is None or np.all(given == rule.default):
                # An absent rule takes no memory, and fits a copy of the instance that has another size.
                own = shape[1:] if rule.at is At.WAREHOUSE else shape[: 1 + rule.shape.by_period]
                object.__setattr__(
                    self, rule.name, np.broadcast_to(rule.default * (1.0 if rule.shape.by_period else 1), own)
                )
        object.__setattr__(self, "_rules", rules_of(self))
        super().__post_init__()

    def _validate(self, facilities: list[Section]) -> None:
        for name in ("initial_stock", "safety_stock"):
            if self.cross_dock and np.any(getattr(self, name)[0] > 0):
                raise InputError(f"{facilities[0].place}, {name}: a cross-dock holds no stock")

    def _own_stock(self) -> Floats:
        return super()._own_stock() + (np.cumsum(self.receipts, axis=1) if "receipts" in self._rules else 0.0)

    def _free_stock(self) -> Floats:
        return self._own_stock() - (self.safety_stock if "safety_stock" in self._rules else 0.0)

    def _lead_times(self) -> Ints:
        return np.minimum(self.lead_time, self.periods)

    def _check(self, plan: Schedule) -> Check:
        check, broken = super()._check(plan), broken_rules(plan, self) if self._rules else []
        return Check(check.costs, check.violations + broken + (cross_dock_violations(plan) if self.cross_dock else []))

    def _plainly_infeasible(self) -> str | None:
        return why_infeasible(self) if self._rules else None


def plan_for(instance: LotSizing, shipments: Floats) -> Schedule:
    """The given shipments, tidied, with the cheapest warehouse orders for them if those have no limits."""
    passed_on = instance._sent(shipments).sum(axis=0) - instance.receipts[0]
    passed_through = tidy_schedule(instance, passed_on, shipments)
    return passed_through if instance.cross_dock else supplied(instance, passed_through.shipments)
