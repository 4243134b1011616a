"""Kernels that read time stamps from bytes: a plain number, or a date with any time of day and zone.

As in `scanning`, `at` is a position in `text`, and `end` is the position after the last byte that may be read.
"""

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Bytes, Ints
from wristlab.preprocessing.runtime.compiled import inner_kernel, scanning_kernel

from .scanning import (
    DATE,
    LOWER_CASE_BIT,
    NO_ZONE,
    POWERS,
    UNREADABLE,
    is_blank,
    is_digit,
    minus_length,
    scan_digits,
    scan_number,
    scan_sign,
)

_MONTHS = np.frombuffer(b"janfebmaraprmayjunjulaugsepoctnovdec", np.uint8)
_PLUS, _COMMA, _DOT, _COLON, _BRACKET = b"+,.:["
_A, _C, _G, _M, _P, _T, _U, _Z = b"acgmptuz"
_LAST_ASCII = 127
_NOT_READ = -1


@inner_kernel
def _is_letter(byte: int) -> bool:
    """Whether a byte is an ASCII letter."""
    return _A <= (byte | LOWER_CASE_BIT) <= _Z


@inner_kernel
def _named_month(text: Bytes, at: int) -> int:
    """The month, from 1, whose English name begins with the three letters here. Zero if none does."""
    for month in range(12):
        letters = 0
        while letters < 3 and text[at + letters] | LOWER_CASE_BIT == _MONTHS[3 * month + letters]:
            letters += 1
        if letters == 3:
            return month + 1
    return 0


@inner_kernel
def _date(text: Bytes, at: int, end: int) -> tuple[int, int]:
    """A date's code or else _NOT_READ, and where it ends.

    Three numbers a, b, c give the code aaaabbcccc. With a named month they are put as year, month, day.
    """
    first = second = third = month = numbers = 0
    for _ in range(3):
        while at < end and not (is_digit(text[at]) or _is_letter(text[at]) or text[at] == _COLON):
            at += 1
        if at + 2 < end and _is_letter(text[at]) and not month:
            month = _named_month(text, at)
            while at < end and _is_letter(text[at]):
                at += 1
        else:
            value, stop = scan_digits(text, at, end)
            if stop == at or value > 9999:
                return _NOT_READ, at
            first, second, third = second, third, value
            numbers += 1
            at = stop
    if month and numbers == 2:
        year, day = _year_and_day(second, third)
        return year * 1_000_000 + month * 10_000 + day, at
    if numbers != 3 or second > 99:
        return _NOT_READ, at
    return first * 1_000_000 + second * 10_000 + third, at


@inner_kernel
def _year_and_day(earlier: int, later: int) -> tuple[int, int]:
    """The two numbers beside a named month as year and day. The day comes first unless it is too large for one."""
    if earlier > 31:
        return earlier, later
    if later > 99:
        return later, earlier
    return 2000 + later, earlier


@inner_kernel
def _minutes_and_seconds(text: Bytes, at: int, end: int) -> tuple[int, int, int, int]:
    """What follows an hour, as minute, second and nanoseconds, each zero if absent, and where that ends."""
    minute = second = fraction_ns = 0
    for part in range(3):
        if at + 1 >= end or not is_digit(text[at + 1]):
            break
        mark = text[at]
        is_decimal_comma = mark == _COMMA and part == 2
        if mark != _COLON and mark != _DOT and not is_decimal_comma:
            break
        value, stop = scan_digits(text, at + 1, end)
        if part == 0:
            minute = value
        elif part == 1:
            second = value
        elif mark == _COLON:  # GENEActiv writes whole milliseconds after a colon
            fraction_ns = value * 1_000_000
        else:
            decimals = stop - at - 1
            fraction_ns = value * int(POWERS[9 - decimals])
        at = stop
    return minute, second, fraction_ns, at


