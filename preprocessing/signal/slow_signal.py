"""The part of the signal that every device of 20 Hz or more records alike, and the gravity in it."""

from functools import cache

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, Bools, Floats, Ints
from wristlab.preprocessing.runtime.compiled import vector_kernel

from .resampling import Grid

SLOW_RATE_HZ, SLOW_CUTOFF_HZ, _REACH = 20, 6.0, 20
_STRIDE = GRID_RATE_HZ // SLOW_RATE_HZ
# Gravity is the signal after two moving averages that reach this many points to each side.
_GRAVITY_REACH = 12


def slow_epochs(grid: Grid, firsts: Ints, size: int) -> tuple[Floats, Floats]:
    """The low-passed signal and its gravity, by epoch, axis and point."""
    xyz_g = np.empty((len(firsts), 3, size // _STRIDE), np.float32)
    gravity_g = np.empty_like(xyz_g)
    _low_pass(grid.xyz_g, grid.present, firsts, _taps(), xyz_g, gravity_g)
    return xyz_g, gravity_g


@cache
def _taps() -> Floats:
    """A sinc under a Hamming window."""
    taps = np.sinc(2 * SLOW_CUTOFF_HZ / GRID_RATE_HZ * np.arange(-_REACH, _REACH + 1)) * np.hamming(2 * _REACH + 1)
    return np.asarray(taps / taps.sum(), np.float32)


@vector_kernel
def _low_pass(grid_g: Floats, present: Bools, firsts: Ints, taps: Floats, xyz_g: Floats, gravity_g: Floats) -> None:
    """Each epoch is filtered alone, with its end values held, so that nothing reaches it from across a gap."""
    points = xyz_g.shape[2]
    size, once = points * _STRIDE, np.empty(points, np.float32)
    padded = np.empty(size + 2 * _REACH + _STRIDE, np.float32)
    phases = np.empty((_STRIDE, points + 2 * _REACH // _STRIDE), np.float32)
    running, shares = np.zeros(points + 2 * _GRAVITY_REACH + 1), np.empty(points)
    for point in range(points):
        shares[point] = 1 / (min(point, _GRAVITY_REACH) + 1 + min(points - 1 - point, _GRAVITY_REACH))
    for epoch in range(len(firsts)):
        first, absent = firsts[epoch], 0
        while absent < size - 1 and not present[first + absent]:
            absent += 1
        for axis in range(3):
            values, inside, slow = grid_g[axis, first : first + size], padded[_REACH:], xyz_g[epoch, axis]
            for point in range(size):
                inside[point] = values[point]
            padded[: _REACH + absent] = values[absent]
            padded[_REACH + size :] = values[-1]
            # With each phase in a row of its own, a tap is one vector operation.
            for phase in range(_STRIDE):
                row, source = phases[phase], padded[_STRIDE // 2 + phase :]
                for point in range(len(row)):
                    row[point] = source[point * _STRIDE]
            slow[:] = 0
            for tap in range(len(taps)):
                weight, shifted = taps[tap], phases[tap % _STRIDE, tap // _STRIDE :]
                for point in range(points):
                    slow[point] += weight * shifted[point]
            _moving_average(slow, running, shares, once)
            _moving_average(once, running, shares, gravity_g[epoch, axis])


@vector_kernel
def _moving_average(values: Floats, running: Floats, shares: Floats, means: Floats) -> None:
    """The window shrinks at the ends. `running` is for the cumulative sums, and its start stays 0."""
    total, inside, ahead = 0.0, running[_GRAVITY_REACH + 1 :], running[2 * _GRAVITY_REACH + 1 :]
    for point in range(len(values)):
        total += values[point]
        inside[point] = total
    inside[len(values) :] = total
    for point in range(len(values)):
        means[point] = (ahead[point] - running[point]) * shares[point]
