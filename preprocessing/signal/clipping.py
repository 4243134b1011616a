"""Counting the samples at the end of the sensor's range."""

import numpy as np

from wristlab.data_schemas.arrays import Floats, Real
from wristlab.data_schemas.settings import Calibration
from wristlab.preprocessing.readers.recording import Chunk, Recording
from wristlab.preprocessing.runtime.compiled import larger, vector_kernel

from .calibration import apply_calibration

# The top code of a 10-bit sensor is one step short of its range.
_LAST_STEP = 511 / 512


def clip_limits_g(recording: Recording) -> Floats:
    limits_g = np.outer([-1, 1], [recording.range_g] * 3) if recording.limits_g is None else recording.limits_g
    return limits_g * _LAST_STEP


def count_clips(samples: Chunk, limits_g: Floats, calibration: Calibration) -> tuple[int, int]:
    """Samples with an axis at its limit, and those that are so before or after calibration."""
    if not len(samples):
        return 0, 0
    shift_g = np.abs(calibration.offset_g).max() + 100 * np.abs(calibration.slope_temp_g_per_c).max()
    safe_g = (np.abs(limits_g).min() - shift_g) / max(1, *calibration.slope)
    if _largest_size(samples.xyz_g.reshape(-1)) < safe_g:
        return 0, 0
    near = samples[np.unique(np.flatnonzero(np.abs(samples.xyz_g) >= safe_g) // 3)]
    before, after = (
        ((xyz_g <= limits_g[0]) | (xyz_g >= limits_g[1])).any(axis=1)
        for xyz_g in (near.xyz_g, apply_calibration(calibration, near.xyz_g, near.temperature_c))
    )
    return int(before.sum()), int((before | after).sum())


@vector_kernel
def _largest_size(values: Floats) -> Real:
    largest = abs(values[0])
    for index in range(len(values)):
        largest = larger(largest, abs(values[index]))
    return largest
