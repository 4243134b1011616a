"""Choosing among a recipe's candidates, by validation within the training participants alone."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Array, Bools
from wristlab.data_schemas.recipe import Recipe
from wristlab.preprocessing.runtime.parallel import ordered_map
from wristlab.trainer.dataset import Dataset, split_people
from wristlab.trainer.fitting import design_of, fit_model, with_gap_rule
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.model import ActivityModel

from .metrics import overall, person_margins, resampled

_INNER_FOLDS = 4
_INNER_TREES = 40
# Smoothings are many, so luck has more chances among them.
_DOUBT, _SMOOTHING_DOUBT = 0.1, 0.025
_INNER_EPOCHS = 12_000
_GRID = {"stickiness": (1.0, 2.0, 4.0), "prior_weight": (0.0, 0.25, 0.5)}


def fit_chosen(data: Dataset, people: Bools, recipe: Recipe, options: FitOptions) -> ActivityModel:
    """Fit a recipe, after choosing among its candidates if it has any."""
    return fit_model(data, people, choose(data, people, recipe, options) if recipe.candidates else recipe, options)


def choose(data: Dataset, people: Bools, recipe: Recipe, options: FitOptions) -> Recipe:
    """A candidate and its smoothing, by pooled kappa over inner folds.

    With few participants the highest figure is partly luck. So an earlier candidate, and a candidate's own smoothing,
    give way only to one that is better in most bootstrap samples of participants.
    """
    recipe = with_gap_rule(data, people, recipe)
    if people.sum() < 2:
        return recipe.candidates[0]
    per_class = max(500, _INNER_EPOCHS // len(data.behaviour.among(data.rows_of(people)).classes))
    cheap = replace(options, threads=1, most_epochs_a_class=per_class, with_met=False, shows_progress=False)
    tried = list(
        ordered_map(
            lambda one: _inner_results(data, people, _smoothings(one, recipe), cheap),
            recipe.candidates,
            options.threads,
        )
    )
    draws = [_kappas(resampled(sums, options.seed)) for _, sums in tried]
    smoothing = [_clearly_best(kappas, _SMOOTHING_DOUBT) for kappas in draws]
    best = _clearly_best(np.column_stack([kappas[:, at] for kappas, at in zip(draws, smoothing, strict=True)]), _DOUBT)
    return tried[best][0][smoothing[best]]


def _clearly_best(draws: Array, doubt: float) -> int:
    """The column whose gain over the first is greatest, at the `doubt` quantile of the draws."""
    return int(np.quantile(draws - draws[:, :1], doubt, axis=0).argmax())


def _kappas(sums: Array) -> Array:
    return np.nan_to_num(overall(sums).kappa, nan=-1)


def _smoothings(candidate: Recipe, recipe: Recipe) -> list[Recipe]:
    """The candidate, and its variants in the settings that the recipe leaves open."""
    if candidate.smoother != "hmm":
        return [candidate]
    grid = {name: values for name, values in _GRID.items() if name in recipe.choose}
    variants = [candidate.replace(**dict(zip(grid, values, strict=True))) for values in product(*grid.values())]
    return [candidate, *variants, *[candidate.replace(smoother="none")] * ("smoother" in recipe.choose)]


def _inner_results(
    data: Dataset, people: Bools, smoothings: list[Recipe], options: FitOptions
) -> tuple[list[Recipe], Array]:
    """The smoothings of one candidate, and the `margins` of each participant under each."""
    candidate, classes = smoothings[0], data.behaviour.among(data.rows_of(people)).classes
    fewer, sums = candidate.replace(trees=min(candidate.trees or _INNER_TREES, _INNER_TREES)), []
    for held_out in split_people(people, _INNER_FOLDS, options.seed):
        model, rows = fit_model(data, people & ~held_out, fewer, options), data.rows_of(held_out)
        probabilities, known = (
            model.behaviour.probabilities(design_of(model, data, rows)),
            data.behaviour.labels[rows] >= 0,
        )
        true = pd.Index(classes).get_indexer(data.behaviour.classes)[data.behaviour.labels[rows][known]]
        numbers, person = pd.Index(classes).get_indexer(model.classes), pd.factorize(data.person[rows][known])[0]
        paths = (model.behaviour.hmm.most_likely(one, probabilities, data.spacing[rows]) for one in smoothings)
        sums.append(
            np.stack([person_margins(true, numbers[path[known]], person, len(classes)) for path in paths], axis=1)
        )
    return smoothings, np.concatenate(sums)
