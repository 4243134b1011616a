"""Calibrated samples on the 100 Hz grid, with their vector magnitude."""

from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, GRID_STEP_NS, SECOND_NS, Bools, Floats, Ints
from wristlab.data_schemas.settings import Calibration
from wristlab.preprocessing.readers.recording import Chunk
from wristlab.preprocessing.runtime.compiled import vector_kernel

from .filters import butterworth

NOISE_CUTOFF_HZ = 20.0
_NEVER_NS = 8 * 10**18


@dataclass(frozen=True)
class Grid:
    """A stretch of signal. Where it is not `present` it holds the last sample, so that sums stay finite."""

    xyz_g: Floats  # a row an axis
    vm_g: Floats  # vector magnitude, low-passed at 20 Hz
    present: Bools


def resample(samples: Chunk, start_ns: int, count: int, max_gap_ns: int, calibration: Calibration) -> Grid:
    """Interpolate whole seconds linearly, except across gaps over `max_gap_ns`."""
    xyz_g, vm_g, present = np.empty((3, count), np.float32), np.empty(count, np.float32), np.empty(count, np.bool_)
    x, y, z = xyz_g
    _interpolate(samples.time_ns, samples.xyz_g.reshape(-1), start_ns, max_gap_ns, x, y, z, present)
    warmer_c = np.zeros(count // GRID_RATE_HZ, np.float32)
    if samples.temperature_c is not None:  # it changes slowly, so once a second will do
        _each_second(samples.time_ns, samples.temperature_c, start_ns, warmer_c)
        warmer_c -= calibration.reference_temp_c
    coefficients = np.array([calibration.offset_g, calibration.slope, calibration.slope_temp_g_per_c], np.float64)
    _calibrate(x, y, z, coefficients, warmer_c, vm_g)
    return Grid(xyz_g, butterworth(vm_g, present, NOISE_CUTOFF_HZ), present)


@vector_kernel
def _interpolate(
    time_ns: Ints, xyz_g: Floats, start_ns: int, max_gap_ns: int, x: Floats, y: Floats, z: Floats, present: Bools
) -> None:
    # Unsigned indices spare numba its test for negative ones.
    one, two, three, count = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(len(x))
    point, now_ns, last = np.uint64(0), start_ns, np.uint64(len(time_ns) - 1)
    while point < count and now_ns < time_ns[0]:
        x[point], y[point], z[point], present[point] = xyz_g[0], xyz_g[1], xyz_g[2], False
        point, now_ns = point + one, now_ns + GRID_STEP_NS
    for left in range(last + one):
        at, left_ns = three * left, time_ns[left]
        right_ns = time_ns[left + one] if left < last else _NEVER_NS
        if right_ns - left_ns <= max_gap_ns:
            while now_ns < right_ns and point < count:
                share = np.float32(now_ns - left_ns) / np.float32(right_ns - left_ns)
                x[point] = xyz_g[at] + share * (xyz_g[at + three] - xyz_g[at])
                y[point] = xyz_g[at + one] + share * (xyz_g[at + three + one] - xyz_g[at + one])
                z[point] = xyz_g[at + two] + share * (xyz_g[at + three + two] - xyz_g[at + two])
                present[point] = True
                point, now_ns = point + one, now_ns + GRID_STEP_NS
        else:
            while now_ns < right_ns and point < count:
                x[point], y[point], z[point] = xyz_g[at], xyz_g[at + one], xyz_g[at + two]
                present[point] = now_ns == left_ns
                point, now_ns = point + one, now_ns + GRID_STEP_NS


@vector_kernel
def _each_second(time_ns: Ints, values: Floats, start_ns: int, picked: Floats) -> None:
    """The value of the first sample at or after each second, or else of the last."""
    row, last = 0, len(time_ns) - 1
    for second in range(len(picked)):
        for stride in (16, 1):
            while row + stride <= last and time_ns[row + stride - 1] < start_ns + second * SECOND_NS:
                row += stride
        picked[second] = values[row]


@vector_kernel
def _calibrate(x: Floats, y: Floats, z: Floats, coefficients: Floats, warmer_c: Floats, vm_g: Floats) -> None:
    """`apply_calibration` in place, and the vector magnitude."""
    offsets_g, slopes, drifts_g = coefficients[0], coefficients[1], coefficients[2]
    slope_x, slope_y, slope_z = np.float32(slopes[0]), np.float32(slopes[1]), np.float32(slopes[2])
    for second in range(len(warmer_c)):
        first = second * GRID_RATE_HZ
        xs, ys, zs, vm = x[first:], y[first:], z[first:], vm_g[first:]
        offset_x = np.float32(offsets_g[0] + drifts_g[0] * warmer_c[second])
        offset_y = np.float32(offsets_g[1] + drifts_g[1] * warmer_c[second])
        offset_z = np.float32(offsets_g[2] + drifts_g[2] * warmer_c[second])
        for point in range(GRID_RATE_HZ):
            a, b, c = offset_x + slope_x * xs[point], offset_y + slope_y * ys[point], offset_z + slope_z * zs[point]
            xs[point], ys[point], zs[point], vm[point] = a, b, c, np.sqrt(a * a + b * b + c * c)
