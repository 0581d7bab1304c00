"""The recipes for lot sizing: the papers' two, and ours for a planner's data."""

from typing import Any

import numpy as np

from owmr.core import Draws, fields
from owmr.core.planner import planner_data
from .declarations import BUYERS_RULES, PLANNERS_RULES

# The items of the planner's recipe take these in turn.
_PACK_SIZES = (12, 6, 24)


def generate(
    retailers: int = 50,
    periods: int = 15,
    seed: int = 0,
    static_demand: bool = False,
    static_fixed_cost: bool = False,
    warehouse_stock: bool = False,
    warehouse_cost_scale: float = 1,
    cross_dock: bool = False,
) -> dict[str, Any]:
    """The instances of Solyalı (2008), section 3.5.

    ``static_fixed_cost`` and ``warehouse_cost_scale`` (ours) concern the warehouse's fixed cost.
    """
    draws = Draws(seed, retailers, periods)
    demand = draws.integers(5, 100, (retailers, periods), static=fields.flag(static_demand, "static_demand"))
    order_cost = draws.integers(1500, 4500, periods, static=fields.flag(static_fixed_cost, "static_fixed_cost"))
    fixed_cost = draws.integers(5, 100, (retailers, periods))
    holding_cost = draws.reals(0.5, 1.0, retailers)
    stock = demand[:, 0].sum() if static_demand else (5 + 100) // 2 * retailers
    return {
        "cross_dock": cross_dock,
        "warehouse": {
            "fixed_cost": order_cost * fields.number(warehouse_cost_scale, "warehouse_cost_scale"),
            "holding_cost": 0.5,
            "initial_stock": stock if fields.flag(warehouse_stock, "warehouse_stock") else 0,
        },
        "retailers": [
            {"demand": demand[i], "fixed_cost": fixed_cost[i], "holding_cost": holding_cost[i]}
            for i in range(retailers)
        ],
    }


def planner(
    retailers: int = 100,
    periods: int = 52,
    seed: int = 0,
    cover: float = 0,
    zeros: float = 0,
    cycle: int = 52,
    rules: str = "",
    items: int = 0,
    depots: int = 0,
) -> dict[str, Any]:
    """A planner's data with any mix of items, depots and rules. With items, the data are those of ``several_items``.

    The stores go to the depots in turn. ``rules`` names rules, with commas between them, and each stock point gets
    them. "all" stands for the planner's five, and may have a buyer's rules beside it. With items, "shared" limits each
    facility's stock and the warehouse's order over all items too.
    """
    items = fields.whole_number(items, "items")
    depots = min(fields.whole_number(depots, "depots"), retailers)
    planners = [rule.name for rule in PLANNERS_RULES]
    known = ["all", *planners, *(rule.name for rule in BUYERS_RULES), *["shared"] * bool(items)]
    named = [each.strip() for each in fields.text(rules, "rules").split(",") if each]
    chosen = [fields.choice(each, "rules", "rule", known) for each in named] + planners * ("all" in named)

    if items:
        data = several_items(retailers, periods, seed, items, cover, zeros)
    else:
        data = planner_data(retailers, periods, seed, cover, zeros, cycle)
    stores = data["retailers"]
    if depots:
        # A depot's costs lie between the warehouse's and a store's, and grow with the stores that it serves.
        served = retailers / depots
        own = {"fixed_cost": 3 * served, "holding_cost": 0.05} if items else {"holding_cost": 0.08}
        data["depots"] = [
            {"fixed_cost": 40 * served, "items": [dict(own) for _ in range(items)]}
            if items
            else {"fixed_cost": 15 * served} | own
            for _ in range(depots)
        ]
        for at, store in enumerate(stores):
            store["depot"] = 1 + at % depots

    facilities = [data["warehouse"], *data.get("depots", []), *stores]
    for k in range(items or 1):
        points = [each["items"][k] if items else each for each in facilities]
        shops = points[1 + depots :]
        for at, shop in enumerate(shops, 1):
            _add_rules(shop, [shop], chosen, lead=at % 3)
        for d, depot in enumerate(points[1 : 1 + depots]):
            _add_rules(depot, shops[d::depots], chosen, lead=1, with_care=True)
        _add_rules(points[0], shops, chosen, lead=2, with_care=bool(items or depots))
        if "production_capacity" in chosen:
            points[0]["production_capacity"] = _capacity(shops, 3, with_care=bool(items or depots))
        _add_buyers_rules(points, depots, chosen, pack=_PACK_SIZES[k % len(_PACK_SIZES)])
    if "shared" in chosen:
        _add_shared_limits(data)
    return data


