"""Order-up-to policies with direct shipments: Solyalı (2008), chapter 4."""

from owmr.algorithms.decomposition import fits
from owmr.problems.order_up_to import algorithms, formulations
from owmr.problems.order_up_to.generator import generate
from owmr.problems.order_up_to.instance import OrderUpTo
from owmr.problems.table import Method, Problem, no_warehouse_stock, one_retailer

PROBLEM = Problem(
    OrderUpTo,
    generate,
    (
        Method("auto", "the best that we have: the decomposition", algorithms.auto),
        Method(
            "decomposition",
            "exact: set-up costs split among the retailers",
            algorithms.decomposition,
            needs=(fits,),
        ),
        Method(
            "one-retailer",
            "exact dynamic program for one retailer",
            algorithms.one_retailer,
            needs=(one_retailer, no_warehouse_stock, fits),
        ),
        Method(
            "latest-ordering",
            "baseline: each retailer is filled only when it would run out",
            algorithms.latest_ordering,
            aliases=("decentralized",),
        ),
        Method(
            "standard",
            "MIP: stock balances and either-or constraints",
            formulate=formulations.standard,
            aliases=("P",),
        ),
        Method(
            "network",
            "MIP: a path for each retailer, orders in quantities",
            formulate=formulations.network,
            aliases=("F", "F(I)", "F-I"),
        ),
        Method(
            "shortest-path",
            "MIP: a path for each retailer, orders in shares",
            formulate=formulations.shortest_path,
            aliases=("SF", "SF(I)", "SF-I", "SF-SR"),
        ),
    ),
)
