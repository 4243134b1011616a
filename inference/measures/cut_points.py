"""Sedentary, light, moderate and vigorous intensity, from cut-points on 5 s epochs. `intensity.py` measures them."""

import numpy as np

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.score_settings import ENMO_CUT_POINTS_MG, ScoreSettings
from wristlab.inference.timeline.slots import Timeline

SEDENTARY, LIGHT, MODERATE, VIGOROUS = range(4)


def intensity_bands(timeline: Timeline, settings: ScoreSettings) -> Floats:
    """Each slot's band, or NaN if it was not observed.

    The default cut-points hold for ENMO alone, so only the user's own are applied to another metric.
    """
    level_mg = timeline.enmo_mg
    cut_points_mg = ENMO_CUT_POINTS_MG
    if settings.cut_points_mg:
        level_mg = timeline.intensity_mg  # in the metric that the user chose
        cut_points_mg = settings.cut_points_mg
    band = np.searchsorted(cut_points_mg, level_mg, side="right")  # how many cut-points it reaches
    return np.where(np.isnan(level_mg), np.nan, band)


def share_in(bands: Floats, lowest: int, highest: int) -> Floats:
    """For each slot, 1 if its band is from `lowest` to `highest`, 0 if not, and NaN if it has none."""
    is_inside = (bands >= lowest) & (bands <= highest)
    return np.where(np.isnan(bands), np.nan, is_inside)
