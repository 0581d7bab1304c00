"""Both routing problems, against an enumeration of every shipment and every tour."""

from itertools import combinations, permutations

import numpy as np
import pytest

from owmr.algorithms.routing.edges import free_tours, route_length
from owmr.algorithms.routing.tours import best_tour, good_tour
from owmr.core import Settings
from owmr.mip import Model
from tests.problems.test_routing import symmetric


@pytest.mark.parametrize("seed", range(6))
def test_exact_tours_are_the_shortest(seed, solver):
    distances, stops = symmetric(np.random.default_rng(seed), 9), [1, 2, 3, 5, 6, 7, 8]
    shortest = min(route_length(distances, list(order)) for order in permutations(stops))
    tour, proved = best_tour(distances, stops, Settings(solver))
    assert (sorted(tour), route_length(distances, tour), proved) == (stops, shortest, True)
    assert sorted(good_tour(distances, stops)) == stops


@pytest.mark.parametrize("seed", range(30))
def test_separation_finds_a_cut_exactly_where_some_set_breaks_one(seed):
    rng, model, n = np.random.default_rng(seed), Model(), 8
    z = model.add_variables("z", i=np.arange(n), t=np.ones(n, int))
    x = free_tours(model, np.zeros((n, n)), z).x
    # A mix of tours and, in most cases, of cycles that miss the warehouse.
    used = np.zeros((n, n))
    for cycle in range(4):
        stops = rng.permutation(range(1, n))[: rng.integers(3, n)].tolist()
        path = stops if cycle == 0 and seed % 3 else [0, *stops]
        np.add.at(used, (path, np.roll(path, 1)), 0.25)
    used += used.T
    visits = used.sum(axis=0) / 2
    values = np.concatenate([visits, used[x.i, x.j]])
    sets = [list(each) for size in range(2, n) for each in combinations(range(1, n), size)]
    worst = max(used[np.ix_(S, S)].sum() / 2 - visits[S].sum() + visits[S].max() for S in sets)
    cuts = model.lazy.violated(values, 1e-4)
    assert bool(cuts.shape[0]) == (worst > 1e-4)
    assert (cuts @ values > 1e-4).all()
