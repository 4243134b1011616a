"""A study's sleep diary, read once, from which each recording takes its wearer's sleeps. `diaries/` has the layouts."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, Ints
from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.errors import Problems, quoted
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.cells.times import TypedTime, date_codes, date_orders
from wristlab.preprocessing.tables.small_tables import tidy
from wristlab.preprocessing.tables.times import ambiguous_dates, day_number

from .diaries import rows_of
from .diaries.dating import Calendar, is_possible
from .diaries.entries import LONGEST_IN_BED_NS, Entry, EntryReader
from .diaries.layout import Kind
from .diaries.sheet import read_sheet
from .reported import ReportedSleep

# No zone is further from UTC, so a time with an offset lies within this of the wearer's local time.
_FURTHEST_OFFSET_NS = 14 * HOUR_NS


class Reported(NamedTuple):
    """The sleeps that a diary has for one recording, and what is doubtful about them."""

    sleeps: list[ReportedSleep]
    notes: Notes


@dataclass(frozen=True)
class Diary:
    """A diary's entries. With no arguments, it stands for having no diary.

    Attributes:
        name: Its file.
        orders: The orders of day and month that the file allows. If there are two, each recording settles it.
        entries: The entries of each participant.
        notes: What was guessed or left out, for each participant of whom anything was.
    """

    name: str = ""
    orders: Sequence[str] = ()
    entries: dict[str, list[Entry]] = field(default_factory=dict)
    notes: dict[str, Notes] = field(default_factory=dict)

    @property
    def participants(self) -> set[str]:
        """Everyone whom the diary names."""
        return {*self.entries, *self.notes} - {""}

    def digest(self, participant: str) -> str:
        """A digest that changes with a person's entries. It is empty if the diary does not name them."""
        entries = self.entries.get(tidy(participant))
        notes = self.notes.get(tidy(participant))
        if not entries and not notes:
            return ""
        return digest(self.orders, repr(entries), bool(notes))

    def nights_of(self, participant: str, span_ns: Ints, untrimmed_start_ns: int | None = None) -> Reported:
        """A person's sleeps that touch the recording, whose start and end are `span_ns`, in local time.

        A log that only numbers its nights counts from the local day of `untrimmed_start_ns`, or else of the start.
        """
        if not self.name:
            return Reported([], Notes())
        entries = self.entries.get(tidy(participant), [])
        first_day = int(span_ns[0] if untrimmed_start_ns is None else untrimmed_start_ns) // DAY_NS
        by_order = [_within(Calendar(entries, order, first_day), span_ns) for order in self.orders]
        best, *others = sorted(by_order, key=lambda reported: len(reported.sleeps), reverse=True)
        if any(len(other.sleeps) == len(best.sleeps) and other.sleeps != best.sleeps for other in others):
            raise ambiguous_dates(self.name, date_codes(_typed_dates(entries)))

        notes = Notes(self.notes.get(tidy(participant), ()))
        notes.include(best.notes)
        if not best.sleeps:
            notes.add("diary-has-no-entry", f"the diary has no entry for {quoted(participant)} within the recording")
        elif not all(entry.typed_dates for entry in entries):
            cause = f"the diary has no dates, so its first night is taken to begin on {np.datetime64(first_day, 'D')}"
            notes.add("diary-without-dates", cause)
        return Reported(best.sleeps, notes)


def read_diary(path: str, options: ReadOptions) -> Diary:
    """A diary in any of its layouts. All its bad rows are refused at once, before any recording is scored."""
    source = Source(Path(path))
    problems = Problems()
    read = EntryReader(source, rows_of(read_sheet(source, options.encoding)), problems)
    everyones = [entry for entries in read.entries.values() for entry in entries]
    orders = date_orders(_typed_dates(everyones), options.date_order)
    for entries in read.entries.values():
        _check_entries(source, entries, orders, problems)
    problems.raise_any()
    notes = {participant: own for participant, own in read.notes.items() if own}
    return Diary(str(source), orders, dict(read.entries), notes)


def _typed_dates(entries: list[Entry]) -> list[TypedTime]:
    """All the dates that the entries use."""
    return [date for entry in entries for date in entry.typed_dates]


def _check_entries(source: Source, entries: list[Entry], orders: list[str], problems: Problems) -> None:
    """Add a problem for each of a person's entries whose date does not exist, or whose times cannot be a sleep's."""
    calendars = [Calendar(entries, order) for order in orders]
    for entry in entries:
        if any(day_number(code, orders[0]) is None for code in date_codes(entry.typed_dates)):
            cause = f"line {entry.line} has a date that does not exist"
            problems.add(source, cause, "Correct it, or give --date-order")
            continue
        is_one_sleep = entry.kind in (Kind.NIGHT, Kind.NAP)
        if is_one_sleep and not any(is_possible(calendar.sleep_within(entry)) for calendar in calendars):
            cause = f"line {entry.line} has no time in bed, or over {LONGEST_IN_BED_NS // HOUR_NS} hours"
            problems.add(source, cause, "Check its times, and write them on a 24-hour clock")


def _within(calendar: Calendar, span_ns: Ints) -> Reported:
    """The sleeps that touch a span of local time, in one order of day and month."""
    notes = Notes()
    sleeps = []
    for sleep in calendar.sleeps(notes):
        margin_ns = 0 if sleep.bed.offset_s is None else _FURTHEST_OFFSET_NS
        if sleep.rise.wall_ns > span_ns[0] - margin_ns and sleep.bed.wall_ns < span_ns[1] + margin_ns:
            sleeps.append(sleep)
    return Reported(sleeps, notes)
