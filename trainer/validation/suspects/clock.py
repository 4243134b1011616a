"""Labels that fit the held-out predictions clearly better at another time.

The fit of a shift is the support that each epoch's prediction gives to the label that then lies on it, summed over the
recording. The best shift is believed only if many separate stretches agree on it, since a model's errors come in runs.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, run_lengths, run_starts

from .confusions import Confusions
from .tracks import NO_CLASS, Track

_HOUR_S = 3600
# Every shift is tried up to this size, and whole hours as far as time zones lie apart.
REACH_S = 4500
_MOST_HOURS = 14
_FINEST_SEARCH_S = 10
# A smaller shift than both of these moves too few labels to matter, and is within a labeller's own error.
_LEAST_SHIFT_S = 15
_LEAST_SHIFT_EPOCHS = 0.75
# What an epoch's worth of labels costs the fit by lying before or after the recording.
_COST_OF_OUTSIDE = 0.5
# Labels are tried in blocks of this many, which bounds the memory.
_BLOCK_SPANS = 500

# A shift must gain this much, leave this share of the labelled time within the recording, and leave the labels
# agreeing with this share of the predictions.
_LEAST_GAIN = 8.0
_LEAST_INSIDE_SHARE = 0.5
_LEAST_AGREEMENT = 0.4
# It is then believed on any of three grounds. First, its stretches are steady, and few speak against it.
_FAIR_Z = 1.5
_CLEAR_NET_SHARE = 0.5
# Whole hours are few and common, so they need less.
_CLEAR_NET_SHARE_OF_AN_HOUR = 0.25
# Second, its stretches are very steady.
_STRONG_Z = 3.0
# Third, the model can evidently tell where labels belong, since at least half of the others' fit best where they are.
# This is the weakest ground, so the labels must then agree with more of the predictions.
_LEAST_SHARE_IN_PLACE = 0.5
_LEAST_AGREEMENT_TO_STAND_OUT = 0.5
_FEWEST_OTHERS = 2
# Where the fit has no sharp peak, an hour is named if it brings this share of the best shift's gain.
_MOST_OF_BEST = 0.6


@dataclass(frozen=True)
class Gain:
    """How much better labels fit at one shift than at another.

    A *stretch* here is consecutive epochs whose label changes in the same way. Each counts by the root of its length.

    Attributes:
        size: The sum of the stretches' gains in support.
        z: That sum over the root of the sum of their squares: the z-score of a test that flips their signs.
        net_share: The epochs' gains less their losses, as a share of both together.
    """

    size: float
    z: float
    net_share: float

    def is_clear(self, least_net_share: float = _CLEAR_NET_SHARE) -> bool:
        """Whether it can be believed by itself, without a look at other participants."""
        is_steady = self.z >= _STRONG_Z or (self.z >= _FAIR_Z and self.net_share >= least_net_share)
        return self.size >= _LEAST_GAIN and is_steady


@dataclass(frozen=True)
class Shift:
    """Seconds to add to a track's labels, what that gains, and the share of labels that are predicted either way."""

    seconds: int
    gain: Gain
    agreement_before: float
    agreement_after: float


