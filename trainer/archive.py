"""The container of `model.wlm`: a zip of a JSON manifest and plain arrays, each with a checksum."""

import hashlib
import io
import struct
import threading
import zipfile
from collections.abc import Iterable, Iterator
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
from wristlab.preprocessing.runtime.large_arrays import GrowingArray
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
_PIECE_BYTES = 1 << 20
# NumPy refuses a longer header.
_MOST_NPY_HEADER_BYTES = 10_100
# A member's header in a zip ends with the lengths of its name and of its extra field, which come next.
_MEMBER_HEADER = struct.Struct("<26xHH")
# zlib's code for a deflated stream with no header of its own.
_RAW_DEFLATE = -15


class Contents(NamedTuple):
    """What a model file holds: its manifest, and its arrays by their names in the zip."""

    manifest: dict[str, Any]
    arrays: dict[str, Array]


class _Member(NamedTuple):
    """An array's entry in the zip, with the checksum that the manifest has for it."""

    entry: zipfile.ZipInfo
    checksum: str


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
    if _sha256(manifest_text) != archive.read(_MANIFEST_CHECKSUM).decode():
        raise _wrong_checksum(MANIFEST)

    members = [_Member(archive.getinfo(name), checksum) for name, checksum in manifest["sha256"].items()]
    reader = _MemberReader(file, archive)
    arrays = ordered_map(reader.array, members, _READING_THREADS)
    return Contents(manifest, dict(zip(manifest["sha256"], arrays, strict=True)))


def _wrong_checksum(name: str) -> ValueError:
    """The error for a member that is not as it was written."""
    return ValueError(f"the checksum of {name} does not match")


class _MemberReader:
    """Reads the arrays of an open zip, on any threads, without ever holding a large one in memory."""

    def __init__(self, file: IO[bytes], archive: zipfile.ZipFile) -> None:
        self._file = file
        self._archive = archive
        self._file_lock = threading.Lock()

    def array(self, member: _Member) -> Array:
        """The array in a `.npy` member. Raises ValueError unless it has its checksum, which stands for the zip's."""
        content = GrowingArray()
        checksum = hashlib.sha256()
        for piece in self._pieces(member.entry):
            checksum.update(piece)
            content.append(np.frombuffer(piece, np.uint8))
        if checksum.hexdigest() != member.checksum:
            raise _wrong_checksum(member.entry.filename)
        return _array_in(content.whole())

    def _pieces(self, entry: zipfile.ZipInfo) -> Iterator[bytes]:
        """A member's content, up to the size that it states. isal inflates three times as fast as `zipfile` does."""
        if entry.compress_type != zipfile.ZIP_DEFLATED:
            with self._file_lock:
                content = self._archive.read(entry)
            yield content
            return
        name_length, extra_length = _MEMBER_HEADER.unpack(self._read(entry.header_offset, _MEMBER_HEADER.size))
        position = entry.header_offset + _MEMBER_HEADER.size + name_length + extra_length
        stream = isal_zlib.decompressobj(_RAW_DEFLATE)
        bytes_left = entry.file_size
        while bytes_left and not stream.eof:
            packed = stream.unconsumed_tail
            if not packed:
                packed = self._read(position, _PIECE_BYTES)
                position += len(packed)
            piece = stream.decompress(packed, min(bytes_left, _PIECE_BYTES))
            if not packed and not piece:  # the file is cut short
                return
            bytes_left -= len(piece)
            yield piece

    def _read(self, position: int, size_bytes: int) -> bytes:
        """Some bytes of the file as it is stored."""
        with self._file_lock:
            self._file.seek(position)
            return self._file.read(size_bytes)


def _array_in(content: Array) -> Array:
    """The array that the bytes of a `.npy` file hold, as a view of them. One that would need pickle is refused."""
    head = io.BytesIO(content[:_MOST_NPY_HEADER_BYTES].tobytes())
    major_version, _ = np.lib.format.read_magic(head)
    read_header = np.lib.format.read_array_header_1_0 if major_version == 1 else np.lib.format.read_array_header_2_0
    shape, is_by_column, dtype = read_header(head)
    if dtype.hasobject:
        raise ValueError("it holds objects, which only pickle could read")
    array = content[head.tell() :].view(dtype).reshape(shape, order="F" if is_by_column else "C")
    return np.require(np.atleast_1d(array), requirements=["C_CONTIGUOUS", "ALIGNED", "WRITEABLE"])
