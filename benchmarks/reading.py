"""Times the reading of sales exports in which most stores never sell most items, each in a process of its own.

An export has a row for each of 52 weeks in which a store sold an item. A pair that is sold has three such rows on
average, and there are as many stores as items, so that about one pair in a thousand is sold.
"""

import time
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from keeping import STORED, apart, save, stamped

import owmr

COSTS = {"warehouse.fixed_cost": 200, "warehouse.holding_cost": 0.1, "retailers.fixed_cost": 40}


def write_export(path: Path, rows: int, seed: int) -> int:
    """Writes so many sales. Returns the number of stores."""
    draw = np.random.default_rng(seed)
    stores = round((1000 * rows / 3) ** 0.5)
    pair = draw.choice(draw.choice(stores**2, rows // 3, replace=False), rows)
    dates = np.datetime64("2027-01-04") + 7 * draw.integers(52, size=rows)
    sales = zip(dates, pair // stores, pair % stores, draw.integers(1, 9, rows), strict=True)
    path.write_text("date,store,item,units\n" + "".join(f"{date},S{i},P{k},{n}\n" for date, i, k, n in sales))
    return stores


def measured(path: Path) -> dict[str, float]:
    began = time.perf_counter()
    owmr.read(path, missing="zero", duplicates="sum", **COSTS)
    return {"seconds": time.perf_counter() - began}


def main() -> None:
    found = []
    with TemporaryDirectory() as folder:
        for rows, seed in product([30_000, 300_000], range(3)):
            stores = write_export(path := Path(folder, "sales.csv"), rows, seed)
            found.append(stamped({"rows": rows, "stores": stores, "instance": seed} | apart(partial(measured, path))))
            print(found[-1], flush=True)
    save(STORED / "reading.csv", found)


if __name__ == "__main__":
    main()
