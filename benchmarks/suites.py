"""Runs the benchmarks' solves one at a time, and keeps them in solves.csv. It resumes where it stopped."""

import argparse
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from instances import Draw, drawn, few_retailers, lot_sizing, orange_juice, order_up_to, planner, truckload, vn2
from keeping import STORED, apart, load, save, stamped

import owmr
from owmr.warm_up import warm_up

# Starting a solver's child process would be much of a shorter solve, so that is timed again with the child running.
SHORT_SECONDS = 5
# Stands for a method: ``owmr.why`` on the result of auto.
WHY = "why"
BUYERS = "pack_size,min_order,shortage_cost"


@dataclass(frozen=True)
class Suite:
    """The instances with the numbers below ``count``, each solved by each method within the limit and to the gap."""

    title: str
    draw: Draw
    count: int = 4
    limit: float = 30
    gap: float = 1e-6
    methods: Sequence[str] = ("auto",)
    solver: str = "highs"


def overview(problem: str, retailers: int, periods: int, *methods: str, **design: Any) -> dict[str, Suite]:
    """A problem at its usual size and with ten times the retailers. Its fleet or its order cost grows with those."""
    suites = {}
    for times in (1, 10):
        grown = {
            key: times * value if key in ("vehicles", "warehouse_cost_scale") else value
            for key, value in design.items()
        }
        draw = drawn(problem, times * retailers, periods, **grown)
        title = f"`{problem}`, {times * retailers} × {periods}"
        solver = "scip" if problem.endswith("routing") else "highs"
        suites[f"{problem}-{times * retailers}"] = Suite(title, draw, 3, 10, 1e-4, ("auto", *methods), solver)
    return suites


def planners(
    title: str, retailers: int = 100, periods: int = 52, *how: Any, problem: str = "lot-sizing", **design: Any
) -> Suite:
    return Suite(
        f"`{problem}`, {retailers:,} × {periods:,}" + f", {title}" * bool(title),
        planner(problem, retailers, periods, **design),
        *how,
    )


