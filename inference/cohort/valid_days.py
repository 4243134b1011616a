"""Which days and nights are valid under a study's own rule and exclusions, and the means over those."""

import numpy as np
import pandas as pd

from wristlab.data_schemas.errors import UsageError, listed
from wristlab.data_schemas.notes import Notes
from wristlab.inference.routine.days import WEAR_COLUMN, WEAR_SLACK_H

from .outcomes import circular_means
from .part_days import PartDays, local_times
from .people import column_or_blank
from .reading import RECORDING, Scored

# The cohort table gains these: the hours of wear on dates that are not excluded, and the number of excluded dates.
COUNTED_WEAR = "wear-counted(hrs)"
EXCLUDED_DATES = "dates-excluded(num)"
_TIMES_OF_NIGHT = ("onset", "wake", "midpoint")
_SATURDAY = 5


def revise_valid_days(
    scored: Scored, valid_day_h: float | None, excluded_dates: dict[tuple[int, str], str], notes: Notes
) -> None:
    """Set `valid` and `exclusion` in the days and nights, and bring the cohort table's counts and means into line.

    A recording whose valid days and nights are the same as when it was scored keeps its stored values.
    """
    days, nights = scored.days, scored.nights
    if valid_day_h is not None and days.empty:
        raise UsageError("--valid-day needs each day's wear, which this folder does not hold; score it again")
    day_was_valid = days["valid"] == 1
    night_was_valid = nights["valid"] == 1
    has_enough_wear = day_was_valid
    if valid_day_h is not None:
        has_enough_wear = days[WEAR_COLUMN] + WEAR_SLACK_H >= valid_day_h
    for rows, would_be_valid in ((days, has_enough_wear), (nights, night_was_valid)):
        rows["exclusion"] = _reasons(rows, excluded_dates)
        rows["valid"] = (would_be_valid & (rows["exclusion"] == "")).astype(int)

    revised = _revised_days(scored, day_was_valid, notes) | _revised_nights(scored, night_was_valid)
    revised |= _wear_and_excluded_dates(scored)
    columns = {name: values.combine_first(_kept(scored.table, name, values)) for name, values in revised.items()}
    unchanged = scored.table.drop(columns=list(columns), errors="ignore")
    scored.table = pd.concat([unchanged, pd.DataFrame(columns, scored.table.index)], axis=1)


def _kept(table: pd.DataFrame, name: str, revised: pd.Series) -> pd.Series:
    """A column's stored values in the recordings that are not among the revised."""
    return column_or_blank(table, name).astype(float).drop(revised.index)


def _reasons(rows: pd.DataFrame, excluded_dates: dict[tuple[int, str], str]) -> pd.Series:
    """Why each day or night is excluded, or nothing."""
    reasons = pd.Series("", rows.index, dtype=object)
    named = rows.loc[rows[RECORDING].isin({row for row, _ in excluded_dates}), [RECORDING, "date"]]
    reasons[named.index] = [excluded_dates.get((row, date), "") for row, date in named.itertuples(index=False)]
    return reasons


def _of_changed_recordings(rows: pd.DataFrame, was_valid: pd.Series) -> pd.DataFrame:
    """All the days, or nights, of the recordings in which any has become valid or has ceased to be."""
    changed = rows[RECORDING][(rows["valid"] == 1) != was_valid]
    return rows[rows[RECORDING].isin(changed)]


def _valid_by_kind(rows: pd.DataFrame, dates: pd.Series) -> dict[str, pd.Series]:
    """Flags for the valid rows of each kind of day, which goes by `dates`."""
    is_valid = rows["valid"] == 1
    is_weekend = dates.dt.day_of_week >= _SATURDAY
    return {"overall": is_valid, "weekday": is_valid & ~is_weekend, "weekend": is_valid & is_weekend}


def _revised_days(scored: Scored, was_valid: pd.Series, notes: Notes) -> dict[str, pd.Series]:
    """The new counts of valid days of all recordings that have days, and the new means of those that changed."""
    table = scored.table
    revised = {}
    for kind, is_valid in _valid_by_kind(scored.days, pd.to_datetime(scored.days["date"])).items():
        revised[f"days-{kind}-valid(num)"] = is_valid.groupby(scored.days[RECORDING]).sum().astype(float)

    days = _of_changed_recordings(scored.days, was_valid)
    has_only_wear = column_or_blank(days, "length(hrs)").isna()
    names = table["name"][days[RECORDING][has_only_wear].unique()]
    if len(names):
        cause = f"no table of days is stored for {listed(names)}, so only the count of valid days changes, and no mean"
        notes.add("days-not-stored", cause, "score them again")
    days = days[~has_only_wear]
    if days.empty:
        return revised

    part_days = PartDays(table, days)
    kinds = _valid_by_kind(days, pd.to_datetime(days["date"]))
    for column in days.columns:
        if f"days-overall-{column}" in table:
            values = part_days.at_full_length(column, was_valid[days.index])
            for kind, is_valid in kinds.items():
                revised[f"days-{kind}-{column}"] = values.where(is_valid).groupby(days[RECORDING]).mean()
    return revised


def _revised_nights(scored: Scored, was_valid: pd.Series) -> dict[str, pd.Series]:
    """The new counts and means of the recordings whose valid nights changed. A weekend night is one that ends on it."""
    nights = _of_changed_recordings(scored.nights, was_valid)
    if nights.empty:
        return {}
    recording = nights[RECORDING]
    revised = {}
    for kind, is_valid in _valid_by_kind(nights, local_times(nights["wake"])).items():
        revised[f"nights-{kind}-valid(num)"] = is_valid.groupby(recording).sum().astype(float)
        for column in nights.columns:
            if f"nights-overall-{column}" in scored.table:
                revised[f"nights-{kind}-{column}"] = nights[column].where(is_valid).groupby(recording).mean()
        for column in _TIMES_OF_NIGHT:
            revised[f"nights-{kind}-{column}(hrs)"] = circular_means(
                hours_of_day(nights[column]).where(is_valid), recording
            )
    return revised


def hours_of_day(stamps: pd.Series) -> pd.Series:
    """ISO 8601 text as local hours after midnight."""
    times = local_times(stamps)
    return (times - times.dt.normalize()) / np.timedelta64(1, "h")


def _wear_and_excluded_dates(scored: Scored) -> dict[str, pd.Series]:
    """Each recording's hours of wear without its excluded dates, and the number of those."""
    table = scored.table
    days = scored.days[scored.days["exclusion"] != ""]
    nights = scored.nights[scored.nights["exclusion"] != ""]
    lost_h = column_or_blank(days, WEAR_COLUMN).groupby(days[RECORDING]).sum().reindex(table.index, fill_value=0)
    wear_h = 24 * column_or_blank(table, "wearTime-overall(days)").astype(float)
    dates = pd.concat([days[[RECORDING, "date"]], nights[[RECORDING, "date"]]]).drop_duplicates()
    counts = dates[RECORDING].value_counts().reindex(table.index, fill_value=0)
    return {COUNTED_WEAR: (wear_h - lost_h).clip(lower=0), EXCLUDED_DATES: counts.astype(float)}
