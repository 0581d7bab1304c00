"""The controls that change an instance: sliders for a whole kind of cost, and a form for one field."""

import html
from collections.abc import Callable

import ipywidgets as widgets

from owmr.core import Instance, editing
from owmr.errors import InputError
from owmr.explorer import views
from owmr.explorer.controls import PartMenus, button, menu, row
from owmr.explorer.knobs import Edit, Knobs
from owmr.explorer.script import edit_call, typed_value

FACTORS = [0.1, 0.2, 0.25, 0.33, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 1.75, 2, 3, 4, 5, 10]
# These fields hold text or whole objects, which the form does not take. It does take their parts.
_NOT_NUMBERS = ("name", "depot", "policy", "period_labels")


class Changes:
    """All that the user has changed in one instance. ``changed`` is called after each change.

    Attributes:
        scaling, form: The two groups of controls.
        sliders: By the name of the knob.
    """

    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed = changed
        self._base: Instance | None = None
        self._typed: list[Edit] = []
        self._last: tuple[list[Edit], Instance] | None = None
        self.sliders: dict[str, widgets.SelectionSlider] = {}
        self.scaling = row()
        self.field = menu("field", width=230)
        self.part = PartMenus()
        self.how = menu("", [("set to", "value"), ("multiply by", "times")], 110)
        self.value = widgets.Text(placeholder="a number", layout={"width": "110px"})
        self.apply = button("apply", self._apply, "Make this edit, and solve")
        self.undo = button("undo", self._undo, "Take the last edit back")
        self.listed = widgets.HTML()
        self.form = widgets.VBox(
            [row(self.field, *self.part.menus.values()), row(self.how, self.value, self.apply, self.undo, self.listed)]
        )

    def begin(self, base: Instance | None) -> None:
        """Forgets all changes, and turns to this instance."""
        self._base = base
        self._last = None
        self._set_typed([])
        self.sliders = {}
        self.scaling.children = []
        self.apply.disabled = base is None
        if base is None:
            return
        self._knobs = Knobs(base)
        self.scaling.children = [self._slider(knob) for knob in self._knobs.values]
        self.field.options = [
            (name.replace("_", " "), name)
            for name, target in editing.targets_of(base).items()
            if target.applies_to(base) and name not in _NOT_NUMBERS and (target.part or not target.field.parts)
        ]
        self.field.index = 0
        self.part.offer(base)

    @property
    def edits(self) -> list[Edit]:
        """The sliders come first, so a value that the user has typed holds as it is."""
        return self._knobs.edits({knob: each.value for knob, each in self.sliders.items()}) + self._typed

    def instance(self) -> Instance:
        return self._with(self.edits)

    def _with(self, edits: list[Edit]) -> Instance:
        assert self._base is not None
        if self._last is None or self._last[0] != edits:
            self._last = edits, self._base._edited(edits) if edits else self._base
        return self._last[1]

    def _slider(self, knob: str) -> widgets.VBox:
        options = [(f"× {factor:g}", factor) for factor in FACTORS]
        slider = widgets.SelectionSlider(
            options=options, value=1, tooltip=knob, continuous_update=False, layout={"width": "210px"}
        )
        values = self._knobs.values[knob]
        caption = widgets.HTML(views.caption(knob, values))

        def moved(_: object) -> None:
            caption.value = views.caption(knob, values * slider.value)
            self._changed()

        slider.observe(moved, "value")
        self.sliders[knob] = slider
        return widgets.VBox([caption, slider], _dom_classes=["owmr-knob"])

    def _apply(self) -> None:
        """An edit that is refused leaves the plan as it is."""
        try:
            edit = {"field": self.field.value, self.how.value: typed_value(self.value.value, self.field.label)}
            edit |= self.part.chosen
            self._with([*self.edits, edit])
        except InputError as error:
            self.listed.value = f"<p><b>Not applied.</b> {html.escape(str(error))}</p>"
            return
        self._set_typed([*self._typed, edit])
        self._changed()

    def _undo(self) -> None:
        self._set_typed(self._typed[:-1])
        self._changed()

    def _set_typed(self, edits: list[Edit]) -> None:
        self._typed = edits
        self.undo.disabled = not edits
        self.listed.value = "<br>".join(f"<code>{html.escape(edit_call(each))}</code>" for each in edits)
