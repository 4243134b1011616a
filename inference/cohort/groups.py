"""Whether a covariate holds amounts or codes, and the groups that it puts people into.

Amounts are floats. Any other column is a factor.
"""

from collections.abc import Iterable, Sequence

import pandas as pd

from wristlab.data_schemas.errors import UsageError, listed, quoted
from wristlab.data_schemas.notes import Notes

# The most distinct numbers that are taken for codes, unless the user says that they are.
MOST_CODES = 10
# The most levels of a factor that is compared by, and of one that is adjusted for.
_MOST_LEVELS = 30
_MOST_ADJUSTED_LEVELS = 200
# Codes repeat. In a small study, numbers are amounts if on average fewer people than this share each of them.
_PEOPLE_A_WHOLE_CODE = 2
_PEOPLE_A_DECIMAL_CODE = 4
_QUARTILES = 4
_OLDEST_AGE = 120


def pick(available: Iterable[str], names: Iterable[str]) -> list[str]:
    """The covariates that a user names, in any case, as they are spelled in `available`, and without repeats."""
    spellings = list(available)
    by_lower_case = {name.casefold(): name for name in spellings}
    picked = {name: name if name in spellings else by_lower_case.get(name.casefold()) for name in names}
    unknown = [name for name, spelling in picked.items() if spelling is None]
    if unknown:
        raise UsageError(f"no covariate is called {listed(unknown)}; there are {listed(spellings, 30)}")
    return list(dict.fromkeys(spelling for spelling in picked.values() if spelling is not None))


def holds_floats(cells: pd.Series) -> bool:
    """Whether a covariate holds numbers. After `as_declared`, that means that it holds amounts."""
    return bool(cells.dtype.kind == "f")


def is_age(cells: pd.Series) -> bool:
    """Whether a covariate is called age."""
    return str(cells.name).casefold() == "age"


def has_too_many_levels(cells: pd.Series) -> bool:
    """Whether a covariate is a factor with more levels than a report can compare."""
    return not holds_floats(cells) and cells.nunique() > _MOST_LEVELS


def as_declared(covariates: pd.DataFrame, categorical: Sequence[str], continuous: Sequence[str]) -> pd.DataFrame:
    """The covariates with each column of codes as categories, so that only amounts are left as floats."""
    categorical = pick(covariates, categorical)
    continuous = pick(covariates, continuous)
    both = [name for name in categorical if name in continuous]
    if both:
        raise UsageError(f"{listed(both)} cannot be both --categorical and --continuous")
    text = [name for name in continuous if not holds_floats(covariates[name])]
    if text:
        raise UsageError(f"--continuous takes columns of plain numbers, and {listed(text)} holds other text")
    declared = covariates.copy()
    for name, cells in covariates.items():
        if holds_floats(cells) and name not in continuous and (name in categorical or _look_like_codes(cells)):
            declared[name] = _as_codes(cells)
    return declared


def declared_like(cells: pd.Series, declared: pd.Series) -> pd.Series:
    """A covariate's values at other visits, as amounts if `declared` holds amounts, and else as categories."""
    if holds_floats(declared):
        return cells
    return _as_codes(cells) if holds_floats(cells) else cells.astype("category")


def check_adjusters(adjusters: pd.DataFrame, continuous: Sequence[str], notes: Notes) -> None:
    """Refuse a factor that would swamp the model, and make a note of numbers that may be codes."""
    declared_amounts = {name.casefold() for name in continuous}
    may_be_codes = []
    for name, cells in adjusters.items():
        level_count = cells.nunique()
        if not holds_floats(cells):
            if level_count > _MOST_ADJUSTED_LEVELS:
                cause = f"{quoted(name)} has {level_count:,} values; the limit for --adjust is {_MOST_ADJUSTED_LEVELS}"
                raise UsageError(cause)
        elif not is_age(cells) and str(name).casefold() not in declared_amounts and _could_be_codes(cells):
            may_be_codes.append(name)
    if may_be_codes:
        cause = f"{listed(may_be_codes)}: adjusted for as amounts"
        notes.add("amounts-may-be-codes", cause, "if the numbers are codes, give --categorical")


def as_groups(cells: pd.Series, is_amount: bool = False) -> pd.Series:
    """Each person's group, as categories.

    Text and codes go by their values, age in ten-year bands, and other amounts by quartile. Give `is_amount` where
    floats are known to be no codes.
    """
    if has_too_many_levels(cells):
        raise UsageError(f"{quoted(cells.name)} has {cells.nunique():,} values; the limit for groups is {_MOST_LEVELS}")
    if not holds_floats(cells):
        return cells.astype("category")
    if cells.nunique() <= _QUARTILES or (not is_amount and _look_like_codes(cells)):
        return _as_codes(cells)
    if is_age(cells) and cells.dropna().between(0, _OLDEST_AGE).all():
        return _age_bands(cells)
    return _quartiles(cells)


def _are_whole(cells: pd.Series) -> bool:
    """Whether all the known numbers are whole."""
    return bool((cells.dropna() % 1 == 0).all())


def _could_be_codes(cells: pd.Series) -> bool:
    """Whether numbers are whole, and few enough to be the levels of a factor."""
    return _are_whole(cells) and cells.nunique() <= _MOST_LEVELS


def _look_like_codes(cells: pd.Series) -> bool:
    """Whether numbers are few and repeat, as a site's or a dose's do. Ten people's BMIs are few, but do not repeat."""
    distinct = cells.nunique()
    if distinct > MOST_CODES:
        return False
    if not _are_whole(cells):
        return bool(cells.count() >= _PEOPLE_A_DECIMAL_CODE * distinct)
    if distinct <= _QUARTILES and not is_age(cells):
        return True
    return bool(cells.count() >= _PEOPLE_A_WHOLE_CODE * distinct)


def _as_codes(cells: pd.Series) -> pd.Series:
    """Numbers as categories in numerical order, with 1.0 named "1"."""
    return cells.astype("category").cat.rename_categories(lambda value: f"{value:.15g}")


def _age_bands(ages: pd.Series) -> pd.Series:
    """Ages as the bands 45-54, 55-64 and so on, as in UK Biobank."""
    youngest_in_band = (ages - 5) // 10 * 10 + 5
    return youngest_in_band.astype("category").cat.rename_categories(lambda age: f"{max(age, 0):g}-{age + 9:g}")


def _quartiles(amounts: pd.Series) -> pd.Series:
    """Amounts as their quartiles, each named with its range. Ties may leave fewer than four."""
    quartiles = pd.qcut(amounts, _QUARTILES, duplicates="drop")
    ranges = amounts.groupby(quartiles, observed=False).agg(["min", "max"])
    names = [f"Q{number} ({low:.4g} to {high:.4g})" for number, (low, high) in enumerate(ranges.to_numpy(), 1)]
    return quartiles.cat.rename_categories(names)
