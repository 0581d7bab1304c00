"""Turning any plan into a zero-inventory-ordering one: Chan et al. (2002), section 3."""

from itertools import pairwise

import numpy as np

from owmr.core import Floats, Schedule, net_demand, running_total
from .instance import Discounts, plan_for, stationary


def to_zio(instance: Discounts, plan: Schedule) -> Schedule:
    """Costs at most 4/3 of the plan, or 5.6/4.6 if no tariff varies. Retailers' initial stock is netted out first."""
    through = running_total(net_demand(instance)[0])
    # What is never used is not shipped.
    shipments = np.diff(np.minimum(running_total(plan.shipments), through[:, -1:]))
    steady = stationary(instance)
    tolerance = plan.tolerance
    for i in range(instance.retailers):
        _Retailer(instance, shipments, i, through[i], steady, tolerance[i + 1]).transform()
    return plan_for(instance, shipments)


class _Retailer:
    """One retailer's orders Q, changed in place. ``before``, ``t`` and ``after`` are t(k-1), t(k), t(k+1)."""

    def __init__(
        self, instance: Discounts, shipments: Floats, i: int, through: Floats, steady: bool, dust: float
    ) -> None:
        self.Q, self.others = shipments[i], np.delete(shipments, i, axis=0).sum(axis=0)
        self.inbound, self.outbound = instance.tariffs[0], instance.tariffs[i + 1]
        self.held = running_total(instance.holding_cost[i + 1])
        self.through, self.steady, self.dust = through, steady, dust

    def transform(self) -> None:
        while True:
            # Step 3.
            while self.consolidate():
                pass
            # Step 1.
            orders = [*self.orders(), len(self.Q)]
            early = [k for k in range(1, len(orders) - 1) if self.carried(orders[k]) > self.dust]
            if not early:
                return
            self.Q[:] = self.combine(*orders[early[0] - 1 : early[0] + 2])

    def consolidate(self) -> bool:
        """Merges one pair of orders that breaks Lemma 3.3, or 3.8, at no cost. Returns whether there was one."""
        for t, after in pairwise(self.orders()):
            unused = self.carried(after) >= self.Q[t] - self.dust
            earlier = self.unit_cost(t) + self.held[after] - self.held[t] <= self.unit_cost(after)
            if earlier and self.carried(after) > self.dust:
                self.Q[:] = self.moved((self.Q[after], after, t))
                return True
            if unused:
                self.Q[:] = self.moved((self.Q[t], t, after))
                return True
        return False

    def combine(self, before: int, t: int, after: int) -> Floats:
        left_over, passed_on = self.carried(t), self.carried(after)
        used = self.Q[t] - passed_on
        first = self.moved((left_over, before, t))
        second = self.moved((used, t, before), (passed_on, t, after))
        if not self.steady:
            # Step 2.
            return min(first, second, key=self.cost)
        # Step 2'.
        holding = self.held[t] - self.held[before]
        K1, K2 = holding + self.unit_cost(before), self.unit_cost(t)
        H = holding + self.slope(before) - self.slope(t)
        alpha, beta = left_over / (left_over + used), passed_on / (left_over + used)
        if 4.6 * alpha * (K2 - H) <= alpha * K1 + (1 - alpha) * K2:
            return first
        if 4.6 * (1 - alpha) * (K1 - K2) <= alpha * K1 + (1 - alpha) * K2 + beta * K2:
            return second
        return self.moved((self.Q[t], t, before))

    def orders(self) -> list[int]:
        return np.flatnonzero(self.dust < self.Q).tolist()

    def carried(self, t: int) -> float:
        return float(self.Q[:t].sum() - self.through[t])

    def moved(self, *moves: tuple[float, int, int]) -> Floats:
        Q = np.append(self.Q, 0.0)
        for quantity, source, target in moves:
            Q[source] -= quantity
            Q[target] += quantity
        return np.where(self.dust < Q, Q, 0.0)[:-1]

    def slope(self, t: int) -> float:
        """The left derivative of the warehouse's tariff."""
        tariff = self.inbound[t]
        return tariff.rates[
            -1 if tariff.kind == "all-unit" else np.searchsorted(tariff.breaks, self.others[t] + self.Q[t])
        ]

    def unit_cost(self, t: int) -> float:
        """A of Observation 3.1, or where no tariff varies B of Observation 3.7."""
        quantity, inbound = self.Q[t], self.inbound[t]
        added = (inbound(self.others[t] + quantity) - inbound(self.others[t])) / quantity
        return float((self.slope(t) if self.steady else added) + self.outbound[t](quantity) / quantity)

    def cost(self, Q: Floats) -> float:
        freight = sum(self.inbound[t](self.others[t] + q) + self.outbound[t](q) for t, q in enumerate(Q))
        return float(freight - Q @ self.held[:-1])
