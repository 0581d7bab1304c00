"""The answer of ``owmr.check``."""

from dataclasses import dataclass

from owmr.core.tables import MOST_SHOWN, cost_table, to_html


@dataclass(frozen=True)
class Check:
    """A plan's ``costs`` by kind, and a sentence for each rule that it breaks."""

    costs: dict[str, float]
    violations: list[str]

    @property
    def cost(self) -> float:
        return sum(self.costs.values())

    @property
    def feasible(self) -> bool:
        return not self.violations

    def _repr_html_(self) -> str:
        broken = {"violations": [["rule broken"], *([each] for each in self.violations)]} if self.violations else {}
        title = "The plan is feasible." if self.feasible else "The plan is not feasible."
        return to_html(title, broken | {"costs": cost_table(self.costs)}, MOST_SHOWN)

    def __bool__(self) -> bool:
        return self.feasible
