"""The sheet of trucks."""

from owmr.core import Rows, Schedule
from owmr.files.layouts import Layout, wide
from .instance import trucks_of


class TruckLayout(Layout):
    def plan_tables(self, plan: Schedule) -> dict[str, Rows]:
        return super().plan_tables(plan) | {"trucks": wide(plan, trucks_of(plan))}
