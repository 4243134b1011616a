"""Decision trees as plain arrays, so that a model needs no particular version of scikit-learn, or any."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from typing import Any, ClassVar

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints, run_starts
from wristlab.preprocessing.runtime.large_arrays import let_go
from wristlab.preprocessing.runtime.parallel import ordered_map

from .tree_walk import LEAF, add_leaf_values

# Larger blocks keep rows in crowds for longer, until a block no longer fits the cache.
_MOST_BLOCK_ROWS = 10_200
# A large forest is gone through in groups of trees with about this many nodes, and only one group is in memory.
_GROUP_NODES = 2_000_000
# After these shares of the trees, `decisive_sums` looks for rows that are decided. None can be before half.
_COUNTED_SHARES = (0.56, 0.66, 0.8, 1)


@dataclass(frozen=True)
class Trees:
    """The nodes of some trees, one after another, each tree's in depth-first order.

    A row goes on to the next node if its value of the node's `feature` is at most `threshold`, and else to `right`.

    Attributes:
        roots: Each tree's first node.
        feature: The column that each node tests, or `LEAF`.
        threshold: Each node's threshold.
        right: Each node's right child; or at a leaf, its row of `values`.
        values: What the leaves say: a share for each class, or one MET. Leaves that say the same share a row.
    """

    TAG: ClassVar[str] = "trees"
    ARRAYS: ClassVar[tuple[str, ...]] = ("roots", "feature", "threshold", "right", "values")

    roots: Ints
    feature: Ints
    threshold: Floats
    right: Ints
    values: Floats

    @classmethod
    def from_classifier(cls, tree: Any) -> "Trees":
        """One tree, from the `tree_` of a scikit-learn classifier."""
        weights = tree.value[:, 0]
        return cls._from_scikit(tree, weights / weights.sum(axis=1, keepdims=True))

    @classmethod
    def from_regressor(cls, tree: Any) -> "Trees":
        """One tree, from the `tree_` of a scikit-learn regressor."""
        return cls._from_scikit(tree, tree.value[:, 0])

    @classmethod
    def _from_scikit(cls, tree: Any, node_values: Floats) -> "Trees":
        """One tree, with these values for its nodes. Raises ValueError if it was grown best first."""
        is_leaf = tree.children_left < 0
        next_node = np.arange(tree.node_count) + 1
        if (tree.children_left != next_node)[~is_leaf].any():
            raise ValueError("scikit-learn gave a tree whose nodes are not in depth-first order")
        leaf_values = np.ascontiguousarray(node_values[is_leaf], np.float64)
        as_bytes = leaf_values.view(f"V{leaf_values[0].nbytes}").ravel()  # far quicker to sort than rows of numbers
        _, distinct_leaves, row_of_leaf = np.unique(as_bytes, return_index=True, return_inverse=True)
        right = tree.children_right.astype(np.int32)
        right[is_leaf] = row_of_leaf
        return cls(
            roots=np.zeros(1, np.int32),
            feature=np.where(is_leaf, LEAF, tree.feature).astype(np.int32),
            threshold=_rounded_down(tree.threshold),
            right=right,
            values=leaf_values[distinct_leaves],
        )

    @classmethod
    def one_leaf(cls) -> "Trees":
        """One tree that gives every row to the only class that there is."""
        return cls(
            roots=np.zeros(1, np.int32),
            feature=np.full(1, LEAF, np.int32),
            threshold=np.zeros(1, np.float32),
            right=np.zeros(1, np.int32),
            values=np.ones((1, 1)),
        )

    @classmethod
    def join(cls, parts: Sequence["Trees"]) -> "Trees":
        """All the trees of the parts, in order."""
        roots, rights = [], []
        nodes_before = values_before = 0
        for part in parts:
            roots.append(part.roots + nodes_before)
            rights.append(np.where(part.feature == LEAF, part.right + values_before, part.right + nodes_before))
            nodes_before += len(part.feature)
            values_before += len(part.values)
        return cls(
            roots=np.concatenate(roots),
            feature=np.concatenate([part.feature for part in parts]),
            threshold=np.concatenate([part.threshold for part in parts]),
            right=np.concatenate(rights),
            values=np.concatenate([part.values for part in parts]),
        )

    @property
    def count(self) -> int:
        """The number of trees."""
        return len(self.roots)

    def check(self, feature_count: int, class_count: int) -> None:
        """Raise ValueError unless every walk stays within the arrays and ends at a leaf."""
        self._check_shapes(class_count)
        ends = np.append(self.roots[1:], np.int32(len(self.feature)))
        if (ends <= self.roots).any() or not np.isfinite(self.values).all():
            raise ValueError("tree roots or values are invalid")
        for group in self._groups(self.roots):
            for root, end in zip(self.roots[group].tolist(), ends[group].tolist(), strict=True):
                self._check_tree(root, end, feature_count)

    def _check_tree(self, root: int, end: int, feature_count: int) -> None:
        """Raise ValueError unless the nodes of one tree are sound. `end` is the node after its last."""
        feature, right = self.feature[root:end], self.right[root:end]
        if not np.isfinite(self.threshold[root:end]).all():
            raise ValueError("tree roots or values are invalid")
        left_child = np.arange(root + 1, end + 1, dtype=np.int32)
        is_sound_split = (right > left_child) & (right < end)
        is_sound_split &= (feature >= 0) & (feature < feature_count)
        is_sound_leaf = (right >= 0) & (right < len(self.values))
        is_sound_leaf &= feature == LEAF
        if not (is_sound_leaf | is_sound_split).all():
            raise ValueError("a tree points outside its arrays")

    def _groups(self, roots: Ints) -> Iterator[slice]:
        """Slices that cover the roots of some consecutive trees. Each group's nodes are let go of after its turn."""
        for first, stop in pairwise([*run_starts(roots // _GROUP_NODES), len(roots)]):
            yield slice(first, stop)
            let_go()

    def _check_shapes(self, class_count: int) -> None:
        """Raise ValueError unless the arrays are of the types and shapes that the walk is compiled for."""
        has_indices = all(one.dtype == np.int32 and one.ndim == 1 for one in (self.roots, self.feature, self.right))
        has_thresholds = self.threshold.dtype == np.float32 and self.threshold.ndim == 1
        has_values = self.values.dtype == np.float64 and self.values.shape[1:] == (class_count,)
        if not (has_indices and has_thresholds and has_values):
            raise ValueError("tree arrays are of the wrong type or shape")
        if not (len(self.feature) == len(self.right) == len(self.threshold) and self.count and self.roots[0] == 0):
            raise ValueError("tree arrays differ in length")

    def probabilities(self, features: Floats, threads: int = 1) -> Floats:
        """Each row's leaf values, averaged over the trees, of shape (rows, classes)."""
        return self.sums(features, threads=threads) / self.count

    def sums(self, features: Floats, skip: Bools | None = None, threads: int = 1) -> Floats:
        """Each row's leaf values, summed over the trees. `skip[tree, row]` leaves that vote out."""
        totals = np.zeros((len(features), self.values.shape[1]))
        self._add_votes(features, self.roots, skip, totals, threads)
        return totals

    def decisive_sums(self, features: Floats, threads: int = 1) -> Floats:
        """Unfinished `sums` with the same winners. A row's count stops once the trees left cannot change its winner."""
        totals = np.zeros((len(features), self.values.shape[1]))
        undecided: Ints | slice = slice(None)
        stops = [ceil(share * self.count) for share in _COUNTED_SHARES]
        for first, stop in pairwise([0, *stops]):
            undecided_totals = totals[undecided]
            self._add_votes(features[undecided], self.roots[first:stop], None, undecided_totals, threads)
            totals[undecided] = undecided_totals
            best_two = np.sort(totals, axis=1)[:, -2:]
            lead = best_two[:, -1] - best_two[:, 0]
            trees_left = self.count - stop
            undecided = np.flatnonzero(lead <= trees_left + 1e-6)
        return totals

    def _add_votes(self, features: Floats, roots: Ints, skip: Bools | None, totals: Floats, threads: int) -> None:
        """Add the votes of the trees that start at `roots` to `totals`, in blocks of rows that share the threads."""
        blocks_a_thread = max(1, ceil(len(features) / (threads * _MOST_BLOCK_ROWS)))
        block_rows = ceil(len(features) / (threads * blocks_a_thread))
        if block_rows % 2 == 0:
            block_rows += 1  # with an odd size, columns do not compete for the same cache lines

        def add_block(first: int) -> None:
            """Add the votes on the block that begins with this row."""
            rows = slice(first, first + block_rows)
            columns = np.ascontiguousarray(features[rows].T, np.float32)
            for group in self._groups(roots):
                skipped = np.zeros((0, 0), bool) if skip is None else np.ascontiguousarray(skip[group, rows])
                add_leaf_values(
                    columns, roots[group], self.feature, self.threshold, self.right, self.values, skipped, totals[rows]
                )

        list(ordered_map(add_block, range(0, len(features), block_rows), threads))


def _rounded_down(thresholds: Floats) -> Floats:
    """The largest float32 that is not above each threshold. Features are float32, so it splits them identically."""
    nearest = thresholds.astype(np.float32)
    return np.where(nearest > thresholds, np.nextafter(nearest, np.float32(-np.inf)), nearest)
