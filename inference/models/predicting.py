"""One model's predictions for the worn epochs of a recording, and their place on its timeline."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Array, Floats, Ints
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.summary_names import class_variable
from wristlab.inference.timeline.slots import Timeline
from wristlab.preprocessing.extraction import Epochs
from wristlab.preprocessing.runtime.large_arrays import chosen_rows, put_away, with_arrays_put_away
from wristlab.preprocessing.signal.wear import overlaps
from wristlab.trainer.gaps import epoch_spacing
from wristlab.trainer.model import ActivityModel, Prediction
from wristlab.trainer.trust.epochs import EpochFacts
from wristlab.trainer.trust.judgement import Judgement


@dataclass(frozen=True)
class Predicted:
    """What one model made of a recording.

    Attributes:
        prefix: What the names of its outputs begin with.
        model: The model.
        prediction: Its classes and METs for each worn epoch.
        epoch_rows: For each slot, the row of its epoch among those, or one past the last if it has none.
        judgement: The probabilities and unfamiliar flags of those epochs; None if the model gives none.
    """

    prefix: str
    model: ActivityModel
    prediction: Prediction
    epoch_rows: Ints
    judgement: Judgement | None = None

    @property
    def class_variables(self) -> list[str]:
        """The name of each class in the outputs."""
        return [self.prefix + class_variable(name) for name in self.model.classes]

    def by_slot(self, by_epoch: Array) -> Floats:
        """Give each slot the value of its epoch, or NaN if that was not predicted."""
        return np.append(by_epoch, np.nan)[self.epoch_rows]

    def is_class(self, label: int) -> Floats:
        """For each slot, 1 if it was given the class of this number, 0 if another, and NaN if none."""
        return self.by_slot(self.prediction.smoothed == label)


def predict_worn(
    prefix: str,
    model: ActivityModel,
    epochs: Epochs,
    timeline: Timeline,
    nonwear_ns: tuple[Ints, Ints],
    threads: int,
    notes: Notes,
) -> Predicted:
    """Predict the epochs that were worn and not trimmed. The others take no part, even in smoothing."""
    epoch_s = model.recipe.epoch_s
    start_ns = epochs.start_ns
    end_ns = start_ns + epoch_s * SECOND_NS
    on_timeline = (end_ns > timeline.start_ns[0]) & (start_ns <= timeline.start_ns[-1])
    worn = on_timeline & ~overlaps(start_ns, end_ns, *nonwear_ns)
    features = {name: chosen_rows(epochs.features[name], worn) for name in model.recipe.signal_sets}
    spacing = epoch_spacing(start_ns[worn], epoch_s)
    prediction = with_arrays_put_away(model.predict(features, spacing, threads))
    notes.include(model.gap_notes(spacing))
    judgement = model.judge(prediction, EpochFacts(features, spacing, start_ns[worn]))
    if judgement is not None:
        judgement = with_arrays_put_away(judgement)
    return Predicted(prefix, model, prediction, put_away(timeline.epoch_rows(start_ns[worn], epoch_s)), judgement)


def asleep_by_models(predictions: Sequence[Predicted], sleep_classes: Collection[str]) -> Floats:
    """For each slot, 1 if it was given any of the classes that the user takes for sleep, 0 if not, or NaN."""
    flags = []
    for predicted in predictions:
        for label, name in enumerate(predicted.model.classes):
            if predicted.prefix + name in sleep_classes:
                flags.append(predicted.is_class(label))
    return np.max(flags, axis=0)
