"""ELAN's tab-delimited text with a header: each time in one or more formats, and a column for each tier."""

import re
from pathlib import PureWindowsPath
from typing import NamedTuple

import pandas as pd

from wristlab.data_schemas.errors import FileError, listed
from wristlab.preprocessing.tables.cells.durations import HOURS_MINUTES
from wristlab.preprocessing.tables.headers import LONGEST_HEADING, fitting_columns, plain_name

from .layout import Entries, Layout, Sheet, exported_decimal_mark

# The words before the format are in the user's language, and ELAN writes them in the order begin, end, duration.
_TIME_HEADING = re.compile(
    r"(?P<what>.+?)\s*-\s*(?P<format>ss\.msec|msec|hh:mm:ss\.ms|hh:mm:ss:ff.*|pal.*|ntsc.*|smpte.*)", re.IGNORECASE
)
# Those that a spreadsheet is least likely to have rounded come first.
_UNIT_OF_FORMAT = {"ss.msec": "s", "msec": "ms", "hh:mm:ss.ms": HOURS_MINUTES}
# The English headings keep their meaning even if someone has moved the columns.
_RANK_OF_HEADING = {"end time": 1, "duration": 2}
_ROLES = {"tier": "tier", "tiername": "tier", "participant": "subject", "file": "file", "filename": "file"}
_NOT_TIERS = ("", "filepath", "annotator")
_COMMENT_TIER = re.compile("comment|note|remark|sync", re.IGNORECASE)
_ANNOTATION_ID = r"\s*\[a\d+\]$"


class _TimeColumn(NamedTuple):
    """The column that is read for "start", "end" or "duration", and its unit."""

    role: str
    position: int
    unit: str


def frames_alone(source: object) -> FileError:
    """The error for an export whose times cannot be read without the video's frame rate."""
    return FileError(source, "its times are in video frames alone", "Export them as ss.msec too")


def _time_positions(header: list[str]) -> dict[str, dict[str, int]]:
    """The position of each time column, by what it holds ("begin time") and then by its format ("msec")."""
    positions: dict[str, dict[str, int]] = {}
    for position, cell in enumerate(header):
        heading = _TIME_HEADING.fullmatch(cell) if len(cell) < LONGEST_HEADING else None
        if heading:
            formats = positions.setdefault(heading["what"].casefold(), {})
            formats[heading["format"].lower()] = position
    return positions


def _recognises(cells: list[str]) -> bool:
    """Whether a row heads at least two of begin, end and duration in ELAN's way."""
    return len(_time_positions(cells)) >= 2


def _read(sheet: Sheet) -> Entries:
    """The annotations, with a row for each whether the export has a column of tiers or a column for each tier."""
    positions = _time_positions(sheet.header)
    times = _chosen_times(sheet, positions)
    roles = {time.position: time.role for time in times}
    timed = {position for formats in positions.values() for position in formats.values()}
    tier_positions = []
    for position, name in enumerate(map(plain_name, sheet.header)):
        if name in _ROLES:
            roles[position] = _ROLES[name]
        elif position not in timed and name not in _NOT_TIERS:
            tier_positions.append(position)
    if not tier_positions:
        raise FileError(sheet.source, "it has no column of annotations", "Export it from ELAN with a tier selected")

    table = sheet.table(roles)
    shared = table[list(roles.values())]
    if "tier" in shared:
        rows = shared.assign(annotation=table[str(tier_positions[0])])
    else:
        tiers = [
            shared.assign(tier=sheet.header[position], annotation=table[str(position)]) for position in tier_positions
        ]
        rows = pd.concat(tiers)
        rows = rows[rows["annotation"] != ""].sort_index(kind="stable")
    return tier_entries(sheet, rows, {time.role: time.unit for time in times})


def _chosen_times(sheet: Sheet, positions: dict[str, dict[str, int]]) -> list[_TimeColumn]:
    """The start, and the end or else the duration, each in the most exact of its formats."""
    first, second, *_ = sorted(positions, key=lambda what: _RANK_OF_HEADING.get(what, 0))
    second_role = "duration" if re.match("dur|dauer", second) else "end"
    chosen = []
    for role, what in (("start", first), (second_role, second)):
        formats = [name for name in _UNIT_OF_FORMAT if name in positions[what]]
        if not formats:
            raise frames_alone(sheet.source)
        chosen.append(_TimeColumn(role, positions[what][formats[0]], _UNIT_OF_FORMAT[formats[0]]))
    return chosen


def tier_entries(sheet: Sheet, rows: pd.DataFrame, units: dict[str, str]) -> Entries:
    """The annotations of the tiers that hold the labels, or of all tiers if the user is to choose one."""
    assumed = ["read as ELAN annotations"]
    rows = rows.assign(annotation=rows["annotation"].str.replace(_ANNOTATION_ID, "", regex=True))
    if "file" in rows:
        rows["file"] = [PureWindowsPath(path).stem for path in rows["file"]]
    if not rows["annotation"].any():
        rows["annotation"] = rows["tier"]
        assumed.append("the annotations are empty, so each tier's name is its label")
    elif not sheet.options.label_tier:
        tiers = list(rows["tier"].unique())
        kept = _tiers_of_labels(tiers)
        if 0 < len(kept) < len(tiers):
            left_out = listed(tier for tier in tiers if tier not in kept)
            assumed.append(f"the tier {listed(kept)} is used and not {left_out} (choose with --label-tier)")
            rows = rows[rows["tier"].isin(kept)]
    who = [name for name in ("file", "subject") if name in rows]
    times = rows.filter(["start", "end", "duration"]).to_numpy().ravel()
    return Entries(rows, who, units, exported_decimal_mark(times), from_start=True, assumed=assumed)


def _tiers_of_labels(tiers: list[str]) -> list[str]:
    """The one tier that is named like "activity" or "label", or else all but those named like comments."""
    named = [tier for tier in tiers if fitting_columns([tier], "annotation")]
    if len(named) == 1:
        return named
    return [tier for tier in tiers if not _COMMENT_TIER.match(tier)]


LAYOUT = Layout("ELAN", _recognises, _read, proves=_recognises)
