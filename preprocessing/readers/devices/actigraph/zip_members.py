"""Streaming the members of a zip that may be damaged or cut short, as a `.gt3x` from a failed copy is."""

import os
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO, NamedTuple

from isal.isal_zlib import crc32

from wristlab.preprocessing.readers.recording import Damage
from wristlab.preprocessing.source import ZIP_ERRORS, inflate

_LOCAL_HEADER = struct.Struct("<4s2xHH4xIIIHH")
_SIGNATURE = b"PK\x03\x04"
# zlib's window for a deflate stream with no wrapper.
_RAW_DEFLATE = -15
_SIZES_FOLLOW_DATA = 8


class _LocalHeader(NamedTuple):
    """The fields that stand before each member's name and data."""

    signature: bytes
    flags: int
    method: int
    crc: int
    packed_bytes: int
    expanded_bytes: int
    name_bytes: int
    extra_bytes: int


@dataclass(frozen=True)
class Member:
    """Where a member lies and how it is packed. Without the zip's directory, `crc` is None, and its size may be."""

    header_at: int
    packed_bytes: int | None
    deflated: bool
    crc: int | None


def list_members(file: IO[bytes]) -> dict[str, Member]:
    """The members by name, from the zip's directory, or failing that from the headers that can be reached."""
    try:
        entries = zipfile.ZipFile(file).infolist()
    except (*ZIP_ERRORS, OSError, struct.error):
        return _members_by_walking(file)
    return {
        entry.filename: Member(entry.header_offset, entry.compress_size, entry.compress_type != 0, entry.CRC)
        for entry in entries
        if 0 <= entry.header_offset < 1 << 40
    }


def _members_by_walking(file: IO[bytes]) -> dict[str, Member]:
    """The members that are found by stepping from each one's header over its data to the next."""
    members: dict[str, Member] = {}
    file.seek(0)
    while True:
        header_at = file.tell()
        stored = file.read(_LOCAL_HEADER.size)
        if len(stored) < _LOCAL_HEADER.size or not stored.startswith(_SIGNATURE):
            return members
        header = _LocalHeader(*_LOCAL_HEADER.unpack(stored))
        name = file.read(header.name_bytes).decode("latin-1")
        packed_bytes = None if header.flags & _SIZES_FOLLOW_DATA else header.packed_bytes
        members[name] = Member(header_at, packed_bytes, deflated=header.method != 0, crc=None)
        if packed_bytes is None:
            return members
        file.seek(header.extra_bytes + packed_bytes, os.SEEK_CUR)


def member_blocks(source: object, file: IO[bytes], member: Member, size: int, damage: Damage) -> Iterator[bytes]:
    """As much of a member as can be read, in pieces of at most `size` bytes.

    A wrong checksum counts as one damaged block, if nothing more exact was found.
    """
    file.seek(member.header_at)
    stored = file.read(_LOCAL_HEADER.size).ljust(_LOCAL_HEADER.size, b"\0")
    header = _LocalHeader(*_LOCAL_HEADER.unpack(stored))
    file.seek(header.name_bytes + header.extra_bytes, os.SEEK_CUR)
    blocks = inflate(source, file, size, _RAW_DEFLATE) if member.deflated else _stored_blocks(file, member, size)
    crc = 0
    try:
        for block in blocks:
            crc = crc32(block, crc)
            yield block
    except EOFError:
        damage.cut()
    if member.crc is None:  # the directory, which is at the end, is lost
        damage.cut()
    elif crc != member.crc and not damage.cut_short:
        damage.blocks = max(damage.blocks, 1)


def _stored_blocks(file: IO[bytes], member: Member, size: int) -> Iterator[bytes]:
    """The bytes of a member that is not compressed: up to its length or, if that is unknown, to the file's end."""
    left = 1 << 62 if member.packed_bytes is None else member.packed_bytes
    while left:
        block = file.read(min(size, left))
        if not block:
            return
        left -= len(block)
        yield block
