"""From each window's cadence and probability of walking to walks, and to whole steps in each second.

A walk must somewhere be beyond doubt for several seconds, which few household tasks ever are. From there it reaches as
far to each side as walking stays possible, which keeps its turns, its start and its end.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import Array, Bools, Floats, Ints

from .cadence import best_cadences
from .gate import gait_features
from .spectra import HOP_S, window_spectra
from .thinning import THIN_RATE_HZ, ThinSignal
from .weights import StepWeights

# Slower devices miss too much of a step. A sensor's true rate strays from its nominal one by a few per cent.
LEAST_RATE_HZ = 12.5
_RATE_SLACK = 0.03
# How much signal to each side can change what is found in a second.
REACH_S = 10

_POSSIBLE_PROBABILITY = 0.2
# Walking is beyond doubt where the mean probability over three hops is this high. Beside a gap or an end, two will do.
_SURE_PROBABILITY = 0.96
_SURE_HOPS = 3
_FEWEST_SURE_HOPS = 2
# A window reaches into the standing before and after a walk. There a second moves less than this share of the usual.
_STANDING_SHARE = 0.6
_USUAL_OVER_S = 5


@dataclass(frozen=True)
class PossibleSteps:
    """The seconds in which walking is possible, in order.

    Attributes:
        second: Their starts, in seconds since 1970.
        steps: The steps of each, if it is walking: the cadence times the share of it that has signal.
        is_sure: Whether walking is beyond doubt there.
    """

    second: Ints
    steps: Floats
    is_sure: Bools

    def rows(self, chosen: Array | slice) -> "PossibleSteps":
        """Some of the seconds."""
        return PossibleSteps(self.second[chosen], self.steps[chosen], self.is_sure[chosen])

    @classmethod
    def joined(cls, parts: Sequence["PossibleSteps"]) -> "PossibleSteps":
        """The seconds of several parts, one after another."""
        return cls(
            np.concatenate([part.second for part in parts]),
            np.concatenate([part.steps for part in parts]),
            np.concatenate([part.is_sure for part in parts]),
        )


@dataclass(frozen=True)
class Steps:
    """The seconds of walking or running, counted from 1970 and in order, and the whole steps taken in each."""

    second: Ints
    count: Ints


def can_count_steps(rate_hz: float) -> bool:
    """Whether a device that samples at this rate records enough of a step."""
    return rate_hz >= LEAST_RATE_HZ * (1 - _RATE_SLACK)


def possible_steps(signal: ThinSignal, first_second: int, weights: StepWeights) -> PossibleSteps:
    """Find where walking is possible in a signal that starts at `first_second`."""
    spectra = window_spectra(signal)
    if not len(spectra.moving):
        return PossibleSteps(np.empty(0, np.int64), np.empty(0), np.empty(0, bool))
    cadences = best_cadences(spectra, weights.cadence_scoring)
    cadence_hz = np.zeros(spectra.hops)
    cadence_hz[spectra.moving] = cadences.rate_hz
    probability = np.zeros(spectra.hops)
    probability[spectra.moving] = weights.gate.probability(gait_features(spectra, cadences))

    seconds = spectra.hops * HOP_S
    signal_share = _sum_by_second(signal.present.astype(np.float32), seconds) / THIN_RATE_HZ
    hop_signal_share = signal_share.reshape(-1, HOP_S).mean(axis=1)
    hops_with_signal = np.maximum(_moving_sum(hop_signal_share, _SURE_HOPS), _FEWEST_SURE_HOPS)
    is_sure = _moving_sum(probability * hop_signal_share, _SURE_HOPS) / hops_with_signal >= _SURE_PROBABILITY
    is_possible = probability >= _POSSIBLE_PROBABILITY
    # One doubtful hop between possible ones, as at a turn, does not end a walk.
    is_possible[1:-1] |= is_possible[:-2] & is_possible[2:]

    hop = np.arange(seconds) // HOP_S
    steps = np.where(_is_standing(signal, seconds), 0, cadence_hz[hop] * signal_share)
    chosen = np.flatnonzero(is_possible[hop] & (signal_share > 0))
    return PossibleSteps(first_second + chosen, steps[chosen], is_sure[hop[chosen]])


def counted_steps(possible: PossibleSteps) -> Steps:
    """Keep the stretches of consecutive seconds that are somewhere beyond doubt, and give them whole steps."""
    starts_stretch = np.diff(possible.second, prepend=possible.second[:1]) != 1
    stretch = np.cumsum(starts_stretch)
    is_walk = np.bincount(stretch, weights=possible.is_sure) > 0
    walking = possible.rows(is_walk[stretch] & (possible.steps > 0))
    # Rounding the running total, and not each second, loses no step however the seconds are later grouped.
    steps_so_far = np.round(np.cumsum(walking.steps)).astype(np.int64)
    return Steps(walking.second, np.diff(steps_so_far, prepend=0))


def _is_standing(signal: ThinSignal, seconds: int) -> Bools:
    """Flag the seconds whose movement is far less than is usual around them. Movement is the path of the signal."""
    changes_g = np.zeros_like(signal.xyz_g)
    np.subtract(signal.xyz_g[:, 1:], signal.xyz_g[:, :-1], out=changes_g[:, 1:])
    path_g = _sum_by_second(np.sqrt(np.einsum("ap,ap->p", changes_g, changes_g)), seconds)
    usual_path_g = _moving_sum(path_g, _USUAL_OVER_S) / _USUAL_OVER_S
    return path_g < _STANDING_SHARE * usual_path_g


def _sum_by_second(values: Floats, seconds: int) -> Floats:
    """A value for each point of a thin signal, added up in each of its first seconds."""
    return values[: seconds * THIN_RATE_HZ].reshape(seconds, THIN_RATE_HZ) @ np.ones(THIN_RATE_HZ, np.float32)


def _moving_sum(values: Floats, width: int) -> Floats:
    """For each value, the sum of the `width` around it. Beyond the ends there are zeros."""
    return np.convolve(values, np.ones(width))[width // 2 : width // 2 + len(values)]
