"""Finding, by its values, a column of a user's own features that gives the answer away.

A measurement varies within a class, however well it tells the classes apart. A copy of the label does not: it is a
code, an indicator of one class, or a MET that was looked up for each class.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.data_schemas.errors import listed
from wristlab.data_schemas.feature_table import CUSTOM_SET, SCHEME_PREFIX, FeatureTable, schemes_of
from wristlab.data_schemas.notes import Notes

# If the label predicts a column's exact value so well (see `_predictability`), the column is a copy with a few errors.
_COPY = 0.85
# From here on it may be a copy with many errors, or a very good yes-or-no sensor.
_NEAR_COPY = 0.5
# If a column's exact value predicts the label so well, it may be a finer code, such as the task within a class.
_FINER_CODE = 0.8
_MOST_CODES_A_CLASS = 5
# No measurement has so little of its variance left, once the class or the MET is known.
_LEAST_UNEXPLAINED_VARIANCE = 0.002
# Values can be looked up only if this share of the rows repeat another row's.
_LEAST_REPEATED_SHARE = 0.7
# With fewer rows than this away from the commonest value, any agreement may be chance.
_FEWEST_TELLING_ROWS = 5
_FEWEST_ROWS = 12


@dataclass(frozen=True)
class _Answers:
    """What a model is to learn, for each epoch: its class under each labelling (-1 for none), and its MET or NaN."""

    labellings: list[Ints]
    met: Floats

    @classmethod
    def of(cls, epochs: pd.DataFrame) -> "_Answers":
        """The answers in a feature table's epochs. METs count as a labelling too, as they may be one for each task."""
        labellings: list[Ints] = []
        for name in ["annotation", *(SCHEME_PREFIX + scheme for scheme in schemes_of(epochs)), "met"]:
            labels = pd.factorize(epochs[name].mask(epochs[name] == ""))[0]
            is_new = not any(np.array_equal(labels, other) for other in labellings)
            if is_new and _mostly_repeats(labels[labels >= 0]):
                labellings.append(labels)
        return cls(labellings, epochs["met"].to_numpy(float))


@dataclass(frozen=True)
class _Pairs:
    """A column beside a labelling, on the rows that have both. `levels` number the distinct values in rising order."""

    values: Floats
    levels: Ints
    labels: Ints

    @classmethod
    def of(cls, values: Floats, labels: Ints) -> "_Pairs":
        """The pairs of a column, with NaN for no value, and of labels, with -1 for none."""
        has_both = np.isfinite(values) & (labels >= 0)
        levels = np.unique(values[has_both], return_inverse=True)[1]
        return cls(values[has_both].astype(float), levels, pd.factorize(labels[has_both])[0])


def copies_of_label(epochs: pd.DataFrame, columns: Mapping[str, Floats]) -> list[str]:
    """The names of the columns that are the label in another form. Each has a value or NaN for each of `epochs`."""
    labellings = _Answers.of(epochs).labellings
    copies = []
    for name, values in columns.items():
        all_pairs = (_Pairs.of(values, labels) for labels in labellings)
        if any(_predictability(pairs.labels, pairs.levels) >= _COPY for pairs in all_pairs):
            copies.append(name)
    return copies


def giveaway_notes(table: FeatureTable) -> Notes:
    """A note on those of a table's own features that follow the label or the MET too closely to be trusted."""
    notes = Notes()
    if CUSTOM_SET not in table.features:
        return notes
    answers = _Answers.of(table.epochs)
    columns = zip(table.custom_names, table.features[CUSTOM_SET].T, strict=True)
    doubtful = [name for name, values in columns if _may_give_away(values, answers)]
    if doubtful:
        cause = (
            f"the features {listed(doubtful)} follow the label or the MET so closely that they may give the answer "
            "away, which would make the validation too good to be true"
        )
        notes.add("feature-may-give-away", cause, "remove any that was not measured by the device")
    return notes


def _may_give_away(values: Floats, answers: _Answers) -> bool:
    """Whether a column is a rough, finer or jittered code for some labelling, or the MET in another unit."""
    for labels in answers.labellings:
        pairs = _Pairs.of(values, labels)
        if _predictability(pairs.labels, pairs.levels) >= _NEAR_COPY:
            return True
        if _is_finer_code(pairs) or _is_jittered_code(pairs):
            return True
    return _is_rescaled(values, answers.met)


def _mostly_repeats(codes: Ints) -> bool:
    """Whether there are enough rows, and few enough distinct codes among them, for a look-up to mean anything."""
    repeats = len(codes) - len(pd.unique(codes))
    return len(codes) >= _FEWEST_ROWS and repeats >= _LEAST_REPEATED_SHARE * len(codes)


def _predictability(known: Ints, wanted: Ints) -> float:
    """The share of the errors in guessing `wanted` that go once `known` is known: 1 if it settles it, 0 if no help.

    This is Goodman and Kruskal's lambda, except that the first row of each known value, which is always guessed
    rightly, does not count. Both arguments number their distinct values from 0.
    """
    if not _mostly_repeats(known):
        return 0.0
    rows = len(known)
    blind_errors = rows - np.bincount(wanted).max()
    if blind_errors < _FEWEST_TELLING_ROWS:
        return 0.0
    wanted_count = wanted.max() + 1
    combinations, counts = np.unique(known * wanted_count + wanted, return_counts=True)
    best_counts = np.zeros(known.max() + 1, int)
    np.maximum.at(best_counts, combinations // wanted_count, counts)
    error_rate = (rows - best_counts.sum()) / (rows - len(best_counts))
    blind_error_rate = blind_errors / (rows - 1)
    return float(1 - error_rate / blind_error_rate)


def _is_finer_code(pairs: _Pairs) -> bool:
    """Whether each value belongs to one class, and the values are few or in no order.

    A count of steps can settle the class as well, but it has many values, and a class has a range of them.
    """
    if _predictability(pairs.levels, pairs.labels) < _FINER_CODE:
        return False
    class_count = pairs.labels.max() + 1
    if pairs.levels.max() + 1 <= _MOST_CODES_A_CLASS * class_count:
        return True
    class_of_level = pd.crosstab(pairs.levels, pairs.labels).to_numpy().argmax(axis=1)
    changes_of_class = np.count_nonzero(np.diff(class_of_level))
    return bool(changes_of_class > len(class_of_level) / 4)


def _is_jittered_code(pairs: _Pairs) -> bool:
    """Whether a column hardly varies within each class, beside how it varies between them."""
    if len(pairs.values) < _FEWEST_ROWS:
        return False
    class_means = np.bincount(pairs.labels, pairs.values) / np.bincount(pairs.labels)
    within_classes = np.var(pairs.values - class_means[pairs.labels])
    return bool(within_classes < _LEAST_UNEXPLAINED_VARIANCE * np.var(pairs.values))


def _is_rescaled(values: Floats, met: Floats) -> bool:
    """Whether a column is a straight line of the MET, as oxygen uptake is."""
    has_both = np.isfinite(values) & np.isfinite(met)
    values, met = values[has_both], met[has_both]
    if len(met) < _FEWEST_ROWS or np.ptp(values) == 0 or np.ptp(met) == 0:
        return False
    correlation = np.corrcoef(values, met)[0, 1]
    return bool(1 - correlation**2 < _LEAST_UNEXPLAINED_VARIANCE)
