"""The compiled walk of many rows down trees, whose arrays `Trees` explains.

Scoring a week spends much of its time here, so the loops have no branch that the processor could mispredict: a
comparison is used as the number 0 or 1. Indices are unsigned, which spares numba its test for negative ones.
`columns` has the features by column, of shape (features, rows).
"""

import numpy as np

from wristlab.data_schemas.arrays import Bools, Floats, Ints
from wristlab.preprocessing.runtime.compiled import kernel

# What a leaf has in place of a feature.
LEAF = -1
# More rows than this at one node are a crowd, and are moved together.
_CROWD = 32
_LEVELS_A_ROUND = 3


@kernel
def add_leaf_values(
    columns: Floats,
    roots: Ints,
    feature: Ints,
    threshold: Floats,
    right: Ints,
    values: Floats,
    skip: Bools,
    totals: Floats,
) -> None:
    """Add to each row of `totals` the values of the leaf that it reaches in each tree, unless `skip[tree, row]`.

    An empty `skip` leaves nothing out.
    """
    row_count = columns.shape[1]
    rows = np.empty(row_count, np.uint32)
    nodes = np.empty(row_count, np.uint32)
    leaves = np.empty(row_count, np.uint32)
    pending = np.empty((row_count + 1, 3), np.int64)
    for tree in range(len(roots)):
        _split_crowds(columns, feature, threshold, right, roots[tree], rows, nodes, leaves, pending)
        _walk_to_leaves(columns, feature, threshold, right, rows, nodes, leaves)
        for row in range(row_count):
            if len(skip) == 0 or not skip[tree, row]:
                value_row = np.uint32(right[leaves[row]])
                for column in range(values.shape[1]):
                    totals[row, column] += values[value_row, column]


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
    """Move the rows down from the root for as long as they form crowds, which reads a single column at a time.

    Afterwards `rows` lists every row, and `nodes` the node that each of those has reached. `spare` is working space,
    and so is `pending`: a stack of right children, each with the first and the stop of its stretch of `rows`.
    """
    for row in range(len(rows)):
        rows[row] = row
    pending[0, 0], pending[0, 1], pending[0, 2] = root, 0, len(rows)
    waiting = 1
    while waiting:
        waiting -= 1
        node, first, stop = pending[waiting, 0], pending[waiting, 1], pending[waiting, 2]
        while feature[node] != LEAF and stop - first > _CROWD:
            column = columns[feature[node]]
            level = threshold[node]
            left_stop = np.uint64(first)
            right_count = np.uint64(0)
            for place in range(np.uint64(first), np.uint64(stop)):
                moved_row = rows[place]
                goes_right = np.uint64(column[moved_row] > level)
                # It is written to both sides, but only its own side's count moves on.
                rows[left_stop] = spare[right_count] = moved_row
                left_stop += np.uint64(1) - goes_right
                right_count += goes_right
            for place in range(right_count):
                rows[left_stop + place] = spare[place]
            if right_count:
                pending[waiting, 0], pending[waiting, 1], pending[waiting, 2] = right[node], left_stop, stop
                waiting += 1
            node += 1
            stop = np.int64(left_stop)
        for place in range(np.uint64(first), np.uint64(stop)):
            nodes[place] = node


@kernel
def _walk_to_leaves(
    columns: Floats, feature: Ints, threshold: Floats, right: Ints, rows: Ints, nodes: Ints, leaves: Ints
) -> None:
    """Take each of `rows` on from its place in `nodes`, and put the leaf that it reaches in `leaves[row]`.

    All rows go down a level at a time, so that the processor overlaps many. Each round drops those that have arrived.
    """
    row_count = columns.shape[1]
    flat_columns = columns.reshape(-1)
    walking = len(rows)
    while walking:
        kept = np.uint64(0)
        for place in range(walking):
            row, node = rows[place], nodes[place]
            rows[kept] = row
            nodes[kept] = node
            leaves[row] = node
            kept += np.uint64(feature[node] >= 0)
        walking = int(np.int64(kept))
        for _ in range(_LEVELS_A_ROUND):
            for place in range(walking):
                node = nodes[place]
                is_split = np.uint32(feature[node] >= 0)  # a row that has reached its leaf stays there
                column = np.uint32(feature[node] * is_split)
                value = flat_columns[np.uint32(column * row_count + rows[place])]
                goes_right = np.uint32(value > threshold[node])
                left_subtree_nodes = np.uint32(right[node]) - node - np.uint32(1)
                nodes[place] = node + is_split * (np.uint32(1) + goes_right * left_subtree_nodes)
