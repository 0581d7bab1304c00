"""A buyer's week: the five VN2 tables under OWMR_INSTANCES, each case by one ``owmr solve`` in a process of its own."""

import json
import os
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

FOLDER = Path(os.environ["OWMR_INSTANCES"], "vn2")
WAREHOUSE = "DC"


def changed(folder: Path, copies: int = 1, stores: tuple[str, ...] = ()) -> list[Path]:
    """Writes the tables with so many copies of each store, or with only these stores and their products.

    The warehouse's stock grows with the copies.
    """
    tables = {path.name: pd.read_csv(path, dtype={"Store": str, "Product": str}) for path in FOLDER.glob("*.csv")}
    forecast = tables["forecast.csv"]
    products = forecast.Product[forecast.Store.isin(stores)]
    for name, table in tables.items():
        if stores and "Product" in table:
            table = table[table.Product.isin(products)]
        if "Store" in table:
            own = table[table.Store == WAREHOUSE].copy()
            shops = table[table.Store.isin(stores) if stores else table.Store != WAREHOUSE]
            if "On hand" in own:
                own["On hand"] *= copies
            table = pd.concat([own, *(shops.assign(Store=shops.Store + f"-{copy}") for copy in range(copies))])
        table.to_csv(folder / name, index=False)
    return sorted(folder.glob("*.csv"))


def show(name: str, files: list[Path], limit: int, *flags: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "plan.json")
        command = [sys.executable, "-m", "owmr", "solve", *map(str, files), "--missing", "zero", "--solver", "highs"]
        command += ["--quiet", "--time-limit", str(limit), "--output", str(output), *flags]
        began = time.perf_counter()
        silence = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
        _, _, usage = os.wait4(os.posix_spawn(sys.executable, command, os.environ, file_actions=silence), 0)
        seconds = time.perf_counter() - began
        result = json.loads(output.read_text(encoding="utf-8"))
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(
        f"{name}: {result['cost']:,.2f}, gap {result['gap']:.3%}, solved in {result['seconds']:.1f} s, "
        f"{seconds:.1f} s in all, {peak:,.0f} MB",
        flush=True,
    )


with tempfile.TemporaryDirectory() as scratch:
    as_they_stand = sorted(FOLDER.glob("*.csv"))
    show("stores 0 and 1", changed(Path(scratch), stores=("0", "1")), 60)
    show("as they stand, to 0.5%", as_they_stand, 60, "--gap", "0.005")
    show("as they stand", as_they_stand, 60)
    show("a minimum order of 48", as_they_stand, 60, "--set", "warehouse.min_order=48")
    show("ten copies, to 1%", changed(Path(scratch), copies=10), 120, "--gap", "0.01")
    show("ten copies", changed(Path(scratch), copies=10), 120)
