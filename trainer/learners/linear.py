"""Logistic regression on the ranks of features. With few participants it often carries over better than a forest."""

from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.data_schemas.recipe import Recipe

from .balance import scikit_class_weight
from .contract import FastPart, FitOptions, Fitted, Learner, SearchRange

# The quantiles of each feature that are kept, between which a value's rank is interpolated.
_KNOTS = 50
# Keeps the ranks of a nearly constant feature from being blown up when they are standardised.
LEAST_SD = 0.01
_MOST_ITERATIONS = 300


@dataclass(frozen=True)
class Linear:
    """A fitted regression.

    Attributes:
        knots: Each feature's quantiles in training, of shape (features, 50).
        weights: The weight of each feature's rank in each class's score, of shape (features, classes).
        intercepts: Each class's score where all ranks are 0.
    """

    TAG: ClassVar[str] = "linear"
    ARRAYS: ClassVar[tuple[str, ...]] = ("knots", "weights", "intercepts")

    knots: Floats
    weights: Floats
    intercepts: Floats

    def probabilities(self, features: Floats, threads: int = 1) -> Floats:
        """The class probabilities, of shape (epochs, classes)."""
        return softmax(ranks(features, self.knots) @ self.weights.astype(np.float32) + self.intercepts)

    def check(self, feature_count: int, class_count: int) -> None:
        """Raise ValueError unless the arrays are of the right shapes, and finite."""
        arrays = [self.knots, self.weights, self.intercepts]
        shapes = [(feature_count, _KNOTS), (feature_count, class_count), (class_count,)]
        if [array.shape for array in arrays] != shapes or not all(np.isfinite(array).all() for array in arrays):
            raise ValueError("its linear weights are of the wrong shape, or not numbers")


class Coefficients(NamedTuple):
    """A logistic regression's weights, of shape (features, classes), and each class's intercept."""

    weights: Floats
    intercepts: Floats

    @classmethod
    def of(cls, regression: Any) -> "Coefficients":
        """Those of a fitted scikit-learn `LogisticRegression`, which has only one column for two classes."""
        return cls(regression.coef_.T.astype(np.float64), regression.intercept_.astype(np.float64))

    def for_every_class(self) -> "Coefficients":
        """The same with a column for each class. If there was only one, it is the second's, and the first's is 0."""
        if self.weights.shape[1] > 1:
            return self
        return Coefficients(self.weights * [0, 1], self.intercepts * [0, 1])


def softmax(scores: Floats) -> Floats:
    """Probabilities from scores of shape (epochs, classes), which are log odds up to a constant."""
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def knots_of(features: Floats) -> Floats:
    """Each feature's evenly spaced quantiles, from its least value to its greatest, of shape (features, 50)."""
    positions = np.linspace(0, len(features) - 1, _KNOTS).round().astype(int)
    return np.sort(features.T)[:, positions].astype(np.float64)


def ranks(features: Floats, knots: Floats) -> Floats:
    """Each value's place among the training values, from -0.5 to 0.5. Ties take the middle of their range."""
    by_feature = np.empty(features.shape[::-1], np.float32)
    for column, quantiles in enumerate(knots):
        values, first_knots, tied_knots = np.unique(quantiles, return_index=True, return_counts=True)
        middle_knots = first_knots + (tied_knots - 1) / 2
        by_feature[column] = np.interp(features[:, column], values, middle_knots / (_KNOTS - 1) - 0.5)
    return by_feature.T


def fit_linear(features: Floats, labels: Ints, penalty: float) -> Fitted:
    """One `Linear`, fitted with the classes weighted equally, and each feature's share of the weights' sizes."""
    from sklearn.linear_model import LogisticRegression

    knots = knots_of(features)
    ranked = ranks(features, knots)
    mean = ranked.mean(axis=0)
    sd = np.maximum(ranked.std(axis=0), LEAST_SD)
    # The penalty is on the mean loss, so that it means the same for a small and a large study.
    regression = LogisticRegression(
        C=1 / (penalty * len(labels)), class_weight=scikit_class_weight(labels), max_iter=_MOST_ITERATIONS
    )
    regression.fit((ranked - mean) / sd, labels)
    standardised = Coefficients.of(regression).for_every_class()

    sizes = np.linalg.norm(standardised.weights, axis=1)
    importance = sizes / np.maximum(sizes.sum(), 1e-12)
    # The standardising goes into the coefficients, so that the model need not store it.
    weights = standardised.weights / sd[:, None]
    intercepts = standardised.intercepts - mean @ weights
    return Fitted([Linear(knots, weights, intercepts)], importance)


def _fit(features: Floats, labels: Ints, recipe: Recipe, options: FitOptions) -> Fitted:
    """The regression under the recipe's penalty. Nothing in it is random."""
    return fit_linear(features, labels, recipe.penalty)


LEARNER = Learner(
    fit=_fit,
    description="class-weighted logistic regression on the features' ranks",
    settings={"penalty": SearchRange(1e-4, 1.0)},
    stores=(Linear,),
    bears_rare_classes=True,
    fast_parts=(FastPart.RANK_REGRESSION,),
)
