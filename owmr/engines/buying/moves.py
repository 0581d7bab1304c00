"""The large neighbourhood search. A move replans some points, and simulated annealing keeps it or undoes it."""

from typing import NamedTuple

import numpy as np

from owmr.core import Floats, Ints
from owmr.engines.buying.insertion import ELASTIC, FIRST, FIXED, NONE, Request, Search, replan
from owmr.engines.buying.parameters import Parameters
from owmr.engines.buying.records import Points
from owmr.engines.buying.solution import EXCESS, Solution, objective, undo
from owmr.engines.draws import coin_flip, random_below, with_chance
from owmr.runtime.kernel import bare_kernel, kernel

# The kinds of move. They replan retailers' points; or they drop, add or shift a set-up of a store, of a point above the
# retailers, or of the warehouse or a depot.
RETAILERS = 0
DELIVERY = 1
ORDER = 2
JOINT_ORDER = 3


class Lists(NamedTuple):
    """List k is ``members[first[k] : first[k + 1]]``."""

    first: Ints
    members: Ints


class Neighbourhoods(NamedTuple):
    """The points by their supplier, by their facility, and by the kinds of move that may begin at them."""

    below: Lists
    at: Lists
    starts: Lists
    # [kind]: its part of the work, and the work that it has had.
    weight: Floats
    done: Floats


@kernel
def _members(lists: Lists, k: int) -> Ints:
    return lists.members[lists.first[k] : lists.first[k + 1]]


@bare_kernel
def _one_of(members: Ints) -> int:
    return members[random_below(len(members))]


@kernel
def anneal(
    points: Points,
    solution: Solution,
    search: Search,
    near: Neighbourhoods,
    params: Parameters,
    temperature: float,
    work: float,
    seed: int,
) -> None:
    """Makes moves until they have done so much work. The temperature is a fraction of the set-up cost that is moved."""
    np.random.seed(seed)
    last = search.work[0] + work
    while search.work[0] < last:
        kind = int(np.argmin(np.where(near.weight > 0, near.done / near.weight, np.inf)))
        p = _one_of(_members(near.starts, kind))
        work_before = search.work[0]
        before = objective(solution)
        request = _random_request(points, solution, params, p, kind)
        if kind == RETAILERS:
            _move_retailers(points, solution, search, near, params, p, request)
        elif kind == ORDER and with_chance(params.slide_chance):
            _slide_orders(points, solution, search, near, p, request.weight)
        elif kind == ORDER:
            _move_order(points, solution, search, near, p, request, coin_flip())
        else:
            _move_joint_setup(points, solution, search, near, points.facility[p], request)

        f = points.facility[p]
        sharing = 1 if kind in (DELIVERY, JOINT_ORDER) else len(_members(near.at, f))
        setup_cost = points.fixed_cost[p, request.centre] + points.joint_cost[f, request.centre] / sharing
        if objective(solution) - before > -temperature * setup_cost * np.log(1 - np.random.random()):
            undo(points, solution, 0)
        solution.changes[0] = 0
        near.done[kind] += search.work[0] - work_before + 1
        search.work[0] += 1


@kernel
def replan_all(points: Points, solution: Solution, search: Search, order: Ints) -> None:
    """Replans these points in turn over the whole horizon, at the relaxation's prices."""
    for p in order:
        replan(points, solution, search, p, Request(0, points.stock.shape[1], ELASTIC, 1.0, NONE, NONE))
        solution.changes[0] = 0


@kernel
def _random_request(points: Points, solution: Solution, params: Parameters, p: int, kind: int) -> Request:
    """A window and, unless retailers are to be replanned, a period to drop, one to add, or both."""
    periods = points.stock.shape[1]
    t = random_below(periods)
    cycle = min(points.cycle[p], periods)
    radius = int(cycle * params.radius_cycles * (1 + np.random.random())) + params.radius_periods
    radius = periods if with_chance(params.whole_horizon_chance) else radius
    weight = params.most_price_weight * np.random.random() * coin_flip()
    if kind == RETAILERS:
        return Request(t, radius, random_below(3), weight, NONE, NONE)
    has_any = solution.receiving[points.facility[p]] > 0
    is_open = solution.opened[p] if kind == ORDER else has_any
    is_drop = is_open.any() and (is_open[t] or not with_chance(params.add_chance))
    dropped = _one_of(np.flatnonzero(is_open)) if is_drop else NONE
    added = t
    if is_drop:
        t = dropped
        added = t + (1 + random_below(1 + int(cycle * params.shift_cycles))) * (1 if coin_flip() else -1)
    joinable = np.flatnonzero(has_any & ~is_open)
    if len(joinable) and with_chance(params.join_chance):
        added = joinable[min(max(int(np.searchsorted(joinable, added)) - int(coin_flip()), 0), len(joinable) - 1)]
    if not 0 <= added < periods or is_open[added] or (is_drop and not with_chance(params.shift_chance)):
        added = NONE
    return Request(t, radius, FIRST, weight, dropped, added)


@bare_kernel
def _plain(centre: int, radius: int, offer: int, weight: float) -> Request:
    return Request(centre, radius, offer, weight, NONE, NONE)


