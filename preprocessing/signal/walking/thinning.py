"""The signal at 10 Hz, which keeps the rhythm of gait and which every device of 12.5 Hz or more records alike."""

from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, Bools, Floats
from wristlab.preprocessing.runtime.compiled import vector_kernel
from wristlab.preprocessing.signal.resampling import Grid

THIN_RATE_HZ = 10
_STRIDE = GRID_RATE_HZ // THIN_RATE_HZ
# A triangle over two strides, which sums to 1. It damps what would otherwise fold back into the band of gait.
_RISE = np.arange(_STRIDE) + 0.5
_WEIGHTS = (np.concatenate([_RISE, _RISE[::-1]]) / _STRIDE**2).astype(np.float32)


@dataclass(frozen=True)
class ThinSignal:
    """Acceleration at 10 Hz, of shape (3, points), and whether each point has signal."""

    xyz_g: Floats
    present: Bools


def thinned(grid: Grid, part: slice = slice(None)) -> ThinSignal:
    """A point for each ten in a part of the grid: the weighted mean of those, and of five more to each side."""
    present = grid.present[part]
    points = len(present) // _STRIDE
    xyz_g = np.empty((3, points), np.float32)
    for axis in range(3):
        _weighted_means(grid.xyz_g[axis, part][_STRIDE // 2 :], xyz_g[axis, 1:-1])
    # The two end points lack neighbours on one side, and take the value next to them.
    xyz_g[:, 0] = xyz_g[:, 1]
    xyz_g[:, -1] = xyz_g[:, -2]
    return ThinSignal(xyz_g, present[_STRIDE // 2 :: _STRIDE][:points])


@vector_kernel
def _weighted_means(values: Floats, means: Floats) -> None:
    """Set means[i] to the sum over j of _WEIGHTS[j] * values[10 i + j]."""
    for point in range(len(means)):
        total = np.float32(0)
        for offset in range(2 * _STRIDE):
            # An unsigned index spares numba its test for a negative one.
            total += _WEIGHTS[offset] * values[np.uint64(point * _STRIDE + offset)]
        means[point] = total
