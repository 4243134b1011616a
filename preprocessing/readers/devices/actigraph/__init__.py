"""ActiGraph `.gt3x` and `.agdc`: a zip of `info.txt` and either `log.bin` (a record a second) or `activity.bin`."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.limits import MAX_RECORDING_DAYS
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.recording import Chunk, ClockFacts, Damage, Reader, Recording
from wristlab.preprocessing.readers.vendor_headers import header_offset_s, header_text
from wristlab.preprocessing.source import Source

from .device import old_format_lux
from .records import log_start
from .samples import log_chunks, old_chunks
from .settings import Settings, bad_info, find_device, info_time_ns
from .zip_members import Member, list_members, member_blocks

_LOG = "log.bin"
_OLD_LOG = "activity.bin"
_START_BYTES = 1 << 18
# The old format's lux.bin has two bytes a second.
_MOST_LUX_BYTES = 2 * 86_400 * MAX_RECORDING_DAYS


@dataclass(frozen=True)
class _Archive:
    """The open zip and its members."""

    source: Source
    file: IO[bytes]
    members: dict[str, Member]

    def start_of(self, name: str, damage: Damage, most_bytes: int = _START_BYTES) -> bytes:
        """A member's content, up to about `most_bytes`. Empty if there is no such member."""
        if name not in self.members:
            return b""
        content = bytearray()
        for block in member_blocks(self.source, self.file, self.members[name], _START_BYTES, damage):
            content += block
            if len(content) >= most_bytes:
                break
        return bytes(content)

    def json_of(self, name: str, notes: Notes) -> dict[str, Any]:
        """A member's JSON object. Empty if there is no such member, or if it is damaged, which is noted."""
        if name not in self.members:
            return {}
        damage = Damage()
        try:
            found = json.loads(self.start_of(name, damage))
        except (ValueError, RecursionError):
            found = None
        if isinstance(found, dict) and not damage.blocks:
            return found
        notes.add("damaged-calibration-file", f"its {name} is damaged, and was not used")
        return {}


def is_zip(head: bytes) -> bool:
    """Whether these first bytes are a zip's, of any content."""
    return head.startswith(b"PK\x03\x04")


def _holds_recording(source: Source, _: ReadOptions) -> bool:
    """Whether a zip is an ActiGraph recording, and not a workbook or a zip of other files."""
    if source.suffix in READER.suffixes:
        return True
    with source.seekable(on_cut=lambda: None) as file:
        members = list_members(file)
    return _LOG in members or _OLD_LOG in members


def open_gt3x(source: Source, _: ReadOptions, block_bytes: int) -> Recording:
    """Open a `.gt3x` of any age, or an `.agdc`."""
    notes = Notes()
    with source.seekable(on_cut=lambda: None) as file:
        archive = _Archive(source, file, list_members(file))
        settings = _read_settings(archive, notes)
        lux = archive.start_of("lux.bin", Damage(), _MOST_LUX_BYTES) if settings.is_old_format else b""
    samples = archive.members[_OLD_LOG if settings.is_old_format else _LOG]
    device = find_device(source, settings)
    start_ns = info_time_ns(settings.info, "Start Date") or 0
    lux_by_second = None
    if len(lux) >= 2:
        lux_by_second = old_format_lux(np.frombuffer(lux, "<u2", len(lux) // 2), settings.serial)

    def read(damage: Damage) -> Iterator[Chunk]:
        """One pass over the samples."""
        with source.seekable(damage.cut) as file:
            blocks = member_blocks(source, file, samples, block_bytes, damage)
            if settings.is_old_format:
                yield from old_chunks(blocks, device, start_ns, lux_by_second if damage.wants_light else None)
            else:
                yield from log_chunks(blocks, device, settings.log_start, damage)

    return Recording(
        name=str(source),
        format="agdc" if settings.is_uncalibrated else "gt3x",
        sample_rate_hz=float(device.rate_hz),
        read=read,
        range_g=device.range_g,
        limits_g=device.uncalibrated_limits_g() if settings.is_uncalibrated else None,
        device_id=header_text(settings.info, "Serial Number"),
        clock=ClockFacts(header_offset_s(settings.info, "TimeZone")),
        warnings=notes,
    )


def _read_settings(archive: _Archive, notes: Notes) -> Settings:
    """All that the zip says besides its samples. A log repeats what is needed of info.txt; the old format does not."""
    if _LOG not in archive.members and _OLD_LOG not in archive.members:
        cause = "it is a zip, but has no log.bin or activity.bin as a .gt3x does"
        raise FileError(archive.source, cause, "Give a recording; save a workbook as CSV, and unzip anything else")
    is_old_format = _LOG not in archive.members
    info_damage = Damage()
    info = archive.start_of("info.txt", info_damage).decode("utf-8-sig", errors="replace")
    if info_damage.blocks:
        info = ""
    if is_old_format and info_time_ns(info, "Start Date") is None:
        raise bad_info(archive.source)
    settings = Settings(
        info=info,
        is_old_format=is_old_format,
        log_start=log_start(archive.start_of(_LOG, Damage())),
        calibration=archive.json_of("calibration.json", notes),
        temperature_calibration=archive.json_of("temperature_calibration.json", notes),
    )
    if not info:
        notes.add("damaged-header", "its info.txt is missing or damaged, so the device and its zone are unknown")
    return settings


READER = Reader(
    name="gt3x", suffixes=(".gt3x", ".agdc"), recognises=is_zip, open=open_gt3x, holds_recording=_holds_recording
)
