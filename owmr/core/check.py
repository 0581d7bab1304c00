"""The answer of ``owmr.check``."""

from dataclasses import dataclass

from owmr.core.tables import cost_table, on_one_screen


@dataclass(frozen=True)
class Check:
    """What ``owmr.check`` finds: a plan's costs, and the rules that it breaks. It is true if the plan is feasible.

    Attributes:
        costs: The cost of each kind, such as "warehouse_fixed" or "retailer_holding".
        violations: A sentence for each broken rule, which names the place.

    Examples:
        >>> import owmr
        >>> instance = owmr.from_dict({"warehouse": {"fixed_cost": 60}, "retailers": [{"demand": [10, 20]}]})
        >>> check = owmr.check(instance, {"orders": [10, 20], "shipments": [[10, 20]]})
        >>> check.feasible, check.costs["warehouse_fixed"]
        (True, 120.0)
    """

    costs: dict[str, float]
    violations: list[str]

    @property
    def cost(self) -> float:
        """The sum of the ``costs``."""
        return sum(self.costs.values())

    @property
    def feasible(self) -> bool:
        """Whether the plan breaks no rule."""
        return not self.violations

    def _repr_html_(self) -> str:
        broken = {"violations": [["rule broken"], *([each] for each in self.violations)]} if self.violations else {}
        title = "The plan is feasible." if self.feasible else "The plan is not feasible."
        return on_one_screen(title, broken | {"costs": cost_table(self.costs)})

    def __bool__(self) -> bool:
        return self.feasible
