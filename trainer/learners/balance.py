"""Balancing the classes, so that each counts equally; and the rare classes that are kept out of it.

A balanced forest draws as many epochs of every class as the smallest has. Were that a slip of typing in two epochs,
each tree would see two epochs of everything. With class weights, the two would outweigh hundreds of their neighbours.
So the balance is struck among the other classes, and a rare class counts only for the epochs that it has.

In this file `counts` has the epochs of each class, and `labels` each epoch's class, from 0.
"""

from math import ceil, sqrt
from typing import Literal

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints

# A class of this many epochs is never rare: trees that draw so many of each class still learn them.
_ENOUGH_EPOCHS = 50

# The forest of Willetts et al. (2018) draws as many epochs in all as a standard forest of this many trees.
STANDARD_TREES = 100
_FEWEST_TREES = 100
_MOST_TREES = 2000


def is_tiny_beside(count: int, other_count: int) -> bool:
    """Whether a class has under 50 epochs, and under the square root of another's: under 10 beside 100, for one."""
    return bool(0 < count < min(_ENOUGH_EPOCHS, sqrt(other_count)))


def are_rare(counts: Ints) -> Bools:
    """Flag the rare classes: those that are tiny beside the second largest.

    The harm is done in telling other classes apart, so there must be two of those. The two largest are never rare.
    """
    if len(counts) < 2:
        return np.zeros(len(counts), bool)
    second_largest = np.sort(counts)[-2]
    return np.array([is_tiny_beside(count, second_largest) for count in counts])


def _balanced_count(counts: Ints) -> int:
    """The epochs of the smallest class that is present and not rare."""
    return int(counts[(counts > 0) & ~are_rare(counts)].min())


def draws_by_class(labels: Ints) -> Ints:
    """The number of epochs of each class that a balanced tree draws. It is the same for all but the rare ones."""
    counts = np.bincount(labels)
    return np.minimum(counts, _balanced_count(counts))


def default_trees(labels: Ints) -> int:
    """As many balanced trees as draw the epochs of a standard 100-tree forest, within 100 to 2,000."""
    trees = ceil(STANDARD_TREES * len(labels) / draws_by_class(labels).sum())
    return int(np.clip(trees, _FEWEST_TREES, _MOST_TREES))


def epoch_weights(labels: Ints) -> Floats:
    """For each class, the weight of one of its epochs. Over all epochs the weights sum to 1.

    Every class weighs the same in all, except a rare one, whose epochs weigh as those of the smallest other class.
    """
    counts = np.bincount(labels)
    counted_as = np.maximum(counts, _balanced_count(counts))
    whole_classes = (counts / counted_as).sum()
    return np.asarray(1 / (whole_classes * counted_as))


def scikit_class_weight(labels: Ints) -> Literal["balanced"] | dict[int, float]:
    """The `epoch_weights` as the `class_weight` of a scikit-learn classifier, whose weights have a mean of 1."""
    if not are_rare(np.bincount(labels)).any():
        return "balanced"
    return dict(enumerate((epoch_weights(labels) * len(labels)).tolist()))