def _add_rules(
    point: dict[str, Any], shops: list[dict[str, Any]], chosen: list[str], lead: int, *, with_care: bool = False
) -> None:
    """Gives the ``chosen`` rules to a stock point that is one of the ``shops`` or supplies them.

    Its receipt is the usual demand, in the last period of its lead time, and its safety stock half of that. A store
    holds at most 4 times its largest demand, and any other point 6 periods' demand. With a lead time, a store starts
    with enough to last, and any other point with 4 periods' demand. ``with_care`` raises that to what is sure to
    suffice.
    """
    usual = sum(shop["demand"].mean() for shop in shops)
    is_shop = "demand" in point
    stock = point.get("initial_stock", 0)
    most = max(4 * point["demand"].max() if is_shop else round(6 * usual), stock + 2 * round(usual))
    if "lead_time" in chosen:
        stock = max(stock, point["demand"][:lead].sum() + round(usual / 2) if is_shop else round(4 * usual))
        if with_care:
            # Goods take up to three more periods to reach a store, and up to three safety stocks must be filled.
            stock = max(
                stock, sum(shop["demand"][: lead + 3].sum() for shop in shops) + round(1.5 * usual) + len(shops)
            )
            most = max(most, stock + round(usual))
        point["initial_stock"] = stock
    given = {
        "lead_time": lead,
        "receipts": round(usual) * (np.arange(len(shops[0]["demand"])) == max(lead - 1, 0)) * (lead > 0),
        "safety_stock": round(usual / 2),
        "max_stock": most,
    }
    point |= {name: given[name] for name in chosen if name in given}


def _add_buyers_rules(points: list[dict[str, Any]], depots: int, chosen: list[str], pack: int) -> None:
    """Gives the ``chosen`` rules to one item's points: the warehouse's, then so many depots' and then the stores'.

    Goods come in packs of ``pack``, and the warehouse buys 10 packs at a time. A store's minimum order is 4 packs, and
    any other point's is 3 periods' demand. A unit that a store lacks costs 5 times as much as one that it holds. Each
    store is closed in every fourth period, though never in the first. A point's own limits grow by its pack and its
    minimum order, so that those fit.
    """
    shops = points[1 + depots :]
    for at, point in enumerate(points):
        given: dict[str, Any] = {"pack_size": pack if at else 10 * pack, "min_order": 4 * pack}
        if at > depots:
            given["shortage_cost"] = round(5 * point["holding_cost"], 6)
            given["firm"] = [0 if t and (t + at) % 4 == 0 else None for t in range(len(point["demand"]))]
        else:
            given["min_order"] = round(
                3 * sum(shop["demand"].mean() for shop in (shops[at - 1 :: depots] if at else shops))
            )
        point |= {name: given[name] for name in chosen if name in given}
        for limit in point.keys() & {"max_stock", "production_capacity"}:
            point[limit] += point.get("pack_size", 0) + point.get("min_order", 0)


def _capacity(shops: list[dict[str, Any]], periods: float, *, with_care: bool) -> float:
    """So many periods' demand. ``with_care`` raises that to what is sure to suffice, with the safety stocks to fill."""
    usual = sum(shop["demand"].mean() for shop in shops)
    if not with_care:
        return round(periods * usual)
    needed = np.cumsum(sum(shop["demand"] for shop in shops)) + 1.5 * usual + len(shops)
    return round(max(periods * usual, np.max(needed / np.arange(1, len(needed) + 1))) + 1)


