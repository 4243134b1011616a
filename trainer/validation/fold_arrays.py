"""A fold's predictions: as plain arrays, which can be kept on disk, and as the table that users get.

The arrays have a value for each held-out epoch. `forest` and `predicted` are class numbers before and after smoothing,
or -1; `met_predicted`, and `met_baseline` if it is there, are METs. A model that has a `Trust` adds `unfamiliar`,
which is 0 or 1 (or -1 for unknown), and `probabilities`, with a column for each class.
"""

from typing import Any

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Array, Bools, Ints
from wristlab.data_schemas.people_columns import PARTICIPANT, STUDY
from wristlab.data_schemas.summary_names import probability_column
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.fitting import design_of
from wristlab.trainer.model import ActivityModel, Prediction
from wristlab.trainer.trust.rehearsal import epoch_facts

Arrays = dict[str, Array]


def predicted_arrays(model: ActivityModel, data: Dataset, rows: Bools, classes: list[str], threads: int) -> Arrays:
    """The model's predictions for some rows, with its classes numbered by their places in `classes`."""
    prediction = model.predict_design(design_of(model, data, rows, threads), data.spacing[rows], threads)
    return arrays_of(prediction, model.classes, classes) | judged_arrays(model, prediction, data, rows, classes)


def judged_arrays(
    model: ActivityModel, prediction: Prediction, data: Dataset, rows: Bools | Ints, classes: list[str]
) -> Arrays:
    """`unfamiliar` and `probabilities` for the model's prediction of some rows; neither if it has no `Trust`."""
    judgement = model.judge(prediction, epoch_facts(data, model.recipe, rows)) if model.trust else None
    if judgement is None:
        return {}
    probabilities = np.zeros((len(judgement.probabilities), len(classes)))
    if classes:
        probabilities[:, pd.Index(classes).get_indexer(model.classes)] = judgement.probabilities
    return {"unfamiliar": judgement.is_unfamiliar.astype(np.int8), "probabilities": probabilities}


def unjudged_arrays(epoch_count: int, class_count: int) -> Arrays:
    """`unfamiliar` and `probabilities` where nothing is known of them."""
    return {
        "unfamiliar": np.full(epoch_count, -1, np.int8),
        "probabilities": np.full((epoch_count, class_count), np.nan),
    }


def arrays_of(prediction: Prediction, model_classes: list[str], classes: list[str]) -> Arrays:
    """A prediction as arrays. A fold's model may lack some classes, so its own are renumbered as in `classes`."""
    numbers = np.append(pd.Index(classes).get_indexer(model_classes), -1)  # the last is for the class -1
    return {
        "forest": numbers[prediction.unsmoothed],
        "predicted": numbers[prediction.smoothed],
        "met_predicted": prediction.met,
    }


def prediction_table(data: Dataset, rows: Bools, arrays: Arrays, classes: list[str]) -> pd.DataFrame:
    """Some rows of `predictions.parquet`: each epoch's truth beside the predictions in `arrays`, with named classes."""
    columns = {
        "label": _named(data.behaviour.labels[rows], data.behaviour.classes),
        "forest": _named(arrays["forest"], classes),
        "predicted": _named(arrays["predicted"], classes),
        "met": data.met[rows],
        "met_predicted": arrays["met_predicted"],
        "met_baseline": arrays.get("met_baseline", np.nan),
        PARTICIPANT: np.array(data.pids, object)[data.person[rows]],
    }
    if data.studies:
        columns[STUDY] = data.table.epochs[STUDY][rows]
    judged = unjudged_arrays(len(arrays["predicted"]), len(classes)) | arrays
    columns["unfamiliar"] = pd.arrays.IntegerArray(judged["unfamiliar"], mask=judged["unfamiliar"] < 0)
    columns |= dict(zip(map(probability_column, classes), judged["probabilities"].T, strict=True))
    epochs = data.table.epochs.loc[rows, ["pid", "time"]]
    return pd.concat([epochs, pd.DataFrame(columns, index=epochs.index)], axis=1)


def _named(labels: Ints, classes: list[str]) -> Any:
    """The labels as a pandas array of their classes' names, in which -1 is missing."""
    return pd.array([*classes, None], dtype="string")[labels]
