"""The instances of the benchmarks. Each function gives the instance with a number, or a function that does."""

import os
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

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


def drawn(problem: str, retailers: int, periods: int | None, **design: Any) -> Draw:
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


def _public(*parts: str) -> Path:
    return Path(os.environ["OWMR_INSTANCES"], *parts)


def vn2(copies: int = 1, **fields: Any) -> Draw:
    """The five VN2 tables with so many copies of each store. The warehouse's stock grows with the copies."""

    def draw(_: int) -> owmr.Instance:
        tables = {}
        for path in sorted(_public("vn2").glob("*.csv")):
            table = pd.read_csv(path, dtype={"Store": str, "Product": str})
            if "Store" in table and copies > 1:
                own = table[table.Store == "DC"].copy()
                shops = table[table.Store != "DC"]
                if "On hand" in own:
                    own["On hand"] *= copies
                table = pd.concat([own, *(shops.assign(Store=shops.Store + f"-{copy}") for copy in range(copies))])
            tables[path.stem] = table.reset_index(drop=True)
        return owmr.from_frame(tables, missing="zero", **fields)

    return draw


def orange_juice(copies: int = 1, cover: float = 0, has_rules: bool = False) -> Draw:
    """The sales of 83 stores, with costs of our own. Each further copy of the brands sells the same, five weeks later.

    The warehouse begins with ``cover`` weeks of demand. The rules are lead times of a week to the stores and of two to
    the warehouse, with safety stocks and enough to start with.
    """
    stores = 83

    def draw(_: int) -> owmr.Instance:
        sales = owmr.read(
            _public("orange-juice", "sales.csv"),
            "multi-item",
            missing="zero",
            warehouse={"fixed_cost": 120 * stores, "items.fixed_cost": 8 * stores, "holding_cost": 0.03},
            retailers={"fixed_cost": 150, "items.fixed_cost": 6, "holding_cost": 0.08},
        )
        data = sales.to_dict()
        del data["item_names"]
        for item, usual in zip(data["warehouse"]["items"], sales.demand.sum(axis=0).mean(axis=1), strict=True):
            item["initial_stock"] = round(cover * usual)
        data["warehouse"]["items"] *= copies
        data["warehouse"]["lead_time"] = 2 * has_rules
        for store in data["retailers"]:
            own = store["items"]
            store["items"] = [item | {"demand": np.roll(item["demand"], 5 * k)} for k in range(copies) for item in own]
            store["lead_time"] = int(has_rules)
            for item in store["items"] if has_rules else ():
                item["safety_stock"] = round(0.3 * np.mean(item["demand"]))
                item["initial_stock"] = item["safety_stock"] + sum(item["demand"][:3])
        return owmr.from_dict(data)

    return draw
