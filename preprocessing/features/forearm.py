"""How far the forearm hangs down, found without knowing any axis: it hangs as it does when the wearer walks."""

from math import ceil

import numpy as np

from wristlab.data_schemas.arrays import HOUR_NS, Floats, Ints

# Walking counts for less the further off it is, by a factor of e in this many hours, so that a device which is put
# back on another way is followed.
_MEMORY_H = 8
# Two directions support each other by exp(sharpness * (cosine - 1)), which reaches about 20 degrees.
_SHARPNESS = 15
# Of more walking epochs than this, an even sample is enough.
_MOST_EPOCHS = 1500
# With less gait than this in all, the direction is in doubt, and the result fades to 0.
_AMPLE_GAIT = 0.5


def forearm_down(down: Floats, gait: Floats, start_ns: Ints) -> Floats:
    """The cosine of each epoch's direction of gravity with the commonest one in the walking around it.

    Args:
        down: Each epoch's direction of gravity, as unit vectors of shape (epochs, 3).
        gait: How much each epoch is like walking, from 0 to 1.
        start_ns: Each epoch's start.
    """
    walking = np.flatnonzero(gait)
    if not len(walking):
        return np.zeros(len(gait))
    walking = walking[:: ceil(len(walking) / _MOST_EPOCHS)]

    # The direction is found once for each hour. These have a row for each hour and a column for each walking epoch.
    hours, hour_of_epoch = np.unique(start_ns // HOUR_NS, return_inverse=True)
    apart_h = np.abs(hours[:, None] - hours[hour_of_epoch[walking]])
    nearest_h = apart_h.min(axis=1, keepdims=True)
    weights = gait[walking] * np.exp((nearest_h - apart_h) / _MEMORY_H)

    hanging = _commonest_directions(down[walking].astype(np.float64), weights)
    certainty = min(1, gait.sum() / _AMPLE_GAIT)
    return np.asarray(np.einsum("ea,ea->e", down, hanging[hour_of_epoch]) * certainty)


def _commonest_directions(directions: Floats, weights: Floats) -> Floats:
    """A unit vector for each row of weights: the weighted mean of the directions near the best supported one."""
    nearness = np.exp(_SHARPNESS * (directions @ directions.T - 1))
    best_supported = (weights @ nearness).argmax(axis=1)
    sums = (weights * nearness[best_supported]) @ directions
    return sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-30)
