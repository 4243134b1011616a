"""Which recordings are analysed, and why each of the others is not."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wristlab.data_schemas.errors import UsageError, listed
from wristlab.data_schemas.inclusion_rule import InclusionRule
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.settings import flag_of
from wristlab.inference.routine.days import WEAR_SLACK_H

from .outcomes import hourly_columns
from .people import column_or_blank, was_scored
from .reading import Scored
from .valid_days import COUNTED_WEAR, EXCLUDED_DATES

_WEAR_FLAG = "quality-goodWearTime"
_TOO_LITTLE_WEAR = "too little wear"
# The reason that each quality flag gives when it is 0, in the order in which they are counted.
FLAG_REASONS = {
    "quality-goodCalibration": "not calibrated",
    _WEAR_FLAG: _TOO_LITTLE_WEAR,
    "quality-fewClips": "too many clipped samples",
    "quality-plausibleMean": "implausibly high acceleration",
}
# For each count that a rule may ask for: the summary's variable, and what it counts.
_COUNTS = {
    "min_valid_days": ("days-overall-valid(num)", "valid days"),
    "min_weekend_days": ("days-weekend-valid(num)", "valid weekend days"),
    "min_valid_nights": ("nights-overall-valid(num)", "valid nights"),
}
# The flow has a row for each of the study's commonest reasons, and one for the rest.
_MOST_LISTED_REASONS = 20
_FROM_FILE = "(exclusion file)"


@dataclass(frozen=True)
class Reason:
    """One ground for exclusion.

    Attributes:
        name: What the participant flow calls it.
        details: What it is in each recording that it applies to, by the recording's row in the cohort table.
    """

    name: str
    details: pd.Series


@dataclass(frozen=True)
class WearCheck:
    """The wear that is asked of a recording: its least hours in all, and whether some in each hour of the day."""

    least_h: float
    in_every_hour: bool


def wear_check(scored: Scored, rule: InclusionRule, include_all: bool) -> WearCheck:
    """The check in force. That made when scoring stands unless the study says how much wear it needs."""
    if rule.min_wear_h is not None or rule.min_valid_days is not None or include_all:
        return WearCheck(rule.min_wear_h or 0, in_every_hour=False)
    # A shorter valid day is the mark of a protocol in which the device comes off.
    has_shorter_days = rule.valid_day_h is not None and rule.valid_day_h < scored.setting("valid_day_h")
    return WearCheck(scored.setting("min_wear_h"), in_every_hour=not has_shorter_days)


def reasons_to_exclude(
    scored: Scored, rule: InclusionRule, include_all: bool, listed_reasons: dict[int, list[str]]
) -> list[Reason]:
    """Every ground for exclusion, in the order in which the flow counts them."""
    table = scored.table
    is_scored = was_scored(table)
    has_no_mean = is_scored & table["acc-overall-avg"].isna()
    failed_checks = has_no_mean if include_all else is_scored & (table["include"] != 1)
    flagged = failed_flags(table)
    wear = wear_check(scored, rule, include_all)

    reasons = [*_listed(listed_reasons), Reason("could not be scored", table["error"][~is_scored])]
    for flag, name in FLAG_REASONS.items():
        if flag == _WEAR_FLAG and not wear.in_every_hour and (flag in table or wear.least_h):
            reasons.append(_short_of_wear(table[COUNTED_WEAR][is_scored], wear.least_h, has_no_mean))
        elif flag in table:
            stated = column_or_blank(table, f"{flag}-reason").astype(object).fillna("").replace("", name)
            reasons.append(Reason(name, stated[failed_checks & flagged[flag]]))
        if flag == _WEAR_FLAG:
            reasons += _short_of_days(table, rule)

    unexplained = failed_checks & ~flagged.any(axis=1)
    if unexplained.any():
        stated = column_or_blank(table, "exclusion").astype(object).fillna("").replace("", "another reason")
        reasons.append(Reason("another reason", stated[unexplained]))
    return reasons


def failed_flags(table: pd.DataFrame) -> pd.DataFrame:
    """Whether each recording fails each check of `FLAG_REASONS`. Calibration that was turned off is no failure."""
    failed = table.reindex(columns=list(FLAG_REASONS)) == 0
    failed["quality-goodCalibration"] &= column_or_blank(table, "calibration-source") != "off"
    return failed


def _listed(listed_reasons: dict[int, list[str]]) -> list[Reason]:
    """The study's own reasons, the commonest first. A recording that is listed twice counts under its first."""
    firsts = pd.Series({row: reasons[0] for row, reasons in listed_reasons.items()}, dtype=object)
    details = pd.Series(
        {row: "; ".join(dict.fromkeys(reasons)) for row, reasons in listed_reasons.items()}, dtype=object
    )
    common = [reason for reason, _ in Counter(firsts).most_common(_MOST_LISTED_REASONS)]
    reasons = [Reason(f"{reason} {_FROM_FILE}", details[firsts == reason]) for reason in common]
    rest = details[~firsts.isin(common)]
    if len(rest):
        reasons.append(Reason(f"other reasons {_FROM_FILE}", rest))
    return reasons


