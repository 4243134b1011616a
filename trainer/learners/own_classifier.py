"""A user's scikit-learn classifier as a learner. Trees and logistic regression can be stored as plain arrays."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.recipe import Recipe

from .contract import FitOptions, Fitted, Learner, Predictor
from .linear import Coefficients, softmax
from .trees import Trees

# Arrays stand for a classifier only if they give its probabilities, this closely, on up to this many training rows.
_TOLERANCE = 1e-4
_CHECKED_ROWS = 2000
# The classifiers whose probabilities are the plain mean of their trees'.
_VOTING_TREES = (
    "DecisionTreeClassifier",
    "ExtraTreeClassifier",
    "RandomForestClassifier",
    "ExtraTreesClassifier",
    "BalancedRandomForestClassifier",
)


@dataclass(frozen=True)
class Logistic:
    """A logistic regression on the features as they are. `weights` is of shape (features, classes)."""

    TAG: ClassVar[str] = "logistic"
    ARRAYS: ClassVar[tuple[str, ...]] = ("weights", "intercepts")

    weights: Floats
    intercepts: Floats

    def probabilities(self, features: Floats, threads: int = 1) -> Floats:
        """The class probabilities, of shape (epochs, classes)."""
        return softmax(features @ self.weights + self.intercepts)

    def check(self, feature_count: int, class_count: int) -> None:
        """Raise ValueError unless the arrays are of the right shapes, and finite."""
        has_shapes = self.weights.shape == (feature_count, class_count) and self.intercepts.shape == (class_count,)
        if not (has_shapes and np.isfinite(self.weights).all() and np.isfinite(self.intercepts).all()):
            raise ValueError("its logistic weights are of the wrong shape, or not numbers")


@dataclass(frozen=True)
class Unstorable:
    """A fitted classifier that only pickle could store. It lives as long as the process."""

    TAG: ClassVar[str] = ""
    ARRAYS: ClassVar[tuple[str, ...]] = ()

    classifier: Any

    def probabilities(self, features: Floats, threads: int = 1) -> Floats:
        """The class probabilities, of shape (epochs, classes). If the classifier has none, its verdict gets 1."""
        if hasattr(self.classifier, "predict_proba"):
            return np.asarray(self.classifier.predict_proba(features), np.float64)
        return np.asarray(self.classifier.predict(features)[:, None] == self.classifier.classes_, np.float64)

    def check(self, feature_count: int, class_count: int) -> None:
        """Always raise ValueError, since this kind of predictor is in no model file."""
        raise ValueError("a classifier object cannot come from a file")


def _fit(features: Floats, labels: Ints, recipe: Recipe, options: FitOptions) -> Fitted:
    """A fitted copy of the recipe's classifier: as plain arrays if those can stand for it, and otherwise as it is."""
    classifier = _seeded_copy(recipe, options.seed).fit(features, labels)
    predictor = _checked_arrays(classifier, features, int(labels.max()) + 1) or Unstorable(classifier)
    feature_count = features.shape[1]
    importance = np.asarray(getattr(classifier, "feature_importances_", ()), np.float64)
    if len(importance) != feature_count:
        importance = np.zeros(feature_count)
    return Fitted([predictor], importance)


def _seeded_copy(recipe: Recipe, seed: int) -> Any:
    """An unfitted copy of the recipe's classifier, with the seed in each `random_state` that the user left unset."""
    from sklearn.base import clone, is_classifier

    if isinstance(recipe.learner, str) or not is_classifier(recipe.learner):
        raise UsageError(f"the learner ({recipe.learner_name}) must be a scikit-learn classifier object, from Python")
    classifier = clone(recipe.learner)
    unset = [name for name, value in classifier.get_params().items() if name.endswith("random_state") and value is None]
    return classifier.set_params(**dict.fromkeys(unset, seed))


def _checked_arrays(classifier: Any, features: Floats, class_count: int) -> Predictor | None:
    """The classifier as plain arrays; None unless they give its own probabilities on a sample of the training rows."""
    sample = features[:: len(features) // _CHECKED_ROWS + 1]
    try:
        arrays = _as_arrays(classifier)
        arrays.check(features.shape[1], class_count)
        expected = Unstorable(classifier).probabilities(sample)
        agrees = np.allclose(arrays.probabilities(sample), expected, atol=_TOLERANCE)
    except (AttributeError, ValueError):
        return None
    return arrays if agrees else None


def _as_arrays(classifier: Any) -> Predictor:
    """A fitted classifier or pipeline as plain arrays. Raises ValueError for a kind that cannot be.

    Kinds are told by their exact types, as a subclass may predict otherwise.
    """
    from sklearn.linear_model import LogisticRegression
    from sklearn.preprocessing import StandardScaler

    steps = [step for _, step in classifier.steps] if hasattr(classifier, "steps") else [classifier]
    *earlier_steps, last = steps
    if type(last) is LogisticRegression and all(type(step) is StandardScaler for step in earlier_steps):
        return _with_scalers_folded_in(last, earlier_steps)
    is_from_library = type(last).__module__.startswith(("sklearn.", "imblearn."))
    if earlier_steps or not is_from_library or type(last).__name__ not in _VOTING_TREES:
        raise ValueError("it is neither trees nor a logistic regression")
    members = getattr(last, "estimators_", [last])
    return Trees.join([Trees.from_classifier(member.tree_) for member in members])


def _with_scalers_folded_in(regression: Any, scalers: list[Any]) -> Logistic:
    """The regression on unscaled features that equals these `StandardScaler`s followed by this one."""
    weights, intercepts = Coefficients.of(regression)
    for scaler in reversed(scalers):
        if scaler.with_std:
            weights = weights / scaler.scale_[:, None]
        if scaler.with_mean:
            intercepts = intercepts - scaler.mean_ @ weights
    return Logistic(*Coefficients(weights, intercepts).for_every_class())


LEARNER = Learner(
    fit=_fit, description="the scikit-learn {learner}", stores=(Trees, Logistic), most_epochs_a_class=None
)
