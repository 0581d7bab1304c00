"""A sheet with its header found, whose cells know their place."""

import re
import shlex
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from itertools import islice
from numbers import Number
from operator import itemgetter
from typing import Any

import numpy as np

from owmr.core import Floats, fields
from owmr.core.unmodelled import unmodelled
from owmr.errors import InputError, Question, warn
from owmr.files.sheets import words
from owmr.files.sheets.numerals import have_units, marks_in, readings
from owmr.files.sheets.options import Reading
from owmr.files.sheets.sources import HEADER_WITHIN, Sheet, Unsaved

NO_COLUMN = -1
# So many different values show what a column holds.
SAMPLE = 200
_PIVOT = re.compile(r"(sum of|summe von|somme de|suma de|soma de|somma di|som van) ", re.IGNORECASE)


def _is_number(value: Any) -> bool:
    return (
        bool(readings(value)) if isinstance(value, str) else isinstance(value, Number) and not isinstance(value, bool)
    )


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
        return self.blank or (
            isinstance(self.value, str) and self.value.casefold() in ("-", "–", "—", "n/a", "na", "null")
        )

    @property
    def numeric(self) -> bool:
        return _is_number(self.value)

    @property
    def place(self) -> str:
        letters = ""
        rest = self.column + 1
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
            if table.sheet.decimal == ",":
                warn("the decimal mark was taken to be the comma; if it is the point, give --decimal '.'")
            elif "," in self.value:
                warn("commas within numbers were read as thousands separators; if they are decimal, give --decimal ','")
            return found[table.sheet.decimal]
        # Three digits after a mark are more often thousands than a fraction.
        likely, other = sorted(found, key=lambda mark: -abs(found[mark]))
        raise Question(
            f"{self.place}: {self.value!r} can be {found['.']:g} or {found[',']:g}, and the other numbers do not tell "
            f"which; give --decimal {likely!r} or --decimal {other!r}",
            decimal=likely,
        )


