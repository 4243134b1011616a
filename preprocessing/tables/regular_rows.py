"""The quick way through a block of rows as programs write them.

It gives up at the first row that is out of the ordinary, and `scanning.scan_rows` then reads that block. A test holds
the two to the same results. Most of a row repeats the one before, so dates and annotations are compared, not parsed.
"""

from typing import Any

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Array, Bytes, Floats, Ints
from wristlab.preprocessing.runtime.compiled import inner_kernel, scanning_kernel

from .scanning import ANNOTATION, FULL_MANTISSA, POWERS, TIME, UNUSED, int64

# A dated stamp, which may take up several cells. Here TIME is a plain number.
STAMP = UNUSED + 1
IRREGULAR = -1

_RETURN, _SPACE, _QUOTE, _PLUS, _COMMA, _MINUS, _DOT, _ZERO, _NINE, _COLON, _E = b'\r "+,-.09:e'
_FRACTION_NS = 10 ** np.arange(9, -1, -1)
# An unsigned index spares the check for a negative one.
_u: Any = np.uint64


def words_of(block: bytes) -> Array:
    """The eight bytes from each place in a block, so that text is compared eight bytes at a time."""
    return np.ndarray(max(0, len(block) - 7), np.uint64, block, strides=(1,))


@inner_kernel
def _repeats(text: Bytes, words: Array, at: int, earlier: int, length: int) -> bool:
    if at + length > len(text):
        return False
    index = 0
    if length < 8:
        while index < length and text[_u(at + index)] == text[_u(earlier + index)]:
            index += 1
        return index == length
    while index < length - 8 and words[_u(at + index)] == words[_u(earlier + index)]:
        index += 8
    return index >= length - 8 and words[_u(at + length - 8)] == words[_u(earlier + length - 8)]


@inner_kernel
def _cell_end(text: Bytes, at: int, delimiter: int, newline: int) -> int:
    while text[_u(at)] == _SPACE:
        at += 1
    quoting, within = text[_u(at)] == _QUOTE, False
    while text[_u(at)] != newline and (within or text[_u(at)] != delimiter):
        within ^= quoting and text[_u(at)] == _QUOTE
        at += 1
    return at


@inner_kernel
def _more_digits(text: Bytes, at: int, value: int) -> tuple[int, int, int]:
    """A value with the digits from `at` appended, how many of them fitted, and where they end."""
    first = at
    while _ZERO <= text[_u(at)] <= _NINE and value < FULL_MANTISSA:
        value, at = value * 10 + (int64(text[_u(at)]) - _ZERO), at + 1
    count = at - first
    while value >= FULL_MANTISSA and _ZERO <= text[_u(at)] <= _NINE:
        at += 1
    return value, count, at


@scanning_kernel
def count_lines(text: Bytes) -> int:
    count, newline = 0, text[-1]
    for first in range(0, len(text), 224):
        part, in_part = text[first : first + 224], np.uint8(0)  # a count that fits a byte fills the vector registers
        for index in range(len(part)):
            in_part = np.uint8(in_part + (part[index] == newline))
        count += int64(in_part)
    return count


@scanning_kernel
def scan_regular_rows(
    text: Bytes, words: Array, delimiter: int, roles: Ints, stamp_cells: int, times: Ints, values: Floats, runs: Ints
) -> tuple[int, int]:
    """Read lines that all end as the last does, and return the numbers of runs in `runs[0]` and `runs[1]`.

    A run is its first row and a span of text. `runs[0]` gets those of one annotation, and `runs[1]` those of stamps
    that differ only in their seconds, which go to `times[0]` in ns. A number's mantissa and power go to `times`.
    """
    newline, point = text[-1], _DOT if delimiter == _COMMA else _COMMA
    at = notes = note_at = note_bytes = minutes = minute_at = minute_bytes = zone_at = zone_bytes = int64(0)
    for row in range(len(values)):
        for column in range(len(roles)):
            role = roles[column]
            if column:
                if text[_u(at)] != delimiter:
                    return IRREGULAR, 0
                at += 1
            if role <= TIME:
                while text[_u(at)] == _SPACE:
                    at += 1
                negative = text[_u(at)] == _MINUS
                first = at + negative
                mantissa, digits, at = _more_digits(text, first, int64(0))
                if at - first > digits or (not digits and (role < 3 or role == TIME or negative)):
                    return IRREGULAR, 0
                power = 0
                if digits and (text[_u(at)] == _DOT or text[_u(at)] == point):
                    mantissa, decimals, at = _more_digits(text, at + 1, mantissa)
                    power = -decimals
                if digits and text[_u(at)] | 32 == _E:
                    sign = text[_u(at + 1)]
                    exponent, length, at = _more_digits(text, at + 1 + (sign in (_MINUS, _PLUS)), int64(0))
                    power += -exponent if sign == _MINUS else exponent
                    if not 0 < length < 4 or power > 18:
                        return IRREGULAR, 0
                mantissa, power = -mantissa if negative else mantissa, max(power, -60)
                if role == TIME:
                    times[0, row], times[1, row] = mantissa, power
                elif digits:
                    values[row, _u(role)] = mantissa / POWERS[_u(-power)] if power < 0 else mantissa * POWERS[power]
                else:
                    values[row, _u(role)] = np.nan
            elif role == STAMP:
                first, stop = at, -1
                for fresh in range(2):
                    if fresh:
                        stop = first - 1
                        for _ in range(stamp_cells):
                            if stop >= first and text[_u(stop)] != delimiter:
                                return IRREGULAR, 0
                            stop = _cell_end(text, stop + 1, delimiter, newline)
                        at = first
                        while at < stop and text[_u(at)] != _COLON:
                            at += 1
                        if at + 5 >= stop or text[_u(at + 3)] != _COLON:
                            return IRREGULAR, 0
                        minute_at, minute_bytes = first, at + 4 - first
                    elif not minutes or not _repeats(text, words, first, minute_at, minute_bytes):
                        continue
                    second, length, at = _more_digits(text, first + minute_bytes, int64(0))
                    fraction = decimals = 0
                    mark = text[_u(at)]
                    if mark == _DOT or mark == point or mark == _COLON:  # noqa: SIM109
                        fraction, decimals, at = _more_digits(text, at + 1, int64(0))
                        if not 0 < decimals <= (3 if mark == _COLON else 9):
                            return IRREGULAR, 0
                    if length != 2 or second > 59:
                        return IRREGULAR, 0
                    times[0, row] = second * SECOND_NS + fraction * _FRACTION_NS[3 if mark == _COLON else decimals]
                    if fresh:
                        zone_at, zone_bytes = at, stop - at
                        runs[1, minutes, 0], runs[1, minutes, 1], runs[1, minutes, 2] = row, first, stop
                        minutes += 1
                    if fresh or _repeats(text, words, at, zone_at, zone_bytes + 1):
                        break
                at += zone_bytes
            elif role == UNUSED:
                at = _cell_end(text, at, delimiter, newline)
            elif notes and _repeats(text, words, at, note_at, note_bytes + 1):
                at += note_bytes
            else:
                note_at = at
                at = _cell_end(text, at, delimiter if role == ANNOTATION else newline, newline)
                runs[0, notes, 0], runs[0, notes, 1], runs[0, notes, 2] = row, note_at, at
                notes, note_bytes = notes + 1, at - note_at
        while text[_u(at)] != newline:
            if text[_u(at)] != _RETURN and text[_u(at)] != _SPACE and text[_u(at)] != delimiter:
                return IRREGULAR, 0
            at += 1
        at += 1
    return notes, minutes
