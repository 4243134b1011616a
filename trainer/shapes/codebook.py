"""A codebook of atoms, which are typical 3 s pieces of signal, and the features that it gives an epoch."""

from dataclasses import dataclass

import numpy as np

from wristlab.data_schemas.arrays import Floats
from wristlab.preprocessing.features.waveform import WAVEFORM_RATE_HZ
from wristlab.preprocessing.runtime.parallel import ordered_map

from .dtw import SUBSEQUENCE_POINTS, dtw_distances, subsequences

_BLOCK_EPOCHS = 512
# Words start every second, and the subsequences that are held against shapes overlap by half.
WORD_STRIDE_POINTS = WAVEFORM_RATE_HZ
_SHAPE_STRIDE_POINTS = SUBSEQUENCE_POINTS // 2


@dataclass(frozen=True)
class Codebook:
    """Atoms, of shape (atoms, points). With each one's inverse document frequency, `idf`, they are a bag of words.

    Without it they are supervised shapes.
    """

    ARRAYS = ("atoms", "idf")

    atoms: Floats
    idf: Floats | None = None

    @property
    def names(self) -> list[str]:
        """The name of each atom's feature."""
        kind = "shape" if self.idf is None else "word"
        return [f"{kind}{number + 1}" for number in range(len(self.atoms))]

    def check(self) -> None:
        """Raise ValueError unless arrays from a file are of the right shapes, and finite."""
        count = len(self.atoms)
        has_atoms = count > 0 and self.atoms.shape == (count, SUBSEQUENCE_POINTS) and np.isfinite(self.atoms).all()
        has_sound_idf = self.idf is None or (self.idf.shape == (count,) and np.isfinite(self.idf).all())
        if not (has_atoms and has_sound_idf):
            raise ValueError("a codebook is of the wrong shape, or not numbers")

    def transform(self, waveforms: Floats, threads: int = 1) -> Floats:
        """The features of some epochs' waveforms, of shape (epochs, atoms)."""
        blocks = (waveforms[first : first + _BLOCK_EPOCHS] for first in range(0, len(waveforms), _BLOCK_EPOCHS))
        features = ordered_map(self._features_of, blocks, threads)
        return np.concatenate([np.empty((0, len(self.atoms))), *features], dtype=np.float32)

    def _features_of(self, waveforms: Floats) -> Floats:
        """Each epoch's mean distance to each shape; or each word's augmented term frequency times its idf."""
        if self.idf is None:
            return _distances(waveforms, self.atoms, _SHAPE_STRIDE_POINTS).mean(axis=1)
        counts = word_counts(waveforms, self.atoms)
        term_frequency = 0.5 + 0.5 * counts / counts.max(axis=1, keepdims=True)
        return term_frequency * self.idf


def _distances(waveforms: Floats, atoms: Floats, stride_points: int) -> Floats:
    """The DTW distance from each subsequence of each epoch to each atom, of shape (epochs, subsequences, atoms)."""
    pieces = subsequences(waveforms, stride_points)
    epoch_count, pieces_an_epoch, _ = pieces.shape
    return dtw_distances(pieces.reshape(-1, SUBSEQUENCE_POINTS), atoms).reshape(epoch_count, pieces_an_epoch, -1)


def word_counts(waveforms: Floats, atoms: Floats) -> Floats:
    """How often each atom is the nearest to one of an epoch's subsequences, of shape (epochs, atoms)."""
    nearest = _distances(waveforms, atoms, WORD_STRIDE_POINTS).argmin(axis=2)
    is_nearest = nearest[..., None] == np.arange(len(atoms))
    return is_nearest.sum(axis=1).astype(np.float32)
