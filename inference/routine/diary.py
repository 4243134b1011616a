"""A sleep diary as people type it: a row a night, with participant, date, bed time and rise time."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import DAY_NS, HOUR_NS, SECOND_NS, Ints
from wristlab.data_schemas.digests import digest
from wristlab.data_schemas.errors import FileError, Problems, listed, quoted
from wristlab.data_schemas.notes import Note, Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.headers import plain_name
from wristlab.preprocessing.tables.scanning import DATE
from wristlab.preprocessing.tables.small_tables import MISSING_WORDS, read_table, tidy
from wristlab.preprocessing.tables.times import Stamps, ambiguous_dates, day_number, possible_orders

from .reported import NIGHT_TURNS_NS, ReportedSleep, WallTime

_LONGEST_NS = 16 * HOUR_NS
# Where several columns fit, an earlier pattern wins.
_SPELLINGS = {
    "date": ("(night|bed|diary|evening|sleep)?date(of(night|bed))?", "nightof|day|night"),
    "bed": (
        "(time)?(went|got|go)?(in|to|into)?bed(start)?(time|at)?",
        "lights(out|off)(time)?",
        "(sleep)?(onset|start)(time)?|(fell)?a?sleep(time)?",
    ),
    "rise": (
        "(time)?(a?rise|rising|(get|got)?up|(got)?out(of)?bed|bedend)(time|at)?",
        "lightson(time)?",
        "(time)?(final)?(a?wake|woke|waking|awakening)(up)?(time|at)?|(sleep)?(offset|end)(time)?",
    ),
}
_TIME = re.compile(r"(\d{1,2})(?:[:.,h]?(\d\d)(?::(\d\d)(?:\.\d+)?)?)?(?:([ap])\.?m?\.?|h|hrs|uhr)?")
_WORDS = {"midnight": "0:00", "noon": "12:00pm", "midday": "12:00pm"}
_WEEKDAY = r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]?\s+|(?<=\d)(st|nd|rd|th)\b"


@dataclass(frozen=True)
class _Time:
    """A time of day, the code of its date if it has one, and whether it may be on a 12-hour clock with no am or pm."""

    of_day_ns: int
    date: int | None = None
    twelve_hour: bool = False


@dataclass(frozen=True)
class _Entry:
    date: int | None
    bed: _Time
    rise: _Time


@dataclass(frozen=True)
class Diary:
    name: str = ""
    # The orders of day and month that the file allows. If there are two, each recording settles it.
    orders: Sequence[str] = ()
    entries: dict[str, list[_Entry]] = field(default_factory=dict)
    notes: dict[str, list[str]] = field(default_factory=dict)

    def digest(self, participant: str) -> str:
        entries, notes = self.entries.get(tidy(participant)), self.notes.get(tidy(participant))
        return digest(self.orders, repr(entries), bool(notes)) if entries or notes else ""

    def nights_of(self, participant: str, span_ns: Ints) -> tuple[list[ReportedSleep], Notes]:
        """The local bed and rise times of a person's entries that touch a span of local time, and warnings."""
        entries, notes = self.entries.get(tidy(participant), []), self.notes.get(tidy(participant), [])
        readings = {order: _local_times(entries, order) for order in self.orders}
        readings = {order: ns[(ns[:, 1] > span_ns[0]) & (ns[:, 0] < span_ns[1])] for order, ns in readings.items()}
        best, *others = sorted(readings.values(), key=len, reverse=True) or [np.empty((0, 2), np.int64)]
        if others and len(others[0]) == len(best) and not np.array_equal(others[0], best):
            raise ambiguous_dates(self.name, _date_codes(entries))
        if self.name and not len(best):
            notes = [*notes, f"the diary has no entry for {quoted(participant)} within the recording"]
        sleeps = [ReportedSleep(WallTime(bed_ns), WallTime(rise_ns)) for bed_ns, rise_ns in best.tolist()]
        return sleeps, Notes(Note("diary-entry", cause) for cause in notes)

    @property
    def participants(self) -> set[str]:
        """Everyone whom the diary names."""
        return {*self.entries, *self.notes} - {""}


