"""The parts of `metrics.json` on how far held-out predictions can be trusted: `probabilities` and `unfamiliar`."""

from dataclasses import dataclass

from .stored_results import Interval


@dataclass(frozen=True)
class ReliabilityBin:
    """The epochs whose probability of a class lay in one tenth of its range: its mean, and the share truly in it."""

    epochs: int
    probability: float
    observed: float


@dataclass(frozen=True)
class ProbabilityFigures:
    """How true the calibrated probabilities of the labelled epochs are.

    Attributes:
        brier: The mean over epochs of the squared errors summed over classes, from 0 (perfect) to 2.
        brier_interval: Its 95% interval, by bootstrap over participants.
        brier_of_shares: The same for giving every epoch the tested people's own shares of the classes.
        calibration_error: The mean gap between the likeliest class's probability and how often it is right, by tenths.
        reliability: For each class, the bins that hold any epoch.
    """

    brier: float
    brier_interval: Interval
    brier_of_shares: float
    calibration_error: float
    reliability: dict[str, list[ReliabilityBin]]


@dataclass(frozen=True)
class UnfamiliarFigures:
    """The shares of held-out epochs that were flagged as unfamiliar. One that has no epochs to go by is NaN.

    Attributes:
        share: Of all epochs, labelled or not.
        share_of_labelled: Of those with a class. For a class that the model knows, these are false alarms.
        share_of_unlabelled: Of the others.
        by_true_class: Of those in each class.
        by_predicted_class: Of those that were given each class, labelled or not.
        accuracy_if_familiar: The share of the labelled epochs with no flag that were given their true class.
        accuracy_if_unfamiliar: The same for those with the flag.
    """

    share: float
    share_of_labelled: float
    share_of_unlabelled: float
    by_true_class: dict[str, float]
    by_predicted_class: dict[str, float]
    accuracy_if_familiar: float
    accuracy_if_unfamiliar: float
