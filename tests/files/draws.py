"""Instances as in JSON, with each declared field drawn over its whole range."""

import math
from functools import cache

import numpy as np

from owmr import problems
from owmr.core import NUMBER, POSITIVE, At
from owmr.core.fields import REQUIRED
from owmr.core.schema import EACH_PERIOD
from owmr.problems.lot_sizing.declarations import ITEM_DEFAULTS, POINT_FIELDS

INSTANCES_A_PROBLEM = 20
# Lot sizing has the most fields, and has them in three places. Its other names draw what it does.
LOT_SIZING = {"lot-sizing": 60, "multi-item": 4, "three-level": 4}
NAMES = ("North", "Süd", "007", "2", "-1", "=1+1", "Total", " spaced ", "a,b", "n/a", "TRUE", "1.50", "depot", "W1")
CALENDARS = (
    ("Jan", "Feb", "Mar", "Apr"),
    ("2026-03-02", "2026-03-09", "2026-03-16", "2026-03-23"),
    ("1", "2", "3", "4"),
    ("-1", "0", "1", "2"),
    ("Easter", "total", "=x", "latitude"),
)


def landmarks(allowed):
    """The ends of a range, and the numbers in it that a file is most likely to spoil."""
    # A reader could take 1.125 for a thousand and more, and 0.1 + 0.2 needs all 17 digits.
    sizes = (0, math.ulp(0), 1e-7, 0.1 + 0.2, 1, 1.125, 2026, 123_456_789_012_345.67)
    inside = [value for size in sizes for value in (size, -size) if allowed.least < value < allowed.most]
    return sorted({allowed.least, allowed.most, *(value for value in inside if not (allowed.whole and value % 1))})


