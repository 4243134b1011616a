"""Calibrated samples on the 100 Hz grid, with their vector magnitude."""

from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import GRID_STEP_NS, Bools, Floats, Ints
from wristlab.data_schemas.settings import Calibration

from .compiled import vector_kernel
from .filters import butterworth
from .readers.recording import Chunk

NOISE_CUTOFF_HZ = 20.0


@dataclass(frozen=True)
class Grid:
    """A stretch of signal. Where it is not `present` it holds the last sample, so that sums stay finite."""

    xyz_g: Floats  # a row an axis
    vm_g: Floats  # vector magnitude, low-passed at 20 Hz
    present: Bools


def resample(samples: Chunk, start_ns: int, count: int, max_gap_ns: int, calibration: Calibration) -> Grid:
    """Interpolate linearly, except across gaps over `max_gap_ns`."""
    xyz_g, vm_g, present = np.empty((3, count), np.float32), np.empty(count, np.float32), np.empty(count, np.bool_)
    terms = np.array([calibration.offset_g, calibration.slope, calibration.slope_temp_g_per_c], np.float32)
    warmth_c = np.empty(count, np.float32)
    heat_c = samples.temperature_c
    if heat_c is None or not terms[2].any():
        heat_c = np.full(len(samples), calibration.reference_temp_c, np.float32)
    _interpolate(samples.time_ns, samples.xyz_g.reshape(-1), heat_c, start_ns, max_gap_ns, *xyz_g, warmth_c, present)
    _calibrate(*xyz_g, warmth_c, terms, np.float32(calibration.reference_temp_c), vm_g)
    return Grid(xyz_g, butterworth(vm_g, present, NOISE_CUTOFF_HZ), present)


@vector_kernel
def _interpolate(
    time_ns: Ints,
    xyz_g: Floats,
    heat_c: Floats,
    start_ns: int,
    max_gap_ns: int,
    x: Floats,
    y: Floats,
    z: Floats,
    heat_out_c: Floats,
    present: Bools,
) -> None:
    # Unsigned indices spare numba its test for negative ones.
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    left, last = np.uint64(0), np.uint64(len(time_ns) - 1)
    for point in range(len(x)):
        now_ns = start_ns + point * GRID_STEP_NS
        while left < last and time_ns[left + one] <= now_ns:
            left += one
        right = min(left + one, last)
        since_ns, span_ns = now_ns - time_ns[left], time_ns[right] - time_ns[left]
        between = 0 <= since_ns < span_ns <= max_gap_ns
        share = np.float32(since_ns) / np.float32(span_ns) if between else np.float32(0)
        a, b = three * left, three * right
        x[point] = xyz_g[a] + share * (xyz_g[b] - xyz_g[a])
        y[point] = xyz_g[a + one] + share * (xyz_g[b + one] - xyz_g[a + one])
        z[point] = xyz_g[a + two] + share * (xyz_g[b + two] - xyz_g[a + two])
        heat_out_c[point] = heat_c[left]
        present[point] = between or since_ns == 0


@vector_kernel
def _calibrate(
    x: Floats, y: Floats, z: Floats, heat_c: Floats, terms: Floats, reference_c: float, vm_g: Floats
) -> None:
    for axis, values in enumerate((x, y, z)):
        offset, slope, heat_slope = terms[0, axis], terms[1, axis], terms[2, axis]
        for point in range(len(values)):
            values[point] = offset + slope * values[point] + heat_slope * (heat_c[point] - reference_c)
    for point in range(len(vm_g)):
        vm_g[point] = np.sqrt(x[point] * x[point] + y[point] * y[point] + z[point] * z[point])
