"""Acceleration summed over short slots of time."""

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints, Real
from wristlab.preprocessing.runtime.compiled import vector_kernel

from .filters import butterworth
from .resampling import Grid

_GRAVITY_CUTOFF_HZ = 0.2


def slot_sums(grid: Grid, points: slice, slot_points: int, metric: str) -> tuple[Ints, Floats]:
    """The number of points present in each slot, and the sum of the metric over them, in g."""
    values_g = butterworth(grid.vm_g, grid.present, _GRAVITY_CUTOFF_HZ, True) if metric == "highpass" else grid.vm_g
    gravity_g = np.float32(metric.startswith("enmo"))
    slots = (points.stop - points.start) // slot_points
    counts, sums_g = np.empty(slots, np.int16), np.empty(slots, np.float32)
    _sum_slots(values_g[points], grid.present[points], gravity_g, np.float32(metric != "enmo"), counts, sums_g)
    return counts, sums_g


@vector_kernel
def _sum_slots(
    values_g: Floats, present: Bools, gravity_g: Real, below_weight: Real, counts: Ints, sums_g: Floats
) -> None:
    """Sum the distance from gravity. A weight of 0 below gravity truncates, and 1 takes the absolute value."""
    size = len(values_g) // len(counts)
    for slot in range(len(counts)):
        values, flags = values_g[slot * size :], present[slot * size :]
        count = total = np.float32(0)
        for point in range(size):
            above, weight = values[point] - gravity_g, np.float32(flags[point])
            total += weight * (above if above > 0 else -above * below_weight)
            count += weight
        counts[slot], sums_g[slot] = count, total
