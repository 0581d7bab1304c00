"""Round trips by a mixed fleet: Kim and Lee (2011)."""

from functools import partial

from owmr.problems.problem import Problem
from owmr.solving.first_solve import MipUntilCompiled, solving
from owmr.solving.methods import Method, mip
from . import auto, formulations
from .baselines import decentralized
from .generator import generate
from .instance import Fleet
from .lagrangian import lagrangian
from .sheets import LAYOUT

PROBLEM = Problem(
    Fleet,
    generate,
    (
        Method(
            "auto",
            "the best that we have: the strong formulation on the least dominated trips",
            MipUntilCompiled(auto.auto, solving(formulations.strong)),
        ),
        Method(
            "lagrangian",
            "heuristic with a bound: relaxes the vehicles' loads, then repairs",
            lagrangian,
            aliases=("LH",),
        ),
        Method(
            "lagrangian-variant",
            "the same, with another rule for rounding the warehouse's orders",
            partial(lagrangian, own_period=True),
            aliases=("LH-v",),
        ),
        Method("decentralized", "baseline: each retailer orders for itself, on its cheapest vehicles", decentralized),
        mip("standard", "MIP: stock balances and trip counts", formulations.standard, "P"),
        mip(
            "standard-lemma-1",
            "MIP: the same with Lemma 1's inequalities",
            partial(formulations.standard, lemma_1=True),
        ),
        mip("strong", "MIP: a flow for each demand, and rounding cuts on trips", formulations.strong),
    ),
    LAYOUT,
    f"{__name__}.picture",
)
