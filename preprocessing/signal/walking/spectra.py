"""The spectra of the windows in which the wrist moves enough for walking to be possible."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wristlab.data_schemas.arrays import Floats, Ints

from .thinning import THIN_RATE_HZ, ThinSignal

# A window is 5 s long, which holds two strides of the slowest walk, and speaks for the 2 s at its middle: its hop.
HOP_S = 2
_HOP_POINTS = HOP_S * THIN_RATE_HZ
_WINDOW_POINTS = 5 * THIN_RATE_HZ
_MARGIN_POINTS = (_WINDOW_POINTS - _HOP_POINTS) // 2
_TAPER = np.hanning(_WINDOW_POINTS + 2)[1:-1].astype(np.float32)
# No walk shakes the magnitude less than this. It spares the work on most of a day.
LEAST_MAGNITUDE_SD_G = 0.025

FREQUENCIES_HZ = np.arange(50) / 10
_PHASES = 2 * np.pi * np.outer(np.arange(_WINDOW_POINTS) / THIN_RATE_HZ, FREQUENCIES_HZ)
# Scaled so that a spectrum adds up to the window's variance.
_COSINES = (np.cos(_PHASES) / np.sqrt(len(FREQUENCIES_HZ))).astype(np.float32)
_SINES = (np.sin(_PHASES) / np.sqrt(len(FREQUENCIES_HZ))).astype(np.float32)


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
    x_g, y_g, z_g = signal.xyz_g
    magnitude_g = np.sqrt(x_g * x_g + y_g * y_g + z_g * z_g)
    weights = _windows(signal.present.astype(np.float32), hops) * _TAPER

    tapered_g = _tapered(_windows(magnitude_g, hops), weights)
    moving = np.flatnonzero(np.einsum("wp,wp->w", tapered_g, tapered_g) > LEAST_MAGNITUDE_SD_G**2)
    magnitude = _power(tapered_g[moving])
    axes = _power(_tapered(_windows(signal.xyz_g, hops)[:, moving], weights[moving])).sum(axis=0)

    sums_g = signal.xyz_g[:, : hops * _HOP_POINTS].reshape(3, hops, _HOP_POINTS) @ np.ones(_HOP_POINTS, np.float32)
    direction = sums_g / np.maximum(np.linalg.norm(sums_g, axis=0), np.float32(1e-6))
    return Spectra(hops, moving, magnitude, axes, direction.T)


def _windows(values: Floats, hops: int) -> Floats:
    """A view of the window around each hop, along the last axis. Beyond the ends there are zeros."""
    padded = np.zeros((*values.shape[:-1], values.shape[-1] + 2 * _MARGIN_POINTS), np.float32)
    padded[..., _MARGIN_POINTS:-_MARGIN_POINTS] = values
    return sliding_window_view(padded, _WINDOW_POINTS, axis=-1)[..., : hops * _HOP_POINTS : _HOP_POINTS, :]


def _tapered(windows: Floats, weights: Floats) -> Floats:
    """Windows less their weighted means, times their weights, and scaled so that their squares sum to the variance."""
    total_weight = np.maximum(np.einsum("wp->w", weights), np.float32(1e-6))
    total_squared_weight = np.maximum(np.einsum("wp,wp->w", weights, weights), np.float32(1e-6))
    means = np.einsum("...wp,wp->...w", windows, weights) / total_weight
    tapered = windows - means[..., None]
    tapered *= weights / np.sqrt(total_squared_weight)[:, None]
    return tapered


def _power(tapered: Floats) -> Floats:
    """The power of each window at each of `FREQUENCIES_HZ`: its discrete Fourier transform, squared."""
    return (tapered @ _COSINES) ** 2 + (tapered @ _SINES) ** 2


def mean_of_neighbours(values: Floats, moving: Ints, reach: int) -> Floats:
    """For each row of `values`, the mean of those rows whose hops, given by `moving`, lie within `reach` of its own."""
    totals = values.copy()
    counts = np.ones(len(moving), np.float32)
    for shift in range(1, reach + 1):
        is_near = (moving[shift:] - moving[:-shift] <= reach).astype(np.float32)
        totals[shift:] += values[:-shift] * is_near[:, None]
        totals[:-shift] += values[shift:] * is_near[:, None]
        counts[shift:] += is_near
        counts[:-shift] += is_near
    return totals / counts[:, None]
