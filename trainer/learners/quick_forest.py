"""The balanced forest, grown by a kernel, for the many forests of fast validation. No stored model comes from here.

The draws and splits are those of imbalanced-learn and scikit-learn, but a feature is cut only between its 256 quantile
bins. The bins come from the forest's own training rows.
"""

from math import isqrt

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.preprocessing.runtime.compiled import kernel

from .trees import LEAF, Trees

_BINS = 256
_MOST_ROWS_FOR_EDGES = 4096


def balanced_draws(labels: Ints, trees: int, rng: np.random.Generator) -> Ints:
    """A row of epochs for each tree: as many of every class as the rarest has, with replacement."""
    by_class = [np.flatnonzero(labels == label).astype(np.int32) for label in range(labels.max() + 1)]
    fewest = min(len(rows) for rows in by_class if len(rows))
    return np.hstack([rng.choice(rows, (trees, fewest)) for rows in by_class if len(rows)])


def grow_trees(
    features: Floats,
    labels: Ints,
    draws: Ints,
    rng: np.random.Generator,
    min_samples_leaf: int = 1,
    max_features: float | str = "sqrt",
) -> Trees:
    """A tree for each row of `draws`. No other row of `features` is read."""
    width, class_count = features.shape[1], int(labels.max()) + 1
    tries = isqrt(width) if isinstance(max_features, str) else max(1, int(max_features * width))
    is_drawn = np.zeros(len(labels), bool)
    is_drawn[draws] = True
    drawn, place = np.flatnonzero(is_drawn), np.cumsum(is_drawn) - 1
    edges = _edges(features[rng.choice(drawn, min(len(drawn), _MOST_ROWS_FOR_EDGES), replace=False)])
    codes = _binned(np.ascontiguousarray(features, np.float32), drawn, edges)

    def tree(draw: Ints) -> Trees:
        rows, weights = np.unique(draw, return_counts=True)
        epochs = np.column_stack([np.arange(len(rows)), labels[rows], weights]).astype(np.uint32)
        nodes, values = np.zeros((3, 2 * len(rows)), np.int32), np.zeros((class_count + len(rows), class_count))
        np.fill_diagonal(values, 1)  # the rows that pure leaves share
        columns = np.ascontiguousarray(codes[place[rows]].T)
        node_count, leaf_count = _grow(
            columns, epochs, tries, min_samples_leaf, int(rng.integers(2**62)), nodes, values
        )
        feature, last_bin, right = nodes[:, :node_count].copy()
        threshold = np.where(feature == LEAF, np.float32(0), edges[feature, last_bin])
        return Trees(np.zeros(1, np.int32), feature, threshold, right, values[:leaf_count].copy())

    return Trees.join([tree(draw) for draw in draws])


def _edges(sample: Floats) -> Floats:
    """Each feature's upper bin edges, which lie midway between neighbouring values. Spare ones are infinite."""
    edges = np.full((sample.shape[1], _BINS), np.inf, np.float32)
    for column, values in enumerate(np.sort(sample.T.astype(np.float32))):
        steps = np.flatnonzero(values[1:] > values[:-1])
        if len(steps) >= _BINS:
            quantiles = np.arange(1, _BINS) * len(values) // _BINS
            steps = steps[np.unique(np.searchsorted(steps, quantiles).clip(max=len(steps) - 1))]
        below, above = values[steps], values[steps + 1]
        middle = below / 2 + above / 2
        edges[column, : len(steps)] = np.where(middle < above, middle, below)
    return edges


