"""Axivity's resampled `.wav`: 16-bit x, y and z, then an auxiliary channel. Its comments give the start and scale.

A frame is one value of each channel. An auxiliary value has the sign bit for "no data", a bit for clipping, four bits
that name a slow sensor, and that sensor's 10-bit reading.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Floats, Ints
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.recording import (
    USUAL_RANGE_G,
    Chunk,
    Damage,
    Reader,
    Recording,
    checked_rate,
    given_start_ns,
)
from wristlab.preprocessing.readers.sample_blocks import HeldReading
from wristlab.preprocessing.readers.vendor_headers import header_number, header_text, header_time_ns
from wristlab.preprocessing.source import Source

from .axivity import AX6_HARDWARE, light_lux, temperature_c

_HEAD_BYTES = 1 << 16
_PCM_ENCODINGS = (1, 0xFFFE)  # plain and extensible
_MOST_NAMED_CHANNELS = 32
_FULL_SCALE_COUNTS = 32768
# The sensors' numbers in the auxiliary channel.
_LIGHT_SENSOR = 2
_THERMOMETER = 3
# An AX6's number has seven digits and opens with a 6. An AX3's is far lower.
_AX6_IDS = range(6_000_000, 7_000_000)


@dataclass(frozen=True)
class _Header:
    """What stands before the frames. `comments` are `key: value` lines, with the creation date under `Created`."""

    channels: int
    rate_hz: int
    is_16_bit: bool
    comments: str
    data_at: int
    data_bytes: int


@dataclass(frozen=True)
class _Layout:
    """How frames become samples.

    Attributes:
        axes: The channels of x, y and z.
        full_scale_g: The acceleration of the largest count, on each axis.
        first_temperature_c: What stands until the thermometer's first reading; None if it has no readings.
    """

    start_ns: int
    axes: list[int]
    full_scale_g: Floats
    has_auxiliary: bool
    first_temperature_c: float | None
    has_light: bool
    is_ax6: bool


class _Frames(NamedTuple):
    """Frames that have data: their numbers, counted from the file's first, and their values, a row a frame."""

    numbers: Ints
    values: Ints


class _Readings(NamedTuple):
    """One slow sensor's 10-bit readings, and the rows of the frames that hold them."""

    rows: Ints
    counts: Ints


def is_wav(head: bytes) -> bool:
    """Whether these first bytes are a WAV file's, of any content."""
    return head[:4] == b"RIFF" and head[8:12] == b"WAVE"


def _read_header(source: Source) -> _Header:
    """Walk the file's named sections up to its frames. Raises FileError if they are not reached."""
    head = source.head(_HEAD_BYTES)
    at = 12  # past RIFF, the file's length and WAVE
    comments = []
    sample_format = None
    while at + 8 <= len(head):
        name, size = struct.unpack_from("<4sI", head, at)
        body = head[at + 8 : at + 8 + size]
        if name == b"data" and sample_format:
            encoding, channels, rate_hz, _, frame_bytes, bits = sample_format
            is_16_bit = encoding in _PCM_ENCODINGS and bits == 16 and frame_bytes == 2 * channels
            return _Header(channels, rate_hz, is_16_bit, "\n".join(comments), at + 8, size)
        if name == b"fmt " and len(body) >= 16:
            sample_format = struct.unpack_from("<HHIIHH", body)
        elif name in (b"ICMT", b"IART", b"INAM"):
            comments.append(body.decode("latin-1"))
        elif name == b"ICRD":
            comments.append("Created: " + body.decode("latin-1"))
        if name == b"LIST" and body.startswith(b"INFO"):
            at += 12  # into the list, whose members are the comments
        else:
            at += 8 + size + size % 2  # sections are padded to an even length
    raise FileError(source, "its WAV header is damaged or cut short", "Export it again, or give the .cwa")


def _holds_acceleration(header: _Header) -> bool:
    """Whether the header has three channels or more, and the comments that Axivity's software writes."""
    return header.channels >= 3 and bool(re.search(r"Accel-X|Scale-1:|Device: *(CWA|AX)", header.comments))


