"""Constant demand over an infinite horizon: Schwarz (1973), Goyal (1976) and Roundy (1985)."""

from owmr.problems.constant_demand import policies
from owmr.problems.constant_demand.generator import generate
from owmr.problems.constant_demand.instance import ConstantDemand
from owmr.problems.table import Method, Problem, one_retailer

_SINGLE = (one_retailer, policies.orders_in_lots)

PROBLEM = Problem(
    ConstantDemand,
    generate,
    (
        Method("auto", "the best power-of-two policy", policies.power_of_two),
        Method(
            "power-of-two", "the best such policy on the base period, or on any if none is given", policies.power_of_two
        ),
        Method("free-base", "the best power-of-two policy on any base period", policies.free_base),
        Method(
            "integer-ratio",
            "one retailer: the warehouse orders the best whole number of its lots",
            policies.integer_ratio,
            needs=_SINGLE,
        ),
        Method(
            "lot-for-lot", "one retailer: the warehouse orders whenever it does", policies.lot_for_lot, needs=_SINGLE
        ),
        Method(
            "decentralized",
            "baseline: each facility orders its own economic quantity",
            policies.decentralized,
            aliases=("EOQ",),
        ),
    ),
)
