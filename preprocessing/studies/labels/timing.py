"""From a label file's text to times. Where the text allows several readings, the recordings settle which is meant."""

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, Floats
from wristlab.data_schemas.errors import FileError, quoted
from wristlab.preprocessing.tables.cells.durations import (
    HOURS_MINUTES,
    MINUTES_SECONDS,
    UNIT_NAMES,
    clock_s,
    has_own_unit,
)
from wristlab.preprocessing.tables.times import calendar_unit_ns

from .dated import MOST_SHARE_OF_DAY, dated_readings
from .ends import with_ends
from .layout import Entries
from .reading import LabelCells, Reading, TimeOrigin, overnight_ends_ns

_ROWS_SAMPLED = 200
# Unix seconds have been above this since 2001. Smaller ones under a heading of milliseconds are what it says.
_LEAST_UNIX_S = 1e9


def possible_readings(source: object, entries: Entries, date_order: str | None) -> list[Reading]:
    """The ways in which the times can be read, the likeliest first. `entries.rows` must have `pid`."""
    cells = LabelCells(source, entries)
    readings = [with_ends(cells, reading) for reading in _readings_as_written(cells, date_order)]
    sound = [reading for reading in readings if not _is_backwards(reading).any()]
    if not sound:
        raise FileError(source, f"line {_is_backwards(readings[0]).idxmax()} ends before it starts", "Mend its times")
    return sound


def _is_backwards(reading: Reading) -> pd.Series:
    """Flag the rows that end before they start."""
    return reading.times["end"] < reading.times["start"]


def _readings_as_written(cells: LabelCells, date_order: str | None) -> list[Reading]:
    """The readings of the starts, and of any ends, according to the kind of cell that most starts are."""
    starts = cells.rows["start"]
    has_dates = "date" in cells.rows
    is_clock_time = np.isfinite([clock_s(cell) for cell in starts.head(_ROWS_SAMPLED)])
    if is_clock_time.mean() > 0.5:
        return dated_readings(cells, date_order) if has_dates else _undated_clock_readings(cells)
    if not has_dates and all(map(has_own_unit, starts)):
        return [_elapsed_reading(cells, cells.unit)]

    numbers = cells.rough_numbers("start")
    if np.isfinite(numbers).mean() <= 0.5 or _numbers_are_dates(cells, numbers):
        return dated_readings(cells, date_order)
    if cells.unit in UNIT_NAMES:
        return [_elapsed_reading(cells, cells.unit)]
    least, greatest = np.nanmin(numbers), np.nanmax(numbers)
    if has_dates and greatest < MOST_SHARE_OF_DAY:
        return dated_readings(cells, date_order)
    # Beside a date, 930, 9.5 and 34200 may all be half past nine. Seconds from the start begin near zero.
    looks_like_seconds = least < 1 and greatest > 24
    may_be_shares_of_day = 0 < greatest < 1
    if (has_dates and not looks_like_seconds) or may_be_shares_of_day:
        cause = f"starts such as {quoted(starts.iloc[-1])} could be times of day or lengths of time"
        raise FileError(cells.source, cause, "Write them like 14:05:00, or name their unit, as in start_s")
    return [_elapsed_reading(cells, "s")]


def _numbers_are_dates(cells: LabelCells, starts: Floats) -> bool:
    """Whether starts that are plain numbers are Unix times or a spreadsheet's days."""
    unit_ns = calendar_unit_ns(float(np.nanmedian(starts)))
    if unit_ns is None:
        return False
    if unit_ns != DAY_NS:
        are_elapsed_ms = cells.unit == "ms" and unit_ns == SECOND_NS and np.nanmin(starts) < _LEAST_UNIX_S
        return not are_elapsed_ms
    if cells.entries.from_start:
        return False
    # Spreadsheet days look like seconds 9 to 20 hours in, but no label lasts a day and few last under a second.
    if "end" in cells.rows:
        lengths = cells.rough_numbers("end") - starts
    else:
        lengths = pd.Series(starts).groupby(cells.rows["pid"].to_numpy()).diff().abs().to_numpy()
    return bool((lengths < 1).sum() >= (lengths >= 1).sum())


def _elapsed_reading(cells: LabelCells, unit: str | None, unlikely: bool = False) -> Reading:
    """The reading in which times count from the recording's first sample, in `unit` unless a heading names another."""
    times_ns = {edge: cells.lengths_ns(edge, cells.entries.units.get(edge, unit)) for edge in cells.edges}
    counted_in = _unit_in_words(cells, unit)
    assumed = f"times are {counted_in} from the recording's first sample (if from another moment, give --label-offset)"
    return Reading(TimeOrigin.RECORDING, cells.times_table(times_ns), [assumed], unlikely=unlikely)


def _unit_in_words(cells: LabelCells, unit: str | None) -> str:
    """What completes "times are ... from the recording's first sample"."""
    if cells.all_have_two_parts("start"):
        return "hours:minutes" if unit in (HOURS_MINUTES, "h") else "minutes:seconds"
    first_start = cells.rows["start"].iloc[0]
    if ":" in first_start or has_own_unit(first_start):
        return "counted"
    return UNIT_NAMES.get(unit or "", "seconds")


def _undated_clock_readings(cells: LabelCells) -> list[Reading]:
    """The readings of times such as 00:10:30 with no date, which may be times of day or times since the start."""
    unit = cells.unit
    if unit is None and cells.all_have_two_parts("start"):
        unit = MINUTES_SECONDS
    if cells.entries.from_start or cells.unit in (MINUTES_SECONDS, "min", "s"):
        return [_elapsed_reading(cells, unit)]
    of_day = _time_of_day_reading(cells)
    has_am_or_pm = cells.rows["start"].str.contains("[mM]").any()
    if of_day and has_am_or_pm:
        return [of_day]
    elapsed = _elapsed_reading(cells, unit, unlikely=_begins_late(cells, unit))
    return [of_day, elapsed] if of_day else [elapsed]


def _time_of_day_reading(cells: LabelCells) -> Reading | None:
    """The reading as times of day. None if they run beyond a second day, or are minutes and seconds like 10:30.5."""
    times_ns = {edge: cells.lengths_ns(edge, HOURS_MINUTES) for edge in cells.edges}
    has_decimals_after_two_parts = cells.rows["start"].str.fullmatch(r"\d+:\d\d[.,]\d+").any()
    if times_ns["start"].max() >= 2 * DAY_NS or has_decimals_after_two_parts:
        return None
    if "end" in times_ns:
        times_ns["end"] = overnight_ends_ns(times_ns["start"], times_ns["end"])
    assumed = ["times are times of day, on the day of the recording"]
    return Reading(TimeOrigin.MIDNIGHT, cells.times_table(times_ns), assumed)


def _begins_late(cells: LabelCells, unit: str | None) -> bool:
    """Whether, counted from the start, most people's labels would begin suspiciously long after their recording."""
    starts_ns = pd.Series(cells.lengths_ns("start", unit))
    usual_first_ns = starts_ns.groupby(cells.rows["pid"].to_numpy()).min().median()
    late_ns = 2 * MINUTE_NS if unit == MINUTES_SECONDS else HOUR_NS
    return bool(usual_first_ns >= late_ns)
