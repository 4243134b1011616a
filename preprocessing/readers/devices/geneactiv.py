"""GENEActiv `.bin`: a text header, then pages of 300 samples in hexadecimal."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, SECOND_NS, Bools, Bytes, Floats, Ints
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.limits import MAX_LINE_BYTES, MAX_YEAR, MIN_YEAR
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.recording import Chunk, Damage, Reader, Recording, checked_rate
from wristlab.preprocessing.readers.sample_blocks import WholeSeconds, for_each_sample, sample_times_ns
from wristlab.preprocessing.readers.vendor_headers import (
    geneactiv_clock,
    geneactiv_serial,
    header_number,
    required_number,
)
from wristlab.preprocessing.runtime.compiled import inner_kernel, scanning_kernel
from wristlab.preprocessing.source import Source

_PAGE_SAMPLES, _SAMPLE_DIGITS = 300, 12
_PAGE_DIGITS = _PAGE_SAMPLES * _SAMPLE_DIGITS
_PAGE_MARK = b"Recorded Data"
# The lines of a page that matter, in their order. The samples follow the last.
_KEYS = np.array([b"Page Time:", b"Temperature:", b"Measurement Frequency:"]).view(np.uint8).reshape(3, -1)
_MOST_LINE_BYTES = 200
# What is found of a page: where its samples start and end, and the numbers in its time and temperature.
_START, _END, _TIME, _HEAT, _COLUMNS = 0, 1, 2, 11, 20
_MONTH_DAYS = np.arange(f"{MIN_YEAR}-01", f"{MAX_YEAR + 1}-02", dtype="M8[M]").astype("M8[D]").astype(int)


@dataclass(frozen=True)
class _Device:
    rate_hz: float
    # The offset and gain of each value of a page, as they lie in it.
    offsets: Floats
    gains: Floats
    lux_by_reading: Floats | None
    stamps_whole_seconds: bool


def is_geneactiv(head: bytes) -> bool:
    return head.lstrip(b"\xef\xbb\xbf").startswith(b"Device Identity") or (b"x gain:" in head and _PAGE_MARK in head)


def open_geneactiv(source: Source, _: ReadOptions, block_bytes: int) -> Recording:
    header, _mark, first_pages = source.head(1 << 16).decode("latin-1").partition(_PAGE_MARK.decode())
    rate_hz = checked_rate(source, required_number(source, header, "Measurement Frequency"))
    gain = np.array([required_number(source, header, f"{axis} gain") for axis in "xyz"])
    offset = np.array([required_number(source, header, f"{axis} offset") for axis in "xyz"])
    if not ((gain >= 1000) & (gain < 1e7) & (np.abs(offset) < 1e7)).all():
        raise FileError(source, "the calibration in its header is damaged", "Download it from the device again")
    device = _Device(
        rate_hz,
        np.tile(offset, _PAGE_SAMPLES).astype(np.float32),
        np.tile(gain, _PAGE_SAMPLES).astype(np.float32),
        _lux_by_reading(header),
        stamps_whole_seconds=not re.search(r"Page Time:.*:\d\d?:\d\d?[:.,]0*[1-9]", first_pages),
    )
    return Recording(
        name=str(source),
        format="geneactiv-bin",
        sample_rate_hz=rate_hz,
        read=lambda damage: _chunks(source, block_bytes, device, damage),
        range_g=abs(header_number(header, "Accelerometer Range") or 8.0),
        limits_g=((np.array([[-2048], [2047]]) * 100 - offset) / gain).astype(np.float32),
        device_id=geneactiv_serial(header),
        clock=geneactiv_clock(header),
    )


def _lux_by_reading(header: str) -> Floats | None:
    lux, volts = header_number(header, "Lux") or 0, header_number(header, "Volts") or 0
    if not (0 < lux < 1e6 and 1 <= volts < 1e6):
        return None
    level = np.arange(1024.0)
    if header_number(header, "Device Model") == 1.2:  # its 10 bits hold four ranges, in ever coarser steps
        level = np.interp(level, [0, 256, 512, 768, 1024], [0, 256, 768, 1792, 5888])
    return (level * lux / volts).astype(np.float32)


def _whole_pages(source: Source, block_bytes: int, damage: Damage) -> Iterator[tuple[bytes, int, bool]]:
    """Text, how much of it is whole pages, and whether the file ends there."""
    rest = b""
    for block in source.blocks(block_bytes, damage.cut):
        text = rest + block
        cut = max(text.rfind(_PAGE_MARK), len(text) - MAX_LINE_BYTES, 0)
        yield text, cut, False
        rest = text[cut:]
    yield rest, len(rest), True


def _chunks(source: Source, block_bytes: int, device: _Device, damage: Damage) -> Iterator[Chunk]:
    whole_seconds, step_ns = WholeSeconds(), SECOND_NS / device.rate_hz
    lux = device.lux_by_reading if damage.wants_light and device.lux_by_reading is not None else np.empty(0, np.float32)
    nibbles, shifts = np.empty(_PAGE_DIGITS, np.uint8), np.tile(np.array([16, 12, 8], np.uint32), _PAGE_SAMPLES)
    scratch = nibbles, nibbles.view(np.uint32), np.zeros(len(shifts) + 1, np.uint32), shifts
    for text, size, is_last in _whole_pages(source, block_bytes, damage):
        content = np.frombuffer(text, np.uint8, size)
        pages = np.empty((size // 50 + 1, _COLUMNS), np.int64)
        pages = pages[: _find_pages(content, pages)]
        # Each page spends under 400 bytes before its samples. More than a page's worth hid one with a damaged header.
        between = np.append(pages[:, _START], size) - np.append(0, pages[:, _END])
        damage.blocks += int((between[: len(pages) + (not is_last)] // _PAGE_DIGITS).sum())
        if is_last and text[size - between[-1] :].strip(b"\0\r\n\x1a "):
            damage.cut()
        if not len(pages):
            continue
        digits = pages[:, _END] - pages[:, _START]
        counts = np.minimum(digits // _SAMPLE_DIGITS, _PAGE_SAMPLES)
        sound = (digits - _PAGE_DIGITS) // 4 == 0  # exactly 300 samples, and the line's end
        if is_last and digits[-1] < _PAGE_DIGITS:
            damage.cut()
            sound[-1] = True
        stamp_ns, is_dated = _stamps_ns(pages[:, _TIME:_HEAT])
        heat_c, has_heat = _temperatures_c(pages[:, _HEAT:])
        sound &= is_dated & has_heat
        xyz_g = np.empty((counts[sound].sum(), 3), np.float32)
        light_lux = np.empty(len(xyz_g) if len(lux) else 0, np.float32)
        starts = pages[:, _START].copy()
        _decode(
            content, starts, counts, device.offsets, device.gains, lux, sound, xyz_g.reshape(-1), light_lux, scratch
        )
        damage.blocks += int((~sound).sum())
        if not sound.any():
            continue
        start_ns, counts, steps_ns = stamp_ns[sound], counts[sound], np.full(sound.sum(), step_ns)
        if device.stamps_whole_seconds:
            nominal_ns = np.full(len(counts), _page_ns(device.rate_hz))
            start_ns, end_ns = whole_seconds.spans_ns(start_ns, nominal_ns, np.ones(len(counts), bool))
            steps_ns = (end_ns - start_ns) / _PAGE_SAMPLES
        time_ns = sample_times_ns(start_ns, steps_ns, counts)
        yield Chunk(
            time_ns,
            xyz_g[: len(time_ns)],
            for_each_sample(heat_c[sound], counts),
            light_lux=light_lux[: len(time_ns)] if len(lux) else None,
        )


def _page_ns(rate_hz: float) -> int:
    """A page lasts whole tenths of a second: 66.7 Hz is 300 samples in 4.5 s, rounded."""
    page_s = _PAGE_SAMPLES / rate_hz
    return round(SECOND_NS * (round(page_s, 1) if abs(round(page_s, 1) / page_s - 1) < 1e-3 else page_s))


def _stamps_ns(numbers: Ints) -> tuple[Ints, Bools]:
    """Times written 2024-04-30 15:13:30:500, and which of them are real."""
    count, last_digits, year, month, day, hour, minute, second, fraction = numbers.T
    months = np.clip((year - MIN_YEAR) * 12 + month - 1, 0, len(_MONTH_DAYS) - 2)
    days = _MONTH_DAYS[months] + day - 1
    real = (count >= 6) & (year >= MIN_YEAR) & (year <= MAX_YEAR) & (month >= 1) & (month <= 12)
    real &= (day >= 1) & (days < _MONTH_DAYS[months + 1]) & (hour < 24) & (minute < 60) & (second < 61)
    return days * DAY_NS + ((hour * 60 + minute) * 60 + second) * SECOND_NS + fraction * 10 ** (9 - last_digits), real


def _temperatures_c(numbers: Ints) -> tuple[Floats, Bools]:
    count, last_digits, whole, fraction = numbers.T[:4]
    return np.sign(count) * (whole + fraction / 10.0**last_digits), (count != 0) & (abs(count) <= 2) & (whole < 200)


@scanning_kernel
def _find_pages(text: Bytes, pages: Ints) -> int:
    """Fill a row for each page whose header is whole, and count them."""
    count = at = keys_seen = 0
    while at < len(text):
        end = at + _PAGE_DIGITS
        if keys_seen < len(_KEYS) or end >= len(text) or text[end] > 13:  # else the samples need no search
            end = at
        while end < len(text) and text[end] != 10:
            end += 1
        if keys_seen == len(_KEYS) and end - at > 1:
            pages[count, _START], pages[count, _END] = at, end
            count, keys_seen = count + 1, 0
        elif end - at > _MOST_LINE_BYTES:
            keys_seen = 0
        key = 0 if text[at] == _KEYS[0, 0] else keys_seen
        if key < len(_KEYS) and count < len(pages):
            same = 0
            while at + same < end and same < _KEYS.shape[1] and text[at + same] == _KEYS[key, same]:
                same += 1
            if same == _KEYS.shape[1] or _KEYS[key, same] == 0:
                keys_seen = key + 1
                if key < 2:
                    _read_numbers(text[at + same : end], pages[count, _HEAT if key else _TIME :])
        at = end + 1
    return count


@inner_kernel
def _read_numbers(line: Bytes, found: Ints) -> None:
    """Write the count of numbers (0 if garbled, negative after a minus), the last one's digits, and each number."""
    count, digits, sign = 0, 0, 1
    for place in range(9):
        found[place] = 0
    for index in range(len(line)):
        byte = line[index]
        if 48 <= byte <= 57:
            count, digits = count + (digits == 0), digits + 1
            if count > 7 or digits > 9:
                return
            found[1], found[count + 1] = digits, found[count + 1] * 10 + byte - 48
        elif byte == 58 or byte == 32 or 43 <= byte <= 47 or byte == 13 or byte == 0:  # : + , - . / and blanks
            digits, sign = 0, -1 if byte == 45 and not count else sign
        else:
            return
    found[0] = sign * count


