"""The plain-text layouts of public benchmark instances."""

from typing import Any

from owmr.core import fields
from owmr.core.errors import InputError


class Lines:
    """The lines of a text that are not blank, read one at a time as numbers."""

    def __init__(self, text: str) -> None:
        self._lines = ((at, line.split()) for at, line in enumerate(text.splitlines(), 1) if line.strip())
        self.place = "line 0"

    def words(self, what: str, count: int) -> list[str]:
        at, words = next(self._lines, (None, []))
        if at is None:
            raise InputError(f"the file ends after {self.place.split(' (')[0]}, before {what}")
        self.place = f"line {at} ({what})"
        if len(words) != count:
            raise InputError(f"{self.place}: expected {count} entries, found {len(words)}")
        return words

    def number(self, word: str, at: int) -> float:
        place = f"{self.place}, entry {at}"
        try:
            value = float(word)
        except ValueError:
            raise InputError(f"{place}: expected a number, found {word!r}") from None
        return fields.number(value, place)

    def numbers(self, what: str, count: int) -> list[float]:
        return [self.number(word, at) for at, word in enumerate(self.words(what, count), 1)]

    def finish(self) -> None:
        for at, _ in self._lines:
            raise InputError(f"line {at}: the file goes on after the last retailer that its first line counts")


def read_lot_sizing_layout(text: str) -> dict[str, Any]:
    """The sizes; then for each facility its number and holding cost, its fixed costs and, for a retailer, demand."""
    lines = Lines(text)
    sizes = lines.words("retailers, periods and an id", 3)[:2]
    retailers, periods = (
        fields.whole_number(lines.number(word, at), f"{lines.place}, entry {at}", least=1)
        for at, word in enumerate(sizes, 1)
    )
    facilities: list[dict[str, Any]] = []
    for facility in range(retailers + 1):
        name = f"retailer {facility}" if facility else "the warehouse"
        found, holding_cost = lines.numbers(f"the number and holding cost of {name}", 2)
        if found != facility:
            raise InputError(f"{lines.place}: expected facility {facility}, found {found:g}")
        facilities.append(
            {"holding_cost": holding_cost, "fixed_cost": lines.numbers(f"the fixed costs of {name}", periods)}
        )
        if facility:
            facilities[-1]["demand"] = lines.numbers(f"the demand of {name}", periods)
    lines.finish()
    return {"problem": "lot-sizing", "warehouse": facilities[0], "retailers": facilities[1:]}
