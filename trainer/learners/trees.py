"""Decision trees as plain arrays, so that a model needs no particular version of scikit-learn, or any."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from typing import Any, ClassVar

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.preprocessing.runtime.compiled import kernel
from wristlab.preprocessing.runtime.parallel import ordered_map

LEAF = -1
# Larger blocks keep rows in crowds for longer, until a block no longer fits the cache.
_MOST_BLOCK_ROWS = 10_200
_CROWD = 32
_LEVELS_A_ROUND = 3
_COUNTED_SHARES = (0.56, 0.66, 0.8, 1)


@dataclass(frozen=True)
class Trees:
    """Nodes in depth-first order: a row goes on to the next node if its `feature` is at most `threshold`, else to
    `right`. At a leaf, `right` is a row of `values`. Each tree starts at one of `roots`."""

    TAG: ClassVar[str] = "trees"
    ARRAYS: ClassVar[tuple[str, ...]] = ("roots", "feature", "threshold", "right", "values")

    roots: Ints
    feature: Ints
    threshold: Floats
    right: Ints
    values: Floats

    @classmethod
    def single(cls, is_leaf: Bools, feature: Ints, threshold: Floats, right: Ints, values: Floats) -> "Trees":
        # Features are float32, so the largest float32 that is not above the threshold splits them identically.
        narrow = threshold.astype(np.float32)
        narrow = np.where(narrow > threshold, np.nextafter(narrow, np.float32(-np.inf)), narrow)
        leaves = np.ascontiguousarray(values[is_leaf], np.float64)
        _, first, rows = np.unique(leaves.view(f"V{leaves[0].nbytes}").ravel(), return_index=True, return_inverse=True)
        right = right.astype(np.int32)
        right[is_leaf] = rows
        return cls(
            np.zeros(1, np.int32), np.where(is_leaf, LEAF, feature).astype(np.int32), narrow, right, leaves[first]
        )

    @classmethod
    def from_scikit(cls, tree: Any) -> "Trees":
        shares = tree.value[:, 0] / tree.value[:, 0].sum(axis=1, keepdims=True)
        return cls.single(tree.children_left < 0, tree.feature, tree.threshold, tree.children_right, shares)

    @classmethod
    def join(cls, parts: Sequence["Trees"]) -> "Trees":
        nodes = np.cumsum([0, *(len(part.feature) for part in parts)], dtype=np.int32)
        rows = np.cumsum([0, *(len(part.values) for part in parts)], dtype=np.int32)
        return cls(
            np.concatenate([part.roots + nodes[index] for index, part in enumerate(parts)]),
            np.concatenate([part.feature for part in parts]),
            np.concatenate([part.threshold for part in parts]),
            np.concatenate([p.right + np.where(p.feature == LEAF, rows[i], nodes[i]) for i, p in enumerate(parts)]),
            np.concatenate([part.values for part in parts]),
        )

    def check(self, feature_count: int, class_count: int) -> None:
        """Raise ValueError unless every walk stays within the arrays and ends at a leaf."""
        count = len(self.feature)
        kinds = [(a.dtype, a.ndim) for a in (self.roots, self.feature, self.right, self.threshold, self.values)]
        if kinds != [(np.int32, 1)] * 3 + [(np.float32, 1), (np.float64, 2)] or self.values.shape[1] != class_count:
            raise ValueError("tree arrays are of the wrong type or shape")
        if not (len(self.right) == len(self.threshold) == count and len(self.roots) and self.roots[0] == 0):
            raise ValueError("tree arrays differ in length")
        sizes = np.diff(self.roots, append=count)
        if (sizes <= 0).any() or not (np.isfinite(self.values).all() and np.isfinite(self.threshold).all()):
            raise ValueError("tree roots or values are invalid")
        is_leaf, ends = self.feature == LEAF, np.repeat(self.roots + sizes.astype(np.int32), sizes)
        split_ok = (self.right > np.arange(1, count + 1, dtype=np.int32)) & (self.right < ends)
        split_ok &= (self.feature >= 0) & (self.feature < feature_count)
        if not np.where(is_leaf, (self.right >= 0) & (self.right < len(self.values)), split_ok).all():
            raise ValueError("a tree points outside its arrays")

    def probabilities(self, features: Floats, threads: int = 1) -> Floats:
        return self.sums(features, threads=threads) / len(self.roots)

    def sums(self, features: Floats, skip: Bools | None = None, threads: int = 1) -> Floats:
        """Each row's leaf values, summed over the trees. `skip[tree, row]` leaves that vote out."""
        totals = np.zeros((len(features), self.values.shape[1]))
        self._add_votes(features, self.roots, skip, totals, threads)
        return totals

    def decisive_sums(self, features: Floats, threads: int = 1) -> Floats:
        """`sums` with the same winners. A row's count stops once the trees that are left cannot change its winner."""
        totals, count = np.zeros((len(features), self.values.shape[1])), len(self.roots)
        rows: Ints | slice = slice(None)
        for first, stop in pairwise([0, *(ceil(share * count) for share in _COUNTED_SHARES)]):
            counted = totals[rows]
            self._add_votes(features[rows], self.roots[first:stop], None, counted, threads)
            totals[rows] = counted
            leaders = np.sort(totals, axis=1)[:, -2:]
            rows = np.flatnonzero(leaders[:, -1] - leaders[:, 0] <= count - stop + 1e-6)
        return totals

    def _add_votes(self, features: Floats, roots: Ints, skip: Bools | None, totals: Floats, threads: int) -> None:
        blocks = threads * max(1, ceil(len(features) / (threads * _MOST_BLOCK_ROWS)))
        size = ceil(len(features) / blocks) | 1  # with an odd size, columns do not compete for the same cache lines

        def block(first: int) -> None:
            rows = slice(first, first + size)
            columns = np.ascontiguousarray(features[rows].T, np.float32)
            skipped = np.zeros((0, 0), bool) if skip is None else np.ascontiguousarray(skip[:, rows])
            _walk(columns, roots, self.feature, self.threshold, self.right, self.values, skipped, totals[rows])

        list(ordered_map(block, range(0, len(features), size), threads))