def read_diary(path: str, options: ReadOptions) -> Diary:
    source, problems = Source(Path(path)), Problems()
    table = read_table(source, ["pid"], encoding=options.encoding)
    dates, beds, rises = (_column(source, table, role) for role in _SPELLINGS)
    # A spreadsheet that has lost a cell's format shows its time as a share of the day.
    as_shares = pd.concat([beds, rises]).str.fullmatch(r"0[.,]\d{3,}").any()
    entries, notes, lines = defaultdict[str, list[_Entry]](list), defaultdict[str, list[str]](list), {}
    for line, pid, *cells in zip(table.index, table["pid"], dates, beds, rises, strict=True):
        if any(cell.casefold() in MISSING_WORDS for cell in cells[1:]):
            notes[pid].append(f"line {line} of the diary lacks a time, and is left out")
            continue
        date, bed, rise = _stamp(cells[0]), _time(cells[1], as_shares), _time(cells[2], as_shares)
        if not bed or not rise:
            cause = f"line {line} has {quoted(cells[2] if bed else cells[1])} for a time"
            problems.add(source, cause, "Write times like 23:15 or 11:15 pm")
        elif not pid:
            problems.add(source, f"line {line} has no participant", "Write the ID on every row")
        elif not date and bed.date is None:
            problems.add(source, f"line {line} has {quoted(cells[0])} for its date", "Write dates like 2024-05-06")
        else:
            if bed.twelve_hour and bed.date is None and (rise.of_day_ns - bed.of_day_ns) % DAY_NS > _LONGEST_NS:
                bed = _Time((bed.of_day_ns + DAY_NS // 2) % DAY_NS)
                notes[pid].append(f"line {line} of the diary is taken to be on a 12-hour clock")
            if (
                date and bed.date is None and "bed" in plain_name(str(dates.name))
            ):  # the bed's own date, not the night's
                bed = _Time(bed.of_day_ns, date.date)
            entry = _Entry(date.date if date else None, bed, rise)
            if entry not in entries[pid]:
                entries[pid].append(entry)
                lines[entry] = line
    orders = [options.date_order] if options.date_order else possible_orders(_date_codes(list(lines)))
    for entry, line in lines.items():
        if any(day_number(code, orders[0]) is None for code in _date_codes([entry])):
            problems.add(source, f"line {line} has a date that does not exist", "Correct it, or give --date-order")
        elif not any(0 < np.diff(_local_times([entry], order)[0]) <= _LONGEST_NS for order in orders):
            cause = f"line {line} has no time in bed, or over {_LONGEST_NS // HOUR_NS} hours"
            problems.add(source, cause, "Check its times, and write them on a 24-hour clock")
    problems.raise_any()
    return Diary(str(source), orders, dict(entries), dict(notes))


def _column(source: Source, table: pd.DataFrame, role: str) -> pd.Series:
    for pattern in _SPELLINGS[role]:
        found = [name for name in table if re.fullmatch(pattern, plain_name(str(name)))]
        if len(found) > 1:
            raise FileError(source, f"the columns {listed(found)} could each be {role!r}", "Rename all but one")
        if found:
            return table[found[0]]
    if role == "date":  # the bed times may carry their dates
        return pd.Series("", table.index)
    raise FileError(source, f"it has no column for the {role} time", "Name the columns participant, date, bed and rise")


@lru_cache(4096)
def _stamp(cell: str) -> _Time | None:
    """A date, with or without a time."""
    text = re.sub(_WEEKDAY, "", unicodedata.normalize("NFKC", cell))
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", text)
    if re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text):  # a spreadsheet's number of days
        seconds = round(float(text.replace(",", ".")) * 86_400)
        text = str(np.datetime64("1899-12-30") + np.timedelta64(seconds, "s"))
    stamps = Stamps.from_text([text])
    return _Time(int(stamps.minor[0]), int(stamps.major[0])) if stamps.kind[0] == DATE else None


def _time(cell: str, as_shares: bool) -> _Time | None:
    # A spreadsheet dates a bare time at its day zero, and 24:00 a day later.
    text = re.sub(r"^(1899-12-3.|190[04]-01-0.|1 day,)[ T]", "", unicodedata.normalize("NFKC", cell))
    text = "".join(_WORDS.get(text.casefold(), text).casefold().split())
    if as_shares and re.fullmatch(r"0[.,]\d+", text):
        return _Time(round(float(text.replace(",", ".")) * 86_400) * SECOND_NS)
    if not (match := _TIME.fullmatch(text)):
        return _stamp(cell) if re.search(r"\d:\d|^\d{5}[.,]?\d*$", text) else None
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    if hour > (12 if match[4] else 24) or minute > 59 or second > 59:
        return None
    twelve_hour = not match[4] and 1 <= hour <= 12
    hour = hour % 12 + 12 * (match[4] == "p") if match[4] else hour
    return _Time((3600 * hour + 60 * minute + second) * SECOND_NS, None, twelve_hour)


def _date_codes(entries: Sequence[_Entry]) -> list[int]:
    codes = (code for entry in entries for code in (entry.bed.date or entry.date, entry.rise.date))
    return list(dict.fromkeys(code for code in codes if code is not None))


def _local_times(entries: Sequence[_Entry], order: str) -> Ints:
    def on(date: int | None, time: _Time) -> int:
        return (day_number(date or 0, order) or 0) * DAY_NS + time.of_day_ns

    evenings = Counter(entry.date for entry in entries if entry.bed.of_day_ns >= 3 * NIGHT_TURNS_NS)
    rows = []
    for entry in entries:
        bed_ns = on(entry.bed.date or entry.date, entry.bed)
        # A date that also has an evening's entry must be the calendar's date of the small hours.
        if entry.bed.date is None and entry.bed.of_day_ns < NIGHT_TURNS_NS and not evenings[entry.date]:
            bed_ns += DAY_NS
        rise_ns = bed_ns + (entry.rise.of_day_ns - bed_ns) % DAY_NS
        rows.append((bed_ns, on(entry.rise.date, entry.rise) if entry.rise.date else rise_ns))
    return np.array(rows, np.int64).reshape(-1, 2)
