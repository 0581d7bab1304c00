"""An instance with any mix of items, depots and rules is written as people would, and read back."""

import csv
from collections import Counter
from datetime import date, timedelta
from itertools import groupby

import numpy as np
import openpyxl
import pytest

import owmr
from tests.problems.trees import buyers, mixed

pytestmark = pytest.mark.filterwarnings("ignore::owmr.InputWarning")
SEEDS = range(150)
HEADINGS = {
    "facility": ["Store", "Site", "facility", "Location ID"],
    "item": ["Product", "SKU", "item_id"],
    "depot": ["Depot", "Served by"],
    "period": ["Date", "Week start", "period"],
    "demand": ["Forecast", "Qty", "units sold"],
    "fixed_cost": ["fixed_cost", "Order cost"],
    "unit_cost": ["unit_cost", "Purchase cost"],
    "holding_cost": ["Holding cost", "Inventory carrying cost"],
    "initial_stock": ["On hand", "Opening inventory", "Qty on hand"],
    "lead_time": ["Lead time (weeks)", "lead_time"],
    "receipts": ["Open orders", "In transit"],
    "safety_stock": ["Safety stock", "Buffer stock level"],
    "max_stock": ["max_stock", "Storage capacity"],
    "production_capacity": ["production_capacity"],
    "shortage_cost": ["Shortage cost", "Stockout cost"],
    "pack_size": ["Case pack", "Order multiple"],
    "min_order": ["MOQ", "Minimum order"],
    "firm": ["Firm orders"],
}
ARRAYS = [*list(HEADINGS)[5:], "item_fixed_cost", "item_max_stock", "item_production_capacity"]
STORES = ["Leeds", "Bad Homburg", "0417", "São Paulo"]


def drawn(seed):
    """Named throughout. One item would add no axis, so there are none or several."""
    data = (buyers if seed % 5 < 2 else mixed)(seed, items=[0, 2, 3][seed % 3], periods=3 + seed % 4) | {
        "cross_dock": False
    }
    data["period_labels"] = [str(date(2027, 1, 4) + timedelta(weeks=t)) for t in range(3 + seed % 4)]
    data["warehouse"]["name"] = "Central"
    for name, store in zip(STORES, data["retailers"], strict=False):
        store["name"] = name
    # A table names a depot by the stores that it serves.
    serving = sorted({store["depot"] for store in data["retailers"] if store.get("depot")})
    data["depots"] = [data["depots"][d - 1] | {"name": f"Region {d}"} for d in serving]
    for store in data["retailers"]:
        store["depot"] = (store.get("depot") and f"Region {store['depot']}") or None
    if seed % 3:
        data["item_names"] = ["tea", "85123A", "Cocoa, dark"][: 1 + seed % 3]
        # Something that holds for an item everywhere.
        for facility in [data["warehouse"], *data["depots"], *data["retailers"]] * (seed % 2):
            for k, item in enumerate(facility["items"]):
                item["fixed_cost"] = k + 1
    return data


