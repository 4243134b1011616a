"""Rows of begin, end and label with no header: ELAN's plain tab-delimited text, or a label track from Audacity.

ELAN writes the tier, perhaps the participant, then begin, end and duration (any two will do) in each chosen format,
then the annotation, and for several files their name and path. Which were chosen is worked out from the numbers.
"""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Bools, Floats
from wristlab.data_schemas.errors import quoted
from wristlab.preprocessing.tables.cells.durations import MINUTES_SECONDS, clock_s
from wristlab.preprocessing.tables.cells.numbers import lone_number
from wristlab.preprocessing.tables.small_tables import as_table
from wristlab.preprocessing.tables.table_files import Row

from .elan import frames_alone, tier_entries
from .layout import FIRST_COLUMN, Entries, Layout, Sheet, exported_decimal_mark

# Formats of one time differ by rounding, or by the frames that are dropped here.
_SAME_TIME_S = 1.01
# A spreadsheet may have rounded each of begin, end and duration to a tenth of a second.
_SAME_DURATION_S = 0.21
_MOST_LEADING_COLUMNS = 3
_MOST_COLUMNS = 20
_ROWS_SAMPLED = 50
# An arrangement of the columns is accepted if it fits this share of the rows, or all but one of three or more.
_LEAST_FITTING_SHARE = 0.75
_MOST_LINES_NAMED = 8
# hh:mm:ss:ff
_COLONS_WITH_FRAMES = 3


class _Arrangement(NamedTuple):
    """Where the times stand: `kinds` of them (begin, end, duration) from column `first` on, each in `formats` ways."""

    first: int
    kinds: int
    formats: int

    @property
    def stop(self) -> int:
        """The position of the first column after the times."""
        return self.first + self.kinds * self.formats

    def position(self, kind: int, format_number: int) -> int:
        """The column of the begin (`kind` 0) or of the time after it (1), in one of the formats."""
        return self.first + kind * self.formats + format_number


def _time_value(cell: str) -> float:
    """A time in any of ELAN's formats, as seconds without the frames or as its plain number. NaN for other text."""
    if cell.count(":") == _COLONS_WITH_FRAMES:
        cell, _ = cell.rsplit(":", 1)
    if ":" in cell:
        return clock_s(cell, MINUTES_SECONDS)
    return lone_number(cell)


def _time_values(table: pd.DataFrame) -> Floats:
    """The `_time_value` of each cell in a table's first columns, of shape (rows, columns)."""
    cells = table.to_numpy()[:, :_MOST_COLUMNS]
    codes, distinct = pd.factorize(cells.ravel())
    values = np.array([_time_value(cell) for cell in distinct], float)
    return values[codes].reshape(cells.shape)


def _recognises(cells: list[str]) -> bool:
    """Whether a row has two times side by side near its start, and some text."""
    is_time = [_time_value(cell) >= 0 for cell in cells[:_MOST_COLUMNS]]
    has_pair = any(one and other for one, other in pairwise(is_time[: _MOST_LEADING_COLUMNS + 2]))
    return len(cells) >= 3 and has_pair and not all(is_time)


def _read(sheet: Sheet) -> Entries | None:
    """The labels, or None if the rows are in no such layout. A few broken rows are left out, and named."""
    broken_above = _broken_rows_above(sheet)
    if _has_unknown_header(sheet.above[: len(sheet.above) - len(broken_above)]):
        return None
    table = _unnamed_table(sheet, sheet.rows)
    arrangement = _find_arrangement(_time_values(table.head(_ROWS_SAMPLED)))
    if not arrangement:
        return None
    values = _time_values(table)
    is_sound = _fitting_rows(values, arrangement)
    if not is_sound.all():
        table = _unnamed_table(sheet, [row for row, sound in zip(sheet.rows, is_sound, strict=True) if sound])
    entries = _entries(sheet, table, values[is_sound], arrangement)
    broken = broken_above + [row for row, sound in zip(sheet.rows, is_sound, strict=True) if not sound]
    if entries and broken:
        _note_broken_rows(sheet, entries, broken)
    return entries


