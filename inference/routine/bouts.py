"""Bouts: long enough stretches of one behaviour, which may hold short breaks."""

import numpy as np

from wristlab.data_schemas.arrays import Bools, Ints
from wristlab.inference.timeline.stretches import between, flags_of, joined, lengths, stretches


def bouts(active: Bools, least: int, tolerance: float, longest_break: int) -> Ints:
    """The bouts of at least `least` slots. A slot that was not observed must not be `active`, so it is a break.

    A bout is made of overlapping windows of that length, each with at most `tolerance` of breaks and none over
    `longest_break`. It begins and ends active.
    """
    spans = stretches(active)
    spells = joined(spans, lengths(between(spans)) <= longest_break)
    spells = spells[lengths(spells) >= least]
    before = np.concatenate([[0], np.cumsum(active)])
    first = np.flatnonzero(flags_of(spells - np.array([0, least - 1]), len(active)))
    first = first[before[first + least] - before[first] >= (1 - tolerance) * least - 1e-9]
    found = joined(np.column_stack([first, first + least]), np.diff(first) <= least)
    places = np.flatnonzero(active)
    found = np.column_stack([places[before[found[:, 0]]], places[before[found[:, 1]] - 1] + 1])
    return found[lengths(found) >= least]
