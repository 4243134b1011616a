"""Learning codebooks from training epochs (Kheirkhahan et al. 2018).

Departures, all to bound time and memory: each step works on a seeded sample when there is more than it needs;
subsequences stay within one epoch; and idf counts the epochs that hold a word, plus one, so it is never negative.
"""

from collections.abc import Callable
from math import ceil

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.data_schemas.recipe import SUBSEQUENCE_S

from .codebook import WORD_STRIDE_POINTS, Codebook, word_counts
from .dtw import dtw_distances, subsequences

# The sizes of codebook among which `atoms = "silhouette"` chooses.
_SILHOUETTE_SIZES = (8, 16, 32, 64)
_WORST_SILHOUETTE = -1.0
_MOST_SILHOUETTE_SUBSEQUENCES = 2000
_MOST_SUBSEQUENCES = 50_000
_MOST_IDF_EPOCHS = 5000
_MOST_CANDIDATES_A_GROUP = 256
_MOST_MOTIFS = 3000


def learn_words(waveforms: Floats, atoms: int | str, seed: int) -> Codebook:
    """A bag of words, whose atoms are the k-means centres of the epochs' 3 s subsequences."""
    from sklearn.cluster import KMeans

    rng = np.random.default_rng(seed)
    pieces = subsequences(waveforms, WORD_STRIDE_POINTS)
    epoch_count, pieces_an_epoch, _ = pieces.shape
    epoch, second = np.divmod(_sampled(rng, epoch_count * pieces_an_epoch, _MOST_SUBSEQUENCES), pieces_an_epoch)
    sample = pieces[epoch, second]

    def clustered(size: int) -> KMeans:
        """The sample in so many clusters."""
        return KMeans(size, n_init=1, max_iter=50, random_state=seed).fit(sample)

    def silhouette(size: int) -> float:
        """How well so many clusters part a smaller sample."""
        rows = _sampled(np.random.default_rng(seed), len(sample), _MOST_SILHOUETTE_SUBSEQUENCES)
        return _silhouette(sample[rows], clustered(size).labels_[rows], "euclidean")

    centres = clustered(_codebook_size(atoms, len(sample), silhouette)).cluster_centers_
    counts = word_counts(waveforms[_sampled(rng, epoch_count, _MOST_IDF_EPOCHS)], centres)
    epochs_with_word = (counts > 0).sum(axis=0)
    idf = np.log((1 + len(counts)) / (1 + epochs_with_word)) + 1
    return Codebook(centres, idf)


def learn_shapes(waveforms: Floats, groups: Ints, atoms: int | str, motif_rate: float, seed: int) -> Codebook:
    """Supervised shapes: the medoids of clustered motifs. `groups` numbers each epoch's pair of person and class."""
    from scipy.cluster.hierarchy import fcluster, linkage
    from scipy.spatial.distance import squareform

    rng = np.random.default_rng(seed)
    pieces = subsequences(waveforms, WORD_STRIDE_POINTS)
    by_group = [_motifs(rng, pieces, np.flatnonzero(groups == group), motif_rate) for group in np.unique(groups)]
    motifs = np.concatenate(by_group)
    motifs = motifs[_sampled(rng, len(motifs), _MOST_MOTIFS)]
    distances = dtw_distances(motifs, motifs)
    tree = linkage(squareform(distances, checks=False), "complete")

    def silhouette(size: int) -> float:
        """How well so many clusters part the motifs."""
        return _silhouette(distances, fcluster(tree, size, "maxclust"), "precomputed")

    clusters = fcluster(tree, _codebook_size(atoms, len(motifs), silhouette), "maxclust")
    medoids = []
    for cluster in np.unique(clusters):
        members = np.flatnonzero(clusters == cluster)
        summed_distances = distances[np.ix_(members, members)].sum(axis=1)
        medoids.append(members[summed_distances.argmin()])
    return Codebook(motifs[medoids])


def _motifs(rng: np.random.Generator, pieces: Floats, rows: Ints, motif_rate: float) -> Floats:
    """The subsequences of some epochs that recur most exactly later on, none overlapping another. A row is a motif."""
    pieces_an_epoch = pieces.shape[1]
    epoch, second = np.divmod(_sampled(rng, len(rows) * pieces_an_epoch, _MOST_CANDIDATES_A_GROUP), pieces_an_epoch)
    candidates = pieces[rows[epoch], second]
    # These two have a cell for each pair of candidates.
    overlaps = (epoch[:, None] == epoch) & (np.abs(second[:, None] - second) < SUBSEQUENCE_S)
    is_later = np.triu(~overlaps)
    nearest_later = np.where(is_later, dtw_distances(candidates, candidates), np.inf).min(axis=1)
    wanted = ceil(motif_rate * len(candidates))
    chosen: list[int] = []
    for candidate in np.argsort(nearest_later, kind="stable").tolist():
        if not overlaps[candidate, chosen].any():
            chosen.append(candidate)
        if len(chosen) == wanted:
            break
    return candidates[chosen]


def _sampled(rng: np.random.Generator, count: int, most: int) -> Ints:
    """At most so many of the numbers below `count`, drawn at random and then put in order."""
    return np.sort(rng.choice(count, min(count, most), replace=False))


def _codebook_size(atoms: int | str, piece_count: int, silhouette: Callable[[int], float]) -> int:
    """The recipe's number of atoms, or that with the best silhouette; but never more than there are pieces."""
    if isinstance(atoms, int):
        return min(atoms, piece_count)
    possible_sizes = [size for size in _SILHOUETTE_SIZES if size < piece_count]
    return max(possible_sizes, key=silhouette, default=piece_count)


def _silhouette(points: Floats, clusters: Ints, metric: str) -> float:
    """The mean silhouette of a clustering, from -1 to 1. A single cluster has none, and counts as the worst."""
    from sklearn.metrics import silhouette_score

    if len(set(clusters)) < 2:
        return _WORST_SILHOUETTE
    return float(silhouette_score(points, clusters, metric=metric))
