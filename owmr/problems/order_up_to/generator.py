"""The instances of Solyalı (2008), section 4.4."""

from typing import Any

import numpy as np

from owmr.core import Draws, fields
from owmr.core.planner import planner_data


def generate(
    retailers: int = 50,
    periods: int = 15,
    seed: int = 0,
    static_demand: bool = False,
    order_cost: str = "D",
    warehouse_holding_cost: float = 0.3,
    purchase_cost: float = 0,
    warehouse_stock: bool = False,
) -> dict[str, Any]:
    """``order_cost`` is D (drawn for each period), L (1500) or H (6000). The seed alone fixes the retailers."""
    draws = Draws(seed, retailers, periods)
    demand = draws.integers(5, 100, (retailers, periods), static=fields.flag(static_demand, "static_demand"))
    mean_demand = demand[:, 0] if static_demand else np.full(retailers, (5 + 100) // 2)
    level = mean_demand * draws.integers(2, 8 if periods <= 15 else 15, retailers)
    holding_cost = draws.reals(0.05, 1.0, (retailers, periods))
    fixed_cost = draws.integers(5, 100, (retailers, periods))
    stock = np.floor(draws.reals(0.01, 0.99, retailers, decimals=6) * level)
    order_costs = {"D": draws.integers(1500, 6000, periods), "L": 1500, "H": 6000}
    return {
        "warehouse": {
            "fixed_cost": order_costs[fields.choice(order_cost, "order_cost", "level", order_costs)],
            "unit_cost": purchase_cost,
            "holding_cost": warehouse_holding_cost,
            "initial_stock": mean_demand.sum() if fields.flag(warehouse_stock, "warehouse_stock") else 0,
        },
        "retailers": [
            {
                "demand": demand[i],
                "max_level": level[i],
                "fixed_cost": fixed_cost[i],
                "holding_cost": holding_cost[i],
                "initial_stock": stock[i],
            }
            for i in range(retailers)
        ],
    }


def planner(
    retailers: int = 100, periods: int = 52, seed: int = 0, cover: float = 0, zeros: float = 0, cycle: int = 52
) -> dict[str, Any]:
    """A store's level is 4 times its largest demand."""
    data = planner_data(retailers, periods, seed, cover, zeros, cycle)
    for store in data["retailers"]:
        store["max_level"] = 4 * max(store["demand"].max(), 1)
    return data
