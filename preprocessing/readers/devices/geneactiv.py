"""GENEActiv `.bin`: a text header, then pages of 300 samples in hexadecimal."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Floats, Ints
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.limits import MAX_LINE_BYTES
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.recording import USUAL_RANGE_G, Chunk, Damage, Reader, Recording, checked_rate
from wristlab.preprocessing.readers.sample_blocks import WholeSeconds, for_each_sample, sample_times_ns
from wristlab.preprocessing.readers.vendor_headers import (
    geneactiv_clock,
    geneactiv_serial,
    header_number,
    required_number,
)
from wristlab.preprocessing.source import Source

from .geneactiv_pages import PAGE_DIGITS, PAGE_SAMPLES, SAMPLE_DIGITS, PageDecoder, Pages, find_pages

_PAGE_MARK = b"Recorded Data"
_HEAD_BYTES = 1 << 16
_EXTREME_COUNTS = (-2048, 2047)
# A page time whose fraction of a second is not zero.
_STAMP_WITH_FRACTION = re.compile(r"Page Time:.*:\d\d?:\d\d?[:.,]0*[1-9]")
# The samples' line may end in a carriage return, and a little padding.
_MOST_BYTES_AFTER_SAMPLES = 3


@dataclass(frozen=True)
class _Device:
    """What the header says of the device. An axis's acceleration in g is (100 * count - offset) / gain."""

    rate_hz: float
    offsets: Floats
    gains: Floats
    lux_by_reading: Floats | None
    stamps_whole_seconds: bool


class _Text(NamedTuple):
    """A piece of the file, how many of its bytes are whole pages, and whether the file ends there."""

    content: bytes
    whole_bytes: int
    is_last: bool


def is_geneactiv(head: bytes) -> bool:
    """Whether these first bytes open as a GENEActiv's header does or, as that may be damaged, hold its calibration."""
    opens_so = head.lstrip(b"\xef\xbb\xbf").startswith(b"Device Identity")
    return opens_so or (b"x gain:" in head and _PAGE_MARK in head)


def open_geneactiv(source: Source, _: ReadOptions, block_bytes: int) -> Recording:
    """Open a `.bin`. Raises FileError if its header lacks the rate or the calibration."""
    header, _mark, first_pages = source.head(_HEAD_BYTES).decode("latin-1").partition(_PAGE_MARK.decode())
    rate_hz = checked_rate(source, required_number(source, header, "Measurement Frequency"))
    gains = np.array([required_number(source, header, f"{axis} gain") for axis in "xyz"])
    offsets = np.array([required_number(source, header, f"{axis} offset") for axis in "xyz"])
    is_plausible = (gains >= 1000) & (gains < 1e7) & (np.abs(offsets) < 1e7)
    if not is_plausible.all():
        raise FileError(source, "the calibration in its header is damaged", "Download it from the device again")
    stamps_whole_seconds = not _STAMP_WITH_FRACTION.search(first_pages)
    device = _Device(rate_hz, offsets, gains, _lux_by_reading(header), stamps_whole_seconds)
    limits_g = [(100 * count - offsets) / gains for count in _EXTREME_COUNTS]
    return Recording(
        name=str(source),
        format="geneactiv-bin",
        sample_rate_hz=rate_hz,
        read=lambda damage: _chunks(source, block_bytes, device, damage),
        range_g=abs(header_number(header, "Accelerometer Range") or USUAL_RANGE_G),
        limits_g=np.array(limits_g, np.float32),
        device_id=geneactiv_serial(header),
        clock=geneactiv_clock(header),
    )


def _lux_by_reading(header: str) -> Floats | None:
    """The lux of each of the 1,024 readings of light. None if the header lacks the light's calibration."""
    lux = header_number(header, "Lux") or 0
    volts = header_number(header, "Volts") or 0
    if not (0 < lux < 1e6 and 1 <= volts < 1e6):
        return None
    level = np.arange(1024.0)
    if header_number(header, "Device Model") == 1.2:  # its 10 bits hold four ranges, each coarser than the last
        level = np.interp(level, [0, 256, 512, 768, 1024], [0, 256, 768, 1792, 5888])
    return (level * lux / volts).astype(np.float32)


