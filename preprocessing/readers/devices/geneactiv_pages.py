"""The pages of a GENEActiv `.bin`: finding them in its text, and decoding their samples.

A page is some `key:value` lines and then one line of hexadecimal digits. A sample is 48 bits: x, y and z in 12 signed
bits each, light in 10, and two that are not used.
"""

from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, SECOND_NS, Array, Bools, Bytes, Floats, Ints
from wristlab.data_schemas.limits import MAX_YEAR, MIN_YEAR
from wristlab.preprocessing.runtime.compiled import inner_kernel, scanning_kernel

PAGE_SAMPLES = 300
SAMPLE_DIGITS = 12
PAGE_DIGITS = PAGE_SAMPLES * SAMPLE_DIGITS

# The lines of a page that matter, in their order, as rows of bytes padded with zeros. The samples follow the last.
_KEYS = np.array([b"Page Time:", b"Temperature:", b"Measurement Frequency:"]).view(np.uint8).reshape(3, -1)
_TIME_KEY = 0
_TEMPERATURE_KEY = 1
_LEAST_PAGE_BYTES = 50
_MOST_KEY_LINE_BYTES = 200

# The places that `_read_numbers` fills for one line.
_COUNT = 0
_LAST_DIGITS = 1
_FIRST_NUMBER = 2
_MOST_NUMBERS = 7
_LINE_PLACES = _FIRST_NUMBER + _MOST_NUMBERS
_MOST_DIGITS = 9
# The columns that `_scan_pages` fills for one page.
_START = 0
_END = 1
_TIME_LINE = 2
_TEMPERATURE_LINE = _TIME_LINE + _LINE_PLACES
_COLUMNS = _TEMPERATURE_LINE + _LINE_PLACES

# Kernels compare bytes as numbers.
_LINE_FEED, _RETURN, _SPACE, _PLUS, _MINUS, _SLASH, _ZERO, _NINE, _COLON, _LETTER_A = b"\n\r +-/09:a"
_LOWER_CASE_BIT = 32
_NOT_A_DIGIT = 255

# The first day of each month from January of the first year allowed, in days since 1970.
_MONTH_STARTS = np.arange(f"{MIN_YEAR}-01", f"{MAX_YEAR + 1}-02", dtype="M8[M]").astype("M8[D]").astype(int)
_MOST_TEMPERATURE_C = 200


class Pages(NamedTuple):
    """The pages in a piece of text, with an entry for each. `starts` and `ends` bound the line of samples, in bytes."""

    starts: Ints
    ends: Ints
    stamp_ns: Ints
    temperature_c: Floats
    header_is_readable: Bools


class Decoded(NamedTuple):
    """Which pages were sound, and the samples of those pages, a row a sample."""

    sound: Bools
    xyz_g: Floats
    light_lux: Floats | None


class _Checked(NamedTuple):
    """A value for each page, and whether it could be read."""

    values: Array
    is_readable: Bools


