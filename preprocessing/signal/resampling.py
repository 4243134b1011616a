"""Calibrated samples on the 100 Hz grid, with their vector magnitude (Doherty et al. 2017)."""

from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, GRID_STEP_NS, SECOND_NS, Bools, Floats, Ints
from wristlab.data_schemas.settings import Calibration
from wristlab.preprocessing.readers.recording import Chunk
from wristlab.preprocessing.runtime.compiled import vector_kernel

from .filters import butterworth

# Machine noise above this is filtered from the vector magnitude (Doherty et al. 2017).
NOISE_CUTOFF_HZ = 20.0
# Later than any sample: it stands for the time of the one after the last.
_NEVER_NS = 8 * 10**18


@dataclass(frozen=True)
class Grid:
    """A stretch of signal at 100 Hz.

    Attributes:
        xyz_g: The calibrated axes, of shape (3, points).
        vm_g: Their vector magnitude, low-passed at 20 Hz.
        present: Whether each point has signal. One that has none holds the last sample, so that sums stay finite.
    """

    xyz_g: Floats
    vm_g: Floats
    present: Bools


def resample(samples: Chunk, start_ns: int, count: int, max_gap_ns: int, calibration: Calibration) -> Grid:
    """The calibrated grid of `count` points from `start_ns`, which must make whole seconds.

    Samples are interpolated linearly, except across gaps over `max_gap_ns`.
    """
    xyz_g = np.empty((3, count), np.float32)
    present = np.empty(count, np.bool_)
    x, y, z = xyz_g
    _interpolate(samples.time_ns, samples.xyz_g.reshape(-1), start_ns, max_gap_ns, x, y, z, present)

    above_reference_c = np.zeros(count // GRID_RATE_HZ, np.float32)
    if samples.temperature_c is not None:  # it changes slowly, so once a second will do
        _pick_each_second(samples.time_ns, samples.temperature_c, start_ns, above_reference_c)
        above_reference_c -= calibration.reference_temp_c
    coefficients = np.array([calibration.offset_g, calibration.slope, calibration.slope_temp_g_per_c], np.float64)
    vm_g = np.empty(count, np.float32)
    _calibrate(x, y, z, coefficients, above_reference_c, vm_g)
    return Grid(xyz_g, butterworth(vm_g, present, NOISE_CUTOFF_HZ), present)


@vector_kernel
def _interpolate(
    time_ns: Ints, xyz_g: Floats, start_ns: int, max_gap_ns: int, x: Floats, y: Floats, z: Floats, present: Bools
) -> None:
    """Fill x, y and z with `np.interp` of each axis at the grid's times, and `present` with where that is valid.

    `xyz_g` is flat: x, y and z of each sample in turn. The loop goes once through the samples, and fills the grid
    points between each one (the left) and the next (the right).
    """
    # Unsigned indices spare numba its test for negative ones.
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    point, count, last = np.uint64(0), np.uint64(len(x)), np.uint64(len(time_ns) - 1)
    now_ns = start_ns
    while point < count and now_ns < time_ns[0]:
        x[point], y[point], z[point] = xyz_g[0], xyz_g[1], xyz_g[2]
        present[point] = False
        point, now_ns = point + one, now_ns + GRID_STEP_NS
    for sample in range(last + one):
        left = three * sample
        right = left + three
        left_ns = time_ns[sample]
        right_ns = time_ns[sample + one] if sample < last else _NEVER_NS
        if right_ns - left_ns <= max_gap_ns:
            while now_ns < right_ns and point < count:
                share = np.float32(now_ns - left_ns) / np.float32(right_ns - left_ns)
                x[point] = xyz_g[left] + share * (xyz_g[right] - xyz_g[left])
                y[point] = xyz_g[left + one] + share * (xyz_g[right + one] - xyz_g[left + one])
                z[point] = xyz_g[left + two] + share * (xyz_g[right + two] - xyz_g[left + two])
                present[point] = True
                point, now_ns = point + one, now_ns + GRID_STEP_NS
        else:
            while now_ns < right_ns and point < count:
                x[point], y[point], z[point] = xyz_g[left], xyz_g[left + one], xyz_g[left + two]
                present[point] = now_ns == left_ns
                point, now_ns = point + one, now_ns + GRID_STEP_NS


@vector_kernel
def _pick_each_second(time_ns: Ints, values: Floats, start_ns: int, picked: Floats) -> None:
    """Fill `picked` with the value of the first sample at or after each second, or else of the last sample."""
    row = 0
    last_row = len(time_ns) - 1
    for second in range(len(picked)):
        second_ns = start_ns + second * SECOND_NS
        for stride in (16, 1):  # quickly to near the sample, and then one at a time
            while row + stride <= last_row and time_ns[row + stride - 1] < second_ns:
                row += stride
        picked[second] = values[row]


@vector_kernel
def _calibrate(x: Floats, y: Floats, z: Floats, coefficients: Floats, above_reference_c: Floats, vm_g: Floats) -> None:
    """Do `apply_calibration` to x, y and z in place, and fill `vm_g` with their vector magnitude."""
    offsets_g, slopes, slopes_g_per_c = coefficients[0], coefficients[1], coefficients[2]
    slope_x, slope_y, slope_z = np.float32(slopes[0]), np.float32(slopes[1]), np.float32(slopes[2])
    for second in range(len(above_reference_c)):
        first = second * GRID_RATE_HZ
        second_x, second_y, second_z, second_vm = x[first:], y[first:], z[first:], vm_g[first:]
        offset_x = np.float32(offsets_g[0] + slopes_g_per_c[0] * above_reference_c[second])
        offset_y = np.float32(offsets_g[1] + slopes_g_per_c[1] * above_reference_c[second])
        offset_z = np.float32(offsets_g[2] + slopes_g_per_c[2] * above_reference_c[second])
        for point in range(GRID_RATE_HZ):
            true_x = offset_x + slope_x * second_x[point]
            true_y = offset_y + slope_y * second_y[point]
            true_z = offset_z + slope_z * second_z[point]
            second_x[point], second_y[point], second_z[point] = true_x, true_y, true_z
            second_vm[point] = np.sqrt(true_x * true_x + true_y * true_y + true_z * true_z)