# By the table of docs/benchmarks.md that shows them.
TABLES: dict[str, dict[str, Suite]] = {
    "overview": overview("lot-sizing", 50, 15, "SP-c", "multi-commodity", warehouse_cost_scale=1)
    | overview("order-up-to", 50, 15, "SF")
    | overview("inventory-routing", 25, 3, "BC(SF)", "strong")
    | overview("production-routing", 19, 6, "BC(SF-ML)", "strong", type=2)
    | overview("truckload", 20, 10, "Lag", "paths")
    | overview("discounts", 10, 12, "lp-heuristic", "standard")
    | overview("fleet", 60, 7, "LH", "strong", vehicles=20)
    | overview("multi-item", 10, 13, "multi-commodity")
    | overview("three-level", 50, 15, "multi-commodity"),
    "speed": {
        "speed-plain": Suite(
            "`lot-sizing`, 50 × 30", lot_sizing(50, 30), 8, 120, methods=("auto", "multi-commodity", "TP-c")
        ),
        "speed-stock": Suite(
            "the same with warehouse stock",
            lot_sizing(50, 30, warehouse_stock=True),
            4,
            15,
            methods=("auto", "multi-commodity", "TP-c"),
        ),
        "speed-order-up-to": Suite("`order-up-to`, 50 × 30", order_up_to(stock=False), 6, 30, methods=("auto", "SF")),
        "speed-zio": Suite(
            "`discounts`, the best ZIO policy, 100 × 12",
            drawn("discounts", 100, 12),
            4,
            120,
            methods=("decomposition", "P"),
        ),
    },
    "proofs": {
        "large": Suite("`lot-sizing`, 1,000 × 52, set-up cost × 20", lot_sizing(1000, 52, warehouse_cost_scale=20)),
        "order-up-to-stock": Suite("`order-up-to`, 50 × 30, warehouse stock", order_up_to(stock=True), 8),
        "routing": Suite("`inventory-routing`, 200 × 6", drawn("inventory-routing", 200, 6), 3, 60),
        "truckload": Suite("`truckload`, 50 × 12", truckload, 8, 30, 1e-4),
        "discounts": Suite("`discounts`, 100 × 12", drawn("discounts", 100, 12), 4, 60),
        "fleet": Suite("`fleet`, 160 × 7, 60 vehicles", drawn("fleet", 160, 7, vehicles=60), 4, 60, 1e-3),
        "constant-demand": Suite(
            "`constant-demand`, 100,000 retailers", drawn("constant-demand", 100_000, None, base_period=1 / 52)
        ),
        "few-retailers": Suite("`lot-sizing`, 2-6 retailers under a warehouse's limits", few_retailers, 18, 10),
    },
    "planner": {
        "planner-plain": planners("no stock", 100, 52, 8),
        "planner-stock": planners("", 100, 52, 8, cover=4),
        "planner-500": planners("", 500, 52, cover=4),
        "planner-days": planners("", 1000, 365, 3, 60, 1e-3, cover=4, cycle=7),
        "planner-largest": planners("", 10_000, 1000, 1, 60, 1e-3, cover=4, cycle=7),
        "planner-rules": planners(
            "all rules but the capacity", cover=4, rules="lead_time,receipts,safety_stock,max_stock"
        ),
        "planner-capacity": planners("all five rules", 100, 52, 4, 60, cover=4, rules="all"),
        "planner-range": planners(
            "200 items, ten depots, lead times and safety stock",
            500,
            26,
            1,
            300,
            0.01,
            items=200,
            depots=10,
            rules="lead_time,safety_stock",
        ),
        "planner-order-up-to": planners("", problem="order-up-to", cover=4),
        "planner-truckload": planners("", 200, 52, 4, 30, 5e-4, problem="truckload", cover=3),
        "planner-inventory-routing": planners("", 100, 28, 2, 60, problem="inventory-routing"),
        "planner-production-routing": planners("", 40, 20, 2, 60, problem="production-routing"),
        "planner-region": planners("", 1000, 52, 2, 60, problem="inventory-routing"),
    },
    "buyer": {
        "buyer-plain": planners("", 100, 52, 8, cover=4, rules=BUYERS),
        "buyer-all": planners("also the five rules and closed periods", cover=4, rules=f"all,{BUYERS},firm"),
        "buyer-items": planners("four items and two depots", 20, 26, cover=4, items=4, depots=2, rules=BUYERS),
        "vn2": Suite("the VN2 tables", vn2(), 1, 60),
        "vn2-minimum": Suite("the same, with a minimum order of 48", vn2(warehouse={"min_order": 48}), 1, 60),
        "vn2-copies": Suite("the same, with ten copies of each store", vn2(10), 1, 120),
    },
    "sales": {
        "juice": Suite("11 items", orange_juice(), 1, 60, 1e-3, ("auto", "each-item", "decentralized")),
        "juice-stock": Suite("11 items, warehouse stock", orange_juice(cover=3), 1, 60, 1e-3),
        "juice-rules": Suite("11 items, lead times and safety stock", orange_juice(1, 4, has_rules=True), 1, 60, 1e-3),
        "juice-110": Suite("110 items", orange_juice(10), 1, 120, 1e-3),
    },
    "why": {
        "why-plain": Suite("no stock", planner("lot-sizing", 100, 52), 8, 60, methods=[WHY]),
        "why-stock": Suite("stock for four weeks", planner("lot-sizing", 100, 52, cover=4), 8, 60, methods=[WHY]),
        "why-long-stock": Suite("stock for 20 weeks", planner("lot-sizing", 100, 52, cover=20), 4, 60, methods=[WHY]),
        "why-order-up-to": Suite(
            "`order-up-to`, stock for four weeks", planner("order-up-to", 100, 52, cover=4), 3, 60, methods=[WHY]
        ),
    },
}
SUITES = {name: suite for suites in TABLES.values() for name, suite in suites.items()}


def measured(suite: Suite, number: int, method: str) -> dict[str, Any]:
    solve = partial(
        owmr.solve, suite.draw(number), solver=suite.solver, time_limit=suite.limit, gap=suite.gap, progress=False
    )
    if method == WHY:
        result = solve()
        began = time.perf_counter()
        table = owmr.why(result, suite.limit, progress=False)
        return {"seconds": time.perf_counter() - began, "periods_proved": table.proved.mean()}
    result = solve(method=method)
    if result.solver and result.seconds < SHORT_SECONDS:
        result = solve(method=method)
    return {key: getattr(result, key) for key in ("status", "cost", "gap", "seconds")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"suites, or tables: {', '.join(TABLES)} (default: all)"
    )
    parser.add_argument("--output", type=Path, default=STORED, help="the folder (default: results/benchmarks)")
    parser.add_argument("--force", action="store_true", help="solve the stored runs of these suites anew")
    options = parser.parse_args()
    if unknown := set(options.names) - TABLES.keys() - SUITES.keys():
        parser.error(f"there is no suite or table {min(unknown)!r}")
    names = [each for name in options.names or TABLES for each in TABLES.get(name, [name])]
    path = options.output / "solves.csv"
    rows = [row for row in load(path) if not (options.force and row["suite"] in names)]
    done = {(row["suite"], row["instance"], row["method"]) for row in rows}
    warm_up()
    for name in names:
        suite = SUITES[name]
        for number, method in product(range(suite.count), suite.methods):
            if (name, number, method) not in done:
                figures = apart(partial(measured, suite, number, method))
                rows.append(stamped({"suite": name, "instance": number, "method": method} | figures))
                save(path, rows)
                print(f"{name} {number}, {method}: {figures}", flush=True)


if __name__ == "__main__":
    main()
