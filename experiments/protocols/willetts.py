"""The further analyses of Willetts et al. (2018): subgroups, transfer between them, and learning curves."""

from collections.abc import Callable, Sequence
from functools import partial

import pandas as pd

from wristlab.data_schemas.arrays import Bools
from wristlab.data_schemas.metrics import as_stored
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.people_columns import PARTICIPANT
from wristlab.data_schemas.recipe import Recipe
from wristlab.experiments.runs.label_needs import curve_on
from wristlab.inference.cohort.covariates import typed
from wristlab.inference.cohort.groups import as_groups, pick
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.learners import learner_of
from wristlab.trainer.validation.assessment import kappa_with_interval
from wristlab.trainer.validation.learning_curve import curve_folds

# For each fold, the people to train on and the people to test.
Splits = list[tuple[Bools, Bools]]
# Gives a recipe's table of held-out predictions on some splits.
Validator = Callable[[Recipe, Splits], pd.DataFrame]
# Each participant's group, by the name of the factor.
Subgroups = dict[str, pd.Series]

_USUAL_FACTORS = ("sex", "gender", "age")
_TREE_COUNTS = (3, 10, 30, 100, 300)


def subgroups(data: Dataset, by: Sequence[str], notes: Notes) -> Subgroups:
    """Each participant's group under each factor: those named, or else sex and age where the metadata has them."""
    metadata = data.metadata
    factors = pick(metadata, by) if by else [name for name in metadata if name.casefold() in _USUAL_FACTORS]
    return {factor: as_groups(typed(metadata[factor], "the metadata", notes)) for factor in factors}


def _kappa_columns(data: Dataset, predictions: pd.DataFrame, seed: int) -> dict[str, float]:
    """The `kappa`, `kappa_low` and `kappa_high` of these predictions."""
    return dict(as_stored(kappa_with_interval(predictions, data.behaviour.classes, seed)))


def by_subgroup(data: Dataset, predictions: dict[str, pd.DataFrame], groups: Subgroups, seed: int) -> pd.DataFrame:
    """Held-out kappa, with a row for each recipe and group. `predictions` has a table by each recipe's name."""
    rows = []
    for recipe, table in predictions.items():
        for factor, group_of in groups.items():
            for group, own in table.groupby(table[PARTICIPANT].map(group_of), observed=True):
                row = {"recipe": recipe, "factor": factor, "group": group, "participants": own[PARTICIPANT].nunique()}
                rows.append(row | _kappa_columns(data, own, seed))
    return pd.DataFrame(rows)


def transfer(data: Dataset, recipe: Recipe, predict: Validator, groups: Subgroups, seed: int) -> pd.DataFrame:
    """Kappa when trained on one group and tested on another, with a row for each factor and direction.

    The two are the first and the last group that have two people: the sexes, or the youngest and the oldest.
    """
    rows = []
    for factor, group_of in groups.items():
        usable = [group for group, people in group_of.value_counts(sort=False).items() if people > 1]
        if len(usable) < 2:
            continue
        first, last = usable[0], usable[-1]
        for trained_on, tested_on in ((first, last), (last, first)):
            train = (group_of == trained_on).to_numpy()
            test = (group_of == tested_on).to_numpy()
            row = {
                "factor": factor,
                "trained_on": f"{trained_on} (n = {train.sum()})",
                "tested_on": f"{tested_on} (n = {test.sum()})",
            }
            rows.append(row | _kappa_columns(data, predict(recipe, [(train, test)]), seed))
    return pd.DataFrame(rows)


def learning_curves(data: Dataset, recipe: Recipe, predict: Validator, seed: int) -> dict[str, pd.DataFrame]:
    """Tables of held-out kappa against the number of `trees`, and of training `participants`, on the same folds."""
    splits = curve_folds(data, seed)
    by_trees = [
        {"trees": count, **_kappa_columns(data, predict(recipe.replace(trees=count), splits), seed)}
        for count in _tree_counts(recipe)
    ]
    curve = curve_on(data, splits, partial(predict, recipe), seed)
    return {"trees": pd.DataFrame(by_trees), "participants": pd.DataFrame(as_stored(curve.points))}


def _tree_counts(recipe: Recipe) -> list[int]:
    """The numbers of trees to try, up to the recipe's own; none if its learner has no trees, or is yet to be chosen."""
    if recipe.candidates or "trees" not in learner_of(recipe).settings:
        return []
    if recipe.trees is None:
        return list(_TREE_COUNTS)
    return [*(count for count in _TREE_COUNTS if count < recipe.trees), recipe.trees]
