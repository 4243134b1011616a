"""How good the recordings are."""

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.notes import Notes
from wristlab.trainer.validation.time_agreement import intraclass_correlation

from .outcomes import Outcome
from .people import People, column_or_blank, was_scored

UNFAMILIAR_SHARE = "unfamiliar-overall-avg"
MODEL_ANSWERS = ("yes", "no", "not known", "could not tell")
# From this rate up, ENMO is within about 1% of that at 100 Hz (benchmarks/sample_rates.py).
_LEAST_FULL_RATE_HZ = 48
# A device's true rate strays from its nominal one by a few per cent.
_SAME_RATE_RATIO = 1.15
_MOST_RATES_NAMED = 6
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
    UNFAMILIAR_SHARE,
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


def model_answers(table: pd.DataFrame) -> pd.Series:
    """Whether the model applies to each recording, as one of `MODEL_ANSWERS`.

    A flag of 1 with a reason means that nothing was found wrong, but that the signal could not have shown it. A null
    means that the model does not describe its training signal, or that there is no model.
    """
    flags = column_or_blank(table, "quality-modelApplies").astype(float)
    has_reason = column_or_blank(table, "quality-modelApplies-reason").astype(object).fillna("") != ""
    conditions = [(flags == 1) & ~has_reason, flags == 0, flags.isna(), (flags == 1) & has_reason]
    return pd.Series(np.select(conditions, MODEL_ANSWERS, ""), table.index, dtype=object)


def model_applies(table: pd.DataFrame) -> pd.DataFrame:
    """How many recordings have each of `MODEL_ANSWERS`: of those scored, and of those analysed."""
    answers = model_answers(table)
    scored = answers[was_scored(table)]
    analysed = answers[table["include"] == 1]
    rows = [(answer, int((scored == answer).sum()), int((analysed == answer).sum())) for answer in MODEL_ANSWERS]
    return pd.DataFrame(rows, columns=["model_applies", "recordings", "analysed"])


def check_sample_rates(people: People, notes: Notes) -> None:
    """Make a note if the recordings analysed mix a low sample rate with a higher one, since ENMO then differs."""
    rates_hz = people.numbers("file-sampleRate(Hz)").dropna()
    lowest_hz = rates_hz.min()
    if lowest_hz < _LEAST_FULL_RATE_HZ and rates_hz.max() > _SAME_RATE_RATIO * lowest_hz:
        counts = rates_hz.round().value_counts().head(_MOST_RATES_NAMED).sort_index()
        named = ", ".join(f"{count:,} at {rate_hz:g} Hz" for rate_hz, count in counts.items())
        cause = (
            f"the recordings mix sample rates ({named}), and acceleration and MVPA read lower at a low rate, so people "
            "differ by their devices too"
        )
        notes.add("mixed-sample-rates", cause, "Adjust for `sample_rate_hz` of people.csv, or analyse each rate apart")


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
            agreements = [intraclass_correlation(means[:, day], means[:, -1]).value for means in running_means]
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
