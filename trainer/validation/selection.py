"""Choosing among a recipe's candidates, by validation within the training participants alone."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Array, Bools, Floats
from wristlab.data_schemas.recipe import Recipe
from wristlab.preprocessing.runtime.parallel import ordered_map
from wristlab.trainer.dataset import Dataset, split_people
from wristlab.trainer.fitting import design_of, fit_as_given, with_gap_rule
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.model import ActivityModel

from .metrics import overall, person_margins, resampled

_INNER_FOLDS = 4
# The inner fits are cheap ones: few trees, and about this many epochs in all, but no fewer than 500 of a class.
_INNER_TREES = 40
_INNER_EPOCHS = 12_000
_LEAST_INNER_CAP = 500

# A later candidate or smoothing wins only if it is no better than the first in under this share of bootstrap samples.
_DOUBT = 0.1
_PRIOR_WEIGHTS = (0.0, 0.25, 0.5)
# A smoother with a stickiness, from none to heavy. Marginals keep more short bouts than the most likely path does.
_STRENGTHS: tuple[dict[str, str | float], ...] = (
    {"smoother": "none"},
    {"smoother": "marginals", "stickiness": 0.25},
    {"smoother": "marginals", "stickiness": 0.5},
    {"smoother": "hmm", "stickiness": 1.0},
    {"smoother": "hmm", "stickiness": 2.0},
    {"smoother": "hmm", "stickiness": 4.0},
)


class _Finalist(NamedTuple):
    """A candidate with its best smoothing, and its score in each bootstrap sample of participants."""

    recipe: Recipe
    scores: Floats


def fit_chosen(data: Dataset, people: Bools, recipe: Recipe, options: FitOptions) -> ActivityModel:
    """The model of any recipe, fitted to these people after settling its rule for gaps and choosing its candidate."""
    recipe = with_gap_rule(data, people, recipe)
    if recipe.candidates:
        recipe = choose(data, people, recipe, options)
    return fit_as_given(data, people, recipe, options)


def choose(data: Dataset, people: Bools, recipe: Recipe, options: FitOptions) -> Recipe:
    """The best candidate with its best smoothing, by `_scores` over inner folds of these people.

    With few participants the highest figure is partly luck. So an earlier candidate, and a candidate's own smoothing,
    give way only to one that is better in most bootstrap samples of participants. The recipe must have been through
    `with_gap_rule`.
    """
    if people.sum() < 2:
        return recipe.candidates[0]
    class_count = len(data.behaviour.among(data.rows_of(people)).classes)
    most_a_class = max(_LEAST_INNER_CAP, _INNER_EPOCHS // class_count)
    cheap = FitOptions(options.seed, most_epochs_a_class=most_a_class, with_met=False)

    def with_best_smoothing(candidate: Recipe) -> _Finalist:
        """One candidate under the best of its smoothings."""
        smoothings = _smoothings(candidate, recipe.choose)
        scores = _scores(resampled(_inner_margins(data, people, smoothings, cheap), options.seed))
        best = _clearly_best(scores)
        return _Finalist(smoothings[best], scores[:, best])

    finalists = list(ordered_map(with_best_smoothing, recipe.candidates, options.threads))
    winner = _clearly_best(np.column_stack([finalist.scores for finalist in finalists]))
    return finalists[winner].recipe


def _scores(margins: Array) -> Floats:
    """The criterion of the choice, for each of a stack of `margins`: the mean of kappa and macro F1, or else -1.

    Kappa alone hardly suffers when a rare class is never predicted. In macro F1 every class counts alike.
    """
    measures = overall(margins)
    return np.nan_to_num((measures.kappa + measures.macro_f1) / 2, nan=-1)


def _clearly_best(scores: Floats) -> int:
    """The column whose gain over the first is greatest, at the `_DOUBT` quantile of bootstrap samples (the rows)."""
    gains = scores - scores[:, :1]
    return int(np.quantile(gains, _DOUBT, axis=0).argmax())


def _smoothings(candidate: Recipe, open_settings: tuple[str, ...]) -> list[Recipe]:
    """The candidate as it is, and then its variants in the smoothing settings that are open to choice."""
    smoothings = [candidate]
    if not candidate.uses_hmm:
        return smoothings
    for strength, prior_weight in product(_STRENGTHS, _PRIOR_WEIGHTS):
        settings = {**strength, "prior_weight": prior_weight}
        variant = candidate.replace(**{name: value for name, value in settings.items() if name in open_settings})
        if variant not in smoothings:
            smoothings.append(variant)
    return smoothings


def _inner_margins(data: Dataset, people: Bools, smoothings: list[Recipe], options: FitOptions) -> Array:
    """Each person's held-out `margins` under each smoothing of one candidate, of shape (people, smoothings, ...).

    Smoothing comes after the learner, so one fit for each inner fold serves them all.
    """
    candidate = smoothings[0]
    with_few_trees = candidate.replace(trees=min(candidate.trees or _INNER_TREES, _INNER_TREES))
    classes = pd.Index(data.behaviour.among(data.rows_of(people)).classes)
    number_of_label = classes.get_indexer(data.behaviour.classes)
    by_fold = []
    for held_out in split_people(people, _INNER_FOLDS, options.seed):
        model = fit_as_given(data, people & ~held_out, with_few_trees, options)
        number_of_prediction = classes.get_indexer(model.classes)
        rows = data.rows_of(held_out)
        probabilities = model.behaviour.probabilities(design_of(model, data, rows))
        labels = data.behaviour.labels[rows]
        is_labelled = labels >= 0
        true = number_of_label[labels[is_labelled]]
        person = pd.factorize(data.person[rows][is_labelled])[0]
        by_smoothing = []
        for smoothing in smoothings:
            path = model.behaviour.hmm.most_likely(smoothing, probabilities, data.spacing[rows])
            predicted = number_of_prediction[path[is_labelled]]
            by_smoothing.append(person_margins(true, predicted, person, len(classes)))
        by_fold.append(np.stack(by_smoothing, axis=1))
    return np.concatenate(by_fold)
