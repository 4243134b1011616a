"""Recordings as delimited text."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wristlab.data_schemas.arrays import Bools, Ints, run_lengths
from wristlab.data_schemas.errors import FileError, quoted
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers.recording import Chunk, ClockFacts, Damage, Recording
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.decoding import decode
from wristlab.preprocessing.tables.scanning import EMPTY, GARBLED
from wristlab.preprocessing.tables.times import NO_TIME, TIME_HINT, Stamps

from .annotations import Vocabulary
from .assembly import assemble
from .layout import TextLayout
from .lines import Lines, Scanner, scanned_lines
from .one_wearer import WearerCheck, stretch_numbers, wearer_column
from .times import Timer
from .values import Values, is_complete

# Beyond this share of unreadable rows, the file is misunderstood, not damaged.
_MOST_UNREADABLE_SHARE = 0.05
# So few are borne in a file of any length, if it has a sound row.
_FEW_UNREADABLE_ROWS = 5
# With this many, and more than there are sound ones, the rest of the file is not worth reading.
_HOPELESS_ROWS = 100_000
# Rounded stamps give the rate a little off. A file that was resampled after its export is far off.
_RATE_TOLERANCE = 0.05


def open_table(source: Source, layout: TextLayout, given: ReadOptions, block_bytes: int, threads: int) -> Recording:
    """The recording in a text file of a known layout. The user's `given` options overrule what the file states."""
    options = layout.stated.replace(**dict(ReadOptions.among(dict(given))))
    table = _TextTable(source, layout, options, block_bytes)
    chunks = layout.complete(table.chunks(threads), table.notes)
    recording = assemble(
        source, layout.format, chunks, table.clock, table.vocabulary, options, table.notes, layout.zeros_are_missing
    )
    table.notes.include(table.timer.notes(given))
    parsing_damage = table.damage

    def read(damage: Damage) -> Iterator[Chunk]:
        """The samples. The text is parsed only once, so each pass is told of the damage that was found then."""
        damage.blocks, damage.cut_short = parsing_damage.blocks, parsing_damage.cut_short
        return recording.read(damage)

    rate_hz = recording.sample_rate_hz
    stated_hz = layout.stated.rate_hz
    if stated_hz and not given.rate_hz and abs(stated_hz / rate_hz - 1) < _RATE_TOLERANCE:
        rate_hz = stated_hz
    return replace(
        recording,
        read=read,
        device_id=layout.device_id,
        range_g=layout.range_g,
        limits_g=layout.limits_g,
        sample_rate_hz=rate_hz,
    )


@dataclass(frozen=True)
class _TimedRows:
    """For each line of a block: its time or NO_TIME, whether anything is on it, and whether that is unreadable."""

    time_ns: Ints
    has_content: Bools
    is_unreadable: Bools


