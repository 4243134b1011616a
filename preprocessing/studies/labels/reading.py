"""One way to read a label file's times, and the cells that it is read from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, Bools, Floats, Ints
from wristlab.data_schemas.errors import FileError, quoted
from wristlab.data_schemas.limits import MAX_RECORDING_DAYS
from wristlab.preprocessing.tables.cells.column import Column
from wristlab.preprocessing.tables.cells.durations import durations_s, has_two_parts
from wristlab.preprocessing.tables.cells.numbers import lone_number

from .layout import Entries

# The end of a label that lasts until the next one.
OPEN_END = np.iinfo(np.int64).max
# An end that is earlier in the day than its start is on the next day, unless that is longer than a night's sleep.
_LONGEST_OVERNIGHT_NS = 16 * HOUR_NS
_LONGEST_S = MAX_RECORDING_DAYS * 86_400
_DOTTED_TIME = r"^(\d\d?)\.(\d\d)\.(\d\d)(?=$|[Z+-])"


class TimeOrigin(Enum):
    """What a label file's times count from."""

    CALENDAR = "1970"
    MIDNIGHT = "midnight of a day that the file does not give"
    RECORDING = "the recording's first sample"


@dataclass(frozen=True)
class Reading:
    """One way to read the times of a file's rows.

    Attributes:
        origin: What the times count from.
        times: For each row, `start` and `end` in nanoseconds, and `start_is_utc` and `end_is_utc`.
        assumed: What this reading takes for granted, as phrases for the user.
        date_order: "dmy" or "mdy", if there are dates.
        date_codes: The distinct dates, for a message.
        unlikely: Whether to take it only if no other reading fits.
        ends_are_lengths: Whether each end is its start plus a length of time, and no reading of a wall clock. The two
            differ when the clocks change.
    """

    origin: TimeOrigin
    times: pd.DataFrame
    assumed: list[str] = field(default_factory=list)
    date_order: str = ""
    date_codes: list[int] = field(default_factory=list)
    unlikely: bool = False
    ends_are_lengths: bool = False


class LabelCells:
    """A label file's cells, and the checks that name the line of one that cannot be read.

    Attributes:
        edges: Those of "start" and "end" that the file has.
        unit: The unit that the heading of either names, if any.
    """

    def __init__(self, source: object, entries: Entries) -> None:
        """Take the rows of `entries` as they now are."""
        self.source = source
        self.entries = entries
        self.rows = entries.rows
        self.edges = [edge for edge in ("start", "end") if edge in self.rows]
        self.unit = entries.units.get("start") or entries.units.get("end")
        if "date" in self.rows:
            # Beside a date, 14.05.00 is a time.
            with_colons = {
                edge: self.rows[edge].str.replace(_DOTTED_TIME, r"\1:\2:\3", regex=True) for edge in self.edges
            }
            self.rows = self.rows.assign(**with_colons)

    def column(self, name: str) -> Column:
        """One column, for the parsers of typed cells."""
        cells = self.rows[name]
        return Column(self.source, name, cells.tolist(), cells.index.tolist(), self.entries.decimal_mark)

    def rough_numbers(self, name: str) -> Floats:
        """Each cell read alone as a number, or NaN. This is for telling what kind of times a column holds."""
        return np.array([lone_number(cell) for cell in self.rows[name].tolist()], float)

    def all_have_two_parts(self, name: str) -> bool:
        """Whether a column's cells are all like 10:30, which could be hours and minutes or minutes and seconds."""
        return all(map(has_two_parts, self.rows[name]))

    def lengths_ns(self, name: str, unit: str | None) -> Ints:
        """A column of lengths of time, to the microsecond. A cell that is none is refused."""
        seconds = durations_s(self.column(name), unit, self.entries.warnings)
        remedy = "Write a number or h:mm:ss" if name == "duration" else "Write all times in one way"
        self.require(name, np.abs(seconds) < _LONGEST_S, "time", remedy)
        return np.rint(seconds * 1e6).astype(np.int64) * 1000

    def require(self, name: str, is_read: Bools, what: str, remedy: str) -> None:
        """Refuse the first cell of a column that was not read, as being no `what`."""
        if not is_read.all():
            cells = self.rows[name]
            row = int(np.argmin(is_read))
            cause = f"line {cells.index[row]} has {quoted(cells.iloc[row])} for {name!r}, which is no {what}"
            raise FileError(self.source, cause, remedy)

    def times_table(self, times_ns: Mapping[str, Ints], is_utc: Mapping[str, Bools] | None = None) -> pd.DataFrame:
        """The `times` of a `Reading`, from those of each edge. Without `is_utc`, none is in UTC."""
        table = pd.DataFrame(dict(times_ns), self.rows.index)
        for edge in times_ns:
            table[f"{edge}_is_utc"] = is_utc[edge] if is_utc else False
        return table


def overnight_ends_ns(start_ns: Ints, end_ns: Ints) -> Ints:
    """The ends, with those that are well before their start moved to the next day: 23:00 to 07:00 is a night."""
    is_next_day = end_ns + DAY_NS - start_ns <= _LONGEST_OVERNIGHT_NS
    return np.where(is_next_day, end_ns + DAY_NS, end_ns)
