"""Plans: the decisions, without their price."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from owmr.core import fields
from owmr.core.arrays import Floats, plain
from owmr.core.fields import Section

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from owmr.core.periodic import PeriodicInstance


class Plan(ABC):
    """What to order and ship. ``owmr.check`` prices it."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The plan as JSON holds it."""

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """The plan as a tidy table."""

    def plot(self, title: str = "", *, brief: bool = False) -> "Figure":
        """Draws the plan. ``brief`` keeps only the trucks, tariffs, vehicles or routes, where the problem has those."""
        from owmr.plots.plans import draw_plan

        return draw_plan(self, title, brief=brief)

    def _repr_html_(self) -> str:
        from owmr.files.display import plan_html

        return plan_html(self)


@dataclass(frozen=True, eq=False)
class Schedule(Plan):
    """The warehouse's ``orders`` by period, and its ``shipments`` by retailer and period."""

    instance: "PeriodicInstance"
    orders: Floats
    shipments: Floats

    @property
    def received(self) -> Floats:
        """What each facility receives in each period."""
        return np.vstack([self.orders, self.shipments])

    @property
    def issued(self) -> Floats:
        """What leaves each facility in each period: the warehouse's shipments, the retailers' demand."""
        return np.vstack([self.shipments.sum(axis=0), self.instance.demand])

    @property
    def stock(self) -> Floats:
        """Each facility's closing stock, negative where the plan falls short."""
        stock = self.instance.initial_stock[:, None] + np.cumsum(self.received - self.issued, axis=1)
        return np.where(np.abs(stock) <= self.tolerance[:, None], 0.0, stock)

    @property
    def tolerance(self) -> Floats:
        """For each facility, the quantity that counts as rounding error."""
        demand = self.instance.demand
        smallest = demand.min(where=demand > 0, initial=1.0)
        return 1e-6 * smallest + 1e-13 * (self.instance.initial_stock + np.abs(self.issued).sum(axis=1))

    def to_dict(self) -> dict[str, Any]:
        return {"orders": plain(self.orders), "shipments": plain(self.shipments)}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each facility and period: what it receives, what it issues, and its closing stock."""
        import pandas as pd

        names, periods = self.instance.names, self.instance.periods
        return pd.DataFrame(
            {
                "facility": np.repeat(names, periods),
                "period": list(self.instance.period_labels or range(1, periods + 1)) * len(names),
                "received": self.received.ravel(),
                "issued": self.issued.ravel(),
                "stock": self.stock.ravel(),
            }
        )

    @staticmethod
    def read_shipments(instance: "PeriodicInstance", data: Section) -> Floats:
        """Shipments from JSON. A negative one is read, so that the check can name it."""
        rows = data.get("shipments", fields.entries, "retailer", instance.retailers)
        shipments = [
            fields.numbers(row, f"{data.place}, shipments to {name}", instance.periods, signed=True)
            for name, row in zip(instance.names[1:], rows, strict=True)
        ]
        return np.array(shipments)
