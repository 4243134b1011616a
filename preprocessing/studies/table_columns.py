"""The roles of a feature table's columns by their names, in whatever spelling."""

import re
from collections.abc import Collection, Iterable, Sequence

import pandas as pd

from wristlab.data_schemas.errors import listed
from wristlab.data_schemas.feature_table import SCHEME_PREFIX
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.people_columns import PARTICIPANT, names_person
from wristlab.preprocessing.tables.headers import SPELLINGS, find_columns, fitting_columns, plain_name

METADATA_PREFIX = "meta:"
SETTINGS = "settings"
ROLES = ("pid", "time", "annotation", "met")

_PREFIX = re.compile(r"(label|meta) *: *", re.IGNORECASE)
_BOOKKEEPING = r"unnamed\d*|index|indexlevel\d|row(number|id)?|settings|(measured|true)mets?|mets?(measured|true)"
_ABOUT_LABELS = re.compile(r"(label|annotation)s?[_. ]", re.IGNORECASE)
# Names that a feature may have as well. Under these, only whole numbers are taken for codes.
_AMBIGUOUS = ("t", "ts", "id", "activity", "class", "seconds")


def is_header(cells: list[str]) -> bool:
    """Whether a row names both an ID and a time, as a feature table's header does."""
    return bool(fitting_columns(cells, "pid") and fitting_columns(cells, "time"))


def is_text(column: str) -> bool:
    """Whether a column, under its standard name, holds text even if that looks like numbers."""
    return column in ("pid", "annotation", SETTINGS) or column.startswith((SCHEME_PREFIX, METADATA_PREFIX))


def is_numeric(cells: pd.Series) -> bool:
    """Whether a column has a type of numbers."""
    return cells.dtype.kind in "iuf"


def standard_names(source: object, header: Sequence[str], numeric: Iterable[str] = ()) -> list[str]:
    """The header in wristlab's own spelling. A `numeric` column with an ambiguous name is not taken for the labels."""
    names = [_with_plain_prefix(name.strip()) for name in header]
    doubtful = {name for name in numeric if plain_name(name) in ("activity", "class")}
    for role in ROLES:
        if role in names:
            continue
        candidates = ["" if name in doubtful or is_text(name) else name for name in names]
        found = find_columns(source, candidates, [role])
        if found:
            names[found[role]] = role
    respelled = {SETTINGS: SETTINGS}
    if METADATA_PREFIX + PARTICIPANT not in names:
        respelled[PARTICIPANT] = METADATA_PREFIX + PARTICIPANT
    return [respelled.get(plain_name(name), name) for name in names]


def _with_plain_prefix(name: str) -> str:
    """A name with its prefix, if any, in lower case and without spaces: "Label: Mine" gives "label:Mine"."""
    prefix = _PREFIX.match(name)
    if not prefix:
        return name
    return f"{prefix[1].lower()}:{name[prefix.end() :]}"


def candidate_features(frame: pd.DataFrame, taken: Collection[str], notes: Notes) -> list[str]:
    """The columns that could be features by name and type, of those with no role and not `taken`. Others are noted."""
    usable, reserved, not_numbers = [], [], []
    for name in frame.columns:
        if name in taken or name in ROLES or is_text(name):
            continue
        if not is_numeric(frame[name]):
            not_numbers.append(name)
        elif _is_reserved(name, frame[name]):
            reserved.append(name)
        else:
            usable.append(name)
    if reserved:
        cause = f"not used as features, being named like an ID, time, label or MET: {listed(reserved)}"
        notes.add("reserved-columns", cause, "rename any that is")
    if not_numbers:
        notes.add("text-columns", f"not used as features, having cells that are not numbers: {listed(not_numbers)}")
    return usable


def _is_reserved(name: str, cells: pd.Series) -> bool:
    """Whether a column of numbers is named like an ID, time, label, MET or row number, or has no name."""
    plain = plain_name(name)
    if plain in _AMBIGUOUS and (cells.dropna() % 1).any():
        return False
    if not plain or names_person(plain) or re.fullmatch(_BOOKKEEPING, plain) or _ABOUT_LABELS.match(name):
        return True
    return any(re.fullmatch("|".join(SPELLINGS[role]), plain) for role in ROLES)
