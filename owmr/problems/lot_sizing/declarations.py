"""The fields of a lot-sizing instance beyond the usual costs: the rules, the items and the depots."""

from dataclasses import replace
from typing import Any

import numpy as np

from owmr.core import NUMBER, POSITIVE, SERIES, At, Field, Floats, Shape, fields, plain
from owmr.core.periodic import COSTS, DEMAND, INITIAL_STOCK, PERIOD_LABELS, PRODUCTION_CAPACITY
from owmr.core.schema import FLAG, SIGNED, WHOLE
from owmr.errors import InputError


def _arrivals(value: Any, place: str, periods: int, _: Any) -> Floats:
    if not fields.is_list(value) and fields.number(value, place) and periods > 1:
        raise InputError(f"{place}: one number does not say when the goods arrive; give a quantity for each period")
    return fields.series(value, place, periods)


def _firm_orders(value: Any, place: str, periods: int, _: Any) -> Floats:
    """NaN stands for a period that is left to the plan."""
    listed = fields.entries([value] if periods == 1 and not fields.is_list(value) else value, place, "period", periods)
    is_free = [each is None or (isinstance(each, float) and np.isnan(each)) for each in listed]
    numbers = fields.numbers([0 if free else each for each, free in zip(listed, is_free, strict=True)], place, periods)
    return np.where(is_free, np.nan, numbers)


def _with_nulls(values: Floats) -> list[Any]:
    return [None if np.isnan(each) else plain(each) for each in values]


_ARRIVALS = Shape("T numbers", _arrivals, lambda values: plain(values) if values.any() else 0, by_period=True)
PLANNERS_RULES = (
    Field(
        "lead_time",
        At.FACILITIES,
        WHOLE,
        "periods",
        "What it receives was sent so many periods before.",
        default=0,
        rare=True,
        spellings="delivery_time transit_time replenishment_lead_time",
    ),
    Field(
        "receipts",
        At.FACILITIES,
        _ARRIVALS,
        "goods",
        "Already on their way: they arrive whatever the plan.",
        default=0,
        rare=True,
        slider="receipts",
        spellings="scheduled_receipts on_order in_transit open_orders",
    ),
    Field(
        "safety_stock",
        At.FACILITIES,
        SERIES,
        "goods",
        "The least closing stock.",
        default=0,
        rare=True,
        level=True,
        slider="{} safety stock",
        spellings="buffer_stock min_stock minimum_stock",
    ),
    Field(
        "max_stock",
        At.FACILITIES,
        SERIES,
        "goods",
        "The most closing stock.",
        default=np.inf,
        rare=True,
        level=True,
        slider="{} storage",
        spellings="maximum_stock storage_capacity",
    ),
    PRODUCTION_CAPACITY,
)
BUYERS_RULES = (
    Field(
        "shortage_cost",
        At.FACILITIES,
        SERIES,
        "money/goods/period",
        "Allows closing stock below the safety stock, and is paid on each unit below.",
        default=np.inf,
        rare=True,
        slider="{} shortage cost",
        spellings="backorder_cost backlog_cost backlogging_cost stockout_cost shortage_penalty penalty_cost",
    ),
    Field(
        "pack_size",
        At.FACILITIES,
        POSITIVE,
        "goods",
        "Each quantity received is a whole multiple of it.",
        default=np.nan,
        rare=True,
        spellings=(
            "pack case_pack case_size carton_size units_per_case units_per_pack units_per_carton multiple "
            "order_multiple lot_multiple rounding_value"
        ),
    ),
    Field(
        "min_order",
        At.FACILITIES,
        NUMBER,
        "goods",
        "Each quantity received is zero, or at least this.",
        default=0,
        rare=True,
        spellings="moq minimum_order min_lot_size minimum_lot_size min_batch_size minimum_batch_size",
    ),
    Field(
        "firm",
        At.FACILITIES,
        Shape("T numbers or nulls", _firm_orders, _with_nulls, by_period=True),
        "goods",
        "Where there is a number, exactly that is received. 0 closes the period.",
        default=np.nan,
        rare=True,
        spellings="firm_orders firm_planned_orders",
    ),
)
RULES = (*PLANNERS_RULES, *BUYERS_RULES)
# The instance then checks that only a retailer with a shortage cost has a negative one.
_INITIAL_STOCK = replace(
    INITIAL_STOCK,
    shape=replace(NUMBER, read=SIGNED.read),
    about=f"{INITIAL_STOCK.about} A retailer with a `shortage_cost` may start below zero.",
)
# What a stock point has. A stock point is one item at one facility, or the facility itself if there are no items.
POINT_FIELDS = (DEMAND, *COSTS, _INITIAL_STOCK, *RULES)
# On a facility that has items, these speak of all its items together. Its other fields hold for each item.
SHARED = ("fixed_cost", "max_stock", "production_capacity")
# So a facility needs other names to give those three to each of its items.
ITEM_DEFAULTS = tuple(
    replace(
        field,
        name=f"item_{field.name}",
        about=f"The `{field.name}` of each of its items that gives none.",
        rare=True,
        level=False,
        spellings="",
        slider="{} item cost" if field.name == "fixed_cost" else field.slider,
    )
    for field in POINT_FIELDS
    if field.name in SHARED
)


def default_key(name: str) -> str:
    """The field of a facility that holds for those of its items which do not give this field themselves."""
    return f"item_{name}" if name in SHARED else name


CROSS_DOCK = Field("cross_dock", At.TOP, FLAG, "", "The warehouse holds no stock.", default=False)
ITEM_NAMES = Field(
    "item_names",
    At.TOP,
    Shape("K texts", lambda value, place, *_: fields.labels(value, place, each="item"), list, list),
    "",
    "A name for each item.",
    default=None,
    attribute="given_item_names",
)
ITEMS = Field(
    "items",
    At.FACILITIES,
    Shape("K objects, or some of them by the item's name", lambda value, *_: value, None, None),
    "",
    "Each item's own demand, costs, stock and rules.",
    default=None,
)
DEPOTS = Field(
    "depots",
    At.TOP,
    Shape("a list of facilities", lambda value, place, *_: fields.entries(value, place, "depot"), None, None),
    "",
    "Each has a `name`, and the warehouse's fields but for `production_capacity`.",
    default=None,
)
DEPOT = Field(
    "depot",
    At.RETAILERS,
    Shape("a number from 1, or a name", lambda value, *_: value, None, None),
    "",
    "The depot that serves it. Without one the warehouse does.",
    default=None,
)
FIELDS = (PERIOD_LABELS, CROSS_DOCK, ITEM_NAMES, DEPOTS, *POINT_FIELDS, *ITEM_DEFAULTS, ITEMS, DEPOT)
