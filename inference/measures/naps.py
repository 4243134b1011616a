"""Naps: the sleep that lies outside every main sleep."""

from collections.abc import Iterator

import numpy as np

from wristlab.data_schemas.arrays import Floats
from wristlab.inference.routine.days import DayColumn, Filling, day_minutes, day_total
from wristlab.inference.timeline.totals import Totals

from .contract import Evidence, Measure, Summing, Taken


def _napping(evidence: Evidence) -> Floats:
    """For each slot, 1 if it is asleep in a nap, 0 if not, and NaN if nothing can be said of it."""
    nights = evidence.nights
    return np.where(np.isnan(nights.asleep), np.nan, nights.napping)


def _nap_columns(taken: Taken) -> Iterator[DayColumn]:
    """The minutes asleep in naps, and their number. A nap counts on the day on which it starts."""
    recorded = taken.summed.recorded
    first_slots = taken.evidence.nights.naps[:, 0]
    count = taken.evidence.timeline.sum_by_minute(np.ones(len(first_slots)), first_slots)
    yield DayColumn("nap(mins)", recorded, day_minutes, Filling.BEYOND_THE_ENDS)
    yield DayColumn("naps(num)", Totals(count, recorded.seconds), day_total, Filling.BEYOND_THE_ENDS)


MEASURE = Measure(
    name="nap",
    unit="share",
    values=_napping,
    summing=Summing.SHARE,
    imputed=False,
    in_time_series=False,
    in_days=False,
    in_summary=False,
    more_day_columns=_nap_columns,
)
