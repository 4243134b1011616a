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
_CUTOFF_HZ, _KAISER_BETA = 40.0, 5.65
REACH_NS = SECOND_NS // 10


def antialiased(samples: Chunk, rate_hz: float, start_ns: int, count: int) -> Chunk:
    """The samples either side of each of `count` grid points, filtered with no shift in time.

    A run between gaps is filtered at its own true rate, and mirrored at its ends: holding the last value instead would
    freeze the vibration there into a false posture.
    """
    if rate_hz <= UNFILTERED_UP_TO_HZ:
        return samples
    time_ns = samples.time_ns
    after = np.searchsorted(time_ns, start_ns + np.arange(count) * GRID_STEP_NS, "right")
    wanted = np.zeros(len(time_ns), np.bool_)
    wanted[np.maximum(after - 1, 0)] = wanted[np.minimum(after, len(time_ns) - 1)] = True
    rows = np.flatnonzero(wanted)
    kept = samples[rows]
    after_gaps = np.flatnonzero(np.diff(time_ns) > REACH_NS) + 1
    for first, stop in pairwise([0, *after_gaps.tolist(), len(time_ns)]):
        true_rate_hz = (stop - 1 - first) * SECOND_NS / max(time_ns[stop - 1] - time_ns[first], 1)
        if true_rate_hz > UNFILTERED_UP_TO_HZ:
            # Samples that arrive in bursts seem faster than they are.
            taps, own = _taps(round(min(true_rate_hz, 1.1 * rate_hz))), slice(*np.searchsorted(rows, [first, stop]))
            for axis in range(3):
                mirrored = np.pad(samples.xyz_g[first:stop, axis], len(taps) // 2, "reflect")
                kept.xyz_g[own, axis] = _filter_at(mirrored, taps, rows[own] - first)
    return kept


@lru_cache(64)
def _taps(rate_hz: int) -> Floats:
    reach = rate_hz * REACH_NS // SECOND_NS
    taps = np.sinc(2 * _CUTOFF_HZ / rate_hz * np.arange(-reach, reach + 1)) * np.kaiser(2 * reach + 1, _KAISER_BETA)
    return (taps / taps.sum()).astype(np.float32)


def _filter_at(values: Floats, taps: Floats, firsts: Ints) -> Floats:
    filtered = np.empty(len(firsts), np.float32)
    _weigh(values, taps, firsts, filtered)
    return filtered


@vector_kernel
def _weigh(values: Floats, taps: Floats, firsts: Ints, filtered: Floats) -> None:
    for row in range(len(firsts)):
        around = values[firsts[row] :]
        middle, total = around[len(taps) // 2], np.float32(0)
        for tap in range(len(taps)):
            total += taps[tap] * (around[tap] - middle)  # so that a constant stays exactly constant
        filtered[row] = middle + total