def find_pages(text: Bytes) -> Pages:
    """The pages whose three key lines are all there."""
    found = np.empty((len(text) // _LEAST_PAGE_BYTES + 1, _COLUMNS), np.int64)
    found = found[: _scan_pages(text, found)]
    stamps_ns = _stamps_ns(found[:, _TIME_LINE:_TEMPERATURE_LINE])
    temperatures_c = _temperatures_c(found[:, _TEMPERATURE_LINE:])
    return Pages(
        starts=found[:, _START].copy(),
        ends=found[:, _END],
        stamp_ns=stamps_ns.values,
        temperature_c=temperatures_c.values,
        header_is_readable=stamps_ns.is_readable & temperatures_c.is_readable,
    )


def _stamps_ns(lines: Ints) -> _Checked:
    """Nanoseconds since 1970, from the numbers of lines such as `2024-04-30 15:13:30:500`."""
    year, month, day, hour, minute, second, fraction = lines[:, _FIRST_NUMBER:].T
    months = np.clip((year - MIN_YEAR) * 12 + month - 1, 0, len(_MONTH_STARTS) - 2)
    days = _MONTH_STARTS[months] + day - 1
    fraction_ns = fraction * 10 ** (9 - lines[:, _LAST_DIGITS])
    time_ns = days * DAY_NS + ((hour * 60 + minute) * 60 + second) * SECOND_NS + fraction_ns

    is_month = (year >= MIN_YEAR) & (year <= MAX_YEAR) & (month >= 1) & (month <= 12)
    is_day = (day >= 1) & (days < _MONTH_STARTS[months + 1])
    is_time_of_day = (hour < 24) & (minute < 60) & (second < 61)
    return _Checked(time_ns, (lines[:, _COUNT] >= 6) & is_month & is_day & is_time_of_day)


def _temperatures_c(lines: Ints) -> _Checked:
    """Degrees Celsius, from the one or two numbers of lines such as `-2.5`."""
    signed_count = lines[:, _COUNT]
    whole, fraction = lines[:, _FIRST_NUMBER], lines[:, _FIRST_NUMBER + 1]
    degrees_c = np.sign(signed_count) * (whole + fraction / 10.0 ** lines[:, _LAST_DIGITS])
    return _Checked(degrees_c, (signed_count != 0) & (abs(signed_count) <= 2) & (whole < _MOST_TEMPERATURE_C))


@scanning_kernel
def _scan_pages(text: Bytes, pages: Ints) -> int:
    """Go through the text a line at a time. Fill a row of `pages` for each page, and return how many there are."""
    count = 0
    keys_seen = 0
    at = 0
    while at < len(text):
        samples_are_next = keys_seen == len(_KEYS)
        end = _end_of_line(text, at, samples_are_next)
        if samples_are_next and end - at > 1:
            pages[count, _START] = at
            pages[count, _END] = end
            count += 1
            keys_seen = 0
        elif end - at > _MOST_KEY_LINE_BYTES:  # samples, under a header that lost a key
            keys_seen = 0

        # A page's first key may come at any point, since the page before it may be damaged.
        key = _TIME_KEY if text[at] == _KEYS[_TIME_KEY, 0] else keys_seen
        if key < len(_KEYS) and count < len(pages):
            key_bytes = _key_bytes(text[at:end], key)
            if key_bytes:
                keys_seen = key + 1
                if key == _TIME_KEY:
                    _read_numbers(text[at + key_bytes : end], pages[count, _TIME_LINE:])
                elif key == _TEMPERATURE_KEY:
                    _read_numbers(text[at + key_bytes : end], pages[count, _TEMPERATURE_LINE:])
        at = end + 1
    return count


@inner_kernel
def _end_of_line(text: Bytes, at: int, holds_samples: bool) -> int:
    """The place of the next line feed, or of the text's end. Samples that end where they should need no search."""
    end = at
    usual_end = at + PAGE_DIGITS
    if holds_samples and usual_end < len(text) and text[usual_end] <= _RETURN:
        end = usual_end
    while end < len(text) and text[end] != _LINE_FEED:
        end += 1
    return end


@inner_kernel
def _key_bytes(line: Bytes, key: int) -> int:
    """The length of this key if the line opens with it, else 0."""
    same = 0
    while same < len(line) and same < _KEYS.shape[1] and line[same] == _KEYS[key, same]:
        same += 1
    if same == _KEYS.shape[1] or _KEYS[key, same] == 0:
        return same
    return 0


@inner_kernel
def _read_numbers(line: Bytes, found: Ints) -> None:
    """Write into `found` how many whole numbers a line has, how many digits the last has, and the numbers.

    The count is 0 if the line is garbled, and negative if a minus stands before the first number.
    """
    count = 0
    digits = 0
    sign = 1
    for place in range(_LINE_PLACES):
        found[place] = 0
    for index in range(len(line)):
        byte = line[index]
        if _ZERO <= byte <= _NINE:
            if digits == 0:
                count += 1
            digits += 1
            if count > _MOST_NUMBERS or digits > _MOST_DIGITS:
                return
            place = _FIRST_NUMBER + count - 1
            found[place] = found[place] * 10 + byte - _ZERO
            found[_LAST_DIGITS] = digits
        elif _PLUS <= byte <= _SLASH or byte in (_COLON, _SPACE, _RETURN, 0):  # the first are + , - . /
            digits = 0
            if byte == _MINUS and count == 0:
                sign = -1
        else:
            return
    found[_COUNT] = sign * count


class PageDecoder:
    """Decodes pages under one device's calibration: an offset and a gain for each axis, and lux by reading."""

    def __init__(self, offsets: Floats, gains: Floats, lux_by_reading: Floats | None) -> None:
        # Whatever differs by axis is laid out as a page's values are, so that the kernel's loops can use SIMD.
        self._offsets = np.tile(offsets, PAGE_SAMPLES).astype(np.float32)
        self._gains = np.tile(gains, PAGE_SAMPLES).astype(np.float32)
        shifts = np.tile(np.array([16, 12, 8], np.uint32), PAGE_SAMPLES)
        self._lux_by_reading = np.empty(0, np.float32) if lux_by_reading is None else lux_by_reading
        nibbles = np.empty(PAGE_DIGITS, np.uint8)
        groups = np.zeros(len(shifts) + 1, np.uint32)
        self._scratch = nibbles, nibbles.view(np.uint32), groups, shifts

    def decode(self, text: Bytes, starts: Ints, counts: Ints, wanted: Bools) -> Decoded:
        """The samples of the wanted pages, less any page with a byte that is no hexadecimal digit."""
        sound = wanted.copy()
        has_light = len(self._lux_by_reading) > 0
        xyz_g = np.empty((counts[wanted].sum(), 3), np.float32)
        light_lux = np.empty(len(xyz_g) if has_light else 0, np.float32)
        calibration = self._offsets, self._gains, self._lux_by_reading
        _decode_pages(text, starts, counts, *calibration, sound, xyz_g.reshape(-1), light_lux, self._scratch)
        decoded = counts[sound].sum()
        return Decoded(sound, xyz_g[:decoded], light_lux[:decoded] if has_light else None)


@scanning_kernel
def _decode_pages(
    text: Bytes,
    starts: Ints,
    counts: Ints,
    offsets: Floats,
    gains: Floats,
    lux_by_reading: Floats,
    sound: Bools,
    xyz_g: Floats,
    light_lux: Floats,
    scratch: tuple[Bytes, Ints, Ints, Ints],
) -> None:
    """Decode the sound pages one after another, and clear `sound` for one with a byte that is no hexadecimal digit.

    A sample is three groups of four digits, and axis k is the 12 bits that end 4 * (k + 1) bits before the end of
    group k. So each loop runs evenly along the page, which lets it use SIMD. The casts keep its lanes narrow.
    """
    uint32, int32 = np.uint32, np.int32
    nibbles, nibbles_by_four, groups_before, shifts = scratch
    groups = groups_before[1:]
    done = 0
    for page in range(len(starts)):
        if not sound[page]:
            continue
        if not _read_nibbles(text[starts[page] : starts[page] + SAMPLE_DIGITS * counts[page]], nibbles):
            sound[page] = False
            continue
        out = xyz_g[3 * done : 3 * (done + counts[page])]
        for index in range(len(out)):
            # Four nibbles, a byte each and the first lowest, become one number of 16 bits with the first highest.
            pairs = uint32((nibbles_by_four[index] << uint32(4)) | (nibbles_by_four[index] >> uint32(8)))
            groups[index] = uint32(((pairs & uint32(255)) << uint32(8)) | ((pairs >> uint32(16)) & uint32(255)))
        for index in range(len(out)):
            # The axis's bits are moved to the top of two groups, and then down again with their sign.
            two_groups = uint32((groups_before[index] << uint32(16)) | groups[index])
            count = int32(uint32(two_groups << (shifts[index] & uint32(31)))) >> int32(20)
            out[index] = (np.float32(int32(count)) * np.float32(100) - offsets[index]) / gains[index]
        light = light_lux[done : done + counts[page]]
        for sample in range(len(light)):
            light[sample] = lux_by_reading[(groups[3 * sample + 2] >> uint32(2)) & uint32(1023)]
        done += counts[page]


@inner_kernel
def _read_nibbles(digits: Bytes, nibbles: Bytes) -> bool:
    """Fill `nibbles` with the value of each hexadecimal digit, in either case. Returns whether all were such digits."""
    uint8 = np.uint8
    all_bits = uint8(0)
    for index in range(len(digits)):
        as_number = uint8(digits[index] - uint8(_ZERO))
        as_letter = uint8((digits[index] | uint8(_LOWER_CASE_BIT)) - uint8(_LETTER_A))
        if as_number < uint8(10):
            nibble = as_number
        elif as_letter < uint8(6):
            nibble = uint8(as_letter + uint8(10))
        else:
            nibble = uint8(_NOT_A_DIGIT)
        nibbles[index] = nibble
        all_bits = uint8(all_bits | nibble)
    return bool(all_bits <= 15)
