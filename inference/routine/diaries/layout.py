"""What every layout of a diary gives: rows that each tell of one sleep, or of one day."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from wristlab.preprocessing.tables.cells.missing import is_missing

from .sheet import Line, Sheet


class Kind(StrEnum):
    """What a row's two times are."""

    # Going to bed, and the rising that follows it.
    NIGHT = "night"
    NAP = "nap"
    # That morning's rising and that evening's going to bed, so that a night spans two rows.
    DAY = "day"
    # One or the other, which the recording must settle.
    NIGHT_OR_DAY = "night or day"
    # The ends of something else, such as time with the device off.
    NO_SLEEP = "no sleep"


class DatedBy(StrEnum):
    """What a row's date is the date of."""

    # The evening, so that going to bed before 06:00 is on the next date.
    EVENING = "evening"
    # The noon that opens GGIR's day, so that going to bed before 12:00 is on the next date.
    NOON = "noon"
    BED = "bed"


@dataclass(frozen=True)
class Row:
    """One sleep or day of a diary, as it was typed. Any cell may be empty.

    Attributes:
        line: The line that it stands on.
        date: The date that `dated_by` describes.
        rise_date: The date of rising, if that has a column of its own.
        days_later: How many days after `date` it is, in a log that numbers its nights. With no date, they count from
            the recording's first. None in any other layout.
    """

    line: Line
    kind: Kind
    bed: str
    rise: str
    date: str = ""
    dated_by: DatedBy = DatedBy.EVENING
    rise_date: str = ""
    days_later: int | None = None

    @property
    def is_blank(self) -> bool:
        """Whether it has neither time."""
        return is_missing(self.bed) and is_missing(self.rise)


@dataclass(frozen=True)
class Layout:
    """One way to lay out a diary: how to tell it, and how to take its rows."""

    recognises: Callable[[Sheet], bool]
    read: Callable[[Sheet], list[Row]]


def nap_rows(line: Line, date: str, start_columns: list[int], end_columns: list[int]) -> list[Row]:
    """The naps that a line has in pairs of columns, such as nap1_start and nap1_end."""
    pairs = zip(start_columns, end_columns, strict=False)
    naps = [Row(line, Kind.NAP, line.cell(start), line.cell(end), date, DatedBy.BED) for start, end in pairs]
    return [nap for nap in naps if not nap.is_blank]


def ends_show_calendar_days(rows: list[Row]) -> bool:
    """Whether most people's rows open with only a bed time and close with only a rise time, as calendar days do."""
    by_participant = defaultdict(list)
    for row in rows:
        if not row.is_blank:
            by_participant[row.line.participant].append(row)
    showing = [own for own in by_participant.values() if is_missing(own[0].rise) and is_missing(own[-1].bed)]
    return len(showing) > len(by_participant) / 2
