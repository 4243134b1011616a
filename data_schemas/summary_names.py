"""The names in a summary that more than one part of wristlab must agree on."""

import json
from collections.abc import Container

CUT_POINT_CLASSES = tuple(f"cutPoint-{name}" for name in ("sedentary", "light", "moderate", "vigorous"))
# accProcess's names for moderate or vigorous time, and for vigorous time.
MVPA, VPA = "cutPointMVPA", "cutPointVPA"
# UK Biobank's thresholds for the cumulative distribution of intensity.
INTENSITY_LEVELS_MG = (*range(1, 21), *range(25, 101, 5), *range(125, 501, 25), *range(600, 2001, 100))
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
EXPECTED_TIME_CAVEAT = (
    "Expected time shrinks differences between people, and holds only in a population like the training one."
)
# A class with one of these names is renamed. The list cannot grow, as that would rename a class in users' outputs.
_RESERVED = ("time", "acc", "MET", "imputed", "wearTime", *CUT_POINT_CLASSES)


def probability_column(class_name: str) -> str:
    """The column of a class's calibrated probability, in `predictions.parquet` and in a time series."""
    return f"p:{class_name}"


def class_variable(class_name: str) -> str:
    """A class's name in outputs, changed only if it is already the name of something else."""
    if class_name in _RESERVED or class_name.endswith("-recorded"):
        return f"class-{class_name}"
    return class_name


def own_variable(name: str, class_variables: Container[str]) -> str:
    """The name of a variable of ours that is not reserved. It gives way to a user's class of the same name."""
    while name in class_variables:
        name = f"wristlab-{name}"
    return name


def intensity_name(level_mg: int, whole_day: bool = False) -> str:
    """The name of the share of time at or below a level: over all the time, or with every hour counting alike."""
    if whole_day:
        return f"acc-24h-ecdf-{level_mg}mg"
    return f"acc-ecdf-{level_mg}mg"


def behaviours_in(model_classes: str | None) -> list[str]:
    """The output names of the first model's classes, from a summary's `model-classes`. None means no model."""
    return [class_variable(name) for name in json.loads(model_classes or "[]")]
