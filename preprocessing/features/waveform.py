"""The smoothed vector magnitude from which shape features are learned (Kheirkhahan et al. 2018).

Departure: after the 5 Hz low-pass it is kept at 10 Hz, which makes each DTW distance a hundred times cheaper.
"""

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, Floats, Ints
from wristlab.preprocessing.signal.filters import butterworth
from wristlab.preprocessing.signal.resampling import Grid

from .contract import FeatureSet

WAVEFORM_RATE_HZ = 10
_CUTOFF_HZ = 5.0


def names(epoch_s: int) -> list[str]:
    """A column for each point of an epoch's waveform: wave0, wave1 and so on."""
    return [f"wave{point}" for point in range(epoch_s * WAVEFORM_RATE_HZ)]


def compute(grid: Grid, firsts: Ints, size: int) -> Floats:
    """The waveform of each epoch, in g at 10 Hz, of shape (epochs, points)."""
    points = firsts[:, None] + np.arange(0, size, GRID_RATE_HZ // WAVEFORM_RATE_HZ)
    return butterworth(grid.vm_g, grid.present, _CUTOFF_HZ)[points]


FEATURE_SET = FeatureSet(
    name="waveform", names=names, compute=compute, ignores=lambda _axes: True, highest_hz=_CUTOFF_HZ
)
