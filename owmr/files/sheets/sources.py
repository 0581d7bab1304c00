"""Rows of cell values, from CSV text, a workbook or DataFrames."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from owmr.errors import InputError
from owmr.files.sheets.words import match

MOST_CELLS = 12_000_000
MOST_UNPACKED_BYTES = 500_000_000
HEADER_WITHIN = 50


@dataclass(frozen=True)
class Unsaved:
    """A formula whose value the file does not hold, as when a program wrote it and no spreadsheet has opened it."""

    formula: str


@dataclass(frozen=True)
class Sheet:
    """The rows that hold something, by their numbers. ``decimal`` is the mark that such a source usually has."""

    name: str | None
    rows: dict[int, list[Any]]
    decimal: str | None = None

    @classmethod
    def of(cls, name: str | None, rows: Iterable[Iterable[Any]], decimal: str | None = None) -> "Sheet":
        kept, cells = {}, 0
        for number, row in enumerate(rows, 1):
            values = [
                (value.strip().strip("\u200b\ufeff") or None) if isinstance(value, str) else value for value in row
            ]
            if (cells := cells + len(values) + 1) > MOST_CELLS:
                raise InputError(
                    f"{f'sheet {name!r}' if name else 'the table'} is above the limit of {MOST_CELLS:,} cells"
                )
            while values and values[-1] is None:
                values.pop()
            if values:
                kept[number] = values
        return cls(name, kept, decimal)


def csv_sheet(text: str, headings: tuple[str, ...]) -> Sheet:
    """The separator is the one that Excel's first line declares, or the one that gives the best header."""

    def score(separator: str) -> tuple[int, int]:
        first = list(islice(_rows(text[:200_000], separator, strict=False), HEADER_WITHIN))
        return max((sum(match(value, headings) is not None for value in row[:200]), len(row)) for row in first)

    if declared := re.match(r'"?sep=(.)"?(?=[\r\n])', text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(",;\t|", key=score)
    return Sheet.of(None, _rows(text, separator, strict=True), "." if separator == "," else None)


def _rows(text: str, separator: str, *, strict: bool) -> Iterator[list[str]]:
    # Spaces after a closing quote do no harm, but a quote that never closes would swallow the rows after it.
    reader = csv.reader(io.StringIO(text + "\n\0" * strict, newline=""), delimiter=separator, skipinitialspace=True)
    number = 0
    try:
        for number, row in enumerate(reader, 1):
            if row and row[-1].endswith("\n\0"):
                raise InputError(f"row {number}: a quotation mark opens and never closes")
            yield [] if row == ["\0"] else row
    except csv.Error as error:
        raise InputError(f"row {number + 1}: not valid CSV: {error}") from None


def workbook_sheets(content: bytes) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise InputError(f"unpacked, the workbook is above the limit of {MOST_UNPACKED_BYTES:,} bytes")
        sheets = _load(content, values=False)
        if any(isinstance(value, Unsaved) for sheet in sheets for row in sheet.rows.values() for value in row):
            for sheet, saved in zip(sheets, _load(content, values=True), strict=True):
                for number, row in saved.rows.items():
                    for column, value in enumerate(row):
                        if value is not None and isinstance(sheet.rows[number][column], Unsaved):
                            sheet.rows[number][column] = value
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged workbook makes openpyxl raise all kinds.
        raise InputError(f"not an .xlsx workbook, or a damaged one ({error})") from None
    return [sheet for sheet in sheets if sheet.rows]


def _load(content: bytes, *, values: bool) -> list[Sheet]:
    from openpyxl import load_workbook

    def value(cell: Any) -> Any:
        return Unsaved(str(cell.value)) if cell.data_type == "f" else cell.value

    with warnings.catch_warnings():
        # They concern styles and extensions, which are not read.
        warnings.simplefilter("ignore")
        book, sheets = load_workbook(io.BytesIO(content), read_only=True, data_only=values), []
        for sheet in book.worksheets:
            # The size that a file declares is often wrong.
            sheet.reset_dimensions()
            sheets.append(Sheet.of(sheet.title, (map(value, row) for row in sheet.iter_rows())))
    return sheets


def frame_sheets(frames: Any) -> list[Sheet]:
    """Rows count as in a saved file: the header is row 1. An index that is more than row numbers comes first."""
    import pandas as pd

    sheets = []
    for name, frame in frames.items() if isinstance(frames, Mapping) else [(None, frames)]:
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"expected a DataFrame, or a dict of them by sheet name, not a {type(frame).__name__}")
        header = [None if str(column).startswith("Unnamed: ") else column for column in frame.columns]
        rows = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
        if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
            header = [*frame.index.names, *header]
            rows = [[*keys, *row] for keys, row in zip(frame.index.to_frame().to_numpy().tolist(), rows, strict=True)]
        sheets.append(Sheet.of(name, [header, *rows], "."))
    return sheets
