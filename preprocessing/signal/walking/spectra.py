"""The spectra of the windows in which the wrist moves enough for walking to be possible."""

from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.preprocessing.runtime.compiled import subkernel, vector_kernel

from .thinning import THIN_RATE_HZ, ThinSignal

# A window is 5 s long, which holds two strides of the slowest walk, and speaks for the 2 s at its middle: its hop.
HOP_S = 2
_HOP_POINTS = HOP_S * THIN_RATE_HZ
_WINDOW_POINTS = 5 * THIN_RATE_HZ
_MARGIN_POINTS = (_WINDOW_POINTS - _HOP_POINTS) // 2
_TAPER = np.hanning(_WINDOW_POINTS + 2)[1:-1].astype(np.float32)
# No walk shakes the magnitude less than this. It spares the work on most of a day.
LEAST_MAGNITUDE_SD_G = 0.025

BINS = 50
BIN_WIDTH_HZ = 0.1
FREQUENCIES_HZ = np.arange(BINS) * BIN_WIDTH_HZ
_PHASES = 2 * np.pi * np.outer(np.arange(_WINDOW_POINTS) / THIN_RATE_HZ, FREQUENCIES_HZ)
# A window times this is its discrete Fourier transform: the real parts, then the imaginary ones. It is scaled so that
# a spectrum adds up to the window's variance.
_FOURIER = (np.hstack([np.cos(_PHASES), np.sin(_PHASES)]) / np.sqrt(BINS)).astype(np.float32)


@dataclass(frozen=True)
class Spectra:
    """The moving windows of a signal.

    Attributes:
        hops: How many hops the signal has, moving or not.
        moving: The numbers of the hops whose windows move. The spectra have a row for each.
        magnitude: The power of the vector magnitude at each of `FREQUENCIES_HZ`, in g². Each footfall shows in it.
        axes: The power of the three axes together. The swing of the arm shows in it, at half the rate of the steps.
        direction: For every hop, the unit vector of its mean acceleration, of shape (hops, 3).
    """

    hops: int
    moving: Ints
    magnitude: Floats
    axes: Floats
    direction: Floats


def window_spectra(signal: ThinSignal) -> Spectra:
    """The spectra of a signal's moving windows. Points without signal have no weight in them."""
    hops = len(signal.present) // _HOP_POINTS
    # The rows are x, y, z and the magnitude. Margins without signal let every hop have a whole window.
    channels_g = np.zeros((4, len(signal.present) + 2 * _MARGIN_POINTS), np.float32)
    channels_g[:3, _MARGIN_POINTS:-_MARGIN_POINTS] = signal.xyz_g
    np.sqrt(np.einsum("ap,ap->p", channels_g[:3], channels_g[:3]), out=channels_g[3])
    present = np.zeros(channels_g.shape[1], bool)
    present[_MARGIN_POINTS:-_MARGIN_POINTS] = signal.present

    moving = np.empty(hops, np.int64)
    tapered_g = np.empty((hops, 4, _WINDOW_POINTS), np.float32)
    count = _taper_moving_windows(channels_g, present, moving, tapered_g)
    transforms = tapered_g[:count].reshape(-1, _WINDOW_POINTS) @ _FOURIER
    magnitude = np.empty((count, BINS), np.float32)
    axes = np.empty((count, BINS), np.float32)
    _powers(transforms.reshape(count, 4, 2 * BINS), magnitude, axes)

    sums_g = signal.xyz_g[:, : hops * _HOP_POINTS].reshape(3, hops, _HOP_POINTS) @ np.ones(_HOP_POINTS, np.float32)
    direction = sums_g / np.sqrt(np.einsum("ah,ah->h", sums_g, sums_g) + np.float32(1e-12))
    return Spectra(hops, moving[:count], magnitude, axes, np.ascontiguousarray(direction.T))


@vector_kernel
def _taper_moving_windows(channels_g: Floats, present: Bools, moving: Ints, tapered_g: Floats) -> int:
    """Put the hop and the four tapered channels of each moving window in the next row, and return their number."""
    weights = np.empty(_WINDOW_POINTS, np.float32)
    count = 0
    for hop in range(len(moving)):
        first = hop * _HOP_POINTS
        for point in range(_WINDOW_POINTS):
            weights[point] = _TAPER[point] if present[np.uint64(first + point)] else np.float32(0)
        if _taper(channels_g, 3, first, weights, tapered_g, count) > LEAST_MAGNITUDE_SD_G**2:
            for axis in range(3):
                _taper(channels_g, axis, first, weights, tapered_g, count)
            moving[count] = hop
            count += 1
    return count


@subkernel
def _taper(channels_g: Floats, channel: int, first: int, weights: Floats, tapered_g: Floats, row: int) -> float:
    """Write one channel's window, less its weighted mean and times its weights, and return its variance.

    The window is scaled so that its squares add up to that variance.
    """
    window_g = channels_g[channel, first:]
    total_g = np.float32(0)
    total_weight = total_squared_weight = np.float32(1e-9)
    for point in range(_WINDOW_POINTS):
        total_g += weights[point] * window_g[point]
        total_weight += weights[point]
        total_squared_weight += weights[point] * weights[point]
    mean_g = total_g / total_weight
    scale = np.float32(1) / np.sqrt(total_squared_weight)
    written_g = tapered_g[row, channel]
    variance = np.float32(0)
    for point in range(_WINDOW_POINTS):
        value_g = (window_g[point] - mean_g) * weights[point] * scale
        written_g[point] = value_g
        variance += value_g * value_g
    return float(variance)


@vector_kernel
def _powers(transforms: Floats, magnitude: Floats, axes: Floats) -> None:
    """From the transforms of each window's four channels, the power of its magnitude and of its axes together."""
    for row in range(len(transforms)):
        for bin_number in range(BINS):
            axes[row, bin_number] = 0
        for channel in range(3):
            for bin_number in range(BINS):
                real = transforms[row, channel, bin_number]
                imaginary = transforms[row, channel, BINS + bin_number]
                axes[row, bin_number] += real * real + imaginary * imaginary
        for bin_number in range(BINS):
            real = transforms[row, 3, bin_number]
            imaginary = transforms[row, 3, BINS + bin_number]
            magnitude[row, bin_number] = real * real + imaginary * imaginary


@vector_kernel
def mean_of_neighbours(values: Floats, hops: Ints, reach: int) -> Floats:
    """For each row of `values`, the mean of the rows whose `hops` lie within `reach` of its own."""
    means = np.zeros_like(values)
    for row in range(len(hops)):
        count = 0
        for other in range(max(row - reach, 0), min(row + reach + 1, len(hops))):
            if abs(hops[other] - hops[row]) <= reach:
                count += 1
                for column in range(values.shape[1]):
                    means[row, column] += values[other, column]
        share = np.float32(1 / count)
        for column in range(values.shape[1]):
            means[row, column] *= share
    return means