class Table:
    """The header is the first row that has the most of the expected headings. Whatever is above it is a title."""

    def __init__(self, sheet: Sheet, expected: Iterable[str] = (), reading: Reading | None = None) -> None:
        self.sheet = sheet
        self.title = sheet.title or "the table"
        self.reading = reading or Reading()
        self.decimal = self.reading.decimal
        known = (*expected, *(heading for _, heading in self.reading.column))
        if not sheet.rows:
            raise InputError(f"{self.title} is empty")

        def score(number: int) -> tuple[int, bool]:
            row = sheet.rows[number][:200]
            # A pivot table has its measure and the name of its columns above the header.
            least = 3 if _PIVOT.match(words.shown(row[0])) else 2
            return len({words.match(value, known) for value in row} - {None}), len(row) - row.count(None) >= least

        self.header = max(islice(sheet.rows, HEADER_WITHIN), key=lambda number: score(number)[::-1])
        # A report may repeat its header on each page.
        header = sheet.rows[self.header]
        self.rows = [number for number, row in sheet.rows.items() if number > self.header and row != header]
        self._width = width = max(map(len, sheet.rows.values()))
        # The rows that ``values`` last saw, their cells, and the columns that it made of them.
        self._listed: tuple[Any, list[list[Any]], dict[int, list[Any]]] = None, [], {}
        self.unread = [
            at for at in range(width) if not self.heading(at).blank or any(v is not None for v in self.values(at))
        ]
        self._labels = set[int]()
        # The columns to which the user has given a role, until they are claimed.
        self.roles = dict[str, int]()
        self._assign()

    def _assign(self) -> None:
        """Gives the user's roles to the columns that they name. TABLE:HEADER names a column of one table alone."""
        prefixes = [f"{name}:" for name in (self.sheet.file, self.sheet.name) if name]
        own = [
            (role, given, given.removeprefix(each))
            for role, given in self.reading.column
            for each in prefixes
            if given.startswith(each)
        ]
        for role, given, heading in [*own, *((*pair, pair[1]) for pair in self.reading.column)]:
            exact = [at for at in self.unread if words.read_name(self.heading(at).value) == heading]
            for column in exact or [at for at in self.unread if words.match(self.heading(at).value, [heading])]:
                self.reading.used.add((role, given))
                if role == "ignore":
                    self.skip(column)
                elif role in self.roles:
                    raise self.heading(column).error(f"--column gives the role {role} to two columns")
                else:
                    self.unread.remove(column)
                    self.roles[role] = column

    @cached_property
    def marks(self) -> set[str]:
        columns = set(range(self._width)) - self._labels
        texts = {value for at in columns for value in set(self.values(at)) if type(value) is str}
        signs = {
            sign
            for sign in set("".join(text for text in texts if not text.isascii() or "$" in text))
            if unicodedata.category(sign) == "Sc"
        }
        if (
            len(signs) > 1
            and len(mixed := {s for s in signs if any(s in text and readings(text) for text in texts)}) > 1
        ):
            warn(f"{self.place()}: the amounts in {' and '.join(sorted(mixed))} were read as one currency")
        return marks_in(texts)

    def values(self, column: int) -> list[Any]:
        if self._listed[0] is not self.rows:
            self._listed = self.rows, list(map(self.sheet.rows.__getitem__, self.rows)), {}
        _, rows, columns = self._listed
        if column not in columns:
            whole = 0 <= column < min(map(len, rows), default=0)
            columns[column] = (
                list(map(itemgetter(column), rows))
                if whole
                else [row[column] if 0 <= column < len(row) else None for row in rows]
            )
        return columns[column]

    def numbers(self, column: int, *, signed: bool = False, lenient: Collection[int] = ()) -> Floats:
        """A column's values, with NaN for the empty cells. At the places ``lenient``, text counts as empty.

        Plain numbers are read without a look at each cell.
        """
        values = list(self.values(column)) if lenient else self.values(column)
        for at in (at for at in lenient if not self.cell(self.rows[at], column).numeric):
            values[at] = None
        kinds = set(map(type, values)) - {type(None)}
        joined = "".join(filter(None, values)) if kinds == {str} else "?."
        pointed = str in kinds and "." in joined and (self.decimal or "".join(self.marks) or self.sheet.decimal) == "."
        if kinds <= {int, float} or re.fullmatch("[0-9.eE-]*" if pointed else "[0-9]*", joined):
            with suppress(ValueError, OverflowError):
                found = np.array([np.nan if value is None else float(value) for value in values])
                if not (np.any(np.abs(found) > fields.LARGEST) or (np.any(found < 0) and not signed)):
                    return found
        read: dict[Any, float] = {}
        for at, value in enumerate(values):
            if (key := (type(value), value)) not in read:
                if (
                    type(value) is str
                    and value.isascii()
                    and value.replace(".", "", pointed).isdecimal()
                    and len(value) < 16
                ):
                    read[key] = float(value)
                    continue
                cell = self.cell(self.rows[at], column)
                read[key] = np.nan if value is None or cell.empty else cell.number(signed=signed)
        return np.array([read[type(value), value] for value in values])

    def distinct(self, *columns: int) -> int:
        """The number of rows that differ in these columns."""
        return len(set(zip(*map(self.values, columns), strict=True)))

    def sample(self, column: int) -> list[Any]:
        """The first of the column's different values."""
        return list(islice((value for value in dict.fromkeys(self.values(column)) if value is not None), SAMPLE))

    def names_in(self, column: int) -> list[str]:
        return [words.read_name(value) for value in dict.fromkeys(self.values(column)) if value is not None]

    def is_numeric(self, column: int) -> bool:
        """Whether the column has any number."""
        return any(map(_is_number, self.sample(column)))

    def is_label(self, column: int) -> bool:
        """Whether the column has text, or numbers that its heading calls codes."""
        return not self.is_numeric(column) or words.ends_with(self.heading(column).value, words.CODES)

    def names_facilities(self, column: int) -> bool:
        """Whether the heading speaks of facilities, as "Plant" and "Store description" do and "Store size" does not."""
        heading = self.heading(column).value
        if words.ends_with(heading, words.FACILITY) or words.names_warehouse(words.squeezed(heading)):
            return True
        return self.is_label(column) and (words.mentions(heading, words.FACILITY) or words.names_warehouse(heading))

    def fill(self, column: int, values: Mapping[int, Any]) -> None:
        """Puts these values into their rows' cells. The sheet that was given stays as it is."""
        rows = self.sheet.rows
        filled = {row: [*rows[row][:column], value, *rows[row][column + 1 :]] for row, value in values.items()}
        self.sheet = replace(self.sheet, rows=rows | filled)
        self.rows = list(self.rows)

    def place(self, row: int | None = None) -> str:
        return ", ".join(filter(None, [self.sheet.title, f"row {row or self.header}"]))

    def heading(self, column: int) -> Cell:
        return Cell(self, self.header, column)

    def cell(self, row: int, column: int) -> Cell:
        return Cell(self, row, column)

    def cells(self, column: int) -> Iterator[Cell]:
        return (Cell(self, row, column) for row in self.rows)

    def matching(self, *headings: str) -> list[int]:
        """The unread columns with any of these headings, in the order of the headings."""
        matched = {column: words.match(self.heading(column).value, headings) for column in self.unread}
        return sorted(filter(matched.get, matched), key=lambda column: headings.index(matched[column]))

    def mentioning(self, *headings: str) -> list[int]:
        """The unread columns whose heading has any of these among its words."""
        return [column for column in self.unread if words.mentions(self.heading(column).value, headings)]

    def find(self, *headings: str) -> list[int]:
        """The unread columns with the first of these headings that is there. The user's roles come first."""
        for role in [heading for heading in headings if heading in self.roles]:
            return [self.roles[role]]
        matched = {at: words.match(self.heading(at).value, headings) for at in self.matching(*headings)}
        first = next(iter(matched.values()), None)
        return [at for at, heading in matched.items() if heading == first]

    def take(self, *headings: str, required: bool = True, label: bool = False) -> int:
        """The column that ``find`` gives, or ``NO_COLUMN``, whose cells are all blank.

        A ``label`` column holds names or periods, which tell nothing of the decimal mark.
        """
        if len(found := self.find(*headings)) > 1:
            raise self.heading(found[1]).error(
                f"{words.match(self.heading(found[1]).value, headings)} heads two columns"
            )
        if not found and required:
            raise InputError(f"{self.place()}: the header has no column {headings[0]!r}")
        return self.claim(found[0], label=label) if found else NO_COLUMN

    def claim(self, column: int, *, label: bool = False) -> int:
        if column in self.unread:
            self.unread.remove(column)
        self.roles = {role: at for role, at in self.roles.items() if at != column}
        self._labels |= {column} if label else set()
        return column

    def skip(self, column: int) -> None:
        heading = words.shown(self.heading(self.claim(column, label=True)).value)
        self.say("Skipped", f"column {heading!r}" if heading else "a column without a heading")

    def skip_all(self, columns: Iterable[int]) -> None:
        for column in sorted(columns):
            self.skip(column)

    def say(self, topic: str, text: str) -> None:
        """Adds to the account of what was understood, in which each of several tables has its own line."""
        self.reading.say(topic, text, self.title)

    def role_for(self, role: str, column: int) -> str:
        """What ``--column`` needs to give the column this role. Another table may have the same heading."""
        table = self.sheet.file if self.sheet.is_alone else self.sheet.name or self.sheet.file
        prefix = f"{table}:" if table and self.reading.has_several else ""
        return f"{role}={prefix}{words.read_name(self.heading(column).value)}"

    def option(self, role: str, column: int) -> str:
        return f"--column {shlex.quote(self.role_for(role, column))}"

    def which(self, role: str, what: str, columns: Sequence[int]) -> InputError:
        """Asks which of these columns has a role. The likeliest comes first."""
        if not (columns := [at for at in dict.fromkeys(columns) if not self.heading(at).blank]):
            return InputError(f"{self.place()}: which column {what}? Give it a heading")
        options = " or ".join(self.option(role, at) for at in columns[:3])
        message = f"{self.place()}: which column {what}? Say it by --column {role}=HEADER, as in {options}"
        headed = [at for at in range(len(self.sheet.rows[self.header])) if not self.heading(at).blank]
        choices = [self.role_for(role, at) for at in dict.fromkeys([*columns, *headed])]
        return Question(message, choices, column=choices[:1])

    def leave_out(self, causes: Mapping[int, str]) -> InputError:
        """Asks about each of these columns, with a line for each."""
        lines = [f"{self.heading(at).place}: {cause}" for at, cause in causes.items()]
        headings = [words.read_name(value) for value in self.sheet.rows[self.header]]
        # The option cannot tell two columns of one heading apart.
        if not self.reading.takes_roles or any(headings.count(headings[at]) > 1 for at in causes):
            return InputError(f"{lines[0]}. To leave it out, head it 'notes'")
        lines = [
            f"{line}. To leave it out, give {self.option('ignore', at)}" for line, at in zip(lines, causes, strict=True)
        ]
        return Question("\n".join(lines), column=[self.role_for("ignore", at) for at in causes])

    def unmodelled(self, column: int) -> str | None:
        return unmodelled(words.squeezed(self.heading(column).value))

    def drop_row_numbers(self) -> None:
        """Those that pandas saves."""
        first = self.heading(self.unread[0] if self.unread else 0)
        if first.blank and list(map(words.shown, self.values(first.column))) == list(map(str, range(len(self.rows)))):
            self.claim(first.column, label=True)

    def take_names(self) -> int:
        """In a plan, the column of the facilities' names: the one headed so, or else the first."""
        self.drop_row_numbers()
        named = self.take(*words.FACILITY, required=not self.unread, label=True)
        return self.claim(self.unread[0], label=True) if named == NO_COLUMN else named

    def drop_remarks(self) -> None:
        """Sets aside the columns that are headed as notes or as totals."""
        for column in list(self.unread):
            heading = self.heading(column).value
            # A total of stock or cost is no sum of the periods, and may be meant as a field.
            field = re.search("cost|stock|inventory|onhand|capacity|supply", words.squeezed(heading))
            if (
                words.match(heading, words.NOTES)
                or words.is_total(heading)
                or (words.mentions_total(heading) and not field)
            ):
                self.skip(column)

    def finish(self, known: Sequence[str], periods: bool = False) -> None:
        """Columns of text are notes. A column of numbers, with units or without, must not pass in silence."""
        self.drop_remarks()
        for role, column in self.roles.items():
            raise self.heading(column).error(f"--column gives it the role {role}, which this table has no use for")
        causes = {}
        for column in list(self.unread):
            heading = self.heading(column)
            values = dict(zip(self.values(column)[::-1], self.rows[::-1], strict=True))
            cells = [cell for row in sorted(values.values())[:2000] if not (cell := self.cell(row, column)).empty]
            first = next((cell for cell in cells if cell.numeric or isinstance(cell.value, Unsaved)), None)
            units = have_units([words.shown(cell.value) for cell in cells])
            if (first or units) and heading.blank:
                raise (first or cells[0]).error("a number in a column without a heading")
            if cells and (reason := self.unmodelled(column)):
                causes[column] = reason
            elif first or units:
                close = get_close_matches(words.squeezed(heading.value), known, n=1, cutoff=0.8)
                hint = " with units" * (not first) + (f" (did you mean {close[0]!r}?)" if close else "")
                listed = (
                    f"; the columns are {', '.join(known)}{', periods such as 1, Jan or Week 1,' * periods} and notes"
                )
                listed += f". To say what it is, give {self.option('ROLE', column)}" * self.reading.takes_roles
                causes[column] = f"unknown column of numbers{hint}" + listed * (not causes)
            else:
                if words.mentions(heading.value, words.MEASURES) and len({loosely(str(c.value)) for c in cells}) > 1:
                    warn(f"{heading.place}: the rows differ in this, but their numbers were not converted")
                self.skip(column)
        if causes:
            raise self.leave_out(causes)


