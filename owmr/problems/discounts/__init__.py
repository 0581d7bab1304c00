"""Quantity discounts through a cross-dock: Chan, Muriel, Shen, Simchi-Levi and Teo (2002)."""

from owmr.algorithms.intervals import too_many_intervals
from owmr.problems.problem import Problem
from owmr.solving.first_solve import MipUntilCompiled
from owmr.solving.methods import Method, mip
from . import auto, formulations, zio
from .baseline import decentralized
from .generator import generate
from .instance import Discounts, concave_warehouse
from .lp_heuristic import lp_heuristic
from .sheets import LAYOUT

PROBLEM = Problem(
    Discounts,
    generate,
    (
        Method(
            "auto",
            "the best that we have: the best ZIO policy, improved, then the exact model",
            MipUntilCompiled(auto.auto, auto.by_mips),
        ),
        mip("standard", "MIP: the exact model, with no restriction", formulations.exact, "exact"),
        Method(
            "decomposition",
            "best zero-inventory-ordering (ZIO) policy, by the Lagrangian decomposition",
            auto.best_zio_policy,
            aliases=("zio",),
            needs=(concave_warehouse, too_many_intervals),
        ),
        Method("shortest-path", "best ZIO policy for a few retailers", zio.shortest_path, needs=(zio.network_fits,)),
        mip("zio-mip", "restricted MIP: the best ZIO policy", formulations.problem_p, "P", concave_warehouse),
        Method(
            "lp-heuristic", "heuristic: a ZIO policy from the LP of Problem P", lp_heuristic, needs=(concave_warehouse,)
        ),
        Method("decentralized", "baseline: each retailer follows its own best ZIO policy", decentralized),
    ),
    LAYOUT,
    f"{__name__}.picture",
)