@inner_kernel
def _time_of_day(text: Bytes, at: int, end: int) -> tuple[int, int]:
    """Nanoseconds since midnight or else _NOT_READ, and where the time ends."""
    hour, at = scan_digits(text, at, end)
    minute, second, fraction_ns, at = _minutes_and_seconds(text, at, end)
    # Pass over digits beyond the nanosecond, and spaces of any kind.
    while at < end and (is_blank(text[at]) or is_digit(text[at]) or text[at] == _COLON or text[at] > _LAST_ASCII):
        if minus_length(text, at, end):
            break
        at += 1
    if at + 1 < end and text[at + 1] | LOWER_CASE_BIT == _M:
        half = text[at] | LOWER_CASE_BIT
        if half == _A:
            hour, at = hour % 12, at + 2
        elif half == _P:
            hour, at = hour % 12 + 12, at + 2
    if hour > 24 or minute > 59 or second > 60 or fraction_ns >= SECOND_NS:
        return _NOT_READ, at
    return ((hour * 60 + minute) * 60 + second) * SECOND_NS + fraction_ns, at


@inner_kernel
def _names_utc(text: Bytes, at: int, end: int) -> bool:
    """Whether the three letters here are UTC or GMT, going by the first and the last."""
    if at + 2 >= end:
        return False
    first, last = text[at] | LOWER_CASE_BIT, text[at + 2] | LOWER_CASE_BIT
    return (first == _U and last == _C) or (first == _G and last == _T)


@inner_kernel
def _offset(text: Bytes, at: int, end: int) -> tuple[int, int]:
    """The minutes in +01, +0100 or +01:00, or else NO_ZONE, and where it ends."""
    sign, first = scan_sign(text, at, end)
    hours, stop = scan_digits(text, first, end)
    minutes = 0
    if stop - first > 2:
        hours, minutes = hours // 100, hours % 100
    elif stop < end and text[stop] == _COLON:
        minutes, stop = scan_digits(text, stop + 1, end)
    if stop == first or hours > 18 or minutes > 59:
        return NO_ZONE, stop
    return sign * (hours * 60 + minutes), stop


@inner_kernel
def _zone(text: Bytes, at: int, end: int) -> tuple[int, bool]:
    """Minutes ahead of UTC, or NO_ZONE, and whether that was all that was left. A name in brackets is passed over."""
    offset_min = NO_ZONE
    while at < end and text[at] != _BRACKET:
        if is_blank(text[at]):
            at += 1
        elif text[at] | LOWER_CASE_BIT == _Z:
            offset_min, at = 0, at + 1
        elif _names_utc(text, at, end):
            offset_min, at = 0, at + 3
        elif text[at] == _PLUS or minus_length(text, at, end):
            offset_min, at = _offset(text, at, end)
            if offset_min == NO_ZONE:
                return NO_ZONE, False
        else:
            return NO_ZONE, False
    return offset_min, True


@inner_kernel
def _stamp(text: Bytes, at: int, end: int) -> tuple[int, int, int, int]:
    """A time stamp as its kind, its two integers and its zone."""
    kind, mantissa, power = scan_number(text, at, end)
    if kind != UNREADABLE:
        return kind, mantissa, power, NO_ZONE
    code, at = _date(text, at, end)
    if code == _NOT_READ or (at < end and text[at] == _COLON):
        return UNREADABLE, 0, 0, NO_ZONE
    # Pass over what parts the date from the time: anything but a digit or a letter, and ISO 8601's T.
    while at < end and not is_digit(text[at]) and (not _is_letter(text[at]) or text[at] | LOWER_CASE_BIT == _T):
        at += 1
    of_day_ns, at = _time_of_day(text, at, end)
    offset_min, is_complete = _zone(text, at, end)
    kind = DATE if of_day_ns != _NOT_READ and is_complete else UNREADABLE
    return kind, code, of_day_ns, offset_min


@scanning_kernel
def scan_stamps(text: Bytes, starts: Ints, ends: Ints, stamps: Ints) -> None:
    """Fill `stamps`, of shape (4, cells), with the fields of `times.Stamps` for the given spans of text."""
    for row in range(len(starts)):
        stamps[0, row], stamps[1, row], stamps[2, row], stamps[3, row] = _stamp(text, starts[row], ends[row])
