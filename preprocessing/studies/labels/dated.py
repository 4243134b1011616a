"""Label times that have a date: in the cell itself, in a column of dates, or, for an end, from its start."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, MINUTE_NS, SECOND_NS, Bools, Ints
from wristlab.preprocessing.tables.cells.durations import clock_s
from wristlab.preprocessing.tables.cells.numbers import is_number, lone_number
from wristlab.preprocessing.tables.cells.times import TypedTime, parse_times, scan_dates
from wristlab.preprocessing.tables.times import NO_TIME, TIME_HINT, Stamps, day_number, possible_orders

from .reading import LabelCells, Reading, TimeOrigin, overnight_ends_ns

# A spreadsheet's plain time is a share of a day, and passes 1 in a night that runs past midnight.
MOST_SHARE_OF_DAY = 2
_SMALL_HOURS_NS = 6 * HOUR_NS
_MILLISECOND_NS = 1_000_000


@dataclass
class _Moments:
    """A column of times, with an entry in each array for each row.

    Attributes:
        wall_ns: What the writer's clock showed, or NO_TIME.
        offset_ns: That clock's lead over UTC where `is_zoned`, and otherwise zero.
        is_zoned: Whether the lead is known.
        has_borrowed_date: Whether the cell is a time of day, which took its date from elsewhere.
    """

    wall_ns: Ints
    offset_ns: Ints
    is_zoned: Bools
    has_borrowed_date: Bools

    @classmethod
    def of(cls, stamps: Stamps, order: str) -> "_Moments":
        """The times of those stamps that have a date of their own."""
        time_ns = stamps.dated_ns(order)
        is_zoned = stamps.zoned() & (time_ns != NO_TIME)
        offset_ns = np.where(is_zoned, stamps.offset_min * MINUTE_NS, 0)
        return cls(time_ns + offset_ns, offset_ns, is_zoned, np.zeros(len(time_ns), bool))


def dated_readings(cells: LabelCells, date_order: str | None) -> list[Reading]:
    """The readings under each order of day and month that the dates allow, or under `date_order`."""
    stamps = {name: scan_dates(cells.rows[name]) for name in (*cells.edges, "date", "end_date") if name in cells.rows}
    # A column of dates counts only where the times have none of their own.
    codes = _real_dates(stamps, cells.edges) or _real_dates(stamps, ["date", "end_date"])
    orders = [date_order] if date_order else possible_orders(codes)
    readings = []
    for order in orders:
        edges = {"start": _edge_moments(cells, stamps, "start", order)}
        if "end" in cells.edges:
            edges["end"] = _end_moments(cells, stamps, order, edges["start"])
        times_ns = {edge: moments.wall_ns - moments.offset_ns for edge, moments in edges.items()}
        is_utc = {edge: moments.is_zoned for edge, moments in edges.items()}
        reading = Reading(TimeOrigin.CALENDAR, cells.times_table(times_ns, is_utc), [], order, codes)
        if edges["start"].has_borrowed_date.all():
            readings += _with_nights_run_on(cells, reading)
        else:
            readings.append(reading)
    return readings


def _real_dates(stamps: dict[str, Stamps], names: list[str]) -> list[int]:
    """The codes of the dates in some columns, without such as a spreadsheet's day zero, which no order can read."""
    codes = [code for name in names if name in stamps for code in stamps[name].date_codes()]
    return [code for code in codes if any(day_number(code, order) is not None for order in ("dmy", "mdy"))]


def _end_moments(cells: LabelCells, stamps: dict[str, Stamps], order: str, starts: _Moments) -> _Moments:
    """The ends. One that is a bare time of day is on its start's clock, and on the next day if it has to be."""
    ends = _edge_moments(cells, stamps, "end", order, starts)
    takes_offset = ends.has_borrowed_date & ~ends.is_zoned & starts.is_zoned
    ends.offset_ns[takes_offset] = starts.offset_ns[takes_offset]
    ends.is_zoned[takes_offset] = True
    if "end_date" not in stamps:
        ends.wall_ns = np.where(ends.has_borrowed_date, overnight_ends_ns(starts.wall_ns, ends.wall_ns), ends.wall_ns)
    return ends


