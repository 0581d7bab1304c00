"""The random arguments on which the students' functions are tried. Each draw keeps to what its exercise promises."""

from itertools import pairwise
from random import Random
from typing import Any

Case = tuple[Any, ...]

# How often a period has no demand.
_IDLE = 0.2
_HOLDING_COSTS = (0.5, 1, 2)


def _demand(random: Random, periods: int, most: int) -> list[int]:
    return [0 if random.random() < _IDLE else random.randint(1, most) for _ in range(periods)]


def ratio(random: Random, size: int) -> Case:
    """(r): an interval as a multiple of the best one."""
    return (random.randint(1, 10 * size) / 10,)


def one_cafe(random: Random, size: int) -> Case:
    """(D, K0, K, h0, h), with h at least h0."""
    h0 = random.choice(_HOLDING_COSTS)
    return 10 * random.randint(1, 200), random.randint(1, 3**size), random.randint(1, 20), h0, h0 + random.randint(0, 4)


def one_facility(random: Random, size: int) -> Case:
    """(demand, K, h)."""
    return _demand(random, size, 60), 10 * random.randint(1, 15), random.choice(_HOLDING_COSTS)


def shared_fixed_cost(random: Random, size: int) -> Case:
    """(demands, the fixed cost that they share, the fixed cost of each, h), for up to three shops or items."""
    demands = [_demand(random, size, 9) for _ in range(random.randint(1, 3))]
    return demands, random.randint(1, 30), random.randint(1, 9), random.choice(_HOLDING_COSTS)


def tank(random: Random, size: int) -> Case:
    """(demand, level, stock), with no demand or stock above the level."""
    level = random.randint(2, 9)
    return _demand(random, size, level), level, random.randint(0, level)


def one_link(random: Random, size: int) -> Case:
    """(demand, W, the price of a truck in each period, h)."""
    prices = [random.randint(1, 30) for _ in range(size)]
    return _demand(random, size, 9), random.randint(2, 7), prices, random.choice(_HOLDING_COSTS)


def load(random: Random, size: int) -> Case:
    """(Q). The smallest cases are nothing and the breaks of the tariff."""
    return (random.choice([0, 20, 45, 90]) if size == 1 else random.randint(1, 50 * size) / 2,)


def prices(random: Random, size: int) -> Case:
    """(a price for each of three stations)."""
    return ([random.randint(0, 5 * size) for _ in range(3)],)


def loops(random: Random, size: int) -> Case:
    """(edges) that make up to three loops. One may hold the depot, and only that one may be there and back."""
    lengths = [random.randint(3, 2 + size) for _ in range(random.randint(0, min(size, 3)))]
    with_depot = random.randint(0, size)
    retailers = random.sample(range(1, sum(lengths) + size + 1), sum(lengths) + with_depot)
    tours = [[retailers.pop() for _ in range(length)] for length in lengths] + [[0, *retailers]] * bool(with_depot)
    edges = sorted({(min(edge), max(edge)) for tour in tours for edge in pairwise([*tour, tour[0]])})
    return (random.sample(edges, len(edges)),)


def stops(random: Random, size: int) -> Case:
    """(c, stops). The distances are those of a street grid, and one place may be no stop."""
    places = [(random.randint(0, 9), random.randint(0, 9)) for _ in range(size + random.randint(1, 2))]
    distances = [[abs(x - u) + abs(y - v) for u, v in places] for x, y in places]
    return distances, random.sample(range(1, len(places)), size)


def need(random: Random, size: int) -> Case:
    """(need, pack, minimum)."""
    return random.randint(0, 5 * size), random.randint(1, 2 * size), random.randint(0, 5 * size)


def shops(random: Random, size: int) -> Case:
    """(the data of a lot-sizing instance), with constant costs and a warehouse that starts empty."""
    retailers = [
        {
            "demand": _demand(random, size + 1, 60),
            "fixed_cost": 10 * random.randint(1, 9),
            "holding_cost": random.choice(_HOLDING_COSTS),
            "initial_stock": random.choice([0, random.randint(1, 90)]),
        }
        for _ in range(random.randint(1, 4))
    ]
    warehouse = {"fixed_cost": 10 * random.randint(1, 30), "holding_cost": min(_HOLDING_COSTS)}
    return ({"warehouse": warehouse, "retailers": retailers},)
