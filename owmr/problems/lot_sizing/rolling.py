"""The rolling horizon: from a plan and what was really sold to the instance of a later period.

*Sales* are a dict from the key of a stock point, as in ``PointTable``, to what it sold in each period that has passed.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from owmr.core import Floats, Plan, fields
from owmr.core.arrays import snapped
from owmr.errors import InputError, warn
from owmr.files.sheets.words import some
from .check import closing_stock, sentences, tolerance_of
from .instance import LotSizing
from .plan import quantities_of, widened
from .points import PointTable, StockPoints
from .tree import Tree


def sales_from_array(instance: LotSizing, periods: int, demand: Any) -> dict[int, Floats]:
    """The sales in an array [retailer, (item), period]. For one period it may lack the last axis."""
    shape = (instance.retailers, *[instance.items] * bool(instance.items), periods)
    try:
        values = np.array(demand, float)
    except (TypeError, ValueError):
        raise InputError(f"demand: expected a table, or numbers in the shape {shape}") from None
    if values.shape not in (shape, shape[:-1] if periods == 1 else shape):
        raise InputError(
            f"demand: has the shape {values.shape}, but needs {shape}, like instance.demand[..., :{periods}]"
        )
    items = max(instance.items, 1)
    rows = values.reshape(-1, periods)
    for row, t in np.argwhere(~((rows >= 0) & (rows <= fields.LARGEST)))[:1]:
        item = f", {instance.item_names[row % items]}" if instance.items else ""
        fields.number(float(rows[row, t]), f"demand, {instance.names[1 + row // items]}{item}, {instance._period(t)}")
    keys = np.union1d(items + np.flatnonzero(rows.any(axis=1)), instance._tree.key[instance._tree.retailers])
    return {key: rows[key - items] for key in keys.tolist()}


def rolled(instance: LotSizing, plan: Plan, periods: int, sales: dict[int, Floats] | None) -> LotSizing:
    """The instance after so many periods of the plan. Without ``sales``, the forecast was sold."""
    planned, quantities = quantities_of(plan)
    tree = instance._tree_of(np.append(planned.key, np.array(list(sales or ()), int)))
    received = widened(planned, quantities, tree)
    issued = tree.drawn(received) + (tree.demand if sales is None else _with_sales(instance, tree, periods, sales))
    stock = closing_stock(tree, received, issued)[:, :periods]
    _refuse_impossible(instance, tree, received, stock)

    is_sent = np.arange(tree.periods) < periods + tree.lead_time[:, None]
    changed = tree.columns() | {
        "initial_stock": snapped(stock[:, -1], tolerance_of(tree, issued) / 1000),
        "receipts": tree.receipts + received * is_sent,
        "firm": np.where(is_sent, np.nan, tree.firm),
    }
    table = (
        _with_rows(instance._table, tree, changed)
        if instance.items
        else replace(instance._table, rows=StockPoints(**changed))
    )
    rest = slice(periods, None)
    table = replace(
        table,
        rows=StockPoints(
            **{name: each[:, rest] if each.ndim == 2 else each for name, each in table.rows.columns().items()}
        ),
        joint_cost=table.joint_cost[:, rest],
        shared_max_stock=table.shared_max_stock[:, rest],
        shared_capacity=table.shared_capacity[rest],
    )
    return instance._with_table(table, period_labels=instance.period_labels and instance.period_labels[rest])


def _with_sales(instance: LotSizing, tree: Tree, periods: int, sales: dict[int, Floats]) -> Floats:
    """[p, t]: the demand, with the sales in place of its first periods."""
    demand = np.array(tree.demand)
    if absent := np.flatnonzero(demand[:, :periods].any(axis=1) & ~np.isin(tree.key, list(sales))).tolist():
        names = instance.names
        points = [
            names[tree.facility[p]] + f" ({instance._item_name(tree.item[p])})" * bool(instance.items) for p in absent
        ]
        warn(f"the sales have no row for {some(points)}, which was taken to have sold nothing")
    demand[:, :periods] = 0.0
    demand[np.searchsorted(tree.key, list(sales)), :periods] = np.reshape(list(sales.values()), (-1, periods))
    return demand


def _refuse_impossible(instance: LotSizing, tree: Tree, received: Floats, stock: Floats) -> None:
    """Raises if the periods of the closing ``stock[p, t]`` cannot have happened."""

    def cause(p: int, t: int) -> str:
        if tree.is_inner[p]:
            return f"it sent {-stock[p, t]:.10g} more than it had"
        return f"it sold {-stock[p, t]:.10g} more than it had, which needs a shortage_cost"

    is_short = (stock < 0) & ~tree.may_backorder[:, None]
    lines = sentences(instance, tree, is_short & (np.cumsum(is_short, axis=1) == 1), cause)
    is_impossible = (received < 0) | (received > 0) & (np.arange(tree.periods) < tree.lead_time[:, None])
    lines += sentences(instance, tree, is_impossible, lambda p, t: f"it cannot receive {received[p, t]:.10g}")
    if lines:
        raise InputError("the plan cannot be rolled forward:\n" + "\n".join(lines))


def _with_rows(table: PointTable, tree: Tree, columns: dict[str, Any]) -> PointTable:
    """The table in which the tree's points have these fields. Rows that no point needs any more are left out."""
    is_other = ~np.isin(table.listed, tree.key)
    kept, row = np.unique(np.append(np.arange(table.facilities), table.listed_row[is_other]), return_inverse=True)
    rows = {name: np.concatenate([each, columns[name]]) for name, each in table.rows.columns(kept).items()}
    listed = np.append(table.listed[is_other], tree.key)
    listed_row = np.append(row[table.facilities :], len(kept) + np.arange(len(tree.key)))
    by_key = np.argsort(listed)
    return replace(table, rows=StockPoints(**rows), listed=listed[by_key], listed_row=listed_row[by_key])
