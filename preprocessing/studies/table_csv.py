"""Reading a feature table's CSV file into a data frame."""

import csv
from itertools import islice

import pandas as pd

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.people_columns import names_person
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.writing.safe_text import without_guard
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.cells.column import DECIMAL_MARK, Column
from wristlab.preprocessing.tables.cells.numbers import COMMA, POINT, decimal_mark_of, is_number, numbers_or_nan
from wristlab.preprocessing.tables.decoding import text_of, wide_or_marked
from wristlab.preprocessing.tables.footers import count_footer_rows
from wristlab.preprocessing.tables.headers import MOST_TITLE_ROWS, find_delimiter, plain_name, split_rows
from wristlab.preprocessing.tables.table_files import report_footer

from .table_columns import is_header, is_text, standard_names

_HEAD_BYTES = 1 << 18
_ROWS_FOR_DECIMAL_MARK = 50
_ROWS_FOR_FOOTER = 20


def read_csv(source: Source, options: ReadOptions, notes: Notes) -> pd.DataFrame | None:
    """The rows that are not empty, indexed by line number. None if no early row names an ID and a time.

    IDs, labels and times are kept as text. Every other column becomes numbers if all its cells are.
    """
    head = source.head(_HEAD_BYTES)
    text = text_of(source, head, "latin-1")
    found = find_delimiter(text, is_header)
    if found is None:
        return None
    delimiter, header_line = found
    try:
        early_rows = dict(islice(split_rows(text, delimiter), MOST_TITLE_ROWS + _ROWS_FOR_DECIMAL_MARK))
        header = [name or f"Unnamed: {position}" for position, name in enumerate(early_rows[header_line])]
        text_columns = _text_columns(source, header)
        decimal_mark = decimal_mark_of(_cells_below(early_rows, header_line), delimiter) or POINT
        doubtful_columns = _with_doubtful_commas(header, early_rows, header_line)
        with source.seekable() as file:
            frame = pd.read_csv(
                file,
                sep=delimiter,
                skiprows=header_line,
                names=header,
                usecols=range(len(header)),
                skipinitialspace=True,
                skip_blank_lines=False,
                decimal=POINT if decimal_mark == delimiter else decimal_mark,
                encoding=wide_or_marked(head) or options.encoding or "utf-8",
                dtype=dict.fromkeys([*text_columns, *doubtful_columns], str),
                keep_default_na=False,
                na_values=[""],
                low_memory=False,
            )
    except (ValueError, csv.Error) as error:
        cause = f"it is not a readable table ({error})"
        raise FileError(source, cause, "Save it as UTF-8, or give --encoding") from None
    frame.index += header_line + 1
    frame = _without_footer(source, frame.dropna(how="all"), notes)
    for name in header:
        if name in text_columns:
            frame[name] = frame[name].map(without_guard, na_action="ignore")
        elif frame[name].dtype.kind == "O":
            frame[name] = _as_numbers_if_all_are(source, frame[name], decimal_mark, notes)
    frame.attrs[DECIMAL_MARK] = decimal_mark
    return frame


def _text_columns(source: Source, header: list[str]) -> list[str]:
    """The columns to keep as text, in which 007 and 7 differ."""
    names = []
    for name, standard in zip(header, standard_names(source, header, numeric=header), strict=True):
        if is_text(standard) or standard == "time" or names_person(plain_name(name)):
            names.append(name)
    return names


def _cells_below(rows: dict[int, list[str]], header_line: int) -> list[str]:
    """All cells of the rows under the header, given the rows by line number."""
    cells = []
    for line, row in rows.items():
        if line > header_line:
            cells.extend(row)
    return cells


def _with_doubtful_commas(header: list[str], rows: dict[int, list[str]], header_line: int) -> list[str]:
    """The columns whose only commas are as in "1,200", which pandas would read without looking at the other cells."""
    body = [row for line, row in rows.items() if line > header_line]
    names = []
    for position, name in enumerate(header):
        with_comma = [row[position] for row in body if position < len(row) and COMMA in row[position]]
        if with_comma and not decimal_mark_of(with_comma):
            names.append(name)
    return names


def _without_footer(source: Source, frame: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """The rows without any totals or remarks at their end, which `notes` names."""
    last = frame.tail(_ROWS_FOR_FOOTER).astype("string").fillna("")
    rows = list(zip(last.index.tolist(), last.to_numpy().tolist(), strict=True))
    count = count_footer_rows([list(frame.columns), *(cells for _, cells in rows)])
    if not count:
        return frame
    report_footer(source, rows[-count:], notes)
    return frame.iloc[:-count].copy()


def _as_numbers_if_all_are(source: Source, cells: pd.Series, decimal_mark: str, notes: Notes) -> pd.Series:
    """A column that pandas left as text, as numbers if its cells are like "1,200" or "1 200"; else as it is."""
    texts = cells.astype("string").fillna("")
    if not all(is_number(text) for text in texts.unique() if text):
        return cells
    column = Column(source, str(cells.name), texts.tolist(), cells.index.tolist(), decimal_mark)
    return pd.Series(numbers_or_nan(column, notes), cells.index)
