"""What a label layout is given, and what it returns."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.cells.numbers import COMMA, POINT
from wristlab.preprocessing.tables.headers import RowTest
from wristlab.preprocessing.tables.small_tables import as_table, body_of
from wristlab.preprocessing.tables.table_files import Row

# Names for `Entries.who`: columns that may hold the participant, and may as well hold something else.
ROW_NUMBER_OR_PID = "row number or pid"
FIRST_COLUMN = "first column"


@dataclass(frozen=True)
class Sheet:
    """A file's rows from the one that a layout recognised, and the title rows above it."""

    source: Source
    above: list[Row]
    rows: list[Row]
    delimiter: str
    options: StudyOptions

    @property
    def header(self) -> list[str]:
        """The cells of the row that the layout recognised."""
        _, cells = self.rows[0]
        return cells

    def table(self, roles: Mapping[int, str]) -> pd.DataFrame:
        """The rows below the header. A column is named by the role of its position, or else by that position."""
        names = [roles.get(position, str(position)) for position in range(len(self.header))]
        return as_table(self.source, names, body_of(self.rows), self.delimiter)


@dataclass
class Entries:
    """A file's labels, still as text and indexed by line number.

    Attributes:
        rows: `start` and `annotation`, and any of `end`, `duration`, `date`, `end_date`, `timezone`, `met` and `tier`.
            With neither `end` nor `duration`, a label lasts until the next.
        who: The columns of `rows` that may name the participant, the likeliest first.
        units: What the file says of each time column, as `durations.header_unit` gives it.
        decimal_mark: "." or "," if the file suggests one.
        from_start: Whether the layout itself says that times count from the start, so that 00:10:00 is no time of day.
        fills_recording: Whether the labels should last as long as the recording, so that a difference is warned of.
        assumed: What was taken for granted in reading it, as phrases for the user.
        warnings: What was skipped or guessed.
    """

    rows: pd.DataFrame
    who: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    decimal_mark: str = ""
    from_start: bool = False
    fills_recording: bool = False
    assumed: list[str] = field(default_factory=list)
    warnings: Notes = field(default_factory=Notes)


@dataclass(frozen=True)
class Layout:
    """A way to lay out labels.

    Attributes:
        name: What it is called in messages.
        recognises: Tests a row for being the first of such a table.
        read: Gives the labels, or None if the rest of the file proves to be something else.
        proves: Tests a row for being one that no recording has, so that a file's name need not say that it holds
            labels. None if no row shows that.
    """

    name: str
    recognises: RowTest
    read: Callable[[Sheet], Entries | None]
    proves: RowTest | None = None


def exported_decimal_mark(times: Iterable[str]) -> str:
    """The decimal mark of times that a program wrote. Programs do not part thousands, so any comma is one."""
    return COMMA if any(COMMA in cell for cell in times) else POINT
