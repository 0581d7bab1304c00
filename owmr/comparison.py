"""The methods side by side."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from owmr import api
from owmr.core.errors import NotApplicable
from owmr.core.instance import Instance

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
    import pandas as pd

    problem = api._problem_of(instance)
    named = api.methods(instance) if methods is None else [methods] if isinstance(methods, str) else methods
    baseline, rows = problem.method(BASELINE).name, {}
    for name in dict.fromkeys([baseline, *(problem.method(each).name for each in named)]):
        try:
            result = api.solve(instance, name, solver, time_limit, gap, seed, progress=progress)
        except NotApplicable as error:
            rows[name] = {"status": "not applicable", "note": str(error)}
            continue
        note = "each facility for itself" if name == baseline and result.plan else "" if result.plan else result.message
        rows[name] = {"status": result.status, "note": note} | {key: getattr(result, key) for key in _NUMBERS}
        if result.details.get("interrupted"):
            break
    rows[baseline] = rows.pop(baseline)
    table = pd.DataFrame.from_dict(rows, orient="index").reindex(
        index=list(rows), columns=["status", *_NUMBERS, "note"]
    )
    table = table.astype(dict.fromkeys(_NUMBERS, float)).rename_axis("method")
    alone = table.cost[baseline]
    table.insert(2, "saving", (alone - table.cost) / (alone or 1))
    return table
