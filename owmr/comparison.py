"""The methods side by side."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from owmr import api
from owmr.core import Instance, Result
from owmr.errors import NotApplicable

if TYPE_CHECKING:
    import pandas as pd

BASELINE = "decentralized"
_NUMBERS = ("cost", "lower_bound", "gap", "seconds")


def compare(
    instance: Instance,
    methods: Sequence[str] | None = None,
    solver: str = "auto",
    time_limit: float | None = 10,
    gap: float = 1e-6,
    seed: int = 0,
    *,
    progress: bool | None = None,
) -> "pd.DataFrame":
    """A row for each method, by default all that apply; each has the whole ``time_limit``.

    ``saving`` is the share by which a method's cost is below that of each facility planning for itself, which is the
    last row. Ctrl-C ends the comparison with the rows so far.
    """
    return side_by_side(
        solve_each(instance, methods, solver=solver, time_limit=time_limit, gap=gap, seed=seed, progress=progress)
    )


def solve_each(instance: Instance, methods: Sequence[str] | None, **how: Any) -> dict[str, Result | NotApplicable]:
    """The baseline is solved first, so that it is there after Ctrl-C, and listed last."""
    problem = api._problem_of(instance)
    named = api.methods(instance) if methods is None else [methods] if isinstance(methods, str) else methods
    baseline, results = problem.method(BASELINE).name, dict[str, Result | NotApplicable]()
    for name in dict.fromkeys([baseline, *(problem.method(each).name for each in named)]):
        try:
            results[name] = result = api.solve(instance, name, **how)
        except NotApplicable as error:
            results[name] = error
            continue
        if result.details.get("interrupted"):
            break
    results[baseline] = results.pop(baseline)
    return results


def side_by_side(results: dict[str, Result | NotApplicable]) -> "pd.DataFrame":
    import pandas as pd

    baseline, rows = list(results)[-1], {}
    for name, result in results.items():
        if isinstance(result, NotApplicable):
            rows[name] = {"status": "not applicable", "note": str(result)}
        else:
            note = result.message if result.plan is None else "each facility for itself" * (name == baseline)
            rows[name] = {"status": result.status, "note": note} | {key: getattr(result, key) for key in _NUMBERS}
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(
        index=list(rows), columns=["status", *_NUMBERS, "note"]
    )
    table = table.astype(dict.fromkeys(_NUMBERS, float)).rename_axis("method")
    alone = table.cost[baseline]
    table.insert(2, "saving", (alone - table.cost) / (alone or 1))
    return table