@kernel
def _binned(features: Floats, rows: Ints, edges: Floats) -> Ints:
    """`searchsorted` for each column. A row's searches take each step together, so the processor overlaps them."""
    u64, flat = np.uint64, edges.reshape(-1)
    codes = np.zeros((len(rows), len(edges)), np.uint8)
    for at in range(len(rows)):
        values, found = features[rows[at]], codes[at]
        for power in range(8):
            step = u64(_BINS // 2 >> power)
            for column in range(u64(len(found))):
                found[column] += step * u64(values[column] > flat[column * u64(_BINS) + found[column] + step - u64(1)])
    return codes


@kernel
def _grow(
    columns: Ints, epochs: Ints, tries: int, least_weight: int, seed: int, nodes: Ints, values: Floats
) -> tuple[int, int]:
    """Fill `nodes` (feature, last bin on the left, right) depth first; return how many, and how many `values`.

    Each row of `epochs` is a place in `columns`, a class and a weight.
    """
    u64, width, class_count = np.uint64, len(columns), values.shape[1]
    order, spare, state = np.arange(width), np.empty_like(epochs), u64(seed)
    counts, used = np.zeros((class_count, _BINS), np.int32), np.zeros(_BINS, np.uint8)
    totals, bins, sums = np.empty(class_count, np.int64), np.empty(_BINS, np.uint64), np.empty((3, _BINS))
    pending, node, leaves = [(0, len(epochs), -1)], 0, class_count
    while pending:
        first, stop, parent = pending.pop()
        if parent >= 0:
            nodes[2, parent] = node
        own, weight, label, best_gain, varied = epochs[first:stop], 0, epochs[first, 1], 0.0, False
        totals[:] = 0
        for at in range(len(own)):
            totals[own[at, 1]] += own[at, 2]
            weight += own[at, 2]
        is_pure = totals[label] == weight
        for tried in range(0 if is_pure or weight < 2 * least_weight else width):
            if tried >= tries and varied:  # the search goes on while it finds only constant features
                break
            state = state * u64(6364136223846793005) + u64(1442695040888963407)
            pick = tried + np.int64(state >> u64(33)) % (width - tried)
            order[tried], order[pick] = order[pick], order[tried]
            occupied = _tally(columns[order[tried]], own, counts, used, bins)
            varied |= occupied > 1
            gain, last_bin = _best_cut(counts, bins[:occupied], totals, weight, least_weight, sums)
            if gain > best_gain:
                best_gain, nodes[0, node], nodes[1, node] = gain, order[tried], last_bin
        if best_gain:
            middle = first + _partition(columns[nodes[0, node]], nodes[1, node], own, spare)
            pending.append((middle, stop, node))
            pending.append((first, middle, -1))
        else:
            nodes[0, node], nodes[2, node] = LEAF, label if is_pure else leaves
            if not is_pure:
                for other in range(class_count):
                    values[leaves, other] = totals[other] / weight
                leaves += 1
        node += 1
    return node, leaves


@kernel
def _tally(codes: Ints, epochs: Ints, counts: Ints, used: Ints, bins: Ints) -> int:
    """Add the epochs' weights to `counts`, list the bins that they fall in, and return how many those are."""
    for at in range(len(epochs)):
        code = codes[epochs[at, 0]]
        counts[epochs[at, 1], code] += epochs[at, 2]
        used[code] = 1
    occupied = np.uint64(0)
    for code in range(_BINS):
        bins[occupied] = code
        occupied, used[code] = occupied + used[code], 0
    return int(np.int64(occupied))


@kernel
def _best_cut(
    counts: Ints, bins: Ints, totals: Ints, weight: int, least_weight: int, sums: Floats
) -> tuple[float, int]:
    """The gain and last left bin of the cut of least Gini impurity. It leaves `counts` clear."""
    for at in range(len(bins)):
        sums[0, at] = sums[1, at] = sums[2, at] = 0
    for label in range(len(totals)):
        left, total = 0, totals[label]
        for at in range(len(bins) if total else 0):
            left += counts[label, bins[at]]
            counts[label, bins[at]] = 0
            sums[0, at] += left
            sums[1, at] += left * left
            sums[2, at] += (total - left) * (total - left)
    best, last_bin = 0.0, 0
    for at in range(len(bins) - 1):
        gain = sums[1, at] / sums[0, at] + sums[2, at] / (weight - sums[0, at])
        if gain > best and least_weight <= sums[0, at] <= weight - least_weight:
            best, last_bin = gain, int(np.int64(bins[at] + bins[at + 1]) - 1) // 2
    return best, last_bin


@kernel
def _partition(codes: Ints, last_bin: int, epochs: Ints, spare: Ints) -> int:
    """Bring the epochs that go left to the front, and return their number."""
    lefts = rights = np.uint64(0)
    for at in range(len(epochs)):
        goes_right = np.uint64(codes[epochs[at, 0]] > last_bin)
        for part in range(3):
            epochs[lefts, part] = spare[rights, part] = epochs[at, part]
        lefts, rights = lefts + (np.uint64(1) - goes_right), rights + goes_right
    for at in range(rights):
        for part in range(3):
            epochs[lefts + at, part] = spare[at, part]
    return int(np.int64(lefts))