def _unnamed_table(sheet: Sheet, rows: list[Row]) -> pd.DataFrame:
    """Some rows as a table that is as wide as the longest of them."""
    width = max(len(cells) for _, cells in rows)
    return as_table(sheet.source, [str(position) for position in range(width)], rows)


def _broken_rows_above(sheet: Sheet) -> list[Row]:
    """The rows right above the first sound one that are no title or header: they have a tier's name, or a time."""
    tiers = {cells[0] for _, cells in sheet.rows}
    broken: list[Row] = []
    for line, cells in reversed(sheet.above):
        has_time = len(cells) >= 3 and any(_time_value(cell) >= 0 for cell in cells)
        if cells[0].startswith("#") or not (cells[0] in tiers or has_time):
            break
        broken.insert(0, (line, cells))
    return broken


def _has_unknown_header(above: list[Row]) -> bool:
    """Whether the last of the rows above is a header that nothing understood, and no title or note of ELAN's media."""
    if not above:
        return False
    _, cells = above[-1]
    return len(cells) >= 3 and not cells[0].startswith("#")


def _note_broken_rows(sheet: Sheet, entries: Entries, broken: list[Row]) -> None:
    """Name the lines that are left out."""
    first_line, cells = broken[0]
    which = f"line {first_line} ({quoted(' '.join(cells), 60)}) is"
    if len(broken) > 1:
        lines = ", ".join(str(line) for line, _ in broken[:_MOST_LINES_NAMED])
        if len(broken) > _MOST_LINES_NAMED:
            lines += f" and {len(broken) - _MOST_LINES_NAMED} more"
        which = f"lines {lines} are"
    cause = f"{which} skipped, for times that cannot be read or do not agree"
    entries.warnings.add("label-rows-skipped", cause, "mend the times to use it all", subject=sheet.source.name)


def _find_arrangement(values: Floats) -> _Arrangement | None:
    """The arrangement with the most columns of times that fits nearly all of some rows, if any does."""
    rows, width = values.shape
    fewest_fitting = min(_LEAST_FITTING_SHARE * rows, max(rows - 1, 2))
    for formats, kinds, first in product((4, 3, 2, 1), (3, 2), range(_MOST_LEADING_COLUMNS + 1)):
        arrangement = _Arrangement(first, kinds, formats)
        has_no_text = first == 0 and arrangement.stop == width
        if arrangement.stop > width or has_no_text:
            continue
        fits = _fitting_rows(values, arrangement)
        if fits.sum() >= fewest_fitting and not _begins_with_id(values[fits], arrangement):
            return arrangement
    return None


def _fitting_rows(values: Floats, arrangement: _Arrangement) -> Bools:
    """Flag the rows whose times can be read, are the same in every format, and add up to their duration."""
    times = values[:, arrangement.first : arrangement.stop].reshape(len(values), arrangement.kinds, arrangement.formats)
    fits = np.logical_and.reduce(times >= 0, axis=(1, 2))
    if arrangement.kinds == 3:
        begin, end, duration = times[:, :, 0].T
        fits &= _apart_within_hour_s(end - begin, duration) < _SAME_DURATION_S
    for format_number in range(1, arrangement.formats):
        fits &= _same_times(times[:, :, 0], times[:, :, format_number])
    return fits


def _apart_within_hour_s(one_s: Floats, other_s: Floats) -> Floats:
    """How far apart times are, ignoring whole hours, since a spreadsheet saves 01:02:03.4 as 02:03.4."""
    return np.abs((one_s - other_s + 1800) % 3600 - 1800)


def _same_times(one: Floats, other: Floats) -> Bools:
    """Flag the rows in which two formats give the same times, though either may be in milliseconds.

    The units are those under which the most rows agree.
    """
    agreements = []
    for one_s, other_s in ((one, other), (one, other / 1000), (one / 1000, other)):
        agreements.append(np.logical_and.reduce(_apart_within_hour_s(one_s, other_s) < _SAME_TIME_S, axis=1))
    return max(agreements, key=np.count_nonzero)


def _begins_with_id(values: Floats, arrangement: _Arrangement) -> bool:
    """Whether the supposed begin is rather a participant's number: it never changes, and a further time follows."""
    begins = values[:, arrangement.first]
    never_changes = len(begins) > 2 and np.ptp(begins) == 0
    following = values[:, arrangement.stop : arrangement.stop + 1]
    return bool(never_changes and arrangement.first < _MOST_LEADING_COLUMNS and (following >= 0).all())


