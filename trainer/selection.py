"""Choosing among a recipe's candidates, by validation within the training participants alone."""

from dataclasses import replace
from itertools import product

import numpy as np

from wristlab.data_schemas.arrays import Bools
from wristlab.data_schemas.recipe import Recipe
from wristlab.preprocessing.parallel import ordered_map

from .dataset import Dataset, split_people
from .fitting import Effort, design_of, fit_model
from .metrics import agreement, confusion
from .model import ActivityModel

_INNER_FOLDS = 4
_INNER_TREES = 40
_INNER_EPOCHS = 12_000
_STICKINESS, _PRIOR_WEIGHTS = (1.0, 2.0, 4.0), (0.0, 0.25, 0.5)


def fit_chosen(data: Dataset, people: Bools, recipe: Recipe, effort: Effort) -> ActivityModel:
    """Fit a recipe, after choosing among its candidates if it has any."""
    return fit_model(data, people, choose(data, people, recipe, effort) if recipe.candidates else recipe, effort)


def choose(data: Dataset, people: Bools, recipe: Recipe, effort: Effort) -> Recipe:
    """The candidate and smoothing with the best pooled kappa over inner folds."""
    if people.sum() < 2:
        return recipe.candidates[0]
    classes = data.behaviour.classes
    per_class = max(500, _INNER_EPOCHS // len(data.behaviour.among(data.rows_of(people)).classes))
    cheap = replace(effort, threads=1, most_epochs_a_class=per_class, with_met=False)
    folds = split_people(people, _INNER_FOLDS, effort.seed)

    def best_of(candidate: Recipe) -> tuple[float, Recipe]:
        smoothings = _smoothings(candidate)
        tables = np.zeros((len(smoothings), len(classes), len(classes)))
        for held_out in folds:
            fewer = candidate.replace(trees=min(candidate.trees or _INNER_TREES, _INNER_TREES))
            model, rows = fit_model(data, people & ~held_out, fewer, cheap), data.rows_of(held_out)
            probabilities = model.behaviour.probabilities(design_of(model, data, rows))
            numbers = np.array([classes.index(name) for name in model.classes])
            for table, smoothing in zip(tables, smoothings, strict=True):
                path = model.behaviour.hmm.most_likely(smoothing, probabilities, data.opens_run[rows])
                table += confusion(data.behaviour.labels[rows], numbers[path], len(classes))
        kappas = np.nan_to_num(agreement(tables)["kappa"], nan=-1)
        # Candidates are compared on their better half of smoothings, since the single best of many is partly luck.
        return float(np.sort(kappas)[len(kappas) // 2 :].mean()), smoothings[int(kappas.argmax())]

    return max(ordered_map(best_of, recipe.candidates, effort.threads), key=lambda found: found[0])[1]


def _smoothings(candidate: Recipe) -> list[Recipe]:
    if candidate.smoother == "none":
        return [candidate]
    grid = product(_STICKINESS, _PRIOR_WEIGHTS)
    smoothed = [candidate.replace(stickiness=stickiness, prior_weight=weight) for stickiness, weight in grid]
    return [*smoothed, candidate.replace(smoother="none")]
