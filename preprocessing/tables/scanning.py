"""Kernels that read numbers and time stamps from bytes.

They exist because general CSV parsers take most of the time of a recording in text, and reject the untidy cells
that people's files have. Tests hold them against `float` and `datetime`.
"""

from typing import Any

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Bytes, Floats, Ints
from wristlab.preprocessing.runtime.compiled import inner_kernel, scanning_kernel

# What a cell holds. A stamp comes with two integers: (mantissa, power of ten) or (date code, time of day in ns).
EMPTY, UNREADABLE, NUMBER, DATE = 0, 1, 2, 3
NO_ZONE = -32768
# The roles of a row's columns. One below TIME is a place among the row's values, which begin with x, y and z.
TIME, DATE_BEFORE_TIME, ANNOTATION, ANNOTATION_TO_END, UNUSED = 16, 17, 18, 19, 20
# What can be amiss in a row: an axis is garbled or there are too many cells; an axis is a word such as NaN.
GARBLED, NAMED_MISSING = 1, 2
# Further digits would overflow.
FULL_MANTISSA = 900_000_000_000_000_000

# A literal 0 has a type of its own, for which each step that it is passed to would be compiled once more.
int64: Any = np.int64

POWERS = 10.0 ** np.arange(61)
_MONTHS = np.frombuffer(b"janfebmaraprmayjunjulaugsepoctnovdec", np.uint8)
_SPACE, _QUOTE, _PLUS, _COMMA, _MINUS, _DOT, _COLON, _SEMICOLON, _BRACKET = b' "+,-.:;['
_A, _C, _E, _G, _M, _P, _T, _U, _Z = b"acegmptuz"
_LOWER_CASE = 32


@inner_kernel
def _is_blank(byte: int) -> bool:
    # Bytes over 127 here are the no-break spaces that spreadsheets leave. A semicolon can close a row.
    return (byte <= _SPACE) | (byte == _QUOTE) | (byte == _SEMICOLON) | (byte == 0xA0) | (byte == 0xC2)


@inner_kernel
def _is_digit(byte: int) -> bool:
    return 48 <= byte <= 57


@inner_kernel
def _is_letter(byte: int) -> bool:
    return _A <= (byte | _LOWER_CASE) <= _Z


@inner_kernel
def _minus_bytes(text: Bytes, at: int, end: int) -> int:
    """The length of the minus sign here, if any: a hyphen, or the minus (U+2212) or en dash of typeset text."""
    if text[at] == _MINUS or text[at] == 0x96:
        return 1
    if text[at] == 0xE2 and at + 2 < end and text[at + 1] * 256 + text[at + 2] in (0x8892, 0x8093):
        return 3
    return 0


@inner_kernel
def _digits(text: Bytes, at: int, end: int) -> tuple[int, int]:
    """The value of up to nine digits, and where they end."""
    value, stop = 0, min(end, at + 9)
    while at < stop and _is_digit(text[at]):
        value = value * 10 + (text[at] - 48)
        at += 1
    return value, at


@inner_kernel
def _number(text: Bytes, at: int, end: int) -> tuple[int, int, int]:
    """A decimal number with a point or a comma, as (kind, mantissa, power of ten)."""
    while at < end and _is_blank(text[at]):
        at += 1
    while at < end and _is_blank(text[end - 1]):
        end -= 1
    if at == end:
        return EMPTY, 0, 0
    minus = _minus_bytes(text, at, end)
    sign, at = -1 if minus else 1, at + minus + (text[at] == _PLUS)
    mantissa = power = count = past_point = 0
    while at < end:
        byte = text[at]
        if _is_digit(byte):
            count += 1
            if mantissa < FULL_MANTISSA:
                mantissa = mantissa * 10 + (byte - 48)
                power -= past_point
            else:
                power += 1 - past_point
        elif (byte == _DOT or byte == _COMMA) and not past_point:  # noqa: SIM109
            past_point = 1
        else:
            break
        at += 1
    if count and at + 1 < end and text[at] | _LOWER_CASE == _E:
        minus = _minus_bytes(text, at + 1, end)
        exponent, at = _digits(text, at + 1 + minus + (text[at + 1] == _PLUS), end)
        power += -exponent if minus else exponent
    if at < end or count == 0 or power > 18:
        return UNREADABLE, 0, 0
    return NUMBER, sign * mantissa, max(power, -60)


