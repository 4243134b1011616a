"""Dynamic time warping (DTW) of short subsequences against a codebook: a set of typical shapes, called atoms."""

from math import ceil

import numpy as np

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.recipe import SUBSEQUENCE_S
from wristlab.preprocessing.features.waveform import WAVEFORM_RATE_HZ
from wristlab.preprocessing.runtime.compiled import vector_kernel

SUBSEQUENCE_POINTS = SUBSEQUENCE_S * WAVEFORM_RATE_HZ
# Half a second either way: enough to line up any phase of a footstep.
BAND_POINTS = 5
# The series that are warped side by side.
_LANES = 128
# The cost of a cell outside the band. It is finite, as the kernel's arithmetic requires.
_FAR = np.float32(1e30)


def subsequences(waveforms: Floats, stride_points: int) -> Floats:
    """The 3 s pieces of each epoch that start so many points apart, as a view of shape (epochs, pieces, points)."""
    return np.lib.stride_tricks.sliding_window_view(waveforms, SUBSEQUENCE_POINTS, axis=1)[:, ::stride_points]


def dtw_distances(series: Floats, atoms: Floats) -> Floats:
    """The root of the least summed squared difference within the band, of shape (series, atoms)."""
    series_count, point_count = series.shape
    block_count = ceil(series_count / _LANES)
    padded = np.zeros((block_count * _LANES, point_count), np.float32)
    padded[:series_count] = series
    blocks = np.ascontiguousarray(padded.reshape(block_count, _LANES, point_count).transpose(0, 2, 1))
    squared = np.empty((block_count, len(atoms), _LANES), np.float32)
    _warp(blocks, np.array(atoms, np.float32, order="C"), squared)
    by_series = squared.transpose(0, 2, 1).reshape(-1, len(atoms))
    return np.sqrt(by_series[:series_count])


@vector_kernel
def _warp(blocks: Floats, atoms: Floats, squared: Floats) -> None:
    """Fill `squared[block, atom, lane]` with the squared distances of the series in `blocks[block, point, lane]`.

    Many series go side by side, so that each cell is a few SIMD steps. This leaves little for pruning to save.
    Only two rows of the table of costs are kept: that of the series' point `i`, and the one above it.
    Column 0 of a row is the table's edge, so the atom's point `j` has column `j + 1`.
    """
    length = atoms.shape[1]
    above = np.empty((length + 1, _LANES), np.float32)
    current = np.empty((length + 1, _LANES), np.float32)
    for block in range(len(blocks)):
        for atom in range(len(atoms)):
            for j in range(min(BAND_POINTS + 2, length + 1)):
                for lane in range(_LANES):
                    above[j, lane] = _FAR if j else 0
            for i in range(length):
                first = max(i - BAND_POINTS, 0)
                stop = min(i + BAND_POINTS + 1, length)
                values = blocks[block, i]
                for lane in range(_LANES):  # fence the band on both sides
                    current[first, lane] = current[min(stop + 1, length), lane] = _FAR
                for j in range(first, stop):
                    atom_value = atoms[atom, j]
                    diagonal, up = above[j], above[j + 1]
                    left, cell = current[j], current[j + 1]
                    for lane in range(len(values)):
                        # `min` would keep the loop from using SIMD.
                        cheapest = diagonal[lane] if diagonal[lane] < up[lane] else up[lane]
                        cheapest = cheapest if cheapest < left[lane] else left[lane]
                        difference = values[lane] - atom_value
                        cell[lane] = difference * difference + cheapest
                above, current = current, above
            for lane in range(_LANES):
                squared[block, atom, lane] = above[length, lane]
