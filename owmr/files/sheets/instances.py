"""From sheets to an instance. A CSV file or a DataFrame is one sheet.

choice.py picks the sheets, and each of them then takes the same way. columns.py finds its keys, rows.py tidies it, and
facts.py turns it into facts. join.py joins the facts of all tables, network.py finds the warehouse and the depots, and
facilities.py gives each its data. notes.py then says what the tables leave open.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from owmr.core import Instance, fields
from owmr.core.instance import DEFAULT_PROBLEM, default_name
from owmr.errors import InputError, unknown
from owmr.files.sheets import further, words
from owmr.files.sheets.choice import own_sheets, tables_of_facts
from owmr.files.sheets.columns import Columns
from owmr.files.sheets.facilities import Facilities
from owmr.files.sheets.facts import Facts
from owmr.files.sheets.join import Joined
from owmr.files.sheets.notes import note_absent_costs, note_what_is_open
from owmr.files.sheets.options import Reading
from owmr.files.sheets.periods import are_numbers
from owmr.files.sheets.rows import judge_other_columns
from owmr.files.sheets.sources import Sheet
from owmr.files.sheets.table import NO_COLUMN, bare
from owmr.files.sheets.vocabulary import Target, Vocabulary


def instance_from_sheets(
    sheets: Sequence[Sheet],
    given: Mapping[str, Any],
    known: Vocabulary,
    build: Callable[[Mapping[str, Any]], Instance],
    reading: Reading,
) -> Instance:
    """``given`` are the user's fields, which replace the sheets' own."""
    for role, _ in reading.column:
        fields.choice(role.removeprefix("facility."), "--column", "role", [*words.ROLES, *known.columns])
    own, others = own_sheets(sheets, known, reading)
    reading.has_several = len(others) > 1
    top, cells = further.read_settings(own.pop("settings"), known) if "settings" in own else ({}, {})
    places = {f"instance, {key}": cell.place for key, cell in cells.items() if key not in given}
    reading.ours = "format" in top or any(map(_is_our_csv, sheets))
    top = top | dict(given)
    problem = top.get("problem", DEFAULT_PROBLEM)
    kind = known.kinds[fields.choice(problem, places.get("instance, problem", ""), "problem", known.kinds)]
    labels = list(fields.labels(top["period_labels"], "period_labels")) if "period_labels" in top else None
    target = Target(kind, known, given, labels, reading.ours)

    tables = tables_of_facts(others, sheets, target, reading)
    for role, heading in sorted(set(reading.column) - reading.used):
        headings = [words.shown(value) for each in tables for value in each.table.sheet.rows[each.table.header][:30]]
        raise unknown("column", heading, filter(None, headings), f"--column {role}={heading}")
    joined = _joined(tables, target, reading)
    facilities = Facilities(joined)
    top |= further.read_field_sheets(own, facilities, cells)
    places |= {known.sheets[role].field.removesuffix("s"): table.title for role, table in own.items()}
    places |= {default_name(at): cell.table.place(cell.row) for at, cell in enumerate(facilities.cells) if cell}
    if joined.calendar.quoted or (facilities.labels != [""] and not are_numbers(facilities.labels)):
        top.setdefault("period_labels", facilities.labels)
    note_absent_costs(facilities)
    try:
        instance = build(facilities.as_data(top))
    except InputError as error:
        raise _placed(str(error), places) from None
    note_what_is_open(facilities)
    if row := facilities.cells[0]:
        reading.say("Warehouse", f"{instance.names[0]} ({row.table.place(row.row)})")
    if joined.calendar.step:
        reading.say("Step", joined.calendar.step)
    return instance


def _is_our_csv(sheet: Sheet) -> bool:
    """It has no mark but its form: these headings, the warehouse first, and no empty cell but for its demand."""
    return (
        sheet.name is None
        and sheet.rows.get(1, [])[:5] == ["facility", "fixed_cost", "unit_cost", "holding_cost", "initial_stock"]
        and len(sheet.rows.get(2, [])) == 5
        and all(None not in row for row in sheet.rows.values())
    )


def _joined(tables: list[Columns], target: Target, reading: Reading) -> Joined:
    selling = [each for each in tables if each.has_demand]
    for each in tables:
        _check_layout(each, has_demand=bool(selling) or any(one.field_names != NO_COLUMN for one in tables))
    # The names in the demand help to find the keys of the other tables.
    for each in selling:
        each.take_keys()
    others = [each for each in tables if not each.has_demand]
    facilities = {bare(name) for each in selling if others for name in each.facility_names()}
    items = [name for each in selling for name in each.table.names_in(each.item)]
    for each in others:
        each.take_keys(facilities, set(map(bare, items)))

    def rank(each: Columns) -> tuple[bool, ...]:
        """A list of the facilities or the items gives their order, wherever it stands among the tables."""
        is_list = not each.has_periods or (each.lists_places and not each.across)
        return (
            not is_list,
            not (is_list or each.has_demand),
            each.has_periods,
            NO_COLUMN not in (each.facility, each.item),
        )

    tables = sorted(tables, key=rank)
    for each in tables:
        each.describe()
    facts = [Facts(each, number) for number, each in enumerate(tables)]
    if reading.item is not None and "item" not in reading.used:
        if not items:
            raise InputError(f"--item {reading.item}: no column holds the items; name it by --column item=HEADER")
        raise unknown("item", str(reading.item), items[:30], "--item")
    for key, is_asked in [("item", target.has_items), ("depot", target.kind.problem == "three-level")]:
        if is_asked and all(getattr(each, key) == NO_COLUMN for each in tables):
            raise InputError(f"{tables[0].table.place()}: no column holds the {key}s; name it by --column {key}=HEADER")
    joined = Joined(facts, target)
    for each in tables:
        judge_other_columns(each)
    return joined


def _check_layout(columns: Columns, *, has_demand: bool) -> None:
    table = columns.table
    quantities = table.matching(*words.QUANTITY)
    if columns.has_demand and not table.rows:
        raise InputError(f"{table.place()}: no row below this header has any demand")
    if columns.target.is_steady and (columns.has_periods or not has_demand):
        raise InputError(f"{table.place()}: constant-demand takes one column 'demand', with a rate, and no periods")
    if not has_demand and not columns.has_periods:
        rate = "demand needs a column for each period; --problem constant-demand takes one column 'demand', with a rate"
        cause = rate if quantities else "no column is headed by a period, such as 1, Jan or Week 1"
        raise InputError(f"{table.place()}: {cause}")
    if quantities and not (columns.fields or columns.measures):
        raise table.which("initial_stock", "has the stock on hand, if this is a list of stock", quantities)


def _placed(message: str, places: Mapping[str, str]) -> InputError:
    """The instance's own rules speak of facilities and fields. Their rows are added here."""
    owner = re.match(r"instance, \w+|retailer \d+|[a-z]+?(?=s?\b)|", message)
    place = places.get(owner[0] if owner else "")
    if missing := re.search(r"'(\w+)' is missing$", message):
        where = {"i": "", "w": "warehouse.", "r": "retailers."}.get(message[0])
        message += "" if where is None else f"; give it with --set {where}{missing[1]}=VALUE, or in the table"
    return InputError(f"{place}: {message}" if place else message)