@inner_kernel
def _date(text: Bytes, at: int, end: int) -> tuple[int, int]:
    """Three parts a, b, c as the code aaaabbcccc, or -1, and where they end. A named month gives year, month, day."""
    a = b = c = month = count = 0
    for _ in range(3):
        while at < end and not (_is_digit(text[at]) or _is_letter(text[at]) or text[at] == _COLON):
            at += 1
        if at + 2 < end and _is_letter(text[at]) and not month:
            for name in range(12):
                same = 0
                for letter in range(3):
                    same += text[at + letter] | _LOWER_CASE == _MONTHS[3 * name + letter]
                month = name + 1 if same == 3 else month
            while at < end and _is_letter(text[at]):
                at += 1
        else:
            value, stop = _digits(text, at, end)
            if stop == at or value > 9999:
                return -1, at
            a, b, c, at, count = b, c, value, stop, count + 1
    if month and count == 2:
        year, day = (b, c) if b > 31 else (c if c > 99 else c + 2000, b)
        a, b, c = year, month, day
    elif count != 3 or b > 99:
        return -1, at
    return a * 1_000_000 + b * 10_000 + c, at


@inner_kernel
def _time_of_day(text: Bytes, at: int, end: int) -> tuple[int, int]:
    """Nanoseconds since midnight, or -1, and where the time ends."""
    hour, at = _digits(text, at, end)
    minute = second = fraction_ns = 0
    for part in range(3):
        if at + 1 >= end or not _is_digit(text[at + 1]):
            break
        mark = text[at]
        if mark != _COLON and mark != _DOT and (mark != _COMMA or part < 2):
            break
        value, stop = _digits(text, at + 1, end)
        if part == 0:
            minute = value
        elif part == 1:
            second = value
        else:  # GENEActiv writes whole milliseconds after a colon
            fraction_ns = value * (1_000_000 if mark == _COLON else int(POWERS[10 - (stop - at)]))
        at = stop
    while at < end and (_is_blank(text[at]) or _is_digit(text[at]) or text[at] == _COLON or text[at] > 127):
        if _minus_bytes(text, at, end):
            break
        at += 1
    if at + 1 < end and text[at + 1] | _LOWER_CASE == _M:
        half = text[at] | _LOWER_CASE
        if half == _A or half == _P:  # noqa: SIM109
            hour, at = hour % 12 + (12 if half == _P else 0), at + 2
    if hour > 24 or minute > 59 or second > 60 or fraction_ns >= SECOND_NS:
        return -1, at
    return ((hour * 60 + minute) * 60 + second) * SECOND_NS + fraction_ns, at


@inner_kernel
def _zone(text: Bytes, at: int, end: int) -> tuple[int, bool]:
    """Minutes ahead of UTC, or NO_ZONE, and whether that was all that was left."""
    offset_min = NO_ZONE
    while at < end and text[at] != _BRACKET:
        byte = text[at]
        if _is_blank(byte):
            at += 1
        elif byte | _LOWER_CASE == _Z:
            offset_min, at = 0, at + 1
        elif at + 2 < end and (
            (byte | _LOWER_CASE == _U and text[at + 2] | _LOWER_CASE == _C)
            or (byte | _LOWER_CASE == _G and text[at + 2] | _LOWER_CASE == _T)
        ):
            offset_min, at = 0, at + 3
        elif byte == _PLUS or _minus_bytes(text, at, end):
            at += 2 * (byte == 0xE2)
            hours, stop = _digits(text, at + 1, end)
            minutes = 0
            if stop - at > 3:
                hours, minutes = hours // 100, hours % 100
            elif stop < end and text[stop] == _COLON:
                minutes, stop = _digits(text, stop + 1, end)
            if stop == at + 1 or hours > 18 or minutes > 59:
                return NO_ZONE, False
            offset_min, at = (hours * 60 + minutes) * (1 if byte == _PLUS else -1), stop
        else:
            return NO_ZONE, False
    return offset_min, True


