"""ActiGraph `.gt3x` and `.agdc`: a zip of `info.txt` and either `log.bin` (a record a second) or `activity.bin`."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.limits import MAX_RECORDING_DAYS
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.recording import Chunk, ClockFacts, Damage, Reader, Recording, checked_rate
from wristlab.preprocessing.readers.vendor_headers import header_number, header_offset_s, header_text
from wristlab.preprocessing.source import Source

from .device import QUARTER_TURN, Device, count_values, factory_calibration, heat_line, old_format_lux
from .records import LogStart, log_chunks, log_start, old_chunks
from .zip_members import Member, list_members, member_blocks

_TICKS_TO_1970 = 621_355_968_000_000_000
_START_BYTES = 1 << 18
# Keys of the logged settings.
_FIRMWARE, _SCALE, _FEATURES, _RATE = (0, 13), (0, 55), (1, 2), (1, 10)
_SLEEP_MODE = 4


def open_gt3x(source: Source, _: ReadOptions, block_bytes: int) -> Recording:
    info_damage, warnings = Damage(), list[str]()
    with source.seekable(Damage().cut) as file:
        members = list_members(file)
        log, old = members.get("log.bin"), members.get("activity.bin")
        if not (data := log or old):
            cause = "it is a zip, but has no log.bin or activity.bin as a .gt3x does"
            raise FileError(source, cause, "Give a recording; save a workbook as CSV, and unzip anything else")
        info = _start_of(source, file, members.get("info.txt"), info_damage).decode("utf-8-sig", errors="replace")
        start = log_start(_start_of(source, file, log, Damage()))
        calibration, heat = (
            _settings(source, file, members, name, warnings)
            for name in ("calibration.json", "temperature_calibration.json")
        )
        lux = _start_of(
            source, file, None if log else members.get("lux.bin"), Damage(), 2 * 86_400 * MAX_RECORDING_DAYS
        )
    if info_damage.blocks and log:
        info = ""
    if not info:
        warnings.append("its info.txt is missing or damaged, so the device and its zone are unknown")
    serial, start_ns = header_text(info, "Serial Number") or "", _time_ns(info, "Start Date")
    if not log and (start_ns is None or info_damage.blocks):
        raise _bad_info(source)
    is_raw = not calibration.get("isCalibrated", True)
    device, range_g = _device(source, info, start, calibration if is_raw else None, is_old=not log)
    device = replace(device, heat_line=heat_line(heat) if start.first_heat is not None else None)
    light_lux = old_format_lux(np.frombuffer(lux, "<u2", len(lux) // 2), serial) if len(lux) > 1 else None

    def read(damage: Damage) -> Iterator[Chunk]:
        with source.seekable(damage.cut) as file:
            blocks = member_blocks(source, file, data, block_bytes, damage)
            if log:
                yield from log_chunks(blocks, device, start, damage)
            else:
                yield from old_chunks(blocks, device, start_ns or 0, light_lux if damage.wants_light else None)

    extremes = np.array([[-2048] * 3, [2047] * 3], np.float32)
    return Recording(
        name=str(source),
        format="agdc" if is_raw else "gt3x",
        sample_rate_hz=float(device.rate_hz),
        read=read,
        range_g=range_g,
        limits_g=(extremes - device.offsets) * np.diag(device.matrix) if is_raw and device.matrix is not None else None,
        device_id=serial or None,
        clock=ClockFacts(header_offset_s(info, "TimeZone")),
        warnings=warnings,
    )


def _device(
    source: Source, info: str, start: LogStart, calibration: dict[str, Any] | None, is_old: bool
) -> tuple[Device, float]:
    """The device, and its range in g."""
    serial, stored = header_text(info, "Serial Number") or "", start.parameters
    if not (stated_hz := header_number(info, "Sample Rate") or stored.get(_RATE)):
        raise _bad_info(source)
    rate_hz, end_ns = int(checked_rate(source, stated_hz)), _time_ns(info, "Last Sample Time")
    offsets: tuple[float, ...]
    matrix, offsets = None, (0, 0, 0)
    if calibration is not None:
        counts_a_g = 1.0
        matrix, offsets = factory_calibration(source, calibration, rate_hz)
    else:
        usual = 341.0 if is_old or serial.startswith(("NEO", "CLE", "MRA")) else 256.0 if serial else 0.0
        counts_a_g = header_number(info, "Acceleration Scale") or _packed_float(stored.get(_SCALE, 0)) or usual
        if counts_a_g == 1:
            cause = "its samples are uncalibrated counts, and its calibration.json is missing or damaged"
            raise FileError(source, cause, "Download the recording again")
        if not 16 <= counts_a_g <= 32768:
            raise _bad_info(source)
        # The firmware that wrote the log is named in it. It may have been updated before the download.
        is_turned = stored[_FIRMWARE] == 0x01060000 if _FIRMWARE in stored else header_text(info, "Firmware") == "1.6.0"
        if is_turned and serial.startswith("MOS"):
            matrix = QUARTER_TURN
    device = Device(
        rate_hz=rate_hz,
        values=count_values(counts_a_g),
        may_sleep=bool(stored.get(_FEATURES, _SLEEP_MODE) & _SLEEP_MODE),
        matrix=matrix,
        offsets=offsets,
        end_second=end_ns and end_ns // SECOND_NS,
    )
    return device, header_number(info, "Acceleration Max") or (6.0 if counts_a_g == 341 else 8.0)


def _start_of(
    source: Source, file: IO[bytes], member: Member | None, damage: Damage, most: int = _START_BYTES
) -> bytes:
    content = bytearray()
    for block in member_blocks(source, file, member, _START_BYTES, damage) if member else ():
        content += block
        if len(content) >= most:
            break
    return bytes(content)


def _settings(
    source: Source, file: IO[bytes], members: dict[str, Member], name: str, warnings: list[str]
) -> dict[str, Any]:
    if name not in members:
        return {}
    damage = Damage()
    try:
        found = json.loads(_start_of(source, file, members[name], damage))
    except (ValueError, RecursionError):
        found = None
    if isinstance(found, dict) and not damage.blocks:
        return found
    warnings.append(f"its {name} is damaged, and was not used")
    return {}


def _time_ns(info: str, key: str) -> int | None:
    ticks = header_text(info, key) or ""
    time_ns = (int(ticks) - _TICKS_TO_1970) * 100 if ticks.isdecimal() and len(ticks) < 20 else -1
    return time_ns if 0 <= time_ns < 7e18 else None


def _bad_info(source: Source) -> FileError:
    return FileError(source, "its info.txt is missing or damaged", "Download the recording from the device again")


def _packed_float(bits: int) -> float:
    """ActiGraph's float: a signed 8-bit exponent above a signed 24-bit fraction."""
    return float((((bits & 0xFFFFFF) ^ 0x800000) - 0x800000) / 2**23 * 2.0 ** (((bits >> 24) ^ 128) - 128))


def _holds_recording(source: Source, _: ReadOptions) -> bool:
    """Whether a zip is an ActiGraph recording, and not a workbook or a zip of other files."""
    if source.suffix in READER.suffixes:
        return True
    with source.seekable(Damage().cut) as file:
        members = list_members(file)
    return "log.bin" in members or "activity.bin" in members


READER = Reader("gt3x", (".gt3x", ".agdc"), lambda head: head.startswith(b"PK\x03\x04"), open_gt3x, _holds_recording)
