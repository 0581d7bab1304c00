"""The whole search: successive halving (Karnin, Koren and Somekh 2013) over runs of simulated annealing.

Which periods have how many routes is decided early in a run, and decides most of its result. So there are many short
runs first. Each later round has fewer and longer ones, which start from the best solutions so far or from a crossover
of two. Every round gets about the same number of steps.
"""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from owmr.algorithms.routing.edges import Route
from owmr.algorithms.routing.limits import Limits, earliest_shipments, latest_orders
from owmr.algorithms.routing.tours import good_tour
from owmr.core import Floats, Settings
from owmr.engines.routing.annealing import SEED_LIMIT, Annealer, Solution, Start
from owmr.engines.routing.parameters import PARAMS
from owmr.engines.routing.workspace import VISIT
from owmr.runtime.clock import Clock
from owmr.runtime.kernel import refuse_to_compile
from owmr.runtime.waiting import wait_for


class RawPlan(NamedTuple):
    """A plan that is not yet checked or priced."""

    # (T,): the warehouse's orders.
    orders: Floats
    # (N, T): the deliveries.
    shipments: Floats
    # Each period's routes.
    routes: list[list[Route]]


def search(limits: Limits, travel: Floats, settings: Settings, steps: float) -> Iterator[RawPlan]:
    """Yields ever better plans for an instance with these limits and (N + 1, N + 1) travel costs.

    Each of ``settings.threads`` threads takes about so many steps, unless the settings' clock runs out first.
    """
    annealer = Annealer(limits, travel)
    random = np.random.RandomState(settings.seed)
    threads = settings.threads
    short_run = int(min(max(PARAMS.short_run_steps_per_cell * limits.least.size, PARAMS.fewest_run_steps), steps))
    population = _Population(annealer, settings, steps, random)
    with ThreadPoolExecutor(threads, initializer=refuse_to_compile.set, initargs=(refuse_to_compile.get(),)) as pool:
        # One short run for each thread gives a first plan, and shows how many steps the time allows.
        yield from population.run_round(pool, [_new_start(annealer, random) for _ in range(threads)], short_run)
        # Enough rounds for the runs to grow from a short one to all of a round's steps.
        rounds = 1 + int(np.log(max(population.steps_left() / short_run, 1)) / np.log(PARAMS.run_growth))
        most_runs = max(population.steps_left() / rounds / short_run, 1)
        for number in range(rounds):
            # The runs of a thread fall geometrically, from ``most_runs`` to 1.
            runs = round(most_runs ** ((rounds - 1 - number) / max(rounds - 1, 1)))
            run_steps = int(population.steps_left() / (rounds - number) / runs)
            if run_steps < 1:
                break
            if number == 0 and rounds > 1:
                starts = [_new_start(annealer, random) for _ in range(runs * threads)]
            else:
                starts = population.next_starts(runs * threads)
            yield from population.run_round(pool, starts, run_steps)
        # The last round may have been quicker than the one before, and have left time.
        while population.steps_left() >= short_run:
            starts = [population.solutions[0].as_start()] * threads
            yield from population.run_round(pool, starts, int(population.steps_left()))
    if population.solutions[0].excess and limits.vehicles == 1 and not limits.order_up_to:
        yield from _earliest_plan(limits, travel)


