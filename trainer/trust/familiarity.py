"""Whether an epoch is like anything that its class held in training.

Each class is described by the mean and covariance of its features, and an epoch's *distance* is the log of its squared
Mahalanobis distance from that mean. Its *strangeness* is the distance from the class that it
was given, less what is usual in that class for people who were not trained on. A stumble or a scratch makes one odd
epoch in any activity, whereas an unknown activity lasts, so strangeness is averaged over an epoch's neighbours.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from typing import ClassVar, NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints, run_starts
from wristlab.data_schemas.recipe import Recipe
from wristlab.preprocessing.runtime.large_arrays import let_go
from wristlab.trainer.gaps import ADJACENT_SPACING

from .epochs import EpochFacts, are_moving, own_features

# The share of held-out people's labelled epochs that the threshold flags.
FALSE_ALARM_SHARE = 0.045
# What is usual in a class is this quantile of the distances of its held-out epochs.
_USUAL_QUANTILE = 0.95
# Strangeness is averaged over about this long to each side, and over one epoch at least.
_REACH_S = 20
# Added to every variance, on a scale on which a feature's spread over all classes is about 1.
_SHRINKAGE = 0.03
# The mean of fewer epochs would be nearly one person's row. A smaller class takes the description of all classes.
FEWEST_DESCRIBED_EPOCHS = 10
_MOST_DESCRIBED_EPOCHS = 2000
# Its square still fits a float32.
_LARGEST_DEVIATION = np.float32(1e18)
# With fewer held-out epochs than this, a group's own quantile gives way to that of all epochs.
_FEWEST_FOR_QUANTILE = 20
# Features are scaled in blocks of this many epochs, so that a long recording needs no second copy of them.
_BLOCK_EPOCHS = 4096


@dataclass(frozen=True)
class Description:
    """The training epochs of each class, pooled over people.

    Attributes:
        centre: Each feature's median.
        spread: Each feature's mean absolute deviation from that.
        means: Each class's mean of the scaled features, of shape (classes, features).
        whitening: For each class, an inverse root of its covariance, of shape (classes, features, features).
    """

    ARRAYS: ClassVar[tuple[str, ...]] = ("centre", "spread", "means", "whitening")

    centre: Floats
    spread: Floats
    means: Floats
    whitening: Floats

    @classmethod
    def of(cls, recipe: Recipe, epochs: EpochFacts, labels: Ints, class_count: int) -> "Description":
        """The description of the epochs that have a label. `labels` has -1 for the others."""
        pooled = own_features(recipe, epochs.features, _evenly_chosen(labels >= 0))
        centre = np.median(pooled, axis=0).astype(np.float32)
        deviation = np.abs(pooled - centre).mean(axis=0, dtype=np.float64).astype(np.float32)
        spread = np.where(deviation > 0, deviation, np.float32(1))
        means, whitening = [], []
        for label in range(class_count):
            rows = _evenly_chosen(labels == label)
            is_large_enough = len(rows) >= FEWEST_DESCRIBED_EPOCHS
            values = own_features(recipe, epochs.features, rows) if is_large_enough else pooled
            scaled = _scaled(values, centre, spread).astype(np.float64)
            means.append(scaled.mean(axis=0))
            whitening.append(_inverse_root_of_covariance(scaled))
        return cls(centre, spread, np.array(means, np.float32), np.array(whitening, np.float32))

    def check(self, feature_count: int, class_count: int) -> None:
        """Raise ValueError unless the arrays are of the right shapes, and finite."""
        arrays = [self.centre, self.spread, self.means, self.whitening]
        row = (feature_count,)
        shapes = [row, row, (class_count, *row), (class_count, *row, *row)]
        is_finite = all(np.isfinite(array).all() for array in arrays)
        if [array.shape for array in arrays] != shapes or not is_finite or not (self.spread > 0).all():
            raise ValueError("its description of the classes is of the wrong shape, or not numbers")

    def distances(self, recipe: Recipe, epochs: EpochFacts, rows: Ints, labels: Ints) -> Floats:
        """The distance of each of some rows from one class. `labels` has that class for each of them."""
        distances = np.empty(len(rows))
        block_starts = run_starts(rows // _BLOCK_EPOCHS).tolist()
        for first, stop in pairwise([*block_starts, len(rows)]):
            for label in np.unique(labels[first:stop]):
                places = first + np.flatnonzero(labels[first:stop] == label)
                scaled = _scaled(own_features(recipe, epochs.features, rows[places]), self.centre, self.spread)
                whitened = (scaled - self.means[label]) @ self.whitening[label]
                distances[places] = np.log1p(np.square(whitened).sum(axis=1))
            let_go()
        return distances


class Distances(NamedTuple):
    """How far some consecutive epochs lie from the classes that they were given, before and after smoothing."""

    unsmoothed: Ints
    smoothed: Ints
    from_unsmoothed: Floats
    from_smoothed: Floats
    spacing: Floats
    is_moving: Bools

    @classmethod
    def of(
        cls, description: Description, recipe: Recipe, epochs: EpochFacts, unsmoothed: Ints, smoothed: Ints
    ) -> "Distances":
        """The distances of all the epochs. The second is worked out only where smoothing changed the class."""
        from_smoothed = description.distances(recipe, epochs, np.arange(len(smoothed)), smoothed)
        changed = np.flatnonzero(unsmoothed != smoothed)
        from_unsmoothed = from_smoothed.copy()
        from_unsmoothed[changed] = description.distances(recipe, epochs, changed, unsmoothed[changed])
        is_moving = are_moving(recipe, epochs.features)
        return cls(unsmoothed, smoothed, from_unsmoothed, from_smoothed, epochs.spacing, is_moving)

    def strangeness(self, usual: Floats, epoch_s: int) -> Floats:
        """Each epoch's strangeness, by the nearer of its two classes: an error of smoothing is no new activity."""
        nearer = np.minimum(self.from_unsmoothed - usual[self.unsmoothed], self.from_smoothed - usual[self.smoothed])
        return _mean_around(nearer, self.spacing, epoch_s)


