"""The likeliest cadence of each moving window, if it is of walking or running.

A gait puts peaks at its cadence and at multiples of half of it, the rate of strides. Which peak is highest depends on
how the arm is carried, so the highest alone would often give half or twice the cadence. Each candidate is therefore
scored by a weighted sum of the spectra at all four multiples.
"""

from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import Floats

from .spectra import BIN_WIDTH_HZ, BINS, FREQUENCIES_HZ, Spectra, mean_of_neighbours

# From 60 to 216 steps a minute.
CANDIDATES_HZ = np.arange(10, 37) / 10
_CANDIDATE_SPACING_HZ = 0.1
MULTIPLES = (0.5, 1.0, 1.5, 2.0)
# Below this, a spectrum is of the arm's changes of posture.
GAIT_BAND = (FREQUENCIES_HZ >= 0.5).astype(np.float32)
_USUAL_CADENCE_HZ = 1.8
# Added to an amplitude before its logarithm is taken, so that a sensor's noise makes no difference.
NOISE_G = 0.005


@dataclass(frozen=True)
class Cadences:
    """For each moving window, its cadence in steps a second, and the score that it won with."""

    rate_hz: Floats
    score: Floats


def cadence_evidence(spectra: Spectra) -> Floats:
    """What the candidates are scored from, a row a window.

    The columns are the two amplitude spectra, each scaled to a power of 1 in the band of gait; the logarithm of the
    magnitude's SD; and a constant 1.
    """
    magnitude_power = power_in(spectra.magnitude, GAIT_BAND)
    axes_power = power_in(spectra.axes, GAIT_BAND)
    evidence = np.ones((len(spectra.moving), 2 * BINS + 2), np.float32)
    np.divide(spectra.magnitude, magnitude_power[:, None], out=evidence[:, :BINS])
    np.divide(spectra.axes, axes_power[:, None], out=evidence[:, BINS : 2 * BINS])
    np.sqrt(evidence, out=evidence)
    evidence[:, 2 * BINS] = np.log(np.sqrt(magnitude_power) + np.float32(NOISE_G))
    return evidence


def scoring_terms() -> Floats:
    """The 11 terms of a candidate's score, as a linear map of shape (terms, columns of the evidence, candidates).

    Eight read one spectrum at one multiple of the candidate. Three are a prior: a parabola in the logarithm of the
    cadence, whose peak moves up with the vigour of the movement.
    """
    vigour_column = 2 * BINS
    constant_column = 2 * BINS + 1
    terms = np.zeros((2 * len(MULTIPLES) + 3, 2 * BINS + 2, len(CANDIDATES_HZ)))
    for number, multiple in enumerate(MULTIPLES):
        reading = interpolation_at(multiple * CANDIDATES_HZ).T
        terms[number, :BINS] = reading
        terms[len(MULTIPLES) + number, BINS : 2 * BINS] = reading
    log_ratio = np.log(CANDIDATES_HZ / _USUAL_CADENCE_HZ)
    terms[-3, constant_column] = log_ratio
    terms[-2, constant_column] = log_ratio**2
    terms[-1, vigour_column] = log_ratio
    return terms


def best_cadences(spectra: Spectra, scoring: Floats) -> Cadences:
    """Each window's cadence: the top of a parabola through the best candidate and the two beside it.

    `scoring` is the weighted sum of the terms. Scores are averaged with those of the window before and the one after.
    """
    scores = mean_of_neighbours(cadence_evidence(spectra) @ scoring, spectra.moving, 1)
    best = np.clip(scores.argmax(axis=1), 1, len(CANDIDATES_HZ) - 2)
    rows = np.arange(len(scores))
    below = scores[rows, best - 1]
    middle = scores[rows, best]
    above = scores[rows, best + 1]
    curvature = np.minimum(below - 2 * middle + above, -1e-6)
    shift = np.clip((below - above) / (2 * curvature), -1, 1)
    return Cadences((CANDIDATES_HZ[best] + shift * _CANDIDATE_SPACING_HZ).astype(np.float32), middle)


def power_in(spectrum: Floats, band: Floats) -> Floats:
    """The power of each window where `band` is 1, in g². It is never quite zero, so it can be divided by."""
    return spectrum @ band + np.float32(1e-9)


def interpolation_at(frequencies_hz: Floats) -> Floats:
    """For each frequency, the weights that interpolate a spectrum there linearly. Beyond its end they fall to zero."""
    distance_in_bins = np.abs(frequencies_hz[:, None] - FREQUENCIES_HZ) / BIN_WIDTH_HZ
    return np.maximum(1 - distance_in_bins, 0)
