"""Refusing a table that holds the samples of several people, which would otherwise be merged into one recording."""

from collections.abc import Collection, Sequence

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Ints, run_starts
from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.data_schemas.people_columns import names_person
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.tables.cells.missing import is_missing
from wristlab.preprocessing.tables.headers import plain_name
from wristlab.preprocessing.tables.small_tables import tidy

_SHORT_NAMES = ("pid", "eid", "seqn")
# This may just as well number rows or packets, so its values and the times must show that it means people.
_VAGUE_NAME = "id"
_FEWEST_SAMPLES_A_PERSON = 200
_MOST_VAGUE_IDS = 1000
_GAP_NS = SECOND_NS


def wearer_column(header: Sequence[str], used: Collection[int], options: ReadOptions) -> int | None:
    """The position of a column that may say whose each sample is, among those not `used` for something else."""
    names = {position: plain_name(name) for position, name in enumerate(header) if position not in used}
    for position, name in names.items():
        if names_person(name) or name in _SHORT_NAMES:
            return position
    for position, name in names.items():
        if name == _VAGUE_NAME and not options.columns:
            return position
    return None


class WearerCheck:
    """Follows a column of IDs as the rows stream past, and raises `FileError` if it names several people."""

    def __init__(self, source: object, column: str) -> None:
        self._source = source
        self._column = column
        self._is_vague = plain_name(column) == _VAGUE_NAME
        # Each ID as it was first typed, by its form in lower case.
        self._ids: dict[str, str] = {}
        self._samples = 0
        self._last_id: str | None = None
        self._last_ns = 0
        self._changes_at_a_break = False

    @property
    def numbers_rows(self) -> bool:
        """Whether the column has shown so many values that it is none of people, and needs no further look."""
        return self._is_vague and len(self._ids) > _MOST_VAGUE_IDS

    def note(self, time_ns: Ints, id_codes: Ints, ids: Sequence[str]) -> None:
        """Take in the next samples' times, and their IDs as indices into `ids`."""
        for row in run_starts(id_codes).tolist():
            previous_ns = int(time_ns[row - 1]) if row else self._last_ns
            self._note_stretch(tidy(ids[id_codes[row]]), int(time_ns[row]) - previous_ns)
            if self.numbers_rows:
                return
        if len(time_ns):
            self._last_ns = int(time_ns[-1])
            self._samples += len(time_ns)
        if len(self._ids) > 1 and not self._is_vague:
            raise self._refusal()

    def finish(self) -> None:
        """Judge a column called `id`: it means people if each value has many samples and the times break with it."""
        has_long_stretches = self._samples >= _FEWEST_SAMPLES_A_PERSON * len(self._ids)
        if self._changes_at_a_break and has_long_stretches and not self.numbers_rows:
            raise self._refusal()

    def _note_stretch(self, typed_id: str, spacing_ns: int) -> None:
        """Take in the ID of a stretch of samples, which begins `spacing_ns` after the sample before it."""
        key = typed_id.casefold()
        if is_missing(key):
            return
        self._ids.setdefault(key, typed_id)
        if self._last_id not in (None, key) and not 0 < spacing_ns <= _GAP_NS:
            self._changes_at_a_break = True
        self._last_id = key

    def _refusal(self) -> FileError:
        """The error for a table of several people."""
        cause = f"it holds several people: its column {quoted(self._column)} has {listed(self._ids.values(), 4)}"
        remedy = "Split it into a file for each participant; if it is all one person's, remove that column"
        return FileError(self._source, cause, remedy)


def stretch_numbers(first_rows: Ints, rows: Ints) -> Ints:
    """For each of `rows`, the number of the stretch that it lies in, given the row at which each stretch begins."""
    return np.searchsorted(first_rows, rows, side="right") - 1
