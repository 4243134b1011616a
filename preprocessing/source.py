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
_GZIP_WINDOW = 31
_PACKED_BYTES = 1 << 18


@dataclass(frozen=True)
class Source:
    """A file, or one member of a zip. Nothing is ever extracted by name."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return printable(self.path if self.member is None else f"{self.path}:{self.member}")

    @property
    def name(self) -> str:
        return printable(self.path.name if self.member is None else PurePosixPath(self.member).name)

    @property
    def suffix(self) -> str:
        """The extension, in lower case, under any .gz."""
        return PurePosixPath(self.name.lower().removesuffix(".gz")).suffix

    @property
    def stem(self) -> str:
        """The name without its extension and any .gz."""
        name = self.name[:-3] if self.name.lower().endswith(".gz") else self.name
        return name[: len(name) - len(self.suffix)]

    @contextmanager
    def stored(self) -> Iterator[IO[bytes]]:
        """The bytes as stored, still gzipped if they are."""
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
        """The content in pieces of at most `size`. If gzip data breaks off, call `on_cut`, or fail without one."""
        with self.stored() as file:
            magic = file.read(2)
            file.seek(0)
            if magic != _GZIP_MAGIC:
                yield from iter(lambda: file.read(size), b"")
                return
            try:
                yield from inflate(self, file, size, _GZIP_WINDOW)
            except EOFError:
                if on_cut is None:
                    raise FileError(self, "its gzip data is damaged or cut short", "Copy it again") from None
                on_cut()

    def records(self, record_bytes: int, skip_bytes: int, size: int, on_cut: Callable[[], None]) -> Iterator[Bytes]:
        """What follows a header, as rows of one length. A part of a row at the end is a cut."""
        rest = b""
        for block in self.blocks(size, on_cut):
            data, skip_bytes = rest + block[skip_bytes:], max(0, skip_bytes - len(block))
            whole = len(data) - len(data) % record_bytes
            rest = data[whole:]
            if whole:
                yield np.frombuffer(data, np.uint8, whole).reshape(-1, record_bytes)
        if rest:
            on_cut()

    def head(self, size: int) -> bytes:
        start = b""
        for block in self.blocks(size, on_cut=lambda: None):
            start += block
            if len(start) >= size:
                break
        return start[:size]

    def whole(self, limit_bytes: int) -> bytes:
        content = bytearray()
        for block in self.blocks():
            content += block
            if len(content) > limit_bytes:
                raise FileError(
                    self, f"it is over the limit of {limit_bytes >> 20} MB", "Check that it is the right file"
                )
        return bytes(content)

    @contextmanager
    def seekable(self, on_cut: Callable[[], None] | None = None) -> Iterator[IO[bytes]]:
        """The content as a file to seek in. Packed content goes through a temporary file."""
        with self.stored() as file:
            plain = self.member is None and file.read(2) != _GZIP_MAGIC
        if plain:
            with self.path.open("rb") as file:
                yield file
            return
        with writing(tempfile.gettempdir()), tempfile.TemporaryFile() as copy:
            copy.writelines(self.blocks(on_cut=on_cut))
            copy.seek(0)
            yield copy

    def size_bytes(self) -> int:
        if self.member is None:
            return self.path.stat().st_size
        with zipfile.ZipFile(self.path) as archive:
            return archive.getinfo(self.member).file_size

    def digest(self) -> str:
        """A fingerprint of the stored bytes."""
        fingerprint = xxhash.xxh3_128()
        with self.stored() as file:
            while block := file.read(BLOCK_BYTES):
                fingerprint.update(block)
        return fingerprint.hexdigest()


def check_expansion(source: object, expanded_bytes: int, packed_bytes: int) -> None:
    if expanded_bytes > MAX_EXPANDED_BYTES:
        raise FileError(source, f"it expands beyond the limit of {MAX_EXPANDED_BYTES >> 30} GB", "Split the recording")
    if expanded_bytes > max(128 << 20, packed_bytes * MAX_COMPRESSION_RATIO):
        cause = f"it expands more than {MAX_COMPRESSION_RATIO}-fold, which is over the limit and unlike any recording"
        raise FileError(source, cause, "Check that it is the right file")


def inflate(source: object, file: IO[bytes], size: int, window: int) -> Iterator[bytes]:
    """Inflate gzip members, or one raw deflate stream. Raises EOFError after all that could be recovered."""
    stream, packed = isal_zlib.decompressobj(window), b""
    read_bytes = expanded_bytes = 0
    while True:
        if not packed:
            packed = file.read(_PACKED_BYTES)
            read_bytes += len(packed)
        exhausted = not packed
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
            packed = stream.unused_data + file.read(2)
            if window != _GZIP_WINDOW or not packed.startswith(_GZIP_MAGIC):
                return
            stream = isal_zlib.decompressobj(window)
        elif exhausted and not block:
            raise EOFError
