"""The part of the signal that every device of 20 Hz or more records alike, and the gravity in it."""

from functools import cache
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, Bools, Floats, Ints
from wristlab.preprocessing.runtime.compiled import subkernel, vector_kernel

from .resampling import Grid

SLOW_RATE_HZ = 20
SLOW_CUTOFF_HZ = 6.0
# The low-pass reaches this many grid points to each side.
_FILTER_REACH = 20
# One grid point in this many is kept.
_STRIDE = GRID_RATE_HZ // SLOW_RATE_HZ
# Gravity is the slow signal after two moving averages that reach this many of its points to each side: 1.25 s in all.
_GRAVITY_REACH = 12


class SlowEpochs(NamedTuple):
    """The signal below 6 Hz and the gravity in it, in g at 20 Hz. Each has the shape (epochs, 3, points)."""

    xyz_g: Floats
    gravity_g: Floats


def slow_epochs(grid: Grid, firsts: Ints, size: int) -> SlowEpochs:
    """The slow signal of the epochs of `size` grid points that begin at `firsts`.

    Each epoch is filtered alone, with its end values held, so that nothing reaches it from across a gap.
    """
    xyz_g = np.empty((len(firsts), 3, size // _STRIDE), np.float32)
    gravity_g = np.empty_like(xyz_g)
    _slow_epochs(grid.xyz_g, grid.present, firsts, _taps(), xyz_g, gravity_g)
    return SlowEpochs(xyz_g, gravity_g)


@cache
def _taps() -> Floats:
    """The low-pass's 41 weights, which sum to 1: a sinc under a Hamming window."""
    offsets = np.arange(-_FILTER_REACH, _FILTER_REACH + 1)
    taps = np.sinc(2 * SLOW_CUTOFF_HZ / GRID_RATE_HZ * offsets) * np.hamming(len(offsets))
    return np.asarray(taps / taps.sum(), np.float32)


@vector_kernel
def _slow_epochs(grid_g: Floats, present: Bools, firsts: Ints, taps: Floats, xyz_g: Floats, gravity_g: Floats) -> None:
    """Fill `xyz_g` and `gravity_g`. The working arrays are made once, and serve every epoch and axis."""
    points = xyz_g.shape[2]
    size = points * _STRIDE
    padded = np.empty(size + 2 * _FILTER_REACH + _STRIDE, np.float32)
    phases = np.empty((_STRIDE, points + 2 * _FILTER_REACH // _STRIDE), np.float32)
    averaged_once = np.empty(points, np.float32)
    running_sums = np.zeros(points + 2 * _GRAVITY_REACH + 1)
    shares = np.empty(points)
    for point in range(points):
        shares[point] = 1 / (min(point, _GRAVITY_REACH) + 1 + min(points - 1 - point, _GRAVITY_REACH))

    for epoch in range(len(firsts)):
        first = firsts[epoch]
        absent_at_start = 0
        while absent_at_start < size - 1 and not present[first + absent_at_start]:
            absent_at_start += 1
        for axis in range(3):
            slow_g = xyz_g[epoch, axis]
            _hold_ends(grid_g[axis, first : first + size], absent_at_start, padded)
            _filter_and_thin(padded, taps, phases, slow_g)
            _moving_average(slow_g, running_sums, shares, averaged_once)
            _moving_average(averaged_once, running_sums, shares, gravity_g[epoch, axis])


@subkernel
def _hold_ends(values: Floats, absent_at_start: int, padded: Floats) -> None:
    """Copy an epoch into the middle of `padded`, with its first present value before it and its last value after."""
    inside = padded[_FILTER_REACH:]
    for point in range(len(values)):
        inside[point] = values[point]
    padded[: _FILTER_REACH + absent_at_start] = values[absent_at_start]
    padded[_FILTER_REACH + len(values) :] = values[-1]


@subkernel
def _filter_and_thin(padded: Floats, taps: Floats, phases: Floats, slow: Floats) -> None:
    """Set slow[i] to the sum over j of taps[j] * padded[5 i + 2 + j]: the filtered middle one of each five points.

    Every fifth point is first copied into a row of `phases`, so that each tap is one vector operation.
    """
    for phase in range(_STRIDE):
        row = phases[phase]
        source = padded[_STRIDE // 2 + phase :]
        for point in range(len(row)):
            row[point] = source[point * _STRIDE]
    slow[:] = 0
    for tap in range(len(taps)):
        weight = taps[tap]
        shifted = phases[tap % _STRIDE, tap // _STRIDE :]
        for point in range(len(slow)):
            slow[point] += weight * shifted[point]


@vector_kernel
def _moving_average(values: Floats, running_sums: Floats, shares: Floats, means: Floats) -> None:
    """Set means[i] to the mean of the values within `_GRAVITY_REACH` of i. The window shrinks at the ends.

    `shares` has 1 over each window's length. `running_sums` is room for the cumulative sums, and its start stays 0.
    """
    total = 0.0
    sums_from_first = running_sums[_GRAVITY_REACH + 1 :]
    for point in range(len(values)):
        total += values[point]
        sums_from_first[point] = total
    sums_from_first[len(values) :] = total
    sums_at_window_end = running_sums[2 * _GRAVITY_REACH + 1 :]
    for point in range(len(values)):
        means[point] = (sums_at_window_end[point] - running_sums[point]) * shares[point]
