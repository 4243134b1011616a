"""The samples in a `.gt3x`: the records of `log.bin`, with idle sleep filled, or the old `activity.bin`."""

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Bytes, Floats, Ints
from wristlab.preprocessing.readers.recording import Chunk, Damage
from wristlab.preprocessing.readers.sample_blocks import HeldReading, for_each_sample, sample_times_ns
from wristlab.preprocessing.runtime.compiled import scanning_kernel

from .device import Device
from .idle_sleep import DAMAGE, SLEEP, USB, WAKE, IdleSleep

_TWELVE_BIT_YXZ, _EVENT, _LUX, _PARAMETERS, _SIXTEEN_BIT, _TWELVE_BIT, _HEAT, _HELD = 0, 3, 5, 21, 26, 27, 30, -1
_ENTER_IDLE_SLEEP, _LEAVE_IDLE_SLEEP = 8, 9
_SEPARATOR, _HEADER_BYTES = 0x1E, 8
_SECONDS_A_CHUNK = 2400


@dataclass(frozen=True)
class LogStart:
    """The settings that the device logged, by address space and identifier, and which slow sensors it has."""

    parameters: dict[tuple[int, int], int]
    has_light: bool
    first_heat: float | None


def log_start(data: bytes) -> LogStart:
    records, content = _records(data, True)[0], np.frombuffer(data, np.uint8)
    parameters = {}
    for at, _, _, size, _ in records[records[:, 1] == _PARAMETERS][:1].tolist():
        entries = struct.iter_unpack("<HHI", data[at : at + size - size % 8])
        parameters = {(space, key): value for space, key, value in entries}
    return LogStart(parameters, len(_light(content, records)[0]) > 0, next(iter(_heat(content, records)[1]), None))


def _light(data: Bytes, records: Ints) -> tuple[Ints, Floats]:
    """The seconds at which the light changed, and its lux."""
    at, _, second = records[(records[:, 1] == _LUX) & (records[:, 3] == 2)].T[:3]
    return second, data[at] + 256.0 * data[at + 1]


def _heat(data: Bytes, records: Ints) -> tuple[Ints, Floats]:
    """Seconds and readings. A record has a byte and a number for each thermometer; 1 is the accelerometer's."""
    at, _, second, size = records[(records[:, 1] == _HEAT) & (records[:, 3] >= 3)].T[:4]
    at = np.where((data[at] != 1) & (size >= 6), at + 3, at)
    known = data[at] == 1
    return second[known], (data[at + 1] + 256.0 * data[at + 2].astype(np.int8))[known]


