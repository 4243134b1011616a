"""Lengths of time as people and spreadsheets write them: 90, 1.5 min and 0:01:30, and their unit in a heading."""

import math
import re
from dataclasses import replace

import numpy as np

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.errors import FileError, quoted
from wristlab.data_schemas.notes import Notes

from .column import Column
from .numbers import is_number, numbers_or_nan
from .spreadsheet import split_off_days

UNIT_SECONDS = {"ms": 0.001, "s": 1.0, "min": 60.0, "h": 3600.0}
UNIT_NAMES = {"ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours"}
# A pattern for the spellings of each unit.
UNIT_WORDS = {
    "ms": "ms|msecs?|millis|millisec(?:ond)?s?",
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
}
# Two further "units", which say what the parts of a cell such as 10:30 are.
HOURS_MINUTES = "h:m"
MINUTES_SECONDS = "m:s"

_CLOCK = re.compile(
    r"(?P<first>\d{1,4}):(?P<second>[0-5]?\d)(?::(?P<third>[0-5]?\d))?(?:[.,](?P<decimals>\d+))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?",
    re.IGNORECASE | re.ASCII,
)
_TWO_PARTS = re.compile(r"[+\-−]?\d+:\d\d")
_WITH_UNIT = {unit: re.compile(rf"(.*[\d.,])\s*(?:{words})", re.IGNORECASE) for unit, words in UNIT_WORDS.items()}
_COUNTED_THINGS = ("sample", "samples", "frame", "frames", "epochs")


def header_unit(source: object, header: str) -> str | None:
    """The unit that a heading names, if any: "Duration (min)" gives "min", and "start mm:ss" gives "m:s"."""
    for parts in (HOURS_MINUTES, MINUTES_SECONDS):
        if parts in header.lower():
            return parts
    words = [word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", header)]
    for word in words:
        if word in _COUNTED_THINGS:
            raise FileError(source, f"{quoted(header)} counts {word.rstrip('s')}s", "Give it in seconds")
    for unit, spellings in UNIT_WORDS.items():
        if any(re.fullmatch(spellings, word) for word in words):
            return unit
    return None


def has_two_parts(cell: str) -> bool:
    """Whether a cell is like 10:30, which could be hours and minutes, or minutes and seconds."""
    return bool(_TWO_PARTS.fullmatch(cell))


def clock_s(cell: str, unit: str | None = None) -> float:
    """The seconds in h:mm:ss or in a time of day, or NaN. Two parts are h:mm, unless `unit` or a fraction says m:ss."""
    days, text = split_off_days(cell)
    clock = _CLOCK.fullmatch(text)
    if not clock:
        return math.nan
    first, second = int(clock["first"]), int(clock["second"])
    fraction_s = float(f"0.{clock['decimals'] or 0}")
    may_lack_hours = clock["third"] is None and not clock["half"]
    if may_lack_hours and (clock["decimals"] or unit == MINUTES_SECONDS):
        return first * 60 + second + fraction_s
    hours = hour_of_day(first, clock["half"]) + 24 * days
    return (hours * 60 + second) * 60 + int(clock["third"] or 0) + fraction_s


def hour_of_day(hour: int, half: str | None) -> int:
    """An hour on the 24-hour clock. `half` is "a" for am, "p" for pm, or None if the cell has neither."""
    if not half:
        return hour
    if half.lower() == "p":
        return hour % 12 + 12
    return hour % 12


def durations_s(column: Column, unit: str | None, notes: Notes) -> Floats:
    """The seconds in each cell, with its sign, or NaN for one that is missing or unreadable.

    A number is in the unit that follows it, else in `unit`, else in seconds. `unit` comes from `header_unit`.
    """
    amounts = [_split_off_unit(cell, unit) for cell in column.cells]
    numbers = numbers_or_nan(replace(column, cells=[number for number, _ in amounts]), notes)
    seconds = numbers * np.array([unit_s for _, unit_s in amounts], float)
    # Under a heading of minutes, 10:30 is ten and a half.
    parts = MINUTES_SECONDS if unit in ("min", "s") else unit
    for row, cell in enumerate(column.cells):
        if ":" in cell:
            seconds[row] = _signed_clock_s(cell, parts)
    return seconds


def has_own_unit(cell: str) -> bool:
    """Whether a cell is a number followed by its unit, like "90 s"."""
    number, _ = _split_off_unit(cell, None)
    return number != cell and is_number(number)


def _split_off_unit(cell: str, usual_unit: str | None) -> tuple[str, float]:
    """A cell without its unit, and the seconds in that unit: "5 min" gives "5" and 60."""
    if cell[-1:].isalpha():
        for unit, pattern in _WITH_UNIT.items():
            amount = pattern.fullmatch(cell)
            if amount:
                return amount[1], UNIT_SECONDS[unit]
    return cell, UNIT_SECONDS.get(usual_unit or "s", 1.0)


def _signed_clock_s(cell: str, unit: str | None) -> float:
    """As `clock_s`, for a cell that may begin with a sign."""
    if cell.startswith(("-", "−")):
        return -clock_s(cell[1:], unit)
    return clock_s(cell.removeprefix("+"), unit)
