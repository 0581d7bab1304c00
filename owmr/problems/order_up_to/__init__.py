"""Order-up-to policies with direct shipments: Solyalı (2008), chapter 4."""

from functools import partial

from owmr.problems.problem import Problem
from owmr.solving.combining import decomposition_methods
from owmr.solving.first_solve import MipUntilCompiled, solving
from owmr.solving.methods import Method, mip
from . import auto, formulations
from .generator import generate, planner
from .instance import OrderUpTo
from .latest_ordering import latest_ordering

PROBLEM = Problem(
    OrderUpTo,
    generate,
    (
        *decomposition_methods(
            MipUntilCompiled(auto.decomposition, solving(formulations.shortest_path)),
            auto.decomposition,
            auto.one_retailer,
            Method(
                "latest-ordering",
                "baseline: each retailer is filled only when it would run out",
                latest_ordering,
                aliases=("decentralized",),
            ),
        ),
        mip("standard", "MIP: stock balances and either-or constraints", formulations.standard, "P"),
        mip("network", "MIP: a path for each retailer, orders in quantities", formulations.network, "F F(I) F-I"),
        mip(
            "shortest-path",
            "MIP: a path for each retailer, orders in fractions",
            formulations.shortest_path,
            "SF SF(I) SF-I SF-SR",
        ),
        mip(
            "lemma-4.1", "MIP: the same with Lemma 4.1's inequalities", partial(formulations.shortest_path, lemma=True)
        ),
    ),
    planner=planner,
)
