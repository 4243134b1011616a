"""What a report needs to describe a model and a run, beside the metrics. None of it is stored."""

from dataclasses import dataclass

import pandas as pd

from .arrays import Floats
from .recipe import Recipe


@dataclass(frozen=True)
class CodebookAccount:
    """A codebook of learned shapes.

    Attributes:
        kind: Its feature set: "bag-of-words" or "shapes".
        atoms: A row of vector magnitude in g for each atom.
        weights: A row for each class and a column for each atom: how much the class uses it, in SDs from the mean.
    """

    kind: str
    atoms: pd.DataFrame
    weights: pd.DataFrame


@dataclass(frozen=True, kw_only=True)
class ModelAccount:
    """A fitted model as a report describes it.

    Attributes:
        recipe: Its settings, after any choice among candidates.
        classes: Its behaviours; none if it gives only METs.
        learner: Its learner in words, as in "classified by ...".
        feature_phrases: Each of its feature sets in words.
        participants: How many people it was fitted to, if it says.
        met_class_count: The number of classes whose mean METs it weighs; 0 if it does not.
        met_scheme: The scheme of those classes, if a second classifier predicts them.
        met_tree_count: The number of trees that regress its METs; 0 if it has none.
        importance: The columns `feature` and `importance`, the most important first.
        transitions: Its HMM's chance of each next class, with a row for each class; None without smoothing.
        emissions: Its HMM's chance of each vote, with a row for each true class; None if they are not used.
        codebooks: Its learned shapes.
        embedding: The columns `x`, `y` and `label`: a t-SNE map of some epochs' shape features.
    """

    recipe: Recipe
    classes: list[str]
    learner: str
    feature_phrases: list[str]
    participants: int | None
    met_class_count: int
    met_scheme: str | None
    met_tree_count: int
    importance: pd.DataFrame
    transitions: Floats | None
    emissions: Floats | None
    codebooks: list[CodebookAccount]
    embedding: pd.DataFrame | None


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """What a run really did, where the settings alone would not tell.

    Attributes:
        cv: The validation that ran. It is a number of folds where those took the place of "loso-fast".
        cv_detail: Sentences on how the validation shared its fits, if it did.
        rare_classes: A sentence on how the learner treated rare classes, if there were any.
        is_pooled: Whether several studies were pooled.
        antialiased_recordings: How many recordings were fast enough to be low-passed before resampling.
        seen_recordings: How many of an external study's recordings the model had been trained on.
    """

    cv: str
    cv_detail: str = ""
    rare_classes: str = ""
    is_pooled: bool = False
    antialiased_recordings: int = 0
    seen_recordings: int = 0