class _Population:
    """The solutions of the runs so far, the best first, and the steps that each thread has left."""

    def __init__(self, annealer: Annealer, settings: Settings, steps: float, random: np.random.RandomState) -> None:
        self.solutions: list[Solution] = []
        self._annealer = annealer
        self._settings = settings
        self._random = random
        self._steps = steps
        self._steps_done = 0
        self._steps_per_second = 0.0

    def steps_left(self) -> float:
        """For each thread: what is left of the steps, or what the time allows at the last round's speed."""
        return min(self._steps - self._steps_done, self._settings.clock.remaining * self._steps_per_second)

    def run_round(self, pool: Executor, starts: list[Start], steps: int) -> Iterator[RawPlan]:
        """Makes a run of so many steps from each start. Yields the best solution's plan, if it is new and feasible."""
        clock = self._settings.clock
        best_before = self.solutions[0] if self.solutions else None

        def run(start: Start, seed: int) -> Solution | None:
            # The first round runs even without time, so that there is a plan.
            return None if self.solutions and clock.expired else _run(self._annealer, start, steps, clock, seed)

        timer = Clock()
        seeds = self._random.randint(SEED_LIMIT, size=len(starts))
        results = wait_for(lambda: list(pool.map(run, starts, seeds)))
        self.solutions = _ranked(self._annealer, self.solutions + [each for each in results if each])
        taken = len(starts) * steps // self._settings.threads
        self._steps_done += taken
        self._steps_per_second = taken / timer.seconds
        best = self.solutions[0]
        if not best.excess and best is not best_before:
            yield _raw_plan(self._annealer, best)

    def next_starts(self, count: int) -> list[Start]:
        """So many starts. Half are the best solutions, and the rest cross those with any of the ``count`` best."""
        best = self.solutions[:count]
        parents = best[: max(count // 2, 1)]
        starts = [parent.as_start() for parent in parents]
        for index in range(count - len(parents)):
            mate = best[self._random.randint(len(best))]
            starts.append(_crossover(self._annealer, parents[index % len(parents)], mate, self._random))
        return starts


def _run(annealer: Annealer, start: Start, steps: int, clock: Clock, seed: int) -> Solution:
    """One run, at the temperature that suits its start. A long horizon is annealed one window at a time."""
    if not len(start.visits):
        return annealer.run(start, steps, PARAMS.new_temperature, clock, seed)
    if annealer.periods <= PARAMS.long_horizon:
        return annealer.run(start, steps, PARAMS.restart_temperature, clock, seed)

    window_cells = annealer.retailers * PARAMS.window_periods
    windows_in_horizon = annealer.periods / PARAMS.window_periods
    windows = int(min(windows_in_horizon + 1, steps / (PARAMS.short_run_steps_per_cell * window_cells)))
    # With too few steps for the whole horizon, a high temperature would do more harm than they can repair.
    if windows <= windows_in_horizon:
        return annealer.run(start, steps, PARAMS.repair_temperature, clock, seed)

    best = annealer.run(start, steps // PARAMS.repair_divisor, PARAMS.repair_temperature, clock, seed)
    windows = max(windows, int(steps / (PARAMS.window_steps_per_cell * window_cells)))
    window_steps = int(PARAMS.window_share * steps / windows)
    random = np.random.RandomState(seed)
    for _ in range(windows):
        if clock.expired:
            break
        window = _random_window(annealer.periods, random)
        window_seed = random.randint(SEED_LIMIT)
        new = annealer.run(best.as_start(), window_steps, PARAMS.window_temperature, clock, window_seed, window)
        if new.rank <= best.rank:
            best = new
    return best


def _random_window(periods: int, random: np.random.RandomState) -> range:
    """A range of about ``PARAMS.window_periods`` periods within the horizon."""
    length = min(random.randint(PARAMS.window_periods // 2 + 1, PARAMS.window_periods * 3 // 2), periods)
    latest = periods - length
    begin = int(np.clip(random.randint(-PARAMS.window_overhang, latest + PARAMS.window_overhang + 1), 0, latest))
    return range(begin, begin + length)


def _ranked(annealer: Annealer, solutions: list[Solution]) -> list[Solution]:
    """The solutions without duplicates: the feasible first, and the cheapest first, but for variety.

    A solution's pattern is its order periods and its number of routes in each period. After the first few of a pattern,
    the others go behind those of all other patterns.
    """
    seen = set()
    pattern_count = Counter[bytes]()
    ranked = []
    for solution in sorted(solutions, key=lambda each: each.rank):
        routes = np.bincount(annealer.period_of[np.unique(solution.visits["route"])], minlength=annealer.periods)
        pattern = routes.tobytes() + (solution.orders > 0).tobytes()
        identity = (pattern, f"{solution.cost:.{PARAMS.duplicate_digits}g}")
        if identity not in seen:
            seen.add(identity)
            pattern_count[pattern] += 1
            group = (solution.excess > 0, pattern_count[pattern] > PARAMS.most_alike)
            ranked.append((group, solution))
    return [solution for _, solution in sorted(ranked, key=lambda pair: pair[0])]


def _new_start(annealer: Annealer, random: np.random.RandomState) -> Start:
    """No visits, and orders at a random interval, from some period before the warehouse's stock runs out."""
    limits = annealer.limits
    periods = annealer.periods
    needed = limits.least.sum(axis=0)
    periods_in_stock = int(np.sum(needed <= limits.available))
    first = max(periods_in_stock + 1 - random.geometric(PARAMS.latest_first_order_chance), 0)
    interval = min(periods, PARAMS.longest_order_interval) ** random.random()
    order_periods = np.zeros(periods, bool)
    order_periods[np.arange(first, periods - 0.5, interval).astype(int)] = True
    restricted = limits._replace(order_capacity=np.where(order_periods, limits.order_capacity, 0))
    if latest_orders(restricted, np.diff(needed, prepend=0)) is None:
        # These orders cannot meet the demand.
        order_periods[:] = True
    return Start(np.zeros(0, VISIT), order_periods & (limits.order_capacity > 0), incomplete=True)


def _crossover(annealer: Annealer, parent: Solution, mate: Solution, random: np.random.RandomState) -> Start:
    """Two-point crossover: the parent's routes and order periods, but the mate's in a random range of periods."""
    begin, end = np.sort(random.choice(annealer.periods + 1, 2, replace=False))
    from_mate = np.zeros(annealer.periods, bool)
    from_mate[begin:end] = True
    parent_visits = parent.visits[~from_mate[annealer.period_of[parent.visits["route"]]]]
    mate_visits = mate.visits[from_mate[annealer.period_of[mate.visits["route"]]]]
    order_periods = np.where(from_mate, mate.orders, parent.orders) > 0
    return Start(np.concatenate([parent_visits, mate_visits]), order_periods, incomplete=True)


def _raw_plan(annealer: Annealer, solution: Solution) -> RawPlan:
    """The plan of a solution. A stop that gets nothing stays only if it is a short cut."""
    travel = annealer.data.travel
    visits = solution.visits
    shipments = np.zeros(annealer.limits.least.shape)
    shipments[visits["retailer"] - 1, annealer.period_of[visits["route"]]] = visits["quantity"]
    routes: list[list[Route]] = [[] for _ in range(annealer.periods)]
    route_starts = np.flatnonzero(np.diff(visits["route"])) + 1
    for stops in np.split(visits, route_starts) if len(visits) else []:
        tour = [0, *stops["retailer"].tolist(), 0]
        for k in np.flatnonzero(stops["quantity"] <= annealer.limits.rounding)[::-1] + 1:
            if travel[tour[k - 1], tour[k + 1]] <= travel[tour[k - 1], tour[k]] + travel[tour[k], tour[k + 1]]:
                del tour[k]
        if len(tour) > 2:
            routes[annealer.period_of[stops["route"][0]]].append(tour[1:-1])
    return RawPlan(solution.orders, shipments, routes)


def _earliest_plan(limits: Limits, travel: Floats) -> Iterator[RawPlan]:
    """For one vehicle and deliveries of any size, yields a poor plan that is feasible if any is."""
    shipments = earliest_shipments(limits)
    orders = latest_orders(limits, shipments.sum(axis=0))
    if orders is not None:
        stops = [(np.flatnonzero(period) + 1).tolist() for period in shipments.T]
        yield RawPlan(orders, shipments, [[good_tour(travel, each)] if each else [] for each in stops])
