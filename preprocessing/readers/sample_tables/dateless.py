"""Stamps that have lost their date, such as 09:59:00.02, or their hour too, as when a spreadsheet saves 59:00.0.

Such stamps start again each day or each hour. With the recording's start, they can be counted on from it.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, MINUTE_NS, Ints
from wristlab.data_schemas.errors import FileError
from wristlab.data_schemas.notes import Note
from wristlab.preprocessing.tables.scanning import DATE
from wristlab.preprocessing.tables.times import NO_TIME, Stamps

# A start that is typed to the minute may lie this far from the first stamp.
_START_TOLERANCE_NS = MINUTE_NS


@dataclass(frozen=True)
class DatelessForm:
    """One way in which stamps are cut short.

    Attributes:
        pattern: What a whole stamp looks like.
        prefix: Makes a stamp a full one, on a day that plays no part.
        period_ns: The time after which the stamps start again.
        most_back_ns: A stamp up to this much before the previous one is out of order, and not in the next period.
        description: What became of the stamps, for messages.
        period_name: The period, for messages.
    """

    pattern: str
    prefix: str
    period_ns: int
    most_back_ns: int
    description: str
    period_name: str

    def stamps(self, cells: Iterable[str]) -> Stamps:
        """The cells as stamps, whose time of day is their place within the period. Empty cells stay empty."""
        trimmed = (cell.strip(' \t\r"') for cell in cells)
        return Stamps.from_text(self.prefix + cell if cell else "" for cell in trimmed)

    def no_start(self, source: object) -> FileError:
        """The error for such stamps without --start."""
        remedy = "Export the recording again with its times in full, or give its first date and time with --start"
        return FileError(source, f"its stamps are {self.description}", remedy)

    def note(self) -> Note:
        """What the user should know of a recording that was timed in this way."""
        cause = (
            f"its stamps are {self.description}, so they were counted on from --start, "
            f"and a gap of {self.period_name} or more cannot be seen"
        )
        return Note("dateless-stamps", cause)


WITHOUT_HOUR = DatelessForm(
    pattern=r"[0-5]?\d:[0-5]\d[.,]\d+",
    prefix="2000-01-01 00:",
    period_ns=HOUR_NS,
    most_back_ns=MINUTE_NS,
    description="minutes and seconds with no date or hour, as a spreadsheet saves them",
    period_name="an hour",
)
WITHOUT_DATE = DatelessForm(
    pattern=r"\d\d?:[0-5]\d:[0-5]\d([.,:]\d+)?( ?[AaPp][Mm])?",
    prefix="2000-01-01 ",
    period_ns=DAY_NS,
    most_back_ns=2 * HOUR_NS,  # so that the end of summer time is not taken for the next day
    description="times of day with no date",
    period_name="22 hours",
)


def dateless_form(cell: str) -> DatelessForm | None:
    """The form of a stamp that has been cut short, or None for any other cell."""
    for form in (WITHOUT_HOUR, WITHOUT_DATE):
        if re.fullmatch(form.pattern, cell.strip()):
            return form
    return None


class DatelessClock:
    """Turns stamps of one form into device times, block after block."""

    def __init__(self, source: object, form: DatelessForm, start_ns: int) -> None:
        self._source = source
        self._form = form
        self._start_ns = start_ns
        # Of the last readable row: its place within the period, and the time that it was given.
        self._last_place_ns: int | None = None
        self._last_ns = 0

    def times_ns(self, stamps: Stamps) -> Ints:
        """The time of each of the next stamps, or NO_TIME for one that is unreadable."""
        time_ns = np.full(len(stamps.kind), NO_TIME)
        is_readable = stamps.kind == DATE
        place_ns = stamps.minor[is_readable]
        if not len(place_ns):
            return time_ns
        if self._last_place_ns is None:
            self._last_place_ns = int(place_ns[0])
            self._last_ns = self._first_time_ns(self._last_place_ns)
        most_back_ns = self._form.most_back_ns
        change_ns = np.diff(place_ns, prepend=self._last_place_ns)
        spacing_ns = (change_ns + most_back_ns) % self._form.period_ns - most_back_ns
        readable_ns = self._last_ns + np.cumsum(spacing_ns)
        self._last_place_ns, self._last_ns = int(place_ns[-1]), int(readable_ns[-1])
        time_ns[is_readable] = readable_ns
        return time_ns

    def _first_time_ns(self, place_ns: int) -> int:
        """The time of the first row. Its stamp must agree with the start, or be zero as a stopwatch's is."""
        if place_ns == 0:
            return self._start_ns
        half_period_ns = self._form.period_ns // 2
        after_start_ns = (place_ns - self._start_ns + half_period_ns) % self._form.period_ns - half_period_ns
        if abs(after_start_ns) > _START_TOLERANCE_NS:
            cause = f"its stamps are {self._form.description}, and the first does not agree with --start"
            raise FileError(self._source, cause, "Give the date and time of its first row")
        return self._start_ns + after_start_ns
