"""Where the samples lie in a text file, as far as that can be told without knowing who wrote it."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, takewhile
from typing import NamedTuple

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.limits import MAX_LINE_BYTES
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.recording import Chunk, ClockFacts, no_samples
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.cells.missing import is_missing
from wristlab.preprocessing.tables.decoding import line_too_long, narrow_blocks, text_of
from wristlab.preprocessing.tables.headers import MOST_TITLE_ROWS, fitting_columns, plain_name, split_rows
from wristlab.preprocessing.tables.scanning import DATE, NUMBER
from wristlab.preprocessing.tables.times import Stamps, calendar_unit_ns

from .columns import AXES, COLUMNS_HINT, chosen_columns, no_axes, sample_columns
from .dateless import DatelessForm, dateless_form

_HEAD_BYTES = 1 << 16
# Commas come late, as under another delimiter they are decimal marks; spaces come last, as any cell may hold them.
_DELIMITERS = "\t;|, "
_MOST_CONTROL_CHARACTERS = 10
_MOST_ROWS_OF_UNITS = 3
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d([:.,]\d+)*( ?[ap]m)?( ?(z|utc|[-+]\d\d:?\d\d))?", re.IGNORECASE)
_AFTER_TIME = re.compile(r"[ap]m|utc|gmt|[-+](0\d:?|1\d:)\d\d|\[[\w/+-]+\]", re.IGNORECASE)
_SPREADSHEET_MINUTES = re.compile(r"\d\d:\d\d[.,]\d")
_COMMENT_MARK_OR_UNIT = re.compile(r"[#%]|\(.*\)|\[\S{,6}\]")


class Row(NamedTuple):
    """A row that is not empty: its line number, counted from 1, and its trimmed cells."""

    line: int
    cells: list[str]


def _unchanged(chunks: Iterator[Chunk], notes: Notes) -> Iterator[Chunk]:
    """The chunks of a file that needs nothing from elsewhere."""
    return chunks


@dataclass
class TextLayout:
    """How to read a file's rows, and what its preamble or its maker's documentation says of them."""

    delimiter: str
    # The position of each role. A stamp that takes up several cells runs from `date` to `time`.
    columns: dict[str, int]
    width: int
    lines_before: int
    header: list[str] = field(default_factory=list)
    first_row: list[str] = field(default_factory=list)
    # The rest is for an export to set. What is `stated` holds unless the user says otherwise.
    stated: ReadOptions = field(default_factory=ReadOptions)
    device_id: str | None = None
    range_g: float = 8.0
    limits_g: Floats | None = None
    clock: ClockFacts = field(default_factory=ClockFacts)
    numbers_are_utc: bool = True
    zeros_are_missing: bool = False
    lacks_gravity: bool = False
    # Adds to the rows what lies elsewhere, and may add to the notes.
    complete: Callable[[Iterator[Chunk], Notes], Iterator[Chunk]] = _unchanged
    warnings: Notes = field(default_factory=Notes)
    # These are set from the above.
    format: str = "csv"
    bytes_before: int = 0
    replacements: list[tuple[bytes, bytes]] = field(default_factory=list)
    # How many more cells a stamp takes up than the header has names for it, as when spaces delimit.
    extra_stamp_cells: int = 0

    @property
    def dated(self) -> bool:
        """Whether the stamps seem to have a time of day. It chooses the quick way to scan them, and no result."""
        return "date" in self.columns or ":" in self._first_stamp

    @property
    def dateless(self) -> DatelessForm | None:
        """The form of the stamps, if they have been cut to a time of day or less."""
        return None if "date" in self.columns else dateless_form(self._first_stamp)

    @property
    def _first_stamp(self) -> str:
        """The first sample's cell in the column of times, or "" if there is none."""
        position = self.columns.get("time", len(self.first_row))
        return self.first_row[position] if position < len(self.first_row) else ""

    def row_position(self, header_position: int) -> int:
        """Where a row has the cell that belongs under a name of the header."""
        if self.extra_stamp_cells and header_position + self.extra_stamp_cells >= self.columns["time"]:
            return header_position + self.extra_stamp_cells
        return header_position

    def header_positions(self) -> list[int]:
        """The positions of the header's names whose columns have a role."""
        return [at for at in range(len(self.header)) if self.row_position(at) in self.columns.values()]


