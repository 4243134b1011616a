"""How much the wrist moved in an epoch, in the measures that context averages."""

from collections.abc import Mapping

import numpy as np

from wristlab.data_schemas.arrays import Floats

from . import invariant, willetts

# Whether an epoch passes each level says more, once averaged, than its raw value, which a few bursts would dominate.
# `range` is the widest of the three axes' ranges.
_LEVELS_G = {
    "turn_max": (0.03, 0.1, 0.3),
    "burst_max": (0.03, 0.06, 0.15),
    "range": (0.05, 0.08, 0.15, 0.5),
    "turn_net": (0.1,),
    "burst_median": (0.03,),
}
# These are taken as they are, up to a ceiling.
_CEILINGS = {"moving_share": 1.0, "turn_mean": 0.1, "vm_sd": 0.05, "enmo_trunc": 0.5}

_FEATURES_AND_LEVELS_G = [(name, level_g) for name, levels_g in _LEVELS_G.items() for level_g in levels_g]
NAMES = (*(f"{name}_over{round(level_g * 1000)}" for name, level_g in _FEATURES_AND_LEVELS_G), *_CEILINGS)
POSTURE = ("x_mean", "y_mean", "z_mean")


def measures(features: Mapping[str, Floats]) -> Floats:
    """A column for each of `NAMES` and then of `POSTURE`, from the matrices of the sets `willetts` and `invariant`."""
    columns = dict(zip(willetts.NAMES, features["willetts"].T, strict=True))
    columns.update(zip(invariant.NAMES, features["invariant"].T, strict=True))
    columns["range"] = np.max([columns["x_range"], columns["y_range"], columns["z_range"]], axis=0)
    passes_level = [columns[name] > level_g for name, level_g in _FEATURES_AND_LEVELS_G]
    capped = [np.minimum(columns[name], ceiling) for name, ceiling in _CEILINGS.items()]
    posture_g = [columns[name] for name in POSTURE]
    return np.column_stack([*passes_level, *capped, *posture_g])
