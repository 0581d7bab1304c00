"""Several items on real sales: the orange-juice data under OWMR_INSTANCES, with costs of our own."""

import os
import resource
import sys
from pathlib import Path

import numpy as np

import owmr

STORES = 83
sales = owmr.read(
    Path(os.environ["OWMR_INSTANCES"], "orange-juice", "sales.csv"),
    "multi-item",
    missing="zero",
    warehouse={"fixed_cost": 120 * STORES, "items.fixed_cost": 8 * STORES, "holding_cost": 0.03},
    retailers={"fixed_cost": 150, "items.fixed_cost": 6, "holding_cost": 0.08},
)


def changed(times: int, cover: float) -> owmr.Instance:
    """Each further copy of the brands sells the same, five weeks later."""
    data = sales.to_dict()
    del data["item_names"]
    for item, usual in zip(data["warehouse"]["items"], sales.demand.sum(axis=0).mean(axis=1), strict=True):
        item["initial_stock"] = round(cover * usual)
    data["warehouse"]["items"] *= times
    for store in data["retailers"]:
        store["items"] = [
            item | {"demand": np.roll(item["demand"], 5 * copy)} for copy in range(times) for item in store["items"]
        ]
    return owmr.from_dict(data)


owmr.solve(owmr.generate("multi-item", cover=2), gap=1e-3)
print("each-item:", owmr.solve(sales, "each-item").cost, "decentralized:", owmr.solve(sales, "decentralized").cost)
for times, cover, gap, limit in [
    (1, 0, 1e-3, 60),
    (1, 0, 1e-6, 60),
    (1, 3, 1e-3, 60),
    (3, 0, 1e-3, 300),
    (10, 0, 1e-3, 300),
]:
    result = owmr.solve(changed(times, cover), time_limit=limit, gap=gap, progress=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"{11 * times} items, cover {cover}: {result.cost:,.2f}, gap {result.gap:.4%}, {result.seconds:.1f} s, "
        f"{peak:,.0f} MB so far",
        flush=True,
    )