class Head:
    """The start of a text file, with the options that it is read under."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options = source, options
        self.data = b"".join(narrow_blocks([source.head(_HEAD_BYTES)]))
        if not self.data.strip():
            raise no_samples(source)
        self.text = text_of(source, self.data, options.encoding or "cp1252")
        if len(re.findall("[\x01-\x08\x0e-\x19]", self.text[:2000])) > _MOST_CONTROL_CHARACTERS:
            cause = "it is neither a known device's file, nor Parquet, nor a text recording"
            raise FileError(source, cause, "Give the file as it came off the device, or export it as CSV")
        lines = self.data.splitlines()
        if len(lines) == 1 and len(source.head(MAX_LINE_BYTES + 1).splitlines()[0]) > MAX_LINE_BYTES:
            raise line_too_long(source)
        self._ends_in_semicolons = _mostly_end_in_semicolons(lines)

    @cached_property
    def splits(self) -> dict[str, list[Row]]:
        """Under each delimiter, the rows up to the first that has three numbers, which is a sample's.

        Spaces count as a delimiter only if no other shows a sample.
        """
        splits = {delimiter: self._rows_to_first_sample(delimiter) for delimiter in _DELIMITERS}
        with_samples = [delimiter for delimiter, rows in splits.items() if rows and is_sample(rows[-1].cells)]
        if with_samples != [" "]:
            del splits[" "]
        return splits

    def _rows_to_first_sample(self, delimiter: str) -> list[Row]:
        """The first rows, ending with the first sample if there is one among them."""
        rows = []
        for row in islice(self.rows(delimiter), MOST_TITLE_ROWS):
            rows.append(row)
            if is_sample(row.cells):
                break
        return rows

    def rows(self, delimiter: str) -> Iterator[Row]:
        """The rows of the head under a delimiter, as far as they can be split. The last may be cut short."""
        text = self.text
        for old, new in self.replacements(delimiter):
            text = text.replace(old.decode(), new.decode())
        with suppress(csv.Error):
            for line, cells in split_rows(text, delimiter):
                if delimiter == " ":  # between spaces, the mark of a comment and a unit in brackets are no columns
                    cells = [cell for cell in cells if not _COMMENT_MARK_OR_UNIT.fullmatch(cell)]
                yield Row(line, cells)

    def replacements(self, delimiter: str) -> list[tuple[bytes, bytes]]:
        """The bytes to replace, and by what, before the text is split under a delimiter."""
        replacements = []
        if self._ends_in_semicolons and delimiter != ";":
            replacements += [(b";\n", b"\n"), (b";\r", b"\r")]
        if delimiter == " ":
            replacements.append((b"\t", b" "))
        return replacements

    def named(self, find: Callable[[list[str]], dict[str, int] | None]) -> TextLayout | None:
        """The table under the first row in which `find` finds the columns. Of several delimiters, the widest wins."""
        found: list[TextLayout] = []
        for delimiter, rows in self.splits.items():
            if delimiter == " " and found:  # a title can have three numbers among its words
                break
            for line, cells in rows:
                may_be_header = len(cells) >= len(AXES) and not is_sample(cells)
                columns = find(cells) if may_be_header else None
                if columns:
                    found.append(TextLayout(delimiter, columns, len(cells), line, cells))
                    break
        if not found:
            return None
        return self._fitted(max(found, key=lambda layout: layout.width))

    def _fitted(self, layout: TextLayout) -> TextLayout:
        """The layout that a header gave, corrected by what the rows below it show."""
        early_rows = islice(self.rows(layout.delimiter), MOST_TITLE_ROWS + 20)
        below = [row for row in early_rows if row.line > layout.lines_before]
        _skip_rows_of_units(layout, below)
        layout.first_row = next((row.cells for row in below if is_sample(row.cells)), [])
        has_extra_cells = len(layout.first_row) > layout.width
        if has_extra_cells and layout.delimiter == "," and "." not in layout.first_row[layout.columns["y"]]:
            cause = "its rows have more cells than its header, as when decimal commas meet a comma delimiter"
            raise FileError(self.source, cause, "Save it with semicolons, or with decimal points")
        _widen_stamp(layout)
        return layout

    @cached_property
    def by_header(self) -> TextLayout | None:
        """The table under a header that names the axes, or has the columns of --columns. None without one."""
        return self.named(lambda cells: sample_columns(self.source, cells, self.options))

    def table(self, under_preamble: bool = False) -> TextLayout:
        """The table, by its header or else by position. Under a vendor's preamble, no row is taken for a header."""
        if self.by_header:
            return self.by_header
        for delimiter, rows in self.splits.items():
            if rows and is_sample(rows[-1].cells):
                return self._without_header(delimiter, rows, under_preamble)
        if under_preamble:
            raise no_samples(self.source)
        lines = self.text.strip().splitlines()
        first_cells = re.split("[,;\t]", lines[0]) if lines else []
        raise no_axes(self.source, first_cells, self.options)

    def _without_header(self, delimiter: str, rows: list[Row], under_preamble: bool) -> TextLayout:
        """The table whose first whole sample is the last of `rows`, and whose columns are known only by position."""
        sample = rows[-1].cells
        first = len(rows) - 1
        while first > 0 and _is_partial_sample(rows[first - 1].cells, len(sample)):
            first -= 1
        above = rows[first - 1].cells if first > 0 else []
        has_header = len(above) >= len(AXES) and not under_preamble
        if has_header and (self.options.columns or not fitting_columns(above, "x")):
            raise no_axes(self.source, above, self.options)
        columns = self._by_position(sample, under_preamble)
        return TextLayout(delimiter, columns, len(sample), rows[first].line - 1, [], sample)

    def _by_position(self, cells: list[str], under_preamble: bool) -> dict[str, int]:
        """The columns of a sample with no header: as --columns numbers them, or a stamp and three axes, or the axes."""
        chosen = chosen_columns(self.options, [""] * len(cells))
        if chosen:
            time = chosen.get("time", 0)
            if time > 0 and _end_of_stamp(cells, time - 1) >= time:
                chosen["date"] = time - 1
            return chosen
        if not self.options.columns:
            time = _end_of_stamp(cells, 0)
            if _is_calendar_time(" ".join(cells[: time + 1])) and len(cells) > time + len(AXES):
                columns = {"time": time, "x": time + 1, "y": time + 2, "z": time + 3}
                if time > 0:
                    columns["date"] = 0
                return columns
            if len(cells) == len(AXES) or under_preamble:
                return {"x": 0, "y": 1, "z": 2}
        raise FileError(self.source, "it has no header that says which column is which", COLUMNS_HINT)

    def preamble(self, layout: TextLayout) -> str:
        """The text above the first sample, with the header if there is one."""
        return self.data[: self.placed(layout).bytes_before].decode(errors="replace")

    def placed(self, layout: TextLayout) -> TextLayout:
        """The layout, ready to scan with: it knows how many bytes to skip, and which to replace."""
        lines_before = self.data.splitlines(keepends=True)[: layout.lines_before]
        layout.bytes_before = sum(len(line) for line in lines_before)
        layout.replacements = self.replacements(layout.delimiter)
        return layout


