"""Parsed samples, kept so that text is parsed once: in memory at first, then in a temporary file."""

import tempfile
import weakref
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import IO, Any, NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Array, Ints
from wristlab.data_schemas.writing.files import writing
from wristlab.preprocessing.readers.recording import Chunk

_IN_MEMORY_BYTES = 64 << 20
# About so many rows are sorted at once. One stamp in `_SAMPLE_EVERY` is kept in memory, to plan those slices.
_SORT_ROWS = 1_000_000
_SAMPLE_EVERY = 1000
_EARLIEST_NS, _LATEST_NS = -(2**63), 2**63 - 1


class _Steady(NamedTuple):
    """Integers that rise by a fixed amount, as regular stamps do and one annotation's codes: they need no storing."""

    first: int
    rise: int
    length: int
    dtype: np.dtype

    def values(self) -> Array:
        """The integers themselves."""
        if self.rise == 0:
            return np.full(self.length, self.first, self.dtype)
        return (np.arange(self.length) * self.rise + self.first).astype(self.dtype, copy=False)


class _OnDisk(NamedTuple):
    """An array that begins at a byte of the temporary file."""

    first_byte: int
    shape: tuple[int, ...]
    dtype: np.dtype


class _KeptChunk(NamedTuple):
    """A chunk's parts by name, each in the form in which it is kept, and the span of its times."""

    parts: dict[str, Array | _Steady | _OnDisk]
    earliest_ns: int
    latest_ns: int


class Spool:
    """Takes in chunks, and gives them back as often as needed. `rows` is the number of their samples."""

    def __init__(self, chunks: Iterable[Chunk]) -> None:
        self.rows = 0
        self._file: IO[bytes] | None = None
        self._chunks: list[_KeptChunk] = []
        self._sampled_ns: list[Ints] = [np.empty(0, np.int64)]
        self._size_bytes = 0
        for chunk in chunks:
            if len(chunk):
                self._add(chunk)

    def __iter__(self) -> Iterator[Chunk]:
        return map(self._load, self._chunks)

    def columns(self, *names: str | None) -> Iterator[list[Any]]:
        """The named parts of each chunk, with None for a part that it lacks or for no name. No others are read."""
        for kept in self._chunks:
            yield [self._restore(kept.parts[name]) if name in kept.parts else None for name in names]

    def in_time_order(self) -> Iterator[Chunk]:
        """The samples sorted by time. Rows with one stamp stay in one chunk and in file order.

        One slice of time is sorted at once, so that memory stays flat.
        """
        sampled_ns = np.sort(np.concatenate(self._sampled_ns))
        cuts_ns = np.unique(sampled_ns[:: _SORT_ROWS // _SAMPLE_EVERY])[1:].tolist()
        for start_ns, end_ns in pairwise([_EARLIEST_NS, *cuts_ns, _LATEST_NS]):
            rows = self._rows_between(start_ns, end_ns)
            yield rows[np.argsort(rows.time_ns, kind="stable")]

    def _rows_between(self, start_ns: int, end_ns: int) -> Chunk:
        """The samples from `start_ns` up to but not at `end_ns`, in file order."""
        pieces = []
        for kept in self._chunks:
            if kept.earliest_ns < end_ns and kept.latest_ns >= start_ns:
                chunk = self._load(kept)
                pieces.append(chunk[(chunk.time_ns >= start_ns) & (chunk.time_ns < end_ns)])
        return Chunk.join(pieces)

    def _add(self, chunk: Chunk) -> None:
        """Keep one more chunk."""
        self.rows += len(chunk)
        self._sampled_ns.append(chunk.time_ns[::_SAMPLE_EVERY].copy())
        parts = {name: self._keep(part) for name, part in chunk.parts().items()}
        self._chunks.append(_KeptChunk(parts, int(chunk.time_ns.min()), int(chunk.time_ns.max())))

    def _keep(self, part: Array) -> Array | _Steady | _OnDisk:
        """An array in the cheapest form: as a rule if it follows one, else in memory while there is room."""
        steady = _as_steady(part)
        if steady is not None:
            return steady
        part = np.ascontiguousarray(part)
        self._size_bytes += part.nbytes
        if self._size_bytes <= _IN_MEMORY_BYTES:
            return part
        return self._write(part)

    def _write(self, part: Array) -> _OnDisk:
        """Append an array to the temporary file, which is made on first use, and return its place there."""
        with writing(tempfile.gettempdir()):
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, _discard, self._file)
            first_byte = self._file.seek(0, 2)
            self._file.write(part.data)
            self._file.flush()
        return _OnDisk(first_byte, part.shape, part.dtype)

    def _restore(self, kept: Array | _Steady | _OnDisk) -> Array:
        """The array that `_keep` was given."""
        if isinstance(kept, _Steady):
            return kept.values()
        if not isinstance(kept, _OnDisk):
            return kept
        assert self._file is not None
        part = np.empty(kept.shape, kept.dtype)
        self._file.seek(kept.first_byte)
        self._file.readinto(part.data.cast("B"))  # type: ignore[attr-defined]
        return part

    def _load(self, kept: _KeptChunk) -> Chunk:
        """The chunk that `_add` was given."""
        return Chunk(**{name: self._restore(part) for name, part in kept.parts.items()})


def _as_steady(part: Array) -> _Steady | None:
    """The rule that an array of integers follows, if each is a fixed amount above the one before."""
    if part.dtype.kind != "i" or len(part) < 2:
        return None
    first = int(part[0])
    rise = int(part[1]) - first
    if int(part[-1]) != first + rise * (len(part) - 1):  # this spares most other arrays the full check
        return None
    if not (part[1:] - part[:-1] == rise).all():
        return None
    return _Steady(first, rise, len(part), part.dtype)


def _discard(file: IO[bytes]) -> None:
    """Close the temporary file, which removes it."""
    with suppress(OSError):  # on a full disk, which has been reported, closing tries the write again
        file.close()
