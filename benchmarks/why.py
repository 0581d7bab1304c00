"""How long ``owmr.why`` takes to prove all 52 periods of a planner's 100 retailers, on one thread."""

import sys
import time

import numpy as np

import owmr

# The tuning used seeds below 10.
SEEDS = [int(each) for each in sys.argv[1:]] or range(10, 18)

owmr.why(owmr.solve(owmr.generate("lot-sizing", 20, 30, recipe="planner", cover=4)), progress=False)
for problem, cover in [("lot-sizing", 0), ("lot-sizing", 4), ("lot-sizing", 20), ("order-up-to", 4)]:
    seconds = []
    proved = 0
    for seed in SEEDS:
        result = owmr.solve(owmr.generate(problem, 100, 52, seed, recipe="planner", cover=cover), progress=False)
        began = time.perf_counter()
        proved += owmr.why(result, progress=False).proved.sum()
        seconds.append(time.perf_counter() - began)
    print(
        f"{problem}, cover {cover}: a mean of {np.mean(seconds):.1f} s ({min(seconds):.1f} to {max(seconds):.1f}); "
        f"{proved} of {52 * len(SEEDS)} periods proved",
        flush=True,
    )