def _entries(sheet: Sheet, table: pd.DataFrame, values: Floats, arrangement: _Arrangement) -> Entries | None:
    """The labels of a table whose rows all fit an arrangement. None if it has more columns than labels would."""
    format_number = _most_exact_format(sheet, table, arrangement)
    start_at, second_at = arrangement.position(0, format_number), arrangement.position(1, format_number)
    is_duration = arrangement.kinds == 2 and np.mean(values[:, second_at] < values[:, start_at]) > 0.5
    second_role = "duration" if is_duration else "end"
    rows = pd.DataFrame({"start": table.iloc[:, start_at], second_role: table.iloc[:, second_at], "annotation": ""})
    after_times = table.iloc[:, arrangement.stop :]
    if after_times.shape[1] > 0:
        rows["annotation"] = after_times.iloc[:, 0]
    if after_times.shape[1] > 1 and after_times.iloc[:, 1].str.lower().str.endswith(".eaf").all():
        rows["file"] = after_times.iloc[:, 1]
    elif after_times.shape[1] > 1 and arrangement.first == 0:
        return None

    has_colons = ":" in rows["start"].iloc[0]
    if arrangement.first == 0:
        return Entries(
            rows,
            units={} if has_colons else {"start": "s"},
            decimal_mark=exported_decimal_mark([*rows["start"], *rows[second_role]]),
            assumed=[f"with no header, the columns are taken as start, {second_role} and label"],
        )
    unit = MINUTES_SECONDS
    if not has_colons:
        unit = "ms" if _in_milliseconds(table, values, arrangement, format_number) else "s"
    return _elan_entries(sheet, table, rows, arrangement, unit)


def _most_exact_format(sheet: Sheet, table: pd.DataFrame, arrangement: _Arrangement) -> int:
    """Which of the formats to read: plain numbers before h:mm:ss, which spreadsheets round. Frames are refused."""
    colons = [table.iloc[0, arrangement.position(0, number)].count(":") for number in range(arrangement.formats)]
    if min(colons) == _COLONS_WITH_FRAMES:
        raise frames_alone(sheet.source)
    return colons.index(min(colons))


def _in_milliseconds(table: pd.DataFrame, values: Floats, arrangement: _Arrangement, format_number: int) -> bool:
    """Whether ELAN's plain numbers, in the chosen format, are milliseconds and not seconds."""
    ends = values[:, arrangement.position(1, 0) : arrangement.position(2, 0)]
    if arrangement.formats > 1:
        last_ends = ends.max(axis=0)
        return bool(last_ends[format_number] > 30 * last_ends.min())
    # ELAN's seconds have a decimal point, but a spreadsheet drops it from whole ones.
    are_whole = table.iloc[:, arrangement.first : arrangement.stop].map(str.isdigit).all(axis=None)
    usual_length = np.median(np.abs(ends[:, 0] - values[:, arrangement.first]))
    return bool(are_whole and usual_length >= 1000)


def _elan_entries(
    sheet: Sheet, table: pd.DataFrame, rows: pd.DataFrame, arrangement: _Arrangement, unit: str
) -> Entries:
    """The labels of rows that begin with a tier, and perhaps a participant."""
    second_role = rows.columns[1]
    rows["tier"] = table.iloc[:, 0]
    if arrangement.first > 1:
        rows["subject"] = table.iloc[:, 1]
    entries = tier_entries(sheet, rows, {"start": unit})
    if table.shape[1] == 4 and table.iloc[0, 1]:
        # So few columns could as well be participant, start, end and label.
        entries.rows = entries.rows.assign(**{FIRST_COLUMN: entries.rows["tier"]})
        entries.who.append(FIRST_COLUMN)
        entries.assumed.append(
            f"with no header, the columns are taken as tier, start, {second_role} and label, "
            f"beginning with {quoted(rows['tier'].iloc[0])}"
        )
    return entries


LAYOUT = Layout("ELAN with no header", _recognises, _read)
