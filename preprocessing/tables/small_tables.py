"""Small tables (labels, dictionary, metadata, covariates, manifests) as text, from CSV or .xlsx."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.data_schemas.limits import MAX_LINE_BYTES, MAX_TABLE_BYTES, MAX_TABLE_CELLS, MAX_TABLE_ROWS
from wristlab.preprocessing.source import Source

from .cells.column import DECIMAL_MARK
from .cells.numbers import decimal_mark_of
from .decoding import line_too_long, text_of
from .headers import MOST_TITLE_ROWS, RowTest, find_columns, find_delimiter, fitting_columns, split_rows

Row = tuple[int, list[str]]
MISSING_WORDS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "."})
_INVISIBLE = {0x200B: None, 0xFEFF: None, 0xA0: " "}


def tidy(text: str) -> str:
    """A label or ID, trimmed and with composed accents.

    Inner spaces count: CAPTURE-24 has two annotations that differ by one space and have different classes.
    """
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE).strip())


def _loosely(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().rstrip(".").split())


def alike(names: Iterable[str], key: Callable[[str], str] = _loosely) -> list[list[str]]:
    """Groups of names that share a key: by default, those that differ only as slips of typing do."""
    groups = defaultdict(list)
    for name in names:
        groups[key(name)].append(name)
    return [group for group in groups.values() if len(group) > 1]


def read_table(
    source: Source, required: Sequence[str], optional: Sequence[str] = (), encoding: str | None = None
) -> pd.DataFrame:
    """Read a table with every cell as text, indexed by line number.

    Columns that fit one of the roles are renamed to it. No text is taken for a missing value: `NA` stays `NA`.
    """

    def is_header(cells: list[str]) -> bool:
        return all(fitting_columns(cells, role) for role in required)

    _, rows = row_finder(source, encoding)(is_header)
    if not rows:
        raise FileError(source, f"no header row with the columns {listed(required)}", "Add one, or rename the columns")
    header = [tidy(cell) for cell in rows[0][1]]
    for role, position in find_columns(source, header, [*required, *optional]).items():
        header[position] = role
    table = as_table(source, header, [(line, cells) for line, cells in rows[1:] if cells != rows[0][1]])
    found = find_delimiter(text_of(source, source.head(1 << 16), "latin-1"), is_header)
    sample = (cell for _, cells in rows[:1000] for cell in cells)
    table.attrs[DECIMAL_MARK] = decimal_mark_of(sample, found[0] if found else "")
    return table


def row_finder(source: Source, encoding: str | None) -> Callable[[RowTest], tuple[list[Row], list[Row]]]:
    """Open a file. The result gives the rows above the first that passes a test, and those from it on, if any does."""
    data = source.whole(MAX_TABLE_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise FileError(source, "this is an old .xls or a password-protected workbook", "Save it as .xlsx or CSV")
    if data.startswith(b"PK"):
        return partial(_sheet_rows, source, data)
    return partial(_text_rows, source, text_of(source, data, encoding))


def as_table(source: Source, header: list[str], body: list[Row]) -> pd.DataFrame:
    """Rows as text under their header, indexed by line number. Columns with no name are left out."""
    _check_size(source, len(body), len(header) * len(body))
    if repeated := [name for name, count in Counter(header).items() if name and count > 1]:
        raise FileError(source, f"more than one column is called {listed(repeated)}", "Rename or remove the extra ones")
    for line, cells in body:
        if len(cells) > len(header):
            cause = f"line {line} has {len(cells)} cells but the header has {len(header)}"
            raise FileError(source, cause, "Put quotes around text that holds the delimiter")
    padded = [cells + [""] * (len(header) - len(cells)) for _, cells in body]
    table = pd.DataFrame(padded, [line for line, _ in body], header, dtype=object)
    table = table[[name for name in header if name]]
    # A path must stay as the file system has it.
    return pd.DataFrame({name: cells if name == "path" else cells.map(tidy) for name, cells in table.items()})


def _check_size(source: Source, rows: int, cells: int) -> None:
    if rows > MAX_TABLE_ROWS or cells > MAX_TABLE_CELLS:
        cause = f"it is over the limit of {MAX_TABLE_ROWS:,} rows or {MAX_TABLE_CELLS:,} cells"
        raise FileError(source, cause, "Keep only the rows and columns that you need")


def _text_rows(source: Source, text: str, is_header: RowTest) -> tuple[list[Row], list[Row]]:
    if len(text) > MAX_LINE_BYTES and max(map(len, text[: 4 * MAX_LINE_BYTES].splitlines())) > MAX_LINE_BYTES:
        raise line_too_long(source)
    found = find_delimiter(text[: 4 * MAX_LINE_BYTES], is_header)
    if found is None:
        return [], []
    delimiter, header_line = found
    _check_size(source, max(text.count("\n"), text.count("\r")), text.count(delimiter))
    try:
        rows = list(split_rows(text.rstrip("\x1a"), delimiter))
    except csv.Error as error:
        raise FileError(source, f"it is not a readable table ({error})", "Look for an unclosed quote") from None
    if text.count('"') % 2 and any("\n" in cell for cell in rows[-1][1]):
        raise FileError(source, "a quote is opened and never closed", "Close or remove it")
    return [row for row in rows if row[0] < header_line], [row for row in rows if row[0] >= header_line]


def _sheet_rows(source: Source, data: bytes, is_header: RowTest) -> tuple[list[Row], list[Row]]:
    """The rows of the first sheet that has the header."""
    import openpyxl

    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_TABLE_BYTES:
            raise FileError(source, f"it expands beyond the limit of {MAX_TABLE_BYTES >> 20} MB", "Save it as CSV")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                above: list[Row] = []
                for row in islice(rows := _filled_rows(sheet), MOST_TITLE_ROWS):
                    if is_header(row[1]):
                        return above, [row, *rows]
                    above.append(row)
    except FileError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise FileError(source, f"it is not a readable .xlsx workbook ({error})", "Save it again, or as CSV") from None
    return [], []


def _filled_rows(sheet: object) -> Iterator[Row]:
    for line, row in enumerate(sheet.iter_rows(), 1):  # type: ignore[attr-defined]
        cells = [_cell_text(cell.value, cell.number_format or "") for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, cells


def _cell_text(value: object, number_format: str) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, int | float) and float(value).is_integer():
        # A cell that shows 007 holds the number 7 under the format 000.
        return str(int(value)).zfill(len(number_format) if re.fullmatch("0+", number_format) else 0)
    return "" if value is None else str(value).strip()


def numbers_or_none(cells: pd.Series) -> Floats | None:
    """A column as numbers, with a point or a decimal comma; None if any cell is other text."""
    missing = cells.str.casefold().isin(MISSING_WORDS)
    values = pd.to_numeric(
        cells.mask(missing, "").str.normalize("NFKC").str.replace(",", ".").str.replace("−", "-"), errors="coerce"
    ).to_numpy(float)
    return values if np.isfinite(values[~missing.to_numpy()]).all() else None


def numbers(source: object, cells: pd.Series) -> Floats:
    """A column that must be numbers, or empty."""
    values = numbers_or_none(cells)
    if values is None:
        line = next(line for line in cells.drop_duplicates().index if numbers_or_none(cells.loc[[line]]) is None)
        cause = f"line {line} has {quoted(cells[line])} for {quoted(cells.name)}"
        raise FileError(source, cause, "Write a number or leave it empty")
    return values


def by_participant(source: object, table: pd.DataFrame, keys: Sequence[str] = ("pid",)) -> pd.DataFrame:
    """The table with one row a key. Rows may repeat, but not disagree."""
    table = table[table["pid"] != ""].drop_duplicates()
    if (repeated := table.duplicated(list(keys))).any():
        cause = f"there are differing rows for {listed(table['pid'][repeated].unique())}"
        raise FileError(source, cause, "Keep one row for each")
    return table
