"""Small tables (labels, dictionary, metadata, covariates, diaries, manifests) with every cell as text."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence

import pandas as pd

from wristlab.data_schemas.errors import FileError, listed
from wristlab.data_schemas.notes import Notes
from wristlab.preprocessing.source import Source

from .cells.column import DECIMAL_MARK
from .cells.numbers import POINT, decimal_mark_of, plain_code
from .headers import find_columns, fitting_columns
from .table_files import Row, TableFile, check_size

# The zero-width space, the byte-order mark and the no-break space, which come along with pasted text.
_INVISIBLE = {0x200B: None, 0xFEFF: None, 0xA0: " "}
_ROWS_SEARCHED_FOR_DECIMALS = 1000
# The line of a frame's first row, as it would be in a file with a header.
_FIRST_LINE = 2


def tidy(text: str) -> str:
    """A label or ID, trimmed and with composed accents.

    Inner spaces count: CAPTURE-24 has two annotations that differ by one space and have different classes.
    """
    return unicodedata.normalize("NFC", text.translate(_INVISIBLE).strip())


def _without_slips(text: str) -> str:
    """A name without what slips of typing change: its case, its spacing and a final full stop."""
    words = unicodedata.normalize("NFKC", text).casefold().rstrip(".").split()
    return " ".join(words)


def alike(names: Iterable[str], key: Callable[[str], str] = _without_slips) -> list[list[str]]:
    """Groups of two or more names that share a key: by default, those that differ only as slips of typing do."""
    groups = defaultdict(list)
    for name in names:
        groups[key(name)].append(name)
    return [group for group in groups.values() if len(group) > 1]


def read_table(
    source: Source,
    required: Sequence[str],
    optional: Sequence[str] = (),
    encoding: str | None = None,
    notes: Notes | None = None,
) -> pd.DataFrame:
    """A table with every cell as text, indexed by line number.

    A column that fits one of the roles (the keys of `headers.SPELLINGS`) is renamed to it. No text is taken for a
    missing value here: `NA` stays `NA`, for the parsers in `cells` to judge. What is guessed or skipped goes to
    `notes`, or without them is printed at once.
    """

    def is_header(cells: list[str]) -> bool:
        """Whether a row has every required column."""
        return all(fitting_columns(cells, role) for role in required)

    found = TableFile(source, encoding, notes).rows_from(is_header)
    if not found.rows:
        raise FileError(source, f"no header row with the columns {listed(required)}", "Add one, or rename the columns")
    _, headings = found.rows[0]
    header = [tidy(heading) for heading in headings]
    for role, position in find_columns(source, header, [*required, *optional]).items():
        header[position] = role
    return as_table(source, header, body_of(found.rows), found.delimiter)


def table_of_frame(
    source: object, frame: pd.DataFrame, required: Sequence[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    """A data frame as `read_table` would give its CSV file. The named levels of its index count as columns."""
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    frame = frame.reset_index(levels) if levels else frame
    header = [tidy(str(heading)) for heading in frame.columns]
    positions = find_columns(source, header, [*required, *optional])
    absent = [role for role in required if role not in positions]
    if absent:
        raise FileError(source, f"no column {listed(absent)} is among {listed(header)}", "Add one, or rename a column")
    for role, position in positions.items():
        header[position] = role
    _check_shape(source, header, [])
    columns = {name: list(map(_cell_as_text, frame.iloc[:, position])) for position, name in enumerate(header)}
    table = pd.DataFrame(columns, index=range(_FIRST_LINE, _FIRST_LINE + len(frame)), dtype=object)
    table.attrs[DECIMAL_MARK] = POINT
    return table


def _cell_as_text(cell: object) -> str:
    """A frame's cell as it would be typed: empty if it is missing, and 1 where pandas has made that 1.0."""
    if pd.isna(cell) is True:  # for a cell that holds a list, it is an array
        return ""
    if isinstance(cell, float):
        return plain_code(str(cell))
    return tidy(str(cell))


def body_of(rows: list[Row]) -> list[Row]:
    """The rows below the header, less any repeats of it, which are left where files were pasted together."""
    _, header = rows[0]
    return [(line, cells) for line, cells in rows[1:] if cells != header]


def as_table(source: Source, header: list[str], body: list[Row], delimiter: str = "") -> pd.DataFrame:
    """Rows as tidy text under their header, indexed by line number. Columns with no name are left out.

    The table's `attrs` hold the decimal mark that its cells or `delimiter` suggest, where `Column.of` finds it.
    """
    check_size(source, rows=len(body), cells=len(header) * len(body))
    _check_shape(source, header, body)
    padded = [cells + [""] * (len(header) - len(cells)) for _, cells in body]
    typed = pd.DataFrame(padded, index=[line for line, _ in body], columns=header, dtype=object)
    columns = {}
    for name in filter(None, header):
        # A path must stay as the file system has it.
        columns[name] = typed[name] if name == "path" else typed[name].map(tidy)
    table = pd.DataFrame(columns)
    first_cells = {cell for _, cells in body[:_ROWS_SEARCHED_FOR_DECIMALS] for cell in cells}
    table.attrs[DECIMAL_MARK] = decimal_mark_of(first_cells, delimiter)
    return table


def _check_shape(source: object, header: list[str], body: list[Row]) -> None:
    """Refuse a heading that occurs twice, and a row that is longer than the header."""
    repeated = [name for name, count in Counter(header).items() if name and count > 1]
    if repeated:
        raise FileError(source, f"more than one column is called {listed(repeated)}", "Rename or remove the extra ones")
    for line, cells in body:
        if len(cells) > len(header):
            cause = f"line {line} has {len(cells)} cells but the header has {len(header)}"
            raise FileError(source, cause, "Put quotes around text that holds the delimiter")


def by_participant(source: object, table: pd.DataFrame, keys: Sequence[str] = ("pid",)) -> pd.DataFrame:
    """The table with one row for each value of `keys`, and none without a pid. Rows may repeat, but not disagree."""
    table = table[table["pid"] != ""].drop_duplicates()
    is_repeat = table.duplicated(list(keys))
    if is_repeat.any():
        cause = f"there are differing rows for {listed(table['pid'][is_repeat].unique())}"
        raise FileError(source, cause, "Keep one row for each")
    return table
