"""The device times of a table's rows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, SECOND_NS, Ints, run_starts
from wristlab.data_schemas.errors import FileError, quoted
from wristlab.data_schemas.limits import MAX_RECORDING_DAYS
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.recording import ClockFacts, too_long
from wristlab.preprocessing.tables.cells.times import parse_times, settled_date_order
from wristlab.preprocessing.tables.scanning import DATE, NUMBER
from wristlab.preprocessing.tables.times import (
    NO_TIME,
    TIME_HINT,
    Stamps,
    ambiguous_dates,
    calendar_unit_ns,
    day_number,
    possible_orders,
)

from .dateless import DatelessClock, DatelessForm

# Turns the next block of stamps into device times, with NO_TIME for those that are unreadable.
Converter = Callable[[Stamps], Ints]

# The code of a date whose first part has three digits or more, and so is the year.
_YEAR_FIRST_CODE = 100_000_000
_MOST_OFFSET_CHANGES_A_BLOCK = 100
# Numbers of the size of day numbers are elapsed time if they rise by this much: 13 minutes, or 9 s under --start.
_ELAPSED_RISE_DAYS = 9e-3
_ELAPSED_RISE_DAYS_WITH_START = 1e-4
# Elapsed time is in the largest of these units that puts samples no further apart than at 5 Hz.
_ELAPSED_UNITS_NS = (SECOND_NS, 1_000_000, 1000)
_LONGEST_SPACING_NS = SECOND_NS // 5


@dataclass
class Timer:
    """Turns a table's stamps into device times, block after block, and notes what they say of the clock.

    Attributes:
        source: The table, for messages.
        options: Those under which it is read.
        all_stamps: Gives all stamps again, for the rare table whose first block does not settle the order of its dates.
        date_order: That order, if it is known beforehand.
        numbers_are_utc: Whether Unix times are in UTC, and not on the wall clock.
        dateless: The form of the stamps, if they have been cut short.
        utc_offset_s: The offset of the first stamp that has one. The device's clock is taken to keep it.
        offset_changes: Device times, each with the offset in seconds that the stamps have from then on.
        used: Which of the options `start` and `rate_hz` the table had a use for.
    """

    source: object
    options: ReadOptions
    all_stamps: Callable[[], Iterable[Stamps]]
    date_order: str | None = None
    numbers_are_utc: bool = True
    dateless: DatelessForm | None = None
    utc_offset_s: int | None = None
    offset_changes: list[tuple[int, int]] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    _convert: Converter | None = None
    _untimed_rows: int = 0

    def times_ns(self, stamps: Stamps) -> Ints:
        """The device time of each of the next stamps, or NO_TIME. The first readable block settles their kind."""
        if self._convert is None:
            self._convert = self._converter_for(stamps)
        if self._convert is None:
            return np.full(len(stamps.kind), NO_TIME)
        return self._convert(stamps)

    def untimed_ns(self, count: int) -> Ints:
        """The times of the next `count` rows of a table that has none, from its start and its rate."""
        rate_hz = self.options.rate_hz
        if rate_hz is None or self.options.start is None:
            remedy = "Give --start and --rate, or name the column with --columns"
            raise FileError(self.source, "it has no times", remedy)
        self.used.add("rate_hz")
        rows = np.arange(self._untimed_rows, self._untimed_rows + count)
        self._untimed_rows += count
        if self._untimed_rows > MAX_RECORDING_DAYS * 86_400 * rate_hz:
            raise too_long(self.source)
        return self._start_ns + np.rint(rows * (SECOND_NS / rate_hz)).astype(np.int64)

    def notes(self, given: ReadOptions) -> Notes:
        """What to say once all rows are timed: that the stamps were cut short, or that they overruled an option."""
        notes = Notes()
        if self.dateless:
            notes.include([self.dateless.note()])
        for name, flag in (("start", "--start"), ("rate_hz", "--rate")):
            if getattr(given, name) is not None and name not in self.used:
                cause = f"{flag} was not used, as it has times of its own"
                notes.add(f"unused{flag[1:]}", cause, "to replace those, give --columns x,y,z")
        return notes

    def facts(self, zone: str | None) -> ClockFacts:
        """What the stamps so far say of the clock, with the `zone` that the table names."""
        changes: list[tuple[int, int]] = []
        last_offset_s = None
        for time_ns, offset_s in sorted(self.offset_changes):
            if offset_s != last_offset_s:
                changes.append((time_ns, offset_s))
            last_offset_s = offset_s
        is_absolute = self.utc_offset_s is not None
        return ClockFacts(self.utc_offset_s, absolute=is_absolute, zone=zone, offset_changes=tuple(changes))

    def _converter_for(self, first: Stamps) -> Converter | None:
        """The way to read stamps like these: as dates if most are, else as numbers. None if none is readable."""
        date_count = int((first.kind == DATE).sum())
        number_count = int((first.kind == NUMBER).sum())
        if not date_count and not number_count:
            return None
        if self.dateless:
            if self.options.start is None:
                raise self.dateless.no_start(self.source)
            return DatelessClock(self.source, self.dateless, self._start_ns).times_ns
        if date_count > number_count:
            order = self.date_order or _settled_order(self.source, self.all_stamps())
            return lambda stamps: self._on_device_clock(stamps, order)
        return self._converter_for_numbers(first)

    @cached_property
    def _start_ns(self) -> int:
        """The device time that --start gives, or that the file's preamble states."""
        self.used.add("start")
        if self.options.start is None:
            raise FileError(self.source, "its times count from its start and have no date", "Give --start")
        (typed,) = parse_times([self.options.start])
        order = settled_date_order(self.source, [typed], self.date_order)
        start = typed.moment(order) if typed else None
        if start is None:
            raise FileError(self.source, f"its start {quoted(self.options.start)} is not a time", TIME_HINT)
        if start.offset_s is not None:
            self.utc_offset_s = start.offset_s
            self.offset_changes.append((start.wall_ns, start.offset_s))
        return start.wall_ns

    def _on_device_clock(self, stamps: Stamps, order: str) -> Ints:
        """The times of dated stamps. Those with an offset are all put on the first one's, and changes are noted."""
        time_ns = stamps.dated_ns(order)
        zoned_rows = np.flatnonzero(stamps.zoned() & (time_ns != NO_TIME))
        if not len(zoned_rows):
            return time_ns
        offsets_s = stamps.offset_min[zoned_rows] * 60
        if self.utc_offset_s is None:
            self.utc_offset_s = int(offsets_s[0])
        time_ns[zoned_rows] += self.utc_offset_s * SECOND_NS
        for change in run_starts(offsets_s)[:_MOST_OFFSET_CHANGES_A_BLOCK]:
            self.offset_changes.append((int(time_ns[zoned_rows[change]]), int(offsets_s[change])))
        return time_ns

    def _converter_for_numbers(self, first: Stamps) -> Converter:
        """The way to read plain numbers: as calendar times, as row numbers, or as time since the start."""
        values = first.numbers()
        usual_rise = float(np.median(np.diff(np.unique(values)))) if np.ptp(values) else 0.0
        unit_ns = calendar_unit_ns(float(np.median(values)))
        # Time since a device was switched on can pass for a day number, but no sample is minutes after the last.
        elapsed_rise_days = _ELAPSED_RISE_DAYS_WITH_START if self.options.start else _ELAPSED_RISE_DAYS
        if unit_ns == DAY_NS and usual_rise >= elapsed_rise_days:
            unit_ns = None
        if unit_ns is not None:
            if self.numbers_are_utc and unit_ns <= SECOND_NS:
                self.utc_offset_s = 0
            return lambda stamps: stamps.counted_ns(unit_ns)
        if usual_rise == 1:  # a row number, or whole seconds
            return lambda stamps: self.untimed_ns(len(stamps.kind))
        return self._converter_for_elapsed(first, usual_rise)

    def _converter_for_elapsed(self, first: Stamps, usual_rise: float) -> Converter:
        """The way to read time on a stopwatch, whose least value in the first block is at the start."""
        fitting_units_ns = [unit_ns for unit_ns in _ELAPSED_UNITS_NS if usual_rise * unit_ns <= _LONGEST_SPACING_NS]
        unit_ns = max(fitting_units_ns, default=1)
        zero_ns = self._start_ns - int(first.counted_ns(unit_ns)[first.kind == NUMBER].min())

        def convert(stamps: Stamps) -> Ints:
            """The device time of each stamp, or NO_TIME."""
            elapsed_ns = stamps.counted_ns(unit_ns)
            return np.where(elapsed_ns == NO_TIME, NO_TIME, elapsed_ns + zero_ns)

        return convert


