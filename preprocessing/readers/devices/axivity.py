"""Axivity AX3 and AX6 `.cwa`: a header, then 512-byte blocks, each with a checksum and one time stamp.

The earliest firmware wrote a rate code of 0, the rate itself in place of the stamp's sample, and no checksum.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, SECOND_NS, Array, Bools, Bytes, Floats, Ints
from wristlab.data_schemas.limits import MAX_RATE_HZ, MIN_RATE_HZ
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.recording import Chunk, ClockFacts, Damage, Reader, Recording, no_samples
from wristlab.preprocessing.readers.sample_blocks import (
    MOST_RATE_ERROR,
    BlockSpans,
    WholeSeconds,
    for_each_sample,
    sample_times_ns,
)
from wristlab.preprocessing.readers.vendor_headers import MOST_OFFSET_HOURS
from wristlab.preprocessing.runtime.compiled import scanning_kernel
from wristlab.preprocessing.source import Source

# The header's length, and where its fields are.
_HEADER_BYTES = 1024
_HARDWARE_AT = 4
_LOWER_ID_AT = 5
_UPPER_ID_AT = 11
_RATE_CODE_AT = 36
_SET_TIME_AT = 37
_OFFSET_MINUTES_AT = 42
AX6_HARDWARE = 0x64

BLOCK = np.dtype(
    [
        ("tag", "S2"),
        ("length", "<u2"),
        ("fraction", "<u2"),  # of the stamp's second: 15 bits, if the top bit is set
        ("session", "<u4"),
        ("sequence", "<u4"),
        ("stamp", "<u4"),
        ("light_and_scales", "<u2"),  # the accelerometer's scale in the top 3 bits, and light in the low 10
        ("temperature", "<u2"),
        ("events", "u1"),
        ("battery", "u1"),
        ("rate_code", "u1"),  # the range in the top 2 bits, and the rate in the low 4
        ("layout", "u1"),  # the number of axes in the top 4 bits, and the bytes of a value in the low 4
        ("stamp_sample", "<i2"),  # the sample that the stamp belongs to
        ("count", "<u2"),
        ("data", "V480"),
        ("checksum", "<u2"),
    ]
)
_FIELDS = np.dtype(BLOCK.descr[:-2])
_DATA_AT = _FIELDS.itemsize
_TEN_BITS = 0x3FF
_PACKED_LAYOUT = 0x30
_CODE_OF_8_G = 0x40
# Samples that fit in a block, by layout: packed, then 16-bit with 3, 6 and 9 axes.
_CAPACITY = np.zeros(256, np.int64)
_CAPACITY[[_PACKED_LAYOUT, 0x32, 0x62, 0x92]] = 120, 80, 40, 26
# The rate of each rate code.
_RATES_HZ = 3200 / 2.0 ** (15 - (np.arange(256) & 15))
# The first day of each month that a stamp's bits can name, in days since 1970, by 12 * (year - 2000) + month.
_MONTH_STARTS = np.arange("1999-12", "2064-04", dtype="datetime64[M]").astype("datetime64[D]").astype(np.int64)


class _Stamps(NamedTuple):
    """Unpacked stamps, in nanoseconds since 1970, and which of them are real dates."""

    time_ns: Ints
    is_real: Bools


def temperature_c(reading: Ints) -> Floats:
    """Degrees Celsius for the thermometer's 10-bit readings."""
    return reading * (75 / 256) - 50


def light_lux(reading: Ints, is_ax6: bool) -> Floats:
    """Lux, up to 100,000, for the light sensor's 10-bit readings.

    The AX3's sensor gives a volt for each tenfold rise, and the AX6's a tenth of that. 1,024 counts are 3 V.
    """
    decades_at_full_scale = 30 if is_ax6 else 3
    return 10 ** np.minimum(reading * decades_at_full_scale / 1024, 5)


def is_cwa(head: bytes) -> bool:
    """Whether these first bytes have the header's tag or, as that may be damaged, one of the first two blocks'."""
    return head[:4] == b"MD\xfc\x03" or b"AX\xfc\x01" in (head[1024:1028], head[1536:1540])


