"""Noticing that a cell of a saved plan was edited although it is no decision.

Once a decision is edited, the cells that follow from it are stale. To tell those from edited ones, a hidden sheet keeps
a checksum of each row as it was written.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any
from zlib import crc32

from owmr.core import Plan, Rows
from owmr.errors import InputError, warn
from owmr.files.sheets import words
from owmr.files.sheets.numerals import readings
from owmr.files.sheets.options import Reading
from owmr.files.sheets.periods import Periods
from owmr.files.sheets.sources import Sheet
from owmr.files.sheets.table import Names, Table

AS_WRITTEN = "as written"
# By sheet, the headings of the columns that are read; none for all of them.
Decisions = Mapping[str, Sequence[str]]


def _normal(value: Any) -> str:
    text = words.read_name(value).strip()
    number = readings(text).get(".") if isinstance(value, str) else value if isinstance(value, int | float) else None
    return text.casefold() if number is None else f"{number + 0.0:.7g}"


def _derived(name: str, header: Sequence[Any], decisions: Decisions) -> list[int]:
    if name in decisions and not decisions[name]:
        return []
    return [at for at, heading in enumerate(header) if heading not in decisions.get(name, ())]


def _checksum(row: Sequence[Any], columns: Iterable[int]) -> str:
    return f"{crc32(chr(0).join(_normal(row[at] if at < len(row) else None) for at in columns).encode()):08x}"


def checksums(tables: Mapping[str, Rows], decisions: Decisions) -> Rows:
    rows: Rows = [["sheet", "checksums"]]
    for name, (header, *lines) in tables.items():
        if columns := _derived(name, header, decisions):
            joined = "".join(_checksum(line, columns) for line in lines)
            rows += [[name, f"#{joined[at : at + 32_000]}"] for at in range(0, len(joined) or 1, 32_000)]
    return rows


def note_edits(sheets: Sequence[Sheet], plan: Plan, reading: Reading) -> None:
    layout = plan.instance._layout
    if len(sheets) == 1:
        with suppress(InputError):
            _note_differences(
                Table(sheets[0], ["facility", "period", "received"], reading), layout.plan_rows(plan), plan
            )
        return
    now = layout.saved_tables(plan)
    written = next((each for each in sheets if each.name == AS_WRITTEN), None)
    known: dict[str, list[str]] = {}
    for name, joined in (
        row[:2] for row in (written.rows.values() if written else checksums(now, layout.decisions)) if len(row) > 1
    ):
        known.setdefault(name, []).extend(joined[at : at + 8] for at in range(1, len(str(joined)), 8))
    for sheet in (each for each in sheets if each.name in known):
        table = Table(sheet, [words.shown(each) for each in now.get(str(sheet.name), [["result"]])[0][:5]])
        name = str(sheet.name)
        fresh = now.get(name, [])
        header = sheet.rows[table.header]
        columns = _derived(name, fresh[0] if fresh else header, layout.decisions)
        allowed = {*known[name], _checksum([], columns), *(_checksum(row, columns) for row in fresh)}
        # An edit can add a kind of cost or take one away, and with it a column.
        own_columns = _derived(name, header, layout.decisions)
        for at, row in enumerate(table.rows, 1):
            if allowed.isdisjoint(_checksum(sheet.rows[row], each) for each in (columns, own_columns)):
                was = fresh[at] if at < len(fresh) else []
                differing = [
                    c for c in columns if c < len(was) and _normal(table.cell(row, c).value) != _normal(was[c])
                ]
                place = table.cell(row, differing[0]).place if len(differing) == 1 else table.place(row)
                how = "was edited" if written else "was edited or is out of date"
                read = " and ".join(each for each in layout.decisions if each in now)
                warn(f"{place} {how}, but it is not a decision and was not read; the decisions are on {read}")
                break
        else:
            if name not in layout.decisions and len(table.rows) < len(known[name]):
                warn(f"rows of sheet {name!r} were deleted, but they are not decisions and the sheet was not read")


def _note_differences(table: Table, now: Rows, plan: Plan) -> None:
    """One table has no place for checksums, so its other columns are held against the decisions."""
    who = table.take(*words.FACILITY, label=True)
    period = table.take("period", required=False, label=True)
    names = Names("facility", plan.instance.names)
    labels = getattr(plan.instance, "labels", [""])
    (periods := Periods(labels)).learn(table.cells(period))
    keys = plan.instance._layout.reader(plan.instance).take_keys(table) if "item" in now[0] else lambda _: ()
    # The place of each stock point among those that the table lists now.
    points: Any = [(i,) for i in range(len(names.names))]
    if "item" in now[0]:
        points = zip(*(each.tolist() for each in plan._ledger()[:2]), strict=True)  # type: ignore[attr-defined]
    place = {point: at for at, point in enumerate(points)}
    for heading in ("issued", "stock", "shortage", "trips", "quantity"):
        column = table.take(heading, required=False)
        for row in table.rows if column >= 0 and heading in now[0] else ():
            i = names.get(table.cell(row, who))
            t = periods.get(table.cell(row, period)) if period >= 0 else 0
            if i is not None and t is not None and (cell := table.cell(row, column)).numeric:
                at = place.get((i, *keys(row)))
                right = 0 if at is None else now[1 + at * len(labels) + t][now[0].index(heading)]
                if abs(cell.number(signed=True) - right) > 0.005 + 1e-6 * abs(right):
                    return warn(f"{cell.place} is not a decision and was not read: the decisions make it {right:g}")
