"""Arrays that may be too large to hold, such as a big forest or the features of months of wear.

A large one lives in a temporary file that has no name, and is mapped into memory. It is an ordinary NumPy array, and
processes that are forked share it. The parts that have been read count towards a process's memory until `let_go` is
called, so code that goes through it in blocks, and lets go after each, needs memory for one block only.
"""

import mmap
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from typing import IO, TypeVar
from weakref import WeakValueDictionary

import numpy as np

from wristlab.data_schemas.arrays import Array, Bools, Floats

Record = TypeVar("Record")

_MOST_BYTES_GROWN = 32 << 20
# A value for each slot of a week takes half of this, so an ordinary recording is hardly ever put away.
_MOST_BYTES_KEPT = 2 << 20
_BLOCK_BYTES = 8 << 20

# The mappings that some array still uses, by their `id`.
_mappings: WeakValueDictionary[int, mmap.mmap] = WeakValueDictionary()


class GrowingArray:
    """Takes rows in blocks, and gives them back as one array. If no temporary file can take them, memory does."""

    def __init__(self, most_bytes_in_memory: int | None = None) -> None:
        self._most_bytes_in_memory = _MOST_BYTES_GROWN if most_bytes_in_memory is None else most_bytes_in_memory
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
        if self._size_bytes > self._most_bytes_in_memory and self._may_write:
            try:
                self._write_waiting()
            except OSError:
                self._return_to_memory()

    def whole(self) -> Array:
        """All the rows, in order. Call it once, after the last `append`."""
        if self._file is not None:
            try:
                return self._mapped(self._file)
            except OSError:
                self._return_to_memory()
        blocks, self._waiting = self._waiting, []
        return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)

    def _mapped(self, file: IO[bytes]) -> Array:
        """The rows in the file, which lasts for as long as they are in use."""
        mapping = mmap.mmap(file.fileno(), self._written_bytes)
        file.close()
        _mappings[id(mapping)] = mapping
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


def zeros_by_column(row_count: int, column_count: int) -> Floats:
    """A matrix to fill in, which lives in a file if it is large. Reading a column brings only that one into memory."""
    columns = GrowingArray()
    columns.append(np.zeros((0, row_count)))
    for _ in range(column_count):
        columns.append(np.zeros((1, row_count)))
    return columns.whole().T


def put_away(array: Array) -> Array:
    """The same values, which live in a file if they are many."""
    if array.nbytes <= _MOST_BYTES_KEPT:
        return array
    stored = GrowingArray(most_bytes_in_memory=0)
    stored.append(array)
    return stored.whole()


def with_arrays_put_away(record: Record) -> Record:
    """A copy of a dataclass in which each array has been `put_away`, and likewise in any dataclass within it."""
    assert is_dataclass(record) and not isinstance(record, type)
    changes: dict[str, object] = {}
    for field in fields(record):
        value = getattr(record, field.name)
        if isinstance(value, np.ndarray):
            changes[field.name] = put_away(value)
        elif is_dataclass(value) and not isinstance(value, type):
            changes[field.name] = with_arrays_put_away(value)
    return replace(record, **changes)


def let_go() -> None:
    """Hand back the memory behind every array that lives in a file. Their values stay, and can be read again."""
    for reference in _mappings.valuerefs():
        mapping = reference()
        if mapping is not None:
            with suppress(AttributeError, OSError):  # Windows has no such advice, and trims memory by itself
                mapping.madvise(mmap.MADV_DONTNEED)


def row_blocks(*arrays: Array, block_rows: int | None = None) -> Iterator[slice]:
    """Slices that cover the rows of arrays of one length, with a `let_go` after each. There is at least one."""
    row_count = len(arrays[0])
    if block_rows is None:
        all_bytes = sum(array.nbytes for array in arrays)
        block_rows = max(1, row_count * _BLOCK_BYTES // max(all_bytes, 1))
    for first in range(0, max(row_count, 1), block_rows):
        yield slice(first, first + block_rows)
        let_go()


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
