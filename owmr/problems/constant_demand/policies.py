"""The constant-demand methods."""

from math import floor, sqrt

import numpy as np

from owmr.core import Floats, Outcome, Settings
from .instance import ConstantDemand, Intervals
from .roundy import on_base, on_best_base, relax


def power_of_two(instance: ConstantDemand, settings: Settings) -> Outcome:
    if instance.base_period is None:
        return free_base(instance, settings)
    relaxation = relax(instance)
    plan = Intervals(instance, on_base(relaxation, instance.base_period))
    message = "The best power-of-two policy on the base period. The bound holds for policies of every kind."
    return Outcome(plan, relaxation.cost, message=message, details={"base_period": instance.base_period})


def free_base(instance: ConstantDemand, _: Settings) -> Outcome:
    relaxation = relax(instance)
    intervals, base = on_best_base(relaxation)
    message = "The best power-of-two policy on any base period. The bound holds for policies of every kind."
    return Outcome(Intervals(instance, intervals), relaxation.cost, message=message, details={"base_period": base})


def decentralized(instance: ConstantDemand, _: Settings) -> Outcome:
    """Each facility orders its own economic quantity, the warehouse as if its demand were smooth."""
    K, weight = instance.fixed_cost, instance.holding_cost * instance.rates
    intervals: Floats = np.sqrt(np.divide(2 * K, weight, out=np.zeros_like(K), where=weight > 0))
    return Outcome(Intervals(instance, np.where(instance.rates > 0, intervals, np.inf)))


def lot_for_lot(instance: ConstantDemand, _: Settings) -> Outcome:
    return _with_ratio(instance, 1)


def integer_ratio(instance: ConstantDemand, _: Settings) -> Outcome:
    """Goyal (1976), Schwarz (1973): the best n is the least with n (n + 1) ≥ Kw (hr - hw) / (Kr hw)."""
    (Kw, Kr), (hw, hr) = instance.fixed_cost, instance.holding_cost
    target = Kw * (hr - hw) / (Kr * hw) if Kw and hr > hw else 0.0
    n = max(1, floor(sqrt(target)))
    return _with_ratio(instance, n if n * (n + 1) >= target else n + 1)


def _with_ratio(instance: ConstantDemand, n: int) -> Outcome:
    """The warehouse orders n of the retailer's lots at a time. Both accountings of its cost go in the details."""
    (D,), (Kw, Kr), (hw, hr) = instance.demand, instance.fixed_cost, instance.holding_cost
    Q = sqrt(2 * D * (Kr + Kw / n) / (hr + (n - 1) * hw))
    ordering = Kr * D / Q + Kw * D / (n * Q)
    details = {
        "ratio": n,
        "conventional_cost": float(ordering + hr * Q / 2 + hw * (n - 1) * Q / 2),
        "echelon_cost": float(ordering + (hr - hw) * Q / 2 + hw * n * Q / 2),
    }
    return Outcome(Intervals(instance, np.array([n * Q / D, Q / D])), relax(instance).cost, details=details)


def orders_in_lots(instance: ConstantDemand) -> str | None:
    if instance.demand[0] > 0 and instance.fixed_cost[1] > 0:
        return None
    return "it assumes that the retailer's demand and fixed cost are positive"
