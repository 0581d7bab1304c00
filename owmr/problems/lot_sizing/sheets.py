"""Lot sizing in sheets and in text.

Items add a column ``item``, and depots a column ``depot`` and a sheet of transfers.
"""

from collections.abc import Callable
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from owmr.core import Rows, plain
from owmr.core.tables import as_texts
from owmr.files.actions import action_rows, as_given, shortage_rows
from owmr.files.layouts import Layout, Line, all_written, zero_defaults
from owmr.files.report import describe_schedule, text_table
from owmr.files.sheets.plans import PlanReader
from owmr.files.sheets.table import Names, Table
from . import parsing
from .declarations import POINT_FIELDS
from .instance import LotSizing
from .plan import TreePlan, quantities_of

# A plan's text lists each item's quantities up to so many facilities times items.
MOST_LISTED = 60
# It lists so many of the first period's actions, and of the shortages.
MOST_LINES = 20


class _Reader(PlanReader):
    instance: LotSizing

    def __init__(self, instance: LotSizing) -> None:
        super().__init__(instance)
        self.wide_sheets += ["transfers"] * bool(instance.depots)

    def take_keys(self, table: Table) -> Callable[[int], tuple[int, ...]]:
        if not self.instance.items:
            return super().take_keys(table)
        column = table.take("item", label=True)
        items = Names("item", self.instance.item_names)
        return lambda row: (items.find(table.cell(row, column)),)

    def received(self, facility: int) -> Any:
        return self._items_at.get(facility, {}) if self.instance.items else super().received(facility)

    def own(self) -> dict[str, Any]:
        return {"transfers": [self.received(f) for f in range(self.instance.retailers + 1, len(self.names.names))]}

    @cached_property
    def _items_at(self) -> dict[int, dict[int, Any]]:
        found: dict[int, dict[int, Any]] = {}
        for (facility, item), quantities in self.rows.items():
            found.setdefault(facility, {})[item] = np.nan_to_num(quantities)
        return found


class TreeLayout(Layout):
    reader = _Reader
    decisions = MappingProxyType({**Layout.decisions, "transfers": ()})

    def further_names(self, instance: LotSizing) -> dict[str, list[str]]:
        depots = {"Depots": instance.names[instance.retailers + 1 :]} if instance._has_depots else {}
        return depots | ({"Items": instance.item_names} if instance.items else {})

    def instance_lines(self, instance: LotSizing) -> tuple[dict[str, Any], list[Line]]:
        """With items, a facility has a row of its own and then one for each item that it lists."""
        table = instance._table
        written = all_written(instance)
        lines = []
        for f in range(table.facilities):
            number = instance.depot[f - 1] if 0 < f <= instance.retailers else 0
            depot = {"depot": written.facilities[instance.retailers + number] if number else None}
            depot = depot if instance._has_depots else {}
            zeros = zero_defaults(POINT_FIELDS, f)
            if not instance.items:
                lines.append(Line(f, depot, zeros | instance._facility_data(f)))
                continue
            if f == 0:
                # The warehouse's rows put the items in order, so it lists them all.
                defaults: dict[str, Any] = {}
                listed = dict(enumerate(instance._facility_data(0)["items"]))
            else:
                defaults, listed = parsing.described(table, f, instance.retailers)
            if f and f <= instance.retailers and len(listed) < table.items:
                defaults.setdefault("demand", [0] * instance.periods)
            own = {"fixed_cost": 0} | parsing.shared_fields(table, f) | defaults
            lines.append(Line(f, {"item": None} | depot, own))
            lines += [Line(f, {"item": written.items[k]} | depot, zeros | entry) for k, entry in listed.items()]
        settings = instance._settings()
        settings.pop("item_names", None)
        return settings, lines

    def plan_rows(self, plan: Any) -> Rows:
        written = all_written(plan.instance)
        ledger = plan._ledger()
        _, _, *stocks = ledger.by_period.values()
        cells = plain(np.stack([ledger.received, ledger.issued, *(each.round(9) for each in stocks)], axis=-1))
        return [[*written.keys, "period", *ledger.by_period]] + [
            [*point, label, *quantities]
            for point, periods in zip(written.points(ledger), cells, strict=True)
            for label, quantities in zip(written.periods, periods, strict=True)
        ]

    def plan_text(self, plan: TreePlan) -> list[str]:
        return self._quantities_text(plan) + (_buyers_text(plan) if plan.instance._buyers_rules else [])

    def _quantities_text(self, plan: TreePlan) -> list[str]:
        instance = plan.instance
        if not instance.items:
            return describe_schedule(plan)
        if len(instance.names) * instance.items <= MOST_LISTED:
            return [
                f"{name}\n" + "\n\n".join(describe_schedule(plan.item(k))) for k, name in enumerate(instance.item_names)
            ]
        tree, received = quantities_of(plan)
        lines = tree.by_facility(received > 0)
        figures = np.column_stack([(lines > 0).sum(axis=1), lines.sum(axis=1), tree.by_facility(received).sum(axis=1)])
        rows = [[name, *(f"{each:,.0f}" for each in row)] for name, row in zip(instance.names, figures, strict=True)]
        return [
            text_table(rows, ("Facility", "receipts", "lines", "quantity")),
            "--output saves each item's quantities.",
        ]


def _buyers_text(plan: TreePlan) -> list[str]:
    """What to send in the first period, and the shortages."""
    names = as_given(plan.instance)
    header, *actions = action_rows(plan, names)
    now = [row[1:] for row in actions if row[0] == names.periods[0]]
    parts = [_some_rows(f"To send now, in period {names.periods[0]}", [header[1:], *now])]
    if (ledger := plan._ledger()).shortage is not None:
        parts.append(_some_rows("Shortages", shortage_rows(ledger, names)))
    return parts


def _some_rows(title: str, rows: Rows) -> str:
    header, *shown = as_texts(rows[: 1 + MOST_LINES])
    more = f"\nand {len(rows) - 1 - MOST_LINES:,} more, which --output saves" * (len(rows) - 1 > MOST_LINES)
    return f"{title}:\n{text_table(shown, header)}{more}" if shown else f"{title}: none."
