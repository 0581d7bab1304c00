"""Plans: the decisions, without their price."""

from abc import ABC, abstractmethod
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Plan(ABC):
    """What to order and ship. ``owmr.check`` prices it."""

    instance: Any

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The plan as JSON holds it."""

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """The plan as a tidy table."""

    def plot(self, title: str = "", *, brief: bool = False) -> "Figure":
        """Draws the plan. ``brief`` keeps only the trucks, tariffs, vehicles or routes, where the problem has those."""
        return import_module(self.instance._picture).PICTURE.draw(self, title, brief=brief)

    def _repr_html_(self) -> str:
        return self.instance._layout.html(self)
