"""Full truckloads on every link: Jin and Muriel (2008).

The paper's code is in these files, and our own method is in auto/.

    instance.py           the problem, and the assumptions of section 2
    single_stage.py       one facility, and decentralised planning (section 3)
    formulations.py       Problem CP (section 4), and the MIP of Levi and others
    single_retailer.py    the exact program for one retailer (section 4.1)
    multi_retailer.py     the nested shortest path (section 4.2)
    lagrangian.py         the two Lagrangian decompositions (section 5)
    generator.py          the instances (section 6)
"""

from owmr.algorithms.surplus import ships_only_demand
from owmr.problems.problem import Problem
from owmr.solving.first_solve import MipUntilCompiled, solving
from owmr.solving.methods import Method, mip, one_retailer
from . import formulations, lagrangian, multi_retailer, single_retailer, single_stage
from .auto.method import exact_model, solve
from .auto.paths import paths
from .generator import generate, planner
from .instance import Truckload, own_costs_monotone, retailers_follow_paths
from .sheets import TruckLayout

_STRUCTURE = (own_costs_monotone, retailers_follow_paths)

PROBLEM = Problem(
    Truckload,
    generate,
    (
        Method(
            "auto",
            "the best that we have: a beam search, then the path formulation",
            MipUntilCompiled(solve, solving(exact_model)),
        ),
        Method(
            "one-retailer",
            "exact O(T³) program for one retailer",
            single_retailer.shortest_path,
            needs=(one_retailer, *_STRUCTURE, single_retailer.horizon_fits),
        ),
        Method(
            "nested-shortest-path",
            "exact program for a few retailers",
            multi_retailer.nested_shortest_path,
            aliases=("shortest-path",),
            needs=(*_STRUCTURE, multi_retailer.network_fits),
        ),
        Method(
            "lagrangian",
            "heuristic with a bound: a multiplier for each retailer and period",
            lagrangian.disaggregated,
            aliases=("Lag", "lagrangian-disaggregated"),
            needs=_STRUCTURE,
        ),
        Method(
            "lagrangian-aggregated",
            "heuristic with a bound: a multiplier for each period",
            lagrangian.aggregated,
            aliases=("AggLag",),
            needs=_STRUCTURE,
        ),
        Method(
            "decentralized",
            "baseline: each facility plans for itself",
            single_stage.decentralized,
            aliases=("Decomp",),
            needs=(own_costs_monotone,),
        ),
        mip("standard", "MIP: stock balances and truck counts", formulations.standard, "CP FTL"),
        mip("levi", "MIP: each demand assigned to an order and a shipment", formulations.levi, "", ships_only_demand),
        mip("paths", "MIP: regeneration intervals and running truck counts", paths, "", retailers_follow_paths),
        mip("non-splitting", "restricted MIP: each demand travels whole", formulations.non_splitting),
    ),
    TruckLayout(),
    f"{__name__}.picture",
    planner=planner,
)
