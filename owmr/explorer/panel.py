"""The explorer: controls above, and the plan that follows from them below."""

import html
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, count
from os import PathLike
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from owmr import api, problems
from owmr.comparison import Methods, labelled, listed, solve_each
from owmr.core import Instance, Result, fields
from owmr.errors import InputError, InputWarning, NotApplicable, Questions, SolverError
from owmr.explorer import views
from owmr.explorer.background import Worker
from owmr.explorer.changes import Changes
from owmr.explorer.controls import button, menu, row, show
from owmr.explorer.opening import Opening
from owmr.explorer.plan_view import PlanView
from owmr.explorer.script import Name, call, solving_lines
from owmr.questions import reasons
from owmr.runtime.clock import Remote
from owmr.solving.own import function_in, name_of

EXAMPLE = "the example"
DRAWN = "drawn by the recipe"
OWN = "your own"
START = "the start"
CONTROL_TABS = ("scale", "edit", "methods", "reading")
ANSWER_TABS = ("plan", "comparison", "why", "Python")
# The time limit of "why" is so many times that of one solve.
WHY_FACTOR = 12

Start = Instance | str | Path | Sequence[str | Path]


def explore(instance: Start = "lot-sizing", time_limit: float = 5, methods: Methods = ()) -> "Explorer":
    """Makes the explorer for JupyterLab, in which to open data, edit them, and compare the plans that follow.

    Args:
        instance: An instance, the path of a file, or a problem's name for its example. It may also be a list of files
            with tables. The widget then asks the reader's questions, as it does for files that are uploaded.
        time_limit: The limit in seconds for each method, at each change. The widget has a field for it.
        methods: Functions of your own, or "FILE.py:NAME", to list beside our methods.

    Returns:
        A widget, which shows itself as the last value of a notebook's cell. Its ``instance`` is what the controls now
        describe, and its ``result`` has the best plan of the chosen methods, or is None if there is none. Asking for
        the result waits until the solve has ended.

    Raises:
        InputError: The file cannot be read, or a function cannot be loaded. The widget itself shows a solve's errors.

    Examples:
        >>> import owmr
        >>> explorer = owmr.explore("constant-demand")
        >>> explorer.result.instance
        <constant-demand instance 'coffee beans, by the week': 3 retailers>
    """
    return Explorer(instance, time_limit, methods)


@dataclass(frozen=True, eq=False)
class Scenario:
    """A result, with the lines of Python that make it."""

    result: Result
    lines: list[str]


