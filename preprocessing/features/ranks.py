"""The values at a few ranks of each epoch, without sorting all of it."""

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints, Real
from wristlab.preprocessing.runtime.compiled import subkernel, vector_kernel

_BUCKETS = 512
# The buckets span this many SDs either side of the mean, and the outer two take the rest.
_REACH_SD = 2.5
_FIRST_BUCKET = np.float32(0)
_MIDDLE_BUCKET = np.float32(_BUCKETS / 2)
_LAST_BUCKET = np.float32(_BUCKETS - 1)


def order_statistics(values: Floats, firsts: Ints, size: int, means: Floats, sds: Floats, ranks: Ints) -> Floats:
    """`np.sort(values[first : first + size])[ranks]`, with a row for each of `firsts`. `ranks` must not fall.

    A histogram shows which buckets hold the ranks, and only those are sorted. `means` and `sds` affect only the speed.
    """
    epochs = len(firsts)
    scales = _MIDDLE_BUCKET / _REACH_SD / (sds + np.float32(1e-9))
    buckets = np.empty(size, np.uint16)
    tally = np.empty(_BUCKETS, np.int32)
    kept = np.empty((epochs, size), np.float32)
    kept_counts = np.empty(epochs, np.int64)
    places = np.empty((epochs, len(ranks)), np.int64)
    _sift(values, firsts, np.ascontiguousarray(means), scales, ranks, buckets, tally, kept, kept_counts, places)

    # Rows are padded to one width with infinity, which sorts last.
    width = kept_counts.max()
    ordered = np.where(np.arange(width) < kept_counts[:, None], kept[:, :width], np.float32(np.inf))
    ordered.sort(axis=1)
    return ordered[np.arange(epochs)[:, None], places]


@vector_kernel
def _sift(
    signal: Floats,
    firsts: Ints,
    means: Floats,
    scales: Floats,
    ranks: Ints,
    buckets: Ints,
    tally: Ints,
    kept: Floats,
    kept_counts: Ints,
    places: Ints,
) -> None:
    """Fill each epoch's row of `kept` with the values that share a bucket with a rank.

    `kept_counts` gets their number, and `places` where each rank falls among them. `buckets` and `tally` are room.
    """
    for epoch in range(len(firsts)):
        values = signal[firsts[epoch] :]
        _histogram(values, means[epoch], scales[epoch], buckets, tally)
        _clear_buckets_without_a_rank(tally, ranks, places[epoch])
        row = kept[epoch]
        count = np.uint64(0)  # an unsigned index spares numba its test for a negative one
        for point in range(len(buckets)):
            if tally[buckets[point]] != 0:
                row[count] = values[point]
                count += np.uint64(1)
        kept_counts[epoch] = count


@subkernel
def _histogram(values: Floats, mean: Real, scale: Real, buckets: Ints, tally: Ints) -> None:
    """Fill `buckets` with each value's bucket, and `tally` with the number of values in each bucket."""
    for point in range(len(buckets)):
        place = (values[point] - mean) * scale + _MIDDLE_BUCKET
        place = place if place > _FIRST_BUCKET else _FIRST_BUCKET
        buckets[point] = np.int32(place if place < _LAST_BUCKET else _LAST_BUCKET)
    for bucket in range(_BUCKETS):
        tally[bucket] = 0
    # Neighbours tend to share a bucket, and would wait for each other, so the four quarters are counted side by side.
    quarter = len(buckets) // 4
    first, second, third, fourth = buckets, buckets[quarter:], buckets[2 * quarter :], buckets[3 * quarter :]
    for point in range(quarter):
        for bucket in (first[point], second[point], third[point], fourth[point]):
            tally[bucket] += 1
    for bucket in fourth[quarter:]:
        tally[bucket] += 1


@subkernel
def _clear_buckets_without_a_rank(tally: Ints, ranks: Ints, places: Ints) -> None:
    """Set the tally of each bucket that holds no rank to 0, and fill `places` with the ranks among what is left."""
    seen = dropped = ranks_found = 0
    for bucket in range(_BUCKETS):
        seen += tally[bucket]
        ranks_found_before = ranks_found
        while ranks_found < len(ranks) and ranks[ranks_found] < seen:
            places[ranks_found] = ranks[ranks_found] - dropped
            ranks_found += 1
        if ranks_found == ranks_found_before:
            dropped += tally[bucket]
            tally[bucket] = 0
