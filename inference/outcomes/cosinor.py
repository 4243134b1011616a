"""A 24-hour cosine, fitted by least squares to the mean day's acceleration."""

import numpy as np

from wristlab.data_schemas.arrays import ratio
from wristlab.inference.timeline.slots import MINUTES_A_DAY

from .findings import Fields, Findings


def summarise(found: Findings) -> Fields:
    profile_mg = ratio(*found.variables.totals["acc"].imputed.sum(axis=1))
    known, mesor, cosine, sine = ~np.isnan(profile_mg), np.nan, np.nan, np.nan
    if known.reshape(24, 60).any(axis=1).all():
        phase = 2 * np.pi * (np.flatnonzero(known) + 0.5) / MINUTES_A_DAY
        terms = np.column_stack([np.ones(len(phase)), np.cos(phase), np.sin(phase)])
        mesor, cosine, sine = np.linalg.lstsq(terms, profile_mg[known], rcond=None)[0]
    yield "cosinor-mesor(mg)", mesor
    yield "cosinor-amplitude(mg)", np.hypot(cosine, sine)
    yield "cosinor-acrophase(hrs)", np.round(np.arctan2(sine, cosine) * 12 / np.pi, 6) % 24