class Drawer:
    """Draws the instances of one problem.

    Each choice is dealt from a shuffled deck of its own, so that a few instances are sure to show every alternative.
    """

    def __init__(self, problem):
        self.problem = problem
        self.fields = problems.load(problem).instance._fields
        self.rng = np.random.default_rng(list(problem.encode()))
        self.decks = {}

    def deal(self, deck, cards):
        if not self.decks.get(deck):
            self.decks[deck] = [cards[at] for at in self.rng.permutation(len(cards))]
        return self.decks[deck].pop()

    def number(self, deck, allowed):
        if (landmark := self.deal((deck, "number"), [*landmarks(allowed), None, None])) is not None:
            return landmark
        anywhere = self.rng.uniform(allowed.least, allowed.most) * self.rng.choice([1, 10 ** self.rng.uniform(-18, 0)])
        return max(round(anywhere) if allowed.whole else float(anywhere), allowed.least)

    def numbers(self, deck, allowed, count):
        return [self.number(deck, allowed) for _ in range(count)]

    def names(self, count):
        return [NAMES[at] for at in self.rng.choice(len(NAMES), count, replace=False)]

    def one_or_each(self, deck, draw):
        varies = not self.steady and self.deal((deck, "varies"), [True, True, False])
        return [draw() for _ in range(self.periods)] if varies else draw()

    def value(self, field, deck):
        shape = field.shape
        if field.name == "firm":
            return [self.number(deck, shape.range) if self.rng.random() < 0.8 else None for _ in range(self.periods)]
        if shape.cell is float and shape is not EACH_PERIOD and not shape.by_period:
            return self.number(deck, shape.range)
        if shape.cell is float and shape.about == EACH_PERIOD.about:
            return self.numbers(deck, shape.range, self.periods)
        if shape.cell is float:
            return self.one_or_each(deck, lambda: self.number(deck, shape.range))
        if shape.cell is bool or shape.choices:
            return self.deal(deck, shape.choices or [False, True])
        # A new field that is no number, flag or choice needs a method of its name below.
        return getattr(self, field.name)()

    def section(self, fields, at, within=""):
        """The fields of the top level or of a facility. An item's or a depot's are ``within`` another field."""
        data = {}
        for field in (field for field in fields if at in field.at):
            deck = (within, field.name)
            given = self.forced.get((at, field.name))
            if given is None:
                given = field.default is REQUIRED or self.deal((deck, "given"), [True, True, True, False])
            if given:
                self.at = at
                data[field.name] = self.value(field, deck)
        return data

    def period_labels(self):
        return list(self.deal("calendar", CALENDARS)[: self.periods])

    def item_names(self):
        return self.given_item_names

    def items(self):
        at = self.at
        by_name = at is not At.WAREHOUSE and self.deal(("listed", at), [False, False, True])
        listed = [self.section(POINT_FIELDS, at, ("items", at, by_name)) for _ in range(self.item_count)]
        if not by_name:
            return listed
        return {name: each for name, each in zip(self.given_item_names, listed, strict=True) if self.rng.random() < 0.6}

    def depots(self):
        self.depot_count = self.deal("depots", [0, 1, 2, 3])
        return [self.section(self.fields, At.FACILITIES, "depots") for _ in range(self.depot_count)]

    def depot(self):
        return int(self.rng.integers(1, self.depot_count + 1))

    def distances(self):
        count = self.retailers + 1
        matrix = np.reshape(self.numbers("distances", NUMBER.range, count**2), (count, count)) * (1 - np.eye(count))
        if self.deal("symmetric", [False, True]) or not (np.triu(matrix).any() and np.tril(matrix).any()):
            matrix = np.triu(matrix) + np.triu(matrix).T
        return matrix.tolist()

    def vehicles(self):
        def trip_cost():
            return self.one_or_each("trip_cost", lambda: self.number("trip_cost", NUMBER.range))

        return [
            {
                "capacity": self.number("capacity", POSITIVE.range),
                "trip_cost": [trip_cost() for _ in range(self.retailers)],
            }
            for _ in range(self.deal("vehicles", [1, 2]))
        ]

    def tariff(self):
        def one():
            breaks = sorted(set(self.numbers("breaks", NUMBER.range, self.deal("bands", [0, 1, 2]))))
            all_unit = bool(breaks) and self.deal("all-unit", [False, True])
            rates = sorted(self.numbers("rates", NUMBER.range, len(breaks) + (not all_unit)), reverse=True)
            if all_unit:
                return {"kind": "all-unit", "breaks": breaks, "rates": rates}
            fixed_cost = self.number("fixed_cost", NUMBER.range)
            return {"kind": "incremental", "breaks": breaks, "rates": rates, "fixed_cost": fixed_cost}

        return self.one_or_each("tariff", one)

    def instance(self):
        self.retailers = self.deal("retailers", [1, 2, 3, 4])
        self.periods = self.deal("periods", [1, 2, 3, 4])
        self.item_count = self.deal("items", [1, 2])
        self.depot_count = 0
        # One table can hold an instance whose fields do not vary.
        self.steady = self.deal("steady", [False, True])
        # By place and name, the fields that the problem's rules require or forbid.
        dated = [(at, name) for at in (At.RETAILERS, At.WAREHOUSE) for name in ("receipts", "firm")]
        self.forced = dict.fromkeys(dated, False) if self.steady else {}
        if self.problem in LOT_SIZING:
            has_items = self.deal("has items", [False, True])
            named = has_items and self.deal("item names", [False, True])
            self.given_item_names = (
                self.names(self.item_count) if named else [f"item {k + 1}" for k in range(self.item_count)]
            )
            self.forced[At.TOP, "item_names"] = named
            for at in (At.WAREHOUSE, At.RETAILERS, At.FACILITIES):
                self.forced[at, "items"] = has_items
                self.forced |= {} if has_items else {(at, field.name): False for field in ITEM_DEFAULTS}
        if "routing" in self.problem:
            axes = self.deal("axes", [("x", "y"), ("x", "y"), ("latitude", "longitude"), ("latitude", "longitude"), ()])
            for axis in ("x", "y", "latitude", "longitude"):
                self.forced[At.WAREHOUSE, axis] = self.forced[At.RETAILERS, axis] = axis in axes
            self.forced[At.TOP, "distances"] = not axes or not self.steady

        top = self.section(self.fields, At.TOP)
        if top.get("cross_dock"):
            self.forced[At.WAREHOUSE, "initial_stock"] = self.forced[At.WAREHOUSE, "safety_stock"] = False
        if top.get("policy") != "free":
            self.forced[At.RETAILERS, "max_level"] = True
        if not self.depot_count:
            self.forced[At.RETAILERS, "depot"] = False
        warehouse = self.section(self.fields, At.WAREHOUSE)
        retailers = [self.section(self.fields, At.RETAILERS) for _ in range(self.retailers)]
        if self.problem == "constant-demand":
            drop_unbounded_fixed_costs(warehouse, retailers)

        named = [top, warehouse, *retailers, *top.get("depots", [])]
        # A facility may also be given the very name that it would have without one.
        usual = ["instance", "warehouse", *(f"retailer {i + 1}" for i in range(self.retailers))]
        usual += [f"depot {d + 1}" for d in range(self.depot_count)]
        for each, *names in zip(named, self.names(len(named)), usual, strict=True):
            if (choice := self.deal("named", [None, None, 0, 0, 1])) is not None:
                each["name"] = names[choice]
        return top | {"problem": self.problem, "warehouse": warehouse, "retailers": retailers}


def drop_unbounded_fixed_costs(warehouse, retailers):
    """With constant demand, whoever pays for orders must pay for stock too."""
    held = [min(warehouse.get("holding_cost", 0), each.get("holding_cost", 0)) * each["demand"] for each in retailers]
    if not any(held):
        warehouse.pop("fixed_cost", None)
    for retailer in retailers:
        if not retailer.get("holding_cost"):
            retailer.pop("fixed_cost", None)


@cache
def drawn(problem):
    drawer = Drawer(problem)
    return [drawer.instance() for _ in range(LOT_SIZING.get(problem, INSTANCES_A_PROBLEM))]
