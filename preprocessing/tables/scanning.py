"""Kernels that read rows of numbers from bytes. `stamp_scanning` reads their time stamps.

They exist because general CSV parsers take most of the time of a recording in text, and reject the untidy cells
that people's files have. Tests hold them against `float` and `datetime`.

In these kernels `at` is a position in `text`, and `end` is the position after the last byte that may be read.
"""

from typing import Any

import numpy as np

from wristlab.data_schemas.arrays import Bytes, Floats, Ints
from wristlab.preprocessing.runtime.compiled import inner_kernel, scanning_kernel

# What a cell holds. A stamp comes with two integers: (mantissa, power of ten) or (date code, time of day in ns).
EMPTY = 0
UNREADABLE = 1
NUMBER = 2
DATE = 3
NO_ZONE = -32768

# The roles of a row's columns. One below TIME is a place among the row's values, which begin with x, y and z.
AXIS_COUNT = 3
TIME = 16
DATE_BEFORE_TIME = 17
ANNOTATION = 18
ANNOTATION_TO_END = 19
UNUSED = 20

# What can be amiss in a row, as bits.
GARBLED = 1  # an axis is garbled, or there are too many cells
NAMED_MISSING = 2  # an axis is a word such as NaN

# Further digits would overflow.
FULL_MANTISSA = 900_000_000_000_000_000
LEAST_POWER = -60
MOST_POWER = 18
POWERS = 10.0 ** np.arange(-LEAST_POWER + 1)
# Setting this bit turns an ASCII capital into its small letter.
LOWER_CASE_BIT = 32

# A literal 0 has a type of its own, for which each step that it is passed to would be compiled once more.
int64: Any = np.int64

_SPACE, _QUOTE, _PLUS, _COMMA, _MINUS, _DOT, _SEMICOLON, _ZERO, _NINE, _E = b' "+,-.;09e'
# The two bytes of a no-break space in UTF-8. The second is also the whole of it in Windows text.
_NO_BREAK_LEAD, _NO_BREAK = 0xC2, 0xA0
_WINDOWS_EN_DASH = 0x96
# In UTF-8, the minus sign (U+2212) and the en dash (U+2013) share their first byte.
_DASH_LEAD = 0xE2
_DASH_ENDINGS = (0x8892, 0x8093)
_NO_DATE = -1


@inner_kernel
def is_blank(byte: int) -> bool:
    """Whether a byte may stand around a value: a space of any kind, a quote, or a semicolon that closes a row."""
    is_space = (byte <= _SPACE) | (byte == _NO_BREAK) | (byte == _NO_BREAK_LEAD)
    return is_space | (byte == _QUOTE) | (byte == _SEMICOLON)


@inner_kernel
def is_digit(byte: int) -> bool:
    """Whether a byte is an ASCII digit."""
    return _ZERO <= byte <= _NINE


@inner_kernel
def minus_length(text: Bytes, at: int, end: int) -> int:
    """The length of the minus sign here, if any: a hyphen, or the minus or en dash of typeset text."""
    if text[at] == _MINUS or text[at] == _WINDOWS_EN_DASH:
        return 1
    if text[at] == _DASH_LEAD and at + 2 < end and text[at + 1] * 256 + text[at + 2] in _DASH_ENDINGS:
        return 3
    return 0


@inner_kernel
def scan_sign(text: Bytes, at: int, end: int) -> tuple[int, int]:
    """-1 for a minus sign and otherwise 1, and the position after any sign."""
    minus_bytes = minus_length(text, at, end)
    if minus_bytes:
        return -1, at + minus_bytes
    if text[at] == _PLUS:
        return 1, at + 1
    return 1, at


@inner_kernel
def scan_digits(text: Bytes, at: int, end: int) -> tuple[int, int]:
    """The value of up to nine digits, and where they end."""
    value = 0
    stop = min(end, at + 9)
    while at < stop and is_digit(text[at]):
        value = value * 10 + (text[at] - _ZERO)
        at += 1
    return value, at


@inner_kernel
def number_value(mantissa: int, power: int) -> float:
    """The mantissa times ten to the power. A negative power divides, which rounds as `float` does."""
    if power < 0:
        return mantissa / POWERS[np.uint64(-power)]
    return mantissa * POWERS[np.uint64(power)]


@inner_kernel
def _mantissa(text: Bytes, at: int, end: int) -> tuple[int, int, int, int]:
    """Digits around one point or comma, as a whole number, its power of ten, how many there are, and where they end."""
    mantissa = power = digits = 0
    is_past_point = False
    while at < end:
        byte = text[at]
        if is_digit(byte):
            digits += 1
            if mantissa < FULL_MANTISSA:
                mantissa = mantissa * 10 + (byte - _ZERO)
                if is_past_point:
                    power -= 1
            elif not is_past_point:  # a digit that is dropped still makes the number ten times as large
                power += 1
        elif (byte == _DOT or byte == _COMMA) and not is_past_point:  # noqa: SIM109
            is_past_point = True
        else:
            break
        at += 1
    return mantissa, power, digits, at


