"""The design: the matrix that a learner sees. Its columns are a recipe's feature sets, context and learned shapes."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.errors import UsageError, listed
from wristlab.data_schemas.feature_table import CUSTOM_SET
from wristlab.data_schemas.recipe import LEARNED_SETS, Recipe
from wristlab.preprocessing.features import FEATURE_SETS, context
from wristlab.preprocessing.runtime.large_arrays import row_blocks

from .gaps import context_spacing
from .shapes.codebook import Codebook

# A long recording is predicted this many epochs at a time, which is a week of 30 s epochs.
_BLOCK_EPOCHS = 20_400

# Every set that a recipe may name, with its phrase for the methods text.
SET_PHRASES = {
    **{name: member.phrase for name, member in FEATURE_SETS.items() if member.phrase},
    "bag-of-words": "a bag of words over a k-means codebook (Kheirkhahan et al. 2018)",
    "shapes": "DTW distances to supervised shapes (Kheirkhahan et al. 2018)",
    CUSTOM_SET: "the features supplied in the table",
}


def with_known_sets(recipe: Recipe) -> Recipe:
    """The recipe as it is. Raises `UsageError` if it or a candidate names a feature set that does not exist."""
    unknown = []
    for one in (recipe, *recipe.candidates):
        unknown += [name for name in one.features if name not in SET_PHRASES]
    if unknown:
        raise UsageError(f"features: no set is called {listed(unknown)} (known: {', '.join(SET_PHRASES)})")
    return recipe


def feature_names(recipe: Recipe, codebooks: Sequence[Codebook], custom_names: Sequence[str]) -> list[str]:
    """The name of each column of the design, in order. `custom_names` are the columns of a user's own table."""
    names: list[str] = []
    for name in recipe.features:
        if name == CUSTOM_SET:
            names += custom_names
        elif name not in LEARNED_SETS:
            names += FEATURE_SETS[name].names(recipe.epoch_s)
    if recipe.has_movement_context:
        names += context.names(recipe.context_s)
    if CUSTOM_SET in recipe.features:
        names += context.column_names(custom_names, recipe.context_s)
    for codebook in codebooks:
        names += codebook.names
    return names


def fixed_features(recipe: Recipe, features: Mapping[str, Floats], spacing: Floats) -> Floats:
    """The columns of the design for which nothing is learned, so that all folds can share them. A row is an epoch."""
    return _side_by_side(_fixed_parts(recipe, features, spacing), len(spacing))


def design_blocks(
    recipe: Recipe, codebooks: Sequence[Codebook], features: Mapping[str, Floats], spacing: Floats, threads: int
) -> Iterator[Floats]:
    """The whole design of some epochs, a block of rows at a time, so that a long recording never holds all of it."""
    parts = _fixed_parts(recipe, features, spacing)
    for rows in row_blocks(spacing, block_rows=_BLOCK_EPOCHS):
        fixed = _side_by_side([part[rows] for part in parts], len(spacing[rows]))
        waveforms = features["waveform"][rows] if codebooks else None
        yield with_shapes(fixed, codebooks, waveforms, threads)


def _fixed_parts(recipe: Recipe, features: Mapping[str, Floats], spacing: Floats) -> list[Floats]:
    """The matrices that make up the `fixed_features`, from left to right."""
    parts = [features[name] for name in recipe.features if name not in LEARNED_SETS]
    spacing = context_spacing(spacing, recipe)
    if recipe.has_movement_context:
        parts += context.by_scale(features, spacing, recipe.epoch_s, recipe.context_s)
    if recipe.context_s and CUSTOM_SET in recipe.features:
        parts.append(context.of_columns(features[CUSTOM_SET], spacing, recipe.epoch_s, recipe.context_s))
    return parts


def _side_by_side(parts: list[Floats], row_count: int) -> Floats:
    """Matrices of so many rows as one. There may be none."""
    if len(parts) == 1:
        return parts[0]  # spares a copy of what may be a large table
    no_columns = np.empty((row_count, 0), np.float32)
    return np.hstack([no_columns, *parts])


def with_shapes(fixed: Floats, codebooks: Sequence[Codebook], waveforms: Floats | None, threads: int) -> Floats:
    """The whole design: the `fixed_features`, and then each codebook's columns for the same epochs' waveforms."""
    if waveforms is None or not codebooks:
        return fixed
    shape_columns = [codebook.transform(waveforms, threads) for codebook in codebooks]
    return np.hstack([fixed, *shape_columns])
