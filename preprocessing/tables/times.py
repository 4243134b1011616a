"""From scanned stamps to times: the order of day and month, and the unit of plain numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, MINUTE_NS, SECOND_NS, Array, Bools, Ints, run_lengths, run_starts
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.limits import MAX_YEAR, MIN_YEAR

from .cells.spreadsheet import SPREADSHEET_DAYS_TO_1970
from .scanning import DATE, NO_ZONE, NUMBER, POWERS, scan_stamps

NO_TIME = np.iinfo(np.int64).min
TIME_HINT = "Write times like 2021-04-03 14:05:00.250"
_UNIX_DAY = date(1970, 1, 1).toordinal()
_MATLAB_DAYS_TO_1970 = 719_529
_TENS = 10 ** np.arange(19)


@dataclass(frozen=True)
class Stamps:
    """Scanned stamps, as `scanning` defines them."""

    kind: Ints
    major: Ints
    minor: Ints
    offset_min: Ints

    @classmethod
    def from_spans(cls, text: bytes, starts: Array, ends: Array) -> "Stamps":
        scanned = np.zeros((4, len(starts)), np.int64)
        scan_stamps(np.frombuffer(text, np.uint8), starts.astype(np.int64), ends.astype(np.int64), scanned)
        return cls(*scanned)

    @classmethod
    def from_text(cls, cells: Iterable[str]) -> "Stamps":
        encoded = [cell.encode() for cell in cells]
        lengths = np.array([len(cell) for cell in encoded], np.int64)
        ends = np.cumsum(lengths)
        return cls.from_spans(b"".join(encoded), ends - lengths, ends)

    def date_codes(self) -> list[int]:
        """The distinct dates, in order of appearance."""
        codes = self.major[self.kind == DATE]
        return list(dict.fromkeys(codes[run_starts(codes)].tolist()))

    def numbers(self) -> Array:
        plain = self.kind == NUMBER
        return self.major[plain] * 10.0 ** self.minor[plain]

    def zoned(self) -> Bools:
        return (self.kind == DATE) & (self.offset_min != NO_ZONE)

    def dated_ns(self, order: str = "ymd") -> Ints:
        """The times of dated stamps, in UTC where they have a zone. The rest get NO_TIME."""
        starts = run_starts(self.major)
        codes, places = np.unique(self.major[starts], return_inverse=True)
        days = [day_number(code, order) for code in codes.tolist()]
        midnights = np.array([NO_TIME if day is None else day * DAY_NS for day in days], np.int64)
        time_ns = np.repeat(midnights[places], run_lengths(starts, len(self.major)))
        unknown = (time_ns == NO_TIME) | (self.kind != DATE)
        time_ns += self.minor
        if (zoned := self.zoned()).any():
            time_ns -= np.where(zoned, self.offset_min, 0) * MINUTE_NS
        time_ns[unknown] = NO_TIME
        return time_ns

    def counted_ns(self, unit_ns: int) -> Ints:
        """The times of plain numbers that count `unit_ns` since 1970, or of day numbers. The rest get NO_TIME."""
        # Numbers that went through a float carry noise below the microsecond, or the millisecond for days.
        grain_ns = 1_000_000 if unit_ns == DAY_NS else min(unit_ns, 1000)
        if unit_ns != DAY_NS and len(self.kind) and (self.kind == NUMBER).all():
            step_ns = np.float64(unit_ns) * 10.0 ** self.minor.min()
            largest = max(float(self.major.max()), -float(self.major.min()))
            if self.minor.min() == self.minor.max() and step_ns >= grain_ns and largest * step_ns < 7e18:
                return self.major * round(step_ns)
        scale, factor = _TENS[np.clip(-self.minor, 0, 18)], _TENS[np.clip(self.minor, 0, 18)]
        whole, part = np.divmod(self.major, scale)
        whole *= factor
        approximate = self.major / POWERS[np.clip(-self.minor, 0, 60)] * factor
        whole[self.minor < -18] = 0
        fraction = np.where(self.minor < -18, approximate, part / scale)
        if unit_ns == DAY_NS:
            origin = np.where(approximate > _MATLAB_DAYS_TO_1970 / 2, _MATLAB_DAYS_TO_1970, SPREADSHEET_DAYS_TO_1970)
            whole, approximate = whole - origin, approximate - origin
        usable = (self.kind == NUMBER) & (np.abs(approximate) * unit_ns < 7e18)
        part_ns = np.rint(np.where(usable, fraction, 0) * (unit_ns / grain_ns)).astype(np.int64) * grain_ns
        return np.where(usable, whole * unit_ns + part_ns, NO_TIME)


def day_number(code: int, order: str) -> int | None:
    """Days since 1970, if the code is a real date in this order. A leading full year overrides the order."""
    parts = (code // 1_000_000, code // 10_000 % 100, code % 10_000)
    named = dict(zip("ymd" if parts[0] > 99 else order, parts, strict=True))
    year = named["y"] + (0 if named["y"] > 99 else 2000 if named["y"] < 70 else 1900)
    if not MIN_YEAR <= year <= MAX_YEAR:
        return None
    try:
        return date(year, named["m"], named["d"]).toordinal() - _UNIX_DAY
    except ValueError:
        return None


def date_code(day: int) -> int:
    """The code, with its year first, of a day since 1970."""
    named = date.fromordinal(day + _UNIX_DAY)
    return named.year * 1_000_000 + named.month * 10_000 + named.day


def possible_orders(codes: Sequence[int]) -> list[str]:
    """The orders that read the most dates. Two are left only if they give different days."""
    days = {order: [day_number(code, order) for code in codes] for order in ("dmy", "mdy")}
    if days["dmy"] == days["mdy"]:
        return ["dmy"]
    unread = {order: values.count(None) for order, values in days.items()}
    return [order for order in days if unread[order] == min(unread.values())]


def ambiguous_dates(source: object, codes: Sequence[int]) -> FileError:
    code = next(code for code in codes if day_number(code, "dmy") != day_number(code, "mdy"))
    example = f"{code // 1_000_000:02}/{code // 10_000 % 100:02}/{code % 10_000:02}"
    cause = f"dates such as {example} could be day-first or month-first, and nothing settles which"
    return FileError(source, cause, "Give --date-order dmy or --date-order mdy")


def calendar_unit_ns(value: float) -> int | None:
    """The unit in which a number is a date from 1990 on: Unix seconds to nanoseconds, or Excel or MATLAB days."""
    for unit_ns in (SECOND_NS, 1_000_000, 1000, 1):
        if 6.3e17 < value * unit_ns < 4.2e18:
            return unit_ns
    is_day = any(7305 < value - origin < 47_482 for origin in (SPREADSHEET_DAYS_TO_1970, _MATLAB_DAYS_TO_1970))
    return DAY_NS if is_day else None