def _holds_recording(source: Source, _: ReadOptions) -> bool:
    """Whether a WAV file holds acceleration, and not sound."""
    return _holds_acceleration(_read_header(source))


def open_wav(source: Source, options: ReadOptions, block_bytes: int) -> Recording:
    """Open a WAV file that Axivity's software made of a `.cwa`."""
    header = _read_header(source)
    if not _holds_acceleration(header) or not header.is_16_bit:
        cause = "it is a WAV file, but not 16-bit acceleration with the comments that Axivity's software writes"
        raise FileError(source, cause, "Give the .cwa, or resample it again with OmGui or omconvert")
    rate_hz = checked_rate(source, header.rate_hz)
    notes = Notes()
    layout = _find_layout(source, header, options, notes)
    return Recording(
        name=str(source),
        format="axivity-wav",
        sample_rate_hz=float(rate_hz),
        read=lambda damage: _chunks(source, header, layout, block_bytes, damage),
        range_g=min(float(layout.full_scale_g.min()), _sensor_range_g(header)),
        device_id=header_text(header.comments, "Id"),
        has_gyroscope=_has_gyroscope(header),
        warnings=notes,
    )


def _find_layout(source: Source, header: _Header, options: ReadOptions, notes: Notes) -> _Layout:
    """The layout, from the comments and from the slow sensors' readings in the first frames."""
    names = _channel_names(header)
    axes = []
    for usual_channel, name in enumerate(("accel-x", "accel-y", "accel-z")):
        axes.append(names.index(name) if name in names else usual_channel)
    full_scale_g = _full_scale_g(header, axes, notes)

    stated_ns = header_time_ns(header.comments, "Time")
    if stated_ns is None:
        stated_ns = header_time_ns(header.comments, "Created")
    start_ns = given_start_ns(source, options, stated_ns, notes)

    # The last channel is auxiliary unless it is named as something else.
    has_auxiliary = header.channels - 1 not in axes and names[-1] in ("", "aux")
    first = next(_frames(source, header, has_auxiliary, 1 << 18, Damage()), None)
    first_temperature_c = None
    has_light = False
    if has_auxiliary and first is not None:
        temperatures_c = temperature_c(_readings(first, _THERMOMETER).counts)
        first_temperature_c = float(temperatures_c[0]) if len(temperatures_c) else None
        has_light = len(_readings(first, _LIGHT_SENSOR).counts) > 0

    is_ax6 = _is_ax6(header)
    if has_light and not is_ax6 and header_number(header.comments, "Id") is None:
        cause = "its comments lack the device's number, so its light was read on an AX3's scale"
        notes.add("light-scale-assumed", cause, "if it is from an AX6, give the .cwa")
    return _Layout(start_ns, axes, full_scale_g, has_auxiliary, first_temperature_c, has_light, is_ax6)


def _channel_names(header: _Header) -> list[str]:
    """Each channel's name in lower case, or an empty text where the comments give none."""
    numbers = range(1, min(header.channels, _MOST_NAMED_CHANNELS) + 1)
    return [(header_text(header.comments, f"Channel-{number}") or "").casefold() for number in numbers]


def _has_gyroscope(header: _Header) -> bool:
    """Whether a channel is named as a gyroscope's."""
    return any(name.startswith("gyro") for name in _channel_names(header))


def _is_ax6(header: _Header) -> bool:
    """Whether the device was an AX6, whose light has another scale than an AX3's.

    omconvert writes `Device: CWA` and `Revision: 17` for both. With the gyroscope off, only the number tells.
    """
    return (
        _has_gyroscope(header)
        or int(header_number(header.comments, "Id") or 0) in _AX6_IDS
        or header_text(header.comments, "Device") == "AX6"
        or header_number(header.comments, "Revision") == AX6_HARDWARE
    )


def _full_scale_g(header: _Header, axes: list[int], notes: Notes) -> Floats:
    """The acceleration of the largest count on each of x, y and z."""
    scales_g = []
    for channel in axes:
        scale_g = header_number(header.comments, f"Scale-{channel + 1}")
        if scale_g is None or not 1 <= scale_g <= 256:
            notes.add("scale-assumed", "its comments lack the scale, so the usual 8 g was assumed")
            scale_g = USUAL_RANGE_G
        scales_g.append(scale_g)
    return np.array(scales_g, np.float32)


