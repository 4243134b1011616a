"""The baseline for METs: a random forest that regresses MET on the features directly."""

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats
from wristlab.data_schemas.recipe import Recipe
from wristlab.trainer.dataset import Dataset

# The forest is kept small, so that it never dominates a run's time.
_MOST_TREES = 30
_MOST_EPOCHS = 10_000
_SMALLEST_LEAF_EPOCHS = 5


def baseline_mets(data: Dataset, train: Bools, test: Bools, recipe: Recipe, seed: int) -> Floats:
    """A MET for each epoch of the `test` people, learned from the `train` people; NaN if those have no METs."""
    from sklearn.ensemble import RandomForestRegressor

    test_rows = data.rows_of(test)
    train_rows = np.flatnonzero(data.rows_of(train) & np.isfinite(data.met))
    if not len(train_rows):
        return np.full(test_rows.sum(), np.nan)
    train_rows = np.random.default_rng(seed).permutation(train_rows)[:_MOST_EPOCHS]

    features = data.fixed(recipe)
    if not features.shape[1]:  # the recipe has only learned shapes
        features = data.table.features["waveform"]
    trees = min(recipe.trees or _MOST_TREES, _MOST_TREES)
    forest = RandomForestRegressor(
        trees, max_features="sqrt", min_samples_leaf=_SMALLEST_LEAF_EPOCHS, random_state=seed
    )
    forest.fit(features[train_rows], data.met[train_rows])
    return np.asarray(forest.predict(features[test_rows]))
