import pytest

import owmr
from owmr.problems import NAMES


@pytest.mark.parametrize("problem", NAMES)
def test_the_comparison_gives_the_saving_over_planning_alone(problem):
    instance = owmr.example(problem)
    table, best, alone = owmr.compare(instance, ["auto"]), owmr.solve(instance), owmr.solve(instance, "decentralized")
    assert table.cost.tolist() == pytest.approx([best.cost, alone.cost])
    assert table.saving.tolist() == pytest.approx([1 - best.cost / alone.cost, 0])
    assert best.cost <= alone.cost
