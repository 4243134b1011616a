"""What the binary formats share: samples come in blocks, with one stamp and one reading of each slow sensor."""

from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Bools, Floats, Ints
from wristlab.preprocessing.runtime.compiled import scanning_kernel

_FRACTION_BITS = 16
# A sensor's own oscillator strays by a few per cent. Beyond this the stamps, not the rate, are at fault.
MOST_RATE_ERROR = 0.15


def sample_times_ns(start_ns: Ints, step_ns: Floats | Ints, counts: Ints) -> Ints:
    """Evenly spaced times within each block."""
    time_ns = np.empty(counts.sum(), np.int64)
    _spread(start_ns, np.rint(step_ns * 2.0**_FRACTION_BITS).astype(np.int64), counts, time_ns)
    return time_ns


@scanning_kernel
def _spread(start_ns: Ints, fine_steps: Ints, counts: Ints, time_ns: Ints) -> None:
    done, bits = 0, np.uint64(_FRACTION_BITS)
    for block in range(len(counts)):
        first_ns, step, since = start_ns[block], np.uint64(fine_steps[block]), np.uint64(1 << _FRACTION_BITS - 1)
        times = time_ns[done : done + counts[block]]
        for sample in range(len(times)):
            times[sample] = first_ns + np.int64(since >> bits)
            since += step
        done += len(times)


def for_each_sample(readings: Floats, counts: Ints) -> Floats:
    """`np.repeat`, several times as fast."""
    repeated = np.empty(counts.sum(), np.float32)
    _repeat(readings.astype(np.float32), counts, repeated)
    return repeated


@scanning_kernel
def _repeat(readings: Floats, counts: Ints, repeated: Floats) -> None:
    done = 0
    for block in range(len(counts)):
        reading, part = readings[block], repeated[done : done + counts[block]]
        for sample in range(len(part)):
            part[sample] = reading
        done += len(part)


@dataclass
class WholeSeconds:
    """Times for blocks whose stamps lack the fraction of a second.

    A block starts where the one before it ended. It is stretched a little if that is not within its stamp's second.
    """

    last_end_ns: int = 0

    def spans_ns(self, stamp_ns: Ints, nominal_ns: Ints, follows: Bools) -> tuple[Ints, Ints]:
        start_ns, end_ns = stamp_ns.copy(), stamp_ns + nominal_ns
        if (start_ns[1:] != end_ns[:-1]).any() or self.last_end_ns not in (0, start_ns[0]):
            _join(self.last_end_ns, follows, start_ns, end_ns)
        self.last_end_ns = int(end_ns[-1])
        return start_ns, end_ns


@scanning_kernel
def _join(last_end_ns: int, follows: Bools, start_ns: Ints, end_ns: Ints) -> None:
    for block in range(len(follows)):
        length_ns = end_ns[block] - start_ns[block]
        lead_ns = last_end_ns + (0 if follows[block] else length_ns) - start_ns[block]  # else a block was lost
        if -SECOND_NS < lead_ns < 2 * SECOND_NS:
            most_ns = int(MOST_RATE_ERROR * length_ns)
            stretch_ns = min(max(lead_ns, 0), SECOND_NS * 95 // 100) - lead_ns
            start_ns[block] += lead_ns
            end_ns[block] += lead_ns + min(max(stretch_ns, -most_ns), most_ns)
        last_end_ns = end_ns[block]


class HeldReading:
    """A slow sensor with times of its own. Each reading stands until the next."""

    def __init__(self, before_first: float = np.nan) -> None:
        self._times: Ints = np.empty(0, np.int64)
        self._readings: Floats = np.array([before_first], np.float32)

    def add(self, times: Ints, readings: Floats) -> None:
        if len(times) and len(self._times) and times[-1] < self._times[-1]:  # the clock was set back
            self.forget_before(self._times[-1])
        self._times, self._readings = np.append(self._times, times), np.append(self._readings, readings.astype("f4"))

    def at(self, times: Ints) -> Floats:
        return self._readings[np.searchsorted(self._times, times, "right")]

    def forget_before(self, time: int) -> None:
        kept = np.searchsorted(self._times, time, "right")
        self._times, self._readings = self._times[kept:], self._readings[kept:]
