"""The decomposition beside our fastest MIPs, and at 1,000 retailers."""

from harness import begin, prove, race

import owmr

options = begin(__doc__, "large", "speed", "stock")
MIPS = ["multi-commodity", "transportation"]


def instances(retailers: int, periods: int, **design: float) -> list[owmr.Instance]:
    """The four mixes of static and dynamic demand and fixed cost, in turn."""
    return [
        owmr.generate(
            "lot-sizing",
            retailers,
            periods,
            seed,
            static_demand=seed % 2 == 0,
            static_fixed_cost=seed % 4 < 2,
            **design,
        )
        for seed in range(options.draws)
    ]


# First, while the peak memory is still its own.
if "large" in options.only:
    prove("1,000 × 52, the warehouse's set-up cost × 20", instances(1000, 52, warehouse_cost_scale=20), limit=30)
if "speed" in options.only:
    race("50 × 30", instances(50, 30), "decomposition", MIPS)
    # The transportation model has 1.9 million variables here.
    race("50 × 60", instances(50, 60), "decomposition", MIPS[:1], limit=30)
if "stock" in options.only:
    race("50 × 30 with warehouse stock", instances(50, 30, warehouse_stock=True), "auto", MIPS, limit=10)