@dataclass(frozen=True)
class Limits:
    """How strange an epoch may be and still be familiar, as people who were not trained on have shown.

    Attributes:
        usual: The distance that is usual in each class.
        thresholds: The most strangeness of a still epoch, and of a moving one.
    """

    ARRAYS: ClassVar[tuple[str, ...]] = ("usual", "thresholds")

    usual: Floats
    thresholds: Floats

    @classmethod
    def of(cls, held_out: Distances, labels: Ints, from_true: Floats, class_count: int, epoch_s: int) -> "Limits":
        """The limits, from held-out epochs with their true `labels` (or -1) and distances from those classes.

        Where movement is rare, as in sleep, it would take all the false alarms. So it may have a higher threshold.
        """
        is_labelled = labels >= 0
        spacing_of_labelled = np.where(np.append(False, is_labelled[:-1]), held_out.spacing, np.inf)[is_labelled]
        own = _mean_around(from_true[is_labelled], spacing_of_labelled, epoch_s)
        own_labels = labels[is_labelled]
        usual = np.array([_quantile_in(own, own_labels == label, _USUAL_QUANTILE) for label in range(class_count)])

        strangeness = held_out.strangeness(usual, epoch_s)[is_labelled]
        of_all = np.quantile(strangeness, 1 - FALSE_ALARM_SHARE)
        of_moving = _quantile_in(strangeness, held_out.is_moving[is_labelled], 1 - FALSE_ALARM_SHARE)
        return cls(usual, np.array([of_all, max(of_all, of_moving)]))

    def check(self, class_count: int) -> None:
        """Raise ValueError unless the arrays are of the right shapes, and finite."""
        has_shapes = self.usual.shape == (class_count,) and self.thresholds.shape == (2,)
        if not (has_shapes and np.isfinite(self.usual).all() and np.isfinite(self.thresholds).all()):
            raise ValueError("its limits of what is familiar are of the wrong shape, or not numbers")

    def are_unfamiliar(self, distances: Distances, epoch_s: int) -> Bools:
        """Flag the epochs that are stranger than their threshold."""
        when_still, when_moving = self.thresholds
        return distances.strangeness(self.usual, epoch_s) > np.where(distances.is_moving, when_moving, when_still)


def _evenly_chosen(is_wanted: Bools) -> Ints:
    """The numbers of the wanted rows; or of evenly spaced ones among them, if they are more than is needed."""
    rows = np.flatnonzero(is_wanted)
    return rows[:: max(1, ceil(len(rows) / _MOST_DESCRIBED_EPOCHS))]


def _scaled(values: Floats, centre: Floats, spread: Floats) -> Floats:
    """Features on a common scale, which is linear near the centre and logarithmic far from it, as float32.

    This is asinh, written out because NumPy's own takes several times as long.
    """
    with np.errstate(over="ignore"):
        deviations = (values.astype(np.float32, copy=False) - centre) / spread
    size = np.minimum(np.abs(deviations), _LARGEST_DEVIATION)
    return np.asarray(np.copysign(np.log(size + np.sqrt(size * size + 1)), deviations))


def _inverse_root_of_covariance(scaled: Floats) -> Floats:
    """The matrix that turns rows like these, less their mean, into uncorrelated ones of variance 1 or less."""
    from scipy.linalg import cholesky, solve_triangular

    centred = scaled - scaled.mean(axis=0)
    identity = np.eye(scaled.shape[1])
    covariance = centred.T @ centred / len(scaled) + _SHRINKAGE * identity
    return np.asarray(solve_triangular(cholesky(covariance), identity))


def _mean_around(values: Floats, spacing: Floats, epoch_s: int) -> Floats:
    """The mean of each epoch's value and its neighbours', never across a gap."""
    reach = max(1, round(_REACH_S / epoch_s))
    run = np.cumsum(spacing >= ADJACENT_SPACING)
    sums = values.copy()
    counts = np.ones(len(values))
    for lag in range(1, reach + 1):
        in_one_run = run[lag:] == run[:-lag]
        sums[lag:] += np.where(in_one_run, values[:-lag], 0)
        sums[:-lag] += np.where(in_one_run, values[lag:], 0)
        counts[lag:] += in_one_run
        counts[:-lag] += in_one_run
    return sums / counts


def _quantile_in(values: Floats, is_in_group: Bools, quantile: float) -> float:
    """A quantile of a group's values; or of all the values, if the group is too small."""
    is_large_enough = is_in_group.sum() >= _FEWEST_FOR_QUANTILE
    return float(np.quantile(values[is_in_group] if is_large_enough else values, quantile))
