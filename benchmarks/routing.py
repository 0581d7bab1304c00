"""The plan and the bound of auto on inventory routing at 200 retailers. The studies measure it at the papers' sizes."""

from harness import begin, prove

import owmr

options = begin(__doc__, "large")
holding = ["low", "high"]
instances = (
    owmr.generate("inventory-routing", 200, 6, seed, holding=holding[seed % 2]) for seed in range(options.draws)
)
prove("200 retailers × 6 periods, low and high holding costs in turn", instances, limit=60)
