"""The part of a model that judges its own predictions, and what it says of each epoch."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats

from .familiarity import Description, Limits
from .probabilities import Calibrator

# A recording with fewer moving epochs than this says too little of whether its movement is familiar.
_FEWEST_MOVING_EPOCHS = 12
_MOSTLY = 0.5


@dataclass(frozen=True)
class Trust:
    """What held-out training participants showed of a model. All of it is pooled over people.

    Attributes:
        description: What each class looked like in training.
        limits: How far from that an epoch may lie and be familiar.
        calibrator: From the model's opinions to probabilities.
        calibrator_by_clock: The same with the time of day, if the study was of whole days.
    """

    description: Description
    limits: Limits
    calibrator: Calibrator
    calibrator_by_clock: Calibrator | None

    @property
    def parts(self) -> dict[str, Any]:
        """The parts that it has, by the names of their folders in the model file."""
        return {f"trust/{name}": part for name, part in vars(self).items() if part is not None}

    def check(self, feature_count: int, class_count: int) -> None:
        """Raise ValueError unless parts from a file fit a model with so many classes and `own_features`."""
        self.description.check(feature_count, class_count)
        self.limits.check(class_count)
        self.calibrator.check(class_count, with_clock=False)
        if self.calibrator_by_clock:
            self.calibrator_by_clock.check(class_count, with_clock=True)


@dataclass(frozen=True)
class Judgement:
    """How far to trust the prediction of each of some epochs.

    Attributes:
        probabilities: Each class's calibrated probability, of shape (epochs, classes).
        is_unfamiliar: Whether it is unlike anything that its class held in training.
        is_moving: Whether the wrist moved in it.
    """

    probabilities: Floats
    is_unfamiliar: Bools
    is_moving: Bools


def unfamiliar_share_of_moving(is_unfamiliar: Bools, is_moving: Bools) -> float:
    """The share of a recording's moving epochs that are unfamiliar; NaN if it has too few of them."""
    if is_moving.sum() < _FEWEST_MOVING_EPOCHS:
        return np.nan
    return float(is_unfamiliar[is_moving].mean())


def is_mostly_unfamiliar(is_unfamiliar: Bools, is_moving: Bools) -> bool:
    """Whether a recording is so unfamiliar while moving that the model does not apply to it."""
    return bool(unfamiliar_share_of_moving(is_unfamiliar, is_moving) > _MOSTLY)