class Names:
    """Finds a name among known ones, in another letter case or spacing too if that leaves no doubt."""

    def __init__(self, kind: str, names: Sequence[str], first: int = 0) -> None:
        self.kind = kind
        self.names = names
        self._exact = {name: at for at, name in enumerate(names, first)}
        self._loose: dict[str, int | None] = {}
        for name, at in self._exact.items():
            key = bare(name)
            self._loose[key] = None if key in self._loose else at

    def get(self, cell: Cell | str) -> int | None:
        name = cell if isinstance(cell, str) else words.read_name(cell.value)
        return self._exact[name] if name in self._exact else self._loose.get(bare(name))

    def find(self, cell: Cell) -> int:
        name = cell.text(f"a {self.kind}")
        if (found := self.get(cell)) is None:
            close = get_close_matches(name, self.names, n=1)
            raise cell.error(f"there is no {self.kind} {name!r}" + (f" (did you mean {close[0]!r}?)" if close else ""))
        return found


def bare(name: str) -> str:
    """As ``loosely``, and without a full stop or leading zeros, which a spreadsheet drops."""
    return re.sub(r"(?<![\d.,])0+(?=\d)|(?<=\w)\.$", "", loosely(name))


def loosely(name: str) -> str:
    """Without letter case and spacing, and 1 for 1.0."""
    return re.sub(r"^(\d+)(\.0*)?(e\+?0+)?$", r"\1", " ".join(unicodedata.normalize("NFKC", name).casefold().split()))
