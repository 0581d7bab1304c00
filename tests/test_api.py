import pytest

import owmr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "shortest"}, "did you mean 'shortest-path'"),
        ({"solver": "cplex"}, "unknown solver 'cplex'"),
        ({"time_limit": -1}, "time_limit: -1 is negative"),
        ({"gap": "1%"}, "gap: expected a number"),
        ({"seed": 0.5}, "seed: expected a whole number"),
    ],
)
def test_bad_arguments_are_named(shops, arguments, message):
    with pytest.raises(owmr.InputError, match=message):
        owmr.solve(shops, **arguments)
