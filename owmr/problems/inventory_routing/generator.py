"""The instances of Solyalı (2008), section 5.4: the recipe of Archetti et al. (2007), and its "ss" extension."""

from typing import Any

from owmr.core import Draws, fields


def generate(
    retailers: int = 15, periods: int = 3, seed: int = 0, holding: str = "low", policy: str = "order-up-to"
) -> dict[str, Any]:
    """``holding`` is low or high, and changes nothing but the holding costs."""
    draws = Draws(seed, retailers, periods)
    x, y = draws.integers(0, 500, (2, retailers + 1))
    demand = draws.integers(10, 100, retailers)
    level = demand * draws.integers(2, 3 if periods <= 6 else 4 if periods <= 9 else 5, retailers)
    rates = {"low": (0.03, draws.reals(0.01, 0.05, retailers)), "high": (0.3, draws.reals(0.1, 0.5, retailers))}
    warehouse_rate, rate = rates[fields.choice(holding, "holding", "level", rates)]
    return {
        "policy": policy,
        "vehicle_capacity": 3 * demand.sum() // 2,
        "warehouse": {
            "x": x[0],
            "y": y[0],
            "supply": demand.sum(),
            "holding_cost": warehouse_rate,
            "initial_stock": level.sum(),
        },
        "retailers": [
            {
                "x": x[i + 1],
                "y": y[i + 1],
                "demand": [demand[i]] * periods,
                "max_level": level[i],
                "holding_cost": rate[i],
                "initial_stock": level[i] - demand[i],
            }
            for i in range(retailers)
        ],
    }