@scanning_kernel
def _decode(
    text: Bytes,
    starts: Ints,
    counts: Ints,
    offsets: Floats,
    gains: Floats,
    lux: Floats,
    sound: Bools,
    xyz_g: Floats,
    light_lux: Floats,
    scratch: tuple[Bytes, Ints, Ints, Ints],
) -> None:
    """Decode the sound pages, and clear `sound` for one with a byte that is no hex digit.

    A sample is three groups of four digits, and axis k is the 12 bits that end 4 * (k + 1) bits before the end of
    group k. So each loop runs along the page in even steps, which lets it use SIMD.
    """
    u8, u32, i32 = np.uint8, np.uint32, np.int32
    nibbles, words, groups, shifts = scratch  # `words` are the nibbles, four at a time
    own, done = groups[1:], 0
    for page in range(len(starts)):
        if not sound[page]:
            continue
        digits, wrong = text[starts[page] : starts[page] + _SAMPLE_DIGITS * counts[page]], u8(0)
        for index in range(len(digits)):
            number, letter = u8(digits[index] - u8(48)), u8((digits[index] | u8(32)) - u8(97))
            nibble = number if number < u8(10) else u8(letter + u8(10)) if letter < u8(6) else u8(255)
            nibbles[index], wrong = nibble, u8(wrong | nibble)
        if wrong > 15:
            sound[page] = False
            continue
        out = xyz_g[3 * done : 3 * (done + counts[page])]
        for index in range(len(out)):
            pairs = u32(words[index] << u32(4) | words[index] >> u32(8))
            own[index] = u32((pairs & u32(255)) << u32(8) | pairs >> u32(16) & u32(255))
        for index in range(len(out)):
            count = i32(u32(u32(groups[index] << u32(16) | own[index]) << (shifts[index] & u32(31)))) >> i32(20)
            out[index] = (np.float32(i32(count)) * np.float32(100) - offsets[index]) / gains[index]
        light = light_lux[done : done + counts[page]]
        for sample in range(len(light)):
            light[sample] = lux[own[3 * sample + 2] >> u32(2) & u32(1023)]
        done += counts[page]


READER = Reader("geneactiv-bin", (".bin",), is_geneactiv, open_geneactiv)
