"""The intensity gradient (Rowlands et al. 2018) and the levels of a day's most active minutes, both of ENMO.

Each is taken on every valid day, and then averaged.
"""

import numpy as np

from wristlab.data_schemas.arrays import Floats, known_mean
from wristlab.inference.timeline.imputation import usual_values
from wristlab.inference.timeline.slots import MINUTES_A_DAY, Timeline

from .findings import Fields, Findings

MOST_ACTIVE_MIN = (5, 15, 30, 60, 120, 480)
# Bins of 25 mg up to 4,000 mg, and one for all above (Rowlands et al. 2018).
_BIN_MG = 25
_OPEN_BIN = 160


def summarise(found: Findings) -> Fields:
    """The gradient and its intercept, and a level for each of `MOST_ACTIVE_MIN`. Null without a valid day."""
    timeline = found.timeline
    recorded = timeline.totals_by_minute(timeline.enmo_mg)
    usual_mg = usual_values(recorded)
    unseen_s = np.maximum(timeline.whole_day_span_s - recorded.seconds, 0)
    day_of_slot = timeline.minute // MINUTES_A_DAY

    lines = []
    levels_mg = []
    for day in np.flatnonzero(found.ledger.days.valid):
        slots = day_of_slot == day
        # As in GGIR, the day's unseen time takes the usual value of its minute, so that part days are like whole ones.
        minutes = _minutes_in_bins(timeline.enmo_mg[slots], timeline.span_s[slots])
        minutes += _minutes_in_bins(usual_mg[day], unseen_s[day])
        lines.append(_log_log_line(minutes))
        levels_mg.append(_most_active_levels_mg(timeline.enmo_mg[slots], timeline))

    slope, intercept = known_mean(np.reshape(lines, (-1, 2)), axis=0)
    yield "intensity-gradient", slope
    yield "intensity-intercept", intercept
    means_mg = known_mean(np.reshape(levels_mg, (-1, len(MOST_ACTIVE_MIN))), axis=0)
    for length_min, mean_mg in zip(MOST_ACTIVE_MIN, means_mg, strict=True):
        yield f"intensity-M{length_min}(mg)", mean_mg


def _minutes_in_bins(enmo_mg: Floats, span_s: Floats) -> Floats:
    """The minutes spent in each bin, where each value that is not NaN lasts for its `span_s`."""
    known = ~np.isnan(enmo_mg)
    bins = np.minimum(enmo_mg[known] / _BIN_MG, _OPEN_BIN).astype(int)
    return np.bincount(bins, weights=span_s[known], minlength=_OPEN_BIN + 1) / 60


def _log_log_line(minutes: Floats) -> Floats:
    """The slope and intercept of log minutes on the log of each bin's middle. Empty bins are left out."""
    bins = np.flatnonzero(minutes.round(6))
    if len(bins) < 2:
        return np.full(2, np.nan)
    middles_mg = (bins + 0.5) * _BIN_MG
    return np.polyfit(np.log(middles_mg), np.log(minutes[bins]), deg=1)


def _most_active_levels_mg(enmo_mg: Floats, timeline: Timeline) -> list[float]:
    """For each of `MOST_ACTIVE_MIN`, the level above which so many of one day's worn minutes lie, or NaN."""
    falling_mg = np.sort(enmo_mg[~np.isnan(enmo_mg)])[::-1]
    levels_mg = []
    for length_min in MOST_ACTIVE_MIN:
        rank = timeline.slots_in(length_min)
        levels_mg.append(falling_mg[rank - 1] if rank <= len(falling_mg) else np.nan)
    return levels_mg
