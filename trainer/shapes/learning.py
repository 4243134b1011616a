"""Learning codebooks from training epochs (Kheirkhahan et al. 2018).

Departures, all to bound time and memory: each step works on a seeded sample when there is more than it needs;
subsequences stay within one epoch; and idf counts the epochs that hold a word, plus one, so it is never negative.
"""

from collections.abc import Callable
from math import ceil

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Array, Floats, Ints
from wristlab.preprocessing.features.waveform import WAVEFORM_RATE_HZ

from .codebook import Codebook, word_counts
from .dtw import SUBSEQUENCE_POINTS, dtw_distances, subsequences

_SILHOUETTE_SIZES = (8, 16, 32, 64)
_MOST_SUBSEQUENCES = 50_000
_MOST_IDF_EPOCHS = 5000
_MOST_CANDIDATES_A_GROUP = 256
_MOST_MOTIFS = 3000


def _some(rng: np.random.Generator, count: int, most: int) -> Ints:
    return np.sort(rng.choice(count, min(count, most), replace=False))


def _best_size(atoms: int | str, points: int, silhouette: Callable[[int], float]) -> int:
    if isinstance(atoms, int):
        return min(atoms, points)
    return max((size for size in _SILHOUETTE_SIZES if size < points), key=silhouette, default=points)


def learn_words(waveforms: Floats, atoms: int | str, seed: int) -> Codebook:
    """The k-means centres of 3 s subsequences."""
    from sklearn.cluster import KMeans
    from sklearn.metrics import silhouette_score

    rng, pieces = np.random.default_rng(seed), subsequences(waveforms, WAVEFORM_RATE_HZ)
    sample = pieces[np.divmod(_some(rng, pieces.shape[0] * pieces.shape[1], _MOST_SUBSEQUENCES), pieces.shape[1])]

    def clusters(size: int) -> KMeans:
        return KMeans(size, n_init=1, max_iter=50, random_state=seed).fit(sample)

    def silhouette(size: int) -> float:
        rows = _some(np.random.default_rng(seed), len(sample), 2000)
        labels = clusters(size).labels_[rows]
        return float(silhouette_score(sample[rows], labels)) if len(set(labels)) > 1 else -1.0

    centres = clusters(_best_size(atoms, len(sample), silhouette)).cluster_centers_
    counts = word_counts(waveforms[_some(rng, len(waveforms), _MOST_IDF_EPOCHS)], centres)
    return Codebook(centres, np.log((1 + len(counts)) / (1 + (counts > 0).sum(axis=0))) + 1)


def learn_shapes(waveforms: Floats, groups: Ints, atoms: int | str, motif_rate: float, seed: int) -> Codebook:
    """The medoids of clustered motifs. `groups` numbers each pair of participant and class."""
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform
    from sklearn.metrics import silhouette_score

    rng, pieces = np.random.default_rng(seed), subsequences(waveforms, WAVEFORM_RATE_HZ)
    members = pd.Series(groups).groupby(groups).indices.values()
    motifs = np.concatenate([_motifs(rng, pieces, rows, motif_rate) for rows in members])
    motifs = motifs[_some(rng, len(motifs), _MOST_MOTIFS)]
    distances = dtw_distances(motifs, motifs)
    tree = linkage(squareform(distances, checks=False), "complete")

    def silhouette(size: int) -> float:
        labels = fcluster(tree, size, "maxclust")
        return float(silhouette_score(distances, labels, metric="precomputed")) if len(set(labels)) > 1 else -1.0

    labels = fcluster(tree, _best_size(atoms, len(motifs), silhouette), "maxclust")
    clusters = (np.flatnonzero(labels == label) for label in np.unique(labels))
    return Codebook(motifs[[rows[distances[np.ix_(rows, rows)].sum(axis=1).argmin()] for rows in clusters]])


def _motifs(rng: np.random.Generator, pieces: Floats, rows: Ints, motif_rate: float) -> Floats:
    """The subsequences that recur most exactly later on, none overlapping another."""
    epoch, second = np.divmod(_some(rng, len(rows) * pieces.shape[1], _MOST_CANDIDATES_A_GROUP), pieces.shape[1])
    candidates = pieces[rows[epoch], second]
    overlap: Array = (epoch[:, None] == epoch) & (
        np.abs(second[:, None] - second) < SUBSEQUENCE_POINTS / WAVEFORM_RATE_HZ
    )
    to_successor = np.where(np.triu(~overlap), dtw_distances(candidates, candidates), np.inf).min(axis=1)
    chosen: list[int] = []
    for candidate in np.argsort(to_successor, kind="stable").tolist():
        if not overlap[candidate, chosen].any():
            chosen.append(candidate)
        if len(chosen) == ceil(motif_rate * len(candidates)):
            break
    return candidates[chosen]
