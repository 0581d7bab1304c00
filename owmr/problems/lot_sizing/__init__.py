"""Lot sizing with direct shipments: Solyalı (2008), chapter 3."""

from owmr.algorithms.decomposition import fits
from owmr.problems.lot_sizing import algorithms, formulations
from owmr.problems.lot_sizing.generator import generate
from owmr.problems.lot_sizing.instance import LotSizing
from owmr.problems.surplus import ships_only_demand
from owmr.problems.table import Method, Problem, no_warehouse_stock, one_retailer

PROBLEM = Problem(
    LotSizing,
    generate,
    (
        Method("auto", "the best that we have: the decomposition", algorithms.auto),
        Method(
            "decomposition",
            "exact: set-up costs split among the retailers",
            algorithms.decomposition,
            needs=(fits,),
        ),
        Method(
            "one-retailer",
            "exact dynamic program for one retailer",
            algorithms.one_retailer,
            aliases=("SWSR",),
            needs=(one_retailer, no_warehouse_stock, fits),
        ),
        Method(
            "decentralized",
            "baseline: each facility plans for itself by Wagner-Whitin",
            algorithms.decentralized,
        ),
        Method(
            "standard",
            "MIP: stock balances and big-M set-ups",
            formulate=formulations.standard,
            aliases=("P",),
        ),
        Method(
            "echelon",
            "MIP: echelon stocks",
            formulate=formulations.echelon,
            aliases=("ES",),
            needs=(ships_only_demand,),
        ),
        Method(
            "strong-echelon",
            "MIP: a transportation model at each echelon",
            formulate=formulations.strong_echelon,
            aliases=("SES", "SES-I"),
            needs=(ships_only_demand,),
        ),
        Method(
            "transportation",
            "MIP: each demand assigned to an order and a shipment",
            formulate=formulations.transportation,
            aliases=("TP", "TP-c", "TP-I", "TP-I-c", "TP-JRP"),
            needs=(ships_only_demand,),
        ),
        Method(
            "shortest-path",
            "MIP: a path for each retailer",
            formulate=formulations.shortest_path,
            aliases=("SP", "SP-c", "SP-I", "SP-I-c", "SP-JRP", "SSP-c"),
            needs=(ships_only_demand,),
        ),
        Method(
            "multi-commodity",
            "MIP: a flow for each demand",
            formulate=formulations.multi_commodity,
            aliases=("MC",),
        ),
    ),
)
