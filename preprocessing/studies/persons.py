"""Whose each recording is, by a table with a row of text for each `pid`.

Validation holds out people. If one person's recordings count as several people, the model is tested on someone whom
it has learned from, and its figures flatter it.
"""

import re
from collections import Counter
from collections.abc import Iterable

import pandas as pd

from wristlab.data_schemas.errors import listed, quoted
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.people_columns import PARTICIPANT, names_person
from wristlab.preprocessing.tables.cells.missing import is_missing
from wristlab.preprocessing.tables.cells.numbers import lone_number
from wristlab.preprocessing.tables.cells.switches import read_switches
from wristlab.preprocessing.tables.headers import plain_name

_SURE_NAMES = (PARTICIPANT, f"{PARTICIPANT}id")
# Columns whose values different people share as a matter of course.
_ATTRIBUTES = re.compile(
    r"(age|sex|gender|height|weight|mass|bmi|ethnic|race|hand|dominan|wrist|side|axes|labels?offset|timezone"
    r"|visit|wave|session|trial|day|date|season|year|site|cent(re|er)|country|study|arm|group|condition|settings).*"
)
# A column groups recordings like a person if it makes at least so many groups, of no more than so many on average...
_FEWEST_PEOPLE = 3
_MOST_RECORDINGS_A_PERSON = 12
# ...and at least this share of the recordings are in a group with another.
_LEAST_SHARE_IN_COMPANY = 0.5
_LAST_PART_OF_NAME = re.compile(r"[-_ .][^-_ .]+$")


def is_sure_person_column(name: str) -> bool:
    """Whether a column is called `participant` or `participant_id`, in any spelling, and so needs no guess."""
    return plain_name(name) in _SURE_NAMES


def person_column(rows: pd.DataFrame) -> str | None:
    """The name of the column that says whose each recording is, if there is one. `participant` comes first."""
    candidates = [name for name in rows.columns if names_person(plain_name(name)) and _has_ids(rows[name])]
    for sure_name in _SURE_NAMES:
        for name in candidates:
            if plain_name(name) == sure_name:
                return name
    for name in candidates:
        # A column such as `patient` with only yes and no says what someone is, and not who.
        if read_switches({cell for cell in rows[name] if not names_nobody(cell)}) is None:
            return name
    return None


def stated_persons(rows: pd.DataFrame) -> dict[str, str]:
    """The person of each recording for which the table names one."""
    column = person_column(rows)
    if column is None:
        return {}
    return {pid: cell for pid, cell in zip(rows["pid"], rows[column], strict=True) if not names_nobody(cell)}


def names_nobody(cell: str) -> bool:
    """Whether a cell for a person's ID is empty, or says that it is missing, as NA and -999 do."""
    return is_missing(cell) or lone_number(cell) < 0


def person_notes(rows: pd.DataFrame) -> Notes:
    """What is guessed or doubtful about whose the recordings are."""
    notes = Notes()
    column = person_column(rows)
    if column is None:
        _note_likely_persons(rows, notes)
    elif not is_sure_person_column(column) and rows[column].duplicated().any():
        cause = f"{quoted(column)} is taken to say whose each recording is, so that a person's stay together"
        notes.add("person-column", cause, "if it does not, rename it")
    for name in rows.columns:
        if name == column or is_sure_person_column(name):
            _note_unnamed(rows["pid"], rows[name], notes)
    return notes


def _has_ids(cells: Iterable[str]) -> bool:
    """Whether any cell names someone."""
    return not all(names_nobody(cell) for cell in cells)


def _note_unnamed(pids: pd.Series, cells: pd.Series, notes: Notes) -> None:
    """Note the recordings whose person is written as missing. Someone's initials could be NA, so it must be said."""
    unnamed = {pid: cell for pid, cell in zip(pids, cells, strict=True) if cell and names_nobody(cell)}
    if unnamed:
        spellings = listed(dict.fromkeys(unnamed.values()))
        cause = (
            f"{spellings} in {quoted(cells.name)} is taken as missing, "
            f"so each of {listed(unnamed, 4)} counts as a person"
        )
        notes.add("person-missing", cause, "give their IDs if any are one person's")


def _note_likely_persons(rows: pd.DataFrame, notes: Notes) -> None:
    """Note the columns that group the recordings as a person's ID would, or else that their names do."""
    harm = "but each recording counts as a person, which flatters the validation if they are not"
    columns = [name for name in rows.columns if name != "pid" and not _ATTRIBUTES.fullmatch(plain_name(name))]
    likely = [name for name in columns if _groups_like_persons(rows[name])]
    if likely:
        cause = f"the recordings are grouped by {listed(likely)} as if by person, {harm}"
        notes.add("likely-person-column", cause, f"if a column says whose they are, call it {PARTICIPANT!r}")
    elif _groups_like_persons(_LAST_PART_OF_NAME.sub("", pid) for pid in rows["pid"]):
        cause = f"the recordings are named as if several were one person's ({listed(rows['pid'], 3)}), {harm}"
        notes.add("likely-person-names", cause, f"say whose they are in a column {PARTICIPANT!r}")


def _groups_like_persons(cells: Iterable[str]) -> bool:
    """Whether a value for each recording makes many small groups. Sex or site makes a few large ones."""
    sizes = list(Counter(cell for cell in cells if not is_missing(cell)).values())
    if len(sizes) < _FEWEST_PEOPLE:
        return False
    recordings = sum(sizes)
    in_company = sum(size for size in sizes if size > 1)
    mean_size = recordings / len(sizes)
    are_small = mean_size <= min(_MOST_RECORDINGS_A_PERSON, 2 * len(sizes))
    return are_small and in_company >= _LEAST_SHARE_IN_COMPANY * recordings