def open_cwa(source: Source, _: ReadOptions, block_bytes: int) -> Recording:
    """Open a `.cwa`. The rate and range are the first sound block's, since the header may be damaged."""
    header = source.head(_HEADER_BYTES).ljust(_HEADER_BYTES, b"\0")
    first = _first_sound_block(source)
    if first is None:
        raise no_samples(source)
    is_early = bool(first["rate_code"] == 0)
    if is_early:
        rate_hz = float(first["stamp_sample"])
        rate_code = header[_RATE_CODE_AT] or _CODE_OF_8_G
    else:
        rate_code = int(first["rate_code"])
        rate_hz = float(_RATES_HZ[rate_code])
    has_gyroscope = bool(first["layout"] >> 4 >= 6)
    is_ax6 = header[_HARDWARE_AT] == AX6_HARDWARE or has_gyroscope

    notes = Notes()
    has_header = header.startswith(b"MD")
    if not has_header:
        notes.add("damaged-header", "its header is damaged, so the device is unknown")
    return Recording(
        name=str(source),
        format="cwa",
        sample_rate_hz=rate_hz,
        read=lambda damage: _chunks(source, block_bytes, is_early, is_ax6, damage),
        range_g=float(16 >> (rate_code >> 6)),
        device_id=_device_id(header) if has_header else None,
        clock=_clock(header),
        has_gyroscope=has_gyroscope,
        warnings=notes,
    )


def _device_id(header: bytes) -> str:
    """The number printed on the device. Older devices leave its upper 16 bits unset, as all ones."""
    (lower,) = struct.unpack_from("<H", header, _LOWER_ID_AT)
    (upper,) = struct.unpack_from("<H", header, _UPPER_ID_AT)
    if upper == 0xFFFF:
        upper = 0
    return str((upper << 16) + lower)


def _clock(header: bytes) -> ClockFacts:
    """When the clock was set, and its offset from UTC, as far as the header says."""
    set_at = _unpack_stamps(np.frombuffer(header, "<u4", 1, _SET_TIME_AT))
    (offset_min,) = struct.unpack_from("<h", header, _OFFSET_MINUTES_AT)
    # Axivity's software leaves the zone field at 0 or -1, whatever the zone.
    is_offset = offset_min != 0 and offset_min % 15 == 0 and abs(offset_min) <= 60 * MOST_OFFSET_HOURS
    return ClockFacts(
        utc_offset_s=60 * offset_min if is_offset else None,
        set_at_ns=int(set_at.time_ns[0]) if set_at.is_real[0] else None,
    )


def _unpack_stamps(packed: Array) -> _Stamps:
    """The times in 32-bit stamps, whose bits are YYYYYYMM MMDDDDDh hhhhmmmm mmssssss."""
    bits = packed.astype(np.int64)
    years_since_2000 = bits >> 26
    month = (bits >> 22) & 15
    day = (bits >> 17) & 31
    hour = (bits >> 12) & 31
    minute = (bits >> 6) & 63
    second = bits & 63
    days = _MONTH_STARTS[years_since_2000 * 12 + month] + day - 1
    time_ns = days * DAY_NS + ((hour * 60 + minute) * 60 + second) * SECOND_NS
    is_real = (month >= 1) & (month <= 12) & (day >= 1) & (hour < 24) & (minute < 60) & (second < 60)
    return _Stamps(time_ns, is_real)


def _first_sound_block(source: Source) -> Array | None:
    """The fields of the first sound block with samples, or None if there is none.

    A block with a checksum is trusted before one without, so that damage cannot pass for the early layout.
    """
    for rows in source.records(BLOCK.itemsize, _HEADER_BYTES, 1 << 16, on_cut=lambda: None):
        blocks = _fields(rows)
        for is_early in (False, True):
            usable = _are_sound(rows, blocks, is_early) & (blocks["count"] > 0)
            if usable.any():
                return blocks[usable][0]
    return None


def _fields(rows: Bytes) -> Array:
    """The fields before each block's samples, from a row of bytes a block. Copied out, they are far quicker to use."""
    return rows[:, :_DATA_AT].copy().view(_FIELDS)[:, 0]


