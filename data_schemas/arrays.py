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

GRID_RATE_HZ = 100
GRID_STEP_NS = SECOND_NS // GRID_RATE_HZ


def iso_time(time_ns: int) -> str:
    """A clock reading to the nearest millisecond."""
    return str(np.datetime64((int(time_ns) + 500_000) // 1_000_000, "ms"))


def run_starts(values: Array) -> Ints:
    """Where each run of equal values begins."""
    return np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]])[: len(values)])


def run_lengths(starts: Ints, total: int) -> Ints:
    return np.diff(starts, append=total)


def ratio(numerator: Any, denominator: Any) -> Floats:
    """Divide, with NaN where the denominator is not positive."""
    top, bottom = np.broadcast_arrays(np.asarray(numerator, float), np.asarray(denominator, float))
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0)
