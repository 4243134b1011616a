"""The forest and HMM as a scikit-learn estimator."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_consistent_length, check_is_fitted, validate_data

from wristlab.data_schemas.arrays import Array, Floats, run_starts
from wristlab.data_schemas.recipe import Recipe
from wristlab.preprocessing.runtime.parallel import job_count

from .dataset import Target
from .fitting import stage_of
from .learners.contract import FitOptions
from .learning import learn
from .native_threads import fitting_in_threads


class ActivityClassifier(ClassifierMixin, BaseEstimator):
    """A balanced random forest smoothed by an empirical HMM (Willetts et al. 2018), for features of your own.

    Rows are taken as consecutive epochs. `runs` has a value a row, and the sequence breaks wherever it changes: give
    it to keep smoothing from crossing participants and gaps. For rows in no order, set `smooth=False`.

    Args:
        trees: Trees in the forest; by default from the class balance.
        smooth: Whether the HMM smooths the forest's votes.
        random_state: A seed, or a NumPy `RandomState`.
        n_jobs: Threads to use; -1 for all cores.

    Attributes:
        classes_: The labels seen in `fit`.
        feature_importances_: Each feature's share of the decrease in impurity.
        transitions_: The HMM's chance of each class (a column) after each class (a row).
        emissions_: The share of out-of-bag votes that each true class (a row) gives each class.

    Example:
        >>> wristlab.ActivityClassifier(trees=50).fit(X, y, runs=runs).predict(X, runs=runs)
    """

    # Under scikit-learn's metadata routing, `runs` then reaches these methods without being asked for.
    __metadata_request__fit: ClassVar = {"runs": True}
    __metadata_request__predict: ClassVar = {"runs": True}
    __metadata_request__predict_proba: ClassVar = {"runs": True}
    __metadata_request__score: ClassVar = {"runs": True}

    def __init__(
        self, trees: int | None = None, smooth: bool = True, random_state: Any = 0, n_jobs: int | None = None
    ) -> None:
        self.trees = trees
        self.smooth = smooth
        self.random_state = random_state
        self.n_jobs = n_jobs

    def fit(self, X: Any, y: Any, runs: Any = None) -> Self:
        """Grow the forest on features `X` and labels `y`, count the HMM within `runs`, and return the estimator."""
        X, y = validate_data(self, X, y, dtype=np.float32)
        check_classification_targets(y)
        self.classes_, labels = np.unique(y, return_inverse=True)
        self._recipe = Recipe(trees=self.trees, smoother="hmm" if self.smooth else "none")
        seed = int(check_random_state(self.random_state).randint(2**31 - 1))
        target = Target(scheme="", classes=[str(name) for name in self.classes_], labels=labels)
        one_person = np.zeros(len(X), int)
        with fitting_in_threads():
            learned = learn(X, target, one_person, self._recipe, FitOptions(seed, self._threads()))
        self._stage = stage_of(target, _spacing_of(runs, X), learned)
        self.feature_importances_ = self._stage.importance
        self.transitions_ = self._stage.hmm.transitions
        self.emissions_ = self._stage.hmm.emissions
        return self

    def predict(self, X: Any, runs: Any = None) -> Array:
        """The label of each row of `X` on the most likely path through its run."""
        votes = self._votes(X)
        path = self._stage.hmm.most_likely(self._recipe, votes, _spacing_of(runs, votes))
        return self.classes_[path]

    def predict_proba(self, X: Any, runs: Any = None) -> Floats:
        """The probability of each of `classes_` at each row of `X`, given the whole of its run."""
        votes = self._votes(X)
        return self._stage.hmm.marginals(self._recipe, votes, _spacing_of(runs, votes))

    def score(self, X: Any, y: Any, sample_weight: Any = None, runs: Any = None) -> float:
        """The accuracy of `predict` against the labels `y`."""
        return float(accuracy_score(y, self.predict(X, runs), sample_weight=sample_weight))

    def _votes(self, X: Any) -> Floats:
        """The share of the trees' votes that each class gets, of shape (rows, classes)."""
        check_is_fitted(self)
        features = validate_data(self, X, dtype=np.float32, reset=False)
        return self._stage.probabilities(features, self._threads())

    def _threads(self) -> int:
        """The number of threads. As in scikit-learn, None means one."""
        return job_count(self.n_jobs or 1)


def _spacing_of(runs: Any, rows: Array) -> Floats:
    """The spacing of some rows: infinite where a new one of `runs` begins, and otherwise 1."""
    run_numbers = np.zeros(len(rows), int) if runs is None else pd.factorize(np.asarray(runs))[0]
    check_consistent_length(run_numbers, rows)
    spacing = np.ones(len(rows))
    spacing[run_starts(run_numbers)] = np.inf
    return spacing
