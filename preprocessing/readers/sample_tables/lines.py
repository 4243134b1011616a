"""Scanning a text table's lines, a block at a time and on several threads."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import MINUTE_NS, Bytes, Floats, Ints, run_lengths
from wristlab.preprocessing.readers.recording import Damage
from wristlab.preprocessing.runtime.parallel import ordered_map
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables import scanning
from wristlab.preprocessing.tables.decoding import line_blocks, narrow_blocks
from wristlab.preprocessing.tables.regular_rows import IRREGULAR, STAMP, count_lines, scan_regular_rows, words_of
from wristlab.preprocessing.tables.times import NO_TIME, Stamps

from .columns import VALUE_ROLES
from .layout import TextLayout

# More could not be kept fed by one thread that inflates, and would only hold more blocks in memory.
_MOST_THREADS = 3


@dataclass(frozen=True)
class Lines:
    """A block's rows. With `stamp_rows`, only those have a stamp, and `within_ns` places each in its minute."""

    text: bytes
    stamps: Stamps
    values: Floats
    annotation_runs: Ints
    # None if every row is regular.
    faults: Bytes | None = None
    stamp_rows: Ints | None = None
    within_ns: Ints | None = None

    def times_ns(self, convert: Callable[[Stamps], Ints]) -> Ints:
        time_ns = convert(self.stamps)
        if self.stamp_rows is None or self.within_ns is None:
            return time_ns
        lengths, unknown = run_lengths(self.stamp_rows, len(self.values)), time_ns == NO_TIME
        time_ns = np.repeat(time_ns - self.within_ns[self.stamp_rows], lengths)
        time_ns += self.within_ns
        if unknown.any():
            time_ns[np.repeat(unknown, lengths)] = NO_TIME
        return time_ns

    def line(self, row: int) -> str:
        return self.text.split(self.text[-1:], row + 1)[row].decode(errors="replace").strip()


class Scanner:
    """Reads blocks of whole lines under one layout."""

    def __init__(self, layout: TextLayout) -> None:
        columns, self._delimiter = layout.columns, ord(layout.delimiter)
        roles = {role: place for place, role in enumerate(role for role in VALUE_ROLES if role in columns)}
        self._width = len(roles)
        roles |= {"time": scanning.TIME, "date": scanning.DATE_BEFORE_TIME, "annotation": scanning.ANNOTATION}
        self._roles = np.full(layout.width, scanning.UNUSED)
        for role, position in columns.items():
            self._roles[position] = roles[role]
        if self._roles[-1] == scanning.ANNOTATION:  # so that it may hold the delimiter without quotes
            self._roles[-1] = scanning.ANNOTATION_TO_END
        self._regular_roles, self._stamp_cells, self._timed = self._roles, 0, "time" in columns
        if layout.dated and self._timed:
            first, last = columns.get("date", columns["time"]), columns["time"]
            self._regular_roles = np.concatenate([self._roles[:first], [STAMP], self._roles[last + 1 :]])
            self._stamp_cells = last - first + 1

    def scan(self, block: bytes) -> Lines:
        return self.regular(block) or self.general(block)

    def regular(self, block: bytes) -> Lines | None:
        text = np.frombuffer(block, np.uint8)
        rows = count_lines(text)
        times, runs = np.empty((2, rows), np.int64), np.empty((2, rows, 3), np.int64)
        values = np.empty((rows, self._width), np.float32)
        notes, minutes = scan_regular_rows(
            text, words_of(block), self._delimiter, self._regular_roles, self._stamp_cells, times, values, runs
        )
        if notes == IRREGULAR:
            return None
        annotation_runs = runs[0, :notes].copy()
        if not self._stamp_cells:
            kind = np.broadcast_to(scanning.NUMBER if self._timed else scanning.EMPTY, rows)
            return Lines(block, Stamps(kind, times[0], times[1], np.broadcast_to(0, rows)), values, annotation_runs)
        firsts, starts, ends = runs[1, :minutes].T.copy()
        stamps = Stamps.from_spans(block, starts, ends)
        if (stamps.kind != scanning.DATE).any() or (stamps.minor % MINUTE_NS != times[0, firsts]).any():
            return None
        return Lines(block, stamps, values, annotation_runs, None, firsts, times[0])

    def general(self, block: bytes) -> Lines:
        text = np.frombuffer(block, np.uint8)
        ends = np.flatnonzero(text == text[-1])
        spans, runs = np.empty((2, len(ends)), np.int64), np.empty((len(ends), 3), np.int64)
        values, faults = np.empty((len(ends), self._width), np.float32), np.zeros(len(ends), np.uint8)
        notes = scanning.scan_rows(text, ends, self._delimiter, self._roles, spans, values, faults, runs)
        return Lines(block, Stamps.from_spans(block, *spans), values, runs[:notes], faults)


def scanned_lines(
    source: Source, layout: TextLayout, block_bytes: int, threads: int, damage: Damage
) -> Iterator[Lines]:
    def blocks() -> Iterator[bytes]:
        to_skip = layout.bytes_before
        for block in line_blocks(source, narrow_blocks(source.blocks(block_bytes, damage.cut)), block_bytes):
            block, to_skip = block[to_skip:], max(0, to_skip - len(block))
            if not block or block.isspace():
                continue
            if not block.endswith((b"\n", b"\r")):
                if damage.cut_short:  # the last line may have lost digits
                    continue
                block += b"\n"
            for old, new in layout.replacements:
                block = block.replace(old, new)
            yield block

    # Once it has freed a block this large, glibc keeps smaller ones for reuse and does not fault each in afresh.
    np.empty(8 * block_bytes, np.uint8)
    ahead = _read_ahead(blocks()) if threads > 1 else blocks()
    return ordered_map(Scanner(layout).scan, ahead, min(threads, _MOST_THREADS))


def _read_ahead(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Inflating cannot be shared out, so it gets a thread to itself and never waits for the rows to be put away."""
    with ThreadPoolExecutor(1) as pool:
        pending = [pool.submit(next, blocks, b"") for _ in range(3)]
        while block := pending.pop(0).result():
            pending.append(pool.submit(next, blocks, b""))
            yield block
