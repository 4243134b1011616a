"""From one person's entries to sleeps with full dates, given the order of day and month."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, SECOND_NS
from wristlab.data_schemas.notes import Notes
from wristlab.inference.routine.reported import NIGHT_TURNS_NS, Reading, ReportedSleep
from wristlab.preprocessing.tables.cells.times import Moment, TypedTime
from wristlab.preprocessing.tables.times import day_number

from .entries import LONGEST_IN_BED_NS, Entry, on_24_hour_clock
from .layout import DatedBy, Kind

# Going to bed before this time of day is on the date after the row's.
_NEXT_DATE_UNTIL_NS = {DatedBy.EVENING: NIGHT_TURNS_NS, DatedBy.NOON: 12 * HOUR_NS, DatedBy.BED: 0}
_EVENING_FROM_NS = 18 * HOUR_NS
_UTC_NAMES = ("", "UTC", "Etc/UTC", "GMT", "Etc/GMT")


@dataclass(frozen=True)
class Calendar:
    """Dates one person's entries.

    Attributes:
        order: "dmy" or "mdy".
        first_day: The recording's first local day, in days since 1970, from which numbered nights count.
    """

    entries: list[Entry]
    order: str
    first_day: int = 0

    def sleeps(self, notes: Notes) -> list[ReportedSleep]:
        """Every sleep that the entries tell of. Rows that may be nights or days give their sleeps in both readings."""
        sleeps = []
        for entry in self.entries:
            if entry.kind in (Kind.NIGHT, Kind.NAP):
                sleeps.append(self.sleep_within(entry))
        sleeps += self._sleeps_across([entry for entry in self.entries if entry.kind == Kind.DAY], notes)

        doubtful = [entry for entry in self.entries if entry.kind == Kind.NIGHT_OR_DAY]
        for entry in doubtful:
            if not entry.bed or not entry.rise:
                notes.add("diary-lacks-time", f"line {entry.line} of the diary lacks a time")
                continue
            sleep = self.sleep_within(on_24_hour_clock(entry, notes))
            if is_possible(sleep):
                sleeps.append(replace(sleep, reading=Reading.ROW_A_NIGHT))
            else:
                notes.add("diary-no-night", f"the two times on line {entry.line} of the diary make no night")
        sleeps += [replace(sleep, reading=Reading.ROW_A_DAY) for sleep in self._sleeps_across(doubtful, Notes())]
        return sleeps

    def sleep_within(self, entry: Entry) -> ReportedSleep:
        """The sleep from an entry's bed time to its own rise time. A time with no date is the nearest that fits."""
        assert entry.bed and entry.rise
        bed_of_day_ns = entry.bed.of_day_ns or 0
        rise_of_day_ns = entry.rise.of_day_ns or 0
        in_bed_ns = (rise_of_day_ns - bed_of_day_ns) % DAY_NS
        if entry.rise.date_code is None:
            bed_ns = self._bed_ns(entry)
            return _sleep(entry, entry.rise, bed_ns, bed_ns + in_bed_ns)
        rise_ns = self._rise_ns(entry)
        if entry.bed.date_code is None and entry.date_code is None:
            return _sleep(entry, entry.rise, rise_ns - in_bed_ns, rise_ns)
        return _sleep(entry, entry.rise, self._bed_ns(entry), rise_ns)

    def _sleeps_across(self, days: list[Entry], notes: Notes) -> list[ReportedSleep]:
        """The sleeps from each calendar day's bed time to the first rising after it, on whichever row that is."""
        risings = {self._rise_ns(day): day.rise for day in days if day.rise}
        last_rise_ns = max(risings, default=0)
        sleeps = []
        for day in days:
            if not day.bed:
                continue
            bed_ns = self._bed_ns(day)
            rise_ns = min((time_ns for time_ns in risings if time_ns > bed_ns), default=None)
            if rise_ns is not None and rise_ns - bed_ns < DAY_NS:
                bed_ns = self._bed_ns(on_24_hour_clock(replace(day, rise=risings[rise_ns]), notes))
            if rise_ns is not None and 0 < rise_ns - bed_ns <= LONGEST_IN_BED_NS:
                sleeps.append(_sleep(day, risings[rise_ns], bed_ns, rise_ns))
            elif bed_ns < last_rise_ns:  # the last evening never has one
                cause = f"a bed time on line {day.line} of the diary has no rise time next morning, and is left out"
                notes.add("diary-lacks-time", cause)
        return sleeps

    def _midnight_ns(self, entry: Entry, time: TypedTime) -> int:
        """The start of a time's own date, or else of its entry's."""
        if time.date_code is not None:
            return (day_number(time.date_code, self.order) or 0) * DAY_NS
        day = self.first_day
        if entry.date_code is not None:
            day = day_number(entry.date_code, self.order) or 0
        return (day + (entry.days_later or 0)) * DAY_NS

    def _rise_ns(self, entry: Entry) -> int:
        """An entry's rise time on the wall clock, on its own date or else on the entry's."""
        assert entry.rise
        return self._midnight_ns(entry, entry.rise) + (entry.rise.of_day_ns or 0)

    def _bed_ns(self, entry: Entry) -> int:
        """An entry's bed time on the wall clock."""
        assert entry.bed
        of_day_ns = entry.bed.of_day_ns or 0
        bed_ns = self._midnight_ns(entry, entry.bed) + of_day_ns
        if entry.bed.date_code is not None or of_day_ns >= _NEXT_DATE_UNTIL_NS[entry.dated_by]:
            return bed_ns
        # A date that also has an evening's entry must be the calendar's date of the small hours.
        if entry.dated_by == DatedBy.EVENING and any(_is_evening_of(other, entry.date_code) for other in self.entries):
            return bed_ns
        return bed_ns + DAY_NS


