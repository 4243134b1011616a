"""`--ignore`: reading the rows of `suspects.csv` that a user kept, and taking the labels off those stretches."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import MINUTE_NS, SECOND_NS, Ints
from wristlab.data_schemas.errors import FileError, UsageError, listed, quoted
from wristlab.data_schemas.feature_table import IGNORED_PREFIX, SCHEME_PREFIX, FeatureTable
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.writing.safe_text import without_guard
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.cells.column import Column
from wristlab.preprocessing.tables.cells.missing import is_missing
from wristlab.preprocessing.tables.cells.numbers import plain_code
from wristlab.preprocessing.tables.cells.times import TypedTime, date_codes, date_orders, parse_times
from wristlab.preprocessing.tables.small_tables import read_table, tidy
from wristlab.preprocessing.tables.times import ambiguous_dates

from .persons import stated_persons

IgnoreLike: TypeAlias = PathLike | pd.DataFrame | None

_COLUMNS = ("pid", "start", "end")
# The line of a frame's first row, as it would be in a file with a header.
_FIRST_LINE = 2
_SHOWS_SECONDS = re.compile(r"\d:\d\d:\d\d")
_TIME_REMEDY = (
    "Write a date and time on the recording's own clock with no zone, such as 2024-05-31T14:05:30; or leave both "
    "start and end empty for the whole recording"
)
_WHOLE_TIME = np.iinfo(np.int64)


class _Period(NamedTuple):
    """The start and end of a row on the device's clock."""

    start_ns: int
    end_ns: int


@dataclass(frozen=True)
class IgnoreList:
    """The stretches to leave out, as they were typed.

    Attributes:
        name: The file's name without its folders, for notes, which get shared.
        pids: The recording or participant of each row.
        readings: Each row's period, under each order of day and month that the dates allow.
        dates: The codes of its dates, for the error if nothing settles that order.
        lacks_seconds: Whether its times are given only to the minute.
    """

    name: str
    pids: Column
    readings: list[list[_Period]]
    dates: list[int]
    lacks_seconds: bool


def read_ignore_list(ignore: IgnoreLike, encoding: str | None, notes: Notes) -> IgnoreList | None:
    """The rows of a file or a data frame with `pid`, `start` and `end`. Other columns are not read."""
    if ignore is None:
        return None
    source: object
    if isinstance(ignore, pd.DataFrame):
        source = name = "the data frame for ignore"
        table = _frame_as_text(ignore)
    else:
        file = Source(Path(ignore))
        source, name = file, file.name
        table = read_table(file, _COLUMNS, encoding=encoding, notes=notes)
    pids, starts, ends = (Column.of(source, table[column]) for column in _COLUMNS)
    times = parse_times([*starts.cells, *ends.cells])

    readings, errors = [], []
    for order in date_orders(times):
        try:
            readings.append(_periods(starts, ends, times, order))
        except FileError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    typed = [cell for cell in (*starts.cells, *ends.cells) if ":" in cell]
    lacks_seconds = bool(typed) and not any(map(_SHOWS_SECONDS.search, typed))
    return IgnoreList(name, pids, readings, date_codes(times), lacks_seconds)


def _frame_as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """A frame's three columns as `read_table` would give them from a file."""
    absent = [name for name in _COLUMNS if name not in frame]
    if absent:
        raise UsageError(f"the data frame for ignore lacks the columns {listed(absent)}")
    columns = {name: ["" if pd.isna(cell) else tidy(str(cell)) for cell in frame[name]] for name in _COLUMNS}
    return pd.DataFrame(columns, index=range(_FIRST_LINE, _FIRST_LINE + len(frame)), dtype=object)


def _periods(starts: Column, ends: Column, times: list[TypedTime | None], order: str) -> list[_Period]:
    """Each row's period under one order of day and month. `times` has all the starts, and then all the ends."""
    count = len(starts.cells)
    periods = []
    for row in range(count):
        if is_missing(starts.cells[row]) and is_missing(ends.cells[row]):
            periods.append(_Period(_WHOLE_TIME.min, _WHOLE_TIME.max))
            continue
        period = _Period(_clock_ns(starts, row, times[row], order), _clock_ns(ends, row, times[count + row], order))
        if period.end_ns < period.start_ns:
            raise FileError(starts.source, f"line {starts.lines[row]} ends before it starts", "Mend its times")
        periods.append(period)
    return periods


def _clock_ns(column: Column, row: int, time: TypedTime | None, order: str) -> int:
    """The time in one cell. It must have a date and a time of day, and no zone, as in `suspects.csv`."""
    moment = time.moment(order) if time and time.of_day_ns is not None else None
    if moment is None or moment.offset_s is not None:
        raise FileError(column.source, column.cite(row), _TIME_REMEDY)
    return moment.wall_ns