@kernel
def _move_retailers(
    points: Points,
    solution: Solution,
    search: Search,
    near: Neighbourhoods,
    params: Parameters,
    p: int,
    request: Request,
) -> None:
    """Replans the point p. If it has taken the goods or the room of others, some of those make way."""
    centre, radius, offer, weight, _, _ = request
    replan(points, solution, search, p, request)
    parent = points.parent[p]
    if offer == FIRST:
        shares_room = points.shared_most[points.facility[p], centre] < np.inf and coin_flip()
        others = _members(near.at, points.facility[p]) if shares_room else _members(near.below, parent)
        for _ in range(params.rivals if solution.total[EXCESS] > 0 or len(others) <= params.rivals else 0):
            other = _one_of(others)
            if other != p:
                at = centre - points.lead_time[p] + points.lead_time[other]
                replan(points, solution, search, other, _plain(at, radius, ELASTIC, weight))
                if points.parent[other] != parent:
                    _replan_above(points, solution, search, other, at, radius)
        replan(points, solution, search, p, _plain(centre, radius, ELASTIC, 0.0))
    if solution.changes[0]:
        _replan_above(points, solution, search, p, centre, radius)


@kernel
def _move_order(
    points: Points,
    solution: Solution,
    search: Search,
    near: Neighbourhoods,
    p: int,
    request: Request,
    may_replace: bool,
) -> None:
    """Drops and adds the request's periods at a point above the retailers, and lets the points below adapt.

    With ``may_replace`` the point first chooses its other orders anew, for what is drawn from it now.
    """
    centre, radius, _, weight, dropped, added = request
    own = Request(centre, 2 * radius, ELASTIC, 0.0, dropped, added)
    if may_replace and dropped != NONE:
        replan(points, solution, search, p, own)
    if dropped != NONE:
        solution.opened[p, dropped] = False
    if added != NONE:
        solution.opened[p, added] = points.limit[p, added] > 0
    _replan_below(points, solution, search, near, p, _plain(centre, radius, FIRST, weight))
    replan(points, solution, search, p, own)
    offer = ELASTIC if solution.own[p, EXCESS] > 0 or coin_flip() else FIXED
    _replan_below(points, solution, search, near, p, _plain(centre, radius, offer, 0.0))
    replan(points, solution, search, p, own)
    _replan_above(points, solution, search, p, centre, radius)


@kernel
def _slide_orders(
    points: Points, solution: Solution, search: Search, near: Neighbourhoods, p: int, weight: float
) -> None:
    """Moves all the point's orders in a random range of periods by one period.

    Where costs hardly vary, the orders are evenly spaced, and no single one can move with gain.
    """
    periods = points.stock.shape[1]
    ends = random_below(periods) * int(coin_flip()), random_below(periods)
    first, last = min(ends), max(ends)
    step = 1 if coin_flip() else -1
    for t in first + np.flatnonzero(solution.opened[p, first : last + 1])[::-step]:
        if 0 <= t + step < periods and points.limit[p, t + step] > 0:
            solution.opened[p, t] = False
            solution.opened[p, t + step] = True
    radius = (last - first) // 2 + int(points.cycle[p]) + 2
    _move_order(points, solution, search, near, p, _plain((first + last) // 2, radius, FIRST, weight), False)


@kernel
def _move_joint_setup(
    points: Points, solution: Solution, search: Search, near: Neighbourhoods, f: int, request: Request
) -> None:
    """Drops and adds the request's periods for all the items of a facility.

    An item that need not change does so only if it gains, with the added period's set-up cost left aside.
    """
    centre, radius, _, _, dropped, added = request
    for p in np.random.permutation(_members(near.at, f)):
        must_change = dropped != NONE and solution.received[p, dropped] > 0
        if not must_change and added == NONE:
            continue
        changes = solution.changes[0]
        before = objective(solution)
        was_paid = added == NONE or solution.receiving[f, added] > 0
        if points.is_retailer[p]:
            replan(points, solution, search, p, Request(centre, radius, ELASTIC, 0.0, dropped, added))
            if solution.changes[0] > changes:
                _replan_above(points, solution, search, p, centre, radius)
        else:
            _move_order(points, solution, search, near, p, request, True)
        if not was_paid and solution.receiving[f, added] > 0:
            before += points.joint_cost[f, added]
        if not must_change and objective(solution) >= before:
            undo(points, solution, changes)


@kernel
def _replan_below(
    points: Points, solution: Solution, search: Search, near: Neighbourhoods, q: int, request: Request
) -> None:
    """Replans the points that q supplies, in random order. A depot is replanned before and after its retailers."""
    centre, radius, offer, weight, _, _ = request
    for p in np.random.permutation(_members(near.below, q)):
        at = centre + points.lead_time[p]
        if points.is_retailer[p]:
            replan(points, solution, search, p, _plain(at, radius, offer, weight))
            continue
        replan(points, solution, search, p, _plain(at, 2 * radius, offer, weight))
        for c in np.random.permutation(_members(near.below, p)):
            replan(points, solution, search, c, _plain(at + points.lead_time[c], radius, offer, weight))
        replan(points, solution, search, p, _plain(at, 2 * radius, offer, weight))


@kernel
def _replan_above(points: Points, solution: Solution, search: Search, p: int, centre: int, radius: int) -> None:
    """Replans the suppliers of p. Their windows are wider, since the orders behind a delivery come earlier."""
    while points.parent[p] >= 0:
        centre -= points.lead_time[p]
        p = points.parent[p]
        radius += int(min(points.cycle[p], points.stock.shape[1])) + 1
        replan(points, solution, search, p, _plain(centre, radius, ELASTIC, 0.0))
