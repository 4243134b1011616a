"""A 24-hour cosine, fitted by least squares to the mean day's acceleration."""

import numpy as np

from wristlab.inference.timeline.slots import MINUTES_A_DAY

from .findings import Fields, Findings
from .rhythm import covers_every_hour
from .routine import hour_of_angle


def summarise(found: Findings) -> Fields:
    """The cosine's level (mesor), its height above that (amplitude) and the local time of its peak (acrophase)."""
    profile_mg = found.acceleration.adjusted.sum(axis=0).mean
    mesor_mg = cosine_mg = sine_mg = np.nan
    if covers_every_hour(profile_mg):
        minutes = np.flatnonzero(~np.isnan(profile_mg))
        phase = 2 * np.pi * (minutes + 0.5) / MINUTES_A_DAY
        terms = np.column_stack([np.ones(len(phase)), np.cos(phase), np.sin(phase)])
        mesor_mg, cosine_mg, sine_mg = np.linalg.lstsq(terms, profile_mg[minutes], rcond=None)[0]
    yield "cosinor-mesor(mg)", mesor_mg
    yield "cosinor-amplitude(mg)", np.hypot(cosine_mg, sine_mg)
    yield "cosinor-acrophase(hrs)", hour_of_angle(np.arctan2(sine_mg, cosine_mg))
