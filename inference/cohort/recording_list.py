"""Every recording with what may be wrong with it, worst first: the table behind the quality page."""

import pandas as pd

from wristlab.inference.routine.days import WEAR_COLUMN

from .data_quality import UNFAMILIAR_SHARE, model_answers
from .inclusion import FLAG_REASONS, failed_flags
from .people import column_or_blank, was_scored
from .reading import RECORDING, Scored
from .valid_days import EXCLUDED_DATES

# The quality page draws the days of this many recordings, and of each at most this many.
MOST_DRAWN = 300
_MOST_DAYS_DRAWN = 60
# For each of the summary's counts of faults, what a count above zero is called.
_FAULTS = {
    "errs-damagedBlocks": "damaged blocks",
    "errs-cutShort": "file cut short",
    "errs-clockStepsBack": "clock stepped back",
    EXCLUDED_DATES: "dates excluded",
}
_FIGURES = {
    "wear_days": "wearTime-overall(days)",
    "valid_days": "days-overall-valid(num)",
    "valid_nights": "nights-overall-valid(num)",
    "calibration_error_mg": "calibration-errsAfter(mg)",
    "unfamiliar_share": UNFAMILIAR_SHARE,
}


def worst_first(table: pd.DataFrame, outlier_rows: pd.Index, wear_check_stands: bool) -> pd.DataFrame:
    """A row a recording, under its label in the cohort table.

    Those that could not be scored come first, and then the excluded. Within each, more flags come before fewer, and
    then fewer valid days and less wear before more.
    """
    flags = _flags(table, outlier_rows, wear_check_stands)
    rows = table[["name", "participant", "visit", "include", "exclusion"]].copy()
    rows["flags"] = [", ".join(flags.columns[raised]) for raised in flags.to_numpy()]
    for name, column in _FIGURES.items():
        rows[name] = column_or_blank(table, column).astype(float)
    rows["calibration"] = column_or_blank(table, "calibration-source").astype(object).fillna("")

    ranks = rows.assign(was_scored=was_scored(table), fewer_flags=-flags.sum(axis=1))
    ranked = ranks.sort_values(["was_scored", "include", "fewer_flags", "valid_days", "wear_days", "name"])
    return rows.loc[ranked.index]


def _flags(table: pd.DataFrame, outlier_rows: pd.Index, wear_check_stands: bool) -> pd.DataFrame:
    """Whether each recording has each flag, whether or not that excludes it."""
    flags = failed_flags(table).rename(columns=FLAG_REASONS)
    if not wear_check_stands:
        flags[FLAG_REASONS["quality-goodWearTime"]] = False
    flags["could not be scored"] = ~was_scored(table)
    flags["borrowed calibration"] = column_or_blank(table, "calibration-source") == "borrowed"
    flags["model does not apply"] = model_answers(table) == "no"
    for column, name in _FAULTS.items():
        flags[name] = column_or_blank(table, column).astype(float) > 0
    flags["outlier"] = table.index.isin(outlier_rows)
    return flags.astype(bool)


def days_to_draw(scored: Scored, rows: pd.Index) -> pd.DataFrame:
    """The first days of the first of these recordings: `name`, `date`, `wear_h`, `state` and `valid_night`."""
    days = scored.days[scored.days[RECORDING].isin(rows[:MOST_DRAWN])].groupby(RECORDING).head(_MOST_DAYS_DRAWN)
    nights = scored.nights[scored.nights[RECORDING].isin(rows[:MOST_DRAWN]) & (scored.nights["valid"] == 1)]
    with_night = set(zip(nights[RECORDING], nights["date"], strict=True))
    state = days["valid"].map({1: "valid", 0: "short"}).mask(days["exclusion"] != "", "excluded")
    return pd.DataFrame(
        {
            "name": days[RECORDING].map(scored.table["name"]),
            "date": days["date"],
            "wear_h": column_or_blank(days, WEAR_COLUMN).fillna(0),
            "state": state,
            "valid_night": [day in with_night for day in zip(days[RECORDING], days["date"], strict=True)],
        }
    )
