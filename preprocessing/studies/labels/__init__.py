"""Label files: a layout a module. A file's content, not its name, chooses the layout.

A layout gives `Entries`, which are still text. `owners` then finds whose they are, `timing` the ways in which their
times can be read, and `placing` which of those fits the recordings.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.cells.missing import without_missing_codes
from wristlab.preprocessing.tables.cells.numbers import is_number, read_numbers
from wristlab.preprocessing.tables.decoding import text_of
from wristlab.preprocessing.tables.headers import find_delimiter
from wristlab.preprocessing.tables.table_files import TableFile

from . import boris, elan, headerless, hypnogram, timetable
from .layout import Entries, Layout, Sheet
from .owners import with_participants
from .reading import LabelCells, Reading
from .timing import possible_readings

# The first that fits a file reads it.
LAYOUTS = (boris.LAYOUT, elan.LAYOUT, timetable.LAYOUT, hypnogram.LAYOUT, headerless.LAYOUT)
_END_MARKS = ("end", "stop", "finish")
_HEAD_BYTES = 8192


class NoLayoutError(FileError):
    """A file that no layout fits, which may not be meant as labels at all."""


@dataclass(frozen=True)
class LabelFile:
    """A label file as read, before it has met the recordings.

    Attributes:
        source: The file.
        layout: The name of its layout.
        rows: `pid`, `annotation`, `met`, `tier` and `timezone`, by line number.
        readings: The ways in which the times of those rows can be read, the likeliest first.
        assumed: What was taken for granted, as phrases for the user.
        fills_recording: Whether the labels should last as long as the recording.
        warnings: What was skipped or guessed.
    """

    source: Source
    layout: str
    rows: pd.DataFrame
    readings: list[Reading]
    assumed: list[str]
    fills_recording: bool
    warnings: Notes


def shows_labels(source: Source, plainly: bool) -> bool:
    """Whether the start of a text file looks like labels; if `plainly`, like nothing else."""
    try:
        text = text_of(source, source.head(_HEAD_BYTES), "latin-1")
    except FileError:
        return False
    tests = [layout.proves if plainly else layout.recognises for layout in LAYOUTS]

    def is_first_row(cells: list[str]) -> bool:
        """Whether some layout takes a row for its first."""
        return any(test(cells) for test in tests if test)

    # A header comes before any row of numbers, so a recording's samples need no look.
    return find_delimiter(text, is_first_row, stop_at=_may_be_sample) is not None


def _may_be_sample(cells: list[str]) -> bool:
    """Whether a row has numbers enough for x, y and z."""
    return sum(map(is_number, cells)) >= 3


def read_labels(source: Source, owner: str | None, pids: Collection[str], options: StudyOptions) -> LabelFile:
    """Read a file for the recordings `pids`. `owner` is the one that it is named after, if any."""
    layout, entries = _entries(source, options)
    rows = entries.rows
    entries.rows = rows.assign(met=_mets(source, entries), tier=rows.get("tier", ""), timezone=rows.get("timezone", ""))
    if options.label_tier and entries.rows["tier"].any():
        entries.rows = _of_tier(source, entries.rows, options.label_tier)
    entries.rows = _rows_that_count(source, entries)
    entries.rows = with_participants(source, entries, owner, pids)
    tiers = sorted(set(entries.rows["tier"]) - set(entries.rows["pid"]))
    if len(tiers) > 1:
        entries.assumed.append(f"{listed(tiers)} are used together (choose one with --label-tier)")
    readings = possible_readings(source, entries, options.date_order)
    kept = entries.rows[["pid", "annotation", "met", "tier", "timezone"]]
    return LabelFile(source, layout.name, kept, readings, entries.assumed, entries.fills_recording, entries.warnings)


def _entries(source: Source, options: StudyOptions) -> tuple[Layout, Entries]:
    """The first layout that fits a file, and what it reads."""
    notes = Notes()
    file = TableFile(source, options.encoding, notes)
    for layout in LAYOUTS:
        found = file.rows_from(layout.recognises)
        if not found.rows:
            continue
        entries = layout.read(Sheet(source, found.above, found.rows, found.delimiter, options))
        if entries:
            entries.warnings.include(notes)
            return layout, entries
    rows = file.rows_from(lambda cells: True).rows
    begins = f"it begins {quoted(', '.join(rows[0][1]), 60)}" if rows else "it is empty"
    cause = f"it has no header row with a start and an annotation, and is no BORIS, ELAN or hypnogram file ({begins})"
    raise NoLayoutError(source, cause, "If it holds labels, name its columns start, end and annotation")


def _mets(source: Source, entries: Entries) -> Floats:
    """The measured METs of each row, with NaN where there is none."""
    if "met" not in entries.rows:
        return np.full(len(entries.rows), np.nan)
    mets = read_numbers(LabelCells(source, entries).column("met"), entries.warnings)
    return without_missing_codes(mets, entries.warnings, source=source, name="met", never_negative=True)


def _of_tier(source: Source, rows: pd.DataFrame, tier: str) -> pd.DataFrame:
    """The rows of one tier, named in any case."""
    is_chosen = rows["tier"].str.casefold() == tier.casefold()
    if not is_chosen.any():
        cause = f"it has no annotation in the tier {quoted(tier)}"
        raise FileError(source, cause, f"Give --label-tier as one of {listed(rows['tier'].unique())}")
    return rows[is_chosen]


def _rows_that_count(source: Source, entries: Entries) -> pd.DataFrame:
    """The rows with a label or a MET. With starts alone, also those that end the label before, with an empty one."""
    rows = entries.rows
    is_labelled = (rows["annotation"] != "") | rows["met"].notna()
    if not is_labelled.any():
        raise FileError(source, "it has no labelled row", "Add a row for each interval")
    if "end" in rows or "duration" in rows:
        return rows[is_labelled]
    rows = rows[is_labelled | (rows["start"] != "")]
    is_end_mark = rows["annotation"].str.casefold().isin(_END_MARKS)
    if is_end_mark.any():
        entries.assumed.append(f"{listed(rows['annotation'][is_end_mark].unique())} is taken as an end, and no class")
    return rows.assign(annotation=rows["annotation"].mask(is_end_mark, ""))
