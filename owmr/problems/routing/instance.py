"""What the shared methods need from a routing problem."""

from abc import abstractmethod
from dataclasses import dataclass

from owmr.algorithms.routing.limits import Limits, shortfall
from owmr.core.arrays import Floats
from owmr.core.routes import Route, RoutePlan, Routing


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RoutingProblem(Routing):
    @abstractmethod
    def _limits(self) -> Limits: ...

    @abstractmethod
    def _plan(self, orders: Floats, shipments: Floats, routes: list[list[Route]]) -> RoutePlan:
        """A plan from a method's raw quantities, without their rounding errors."""

    def _plainly_infeasible(self) -> str | None:
        return shortfall(self._limits())
