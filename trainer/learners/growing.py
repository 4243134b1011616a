"""Growing scikit-learn's trees in batches, as every learner with trees does.

Each batch has a seed of its own, so a forest is the same on any number of threads. And only one batch of scikit-learn's
bulky trees is alive at a time on each.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Array, Floats
from wristlab.data_schemas.digests import array_digest, digest
from wristlab.data_schemas.notes import log
from wristlab.data_schemas.recipe import Recipe
from wristlab.preprocessing.runtime.parallel import ordered_map, progress
from wristlab.trainer.seeds import derived_seed

from .balance import STANDARD_TREES
from .checkpoints import Checkpoints
from .contract import FitOptions, Fitted, SearchRange
from .trees import Trees

_BATCH_TREES = 25

# The settings of a recipe that shape trees.
TREE_SETTINGS = {
    "trees": None,
    "min_leaf_epochs": SearchRange(1, 50),
    "split_features": SearchRange(0.03, 0.3),
}


@dataclass(frozen=True)
class Grown:
    """Some trees.

    Attributes:
        trees: The trees.
        importance: Each feature's share of the decrease in impurity: summed over a batch's trees, and their mean in a
            whole forest.
        out_of_bag: Each training row's summed votes from the trees that did not draw it, if they were asked for.
    """

    trees: Trees
    importance: Floats
    out_of_bag: Floats | None = None


class GrownFrom(NamedTuple):
    """What a forest learns from: the rows, their labels or METs, and the recipe."""

    features: Floats
    truth: Array
    recipe: Recipe


def tree_settings(recipe: Recipe) -> dict[str, Any]:
    """The recipe's settings for one tree, under scikit-learn's names."""
    return {"min_samples_leaf": recipe.min_leaf_epochs, "max_features": recipe.split_features}


def converted(classifier: Any) -> Grown:
    """A batch, from a fitted forest classifier of scikit-learn or imbalanced-learn."""
    importance = np.sum([one.feature_importances_ for one in classifier.estimators_], axis=0)
    trees = Trees.join([Trees.from_classifier(one.tree_) for one in classifier.estimators_])
    return Grown(trees, importance)


def in_batches(
    grow_batch: Callable[[int, int], Grown], tree_count: int, options: FitOptions, inputs: GrownFrom
) -> Grown:
    """A forest of so many trees, from calls of `grow_batch(trees, seed)`. It goes on from any that were kept."""
    name = _forest_name(inputs, tree_count, options) if options.kept_in else ""
    checkpoints = Checkpoints(options.kept_in, name)
    forest = checkpoints.resumed()
    if forest.tree_count:
        log.info("Resuming: %d of %d trees are already grown.", forest.tree_count, tree_count)

    def batch_from(first_tree: int) -> Grown:
        """The batch that begins with this tree."""
        return grow_batch(min(_BATCH_TREES, tree_count - first_tree), derived_seed(options.seed, first_tree))

    first_trees = range(forest.tree_count, tree_count, _BATCH_TREES)
    batches: Iterable[Grown] = ordered_map(batch_from, first_trees, options.threads)
    if options.shows_progress:
        batches = progress(batches, len(first_trees), "Batches of trees")

    for batch in batches:
        forest.parts.append(batch.trees)
        forest.importance = forest.importance + batch.importance / tree_count
        if forest.out_of_bag is None:
            forest.out_of_bag = batch.out_of_bag
        elif batch.out_of_bag is not None:
            forest.out_of_bag = forest.out_of_bag + batch.out_of_bag
        checkpoints.keep(forest, is_finished=forest.tree_count == tree_count)
    return Grown(Trees.join(forest.parts), forest.importance, forest.out_of_bag)


def _forest_name(inputs: GrownFrom, tree_count: int, options: FitOptions) -> str:
    """A name that is the same only for forests that would come out the same."""
    rows = [array_digest(inputs.features), array_digest(inputs.truth)]
    return digest(rows, inputs.recipe, tree_count, options.seed, options.with_out_of_bag)[:16]


def fit_one_class(feature_count: int, recipe: Recipe) -> Fitted:
    """What stands for any learner where there is only one class: trees that are each a single leaf."""
    leaves = [Trees.one_leaf() for _ in range(recipe.trees or STANDARD_TREES)]
    return Fitted([Trees.join(leaves)], np.zeros(feature_count))
