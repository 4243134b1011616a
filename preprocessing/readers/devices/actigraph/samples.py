"""The samples in a `.gt3x`: those of `log.bin`, with idle sleep filled, or those of the old `activity.bin`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Array, Bools, Bytes, Floats, Ints
from wristlab.preprocessing.readers.recording import Chunk, Damage
from wristlab.preprocessing.readers.sample_blocks import HeldReading, for_each_sample, sample_times_ns
from wristlab.preprocessing.runtime.compiled import scanning_kernel

from .device import Device
from .idle_sleep import DAMAGE, SLEEP, USB, WAKE, IdleSleep
from .records import (
    EVENT,
    SIXTEEN_BIT,
    TWELVE_BIT,
    TWELVE_BIT_YXZ,
    LogStart,
    find_records,
    light_readings,
    temperature_readings,
)

# The payloads of the two events that matter.
_ENTER_IDLE_SLEEP = 8
_LEAVE_IDLE_SLEEP = 9
# A record of samples with a smaller payload marks a USB connection.
_LEAST_SAMPLE_BYTES = 6
_IDLE_SECONDS_A_CHUNK = 2400


def log_chunks(blocks: Iterable[bytes], device: Device, start: LogStart, damage: Damage) -> Iterator[Chunk]:
    """One pass over the samples of a log, given its bytes in pieces."""
    log_pass = _LogPass(device, start, damage.wants_light)
    rest = b""
    for block in _then_empty(blocks):
        data = rest + block
        content = np.frombuffer(data, np.uint8)
        scan = find_records(content, is_last=not block)
        rest = data[scan.used_bytes :]
        damage.blocks += int(scan.records["follows_damage"].sum())
        yield from log_pass.chunks(content, scan.records)
    if rest.strip(b"\0"):
        damage.cut()
    yield from log_pass.closing_sleep(None if damage.cut_short else device.end_second)


def _then_empty(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """The blocks, and then an empty one that marks the end."""
    yield from blocks
    yield b""


class _LogPass:
    """What one pass over a log carries from each piece of it to the next."""

    def __init__(self, device: Device, start: LogStart, wants_light: bool) -> None:
        self._device = device
        self._gives_light = start.has_light and wants_light
        self._sleep = IdleSleep(device.may_sleep)
        self._light = HeldReading()
        self._thermometer = HeldReading(start.first_temperature_reading or 0)
        self._last_xyz_g = np.zeros(3, np.float32)
        self._last_record_second = 0

    def chunks(self, data: Bytes, records: Array) -> Iterator[Chunk]:
        """The samples of the next records, with a chunk for each stretch of seconds that is stored or is idle."""
        self._light.add(*light_readings(data, records))
        self._thermometer.add(*temperature_readings(data, records))
        events = _events(data, records)
        event_rows = np.flatnonzero(events | records["follows_damage"])
        followed = 0
        for rows in _stretches(records, event_rows):
            due = int(np.searchsorted(event_rows, rows[0], "right"))
            self._follow_events(records, events, event_rows[followed:due])
            followed = due
            first_second, last_second = records["second"][rows[[0, -1]]].tolist()
            is_repeat = first_second == self._sleep.last_second
            yield from self._idle_chunks(self._sleep.before_samples(first_second, last_second))
            new_rows = rows[1:] if is_repeat else rows
            if len(new_rows):
                yield self._stored_chunk(data, records, new_rows)
        self._follow_events(records, events, event_rows[followed:])

        if len(records):
            self._last_record_second = int(records["second"][-1])
        needed_from = self._sleep.last_second or self._last_record_second
        self._light.forget_before(needed_from)
        self._thermometer.forget_before(needed_from)

    def closing_sleep(self, stated_end_second: int | None) -> Iterator[Chunk]:
        """The samples that fill an idle sleep at the end of the log."""
        return self._idle_chunks(self._sleep.at_end(self._last_record_second, stated_end_second))

    def _follow_events(self, records: Array, events: Ints, rows: Ints) -> None:
        """Tell the follower of idle sleep of the damage before each of these records, and of its event."""
        seconds, follows_damage = records["second"], records["follows_damage"]
        for row in rows.tolist():
            if follows_damage[row]:
                second_before = int(seconds[row - 1]) if row > 0 else self._last_record_second
                self._sleep.follow(DAMAGE, second_before)
            if events[row]:
                self._sleep.follow(int(events[row]), int(seconds[row]))

    def _stored_chunk(self, data: Bytes, records: Array, rows: Ints) -> Chunk:
        """The samples in these rows of the records. Any beyond the rate in one second are left out."""
        types, sizes = records["type"][rows], records["size"][rows]
        counts = np.where(types == SIXTEEN_BIT, sizes // 6, sizes * 2 // 9)
        counts = np.minimum(counts, self._device.rate_hz)
        xyz = np.empty((counts.sum(), 3), np.float32)
        _unpack(data, records["at"][rows], types, counts, self._device.values, xyz.reshape(-1))
        xyz_g = self._device.in_g(xyz)
        self._last_xyz_g = xyz_g[-1].copy()
        return self._chunk(records["second"][rows], counts, xyz_g, filled=False)

    def _idle_chunks(self, idle: list[range]) -> Iterator[Chunk]:
        """The last stored sample, repeated at the device's rate through these seconds."""
        for span in idle:
            for first in span[::_IDLE_SECONDS_A_CHUNK]:
                seconds = np.arange(first, min(first + _IDLE_SECONDS_A_CHUNK, span.stop))
                counts = np.full(len(seconds), self._device.rate_hz)
                xyz_g = np.empty((counts.sum(), 3), np.float32)
                xyz_g[:] = self._last_xyz_g
                yield self._chunk(seconds, counts, xyz_g, filled=True)

    def _chunk(self, seconds: Ints, counts: Ints, xyz_g: Floats, filled: bool) -> Chunk:
        """These samples with their times and the slow sensors' readings. Each second has its count of samples."""
        spacing_ns = np.full(len(counts), SECOND_NS / self._device.rate_hz)
        time_ns = sample_times_ns(seconds * SECOND_NS, spacing_ns, counts)
        chunk = Chunk(time_ns, xyz_g, filled=np.full(len(time_ns), filled))
        if self._gives_light:
            chunk = replace(chunk, light_lux=for_each_sample(self._light.at(seconds), counts))
        if self._device.temperature_line is not None:
            degrees_c = np.polyval(self._device.temperature_line, self._thermometer.at(seconds))
            chunk = replace(chunk, temperature_c=for_each_sample(degrees_c, counts))
        return chunk


