"""The decomposition beside SF, and its gaps with warehouse stock."""

from itertools import product

from harness import begin, prove, race

import owmr

options = begin(__doc__, "speed", "stock")
DESIGN = list(product([True, False], [True, False], "DLH", [0.3, 0.8]))


def instances(stock: bool) -> list[owmr.Instance]:
    """Rows of Table 4.2 or 4.4, by a stride that takes all 24 in 24 draws."""
    rows = [DESIGN[7 * seed % 24] for seed in range(options.draws)]
    return [
        owmr.generate(
            "order-up-to",
            50,
            30,
            seed,
            static_demand=static,
            order_cost=order_cost,
            warehouse_holding_cost=holding,
            purchase_cost=paid * {0.3: 10, 0.8: 30}[holding],
            warehouse_stock=stock,
        )
        for seed, (static, paid, order_cost, holding) in enumerate(rows)
    ]


if "speed" in options.only:
    race("50 × 30", instances(stock=False), "decomposition", ["SF"], limit=40)
if "stock" in options.only:
    prove("50 × 30 with warehouse stock", instances(stock=True), limit=60)
