"""The records of `log.bin`: finding them, and reading those that hold no samples.

A record is a separator byte, its type, its second (4 bytes), its payload's size (2 bytes), the payload, and a checksum.
"""

import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Array, Bytes, Floats, Ints
from wristlab.preprocessing.runtime.compiled import inner_kernel, scanning_kernel

# The types of record that matter. The three that hold samples are named after how they pack them.
TWELVE_BIT_YXZ = 0
EVENT = 3
_LUX = 5
_PARAMETERS = 21
SIXTEEN_BIT = 26
TWELVE_BIT = 27
_TEMPERATURE = 30
_TYPES = 32

_SEPARATOR = 0x1E
_HEADER_BYTES = 8
_ACCELEROMETERS_THERMOMETER = 1
# This much of any damage is left unused, so that the next scan still sees it.
_DAMAGE_CARRIED_BYTES = 1024

RECORD = np.dtype(
    [
        ("at", np.int64),  # where its payload starts in the data
        ("type", np.int64),
        ("second", np.int64),  # since 1970, on the device's clock
        ("size", np.int64),  # of its payload, in bytes
        ("follows_damage", np.int64),  # 1 if unreadable bytes stand before it, else 0
    ]
)


class Scan(NamedTuple):
    """The sound records in some data, as an array of `RECORD`, and how many of its bytes were used up."""

    records: Array
    used_bytes: int


class Readings(NamedTuple):
    """A slow sensor's readings, and the second of each."""

    seconds: Ints
    values: Floats


@dataclass(frozen=True)
class LogStart:
    """The settings that the device logged, by address space and identifier, and which slow sensors it has."""

    parameters: dict[tuple[int, int], int]
    has_light: bool
    first_temperature_reading: float | None


def log_start(data: bytes) -> LogStart:
    """What the first bytes of a log say of the device."""
    content = np.frombuffer(data, np.uint8)
    records = find_records(content, is_last=True).records
    parameters = {}
    logged = records[records["type"] == _PARAMETERS]
    if len(logged):
        at, size = logged["at"][0], logged["size"][0]
        for space, identifier, value in struct.iter_unpack("<HHI", data[at : at + size - size % 8]):
            parameters[space, identifier] = value
    temperatures = temperature_readings(content, records).values
    return LogStart(
        parameters,
        has_light=len(light_readings(content, records).values) > 0,
        first_temperature_reading=float(temperatures[0]) if len(temperatures) else None,
    )


def light_readings(data: Bytes, records: Array) -> Readings:
    """The light in lux, at each second at which it changed."""
    of_light = (records["type"] == _LUX) & (records["size"] == 2)
    at = records["at"][of_light]
    return Readings(records["second"][of_light], data[at] + 256.0 * data[at + 1])


def temperature_readings(data: Bytes, records: Array) -> Readings:
    """The raw readings of the accelerometer's own thermometer.

    A record has three bytes for each of one or two thermometers: its number, and its signed reading.
    """
    of_temperature = records[(records["type"] == _TEMPERATURE) & (records["size"] >= 3)]
    first_at = of_temperature["at"]
    is_second = (data[first_at] != _ACCELEROMETERS_THERMOMETER) & (of_temperature["size"] >= 6)
    at = np.where(is_second, first_at + 3, first_at)
    is_wanted = data[at] == _ACCELEROMETERS_THERMOMETER
    values = data[at + 1] + 256.0 * data[at + 2].astype(np.int8)
    return Readings(of_temperature["second"][is_wanted], values[is_wanted])


def find_records(data: Bytes, is_last: bool) -> Scan:
    """The records whose checksum holds. Unless the log ends here, one that is not yet whole is left unused."""
    most_records = len(data) // (_HEADER_BYTES + 1) + 1
    records = np.empty(most_records, RECORD)
    count, used_bytes = _scan(data, is_last, records)
    return Scan(records[:count], used_bytes)


@scanning_kernel
def _scan(data: Bytes, is_last: bool, records: Array) -> tuple[int, int]:
    """Fill `records`, and return their number and the bytes used up.

    After damage, any byte could pass for a separator. So a record then counts only if its type is a known one, and if
    another follows it.
    """
    count = 0
    at = 0
    end_of_records = 0
    in_damage = False
    while at + _HEADER_BYTES < len(data):
        if data[at] == _SEPARATOR and (not in_damage or data[at + 1] < _TYPES):
            size = data[at + 6] + 256 * data[at + 7]
            end = at + _HEADER_BYTES + size + 1
            if end >= len(data) and not is_last:
                break
            is_believable = end <= len(data) and (not in_damage or end == len(data) or data[end] == _SEPARATOR)
            if is_believable and _checksum_holds(data[at:end]):
                record = records[count]
                record["at"] = at + _HEADER_BYTES
                record["type"] = data[at + 1]
                record["second"] = data[at + 2] + (data[at + 3] << 8) + (data[at + 4] << 16) + (data[at + 5] << 24)
                record["size"] = size
                record["follows_damage"] = 1 if in_damage else 0
                count += 1
                at = end_of_records = end
                in_damage = False
                continue
        if data[at] != 0:  # zeros are padding
            in_damage = True
        at += 1
    if in_damage:
        return count, max(end_of_records, at - _DAMAGE_CARRIED_BYTES)
    return count, at


@inner_kernel
def _checksum_holds(record: Bytes) -> bool:
    """Whether the exclusive or of all of a record's bytes is all ones, as its last byte is chosen to make it."""
    check = 0
    for index in range(len(record)):
        check ^= record[index]
    return check == 255
