"""The rows of a small table's file, whether it is delimited text or an .xlsx workbook."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import islice
from typing import Any

from wristlab.data_schemas.errors import FileError, quoted
from wristlab.data_schemas.limits import MAX_LINE_BYTES, MAX_TABLE_BYTES, MAX_TABLE_CELLS, MAX_TABLE_ROWS
from wristlab.data_schemas.notes import Notes, warn
from wristlab.preprocessing.source import Source

from .decoding import line_too_long, text_of
from .footers import count_footer_rows
from .headers import MOST_TITLE_ROWS, RowTest, find_delimiter, split_rows

# A row's line number, and its cells.
Row = tuple[int, list[str]]

_OLD_WORKBOOK_START = b"\xd0\xcf\x11\xe0"
_ZIP_START = b"PK"
_DOS_END_OF_FILE = "\x1a"
_HEADER_SEARCH_CHARACTERS = 4 * MAX_LINE_BYTES


@dataclass(frozen=True)
class FoundRows:
    """A file's rows, parted at its header.

    Attributes:
        above: The title rows before the header.
        rows: The header and the rows below it, without any footer. Empty if the file has no such header.
        delimiter: What parts the cells of a text file. Empty for a workbook.
    """

    above: list[Row] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    delimiter: str = ""


class TableFile:
    """A small table's file, read once, in which one header or another can be sought.

    What is guessed or skipped goes to `notes`, or without them is printed at once.
    """

    def __init__(self, source: Source, encoding: str | None, notes: Notes | None = None) -> None:
        """Read the file, and decode it if it is text."""
        self._source = source
        self._notes = notes
        self._data = source.whole(MAX_TABLE_BYTES)
        if self._data.startswith(_OLD_WORKBOOK_START):
            raise FileError(source, "this is an old .xls or a password-protected workbook", "Save it as .xlsx or CSV")
        is_workbook = self._data.startswith(_ZIP_START)
        self._text = None if is_workbook else text_of(source, self._data, encoding, notes)

    def rows_from(self, is_header: RowTest) -> FoundRows:
        """The rows, parted at the first that passes `is_header`. A footer such as "Total" is left out, and named."""
        if self._text is None:
            found = _workbook_rows(self._source, self._data, is_header)
        else:
            found = _text_rows(self._source, self._text, is_header)
        footer_rows = count_footer_rows([cells for _, cells in found.rows]) if found.rows else 0
        if not footer_rows:
            return found
        report_footer(self._source, found.rows[-footer_rows:], self._notes)
        return replace(found, rows=found.rows[:-footer_rows])


def report_footer(source: object, footer: list[Row], notes: Notes | None) -> None:
    """Name the rows under a table that are left out. Without `notes`, this is printed at once."""
    first_line, cells = footer[0]
    text = quoted(" ".join(filter(None, cells)), 40)
    if len(footer) == 1:
        cause = f"line {first_line} ({text}) is skipped as a total or a remark under the table"
    else:
        cause = f"lines {first_line} ({text}) to {footer[-1][0]} are skipped as totals or remarks under the table"
    report = warn if notes is None else notes.add
    report("footer-skipped", cause, "if that is data, move it up", subject=source)


def check_size(source: Source, rows: int, cells: int) -> None:
    """Refuse a table that is too large to hold as text."""
    if rows > MAX_TABLE_ROWS or cells > MAX_TABLE_CELLS:
        cause = f"it is over the limit of {MAX_TABLE_ROWS:,} rows or {MAX_TABLE_CELLS:,} cells"
        raise FileError(source, cause, "Keep only the rows and columns that you need")


def _text_rows(source: Source, text: str, is_header: RowTest) -> FoundRows:
    """The rows of delimited text."""
    start = text[:_HEADER_SEARCH_CHARACTERS]
    if len(text) > MAX_LINE_BYTES and max(map(len, start.splitlines())) > MAX_LINE_BYTES:
        raise line_too_long(source)
    header = find_delimiter(start, is_header)
    if header is None:
        return FoundRows()
    check_size(source, rows=max(text.count("\n"), text.count("\r")), cells=text.count(header.delimiter))
    try:
        rows = list(split_rows(text.rstrip(_DOS_END_OF_FILE), header.delimiter))
    except csv.Error as error:
        raise FileError(source, f"it is not a readable table ({error})", "Look for an unclosed quote") from None
    has_odd_quote = text.count('"') % 2 == 1
    if has_odd_quote and any("\n" in cell for cell in rows[-1][1]):
        raise FileError(source, "a quote is opened and never closed", "Close or remove it")
    above = [(line, cells) for line, cells in rows if line < header.line]
    return FoundRows(above, rows[len(above) :], header.delimiter)


def _workbook_rows(source: Source, data: bytes, is_header: RowTest) -> FoundRows:
    """The rows of the first sheet that has the header."""
    import openpyxl

    try:
        expanded_bytes = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if expanded_bytes > MAX_TABLE_BYTES:
            raise FileError(source, f"it expands beyond the limit of {MAX_TABLE_BYTES >> 20} MB", "Save it as CSV")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in workbook.worksheets:
                found = _sheet_rows(sheet, is_header)
                if found.rows:
                    return found
    except FileError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise FileError(source, f"it is not a readable .xlsx workbook ({error})", "Save it again, or as CSV") from None
    return FoundRows()


def _sheet_rows(sheet: Any, is_header: RowTest) -> FoundRows:
    """The rows of one sheet, or none if it lacks the header."""
    sheet.reset_dimensions()  # some programs state a sheet's size wrongly
    rows = _filled_rows(sheet)
    above: list[Row] = []
    for line, cells in islice(rows, MOST_TITLE_ROWS):
        if is_header(cells):
            return FoundRows(above, [(line, cells), *rows])
        above.append((line, cells))
    return FoundRows()


def _filled_rows(sheet: Any) -> Iterator[Row]:
    """Each row of a sheet that is not empty, as text."""
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells = [_cell_text(cell.value, cell.number_format or "") for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def _cell_text(value: object, number_format: str) -> str:
    """A workbook's cell as it would stand in a CSV file."""
    if value is None:
        return ""
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, int | float) and float(value).is_integer():
        # A cell that shows 007 holds the number 7 under the format 000.
        least_digits = len(number_format) if re.fullmatch("0+", number_format) else 0
        return str(int(value)).zfill(least_digits)
    return str(value).strip()
