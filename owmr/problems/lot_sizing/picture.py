"""What a lot-sizing plan shows beyond the warehouse and the retailers: its depots and its items."""

from functools import partial

import numpy as np
from matplotlib.figure import SubFigure

from owmr.core import Floats, Ints
from owmr.plots.grids import Cells, draw_grid, grid_height
from owmr.plots.plans import Band, Picture
from owmr.plots.view import View
from .plan import quantities_of


def _bands(view: View) -> list[Band]:
    bands: list[Band] = []
    if view.instance.depots and view.part.facilities is None:
        bands.append((partial(_draw_depots, view), grid_height(view.instance.depots)))
    if len(items := _items_handled(view)) > 1:
        bands.append((partial(_draw_items, view, items), grid_height(len(items))))
    return bands


def _items_handled(view: View) -> Ints:
    """The chosen items that any chosen facility receives or issues."""
    ledger = view.ledger
    if ledger.item is None:
        return view.items
    is_used = np.isin(ledger.facility, view.facilities) & (ledger.received + ledger.issued).any(axis=1)
    return np.intersect1d(view.items, ledger.item[is_used])


def _draw_depots(view: View, figure: SubFigure) -> None:
    depots = view.among("depots")
    cells = Cells(view.sums(view.by_facility(view.ledger.received)[depots]), view.names(depots))
    draw_grid(figure.subplots(), view.labels, cells, "transfers to the depots")


def _draw_items(view: View, items: Ints, figure: SubFigure) -> None:
    """Each item's orders at the warehouse or, if that is not chosen, its deliveries to the chosen facilities."""
    instance = view.instance
    ledger = view.ledger
    has_warehouse = 0 in view.facilities
    rows = np.isin(ledger.facility, [0] if has_warehouse else view.facilities)
    received = np.zeros((instance.items, instance.periods))
    np.add.at(received, ledger.item[rows], ledger.received[rows])
    names = instance.item_names
    cells = Cells(view.sums(received[items]), [names[k] for k in items], kind="items")
    title = "the warehouse's orders by item" if has_warehouse else "deliveries by item"
    draw_grid(figure.subplots(), view.labels, cells, title)


def _limits(view: View) -> dict[str, Floats]:
    """Each facility's limits on the chosen items together: its own, or the sum of theirs if that is less."""
    tree, _ = quantities_of(view.plan)
    is_chosen = np.ones(len(tree.item), bool) if view.part.items is None else np.isin(tree.item, view.items)

    def summed(values: Floats) -> Floats:
        return tree.by_facility(np.where(is_chosen[:, None], values, 0.0))

    is_empty = summed(np.ones(tree.max_stock.shape)) == 0
    most = np.where(is_empty, np.inf, summed(tree.max_stock))
    capacity = np.full(most.shape, np.inf)
    capacity[0] = np.minimum(
        tree.production_capacity[tree.warehouse][is_chosen[tree.warehouse]].sum(axis=0), tree.shared_capacity
    )
    return {
        "safety_stock": summed(tree.safety_stock),
        "max_stock": np.minimum(most, tree.shared_max_stock),
        "production_capacity": capacity,
    }


PICTURE = Picture(_bands, _limits)
