"""The explorer: controls on the left, and the plan that follows from them on the right."""

import html
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import ipywidgets as widgets

from owmr import api, problems
from owmr.algorithms.own import function_in
from owmr.comparison import Methods, labelled, listed, side_by_side, solve_each
from owmr.core import Instance, Result
from owmr.core.tables import cost_table, to_html
from owmr.errors import InputError, InputWarning, NotApplicable, SolverError
from owmr.explorer.knobs import knobs_of, scaled
from owmr.files.report import comparison_rows

EXAMPLE, DRAWN, OWN = "the example", "drawn by the paper's recipe", "your own"
FACTORS = [0.1, 0.2, 0.25, 0.33, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 1.75, 2, 3, 4, 5, 10]
_LABEL = {"description_width": "170px"}
_STYLE = "<style>.owmr td, .owmr th { padding: 0 0.6em } .owmr caption { text-align: left; caption-side: top }</style>"


def explore(instance: Instance | str | Path = "lot-sizing", time_limit: float = 5, methods: Methods = ()) -> "Explorer":
    """Shows the explorer in JupyterLab, on a problem's example, an instance or a file. The limit is for each method.

    ``methods`` are functions of your own, to offer beside ours.
    """
    return Explorer(instance, time_limit, methods)


class Explorer(widgets.HBox):
    """``instance`` is what the controls now describe, and ``result`` the best plan that the chosen methods found."""

    def __init__(self, start: Instance | str | Path, time_limit: float, methods: Methods) -> None:
        if start not in problems.NAMES and isinstance(start, str | PathLike):
            start = api.read(start)
        self._own = start if isinstance(start, Instance) else None
        self._time_limit, self._busy = time_limit, False
        self._functions = [function_in(each) or each for each in listed(methods)]
        self.instance: Instance | None = None
        self.result: Result | None = None
        self.sliders: dict[str, Any] = {}

        wide = {"style": _LABEL, "layout": {"width": "390px"}}
        problem = start if self._own is None else self._own.problem
        self.problem = widgets.Dropdown(options=problems.NAMES, value=problem, description="problem", **wide)
        self.source = widgets.Dropdown(
            options=[EXAMPLE, DRAWN, OWN], value=OWN if self._own else EXAMPLE, description="instance", **wide
        )
        self.upload = widgets.FileUpload(description="open a file", layout={"margin": "2px 0 2px 180px"})
        self.methods = widgets.SelectMultiple(description="methods", rows=6, **wide)
        self.headline, self.tables, self.picture = widgets.HTML(), widgets.HTML(), widgets.Image(format="png")
        self.picture.layout = {"max_width": "100%", "width": "900px", "object_fit": "contain"}
        self.headline.add_class("owmr-headline")
        self.tables.add_class("owmr")
        self._knobs, reset = widgets.VBox(), widgets.Button(description="reset", layout={"margin": "2px 0 2px 180px"})
        controls = [self.problem, self.source, self.upload, self._knobs, reset, self.methods]
        shown = widgets.VBox([self.headline, self.tables, self.picture], layout={"flex": "1 1 0", "min_width": "0"})
        super().__init__([widgets.VBox(controls, layout={"flex": "0 0 410px"}), shown])

        for control, step in [
            (self.problem, self._load),
            (self.source, self._load),
            (self.upload, self._open),
            (self.methods, None),
        ]:
            control.observe(lambda _, step=step: self._update(step), "value")
        reset.on_click(lambda _: self._update(self._load))
        self._update(self._load)

    def _update(self, step: Callable[[], None] | None = None) -> None:
        """Takes the step, whose own changes to the controls set nothing off, and then solves."""
        if self._busy:
            return
        with self._reporting():
            if step is not None:
                step()
            self._solve()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        self._busy, self.result = True, None
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", InputWarning)
                yield
            notes = (str(each.message) for each in caught if each.category is InputWarning)
            self.headline.value += "".join(f"<p>Note: {html.escape(note)}</p>" for note in notes)
        except (InputError, NotApplicable, SolverError) as error:
            self._say(str(error))
        finally:
            self._busy = False

    def _say(self, message: str) -> None:
        self.headline.value = f"<h3>No plan</h3><p>{html.escape(message)}</p>"
        self.tables.value, self.picture.layout.display = "", "none"

    def _open(self) -> None:
        """A table that does not name its problem is read as the one that is chosen."""
        for file in self.upload.value:
            with TemporaryDirectory() as folder:
                (path := Path(folder) / Path(file["name"]).name).write_bytes(file["content"])
                try:
                    self._own = api.read(path, self.problem.value if path.suffix.lower() in (".csv", ".tsv") else None)
                except InputError as error:
                    raise InputError(str(error).replace(str(path), path.name)) from None
            self.problem.value, self.source.value = self._own.problem, OWN
        self._load()

    def _load(self) -> None:
        problem = self.problem.value
        if self.source.value == OWN and self._own is None:
            raise InputError("Open a file of your own: JSON, CSV or a workbook.")
        if self.source.value == OWN and self._own is not None and self._own.problem == problem:
            self._base = self._own
        elif self.source.value == DRAWN:
            self._base = api.generate(problem, **problems.load(problem).sizes(retailers=5, periods=6))
        else:
            self._base, self.source.value = api.example(problem), EXAMPLE
        options = [(f"× {factor:g}", factor) for factor in FACTORS]
        self.sliders = {
            knob: widgets.SelectionSlider(
                options=options,
                value=1,
                description=knob,
                continuous_update=False,
                style=_LABEL,
                layout={"width": "390px"},
            )
            for knob in knobs_of(self._base)
        }
        for slider in self.sliders.values():
            slider.observe(lambda _: self._update(), "value")
        self._knobs.children = list(self.sliders.values())
        self._offered = labelled([*api.methods(self._base), *self._functions])
        self.methods.options = list(self._offered)
        self.methods.value = ("auto", *(name for name, each in self._offered.items() if callable(each)))

    def _solve(self) -> None:
        self.headline.value = "<h3>Solving…</h3>"
        self.instance = scaled(self._base, {knob: slider.value for knob, slider in self.sliders.items()})
        methods = [self._offered[name] for name in self.methods.value]
        results = solve_each(self.instance, methods, time_limit=self._time_limit, progress=False)
        chosen = list(results.values())[: None if next(reversed(results)) in self.methods.value else -1]
        planned = [each for each in chosen if isinstance(each, Result) and each.plan is not None]
        if not planned:
            return self._say(_why_none(chosen))
        self.result = best = min(planned, key=lambda each: round(each.cost or 0, 6))
        proof = "optimal" if best.status == "optimal" else "not proved optimal"
        self.headline.value = f"<h3>Cost {best.cost:,.2f}</h3><p>By {best.method}; {proof}.</p>"
        faults = (each for each in chosen if isinstance(each, SolverError))
        self.headline.value += "".join(f"<pre>{html.escape(str(each))}</pre>" for each in faults)
        tables = {"the methods, and their saving over each facility for itself": comparison_rows(side_by_side(results))}
        self.tables.value = _STYLE + to_html("", {**tables, "cost by kind": cost_table(best.costs)})
        best.plot(brief=True).savefig(image := BytesIO(), format="png", dpi=90)
        self.picture.value, self.picture.layout.display = image.getvalue(), None


def _why_none(chosen: list[Result | Exception]) -> str:
    for each in chosen:
        if isinstance(each, Result) and each.status == "infeasible":
            return f"This setting is infeasible. {each.message}"
    reasons = [each.message or "None was found in time." if isinstance(each, Result) else str(each) for each in chosen]
    return reasons[0] if reasons else "Choose at least one method."
