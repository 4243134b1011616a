"""Axivity AX3 and AX6 `.cwa`: a header, then 512-byte blocks, each with a checksum and one time stamp.

The earliest firmware wrote a rate code of 0, the rate itself in place of the stamp's sample, and no checksum.
"""

import struct
from collections.abc import Iterator

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, SECOND_NS, Array, Bools, Bytes, Floats, Ints
from wristlab.data_schemas.limits import MAX_RATE_HZ, MIN_RATE_HZ
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.recording import Chunk, ClockFacts, Damage, Reader, Recording, no_samples
from wristlab.preprocessing.readers.sample_blocks import MOST_RATE_ERROR, WholeSeconds, for_each_sample, sample_times_ns
from wristlab.preprocessing.runtime.compiled import scanning_kernel
from wristlab.preprocessing.source import Source

BLOCK = np.dtype(
    [
        ("tag", "S2"),
        ("length", "<u2"),
        ("fraction", "<u2"),
        ("session", "<u4"),
        ("sequence", "<u4"),
        ("stamp", "<u4"),
        ("light_and_scales", "<u2"),
        ("temperature", "<u2"),
        ("events", "u1"),
        ("battery", "u1"),
        ("rate_code", "u1"),
        ("layout", "u1"),
        ("stamp_sample", "<i2"),
        ("count", "<u2"),
        ("data", "V480"),
        ("checksum", "<u2"),
    ]
)
_DATA_AT = 30
_FIELDS = np.dtype(BLOCK.descr[:-2])
_PACKED = 0x30
# Samples that fit in a block, by layout: packed, then 16-bit with 3, 6 and 9 axes.
_CAPACITY = np.zeros(256, np.int64)
_CAPACITY[[_PACKED, 0x32, 0x62, 0x92]] = 120, 80, 40, 26
_RATES_HZ = 3200 / 2.0 ** (15 - (np.arange(256) & 15))
_MONTH_DAYS = np.arange("1999-12", "2064-04", dtype="datetime64[M]").astype("datetime64[D]").astype(np.int64)
_AX6 = 0x64


def temperature_c(reading: Ints) -> Floats:
    return reading * (75 / 256) - 50


def light_lux(reading: Ints, is_ax6: bool) -> Floats:
    """The sensor gives a volt for each tenfold rise, and a tenth of that in the AX6. 1,024 counts are 3 V."""
    return 10 ** np.minimum(reading * (30 if is_ax6 else 3) / 1024, 5)


def is_cwa(head: bytes) -> bool:
    return head[:4] == b"MD\xfc\x03" or b"AX\xfc\x01" in (head[1024:1028], head[1536:1540])


def open_cwa(source: Source, _: ReadOptions, block_bytes: int) -> Recording:
    header = source.head(1024).ljust(1024, b"\0")
    if (first := _first_block(source)) is None:
        raise no_samples(source)
    is_early = first["rate_code"] == 0
    range_code = (header[36] or 0x40) if is_early else first["rate_code"]
    has_gyroscope = bool(first["layout"] >> 4 >= 6)
    is_ax6 = header[4] == _AX6 or has_gyroscope
    lower, upper = struct.unpack_from("<H4xH", header, 5)
    set_at_ns, is_set = _stamps_ns(np.frombuffer(header, "<u4", 1, 37))
    offset_min = struct.unpack_from("<h", header, 42)[0]
    has_header = header.startswith(b"MD")
    return Recording(
        name=str(source),
        format="cwa",
        sample_rate_hz=float(first["stamp_sample"] if is_early else _RATES_HZ[first["rate_code"]]),
        read=lambda damage: _chunks(source, block_bytes, is_early, is_ax6, damage),
        range_g=float(16 >> (range_code >> 6)),
        device_id=str(lower + (0 if upper == 0xFFFF else upper << 16)) if has_header else None,
        clock=ClockFacts(
            # Axivity's software leaves the zone field at 0 or -1, whatever the zone.
            utc_offset_s=60 * offset_min if offset_min and offset_min % 15 == 0 and abs(offset_min) <= 840 else None,
            set_at_ns=int(set_at_ns[0]) if is_set[0] else None,
        ),
        has_gyroscope=has_gyroscope,
        warnings=[] if has_header else ["its header is damaged, so the device is unknown"],
    )


