"""A codebook of atoms, and the features that it gives an epoch."""

from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import Floats
from wristlab.preprocessing.features.waveform import WAVEFORM_RATE_HZ
from wristlab.preprocessing.runtime.parallel import ordered_map

from .dtw import SUBSEQUENCE_POINTS, dtw_distances, subsequences

_BLOCK_EPOCHS = 512


@dataclass(frozen=True)
class Codebook:
    """With `idf`, a bag of words. Without, supervised shapes."""

    ARRAYS = ("atoms", "idf")

    atoms: Floats
    idf: Floats | None = None

    @property
    def names(self) -> list[str]:
        return [f"{'shape' if self.idf is None else 'word'}{atom + 1}" for atom in range(len(self.atoms))]

    def check(self) -> None:
        arrays = [self.atoms] if self.idf is None else [self.atoms, self.idf]
        shapes = [(len(self.atoms), SUBSEQUENCE_POINTS), (len(self.atoms),)][: len(arrays)]
        if [a.shape for a in arrays] != shapes or not len(self.atoms) or not all(np.isfinite(a).all() for a in arrays):
            raise ValueError("a codebook is of the wrong shape, or not numbers")

    def transform(self, waveforms: Floats, threads: int = 1) -> Floats:
        def block(first: int) -> Floats:
            rows = waveforms[first : first + _BLOCK_EPOCHS]
            if self.idf is None:
                return _distances(rows, self.atoms, SUBSEQUENCE_POINTS // 2).mean(axis=1)
            counts = word_counts(rows, self.atoms)
            return (0.5 + 0.5 * counts / counts.max(axis=1, keepdims=True)) * self.idf

        blocks = ordered_map(block, range(0, len(waveforms), _BLOCK_EPOCHS), threads)
        return np.concatenate([np.empty((0, len(self.atoms))), *blocks], dtype=np.float32)


def _distances(waveforms: Floats, atoms: Floats, step_points: int) -> Floats:
    pieces = subsequences(waveforms, step_points)
    return dtw_distances(pieces.reshape(-1, SUBSEQUENCE_POINTS), atoms).reshape(*pieces.shape[:2], -1)


def word_counts(waveforms: Floats, atoms: Floats) -> Floats:
    """How often each atom is the nearest to an epoch's subsequences, which start every second."""
    nearest = _distances(waveforms, atoms, WAVEFORM_RATE_HZ).argmin(axis=2)
    return (nearest[..., None] == np.arange(len(atoms))).sum(axis=1).astype(np.float32)
