"""Round trips by a mixed fleet: Kim and Lee (2011)."""

from owmr.problems.fleet import formulations
from owmr.problems.fleet.auto import auto
from owmr.problems.fleet.baselines import decentralized
from owmr.problems.fleet.generator import generate
from owmr.problems.fleet.instance import Fleet
from owmr.problems.fleet.lagrangian import lagrangian
from owmr.problems.table import Method, Problem

PROBLEM = Problem(
    Fleet,
    generate,
    (
        Method("auto", "the best that we have: the strong formulation on the likeliest trips", auto),
        Method(
            "lagrangian",
            "heuristic with a bound: relaxes the vehicles' loads, then repairs",
            lagrangian,
            aliases=("LH",),
        ),
        Method("decentralized", "baseline: each retailer orders for itself, on its cheapest vehicles", decentralized),
        Method("standard", "MIP: stock balances and trip counts", formulate=formulations.standard, aliases=("P",)),
        Method("standard-lemma-1", "MIP: the same with Lemma 1's inequalities", formulate=formulations.with_lemma_1),
        Method("strong", "MIP: a flow for each demand, and rounding cuts on trips", formulate=formulations.strong),
    ),
)
