"""The lot-sizing methods that need no formulation."""

from functools import partial

import numpy as np

from owmr.algorithms.decomposition import Networks, Sources, Stock, decompose, holding_until, single_retailer
from owmr.algorithms.intervals import interval_networks, longest_intervals
from owmr.algorithms.surplus import surplus_pays, surplus_saving
from owmr.algorithms.wagner_whitin import facility_orders
from owmr.core import Floats, Outcome, Settings, net_demand, running_total
from .instance import LotSizing, plan_for


def decentralized(instance: LotSizing, _: Settings) -> Outcome:
    """Each retailer minimises its own costs, and the warehouse then supplies their orders as cheaply as it can."""
    shipments = [facility_orders(instance, i, demand) for i, demand in enumerate(instance.demand, 1)]
    return Outcome(plan_for(instance, np.array(shipments)))


def one_retailer(instance: LotSizing, _: Settings) -> Outcome:
    return single_retailer(_networks(instance), _sources(instance), partial(plan_for, instance))


def decomposition(instance: LotSizing, settings: Settings) -> Outcome:
    stock = None
    if amount := float(instance.initial_stock[0]):
        leftover_cost = float(holding_until(instance)[-1])
        stock = Stock(
            amount,
            leftover_cost,
            mixable=lambda: interval_networks(instance, _unit_cost(instance)),
            # A surplus is drawn from the stock like any shipment, which earns the leftover cost back.
            surplus_cost=leftover_cost - surplus_saving(instance) if surplus_pays(instance) else None,
        )
    return decompose(_networks(instance), _sources(instance), partial(plan_for, instance), settings, stock)


def _unit_cost(instance: LotSizing) -> Floats:
    return instance.unit_cost[1:] + holding_until(instance)[:-1]


def _sources(instance: LotSizing) -> Sources:
    return Sources.of_warehouse(instance, cross_dock=instance.cross_dock)


def _networks(instance: LotSizing) -> Networks:
    unit_cost, fixed = _unit_cost(instance), instance.fixed_cost[1:].copy()
    rate = unit_cost - running_total(instance.holding_cost[1:])[:, :-1]
    if instance.cross_dock:
        # A second delivery cannot draw on the first one's order.
        rate, fixed = rate + _sources(instance).rate, fixed + instance.fixed_cost[0]
    return interval_networks(instance, unit_cost, longest_intervals(net_demand(instance)[0], rate, fixed))
