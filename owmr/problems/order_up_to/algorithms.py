"""The order-up-to methods that need no formulation."""

from functools import partial

from owmr.algorithms.decomposition import Networks, Sources, Stock, decompose, holding_until, single_retailer
from owmr.algorithms.levels import fill_up
from owmr.algorithms.refills import refill_networks
from owmr.algorithms.wagner_whitin import supplied
from owmr.core import Outcome, Settings
from .instance import OrderUpTo, plan_for


def latest_ordering(instance: OrderUpTo, _: Settings) -> Outcome:
    """Section 4.3: each retailer is filled when it would otherwise run out; the warehouse follows by Wagner-Whitin."""
    return Outcome(supplied(instance, fill_up(instance, instance.max_level)))


def one_retailer(instance: OrderUpTo, _: Settings) -> Outcome:
    return single_retailer(_networks(instance), Sources.of_warehouse(instance), partial(plan_for, instance))


def decomposition(instance: OrderUpTo, settings: Settings) -> Outcome:
    amount = float(instance.initial_stock[0])
    stock = Stock(amount, float(holding_until(instance)[-1])) if amount else None
    return decompose(_networks(instance), Sources.of_warehouse(instance), partial(plan_for, instance), settings, stock)


def _networks(instance: OrderUpTo) -> Networks:
    return refill_networks(instance, instance.max_level, instance.unit_cost[1:] + holding_until(instance)[:-1])
