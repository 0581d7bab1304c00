"""Draws the instances behind docs/benchmarks.md, and has ``owmr benchmark`` run them, one solve at a time."""

import argparse
import resource
import subprocess
import sys
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import owmr
from owmr.problems.truckload import generator

Draw = Callable[[int], owmr.Instance]


def lot_sizing(retailers: int, periods: int, **design: float) -> Draw:
    """The four mixes of static and dynamic demand and fixed cost, in turn."""
    return lambda seed: owmr.generate(
        "lot-sizing", retailers, periods, seed, static_demand=seed % 2 == 0, static_fixed_cost=seed % 4 < 2, **design
    )


def order_up_to(stock: bool) -> Draw:
    """Rows of Table 4.2 or 4.4, by a stride that takes all 24 in 24 draws."""

    def draw(seed: int) -> owmr.Instance:
        static, paid, order_cost, holding = list(product([True, False], [True, False], "DLH", [0.3, 0.8]))[
            7 * seed % 24
        ]
        design = {"static_demand": static, "order_cost": order_cost, "warehouse_holding_cost": holding}
        design |= {"purchase_cost": paid * {0.3: 10, 0.8: 30}[holding], "warehouse_stock": stock}
        return owmr.generate("order-up-to", 50, 30, seed, **design)

    return draw


def truckload(seed: int) -> owmr.Instance:
    """A stride that takes all 64 design points in 64 draws."""
    levels = generator.DEMAND_RANGES, generator.HOLDING_RANGES, generator.TRUCK_FACTORS, generator.HOLDING_FACTORS
    demand, holding, f1, f2 = list(product(*levels))[(27 * seed + 6) % 64]
    return owmr.generate("truckload", 50, 12, seed, demand=demand, holding_cost=holding, f1=f1, f2=f2)


def drawn(problem: str, retailers: int, periods: int, **design: float) -> Draw:
    return lambda seed: owmr.generate(problem, retailers, periods, seed, **design)


def planner(problem: str, retailers: int, periods: int, **design: Any) -> Draw:
    """Our methods were tuned on the seeds below 10."""
    return lambda seed: owmr.generate(problem, retailers, periods, 10 + seed, recipe="planner", **design)


def few_retailers(seed: int) -> owmr.Instance:
    """2-6 retailers and 12-40 periods with varying costs. The warehouse's capacity, room or receipts bind, in turn."""
    draw = np.random.default_rng([100 + seed, 7])
    retailers = int(draw.integers(2, 7))
    periods = int(draw.integers(12, 41))

    def costs(fixed: tuple[int, int], holding: tuple[float, float], unit: float) -> dict[str, Any]:
        return {
            "fixed_cost": draw.integers(*fixed, periods),
            "holding_cost": draw.uniform(*holding, periods).round(2),
            "unit_cost": draw.uniform(0, unit, periods).round(2),
        }

    demand = draw.integers(0, 60, (retailers, periods)) * (draw.random((retailers, periods)) < 0.9)
    usual = demand.sum() / periods
    least_capacity = np.max(demand.sum(axis=0).cumsum() / np.arange(1, periods + 1)) + 1
    limit = [
        {"production_capacity": round(max(usual * draw.uniform(1.3, 3.5), least_capacity))},
        {"max_stock": round(usual * draw.uniform(0.5, 2.5))},
        {"receipts": np.round(usual * draw.uniform(0.5, 3, periods)) * (draw.random(periods) < 0.2)},
    ][seed % 3]
    shops = [{"demand": each} | costs((20, 200), (0.3, 1.5), 1) for each in demand]
    return owmr.from_dict({"warehouse": costs((100, 900), (0.1, 0.8), 2) | limit, "retailers": shops})


def routing(seed: int) -> owmr.Instance:
    return owmr.generate("inventory-routing", 200, 6, seed, holding=["low", "high"][seed % 2])


