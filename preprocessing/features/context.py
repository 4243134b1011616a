"""Context: how much the wrist moved before, after and around an epoch. It never reaches across a gap."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from wristlab.data_schemas.arrays import Bools, Floats

from . import invariant, willetts

# Whether an epoch passes each level says more, once averaged, than its raw value, which a few bursts would dominate.
_LEVELS_G = {"turn_max": (0.03, 0.1, 0.3), "burst_max": (0.03, 0.06, 0.15), "range": (0.05, 0.08, 0.15, 0.5)}
_LEVELS_G |= {"turn_net": (0.1,), "burst_median": (0.03,)}
_CEILINGS = {"moving_share": 1.0, "turn_mean": 0.1, "vm_sd": 0.05, "enmo_trunc": 0.5}
# People differ in how restless they are, so movement is also given relative to that of the hours around.
_USUAL_S = 4 * 3600
_FLOOR = 0.01
_MOVEMENT = [*(f"{name}_over{round(g * 1000)}" for name, levels in _LEVELS_G.items() for g in levels), *_CEILINGS]


def names(scales_s: Sequence[int]) -> list[str]:
    sided = [f"{name}_{side}" for side in ("before", "after") for name in _MOVEMENT]
    centred = [f"{name}_{side}" for side in ("around", "relative") for name in (*_MOVEMENT, "posture_spread")]
    return [f"{name}{scale_s}s" for scale_s in scales_s for name in (*sided, *centred)]


def compute(features: Mapping[str, Floats], opens_run: Bools, epoch_s: int, scales_s: Sequence[int]) -> Floats:
    base = dict(
        zip((*willetts.NAMES, *invariant.NAMES), (*features["willetts"].T, *features["invariant"].T), strict=True)
    )
    base["range"] = np.max([base[f"{axis}_range"] for axis in "xyz"], axis=0)
    passes = [base[name] > level for name, levels in _LEVELS_G.items() for level in levels]
    movement = np.column_stack([*passes, *(np.minimum(base[name], most) for name, most in _CEILINGS.items())])
    posture = np.column_stack([base[f"{axis}_mean"] for axis in "xyz"]).astype(np.float64)
    runs = np.cumsum(opens_run, dtype=np.int64)

    def before(values: Floats, scale_s: float) -> Floats:
        return np.asarray(pd.DataFrame(values).groupby(runs).ewm(halflife=scale_s / epoch_s).mean())

    def after(values: Floats, scale_s: float) -> Floats:
        return np.asarray(pd.DataFrame(values[::-1]).groupby(-runs[::-1]).ewm(halflife=scale_s / epoch_s).mean())[::-1]

    def around(scale_s: float) -> Floats:
        means = after(before(np.hstack([movement, posture, posture**2]), scale_s / 2), scale_s / 2)
        spread = np.sqrt(np.maximum(means[:, -3:] - means[:, -6:-3] ** 2, 0).sum(axis=1))
        return np.column_stack([means[:, :-6], spread])

    usual, parts = around(_USUAL_S) + _FLOOR, []
    for scale_s in scales_s:
        near = around(scale_s)
        sides = [before(movement, scale_s), after(movement, scale_s), near, (near + _FLOOR) / usual]
        parts.append(np.hstack(sides, dtype=np.float32))
    return np.hstack(parts)
