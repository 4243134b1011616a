"""What the arm does in each 5 s epoch, for the rules that need no model: where it points, and its ENMO."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, SECOND_NS, Bools, Floats, Ints
from wristlab.preprocessing.readers.recording import Chunk
from wristlab.preprocessing.runtime.compiled import kernel, vector_kernel

from .intensity import slot_sums
from .resampling import Grid
from .tiles import TILE_UNIT_NS, Tile, samples_between

# The epoch of the arm's angle in van Hees et al. (2015).
ARM_EPOCH_S = 5
_EPOCH_POINTS = ARM_EPOCH_S * GRID_RATE_HZ
# A quantised signal shows its resolution within seconds, so it is only glanced at, every 20 minutes.
_GLANCE_SAMPLES = 256


@dataclass(frozen=True)
class Arm:
    """The 5 s epochs that hold signal. After the clock steps back, one can come twice.

    Attributes:
        number: Each epoch's start, counted in epochs since 1970.
        direction: The sum of each axis, of shape (epochs, 3). Only its direction matters.
        enmo_g: Each epoch's mean ENMO. None if that is the metric in the slots, which then have it already.
        step_g: The sensor's resolution: the least change between two stored samples, or infinity if none was seen.
    """

    number: Ints
    direction: Floats
    enmo_g: Floats | None
    step_g: float

    @classmethod
    def of(cls, grid: Grid, points: slice, tile: Tile, stored: Chunk, metric: str) -> "Arm":
        """The arm in one tile, from its own `points` of the grid, and its samples as stored."""
        epoch_count = (points.stop - points.start) // _EPOCH_POINTS
        epochs = np.empty(epoch_count, np.int64)
        sums_g = np.empty((epoch_count, 3), np.float32)
        x, y, z = grid.xyz_g[:, points]
        found = _sum_epochs(x, y, z, grid.present[points], epochs, sums_g)
        with_signal = epochs[:found]

        enmo_g = None
        if metric != "enmo":
            enmo = slot_sums(grid, points, _EPOCH_POINTS, "enmo")
            enmo_g = enmo.sum_g[with_signal] / enmo.points[with_signal]
        return cls(
            number=tile.start_ns // (ARM_EPOCH_S * SECOND_NS) + with_signal,
            direction=sums_g[:found],
            enmo_g=enmo_g,
            step_g=_resolution_g(stored, tile),
        )

    @classmethod
    def join(cls, tiles: Sequence["Arm"]) -> "Arm":
        """The arm in a whole recording, from that in each of its tiles."""
        enmos_g = [tile.enmo_g for tile in tiles if tile.enmo_g is not None]
        return cls(
            number=np.concatenate([tile.number for tile in tiles]),
            direction=np.concatenate([tile.direction for tile in tiles]),
            enmo_g=np.concatenate(enmos_g) if enmos_g else None,
            step_g=min(tile.step_g for tile in tiles),
        )


def _resolution_g(stored: Chunk, tile: Tile) -> float:
    """The least change from one stored sample to the next, in a few glances at a tile."""
    least_g = np.inf
    for from_ns in range(tile.start_ns, tile.end_ns, TILE_UNIT_NS):
        glance_g = samples_between(stored, from_ns, from_ns + TILE_UNIT_NS).xyz_g[:_GLANCE_SAMPLES]
        least_g = min(least_g, _least_change_g(glance_g.reshape(-1)))
    return least_g


@vector_kernel
def _sum_epochs(x: Floats, y: Floats, z: Floats, present: Bools, epochs: Ints, sums_g: Floats) -> int:
    """Fill `epochs` with the epochs that have signal and `sums_g` with their sums, and return how many there are."""
    found = 0
    for epoch in range(len(epochs)):
        span = slice(epoch * _EPOCH_POINTS, (epoch + 1) * _EPOCH_POINTS)
        epoch_x, epoch_y, epoch_z = x[span], y[span], z[span]
        flags = present[span]
        if flags[0] or flags.any():  # the first point nearly always settles it
            sum_x = sum_y = sum_z = np.float32(0)
            for point in range(_EPOCH_POINTS):
                sum_x += epoch_x[point]
                sum_y += epoch_y[point]
                sum_z += epoch_z[point]
            epochs[found] = epoch
            sums_g[found, 0], sums_g[found, 1], sums_g[found, 2] = sum_x, sum_y, sum_z
            found += 1
    return found


@kernel
def _least_change_g(xyz_g: Floats) -> float:
    """The least change above 0 on any axis from one sample to the next. `xyz_g` has x, y and z of each in turn."""
    least_g = np.inf
    for index in range(3, len(xyz_g)):
        change_g = abs(xyz_g[index] - xyz_g[index - 3])
        if change_g > 0:
            least_g = min(least_g, change_g)
    return least_g
