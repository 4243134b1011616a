"""Knowing a recording again, wherever it is, with as little reading as will do.

From the cheapest evidence to the dearest:

- its *state*: the sizes and times of its files, which need no reading;
- its *opening*: a digest of their first bytes;
- its *content*: a digest of all their bytes;
- its *samples*: a digest of what scoring found, which is the same in whatever form they are stored.
"""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from threading import Lock
from typing import IO, Any

import xxhash

from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.errors import FileError
from wristlab.preprocessing.source import BLOCK_BYTES, Source

# For one file after another: its size in bytes, when it was written, and when it was last changed or renamed.
State = list[int]
_NUMBERS_A_FILE = 3

_OPENING_BYTES = 1 << 16
_SAMPLE_FACTS = ("file-deviceID", "file-startTime", "file-endTime", "totalReads", "acc-overall-avg", "acc-overall-sd")


def state_of(paths: Sequence[Path]) -> State | None:
    """The state of some files, which changes whenever they may have. None if one is not there."""
    state = []
    for path in paths:
        try:
            status = path.stat()
        except (OSError, ValueError):
            return None
        state += [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    return state


def size_in(state: State | None) -> int | None:
    """The bytes of all the files together. None if there is no state."""
    if not state:
        return None
    return sum(state[::_NUMBERS_A_FILE])


def written_ns(state: State) -> int:
    """When the first file was written. Moving a file keeps this time, and a plain copy does not."""
    return state[1]


def changed_ns(state: State) -> int:
    """When the first file was last changed, renamed or moved."""
    return state[2]


def opening_of(paths: Sequence[Path]) -> str:
    """A digest of the first bytes as stored. It tells most files of one size apart without reading them whole."""
    digests = []
    for path in paths:
        with suppress(FileError), Source(path).stored() as file:
            digests.append(xxhash.xxh3_64_hexdigest(file.read(_OPENING_BYTES)))
    return "+".join(sorted(digests))


def unpacked_opening_of(paths: Sequence[Path]) -> str:
    """The opening that the files would have if none were gzipped."""
    digests = []
    for path in paths:
        with suppress(FileError):
            digests.append(xxhash.xxh3_64_hexdigest(Source(path).head(_OPENING_BYTES)))
    return "+".join(sorted(digests))


def content_of(sources: Iterable[Source]) -> str:
    """The digests of the files' stored bytes, with a plus sign between them. The files' order does not count."""
    return "+".join(sorted(source.digest() for source in sources))


def samples_in(summary: Mapping[str, Any]) -> str:
    """A digest of a recording's device, span and movement. Empty without movement, as unworn devices look alike."""
    if not summary.get("acc-overall-sd"):
        return ""
    return digest([summary.get(name) for name in _SAMPLE_FACTS])


class _RunningDigest:
    """The digest of a file's first `length` bytes, which any read that reaches past them extends."""

    def __init__(self) -> None:
        self.hash = xxhash.xxh3_128()
        self.length = 0
        self._lock = Lock()

    def add(self, position: int, data: memoryview) -> None:
        """Take in the new part of `data`, which was read at `position`, if it follows on from the bytes so far."""
        with self._lock:
            if position <= self.length < position + len(data):
                self.hash.update(data[self.length - position :])
                self.length = position + len(data)


class _TappedFile(io.RawIOBase):
    """An open file that shows everything that is read from it to a running digest."""

    def __init__(self, file: Any, running: _RunningDigest) -> None:
        self._file = file
        self._running = running

    def readinto(self, buffer: Any) -> int:
        """Fill `buffer` from the file, and return the number of bytes read."""
        position = self._file.tell()
        count = self._file.readinto(buffer)
        self._running.add(position, memoryview(buffer).cast("B")[:count])
        return int(count)

    def seek(self, offset: int, whence: int = 0) -> int:
        """Move within the file, and return the new position."""
        return int(self._file.seek(offset, whence))

    def fileno(self) -> int:
        """The descriptor of the file beneath."""
        return int(self._file.fileno())

    def readable(self) -> bool:
        """True: it is open for reading."""
        return True

    def seekable(self) -> bool:
        """True: it is a file on disk."""
        return True


@dataclass(frozen=True)
class DigestingSource(Source):
    """A file that is hashed while a reader goes through it, so that its digest costs no pass of its own."""

    running: _RunningDigest = field(default_factory=_RunningDigest, compare=False, init=False)

    @contextmanager
    def stored(self) -> Iterator[IO[bytes]]:
        """The bytes as stored, as a file whose reads extend the digest."""
        with super().stored() as file:
            yield io.BufferedReader(_TappedFile(file, self.running))

    def digest(self) -> str:
        """The fingerprint that `Source.digest` gives. Only what no reader has reached is read for it."""
        with self.stored() as file:
            file.seek(self.running.length)
            while file.read(BLOCK_BYTES):
                pass
        return self.running.hash.hexdigest()
