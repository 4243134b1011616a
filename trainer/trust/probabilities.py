"""Calibrated class probabilities: of all epochs given 0.8 for a class, about 80% are in it.

A learner that weighs all classes equally gives no such thing, and an HMM is far too sure. So what both said of people
whom they never saw is put into a multinomial logistic regression on the true class. Its intercepts make the
probabilities of those people sum to their true time in each class, which is why they can be summed to expected time.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from typing import ClassVar, NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import DAY_NS, Bools, Floats, Ints
from wristlab.preprocessing.runtime.large_arrays import by_blocks
from wristlab.trainer.learners.linear import softmax

# Added before a log is taken, so that no vote rules a class out.
_FLOOR = 0.01
_MOST_FITTED_EPOCHS = 12_000
# People count alike, as in a cohort's mean. But one with under this share of the median person's epochs counts less.
_FULL_WEIGHT_SHARE = 0.25
# The L2 penalty on the weights. It is on the mean loss, since more epochs of the same people add little knowledge.
_WEIGHT_PENALTY = 6e-4
# Every coefficient is also held to its start with the force of this many epochs, which tells only in a tiny study.
_START_EPOCHS = 0.5
_START_SLOPE = 0.5
_MOST_STEPS = 200
_LEAST_SLOPE_OF_LOSS = 1e-4


class Opinions(NamedTuple):
    """What a model says of some epochs, before calibration.

    Attributes:
        votes: The learner's probabilities, of shape (epochs, classes).
        marginals: Those after smoothing.
        start_ns: Each epoch's start, on the device's clock.
    """

    votes: Floats
    marginals: Floats
    start_ns: Ints

    def of_rows(self, rows: Ints | Bools | slice) -> "Opinions":
        """Those on some of the epochs."""
        return Opinions(self.votes[rows], self.marginals[rows], self.start_ns[rows])

    def logs(self) -> Floats:
        """The logs of the votes and of the marginals, of shape (epochs, classes, 2)."""
        return np.log(np.stack([self.votes, self.marginals], axis=-1) + _FLOOR)

    def inputs(self, with_clock: bool) -> Floats:
        """The votes and marginals side by side, and then the sine and cosine of the time of day if that is wanted."""
        columns = [self.votes, self.marginals]
        if with_clock:
            columns.append(_time_of_day(self.start_ns))
        return np.hstack(columns)


@dataclass(frozen=True)
class Calibrator:
    """A class's score sums its own `logs` times `slopes`, all `inputs` times `weights`, and an intercept.

    Attributes:
        slopes: The two that all classes share.
        weights: Of shape (inputs, classes). They let the votes for one class speak for another that it is taken for.
        intercepts: One for each class.
    """

    ARRAYS: ClassVar[tuple[str, ...]] = ("slopes", "weights", "intercepts")

    slopes: Floats
    weights: Floats
    intercepts: Floats

    @classmethod
    def of(cls, held_out: Opinions, labels: Ints, person: Ints, with_clock: bool) -> "Calibrator":
        """The calibrator of least log loss on held-out people's epochs, all of which must be labelled."""
        rows = slice(None, None, ceil(len(labels) / _MOST_FITTED_EPOCHS))
        opinions = held_out.of_rows(rows)
        return _Fit(opinions.logs(), opinions.inputs(with_clock), labels[rows], _epoch_weights(person[rows])).solved()

    @property
    def reads_clock(self) -> bool:
        """Whether the time of day is among its inputs."""
        return len(self.weights) > 2 * len(self.intercepts)

    def check(self, class_count: int, with_clock: bool) -> None:
        """Raise ValueError unless the arrays are of the right shapes, and finite."""
        input_count = 2 * class_count + 2 if with_clock else 2 * class_count
        arrays = [self.slopes, self.weights, self.intercepts]
        shapes = [(2,), (input_count, class_count), (class_count,)]
        if [array.shape for array in arrays] != shapes or not all(np.isfinite(array).all() for array in arrays):
            raise ValueError("its calibration of probabilities is of the wrong shape, or not numbers")

    def probabilities(self, opinions: Opinions) -> Floats:
        """The calibrated probabilities, of shape (epochs, classes)."""

        def of_rows(rows: slice) -> Floats:
            """Those of some of the epochs."""
            some = opinions.of_rows(rows)
            inputs = some.inputs(self.reads_clock)
            return softmax(some.logs() @ self.slopes + inputs @ self.weights + self.intercepts)

        return by_blocks(of_rows, opinions.votes, opinions.marginals)


