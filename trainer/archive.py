"""The container of `model.wlm`: a zip of a JSON manifest and plain arrays, each with a checksum."""

import hashlib
import io
import struct
import zipfile
from collections.abc import Iterable
from typing import IO, Any, NamedTuple

import numpy as np
import orjson
from isal import isal_zlib

from wristlab.data_schemas.arrays import Array
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.json_text import json_bytes
from wristlab.data_schemas.limits import MAX_MODEL_BYTES
from wristlab.data_schemas.paths import PathLike
from wristlab.data_schemas.versions import MODEL_FORMAT, WRISTLAB_VERSION
from wristlab.data_schemas.writing.files import atomic
from wristlab.preprocessing.runtime.parallel import ordered_map
from wristlab.preprocessing.source import ZIP_ERRORS, Source

MANIFEST = "manifest.json"
_MANIFEST_CHECKSUM = "manifest.sha256"
_DAMAGE_ERRORS: tuple[Any, ...] = (
    *ZIP_ERRORS,
    *(isal_zlib.error, struct.error),
    *(OSError, LookupError, TypeError, AttributeError, MemoryError),
)
_MOST_DETAIL_CHARACTERS = 120
_READING_THREADS = 2
# A member's header in a zip ends with the lengths of its name and of its extra field, which come next.
_MEMBER_HEADER = struct.Struct("<26xHH")
# zlib's code for a deflated stream with no header of its own.
_RAW_DEFLATE = -15


class Contents(NamedTuple):
    """What a model file holds: its manifest, and its arrays by their names in the zip."""

    manifest: dict[str, Any]
    arrays: dict[str, Array]


class _Member(NamedTuple):
    """A member of the zip as it was read. `inflated_size` is None unless `data` is still deflated."""

    name: str
    checksum: str
    data: bytes
    inflated_size: int | None = None


def write_archive(path: PathLike, about: dict[str, Any], arrays: Iterable[tuple[str, Array]]) -> None:
    """Write named arrays, and a manifest of `about` with the versions and each array's checksum."""
    array_members = {name: _npy_bytes(array) for name, array in arrays}
    versions = {"format": "wristlab-model", "version": MODEL_FORMAT, "wristlab": WRISTLAB_VERSION}
    checksums = {name: _sha256(data) for name, data in array_members.items()}
    manifest = json_bytes({**versions, **about, "sha256": checksums})
    members = {MANIFEST: manifest, _MANIFEST_CHECKSUM: _sha256(manifest).encode(), **array_members}
    with atomic(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, data in members.items():
            undated = zipfile.ZipInfo(name)  # so that two runs give equal bytes
            archive.writestr(undated, data, zipfile.ZIP_DEFLATED, compresslevel=1)


def read_archive(source: Source) -> Contents:
    """The manifest and arrays of a model file. A damaged, altered or newer file raises `FileError`."""
    with source.stored() as file:
        try:
            return _contents(source, file)
        except _DAMAGE_ERRORS as error:
            raise damaged(source, error) from None


def damaged(source: Source, error: Exception) -> FileError:
    """The error to show for a model file whose reading raised `error`."""
    detail = str(error).strip('"')[:_MOST_DETAIL_CHARACTERS]
    cause = f"it is damaged, altered or not a wristlab model ({detail})"
    return FileError(source, cause, "Copy the model again, or train it again")


def _npy_bytes(array: Array) -> bytes:
    """An array as the bytes of a `.npy` file."""
    buffer = io.BytesIO()
    np.save(buffer, np.ascontiguousarray(array), allow_pickle=False)
    return buffer.getvalue()


def _sha256(data: bytes) -> str:
    """The checksum of some bytes, in hexadecimal."""
    return hashlib.sha256(data).hexdigest()


def _contents(source: Source, file: IO[bytes]) -> Contents:
    """The manifest and arrays in an open file, after checking its size, its version and every checksum."""
    archive = zipfile.ZipFile(file)
    if sum(entry.file_size for entry in archive.infolist()) > MAX_MODEL_BYTES:
        raise FileError(source, f"it expands beyond the limit of {MAX_MODEL_BYTES >> 30} GB", "Train fewer trees")
    manifest_text = archive.read(MANIFEST)
    manifest = orjson.loads(manifest_text)
    if manifest["version"] > MODEL_FORMAT:
        cause = f"it is of format version {manifest['version']}, newer than this wristlab reads ({MODEL_FORMAT})"
        raise FileError(source, cause, "Upgrade wristlab")
    _verified_bytes(_Member(MANIFEST, archive.read(_MANIFEST_CHECKSUM).decode(), manifest_text))
    checksums = manifest["sha256"]
    members = (_read_member(file, archive, name, checksum) for name, checksum in checksums.items())
    arrays = ordered_map(_array_of, members, _READING_THREADS)
    return Contents(manifest, dict(zip(checksums, arrays, strict=True)))


def _read_member(file: IO[bytes], archive: zipfile.ZipFile, name: str, checksum: str) -> _Member:
    """A member, left deflated if it is: isal inflates a forest three times as fast as `zipfile` does."""
    entry = archive.getinfo(name)
    if entry.compress_type != zipfile.ZIP_DEFLATED or not entry.file_size:
        return _Member(name, checksum, archive.read(name))
    file.seek(entry.header_offset)
    name_length, extra_length = _MEMBER_HEADER.unpack(file.read(_MEMBER_HEADER.size))
    file.seek(name_length + extra_length, io.SEEK_CUR)
    return _Member(name, checksum, file.read(entry.compress_size), entry.file_size)


def _verified_bytes(member: _Member) -> bytes:
    """A member's inflated bytes. Raises ValueError unless they have its checksum, which stands in for the zip's own."""
    data = member.data
    if member.inflated_size is not None:
        data = isal_zlib.decompressobj(_RAW_DEFLATE).decompress(data, member.inflated_size)
    if _sha256(data) != member.checksum:
        raise ValueError(f"the checksum of {member.name} does not match")
    return data


def _array_of(member: _Member) -> Array:
    """The array in a `.npy` member. One that would need pickle is refused."""
    array = np.lib.format.read_array(io.BytesIO(_verified_bytes(member)), allow_pickle=False)
    return np.ascontiguousarray(array)
