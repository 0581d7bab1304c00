"""Random constant-demand instances. The source gives no recipe, so this one is ours."""

from typing import Any

from owmr.core import Draws


def generate(retailers: int = 10, seed: int = 0, base_period: float | None = None) -> dict[str, Any]:
    """Rates are by the year. Demand and fixed costs span two orders of magnitude, so that the intervals differ."""
    draws = Draws(seed, retailers)
    demand = (10 ** draws.reals(2, 4, retailers, decimals=6)).round()
    fixed_cost = (10 ** draws.reals(1, 3, retailers + 1, decimals=6)).round()
    warehouse_rate = draws.reals(0.5, 2, 1)[0]
    holding_cost = (warehouse_rate + draws.reals(0.1, 4, retailers)).round(2)
    return ({} if base_period is None else {"base_period": base_period}) | {
        "warehouse": {"fixed_cost": fixed_cost[0] * retailers, "holding_cost": warehouse_rate},
        "retailers": [
            {"demand": rate, "fixed_cost": fixed, "holding_cost": holding}
            for rate, fixed, holding in zip(
                demand.tolist(), fixed_cost[1:].tolist(), holding_cost.tolist(), strict=True
            )
        ],
    }
