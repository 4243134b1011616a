"""From a table of held-out predictions to the figures on its probabilities and its unfamiliar epochs."""

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Bools, Floats, known_mean
from wristlab.data_schemas.people_columns import PARTICIPANT
from wristlab.data_schemas.summary_names import probability_column
from wristlab.data_schemas.trust_figures import ProbabilityFigures, ReliabilityBin, UnfamiliarFigures
from wristlab.trainer.validation.metrics import interval, resampled

_BINS = 10


def probability_figures(predictions: pd.DataFrame, classes: list[str], seed: int) -> ProbabilityFigures | None:
    """The Brier score and reliability of the labelled epochs that have probabilities; None if there are none."""
    if not classes:
        return None
    columns = [probability_column(name) for name in classes]
    rows = predictions[["label", PARTICIPANT, *columns]].dropna()
    if rows.empty:
        return None
    probabilities = rows[columns].to_numpy()
    true = pd.Index(classes).get_indexer(rows["label"])
    is_true = true[:, None] == np.arange(len(classes))

    squared_errors = ((probabilities - is_true) ** 2).sum(axis=1)
    person = pd.factorize(rows[PARTICIPANT])[0]
    by_person = np.column_stack([np.bincount(person, weights=squared_errors), np.bincount(person)])
    drawn_errors, drawn_epochs = resampled(by_person, seed).T
    of_likeliest = _reliability(probabilities.max(axis=1), probabilities.argmax(axis=1) == true)
    return ProbabilityFigures(
        brier=float(squared_errors.mean()),
        brier_interval=interval(drawn_errors / drawn_epochs),
        brier_of_shares=float(1 - (is_true.mean(axis=0) ** 2).sum()),
        calibration_error=sum(one.epochs * abs(one.probability - one.observed) for one in of_likeliest) / len(rows),
        reliability={
            name: _reliability(probabilities[:, label], is_true[:, label]) for label, name in enumerate(classes)
        },
    )


def _reliability(probabilities: Floats, came_true: Bools) -> list[ReliabilityBin]:
    """The bins that hold any of these probabilities, in rising order."""
    bin_numbers = np.minimum(probabilities * _BINS, _BINS - 1).astype(int)
    epochs = np.bincount(bin_numbers)
    expected = np.bincount(bin_numbers, weights=probabilities)
    observed = np.bincount(bin_numbers, weights=came_true)
    return [
        ReliabilityBin(int(epochs[one]), float(expected[one] / epochs[one]), float(observed[one] / epochs[one]))
        for one in np.flatnonzero(epochs)
    ]


def unfamiliar_figures(predictions: pd.DataFrame, classes: list[str]) -> UnfamiliarFigures | None:
    """The flagged shares of the epochs that were judged; None if none was."""
    rows = predictions.loc[predictions["unfamiliar"].notna(), ["label", "predicted", "unfamiliar"]]
    if rows.empty:
        return None
    flags = rows["unfamiliar"].to_numpy(float)
    true = pd.Index(classes).get_indexer(rows["label"])
    predicted = pd.Index(classes).get_indexer(rows["predicted"])
    is_labelled = true >= 0
    is_right = (true == predicted).astype(float)
    return UnfamiliarFigures(
        share=float(flags.mean()),
        share_of_labelled=float(known_mean(flags[is_labelled])),
        share_of_unlabelled=float(known_mean(flags[~is_labelled])),
        by_true_class={name: float(known_mean(flags[true == label])) for label, name in enumerate(classes)},
        by_predicted_class={name: float(known_mean(flags[predicted == label])) for label, name in enumerate(classes)},
        accuracy_if_familiar=float(known_mean(is_right[is_labelled & (flags == 0)])),
        accuracy_if_unfamiliar=float(known_mean(is_right[is_labelled & (flags == 1)])),
    )
