"""Agreement between true and predicted labels, with intervals by bootstrap over participants.

Every measure of classes needs only three counts for each class: its hits, its true epochs and its predictions. These
*margins* add up over participants, so a bootstrap sample is a weighted sum of them and needs no pass over the epochs.
An array of margins has the shape (..., 3, classes).
"""

from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Array, Floats, Ints, ratio
from wristlab.data_schemas.metrics import (
    ClassFigures,
    Classification,
    ClassRates,
    Errors,
    Interval,
    Overall,
    Regression,
)

BOOTSTRAP_DRAWS = 2000
_INTERVAL_PERCENTILES = (2.5, 97.5)
# A variance below this is the rounding error of a constant.
_LEAST_VARIANCE = 1e-10


class Counts(NamedTuple):
    """An array of margins taken apart. Each count is in epochs, with the shape (..., classes)."""

    hits: Floats
    true: Floats
    predicted: Floats


def counts_of(margins: Array) -> Counts:
    """The three counts of an array of margins."""
    return Counts(*np.moveaxis(margins.astype(float), -2, 0))


def confusion(true: Ints, predicted: Ints, class_count: int) -> Ints:
    """Count epochs by true class (a row) and predicted class (a column). Unlabelled epochs, -1, are not counted."""
    labelled = true >= 0
    cells = true[labelled] * class_count + predicted[labelled]
    return np.bincount(cells, minlength=class_count**2).reshape(class_count, class_count)


def margins_of(tables: Array) -> Array:
    """The margins of a confusion matrix, or of a stack of them."""
    hits = np.diagonal(tables, axis1=-2, axis2=-1)
    return np.stack([hits, tables.sum(axis=-1), tables.sum(axis=-2)], axis=-2)


def person_margins(true: Ints, predicted: Ints, person: Ints, class_count: int) -> Array:
    """The margins of each participant, of shape (people, 3, classes). Every epoch must be labelled."""
    size = (person.max() + 1) * class_count
    first_cell = person * class_count
    hits = np.bincount(first_cell + true, weights=true == predicted, minlength=size)
    true_epochs = np.bincount(first_cell + true, minlength=size)
    predictions = np.bincount(first_cell + predicted, minlength=size)
    return np.stack([count.reshape(-1, class_count) for count in (hits, true_epochs, predictions)], axis=1)


def agreement(tables: Array) -> Overall[Floats]:
    """The overall measures of a confusion matrix, or of each in a stack of them."""
    return overall(margins_of(tables))


def overall(margins: Array) -> Overall[Floats]:
    """The overall measures of margins, each of shape (...). Means over classes skip those that are undefined."""
    hits, true, predicted = counts_of(margins)
    total = true.sum(axis=-1)
    right = hits.sum(axis=-1)
    # Both are agreements multiplied by the square of the total.
    by_chance = (true * predicted).sum(axis=-1)
    above_chance = right * total - by_chance
    true_spread = total**2 - (true**2).sum(axis=-1)
    predicted_spread = total**2 - (predicted**2).sum(axis=-1)
    return Overall(
        kappa=ratio(above_chance, total**2 - by_chance),
        accuracy=ratio(right, total),
        balanced_accuracy=_mean_where_defined(ratio(hits, true)),
        macro_f1=_mean_where_defined(ratio(2 * hits, true + predicted)),
        mcc=ratio(above_chance, np.sqrt(true_spread * predicted_spread)),
    )


def by_class(margins: Array) -> ClassRates[Floats]:
    """The measures of each class against the rest, each of shape (..., classes)."""
    hits, true, predicted = counts_of(margins)
    others = true.sum(axis=-1, keepdims=True) - true
    false_alarms = predicted - hits
    return ClassRates(
        precision=ratio(hits, predicted),
        sensitivity=ratio(hits, true),
        specificity=ratio(others - false_alarms, others),
        f1=ratio(2 * hits, true + predicted),
    )


def _mean_where_defined(values: Floats) -> Floats:
    """The mean over the last axis, skipping NaN."""
    return ratio(np.nansum(values, axis=-1), np.isfinite(values).sum(axis=-1))


def resampled(by_person: Array, seed: int) -> Array:
    """Sum an array of shape (people, ...) over each bootstrap sample of people, giving (draws, ...).

    One seed always draws the same people, which pairs two recipes. A single person gives one draw of NaN.
    """
    people = len(by_person)
    if people == 1:
        return np.full((1, *by_person.shape[1:]), np.nan)
    times_drawn = np.random.default_rng(seed).multinomial(people, np.full(people, 1 / people), BOOTSTRAP_DRAWS)
    return np.tensordot(times_drawn.astype(float), by_person, 1)


def interval(draws: Floats) -> Interval:
    """The central 95% of those bootstrap draws that are defined; NaN if none is."""
    defined = draws[np.isfinite(draws)]
    if not len(defined):
        return Interval(np.nan, np.nan)
    return Interval(*np.percentile(defined, _INTERVAL_PERCENTILES).tolist())


def classification(true: Ints, predicted: Ints, person: Ints, classes: list[str], seed: int) -> Classification:
    """Every measure of labelled epochs, pooled, with its interval. `true` and `predicted` index `classes`."""
    by_person = person_margins(true, predicted, person, len(classes))
    pooled = by_person.sum(axis=0)
    draws = resampled(by_person, seed)
    rates, drawn_rates = by_class(pooled), by_class(draws)

    def class_figures(label: int) -> ClassFigures:
        """The measures of the class with this number."""
        return ClassFigures(
            epochs=int(counts_of(pooled).true[label]),
            rates=rates.map(lambda values: float(values[label])),
            intervals=drawn_rates.map(lambda values: interval(values[:, label])),
        )

    return Classification(
        overall=overall(pooled).map(float),
        intervals=overall(draws).map(interval),
        per_class={name: class_figures(label) for label, name in enumerate(classes)},
        confusion=confusion(true, predicted, len(classes)).tolist(),
    )


def regression(true: Floats, predicted: Floats, person: Ints, seed: int) -> Regression:
    """The RMSE, bias, Pearson's r and R squared of predicted amounts, pooled, with their intervals."""
    ordinal = np.unique(person, return_inverse=True)[1]
    terms = (np.ones(len(true)), true, predicted, true**2, predicted**2, true * predicted)
    by_person = np.column_stack([np.bincount(ordinal, weights=term) for term in terms])
    return Regression(
        errors=_errors(by_person.sum(axis=0)).map(float),
        intervals=_errors(resampled(by_person, seed)).map(interval),
    )


def _errors(sums: Floats) -> Errors[Floats]:
    """The measures of a regression, from sums of shape (..., 6) over the terms that `regression` lists."""
    means = sums / sums[..., :1]
    _, true, predicted, true_squared, predicted_squared, product = np.moveaxis(means, -1, 0)
    squared_error = np.maximum(true_squared - 2 * product + predicted_squared, 0)
    true_variance = _variance(true, true_squared)
    predicted_variance = _variance(predicted, predicted_squared)
    return Errors(
        rmse=np.sqrt(squared_error),
        bias=predicted - true,
        r=ratio(product - true * predicted, np.sqrt(true_variance * predicted_variance)),
        r2=1 - ratio(squared_error, true_variance),
    )


def _variance(mean: Floats, mean_square: Floats) -> Floats:
    """The variance from the first two moments, and exactly 0 for a constant."""
    variance = mean_square - mean * mean
    return np.where(variance > _LEAST_VARIANCE, variance, 0)
