"""Finding the delimiter, the header row and the columns under their usual spellings."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from wristlab.data_schemas.errors import FileError, listed

# Tells from the cells of a row whether it is the one sought.
RowTest = Callable[[list[str]], bool]
DELIMITERS = (",", ";", "\t", "|")
MOST_TITLE_ROWS = 200
# A longer cell is prose, and no heading.
LONGEST_HEADING = 100

_AXIS = "(acc|accel|acceleration|accelerometer|a|axis|raw|rawacc)?{0}(axis|acc|accel|acceleration|raw)?(g|mg|ms2|mss)?"
# Acceleration that is named as having had gravity taken out.
_USER_AXIS = "(motion)?(user|linear|lin)(acc|accel|acceleration)?{0}(g|ms2)?"
_WHEN = "(date|time|datetime|timestamp)?(utc|local|s|ms|unix)?"
# Patterns for a whole name, once `plain_name` has stripped it. Where several columns fit, an earlier pattern wins.
SPELLINGS: Mapping[str, Sequence[str]] = {
    "time": (
        "(header|unix|utc|local|iso|epoch)?(timestamp|datetime|dateandtime)(utc|local|s|ms|us|ns)?",
        "(unix|utc|local|epoch|sample|elapsed)?time(utc|local|s|sec|seconds|ms|us|ns)?",
        "t|ts|date|seconds|secondselapsed",
    ),
    **{axis: (_AXIS.format(axis),) for axis in "xyz"},
    **{f"user_{axis}": (_USER_AXIS.format(axis),) for axis in "xyz"},
    **{f"gravity_{axis}": (f"(motion)?grav(ity)?{axis}(g|ms2)?",) for axis in "xyz"},
    "temperature": ("temp(erature)?(c|degc|celsius)?",),
    "annotation": ("annotations?", "labels?", "activity(label|name|type)?|class|behaviou?r"),
    "pid": ("pid", "(participant|subject|person|patient)(id|code|no|number)?", "eid|id"),
    "start": (f"(start|begin|from|onset){_WHEN}",),
    "end": (f"(end|stop|to|finish|offset){_WHEN}",),
    "met": ("mets?(value)?",),
    "path": ("(file)?path", "file(name)?|recording"),
    "visit": ("visit(id|no|number)?", "wave|instance"),
    "timezone": ("timezone|tz|zone",),
}


class HeaderPlace(NamedTuple):
    """The delimiter of a text table, and the number of the line that holds its header."""

    delimiter: str
    line: int


def plain_name(header: str) -> str:
    """A header without case, punctuation or a bracketed unit: 'Accelerometer X (g)' gives 'accelerometerx'."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", header.casefold().replace("²", "2"))


def plain_names(header: Sequence[str]) -> list[str]:
    """The `plain_name` of each heading. A cell that is too long to be one gets an empty name."""
    return [plain_name(cell) if len(cell) < LONGEST_HEADING else "" for cell in header]


def first_fitting(names: Sequence[str], patterns: Iterable[str]) -> list[int]:
    """The positions of the plain names that fit the first pattern that any of them fits."""
    for pattern in patterns:
        positions = [position for position, name in enumerate(names) if re.fullmatch(pattern, name)]
        if positions:
            return positions
    return []


def fitting_columns(header: Sequence[str], role: str) -> list[int]:
    """The positions of the columns that fit a role best. More than one means that the header is ambiguous."""
    return first_fitting(plain_names(header), (role, *SPELLINGS[role]))


def find_columns(source: object, header: Sequence[str], roles: Sequence[str]) -> dict[str, int]:
    """The position of each role that the header has. Two columns that fit a role equally are refused."""
    positions = {}
    for role in roles:
        fitting = fitting_columns(header, role)
        if len(fitting) > 1:
            raise rival_columns(source, [header[position] for position in fitting], role)
        if fitting:
            positions[role] = fitting[0]
    return positions


def rival_columns(source: object, headings: Sequence[str], role: str) -> FileError:
    """The error for several columns that fit one role equally well."""
    return FileError(source, f"the columns {listed(headings)} could each be {role!r}", "Rename or remove all but one")


def split_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and trimmed cells of each row that is not empty. Empty cells at a row's end are dropped."""
    lines = io.StringIO(text.replace("\0", ""), newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    for row in reader:
        cells = [cell.strip() for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield reader.line_num, cells


def find_delimiter(text: str, is_header: RowTest, stop_at: RowTest | None = None) -> HeaderPlace | None:
    """The delimiter under which an early row is a header, and that row's line. None if there is no such row.

    Of several delimiters, that which gives the most columns wins. No row after one that passes `stop_at` is tried.
    """
    best, most_columns = None, 0
    for delimiter in DELIMITERS:
        header = _first_header(text, delimiter, is_header, stop_at)
        if header is None:
            continue
        line, cells = header
        if len(cells) > most_columns:
            best, most_columns = HeaderPlace(delimiter, line), len(cells)
    return best


def _first_header(
    text: str, delimiter: str, is_header: RowTest, stop_at: RowTest | None
) -> tuple[int, list[str]] | None:
    """The line number and cells of the first row that is a header under one delimiter, if any is."""
    try:
        for line, cells in islice(split_rows(text, delimiter), MOST_TITLE_ROWS):
            if is_header(cells):
                return line, cells
            if stop_at and stop_at(cells):
                break
    except csv.Error:  # under the wrong delimiter, a quote may never close
        return None
    return None
