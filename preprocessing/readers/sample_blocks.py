"""What the binary formats share: samples come in blocks, with one stamp and one reading of each slow sensor."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import SECOND_NS, Bools, Floats, Ints
from wristlab.preprocessing.runtime.compiled import scanning_kernel

# A sensor's own oscillator strays by a few per cent. Beyond this the stamps, not the rate, are at fault.
MOST_RATE_ERROR = 0.15
# Spacings are added up as integers with this many bits below the nanosecond, so that no rounding builds up.
_FRACTION_BITS = 16
_HALF_NANOSECOND = 1 << (_FRACTION_BITS - 1)
# A block whose stamp lacks its fraction is steered to start no later than this within the stamp's second.
_LATEST_IN_SECOND_NS = SECOND_NS * 95 // 100


class BlockSpans(NamedTuple):
    """For each block, the device time of its first sample, and the time one spacing after its last."""

    start_ns: Ints
    end_ns: Ints


def sample_times_ns(start_ns: Ints, spacing_ns: Floats | Ints, counts: Ints) -> Ints:
    """The time of every sample, given each block's start, spacing and number of samples."""
    time_ns = np.empty(counts.sum(), np.int64)
    fine_spacings = np.rint(spacing_ns * 2.0**_FRACTION_BITS).astype(np.int64)
    _spread(start_ns, fine_spacings, counts, time_ns)
    return time_ns


@scanning_kernel
def _spread(start_ns: Ints, fine_spacings: Ints, counts: Ints, time_ns: Ints) -> None:
    """Fill `time_ns` with evenly spaced times for each block, rounded to the nearest nanosecond."""
    done = 0
    fraction_bits = np.uint64(_FRACTION_BITS)
    for block in range(len(counts)):
        first_ns = start_ns[block]
        fine_spacing = np.uint64(fine_spacings[block])
        fine_elapsed = np.uint64(_HALF_NANOSECOND)
        times = time_ns[done : done + counts[block]]
        for sample in range(len(times)):
            times[sample] = first_ns + np.int64(fine_elapsed >> fraction_bits)
            fine_elapsed += fine_spacing
        done += len(times)


def for_each_sample(readings: Floats, counts: Ints) -> Floats:
    """Each block's reading repeated for each of its samples, as float32. It is `np.repeat`, several times as fast."""
    repeated = np.empty(counts.sum(), np.float32)
    _repeat(readings.astype(np.float32), counts, repeated)
    return repeated


@scanning_kernel
def _repeat(readings: Floats, counts: Ints, repeated: Floats) -> None:
    """Fill `repeated` with `counts[block]` copies of each block's reading."""
    done = 0
    for block in range(len(counts)):
        reading = readings[block]
        copies = repeated[done : done + counts[block]]
        for sample in range(len(copies)):
            copies[sample] = reading
        done += len(copies)


@dataclass
class WholeSeconds:
    """Times for blocks whose stamps lack the fraction of a second, over one pass.

    A block starts where the one before it ended. It is stretched a little if that is not within its stamp's second.
    """

    last_end_ns: int = 0

    def spans_ns(self, stamp_ns: Ints, nominal_ns: Ints, follows: Bools) -> BlockSpans:
        """When each of the next blocks starts and ends.

        `nominal_ns` is a block's length at the stated rate. `follows` is False where the block before it was lost.
        """
        start_ns = stamp_ns.copy()
        end_ns = stamp_ns + nominal_ns
        stamps_fit = (start_ns[1:] == end_ns[:-1]).all() and self.last_end_ns in (0, start_ns[0])
        if not stamps_fit:
            _chain_blocks(self.last_end_ns, follows, start_ns, end_ns)
        self.last_end_ns = int(end_ns[-1])
        return BlockSpans(start_ns, end_ns)


@scanning_kernel
def _chain_blocks(last_end_ns: int, follows: Bools, start_ns: Ints, end_ns: Ints) -> None:
    """Move each block, in place, to start where the one before it ends, unless that is too far from its stamp."""
    for block in range(len(follows)):
        length_ns = end_ns[block] - start_ns[block]
        expected_ns = last_end_ns
        if not follows[block]:
            expected_ns += length_ns  # room for the block that was lost
        lead_ns = expected_ns - start_ns[block]
        if -SECOND_NS < lead_ns < 2 * SECOND_NS:
            wanted_lead_ns = min(max(lead_ns, 0), _LATEST_IN_SECOND_NS)
            most_stretch_ns = int(MOST_RATE_ERROR * length_ns)
            stretch_ns = min(max(wanted_lead_ns - lead_ns, -most_stretch_ns), most_stretch_ns)
            start_ns[block] += lead_ns
            end_ns[block] += lead_ns + stretch_ns
        last_end_ns = end_ns[block]


class HeldReading:
    """A slow sensor with times of its own, in any one unit. Each reading stands until the next."""

    def __init__(self, before_first: float = np.nan) -> None:
        self._times: Ints = np.empty(0, np.int64)
        # One more than the times: the first is what stands before them.
        self._readings: Floats = np.array([before_first], np.float32)

    def add(self, times: Ints, readings: Floats) -> None:
        """Take in the next readings. If the clock was set back, only the last of the earlier ones is kept."""
        if len(times) and len(self._times) and times[-1] < self._times[-1]:
            self.forget_before(self._times[-1])
        self._times = np.append(self._times, times)
        self._readings = np.append(self._readings, readings.astype(np.float32))

    def at(self, times: Ints) -> Floats:
        """The reading that stands at each of these times."""
        return self._readings[np.searchsorted(self._times, times, "right")]

    def forget_before(self, time: int) -> None:
        """Drop the readings that no longer stand at this time, so that memory stays flat."""
        passed = np.searchsorted(self._times, time, "right")
        self._times = self._times[passed:]
        self._readings = self._readings[passed:]
