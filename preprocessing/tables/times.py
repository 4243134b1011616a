"""From scanned stamps to times, an array at a time: the order of day and month, and the unit of plain numbers.

Recordings in text use this directly. What a person typed goes through `cells.times`, which builds on it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, MINUTE_NS, SECOND_NS, Array, Bools, Ints, run_lengths, run_starts
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.limits import MAX_YEAR, MIN_YEAR

from .cells.spreadsheet import SPREADSHEET_DAYS_TO_1970
from .scanning import DATE, NO_ZONE, NUMBER, POWERS
from .stamp_scanning import scan_stamps

NO_TIME = np.iinfo(np.int64).min
TIME_HINT = "Write times like 2021-04-03 14:05:00.250"

_MILLISECOND_NS = 1_000_000
_MICROSECOND_NS = 1000
_ORDINAL_OF_1970 = date(1970, 1, 1).toordinal()
_MATLAB_DAYS_TO_1970 = 719_529
# A plain number is taken for a date only if that falls from about 1990 to 2100.
_EARLIEST_NS = 6.3e17
_LATEST_NS = 4.2e18
_EARLIEST_DAY = 7305
_LATEST_DAY = 47_482
# Safely below the largest 64-bit integer.
_LARGEST_NS = 7e18
_MOST_DIGITS = 18
_WHOLE_POWERS = 10 ** np.arange(_MOST_DIGITS + 1)
# Years written with two digits run from 1970 to 2069.
_FIRST_SHORT_YEAR = 70


@dataclass(frozen=True)
class Stamps:
    """Scanned stamps, with an entry in each array for each cell.

    Attributes:
        kind: `scanning`'s EMPTY, UNREADABLE, NUMBER or DATE.
        major: A number's mantissa, or a date's code: its three parts in the order written, as the digits aaaabbcccc.
        minor: A number's power of ten, or a date's time of day in nanoseconds.
        offset_min: A date's lead over UTC, or NO_ZONE.
    """

    kind: Ints
    major: Ints
    minor: Ints
    offset_min: Ints

    @classmethod
    def from_spans(cls, text: bytes, starts: Array, ends: Array) -> "Stamps":
        """Scan the cells that lie between these byte positions of a text."""
        scanned = np.zeros((4, len(starts)), np.int64)
        scan_stamps(np.frombuffer(text, np.uint8), starts.astype(np.int64), ends.astype(np.int64), scanned)
        return cls(*scanned)

    @classmethod
    def from_text(cls, cells: Iterable[str]) -> "Stamps":
        """Scan separate cells."""
        encoded = [cell.encode() for cell in cells]
        lengths = np.array([len(cell) for cell in encoded], np.int64)
        ends = np.cumsum(lengths)
        return cls.from_spans(b"".join(encoded), ends - lengths, ends)

    def date_codes(self) -> list[int]:
        """The codes of the distinct dates, in order of appearance."""
        codes = self.major[self.kind == DATE]
        return list(dict.fromkeys(codes[run_starts(codes)].tolist()))

    def numbers(self) -> Array:
        """The values of those stamps that are plain numbers."""
        is_number = self.kind == NUMBER
        return self.major[is_number] * 10.0 ** self.minor[is_number]

    def zoned(self) -> Bools:
        """Flag the dated stamps that give their offset from UTC."""
        return (self.kind == DATE) & (self.offset_min != NO_ZONE)

    def dated_ns(self, order: str = "ymd") -> Ints:
        """The times of dated stamps, in UTC where they have a zone. The rest get NO_TIME."""
        time_ns = self._midnights_ns(order)
        is_unknown = (time_ns == NO_TIME) | (self.kind != DATE)
        time_ns += self.minor
        is_zoned = self.zoned()
        if is_zoned.any():
            time_ns -= np.where(is_zoned, self.offset_min, 0) * MINUTE_NS
        time_ns[is_unknown] = NO_TIME
        return time_ns

    def _midnights_ns(self, order: str) -> Ints:
        """The start of each stamp's day, or NO_TIME. Most stamps repeat the date before, so each is worked out once."""
        starts = run_starts(self.major)
        codes, code_of_stretch = np.unique(self.major[starts], return_inverse=True)
        days = [day_number(code, order) for code in codes.tolist()]
        midnights_ns = np.array([NO_TIME if day is None else day * DAY_NS for day in days], np.int64)
        return np.repeat(midnights_ns[code_of_stretch], run_lengths(starts, len(self.major)))

    def counted_ns(self, unit_ns: int) -> Ints:
        """The times of plain numbers that count `unit_ns` since 1970, or of day numbers. The rest get NO_TIME."""
        # Numbers that went through a float carry noise below the microsecond, or the millisecond for days.
        grain_ns = _MILLISECOND_NS if unit_ns == DAY_NS else min(unit_ns, _MICROSECOND_NS)
        last_digit_ns = self._shared_last_digit_ns(unit_ns, grain_ns)
        if last_digit_ns is not None:
            return self.major * last_digit_ns

        # A float cannot hold a date to the nanosecond, so whole units and their fraction are kept apart.
        divisor = _WHOLE_POWERS[np.clip(-self.minor, 0, _MOST_DIGITS)]
        factor = _WHOLE_POWERS[np.clip(self.minor, 0, _MOST_DIGITS)]
        whole, remainder = np.divmod(self.major, divisor)
        whole *= factor
        approximate = self.major / POWERS[np.clip(-self.minor, 0, len(POWERS) - 1)] * factor
        is_tiny = self.minor < -_MOST_DIGITS
        whole[is_tiny] = 0
        fraction = np.where(is_tiny, approximate, remainder / divisor)
        if unit_ns == DAY_NS:
            is_matlab = approximate > _MATLAB_DAYS_TO_1970 / 2
            days_to_1970 = np.where(is_matlab, _MATLAB_DAYS_TO_1970, SPREADSHEET_DAYS_TO_1970)
            whole = whole - days_to_1970
            approximate = approximate - days_to_1970
        is_usable = (self.kind == NUMBER) & (np.abs(approximate) * unit_ns < _LARGEST_NS)
        grains = np.rint(np.where(is_usable, fraction, 0) * (unit_ns / grain_ns)).astype(np.int64)
        return np.where(is_usable, whole * unit_ns + grains * grain_ns, NO_TIME)

    def _shared_last_digit_ns(self, unit_ns: int, grain_ns: int) -> int | None:
        """What the last digit is worth, if all stamps are numbers with the same decimals that need no rounding."""
        if unit_ns == DAY_NS or not len(self.kind) or not (self.kind == NUMBER).all():
            return None
        power = self.minor.min()
        last_digit_ns = np.float64(unit_ns) * 10.0**power
        largest = max(float(self.major.max()), -float(self.major.min()))
        if power == self.minor.max() and last_digit_ns >= grain_ns and largest * last_digit_ns < _LARGEST_NS:
            return round(last_digit_ns)
        return None


