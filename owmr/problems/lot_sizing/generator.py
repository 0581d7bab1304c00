"""The instances of Solyalı (2008), section 3.5."""

from typing import Any

from owmr.core import Draws, fields


def generate(
    retailers: int = 50,
    periods: int = 15,
    seed: int = 0,
    static_demand: bool = False,
    static_fixed_cost: bool = False,
    warehouse_stock: bool = False,
    warehouse_cost_scale: float = 1,
    cross_dock: bool = False,
) -> dict[str, Any]:
    """``static_fixed_cost`` and ``warehouse_cost_scale`` (ours) concern the warehouse's fixed cost."""
    draws = Draws(seed, retailers, periods)
    demand = draws.integers(5, 100, (retailers, periods), static=fields.flag(static_demand, "static_demand"))
    order_cost = draws.integers(1500, 4500, periods, static=fields.flag(static_fixed_cost, "static_fixed_cost"))
    fixed_cost = draws.integers(5, 100, (retailers, periods))
    holding_cost = draws.reals(0.5, 1.0, retailers)
    stock = demand[:, 0].sum() if static_demand else (5 + 100) // 2 * retailers
    return {
        "cross_dock": cross_dock,
        "warehouse": {
            "fixed_cost": order_cost * fields.number(warehouse_cost_scale, "warehouse_cost_scale"),
            "holding_cost": 0.5,
            "initial_stock": stock if fields.flag(warehouse_stock, "warehouse_stock") else 0,
        },
        "retailers": [
            {"demand": demand[i], "fixed_cost": fixed_cost[i], "holding_cost": holding_cost[i]}
            for i in range(retailers)
        ],
    }
