"""Who was left out and why, and how good the recordings are."""

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Floats

from .outcomes import Outcome
from .people import People, column_or_blank
from .statistics import intraclass_correlation

# The reason that each quality flag gives when it is 0, in the order in which they are counted.
_EXCLUSIONS = {
    "quality-goodCalibration": "not calibrated",
    "quality-goodWearTime": "too little wear",
    "quality-fewClips": "too many clipped samples",
    "quality-plausibleMean": "implausibly high acceleration",
}
_ANOTHER_REASON = "another reason"
_QUALITY_MEASURES = (
    "wearTime-overall(days)",
    "nonWearTime-overall(days)",
    "calibration-errsBefore(mg)",
    "calibration-errsAfter(mg)",
    "clipsBeforeCalibration",
    "clipsAfterCalibration",
    "errs-interrupts-num",
    "errs-interrupt-mins",
    "errs-damagedBlocks",
)
# The histogram of wear has about this many bins, each a multiple of this width.
_WEAR_BINS = 40
_WEAR_BIN_UNIT_H = 6
# Tukey's "far out": this many interquartile ranges beyond the quartiles.
_FAR_OUT_IQRS = 3
# The minimum-wear simulation takes the most days, up to a week, that enough people wore the device throughout.
_MOST_DAYS = 7
_WORN_THROUGHOUT_H = 23.5
_FEWEST_COMPLIANT = 5
_LEAST_COMPLIANT_SHARE = 1 / 20
_SHUFFLES = 20


def flow(table: pd.DataFrame) -> pd.DataFrame:
    """The `recordings` and `people` at each `step`. An excluded recording counts under its first reason."""
    included = table["include"] == 1
    reasons = _reasons_to_exclude(table)
    first_reason = np.select(list(reasons.values()), list(reasons), _ANOTHER_REASON)
    steps = {"Recordings": pd.Series(True, table.index)}
    for reason in reasons:
        steps[f"Excluded: {reason}"] = ~included & (first_reason == reason)
    for_another_reason = ~included & (first_reason == _ANOTHER_REASON)
    if for_another_reason.any():
        steps[f"Excluded: {_ANOTHER_REASON}"] = for_another_reason
    steps["Analysed"] = included
    rows = [(step, int(these.sum()), table["participant"][these].nunique()) for step, these in steps.items()]
    return pd.DataFrame(rows, columns=["step", "recordings", "people"])


def _was_scored(table: pd.DataFrame) -> pd.Series:
    """Whether each recording was scored without an error."""
    return table["error"].fillna("") == ""


def _reasons_to_exclude(table: pd.DataFrame) -> dict[str, pd.Series]:
    """For each reason that the summaries can show, whether it applies to each recording."""
    reasons = {"could not be scored": ~_was_scored(table)}
    for flag, reason in _EXCLUSIONS.items():
        if flag in table:
            reasons[reason] = table[flag] == 0
    if "calibration-source" in table and "not calibrated" in reasons:
        reasons["not calibrated"] &= table["calibration-source"] != "off"
    return reasons


def quality_statistics(table: pd.DataFrame) -> pd.DataFrame:
    """The spread of wear, calibration error, clips and interrupts over all recordings, with a row a measure."""
    measures = table[[name for name in _QUALITY_MEASURES if name in table]].astype(float)
    figures = {
        "recordings": measures.count(),
        "above_zero": (measures > 0).sum(),
        "mean": measures.mean(),
        "sd": measures.std(),
        "q1": measures.quantile(0.25),
        "median": measures.quantile(0.5),
        "q3": measures.quantile(0.75),
        "max": measures.max(),
    }
    return pd.DataFrame(figures).rename_axis("measure").reset_index()


def model_applies(table: pd.DataFrame) -> pd.DataFrame:
    """How many recordings are like the model's training signal, are not, or may be either: scored, and analysed."""
    flags = column_or_blank(table, "quality-modelApplies").astype(float)
    scored = _was_scored(table)
    included = table["include"] == 1
    answers = {"yes": flags == 1, "no": flags == 0, "not known": flags.isna()}
    rows = [(answer, int((these & scored).sum()), int((these & included).sum())) for answer, these in answers.items()]
    return pd.DataFrame(rows, columns=["model_applies", "recordings", "analysed"])


def wear_distribution(table: pd.DataFrame) -> pd.DataFrame:
    """A histogram of all recordings' wear time, with a row a bin."""
    wear_h = column_or_blank(table, "wearTime-overall(days)").dropna().to_numpy(float) * 24
    width_h = _WEAR_BIN_UNIT_H * max(1, round(wear_h.max(initial=0) / (_WEAR_BINS * _WEAR_BIN_UNIT_H)))
    counts = np.bincount((wear_h // width_h).astype(int))
    return pd.DataFrame({"from_h": np.arange(len(counts)) * width_h, "width_h": width_h, "recordings": counts})


def outliers(people: People, outcomes: list[Outcome]) -> pd.DataFrame:
    """A row for each far-out value of an included recording, the furthest first."""
    recordings = people.recordings(["name", "participant"])
    found = []
    for outcome in outcomes:
        values = outcome.on_a_line(outcome.by_recording(people))
        low, median, high = values.quantile([0.25, 0.5, 0.75])
        # Where the quartiles are equal, nothing counts as far out.
        spread = high - low if high > low else np.inf
        iqrs_beyond = np.maximum(low - values, values - high) / spread
        rows = recordings.assign(outcome=outcome.name, value=values, median=median, iqrs_beyond=iqrs_beyond)
        rows[["value", "median"]] = outcome.on_the_clock(rows[["value", "median"]])
        found.append(rows[iqrs_beyond > _FAR_OUT_IQRS])
    return pd.concat(found).sort_values("iqrs_beyond", ascending=False, kind="stable")


def minimum_wear(people: People, seed: int = 0) -> pd.DataFrame:
    """How well mean acceleration over a few random days agrees with that over all days (Doherty et al. 2017).

    Returns the `icc` for each number of `days`, in the `people` who never took the device off. It has no rows if too
    few wore it throughout two days.
    """
    daily_mg = _days_worn_throughout(people)
    person_count, day_count = daily_mg.shape
    rows = []
    if day_count > 1:
        rng = np.random.default_rng(seed)
        shuffles = [rng.permuted(daily_mg, axis=1) for _ in range(_SHUFFLES)]
        running_means = [shuffled.cumsum(axis=1) / np.arange(1, day_count + 1) for shuffled in shuffles]
        for day in range(day_count):
            agreements = [intraclass_correlation(means[:, day], means[:, -1]) for means in running_means]
            rows.append((day + 1, np.mean(agreements), person_count))
    return pd.DataFrame(rows, columns=["days", "icc", "people"])


def _days_worn_throughout(people: People) -> Floats:
    """Mean acceleration in the first 24-hour periods, of shape (people, days), in those who wore all of them."""

    def by_period(name: str) -> Floats:
        """A variable in each period of each person's first recording."""
        columns = [f"period{day}-recorded-{name}" for day in range(_MOST_DAYS)]
        return people.firsts(people.recordings(columns)).to_numpy(float)

    worn_so_far = np.logical_and.accumulate(by_period("wearTime(hrs)") >= _WORN_THROUGHOUT_H, axis=1)
    enough_people = max(_FEWEST_COMPLIANT, _LEAST_COMPLIANT_SHARE * len(worn_so_far))
    day_count = np.count_nonzero(worn_so_far.sum(axis=0) >= enough_people)
    return by_period("acc-avg")[worn_so_far[:, :day_count].all(axis=1), :day_count]
