"""The cohort's days and nights in the manner of `people.csv`: with legal names, and each with a codebook."""

import re
from dataclasses import dataclass

import pandas as pd

from wristlab.data_schemas.errors import listed
from wristlab.data_schemas.notes import Notes

from .legal_names import legal_name
from .outcomes import Outcome
from .reading import RECORDING
from .valid_days import hours_of_day
from .visits import CODEBOOK_COLUMNS

_MOST_COLUMNS = 100
_HEADING = re.compile(r"(?P<what>.*?)(?:\((?P<unit>mins|hrs|num|lux|C)\))?", re.DOTALL)
# The unit at the end of a stored heading, as the end of a name and in words.
_UNITS = {
    "mins": ("min", "minutes"),
    "hrs": ("h", "hours"),
    "num": ("n", "number"),
    "lux": ("lux", "lux"),
    "C": ("c", "degrees Celsius"),
    None: ("", ""),
}


@dataclass(frozen=True)
class _Entry:
    """A column's row of the codebook, but for its source."""

    name: str
    label: str
    unit: str
    definition: str


_WHOSE = {
    "participant": _Entry("participant", "participant", "", "The participant's ID, as text."),
    "visit": _Entry("visit", "visit", "", "The visit, as text."),
    "name": _Entry(RECORDING, "recording", "", "The name of the recording's folder."),
    "include": _Entry("include", "recording is included", "", "1 if the recording meets the inclusion rule."),
}
_EXCLUSION = _Entry("exclusion", "reason for exclusion", "", "Why the exclusion file removes this date.")
_OF_DAYS = {
    "date": _Entry("date", "date", "", "The local date, as year-month-day."),
    "weekday": _Entry("weekday", "day of the week", "", "From mon to sun."),
    "valid": _Entry("valid", "valid day", "", "1 if the day has enough wear under the rule, and is not excluded."),
    "exclusion": _EXCLUSION,
    "length(hrs)": _Entry("length_h", "length of the day", "hours", "24, or 23 or 25 when the clocks change."),
    "wear(hrs)": _Entry("wear_h", "wear", "hours", "Time worn."),
    "acc": _Entry("acc_mg", "acceleration", "mg", "Mean acceleration, with non-wear imputed."),
    "sleep(mins)": _Entry("sleep_min", "sleep", "minutes", "Time asleep in a main sleep, on this side of midnight."),
}
_OF_NIGHTS = {
    "date": _Entry("date", "date", "", "The local date of onset, or the day before if that is earlier than 06:00."),
    "night": _Entry("night", "number of the night", "", "From 1, within the recording."),
    "valid": _Entry("valid", "valid night", "", "1 if it was seen from onset to waking, and is not excluded."),
    "exclusion": _EXCLUSION,
    "onset": _Entry("sleep_onset_time", "sleep onset", "", "Local date and time, ISO 8601."),
    "wake": _Entry("wake_time", "waking", "", "Local date and time, ISO 8601."),
    "midpoint": _Entry("sleep_midpoint_time", "sleep midpoint", "", "Local date and time, ISO 8601."),
    "nonWear": _Entry("nonwear_share", "non-wear", "share, 0 to 1", "Share of the period that is unworn or missing."),
    "cut": _Entry("cut", "cut ends", "", "start, end or both, if it is hidden where the night began or ended."),
    "source": _Entry("source", "source of the period", "", "angle, diary or model."),
}


@dataclass(frozen=True)
class LongTable:
    """A table of days or nights, and its codebook."""

    rows: pd.DataFrame
    codebook: pd.DataFrame


def long_table(
    kind: str, stored: pd.DataFrame, table: pd.DataFrame, variables: list[Outcome], notes: Notes
) -> LongTable:
    """The "days" or the "nights". A column has the name that its mean has in people.csv, if that is there."""
    owners = table[list(_WHOSE)].loc[stored[RECORDING]].set_axis(stored.index)
    columns = dict(owners.items()) | dict(stored.drop(columns=RECORDING).items())
    if kind == "nights":
        columns |= {f"{time}(hrs)": hours_of_day(stored[time]).round(4) for time in ("onset", "wake", "midpoint")}
    described = _WHOSE | (_OF_DAYS if kind == "days" else _OF_NIGHTS)
    entries = {heading: entry for heading, entry in described.items() if heading in columns}

    prefix = f"{kind}-overall-"
    averaged = {one.column.removeprefix(prefix): one for one in variables if one.column.startswith(prefix)}
    for heading in columns:
        if heading not in entries and heading in averaged:
            entries[heading] = _from_its_mean(averaged[heading])
    for heading in columns:
        if heading not in entries:
            entries[heading] = _from_its_heading(heading, kind, {entry.name for entry in entries.values()})

    kept = list(entries)[:_MOST_COLUMNS]
    if len(entries) > len(kept):
        cause = f"the report's {kind}.csv has no room for {listed(list(entries)[_MOST_COLUMNS:])}"
        notes.add(f"no-room-in-{kind}", cause, f"take them from the scored folder's {kind}.csv")
    rows = pd.DataFrame({entries[heading].name: columns[heading] for heading in kept}, copy=False)
    codebook = [(*vars(entries[heading]).values(), heading) for heading in kept]
    return LongTable(rows, pd.DataFrame(codebook, columns=CODEBOOK_COLUMNS))


def _from_its_mean(variable: Outcome) -> _Entry:
    """The entry of a column whose mean is a variable of people.csv."""
    definition = variable.definition.partition(" Mean over valid")[0].replace(", averaged round the clock", "")
    return _Entry(variable.code, variable.name, variable.unit, definition)


def _from_its_heading(heading: str, kind: str, taken: set[str]) -> _Entry:
    """The entry of any other column, such as a class's or a segment's."""
    parts = _HEADING.fullmatch(heading)
    assert parts
    ending, unit = _UNITS[parts["unit"]]
    definition = f"The column {heading} of each recording's {kind} table."
    return _Entry(legal_name(parts["what"], taken, ending), parts["what"].replace("-", " "), unit, definition)
