"""The kinds of control that the explorer's parts share."""

from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets as widgets

from owmr.core import Instance
from owmr.core.names import groups_of


def menu(name: str, options: Iterable[Any] = (), width: int = 200, **more: Any) -> widgets.Dropdown:
    """A drop-down list with its name before it. ``width`` is in pixels."""
    style = {"description_width": "initial"}
    return widgets.Dropdown(
        description=name, options=list(options), style=style, layout={"width": f"{width}px"}, **more
    )


def button(name: str, action: Callable[[], None], tooltip: str) -> widgets.Button:
    found = widgets.Button(description=name, tooltip=tooltip, layout={"width": "auto", "flex": "none"})
    found.on_click(lambda _: action())
    return found


def row(*children: Any) -> widgets.HBox:
    """The controls side by side. They go on in a further line where there is no room."""
    return widgets.HBox(children, layout={"flex_flow": "row wrap", "overflow": "visible"})


def show(widget: Any, is_shown: Any) -> None:
    widget.layout.display = None if is_shown else "none"


class PartMenus:
    """A list each for a facility, an item and a period. They give those keywords of ``edit`` and ``plot``."""

    def __init__(self) -> None:
        self.menus = {kind: menu(kind, width=190) for kind in ("facility", "item", "period")}

    def offer(self, instance: Instance) -> None:
        """Lists the instance's names. A list that would be empty is hidden."""
        levels = [name for name, members in groups_of(instance).items() if len(members) > 1]
        wholes = [(f"(all {name})", name) for name in levels if name not in instance.names]
        listed = instance.names, getattr(instance, "item_names", ()), getattr(instance, "labels", ())
        for (kind, each), own in zip(self.menus.items(), listed, strict=True):
            each.options = [("(all)", None), *wholes * (kind == "facility"), *((name, name) for name in own)]
            each.index = 0
            show(each, len(own))

    @property
    def chosen(self) -> dict[str, str]:
        return {kind: each.value for kind, each in self.menus.items() if each.value is not None}