class _Fitter:
    """Tries one track's labels at other times. `support` is that of `Confusions.support`."""

    def __init__(self, track: Track, support: Floats) -> None:
        self.track = track
        # Of shape (labels + 1, epochs).
        self.support = (support[:, track.unsmoothed] + support[:, track.smoothed]) / 2

    def fits(self, shifts_s: Floats) -> Floats:
        """The fit at each shift, in which an epoch counts for a label as far as that covers it."""
        track, spans = self.track, self.track.spans
        edges_s = np.column_stack([track.start_s, track.start_s + track.epoch_s]).ravel()
        edges_s = np.maximum.accumulate(edges_s)  # a table's epochs may overlap
        fits = -_COST_OF_OUTSIDE * self.epochs_outside(shifts_s)
        for label in np.unique(spans.labels):
            total = np.cumsum(self.support[label])
            total_at_edges = np.column_stack([total - self.support[label], total]).ravel()
            own = np.flatnonzero(spans.labels == label)
            for first in range(0, len(own), _BLOCK_SPANS):
                block = own[first : first + _BLOCK_SPANS, None]
                fits += np.interp(spans.end_s[block] + shifts_s, edges_s, total_at_edges).sum(axis=0)
                fits -= np.interp(spans.start_s[block] + shifts_s, edges_s, total_at_edges).sum(axis=0)
        return fits

    def epochs_outside(self, shifts_s: Floats) -> Floats:
        """At each shift, the labelled time that lies before or after the recording, in epochs."""
        spans = self.track.spans
        lengths_s = spans.end_s - spans.start_s
        total_s = np.cumsum(lengths_s)
        edges_s = np.column_stack([spans.start_s, spans.end_s]).ravel()
        total_at_edges_s = np.column_stack([total_s - lengths_s, total_s]).ravel()
        before_s = np.interp(-shifts_s, edges_s, total_at_edges_s)
        after_s = total_s[-1] - np.interp(self.track.length_s - shifts_s, edges_s, total_at_edges_s)
        return np.asarray((before_s + after_s) / self.track.epoch_s)

    def best_of(self, shifts_s: Floats) -> int:
        """The shift that fits best. Of equals it is the smallest."""
        fits = self.fits(shifts_s)
        best_s = shifts_s[fits >= fits.max() - 1e-6]
        return int(best_s[np.abs(best_s).argmin()])

    def gain(self, from_s: int, to_s: int) -> Gain:
        """What is gained by moving the labels from one shift to another."""
        old, new = self.track.labels_after(from_s), self.track.labels_after(to_s)
        epochs = np.arange(len(old))
        by_epoch = self.support[new, epochs] - self.support[old, epochs]
        starts = np.union1d(run_starts(old), run_starts(new))
        by_stretch = np.add.reduceat(by_epoch, starts) / np.sqrt(run_lengths(starts, len(old)))

        # The labels that come into the recording, or leave it, are one more stretch.
        outside_before, outside_after = self.epochs_outside(np.array([from_s, to_s], float))
        come_inside = outside_before - outside_after
        by_epoch = np.append(by_epoch, _COST_OF_OUTSIDE * come_inside)
        by_stretch = np.append(by_stretch, _COST_OF_OUTSIDE * np.sign(come_inside) * np.sqrt(abs(come_inside)))
        size = float(by_stretch.sum())
        z = size / max(float(np.linalg.norm(by_stretch)), 1e-9)
        return Gain(size, z, float(by_epoch.sum() / max(np.abs(by_epoch).sum(), 1e-9)))

    def agreement(self, shift_s: int) -> float:
        """The share of the labelled epochs whose label is their final prediction; 0 if none has a label."""
        labels = self.track.labels_after(shift_s)
        return float((labels == self.track.smoothed).sum() / max((labels != NO_CLASS).sum(), 1))

    def matches_but_for_a_swap(self, shift_s: int) -> int:
        """The epochs whose label is their final prediction, with any two classes swapped if that makes more."""
        labels, class_count = self.track.labels_after(shift_s), len(self.support) - 1
        cells = (labels * class_count + self.track.smoothed)[labels != NO_CLASS]
        counts = np.bincount(cells, minlength=class_count**2).reshape(class_count, class_count)
        matches = np.diag(counts)
        gains_by_swap = counts + counts.T - matches - matches[:, None]
        return int(matches.sum() + gains_by_swap.max())

    def shift(self, seconds: int) -> Shift:
        """The facts of one shift."""
        return Shift(seconds, self.gain(0, seconds), self.agreement(0), self.agreement(seconds))

    def is_worth_naming(self, shift: Shift) -> bool:
        """Whether a shift leaves the labels on the recording and fairly right.

        It must also put more epochs right. Otherwise it may only move wrong labels off the recording, or in a protocol
        that repeats, stand in for two classes that were swapped.
        """
        track = self.track
        labelled_epochs = (track.spans.end_s - track.spans.start_s).sum() / track.epoch_s
        (outside_epochs,) = self.epochs_outside(np.array([shift.seconds], float))
        stays_inside = 1 - outside_epochs / labelled_epochs >= _LEAST_INSIDE_SHARE
        mends_more = self.matches_but_for_a_swap(shift.seconds) > self.matches_but_for_a_swap(0)
        return bool(stays_inside and mends_more and shift.agreement_after >= _LEAST_AGREEMENT)


