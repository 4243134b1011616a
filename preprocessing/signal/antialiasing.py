"""The low-pass that keeps vibration above 50 Hz from passing for movement once it is on the 100 Hz grid."""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from wristlab.data_schemas.arrays import GRID_STEP_NS, SECOND_NS, Floats, Ints
from wristlab.preprocessing.readers.recording import Chunk
from wristlab.preprocessing.runtime.compiled import vector_kernel

# A 100 Hz sensor's true rate strays by a few per cent, and is left alone.
UNFILTERED_UP_TO_HZ = 110.0
# A Kaiser-windowed sinc: within 0.2% of 1 up to 30 Hz, and under 0.2% from 50 Hz.
_CUTOFF_HZ = 40.0
_KAISER_BETA = 5.65
# How far the filter reaches to each side. A longer spacing is a gap that it does not cross.
REACH_NS = SECOND_NS // 10
# Samples that arrive in bursts seem faster than they are, so a true rate is held to this multiple of the stated one.
_MOST_RATE_RATIO = 1.1


def antialiased(samples: Chunk, rate_hz: float, start_ns: int, count: int) -> Chunk:
    """The samples either side of each of `count` grid points, filtered with no shift in time.

    A stretch between gaps is filtered at its own true rate, and mirrored at its ends: holding the last value instead
    would freeze the vibration there into a false posture. A slow recording is returned as it is.
    """
    if rate_hz <= UNFILTERED_UP_TO_HZ:
        return samples
    time_ns = samples.time_ns
    rows = _rows_beside_grid(time_ns, start_ns, count)
    kept = samples[rows]
    after_gaps = np.flatnonzero(np.diff(time_ns) > REACH_NS) + 1
    for first, stop in pairwise([0, *after_gaps.tolist(), len(time_ns)]):
        length_ns = max(time_ns[stop - 1] - time_ns[first], 1)
        true_rate_hz = (stop - 1 - first) * SECOND_NS / length_ns
        if true_rate_hz <= UNFILTERED_UP_TO_HZ:
            continue
        taps = _taps(round(min(true_rate_hz, _MOST_RATE_RATIO * rate_hz)))
        in_stretch = slice(*np.searchsorted(rows, [first, stop]))
        for axis in range(3):
            mirrored_g = np.pad(samples.xyz_g[first:stop, axis], len(taps) // 2, "reflect")
            kept.xyz_g[in_stretch, axis] = _filter_at(mirrored_g, taps, rows[in_stretch] - first)
    return kept


def _rows_beside_grid(time_ns: Ints, start_ns: int, count: int) -> Ints:
    """The rows of the samples just before and after each grid point. Interpolation reads no others."""
    rows_after = np.searchsorted(time_ns, start_ns + np.arange(count) * GRID_STEP_NS, "right")
    wanted = np.zeros(len(time_ns), np.bool_)
    wanted[np.maximum(rows_after - 1, 0)] = True
    wanted[np.minimum(rows_after, len(time_ns) - 1)] = True
    return np.flatnonzero(wanted)


@lru_cache(64)
def _taps(rate_hz: int) -> Floats:
    """The filter's weights at a sample rate. They are odd in number, and sum to 1."""
    reach = rate_hz * REACH_NS // SECOND_NS
    offsets = np.arange(-reach, reach + 1)
    taps = np.sinc(2 * _CUTOFF_HZ / rate_hz * offsets) * np.kaiser(len(offsets), _KAISER_BETA)
    return (taps / taps.sum()).astype(np.float32)


def _filter_at(values: Floats, taps: Floats, firsts: Ints) -> Floats:
    """`values[first : first + len(taps)] @ taps` for each of `firsts`."""
    filtered = np.empty(len(firsts), np.float32)
    _weigh(values, taps, firsts, filtered)
    return filtered


@vector_kernel
def _weigh(values: Floats, taps: Floats, firsts: Ints, filtered: Floats) -> None:
    """Fill `filtered` with the weighted sums. They are taken about the middle value, so a constant stays exact."""
    for row in range(len(firsts)):
        around = values[firsts[row] :]
        middle = around[len(taps) // 2]
        total = np.float32(0)
        for tap in range(len(taps)):
            total += taps[tap] * (around[tap] - middle)
        filtered[row] = middle + total
