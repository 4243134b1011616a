"""How far to trust what the models give: unfamiliar time, each class's probability, and expected time."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from wristlab.data_schemas.arrays import Floats, ratio
from wristlab.data_schemas.summary_names import own_variable, probability_column
from wristlab.inference.models.predicting import Predicted
from wristlab.trainer.trust.judgement import unfamiliar_share_of_moving

from .contract import Evidence, Fields, Measure, Summing, Taken


def unfamiliar_time(evidence: Evidence) -> Iterator[Measure]:
    """For each model, the flag of epochs that are unlike anything that it was trained on."""
    for predicted in evidence.predictions:
        if predicted.model.classes:
            yield Measure(
                name=predicted.prefix + "unfamiliar",
                unit="share",
                values=partial(_is_unfamiliar, predicted),
                summing=Summing.SHARE,
                imputed=False,
                in_days=False,
                in_summary=False,
                more_fields=partial(_unfamiliar_shares, predicted),
            )


def probabilities(evidence: Evidence) -> Iterator[Measure]:
    """For each class of each model, its calibrated probability, from which the summary has its expected time."""
    for predicted in evidence.predictions:
        for label, name in enumerate(predicted.model.classes):
            yield Measure(
                name=predicted.prefix + probability_column(name),
                unit="probability",
                values=partial(_probability, predicted, label),
                summing=Summing.SHARE,
                in_time_series=evidence.settings.probabilities,
                in_days=False,
                in_summary=False,
                more_fields=partial(_expected_time, predicted, label),
            )


def _is_unfamiliar(predicted: Predicted, evidence: Evidence) -> Floats | None:
    """For each slot, 1 if its epoch is unfamiliar, 0 if not, and NaN if it was not predicted."""
    if predicted.judgement is None:
        return None
    return predicted.by_slot(predicted.judgement.is_unfamiliar)


def _probability(predicted: Predicted, label: int, evidence: Evidence) -> Floats | None:
    """For each slot, the probability of the class of this number, or NaN."""
    if predicted.judgement is None:
        return None
    return predicted.by_slot(predicted.judgement.probabilities[:, label])


def _unfamiliar_shares(predicted: Predicted, taken: Taken) -> Fields:
    """The unfamiliar share of the time that the model scored: in all, while moving, and in each class."""
    judgement = predicted.judgement
    class_count = len(predicted.model.classes)
    of_moving = np.nan
    by_class = np.full(class_count, np.nan)
    if judgement is not None:
        of_moving = unfamiliar_share_of_moving(judgement.is_unfamiliar, judgement.is_moving)
        labels = predicted.prediction.smoothed
        unfamiliar_epochs = np.bincount(labels[judgement.is_unfamiliar], minlength=class_count)
        by_class = ratio(unfamiliar_epochs, np.bincount(labels, minlength=class_count))
    yield f"{taken.name}-overall-avg", float(taken.summed.recorded.sum().mean)
    yield f"{taken.name}-moving-avg", of_moving
    for variable, share in zip(predicted.class_variables, by_class.tolist(), strict=True):
        yield f"{variable}-unfamiliar-avg", share
    yield f"{taken.name}-reason", predicted.model.why_no_trust


def _expected_time(predicted: Predicted, label: int, taken: Taken) -> Fields:
    """One class's expected share of a day, and of all the time. After the last class comes why they are null."""
    reason = predicted.model.why_no_expected_time
    of_a_day = of_all = np.nan
    if not reason:
        of_a_day = float(taken.summed.by_hour.sum(axis=0).mean.mean())
        of_all = float(taken.summed.adjusted.sum().mean)
    name = own_variable(f"{predicted.class_variables[label]}-expected", predicted.class_variables)
    yield f"{name}-24h-avg", of_a_day
    yield f"{name}-overall-avg", of_all
    if label == len(predicted.model.classes) - 1:
        yield f"{predicted.prefix}expected-reason", reason
