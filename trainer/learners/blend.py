"""The mean of the linear learner and of trees with random thresholds (Geurts et al. 2006), whose votes are smooth."""

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.data_schemas.recipe import Recipe

from . import linear
from .balance import STANDARD_TREES, scikit_class_weight
from .contract import FastPart, FitOptions, Fitted, Learner
from .growing import TREE_SETTINGS, Grown, GrownFrom, converted, in_batches, tree_settings
from .trees import Trees


def random_trees(features: Floats, labels: Ints, recipe: Recipe, options: FitOptions) -> Grown:
    """The recipe's extremely randomised trees, each grown on all the rows with the classes weighted equally."""
    from sklearn.ensemble import ExtraTreesClassifier

    by_column = np.asfortranarray(features)  # a split reads one column at a time
    class_weight = scikit_class_weight(labels)

    def grow_batch(trees: int, seed: int) -> Grown:
        """So many of the trees."""
        forest = ExtraTreesClassifier(trees, class_weight=class_weight, random_state=seed, **tree_settings(recipe))
        return converted(forest.fit(by_column, labels))

    return in_batches(grow_batch, recipe.trees or STANDARD_TREES, options, GrownFrom(features, labels, recipe))


def _fit(features: Floats, labels: Ints, recipe: Recipe, options: FitOptions) -> Fitted:
    """The trees and the regression, each fitted alone."""
    regression = linear.fit_linear(features, labels, recipe.penalty)
    grown = random_trees(features, labels, recipe, options)
    return Fitted([grown.trees, *regression.predictors], (regression.importance + grown.importance) / 2)


LEARNER = Learner(
    fit=_fit,
    description="the mean of {trees:,} extremely randomised trees and " + linear.LEARNER.description,
    settings={**TREE_SETTINGS, **linear.LEARNER.settings},
    stores=(Trees, linear.Linear),
    bears_rare_classes=True,
    fast_parts=(FastPart.RANDOM_TREES, FastPart.RANK_REGRESSION),
)
