"""The values at a few ranks of each epoch, without sorting all of it."""

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints, Real
from wristlab.preprocessing.runtime.compiled import subkernel, vector_kernel

_BUCKETS = 512
# The buckets span this many SDs either side of the mean, and the outer two take the rest.
_REACH_SD = 2.5
_MIDDLE, _TOP, _ZERO = np.float32(_BUCKETS / 2), np.float32(_BUCKETS - 1), np.float32(0)


def order_statistics(values: Floats, firsts: Ints, size: int, means: Floats, sds: Floats, ranks: Ints) -> Floats:
    """`np.sort(values[first : first + size])[ranks]`, a row for each first. `ranks` must not fall.

    A histogram shows which buckets hold the ranks, and only those are sorted. `means` and `sds` affect only the speed.
    """
    kept, counts = np.empty((len(firsts), size), np.float32), np.empty(len(firsts), np.int64)
    places, scales = np.empty((len(firsts), len(ranks)), np.int64), _MIDDLE / _REACH_SD / (sds + np.float32(1e-9))
    buckets, tally = np.empty(size, np.uint16), np.empty(_BUCKETS, np.int32)
    _sift(values, firsts, np.ascontiguousarray(means), scales, ranks, buckets, tally, kept, counts, places)
    width = counts.max()
    ordered = np.where(np.arange(width) < counts[:, None], kept[:, :width], np.float32(np.inf))
    ordered.sort(axis=1)
    return ordered[np.arange(len(firsts))[:, None], places]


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
    counts: Ints,
    places: Ints,
) -> None:
    """Keep the values that share a bucket with a rank, and say where each rank falls among those."""
    for epoch in range(len(firsts)):
        values, out = signal[firsts[epoch] :], kept[epoch]
        _count(values, means[epoch], scales[epoch], buckets, tally)
        seen = dropped = rank = 0
        for bucket in range(_BUCKETS):
            seen, rank_before = seen + tally[bucket], rank
            while rank < len(ranks) and ranks[rank] < seen:
                places[epoch, rank], rank = ranks[rank] - dropped, rank + 1
            dropped += 0 if rank > rank_before else tally[bucket]
            tally[bucket] = rank > rank_before
        count = np.uint64(0)
        for point in range(len(buckets)):
            if tally[buckets[point]]:
                out[count], count = values[point], count + np.uint64(1)
        counts[epoch] = count


@subkernel
def _count(values: Floats, mean: Real, scale: Real, buckets: Ints, tally: Ints) -> None:
    for point in range(len(buckets)):
        place = (values[point] - mean) * scale + _MIDDLE
        place = place if place > _ZERO else _ZERO
        buckets[point] = np.int32(place if place < _TOP else _TOP)
    for bucket in range(_BUCKETS):
        tally[bucket] = 0
    quarter = len(buckets) // 4
    first, second, third, fourth = buckets, buckets[quarter:], buckets[2 * quarter :], buckets[3 * quarter :]
    for point in range(quarter):  # neighbours tend to share a bucket, and would wait for each other
        for bucket in (first[point], second[point], third[point], fourth[point]):
            tally[bucket] += 1
    for bucket in fourth[quarter:]:
        tally[bucket] += 1
