"""Lot sizing with direct shipments: Solyalı (2008), chapter 3, with any items, depots and planning rules.

"multi-item" and "three-level" are other names for it.
"""

from owmr.algorithms.surplus import ships_only_demand
from owmr.problems.problem import Problem
from owmr.solving.combining import decomposition_methods
from owmr.solving.first_solve import MipUntilCompiled, solving
from owmr.solving.methods import Method, mip, one_retailer
from . import auto, formulations, generator, public, tree_formulations
from .instance import (
    LotSizing,
    MultiItem,
    ThreeLevel,
    one_product,
    several_items,
    without_buyers_rules,
    without_limits,
    without_rules,
    without_shared_limits,
)
from .sheets import TreeLayout

_PAPERS = (one_product, without_rules, ships_only_demand)
_METHODS = (
    *decomposition_methods(
        MipUntilCompiled(auto.decomposition, solving(auto.quickest_model)),
        auto.decomposition,
        auto.one_retailer,
        Method(
            "decentralized",
            "baseline: each facility plans for itself",
            auto.decentralized,
            needs=(without_limits, without_buyers_rules),
        ),
        "SWSR",
        needs=(one_product, without_rules),
    ),
    Method(
        "each-item",
        "baseline: each item planned alone, as if no other shared its set-ups",
        auto.each_item,
        needs=(several_items, without_shared_limits),
    ),
    mip("standard", "MIP: stock balances and big-M set-ups", tree_formulations.standard, "P"),
    mip("echelon", "MIP: echelon stocks", formulations.echelon, "ES", *_PAPERS),
    mip(
        "strong-echelon",
        "MIP: a transportation model at each echelon",
        formulations.strong_echelon,
        "SES SES-I",
        *_PAPERS,
    ),
    mip(
        "transportation",
        "MIP: each demand assigned to an order and a shipment",
        formulations.transportation,
        "TP TP-c TP-I TP-I-c TP-JRP",
        *_PAPERS,
    ),
    mip(
        "shortest-path",
        "MIP: a path for each retailer",
        formulations.shortest_path,
        "SP SP-c SP-I SP-I-c SP-JRP SSP-c",
        *_PAPERS,
    ),
    mip(
        "lemma-3.1",
        "restricted MIP: the path of one retailer, with Lemma 3.1's inequalities",
        formulations.lemma_3_1,
        "",
        one_product,
        without_rules,
        one_retailer,
        formulations.suits_lemma_3_1,
    ),
    mip("multi-commodity", "MIP: a flow for each demand", tree_formulations.multi_commodity, "MC"),
)
_PICTURE = f"{__name__}.picture"

PROBLEM = Problem(
    LotSizing, generator.generate, _METHODS, TreeLayout(public=public.read_two_levels), _PICTURE, generator.planner
)
MULTI_ITEM = Problem(MultiItem, generator.several_items, _METHODS, TreeLayout(), _PICTURE, generator.planner)
THREE_LEVEL = Problem(
    ThreeLevel,
    generator.three_levels,
    _METHODS,
    TreeLayout(public=public.read_three_levels),
    _PICTURE,
    generator.planner,
)
