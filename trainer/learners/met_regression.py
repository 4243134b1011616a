"""METs regressed on the features, by trees with random thresholds (Geurts et al. 2006)."""

import numpy as np

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.recipe import Recipe

from .balance import STANDARD_TREES
from .contract import FitOptions
from .growing import TREE_SETTINGS, Grown, GrownFrom, in_batches, tree_settings
from .trees import Trees

# The settings of a recipe that the regression reads.
SETTINGS = tuple(TREE_SETTINGS)
# A leaf of one epoch would store that epoch's noise, and a measured MET has plenty.
_SMALLEST_LEAF_EPOCHS = 5
_MOST_EPOCHS = 50_000


def fit_met_regression(features: Floats, met: Floats, recipe: Recipe, options: FitOptions) -> Grown:
    """Trees whose leaves hold one value: the mean MET of their training epochs. Every row must have a MET."""
    from sklearn.ensemble import ExtraTreesRegressor

    rows = np.sort(np.random.default_rng(options.seed).permutation(len(met))[:_MOST_EPOCHS])
    by_column = np.asfortranarray(features[rows])  # a split reads one column at a time
    settings = tree_settings(recipe)
    settings["min_samples_leaf"] = max(recipe.min_leaf_epochs, _SMALLEST_LEAF_EPOCHS)

    def grow_batch(trees: int, seed: int) -> Grown:
        """So many of the trees."""
        forest = ExtraTreesRegressor(trees, random_state=seed, **settings).fit(by_column, met[rows])
        joined = Trees.join([Trees.from_regressor(one.tree_) for one in forest.estimators_])
        return Grown(joined, trees * forest.feature_importances_)

    return in_batches(grow_batch, recipe.trees or STANDARD_TREES, options, GrownFrom(features, met, recipe))
