"""The intensity gradient (Rowlands et al. 2018) and the levels of a day's most active minutes, both of ENMO."""

import numpy as np

from wristlab.data_schemas.arrays import ratio
from wristlab.inference.timeline.slots import MINUTES_A_DAY

from .findings import Fields, Findings

MOST_ACTIVE_MIN = (5, 15, 30, 60, 120, 480)
_BIN_MG, _BINS = 25, 160


def summarise(found: Findings) -> Fields:
    yield from _gradient(found)
    timeline, levels_mg = found.timeline, []
    day, ranks = timeline.minute // MINUTES_A_DAY, np.array([timeline.slots_in(length) for length in MOST_ACTIVE_MIN])
    for valid_day in np.flatnonzero(found.days.table["valid"]):
        # Time that was not worn ranks last, as NaN.
        falling_mg = -np.sort(-timeline.enmo_mg[day == valid_day])
        levels_mg.append(np.append(falling_mg, np.nan)[np.minimum(ranks - 1, len(falling_mg))])
    by_day = np.reshape(levels_mg, (-1, len(ranks)))
    means_mg = ratio(np.nansum(by_day, axis=0), (~np.isnan(by_day)).sum(axis=0))
    yield from zip((f"intensity-M{length}(mg)" for length in MOST_ACTIVE_MIN), means_mg, strict=True)


def _gradient(found: Findings) -> Fields:
    """The line through the logarithms of each 25 mg bin's middle and its minutes a day. The last bin is open."""
    bins = np.fmin(found.timeline.enmo_mg / _BIN_MG, _BINS).astype(int)
    minutes = np.bincount(bins, found.day_weights_s, _BINS + 1) / 60
    slope = intercept = np.nan
    if len(held := np.flatnonzero(minutes)) > 1:
        slope, intercept = np.polyfit(np.log((held + 0.5) * _BIN_MG), np.log(minutes[held]), 1)
    yield "intensity-gradient", slope
    yield "intensity-intercept", intercept
