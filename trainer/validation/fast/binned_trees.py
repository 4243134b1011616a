"""The balanced forest, grown by kernels, for the many forests of fast validation.

The draws and splits are those of imbalanced-learn and scikit-learn, but a feature is cut only between its 256 quantile
bins. The bins come from the forest's own training rows. In the kernels, a comparison may be used as the number 0 or 1,
so that the processor has no branch to mispredict; and unsigned indices spare numba its test for negative ones.
"""

from math import isqrt

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.preprocessing.runtime.compiled import kernel
from wristlab.trainer.learners.balance import draws_by_class
from wristlab.trainer.learners.tree_walk import LEAF
from wristlab.trainer.learners.trees import Trees

_BIN_BITS = 8
_BINS = 2**_BIN_BITS
_MOST_ROWS_FOR_EDGES = 4096

# The columns of `epochs`, which has a row for each distinct epoch that a tree drew: its place in the tree's columns of
# bins, its class, and the times that it was drawn.
_PLACE, _CLASS, _WEIGHT = range(3)
# The rows of `nodes`: each node's feature, the last bin that goes left, and its right child or its row of values.
_FEATURE, _LAST_LEFT_BIN, _RIGHT = range(3)
# The rows of `sums`: for each cut, the weight on its left, and the summed squares of the classes' weights on each side.
_LEFT_WEIGHT, _LEFT_SQUARES, _RIGHT_SQUARES = range(3)

# Knuth's linear congruential generator, which picks the features to try.
_RANDOM_MULTIPLIER = 6364136223846793005
_RANDOM_INCREMENT = 1442695040888963407


def balanced_draws(labels: Ints, trees: int, rng: np.random.Generator) -> Ints:
    """The rows that each tree draws, with replacement, of shape (trees, draws). Rows labelled -1 are never drawn."""
    draws = []
    for label, count in enumerate(draws_by_class(labels[labels >= 0])):
        if count:
            rows = np.flatnonzero(labels == label).astype(np.int32)
            draws.append(rng.choice(rows, (trees, count)))
    return np.hstack(draws)


def grow_trees(
    features: Floats,
    labels: Ints,
    draws: Ints,
    rng: np.random.Generator,
    min_samples_leaf: int = 1,
    max_features: float | str = "sqrt",
) -> Trees:
    """A tree for each row of `draws`, under scikit-learn's settings. No other row of `features` is read."""
    feature_count = features.shape[1]
    class_count = int(labels.max()) + 1
    tries = isqrt(feature_count) if isinstance(max_features, str) else max(1, int(max_features * feature_count))
    is_drawn = np.zeros(len(labels), bool)
    is_drawn[draws] = True
    drawn_rows = np.flatnonzero(is_drawn)
    place_among_drawn = np.cumsum(is_drawn) - 1
    sampled_rows = rng.choice(drawn_rows, min(len(drawn_rows), _MOST_ROWS_FOR_EDGES), replace=False)
    edges = _bin_edges(features[sampled_rows])
    bins = _binned(np.ascontiguousarray(features, np.float32), drawn_rows, edges)

    def grow_tree(draw: Ints) -> Trees:
        """The tree of one draw."""
        rows, weights = np.unique(draw, return_counts=True)
        epochs = np.column_stack([np.arange(len(rows)), labels[rows], weights]).astype(np.uint32)
        columns = np.ascontiguousarray(bins[place_among_drawn[rows]].T)
        nodes = np.zeros((3, 2 * len(rows)), np.int32)
        values = np.zeros((class_count + len(rows), class_count))
        np.fill_diagonal(values, 1)  # the first rows are shared by the pure leaves of each class
        seed = int(rng.integers(2**62))
        node_count, value_count = _grow(columns, epochs, tries, min_samples_leaf, seed, nodes, values)
        feature, last_left_bin, right = nodes[:, :node_count].copy()
        threshold = np.where(feature == LEAF, np.float32(0), edges[feature, last_left_bin])
        return Trees(np.zeros(1, np.int32), feature, threshold, right, values[:value_count].copy())

    return Trees.join([grow_tree(draw) for draw in draws])


