"""The results paragraph of a validation report. People paste it into papers, so it carries its own caveats."""

import numpy as np
import pandas as pd

from wristlab.data_schemas.accounts import Procedure
from wristlab.data_schemas.metrics import BehaviourFigures, Interval, RunMetrics
from wristlab.data_schemas.suspects import IGNORED_REASON

from .page import counted, joined, number, span, with_minus_signs

# Of more classes than this, only those with the largest error in their time are named.
_MOST_BIASES_NAMED = 10
_LONGEST_IN_MINUTES = 120
_FEWEST_FOR_QUARTILES = 4
_CHANGES = {
    "other_wrist": "for the other wrist",
    "upside_down": "for a device worn upside down",
    "other_make": "for another make's axes",
    "rate_25_hz": "for sampling at 25 Hz",
}


def results(metrics: RunMetrics, procedure: Procedure) -> str:
    """The paragraph: who was tested, the agreement of epochs, of time use and of METs, and any learning curve."""
    if procedure.cv == "none":
        return "The model was not validated, so there are no results to report."
    sentences = _tested(metrics, procedure)
    behaviours = metrics.assessment.behaviours
    if behaviours:
        sentences += _agreement(metrics, behaviours)
        sentences += _classes(metrics, behaviours)
    sentences += _time_use(metrics)
    sentences += _mets(metrics)
    sentences += _travel(metrics)
    if metrics.learning_curve:
        sentences.append(with_minus_signs(metrics.learning_curve.conclusion))
    return " ".join(sentences)


def _estimate(value: float, interval: Interval, digits: int = 2) -> str:
    """A figure, with its confidence interval if it has one."""
    if pd.isna(value):
        return "undefined"
    if pd.isna(interval.low):
        return number(value, digits)
    return f"{number(value, digits)} (95% CI {span(interval, digits)})"


def _tested(metrics: RunMetrics, procedure: Procedure) -> list[str]:
    """How much was tested, and what would make the figures no measure of accuracy."""
    tested = metrics.assessment
    minutes = tested.epochs * metrics.epoch_s / 60
    duration = f"{number(minutes, 0)} minutes" if minutes < _LONGEST_IN_MINUTES else f"{number(minutes / 60, 1)} hours"
    people = counted(tested.participants, "participant" if procedure.seen_recordings else "held-out participant")
    sentences = [f"The model was tested on {counted(tested.epochs, 'labelled epoch')} ({duration}) of {people}."]
    if metrics.simulated:
        sentences.append("The data included simulated recordings, so these figures do not measure real accuracy.")
    if procedure.seen_recordings:
        sentences.append("It had been trained on some of these recordings, so the figures are optimistic.")
    ignored_epochs = metrics.excluded_epochs.get(IGNORED_REASON)
    if ignored_epochs:
        sentences.append(
            f"The labels of {counted(ignored_epochs, 'epoch')} had been set aside as suspect, so the figures may be "
            "optimistic."
        )
    return sentences


def _agreement(metrics: RunMetrics, behaviours: BehaviourFigures) -> list[str]:
    """The pooled agreement, that before smoothing if it differs, and its spread over participants."""
    overall, intervals = behaviours.final.overall, behaviours.final.intervals
    sentences = [
        f"Across {len(metrics.classes)} classes, Cohen's kappa was {_estimate(overall.kappa, intervals.kappa)}, "
        f"accuracy {_estimate(overall.accuracy, intervals.accuracy)} and macro F1 "
        f"{_estimate(overall.macro_f1, intervals.macro_f1)}."
    ]
    before = behaviours.before_smoothing
    if before.confusion != behaviours.final.confusion:
        sentences.append(f"Before smoothing, kappa was {_estimate(before.overall.kappa, before.intervals.kappa)}.")
    kappas = pd.Series([own.overall.kappa for own in behaviours.per_participant.values()]).dropna()
    if len(kappas) >= _FEWEST_FOR_QUARTILES:
        lower, median, upper = kappas.quantile([0.25, 0.5, 0.75])
        sentences.append(
            f"The median participant's kappa was {number(median, 2)} (interquartile range {span((lower, upper), 2)})."
        )
    return sentences


def _classes(metrics: RunMetrics, behaviours: BehaviourFigures) -> list[str]:
    """The range of the classes' sensitivities, and the commonest error."""
    per_class = behaviours.final.per_class
    sensitivity = pd.Series({name: found.rates.sensitivity for name, found in per_class.items()}).dropna()
    sentences = []
    if sensitivity.nunique() > 1:
        sentences.append(
            f"Sensitivity ranged from {number(sensitivity.min(), 2)} for {sensitivity.idxmin()} to "
            f"{number(sensitivity.max(), 2)} for {sensitivity.idxmax()}."
        )
    errors = np.array(behaviours.final.confusion)
    np.fill_diagonal(errors, 0)
    if errors.any():
        row, column = np.unravel_index(errors.argmax(), errors.shape)
        true, predicted = metrics.classes[row], metrics.classes[column]
        share = errors[row, column] / per_class[true].epochs
        sentences.append(f"The commonest error was to take {true} for {predicted} ({share:.1%} of its epochs).")
    return sentences


def _time_use(metrics: RunMetrics) -> list[str]:
    """The bias and the limits of agreement of the time in each class, and what that time can stand for."""
    time_use = metrics.time_use
    if time_use is None:
        return []
    per_class = time_use.everyone.counted.per_class
    worst = sorted(per_class, key=lambda name: -per_class[name].error_min)[:_MOST_BIASES_NAMED]
    biases = []
    for name in metrics.class_order:
        if name in worst:
            found = per_class[name]
            limits = "" if pd.isna(found.limits.low) else f" ({span(found.limits, 1)})"
            biases.append(f"{number(found.bias_min, 1)}{limits} for {name}")
    measure = "the mean of predicted minus true time"
    if time_use.everyone.participants > 1:
        measure += " (with 95% limits of agreement)"
    sentence = f"In {time_use.unit}, {measure} was {joined(biases)}"
    if len(per_class) > len(biases):
        sentence += f", the {len(biases)} classes with the largest errors"
    if time_use.whole_days:
        return [f"{sentence}."]
    return [f"{sentence}.", "The labels did not cover whole days, so these figures do not validate daily totals."]


def _travel(metrics: RunMetrics) -> list[str]:
    """How kappa changed when held-out recordings were altered as other hardware would alter them, if that was tried."""
    travel = metrics.training.travel if metrics.training else None
    if travel is None or pd.isna(travel.kappa["as_worn"]):
        return []
    changes = []
    for name, phrase in _CHANGES.items():
        kappa, as_worn, interval = travel.kappa[name], travel.kappa["as_worn"], travel.difference_intervals[name]
        if kappa is not None and as_worn is not None and interval is not None:
            changes.append(f"{_estimate(kappa - as_worn, interval)} {phrase}")
    people = counted(travel.participants, "held-out participant")
    return [f"When the recordings of {people} were altered to mimic other wear, kappa changed by {joined(changes)}."]


def _mets(metrics: RunMetrics) -> list[str]:
    """The errors of METs by epoch, if there are any."""
    met = metrics.assessment.met
    if met is None:
        return []
    errors, intervals = met.model.by_epoch.errors, met.model.by_epoch.intervals
    return [
        f"Against the METs of the labels, the RMSE by epoch was {_estimate(errors.rmse, intervals.rmse)} and the bias "
        f"{_estimate(errors.bias, intervals.bias)}."
    ]
