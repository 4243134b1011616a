"""The quick way through a block of rows as programs write them.

It gives up at the first row that is out of the ordinary, and `scanning.scan_rows` then reads that block. A test holds
the two to the same results. Most of a row repeats the one before, so dates and annotations are compared, not parsed.

In these kernels `at` is a position in `text`. The block ends with a line end, so no loop can run off it.
"""

from typing import Any

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Array, Bytes, Floats, Ints
from wristlab.preprocessing.runtime.compiled import inner_kernel, scanning_kernel

from .scanning import (
    ANNOTATION,
    AXIS_COUNT,
    EMPTY,
    FULL_MANTISSA,
    LEAST_POWER,
    LOWER_CASE_BIT,
    MOST_POWER,
    NUMBER,
    TIME,
    UNREADABLE,
    UNUSED,
    int64,
    number_value,
)

# The role of a dated stamp, which may take up several cells. Here TIME is a plain number.
STAMP = UNUSED + 1
IRREGULAR = -1

_RETURN, _SPACE, _QUOTE, _PLUS, _COMMA, _MINUS, _DOT, _ZERO, _NINE, _COLON, _E = b'\r "+,-.09:e'
# What the last digit of a fraction of a second is worth, by the number of digits.
_LAST_DECIMAL_NS = 10 ** np.arange(9, -1, -1)
_WORD_BYTES = 8
# A count of line ends in this many bytes fits in a byte, and such counts fill the vector registers.
_COUNTED_AT_ONCE = 224
# The two tables of `stretches`.
_OF_ANNOTATIONS, _OF_MINUTES = 0, 1
# An unsigned index spares the check for a negative one.
_unsigned: Any = np.uint64


def words_of(block: bytes) -> Array:
    """The eight bytes from each place in a block, so that text is compared eight bytes at a time."""
    return np.ndarray(max(0, len(block) - _WORD_BYTES + 1), np.uint64, block, strides=(1,))


@inner_kernel
def _byte(text: Bytes, at: int) -> int:
    """The byte at a position."""
    return text[_unsigned(at)]


@inner_kernel
def _repeats(text: Bytes, words: Array, at: int, earlier: int, length: int) -> bool:
    """Whether the `length` bytes from `at` are the same as those from `earlier`."""
    if at + length > len(text):
        return False
    done = 0
    if length < _WORD_BYTES:
        while done < length and _byte(text, at + done) == _byte(text, earlier + done):
            done += 1
        return done == length
    last_word = length - _WORD_BYTES  # it may overlap the word before
    while done < last_word and words[_unsigned(at + done)] == words[_unsigned(earlier + done)]:
        done += _WORD_BYTES
    return done >= last_word and words[_unsigned(at + last_word)] == words[_unsigned(earlier + last_word)]


@inner_kernel
def _cell_end(text: Bytes, at: int, delimiter: int, newline: int) -> int:
    """The position of the delimiter or line end that closes a cell. A quoted cell may hold the delimiter."""
    while _byte(text, at) == _SPACE:
        at += 1
    is_quoted = _byte(text, at) == _QUOTE
    within_quotes = False
    while _byte(text, at) != newline and (within_quotes or _byte(text, at) != delimiter):
        if is_quoted and _byte(text, at) == _QUOTE:
            within_quotes = not within_quotes
        at += 1
    return at


@inner_kernel
def _more_digits(text: Bytes, at: int, value: int) -> tuple[int, int, int]:
    """A value with the digits from `at` appended, how many of them fitted, and where they end."""
    first = at
    while _ZERO <= _byte(text, at) <= _NINE and value < FULL_MANTISSA:
        value = value * 10 + (int64(_byte(text, at)) - _ZERO)
        at += 1
    count = at - first
    while value >= FULL_MANTISSA and _ZERO <= _byte(text, at) <= _NINE:
        at += 1
    return value, count, at


@inner_kernel
def _number(text: Bytes, at: int, other_point: int) -> tuple[int, int, int, int]:
    """A plain number as its kind (NUMBER, EMPTY or UNREADABLE), mantissa and power of ten, and where it ends."""
    while _byte(text, at) == _SPACE:
        at += 1
    is_negative = _byte(text, at) == _MINUS
    first = at + int64(is_negative)  # without a branch, since signs cannot be predicted
    mantissa, digits, at = _more_digits(text, first, int64(0))
    if at - first > digits or not digits:
        is_empty = at == first and not is_negative
        return EMPTY if is_empty else UNREADABLE, 0, 0, at
    power = 0
    if _byte(text, at) == _DOT or _byte(text, at) == other_point:
        mantissa, decimals, at = _more_digits(text, at + 1, mantissa)
        power = -decimals
    if _byte(text, at) | LOWER_CASE_BIT == _E:
        sign = _byte(text, at + 1)
        at += 2 if sign in (_MINUS, _PLUS) else 1
        exponent, digits, at = _more_digits(text, at, int64(0))
        power += -exponent if sign == _MINUS else exponent
        if not 0 < digits < 4 or power > MOST_POWER:
            return UNREADABLE, 0, 0, at
    return NUMBER, -mantissa if is_negative else mantissa, max(power, LEAST_POWER), at


@inner_kernel
def _seconds(text: Bytes, at: int, other_point: int) -> tuple[int, int]:
    """The seconds of a stamp, such as "05.250", in nanoseconds or else IRREGULAR, and where they end."""
    second, digits, at = _more_digits(text, at, int64(0))
    if digits != 2 or second > 59:
        return IRREGULAR, at
    mark = _byte(text, at)
    if mark != _DOT and mark != other_point and mark != _COLON:
        return second * SECOND_NS, at
    fraction, decimals, at = _more_digits(text, at + 1, int64(0))
    most_decimals = 3 if mark == _COLON else 9
    if not 0 < decimals <= most_decimals:
        return IRREGULAR, at
    if mark == _COLON:  # GENEActiv writes whole milliseconds after a colon
        decimals = 3
    return second * SECOND_NS + fraction * _LAST_DECIMAL_NS[decimals], at


