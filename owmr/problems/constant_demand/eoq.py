"""The economic order quantity."""

from dataclasses import dataclass
from math import inf, sqrt

from owmr.core import fields


@dataclass(frozen=True)
class EconomicOrder:
    quantity: float
    interval: float
    cost: float


def eoq(demand: float, fixed_cost: float, holding_cost: float) -> EconomicOrder:
    """The best order of one facility with a constant rate of demand, and its cost per unit of time.

    >>> eoq(demand=1000, fixed_cost=20, holding_cost=4)
    EconomicOrder(quantity=100.0, interval=0.1, cost=400.0)
    """
    D, K = fields.number(demand, "demand"), fields.number(fixed_cost, "fixed_cost")
    h = fields.number(holding_cost, "holding_cost", positive=True)
    quantity = sqrt(2 * K * D / h)
    return EconomicOrder(quantity, quantity / D if D else inf, h * quantity)
