"""A study's `metadata.csv`: a row for each recording, with its person, its covariates and its label offset."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.people_columns import PARTICIPANT
from wristlab.data_schemas.study_options import MOST_LABEL_OFFSET_S
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.cells.column import Column
from wristlab.preprocessing.tables.cells.durations import UNIT_WORDS, durations_s, has_two_parts, header_unit
from wristlab.preprocessing.tables.cells.missing import is_missing, missing_codes
from wristlab.preprocessing.tables.cells.numbers import lone_number, plain_code
from wristlab.preprocessing.tables.headers import plain_name
from wristlab.preprocessing.tables.small_tables import by_participant, read_table

from .persons import person_notes

_OFFSET_COLUMN = f"labels?offset({'|'.join(UNIT_WORDS.values())})?"
# A shorter code for a missing value, such as -9 or 99, is just as likely a real offset.
_LEAST_CODE_FOR_OFFSET = 999


def read_metadata(source: Source, recordings: Mapping[str, Source], encoding: str | None, notes: Notes) -> pd.DataFrame:
    """The metadata as text, indexed by line number, with one row for each `pid`."""
    table = read_table(source, ["pid"], encoding=encoding, notes=notes)
    table = _keyed_by_recording(source, table, recordings, notes)
    metadata = by_participant(source, table)
    absent = sorted(set(recordings) - set(metadata["pid"]))
    if absent:
        notes.add("no-metadata-row", f"{source.name} has no row for {listed(absent)}")
    present = metadata[metadata["pid"].isin(list(recordings))]
    notes.include(person_notes(present), subject=source.name)
    return metadata


def _keyed_by_recording(
    source: Source, table: pd.DataFrame, recordings: Mapping[str, Source], notes: Notes
) -> pd.DataFrame:
    """The table with the recordings' IDs under `pid`.

    Under `recording,participant_id`, the second column is taken for `pid` by its name. If it names no recording and
    another column does, that one is the key, and the first says whose each recording is.
    """
    pid_by_name = {recording.name: pid for pid, recording in recordings.items()}
    pid_by_name |= {pid: pid for pid in recordings}

    def as_pid(cell: str) -> str:
        """The ID of the recording that a cell names, as P01, P01.cwa or 1.0 may; else the cell."""
        return pid_by_name.get(cell) or pid_by_name.get(plain_code(cell), cell)

    def count_named(column: str) -> int:
        """How many recordings a column names."""
        return len({as_pid(cell) for cell in table[column]} & set(recordings))

    if count_named("pid") == 0 and PARTICIPANT not in table:
        key = max(table.columns, key=count_named)
        if count_named(key) > len(recordings) / 2 and not table[key].duplicated().any():
            cause = f"{quoted(key)} is taken to name the recordings, and its column of IDs to name their people"
            notes.add("metadata-key", cause, subject=source.name)
            table = table.rename(columns={"pid": PARTICIPANT, key: "pid"})
    return table.assign(pid=table["pid"].map(as_pid))


def label_offsets_s(source: object, metadata: pd.DataFrame, notes: Notes) -> dict[str, float]:
    """The seconds to add to the labels' times, for each recording whose `label_offset` cell is filled."""
    name = _offset_column(source, metadata, notes)
    if name is None:
        return {}
    filled = metadata[~metadata[name].map(is_missing).astype(bool)]
    column = Column.of(source, filled[name])
    unit = header_unit(source, name)
    offsets_s = durations_s(column, unit, notes)
    as_typed = np.array([lone_number(cell) for cell in column.cells])
    codes = [code for code in missing_codes(as_typed) if abs(code) >= _LEAST_CODE_FOR_OFFSET]
    for row, cell in enumerate(column.cells):
        is_possible = abs(offsets_s[row]) <= MOST_LABEL_OFFSET_S  # false for NaN too
        if not is_possible or (unit is None and has_two_parts(cell)):
            remedy = "Write the seconds to add to the labels' times, or h:mm:ss, or nothing"
            raise FileError(source, column.cite(row), remedy)
        if as_typed[row] in codes:
            cause = f"{column.cite(row)}, which may be a code for a missing value"
            raise FileError(source, cause, "Leave the cell empty, or if it is meant, write it as h:mm:ss")
    return dict(zip(filled["pid"], offsets_s.tolist(), strict=True))


def _offset_column(source: object, metadata: pd.DataFrame, notes: Notes) -> str | None:
    """The name of the column of label offsets, if there is one. One that only resembles it gets a note."""
    names = [name for name in metadata if re.fullmatch(_OFFSET_COLUMN, plain_name(name))]
    if len(names) > 1:
        raise FileError(source, f"the columns {listed(names)} could each be 'label_offset'", "Keep one of them")
    if names:
        return names[0]
    similar = [name for name in metadata if "offset" in plain_name(name)]
    if similar:
        cause = f"{listed(similar)} does not move labels"
        subject = source.name if isinstance(source, Source) else source
        notes.add("other-offset-column", cause, "only 'label_offset' does", subject=subject)
    return None
