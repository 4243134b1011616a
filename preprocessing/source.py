"""A file's bytes, wherever they are: on disk or in a zip, plain or gzipped."""

import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

import numpy as np
import xxhash
from isal import isal_zlib

from wristlab.data_schemas.arrays import Bytes
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.limits import MAX_COMPRESSION_RATIO, MAX_EXPANDED_BYTES
from wristlab.data_schemas.writing.files import writing
from wristlab.data_schemas.writing.safe_text import printable

BLOCK_BYTES = 1 << 21
# What Python's zipfile raises on damaged, encrypted or exotic archives.
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)

_GZIP_MAGIC = b"\x1f\x8b"
# zlib's window for a stream with gzip's header and checksum.
_GZIP_WINDOW = 31
# Packed data is read this much at a time.
_PACKED_BYTES = 1 << 18
# A small file may expand any number of times, up to this size.
_ALWAYS_ALLOWED_BYTES = 128 << 20


@dataclass(frozen=True)
class Source:
    """A file, or one member of a zip. Nothing is ever extracted by name."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return printable(self.path if self.member is None else f"{self.path}:{self.member}")

    @property
    def name(self) -> str:
        """The file's or the member's own name, without folders, and safe to print."""
        return printable(self.path.name if self.member is None else PurePosixPath(self.member).name)

    @property
    def suffix(self) -> str:
        """The extension, in lower case, under any .gz."""
        before, dot, extension = self.name.lower().removesuffix(".gz").rpartition(".")
        return dot + extension if before and extension else ""

    @property
    def stem(self) -> str:
        """The name without its extension and any .gz."""
        name = self.name
        if name.lower().endswith(".gz"):
            name = name[: -len(".gz")]
        return name[: len(name) - len(self.suffix)]

    @contextmanager
    def stored(self) -> Iterator[IO[bytes]]:
        """An open file of the bytes as stored, still gzipped if they are. Any failure to read is a FileError."""
        try:
            if self.member is None:
                with self.path.open("rb") as file:
                    yield file
            else:
                with zipfile.ZipFile(self.path) as archive:
                    entry = archive.getinfo(self.member)
                    check_expansion(self, entry.file_size, entry.compress_size)
                    with archive.open(entry) as member:
                        yield member
        except FileNotFoundError:
            raise FileError(self, "no such file", "Check the path") from None
        except OSError as error:
            raise FileError(self, f"cannot be read ({error.strerror})", "Check the path and permissions") from None
        except ZIP_ERRORS as error:
            raise FileError(self, f"the archive is damaged ({error})", "Copy or download it again") from None

    def blocks(self, size: int = BLOCK_BYTES, on_cut: Callable[[], None] | None = None) -> Iterator[bytes]:
        """The content, inflated if need be, in pieces of at most `size` bytes.

        If gzip data breaks off, `on_cut` is called. Without one, that is a FileError.
        """
        with self.stored() as file:
            if not _is_gzipped(file):
                yield from _pieces(file, size)
                return
            try:
                yield from inflate(self, file, size, _GZIP_WINDOW)
            except EOFError:
                if on_cut is None:
                    raise FileError(self, "its gzip data is damaged or cut short", "Copy it again") from None
                on_cut()

    def records(self, record_bytes: int, skip_bytes: int, size: int, on_cut: Callable[[], None]) -> Iterator[Bytes]:
        """What follows `skip_bytes`, in arrays of shape (records, record_bytes), about `size` bytes at a time.

        A part of a record at the end is a cut.
        """
        rest = b""
        for block in self.blocks(size, on_cut):
            data = rest + block[skip_bytes:]
            skip_bytes = max(0, skip_bytes - len(block))
            whole_bytes = len(data) - len(data) % record_bytes
            rest = data[whole_bytes:]
            if whole_bytes:
                yield np.frombuffer(data, np.uint8, whole_bytes).reshape(-1, record_bytes)
        if rest:
            on_cut()

    def head(self, size: int) -> bytes:
        """The first `size` bytes of the content, or as many as there are."""
        start = b""
        for block in self.blocks(size, on_cut=lambda: None):
            start += block
            if len(start) >= size:
                break
        return start[:size]

    def whole(self, limit_bytes: int) -> bytes:
        """All of the content. Raises FileError if it is over the limit."""
        content = bytearray()
        for block in self.blocks():
            content += block
            if len(content) > limit_bytes:
                cause = f"it is over the limit of {limit_bytes >> 20} MB"
                raise FileError(self, cause, "Check that it is the right file")
        return bytes(content)

    @contextmanager
    def seekable(self, on_cut: Callable[[], None] | None = None) -> Iterator[IO[bytes]]:
        """The content as a file to seek in. Packed content goes through a temporary file."""
        with self.stored() as file:
            is_plain_file = self.member is None and not _is_gzipped(file)
        if is_plain_file:
            with self.path.open("rb") as file:
                yield file
            return
        with writing(tempfile.gettempdir()), tempfile.TemporaryFile() as copy:
            copy.writelines(self.blocks(on_cut=on_cut))
            copy.seek(0)
            yield copy

    def size_bytes(self) -> int:
        """The length of the stored bytes: a gzipped file counts as it is packed."""
        if self.member is None:
            return self.path.stat().st_size
        with zipfile.ZipFile(self.path) as archive:
            return archive.getinfo(self.member).file_size

    def digest(self) -> str:
        """A fingerprint of the stored bytes, as 32 hexadecimal digits."""
        fingerprint = xxhash.xxh3_128()
        with self.stored() as file:
            for block in _pieces(file, BLOCK_BYTES):
                fingerprint.update(block)
        return fingerprint.hexdigest()


def _is_gzipped(file: IO[bytes]) -> bool:
    """Whether a file that was just opened starts as gzip data does. It is left at its start."""
    magic = file.read(len(_GZIP_MAGIC))
    file.seek(0)
    return magic == _GZIP_MAGIC


def _pieces(file: IO[bytes], size: int) -> Iterator[bytes]:
    """The rest of a file, `size` bytes at a time."""
    return iter(lambda: file.read(size), b"")


def check_expansion(source: object, expanded_bytes: int, packed_bytes: int) -> None:
    """Raise FileError if packed data expands beyond the limits, so that a small file cannot fill the disk."""
    if expanded_bytes > MAX_EXPANDED_BYTES:
        raise FileError(source, f"it expands beyond the limit of {MAX_EXPANDED_BYTES >> 30} GB", "Split the recording")
    if expanded_bytes > max(_ALWAYS_ALLOWED_BYTES, packed_bytes * MAX_COMPRESSION_RATIO):
        cause = f"it expands more than {MAX_COMPRESSION_RATIO}-fold, which is over the limit and unlike any recording"
        raise FileError(source, cause, "Check that it is the right file")


def inflate(source: object, file: IO[bytes], size: int, window: int) -> Iterator[bytes]:
    """Inflated data in pieces of at most `size` bytes: gzip streams one after another, or one raw deflate stream.

    `window` is zlib's, and says which. If the data is damaged or cut short, EOFError follows all that can be read.
    """
    stream = isal_zlib.decompressobj(window)
    packed = b""
    read_bytes = expanded_bytes = 0
    while True:
        if not packed:
            packed = file.read(_PACKED_BYTES)
            read_bytes += len(packed)
        file_has_ended = not packed
        try:
            block = stream.decompress(packed, size)
        except isal_zlib.error:  # type: ignore[misc]
            raise EOFError from None
        packed = stream.unconsumed_tail
        expanded_bytes += len(block)
        check_expansion(source, expanded_bytes, read_bytes - len(packed))
        if block:
            yield block
        if stream.eof:
            packed = stream.unused_data + file.read(len(_GZIP_MAGIC))
            another_follows = window == _GZIP_WINDOW and packed.startswith(_GZIP_MAGIC)
            if not another_follows:
                return
            stream = isal_zlib.decompressobj(window)
        elif file_has_ended and not block:
            raise EOFError