def _edge_moments(
    cells: LabelCells, stamps: dict[str, Stamps], edge: str, order: str, starts: _Moments | None = None
) -> _Moments:
    """The starts or the ends. A time of day takes its date from a column of dates, or else from `starts`."""
    moments = _Moments.of(stamps[edge], order)
    lacks_date = moments.wall_ns == NO_TIME
    date_column = "end_date" if edge == "end" and "end_date" in stamps else "date"
    if lacks_date.any() and date_column in stamps:
        dates_ns = _Moments.of(stamps[date_column], order).wall_ns
        cells.require(
            date_column, ~lacks_date | (dates_ns != NO_TIME), "date", "Write dates like 2021-04-03, on every row"
        )
        _add_times_of_day(moments, cells.rows[edge].tolist(), dates_ns)
    elif lacks_date.any() and starts:
        _add_times_of_day(moments, cells.rows[edge].tolist(), starts.wall_ns)
    cells.require(edge, moments.wall_ns != NO_TIME, "time", TIME_HINT)
    return moments


def _add_times_of_day(moments: _Moments, cells: list[str], dates_ns: Ints) -> None:
    """Fill in, in place, the moments whose cell is a time of day, on the day of `dates_ns`."""
    rows = np.flatnonzero(moments.wall_ns == NO_TIME).tolist()
    times = _times_of_day({cells[row] for row in rows})
    rows = [row for row in rows if cells[row] in times]
    row_times = [times[cells[row]] for row in rows]
    midnights_ns = dates_ns[rows] // DAY_NS * DAY_NS
    moments.wall_ns[rows] = midnights_ns + np.array([time.of_day_ns for time in row_times], np.int64)
    moments.offset_ns[rows] = [(time.offset_s or 0) * SECOND_NS for time in row_times]
    moments.is_zoned[rows] = [time.offset_s is not None for time in row_times]
    moments.has_borrowed_date[rows] = True


def _times_of_day(cells: set[str]) -> dict[str, TypedTime]:
    """Those of some cells that are times of day. They may pass 24:00, as in a night that keeps the evening's date."""
    times, others = {}, []
    for cell in cells:
        seconds = clock_s(cell) if ":" in cell else _share_of_day_s(cell)
        if math.isfinite(seconds):
            times[cell] = TypedTime(of_day_ns=round(seconds * 1000) * _MILLISECOND_NS)
        elif not is_number(cell):  # 930 could as well be seconds
            others.append(cell)
    for cell, time in zip(others, parse_times(others), strict=True):
        if time and time.date_code is None:
            times[cell] = time
    return times


def _share_of_day_s(cell: str) -> float:
    """The seconds in a number that is a share of a day, or NaN if it is too large to be one."""
    days = lone_number(cell)
    return days * 86_400 if 0 <= days < MOST_SHARE_OF_DAY else np.nan


def _with_nights_run_on(cells: LabelCells, as_dated: Reading) -> list[Reading]:
    """The reading and, if its rows run on through midnight, that in which a night keeps the evening's date.

    The likelier of the two comes first.
    """
    times = as_dated.times.reset_index(drop=True)
    person_and_day = [cells.rows["pid"].to_numpy(), times["start"].to_numpy() // DAY_NS]
    jumps_back = times["start"].groupby(person_and_day).diff() < -_SMALL_HOURS_NS
    is_after_midnight = jumps_back.groupby(person_and_day).cumsum() > 0
    if not is_after_midnight.any():
        return [as_dated]
    moved = as_dated.times.copy()
    for edge in cells.edges:
        moved[edge] += np.where(is_after_midnight, DAY_NS, 0)
    assumed = ["times that follow midnight under the same date are taken as the next day"]
    run_on = replace(as_dated, times=moved, assumed=assumed)
    if _continues_night(times)[jumps_back].all():
        return [run_on, as_dated]
    return [as_dated, run_on]


def _continues_night(times: pd.DataFrame) -> pd.Series:
    """Flag the rows that start in the small hours, or that a day later would start just as the row before ends."""
    continues = times["start"] % DAY_NS < _SMALL_HOURS_NS
    if "end" in times:
        continues |= times["start"] + DAY_NS == times["end"].shift(fill_value=0)
    return continues
