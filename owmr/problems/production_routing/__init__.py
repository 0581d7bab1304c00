"""Production routing with one vehicle: Solyalı (2008), chapter 6."""

from owmr.problems.production_routing import formulations
from owmr.problems.production_routing.generator import generate
from owmr.problems.production_routing.instance import ProductionRouting
from owmr.problems.routing.methods import shared_methods
from owmr.problems.surplus import ships_only_demand
from owmr.problems.table import Method, Problem

PROBLEM = Problem(
    ProductionRouting,
    generate,
    shared_methods(
        Method(
            "standard",
            "branch-and-cut: stock balances and big-M set-ups",
            formulate=formulations.standard,
            aliases=("F-ML", "BC(F-ML)-"),
        ),
        Method(
            "shortest-path",
            "branch-and-cut: a path for each retailer",
            formulate=formulations.shortest_path,
            aliases=("SF-PR", "SF-ML", "BC(SF-PR)-", "BC(SF-ML)-"),
            needs=(ships_only_demand,),
        ),
        formulations.strong,
    ),
)