def _stamps_ns(packed: Array) -> tuple[Ints, Bools]:
    """Unpack YYYYYYMM MMDDDDDh hhhhmmmm mmssssss, and say which are real dates."""
    bits = packed.astype(np.int64)
    year, month, day = bits >> 26, bits >> 22 & 15, bits >> 17 & 31
    hour, minute, second = bits >> 12 & 31, bits >> 6 & 63, bits & 63
    days = _MONTH_DAYS[year * 12 + month] + day - 1
    real = (month >= 1) & (month <= 12) & (day >= 1) & (hour < 24) & (minute < 60) & (second < 60)
    return days * DAY_NS + ((hour * 60 + minute) * 60 + second) * SECOND_NS, real


def _first_block(source: Source) -> Array | None:
    """A block with a checksum is trusted before one without, so that damage cannot pass for the early layout."""
    for rows in source.records(BLOCK.itemsize, 1024, 1 << 16, lambda: None):
        blocks = _fields(rows)
        for is_early in (False, True):
            if (good := _sound(rows, blocks, is_early) & (blocks["count"] > 0)).any():
                return blocks[good][0]
    return None


def _fields(rows: Bytes) -> Array:
    """What comes before each block's samples. Side by side, the fields are far quicker to work on."""
    return rows[:, :_DATA_AT].copy().view(_FIELDS)[:, 0]


def _sound(rows: Bytes, blocks: Array, is_early: bool) -> Bools:
    if is_early:
        rate_hz = blocks["stamp_sample"]
        passes = (blocks["rate_code"] == 0) & (rate_hz >= MIN_RATE_HZ) & (rate_hz <= MAX_RATE_HZ)
    else:
        passes = (blocks["rate_code"] != 0) & _checksums_hold(rows)
    fits = blocks["count"] <= _CAPACITY[blocks["layout"]]
    return passes & fits & (blocks["tag"] == b"AX") & _stamps_ns(blocks["stamp"])[1]


def _checksums_hold(rows: Bytes) -> Bools:
    hold = np.empty(len(rows), np.bool_)
    _sum_to_zero(rows.view("<u2"), hold)
    return hold


@scanning_kernel
def _sum_to_zero(words: Ints, hold: Bools) -> None:
    for block in range(len(hold)):
        total = np.uint16(0)
        for word in range(words.shape[1]):
            total = np.uint16(total + words[block, word])
        hold[block] = total == 0


