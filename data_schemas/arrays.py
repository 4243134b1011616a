"""Array types and the units of time. Times are nanoseconds since 1970 on the device's own clock."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Floats = NDArray[np.floating[Any]]
# One number in a kernel, which numba keeps in single precision where it can.
Real = Any
Ints = NDArray[np.integer[Any]]

SECOND_NS = 1_000_000_000
MINUTE_NS = 60 * SECOND_NS
HOUR_NS = 60 * MINUTE_NS
DAY_NS = 24 * HOUR_NS

# Every recording is resampled to this rate, on a grid of "points".
GRID_RATE_HZ = 100
GRID_STEP_NS = SECOND_NS // GRID_RATE_HZ


def iso_time(time_ns: int) -> str:
    """A clock reading as ISO 8601, to the nearest millisecond."""
    time_ms = (int(time_ns) + 500_000) // 1_000_000
    return str(np.datetime64(time_ms, "ms"))


def run_starts(values: Array) -> Ints:
    """The index at which each run of equal values begins."""
    is_new = np.ones(len(values), bool)
    is_new[1:] = values[1:] != values[:-1]
    return np.flatnonzero(is_new)


def run_lengths(starts: Ints, total: int) -> Ints:
    """The length of each run, from where they start among `total` values."""
    return np.diff(starts, append=total)


def ratio(numerator: Any, denominator: Any) -> Floats:
    """Divide, with NaN where the denominator is not positive."""
    top, bottom = np.broadcast_arrays(np.asarray(numerator, float), np.asarray(denominator, float))
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0)


def known_mean(values: Floats, axis: int | None = None) -> Floats:
    """The mean of the values that are not NaN. Where there are none it is NaN, without NumPy's warning."""
    return ratio(np.nansum(values, axis=axis), np.count_nonzero(~np.isnan(values), axis=axis))
