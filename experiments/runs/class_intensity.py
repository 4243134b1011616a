"""How intense each of a study's classes is, for the order of its figures and tables."""

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.class_order import by_intensity
from wristlab.preprocessing.features import FEATURE_SETS
from wristlab.trainer.dataset import Dataset

# In each feature set, the SD of the acceleration within an epoch. Unlike ENMO, it does not depend on calibration.
_MOVEMENT_FEATURES = {"willetts": "vm_sd", "invariant": "size_sd", "portable": "motion_sd", "wrist7": "sdvm"}
# Means are compared to this many decimals, so that classes with one assigned MET are equal.
_DECIMALS = 6


def class_order(data: Dataset, classes: list[str]) -> list[str]:
    """The classes from the least intense: by mean MET if all have one, else by the wrist's movement, else by name."""
    mets = _class_means(data, data.met)
    if len(mets) == len(data.behaviour.classes):
        return by_intensity(classes, mets)
    return by_intensity(classes, _class_means(data, _movement_g(data)))


def _class_means(data: Dataset, values: Floats) -> dict[str, float]:
    """The mean of a value for each epoch within each class, for the classes in which any is known."""
    labels = data.behaviour.labels
    means = pd.Series(values[labels >= 0]).groupby(labels[labels >= 0]).mean().dropna()
    return {data.behaviour.classes[label]: round(float(mean), _DECIMALS) for label, mean in means.items()}


def _movement_g(data: Dataset) -> Floats:
    """How much the wrist moves in each epoch; NaN in a table of the user's own features."""
    features = data.table.features
    for set_name, feature in _MOVEMENT_FEATURES.items():
        if set_name in features:
            names = list(FEATURE_SETS[set_name].names(data.table.signal.epoch_s))
            return features[set_name][:, names.index(feature)]
    if "waveform" in features:
        return features["waveform"].std(axis=1)
    return np.full(len(data.met), np.nan)
