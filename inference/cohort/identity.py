"""Whose each recording is, where no manifest said so at scoring."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from wristlab.data_schemas.errors import listed
from wristlab.data_schemas.notes import Notes
from wristlab.inference.batch.naming import IdPattern, uk_biobank_id


def identify(table: pd.DataFrame, pattern: IdPattern | None, listed_ids: Collection[str], notes: Notes) -> None:
    """Give each recording that no manifest named the participant and visit in its name. `table` is changed in place.

    A UK Biobank name stays whole if the covariates, whose IDs are `listed_ids`, list it so.
    """
    rows = table.reindex(columns=["name", "file-name", "participant", "visit"]).astype(object).fillna("")
    keep_whole_names = any(uk_biobank_id(participant) for participant in listed_ids)
    participants, visits, missed = [], [], []
    pattern_fits_any = False
    for name, path, participant, visit in rows.itertuples(index=False):
        found = _found_by(pattern, path, name)
        if found:
            pattern_fits_any = True
        was_named = participant != name
        if not was_named and not found:
            missed.append(name)
            found = None if keep_whole_names else uk_biobank_id(name)
        if not was_named and found:
            participant, visit_in_name = found
            visit = visit or visit_in_name
        participants.append(participant)
        visits.append(visit)

    if pattern and not pattern_fits_any:
        raise pattern.fits_none(rows["name"].iloc[0])
    if pattern and missed:
        notes.add("id-pattern-misses", f"--id-pattern does not fit {listed(missed)}; each is its own participant")
    if pattern and (rows["participant"] != rows["name"]).all():
        cause = "--id-pattern had no effect: every recording was given its participant when it was scored"
        notes.add("id-pattern-idle", cause)
    table["participant"] = participants
    table["visit"] = visits


def _found_by(pattern: IdPattern | None, path: str, name: str) -> tuple[str, str] | None:
    """The participant and visit that the pattern finds in a recording's path, or else in its name."""
    if pattern is None:
        return None
    in_path = pattern.find(Path(path)) if path else None
    return in_path or pattern.find(Path(name))
