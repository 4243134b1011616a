"""Sedentary, light, moderate and vigorous time, from cut-points on 5 s epochs."""

import numpy as np

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.score_settings import ENMO_CUT_POINTS_MG, ScoreSettings
from wristlab.inference.timeline.slots import Timeline

SEDENTARY, LIGHT, MODERATE, VIGOROUS = range(4)


def intensity_bands(timeline: Timeline, settings: ScoreSettings) -> Floats:
    """Each slot's band, or NaN. The default cut-points hold for ENMO alone, so only a user's meet another metric."""
    level_mg = timeline.intensity_mg if settings.cut_points_mg else timeline.enmo_mg
    band = sum((level_mg >= point for point in settings.cut_points_mg or ENMO_CUT_POINTS_MG), np.int8(0))
    return np.where(np.isnan(level_mg), np.nan, band)


def share_in(bands: Floats, lowest: int, highest: int) -> Floats:
    """1 in the slots of these bands and 0 in the others, or NaN."""
    return np.where(np.isnan(bands), np.nan, (bands >= lowest) & (bands <= highest))
