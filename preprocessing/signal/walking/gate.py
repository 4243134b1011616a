"""The probability that a moving window is of walking or running, from a small neural network."""

from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import Floats

from .cadence import GAIT_BAND, NOISE_G, Cadences, power_in
from .spectra import BIN_WIDTH_HZ, FREQUENCIES_HZ, Spectra, mean_of_neighbours

_POSTURE_BAND = 1 - GAIT_BAND
_QUICK_BAND = (FREQUENCIES_HZ >= 3).astype(np.float32)
_RADIANS_A_SECOND = (2 * np.pi * FREQUENCIES_HZ).astype(np.float32)
# A larger change of cadence from one window to the next says no more than this one does.
_MOST_CADENCE_CHANGE = 0.2
# The arm's wandering is taken over five hops, which is 10 s. Under about a degree, it makes no difference.
_WANDER_HOPS = 5
_LEAST_WANDER = 0.02


@dataclass(frozen=True)
class Gate:
    """A network with one hidden layer of rectified units. Its output is the log odds of walking."""

    hidden_weights: Floats
    hidden_biases: Floats
    output_weights: Floats
    output_bias: float

    def probability(self, features: Floats) -> Floats:
        """The probability of walking, for each row of `gait_features`."""
        hidden = np.maximum(features @ self.hidden_weights + self.hidden_biases, 0)
        log_odds = hidden @ self.output_weights + self.output_bias
        return 0.5 + 0.5 * np.tanh(log_odds / 2)  # the logistic function, in a form that cannot overflow


def gait_features(spectra: Spectra, cadences: Cadences) -> Floats:
    """A row for each moving window: how strong its movement is, how well it repeats, and how steady it is."""
    rate_hz = cadences.rate_hz
    magnitude_power = power_in(spectra.magnitude, GAIT_BAND)
    axes_power = power_in(spectra.axes, GAIT_BAND)
    # A spectrum weighted by these cosines is the autocorrelation at a lag of one step, or of one stride.
    step_phases = np.outer(1 / rate_hz, _RADIANS_A_SECOND)
    step_cosines = np.cos(step_phases) * GAIT_BAND
    stride_cosines = 2 * step_cosines * step_cosines - GAIT_BAND
    columns = [
        _log_amplitude(magnitude_power),
        _log_amplitude(axes_power),
        _log_amplitude(power_in(spectra.axes, _POSTURE_BAND)),
        _log_amplitude(power_in(spectra.axes, _QUICK_BAND)),
        np.sqrt(_power_at(spectra.magnitude, rate_hz) / magnitude_power),
        np.sqrt(_power_at(spectra.axes, rate_hz / 2) / axes_power),
        np.einsum("wf,wf->w", spectra.magnitude, step_cosines) / magnitude_power,
        np.einsum("wf,wf->w", spectra.magnitude, stride_cosines) / magnitude_power,
        np.einsum("wf,wf->w", spectra.axes, stride_cosines) / axes_power,
        np.log(rate_hz),
        cadences.score,
        _cadence_change(rate_hz, spectra),
        np.log(_wander(spectra.direction)[spectra.moving] + _LEAST_WANDER),
    ]
    return np.array(columns).T


def _log_amplitude(power: Floats) -> Floats:
    """The logarithm of the SD, in g, that goes with a power."""
    return np.log(np.sqrt(power) + np.float32(NOISE_G))


def _power_at(spectrum: Floats, frequency_hz: Floats) -> Floats:
    """Each window's power at a frequency of its own, interpolated linearly."""
    position = frequency_hz / np.float32(BIN_WIDTH_HZ)
    below = position.astype(int)
    share_above = position - np.floor(position)
    rows = np.arange(len(spectrum))
    return (1 - share_above) * spectrum[rows, below] + share_above * spectrum[rows, below + 1]


def _cadence_change(rate_hz: Floats, spectra: Spectra) -> Floats:
    """How far the logarithm of the cadence lies from its mean over the neighbouring windows, itself so averaged."""
    log_rate = np.log(rate_hz)[:, None]
    change = np.abs(log_rate - mean_of_neighbours(log_rate, spectra.moving, 1))
    return mean_of_neighbours(np.minimum(change, _MOST_CADENCE_CHANGE), spectra.moving, 1)[:, 0]


def _wander(direction: Floats) -> Floats:
    """For each hop, the spread of the arm's direction around it, in about radians. An arm that walks keeps its hang."""
    every_hop = np.arange(len(direction))
    mean_direction = mean_of_neighbours(direction, every_hop, _WANDER_HOPS // 2)
    squared_length = np.einsum("ha,ha->h", mean_direction, mean_direction)
    return np.sqrt(np.maximum(1 - squared_length, 0))
