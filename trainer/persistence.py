"""Whether a learner's verdicts persist from one epoch to the next, which is all that smoothing has to go on.

Where they do not, bouts are about an epoch long. An HMM that was counted from set tasks of minutes would then erase
every behaviour but the commonest.
"""

from itertools import pairwise

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints

from .gaps import ADJACENT_SPACING

# Persistence is judged over the hour around each epoch.
_REACH_S = 1800


def persistence(verdicts: Ints, spacing: Floats, epoch_s: int) -> Floats:
    """For each epoch, Cohen's kappa between each verdict and the one before it, among the epochs around it.

    It is near 1 where classes come in long bouts, and near 0 where they are shuffled. Where all the verdicts are the
    same, or no two epochs are adjacent, it is 1: there is then nothing that smoothing could erase.
    """
    reach = max(_REACH_S // epoch_s, 1)
    recording_starts = np.flatnonzero(np.isinf(spacing)).tolist()
    kappa = np.ones(len(verdicts))
    for first, stop in pairwise([*recording_starts, len(verdicts)]):
        kappa[first:stop] = _within_recording(verdicts[first:stop], spacing[first:stop], reach)
    return kappa


def _within_recording(verdicts: Ints, spacing: Floats, reach: int) -> Floats:
    """`persistence` in one recording, among the epochs within `reach` rows of each."""
    follows = spacing < ADJACENT_SPACING
    repeats = follows & (verdicts == np.roll(verdicts, 1))
    pairs = _count_around(follows, reach)
    epochs = _count_around(np.ones(len(verdicts), bool), reach)
    by_chance = np.zeros(len(verdicts))
    for label in np.unique(verdicts):
        by_chance += (_count_around(verdicts == label, reach) / epochs) ** 2
    can_tell = (pairs > 0) & (by_chance < 1)
    observed = _count_around(repeats, reach)[can_tell] / pairs[can_tell]
    kappa = np.ones(len(verdicts))
    kappa[can_tell] = (observed - by_chance[can_tell]) / (1 - by_chance[can_tell])
    return kappa


def _count_around(flags: Bools, reach: int) -> Ints:
    """For each epoch, how many are flagged within `reach` of it."""
    before = np.concatenate([[0], np.cumsum(flags)])
    rows = np.arange(len(flags))
    return before[np.minimum(rows + reach + 1, len(flags))] - before[np.maximum(rows - reach, 0)]