@inner_kernel
def _stamp_layout(text: Bytes, first: int, cells: int, delimiter: int, newline: int) -> tuple[int, int]:
    """Where the seconds of a stamp begin, or else IRREGULAR, and where the last of its `cells` ends."""
    stop = first - 1
    for _ in range(cells):
        if stop >= first and _byte(text, stop) != delimiter:
            return IRREGULAR, stop
        stop = _cell_end(text, stop + 1, delimiter, newline)
    colon = first
    while colon < stop and _byte(text, colon) != _COLON:
        colon += 1
    # From the hour's colon there must be ":mm:ss".
    if colon + 5 >= stop or _byte(text, colon + 3) != _COLON:
        return IRREGULAR, stop
    return colon + 4, stop


@inner_kernel
def _next_line(text: Bytes, at: int, delimiter: int, newline: int) -> int:
    """Where the next line begins, or IRREGULAR if this one has more than spaces and empty cells left."""
    while _byte(text, at) != newline:
        if _byte(text, at) != _RETURN and _byte(text, at) != _SPACE and _byte(text, at) != delimiter:
            return IRREGULAR
        at += 1
    return at + 1


@inner_kernel
def _record(stretches: Ints, table: int, number: int, row: int, start: int, stop: int) -> None:
    """Note a stretch's first row and the span of its text."""
    stretches[table, number, 0] = row
    stretches[table, number, 1] = start
    stretches[table, number, 2] = stop


@scanning_kernel
def count_lines(text: Bytes) -> int:
    """The number of lines in a block, all of which end as the last does."""
    newline = text[-1]
    count = 0
    for first in range(0, len(text), _COUNTED_AT_ONCE):
        part = text[first : first + _COUNTED_AT_ONCE]
        in_part = np.uint8(0)
        for index in range(len(part)):
            in_part = np.uint8(in_part + np.uint8(part[index] == newline))
        count += int64(in_part)
    return count


@scanning_kernel
def scan_regular_rows(
    text: Bytes,
    words: Array,
    delimiter: int,
    roles: Ints,
    stamp_cells: int,
    times: Ints,
    values: Floats,
    stretches: Ints,
) -> tuple[int, int]:
    """Read lines that all end as the last does. Return the numbers of stretches of one annotation and of one minute.

    The first is IRREGULAR if a line is out of the ordinary. These arrays are filled:

    - `values`, of shape (rows, values), with numbers or NaN.
    - `times`, of shape (2, rows), with a plain time's mantissa and power of ten, or a dated stamp's nanoseconds
      within its minute.
    - `stretches`, of shape (2, rows, 3), with the first row and the span of text of each stretch: first those of one
      annotation, then those of stamps that differ only in their seconds.

    It is one long loop because the text that it compares with must stay in registers from row to row.
    """
    newline = text[-1]
    other_point = _DOT if delimiter == _COMMA else _COMMA
    at = annotations = minutes = int64(0)
    # The last annotation; the last stamp up to its seconds; and what followed those seconds, such as a zone.
    annotation_at = annotation_bytes = minute_at = minute_bytes = zone_at = zone_bytes = int64(0)
    for row in range(len(values)):
        for column in range(len(roles)):
            role = roles[column]
            if column > 0:
                if _byte(text, at) != delimiter:
                    return IRREGULAR, 0
                at += 1

            if role <= TIME:
                kind, mantissa, power, at = _number(text, at, other_point)
                if kind != NUMBER:
                    if kind == UNREADABLE or role < AXIS_COUNT or role == TIME:
                        return IRREGULAR, 0
                    values[row, _unsigned(role)] = np.nan
                elif role == TIME:
                    times[0, row], times[1, row] = mantissa, power
                else:
                    values[row, _unsigned(role)] = number_value(mantissa, power)

            elif role == STAMP:
                first = at
                within_minute_ns = IRREGULAR
                is_same_minute = minutes > 0 and _repeats(text, words, first, minute_at, minute_bytes)
                if is_same_minute:
                    within_minute_ns, at = _seconds(text, first + minute_bytes, other_point)
                    is_same_minute = _repeats(text, words, at, zone_at, zone_bytes + 1)
                if not is_same_minute:
                    seconds_at, stop = _stamp_layout(text, first, stamp_cells, delimiter, newline)
                    if seconds_at == IRREGULAR:
                        return IRREGULAR, 0
                    within_minute_ns, at = _seconds(text, seconds_at, other_point)
                    minute_at, minute_bytes = first, seconds_at - first
                    zone_at, zone_bytes = at, stop - at
                    _record(stretches, int64(_OF_MINUTES), minutes, row, first, stop)
                    minutes += 1
                if within_minute_ns == IRREGULAR:
                    return IRREGULAR, 0
                times[0, row] = within_minute_ns
                at += zone_bytes

            elif role == UNUSED:
                at = _cell_end(text, at, delimiter, newline)

            elif annotations > 0 and _repeats(text, words, at, annotation_at, annotation_bytes + 1):
                at += annotation_bytes

            else:  # a new annotation, which in the last column may hold the delimiter
                annotation_at = at
                at = _cell_end(text, at, delimiter if role == ANNOTATION else newline, newline)
                annotation_bytes = at - annotation_at
                _record(stretches, int64(_OF_ANNOTATIONS), annotations, row, annotation_at, at)
                annotations += 1

        at = _next_line(text, at, delimiter, newline)
        if at == IRREGULAR:
            return IRREGULAR, 0
    return annotations, minutes
