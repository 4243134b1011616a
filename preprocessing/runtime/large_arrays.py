"""Arrays that may be too large to hold, such as a big forest or the features of months of wear.

A large one lives in a temporary file that has no name, and is mapped into memory. It is an ordinary NumPy array, and
processes that are forked share it. The parts that have been read count towards a process's memory until `let_go` is
called, so code that goes through it in blocks, and lets go after each, needs memory for one block only.
"""

import mmap
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO

import numpy as np

from wristlab.data_schemas.arrays import Array, Bools

_MOST_BYTES_IN_MEMORY = 32 << 20
_BLOCK_BYTES = 8 << 20


class _Mapping(mmap.mmap):
    """A mapping of our own. A user's may be private, and letting go of that would undo their changes."""


class GrowingArray:
    """Takes rows in blocks, and gives them back as one array. If no temporary file can take them, memory does."""

    def __init__(self) -> None:
        self._waiting: list[Array] = []
        self._size_bytes = 0
        self._file: IO[bytes] | None = None
        self._written_bytes = 0
        self._may_write = True
        self._no_rows: Array = np.empty(0)

    def append(self, rows: Array) -> None:
        """Add rows, whose type and width are those of all the others."""
        rows = np.ascontiguousarray(rows)
        self._no_rows = rows[:0].copy()
        self._waiting.append(rows)
        self._size_bytes += rows.nbytes
        if self._size_bytes > _MOST_BYTES_IN_MEMORY and self._may_write:
            try:
                self._write_waiting()
            except OSError:
                self._return_to_memory()

    def whole(self) -> Array:
        """All the rows, in order. Call it once, after the last `append`."""
        if self._file is None:
            blocks, self._waiting = self._waiting, []
            return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
        with self._file:
            mapping = _Mapping(self._file.fileno(), self._written_bytes)
        return self._as_rows(mapping)

    def _write_waiting(self) -> None:
        """Move the waiting blocks to the end of the file."""
        if self._file is None:
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        while self._waiting:
            unwritten = self._waiting[0].reshape(-1).view(np.uint8)
            while len(unwritten):
                unwritten = unwritten[self._file.write(unwritten.data) :]
            self._written_bytes += self._waiting.pop(0).nbytes

    def _return_to_memory(self) -> None:
        """Give up the file, as when the disk is full, and read back the blocks that it took whole."""
        self._may_write = False
        if self._file is None:
            return
        with self._file:
            self._file.seek(0)
            written = np.fromfile(self._file, np.uint8, self._written_bytes)
        self._file = None
        self._waiting.insert(0, self._as_rows(written.data))

    def _as_rows(self, content: mmap.mmap | memoryview) -> Array:
        """Bytes as an array of rows like those that were appended, with no copy made."""
        like = self._no_rows
        row_bytes = like.itemsize * int(np.prod(like.shape[1:]))
        return np.ndarray((len(content) // row_bytes, *like.shape[1:]), like.dtype, buffer=content)


def put_away(array: Array) -> Array:
    """The same values, which live in a file if they are many."""
    stored = GrowingArray()
    stored.append(array)
    return stored.whole()


def let_go(*arrays: Array) -> None:
    """Hand back the memory behind those of the arrays that live in a file. Their values stay, and can be read again."""
    for array in arrays:
        owner: object = array
        while isinstance(owner, np.ndarray):
            owner = owner.base
        if isinstance(owner, _Mapping):
            with suppress(AttributeError, OSError):  # Windows has no such advice, and trims memory by itself
                owner.madvise(mmap.MADV_DONTNEED)


def row_blocks(*arrays: Array, block_rows: int | None = None) -> Iterator[slice]:
    """Slices that cover the rows of arrays of one length, letting go after each. There is always at least one."""
    row_count = len(arrays[0])
    if block_rows is None:
        all_bytes = sum(array.nbytes for array in arrays)
        block_rows = max(1, row_count * _BLOCK_BYTES // max(all_bytes, 1))
    for first in range(0, max(row_count, 1), block_rows):
        yield slice(first, first + block_rows)
        let_go(*arrays)


def by_blocks(of_rows: Callable[[slice], Array], *arrays: Array) -> Array:
    """What `of_rows` gives for each of the arrays' `row_blocks`, end to end."""
    result = GrowingArray()
    for rows in row_blocks(*arrays):
        result.append(of_rows(rows))
    return result.whole()


def chosen_rows(array: Array, is_chosen: Bools) -> Array:
    """`array[is_chosen]`, in flat memory. If every row is chosen, it is the array itself."""
    if is_chosen.all():
        return array
    return by_blocks(lambda rows: array[rows][is_chosen[rows]], array)