def _is_of_samples(records: Array) -> Bools:
    """Flag the records whose type is one that holds samples."""
    return np.isin(records["type"], (TWELVE_BIT_YXZ, TWELVE_BIT, SIXTEEN_BIT))


def _events(data: Bytes, records: Array) -> Ints:
    """For each record, the event that it stands for (SLEEP, WAKE or USB), or 0."""
    is_event = (records["type"] == EVENT) & (records["size"] == 1)
    code = np.where(is_event, data[records["at"]], 0)
    is_usb = _is_of_samples(records) & (records["size"] < _LEAST_SAMPLE_BYTES)
    return np.select([code == _ENTER_IDLE_SLEEP, code == _LEAVE_IDLE_SLEEP, is_usb], [SLEEP, WAKE, USB])


def _stretches(records: Array, event_rows: Ints) -> list[Ints]:
    """The rows of the records with samples, split wherever a second is missing or an event lies between two."""
    rows = np.flatnonzero(_is_of_samples(records) & (records["size"] >= _LEAST_SAMPLE_BYTES))
    if not len(rows):
        return []
    skips_a_second = np.diff(records["second"][rows]) != 1
    events_so_far = np.searchsorted(event_rows, rows, "right")
    passes_an_event = np.diff(events_so_far) > 0
    return np.split(rows, np.flatnonzero(skips_a_second | passes_an_event) + 1)


@scanning_kernel
def _unpack(data: Bytes, starts: Ints, types: Ints, counts: Ints, values: Floats, xyz: Floats) -> None:
    """Fill `xyz` with the entry of `values` for each count in these payloads.

    Counts are little-endian 16-bit x, y, z, or big-endian 12-bit ones in the order x, y, z or y, x, z.
    """
    done = 0
    for record in range(len(starts)):
        payload = data[starts[record] :]
        out = xyz[done : done + 3 * counts[record]]
        if types[record] == SIXTEEN_BIT:
            for index in range(len(out)):
                out[index] = values[payload[2 * index] | (payload[2 * index + 1] << 8)]
        else:
            for index in range(len(out)):
                # Two counts share three bytes: an even one has the top of two bytes, and an odd one the bottom.
                first_byte = (3 * index) >> 1
                two_bytes = np.int64((payload[first_byte] << 8) | payload[first_byte + 1])
                twelve_bits = two_bytes & 4095 if index & 1 else two_bytes >> 4
                signed = (twelve_bits ^ 2048) - 2048
                out[index] = values[signed & 65535]
        if types[record] == TWELVE_BIT_YXZ:
            for sample in range(counts[record]):
                out[3 * sample], out[3 * sample + 1] = out[3 * sample + 1], out[3 * sample]
        done += len(out)


def old_chunks(blocks: Iterable[bytes], device: Device, start_ns: int, lux_by_second: Floats | None) -> Iterator[Chunk]:
    """One pass over `activity.bin`: an unbroken stream of 12-bit samples, of which two take nine bytes."""
    rest = b""
    done = 0
    for block in _then_empty(blocks):
        data = rest + block
        # Samples are taken in pairs, so that the rest starts on a whole byte. Only the last may be alone.
        count = len(data) // 9 * 2 if block else len(data) * 2 // 9
        rest = data[count * 9 // 2 :]
        xyz_g = np.empty((count, 3), np.float32)
        as_one_record = np.array([0]), np.array([TWELVE_BIT_YXZ]), np.array([count])
        _unpack(np.frombuffer(data, np.uint8), *as_one_record, device.values, xyz_g.reshape(-1))
        numbers = np.arange(done, done + count)
        light_lux = None
        if lux_by_second is not None:
            seconds = numbers // device.rate_hz
            light_lux = np.where(seconds < len(lux_by_second), lux_by_second.take(seconds, mode="clip"), np.nan)
        yield Chunk(start_ns + numbers * SECOND_NS // device.rate_hz, xyz_g, light_lux=light_lux)
        done += count
