"""GGIR's advanced sleep log: a line a person, and for each date its waking, its going to bed and its naps."""

from dataclasses import dataclass, replace

from wristlab.data_schemas.errors import FileError
from wristlab.preprocessing.tables.cells.missing import is_missing

from .headings import day_number_in
from .layout import DatedBy, Kind, Layout, Row, ends_show_calendar_days, nap_rows
from .sheet import Sheet


@dataclass(frozen=True)
class _DayColumns:
    """The positions of one day's columns. The first day may have no waking, and the last no bed time."""

    date: int
    bed: int | None
    rise: int | None
    nap_starts: list[int]
    nap_ends: list[int]
    nonwear: list[int]


def recognises(sheet: Sheet) -> bool:
    """Whether the header has several days, each with its date."""
    dates = [sheet.header[position] for position in sheet.numbered_columns("date")]
    are_one_series = len(set(dates)) == 1 or any(day_number_in(heading) is not None for heading in dates)
    return len(dates) > 1 and are_one_series


def read(sheet: Sheet) -> list[Row]:
    """A row for each day that has a time, for each nap, and for each day with a note of non-wear."""
    days = _days(sheet)
    rows, others = [], []
    for line in sheet.lines:
        for day in days:
            date = line.cell(day.date)
            row = Row(line, Kind.DAY, line.cell(day.bed), line.cell(day.rise), date, DatedBy.NOON)
            if not row.is_blank:
                rows.append(row)
            others += nap_rows(line, date, day.nap_starts, day.nap_ends)
            if not all(is_missing(line.cell(position)) for position in day.nonwear):
                others.append(Row(line, Kind.NO_SLEEP, "", ""))
    # A log that was not made for GGIR may put each night's waking after its bed time, under the evening's date.
    bed_comes_first = all(day.bed is not None and day.rise is not None and day.bed < day.rise for day in days)
    if bed_comes_first and not ends_show_calendar_days(rows):
        rows = [replace(row, kind=Kind.NIGHT_OR_DAY) for row in rows]
    return [*rows, *others]


def _days(sheet: Sheet) -> list[_DayColumns]:
    """The columns of each day."""
    date_columns = sheet.numbered_columns("date")
    by_role = {role: sheet.numbered_columns(role) for role in ("bed", "rise", "nap start", "nap end", "non-wear")}
    dates_stand_together = date_columns[-1] - date_columns[0] == len(date_columns) - 1
    times_come_first = any(position < date_columns[0] for position in by_role["bed"] + by_role["rise"])
    by_number = dates_stand_together or times_come_first
    if by_number and day_number_in(sheet.header[date_columns[-1]]) is None:
        cause = "nothing shows which of its dates each time belongs to"
        raise FileError(sheet.source, cause, "Put each day's times after its date, as in D1_date, D1_wakeup, D1_inbed")
    days = []
    for date_column in date_columns:
        of_day = _columns_of_day(sheet.header, date_columns, date_column, by_number)
        own = {role: sorted(of_day.intersection(positions)) for role, positions in by_role.items()}
        bed = min(own["bed"], default=None)
        rise = min(own["rise"], default=None)
        days.append(_DayColumns(date_column, bed, rise, own["nap start"], own["nap end"], own["non-wear"]))
    return days


def _columns_of_day(header: list[str], date_columns: list[int], date_column: int, by_number: bool) -> set[int]:
    """The columns from a date to the next, as in GGIR, or else those whose headings have its number."""
    if by_number:
        number = day_number_in(header[date_column])
        return {position for position, heading in enumerate(header) if day_number_in(heading) == number}
    next_date = min((position for position in date_columns if position > date_column), default=len(header))
    return set(range(date_column, next_date))


LAYOUT = Layout(recognises, read)
