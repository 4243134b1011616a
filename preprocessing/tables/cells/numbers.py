"""Numbers as people and spreadsheets write them: 1.5, 1,5, 1,200.5, 1.200,5, 1 200 and 1e3.

"1,200" is 1200 in London and 1.2 in Berlin. Such a cell is settled by the other cells of its column, by the rest of
its file and by the size of its neighbours. A guess is reported, and where the evidence conflicts it is refused.
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from statistics import median
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.notes import Notes

from .column import Column
from .missing import is_missing

POINT = "."
COMMA = ","
_OTHER_MARK = {POINT: COMMA, COMMA: POINT}

_TYPESET_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_PLAIN = re.compile(r"-?\d{1,20}(?:\.\d{1,20})?", re.ASCII)
_UNGROUPED = re.compile(r"[+-]?(?:\d+([.,])?\d*|([.,])\d+)(?:e[+-]?\d{1,3})?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<separator>[., '])\d{3}(?:(?P=separator)\d{3})*(?:(?P<mark>[.,])\d*)?")
# One mark with three digits after it, which could part either decimals or thousands.
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_WHOLE_CODE = re.compile(r"(-?(?:0|[1-9]\d*))[.,]0{1,2}", re.ASCII)
# No number is this long, and the patterns need not be tried on a page of text.
_LONGEST_NUMBER = 64
# The two readings of "1,200" are three powers of ten apart. One fits its neighbours if it is within one of them.
_NEAR_POWERS_OF_TEN = 1.0


class AmbiguousNumberError(FileError):
    """A cell such as "1,200", when nothing settles whether its mark parts decimals or thousands."""


class _Number(NamedTuple):
    """One cell, read alone.

    Attributes:
        value: The number. If `is_two_ways`, it is the reading in which the mark is a decimal mark.
        mark: The decimal mark that the cell shows or implies. Empty for a plain whole number.
        is_two_ways: Whether the mark could part thousands instead.
    """

    value: float
    mark: str = ""
    is_two_ways: bool = False


def _parse(cell: str) -> _Number | None:
    """A cell as a number, or None if it is none."""
    if len(cell) > _LONGEST_NUMBER:
        return None
    text = cell.strip()
    if text.isascii() and text.isdigit():
        return _Number(float(text))
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_TYPESET_SIGNS)
    ungrouped = _UNGROUPED.fullmatch(text)
    if ungrouped:
        value = float(text.replace(COMMA, POINT))
        mark = ungrouped[1] or ungrouped[2] or ""
        is_two_ways = text[-4:-3] == mark and bool(_TWO_WAYS.fullmatch(text))
        return _Number(value, mark, is_two_ways) if math.isfinite(value) else None
    grouped = _GROUPED.fullmatch(text)
    if not grouped or grouped["mark"] == grouped["separator"]:
        return None
    value = float(text.replace(grouped["separator"], "").replace(COMMA, POINT))
    return _Number(value, grouped["mark"] or _OTHER_MARK.get(grouped["separator"], ""))


def is_number(cell: str) -> bool:
    """Whether a cell is a number in some convention."""
    return _parse(cell) is not None


def lone_number(cell: str) -> float:
    """One cell as a number, or NaN. A single comma or point is taken as the decimal mark.

    This is for recognising a layout, and for a number that cannot reach a thousand. Read a column with `read_numbers`.
    """
    if _PLAIN.fullmatch(cell):  # nearly every cell of a long table
        return float(cell)
    number = _parse(cell)
    return math.nan if number is None else number.value


def plain_code(cell: str) -> str:
    """A code without the zero decimals that a program gave it: "1.0" gives "1". Other text, and "007", is unchanged."""
    whole = _WHOLE_CODE.fullmatch(cell)
    return whole[1] if whole else cell


def decimal_mark_of(cells: Iterable[str], delimiter: str = "") -> str:
    """The decimal mark that a file's cells show, or failing that its delimiter. Empty if neither shows one."""
    marks = _certain_marks(_parse(cell) for cell in cells if POINT in cell or COMMA in cell)
    if len(marks) == 1:
        return marks.pop()
    # Spreadsheets part cells with semicolons where the comma is the decimal mark.
    return {";": COMMA, ",": POINT}.get(delimiter, "")


def _certain_marks(numbers: Iterable[_Number | None]) -> set[str]:
    """The decimal marks of those numbers that can be read in only one way."""
    return {number.mark for number in numbers if number and number.mark and not number.is_two_ways}


def read_numbers(column: Column, notes: Notes) -> Floats:
    """A column that must hold numbers, with NaN for missing cells. Other text is refused.

    Codes such as -999 are kept: `missing.without_missing_codes` takes them out.
    """
    rows = rows_of_other_text(column)
    if rows:
        raise FileError(column.source, column.cite(rows[0]), "Write a number or leave it empty")
    return numbers_or_nan(column, notes)


