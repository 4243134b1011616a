"""Which files are parts of one wear period."""

from collections import defaultdict
from dataclasses import replace

import pandas as pd

from wristlab.data_schemas.errors import Problems, listed
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.writing.safe_text import printable

from .inputs import Input
from .naming import uk_biobank_id

# Long enough for a night on the charger. Files that overlap by more than a minute are of two devices at once.
_CONSECUTIVE_GAP = (pd.Timedelta(minutes=-1), pd.Timedelta(hours=24))
_YES = ("1", "yes", "y", "true", "x")


def joined(inputs: list[Input], join_all: bool) -> list[Input]:
    """Files with the same participant, visit and `join` become one input. With no participant, a folder's do."""
    groups: dict[tuple[str, ...], list[Input]] = defaultdict(list)
    for one in inputs:
        label = "" if one.joined_as.casefold() in _YES else one.joined_as
        if not (join_all or one.joined_as):
            groups[one.key].append(one)
        elif one.participant or label:
            groups[one.participant, one.visit, label, ""].append(one)
        else:
            eid, instance = uk_biobank_id(one.stem) or ("", "")
            groups[eid, one.visit or instance, "", "" if eid else printable(one.path.parent)].append(one)
    problems, recordings = Problems(), []
    for key, parts in groups.items():
        name = "-".join(filter(None, [key[0] or key[2] or parts[0].path.parent.name, *key[1:3]])) if parts[1:] else ""
        agreed = {}
        for field in ("timezone", "axes", "wear_start", "wear_end"):
            agreed[field], *others = sorted({getattr(one, field) for one in parts} - {""}) or [""]
            if others:
                values = listed([agreed[field], *others])
                cause = f"the files to join with it differ in {field.removeprefix('wear_')}: {values}"
                problems.add(parts[0].path, cause, "Give one value for the whole wear period")
        if name:  # the joined name no longer shows a UK Biobank ID
            agreed |= {"participant": key[0], "visit": key[1]}
        recordings.append(replace(parts[0], **agreed, joined_as=name, parts=tuple(one.path for one in parts[1:])))
    problems.raise_any()
    if wholes := [one for one in recordings if one.parts]:
        files = sum(len(one.paths) for one in wholes)
        log.info("Joining %d files into %d: %s.", files, len(wholes), listed(one.stem for one in wholes))
    elif join_all:
        log.warning(
            "--join has nothing to join: no two files have the same participant and visit, or failing that folder"
        )
    return recordings


def unjoined_warnings(table: pd.DataFrame) -> list[str]:
    """Of recordings in a cohort table that follow one another on one device, for one participant and visit."""
    who = ["participant", "visit"]
    rows = table.reindex(columns=[*who, "file-deviceID", "file-startTime", "file-endTime"]).astype(object).fillna("")
    rows = rows[rows.duplicated(who, keep=False) & (rows["file-startTime"] != "")]
    if rows.empty:
        return []
    start, end = (
        pd.to_datetime(rows[name], format="ISO8601", utc=True, errors="coerce")
        for name in ("file-startTime", "file-endTime")
    )
    rows = rows.assign(start=start, end=end).sort_values("start")
    gap = rows["start"] - rows.groupby([*who, "file-deviceID"], sort=False)["end"].shift()
    if not (people := sorted(set(rows["participant"][gap.between(*_CONSECUTIVE_GAP)]))):
        return []
    return [
        f"{listed(people)}: consecutive files of one participant and visit were not joined, so each is judged as a "
        "recording of its own. If they are one wear period, score them with --join or a manifest column `join`"
    ]
