"""From sheets to an instance."""

import re
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any

from owmr.core import Instance, fields
from owmr.core.instance import DEFAULT_PROBLEM
from owmr.errors import InputError, unknown, warn
from owmr.files.sheets import further, words
from owmr.files.sheets.facilities import read_facilities
from owmr.files.sheets.sources import HEADER_WITHIN, Sheet
from owmr.files.sheets.table import Table, loosely
from owmr.files.sheets.vocabulary import Vocabulary


def _headings(known: Vocabulary) -> dict[str, tuple[str, ...]]:
    """Each sheet's role, and the headings by which its header is found."""
    return {
        "facilities": (*words.FACILITY, *known.columns),
        "settings": ("setting", "value"),
        "demand": (*words.FACILITY, "period", "quantity"),
        "costs": (*words.FACILITY, "field"),
    } | {name: sheet.headings for name, sheet in known.sheets.items()}


def instance_from_sheets(
    sheets: Sequence[Sheet],
    given: Mapping[str, Any],
    known: Vocabulary,
    build: Callable[[Mapping[str, Any]], Instance],
    decimal: str | None,
    main: str | None,
) -> Instance:
    """``given`` are top-level fields, which replace the sheets' own. ``main`` names the sheet of facilities."""
    tables = {
        role: Table(sheet, _headings(known)[role], decimal) for role, sheet in _roles(sheets, main, known).items()
    }
    top, cells = further.read_settings(tables["settings"], known) if "settings" in tables else ({}, {})
    places = {f"instance, {key}": cell.place for key, cell in cells.items() if key not in given}
    top |= given
    kind = known.kinds[
        fields.choice(top.get("problem", DEFAULT_PROBLEM), places.get("instance, problem", ""), "problem", known.kinds)
    ]
    labels = list(fields.labels(top["period_labels"], "period_labels")) if "period_labels" in top else None
    facilities = read_facilities(tables["facilities"], tables.get("demand"), kind, labels, known)
    places |= {
        f"retailer {at}" if at else "warehouse": cell.table.place(cell.row) for at, cell in enumerate(facilities.cells)
    }

    if "costs" in tables:
        further.read_costs(tables["costs"], facilities, known)
    for role, sheet in known.sheets.items():
        if sheet not in kind._layout.sheets:
            if role in tables:
                raise InputError(f"{tables[role].place()}: {kind.problem} has no {role}; is another --problem meant?")
        elif role in tables and sheet.field not in given:
            top |= {} if (value := sheet.read(tables[role], facilities)) is None else {sheet.field: value}
            places[sheet.field.removesuffix("s")] = f"sheet {tables[role].sheet.name!r}"
        elif sheet.required and sheet.field not in given:
            raise InputError(
                f"{kind.problem} needs a workbook with a sheet {role!r}; 'owmr generate' writes one to start from"
            )
    if list(map(loosely, facilities.labels)) not in ([""], [str(t + 1) for t in range(len(facilities.labels))]):
        top.setdefault("period_labels", facilities.labels)
    try:
        instance = build(top | {"warehouse": facilities.data[0], "retailers": facilities.data[1:]})
    except InputError as error:
        # The instance's own rules speak of facilities and fields. Their rows are added here.
        owner = re.match(r"instance, \w+|retailer (\d+)|[a-z]+?(?=s?\b)|", str(error))
        assert owner is not None
        place = places.get(owner[0])
        for (facility, key), cell in facilities.origins.items():
            place = cell.place if place and facility == int(owner[1] or 0) and f", {key}" in str(error) else place
        hint = "; give it with --set, or on a sheet 'settings'" * bool(
            re.match(r"instance: '\w+' is missing", str(error))
        )
        raise InputError(f"{place}: {error}" if place else f"{error}{hint}") from None
    facilities.warn_of_gaps()
    return instance


def _roles(sheets: Sequence[Sheet], main: str | None, known: Vocabulary) -> dict[str, Sheet]:
    """Sheets are known by name. The facilities are on the sheet of that name, or on the one other with their header."""
    if not sheets:
        raise InputError("the workbook is empty")
    if main is not None and main not in (names := [sheet.name or "" for sheet in sheets]):
        raise unknown("sheet", main, names)
    roles, others, headings = dict[str, Sheet](), [], _headings(known)
    for sheet in sheets:
        role = words.match(sheet.name, headings) or words.match(f"{sheet.name}s", headings)
        if len(sheets) == 1 or (main is not None and sheet.name == main):
            role = "facilities"
        if role is None or (role == "facilities" and main not in (None, sheet.name)):
            others += [] if words.match(sheet.name, words.NOTES) else [sheet]
        elif roles.setdefault(role, sheet) is not sheet:
            raise InputError(f"the sheets {roles[role].name!r} and {sheet.name!r} both hold the {role}")
    if "facilities" not in roles:
        fitting = [sheet for sheet in others if _has_fields(sheet, known)]
        if not fitting and "demand" in roles and _has_fields(roles["demand"], known):
            fitting = [roles.pop("demand")]
        if len(fitting) != 1:
            listed = ", ".join(repr(sheet.name) for sheet in fitting or sheets)
            raise InputError(
                f"which of the sheets {listed} lists the facilities? Name it 'facilities', or give --sheet"
            )
        roles["facilities"] = fitting[0]
    for sheet in others:
        if sheet is not roles["facilities"] and main is None:
            if close := get_close_matches(words.squeezed(sheet.name), headings.keys() - roles.keys(), n=1, cutoff=0.75):
                raise InputError(f"unknown sheet {sheet.name!r} (did you mean {close[0]!r}?)")
            warn(f"sheet {sheet.name!r} was not read; the sheets that owmr reads are {', '.join(headings)}")
    return roles


def _has_fields(sheet: Sheet, known: Vocabulary) -> bool:
    rows = islice(sheet.rows.values(), HEADER_WITHIN)
    return any(
        len(row) > 1 and any(words.match(value, known.columns.keys() - {"demand"}) for value in row[:200])
        for row in rows
    )