def _bin_edges(sample: Floats) -> Floats:
    """Each feature's upper bin edges, of shape (features, 256), midway between values. Spare ones are infinite."""
    edges = np.full((sample.shape[1], _BINS), np.inf, np.float32)
    for column, values in enumerate(np.sort(sample.T.astype(np.float32))):
        rises = np.flatnonzero(values[1:] > values[:-1])
        if len(rises) >= _BINS:  # too many, so keep the first at or after each quantile
            quantiles = np.arange(1, _BINS) * len(values) // _BINS
            kept = np.searchsorted(rises, quantiles).clip(max=len(rises) - 1)
            rises = rises[np.unique(kept)]
        below, above = values[rises], values[rises + 1]
        middle = below / 2 + above / 2
        edges[column, : len(rises)] = np.where(middle < above, middle, below)  # the middle may round up
    return edges


@kernel
def _binned(features: Floats, rows: Ints, edges: Floats) -> Ints:
    """The bin of each feature of some rows, of shape (rows, features), as `searchsorted` would give it.

    A row's binary searches all take each step together, so that the processor overlaps them.
    """
    flat_edges = edges.reshape(-1)
    bins = np.zeros((len(rows), len(edges)), np.uint8)
    for place in range(len(rows)):
        values = features[rows[place]]
        found = bins[place]
        for halvings in range(_BIN_BITS):
            stride = np.uint64(_BINS // 2 >> halvings)
            for column in range(np.uint64(len(found))):
                edge = flat_edges[column * np.uint64(_BINS) + found[column] + stride - np.uint64(1)]
                found[column] += stride * np.uint64(values[column] > edge)
    return bins


@kernel
def _grow(
    columns: Ints, epochs: Ints, tries: int, least_weight: int, seed: int, nodes: Ints, values: Floats
) -> tuple[int, int]:
    """Grow one tree depth first into `nodes` and `values`, and return how many of each it took.

    `columns` has the epochs' bins, of shape (features, epochs). No leaf gets less than `least_weight`.
    """
    class_count = values.shape[1]
    feature_order = np.arange(len(columns))
    random_state = np.full(1, seed, np.uint64)
    totals = np.empty(class_count, np.int64)
    spare = np.empty_like(epochs)
    workspace = _workspace(class_count)
    # Each node to come has a stretch of `epochs`, and a parent if it is a right child.
    pending = [(0, len(epochs), -1)]
    node = 0
    value_count = class_count
    while pending:
        first, stop, parent = pending.pop()
        if parent >= 0:
            nodes[_RIGHT, parent] = node
        own = epochs[first:stop]
        weight = _total_by_class(own, totals)
        is_pure = totals[own[0, _CLASS]] == weight
        feature, last_left_bin = LEAF, 0
        if not is_pure and weight >= 2 * least_weight:
            feature, last_left_bin = _best_split(
                columns, own, totals, weight, least_weight, tries, feature_order, random_state, workspace
            )
        nodes[_FEATURE, node] = feature
        if feature != LEAF:
            nodes[_LAST_LEFT_BIN, node] = last_left_bin
            middle = first + _partition(columns[feature], last_left_bin, own, spare)
            pending.append((middle, stop, node))
            pending.append((first, middle, -1))
        else:
            value_count = _make_leaf(node, own[0, _CLASS], totals, weight, nodes, values, value_count)
        node += 1
    return node, value_count


@kernel
def _workspace(class_count: int) -> tuple[Ints, Ints, Ints, Floats]:
    """The arrays that `_best_split` works in, made once for a tree: `counts`, `is_used`, `used_bins` and `sums`."""
    counts = np.zeros((class_count, _BINS), np.int32)
    return counts, np.zeros(_BINS, np.uint8), np.empty(_BINS, np.uint64), np.empty((3, _BINS))


@kernel
def _total_by_class(epochs: Ints, totals: Ints) -> int:
    """Put the epochs' weight in each class into `totals`, and return their whole weight."""
    totals[:] = 0
    weight = 0
    for place in range(len(epochs)):
        totals[epochs[place, _CLASS]] += epochs[place, _WEIGHT]
        weight += epochs[place, _WEIGHT]
    return weight


@kernel
def _make_leaf(
    node: int, first_class: int, totals: Ints, weight: int, nodes: Ints, values: Floats, value_count: int
) -> int:
    """Point a leaf at its classes' shares, and return the number of rows of `values` that are then in use."""
    if totals[first_class] == weight:
        nodes[_RIGHT, node] = first_class
        return value_count
    nodes[_RIGHT, node] = value_count
    for label in range(len(totals)):
        values[value_count, label] = totals[label] / weight
    return value_count + 1


@kernel
def _best_split(
    columns: Ints,
    epochs: Ints,
    totals: Ints,
    weight: int,
    least_weight: int,
    tries: int,
    feature_order: Ints,
    random_state: Ints,
    workspace: tuple[Ints, Ints, Ints, Floats],
) -> tuple[int, int]:
    """The feature and last left bin of the best cut among so many random features; `LEAF` if none can be cut.

    As in scikit-learn, the search goes on while it has found only constant features.
    """
    counts, is_used, used_bins, sums = workspace
    feature_count = len(columns)
    best_gain, best_feature, best_bin = 0.0, LEAF, 0
    has_varied = False
    for tried in range(feature_count):
        if tried >= tries and has_varied:
            break
        random_state[0] = random_state[0] * np.uint64(_RANDOM_MULTIPLIER) + np.uint64(_RANDOM_INCREMENT)
        pick = tried + np.int64(random_state[0] >> np.uint64(33)) % (feature_count - tried)
        feature_order[tried], feature_order[pick] = feature_order[pick], feature_order[tried]
        feature = feature_order[tried]
        used_count = _tally(columns[feature], epochs, counts, is_used, used_bins)
        has_varied |= used_count > 1
        gain, last_left_bin = _best_cut(counts, used_bins[:used_count], totals, weight, least_weight, sums)
        if gain > best_gain:
            best_gain, best_feature, best_bin = gain, feature, last_left_bin
    return best_feature, best_bin


@kernel
def _tally(bins: Ints, epochs: Ints, counts: Ints, is_used: Ints, used_bins: Ints) -> int:
    """Add the epochs' weights to `counts[class, bin]`, list their bins in `used_bins`, and return how many those are.

    It leaves `is_used` clear.
    """
    for place in range(len(epochs)):
        own_bin = bins[epochs[place, _PLACE]]
        counts[epochs[place, _CLASS], own_bin] += epochs[place, _WEIGHT]
        is_used[own_bin] = 1
    used_count = np.uint64(0)
    for any_bin in range(_BINS):
        used_bins[used_count] = any_bin
        used_count += is_used[any_bin]
        is_used[any_bin] = 0
    return int(np.int64(used_count))


@kernel
def _best_cut(
    counts: Ints, used_bins: Ints, totals: Ints, weight: int, least_weight: int, sums: Floats
) -> tuple[float, int]:
    """The gain and last left bin of one feature's cut of least Gini impurity. It leaves `counts` clear.

    The gain is each side's summed squares of class weights over its weight, and 0 if no cut is allowed.
    """
    for cut in range(len(used_bins)):
        sums[_LEFT_WEIGHT, cut] = sums[_LEFT_SQUARES, cut] = sums[_RIGHT_SQUARES, cut] = 0
    for label in range(len(totals)):
        total = totals[label]
        if total == 0:
            continue
        left = 0
        for cut in range(len(used_bins)):
            left += counts[label, used_bins[cut]]
            counts[label, used_bins[cut]] = 0
            sums[_LEFT_WEIGHT, cut] += left
            sums[_LEFT_SQUARES, cut] += left * left
            sums[_RIGHT_SQUARES, cut] += (total - left) * (total - left)
    best_gain, last_left_bin = 0.0, 0
    for cut in range(len(used_bins) - 1):
        left_weight = sums[_LEFT_WEIGHT, cut]
        gain = sums[_LEFT_SQUARES, cut] / left_weight + sums[_RIGHT_SQUARES, cut] / (weight - left_weight)
        if gain > best_gain and least_weight <= left_weight <= weight - least_weight:
            best_gain = gain
            last_left_bin = int(np.int64(used_bins[cut] + used_bins[cut + 1]) - 1) // 2  # midway through empty bins
    return best_gain, last_left_bin


@kernel
def _partition(bins: Ints, last_left_bin: int, epochs: Ints, spare: Ints) -> int:
    """Bring the epochs that go left to the front, and return their number."""
    left_count = right_count = np.uint64(0)
    for place in range(len(epochs)):
        goes_right = np.uint64(bins[epochs[place, _PLACE]] > last_left_bin)
        # It is written to both sides, but only its own side's count moves on.
        for part in range(3):
            epochs[left_count, part] = spare[right_count, part] = epochs[place, part]
        left_count += np.uint64(1) - goes_right
        right_count += goes_right
    for place in range(right_count):
        for part in range(3):
            epochs[left_count + place, part] = spare[place, part]
    return int(np.int64(left_count))
