"""What was really sold in the first periods of an instance, from tables in any layout."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from owmr.core import Floats, Ints
from owmr.errors import InputError
from owmr.files.sheets.calendars import calendar_if_any
from owmr.files.sheets.columns import Columns
from owmr.files.sheets.facts import ANY, Facts
from owmr.files.sheets.options import Reading
from owmr.files.sheets.periods import periods_found
from owmr.files.sheets.sources import Sheet
from owmr.files.sheets.table import NO_COLUMN, Names, Table, bare
from owmr.files.sheets.vocabulary import Target, Vocabulary


def sales_in(sheets: Sequence[Sheet], instance: Any, periods: int, known: Vocabulary) -> dict[int, Floats]:
    """The sales of each period, by the retailer's number times the number of items, plus the item's number."""
    if len(sheets) != 1:
        raise InputError(f"demand: expected one table of sales, found {len(sheets)}")
    facts = _facts_of(sheets[0], instance, periods, known)
    table = facts.table
    retailers = Names("retailer", instance.names[1 : instance.retailers + 1], 1)
    items = Names("item", instance.item_names)
    if instance.items > 1 and not facts.items:
        raise InputError(f"{table.place()}: the instance has items, but no column of the sales names them")
    if not instance.items and len(facts.items) > 1:
        raise facts.items[1].error("the sales have several items, but the instance has none")
    period = _periods(facts, instance, periods)

    sales: dict[int, Floats] = defaultdict(lambda: np.zeros(periods))
    for block in (each for each in facts.blocks if each.field == "demand"):
        for fact in block.facts[~np.isnan(block.facts["value"])]:
            facility = facts.facilities[fact["facility"]]
            assert facility is not None
            if fact["item"] == ANY and instance.items > 1:
                raise facts.cell(fact).error("this row has sales, but no item")
            item = items.find(facts.items[fact["item"]]) if instance.items > 1 else 0
            sales[retailers.find(facility) * max(instance.items, 1) + item][period[fact["period"]]] += fact["value"]
    return dict(sales)


def _facts_of(sheet: Sheet, instance: Any, periods: int, known: Vocabulary) -> Facts:
    """A table without periods is read as that of a problem which has none."""
    for is_steady in (False, True):
        target = Target(type(instance), known, {}, None, ours=False)
        target.is_steady = is_steady
        columns = Columns(Table(sheet, known.headings, Reading(duplicates="sum")), target)
        if columns.has_demand and (periods == 1 or columns.has_periods):
            columns.take_keys(set(map(bare, instance.names)), set(map(bare, instance.item_names)))
            if columns.facility != NO_COLUMN or columns.has_facilities_across:
                return Facts(columns, 0)
    needed = "the retailer and the quantity" if periods == 1 else "the retailer, the period and the quantity"
    raise InputError(f"{columns.table.place()}: the sales need a column each for {needed}, or a column for each period")


def _periods(facts: Facts, instance: Any, periods: int) -> Ints:
    """The instance's period for each of the table's, with a last entry for a table that has none."""
    found = periods_found(facts.periods, calendar_if_any(instance.labels), by_date=True)
    for label, t in found.items():
        if t is None or not 0 <= t < periods:
            passed = " to ".join(dict.fromkeys(map(repr, [instance.labels[0], instance.labels[periods - 1]])))
            raise facts.periods[label].error(f"{label!r} is not in the periods that have passed: {passed}")
    return np.array([*found.values(), 0])