def _add_shared_limits(data: dict[str, Any]) -> None:
    """A store holds 2 periods' demand and any other facility 3, beyond its own stock.

    An order is at most 3 periods'.
    """
    stores = data["retailers"]
    below = [(data["warehouse"], stores), *((store, [store]) for store in stores)]
    below += [
        (depot, [each for each in stores if each["depot"] == d]) for d, depot in enumerate(data.get("depots", []), 1)
    ]
    for facility, served in below:
        usual = sum(item["demand"].mean() for store in served for item in store["items"])
        own = sum(
            np.sum(item.get(key, 0))
            for item in facility["items"]
            for key in ("initial_stock", "receipts", "safety_stock")
        )
        facility["max_stock"] = round(own + (2 if served[0] is facility else 3) * usual)
    shops = [item for store in stores for item in store["items"]]
    data["warehouse"]["production_capacity"] = _capacity(shops, 3, with_care=True)


def several_items(
    retailers: int = 10,
    periods: int = 13,
    seed: int = 0,
    items: int = 5,
    cover: float = 0,
    zeros: float = 0,
    delivery_cost: float = 150,
) -> dict[str, Any]:
    """Stores and items differ in size, and an item is on offer at times, when it sells three times as much. The
    warehouse starts with ``cover`` periods of each item's demand. ``zeros`` is the share of demands that are zero.
    """
    items = fields.whole_number(items, "items", least=1)
    draws = Draws(seed, retailers * items, periods)
    shape = (retailers, items, periods)
    size = np.exp(draws.normals(0, 0.5, (retailers, 1, 1)) + draws.normals(3.5, 1, (items, 1)))
    demand = (size * (1 + 2 * (draws.reals(0, 1, shape[1:], 6) < 0.15)) * np.exp(draws.normals(0, 0.3, shape))).round()
    demand *= draws.reals(0, 1, shape, 6) >= fields.number(zeros, "zeros")
    stock = (fields.number(cover, "cover") * demand.sum(axis=0).mean(axis=1)).round()
    return {
        "warehouse": {
            "fixed_cost": 120 * retailers,
            "items": [{"fixed_cost": 8 * retailers, "holding_cost": 0.03, "initial_stock": each} for each in stock],
        },
        "retailers": [
            {
                "fixed_cost": delivery_cost,
                "items": [{"demand": row, "fixed_cost": 6, "holding_cost": 0.08} for row in rows],
            }
            for rows in demand
        ],
    }


def three_levels(
    retailers: int = 50,
    periods: int = 15,
    seed: int = 0,
    depots: int = 5,
    static_demand: bool = False,
    static_fixed_cost: bool = False,
    balanced: bool = True,
    cover: float = 0,
) -> dict[str, Any]:
    """The instances of Gruson et al. (2019).

    Unless they are ``balanced``, a fifth of the depots serve four fifths of the retailers. The warehouse starts with
    ``cover`` periods of everyone's demand. Its fixed cost is that paper's at 50 retailers, and less below."""
    draws = Draws(seed, retailers, periods)
    depots = min(fields.whole_number(depots, "depots", least=1), retailers)
    demand = draws.integers(5, 100, (retailers, periods), static=fields.flag(static_demand, "static_demand"))
    static = fields.flag(static_fixed_cost, "static_fixed_cost")
    fixed = draws.integers(5, 100, (retailers, periods), static=static)
    holding = draws.reals(0.5, 1.0, retailers)
    scale = min(retailers / 50, 1)
    large = max(depots // 5, 1)
    order_cost = draws.integers(30_000, 45_000, periods, static=static) * scale
    depot_cost = draws.integers(1500, 4500, (depots, periods), static=static) * scale
    served = np.arange(retailers) % depots
    if not fields.flag(balanced, "balanced"):
        small = max(retailers // 5, depots - large) * (depots > large)
        served = np.append(np.arange(retailers - small) % large, large + np.arange(small) % max(depots - large, 1))
    stock = round(fields.number(cover, "cover") * demand.mean(axis=1).sum())
    return {
        "warehouse": {"fixed_cost": order_cost.round(), "holding_cost": 0.25, "initial_stock": stock},
        "depots": [{"fixed_cost": each.round(), "holding_cost": 0.5} for each in depot_cost],
        "retailers": [
            {"demand": demand[i], "fixed_cost": fixed[i], "holding_cost": holding[i], "depot": d + 1}
            for i, d in enumerate(np.sort(served).tolist())
        ],
    }
