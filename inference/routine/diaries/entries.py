"""A diary's rows with their cells read, by participant. Whether the day or the month comes first is still open."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import lru_cache

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS
from wristlab.data_schemas.errors import FileError, Problems, quoted
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import is_zone
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.cells.missing import is_missing, is_missing_text
from wristlab.preprocessing.tables.cells.times import TypedTime, parse_times

from .layout import DatedBy, Kind, Row

# A longer time in bed is a slip of typing.
LONGEST_IN_BED_NS = 16 * HOUR_NS


@dataclass(frozen=True)
class Entry:
    """A `Row`, read. Only a day may lack one of its times.

    Attributes:
        date_code: The row's date, as `TypedTime` has it.
        zone: The name of the time zone in which the times were written, if the diary gives one.
        line: The line of the file. Entries that differ only in that are the same.
    """

    kind: Kind
    bed: TypedTime | None
    rise: TypedTime | None
    date_code: int | None
    dated_by: DatedBy
    days_later: int | None
    zone: str
    line: int = field(compare=False, repr=False)

    @property
    def typed_dates(self) -> list[TypedTime]:
        """All of it that holds a date which is used."""
        times = [time for time in (self.bed, self.rise) if time and time.date_code is not None]
        bed_has_own_date = self.bed is not None and self.bed.date_code is not None
        if self.date_code is None or bed_has_own_date:
            return times
        return [TypedTime(self.date_code), *times]


class EntryReader:
    """Reads a diary's rows into `entries` and `notes`, both by participant. A bad row goes to `problems`."""

    def __init__(self, source: Source, rows: list[Row], problems: Problems) -> None:
        self.entries: dict[str, list[Entry]] = defaultdict(list)
        self.notes: dict[str, Notes] = defaultdict(Notes)
        self._source = source
        self._times = _parsed([row.bed for row in rows] + [row.rise for row in rows])
        self._dates = _parsed([row.date for row in rows] + [row.rise_date for row in rows])
        for row in rows:
            with problems.collecting():
                self._add(row)

    def _add(self, row: Row) -> None:
        """Keep a row's entry, or a note of why it has none."""
        notes = self.notes[row.line.participant]
        if row.kind == Kind.NO_SLEEP:
            notes.add("diary-not-sleep", "the diary's times of non-wear, and of anything else but sleep, are not used")
            return
        may_lack_one = row.kind in (Kind.DAY, Kind.NIGHT_OR_DAY)
        if row.is_blank or (not may_lack_one and (is_missing(row.bed) or is_missing(row.rise))):
            notes.add("diary-lacks-time", f"line {row.line.number} of the diary lacks a time, and is left out")
            return
        entry = self._entry(row)
        if entry.kind in (Kind.NIGHT, Kind.NAP):
            entry = on_24_hour_clock(entry, notes)
        own = self.entries[row.line.participant]
        if entry not in own:
            own.append(entry)

    def _entry(self, row: Row) -> Entry:
        """A row with its cells read."""
        bed = self._time(row, row.bed)
        rise = self._time(row, row.rise)
        if is_missing_text(row.line.participant):
            raise FileError(self._source, f"line {row.line.number} has no participant", "Write the ID on every row")
        if rise and rise.date_code is None and not is_missing(row.rise_date):
            rise = replace(rise, date_code=self._date_code(row, row.rise_date))

        dated_times = [time for time in (bed, rise) if time and time.date_code is not None]
        needs_no_date = bool(dated_times) or row.days_later is not None
        date_code = None
        if not (bed and bed.date_code is not None) and not (needs_no_date and is_missing(row.date)):
            date_code = self._date_code(row, row.date)
        kind = row.kind
        if kind == Kind.NIGHT_OR_DAY and bed and rise and dated_times:
            kind = Kind.NIGHT

        zone = "" if is_missing(row.line.zone) else row.line.zone
        if zone and not _is_zone(zone):
            offset_s = self._offset_s(row)
            bed, rise, zone = _with_offset(bed, offset_s), _with_offset(rise, offset_s), ""
        return Entry(kind, bed, rise, date_code, row.dated_by, row.days_later, zone, row.line.number)

    def _time(self, row: Row, cell: str) -> TypedTime | None:
        """A bed or rise time, or None if it is missing."""
        if is_missing(cell):
            return None
        time = self._times[cell]
        # A spreadsheet's number of days is whole at midnight.
        if time is None or (time.of_day_ns is None and not cell.isdigit()):
            cause = f"line {row.line.number} has {quoted(cell)} for a time"
            raise FileError(self._source, cause, "Write times like 23:15 or 11:15 pm")
        return time

    def _date_code(self, row: Row, cell: str) -> int:
        """The date in a cell that must hold one."""
        date = self._dates[cell]
        if date is None or date.date_code is None:
            cause = f"line {row.line.number} has {quoted(cell)} for its date"
            raise FileError(self._source, cause, "Write dates like 2024-05-06")
        return date.date_code

    def _offset_s(self, row: Row) -> int:
        """The lead over UTC of a zone that is written as "+01:00" or "UTC-5"."""
        (time,) = parse_times([f"00:00 {row.line.zone}"])
        if time is None or time.offset_s is None:
            cause = f"line {row.line.number} has {quoted(row.line.zone)} for its time zone"
            raise FileError(self._source, cause, "Write a name like Europe/London, or an offset like +01:00")
        return time.offset_s


def on_24_hour_clock(entry: Entry, notes: Notes) -> Entry:
    """The entry with its bed time twelve hours later, if it has no am or pm and would else be too long ago."""
    bed, rise = entry.bed, entry.rise
    if not bed or not rise or not bed.may_be_twelve_hour:
        return entry
    bed_ns = bed.of_day_ns or 0
    if ((rise.of_day_ns or 0) - bed_ns) % DAY_NS <= LONGEST_IN_BED_NS:
        return entry
    notes.add("diary-12-hour-clock", f"line {entry.line} of the diary is taken to be on a 12-hour clock")
    return replace(entry, bed=TypedTime(of_day_ns=(bed_ns + DAY_NS // 2) % DAY_NS, offset_s=bed.offset_s))


def _parsed(cells: list[str]) -> dict[str, TypedTime | None]:
    """What each distinct cell says."""
    distinct = list(dict.fromkeys(cells))
    return dict(zip(distinct, parse_times(distinct), strict=True))


@lru_cache(256)
def _is_zone(name: str) -> bool:
    """Whether a name is a time zone's. The answer is kept, as most rows ask the same."""
    return is_zone(name)


def _with_offset(time: TypedTime | None, offset_s: int) -> TypedTime | None:
    """The time with this offset, unless it has its own."""
    if time is None or time.offset_s is not None:
        return time
    return replace(time, offset_s=offset_s)
