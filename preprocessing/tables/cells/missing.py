"""Which cells stand for a missing value: by their spelling, or by being a code such as -999."""

from collections.abc import Iterable

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats
from wristlab.data_schemas.errors import listed, quoted
from wristlab.data_schemas.notes import Notes

from .column import Column

# What R, pandas, SQL, SAS, Stata and spreadsheets write for no value, and the dashes that people type.
_MARKS = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "nat", "null", "\\n", ".", "-", "--", "–", "—"}
    | {"#null!", "#value!", "#div/0!", "#ref!", "#num!", "#name?"}
)
# What people write for a value that they do not have. As an activity's label, one of these may be meant.
_WORDS = frozenset(
    {"?", "??", "unknown", "unk", "missing", "not known", "not available", "not recorded", "not applicable", "no data"}
    | {"n/k", "don't know", "do not know", "refused", "declined", "prefer not to say", "prefer not to answer"}
)
# Missing where a number or time belongs, but a real answer to "Which medication?".
_NONE = "none"

# The numbers that questionnaires and statistics packages use for no answer, not known and refused.
_LONG_CODES = (99, 999, 9999, 99_999, 999_999, 9_999_999, 99.9, 999.9, 9999.9, 99.99, 999.99)
_OTHER_LONG_CODES = (77, 88, 777, 888, 998, 7777, 8888, 9998, 77_777, 88_888)
_SHORT_CODES = (-9, -8, -7, -3, -1)
_POSITIVE_CODES = (*_LONG_CODES, *_OTHER_LONG_CODES)
_CODES = (*_SHORT_CODES, *_POSITIVE_CODES, *(-code for code in _POSITIVE_CODES))
# With this many values and none below zero, a column is taken to hold an amount that cannot be negative.
_ENOUGH_TO_SHOW_SIGN = 10


def is_missing(cell: str) -> bool:
    """Whether a cell in which a number, a time, a switch or a setting belongs says that there is none."""
    spelling = cell.strip().casefold()
    return spelling in _MARKS or spelling in _WORDS or spelling == _NONE


def is_missing_text(cell: str) -> bool:
    """Whether a cell of free text, such as an ID or a label, is empty or a program's mark for no value.

    "NA" and "#N/A" are missing. "none" and "unknown" are not, since someone may have meant them.
    """
    return cell.strip().casefold() in _MARKS


def missing_levels(column: Column, notes: Notes) -> Bools:
    """Flag the rows of a column of groups, such as sex or site, that belong to no group.

    "NA" and "unknown" are flagged, and "none" is not. A note names the spellings, since NA may be North America.
    """
    spellings = [cell for cell in dict.fromkeys(column.cells) if is_missing(cell) and cell.casefold() != _NONE]
    written = [cell for cell in spellings if cell.strip()]
    if written:
        cause = f"{listed(written)} in {quoted(column.name)} is taken as missing"
        notes.add("missing-level", cause, "if it is a group of its own, rename it", subject=column.source)
    missing = set(spellings)
    return np.array([cell in missing for cell in column.cells], bool)


def missing_codes(values: Floats, *, never_negative: bool = False) -> list[float]:
    """The values of a column, such as -999, that are usual codes for a missing value and do not fit the rest.

    Give `never_negative` for an amount such as METs, in which every negative code is one.
    """
    known = values[np.isfinite(values)].astype(float)
    is_candidate = np.isin(known.round(3), _CODES)
    candidates = np.unique(known[is_candidate]).tolist()
    ordinary = known[~is_candidate]
    codes = []
    # Nearest to zero first: a candidate that proves ordinary, such as an age of 77, then counts among the rest.
    for candidate in sorted(candidates, key=abs):
        if (never_negative and candidate < 0) or _stands_apart(candidate, ordinary):
            codes.append(candidate)
        else:
            ordinary = np.append(ordinary, known[known == candidate])
    return sorted(codes)


def _stands_apart(code: float, ordinary: Floats) -> bool:
    """Whether a number that could be a code lies too far from a column's other values to be one of them."""
    if not len(ordinary):
        return code <= -999
    lowest, highest = float(ordinary.min()), float(ordinary.max())
    spread = highest - lowest
    if code > 0:
        # 99 is a likely age, weight or score, so it must stand further off than 999 must.
        least_ratio = 2.5 if code < 100 else 2
        return code > least_ratio * highest and code - highest > spread
    gap = lowest - code
    is_amount = lowest >= 0 and len(ordinary) >= _ENOUGH_TO_SHOW_SIGN
    if code not in _SHORT_CODES:
        return is_amount or (gap > spread and code < 2 * lowest) or (lowest >= 0 and code <= -99)
    if code == -9 and is_amount:
        return True
    # -1 is also an ordinary value of a scale or a contrast, so the rest must keep well above it.
    return lowest >= 0 and gap > 2 and gap > spread / 2


def without_missing_codes(
    values: Floats, notes: Notes, *, source: object, name: str, never_negative: bool = False
) -> Floats:
    """The values with NaN in place of their `missing_codes`. A note names the codes and counts their cells."""
    codes = missing_codes(values, never_negative=never_negative)
    if not codes:
        return values
    is_coded = np.isin(values, codes)
    cause = (
        f"{_written(codes)} in {quoted(name)} lies far from its other values, "
        f"so is taken as a code for missing ({is_coded.sum():,} of {len(values):,} cells)"
    )
    notes.add("missing-code", cause, "leave such cells empty, or change a real value slightly", subject=source)
    return np.where(is_coded, np.nan, values)


def _written(codes: Iterable[float]) -> str:
    """Codes as a person would list them: "-999 or -99"."""
    return " or ".join(f"{code:.7g}" for code in codes)
