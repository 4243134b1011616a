"""Many fits of the linear learner that differ by a few rows.

They minimise that learner's own loss. But each starts from the fit to the rows that all share, and steps in coordinates
in which the loss is nearly round, so that a few steps are enough. Knots and scales come from the shared rows too.

`inputs` are standardised ranks with a last column of ones, so that the last row of `weights` holds the intercepts.
"""

from dataclasses import dataclass, replace

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.trainer.learners.balance import epoch_weights
from wristlab.trainer.learners.linear import LEAST_SD, knots_of, ranks

_MOST_STEPS = 100
# The slopes at which the shared fit, and each refit, stop.
_ROUGH_SLOPE = 3e-3
_FINE_SLOPE = 3e-4
# Rows that a class is surer of than this add next to nothing to its curvature, and are skipped.
_LEAST_CURVATURE = 1e-3
# Keeps the curvature invertible along the intercepts, which have no penalty.
_EXTRA_RIDGE = 1e-4
# Smaller probabilities would slow the arithmetic, and change nothing.
_LEAST_LOG_PROBABILITY = -30


@dataclass(frozen=True)
class SharedFit:
    """A fit, with what is needed to fit again with more rows.

    Attributes:
        knots: Each feature's quantiles in the shared rows.
        mean: The mean of each feature's ranks there.
        sd: Their standard deviation.
        penalty: The L2 penalty on the mean loss.
        inputs: The shared rows.
        labels: Their labels.
        classes: The labels that the fit has seen, in order.
        weights: Of shape (features + 1, classes).
        basis: The coordinates to step in (see `_Loss.round_basis`).
    """

    knots: Floats
    mean: Floats
    sd: Floats
    penalty: float
    inputs: Floats
    labels: Ints
    classes: Ints
    weights: Floats
    basis: Floats

    @classmethod
    def of(cls, features: Floats, labels: Ints, penalty: float) -> "SharedFit":
        """A rough fit to the rows that all later fits share."""
        knots = knots_of(features)
        ranked = ranks(features, knots)
        mean = ranked.mean(axis=0)
        sd = np.maximum(ranked.std(axis=0), LEAST_SD)
        inputs = _with_ones((ranked - mean) / sd)
        classes, numbers = np.unique(labels, return_inverse=True)
        loss = _Loss(inputs, numbers, penalty)
        start = np.zeros((inputs.shape[1], len(classes)))
        weights = loss.minimised(start, loss.round_basis(start), _ROUGH_SLOPE)
        return cls(knots, mean, sd, penalty, inputs, labels, classes, weights, loss.round_basis(weights))

    def scaled(self, features: Floats) -> Floats:
        """Other rows' features as inputs, on the scales of the shared rows."""
        return _with_ones((ranks(features, self.knots) - self.mean) / self.sd)

    def refitted(self, more_inputs: Floats, more_labels: Ints) -> "SharedFit":
        """The finished fit to the shared rows and to some more, which have been `scaled`."""
        inputs = np.vstack([self.inputs, more_inputs])
        classes, numbers = np.unique(np.concatenate([self.labels, more_labels]), return_inverse=True)
        loss = _Loss(inputs, numbers, self.penalty)
        start, basis = self.weights, self.basis
        if len(classes) > len(self.classes):  # the shared fit has no weights for the new class, so start afresh
            start = np.zeros((inputs.shape[1], len(classes)))
            basis = loss.round_basis(start)
        return replace(self, classes=classes, weights=loss.minimised(start, basis, _FINE_SLOPE))

    def probabilities(self, inputs: Floats) -> Floats:
        """The probability of each of `classes` at each row of `scaled` inputs, of shape (rows, classes)."""
        return np.exp(_log_probabilities(inputs, self.weights)).T


class _Loss:
    """The class-weighted mean log loss on some rows, plus the penalty. Their labels are numbered from 0."""

    def __init__(self, inputs: Floats, labels: Ints, penalty: float) -> None:
        self.inputs = inputs
        self.true_cells = (labels, np.arange(len(labels)))
        self.row_weights = epoch_weights(labels).astype(np.float32)[labels]
        if labels.max() == 1:  # two classes share one column of weights in the learner, and here take half each
            penalty *= 2
        # The penalty on each row of the weights. The intercepts have none.
        self.ridge = np.append(np.full(inputs.shape[1] - 1, penalty), 0)

    def round_basis(self, weights: Floats) -> Floats:
        """For each class, an inverse root of the loss's curvature in that class's weights, near these weights.

        It is of shape (classes, features + 1, features + 1). Along its columns the loss curves about equally.
        """
        ridge = np.diag(self.ridge + _EXTRA_RIDGE)
        roots = []
        for chances in np.exp(_log_probabilities(self.inputs, weights)):
            curvature = chances * (1 - chances)
            rows = curvature > _LEAST_CURVATURE
            weighted = self.inputs[rows] * np.sqrt((self.row_weights * curvature)[rows])[:, None]
            root = np.linalg.cholesky(weighted.T @ weighted + ridge)
            roots.append(np.linalg.inv(root).T)
        return np.array(roots, np.float32)

    def value_and_slope(self, weights: Floats) -> tuple[float, Floats]:
        """The loss at these weights, and its slope along each of them."""
        ridge = self.ridge[:, None]
        logs = _log_probabilities(self.inputs, weights)
        errors = np.exp(np.maximum(logs, _LEAST_LOG_PROBABILITY))
        errors[self.true_cells] -= 1
        slope = ((errors * self.row_weights) @ self.inputs).T + ridge * weights
        log_likelihood = (self.row_weights * logs[self.true_cells]).sum(dtype=np.float64)
        return (ridge * weights**2).sum() / 2 - log_likelihood, slope

    def minimised(self, start: Floats, basis: Floats, least_slope: float) -> Floats:
        """The weights of least loss, found by L-BFGS steps from `start` in the coordinates of a `round_basis`."""
        from scipy.optimize import minimize

        def weights_at(step: Floats) -> Floats:
            """The weights that lie a step from the start."""
            by_class = step.astype(np.float32).reshape(len(basis), -1, 1)
            change = (basis @ by_class)[..., 0].T
            # Adding the same to every class changes no probability, so steps are kept from doing that.
            return start + change - change.mean(axis=1, keepdims=True)

        def value_and_slope_at(step: Floats) -> tuple[float, Floats]:
            """The loss a step from the start, and its slope in the step's coordinates."""
            value, slope = self.value_and_slope(weights_at(step))
            centred = (slope - slope.mean(axis=1, keepdims=True)).T.astype(np.float32)
            return value, (centred[:, None] @ basis).ravel().astype(np.float64)

        limits = {"maxiter": _MOST_STEPS, "gtol": least_slope}
        found = minimize(value_and_slope_at, np.zeros(start.size), jac=True, method="L-BFGS-B", options=limits)
        return weights_at(found.x)


def _with_ones(columns: Floats) -> Floats:
    """The columns as float32, and then one of ones."""
    inputs = np.ones((len(columns), columns.shape[1] + 1), np.float32)
    inputs[:, :-1] = columns
    return inputs


def _log_probabilities(inputs: Floats, weights: Floats) -> Floats:
    """The log of each class's probability, of shape (classes, rows), in which sums over the classes are quick."""
    scores = np.ascontiguousarray((inputs @ weights.astype(np.float32)).T)
    scores -= scores.max(axis=0)
    return scores - np.log(np.exp(scores).sum(axis=0))
