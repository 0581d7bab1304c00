"""Inventory routing with one vehicle: Solyalı (2008), chapter 5."""

from owmr.problems.inventory_routing import formulations
from owmr.problems.inventory_routing.generator import generate
from owmr.problems.inventory_routing.instance import InventoryRouting, fills_up
from owmr.problems.routing.methods import shared_methods
from owmr.problems.table import Method, Problem

PROBLEM = Problem(
    InventoryRouting,
    generate,
    shared_methods(
        Method(
            "standard",
            "branch-and-cut: stock balances and either-or constraints",
            formulate=formulations.standard,
            aliases=("F", "BC(F)-"),
        ),
        Method(
            "shortest-path",
            "branch-and-cut: a path for each retailer",
            formulate=formulations.shortest_path,
            aliases=("SF", "BC(SF)-"),
            needs=(fills_up,),
        ),
        formulations.strong,
    ),
)