def _chunks(source: Source, block_bytes: int, is_early: bool, is_ax6: bool, damage: Damage) -> Iterator[Chunk]:
    earlier, whole_seconds = np.empty(0, _FIELDS), WholeSeconds()
    lux = light_lux(np.arange(1024), is_ax6)
    for rows in source.records(BLOCK.itemsize, 1024, block_bytes, damage.cut):
        blocks = _fields(rows)
        sound = _sound(rows, blocks, is_early)
        damage.blocks += int((~sound).sum())
        if not (good := sound & (blocks["count"] > 0)).any():
            continue
        if not good.all():
            rows, blocks = rows[good], blocks[good]
        start_ns, end_ns = _early_times(earlier, blocks, whole_seconds) if is_early else _block_times(earlier, blocks)
        earlier = np.concatenate([earlier, blocks[-2:]])[-2:]
        counts = blocks["count"].astype(np.int64)
        yield Chunk(
            sample_times_ns(start_ns, (end_ns - start_ns) // counts, counts),
            _samples_g(rows, blocks, counts),
            for_each_sample(temperature_c(blocks["temperature"] & 0x3FF), counts),
            light_lux=for_each_sample(lux[blocks["light_and_scales"] & 0x3FF], counts) if damage.wants_light else None,
        )


def _samples_g(rows: Bytes, blocks: Array, counts: Ints) -> Floats:
    axes = np.where(blocks["layout"] == _PACKED, 0, blocks["layout"] >> 4).astype(np.int64)
    xyz_g, data = np.empty((counts.sum(), 3), np.float32), rows[:, _DATA_AT:-2].copy()
    if axes.any():
        scale_g = 2 ** -(8 + (blocks["light_and_scales"] >> 13).astype(np.float32))
        _unpack_words(data.view("<i2"), counts, axes, scale_g, xyz_g.reshape(-1))
    if not axes.all():
        _unpack_packed(data.view("<i4"), counts, axes, xyz_g.reshape(-1))
    return xyz_g


def _early_times(earlier: Array, blocks: Array, whole_seconds: WholeSeconds) -> tuple[Ints, Ints]:
    follows = np.diff(blocks["sequence"].astype(np.int64), prepend=earlier["sequence"][-1] if len(earlier) else -2) == 1
    nominal_ns = blocks["count"].astype(np.int64) * SECOND_NS // blocks["stamp_sample"]
    return whole_seconds.spans_ns(_stamps_ns(blocks["stamp"])[0], nominal_ns, follows)


def _previous(values: Ints) -> Ints:
    return np.concatenate([values[:1], values[:-1]])


def _block_times(earlier: Array, blocks: Array) -> tuple[Ints, Ints]:
    """When each block starts and ends. The true rate comes from its stamp and the stamp of the block before."""
    stamp, fraction, rate_code, stamp_sample, count, sequence = (
        np.concatenate([earlier[name], blocks[name]]).astype(np.int64)
        for name in ("stamp", "fraction", "rate_code", "stamp_sample", "count", "sequence")
    )
    nominal_ns = SECOND_NS / _RATES_HZ[rate_code]
    fraction = np.where(fraction & 0x8000, (fraction & 0x7FFF) << 1, 0)
    anchor_ns = _stamps_ns(stamp)[0] + (fraction * SECOND_NS >> 16)
    # The firmware shifts the stamp's sample to suit readers that ignore the fraction. This undoes the shift.
    anchor = stamp_sample + (fraction * _RATES_HZ[rate_code].astype(np.int64) >> 16)

    follows = sequence - _previous(sequence) == 1
    samples_since = anchor + _previous(count - anchor)
    measured_ns = (anchor_ns - _previous(anchor_ns)) / np.maximum(samples_since, 1)
    believable = follows & (np.abs(measured_ns / nominal_ns - 1) < MOST_RATE_ERROR)
    step_ns = np.where(believable, measured_ns, nominal_ns)
    start_ns = anchor_ns - np.rint(anchor * step_ns).astype(np.int64)
    end_ns = start_ns + np.rint(count * step_ns).astype(np.int64)
    last_end_ns = _previous(end_ns)
    joins = follows & (np.abs(start_ns - last_end_ns) < SECOND_NS) & (end_ns > last_end_ns)
    return np.where(joins, last_end_ns, start_ns)[len(earlier) :], end_ns[len(earlier) :]


@scanning_kernel
def _unpack_packed(data: Ints, counts: Ints, axes: Ints, xyz_g: Floats) -> None:
    """Three 10-bit values in 1/256 g, under a shared 2-bit exponent. These blocks have `axes` of 0."""
    done, i32, f32 = 0, np.int32, np.float32
    for block in range(len(counts)):
        samples, out = data[block], xyz_g[3 * done :]
        for sample in range(0 if axes[block] else counts[block]):
            bits = samples[sample]
            scale = f32(i32(1 << (bits >> 30 & 3))) * f32(2.0**-30)
            out[3 * sample] = f32(i32(bits << 22)) * scale
            out[3 * sample + 1] = f32(i32(bits >> 10 << 22)) * scale
            out[3 * sample + 2] = f32(i32(bits >> 20 << 22)) * scale
        done += counts[block]


@scanning_kernel
def _unpack_words(data: Ints, counts: Ints, axes: Ints, scale_g: Floats, xyz_g: Floats) -> None:
    done = 0
    for block in range(len(counts)):
        first = 0 if axes[block] == 3 else 3  # the gyroscope comes first
        for sample in range(counts[block] if axes[block] else 0):
            for axis in range(3):
                xyz_g[3 * (done + sample) + axis] = data[block, axes[block] * sample + first + axis] * scale_g[block]
        done += counts[block]


READER = Reader("cwa", (".cwa",), is_cwa, open_cwa)
