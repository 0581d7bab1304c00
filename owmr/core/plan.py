"""Plans: the decisions, without their price."""

from abc import ABC, abstractmethod
from importlib import import_module
from typing import TYPE_CHECKING, Any

from owmr.core.names import part_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Plan(ABC):
    """The decisions for an instance: what to order and ship. A result has one, and ``owmr.check`` prices it.

    The subclass depends on the problem, and ``help(plan)`` lists its arrays.

    Attributes:
        instance: The instance that the plan is for.

    Examples:
        >>> import owmr
        >>> plan = owmr.solve(owmr.example("lot-sizing"), "decentralized").plan
        >>> plan.orders.shape, plan.shipments.shape
        ((8,), (3, 8))
    """

    instance: Any

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Gives the decisions in the layout of the JSON files.

        Returns:
            New lists by name, which ``owmr.check`` takes as a plan. The names depend on the problem.

        Examples:
            >>> import owmr
            >>> list(owmr.solve(owmr.example("lot-sizing"), "decentralized").plan.to_dict())
            ['orders', 'shipments']
        """

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """Gives the plan as a table.

        Returns:
            A DataFrame with a row for each facility, and for each period and item where the problem has those.

        Examples:
            >>> import owmr
            >>> owmr.solve(owmr.example("lot-sizing"), "decentralized").plan.to_frame().shape
            (32, 5)
        """

    def plot(
        self, title: str = "", *, brief: bool = False, facility: Any = None, item: Any = None, period: Any = None
    ) -> "Figure":
        """Draws the plan. Of a large one it draws an overview, or the part that is named.

        Args:
            title: The text above the picture.
            brief: Whether to draw only the problem's own part, such as trucks, tariffs or routes, if it has one.
            facility: The facilities to draw: a name or a list of names; or "warehouse", "depots" or "retailers".
            item: The items to draw: a name or a list of names.
            period: The periods to draw: a label, a number from 1, or a list or range of those.

        Returns:
            A matplotlib figure, which shows itself in a notebook. No window opens: save it with its ``savefig``.

        Raises:
            InputError: A name is unknown. The message gives the nearest ones.

        Examples:
            >>> import owmr
            >>> plan = owmr.solve(owmr.example("lot-sizing"), "decentralized").plan
            >>> plan.plot("Each for itself").get_suptitle()
            'Each for itself'
        """
        part = part_of(self.instance, facility, item, period)
        return import_module(self.instance._picture).PICTURE.draw(self, title, part, brief=brief)

    def _data(self) -> dict[str, Any]:
        """The decisions in any layout that an instance can read as a plan."""
        return self.to_dict()

    def _repr_html_(self) -> str:
        return self.instance._layout.html(self)