def _records(data: bytes, is_last: bool) -> tuple[Ints, int]:
    """Rows of (payload offset, type, second, size, damaged before it), and the bytes used up."""
    records = np.empty((len(data) // (_HEADER_BYTES + 1) + 1, 5), np.int64)
    count, used = _scan(np.frombuffer(data, np.uint8), is_last, records)
    return records[:count], used


@scanning_kernel
def _scan(data: Bytes, is_last: bool, records: Ints) -> tuple[int, int]:
    """Find the records whose checksum holds. After damage, a record counts only if another follows it."""
    count = at = used = damaged = 0
    while at + _HEADER_BYTES < len(data):
        if data[at] == _SEPARATOR and (data[at + 1] < 32 or not damaged):
            size = data[at + 6] + 256 * data[at + 7]
            end = at + _HEADER_BYTES + size + 1
            if end >= len(data) and not is_last:
                break
            if end <= len(data) and (not damaged or end == len(data) or data[end] == _SEPARATOR):
                record, check = data[at:end], 0
                for index in range(len(record)):
                    check ^= record[index]
                if check == 255:
                    second = data[at + 2] + (data[at + 3] << 8) + (data[at + 4] << 16) + (data[at + 5] << 24)
                    records[count, 0], records[count, 1], records[count, 2] = at + _HEADER_BYTES, data[at + 1], second
                    records[count, 3], records[count, 4] = size, damaged
                    count, at, used, damaged = count + 1, end, end, 0
                    continue
        if data[at] != 0:  # zeros are padding
            damaged = 1
        at += 1
    # Leave a little of any damage, so that the next call still sees it.
    return count, max(used, at - 1024) if damaged else at


def log_chunks(blocks: Iterable[bytes], device: Device, start: LogStart, damage: Damage) -> Iterator[Chunk]:
    rest, last_xyz_g, latest_second = b"", np.zeros(3, np.float32), 0
    sleep, light, heat = IdleSleep(device.may_sleep), HeldReading(), HeldReading(start.first_heat or 0)
    for block in _then_empty(blocks):
        data = rest + block
        records, used = _records(data, not block)
        rest = data[used:]
        damage.blocks += int(records[:, 4].sum())
        content = np.frombuffer(data, np.uint8)
        light.add(*_light(content, records))
        heat.add(*_heat(content, records))
        batches = _seconds(content, records, latest_second, sleep)
        latest_second = int(records[-1, 2]) if len(records) else latest_second
        if not block:
            if rest.strip(b"\0"):
                damage.cut()
            batches = chain(batches, _at_end(sleep, latest_second, None if damage.cut_short else device.end_second))
        for seconds in batches:
            chunk, counts = _decode(content, seconds, device, last_xyz_g)
            if start.has_light and damage.wants_light:
                chunk = replace(chunk, light_lux=for_each_sample(light.at(seconds[:, 2]), counts))
            if device.heat_line:
                heat_c = np.polyval(device.heat_line, heat.at(seconds[:, 2]))
                chunk = replace(chunk, temperature_c=for_each_sample(heat_c, counts))
            yield chunk
        light.forget_before(sleep.last_second or latest_second)
        heat.forget_before(sleep.last_second or latest_second)


def _then_empty(blocks: Iterable[bytes]) -> Iterator[bytes]:
    yield from blocks
    yield b""


def _seconds(data: Bytes, records: Ints, second_before: int, sleep: IdleSleep) -> Iterator[Ints]:
    """Batches of the records with samples, with a held record for each second of idle sleep."""
    at, kind, second, size, damaged = records.T
    is_activity = np.isin(kind, (_TWELVE_BIT_YXZ, _TWELVE_BIT, _SIXTEEN_BIT))
    has_samples = is_activity & (size > 5)
    code = np.where((kind == _EVENT) & (size == 1), data[at], 0)
    # A one-byte activity record is a USB connection.
    event = np.select(
        [code == _ENTER_IDLE_SLEEP, code == _LEAVE_IDLE_SLEEP, is_activity & ~has_samples], [SLEEP, WAKE, USB]
    )
    rows, events = np.flatnonzero(has_samples), np.flatnonzero(event | damaged)
    after_gap = np.diff(second[rows], prepend=-2) != 1
    after_event = np.diff(np.searchsorted(events, rows, "right"), prepend=0) > 0

    def note(some: Ints) -> None:
        for row in some.tolist():
            if damaged[row]:
                sleep.note(DAMAGE, int(second[row - 1]) if row else second_before)
            if event[row]:
                sleep.note(int(event[row]), int(second[row]))

    noted = 0
    for run in np.split(rows, np.flatnonzero(after_gap | after_event))[1:]:
        before = events[noted : np.searchsorted(events, run[0], "right")]
        noted += len(before)
        note(before)
        is_repeat = int(second[run[0]] == sleep.last_second)
        yield from _held(sleep.before_samples(int(second[run[0]]), int(second[run[-1]])))
        if len(run) > is_repeat:
            yield records[run[is_repeat:]]
    note(events[noted:])


def _at_end(sleep: IdleSleep, last_record_second: int, stated_end_second: int | None) -> Iterator[Ints]:
    """A generator, so that the last events are noted before it looks."""
    yield from _held(sleep.at_end(last_record_second, stated_end_second))


def _held(idle: list[range]) -> Iterator[Ints]:
    for span in idle:
        for first in span[::_SECONDS_A_CHUNK]:
            held = np.zeros((min(span.stop - first, _SECONDS_A_CHUNK), 5), np.int64)
            held[:, 1], held[:, 2] = _HELD, first + np.arange(len(held))
            yield held


def _decode(data: Bytes, records: Ints, device: Device, last_xyz_g: Floats) -> tuple[Chunk, Ints]:
    """The samples, and how many each record has."""
    at, kind, second, size = np.ascontiguousarray(records.T[:4])
    held = kind[0] == _HELD
    counts = np.where(kind == _SIXTEEN_BIT, size // 6, size * 2 // 9).clip(device.rate_hz * held, device.rate_hz)
    time_ns = sample_times_ns(second * SECOND_NS, np.full(len(counts), SECOND_NS / device.rate_hz), counts)
    xyz_g: Floats = np.empty((len(time_ns), 3), np.float32)
    if held:
        xyz_g[:] = last_xyz_g
    else:
        _unpack(data, at, kind, counts, device.values, xyz_g.reshape(-1))
        xyz_g = device.in_g(xyz_g)
        last_xyz_g[:] = xyz_g[-1]
    return Chunk(time_ns, xyz_g, filled=np.full(len(time_ns), held)), counts


@scanning_kernel
def _unpack(data: Bytes, starts: Ints, kinds: Ints, counts: Ints, values_g: Floats, xyz_g: Floats) -> None:
    """Unpack little-endian 16-bit x, y, z, or big-endian 12-bit values in either order."""
    done = 0
    for record in range(len(starts)):
        payload, out = data[starts[record] :], xyz_g[done : done + 3 * counts[record]]
        if kinds[record] == _SIXTEEN_BIT:
            for index in range(len(out)):
                out[index] = values_g[payload[2 * index] | payload[2 * index + 1] << 8]
        else:
            for index in range(len(out)):
                pair = np.int64(payload[3 * index >> 1] << 8 | payload[(3 * index >> 1) + 1])
                count = pair & 4095 if index & 1 else pair >> 4
                out[index] = values_g[((count ^ 2048) - 2048) & 65535]
            for sample in range(counts[record] if kinds[record] == _TWELVE_BIT_YXZ else 0):
                out[3 * sample], out[3 * sample + 1] = out[3 * sample + 1], out[3 * sample]
        done += len(out)


def old_chunks(blocks: Iterable[bytes], device: Device, start_ns: int, lux_by_second: Floats | None) -> Iterator[Chunk]:
    """One unbroken stream of 12-bit samples, two to nine bytes."""
    rest, done = b"", 0
    for block in _then_empty(blocks):
        data = rest + block
        count = len(data) // 9 * 2 if block else len(data) * 2 // 9
        rest = data[count * 9 // 2 :]
        xyz_g = np.empty((count, 3), np.float32)
        content, zero = np.frombuffer(data, np.uint8), np.zeros(1, np.int64)
        _unpack(content, zero, zero + _TWELVE_BIT_YXZ, zero + count, device.values, xyz_g.reshape(-1))
        numbers, light_lux = np.arange(done, done + count), None
        if lux_by_second is not None:
            seconds = numbers // device.rate_hz
            light_lux = np.where(seconds < len(lux_by_second), lux_by_second.take(seconds, mode="clip"), np.nan)
        yield Chunk(start_ns + numbers * SECOND_NS // device.rate_hz, xyz_g, light_lux=light_lux)
        done += count
