"""Steps, time spent walking, and cadence."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Floats, ratio
from wristlab.inference.routine.days import DayColumn, Filling, day_minutes
from wristlab.inference.timeline.totals import Totals
from wristlab.preprocessing.signal.walking.counting import LEAST_RATE_HZ

from .contract import Evidence, Fields, Measure, Summing, Taken

# The usual peak cadences are those of a day's best minute and of its best 30, which need not be consecutive.
_PEAK_MINUTES = (1, 30)
# The usual mark of moderate intensity in adults, in steps a minute.
_BRISK_CADENCE = 100


def _steps_a_second(evidence: Evidence) -> Floats:
    """Each slot's steps over its length. NaN where acceleration is imputed, and everywhere if the rate is too low."""
    timeline = evidence.timeline
    steps = evidence.extraction.steps
    if steps is None:
        return np.full(len(timeline.start_ns), np.nan)
    count = timeline.gather(steps.count, steps.second * SECOND_NS)
    # A slot beside a gap can have too little signal for acceleration, and still have steps.
    is_known = ~np.isnan(timeline.acc_mg) | ((count > 0) & ~timeline.nonwear)
    return np.where(is_known, ratio(count, timeline.span_s), np.nan)


def _walking_and_cadence(taken: Taken) -> Iterator[DayColumn]:
    """The minutes of walking or running, which are imputed like steps, and cadences, which never are."""
    steps = taken.summed.recorded
    yield DayColumn("walking(mins)", _walking_by_minute(taken), day_minutes, Filling.ALWAYS)
    for minutes in _PEAK_MINUTES:
        yield DayColumn(f"cadence-peak{minutes}", steps, partial(_peak_cadence, minutes=minutes), Filling.NEVER)
    yield DayColumn(f"cadence-{_BRISK_CADENCE}(mins)", steps, _brisk_minutes, Filling.NEVER)


def _walking_by_minute(taken: Taken) -> Totals:
    """The seconds of walking in each local minute, over the time in which steps are known."""
    timeline = taken.evidence.timeline
    steps = taken.evidence.extraction.steps
    walking_s: Floats = np.zeros(len(timeline.start_ns))
    if steps is not None:
        walking_s = timeline.gather(np.ones(len(steps.second)), steps.second * SECOND_NS)
    walking_s[np.isnan(taken.values)] = 0
    return Totals(timeline.sum_by_minute(walking_s), taken.summed.recorded.seconds)


def _steps_a_minute(steps: Totals) -> Floats:
    """The recorded steps of each clock minute. One that happens twice, as the clocks go back, gets their mean."""
    times_over = np.maximum(steps.seconds / 60, 1)
    return (steps.integral / times_over).round(6)


def _peak_cadence(steps: Totals, minutes: int) -> Floats:
    """The mean of each day's best minutes, in steps a minute. NaN for a day with fewer observed minutes than that."""
    best = np.partition(_steps_a_minute(steps), -minutes, axis=1)[:, -minutes:]
    has_enough = np.count_nonzero(steps.seconds, axis=1) >= minutes
    return np.where(has_enough, best.mean(axis=1), np.nan)


def _brisk_minutes(steps: Totals) -> Floats:
    """How many of each day's clock minutes hold at least the brisk number of steps."""
    return np.count_nonzero(_steps_a_minute(steps) >= _BRISK_CADENCE, axis=1).astype(float)


def _reason(taken: Taken) -> Fields:
    """Why there are no steps, or nothing."""
    reason = ""
    if taken.evidence.extraction.steps is None:
        reason = f"steps need a sample rate of at least {LEAST_RATE_HZ:g} Hz"
    elif np.isnan(taken.values).all():
        reason = "the device was never worn"
    yield f"{taken.name}-reason", reason


MEASURE = Measure(
    name="steps",
    unit="steps",
    values=_steps_a_second,
    summing=Summing.COUNT,
    decimals=3,
    cohort_label="steps a day",
    more_day_columns=_walking_and_cadence,
    more_fields=_reason,
)
