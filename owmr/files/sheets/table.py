"""A sheet with its header found, whose cells know their place."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from itertools import islice
from numbers import Number
from typing import Any

from owmr.core import fields
from owmr.errors import InputError, warn
from owmr.files.sheets import words
from owmr.files.sheets.numerals import marks_in, readings
from owmr.files.sheets.sources import HEADER_WITHIN, Sheet, Unsaved


@dataclass(frozen=True)
class Cell:
    table: "Table"
    row: int
    column: int

    @property
    def value(self) -> Any:
        values = self.table.sheet.rows[self.row]
        return values[self.column] if 0 <= self.column < len(values) else None

    @property
    def blank(self) -> bool:
        return self.value is None

    @property
    def empty(self) -> bool:
        """Blank, or a sign that there is nothing."""
        return self.blank or (isinstance(self.value, str) and self.value.casefold() in ("-", "–", "—", "n/a", "na"))

    @property
    def numeric(self) -> bool:
        value = self.value
        return (
            bool(readings(value))
            if isinstance(value, str)
            else isinstance(value, Number) and not isinstance(value, bool)
        )

    @property
    def place(self) -> str:
        letters, rest = "", self.column + 1
        while rest:
            rest, digit = divmod(rest - 1, 26)
            letters = chr(ord("A") + digit) + letters
        heading = words.shown(self.table.heading(self.column).value)
        return f"{self.table.place(self.row)}, column {letters}" + (f" ({heading})" if heading else "")

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def text(self, what: str) -> str:
        if self.blank or isinstance(self.value, Unsaved):
            raise self.error(f"expected {what}, but the cell is empty")
        return words.read_name(self.value)

    def number(self, *, signed: bool = False) -> float:
        value = self.value
        if value is None:
            raise self.error("the cell is empty; write 0 if there is none")
        if isinstance(value, Unsaved):
            raise self.error(f"the formula {value.formula} has no saved value; open the workbook and save it again")
        if isinstance(value, str) and (found := readings(value)):
            value = self._reading(found)
        elif isinstance(value, Number) and not isinstance(value, bool | complex | int):
            value = float(value)  # type: ignore[arg-type]
        try:
            return fields.number(value, "", signed=signed)
        except InputError as error:
            raise InputError(f"{self.place}{error}") from None

    def whole(self, least: int = 1, most: int | None = None) -> int:
        number = self.number(signed=True)
        return fields.whole_number(int(number) if number.is_integer() else number, self.place, least=least, most=most)

    def _reading(self, found: dict[str, float]) -> float:
        table = self.table
        if table.decimal is not None and table.decimal not in found:
            raise self.error(f"{self.value!r} is not a number with the decimal mark {table.decimal!r}")
        if len(set(found.values())) == 1:
            return next(iter(found.values()))
        if table.decimal or len(table.marks) == 1:
            return found[table.decimal or next(iter(table.marks))]
        if not table.marks and table.sheet.decimal:
            if "," in self.value:
                warn("commas within numbers were read as thousands separators; if they are decimal, give --decimal ','")
            return found[table.sheet.decimal]
        raise self.error(
            f"{self.value!r} can be {found['.']:g} or {found[',']:g}, and the other numbers do not tell which; "
            "give --decimal '.' or --decimal ','"
        )


class Table:
    """The header is the first row that has the most of the expected headings. Whatever is above it is a title."""

    def __init__(self, sheet: Sheet, expected: Iterable[str] = (), decimal: str | None = None) -> None:
        self.sheet, self.decimal, self._known = sheet, decimal, tuple(expected)
        if not sheet.rows:
            raise InputError("the table is empty")

        def score(number: int) -> tuple[int, bool]:
            row = sheet.rows[number][:200]
            return len({words.match(value, self._known) for value in row} - {None}), sum(v is not None for v in row) > 1

        self.header = max(islice(sheet.rows, HEADER_WITHIN), key=lambda number: score(number)[::-1])
        self.rows = [number for number in sheet.rows if number > self.header]
        used = {at for n in (self.header, *self.rows) for at, value in enumerate(sheet.rows[n]) if value is not None}
        self.unread = sorted(used)
        self._labels: set[int] = set()

    @cached_property
    def marks(self) -> set[str]:
        rows = (enumerate(self.sheet.rows[number]) for number in self.rows)
        return marks_in(value for row in rows for at, value in row if isinstance(value, str) and at not in self._labels)

    def place(self, row: int | None = None) -> str:
        parts = [f"sheet {self.sheet.name!r}"] * (self.sheet.name is not None) + [f"row {row or self.header}"]
        return ", ".join(parts)

    def heading(self, column: int) -> Cell:
        return Cell(self, self.header, column)

    def cell(self, row: int, column: int) -> Cell:
        return Cell(self, row, column)

    def cells(self, column: int) -> Iterator[Cell]:
        return (Cell(self, row, column) for row in self.rows)

    def take(self, *headings: str, required: bool = True, label: bool = False) -> int:
        """The column with the first of these headings that is there, or -1, whose cells are all blank.

        A ``label`` column holds names or periods, which tell nothing of the decimal mark.
        """
        for heading in headings:
            found = [column for column in self.unread if words.match(self.heading(column).value, [heading])]
            if len(found) > 1:
                raise self.heading(found[1]).error(f"{heading} heads two columns")
            if found:
                return self.claim(found[0], label=label)
        if required:
            raise InputError(f"{self.place()}: the header has no column {headings[0]!r}")
        return -1

    def claim(self, column: int, *, label: bool = False) -> int:
        self.unread.remove(column)
        self._labels |= {column} if label else set()
        return column

    def take_names(self) -> int:
        """The column of the facilities' names: the one headed so, or else the first."""
        first = self.unread[0]
        if self.heading(first).blank and [words.shown(c.value) for c in self.cells(first)] == [
            str(n) for n in range(len(self.rows))
        ]:
            # The row numbers that pandas saves.
            self.claim(first, label=True)
        corner = self.heading(self.unread[0] if self.unread else first)
        named = self.take("facility", required=False, label=True)
        if named < 0 and (
            words.match(corner.value, set(self._known) - set(words.FACILITY)) or corner.numeric or not self.unread
        ):
            named = self.take(*words.FACILITY, label=True)
        return named if named >= 0 else self.claim(corner.column, label=True)

    def drop_remarks(self) -> None:
        """Sets aside the columns that are headed as notes or as totals."""
        for column in list(self.unread):
            heading = self.heading(column).value
            if words.match(heading, words.NOTES) or words.is_total(heading):
                self.claim(column, label=True)

    def finish(self, known: Sequence[str], periods: bool = False) -> None:
        """Columns of text are notes. A column of numbers that nothing has read must not pass in silence."""
        self.drop_remarks()
        for column in self.unread:
            if first := next((cell for cell in self.cells(column) if cell.numeric), None):
                heading = self.heading(column)
                if heading.blank:
                    raise first.error("a number in a column without a heading")
                close = get_close_matches(words.squeezed(heading.value), known, n=1)
                raise heading.error(
                    f"unknown column of numbers{f' (did you mean {close[0]!r}?)' if close else ''}; the columns are "
                    f"{', '.join(known)}{', periods such as 1, Jan or Week 1,' * periods} and notes"
                )


class Names:
    """Finds a name among known ones, in another letter case or spacing too if that leaves no doubt."""

    def __init__(self, kind: str, names: Sequence[str], first: int = 0) -> None:
        self.kind, self.names = kind, names
        self._exact = {name: at for at, name in enumerate(names, first)}
        self._loose: dict[str, int | None] = {}
        for name, at in self._exact.items():
            key = loosely(name)
            self._loose[key] = None if key in self._loose else at

    def get(self, cell: Cell) -> int | None:
        name = words.read_name(cell.value)
        return self._exact.get(name, self._loose.get(loosely(name)))

    def find(self, cell: Cell) -> int:
        name = cell.text(f"a {self.kind}")
        if (found := self.get(cell)) is None:
            close = get_close_matches(name, self.names, n=1)
            raise cell.error(f"there is no {self.kind} {name!r}" + (f" (did you mean {close[0]!r}?)" if close else ""))
        return found


def loosely(name: str) -> str:
    """Without letter case and spacing, and 1 for 1.0."""
    return re.sub(r"^(\d+)(\.0*)?(e\+?0+)?$", r"\1", " ".join(unicodedata.normalize("NFKC", name).casefold().split()))
