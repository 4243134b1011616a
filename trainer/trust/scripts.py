"""Whether a study followed a script, in which case the share of time in each class says nothing of daily life."""

import numpy as np

from wristlab.data_schemas.arrays import Bools, Ints
from wristlab.trainer.dataset import Dataset
from wristlab.trainer.gaps import ADJACENT_SPACING, is_scripted

# Nobody follows a script for this long. It is compared with the median person's labelled time.
_LONGEST_SCRIPT_H = 6
# Set tasks are labelled one by one, so nearly every change of class comes after a pause in the signal or the labels.
_SHARE_OF_CHANGES_AFTER_PAUSES = 0.9
# Left to themselves, people differ by more than this share of their time in how they spend it.
_LEAST_FREE_DIFFERENCE = 0.03


def follows_script(data: Dataset, people: Bools) -> bool:
    """Whether these people's labels come from set tasks, and not from life as they chose to live it.

    A study is scripted if its sessions are short and either its classes are parted by pauses, or everyone spends the
    same share of time in each. Pooled studies are scripted if any of them is.
    """
    labelled = data.rows_of(people) & (data.behaviour.labels >= 0)
    studies = [labelled & rows for rows in data.studies.values()] or [labelled]
    return any(_is_one_script(data, rows) for rows in studies if rows.any())


def _is_one_script(data: Dataset, labelled: Bools) -> bool:
    """Whether the labelled epochs of one study come from set tasks."""
    epoch_s = data.table.signal.epoch_s
    counts = _epochs_by_person_and_class(data, labelled)
    if np.median(counts.sum(axis=1)) * epoch_s >= _LONGEST_SCRIPT_H * 3600:
        return False
    if is_scripted(np.where(labelled, data.behaviour.labels, -1), data.spacing, epoch_s):
        return True
    return _changes_after_pauses(data, np.flatnonzero(labelled)) or _spend_time_alike(counts)


def _epochs_by_person_and_class(data: Dataset, labelled: Bools) -> Ints:
    """The number of labelled epochs, of shape (people who have any, classes)."""
    counts = np.zeros((len(data.pids), len(data.behaviour.classes)), int)
    np.add.at(counts, (data.person[labelled], data.behaviour.labels[labelled]), 1)
    return counts[counts.any(axis=1)]


def _changes_after_pauses(data: Dataset, rows: Ints) -> bool:
    """Whether people's classes change only after pauses, or never. `rows` numbers the labelled epochs."""
    earlier, later = rows[:-1], rows[1:]
    labels = data.behaviour.labels
    is_change = (labels[earlier] != labels[later]) & (data.person[earlier] == data.person[later])
    follows_pause = (later - earlier > 1) | (data.spacing[later] >= ADJACENT_SPACING)
    return bool((is_change & follows_pause).sum() >= _SHARE_OF_CHANGES_AFTER_PAUSES * is_change.sum())


def _spend_time_alike(counts: Ints) -> bool:
    """Whether the median person's shares of time are all but those of the mean person. One person cannot show it."""
    if len(counts) < 2:
        return False
    shares = counts / counts.sum(axis=1, keepdims=True)
    share_spent_otherwise = np.abs(shares - shares.mean(axis=0)).sum(axis=1) / 2
    return bool(np.median(share_spent_otherwise) < _LEAST_FREE_DIFFERENCE)
