"""What the arm does in each 5 s epoch, for the rules that need no model: where it points, and its ENMO."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, SECOND_NS, Bools, Floats, Ints
from wristlab.preprocessing.runtime.compiled import kernel, vector_kernel

from .intensity import slot_sums
from .resampling import Grid

ARM_EPOCH_S = 5
_EPOCH_POINTS = ARM_EPOCH_S * GRID_RATE_HZ
# A quantised signal shows its step within seconds, so each tile is only glanced at.
_GLANCE_SAMPLES = 256


@dataclass(frozen=True)
class Arm:
    """The epochs that hold signal, by their number since 1970. After the clock steps back, one can come twice."""

    number: Ints
    # The sum of each axis, a row an epoch. Only its direction matters.
    direction: Floats
    # Mean ENMO, where the slots hold another metric.
    enmo_g: Floats | None
    # The sensor's resolution: the least change between two stored samples, or infinity if none was seen.
    step_g: float

    @classmethod
    def of(cls, grid: Grid, points: slice, start_ns: int, stored_g: Floats, metric: str) -> "Arm":
        """Of one tile: `points` of the grid, which begin at `start_ns`, and the samples as they were stored."""
        count = (points.stop - points.start) // _EPOCH_POINTS
        held, direction = np.empty(count, np.int64), np.empty((count, 3), np.float32)
        x, y, z = (grid.xyz_g[axis, points] for axis in range(3))
        held = held[: _sum_epochs(x, y, z, grid.present[points], held, direction)]
        enmo_g = None
        if metric != "enmo":
            counts, sums_g = slot_sums(grid, points, _EPOCH_POINTS, "enmo")
            enmo_g = sums_g[held] / counts[held]
        number = start_ns // (ARM_EPOCH_S * SECOND_NS) + held
        return cls(number, direction[: len(held)], enmo_g, _least_step(stored_g[:_GLANCE_SAMPLES].reshape(-1)))

    @classmethod
    def join(cls, tiles: Sequence["Arm"]) -> "Arm":
        enmos_g = [tile.enmo_g for tile in tiles if tile.enmo_g is not None]
        return cls(
            np.concatenate([tile.number for tile in tiles]),
            np.concatenate([tile.direction for tile in tiles]),
            np.concatenate(enmos_g) if enmos_g else None,
            min(tile.step_g for tile in tiles),
        )


@vector_kernel
def _sum_epochs(x: Floats, y: Floats, z: Floats, present: Bools, held: Ints, sums_g: Floats) -> int:
    """Fill `held` with the epochs that have signal and `sums_g` with their sums, and return how many there are."""
    count = 0
    for epoch in range(len(held)):
        span = slice(epoch * _EPOCH_POINTS, (epoch + 1) * _EPOCH_POINTS)
        xs, ys, zs, flags = x[span], y[span], z[span], present[span]
        if flags[0] or flags.any():
            sum_x = sum_y = sum_z = np.float32(0)
            for point in range(_EPOCH_POINTS):
                sum_x, sum_y, sum_z = sum_x + xs[point], sum_y + ys[point], sum_z + zs[point]
            held[count], sums_g[count, 0], sums_g[count, 1], sums_g[count, 2] = epoch, sum_x, sum_y, sum_z
            count += 1
    return count


@kernel
def _least_step(xyz_g: Floats) -> float:
    least_g = np.inf
    for at in range(3, len(xyz_g)):
        step_g = abs(xyz_g[at] - xyz_g[at - 3])
        if step_g > 0:
            least_g = min(least_g, step_g)
    return least_g
