"""UK Biobank's cumulative distribution of intensity."""

import numpy as np

from wristlab.data_schemas.arrays import Floats, ratio
from wristlab.data_schemas.summary_names import INTENSITY_LEVELS_MG, intensity_name

from .findings import Fields, Findings


def summarise(found: Findings) -> Fields:
    """The distribution over all the time, after imputation."""
    return cumulative_shares(found, found.weights_s, whole_day=False)


def cumulative_shares(found: Findings, weights_s: Floats, whole_day: bool) -> Fields:
    """The share of time at or below each level, where each slot stands for its `weights_s`."""
    intensity_mg = found.timeline.intensity_mg
    if found.settings.metric == "vm":
        # Plain magnitude holds gravity, which would put all the time at two or three of the levels.
        intensity_mg = found.timeline.enmo_mg
    level = np.searchsorted(INTENSITY_LEVELS_MG, intensity_mg)  # the first level at or above each value
    seconds = np.bincount(level, weights=weights_s, minlength=len(INTENSITY_LEVELS_MG) + 1)
    seconds_up_to = seconds.cumsum()
    shares = ratio(seconds_up_to[:-1], seconds_up_to[-1])
    for level_mg, share in zip(INTENSITY_LEVELS_MG, shares.tolist(), strict=True):
        yield intensity_name(level_mg, whole_day), share
