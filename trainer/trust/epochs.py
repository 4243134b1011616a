"""What is known of some epochs when their predictions are judged, and which of their features are looked at."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.data_schemas.feature_table import CUSTOM_SET
from wristlab.data_schemas.recipe import LEARNED_SETS, Recipe
from wristlab.preprocessing.features import FEATURE_SETS
from wristlab.preprocessing.runtime.large_arrays import by_blocks

# The description of a class grows with the square of its features. Beyond this many, evenly spaced ones are taken.
MOST_FEATURES = 256
# A recipe of learned shapes alone has no fixed features. These percentiles of its waveform, and of that's steps, serve.
_WAVEFORM_PERCENTILES = (5, 25, 50, 75, 95)
# An epoch is moving if the SD of its vector magnitude is over this. Writing and typing are mostly under it.
_MOVING_SD_G = 0.05
# The feature that holds that SD, in each set that has one.
SD_FEATURES = {"willetts": "vm_sd", "portable": "bounce_sd", "invariant": "size_sd", "wrist7": "sdvm"}


@dataclass(frozen=True)
class EpochFacts:
    """Some epochs, in order of time within each recording.

    Attributes:
        features: The matrix of each feature set, by its name.
        spacing: Their `epoch_spacing`, which is infinite at the start of each recording.
        start_ns: Their starts, on the device's clock.
    """

    features: Mapping[str, Floats]
    spacing: Floats
    start_ns: Ints


def own_sets(recipe: Recipe) -> list[str]:
    """The feature sets that describe an epoch by itself: with no context, and nothing learned."""
    return [name for name in recipe.features if name not in LEARNED_SETS] or ["waveform"]


def own_features(recipe: Recipe, features: Mapping[str, Floats], rows: Ints | slice) -> Floats:
    """The features by which some rows are found familiar or not, of shape (rows, `own_feature_count`)."""
    sets = own_sets(recipe)
    values = np.hstack([features[name][rows] for name in sets])
    if sets == ["waveform"]:
        steps = np.abs(np.diff(values, axis=1))
        return np.vstack([np.percentile(one, _WAVEFORM_PERCENTILES, axis=1) for one in (values, steps)]).T
    return values[:, :: ceil(values.shape[1] / MOST_FEATURES)]


def own_feature_count(recipe: Recipe, custom_count: int) -> int:
    """The number of `own_features`, if a user's own table has so many columns."""
    count = 0
    for name in own_sets(recipe):
        if name == "waveform":
            return 2 * len(_WAVEFORM_PERCENTILES)
        count += custom_count if name == CUSTOM_SET else len(FEATURE_SETS[name].names(recipe.epoch_s))
    return ceil(count / max(1, ceil(count / MOST_FEATURES)))


def are_moving(recipe: Recipe, features: Mapping[str, Floats]) -> Bools:
    """Flag the epochs in which the wrist moved. Where the features cannot tell, as a user's own, all count."""
    sets = own_sets(recipe)
    for name in sets:
        if name == "waveform" or name in SD_FEATURES:
            return _sd_of_magnitude_g(name, features[name], recipe.epoch_s) > _MOVING_SD_G
    return np.ones(len(features[sets[0]]), bool)


def _sd_of_magnitude_g(set_name: str, values: Floats, epoch_s: int) -> Floats:
    """The SD of the vector magnitude in each epoch, from the matrix of a set that shows it."""
    if set_name == "waveform":
        return by_blocks(lambda rows: values[rows].std(axis=1), values)
    column = FEATURE_SETS[set_name].names(epoch_s).index(SD_FEATURES[set_name])
    return by_blocks(lambda rows: values[rows, column], values)