def _short_of_wear(wear_h: pd.Series, least_h: float, has_no_mean: pd.Series) -> Reason:
    """The recordings with too few hours of wear. One that was never worn is among them under any rule."""
    short_h = wear_h[wear_h + WEAR_SLACK_H < least_h]
    details = {row: f"{hours:.1f} hours of wear, under {least_h:g}" for row, hours in short_h.items()}
    details |= dict.fromkeys(has_no_mean.index[has_no_mean], "no wear")
    return Reason(_TOO_LITTLE_WEAR, pd.Series(details, dtype=object))


def _short_of_days(table: pd.DataFrame, rule: InclusionRule) -> list[Reason]:
    """The recordings with too few valid days, weekend days or nights, for each of those that the rule asks for."""
    reasons = []
    for setting, (column, counted) in _COUNTS.items():
        least = getattr(rule, setting)
        if not least:
            continue
        counts = column_or_blank(table, column)[was_scored(table)].astype(float)
        if counts.isna().all():
            raise UsageError(f"{flag_of(setting)} needs the {counted}, which this folder does not hold; score it again")
        counts = counts.fillna(0)
        details = {row: f"{counted}: {count:g}, under {least}" for row, count in counts[counts < least].items()}
        reasons.append(Reason(f"too few {counted}", pd.Series(details, dtype=object)))
    return reasons


def set_include(table: pd.DataFrame, reasons: list[Reason]) -> None:
    """Replace the table's `include` and `exclusion`, which then gives all of a recording's reasons."""
    details = pd.concat([reason.details.astype(object) for reason in reasons])
    joined = details.groupby(level=0).agg("; ".join)
    table["include"] = (~table.index.isin(joined.index)).astype(int)
    table["exclusion"] = joined.reindex(table.index, fill_value="").astype(object)


def flow(table: pd.DataFrame, reasons: list[Reason]) -> pd.DataFrame:
    """The `recordings` and `people` at each `step`. An excluded recording counts under its first reason."""
    remaining = np.ones(len(table), bool)
    steps = {"Recordings": remaining}
    for reason in reasons:
        applies = table.index.isin(reason.details.index)
        steps[f"Excluded: {reason.name}"] = remaining & applies
        remaining = remaining & ~applies
    steps["Analysed"] = remaining
    rows = [(step, int(these.sum()), table["participant"][these].nunique()) for step, these in steps.items()]
    return pd.DataFrame(rows, columns=["step", "recordings", "people"])


def check_for_daytime_wear(table: pd.DataFrame, wear: WearCheck, notes: Notes) -> None:
    """Make a note if most recordings hold a day of wear or more, and yet lack some hours of the day altogether."""
    fails_wear = column_or_blank(table, _WEAR_FLAG) == 0
    hours_are_missing = table.reindex(columns=hourly_columns("acc")).isna().any(axis=1)
    looks_like_daytime = fails_wear & hours_are_missing & (table[COUNTED_WEAR] >= 24)
    if wear.in_every_hour and looks_like_daytime.mean() > 0.5:
        cause = "most recordings are left out since some hours of the day were never worn"
        remedy = "For a protocol of daytime wear, give a rule such as --valid-day 10 --min-valid-days 4"
        notes.add("daytime-wear", cause, remedy)


def check_days_are_left(table: pd.DataFrame, notes: Notes) -> None:
    """Make a note of the recordings that are still included, though excluded dates have left them no valid day."""
    has_no_day = (table[EXCLUDED_DATES] > 0) & (column_or_blank(table, "days-overall-valid(num)") == 0)
    names = table["name"][has_no_day & (table["include"] == 1)]
    if len(names):
        cause = (
            f"the excluded dates leave no valid day in {listed(names)}, whose means over 24 hours are still analysed"
        )
        notes.add("no-day-left", cause, "exclude them with no date, or give --min-valid-days")