def without_ignored(table: FeatureTable, ignore: IgnoreList, notes: Notes) -> FeatureTable:
    """The table with no label or MET on the epochs whose middles lie in the list's stretches.

    Those epochs keep their features, so that context and smoothing run through them as through any unlabelled time.
    Columns named with `IGNORED_PREFIX` say which had something to lose.
    """
    epochs = table.epochs.copy()
    rows_by_line = _settled_rows(table, ignore)
    is_named = np.zeros(len(epochs), bool)
    for rows in rows_by_line:
        is_named[rows] = True
    epochs[IGNORED_PREFIX] = is_named & epochs["met"].notna()
    epochs["met"] = epochs["met"].mask(is_named)
    for scheme in table.schemes:
        classes = epochs[SCHEME_PREFIX + scheme]
        epochs[IGNORED_PREFIX + scheme] = is_named & (classes != "").to_numpy(bool)
        epochs[SCHEME_PREFIX + scheme] = classes.mask(is_named, "")

    lost_any = epochs[[IGNORED_PREFIX + scheme for scheme in ("", *table.schemes)]].to_numpy(bool).any(axis=1)
    has_classes = any((epochs[SCHEME_PREFIX + scheme] != "").any() for scheme in table.schemes)
    if lost_any.any() and not has_classes and epochs["met"].isna().all():
        raise FileError(ignore.pids.source, "its rows cover every labelled epoch", "Keep only the rows to leave out")
    idle_lines = [line for line, rows in zip(ignore.pids.lines, rows_by_line, strict=True) if not lost_any[rows].any()]
    if idle_lines:
        cause = f"no labelled epoch lies within the times on the lines {listed(idle_lines)}"
        notes.add("idle-ignore-rows", cause, "check their IDs and dates", subject=ignore.name)
    if not rows_by_line:
        notes.add("idle-option", "it has no rows, so --ignore leaves nothing out", subject=ignore.name)
    if ignore.lacks_seconds and table.signal.epoch_s * SECOND_NS < MINUTE_NS:
        cause = "its times have no seconds, which a spreadsheet may have dropped, so each may be up to a minute early"
        notes.add("ignore-without-seconds", cause, "format those cells to show seconds", subject=ignore.name)
    return replace(table, epochs=epochs)


def _settled_rows(table: FeatureTable, ignore: IgnoreList) -> list[Ints]:
    """The epochs that each line names. Of two orders of day and month, that is taken in which more lines name any."""
    rows_of_recording = table.epochs.groupby("pid", sort=False).indices
    middle_ns = table.epochs["time"].to_numpy().view(np.int64) + table.signal.epoch_s * SECOND_NS // 2
    person_of = stated_persons(table.metadata)
    own_rows = []
    for row in range(len(ignore.pids.cells)):
        recordings = _named_recordings(ignore.pids, row, list(table.recordings), person_of)
        own_rows.append(np.concatenate([rows_of_recording.get(pid, np.empty(0, int)) for pid in recordings]))

    options = []
    for periods in ignore.readings:
        rows_by_line = []
        for rows, period in zip(own_rows, periods, strict=True):
            rows_by_line.append(rows[(middle_ns[rows] >= period.start_ns) & (middle_ns[rows] < period.end_ns)])
        options.append(rows_by_line)
    lines_met = [sum(len(rows) > 0 for rows in option) for option in options]
    if len(options) > 1 and lines_met[0] == lines_met[1] > 0 and not all(map(np.array_equal, *options)):
        cause = ambiguous_dates(ignore.pids.source, ignore.dates).cause
        raise FileError(ignore.pids.source, cause, "Write the year first, as in 2024-05-31T14:05:30")
    return options[int(np.argmax(lines_met))]


def _named_recordings(pids: Column, row: int, recordings: list[str], person_of: dict[str, str]) -> list[str]:
    """The recording that a cell names, or else all of a participant's. A spreadsheet may have made 007 into 7."""
    cell = pids.cells[row]
    for name in (cell, without_guard(cell)):
        if name in recordings:
            return [name]
    own = [pid for pid in recordings if cell and person_of.get(pid) == cell]
    if own:
        return own
    same_number = [pid for pid in recordings if pid.isdecimal() and pid.lstrip("0") == plain_code(cell).lstrip("0")]
    if cell and len(same_number) == 1:
        return same_number
    cause = f"{pids.cite(row)}, which is not in the study" if cell else f"line {pids.lines[row]} has no {quoted('pid')}"
    raise FileError(pids.source, cause, f"Give one of its IDs, such as {listed(recordings, 3)}, or remove the row")