def calibrated(plain: Calibrator, by_clock: Calibrator | None, opinions: Opinions, spacing: Floats) -> Floats:
    """The probabilities of some recordings' epochs: `by_clock` for those that keep the usual hours, else `plain`."""
    probabilities = plain.probabilities(opinions)
    if by_clock is None:
        return probabilities
    recording_starts = np.flatnonzero(np.isinf(spacing)).tolist()
    for first, stop in pairwise([*recording_starts, len(spacing)]):
        rows = slice(first, stop)
        if _keeps_usual_hours(by_clock, probabilities[rows], opinions.start_ns[rows]):
            probabilities[rows] = by_clock.probabilities(opinions.of_rows(rows))
    return probabilities


def _keeps_usual_hours(by_clock: Calibrator, plain_probabilities: Floats, start_ns: Ints) -> bool:
    """Whether a recording's classes, found without the clock, rise and fall over the day as those in training did.

    If not, its wearer works nights or its clock is set to a far zone, and the time of day would mislead. A recording of
    under half a day cannot show it.
    """
    if start_ns[-1] - start_ns[0] < DAY_NS / 2:
        return False
    scores_by_clock = _time_of_day(start_ns) @ by_clock.weights[-2:]
    departures = plain_probabilities - plain_probabilities.mean(axis=0)
    return bool((departures * scores_by_clock).sum() > 0)


def _time_of_day(start_ns: Ints) -> Floats:
    """The time of day as a point on a circle, of shape (epochs, 2). Its diameter is 1, as a probability's range is."""
    angle = 2 * np.pi * (start_ns % DAY_NS) / DAY_NS
    return np.column_stack([np.sin(angle), np.cos(angle)]) / 2


def _epoch_weights(person: Ints) -> Floats:
    """A weight for each epoch, such that people count alike and all weights sum to 1."""
    _, ordinal, counts = np.unique(person, return_inverse=True, return_counts=True)
    weights = 1 / np.maximum(counts, _FULL_WEIGHT_SHARE * np.median(counts))[ordinal]
    return np.asarray(weights / weights.sum())


class _Fit:
    """The search for a calibrator. Its coefficients are one vector: the slopes, the weights and the intercepts."""

    def __init__(self, logs: Floats, inputs: Floats, labels: Ints, epoch_weights: Floats) -> None:
        # The search is far quicker on centred columns. `solved` puts their means back into the intercepts.
        self._mean_logs = np.tensordot(epoch_weights, logs, 1)
        self._mean_inputs = epoch_weights @ inputs
        self._logs = (logs - self._mean_logs).transpose(1, 0, 2).reshape(-1, 2)
        self._inputs = np.ascontiguousarray((inputs - self._mean_inputs).T)
        self._true_cells = (labels, np.arange(len(labels)))
        self._epoch_weights = epoch_weights
        self._class_count = logs.shape[1]

        weight_count = inputs.shape[1] * self._class_count
        self._start = np.zeros(2 + weight_count + self._class_count)
        self._start[:2] = _START_SLOPE
        self._penalties = np.full(len(self._start), _START_EPOCHS / len(labels))
        self._penalties[2 : 2 + weight_count] += _WEIGHT_PENALTY

    def solved(self) -> Calibrator:
        """The calibrator of least penalised loss, by L-BFGS."""
        from scipy.optimize import minimize

        limits = {"maxiter": _MOST_STEPS, "gtol": _LEAST_SLOPE_OF_LOSS}
        found = self._unpacked(minimize(self._loss, self._start, jac=True, method="L-BFGS-B", options=limits).x)
        intercepts = found.intercepts - self._mean_logs @ found.slopes - self._mean_inputs @ found.weights
        return Calibrator(found.slopes, found.weights, intercepts)

    def _unpacked(self, coefficients: Floats) -> Calibrator:
        """The vector of coefficients, taken apart."""
        slopes, weights, intercepts = np.split(coefficients, [2, len(coefficients) - self._class_count])
        return Calibrator(slopes, weights.reshape(-1, self._class_count), intercepts)

    def _loss(self, coefficients: Floats) -> tuple[float, Floats]:
        """The penalised mean log loss, and its slope along each coefficient. Scores have a row for each class."""
        trial = self._unpacked(coefficients)
        scores = (self._logs @ trial.slopes).reshape(self._class_count, -1)
        scores += trial.weights.T @ self._inputs + trial.intercepts[:, None]
        scores -= scores.max(axis=0)
        odds = np.exp(scores)
        total_odds = odds.sum(axis=0)
        loss = self._epoch_weights @ (np.log(total_odds) - scores[self._true_cells])

        errors = odds / total_odds
        errors[self._true_cells] -= 1
        errors *= self._epoch_weights
        slope = np.concatenate([errors.ravel() @ self._logs, (self._inputs @ errors.T).ravel(), errors.sum(axis=1)])
        moved = coefficients - self._start
        return loss + self._penalties @ moved**2 / 2, slope + self._penalties * moved