def clock_shifts(tracks: Sequence[Track], confusions: Confusions) -> dict[str, Shift]:
    """The shift of each recording whose labels fit clearly better with one, by its ID."""
    tracks = [track for track in tracks if (track.spans.end_s > track.spans.start_s).any()]
    is_in_place = np.zeros(len(tracks), bool)
    candidates = {}
    for number, track in enumerate(tracks):
        fitter = _Fitter(track, confusions.support(track.person))
        shift = _best_shift(fitter)
        is_in_place[number] = abs(shift.seconds) < max(_LEAST_SHIFT_S, _LEAST_SHIFT_EPOCHS * track.epoch_s)
        if not is_in_place[number] and fitter.is_worth_naming(shift):
            candidates[number] = shift

    people = np.array([track.person for track in tracks])
    shifts = {}
    for number, shift in candidates.items():
        if _is_clear(shift) or _stands_out(shift, is_in_place[people != people[number]]):
            shifts[tracks[number].pid] = shift
    return shifts


def _best_shift(fitter: _Fitter) -> Shift:
    """The shift that fits best, to the second. A clear whole hour goes before any that is not clearly better still."""
    epoch_s = fitter.track.epoch_s
    spacing_s = max(epoch_s, _FINEST_SEARCH_S)
    spacings = REACH_S // spacing_s
    hours_s = np.arange(-_MOST_HOURS, _MOST_HOURS + 1.0) * _HOUR_S
    rough_s = fitter.best_of(np.union1d(np.arange(-spacings, spacings + 1.0) * spacing_s, hours_s))
    best_s = fitter.best_of(rough_s + np.arange(-spacing_s, spacing_s + 1.0))

    nearest_hour_s = round(best_s / _HOUR_S) * _HOUR_S
    if nearest_hour_s and abs(best_s - nearest_hour_s) <= spacing_s:
        return fitter.shift(nearest_hour_s)
    hour = fitter.shift(fitter.best_of(np.array([-_HOUR_S, _HOUR_S], float)))
    if _is_clear(hour) and _is_about_as_good(fitter, hour.seconds, best_s):
        return hour
    return fitter.shift(best_s)


def _is_about_as_good(fitter: _Fitter, shift_s: int, best_s: int) -> bool:
    """Whether a shift brings most of what the best one does, and is not clearly worse."""
    unshifted, shifted, best = fitter.fits(np.array([0, shift_s, best_s], float))
    brings_most = shifted - unshifted >= _MOST_OF_BEST * (best - unshifted)
    return bool(brings_most) and not fitter.gain(shift_s, best_s).is_clear()


def _is_clear(shift: Shift) -> bool:
    """Whether a shift can be believed by itself."""
    if abs(shift.seconds) == _HOUR_S:
        return shift.gain.is_clear(_CLEAR_NET_SHARE_OF_AN_HOUR)
    return shift.gain.is_clear()


def _stands_out(shift: Shift, others_in_place: Bools) -> bool:
    """Whether a shift gains enough in a study where the other participants' labels mostly need none."""
    if len(others_in_place) < _FEWEST_OTHERS or shift.agreement_after < _LEAST_AGREEMENT_TO_STAND_OUT:
        return False
    return bool(shift.gain.size >= _LEAST_GAIN and others_in_place.mean() >= _LEAST_SHARE_IN_PLACE)
