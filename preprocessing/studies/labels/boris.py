"""Events exported from BORIS: aggregated (a row an event) or tabular (a row for each START and STOP)."""

from pathlib import PureWindowsPath

import pandas as pd

from wristlab.data_schemas.errors import FileError, quoted
from wristlab.data_schemas.notes import Notes
from wristlab.preprocessing.tables.cells.column import Column
from wristlab.preprocessing.tables.cells.durations import durations_s
from wristlab.preprocessing.tables.headers import plain_name
from wristlab.preprocessing.tables.small_tables import tidy

from .layout import Entries, Layout, Sheet, exported_decimal_mark

# The plain names that each role has had in BORIS's versions. An earlier one wins.
_HEADINGS = {
    "observation": ("observationid",),
    "subject": ("subject",),
    "video": ("mediafilename", "mediafile", "mediafilepath"),
    "annotation": ("behavior", "behaviour"),
    "tier": ("behavioralcategory",),
    "kind": ("behaviortype", "status"),
    "start": ("start", "time"),
    "end": ("stop",),
}
_OWN_HEADINGS = {"observationid", "behavioralcategory", "behaviortype", "mediafilepath"}
_TABULAR_HEADINGS = {"time", "subject", "behavior", "status"}
_WHO = ("observation", "subject", "video")
_UNPAIRED_REMEDY = "Mend the unpaired events in BORIS, and export again"


def _positions(header: list[str]) -> dict[str, int]:
    """The position of each role that a header has."""
    # The last of each name: a project's own variables stand before the columns of the event.
    position_of = {plain_name(cell): position for position, cell in enumerate(header)}
    positions = {}
    for role, names in _HEADINGS.items():
        present = [name for name in names if name in position_of]
        if present:
            positions[role] = position_of[present[0]]
    return positions


def _recognises(cells: list[str]) -> bool:
    """Whether a row is the header of either export."""
    roles = set(_positions(cells))
    names = set(map(plain_name, cells))
    has_events = {"annotation", "start"} <= roles and bool({"end", "kind"} & roles)
    is_from_boris = bool(_OWN_HEADINGS & names) or names >= _TABULAR_HEADINGS
    return has_events and is_from_boris and "pid" not in names


def _read(sheet: Sheet) -> Entries:
    """The state events, in seconds from the start. If all events are points, each lasts until the next."""
    table = sheet.table({position: role for role, position in _positions(sheet.header).items()})
    rows = _events(sheet, table)
    decimal_mark = exported_decimal_mark([*rows["start"], *rows["end"]])
    assumed = ["read as BORIS events; the observation's date is not used"]
    modifiers = [position for position, name in enumerate(sheet.header) if plain_name(name).startswith("modifier")]
    if any(table[str(position)].any() for position in modifiers):
        assumed.append("modifiers are not used")

    is_point = rows["kind"] == "POINT"
    if len(rows) and is_point.all():
        rows = rows.drop(columns="end")
    else:
        if is_point.any():
            assumed.append("point events are left out, as they have no length")
        rows = rows[~is_point]
        if "end" not in table:
            rows = _paired(sheet, rows, decimal_mark)
    return Entries(
        rows.drop(columns="kind"), list(_WHO), {"start": "s"}, decimal_mark, from_start=True, assumed=assumed
    )


def _events(sheet: Sheet, table: pd.DataFrame) -> pd.DataFrame:
    """The table with a column for every role, and with the observation, subject and video as names of people."""
    rows = table.reindex(columns=list(_HEADINGS), fill_value="")
    for _, cells in sheet.above:  # the tabular export names its observation above the header
        if plain_name(cells[0]) == "observationid" and len(cells) > 1:
            rows["observation"] = tidy(cells[1])
    rows["subject"] = rows["subject"].replace("No focal subject", "")
    rows["kind"] = rows["kind"].str.upper()
    # An observation may run over several videos, and is then named by its first.
    first_videos = rows.groupby("observation")["video"].transform("first")
    rows["video"] = [PureWindowsPath(path).stem for path in first_videos]
    return rows


def _paired(sheet: Sheet, rows: pd.DataFrame, decimal_mark: str) -> pd.DataFrame:
    """The START rows, each with the time of its STOP as `end`."""
    times = Column(sheet.source, "start", rows["start"].tolist(), rows.index.tolist(), decimal_mark)
    # This only sorts them. They are read again, and any guess is reported, with the times of every layout.
    in_order = rows.assign(time_s=durations_s(times, "s", Notes())).sort_values("time_s", kind="stable")
    pairs = [
        _pairs_of_one_behaviour(sheet, events) for _, events in in_order.groupby([*_WHO, "annotation"], sort=False)
    ]
    if not pairs:
        return rows
    return pd.concat(pairs).drop(columns="time_s").sort_index()


def _pairs_of_one_behaviour(sheet: Sheet, events: pd.DataFrame) -> pd.DataFrame:
    """As `_paired`, for the events of one subject and behaviour in order of time."""
    others = events[~events["kind"].isin(["START", "STOP"])]
    if len(others):
        cause = f"line {others.index[0]} has {quoted(others['kind'].iloc[0])} where START, STOP or POINT belongs"
        raise FileError(sheet.source, cause, _UNPAIRED_REMEDY)
    starts = events[events["kind"] == "START"]
    stops = events[events["kind"] == "STOP"]
    if len(starts) != len(stops):
        behaviour = quoted(events["annotation"].iloc[0])
        cause = f"{behaviour} has {len(starts)} START and {len(stops)} STOP from line {events.index[0]} on"
        raise FileError(sheet.source, cause, _UNPAIRED_REMEDY)
    return starts.assign(end=stops["start"].to_numpy())


LAYOUT = Layout("BORIS", _recognises, _read, proves=_recognises)
