"""The rules by which a 95% interval becomes a verdict on a published claim.

Each verdict asserts that the true value lies in some range, and needs the whole interval inside that range. So a wrong
verdict has a chance of at most 5%, and a wider interval can only take a verdict away.
"""

from dataclasses import dataclass

HOLDS = "holds"
SMALLER = "same direction, smaller"
FAILS = "does not hold"
UNTESTABLE = "cannot be tested"
OPEN = "too few runs"
VERDICTS = (HOLDS, SMALLER, FAILS, UNTESTABLE, OPEN)
# The margin within which a level agrees with the published one, as a fraction of that, unless a claim has its own.
USUAL_MARGIN = 0.25
AT_PAPERS_SIZE = "the paper's size"


@dataclass(frozen=True)
class Basis:
    """What a verdict rests on. The report shows it with the claim.

    Attributes:
        where: The claim's place in its paper, such as "section 3.5".
        measured: What was measured.
        instances: On how many instances.
        size: How large those are, such as "a ladder of 4-16 retailers".
        why: What the paper claims and what we find instead, in sentences that can be read alone. The report's summary
            shows them if the claim fails, or if it is a main result that stays undecided.
        main: Whether the claim is a main result of its paper. The summary names those that hold.

    Examples:
        >>> from owmr.experiments import Basis
        >>> print(Basis("Table 3.2", "the LP gap of SES", 80))
        Table 3.2. Measured: the LP gap of SES, on 80 instances at the paper's size.
    """

    where: str
    measured: str
    instances: int
    size: str = AT_PAPERS_SIZE
    why: str = ""
    main: bool = False

    def __str__(self) -> str:
        size = f" at {self.size}" if "size" in self.size else f" ({self.size})"
        count = f"{self.instances:,} instance" + "s" * (self.instances != 1)
        return f"{self.where[:1].upper()}{self.where[1:]}. Measured: {self.measured}, on {count}{size}."


def on_effect(low: float, high: float, published: float) -> str:
    """The verdict on the claim that an effect is positive, from its interval and the paper's own figure for it."""
    half = max(published, 0) / 2
    if low > half:
        return HOLDS
    if high < half or high <= 0:
        return SMALLER if low > 0 else FAILS
    return OPEN


def on_level(low: float, high: float, margin: float) -> str:
    """The verdict on the claim that two means agree, from the interval of their difference."""
    if -margin <= low and high <= margin:
        return HOLDS
    return FAILS if low > margin or high < -margin else OPEN
