"""Dates and times as people and spreadsheets write them, and their place on a recording's clock.

Reading takes three steps, since a cell alone does not settle what it means:

1. `parse_times` takes each cell apart into a `TypedTime`: any of a date, a time of day and an offset from UTC.
2. `date_orders` or `settled_date_order` finds, from all the dates, whether the day or the month comes first.
3. `TypedTime.moment` gives a `Moment`, and `Moment.on_device` puts that on a recording's clock.
"""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Protocol
from zoneinfo import ZoneInfo

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, SECOND_NS, Array, Ints
from wristlab.data_schemas.errors import FileError
from wristlab.preprocessing.tables.scanning import DATE, NO_ZONE, NUMBER
from wristlab.preprocessing.tables.times import (
    Stamps,
    ambiguous_dates,
    calendar_unit_ns,
    date_code,
    day_number,
    possible_orders,
)

from .durations import hour_of_day
from .numbers import lone_number
from .spreadsheet import split_off_days

_UNIX_EPOCH = datetime(1970, 1, 1)
_DAY_S = 86_400
# A spreadsheet shows a day number with five or six decimals, which tell the second and no more.
_DECIMALS_OF_A_ROUGH_DAY = 6
# No date or time is this long, and the patterns need not be tried on a page of text.
_LONGEST_TIME = 100

# 23:15, 23.15, 23h15, 2315, 11 pm and 23:15:00+01:00, once in lower case and without spaces.
_TIME_OF_DAY = re.compile(
    r"(?P<hour>\d{1,2})"
    r"(?:[:.,h]?(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<decimals>\d+))?)?)?"
    r"(?:(?P<half>[ap])\.?m?\.?|h|hrs|uhr)?",
    re.ASCII,
)
# An offset counts only after a time with a colon: 10-11 is no time at UTC-11.
_OFFSET = re.compile(
    r"(?P<time>.*:.*?)(?:z|utc|gmt|(?:utc|gmt)?(?P<sign>[+-])(?P<hours>0?\d|1[0-4])(?::?(?P<minutes>[0-5]\d))?)",
    re.ASCII,
)
_NAMED_TIMES = {"midnight": "0:00", "noon": "12:00pm", "midday": "12:00pm"}
_SHARE_OF_DAY = re.compile(r"0[.,]\d+")
# Two decimals could be minutes, as in 0.30, but three or more could not.
_SURE_SHARE_OF_DAY = re.compile(r"0[.,]\d{3,}")
_WEEKDAY_OR_ORDINAL = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\s+|(?<=\d)(st|nd|rd|th)\b", re.IGNORECASE)
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)")
_COMPACT_STAMP = re.compile(_COMPACT_DATE.pattern + r"[T _](\d\d):?(\d\d):?(\d\d)?(.*)")
_BARE_TIME = re.compile(r"\d\d?:[\d:.]+")
_SHOWS_TIME = re.compile(r":|\d\s*[ap]\.?m|[ T]\d\d?\.\d\d$|T\d|^\d+[.,]\d+$", re.IGNORECASE)


class RecordingClock(Protocol):
    """What a typed time needs of `signal.clock.Clock`."""

    @property
    def device_offset_s(self) -> int | None:
        """The lead of the device's clock over UTC, if it is known."""

    def from_local_ns(self, local_ns: Array) -> Ints:
        """The device's times at which the wearer's wall clock showed these."""


