"""Full truckloads on every link: Jin and Muriel (2008)."""

from owmr.problems.surplus import ships_only_demand
from owmr.problems.table import Method, Problem, one_retailer
from owmr.problems.truckload import formulations, lagrangian, programs
from owmr.problems.truckload.auto import auto
from owmr.problems.truckload.generator import generate
from owmr.problems.truckload.instance import Truckload, own_costs_monotone, retailers_follow_paths

_STRUCTURE = (own_costs_monotone, retailers_follow_paths)

PROBLEM = Problem(
    Truckload,
    generate,
    (
        Method("auto", "the best that we have: a beam search, then the path formulation", auto),
        Method(
            "one-retailer",
            "exact O(T³) program for one retailer",
            programs.one_retailer,
            needs=(one_retailer, *_STRUCTURE, programs.horizon_fits),
        ),
        Method(
            "nested-shortest-path",
            "exact program for a few retailers",
            programs.nested_shortest_path,
            aliases=("shortest-path",),
            needs=(*_STRUCTURE, programs.network_fits),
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
            programs.decentralized,
            aliases=("Decomp",),
            needs=(own_costs_monotone,),
        ),
        Method(
            "standard", "MIP: stock balances and truck counts", formulate=formulations.standard, aliases=("CP", "FTL")
        ),
        Method(
            "levi",
            "MIP: each demand assigned to an order and a shipment",
            formulate=formulations.levi,
            needs=(ships_only_demand,),
        ),
        Method(
            "paths",
            "MIP: regeneration intervals and running truck counts",
            formulate=formulations.paths,
            needs=(retailers_follow_paths,),
        ),
        Method("non-splitting", "restricted MIP: each demand travels whole", formulate=formulations.non_splitting),
    ),
)
