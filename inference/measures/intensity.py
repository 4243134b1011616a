"""Time in each band of intensity: all of it for the summary, and its waking part and bouts for the days."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats
from wristlab.data_schemas.summary_names import CUT_POINT_CLASSES
from wristlab.inference.routine.bouts import bouts
from wristlab.inference.routine.days import DayColumn, Filling, day_minutes
from wristlab.inference.timeline.stretches import flags_of
from wristlab.inference.timeline.totals import Totals

from .contract import Evidence, Measure, Summing, Taken
from .cut_points import LIGHT, MODERATE, SEDENTARY, VIGOROUS, share_in

# The band of a slot in a main sleep, which lies below every band of waking time.
_ASLEEP = -1


def cut_point_share(name: str, lowest: int, highest: int) -> Measure:
    """The share of time in some bands, asleep or awake, as accProcess gives it."""
    return Measure(
        name=name,
        unit="share",
        values=partial(_share_of_time, lowest=lowest, highest=highest),
        summing=Summing.SHARE,
        in_time_series=False,
        in_days=False,
    )


def _share_of_time(evidence: Evidence, lowest: int, highest: int) -> Floats:
    """For each slot, 1 if it is in these bands, 0 if not, and NaN if it was not observed."""
    return share_in(evidence.bands, lowest, highest)


def _waking_time(name: str, lowest: int, highest: int) -> Measure:
    """The minutes of each day that were spent awake in some bands."""
    return Measure(
        name=name,
        unit="share",
        values=partial(_share_awake, lowest=lowest, highest=highest),
        summing=Summing.SHARE,
        in_time_series=False,
        in_summary=False,
    )


def _share_awake(evidence: Evidence, lowest: int, highest: int) -> Floats:
    """For each slot, 1 if it is awake and in these bands, 0 if it is not, and NaN if neither is known."""
    return share_in(_waking_bands(evidence), lowest, highest)


def _waking_bands(evidence: Evidence) -> Floats:
    """Each slot's band, or `_ASLEEP`, or NaN."""
    return np.where(evidence.nights.asleep == 1, _ASLEEP, evidence.bands)


def _bout_columns(taken: Taken) -> Iterator[DayColumn]:
    """The minutes in bouts of each least length: moderate or vigorous ones, then sedentary ones."""
    bands = taken.values
    settings = taken.evidence.settings
    for length_min in settings.mvpa_bouts_min:
        yield _bout_column("mvpa", bands >= MODERATE, length_min, taken)
    for length_min in settings.sedentary_bouts_min:
        yield _bout_column("sedentary", bands == SEDENTARY, length_min, taken)


def _bout_column(name: str, active: Bools, length_min: float, taken: Taken) -> DayColumn:
    """The active minutes that lie in bouts of at least this length. Breaks add to a bout's length, not its minutes."""
    timeline = taken.evidence.timeline
    settings = taken.evidence.settings
    least = max(timeline.slots_in(length_min), 1)
    longest_break = int(settings.bout_break_s / timeline.slot_s)
    in_bout = flags_of(bouts(active, least, settings.bout_tolerance, longest_break), len(active))
    by_minute = Totals(timeline.seconds_by_minute(in_bout & active), taken.summed.recorded.seconds)
    return DayColumn(f"{name}-bouts-{length_min:g}min(mins)", by_minute, day_minutes, Filling.BEYOND_THE_ENDS)


CUT_POINT_SHARES = tuple(cut_point_share(name, band, band) for band, name in enumerate(CUT_POINT_CLASSES))

WAKING_TIMES = (
    _waking_time("sedentary", SEDENTARY, SEDENTARY),
    _waking_time("light", LIGHT, LIGHT),
    _waking_time("moderate", MODERATE, MODERATE),
    _waking_time("vigorous", VIGOROUS, VIGOROUS),
    _waking_time("mvpa", MODERATE, VIGOROUS),
)

BOUTS = Measure(
    name="waking-band",
    unit="band",
    values=_waking_bands,
    imputed=False,
    in_time_series=False,
    in_days=False,
    in_summary=False,
    more_day_columns=_bout_columns,
)
