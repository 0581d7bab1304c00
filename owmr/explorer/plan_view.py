"""The plan in the explorer: its picture beside its table, with one filter for both."""

from collections.abc import Callable

import ipywidgets as widgets

from owmr.core import Instance, Result
from owmr.explorer import views
from owmr.explorer.controls import PartMenus, row, show


class PlanView(widgets.VBox):
    """``filtered`` is called when the user changes the filter."""

    def __init__(self, filtered: Callable[[], None]) -> None:
        self.part = PartMenus()
        self.only_received = widgets.Checkbox(
            value=True, description="only rows with a delivery", indent=False, layout={"width": "190px"}
        )
        self.picture = widgets.Image(format="png", layout={"width": "100%", "margin": "0"})
        self.table = widgets.HTML(layout={"flex": "0 1 auto", "max_width": "42%"}, _dom_classes=["owmr-table"])
        framed = widgets.Box([self.picture], layout={"flex": "1 1 0"}, _dom_classes=["owmr-picture"])
        filters = [*self.part.menus.values(), self.only_received]
        super().__init__([row(*filters), widgets.HBox([framed, self.table])])
        for control in filters:
            control.observe(lambda _: filtered(), "value")

    def begin(self, instance: Instance) -> None:
        self.part.offer(instance)
        show(self.only_received, hasattr(instance, "periods"))

    def present(self, result: Result | None) -> None:
        show(self.picture, result)
        if result is None:
            self.table.value = ""
        else:
            self.picture.value = views.picture(result, self.part.chosen)
            self.table.value = views.plan_table(result, self.part.chosen, only_received=self.only_received.value)
