"""Checking and pricing a plan by arithmetic alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from owmr.core.arrays import Flags
from owmr.core.plan import Schedule


@dataclass(frozen=True)
class Check:
    """A plan's ``costs`` by kind, and a sentence for each rule that it breaks."""

    costs: dict[str, float]
    violations: list[str]

    @property
    def cost(self) -> float:
        return sum(self.costs.values())

    @property
    def feasible(self) -> bool:
        return not self.violations

    def _repr_html_(self) -> str:
        from owmr.files.display import check_html

        return check_html(self)

    def __bool__(self) -> bool:
        return self.feasible


def violations(plan: Schedule, broken: Flags, cause: Callable[[int, int], str], first: int = 0) -> list[str]:
    """A sentence for each true cell of a table by facility (from ``first``) and period."""
    names = plan.instance.names
    return [f"{names[row + first]}, {plan.instance._period(t)}: {cause(row, t)}" for row, t in np.argwhere(broken)]


def stock_check(plan: Schedule, order_costs: dict[str, float]) -> Check:
    """Adds what all periodic problems share: unit and holding costs, and no backlog."""
    received, stock = plan.received, plan.stock
    unit = plan.instance.unit_cost * received
    holding = plan.instance.holding_cost * np.maximum(stock, 0.0)
    costs = order_costs | {
        "warehouse_unit": float(unit[0].sum()),
        "retailer_unit": float(unit[1:].sum()),
        "warehouse_holding": float(holding[0].sum()),
        "retailer_holding": float(holding[1:].sum()),
    }
    negative = violations(plan, received < 0, lambda i, t: f"receives {received[i, t]:.10g}, a negative quantity")
    short = violations(
        plan, stock < 0, lambda i, t: f"is {-stock[i, t]:.10g} short of {'demand' if i else 'what it ships'}"
    )
    return Check(costs, negative + short)


def cross_dock_violations(plan: Schedule) -> list[str]:
    held = plan.stock[:1]
    return violations(plan, held > 0, lambda _, t: f"holds {held[0, t]:.10g}, but a cross-dock holds no stock")