@inner_kernel
def _stamp(text: Bytes, at: int, end: int) -> tuple[int, int, int, int]:
    """A time stamp as (kind, two integers, zone)."""
    kind, mantissa, power = _number(text, at, end)
    if kind != UNREADABLE:
        return kind, mantissa, power, NO_ZONE
    code, at = _date(text, at, end)
    if code < 0 or (at < end and text[at] == _COLON):
        return UNREADABLE, 0, 0, NO_ZONE
    while at < end and not _is_digit(text[at]) and (not _is_letter(text[at]) or text[at] | _LOWER_CASE == _T):
        at += 1
    day_ns, at = _time_of_day(text, at, end)
    offset_min, complete = _zone(text, at, end)
    return DATE if day_ns >= 0 and complete else UNREADABLE, code, day_ns, offset_min


@scanning_kernel
def scan_stamps(text: Bytes, starts: Ints, ends: Ints, stamps: Ints) -> None:
    """Fill the four rows of `stamps` from the given spans of text."""
    for row in range(len(starts)):
        stamps[0, row], stamps[1, row], stamps[2, row], stamps[3, row] = _stamp(text, starts[row], ends[row])


@inner_kernel
def _same_text(text: Bytes, at: int, other: int, length: int) -> bool:
    one, two = text[at : at + length], text[other : other + length]
    difference = 0
    for index in range(len(one)):
        difference |= one[index] ^ two[index]
    return difference == 0


@inner_kernel
def _cell_end(text: Bytes, at: int, end: int, delimiter: int) -> int:
    while at < end and text[at] == _SPACE:
        at += 1
    if at < end and text[at] == _QUOTE:
        quotes = 0
        while at < end and (quotes % 2 or text[at] != delimiter):
            quotes += text[at] == _QUOTE
            at += 1
    while at < end and text[at] != delimiter:
        at += 1
    return at


@scanning_kernel
def scan_rows(
    text: Bytes, line_ends: Ints, delimiter: int, roles: Ints, spans: Ints, values: Floats, faults: Bytes, runs: Ints
) -> int:
    """Read a row from each line, and return the number of runs of equal annotation.

    `values` gets numbers or NaN, and `faults` what is amiss. Each row of `runs` gets the line at which an annotation
    begins and the span of its text. `spans` gets the start and the end of each stamp, for `scan_stamps`.
    """
    run_count = at = int64(0)
    for row in range(len(line_ends)):
        end = line_ends[row]
        stamp_at, note_at, note_end = -1, at, at
        spans[0, row] = spans[1, row] = at
        for column in range(values.shape[1]):
            values[row, column] = np.nan
        for role in roles:
            if at > end:
                break
            stop = end if role == ANNOTATION_TO_END else _cell_end(text, at, end, delimiter)
            if role < TIME:
                kind, mantissa, power = _number(text, at, stop)
                if kind == NUMBER:
                    values[row, role] = mantissa / POWERS[-power] if power < 0 else mantissa * POWERS[power]
                elif kind == UNREADABLE and role < 3:
                    faults[row] |= NAMED_MISSING
                    for index in range(at, stop):
                        faults[row] |= GARBLED * _is_digit(text[index])
            elif role == DATE_BEFORE_TIME:
                stamp_at = at
            elif role == TIME:
                spans[0, row], spans[1, row] = at if stamp_at < 0 else stamp_at, stop
            elif role != UNUSED:
                note_at, note_end = at, stop
            at = stop + 1
        while at < end:
            if not _is_blank(text[at]) and text[at] != delimiter:
                faults[row] = GARBLED
            at += 1
        at, length, last = end + 1, note_end - note_at, run_count - 1
        if last < 0 or length != runs[last, 2] - runs[last, 1] or not _same_text(text, note_at, runs[last, 1], length):
            runs[run_count, 0], runs[run_count, 1], runs[run_count, 2] = row, note_at, note_end
            run_count += 1
    return run_count
