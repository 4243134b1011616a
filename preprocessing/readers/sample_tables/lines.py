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
_BLOCKS_READ_AHEAD = 3


@dataclass(frozen=True)
class Lines:
    """A block of whole lines, scanned.

    Attributes:
        text: The block, which ends with a line end.
        stamps: The stamp of each line, or only of the lines in `stamp_rows`.
        values: A row a line and a column for each of `VALUE_ROLES` that the file has, with NaN for no number.
        annotation_runs: A row for each stretch of one annotation: its first line, and its start and end in `text`.
        faults: What is amiss on each line, in the terms of `scanning`. None if every line is regular.
        stamp_rows: The first line of each stretch whose stamps differ only in their seconds, if those were not parsed.
        within_ns: With `stamp_rows`, each line's time within its minute.
    """

    text: bytes
    stamps: Stamps
    values: Floats
    annotation_runs: Ints
    faults: Bytes | None = None
    stamp_rows: Ints | None = None
    within_ns: Ints | None = None

    def times_ns(self, convert: Callable[[Stamps], Ints]) -> Ints:
        """The time of each line, or NO_TIME, given the function that turns stamps into times."""
        stamp_ns = convert(self.stamps)
        if self.stamp_rows is None or self.within_ns is None:
            return stamp_ns
        lines_a_minute = run_lengths(self.stamp_rows, len(self.values))
        minute_ns = stamp_ns - self.within_ns[self.stamp_rows]
        time_ns = np.repeat(minute_ns, lines_a_minute)
        time_ns += self.within_ns
        is_unknown = stamp_ns == NO_TIME
        if is_unknown.any():
            time_ns[np.repeat(is_unknown, lines_a_minute)] = NO_TIME
        return time_ns

    def line(self, row: int) -> str:
        """The text of one line, for a message."""
        line_end = self.text[-1:]
        return self.text.split(line_end, row + 1)[row].decode(errors="replace").strip()


@dataclass(frozen=True)
class _Cells:
    """What the general kernel finds in a block. `stamp_spans` has two rows: each stamp's start and its end."""

    stamp_spans: Ints
    values: Floats
    faults: Bytes
    annotation_runs: Ints


class Scanner:
    """Reads blocks of whole lines under one layout."""

    def __init__(self, layout: TextLayout) -> None:
        self._delimiter = ord(layout.delimiter)
        self._value_count = len([role for role in VALUE_ROLES if role in layout.columns])
        self._is_timed = "time" in layout.columns
        self._dateless = layout.dateless
        self._roles = _kernel_roles(layout)
        # The quick kernel takes a dated stamp as one column, however many cells it has.
        self._regular_roles = self._roles
        self._stamp_cells = 0
        if layout.dated and self._is_timed:
            last = layout.columns["time"]
            first = layout.columns.get("date", last)
            self._regular_roles = np.concatenate([self._roles[:first], [STAMP], self._roles[last + 1 :]])
            self._stamp_cells = last - first + 1

    def scan(self, block: bytes) -> Lines:
        """A block's lines, read the quick way if they are all regular."""
        if self._dateless:
            return self.general(block)
        return self.regular(block) or self.general(block)

    def regular(self, block: bytes) -> Lines | None:
        """A block's lines as programs write them. None if any line is out of the ordinary."""
        text = np.frombuffer(block, np.uint8)
        rows = count_lines(text)
        times = np.empty((2, rows), np.int64)
        stretches = np.empty((2, rows, 3), np.int64)
        values = np.empty((rows, self._value_count), np.float32)
        annotation_count, minute_count = scan_regular_rows(
            text, words_of(block), self._delimiter, self._regular_roles, self._stamp_cells, times, values, stretches
        )
        if annotation_count == IRREGULAR:
            return None
        annotation_runs = stretches[0, :annotation_count].copy()
        if not self._stamp_cells:
            kind = np.broadcast_to(scanning.NUMBER if self._is_timed else scanning.EMPTY, rows)
            mantissas, powers = times
            return Lines(block, Stamps(kind, mantissas, powers, np.broadcast_to(0, rows)), values, annotation_runs)
        first_rows, starts, ends = stretches[1, :minute_count].T.copy()
        stamps, within_ns = Stamps.from_spans(block, starts, ends), times[0]
        # What the kernel took for the seconds must be what the full parser takes for them.
        if (stamps.kind != scanning.DATE).any() or (stamps.minor % MINUTE_NS != within_ns[first_rows]).any():
            return None
        return Lines(block, stamps, values, annotation_runs, None, first_rows, within_ns)

    def general(self, block: bytes) -> Lines:
        """A block's lines, however untidy, with what is amiss on each."""
        cells = self._cells(block, self._roles)
        starts, ends = cells.stamp_spans
        if self._dateless:
            spans = zip(starts.tolist(), ends.tolist(), strict=True)
            stamps = self._dateless.stamps(block[start:end].decode(errors="replace") for start, end in spans)
        else:
            stamps = Stamps.from_spans(block, starts, ends)
        return Lines(block, stamps, cells.values, cells.annotation_runs, cells.faults)

    def stretches_of_column(self, block: bytes, position: int) -> Ints:
        """A row for each stretch of lines with one text in a column: its first line, and that text's start and end."""
        roles = np.full(max(len(self._roles), position + 1), scanning.UNUSED)
        roles[position] = scanning.ANNOTATION
        return self._cells(block, roles).annotation_runs

    def _cells(self, block: bytes, roles: Ints) -> _Cells:
        """Run the general kernel over a block whose columns have these roles."""
        text = np.frombuffer(block, np.uint8)
        line_ends = np.flatnonzero(text == text[-1])
        rows = len(line_ends)
        spans = np.empty((2, rows), np.int64)
        stretches = np.empty((rows, 3), np.int64)
        values = np.empty((rows, self._value_count), np.float32)
        faults = np.zeros(rows, np.uint8)
        count = scanning.scan_rows(text, line_ends, self._delimiter, roles, spans, values, faults, stretches)
        return _Cells(spans, values, faults, stretches[:count])