def rows_of_other_text(column: Column) -> list[int]:
    """The positions of the cells that are neither a number nor missing. With none, the column is one of numbers."""
    other_text = {cell for cell in set(column.cells) if not is_number(cell) and not is_missing(cell)}
    return [row for row, cell in enumerate(column.cells) if cell in other_text]


def numbers_or_nan(column: Column, notes: Notes) -> Floats:
    """A value for each row, with NaN for every cell that is no number.

    Raises:
        AmbiguousNumberError: If a cell such as "1,200" cannot be settled.
    """
    parsed = {cell: _parse(cell) for cell in dict.fromkeys(column.cells)}
    numbers = {cell: number for cell, number in parsed.items() if number is not None}
    values = {cell: number.value for cell, number in numbers.items()}
    for mark in (COMMA, POINT):
        doubtful = [cell for cell, number in numbers.items() if number.is_two_ways and number.mark == mark]
        if doubtful and _parts_thousands(mark, doubtful, numbers, column, notes):
            values.update({cell: float(round(values[cell] * 1000)) for cell in doubtful})
    return np.array([values.get(cell, math.nan) for cell in column.cells], float)


def _parts_thousands(mark: str, doubtful: list[str], numbers: dict[str, _Number], column: Column, notes: Notes) -> bool:
    """Whether `mark` parts thousands in the `doubtful` cells, which are like "1,200". `numbers` has all the cells."""
    column_marks = _certain_marks(numbers.values())
    if column_marks == {mark}:
        return False
    written_mark = column_marks.pop() if len(column_marks) == 1 else column.decimal_mark
    by_size = _size_says_thousands([numbers[cell].value for cell in doubtful], numbers.values())
    row = list(column.cells).index(doubtful[0])
    decimal_value = numbers[doubtful[0]].value

    look_like_counts = _look_like_counts(doubtful, numbers.values())
    if look_like_counts and written_mark == _OTHER_MARK[mark] and any(cell.endswith("000") for cell in doubtful):
        by_size = True  # 130,000 is near 900 as a decimal, but then 900 would have been written 900,000

    if mark == POINT:
        # Programs write a decimal point whatever the delimiter, so thousands need both kinds of evidence.
        is_thousands = written_mark == COMMA and by_size is True
        is_guess = is_thousands or (look_like_counts and (by_size is True or written_mark == COMMA))
    else:
        is_thousands = _comma_parts_thousands(written_mark, by_size, column, row, decimal_value)
        is_guess = is_thousands or written_mark != COMMA

    if is_guess:
        taken, other = decimal_value, decimal_value * 1000
        if is_thousands:
            taken, other = other, taken
        cause = f"{column.cite(row)}, which is read as {taken:g} and not {other:g}, as are others like it"
        notes.add("separator-guessed", cause, "if that is wrong, write the number in that way", subject=column.source)
    return is_thousands


def _comma_parts_thousands(written_mark: str, by_size: bool | None, column: Column, row: int, value: float) -> bool:
    """What the decimal mark in use and the size of the neighbours agree on. With no evidence or a conflict, refuse."""
    verdicts = set()
    if written_mark:
        verdicts.add(written_mark == POINT)
    if by_size is not None:
        verdicts.add(by_size)
    if len(verdicts) != 1:
        cause = f"{column.cite(row)}, which could be {value * 1000:g} or {value:g}"
        raise AmbiguousNumberError(column.source, cause, "Write it, and others like it, in one of those two ways")
    return verdicts.pop()


def _size_says_thousands(decimal_values: list[float], numbers: Iterable[_Number]) -> bool | None:
    """Whether the doubtful cells are like the column's certain ones when read as thousands, or as decimals (False).

    None if there are no certain cells, or if neither reading is near them.
    """
    certain = [abs(number.value) for number in numbers if number.value and not number.is_two_ways]
    if not certain:
        return None
    usual_power = math.log10(median(certain))
    decimal_power = math.log10(median(abs(value) for value in decimal_values))
    if abs(decimal_power + 3 - usual_power) <= _NEAR_POWERS_OF_TEN:
        return True
    if abs(decimal_power - usual_power) <= _NEAR_POWERS_OF_TEN:
        return False
    return None


def _look_like_counts(doubtful: list[str], numbers: Iterable[_Number]) -> bool:
    """Whether cells such as "1.200" keep a final zero beside numbers with no decimals, as no program writes them."""
    others = [number for number in numbers if not number.is_two_ways]
    others_are_whole = bool(others) and not any(number.mark for number in others)
    return others_are_whole and any(cell.endswith("0") for cell in doubtful)