@dataclass(frozen=True, slots=True)
class Moment:
    """A date and time.

    Attributes:
        wall_ns: What the writer's wall clock showed, in nanoseconds since 1970.
        offset_s: That clock's lead over UTC. None if the writer did not say, and so meant the wearer's local time.
    """

    wall_ns: int
    offset_s: int | None = None

    def in_zone(self, zone: str | None) -> "Moment":
        """The same wall time, with the offset that `zone` then had. An offset that was typed stands."""
        if self.offset_s is not None or not zone:
            return self
        wall = _UNIX_EPOCH + timedelta(seconds=self.wall_ns // SECOND_NS)
        offset = ZoneInfo(zone).utcoffset(wall) or timedelta()
        return Moment(self.wall_ns, int(offset.total_seconds()))

    def on_device(self, clock: RecordingClock) -> int | None:
        """Nanoseconds on a recording's own clock.

        None if the moment has an offset and the recording's is unknown: `unknown_zone` is the error for that.
        """
        if self.offset_s is None:
            return int(clock.from_local_ns(np.array([self.wall_ns]))[0])
        if clock.device_offset_s is None:
            return None
        return self.wall_ns + (clock.device_offset_s - self.offset_s) * SECOND_NS

    def iso(self) -> str:
        """ISO 8601 to the second, with the offset if there is one."""
        wall = (_UNIX_EPOCH + timedelta(seconds=self.wall_ns // SECOND_NS)).isoformat()
        if self.offset_s is None:
            return wall
        sign = "-" if self.offset_s < 0 else "+"
        hours, minutes = divmod(abs(self.offset_s) // 60, 60)
        return f"{wall}{sign}{hours:02}:{minutes:02}"


@dataclass(frozen=True, slots=True)
class TypedTime:
    """What one cell says. It has a date, a time of day or both.

    Attributes:
        date_code: The date's three numbers in the order typed, which `tables.times.day_number` turns into a day.
        of_day_ns: The time since midnight on the wall clock. 24:00 is a whole day.
        offset_s: The lead over UTC, if the cell gives one. It is 0 for "Z" and for a Unix time.
        may_be_twelve_hour: Whether it is a lone time from 1:00 to 12:59 with no am or pm.
    """

    date_code: int | None = None
    of_day_ns: int | None = None
    offset_s: int | None = None
    may_be_twelve_hour: bool = False

    def moment(self, order: str, date_code: int | None = None) -> Moment | None:
        """The moment on its own date, or else on that of `date_code`. A date alone gives its first midnight.

        `order` is "dmy" or "mdy". Returns None if there is no date, or if the date does not exist in that order.
        """
        code = date_code if self.date_code is None else self.date_code
        day = None if code is None else day_number(code, order)
        if day is None:
            return None
        return Moment(day * DAY_NS + (self.of_day_ns or 0), self.offset_s)


def parse_times(cells: Iterable[str]) -> list[TypedTime | None]:
    """What each cell says, or None for one that is missing or unreadable (`missing.is_missing` tells which).

    Pass all the columns of times that belong together at once: whether 0.25 is 00:25 or a quarter of a day is decided
    for all of them.
    """
    cells = list(cells)
    texts = {cell: _normalised(cell) for cell in dict.fromkeys(cells) if len(cell) <= _LONGEST_TIME}
    # A spreadsheet that has lost a cell's format shows its time as a share of the day.
    has_shares = any(_SURE_SHARE_OF_DAY.fullmatch(text) for text in texts.values())
    parsed = {cell: _time_of_day(text, has_shares) for cell, text in texts.items()}
    dated = [cell for cell, time in parsed.items() if time is None]
    parsed.update(zip(dated, _dated_times([texts[cell] for cell in dated]), strict=True))
    return [parsed.get(cell) for cell in cells]


def _normalised(cell: str) -> str:
    """A cell with plain digits, spaces and minus signs."""
    return unicodedata.normalize("NFKC", cell).replace("−", "-").strip()


def _time_of_day(text: str, has_shares: bool) -> TypedTime | None:
    """A time with no date, or None if the text is not one."""
    if has_shares and _SHARE_OF_DAY.fullmatch(text):
        return TypedTime(of_day_ns=round(lone_number(text) * _DAY_S) * SECOND_NS)
    _, text = split_off_days(text)
    text = text.casefold()
    text = "".join(_NAMED_TIMES.get(text, text).split())
    text, offset_s = _split_off_offset(text)
    time = _TIME_OF_DAY.fullmatch(text)
    if not time:
        return None
    hour, minute, second = int(time["hour"]), int(time["minute"] or 0), int(time["second"] or 0)
    last_hour = 12 if time["half"] else 24
    if hour > last_hour or minute > 59 or second > 59:
        return None
    whole_s = (hour_of_day(hour, time["half"]) * 60 + minute) * 60 + second
    fraction_ns = round(float(f"0.{time['decimals'] or 0}") * SECOND_NS)
    may_be_twelve_hour = not time["half"] and offset_s is None and 1 <= hour <= 12
    return TypedTime(None, whole_s * SECOND_NS + fraction_ns, offset_s, may_be_twelve_hour)


def _split_off_offset(text: str) -> tuple[str, int | None]:
    """A time without its closing "z" or "+01:00", and that offset in seconds, if it has one."""
    zoned = _OFFSET.fullmatch(text)
    if not zoned:
        return text, None
    offset_s = int(zoned["hours"] or 0) * 3600 + int(zoned["minutes"] or 0) * 60
    if zoned["sign"] == "-":
        offset_s = -offset_s
    return zoned["time"], offset_s


def _dated_times(texts: list[str]) -> list[TypedTime | None]:
    """Each text as a date, with any time and offset, or None."""
    if not texts:
        return []
    stamps = scan_dates(texts)
    fields = (stamps.kind, stamps.major, stamps.minor, stamps.offset_min)
    times: list[TypedTime | None] = []
    for text, kind, code, of_day_ns, offset_min in zip(texts, *(field.tolist() for field in fields), strict=True):
        if kind != DATE:
            times.append(None)
            continue
        offset_s = None if offset_min == NO_ZONE else offset_min * 60
        has_time = of_day_ns > 0 or offset_s is not None or _SHOWS_TIME.search(text)
        times.append(TypedTime(code, of_day_ns if has_time else None, offset_s))
    return times


def scan_dates(cells: Iterable[str]) -> Stamps:
    """The cells that hold a date, with or without a time, as stamps of the kind DATE. All others get another kind.

    This is the part of `parse_times` that reads dates, in the form of arrays, for tables of many rows.
    """
    cells = list(cells)
    stamps = Stamps.from_text(cells)
    _date_numbers(stamps)
    unread = np.flatnonzero(stamps.kind != DATE).tolist()
    rows = [row for row in unread if not _BARE_TIME.fullmatch(cells[row])]
    again = Stamps.from_text(_for_scanner(_normalised(cells[row])) for row in rows)
    stamps.kind[rows] = again.kind
    stamps.major[rows] = again.major
    stamps.minor[rows] = again.minor
    stamps.offset_min[rows] = again.offset_min
    return stamps


def _for_scanner(text: str) -> str:
    """A date without its weekday or "th", and with marks between its parts."""
    text = _WEEKDAY_OR_ORDINAL.sub("", text)
    date = _COMPACT_DATE.fullmatch(text)
    if date:
        return "-".join(date.groups())
    stamp = _COMPACT_STAMP.fullmatch(text)
    if stamp:
        year, month, day, hour, minute, second, rest = stamp.groups()
        return f"{year}-{month}-{day} {hour}:{minute}:{second or '00'}{rest}"
    return text


def _date_numbers(stamps: Stamps) -> None:
    """Turn into dates, in place, the numbers that are Unix times or a spreadsheet's or MATLAB's days."""
    number_rows = np.flatnonzero(stamps.kind == NUMBER)
    units_ns = np.array([calendar_unit_ns(value) or 0 for value in stamps.numbers().tolist()], np.int64)
    for unit_ns in set(units_ns.tolist()) - {0}:
        rows = number_rows[units_ns == unit_ns]
        time_ns = stamps.counted_ns(unit_ns)[rows]
        if unit_ns == DAY_NS:
            is_rough = -stamps.minor[rows] <= _DECIMALS_OF_A_ROUGH_DAY
            time_ns = np.where(is_rough, (time_ns + SECOND_NS // 2) // SECOND_NS * SECOND_NS, time_ns)
        days, of_day_ns = np.divmod(time_ns, DAY_NS)
        codes = {day: date_code(day) for day in set(days.tolist())}
        stamps.kind[rows] = DATE
        stamps.major[rows] = [codes[day] for day in days.tolist()]
        stamps.minor[rows] = of_day_ns
        stamps.offset_min[rows] = NO_ZONE if unit_ns == DAY_NS else 0


def date_codes(times: Iterable[TypedTime | None]) -> list[int]:
    """The distinct dates among some times, in order of appearance."""
    return list(dict.fromkeys(time.date_code for time in times if time and time.date_code is not None))


def date_orders(times: Iterable[TypedTime | None], given: str | None = None) -> list[str]:
    """The order that the user has `given`, or else those that read the most dates: "dmy", "mdy" or both.

    Both are left only if they give different days. The caller may then let a recording settle it.
    """
    if given:
        return [given]
    return possible_orders(date_codes(times))


def settled_date_order(source: object, times: Iterable[TypedTime | None], given: str | None = None) -> str:
    """The one order of day and month that the dates allow. If they allow both, that is refused."""
    times = list(times)
    orders = date_orders(times, given)
    if len(orders) > 1:
        raise ambiguous_dates(source, date_codes(times))
    return orders[0]


def unknown_zone(source: object, whose_times: str) -> FileError:
    """The error for times with an offset, such as "the times for 'P01'", beside a recording whose zone is unknown."""
    cause = f"{whose_times} have a zone or are Unix times, but the recording's zone is unknown"
    return FileError(source, cause, "Give the zone of the recordings with --timezone")
