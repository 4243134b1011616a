"""Parsed samples, kept so that text is parsed once: in memory at first, then in a temporary file."""

import tempfile
import weakref
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import IO, Any, NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Array, Ints
from wristlab.data_schemas.writing.files import writing
from wristlab.preprocessing.readers.recording import Chunk

_IN_MEMORY_BYTES = 64 << 20
_SORT_ROWS = 1_000_000
_SAMPLE_EVERY = 1000


class _Steady(NamedTuple):
    """Integers that rise by a fixed step, as regular stamps do and one annotation's codes: they need no storing."""

    first: int
    step: int
    length: int
    dtype: np.dtype


class _OnDisk(NamedTuple):
    place: int
    shape: tuple[int, ...]
    dtype: np.dtype


class Spool:
    def __init__(self, chunks: Iterable[Chunk]) -> None:
        self._file: IO[bytes] | None = None
        self._entries: list[dict[str, Array | _Steady | _OnDisk]] = []
        self._spans_ns: list[tuple[int, int]] = []
        self._sampled_ns: list[Ints] = [np.empty(0, np.int64)]
        self._size_bytes = self.rows = 0
        for chunk in chunks:
            if len(chunk):
                self._add(chunk)

    def _add(self, chunk: Chunk) -> None:
        self.rows += len(chunk)
        self._spans_ns.append((chunk.time_ns.min(), chunk.time_ns.max()))
        self._sampled_ns.append(chunk.time_ns[::_SAMPLE_EVERY].copy())
        self._entries.append({name: self._keep(part) for name, part in chunk.parts().items()})

    def _keep(self, part: Array) -> Array | _Steady | _OnDisk:
        if part.dtype.kind == "i" and len(part) > 1:
            step = int(part[1]) - int(part[0])
            if int(part[-1]) - int(part[0]) == step * (len(part) - 1) and (part[1:] - part[:-1] == step).all():
                return _Steady(int(part[0]), step, len(part), part.dtype)
        part = np.ascontiguousarray(part)
        self._size_bytes += part.nbytes
        if self._size_bytes <= _IN_MEMORY_BYTES:
            return part
        with writing(tempfile.gettempdir()):
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
                weakref.finalize(self, _discard, self._file)
            place = self._file.seek(0, 2)
            self._file.write(part.data)
            self._file.flush()
        return _OnDisk(place, part.shape, part.dtype)

    def _restore(self, kept: Array | _Steady | _OnDisk) -> Array:
        if isinstance(kept, _Steady):
            if not kept.step:
                return np.full(kept.length, kept.first, kept.dtype)
            return (np.arange(kept.length) * kept.step + kept.first).astype(kept.dtype, copy=False)
        if not isinstance(kept, _OnDisk):
            return kept
        assert self._file is not None
        part = np.empty(kept.shape, kept.dtype)
        self._file.seek(kept.place)
        self._file.readinto(part.data.cast("B"))  # type: ignore[attr-defined]
        return part

    def _load(self, entry: dict[str, Array | _Steady | _OnDisk]) -> Chunk:
        return Chunk(**{name: self._restore(kept) for name, kept in entry.items()})

    def __iter__(self) -> Iterator[Chunk]:
        return map(self._load, self._entries)

    def columns(self, *names: str) -> Iterator[list[Any]]:
        """Some parts of each chunk, or None for one that it lacks. The others are not read."""
        for entry in self._entries:
            yield [self._restore(entry[name]) if name in entry else None for name in names]

    def in_time_order(self) -> Iterator[Chunk]:
        """Sort a slice of time at a time, in flat memory. Rows with one stamp stay together and in file order."""
        cuts = np.unique(np.sort(np.concatenate(self._sampled_ns))[:: _SORT_ROWS // _SAMPLE_EVERY])[1:].tolist()
        for low, high in zip([-(2**63), *cuts], [*cuts, 2**63 - 1], strict=True):
            touching = (
                self._load(entry)
                for entry, (first, last) in zip(self._entries, self._spans_ns, strict=True)
                if first < high and last >= low
            )
            rows = Chunk.join([chunk[(chunk.time_ns >= low) & (chunk.time_ns < high)] for chunk in touching])
            yield rows[np.argsort(rows.time_ns, kind="stable")]


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # on a full disk, which has been reported, closing tries the write again
        file.close()