def _settled_order(source: object, blocks: Iterable[Stamps]) -> str:
    """The order of day, month and year in a table's dates, from as few blocks as settle it. Raises if none do."""
    codes: list[int] = []
    for stamps in blocks:
        codes = list(dict.fromkeys([*codes, *stamps.date_codes()]))
        proven = _proven_order(codes)
        if proven:
            return proven
    orders = possible_orders(codes)
    unbroken = [order for order in orders if _are_consecutive(codes, order)]
    if len(unbroken) == 1:  # a recording runs from one day into the next, which only one order shows
        return unbroken[0]
    if len(orders) > 1:
        raise ambiguous_dates(source, codes)
    return orders[0]


def _proven_order(codes: list[int]) -> str | None:
    """The order of these dates, if a leading year or a day above 12 leaves no doubt."""
    orders = possible_orders(codes)
    if len(orders) > 1:
        return None
    readable = [code for code in codes if day_number(code, orders[0]) is not None]
    if readable and all(code >= _YEAR_FIRST_CODE for code in readable):
        return "ymd"
    if any(day_number(code, "dmy") != day_number(code, "mdy") for code in readable):
        return orders[0]
    return None


def _are_consecutive(codes: list[int], order: str) -> bool:
    """Whether distinct dates, read in this order, leave out no day between the first and the last."""
    days = [day_number(code, order) or 0 for code in codes]
    return bool(days) and max(days) - min(days) < len(days)
