"""What the models give: the share of time in each class, and METs."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from wristlab.data_schemas.arrays import Floats
from wristlab.inference.models.predicting import Predicted
from wristlab.inference.routine.bouts import class_bouts
from wristlab.inference.routine.days import DayColumn, Filling, day_hours, day_mean, day_minutes, day_total
from wristlab.inference.timeline.stretches import lengths
from wristlab.inference.timeline.totals import Totals

from .contract import Evidence, Measure, Summing, Taken

# A class's bout goes on across a gap in the signal of up to this long.
_SAME_BOUT_GAP_MIN = 1


def of_each_model(evidence: Evidence) -> Iterator[Measure]:
    """For each model in turn, a measure for each of its classes, and then its METs."""
    for predicted in evidence.predictions:
        for label, name in enumerate(predicted.class_variables):
            yield Measure(
                name=name,
                unit="share",
                values=partial(_is_class, predicted, label),
                summing=Summing.SHARE,
                in_days=False,
                more_day_columns=_class_columns,
            )
        if predicted.model.gives_mets:
            yield Measure(
                name=predicted.prefix + "MET",
                unit="MET",
                values=partial(_mets, predicted),
                in_days=False,
                more_day_columns=_met_hours_column,
            )


def _is_class(predicted: Predicted, label: int, evidence: Evidence) -> Floats:
    """For each slot, 1 if the model gave it this class, 0 if it gave another, and NaN if it gave none."""
    return predicted.is_class(label)


def _mets(predicted: Predicted, evidence: Evidence) -> Floats:
    """The METs of each slot, or NaN."""
    return predicted.by_slot(predicted.prediction.met)


def _class_columns(taken: Taken) -> Iterator[DayColumn]:
    """A class's minutes, and the number and mean length of its bouts. A bout counts on the day on which it starts."""
    timeline = taken.evidence.timeline
    recorded = taken.summed.recorded
    found = class_bouts(taken.values, timeline.slots_in(_SAME_BOUT_GAP_MIN))
    first_slots = found[:, 0]
    count = timeline.sum_by_minute(np.ones(len(found)), first_slots)
    length_min = timeline.sum_by_minute(lengths(found) * timeline.slot_s / 60, first_slots)
    yield DayColumn(f"class-{taken.name}(mins)", recorded, day_minutes, Filling.ALWAYS)
    yield DayColumn(f"bouts-{taken.name}(num)", Totals(count, recorded.seconds), day_total, Filling.BEYOND_THE_ENDS)
    # This is a mean over bouts and not over time, so their number takes the place of seconds.
    yield DayColumn(f"boutMean-{taken.name}(mins)", Totals(length_min, count), day_mean, Filling.NEVER)


def _met_hours_column(taken: Taken) -> Iterator[DayColumn]:
    """Each day's MET-hours."""
    yield DayColumn(f"{taken.name}(hrs)", taken.summed.recorded, day_hours, Filling.ALWAYS)
