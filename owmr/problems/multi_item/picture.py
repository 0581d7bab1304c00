"""All items together, and then what is ordered of each and how many share each delivery."""

from dataclasses import replace

from matplotlib.figure import SubFigure

from owmr.core import Schedule
from owmr.plots.grids import draw_grid, grid_height
from owmr.plots.plans import Picture
from .instance import ItemPlan


def all_items(plan: ItemPlan) -> Schedule:
    instance = plan.instance
    total = replace(
        instance.item(0), demand=instance.demand.sum(axis=1), initial_stock=instance.initial_stock.sum(axis=1)
    )
    return Schedule(total, plan.orders.sum(axis=0), plan.shipments.sum(axis=1))


def draw_items(figure: SubFigure, plan: ItemPlan) -> None:
    instance, (left, right) = plan.instance, figure.subplots(1, 2)
    draw_grid(
        left,
        instance,
        plan.orders,
        "the warehouse's orders",
        "quantity",
        room=30,
        names=instance.item_names,
        kind="item",
    )
    draw_grid(
        right,
        instance,
        (plan.shipments > 0).sum(axis=1),
        "items in each delivery",
        "items",
        most=instance.items,
        room=30,
    )


PICTURE = Picture(draw_items, lambda plan: grid_height(max(plan.shipments.shape[:2])) + 0.3, all_items)
