"""Who is who: the person behind each recording, and the people that a user names."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from wristlab.data_schemas.errors import FileError, listed, quoted
from wristlab.data_schemas.feature_table import FeatureTable
from wristlab.preprocessing.studies.persons import stated_persons

_DASHES = "-–"


class _Range(NamedTuple):
    """The first and the last ID of a range. They are equal for one ID alone."""

    first: str
    last: str


def stated_participants(table: FeatureTable) -> dict[str, str]:
    """The person of each of the table's recordings for which the metadata names one."""
    stated = stated_persons(table.metadata)
    return {recording: stated[recording] for recording in table.recordings if recording in stated}


def natural_order(text: str) -> list[tuple[str, int]]:
    """A key for sorting by which P2 comes before P10: each stretch of other characters, with the number after it."""
    parts = re.findall("([^0-9]*)([0-9]{0,18})", text)
    return [(letters, int(digits) if digits else -1) for letters, digits in parts]


def named_people(study: object, person_of: Mapping[str, str], names: str | Sequence[str]) -> set[str]:
    """The people whom `names` gives by their IDs or their recordings', or by ranges of either, such as P2-P10.

    `person_of` has the person of each recording. Text is split at its commas.
    """
    items = names.split(",") if isinstance(names, str) else names
    chosen = set()
    for item in items:
        chosen |= _people_of_item(study, person_of, str(item).strip())
    return chosen


def _people_of_item(study: object, person_of: Mapping[str, str], item: str) -> set[str]:
    """The people of one ID or range. An ID comes before a range, and a person's before a recording's."""
    people = sorted(set(person_of.values()), key=natural_order)
    recordings = sorted(person_of, key=natural_order)
    for ends in _possible_ranges(item):
        if ends.first in people and ends.last in people:
            return set(_ids_within(study, people, ends, item))
        if ends.first in person_of and ends.last in person_of:
            return {person_of[recording] for recording in _ids_within(study, recordings, ends, item)}
    cause = f"{quoted(item)} is neither a participant nor a range of them"
    raise FileError(study, cause, f"Give --holdout IDs from {listed(people, 4)}")


def _possible_ranges(item: str) -> list[_Range]:
    """The ways to read an item: as one ID, or as a range cut at any of its dashes, since IDs may have dashes too."""
    ranges = [_Range(item, item)]
    for position, character in enumerate(item):
        if character in _DASHES:
            ranges.append(_Range(item[:position].strip(), item[position + 1 :].strip()))
    return ranges


def _ids_within(study: object, ids: list[str], ends: _Range, item: str) -> list[str]:
    """Those of the sorted `ids` from the first of a range to its last. `item` is the range as it was typed."""
    within = ids[ids.index(ends.first) : ids.index(ends.last) + 1]
    if not within:
        raise FileError(study, f"the range {quoted(item)} runs backwards", f"Write it as {ends.last}-{ends.first}")
    return within
