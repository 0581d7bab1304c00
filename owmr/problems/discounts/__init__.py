"""Quantity discounts through a cross-dock: Chan, Muriel, Shen, Simchi-Levi and Teo (2002)."""

from owmr.algorithms.decomposition import fits
from owmr.problems.discounts import formulations, zio
from owmr.problems.discounts.auto import auto, decentralized
from owmr.problems.discounts.generator import generate
from owmr.problems.discounts.instance import Discounts, concave_warehouse
from owmr.problems.discounts.lp_heuristic import lp_heuristic
from owmr.problems.table import Method, Problem

PROBLEM = Problem(
    Discounts,
    generate,
    (
        Method("auto", "the best that we have: the best ZIO policy, improved, then the exact model", auto),
        Method(
            "standard", "MIP: the exact model, with no restriction", formulate=formulations.exact, aliases=("exact",)
        ),
        Method(
            "decomposition",
            "best zero-inventory-ordering (ZIO) policy, by the set-up decomposition",
            zio.decomposition,
            aliases=("zio",),
            needs=(concave_warehouse, fits),
        ),
        Method("shortest-path", "best ZIO policy for a few retailers", zio.shortest_path, needs=(zio.network_fits,)),
        Method(
            "zio-mip",
            "restricted MIP: the best ZIO policy",
            formulate=formulations.problem_p,
            aliases=("P",),
            needs=(concave_warehouse,),
        ),
        Method(
            "lp-heuristic", "heuristic: a ZIO policy from the LP of Problem P", lp_heuristic, needs=(concave_warehouse,)
        ),
        Method("decentralized", "baseline: each retailer follows its own best ZIO policy", decentralized),
    ),
)