def _are_sound(rows: Bytes, blocks: Array, is_early: bool) -> Bools:
    """Flag the blocks that show no damage. Early blocks have no checksum, so their rate must be plausible instead."""
    if is_early:
        rate_hz = blocks["stamp_sample"]
        passes_check = (blocks["rate_code"] == 0) & (rate_hz >= MIN_RATE_HZ) & (rate_hz <= MAX_RATE_HZ)
    else:
        checksum_holds = np.empty(len(rows), np.bool_)
        _check_sums(rows.view("<u2"), checksum_holds)
        passes_check = (blocks["rate_code"] != 0) & checksum_holds
    samples_fit = blocks["count"] <= _CAPACITY[blocks["layout"]]
    return passes_check & samples_fit & (blocks["tag"] == b"AX") & _unpack_stamps(blocks["stamp"]).is_real


@scanning_kernel
def _check_sums(words: Ints, holds: Bools) -> None:
    """Fill `holds` with whether each row of 16-bit words adds up to zero, as a sound block's does."""
    for block in range(len(holds)):
        total = np.uint16(0)
        for word in range(words.shape[1]):
            total = np.uint16(total + words[block, word])
        holds[block] = total == 0


def _chunks(source: Source, block_bytes: int, is_early: bool, is_ax6: bool, damage: Damage) -> Iterator[Chunk]:
    """One pass over the samples of the sound blocks."""
    earlier = np.empty(0, _FIELDS)  # the last two blocks of the chunk before, on which the next times depend
    whole_seconds = WholeSeconds()
    lux_by_reading = light_lux(np.arange(1024), is_ax6)
    for rows in source.records(BLOCK.itemsize, _HEADER_BYTES, block_bytes, damage.cut):
        blocks = _fields(rows)
        sound = _are_sound(rows, blocks, is_early)
        damage.blocks += int((~sound).sum())
        usable = sound & (blocks["count"] > 0)
        if not usable.any():
            continue
        if not usable.all():
            rows, blocks = rows[usable], blocks[usable]

        spans = _early_block_spans(earlier, blocks, whole_seconds) if is_early else _block_spans(earlier, blocks)
        earlier = np.concatenate([earlier, blocks[-2:]])[-2:]
        counts = blocks["count"].astype(np.int64)
        spacing_ns = (spans.end_ns - spans.start_ns) // counts
        lux = None
        if damage.wants_light:
            lux = for_each_sample(lux_by_reading[blocks["light_and_scales"] & _TEN_BITS], counts)
        yield Chunk(
            time_ns=sample_times_ns(spans.start_ns, spacing_ns, counts),
            xyz_g=_samples_g(rows, blocks, counts),
            temperature_c=for_each_sample(temperature_c(blocks["temperature"] & _TEN_BITS), counts),
            light_lux=lux,
        )


def _early_block_spans(earlier: Array, blocks: Array, whole_seconds: WholeSeconds) -> BlockSpans:
    """When each block of the earliest firmware starts and ends. Its stamps are in whole seconds."""
    sequence_before = earlier["sequence"][-1] if len(earlier) else -2  # no block follows -2
    follows = np.diff(blocks["sequence"].astype(np.int64), prepend=sequence_before) == 1
    rate_hz = blocks["stamp_sample"]
    nominal_ns = blocks["count"].astype(np.int64) * SECOND_NS // rate_hz
    return whole_seconds.spans_ns(_unpack_stamps(blocks["stamp"]).time_ns, nominal_ns, follows)


