"""The balanced random forest of Willetts et al. (2018), grown by imbalanced-learn.

Departure: a rare class does not set the size of each tree's draw (see `balance.py`).
"""

from dataclasses import replace
from typing import Any

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.data_schemas.recipe import Recipe

from .balance import default_trees, draws_by_class
from .contract import FastPart, FitOptions, Fitted, Learner
from .growing import TREE_SETTINGS, Grown, GrownFrom, converted, in_batches, tree_settings
from .trees import Trees

# A rough cost of one epoch drawn into one tree.
_SECONDS_A_DRAW = 1e-5


def fit_batch(features: Floats, labels: Ints, trees: int, seed: int, **settings: Any) -> Any:
    """A fitted imbalanced-learn forest, whose trees each draw the `draws_by_class` with replacement."""
    from imblearn.ensemble import BalancedRandomForestClassifier

    draws = dict(enumerate(draws_by_class(labels).tolist()))
    forest = BalancedRandomForestClassifier(
        trees, sampling_strategy=draws, replacement=True, bootstrap=False, random_state=seed, **settings
    )
    return forest.fit(features, labels)


def grow_forest(features: Floats, labels: Ints, recipe: Recipe, options: FitOptions) -> Grown:
    """The recipe's balanced trees, with their out-of-bag votes if the options ask for them."""

    def grow_batch(trees: int, seed: int) -> Grown:
        """So many of the trees."""
        forest = fit_batch(features, labels, trees, seed, **tree_settings(recipe))
        batch = converted(forest)
        if not options.with_out_of_bag:
            return batch
        # imbalanced-learn's own out-of-bag votes look only inside each resample, where copies pass as unseen.
        return replace(batch, out_of_bag=batch.trees.sums(features, skip=_drawn_rows(forest, len(labels))))

    return in_batches(grow_batch, recipe.trees or default_trees(labels), options, GrownFrom(features, labels, recipe))


def _drawn_rows(forest: Any, row_count: int) -> Bools:
    """Whether each tree of a fitted forest drew each training row, of shape (trees, rows)."""
    is_drawn = np.zeros((len(forest.samplers_), row_count), bool)
    for tree, sampler in enumerate(forest.samplers_):
        is_drawn[tree, sampler.sample_indices_] = True
    return is_drawn


def _fit(features: Floats, labels: Ints, recipe: Recipe, options: FitOptions) -> Fitted:
    """The forest, as a learner's result."""
    grown = grow_forest(features, labels, recipe, options)
    return Fitted([grown.trees], grown.importance, grown.out_of_bag)


def _fit_seconds(labels: Ints, recipe: Recipe) -> float:
    """A rough time to grow the forest on one core, from the epochs that its trees draw in all."""
    trees = recipe.trees or default_trees(labels)
    return float(trees * draws_by_class(labels).sum() * _SECONDS_A_DRAW)


LEARNER = Learner(
    fit=_fit,
    description=(
        "a balanced random forest ({trees:,} trees in the final model), each tree drawing, with replacement, as many "
        "epochs of every class as the rarest class has"
    ),
    settings=TREE_SETTINGS,
    stores=(Trees,),
    most_epochs_a_class=None,
    has_out_of_bag=True,
    bears_rare_classes=True,
    fast_parts=(FastPart.BALANCED_TREES,),
    fit_seconds=_fit_seconds,
)