class Writer:
    """Turns the data into tables, each a list of dicts, and says in ``habits`` what it has done."""

    def __init__(self, data, seed):
        self.data = data
        self.rng = np.random.default_rng([seed, 32])
        self.habits = set()
        self.has_items = "item_names" in data
        self.labels = data["period_labels"]
        self.points = []
        for facility in [data["warehouse"], *data["depots"], *data["retailers"]]:
            keys = {"depot": facility.get("depot")} if data["depots"] else {}
            keys |= {"facility": facility["name"]} | ({"item": None} if self.has_items else {})
            self.points.append((keys, {k: v for k, v in facility.items() if k not in ("name", "depot", "items")}))
            listed = zip(data.get("item_names", []), facility.get("items", []), strict=True)
            self.points += [(keys | {"item": name}, dict(item)) for name, item in listed]

    def does(self, habit, chance=0.5):
        if found := self.rng.random() < chance:
            self.habits.add(habit)
        return found

    def tables(self):
        tables = {}
        costs = {(keys["item"], str(own.get("fixed_cost"))) for keys, own in self.points if keys.get("item")}
        if self.has_items and len(costs) == len(self.data["item_names"]) and not any("[" in c for _, c in costs):
            self.habits.add("a table of items")
            by_item = {keys["item"]: own.pop("fixed_cost") for keys, own in self.points if keys["item"]}
            tables["products"] = [{"item": name, "fixed_cost": cost} for name, cost in by_item.items()]
        tables["open orders"] = [
            self.bare(keys) | {"period": str(date.fromisoformat(label) + timedelta(late)), "receipts": part}
            for keys, own in self.points
            for label, quantity in zip(self.labels, own.pop("receipts", []), strict=False)
            for late, part in [(0, quantity // 2), (3, quantity - quantity // 2)]
            if part
        ]
        varying = [
            (self.bare(keys), name, own.pop(name))
            for keys, own in self.points
            for name in list(own)
            if name != "demand" and isinstance(own[name], list)
        ]
        varying = [each for each in varying if set(each[2]) != {None}]
        if self.does("series across"):
            tables["costs"] = [keys | {"field": name} | self.across(series) for keys, name, series in varying]
        else:
            tables["rates"] = [
                keys | {"period": label, name: value}
                for keys, name, series in varying
                for label, value in self.across(series).items()
            ]
        if self.does("one table", 0.3):
            rows = [keys | own | self.across(own.get("demand", [])) for keys, own in self.points]
            return tables | {"plan": self.dressed([{k: v for k, v in row.items() if k != "demand"} for row in rows])}
        tables["forecast"] = self.demand([(keys, own.pop("demand")) for keys, own in self.points if "demand" in own])
        if self.has_items and self.does("sites apart from stock"):
            tables["sites"] = [self.without(keys, "item") | own for keys, own in self.points if not keys["item"]]
            return tables | {"stock": [self.bare(keys) | own for keys, own in self.points if keys["item"]]}
        return tables | {"sites": [keys | own for keys, own in self.points]}

    def demand(self, selling):
        if self.does("long"):
            rows = [
                self.bare(keys) | {"period": label, "demand": quantity, "Price": 2.5, "Promo": int(quantity > 3)}
                for keys, demand in selling
                for label, quantity in self.across(demand).items()
            ]
            if self.does("returns"):
                rows = [row | {"demand": part} for row in rows for part in (row["demand"] + 2, -2)]
            return self.grouped(rows) if self.does("grouped") else list(self.rng.permutation(rows))
        if not self.has_items and self.does("periods down"):
            return [
                {"period": label} | {k["facility"]: d[t] for k, d in selling} for t, label in enumerate(self.labels)
            ]
        return self.dressed([self.bare(keys) | self.across(demand) for keys, demand in selling])

    def dressed(self, rows):
        """With totals, a column of remarks, and each store written once."""
        rows = [row | {"Manager": "A. N. Other"} for row in rows] if self.does("text") else rows
        totals = self.does("totals")

        def total(name, parts):
            return {"facility": name} | {label: sum(row.get(label, 0) for row in parts) for label in self.labels}

        found = []
        for name, group in groupby(rows, lambda row: row["facility"]):
            group = list(group)
            found += self.grouped(group) if self.has_items and "grouped" in self.habits else group
            if totals and self.has_items and any(row.get(label) for row in group for label in self.labels):
                found.append(total(f"{name} Total", group))
        return found + [total("Grand Total", rows)] * totals

    def grouped(self, rows):
        above = [None, *(row["facility"] for row in rows)]
        return [
            row | {"facility": None} if row["facility"] == name else row for row, name in zip(rows, above, strict=False)
        ]

    def across(self, values):
        return dict(zip(self.labels, values, strict=False))

    def bare(self, keys):
        return self.without(keys, "depot")

    def without(self, keys, name):
        return {key: value for key, value in keys.items() if key != name}

    def save(self, folder):
        """The files, in any order: a workbook, or a CSV file for each table."""
        self.does("grouped", 0.3)
        sheets = {}
        for name, rows in ((name, rows) for name, rows in self.tables().items() if rows):
            keys = list(dict.fromkeys(key for row in rows for key in row))
            header = [self.rng.choice(HEADINGS[key]).item() if key in HEADINGS else key for key in keys]
            sheets[name] = [header, *([row.get(key) for key in keys] for row in rows)]
        names = self.rng.permutation(list(sheets)).tolist()
        if self.does("a workbook", 0.3):
            book = openpyxl.Workbook()
            for name in names:
                sheet = book.create_sheet(name)
                for row in sheets[name]:
                    sheet.append(row)
            book.save(folder / "all.xlsx")
            return [folder / "all.xlsx"]
        for name in names:
            with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(sheets[name])
        return [folder / f"{name}.csv" for name in names]


def by_name(instance):
    """Every number, with the facilities and the items in the order of their names."""
    facilities = np.argsort(instance.names)
    items = np.argsort(instance.item_names) if instance.items else None
    found = {"names": sorted(instance.names), "items": sorted(instance.item_names), "labels": instance.labels}
    stores = instance.names[1 : instance.retailers + 1]
    found["suppliers"] = {
        name: instance.names[d and instance.retailers + d] for name, d in zip(stores, instance.depot, strict=True)
    }
    for name in ["demand", *ARRAYS]:
        if (values := getattr(instance, name)) is not None:
            if not name.endswith("production_capacity"):
                values = values[np.argsort(stores) if name == "demand" else facilities]
            if instance.items and name not in ("fixed_cost", "max_stock", "production_capacity"):
                values = np.take(values, items, axis=int(name != "item_production_capacity"))
            found[name] = np.where(np.isnan(values), None, values).tolist()
    return found


@pytest.mark.parametrize("seed", SEEDS)
def test_an_instance_is_read_back_however_it_is_written(seed, tmp_path):
    writer = Writer(data := drawn(seed), seed)
    paths = writer.save(tmp_path)
    read = owmr.read(paths, duplicates="sum" if "returns" in writer.habits else None)
    assert by_name(read) == by_name(owmr.from_dict(data)), writer.habits


def test_the_draws_have_each_habit_often(tmp_path):
    counts = Counter()
    for seed in SEEDS:
        (writer := Writer(data := drawn(seed), seed)).save(tmp_path)
        counts.update([*writer.habits, *["depots"] * bool(data["depots"])])
    assert len(counts) == 12
    assert min(counts.values()) >= 5, counts
