"""Whether labels would fit the movement far better an hour earlier or later.

The fit is the share of the variance of log movement, in 10 s windows, that the labels explain. It is taken at many
shifts, so that an hour counts only where it stands out from the other shifts too.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import HOUR_NS, SECOND_NS, Floats, Ints, ratio
from wristlab.preprocessing.readers.recording import Intervals
from wristlab.preprocessing.signal.survey import WINDOW_NS

_HOUR_S = 3600
_SHIFTS_S = list(range(-2 * _HOUR_S, 2 * _HOUR_S + 1, 300))
_UNSHIFTED = _SHIFTS_S.index(0)
# About a sensor's noise, below which differences in movement mean nothing.
_STILL_G = 0.01
# Measured METs with no annotation are put in classes of this width.
_MET_CLASS_WIDTH = 0.5
_NO_LABEL = 0

# Labels are within a recording, or outside it, when this share of their time lies within it.
_MOSTLY_INSIDE = 0.8
_MOSTLY_OUTSIDE = 0.4
# Labels that explain this share of the variance where they are, and nearly as much as anywhere, are left alone.
_GOOD_FIT = 0.5
_NEAR_BEST = 0.85
# The gain that a shift must bring to a study is the first, plus the second over the root of its number of people.
_GAIN_OF_MANY = 0.03
_GAIN_BY_CHANCE = 0.07
# One person among others is named on stronger evidence than a whole study, as there are many to pick from.
_GAIN_OF_ONE = 0.3
_LEAST_SHARE_WHO_GAIN = 0.6
# With less labelled time than this, the gain that is needed grows in proportion, up to the factor below.
_AMPLE_NS = 2 * HOUR_NS
_MOST_CAUTION = 4


@dataclass(frozen=True)
class Fit:
    """How well one participant's labels fit their movement.

    Attributes:
        explained: For each shift, the share of the variance that the labels explain.
        inside: For each shift, the share of the labelled time that lies within the recording.
        is_good: Whether the classes differ so clearly where they are that no other place need be thought of.
        caution: How many times the usual gain is needed, as a few minutes of labels often fit somewhere by chance.
    """

    explained: Floats
    inside: Floats
    is_good: bool
    caution: float


class _SumsOfSquares(NamedTuple):
    """The sum of squares between classes, less what chance would give, and the total."""

    between: float
    total: float


def fit_by_shift(intervals: Intervals, window_ns: Ints, sd_g: Floats) -> Fit:
    """The fit of labels, at each shift, to windows that start at `window_ns` and have the deviations `sd_g`."""
    reach_ns = _SHIFTS_S[-1] * SECOND_NS
    is_near = (window_ns > intervals.start_ns[0] - reach_ns) & (window_ns < intervals.end_ns[-1] + reach_ns)
    middles_ns = window_ns[is_near] + WINDOW_NS // 2
    movement = np.log(np.nan_to_num(sd_g[is_near]).astype(float) + _STILL_G)
    codes = _class_codes(intervals)
    recorded_ns = np.array([window_ns[0], window_ns[-1] + WINDOW_NS])

    of_labelled, of_all, inside_ns = [], [], []
    for shift_s in _SHIFTS_S:
        shift_ns = shift_s * SECOND_NS
        classes = _classes_at(middles_ns - shift_ns, intervals, codes)
        is_labelled = classes != _NO_LABEL
        of_labelled.append(_sums_of_squares(classes[is_labelled], movement[is_labelled]))
        of_all.append(_sums_of_squares(classes, movement))
        inside_ns.append(_labelled_within_ns(intervals, *(recorded_ns - shift_ns)))
    between, total = np.array(of_labelled).T
    between_all, total_all = np.array(of_all).T

    # A night's stages say little about movement, but the labelled night differs from the evening. So "no label" may
    # count as a class. One denominator for all shifts keeps a few windows that happen to fit from looking good.
    explained = np.nan_to_num(np.fmax(ratio(between, total.max()), ratio(between_all, total_all)))
    labelled_ns = max(int((intervals.end_ns - intervals.start_ns).sum()), 1)
    inside = np.array(inside_ns) / labelled_ns
    among_labelled = np.nan_to_num(ratio(between, total))
    good_fit = max(_GOOD_FIT, _NEAR_BEST * among_labelled.max())
    is_good = inside[_UNSHIFTED] > _MOSTLY_INSIDE and among_labelled[_UNSHIFTED] > good_fit
    caution = np.clip(_AMPLE_NS / labelled_ns, 1, _MOST_CAUTION)
    return Fit(explained, inside, bool(is_good), float(caution))


def _class_codes(intervals: Intervals) -> Ints:
    """A code from zero for each interval: of its annotation, or if there are none of its band of METs."""
    if any(intervals.names) or intervals.met is None:
        return intervals.codes
    _, codes = np.unique(np.floor(intervals.met / _MET_CLASS_WIDTH), return_inverse=True)
    return codes


def _classes_at(time_ns: Ints, intervals: Intervals, codes: Ints) -> Ints:
    """The class at each time, counted from 1, or _NO_LABEL."""
    latest = np.searchsorted(intervals.start_ns, time_ns, "right") - 1
    is_within = (latest >= 0) & (time_ns < intervals.end_ns[latest])
    return np.where(is_within, codes[latest] + 1, _NO_LABEL)


def _labelled_within_ns(intervals: Intervals, first_ns: int, last_ns: int) -> int:
    """The labelled time between two moments."""
    start_ns = np.clip(intervals.start_ns, first_ns, last_ns)
    end_ns = np.clip(intervals.end_ns, first_ns, last_ns)
    return int((end_ns - start_ns).sum())


def _sums_of_squares(classes: Ints, movement: Floats) -> _SumsOfSquares:
    """The sums of squares of movement about its mean, as in a one-way analysis of variance."""
    if not len(movement):
        return _SumsOfSquares(0.0, 0.0)
    counts = np.bincount(classes)
    deviation_sums = np.bincount(classes, movement - movement.mean())
    between = (deviation_sums**2 / np.maximum(counts, 1)).sum()
    variance = movement.var()
    by_chance = (np.count_nonzero(counts) - 1) * variance
    return _SumsOfSquares(max(float(between - by_chance), 0.0), float(variance * len(movement)))


def hour_shifts(fits: Mapping[str, Fit]) -> dict[int, list[str]]:
    """The participants whose labels belong an hour later (under the key 3600) or earlier (-3600)."""
    shifted: dict[int, list[str]] = {}
    if not fits:
        return shifted
    named: set[str] = set()
    least_study_gain = _GAIN_OF_MANY + _GAIN_BY_CHANCE / np.sqrt(len(fits))
    for shift_s in (-_HOUR_S, _HOUR_S):
        shift = _SHIFTS_S.index(shift_s)
        if _is_better(list(fits.values()), shift, least_study_gain):
            pids = [pid for pid, fit in fits.items() if not _is_worse(fit, shift)]
        else:
            pids = [pid for pid, fit in fits.items() if _is_better([fit], shift, _GAIN_OF_ONE)]
        pids = [pid for pid in pids if pid not in named]
        if pids:
            shifted[shift_s] = pids
            named.update(pids)
    return shifted


def _is_better(fits: list[Fit], shift: int, least_gain: float) -> bool:
    """Whether some people's labels, taken together, fit clearly better at one of the shifts, given by its position."""
    if np.mean([fit.is_good for fit in fits]) >= 0.5:
        return False
    explained = np.array([fit.explained for fit in fits])
    mean_explained = explained.mean(axis=0)
    gain = mean_explained[shift] - mean_explained[_UNSHIFTED]
    inside = np.mean([fit.inside for fit in fits], axis=0)
    comes_inside = inside[shift] > _MOSTLY_INSIDE and inside[_UNSHIFTED] < _MOSTLY_OUTSIDE
    if comes_inside and gain >= 0:
        return True
    caution = float(np.mean([fit.caution for fit in fits]))
    gains_enough = gain >= min(least_gain * caution, 2 * _GAIN_OF_ONE)
    most_people_gain = np.mean(explained[:, shift] > explained[:, _UNSHIFTED]) > _LEAST_SHARE_WHO_GAIN
    is_near_best = mean_explained[shift] >= _NEAR_BEST * mean_explained.max()
    return bool(gains_enough and most_people_gain and is_near_best)


def _is_worse(fit: Fit, shift: int) -> bool:
    """Whether one person's labels should stay where they are, although the study's fit better at a shift."""
    goes_outside = fit.inside[shift] < _MOSTLY_OUTSIDE and fit.inside[_UNSHIFTED] > _MOSTLY_INSIDE
    loss = fit.explained[_UNSHIFTED] - fit.explained[shift]
    return bool(fit.is_good or goes_outside or loss > _GAIN_OF_ONE / 2)
