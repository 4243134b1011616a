"""The seven standard wrist variables, as Kheirkhahan et al. (2018) use them."""

import numpy as np

from wristlab.data_schemas.arrays import GRID_RATE_HZ, Floats, Ints
from wristlab.preprocessing.signal.resampling import Grid

from .contract import FeatureSet
from .spectrum import LEAST_VARIANCE, WALKING_BAND_HZ, epoch_rows, first_bins, fourier

NAMES = ("mvm", "sdvm", "df", "fpdf", "p625", "mangle", "sdangle")


def compute(grid: Grid, firsts: Ints, size: int) -> Floats:
    """The variables of the epochs of `size` points that begin at `firsts`, of shape (epochs, 7)."""
    vm_g = epoch_rows(grid.vm_g, firsts, size)
    mean_g = vm_g.mean(axis=1)
    sd_g = (vm_g - vm_g[:, :1]).std(axis=1)  # about the first value, so that a constant gives exactly 0

    moduli = np.abs(fourier(vm_g - mean_g[:, None]))
    moduli[:, 0] = 0
    moduli[sd_g**2 <= LEAST_VARIANCE] = 0
    all_moduli = np.maximum(moduli.sum(axis=1), 1e-30)
    first_walking_bin, after_walking_bin = first_bins(WALKING_BAND_HZ, size)

    x, y, z = epoch_rows(grid.xyz_g, firsts, size)
    angle_deg = np.degrees(np.arctan2(x, np.sqrt(y * y + z * z)))  # which is asin(x / magnitude)

    columns = {
        "mvm": mean_g,
        "sdvm": sd_g,
        "df": moduli.argmax(axis=1) * GRID_RATE_HZ / size,
        "fpdf": moduli.max(axis=1) / all_moduli,
        "p625": moduli[:, first_walking_bin:after_walking_bin].sum(axis=1) / all_moduli,
        "mangle": angle_deg.mean(axis=1),
        "sdangle": angle_deg.std(axis=1),
    }
    return np.column_stack([columns[name] for name in NAMES]).astype(np.float32)


def _keeps_x(axes: str) -> bool:
    """Whether a mapping leaves x as it is. The angle is the only variable that reads an axis."""
    return axes.startswith("x,")


FEATURE_SET = FeatureSet(
    name="wrist7",
    names=lambda _epoch_s: NAMES,
    compute=compute,
    phrase="the seven standard wrist variables",
    ignores=_keeps_x,
)