class Explorer(widgets.VBox):
    """The widget that ``owmr.explore`` returns.

    Attributes:
        instance: The instance that the controls now describe, or None.
        given: The instance that ``explore`` was given, or None.
    """

    def __init__(self, start: Start, time_limit: float | None, methods: Methods) -> None:
        self._functions = [function_in(each) or each for each in listed(methods)]
        self._worker = Worker()
        self._is_updating = False
        self._notes = ""
        self._present: Scenario | None = None
        self._scenarios: dict[str, Scenario] = {}
        self.instance: Instance | None = None
        self.given = start if isinstance(start, Instance) else None
        # The user's own instance, and the instance before any change. Each comes with the Python that gives it.
        self._own: tuple[Instance, str] | None = None if self.given is None else (self.given, "explorer.given")
        self._base: tuple[Instance, str] | None = None
        if isinstance(start, str | PathLike) and start not in problems.NAMES:
            self._own = api.read(start), call("owmr.read", str(start))
        is_list = isinstance(start, list | tuple)
        problem = self._own[0].problem if self._own else problems.NAMES[0] if is_list else start

        self._make_controls(problem, time_limit)
        self._make_answers()
        self.headline = widgets.HTML(layout={"flex": "1 1 300px"}, _dom_classes=["owmr-headline"])
        self.stop = button("stop", self._worker.stop, "End the solve, and keep its best plan")
        self.keep = button("keep as scenario", self._keep, "Keep this plan, to compare later ones with it")
        self.why = button("why", self._ask_why, "What the opposite decision at the warehouse would cost")
        top = row(self.problem, self.source, self.upload, self.save, self.reset, self.time_limit, self.saved)
        verdict = row(self.headline, self.stop, self.keep, self.why)
        super().__init__(
            [widgets.HTML(views.STYLE, layout={"display": "none"}), top, self.controls, verdict, self.answers]
        )
        self.add_class("owmr")

        for control, step in [
            (self.problem, self._change_problem),
            (self.source, self._load),
            (self.upload, self._upload),
            (self.methods, None),
            (self.time_limit, None),
        ]:
            control.observe(lambda _, step=step: self._update(step), "value")
        self.scenario.observe(lambda _: self._refresh(self._compare), "value")
        if isinstance(start, list | tuple):
            self.opening.take(dict.fromkeys(map(str, start)))
        self._update(self._read if is_list else self._load)

    def __repr__(self) -> str:
        # The usual text lists every control, and fails while the picture is still empty.
        return "<owmr explorer: run this cell in JupyterLab>"

    @property
    def result(self) -> Result | None:
        """The result with the best plan that the chosen methods found, or None. It waits for a solve to end."""
        self._worker.wait()
        return self._present.result if self._present else None

    @property
    def sliders(self) -> dict[str, Any]:
        return self.changes.sliders

    def _make_controls(self, problem: Any, time_limit: float | None) -> None:
        self.problem = menu("problem", problems.NAMES, 210, value=problem)
        self.source = menu("instance", [EXAMPLE, DRAWN, OWN], 210, value=OWN if self._own else EXAMPLE)
        self.upload = widgets.FileUpload(description="open", multiple=True, layout={"width": "100px"})
        self.save = button("save plan", self._save, "Save the plan and its instance as workbooks")
        self.reset = button("reset", lambda: self._update(self._load), "Take all changes back")
        seconds = fields.LARGEST if time_limit is None else time_limit
        self.time_limit = widgets.FloatText(seconds, description="seconds", layout={"width": "130px"})
        self.time_limit.style.description_width = "initial"
        self.saved, self.about, self.tables = (widgets.HTML() for _ in range(3))
        self.changes = Changes(self._update)
        self.methods = widgets.SelectMultiple(rows=6, layout={"flex": "0 0 170px"})
        self.opening = Opening(lambda: self._update(self._read))
        self.opening.take({})
        methods = widgets.HBox([self.methods, widgets.VBox([self.about, self.tables])])
        self.controls = widgets.Tab(
            [self.changes.scaling, self.changes.form, methods, self.opening], titles=CONTROL_TABS
        )

    def _make_answers(self) -> None:
        self.plan_view = PlanView(lambda: self._refresh(self._draw))
        self.picture = self.plan_view.picture
        self.scenario = menu("compare with", width=320)
        self.comparison, self.reasons, self.code = (widgets.HTML() for _ in range(3))
        compared = widgets.VBox([self.scenario, self.comparison])
        self.answers = widgets.Tab([self.plan_view, compared, self.reasons, self.code], titles=ANSWER_TABS)

    # From the controls to an instance

    def _update(self, step: Callable[[], None] | None = None) -> None:
        """Calls ``step`` and then solves. The changes that ``step`` makes to the controls start no further update."""
        with self._worker.lock:
            if self._is_updating:
                return
            self._worker.drop()
            self._is_updating = True
            self._clear()
            try:
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always", InputWarning)
                    if step is not None:
                        step()
                    if self._base is None:
                        raise InputError("Open one or several files of your own: JSON, CSV or workbooks.")
                    self.instance = self.changes.instance()
            except InputError as error:
                self._fail(error)
                return
            finally:
                self._is_updating = False
            if step is not None:
                notes = (str(each.message) for each in caught if each.category is InputWarning)
                self._notes = "".join(views.message(f"Note: {note}") for note in notes)
            self._solve()

    def _clear(self) -> None:
        self.instance = None
        self._present = None
        self.headline.value = "<h3>Solving…</h3><p>&nbsp;</p>"
        for text in (self.tables, self.saved, self.comparison, self.reasons, self.code):
            text.value = ""
        # The answers keep their room, so that the page does not jump.
        self.answers.layout.visibility = "hidden"
        self._enable(is_running=True)

    def _enable(self, *, is_running: bool) -> None:
        self.stop.disabled = not is_running
        self.save.disabled = self.keep.disabled = self._present is None
        can_ask = self._present is not None and self._present.result.instance.problem in reasons.PROBLEMS
        self.why.disabled = is_running or not can_ask

    def _fail(self, error: Exception) -> None:
        if isinstance(error, Questions):
            self.headline.value = "<h3>No plan yet</h3><p>Answer the questions above, and press <i>read</i>.</p>"
            self.controls.selected_index = CONTROL_TABS.index("reading")
        else:
            self.headline.value = f"<h3>No plan</h3>{views.failure(error)}"
        self.plan_view.present(None)
        show(self.answers, False)
        self._enable(is_running=False)

    def _upload(self) -> None:
        if self.upload.value:
            self.opening.take({Path(file["name"]).name: bytes(file["content"]) for file in self.upload.value})
            self._read()

    def _read(self) -> None:
        """Reads the open files. Tables that do not name their problem are read as the problem that is chosen."""
        self._own = None
        self.source.value = OWN
        self._load()
        self._own = self.opening.read(self.problem.value), self.opening.code
        self._load()
        self.controls.selected_index = 0

    def _change_problem(self) -> None:
        if self.source.value == OWN:
            self.source.value = EXAMPLE
        self._load()

    def _load(self) -> None:
        problem = self.problem.value
        if self.source.value == DRAWN:
            sizes = problems.load(problem).sizes(retailers=5, periods=6)
            self._base = api.generate(problem, **sizes), call("owmr.generate", problem, **sizes)
        elif self.source.value == EXAMPLE:
            self._base = api.example(problem), call("owmr.example", problem)
        else:
            self._base = self._own
        self._scenarios.pop(START, None)
        self._offer_scenarios(None)
        self.about.value = ""
        self.changes.begin(self._base and self._base[0])
        if self._base is None:
            self.methods.options = []
            return
        instance = self._base[0]
        self.problem.value = instance.problem
        self.plan_view.begin(instance)
        self._listed = labelled([*api.methods(instance), *self._functions])
        self.methods.options = list(self._listed)
        self.methods.value = ("auto", *(name for name, each in self._listed.items() if callable(each)))

    # From the instance to the answers

    def _solve(self) -> None:
        assert self.instance is not None
        self.about.value = views.about(self.instance, self._listed, self.methods.value)
        methods = [self._listed[name] for name in self.methods.value]
        job = partial(solve_each, self.instance, methods, time_limit=self.time_limit.value, progress=False)

        def tick(remote: Remote, seconds: float) -> None:
            if remote.progress is not None:
                self.headline.value = f"<h3>Solving…</h3><p>{remote.progress.line(seconds)}</p>"

        self._worker.start(job, self._take, tick)

    def _take(self, results: dict[str, Result | Exception] | Exception) -> None:
        if isinstance(results, Exception):
            return self._fail(results)
        # The baseline is solved first, even if the user did not choose it. A stop may leave no other plan.
        was_stopped = any(isinstance(each, Result) and "interrupted" in each.details for each in results.values())
        chosen = {name: each for name, each in results.items() if name in self.methods.value or was_stopped}
        planned = {name: each for name, each in chosen.items() if isinstance(each, Result) and each.plan is not None}
        if not planned:
            return self._fail(NotApplicable(_why_none(list(chosen.values()))))
        name = min(planned, key=lambda each: round(planned[each].cost or 0, 6))
        method = self._listed.get(name, name)
        assert self._base is not None
        written = Name(name_of(method)) if callable(method) else method
        lines = solving_lines(self._base[1], self.changes.edits, written, self.time_limit.value)
        self._present = Scenario(planned[name], lines)
        self._errors = "".join(views.failure(each) for each in chosen.values() if isinstance(each, SolverError))
        if START not in self._scenarios and not self.changes.edits:
            self._scenarios[START] = self._present
            self._offer_scenarios(START)
        self.tables.value = views.methods_table(results)
        self._compare()
        self._draw()
        self.answers.layout.visibility = None
        show(self.answers, True)
        return self._enable(is_running=False)

    def _refresh(self, part: Callable[[], None]) -> None:
        """Shows a part of the present answer anew."""
        with self._worker.lock:
            if self._present is not None:
                part()

    @property
    def _compared(self) -> Scenario | None:
        """The chosen scenario, unless it is the present one."""
        scenario = self._scenarios.get(self.scenario.value)
        return None if scenario is self._present else scenario

    def _compare(self) -> None:
        assert self._present is not None
        best = self._present.result
        other = self._compared.result if self._compared else None
        self.headline.value = views.headline(best, self.scenario.value, other) + self._errors + self._notes
        self.comparison.value = views.comparison(best, other)
        self._write_code()

    def _draw(self) -> None:
        assert self._present is not None
        self.plan_view.present(self._present.result)
        self._write_code()

    def _write_code(self) -> None:
        assert self._present is not None
        lines = ["import owmr", ""]
        if self._compared is not None:
            *first, last = self._compared.lines
            lines += [*first, last.replace("result", "before", 1), ""]
        lines += [*self._present.lines, call("result.plot", **self.plan_view.part.chosen)]
        lines += ["owmr.difference(before, result)"] * (self._compared is not None)
        if self.reasons.value:
            lines.append(call("owmr.why", Name("result"), time_limit=WHY_FACTOR * self.time_limit.value))
        self.code.value = f"<pre>{html.escape(chr(10).join(lines))}</pre>"

    # The buttons

    def _offer_scenarios(self, chosen: str | None) -> None:
        self.scenario.options = [("(nothing)", None)] + [
            (f"{name}: {each.result.cost:,.2f}", name) for name, each in self._scenarios.items()
        ]
        self.scenario.value = chosen

    def _keep(self) -> None:
        with self._worker.lock:
            if self._present is not None:
                name = f"scenario {len(self._scenarios.keys() - {START}) + 1}"
                self._scenarios[name] = self._present
                self._offer_scenarios(name)
                self.saved.value = views.message(f"Kept as {name}.")

    def _ask_why(self) -> None:
        def take(table: Any) -> None:
            self.reasons.value = views.failure(table) if isinstance(table, Exception) else table._repr_html_()
            self._write_code()
            self._enable(is_running=False)

        def tick(_: Remote | None, seconds: float) -> None:
            self.reasons.value = f"<p>Solving with the opposite decision in each period: {seconds:.0f} s</p>"

        with self._worker.lock:
            if self._present is not None:
                self.answers.selected_index = ANSWER_TABS.index("why")
                self._enable(is_running=True)
                tick(None, 0)
                limit = WHY_FACTOR * self.time_limit.value
                self._worker.start(partial(reasons.why, self._present.result, limit, progress=False), take, tick)

    def _save(self) -> None:
        """Saves the plan and its instance beside the notebook, under the first names that are free."""
        if self._present is None:
            return
        pairs = (
            [Path(f"{kind}{number}.xlsx") for kind in ("plan", "instance")]
            for number in chain([""], (f"-{n}" for n in count(2)))
        )
        plan, instance = next(pair for pair in pairs if not any(map(Path.exists, pair)))
        try:
            api.write(self._present.result, plan)
            api.write(self._present.result.instance, instance)
            self.saved.value = views.message(f"Saved {plan} and {instance} in {Path.cwd().name}.")
        except InputError as error:
            self.saved.value = views.message(str(error))


def _why_none(chosen: list[Result | Exception]) -> str:
    for each in chosen:
        if isinstance(each, Result) and each.status == "infeasible":
            return f"This setting is infeasible. {each.message}"
    causes = [each.message or "None was found in time." if isinstance(each, Result) else str(each) for each in chosen]
    return causes[0] if causes else "Choose at least one method."
