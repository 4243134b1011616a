"""The container of `model.wlm`: a zip of a JSON manifest and plain arrays, each with a checksum."""

import hashlib
import io
import struct
import zipfile
from collections.abc import Iterable
from typing import IO, Any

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

MANIFEST, _CHECKSUM = "manifest.json", "manifest.sha256"
_MEMBER_ERRORS: tuple[Any, ...] = (isal_zlib.error, struct.error)


def write_archive(path: PathLike, about: dict[str, Any], arrays: Iterable[tuple[str, Array]]) -> None:
    members = {}
    for name, array in arrays:
        np.save(buffer := io.BytesIO(), np.ascontiguousarray(array), allow_pickle=False)
        members[name] = buffer.getvalue()
    versions = {"format": "wristlab-model", "version": MODEL_FORMAT, "wristlab": WRISTLAB_VERSION}
    checksums = {name: hashlib.sha256(data).hexdigest() for name, data in members.items()}
    manifest = json_bytes({**versions, **about, "sha256": checksums})
    members = {MANIFEST: manifest, _CHECKSUM: hashlib.sha256(manifest).hexdigest().encode(), **members}
    with atomic(path) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED, 1)  # undated, so runs give equal bytes


def read_archive(source: Source) -> tuple[dict[str, Any], dict[str, Array]]:
    with source.stored() as file:
        try:
            return _contents(source, file)
        except (*ZIP_ERRORS, *_MEMBER_ERRORS, OSError, LookupError, TypeError, AttributeError, MemoryError) as error:
            raise damaged(source, error) from None


def damaged(source: Source, error: Exception) -> FileError:
    detail = str(error).strip('"')[:120]
    cause = f"it is damaged, altered or not a wristlab model ({detail})"
    return FileError(source, cause, "Copy the model again, or train it again")


def _stored(file: IO[bytes], archive: zipfile.ZipFile, name: str) -> tuple[bytes, int | None]:
    """A member's bytes, and if they are still deflated their full size. isal is three times as fast on a forest."""
    entry = archive.getinfo(name)
    if entry.compress_type != zipfile.ZIP_DEFLATED or not entry.file_size:
        return archive.read(name), None
    file.seek(entry.header_offset)
    file.seek(sum(struct.unpack("<26xHH", file.read(30))), io.SEEK_CUR)
    return file.read(entry.compress_size), entry.file_size


def _verified(name: str, checksum: str, data: bytes, full_size: int | None) -> bytes:
    """The checksum stands in for the zip's own."""
    data = data if full_size is None else isal_zlib.decompressobj(-15).decompress(data, full_size)
    if hashlib.sha256(data).hexdigest() != checksum:
        raise ValueError(f"the checksum of {name} does not match")
    return data


def _array(member: tuple[str, str, bytes, int | None]) -> Array:
    return np.ascontiguousarray(np.lib.format.read_array(io.BytesIO(_verified(*member)), allow_pickle=False))


def _contents(source: Source, file: IO[bytes]) -> tuple[dict[str, Any], dict[str, Array]]:
    archive = zipfile.ZipFile(file)
    if sum(entry.file_size for entry in archive.infolist()) > MAX_MODEL_BYTES:
        raise FileError(source, f"it expands beyond the limit of {MAX_MODEL_BYTES >> 30} GB", "Train fewer trees")
    manifest = orjson.loads(archive.read(MANIFEST))
    if manifest["version"] > MODEL_FORMAT:
        cause = f"it is of format version {manifest['version']}, newer than this wristlab reads ({MODEL_FORMAT})"
        raise FileError(source, cause, "Upgrade wristlab")
    _verified(MANIFEST, archive.read(_CHECKSUM).decode(), archive.read(MANIFEST), None)
    members = ((name, checksum, *_stored(file, archive, name)) for name, checksum in manifest["sha256"].items())
    return manifest, dict(zip(manifest["sha256"], ordered_map(_array, members, 2), strict=True))
