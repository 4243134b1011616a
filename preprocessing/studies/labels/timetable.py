"""A table with a header and a row for each label: a start, and an end, a duration or neither."""

import re

import numpy as np
import pandas as pd

from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.data_schemas.read_options import is_zone
from wristlab.preprocessing.tables.cells.column import DECIMAL_MARK
from wristlab.preprocessing.tables.cells.durations import UNIT_WORDS, header_unit
from wristlab.preprocessing.tables.cells.missing import is_missing
from wristlab.preprocessing.tables.cells.numbers import lone_number
from wristlab.preprocessing.tables.headers import (
    SPELLINGS,
    first_fitting,
    fitting_columns,
    plain_name,
    plain_names,
    rival_columns,
)
from wristlab.preprocessing.tables.small_tables import tidy

from .hypnogram import check_unbroken, drop_unscored, time_epochs
from .layout import ROW_NUMBER_OR_PID, Entries, Layout, Sheet

# Parts of the patterns below, which are for plain names.
_UNIT = f"(in)?({'|'.join(UNIT_WORDS.values())}|unix|utc|local|h?hmm(ss)?|mmss)"
_OF = "(label|annotation|activity|event|bout|video|elapsed|clock|local|utc|unix)?"
_STAGES = re.compile("(sleep)?stages?|hypnogram")
_WHEN = "(time|datetime|timestamp)?"


def _edge_patterns(words: str) -> tuple[str, ...]:
    """The patterns for the heading of a start or an end, from its words: the plain ones, and then the elaborate."""
    return (
        f"({words}){_WHEN}(utc|local|s|ms|unix)?",
        f"{_OF}(({words})(ed|ning|at|edat)?{_WHEN}|(time|datetime|timestamp|t)({words}))(elapsed)?({_UNIT})?",
    )


# Where several columns fit a role, its own name wins, and then an earlier pattern.
_ROLES = {
    "pid": (*SPELLINGS["pid"], "(user|volunteer|subj|sub|pt|ppt|record)(id|code|no|number)?", "file(name)?|recording"),
    "start": _edge_patterns("start|begin|from|onset"),
    "end": _edge_patterns("end|stop|to|finish|offset|until"),
    "duration": (f"{_OF}(duration|dur|length)({_UNIT})?",),
    "date": ("(start|begin|from|onset)date(utc|local)?|date(start|begin|from)", "day|night"),
    "end_date": ("(end|stop|to|finish|offset)date(utc|local)?|date(end|stop|to)",),
    "time": (*SPELLINGS["time"][:2], f"{_OF}time(ofday|elapsed)?({_UNIT})?", "t|ts|seconds|secs?|elapsed(seconds|s)?"),
    "annotation": (
        *SPELLINGS["annotation"],
        "(annotation|label|class|behaviou?r|activity)(name|text|value|class|description)",
        f"{_STAGES.pattern}|posture|task|exercise|action",
        "(annotation|label|class|behaviou?r|activity)(id|code)",
        "trialtype|(sleep)?state|event(name|type)?|condition|category",
        "description",
    ),
    "met": (*SPELLINGS["met"], "measuredmets?|mets?measured"),
    "epoch": ("epoch(no|number|index)",),
    "tier": ("tier(name|id)?",),
    "timezone": ("tz",),
}
_TIMES = ("start", "end", "duration")
# A lone column of times or dates is the start.
_STAND_INS = (("start", "time"), ("start", "date"), ("end", "end_date"))
_PLAINLY_LABELS = re.compile("annot|label|activ|class|behav|stage", re.IGNORECASE)
# "2" or "Monday", under a heading such as "day".
_DAY_OF_STUDY = r"\d{1,3}|\D+"
# A table of samples with oddly named axes has a time and a label too, but is at least this wide.
_NARROWEST_SAMPLE_TABLE = 5


def _fitting(header: list[str]) -> dict[str, list[int]]:
    """The positions of the columns that fit each role best, for the roles that will be used."""
    names = plain_names(header)
    fitting = {role: first_fitting(names, (role, *patterns)) for role, patterns in _ROLES.items()}
    fitting = {role: positions for role, positions in fitting.items() if positions}
    for role, stand_in in _STAND_INS:
        if role not in fitting and stand_in in fitting:
            fitting[role] = fitting.pop(stand_in)
    unneeded = {"time"}
    if "end" in fitting:
        unneeded.add("duration")
    if "start" in fitting:
        unneeded.add("epoch")
    else:
        unneeded.update(["end", "duration"])
    return {role: positions for role, positions in fitting.items() if role not in unneeded}


def _recognises(cells: list[str]) -> bool:
    """Whether a row heads a column of labels or METs and one that places them in time, and not x, y and z."""
    if len(cells) < 2 or all(fitting_columns(cells, axis) for axis in "xyz"):
        return False
    fitting = _fitting(cells)
    has_stages = any(_STAGES.fullmatch(plain_name(cells[position])) for position in fitting.get("annotation", ()))
    is_placed = "start" in fitting or "epoch" in fitting or has_stages
    return is_placed and ("annotation" in fitting or "met" in fitting)