@inner_kernel
def scan_number(text: Bytes, at: int, end: int) -> tuple[int, int, int]:
    """A decimal number with a point or a comma, as its kind, mantissa and power of ten."""
    while at < end and is_blank(text[at]):
        at += 1
    while at < end and is_blank(text[end - 1]):
        end -= 1
    if at == end:
        return EMPTY, 0, 0
    sign, at = scan_sign(text, at, end)
    mantissa, power, digits, at = _mantissa(text, at, end)
    if digits and at + 1 < end and text[at] | LOWER_CASE_BIT == _E:
        exponent_sign, at = scan_sign(text, at + 1, end)
        exponent, at = scan_digits(text, at, end)
        power += exponent_sign * exponent
    if at < end or digits == 0 or power > MOST_POWER:
        return UNREADABLE, 0, 0
    return NUMBER, sign * mantissa, max(power, LEAST_POWER)


@inner_kernel
def _same_text(text: Bytes, at: int, end: int, other_at: int, other_end: int) -> bool:
    """Whether two spans hold the same bytes. The loop has no early exit, so that it can use SIMD."""
    if end - at != other_end - other_at:
        return False
    one, other = text[at:end], text[other_at:other_end]
    difference = 0
    for index in range(len(one)):
        difference |= one[index] ^ other[index]
    return difference == 0


@inner_kernel
def _cell_end(text: Bytes, at: int, end: int, delimiter: int) -> int:
    """The position of the delimiter or line end that closes a cell. A quoted cell may hold the delimiter."""
    while at < end and text[at] == _SPACE:
        at += 1
    if at < end and text[at] == _QUOTE:
        within_quotes = False
        while at < end and (within_quotes or text[at] != delimiter):
            if text[at] == _QUOTE:
                within_quotes = not within_quotes
            at += 1
    while at < end and text[at] != delimiter:
        at += 1
    return at


@inner_kernel
def _axis_fault(text: Bytes, at: int, end: int) -> int:
    """What is amiss with an axis that is no number: it is named as missing, and also garbled if it has a digit."""
    for index in range(at, end):
        if is_digit(text[index]):
            return NAMED_MISSING | GARBLED
    return NAMED_MISSING


@inner_kernel
def _has_more_cells(text: Bytes, at: int, end: int, delimiter: int) -> bool:
    """Whether the rest of a line has anything but blanks and empty cells."""
    while at < end and (is_blank(text[at]) or text[at] == delimiter):
        at += 1
    return at < end


@scanning_kernel
def scan_rows(
    text: Bytes,
    line_ends: Ints,
    delimiter: int,
    roles: Ints,
    spans: Ints,
    values: Floats,
    faults: Bytes,
    stretches: Ints,
) -> int:
    """Read a row from each line, and return the number of stretches of one annotation. These arrays are filled:

    - `spans`, of shape (2, rows), with the start and the end of each stamp, for `scan_stamps`.
    - `values`, of shape (rows, values), with numbers or NaN.
    - `faults`, with what is amiss in each row. It must begin as zeros.
    - `stretches`, of shape (rows, 3), with the row at which each annotation begins and the span of its text.
    """
    stretch_count = at = int64(0)
    for row in range(len(line_ends)):
        end = line_ends[row]
        date_at = _NO_DATE
        annotation_at = annotation_end = at
        spans[0, row] = spans[1, row] = at
        for column in range(values.shape[1]):
            values[row, column] = np.nan

        for role in roles:
            if at > end:
                break
            stop = end if role == ANNOTATION_TO_END else _cell_end(text, at, end, delimiter)
            if role < TIME:
                kind, mantissa, power = scan_number(text, at, stop)
                if kind == NUMBER:
                    values[row, role] = number_value(mantissa, power)
                elif kind == UNREADABLE and role < AXIS_COUNT:
                    faults[row] |= _axis_fault(text, at, stop)
            elif role == DATE_BEFORE_TIME:
                date_at = at
            elif role == TIME:
                spans[0, row] = at if date_at == _NO_DATE else date_at
                spans[1, row] = stop
            elif role != UNUSED:
                annotation_at, annotation_end = at, stop
            at = stop + 1
        if _has_more_cells(text, at, end, delimiter):
            faults[row] = GARBLED
        at = end + 1

        last = stretch_count - 1
        if last < 0 or not _same_text(text, annotation_at, annotation_end, stretches[last, 1], stretches[last, 2]):
            stretches[stretch_count, 0] = row
            stretches[stretch_count, 1] = annotation_at
            stretches[stretch_count, 2] = annotation_end
            stretch_count += 1
    return stretch_count
