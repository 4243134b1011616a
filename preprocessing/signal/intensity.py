"""Acceleration summed over short slots of time.

With v the low-passed vector magnitude in g, the metrics are:

- `enmo`: max(v - 1, 0), as in Doherty et al. (2017)
- `enmo-abs`: |v - 1|
- `highpass`: |v| after a 0.2 Hz high-pass
- `vm`: v
"""

from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints, Real
from wristlab.preprocessing.runtime.compiled import vector_kernel

from .filters import butterworth
from .resampling import Grid

_GRAVITY_CUTOFF_HZ = 0.2


class SlotSums(NamedTuple):
    """For each slot, the number of points that are present, and the sum of a metric over them."""

    points: Ints
    sum_g: Floats


def slot_sums(grid: Grid, points: slice, slot_points: int, metric: str) -> SlotSums:
    """The sums of a metric over `points` of the grid, in slots of `slot_points` each."""
    values_g = grid.vm_g
    if metric == "highpass":
        values_g = butterworth(grid.vm_g, grid.present, _GRAVITY_CUTOFF_HZ, highpass=True)
    gravity_g = np.float32(1 if metric in ("enmo", "enmo-abs") else 0)
    weight_below_gravity = np.float32(0 if metric == "enmo" else 1)

    slot_count = (points.stop - points.start) // slot_points
    counts = np.empty(slot_count, np.int16)
    sums_g = np.empty(slot_count, np.float32)
    _sum_slots(values_g[points], grid.present[points], gravity_g, weight_below_gravity, counts, sums_g)
    return SlotSums(counts, sums_g)


@vector_kernel
def _sum_slots(
    values_g: Floats, present: Bools, gravity_g: Real, weight_below_gravity: Real, counts: Ints, sums_g: Floats
) -> None:
    """Fill in each slot's count of points present, and their summed distance from gravity.

    A weight of 0 below gravity truncates, and 1 takes the absolute value.
    """
    size = len(values_g) // len(counts)
    for slot in range(len(counts)):
        slot_values_g = values_g[slot * size :]
        slot_present = present[slot * size :]
        count = total_g = np.float32(0)
        for point in range(size):
            above_g = slot_values_g[point] - gravity_g
            distance_g = above_g if above_g > 0 else -above_g * weight_below_gravity
            weight = np.float32(slot_present[point])  # 1 or 0: a branch here would keep the loop from using SIMD
            total_g += weight * distance_g
            count += weight
        counts[slot] = count
        sums_g[slot] = total_g
