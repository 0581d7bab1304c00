"""The tables of a plan that are for acting on it: what to do when, and what comes of it."""

from typing import Any, NamedTuple

import numpy as np

from owmr.core import Rows, Schedule, plain
from owmr.core.arrays import snapped
from owmr.core.periodic import Ledger

MOST_ROWS = 1_000_000


class Written(NamedTuple):
    """The names of an instance's facilities, items and periods, as they stand in a sheet."""

    facilities: list[str]
    items: list[str]
    periods: list[object]

    @property
    def keys(self) -> list[str]:
        """The headings of the columns that say which stock point a row is about."""
        return ["facility", *["item"] * bool(self.items)]

    def points(self, ledger: Ledger) -> list[list[str]]:
        """The cells of those columns for each row of the ledger."""
        if ledger.item is None:
            return [[self.facilities[f]] for f in ledger.facility]
        return [[self.facilities[f], self.items[k]] for f, k in zip(ledger.facility, ledger.item, strict=True)]


def action_tables(plan: Schedule, written: Written) -> dict[str, Rows]:
    """The tables "actions", "balance" and, with shortage costs, "shortages".

    One that a sheet cannot hold is left out: the wide tables have its figures.
    """
    ledger = plan._ledger()
    received, issued, stock = (snapped(each, 1e-9) for each in (ledger.received, ledger.issued, ledger.stock))
    ledger = ledger._replace(received=received, issued=issued, stock=stock)
    tables = {}
    if np.count_nonzero(received) < MOST_ROWS:
        tables["actions"] = action_rows(plan, written)
    if ledger.shortage is not None and np.count_nonzero(ledger.shortage) < MOST_ROWS:
        tables["shortages"] = shortage_rows(ledger, written)
    if received.size < MOST_ROWS:
        tables["balance"] = _balance(plan, ledger, written)
    return tables


def is_buyers(instance: object) -> bool:
    """Whether the instance has a buyer's rules. Its list of actions then has both dates, and leads its tables."""
    return bool(getattr(instance, "_buyers_rules", None))


def action_rows(plan: Schedule, written: Written) -> Rows:
    """By the period in which to act, and then by supplier. What comes too soon, in an edited plan, is listed first."""
    ledger = plan._ledger()
    p, t = np.nonzero(received := snapped(ledger.received, 1e-9))
    sent = t - ledger.lead_time[p]
    has_orders = "orders" in getattr(plan.instance, "plan_keys", ["orders"])
    chosen = np.lexsort((p, ledger.supplier[p], sent))
    chosen = chosen[(ledger.facility[p[chosen]] > 0) | has_orders]
    p, t, sent = p[chosen], t[chosen], sent[chosen]
    facility = ledger.facility[p]
    columns: dict[str, list[Any]] = {
        "period": [written.periods[max(each, 0)] for each in sent],
        "action": np.where(
            facility > plan.instance.retailers, "transfer", np.where(facility, "ship", "order")
        ).tolist(),
        "from": [written.facilities[f] if f >= 0 else "supplier" for f in ledger.supplier[p]],
        "to": [written.facilities[f] for f in facility],
    }
    if ledger.item is not None:
        columns["item"] = [written.items[k] for k in ledger.item[p]]
    columns["quantity"] = plain(received[p, t])
    if ledger.pack_size is not None:
        for name, values in [
            ("packs", snapped(received[p, t] / ledger.pack_size[p], 1e-9)),
            ("pack size", ledger.pack_size[p]),
        ]:
            columns[name] = [None if np.isnan(each) else each for each in plain(values)]
    if ledger.lead_time.any() or is_buyers(plan.instance):
        columns["arrives"] = [written.periods[each] for each in t]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def shortage_rows(ledger: Ledger, written: Written) -> Rows:
    """Each stock point and period below its safety stock. The backorders are the part of that which is below zero."""
    assert ledger.shortage is not None
    points = written.points(ledger)
    p, t = np.nonzero(ledger.shortage)
    figures = plain(np.column_stack([ledger.shortage[p, t], np.maximum(-ledger.stock[p, t], 0.0)]).round(9))
    rows = ([*points[at], written.periods[period], *each] for at, period, each in zip(p, t, figures, strict=True))
    return [[*written.keys, "period", "shortage", "of which backorders"], *rows]


def _balance(plan: Schedule, ledger: Ledger, written: Written) -> Rows:
    opening = np.column_stack([ledger.initial_stock, ledger.stock[:, :-1]])
    receipts = {"receipts": ledger.receipts} if ledger.receipts.any() else {}
    cells = plain(np.stack([opening, ledger.received, *receipts.values(), ledger.issued, ledger.stock], axis=-1))
    rows: Rows = [
        [*written.keys, "period", "opening stock", "received", *receipts, "demand", "shipped", "closing stock"]
    ]
    for point, facility, periods in zip(written.points(ledger), ledger.facility, cells, strict=True):
        is_retailer = 0 < facility <= plan.instance.retailers
        for label, (*coming, issued, closing) in zip(written.periods, periods, strict=True):
            rows.append([*point, label, *coming, *((issued, None) if is_retailer else (None, issued)), closing])
    return rows


def cost_tables(plan: Schedule, written: Written) -> dict[str, Rows]:
    """A tour's distance is the warehouse's cost."""
    costs: dict[str, np.ndarray] = {}
    for kind, (first, cost) in plan.instance._costs(plan, plan._ledger().stock).items():
        if cost.any():
            name = kind.removeprefix("warehouse_").removeprefix("retailer_")
            whole = costs.setdefault(name, np.zeros((len(written.facilities), len(written.periods))))
            whole[first : first + len(cost), : cost.shape[1]] += cost

    def table(corner: str, heads: list, axis: int) -> Rows:
        sums = np.array([each.sum(axis=axis) for each in costs.values()]).reshape(len(costs), len(heads)).T
        sums = np.vstack([sums, sums.sum(axis=0)])
        rows = zip([*heads, "total"], np.column_stack([sums, sums.sum(axis=1)]).round(9).tolist(), strict=True)
        return [[corner, *(kind.replace("_", " ") for kind in costs), "total"], *([head, *row] for head, row in rows)]

    return {
        "cost by facility": table("facility", written.facilities, 1),
        "cost by period": table("period", written.periods, 0),
    }


def as_given(instance: Any) -> Written:
    """The names as they are, without the quotation marks that a sheet may need."""
    labels = instance.period_labels or range(1, instance.periods + 1)
    return Written(instance.names, getattr(instance, "item_names", []), list(labels))
