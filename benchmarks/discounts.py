"""The decomposition beside Problem P, and auto on the unrestricted problem, at 100 retailers."""

from harness import begin, prove, race

import owmr

options = begin(__doc__, "speed", "gap")
instances = [owmr.generate("discounts", 100, 12, seed) for seed in range(options.draws)]
if "speed" in options.only:
    race("The best ZIO policy, 100 × 12", instances, "decomposition", ["P"])
if "gap" in options.only:
    results = prove("All plans, 100 × 12", instances, limit=60)
    print("  below the best ZIO policy by", *(f"{1 - each.cost / each.details['zio_cost']:.3%}" for each in results))