def _proves(cells: list[str]) -> bool:
    """Whether a row heads labels and could not head samples."""
    if not _recognises(cells):
        return False
    roles = set(_fitting(cells))
    is_narrow = len(cells) < _NARROWEST_SAMPLE_TABLE and len(roles) > 1
    return "end" in roles or "duration" in roles or is_narrow


def _read(sheet: Sheet) -> Entries:
    """The labels, with their columns named by role."""
    roles = _roles(sheet)
    table = sheet.table(roles)
    headings = {role: tidy(sheet.header[position]) for position, role in roles.items()}
    units = {role: header_unit(sheet.source, headings[role]) for role in _TIMES if role in headings}
    entries = Entries(
        table[list(headings)].assign(annotation=table.get("annotation", "")),
        units={role: unit for role, unit in units.items() if unit},
        decimal_mark=table.attrs[DECIMAL_MARK],
        from_start=bool(re.search("elapsed|video", headings.get("start", ""), re.IGNORECASE)),
    )
    if "date" in table and table["date"].str.fullmatch(_DAY_OF_STUDY).all():
        entries.rows = entries.rows.drop(columns="date")
    if "pid" in table:
        _set_participant_column(entries, headings["pid"])
    if "annotation" in table:
        _check_label_column(entries, headings["annotation"])
    _set_zones(entries, headings.get("start", ""))
    if "epoch" in table:
        time_epochs(sheet, entries, np.array([lone_number(cell) for cell in table["epoch"]]))
    elif "end" not in table and "duration" not in table:
        _read_without_ends(sheet, table, entries, roles)
    return entries


def _roles(sheet: Sheet) -> dict[int, str]:
    """The role of each column that has one, by its position. Two columns that fit a role equally are refused."""
    roles = {}
    for role, positions in _fitting(sheet.header).items():
        if len(positions) > 1:
            raise rival_columns(sheet.source, [sheet.header[position] for position in positions], role)
        roles[positions[0]] = role
    return roles


def _set_participant_column(entries: Entries, heading: str) -> None:
    """Offer the column `pid` as naming the participant: with a doubt, if it is called "id" and counts the rows."""
    cells = entries.rows["pid"].tolist()
    counts = [[str(first + row) for row in range(len(cells))] for first in (0, 1)]
    if plain_name(heading) == "id" and len(cells) > 1 and cells in counts:
        entries.rows = entries.rows.rename(columns={"pid": ROW_NUMBER_OR_PID})
        entries.who = [ROW_NUMBER_OR_PID]
    else:
        entries.who = ["pid"]


def _check_label_column(entries: Entries, heading: str) -> None:
    """Say which column gives the labels if that is not obvious, and leave out sleep stages that were not scored."""
    if not _PLAINLY_LABELS.search(heading):
        entries.assumed.append(f"the labels are taken from the column {quoted(heading)}")
    if _STAGES.fullmatch(plain_name(heading)):
        drop_unscored(entries)


def _set_zones(entries: Entries, start_heading: str) -> None:
    """Leave in `timezone` the zone that the file gives for each row's times, by a column or as in start_utc."""
    if re.search("(?<![a-z])(utc|gmt)(?![a-z+-])", start_heading, re.IGNORECASE):
        entries.rows = entries.rows.assign(timezone="UTC")
        entries.assumed.append(f"{quoted(start_heading)} is in UTC, or on the device's clock if that has no known zone")
    elif "timezone" in entries.rows:
        cells = entries.rows["timezone"]
        written = [name for name in cells.unique() if not is_missing(name)]
        zones = [name for name in written if is_zone(name)]
        entries.rows = entries.rows.assign(timezone=cells.where(cells.isin(zones), ""))
        unknown = [name for name in written if name not in zones]
        if unknown:
            entries.assumed.append(f"{listed(unknown)} is no zone's name such as Europe/London, so times are local")


def _read_without_ends(sheet: Sheet, table: pd.DataFrame, entries: Entries, roles: dict[int, str]) -> None:
    """Check a table of starts alone, or of stages alone, and give the latter their times.

    A column of times under a heading that is not understood is refused, as it is probably the one that is lacking.
    """
    lacking = "end" if "start" in table else "start"
    unused = {position: name for position, name in enumerate(sheet.header) if position not in roles}
    for position, name in unused.items():
        if len(table) and table[str(position)].str.contains(r"\d:\d\d").all():
            cause = f"no column is named as the {lacking}, but {quoted(name)} holds times"
            raise FileError(sheet.source, cause, f"Name it {lacking!r} if it is that, and otherwise remove it")
    if lacking == "start":
        check_unbroken(sheet, table)
        people = table.get("pid", np.zeros(len(table)))
        time_epochs(sheet, entries, table.groupby(people).cumcount().to_numpy())
    unused_names = [name for name in unused.values() if name]
    if unused_names:
        entries.assumed.append(f"the columns {listed(unused_names)} are not used")


LAYOUT = Layout("table", _recognises, _read, _proves)
