"""The table of methods of both routing problems."""

from dataclasses import replace
from functools import partial
from typing import Any

from owmr.mip import Formulation
from owmr.solving.first_solve import MipUntilCompiled
from owmr.solving.methods import Method, Run
from .auto.method import auto, by_compact_model
from .auto.search import brief_reinsertion, decentralized, reinsertion
from .heuristics import a_priori_tour, a_priori_tour_plus, started
from .instance import Routing, one_vehicle
from .parts import Formulate


def shared_methods(standard: Method, shortest_path: Method, strong: Formulate) -> tuple[Method, ...]:
    """A routing problem's table, from the thesis's two formulations and our own."""
    assert standard.formulate is not None
    assert shortest_path.formulate is not None
    plain = standard.formulate
    thesis = shortest_path.formulate
    single = (one_vehicle,)
    standard, shortest_path = (replace(each, needs=(*single, *each.needs)) for each in (standard, shortest_path))

    def a_priori(instance: Routing, **how: Any) -> Formulation:
        return (strong if shortest_path.obstacle(instance) else thesis)(instance, **how)

    def with_start(method: Method, heuristic: Run, formulate: Formulate, name: str) -> Method:
        aliases = tuple(alias.removesuffix("-") for alias in method.aliases if alias.startswith("BC"))
        run = partial(started, heuristic, formulate)
        return Method(f"{method.name}-started", f"the same, from the plan of {name}", run, None, aliases, method.needs)

    apt = partial(a_priori_tour, a_priori)
    apt_plus = partial(a_priori_tour_plus, a_priori)
    return (
        Method(
            "auto",
            "the best that we have: reinsertion and a bound, or a lean branch-and-cut",
            MipUntilCompiled(partial(auto, strong), partial(by_compact_model, strong)),
        ),
        Method("reinsertion", "heuristic: large neighbourhood search", reinsertion),
        Method("decentralized", "baseline: each retailer orders for itself, and the tours follow", decentralized),
        Method(
            "a-priori-tour",
            "heuristic: every route follows one tour",
            apt,
            aliases=("APT", "APT-PR", "APT-ML"),
            needs=single,
        ),
        Method(
            "a-priori-tour-plus",
            "heuristic: the same, with each route then made the shortest",
            apt_plus,
            aliases=("APT+", "APT+-PR", "APT+-ML"),
            needs=single,
        ),
        standard,
        with_start(standard, brief_reinsertion, plain, "reinsertion"),
        shortest_path,
        with_start(shortest_path, apt_plus, thesis, "APT+"),
        Method("strong", "branch-and-cut: our formulation, for every instance", formulate=strong),
    )