def _texts(source: Source, block_bytes: int, damage: Damage) -> Iterator[_Text]:
    """The file in pieces. What follows a piece's last page mark is carried over to the next, up to a limit."""
    rest = b""
    for block in source.blocks(block_bytes, damage.cut):
        content = rest + block
        whole_bytes = max(content.rfind(_PAGE_MARK), len(content) - MAX_LINE_BYTES, 0)
        yield _Text(content, whole_bytes, is_last=False)
        rest = content[whole_bytes:]
    yield _Text(rest, len(rest), is_last=True)


def _chunks(source: Source, block_bytes: int, device: _Device, damage: Damage) -> Iterator[Chunk]:
    """One pass over the samples of the sound pages."""
    whole_seconds = WholeSeconds()
    decoder = PageDecoder(device.offsets, device.gains, device.lux_by_reading if damage.wants_light else None)
    for text in _texts(source, block_bytes, damage):
        content = np.frombuffer(text.content, np.uint8, text.whole_bytes)
        pages = find_pages(content)
        _count_hidden_pages(text, pages, damage)
        if not len(pages.starts):
            continue
        digits = pages.ends - pages.starts
        is_whole = (digits >= PAGE_DIGITS) & (digits <= PAGE_DIGITS + _MOST_BYTES_AFTER_SAMPLES)
        if text.is_last and digits[-1] < PAGE_DIGITS:  # the whole samples of a page that is cut short are kept
            damage.cut()
            is_whole[-1] = True
        counts = np.minimum(digits // SAMPLE_DIGITS, PAGE_SAMPLES)
        decoded = decoder.decode(content, pages.starts, counts, wanted=is_whole & pages.header_is_readable)
        sound = decoded.sound
        damage.blocks += int((~sound).sum())
        if sound.any():
            yield Chunk(
                time_ns=_times_ns(pages.stamp_ns[sound], counts[sound], device, whole_seconds),
                xyz_g=decoded.xyz_g,
                temperature_c=for_each_sample(pages.temperature_c[sound], counts[sound]),
                light_lux=decoded.light_lux,
            )


def _count_hidden_pages(text: _Text, pages: Pages, damage: Damage) -> None:
    """Count the pages that were not found because their headers are damaged, and note a cut within the last header.

    A page has under 400 bytes before its samples. So each page's worth of bytes between two pages hid another.
    """
    bytes_before_pages = pages.starts - np.append(0, pages.ends)[:-1]
    damage.blocks += int((bytes_before_pages // PAGE_DIGITS).sum())
    last_end = int(pages.ends[-1]) if len(pages.ends) else 0
    if not text.is_last:
        damage.blocks += (text.whole_bytes - last_end) // PAGE_DIGITS
    elif text.content[last_end:].strip(b"\0\r\n\x1a "):
        damage.cut()


def _times_ns(stamp_ns: Ints, counts: Ints, device: _Device, whole_seconds: WholeSeconds) -> Ints:
    """The time of each sample in these pages."""
    page_count = len(stamp_ns)
    if not device.stamps_whole_seconds:
        return sample_times_ns(stamp_ns, np.full(page_count, SECOND_NS / device.rate_hz), counts)
    nominal_ns = np.full(page_count, _page_length_ns(device.rate_hz))
    spans = whole_seconds.spans_ns(stamp_ns, nominal_ns, follows=np.ones(page_count, bool))
    return sample_times_ns(spans.start_ns, (spans.end_ns - spans.start_ns) / PAGE_SAMPLES, counts)


def _page_length_ns(rate_hz: float) -> int:
    """How long a page lasts. That is whole tenths of a second: 66.7 Hz is 300 samples in 4.5 s, rounded."""
    page_s = PAGE_SAMPLES / rate_hz
    rounded_s = round(page_s, 1)
    if abs(rounded_s / page_s - 1) < 1e-3:
        page_s = rounded_s
    return round(SECOND_NS * page_s)


READER = Reader(name="geneactiv-bin", suffixes=(".bin",), recognises=is_geneactiv, open=open_geneactiv)
