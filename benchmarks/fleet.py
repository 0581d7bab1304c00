"""The gaps that auto proves at Kim and Lee's usual size and at their largest."""

from harness import begin, prove

import owmr

options = begin(__doc__, "usual", "large")
for part, vehicles, retailers, limit, gap in [("usual", 20, 60, 15, 1e-3), ("large", 60, 160, 60, 1e-3)]:
    if part in options.only:
        instances = (owmr.generate("fleet", retailers, seed=seed, vehicles=vehicles) for seed in range(options.draws))
        prove(f"{vehicles} vehicles × {retailers} retailers", instances, limit, gap)