class Export(NamedTuple):
    """A vendor's text export. `layout` describes a file that `recognises` took, or raises `FileError`."""

    format: str
    recognises: Callable[[Head], bool]
    layout: Callable[[Head], TextLayout]


def is_sample(cells: list[str]) -> bool:
    """Whether a row has three numbers or more, as no header has."""
    if len(cells) < len(AXES):
        return False
    return int((Stamps.from_text(cells).kind == NUMBER).sum()) >= len(AXES)


def _is_partial_sample(cells: list[str], width: int) -> bool:
    """Whether a row is a sample that lacks an axis or two, in a table whose whole rows have `width` cells."""
    if len(cells) > width:
        return False
    kinds = Stamps.from_text(cells).kind
    numbers_and_dates = int(((kinds == NUMBER) | (kinds == DATE)).sum())
    return numbers_and_dates >= max(2, width - 2)


def _is_calendar_time(cell: str) -> bool:
    """Whether a cell is a date, or a number of the size that Unix times and day numbers have."""
    stamp = Stamps.from_text([cell])
    if stamp.kind[0] == NUMBER:
        return calendar_unit_ns(stamp.numbers()[0]) is not None
    return bool(stamp.kind[0] == DATE)


def _mostly_end_in_semicolons(lines: list[bytes]) -> bool:
    """Whether the last hundred whole lines are closed by a semicolon, as in the WISDM data sets."""
    whole_lines = lines[-101:-1]
    closed = [line for line in whole_lines if line.endswith(b";")]
    return len(closed) > 0.6 * len(whole_lines)


def _skip_rows_of_units(layout: TextLayout, below: list[Row]) -> None:
    """Count the rows of units or other words that follow the header among the lines before the samples."""
    worded = list(takewhile(_has_no_number, below[:_MOST_ROWS_OF_UNITS]))
    # A row of NA is a sample that is missing, and keeps its place in time.
    if worded and not all(is_missing(cell) for cell in worded[-1].cells):
        layout.lines_before = worded[-1].line


def _has_no_number(row: Row) -> bool:
    """Whether no cell of a row begins with a digit, signs and brackets aside."""
    return not any(re.match(r"\W*\d", cell) for cell in row.cells)


def _widen_stamp(layout: TextLayout) -> None:
    """Let the stamp take in a column of dates just before the time, and the cells that spaces split it into."""
    row, time = layout.first_row, layout.columns.get("time")
    if time is None or time >= len(row):
        return
    if _SPREADSHEET_MINUTES.fullmatch(row[time]):  # after a date, 09:30.0 would pass for half past nine
        return
    first = time
    if time > 0 and plain_name(layout.header[time - 1]) == "date" and _TIME_OF_DAY.fullmatch(row[time]):
        first = time - 1
    last = time
    if layout.delimiter == " " and len(row) > layout.width:
        last = _end_of_stamp(row, first)
    if last > first:
        extra = last - time
        layout.columns = {role: at + extra if at >= time else at for role, at in layout.columns.items()}
        layout.columns["date"] = first
        layout.width += extra
        layout.extra_stamp_cells = extra


def _end_of_stamp(cells: list[str], first: int) -> int:
    """The position of the last cell of a stamp that begins with a date of its own at `first`; else `first`."""
    rest = cells[first + 1 :]
    if not rest or not _TIME_OF_DAY.fullmatch(rest[0]) or ":" in cells[first]:
        return first
    if Stamps.from_text([cells[first]]).kind[0] != DATE:
        return first
    after_time = list(takewhile(_AFTER_TIME.fullmatch, rest[1:]))
    return first + 1 + len(after_time)