def towns(seed: int) -> owmr.Instance:
    problem, retailers, periods = [("inventory", 40, 14), ("production", 40, 20), ("inventory", 100, 28)][seed % 3]
    return planner(f"{problem}-routing", retailers, periods)(seed // 3)


def region(seed: int) -> owmr.Instance:
    return planner(["inventory-routing", "production-routing"][seed % 2], 1000, 52)(seed // 2)


BUYERS = "pack_size,min_order,shortage_cost"
# The instances, the methods, the limit in seconds, and the gap.
SUITES = {
    "lot-sizing": (lot_sizing(50, 30), "decomposition multi-commodity transportation", 600, 1e-6),
    "lot-sizing-long": (lot_sizing(50, 60), "decomposition multi-commodity", 30, 1e-6),
    "lot-sizing-stock": (lot_sizing(50, 30, warehouse_stock=True), "auto multi-commodity transportation", 10, 1e-6),
    "lot-sizing-large": (lot_sizing(1000, 52, warehouse_cost_scale=20), "auto", 30, 1e-6),
    "order-up-to": (order_up_to(stock=False), "decomposition SF", 40, 1e-6),
    "order-up-to-stock": (order_up_to(stock=True), "auto", 60, 1e-6),
    "inventory-routing": (routing, "auto", 60, 1e-6),
    "truckload": (truckload, "auto", 30, 1e-4),
    "planner": (planner("lot-sizing", 100, 52), "auto", 30, 1e-6),
    "planner-cover-4": (planner("lot-sizing", 100, 52, cover=4), "auto", 30, 1e-6),
    "planner-cover-20": (planner("lot-sizing", 100, 52, cover=20), "auto", 30, 1e-6),
    "planner-zeros": (planner("lot-sizing", 200, 52, cover=2, zeros=0.6), "auto", 30, 1e-6),
    "planner-500": (planner("lot-sizing", 500, 52, cover=4), "auto", 30, 1e-6),
    "planner-days": (planner("lot-sizing", 1000, 365, cover=4, cycle=7), "auto", 60, 1e-3),
    "planner-largest": (planner("lot-sizing", 10_000, 1000, cover=4, cycle=7), "auto", 60, 1e-3),
    "planner-rules": (
        planner("lot-sizing", 100, 52, cover=4, rules="lead_time,receipts,safety_stock,max_stock"),
        "auto",
        30,
        1e-6,
    ),
    "planner-capacity": (planner("lot-sizing", 100, 52, cover=4, rules="all"), "auto", 60, 1e-6),
    "planner-range": (
        planner("lot-sizing", 500, 26, items=200, depots=10, rules="lead_time,safety_stock"),
        "auto",
        300,
        0.01,
    ),
    "buyer": (planner("lot-sizing", 100, 52, cover=4, rules=BUYERS), "auto", 30, 1e-6),
    "buyer-all": (planner("lot-sizing", 100, 52, cover=4, rules=f"all,{BUYERS},firm"), "auto", 30, 1e-6),
    "buyer-items": (planner("lot-sizing", 20, 26, cover=4, items=4, depots=2, rules=BUYERS), "auto", 30, 1e-6),
    "few-retailers": (few_retailers, "auto", 10, 1e-6),
    "planner-order-up-to": (planner("order-up-to", 100, 52, cover=4), "auto", 30, 1e-6),
    "planner-truckload": (planner("truckload", 200, 52, cover=3), "auto", 30, 5e-4),
    "planner-routing": (towns, "auto", 60, 1e-6),
    "planner-routing-longer": (towns, "reinsertion", 600, 1e-6),
    "planner-routing-largest": (region, "auto", 60, 1e-6),
    "discounts-zio": (drawn("discounts", 100, 12), "decomposition P", 600, 1e-6),
    "discounts": (drawn("discounts", 100, 12), "auto", 60, 1e-6),
    "fleet": (drawn("fleet", 60, 7, vehicles=20), "auto", 15, 1e-3),
    "fleet-large": (drawn("fleet", 160, 7, vehicles=60), "auto", 60, 1e-3),
}

parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags, such as --force, go to owmr benchmark.")
parser.add_argument("suite", choices=SUITES)
parser.add_argument("--draws", type=int, default=4, help="instances (default: 4)")
options, others = parser.parse_known_args()
draw, methods, limit, gap = SUITES[options.suite]
output = Path("results", "benchmarks", options.suite)
files = [output / "instances" / f"{seed}.json" for seed in range(options.draws)]
for seed, file in enumerate(files):
    owmr.write(draw(seed), file)
flags = {"output": output, "time-limit": limit, "gap": gap, "solver": "highs", "workers": 1}
arguments = [f"--{flag}={value}" for flag, value in [*flags.items(), *(("method", each) for each in methods.split())]]
status = subprocess.call([sys.executable, "-m", "owmr", "benchmark", *files, *arguments, *others])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(f"The largest process took {peak:,.0f} MB.")
sys.exit(status)
