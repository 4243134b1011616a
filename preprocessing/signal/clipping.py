"""Counting the samples at the end of the sensor's range."""

from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Real
from wristlab.data_schemas.settings import Calibration
from wristlab.preprocessing.readers.recording import Chunk, Recording
from wristlab.preprocessing.runtime.compiled import larger, vector_kernel

from .calibration import apply_calibration

# The top code of a 10-bit sensor is one short of its range.
_TOP_CODE_SHARE = 511 / 512
# No device is ever further than this from the reference temperature of its calibration.
_MOST_WARMING_C = 100


class Clips(NamedTuple):
    """The number of samples with an axis at its limit as stored, and the number so before or after calibration."""

    before: int
    after: int


def clip_limits_g(recording: Recording) -> Floats:
    """The values at which a sample counts as clipped, of shape (2, 3): each axis's lowest, and then its highest."""
    limits_g = recording.limits_g
    if limits_g is None:
        limits_g = np.outer([-1, 1], [recording.range_g] * 3)
    return limits_g * _TOP_CODE_SHARE


def count_clips(samples: Chunk, limits_g: Floats, calibration: Calibration) -> Clips:
    """The clipped samples in a chunk. Only those that calibration could take to a limit are looked at closely."""
    safe_g = _safe_size_g(limits_g, calibration)
    if len(samples) == 0 or _largest_size(samples.xyz_g.reshape(-1)) < safe_g:
        return Clips(0, 0)
    rows_near_limit = np.unique(np.flatnonzero(np.abs(samples.xyz_g) >= safe_g) // 3)
    near = samples[rows_near_limit]
    before = _is_clipped(near.xyz_g, limits_g)
    after = _is_clipped(apply_calibration(calibration, near.xyz_g, near.temperature_c), limits_g)
    return Clips(int(before.sum()), int((before | after).sum()))


def _safe_size_g(limits_g: Floats, calibration: Calibration) -> float:
    """The size below which a stored value is within the limits both before and after calibration."""
    most_shift_g = np.abs(calibration.offset_g).max() + _MOST_WARMING_C * np.abs(calibration.slope_temp_g_per_c).max()
    return (np.abs(limits_g).min() - most_shift_g) / max(1, *calibration.slope)


def _is_clipped(xyz_g: Floats, limits_g: Floats) -> Bools:
    """Flag the samples that have an axis at or beyond its limit."""
    lowest_g, highest_g = limits_g
    return np.asarray(((xyz_g <= lowest_g) | (xyz_g >= highest_g)).any(axis=1))


@vector_kernel
def _largest_size(values: Floats) -> Real:
    """`np.abs(values).max()`, with no array made."""
    largest = abs(values[0])
    for index in range(len(values)):
        largest = larger(largest, abs(values[index]))
    return largest