def _date_parts(code: int) -> tuple[int, int, int]:
    """The three numbers of a date's code, in the order in which they were written."""
    return code // 1_000_000, code // 10_000 % 100, code % 10_000


def day_number(code: int, order: str) -> int | None:
    """Days since 1970, if the code is a real date in this order, such as "dmy". A leading full year overrides it."""
    parts = _date_parts(code)
    if parts[0] > 99:
        order = "ymd"
    named = dict(zip(order, parts, strict=True))
    year = _full_year(named["y"])
    if not MIN_YEAR <= year <= MAX_YEAR:
        return None
    try:
        return date(year, named["m"], named["d"]).toordinal() - _ORDINAL_OF_1970
    except ValueError:
        return None


def _full_year(year: int) -> int:
    """A year with its century."""
    if year > 99:
        return year
    if year < _FIRST_SHORT_YEAR:
        return 2000 + year
    return 1900 + year


def date_code(day: int) -> int:
    """The code, with its year first, of a day since 1970."""
    named = date.fromordinal(day + _ORDINAL_OF_1970)
    return named.year * 1_000_000 + named.month * 10_000 + named.day


def possible_orders(codes: Sequence[int]) -> list[str]:
    """The orders, of "dmy" and "mdy", that read the most dates. Both are left only if they give different days."""
    days = {order: [day_number(code, order) for code in codes] for order in ("dmy", "mdy")}
    if days["dmy"] == days["mdy"]:
        return ["dmy"]
    unread = {order: values.count(None) for order, values in days.items()}
    return [order for order in days if unread[order] == min(unread.values())]


def ambiguous_dates(source: object, codes: Sequence[int]) -> FileError:
    """The error for dates that can be read in both orders. It cites the first that would differ."""
    code = next(code for code in codes if day_number(code, "dmy") != day_number(code, "mdy"))
    example = "/".join(f"{part:02}" for part in _date_parts(code))
    cause = f"dates such as {example} could be day-first or month-first, and nothing settles which"
    return FileError(source, cause, "Give --date-order dmy or --date-order mdy")


def calendar_unit_ns(value: float) -> int | None:
    """The unit in which a number is a date from 1990 on: Unix seconds to nanoseconds, or spreadsheet or MATLAB days."""
    for unit_ns in (SECOND_NS, _MILLISECOND_NS, _MICROSECOND_NS, 1):
        if _EARLIEST_NS < value * unit_ns < _LATEST_NS:
            return unit_ns
    for days_to_1970 in (SPREADSHEET_DAYS_TO_1970, _MATLAB_DAYS_TO_1970):
        if _EARLIEST_DAY < value - days_to_1970 < _LATEST_DAY:
            return DAY_NS
    return None
