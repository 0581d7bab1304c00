"""Opening a user's files in the explorer, with a control for each question of the reader."""

import html
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import ipywidgets as widgets

from owmr import api
from owmr.core import Instance
from owmr.errors import InputError, Question, Questions
from owmr.explorer import views
from owmr.explorer.controls import button, menu, row
from owmr.explorer.script import call, typed_value
from owmr.files.sheets.questions import with_answer
from owmr.files.sheets.words import ROLES

# For each option of ``owmr.read`` that has a few settings: what each means.
_SETTINGS = {
    "missing": {"zero": "zero: there was no demand", "skip": "skip: they are no periods"},
    "duplicates": {"sum": "sum: add them up"},
    "dates": {"day-first": "day-first", "month-first": "month-first"},
    "decimal": {".": "point", ",": "comma"},
}
# Gives an answer as keywords of ``owmr.read``. It is empty while the user has given none.
Answer = Callable[[], dict[str, Any]]


class Opening(widgets.VBox):
    """The files that the user has opened, and the reader's questions about them.

    Attributes:
        files: The content of each file by name, or a path by itself if it was not uploaded.
        code: The Python call that reads them as the last ``read`` did.
    """

    def __init__(self, read_again: Callable[[], None]) -> None:
        super().__init__()
        self.files: Mapping[str, bytes | None] = {}
        self.code = ""
        self.read_button = button("read", read_again, "Read the files with these answers")
        self.read_button.button_style = "primary"
        self._answers: list[Answer] = []
        self._asked: dict[str, Any] = {}

    def take(self, files: Mapping[str, bytes | None]) -> None:
        self.files = files
        self._answers = []
        self._asked = {}
        self.children = [widgets.HTML("The reader has no questions.")]

    def read(self, problem: str) -> Instance:
        """Reads the files with the answers so far. ``problem`` is for tables that do not name theirs."""
        options: dict[str, Any] = {}
        for answer in self._answers:
            options = with_answer(options, answer(), {})
        names = list(self.files)
        if all(Path(name).suffix.lower() in (".csv", ".tsv") for name in names):
            options = {"problem": problem} | options
        self.code = call("owmr.read", names if len(names) > 1 else names[0], **options)
        with TemporaryDirectory() as folder:
            paths = [Path(name) if content is None else Path(folder, name) for name, content in self.files.items()]
            for path, content in zip(paths, self.files.values(), strict=True):
                if content is not None:
                    path.write_bytes(content)
            try:
                return api.read(paths, **options)
            except Questions as questions:
                self._ask(questions.asked)
                raise
            except InputError as error:
                raise InputError(str(error).replace(str(Path(folder, "_"))[:-1], "")) from None

    def _ask(self, asked: Sequence[InputError]) -> None:
        """Adds the new questions. The old ones stay, so that their answers can be changed."""
        for question in (each for each in asked if isinstance(each, Question)):
            if (key := repr(question.answer)) not in self._asked:
                controls = [
                    control
                    for option, values in question.answer.items()
                    for value in (values if isinstance(values, list) else [values])
                    for control in self._controls(option, value, question.choices)
                ]
                text = widgets.HTML(views.question(str(question)))
                self._asked[key] = widgets.VBox([text, row(*controls)], _dom_classes=["owmr-question"])
        faults = [
            widgets.HTML(f"<p>Then: {html.escape(str(each))}</p>") for each in asked if not isinstance(each, Question)
        ]
        self.children = [*self._asked.values(), *faults, row(self.read_button)]

    def _controls(self, option: str, likeliest: Any, choices: Sequence[str]) -> list[Any]:
        """The controls for one option. A list begins at the likeliest answer, but a cost must be the user's own."""
        if option == "column":
            role, _, _ = likeliest.partition("=")
            header = menu("the column", [each.partition("=")[2] for each in choices or [likeliest]], 320)
            roles = dict.fromkeys([role, *ROLES, *api._vocabulary().columns])
            meaning = menu("is", roles)
            self._answers.append(lambda: {"column": [f"{meaning.value}={header.value}"]})
            return [header, meaning]
        if "." in option:
            name = option.replace(".", ": ").replace("_", " ")
            field = widgets.Text(description=name, placeholder=f"such as {likeliest}", layout={"width": "270px"})
            field.style.description_width = "initial"
            self._answers.append(lambda: {option: typed_value(field.value, name)} if field.value.strip() else {})
            return [field]
        meanings = _SETTINGS.get(option) or {each: each for each in choices or [likeliest]}
        setting = menu(option, [(text, value) for value, text in meanings.items()], 320, value=likeliest)
        self._answers.append(lambda: {option: setting.value})
        return [setting]