class _TextTable:
    """A text file of samples, and the state of reading it. `damage.blocks` counts its unreadable rows."""

    def __init__(self, source: Source, layout: TextLayout, options: ReadOptions, block_bytes: int) -> None:
        self._source, self._layout, self._options, self._block_bytes = source, layout, options, block_bytes
        self.notes = Notes(layout.warnings)
        self.damage = Damage()
        self.vocabulary = Vocabulary(source)
        self.timer = Timer(
            source,
            options,
            self._all_stamps,
            options.date_order,
            numbers_are_utc=layout.numbers_are_utc,
            dateless=layout.dateless,
        )
        self._code_of_cell: dict[bytes, int] = {}
        self._lines_read = layout.lines_before
        self._sound_rows = 0
        self._incomplete_rows = 0
        self._first_unreadable = ""

    def clock(self) -> ClockFacts:
        """What is known of the clock once all rows are read. Stamps with a zone overrule the preamble."""
        if self.timer.utc_offset_s is None:
            return self._layout.clock
        return self.timer.facts(self._layout.clock.zone)

    def chunks(self, threads: int) -> Iterator[Chunk]:
        """The complete rows of each block, in the file's own unit and order."""
        layout = self._layout
        values = Values(layout.header, layout.columns, self.notes, layout.lacks_gravity)
        wearer_at = wearer_column(layout.header, layout.header_positions(), self._options)
        wearers = None if wearer_at is None else WearerCheck(self._source, layout.header[wearer_at])
        for lines in scanned_lines(self._source, layout, self._block_bytes, threads, self.damage):
            codes = self._annotation_codes(lines) if "annotation" in layout.columns else None
            rows = self._timed_rows(lines)
            if wearers and wearer_at is not None and not wearers.numbers_rows:
                self._note_wearers(wearers, layout.row_position(wearer_at), lines, rows.time_ns)
            chunk = values.complete_rows(rows.time_ns, lines.values, codes)
            self._count(lines, rows, len(chunk))
            if self.damage.blocks > max(_HOPELESS_ROWS, self._sound_rows):
                break
            yield chunk
        self._report_damage()
        if wearers:
            wearers.finish()

    def _all_stamps(self) -> Iterator[Stamps]:
        """The stamps of every block, from the beginning."""
        for lines in scanned_lines(self._source, self._layout, self._block_bytes, 1, Damage()):
            yield lines.stamps

    def _timed_rows(self, lines: Lines) -> _TimedRows:
        """The times of a block's lines, and the state of each line."""
        row_count = len(lines.values)
        has_time_column = "time" in self._layout.columns
        if lines.faults is None:
            has_values = has_place = np.ones(row_count, bool)
            is_unreadable = np.zeros(row_count, bool)
        else:
            has_values = ~np.isnan(lines.values).all(axis=1) | (lines.faults > 0)
            has_place = lines.stamps.kind != EMPTY if has_time_column else has_values
            is_unreadable = (lines.faults & GARBLED) > 0
        if has_time_column:
            time_ns = lines.times_ns(self.timer.times_ns)
            is_unreadable |= has_place & (time_ns == NO_TIME)
        else:  # a row that is there but cannot be read keeps its place in time
            time_ns = np.full(row_count, NO_TIME)
            time_ns[has_place] = self.timer.untimed_ns(int(has_place.sum()))
        if is_unreadable.any():
            time_ns[is_unreadable] = NO_TIME
        return _TimedRows(time_ns, has_place | has_values, is_unreadable)

    def _count(self, lines: Lines, rows: _TimedRows, sound_rows: int) -> None:
        """Add a block's sound, incomplete and unreadable rows to the counts."""
        if sound_rows < len(lines.values):
            self._incomplete_rows += int((rows.has_content & ~rows.is_unreadable).sum()) - sound_rows
            self.damage.blocks += int(rows.is_unreadable.sum())
            if rows.is_unreadable.any() and not self._first_unreadable:
                row = int(rows.is_unreadable.argmax())
                self._first_unreadable = f"line {self._lines_read + row + 1}: {quoted(lines.line(row))}"
        self._lines_read += len(lines.values)
        self._sound_rows += sound_rows

    def _report_damage(self) -> None:
        """Refuse a file with too many unreadable rows, and note those that were left out of any other."""
        most_unreadable = 0.0
        if self._sound_rows:
            most_unreadable = max(_FEW_UNREADABLE_ROWS, _MOST_UNREADABLE_SHARE * self._sound_rows)
        if self.damage.blocks > most_unreadable:
            cause = f"{self.damage.blocks:,} rows are unreadable, such as {self._first_unreadable}"
            remedy = f"{TIME_HINT} and numbers like -0.25, or check --columns and --date-order"
            raise FileError(self._source, cause, remedy)
        if self._first_unreadable:
            self.notes.add("unreadable-rows", f"the first unreadable row is {self._first_unreadable}")
        if self._incomplete_rows:
            self.notes.add("incomplete-rows", f"{self._incomplete_rows:,} rows with an empty cell were left out")

    def _annotation_codes(self, lines: Lines) -> Ints:
        """The vocabulary's code for the annotation of each line of a block."""
        stretches = lines.annotation_runs
        codes = [self._annotation_code(lines.text[start:end]) for _, start, end in stretches.tolist()]
        return np.repeat(np.array(codes, np.int16), run_lengths(stretches[:, 0], len(lines.values)))

    def _annotation_code(self, cell: bytes) -> int:
        """The vocabulary's code for a cell as the file has it. Each distinct cell is decoded once."""
        if cell not in self._code_of_cell:
            text = decode(self._source, cell, self._options.encoding, self._note_encoding)
            self._code_of_cell[cell] = self.vocabulary.code(self._unquoted(text))
        return self._code_of_cell[cell]

    def _note_encoding(self, message: str) -> None:
        """Note that the encoding was guessed, for the first such cell only."""
        if not self.notes.has("guessed-encoding"):
            self.notes.add("guessed-encoding", message)

    def _unquoted(self, cell: str) -> str:
        """A cell's text without the padding and the quotes around it."""
        text = cell.strip(self._layout.delimiter + " \t\r\0\x1a")
        if text.startswith('"') and text.endswith('"'):
            return text[1:-1].replace('""', '"')
        return text

    def _note_wearers(self, wearers: WearerCheck, position: int, lines: Lines, time_ns: Ints) -> None:
        """Show the check the ID, in the cell at `position`, of each line that is a sample."""
        stretches = Scanner(self._layout).stretches_of_column(lines.text, position)
        ids = [self._unquoted(lines.text[start:end].decode(errors="replace")) for _, start, end in stretches.tolist()]
        samples = np.flatnonzero(is_complete(time_ns, lines.values))
        wearers.note(time_ns[samples], stretch_numbers(stretches[:, 0], samples), ids)