def _block_spans(earlier: Array, blocks: Array) -> BlockSpans:
    """When each block starts and ends. The true rate comes from its stamp and the stamp of the block before."""

    def field(name: str) -> Ints:
        """One field of the earlier blocks and of these."""
        return np.concatenate([earlier[name], blocks[name]]).astype(np.int64)

    count, sequence, stored_fraction = field("count"), field("sequence"), field("fraction")
    rate_hz = _RATES_HZ[field("rate_code")]
    # A block's anchor is the one sample whose time is known. The fraction is in 65,536ths of a second.
    fraction = np.where(stored_fraction & 0x8000, (stored_fraction & 0x7FFF) << 1, 0)
    anchor_ns = _unpack_stamps(field("stamp")).time_ns + ((fraction * SECOND_NS) >> 16)
    # The firmware shifts the stamp's sample to suit readers that ignore the fraction. This undoes the shift.
    anchor = field("stamp_sample") + ((fraction * rate_hz.astype(np.int64)) >> 16)

    follows = sequence - _previous(sequence) == 1
    samples_between_anchors = anchor + _previous(count - anchor)
    measured_spacing_ns = (anchor_ns - _previous(anchor_ns)) / np.maximum(samples_between_anchors, 1)
    nominal_spacing_ns = SECOND_NS / rate_hz
    believable = follows & (np.abs(measured_spacing_ns / nominal_spacing_ns - 1) < MOST_RATE_ERROR)
    spacing_ns = np.where(believable, measured_spacing_ns, nominal_spacing_ns)

    start_ns = anchor_ns - np.rint(anchor * spacing_ns).astype(np.int64)
    end_ns = start_ns + np.rint(count * spacing_ns).astype(np.int64)
    previous_end_ns = _previous(end_ns)
    continues = follows & (np.abs(start_ns - previous_end_ns) < SECOND_NS) & (end_ns > previous_end_ns)
    start_ns = np.where(continues, previous_end_ns, start_ns)
    return BlockSpans(start_ns[len(earlier) :], end_ns[len(earlier) :])


def _previous(values: Ints) -> Ints:
    """For each block, the value of the block before it. The first has its own."""
    return np.concatenate([values[:1], values[:-1]])


def _samples_g(rows: Bytes, blocks: Array, counts: Ints) -> Floats:
    """The acceleration in these blocks, in g, of shape (samples, 3)."""
    # How many 16-bit words a sample has. 0 stands for the packed layout.
    words = np.where(blocks["layout"] == _PACKED_LAYOUT, 0, blocks["layout"] >> 4).astype(np.int64)
    xyz_g = np.empty((counts.sum(), 3), np.float32)
    data = rows[:, _DATA_AT:-2].copy()
    if words.any():
        g_per_count = 2 ** -(8 + (blocks["light_and_scales"] >> 13).astype(np.float32))
        _unpack_words(data.view("<i2"), counts, words, g_per_count, xyz_g.reshape(-1))
    if not words.all():
        _unpack_packed(data.view("<i4"), counts, words, xyz_g.reshape(-1))
    return xyz_g


@scanning_kernel
def _unpack_packed(data: Ints, counts: Ints, words: Ints, xyz_g: Floats) -> None:
    """Fill in the packed blocks' samples: three signed 10-bit values in 1/256 g, under a shared 2-bit exponent.

    Each value is shifted to the top of 32 bits, which gives it its sign. The scale undoes those 22 bits too.
    """
    done = 0
    for block in range(len(counts)):
        if words[block] == 0:
            samples = data[block]
            out = xyz_g[3 * done :]
            for sample in range(counts[block]):
                bits = samples[sample]
                exponent = (bits >> 30) & 3
                scale = np.float32(np.int32(1 << exponent)) * np.float32(2.0**-30)
                out[3 * sample] = np.float32(np.int32(bits << 22)) * scale
                out[3 * sample + 1] = np.float32(np.int32((bits >> 10) << 22)) * scale
                out[3 * sample + 2] = np.float32(np.int32((bits >> 20) << 22)) * scale
        done += counts[block]


@scanning_kernel
def _unpack_words(data: Ints, counts: Ints, words: Ints, g_per_count: Floats, xyz_g: Floats) -> None:
    """Fill in the samples of the blocks that have a 16-bit word for each axis."""
    done = 0
    for block in range(len(counts)):
        if words[block] != 0:
            x_word = 0 if words[block] == 3 else 3  # the gyroscope comes first
            for sample in range(counts[block]):
                for axis in range(3):
                    count = data[block, words[block] * sample + x_word + axis]
                    xyz_g[3 * (done + sample) + axis] = count * g_per_count[block]
        done += counts[block]


READER = Reader(name="cwa", suffixes=(".cwa",), recognises=is_cwa, open=open_cwa)
