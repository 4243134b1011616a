"""The movement in an incomplete epoch, kept with the complete one that follows it, so that context does not lose it.

One burst of movement can colour many minutes of context, and a gap of seconds would otherwise take its whole epoch.
"""

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.preprocessing.signal.resampling import Grid

from . import invariant, movement, willetts
from .contract import FeatureSet

NAMES = ("interim_seen", *(f"interim_{name}" for name in (*movement.NAMES, *movement.POSTURE)))
# An incomplete epoch is measured if it has signal at this share of its points.
_LEAST_SEEN = 0.5


def compute(grid: Grid, firsts: Ints, size: int) -> Floats:
    """For each epoch, a 1 and the measures of the epoch before it, if that is incomplete but half there. Else zeros."""
    rows = np.zeros((len(firsts), len(NAMES)), np.float32)
    previous_firsts = firsts - size
    candidates = np.flatnonzero((previous_firsts >= 0) & ~np.isin(previous_firsts, firsts))
    shares_seen = np.array([grid.present[first : first + size].mean() for first in previous_firsts[candidates]])
    followers = candidates[(shares_seen >= _LEAST_SEEN) & (shares_seen < 1)]
    if len(followers):
        features = {
            "willetts": willetts.compute(grid, previous_firsts[followers], size),
            "invariant": invariant.compute(grid, previous_firsts[followers], size),
        }
        rows[followers, 0] = 1
        rows[followers, 1:] = movement.measures(features)
    return rows


FEATURE_SET = FeatureSet(name="interim", names=lambda _epoch_s: NAMES, compute=compute)