def is_possible(sleep: ReportedSleep) -> bool:
    """Whether a sleep ends after it begins, and not too long after."""
    in_bed_ns = sleep.rise.wall_ns - sleep.bed.wall_ns
    if sleep.bed.offset_s is not None and sleep.rise.offset_s is not None:
        in_bed_ns -= (sleep.rise.offset_s - sleep.bed.offset_s) * SECOND_NS
    return 0 < in_bed_ns <= LONGEST_IN_BED_NS


def _is_evening_of(entry: Entry, date_code: int | None) -> bool:
    """Whether an entry is of a night that begins on the evening of this date."""
    if entry.kind == Kind.NAP or entry.date_code != date_code or not entry.bed:
        return False
    return (entry.bed.of_day_ns or 0) >= _EVENING_FROM_NS


def _sleep(entry: Entry, rise: TypedTime, bed_ns: int, rise_ns: int) -> ReportedSleep:
    """A sleep between two times on the wall clock. An offset that only one of them gives holds for both."""
    assert entry.bed
    bed_offset_s = rise.offset_s if entry.bed.offset_s is None else entry.bed.offset_s
    rise_offset_s = bed_offset_s if rise.offset_s is None else rise.offset_s
    bed_moment = _in_zone(Moment(bed_ns, bed_offset_s), entry.zone)
    rise_moment = _in_zone(Moment(rise_ns, rise_offset_s), entry.zone)
    is_utc = entry.zone in _UTC_NAMES and bed_moment.offset_s == 0 and rise_moment.offset_s == 0
    return ReportedSleep(bed_moment, rise_moment, is_nap=entry.kind == Kind.NAP, is_utc=is_utc)


def _in_zone(moment: Moment, zone: str) -> Moment:
    """The moment as the clocks of a zone showed it. With no zone, it is unchanged."""
    if not zone or moment.offset_s is None:
        return moment.in_zone(zone)
    utc = datetime.fromtimestamp(moment.wall_ns // SECOND_NS - moment.offset_s, UTC)
    offset = utc.astimezone(ZoneInfo(zone)).utcoffset()
    offset_s = int(offset.total_seconds()) if offset else 0
    return Moment(moment.wall_ns + (offset_s - moment.offset_s) * SECOND_NS, offset_s)
