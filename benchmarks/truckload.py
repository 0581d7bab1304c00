"""The gap that auto proves at the largest size of Jin and Muriel."""

from itertools import product

from harness import begin, prove

import owmr
from owmr.problems.truckload import generator

options = begin(__doc__, "gap")
POINTS = list(
    product(generator.DEMAND_RANGES, generator.HOLDING_RANGES, generator.TRUCK_FACTORS, generator.HOLDING_FACTORS)
)
# A stride that takes all 64 design points in 64 draws.
points = [POINTS[(27 * seed + 6) % 64] for seed in range(options.draws)]
instances = [
    owmr.generate("truckload", 50, 12, seed, demand=demand, holding_cost=holding, f1=f1, f2=f2)
    for seed, (demand, holding, f1, f2) in enumerate(points)
]
prove("50 retailers × 12 periods", instances, limit=30, gap=1e-4)