def _kernel_roles(layout: TextLayout) -> Ints:
    """The role of each column in the kernels' terms. A column of numbers has its place among the values."""
    value_roles = [role for role in VALUE_ROLES if role in layout.columns]
    codes = {role: place for place, role in enumerate(value_roles)}
    codes |= {"time": scanning.TIME, "date": scanning.DATE_BEFORE_TIME, "annotation": scanning.ANNOTATION}
    roles = np.full(layout.width, scanning.UNUSED)
    for role, position in layout.columns.items():
        roles[position] = codes[role]
    if roles[-1] == scanning.ANNOTATION:  # so that it may hold the delimiter without quotes
        roles[-1] = scanning.ANNOTATION_TO_END
    return roles


def scanned_lines(
    source: Source, layout: TextLayout, block_bytes: int, threads: int, damage: Damage
) -> Iterator[Lines]:
    """The lines below a file's header, scanned a block at a time and in order. `damage` learns if it is cut short."""
    # Once it has freed a block this large, glibc keeps smaller ones for reuse and does not fault each in afresh.
    np.empty(8 * block_bytes, np.uint8)
    blocks = _sample_blocks(source, layout, block_bytes, damage)
    if threads > 1:
        blocks = _read_ahead(blocks)
    return ordered_map(Scanner(layout).scan, blocks, min(threads, _MOST_THREADS))


def _sample_blocks(source: Source, layout: TextLayout, block_bytes: int, damage: Damage) -> Iterator[bytes]:
    """The text below the header in blocks of whole lines, with the layout's replacements made."""
    bytes_to_skip = layout.bytes_before
    for whole_block in line_blocks(source, narrow_blocks(source.blocks(block_bytes, damage.cut)), block_bytes):
        block = whole_block[bytes_to_skip:]
        bytes_to_skip = max(0, bytes_to_skip - len(whole_block))
        if not block or block.isspace():
            continue
        if not block.endswith((b"\n", b"\r")):
            if damage.cut_short:  # the last line may have lost digits
                continue
            block += b"\n"
        for old, new in layout.replacements:
            block = block.replace(old, new)
        yield block


def _read_ahead(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """The same blocks, made on a thread of their own. Inflating cannot be shared out, so it should never wait."""
    with ThreadPoolExecutor(1) as pool:
        pending = [pool.submit(next, blocks, b"") for _ in range(_BLOCKS_READ_AHEAD)]
        while True:
            block = pending.pop(0).result()
            if not block:
                return
            pending.append(pool.submit(next, blocks, b""))
            yield block