def _sensor_range_g(header: _Header) -> float:
    """The range that the device was set to, from `Config-A: 100,8`; infinite if it is not stated."""
    setting = header_text(header.comments, "Config-A") or header_text(header.comments, "Rate-A") or ""
    found = re.fullmatch(r"[\d.]+, *(2|4|8|16)", setting)
    return float(found[1]) if found else np.inf


def _frames(source: Source, header: _Header, has_auxiliary: bool, size: int, damage: Damage) -> Iterator[_Frames]:
    """The frames that have data, from about `size` bytes at a time. No batch is empty."""
    frame_bytes = 2 * header.channels
    # A writer that was stopped leaves a length of 0, and beyond 4 GB the length means nothing.
    length_is_stated = 0 < header.data_bytes < 0xFFFFFF00 and source.size_bytes() < 1 << 32
    most_frames = header.data_bytes // frame_bytes if length_is_stated else 1 << 60
    done = 0
    ending = Damage()
    for rows in source.records(frame_bytes, header.data_at, size, ending.cut):
        values = rows[: most_frames - done].view("<i2")
        numbers = np.arange(done, done + len(values))
        done += len(values)
        if has_auxiliary and len(values) and values[:, -1].min() < 0:
            has_data = values[:, -1] >= 0
            numbers, values = numbers[has_data], values[has_data]
        if len(values):
            yield _Frames(numbers, values)
        if done == most_frames:
            return
    if length_is_stated or ending.cut_short:
        damage.cut()


def _chunks(source: Source, header: _Header, layout: _Layout, block_bytes: int, damage: Damage) -> Iterator[Chunk]:
    """One pass over the samples."""
    thermometer = None if layout.first_temperature_c is None else HeldReading(layout.first_temperature_c)
    light_sensor = HeldReading() if layout.has_light and damage.wants_light else None
    g_per_count = layout.full_scale_g / _FULL_SCALE_COUNTS
    for frames in _frames(source, header, layout.has_auxiliary, block_bytes, damage):
        degrees_c = lux = None
        if thermometer is not None:
            readings = _readings(frames, _THERMOMETER)
            degrees_c = _at_each_frame(thermometer, frames, readings.rows, temperature_c(readings.counts))
        if light_sensor is not None:
            readings = _readings(frames, _LIGHT_SENSOR)
            lux = _at_each_frame(light_sensor, frames, readings.rows, light_lux(readings.counts, layout.is_ax6))
        # Whole seconds are split off so that a long recording's nanoseconds cannot overflow.
        seconds, within_second = np.divmod(frames.numbers, header.rate_hz)
        time_ns = layout.start_ns + seconds * SECOND_NS + within_second * SECOND_NS // header.rate_hz
        xyz_g = np.ascontiguousarray(frames.values[:, layout.axes] * g_per_count)
        yield Chunk(time_ns, xyz_g, degrees_c, light_lux=lux)


def _readings(frames: _Frames, sensor: int) -> _Readings:
    """One slow sensor's readings in the auxiliary channel. 0 stands for none, except that light can be 0."""
    auxiliary = frames.values[:, -1]
    has_reading = ((auxiliary >> 10) & 15) == sensor
    if sensor != _LIGHT_SENSOR:
        has_reading &= (auxiliary & 1023) != 0
    rows = np.flatnonzero(has_reading)
    return _Readings(rows, auxiliary[rows].astype(np.int64) & 1023)


def _at_each_frame(sensor: HeldReading, frames: _Frames, rows: Ints, values: Floats) -> Floats:
    """A slow sensor's latest value at each frame, given its new values and the rows that hold them."""
    sensor.forget_before(frames.numbers[0])
    sensor.add(frames.numbers[rows], values)
    return sensor.at(frames.numbers)


READER = Reader(
    name="axivity-wav",
    suffixes=(".wav",),
    recognises=is_wav,
    open=open_wav,
    holds_recording=_holds_recording,
    uses=("start",),
)
