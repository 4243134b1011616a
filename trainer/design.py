"""The matrix that a learner sees: a recipe's feature sets, its context, and its learned shapes."""

from collections.abc import Mapping, Sequence

import numpy as np

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.errors import UsageError, listed
from wristlab.data_schemas.feature_table import CUSTOM_SET
from wristlab.data_schemas.recipe import LEARNED_SETS, Recipe
from wristlab.preprocessing.features import FEATURE_SETS, context

from .gaps import context_steps
from .shapes.codebook import Codebook

# Every set that a recipe may name, with its phrase for the methods text.
SET_PHRASES = {
    **{name: member.phrase for name, member in FEATURE_SETS.items() if member.phrase},
    "bag-of-words": "a bag of words over a k-means codebook (Kheirkhahan et al. 2018)",
    "shapes": "DTW distances to supervised shapes (Kheirkhahan et al. 2018)",
    CUSTOM_SET: "the features supplied in the table",
}


def with_known_sets(recipe: Recipe) -> Recipe:
    if unknown := [name for one in (recipe, *recipe.candidates) for name in one.features if name not in SET_PHRASES]:
        raise UsageError(f"features: no set is called {listed(unknown)} (known: {', '.join(SET_PHRASES)})")
    return recipe


def feature_names(recipe: Recipe, codebooks: Sequence[Codebook], custom_names: Sequence[str]) -> list[str]:
    names: list[str] = []
    for name in recipe.features:
        if name not in LEARNED_SETS:
            names += custom_names if name == CUSTOM_SET else FEATURE_SETS[name].names(recipe.epoch_s)
    names += context.names(recipe.context_s) if recipe.has_movement_context else ()
    names += context.column_names(custom_names, recipe.context_s) if CUSTOM_SET in recipe.features else ()
    return [*names, *(name for codebook in codebooks for name in codebook.names)]


def fixed_features(recipe: Recipe, features: Mapping[str, Floats], spacing: Floats) -> Floats:
    """The columns that nothing is learned for, which all folds can share."""
    parts = [features[name] for name in recipe.features if name not in LEARNED_SETS]
    reach = (context_steps(spacing, recipe), recipe.epoch_s, recipe.context_s)
    if recipe.has_movement_context:
        parts.append(context.compute(features, *reach))
    if recipe.context_s and CUSTOM_SET in recipe.features:
        parts.append(context.of_columns(features[CUSTOM_SET], *reach))
    return parts[0] if len(parts) == 1 else np.hstack([np.empty((len(spacing), 0), np.float32), *parts])


def with_shapes(fixed: Floats, codebooks: Sequence[Codebook], waveforms: Floats | None, threads: int) -> Floats:
    if waveforms is None or not codebooks:
        return fixed
    return np.hstack([fixed, *(codebook.transform(waveforms, threads) for codebook in codebooks)])
