"""The balanced random forest of Willetts et al. (2018), grown by imbalanced-learn."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil
from typing import Any

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.data_schemas.errors import UsageError
from wristlab.data_schemas.recipe import Recipe
from wristlab.preprocessing.runtime.parallel import ordered_map, progress

from .contract import FitOptions, Fitted, Learner
from .trees import Trees

STANDARD_TREES, FEWEST_TREES, MOST_TREES = 100, 100, 2000
# Trees are grown in batches with seeds of their own, so the forest is the same on any number of threads, and only one
# batch of scikit-learn's bulky trees is alive at a time.
_BATCH_TREES = 25


@dataclass(frozen=True)
class Grown:
    """Trees, with each training row's summed votes from the trees that did not draw it, if asked for."""

    trees: Trees
    importance: Floats
    out_of_bag: Floats | None = None


def default_trees(labels: Ints) -> int:
    """As many trees as draw the points of a standard 100-tree forest, within bounds."""
    counts = np.unique(labels, return_counts=True)[1]
    return int(np.clip(ceil(STANDARD_TREES * len(labels) / (len(counts) * counts.min())), FEWEST_TREES, MOST_TREES))


def checked_seed(seed: int) -> int:
    if not 0 <= seed < 2**32:
        raise UsageError(f"the seed must be from 0 to {2**32 - 1}, not {seed}")
    return int(seed)


def derived_seed(*parts: int) -> int:
    return int(np.random.SeedSequence([len(parts), *parts]).generate_state(1)[0])


def fit_batch(features: Floats, labels: Ints, trees: int, seed: int, **tree_settings: Any) -> Any:
    """Trees that each draw as many epochs of every class as the rarest has, with replacement."""
    from imblearn.ensemble import BalancedRandomForestClassifier

    return BalancedRandomForestClassifier(
        trees, sampling_strategy="all", replacement=True, bootstrap=False, random_state=seed, **tree_settings
    ).fit(features, labels)


def grow_forest(
    features: Floats,
    labels: Ints,
    trees: int,
    seed: int,
    threads: int = 1,
    out_of_bag: bool = True,
    shows_progress: bool = False,
    **tree_settings: Any,
) -> Grown:
    if not labels.any():  # a fold can be left with one class, which imbalanced-learn refuses
        only = Trees.single(np.ones(1, bool), np.zeros(1, int), np.zeros(1), np.zeros(1, int), np.ones((1, 1)))
        return Grown(Trees.join([only] * trees), np.zeros(features.shape[1]))

    def batch(size: int, batch_seed: int) -> Grown:
        fitted = fit_batch(features, labels, size, batch_seed, **tree_settings)
        grown = converted(fitted)
        if not out_of_bag:
            return grown
        # imbalanced-learn's own out-of-bag votes look only inside each resample, where copies pass as unseen.
        drawn = np.zeros((size, len(labels)), bool)
        for tree, sampler in enumerate(fitted.samplers_):
            drawn[tree, sampler.sample_indices_] = True
        return replace(grown, out_of_bag=grown.trees.sums(features, drawn))

    return in_batches(batch, trees, seed, threads, shows_progress)


def converted(fitted: Any) -> Grown:
    importance = np.sum([tree.feature_importances_ for tree in fitted.estimators_], axis=0)
    return Grown(Trees.join([Trees.from_scikit(tree.tree_) for tree in fitted.estimators_]), importance)


def in_batches(
    batch: Callable[[int, int], Grown], trees: int, seed: int, threads: int, shows_progress: bool = False
) -> Grown:
    def numbered(first: int) -> Grown:
        return batch(min(_BATCH_TREES, trees - first), derived_seed(seed, first))

    parts, importance, votes = [], np.zeros(1), None
    batches = ordered_map(numbered, firsts := range(0, trees, _BATCH_TREES), threads)
    for grown in progress(batches, len(firsts), "Batches of trees") if shows_progress else batches:
        parts.append(grown.trees)
        importance = importance + grown.importance / trees
        if grown.out_of_bag is not None:
            votes = grown.out_of_bag + (0 if votes is None else votes)
    return Grown(Trees.join(parts), importance, votes)


def tree_settings(recipe: Recipe) -> dict[str, Any]:
    return {"min_samples_leaf": recipe.min_leaf_epochs, "max_features": recipe.split_features}


def _fit(features: Floats, labels: Ints, recipe: Recipe, options: FitOptions) -> Fitted:
    trees, settings = recipe.trees or default_trees(labels), tree_settings(recipe)
    grown = grow_forest(
        features,
        labels,
        trees,
        options.seed,
        options.threads,
        options.with_out_of_bag,
        options.shows_progress,
        **settings,
    )
    return Fitted([grown.trees], grown.importance, grown.out_of_bag)


LEARNER = Learner(
    _fit,
    {"trees": None, "min_leaf_epochs": (1, 50), "split_features": (0.03, 0.3)},
    "a balanced random forest ({trees:,} trees in the final model), each tree drawing, with replacement, as many "
    "epochs of every class as the rarest class has",
    stores=(Trees,),
    most_epochs_a_class=None,
)