@kernel
def _walk(
    columns: Floats,
    roots: Ints,
    feature: Ints,
    threshold: Floats,
    right: Ints,
    values: Floats,
    skip: Bools,
    totals: Floats,
) -> None:
    """Unsigned indices, here and below, spare numba its test for negative ones."""
    count = columns.shape[1]
    rows, nodes, leaves = np.empty(count, np.uint32), np.empty(count, np.uint32), np.empty(count, np.uint32)
    pending = np.empty((count + 1, 3), np.int64)
    for tree in range(len(roots)):
        _split_crowds(columns, feature, threshold, right, roots[tree], rows, nodes, leaves, pending)
        _finish(columns, feature, threshold, right, rows, nodes, leaves)
        for row in range(count):
            if len(skip) == 0 or not skip[tree, row]:
                leaf = np.uint32(right[leaves[row]])
                for column in range(values.shape[1]):
                    totals[row, column] += values[leaf, column]


@kernel
def _split_crowds(
    columns: Floats,
    feature: Ints,
    threshold: Floats,
    right: Ints,
    root: int,
    rows: Ints,
    nodes: Ints,
    spare: Ints,
    pending: Ints,
) -> None:
    """Partition the rows node by node while many share one, which reads a single column at a time."""
    u64 = np.uint64
    for row in range(len(rows)):
        rows[row] = row
    pending[0, 0], pending[0, 1], pending[0, 2], waiting = root, 0, len(rows), 1
    while waiting:
        waiting -= 1
        node, first, stop = pending[waiting, 0], pending[waiting, 1], pending[waiting, 2]
        while feature[node] != LEAF and stop - first > _CROWD:
            column, level, left_end, right_count = columns[feature[node]], threshold[node], u64(first), u64(0)
            for index in range(u64(first), u64(stop)):
                at = rows[index]
                goes_right = u64(column[at] > level)
                rows[left_end] = spare[right_count] = at
                left_end, right_count = left_end + (u64(1) - goes_right), right_count + goes_right
            for index in range(right_count):
                rows[left_end + index] = spare[index]
            if right_count:
                pending[waiting, 0], pending[waiting, 1], pending[waiting, 2] = right[node], left_end, stop
                waiting += 1
            node, stop = node + 1, np.int64(left_end)
        for index in range(u64(first), u64(stop)):
            nodes[index] = node


@kernel
def _finish(
    columns: Floats, feature: Ints, threshold: Floats, right: Ints, rows: Ints, nodes: Ints, leaves: Ints
) -> None:
    """Move the scattered rows down a level at a time. With no branch to mispredict, the processor overlaps many."""
    count, flat, u32, active = columns.shape[1], columns.reshape(-1), np.uint32, len(rows)
    while active:
        kept = np.uint64(0)
        for index in range(active):
            at, node = rows[index], nodes[index]
            rows[kept], nodes[kept], leaves[at] = at, node, node
            kept += np.uint64(feature[node] >= 0)
        active = int(np.int64(kept))
        for _ in range(_LEVELS_A_ROUND):
            for index in range(active):
                node = nodes[index]
                splits = u32(feature[node] >= 0)  # a row that has reached its leaf stays there
                goes_right = u32(flat[u32(u32(feature[node] * splits) * count + rows[index])] > threshold[node])
                nodes[index] = node + splits * (u32(1) + goes_right * (u32(right[node]) - node - u32(1)))
