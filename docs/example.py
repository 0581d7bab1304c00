"""Draws the made-up exports in data/examples/exports: ``make docs``.

A shop's weekly demand for a product is lognormal around the shop's size times the product's. The shops start with up to
two weeks of it, so one may run out before a delivery can arrive. The warehouse starts with two weeks.
"""

import csv
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from owmr.core import Draws

SEED = 0
WEEKS = [str(date(2027, 1, 4) + timedelta(weeks=t)) for t in range(6)]
WAREHOUSE = "Mill DC"
# Each with its town, its delivery cost and its lead time in days.
SHOPS = {"Harbour": ("Seaton", 45, 7), "Old Town": ("Millbrook", 60, 7), "Station": ("Millbrook", 30, 0)}
# Each with its description, its pack, and the supplier's minimum order.
PRODUCTS = {"tea": ("Black tea, 250 g", 12, 240), "cocoa": ("Cocoa, 500 g", 6, 120)}
# The smallest shop does not sell the last product.
SOLD = [(shop, product) for shop in SHOPS for product in PRODUCTS][:-1]


def tables() -> dict[str, list[list[Any]]]:
    """The five exports, and the sales of their first week."""
    draws = Draws(SEED, len(SOLD), len(WEEKS))
    size = np.outer([1.0, 0.7, 0.4], [50, 20]).ravel()[: len(SOLD)]
    forecast = (size[:, None] * np.exp(draws.normals(0, 0.25, (len(SOLD), len(WEEKS))))).round().astype(int)
    stock = (size * draws.reals(0.3, 2, len(SOLD))).round().astype(int)
    sales = (forecast[:, 0] * np.exp(draws.normals(0, 0.25, len(SOLD)))).round().astype(int)
    weekly = {name: sum(size[[product == name for _, product in SOLD]]) for name in PRODUCTS}
    return {
        "forecast": [["Store", "Product", *WEEKS], *([*pair, *row] for pair, row in zip(SOLD, forecast, strict=True))],
        "sites": [
            ["Store", "Town", "Delivery cost", "Lead time (days)", "Holding cost", "Shortage cost"],
            [WAREHOUSE, "Millbrook", 180, 21, 0.1, None],
            *([shop, *about, 0.4, 2] for shop, about in SHOPS.items()),
        ],
        "items": [
            ["Product", "Description", "Order cost", "Case pack"],
            *([name, description, 4, pack] for name, (description, pack, _) in PRODUCTS.items()),
        ],
        "stock": [
            ["Store", "Product", "On hand", "Safety stock", "MOQ"],
            *([WAREHOUSE, name, round(2 * weekly[name]), 0, least] for name, (_, _, least) in PRODUCTS.items()),
            *([*pair, held, round(usual / 5), None] for pair, held, usual in zip(SOLD, stock, size, strict=True)),
        ],
        "open-orders": [
            ["Store", "Product", "Due", "Quantity"],
            ["Old Town", "tea", "2027-01-05", 36],
            [WAREHOUSE, "cocoa", "2027-01-12", 60],
        ],
        "sold": [["Store", "Product", "Quantity"], *([*pair, sold] for pair, sold in zip(SOLD, sales, strict=True))],
    }


def write(folder: Path) -> None:
    for name, rows in tables().items():
        path = folder / "exports" / f"{name}.csv" if name != "sold" else folder / "sold.csv"
        path.parent.mkdir(exist_ok=True)
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    write(Path("data", "examples"))
