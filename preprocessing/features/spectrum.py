"""What the spectral features share."""

from functools import cache

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, Array, Floats, Ints
from wristlab.preprocessing.runtime.compiled import warn_of_slower_path

# Below this variance (a microgram squared) a signal is constant, and its shape is rounding error.
LEAST_VARIANCE = 1e-12
# The band in which people walk (Kheirkhahan et al. 2018). The upper edge is nudged so that 2.5 Hz itself is in it.
WALKING_BAND_HZ = [0.6, 2.5 + 1e-6]


@cache
def taper(size: int) -> Floats:
    """A Hann window, scaled so that the squared moduli of the one-sided spectrum sum to the variance."""
    window = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(size) / size)
    return (window * np.sqrt(2 / (size * (window**2).sum()))).astype(np.float32)


def fourier(rows: Floats) -> Array:
    """The one-sided Fourier transform along the last axis. It may overwrite `rows`.

    This is SciPy's, which in single precision is several times faster than NumPy's.
    """
    from scipy.fft import rfft  # slow to import, and the usual models do not need it

    return rfft(rows, overwrite_x=True)


def low_power(values: Floats, firsts: Ints, means: Floats, size: int, bins: int) -> Floats:
    """The first `bins` of each epoch's periodogram, in g squared, with a row for each epoch.

    An epoch is `values[first : first + size]`, less its mean, under the taper. Our own transform is quicker, and the
    last two lines, which serve where it cannot, say plainly what it computes.
    """
    power = _own_transform.power(values, firsts, means, size, bins)
    if power is not None:
        return power
    spectrum = fourier((epoch_rows(values, firsts, size) - means[:, None]) * taper(size))[:, :bins]
    return spectrum.real**2 + spectrum.imag**2


class _OwnTransform:
    """The way to `fft.py`, which writes LLVM code through numba's internals, and is given up if those have changed."""

    def __init__(self) -> None:
        self._has_failed = False

    def power(self, values: Floats, firsts: Ints, means: Floats, size: int, bins: int) -> Floats | None:
        """What `low_power` returns, or None if our transform does not suit this size or does not work."""
        if self._has_failed:
            return None
        try:
            from .fft import can_transform, transformed_power

            return transformed_power(values, firsts, means, taper(size), bins) if can_transform(size) else None
        except MemoryError:
            raise
        except Exception:
            self._has_failed = True
            warn_of_slower_path()
            return None


_own_transform = _OwnTransform()


def first_bins(edges_hz: Array | list[float], size: int) -> Ints:
    """The first bin at or above each frequency, in the spectrum of an epoch of `size` points."""
    rounding_error = 1e-9
    return np.ceil(np.asarray(edges_hz) * size / GRID_RATE_HZ - rounding_error).astype(np.int64)


def epoch_rows(values: Floats, firsts: Ints, size: int) -> Floats:
    """A copy of the `size` points from each of `firsts`. Values of shape (..., points) become (..., epochs, size)."""
    return np.lib.stride_tricks.sliding_window_view(values, size, axis=-1)[..., firsts, :]
