"""The problem data as the kernels read it, and the network through which goods flow.

With T periods and V routes a period, the network has these nodes:

    0                   the source of all goods
    1 + t               the warehouse in period t
    1 + T + t V + v     route v of period t

A route is known by the number of its node. Retailers are not nodes: what a visit brings leaves the network at its
route's node.
"""

from typing import Any, NamedTuple

import numpy as np

from owmr.algorithms.routing.limits import Limits
from owmr.core import Floats, Ints
from owmr.engines.routing.parameters import PARAMS
from owmr.runtime.kernel import bare_kernel

# A numpy array with named fields, and one of its entries. A kernel reads a field as an attribute, and an entry is a
# view, so that writing to it changes the array.
Records = Any
Record = Any


def record_type(**fields: type) -> np.dtype:
    """The type of an array whose entries have these fields."""
    sized = {float: np.float64, int: np.int64, bool: np.bool_}
    # With np.record, a field is an attribute also when the kernels run as plain Python.
    return np.dtype((np.record, np.dtype([(name, sized[kind]) for name, kind in fields.items()], align=True)))


SCALARS = record_type(
    capacity=float,  # of a vehicle
    rounding=float,  # a quantity up to this counts as 0
    periods=int,
    vehicles=int,  # the routes of a period
    order_up_to=bool,  # whether a delivery must fill the retailer
    asymmetric=bool,  # whether some travel cost differs by direction
    has_orders=bool,  # whether the warehouse can order
    integral=bool,  # whether the demands, the levels and the capacity are whole numbers
)
ARC = record_type(cost=float, capacity=float, flow=float, tail=int, head=int)

# The arcs into a node, in their order. A warehouse node has all four, and a route the first two.
FREE = 0  # the supply that arrives anyway, or the load that fits in the vehicle
EXCESS = 1  # goods that the warehouse lacks, or load that does not fit; it costs the penalty
ORDER = 2  # the period's order, which has no capacity while the order period is closed
STOCK = 3  # the warehouse's stock from the period before


class ProblemData(NamedTuple):
    """What a search does not change. There are N retailers and T periods."""

    # (N + 1, N + 1): travel[i, j] is the cost of driving from i to j.
    travel: Floats
    # (N + 1, N + 1): its transpose, in which the costs of driving to one facility lie together in memory.
    travel_to: Floats
    # (N + 1, up to PARAMS.neighbours): each facility's nearest retailers, in order. A retailer is its own first.
    neighbours: Ints
    # (nodes + 1,): the arcs into node n are those from first_arc[n] to before first_arc[n + 1].
    first_arc: Ints
    # (2 arcs,) and (nodes + 1,): the arcs into or out of n are incident[first_incident[n] : first_incident[n + 1]].
    incident: Ints
    first_incident: Ints
    # (T,): the fixed cost and the capacity of the warehouse's order.
    order_cost: Floats
    order_capacity: Floats
    # (1,) of SCALARS.
    scalars: Records


def problem_data(limits: Limits, travel: Floats) -> tuple[ProblemData, Records]:
    """The data of an instance with these limits and travel costs, and the arcs of its network, with no flow."""
    most = useful_most(limits)
    vehicles = _useful_vehicles(limits, most)
    periods = limits.least.shape[1]
    # More than can ever flow. It stands for an infinite capacity.
    plenty = 2 * most[:, -1].sum()
    arcs = _arcs(limits, most, vehicles, plenty)
    node_numbers = np.arange(1 + periods + periods * vehicles + 1)
    arc_ends = np.concatenate([arcs["head"], arcs["tail"]])
    by_node = np.argsort(arc_ends, kind="stable")
    travel = np.array(travel)
    asymmetric = bool((travel != travel.T).any())

    scalars = np.zeros(1, SCALARS)
    scalars["capacity"] = limits.capacity
    scalars["rounding"] = limits.rounding
    scalars["periods"] = periods
    scalars["vehicles"] = vehicles
    scalars["order_up_to"] = limits.order_up_to
    scalars["asymmetric"] = asymmetric
    scalars["has_orders"] = limits.order_capacity.any()
    scalars["integral"] = not any((each % 1).any() for each in (limits.least, most, np.array(limits.capacity)))
    data = ProblemData(
        travel=travel,
        travel_to=travel.T.copy() if asymmetric else travel,
        neighbours=_nearest_retailers(travel + travel.T if asymmetric else travel),
        first_arc=np.searchsorted(arcs["head"], node_numbers),
        incident=by_node % len(arcs),
        first_incident=np.searchsorted(arc_ends[by_node], node_numbers),
        order_cost=limits.order_cost,
        order_capacity=np.minimum(limits.order_capacity, plenty),
        scalars=scalars,
    )
    return data, arcs


