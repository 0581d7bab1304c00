import numpy as np
import pytest

from owmr.mip import Model, grid, ordered, since, upto


def test_sums_over_spans_match_plain_loops():
    i, t, k = ordered(range(1, 3), range(1, 5), 2)
    X = Model().add_variables("X", i=i, t=t, k=k)
    values = np.random.default_rng(0).random(len(i))
    j, m = grid(range(4), range(-1, 7))
    expected = [values[(i == a) & (t <= b) & (k >= b)].sum() for a, b in zip(j, m, strict=True)]
    assert X.sum(i=j, t=upto(m), k=since(m)).value(values) == pytest.approx(expected)
    expected = [values[(i == a) & (t == b)].sum() for a, b in zip(j, m, strict=True)]
    assert X.sum(i=j, t=m).value(values) == pytest.approx(expected)
