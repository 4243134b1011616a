"""Which files are parts of one wear period."""

from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from wristlab.data_schemas.errors import Problems, listed
from wristlab.data_schemas.notes import Notes, log
from wristlab.data_schemas.writing.safe_text import printable
from wristlab.preprocessing.readers.exports.mhealth import sensor_id

from .inputs import JOIN, KEEP_APART, Input
from .naming import uk_biobank_id

# Files that overlap by more than this are of two devices at once.
_MOST_OVERLAP = pd.Timedelta(minutes=1)
# Long enough for a night on the charger.
_LONGEST_BREAK = pd.Timedelta(hours=24)
# What a manifest may say on any one row of a wear period, and then holds for all of it.
_SHARED_FIELDS = ("timezone", "axes", "wear_start", "wear_end")


class _WearPeriod(NamedTuple):
    """What the files to be joined have in common. The folder and sensor count only if nothing else groups them."""

    participant: str
    visit: str
    label: str = ""
    folder: str = ""
    sensor: str = ""


def joined(inputs: list[Input], join_all: bool, notes: Notes) -> list[Input]:
    """The recordings that the files make up, in order of their first files.

    Files with the same participant, visit and `join` become one input. With no participant, a folder's do. `join_all`
    says yes for every file whose manifest does not say no.
    """
    groups: dict[_WearPeriod | int, list[Input]] = defaultdict(list)
    for position, one in enumerate(inputs):
        groups[_wear_period_of(one, join_all) or position].append(one)
    problems = Problems()
    recordings = []
    for period, files in groups.items():
        if isinstance(period, _WearPeriod) and len(files) > 1:
            recordings.append(_as_one(period, files, problems))
        else:
            recordings.append(files[0])
    problems.raise_any()
    _note_missing_visits([period for period in groups if isinstance(period, _WearPeriod)], notes)

    wholes = [one for one in recordings if one.parts]
    if wholes:
        file_count = sum(len(one.paths) for one in wholes)
        log.info("Joining %d files into %d: %s.", file_count, len(wholes), listed(one.stem for one in wholes))
    elif join_all:
        cause = "--join has nothing to join: no two files have the same participant and visit, or failing that folder"
        notes.add("nothing-to-join", cause)
    return recordings


def _wear_period_of(one: Input, join_all: bool) -> _WearPeriod | None:
    """The wear period that a file is to be joined into. None if it stays apart.

    NHANES's hourly files are joined without being asked, since none of them is a recording by itself.
    """
    sensor = sensor_id(one.path.name)
    if one.join == KEEP_APART or not (join_all or one.join or sensor):
        return None
    label = "" if one.join == JOIN else one.join
    if one.participant or label:
        return _WearPeriod(one.participant, one.visit, label)
    biobank = uk_biobank_id(one.stem)
    if biobank:
        return _WearPeriod(biobank.participant, one.visit or biobank.visit)
    if one.participant_is_unknown and not sensor:
        return None  # two unknown people are not one person, though their files share a folder
    return _WearPeriod("", one.visit, folder=printable(one.path.parent), sensor=sensor or "")


def _note_missing_visits(periods: list[_WearPeriod], notes: Notes) -> None:
    """Warn where a participant's files to be joined were parted only because some have a visit and some have none."""
    with_visit = {(period.participant, period.label) for period in periods if period.visit}
    without_visit = {(period.participant, period.label) for period in periods if not period.visit}
    people = sorted({participant for participant, _ in with_visit & without_visit if participant})
    if people:
        cause = f"{listed(people)}: files with no visit were not joined to those that have one"
        notes.add("join-lacks-visit", cause, "if they are one wear period, give the visit on every row")


def _as_one(period: _WearPeriod, files: list[Input], problems: Problems) -> Input:
    """Several files as one input. It gets the period's participant, as its name no longer shows a UK Biobank ID."""
    first, *others = files
    agreed: dict[str, Any] = {}
    for field in _SHARED_FIELDS:
        values = sorted({getattr(one, field) for one in files} - {""})
        if len(values) > 1:
            cause = f"the files to join with it differ in {field.removeprefix('wear_')}: {listed(values)}"
            problems.add(first.path, cause, "Give one value for the whole wear period")
        agreed[field] = values[0] if values else ""

    if period.participant:
        name_parts = [period.participant, period.visit, period.label]
    else:
        name_parts = [period.label or first.path.parent.name, period.visit]
    return replace(
        first,
        **agreed,
        participant=period.participant,
        visit=period.visit,
        joined_as="-".join(part for part in name_parts if part),
        parts=tuple(one.path for one in others),
    )


def unjoined_warnings(table: pd.DataFrame) -> Notes:
    """A note on any recordings in a cohort table that follow one another on one device, participant and visit."""
    notes = Notes()
    owner = ["participant", "visit"]
    rows = table.reindex(columns=[*owner, "file-deviceID", "file-startTime", "file-endTime"]).astype(object).fillna("")
    rows = rows[rows.duplicated(owner, keep=False) & (rows["file-startTime"] != "")]
    if rows.empty:
        return notes
    rows = rows.assign(start=_in_utc(rows["file-startTime"]), end=_in_utc(rows["file-endTime"])).sort_values("start")
    previous_end = rows.groupby([*owner, "file-deviceID"], sort=False)["end"].shift()
    follows_on = (rows["start"] - previous_end).between(-_MOST_OVERLAP, _LONGEST_BREAK)
    people = sorted(set(rows.loc[follows_on, "participant"]))
    if people:
        cause = (
            f"{listed(people)}: consecutive files of one participant and visit were not joined, so each is judged as "
            "a recording of its own"
        )
        remedy = "If they are one wear period, score them with --join or a manifest column `join`"
        notes.add("unjoined-files", cause, remedy)
    return notes


def _in_utc(times: pd.Series) -> pd.Series:
    """A summary's times, which may differ in their offsets, on one clock. Those without an offset count as UTC."""
    return pd.to_datetime(times, format="ISO8601", utc=True, errors="coerce")
