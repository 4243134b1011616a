"""Dynamic time warping of short subsequences against a codebook."""

import numpy as np

from wristlab.data_schemas.arrays import Floats
from wristlab.data_schemas.recipe import SUBSEQUENCE_S
from wristlab.preprocessing.features.waveform import WAVEFORM_RATE_HZ
from wristlab.preprocessing.runtime.compiled import vector_kernel

SUBSEQUENCE_POINTS = SUBSEQUENCE_S * WAVEFORM_RATE_HZ
# Half a second either way: enough to line up any phase of a step.
BAND_POINTS = 5
_LANES = 128
_FAR = np.float32(1e30)


def subsequences(waveforms: Floats, step_points: int) -> Floats:
    """A view with the axes epoch, subsequence and time."""
    return np.lib.stride_tricks.sliding_window_view(waveforms, SUBSEQUENCE_POINTS, axis=1)[:, ::step_points]


def dtw_distances(series: Floats, atoms: Floats) -> Floats:
    """The root of the least summed squared difference within the band, for each series and atom."""
    columns = np.zeros((-(-len(series) // _LANES) * _LANES, series.shape[1]), np.float32)
    columns[: len(series)] = series
    lanes = np.ascontiguousarray(columns.reshape(-1, _LANES, series.shape[1]).transpose(0, 2, 1))
    squared = np.empty((len(lanes), len(atoms), _LANES), np.float32)
    _warp(lanes, np.array(atoms, np.float32, order="C"), squared)
    return np.sqrt(squared.transpose(0, 2, 1).reshape(-1, len(atoms))[: len(series)])


@vector_kernel
def _warp(lanes: Floats, atoms: Floats, squared: Floats) -> None:
    """Warp many series side by side, so that each cell is a few SIMD steps. This leaves little for pruning to save."""
    length = atoms.shape[1]
    above, current = np.empty((length + 1, _LANES), np.float32), np.empty((length + 1, _LANES), np.float32)
    for block in range(len(lanes)):
        for atom in range(len(atoms)):
            for j in range(min(BAND_POINTS + 2, length + 1)):
                for lane in range(_LANES):
                    above[j, lane] = _FAR if j else 0
            for i in range(length):
                first, stop, values = max(i - BAND_POINTS, 0), min(i + BAND_POINTS + 1, length), lanes[block, i]
                for lane in range(_LANES):
                    current[first, lane] = current[min(stop + 1, length), lane] = _FAR
                for j in range(first, stop):
                    target, diagonal, up, left, out = atoms[atom, j], above[j], above[j + 1], current[j], current[j + 1]
                    for lane in range(len(values)):
                        best = diagonal[lane] if diagonal[lane] < up[lane] else up[lane]
                        difference = values[lane] - target
                        out[lane] = difference * difference + (best if best < left[lane] else left[lane])
                above, current = current, above
            for lane in range(_LANES):
                squared[block, atom, lane] = above[length, lane]