def useful_most(limits: Limits) -> Floats:
    """(N, T): ``limits.most``, lowered to what a retailer could ever gain from receiving, and so finite.

    More than its whole demand pays only where stock is cheaper at the retailer than at the warehouse.
    """
    if limits.order_up_to:
        return limits.most
    periods = limits.least.shape[1]
    gains_from_surplus = (limits.rate < 0).any(axis=1, keepdims=True)
    surplus = min(limits.available[-1], limits.capacity * periods) * gains_from_surplus
    return np.minimum(limits.most, limits.least[:, -1:] + surplus)


def _useful_vehicles(limits: Limits, most: Floats) -> int:
    """How many routes a period gets. A huge fleet would only cost time and memory."""
    least_before = np.pad(limits.least[:, :-1], ((0, 0), (1, 0)))
    largest_load = np.minimum(most - least_before, limits.capacity).sum(axis=0).max()
    return int(min(limits.vehicles, len(most), 2 * largest_load / limits.capacity + PARAMS.spare_routes))


def _arcs(limits: Limits, most: Floats, vehicles: int, plenty: float) -> Records:
    """The arcs, sorted by head, with every order period closed and no penalty yet."""
    periods = most.shape[1]
    # Each is (cost, capacity, flow, tail, head).
    arcs: list[tuple[float, float, float, int, int]] = []
    for t, arriving in enumerate(np.diff(limits.available, prepend=0)):
        warehouse = t + 1
        arcs.append((0, min(arriving, plenty), 0, 0, warehouse))  # FREE
        arcs.append((0, plenty if t == 0 else 0, 0, 0, warehouse))  # EXCESS, which reaches later periods as stock
        arcs.append((limits.order_rate[t], 0, 0, 0, warehouse))  # ORDER
        arcs.append((0, plenty if t > 0 else 0, 0, warehouse - 1, warehouse))  # STOCK
    # Where the warehouse can never run short, the routes load at the source, which shortens every path.
    never_short = not limits.order_capacity.any() and (most.sum(axis=0) <= limits.available).all()
    for route, t in enumerate(np.repeat(np.arange(periods), vehicles).tolist(), periods + 1):
        supplier = 0 if never_short else t + 1
        arcs.append((0, limits.capacity, 0, supplier, route))  # FREE
        arcs.append((0, plenty, 0, supplier, route))  # EXCESS
    return np.array(arcs, ARC)


def _nearest_retailers(travel: Floats) -> Ints:
    """``ProblemData.neighbours``, for symmetric costs."""
    to_retailers = travel[:, 1:].copy()
    np.fill_diagonal(to_retailers[1:], -1)
    count = min(PARAMS.neighbours, len(travel) - 1)
    nearest = np.argpartition(to_retailers, count - 1, axis=1)[:, :count]
    order = np.argsort(np.take_along_axis(to_retailers, nearest, 1), axis=1, kind="stable")
    return 1 + np.take_along_axis(nearest, order, 1)


@bare_kernel
def first_route(scalars: Record, t: int) -> int:
    """The node of period t's first route. Its other routes follow."""
    return scalars.periods + 1 + t * scalars.vehicles
