"""Context: what went on before, after and around an epoch, in averages that decay with the time elapsed.

`spacing` has the epochs elapsed since each row's predecessor. Where it is infinite, the averages start afresh.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.preprocessing.runtime.compiled import kernel

from . import movement

# People differ in how restless they are, so movement is also given relative to that of the hours around.
_USUAL_S = 4 * 3600
_FLOOR = 0.01


def names(scales_s: Sequence[int]) -> list[str]:
    sided = [f"{name}_{side}" for side in ("before", "after") for name in movement.NAMES]
    centred = [f"{name}_{side}" for side in ("around", "relative") for name in (*movement.NAMES, "posture_spread")]
    return [f"{name}{scale_s}s" for scale_s in scales_s for name in (*sided, *centred)]


def compute(features: Mapping[str, Floats], spacing: Floats, epoch_s: int, scales_s: Sequence[int]) -> Floats:
    """How much the wrist moved."""
    measures, spacing, own = _with_interims(movement.measures(features), features.get("interim"), spacing)
    moved, posture = measures[:, :-3], measures[:, -3:].astype(np.float64)

    def around(scale_s: float) -> Floats:
        means = _around(np.hstack([moved, posture, posture**2]), spacing, scale_s / epoch_s)
        spread = np.sqrt(np.maximum(means[:, -3:] - means[:, -6:-3] ** 2, 0).sum(axis=1))
        return np.column_stack([means[:, :-6], spread])

    usual, parts = around(_USUAL_S) + _FLOOR, []
    for scale_s in scales_s:
        near, sides = around(scale_s), (side(moved, spacing, scale_s / epoch_s) for side in (_before, _after))
        parts.append(np.hstack([*sides, near, (near + _FLOOR) / usual], dtype=np.float32)[own])
    return np.hstack(parts)


def _with_interims(measures: Floats, interim: Floats | None, spacing: Floats) -> tuple[Floats, Floats, Ints | slice]:
    """With a row for each incomplete epoch in a gap that is bridged. Also returns where the complete ones now are."""
    if interim is None or not (follows := (interim[:, 0] > 0) & np.isfinite(spacing) & (spacing >= 2)).any():
        return measures, spacing, slice(None)
    at = np.flatnonzero(follows)
    spacing = np.insert(np.where(follows, 1, spacing), at, spacing[at] - 1)
    return np.insert(measures, at, interim[at, 1:], axis=0), spacing, np.arange(len(follows)) + np.cumsum(follows)


def column_names(columns: Sequence[str], scales_s: Sequence[int]) -> list[str]:
    kinds = [f"around{scale_s}s" for scale_s in scales_s] + ["spread", "relative"] * bool(scales_s)
    return [f"{column}_{kind}" for kind in kinds for column in columns]


def of_columns(values: Floats, spacing: Floats, epoch_s: int, scales_s: Sequence[int]) -> Floats:
    """Of features whose meaning is unknown: each average, then the middle one's SD and its lead over the usual."""
    middle = sorted(scales_s)[len(scales_s) // 2] / epoch_s
    near = _around(values, spacing, middle)
    spread = np.sqrt(np.maximum(_around(values.astype(np.float64) ** 2, spacing, middle) - near**2, 0))
    averages = [_around(values, spacing, scale_s / epoch_s).astype(np.float32) for scale_s in scales_s]
    return np.hstack([*averages, spread, near - _around(values, spacing, _USUAL_S / epoch_s)], dtype=np.float32)


def _before(values: Floats, spacing: Floats, half_life_epochs: float) -> Floats:
    means = np.array(values, np.float64, order="C")
    _decayed_means(means, 0.5 ** (spacing / half_life_epochs))
    return means


def _after(values: Floats, spacing: Floats, half_life_epochs: float) -> Floats:
    return _before(values[::-1], np.append(np.inf, spacing[:0:-1]), half_life_epochs)[::-1]


def _around(values: Floats, spacing: Floats, scale_epochs: float) -> Floats:
    return _after(_before(values, spacing, scale_epochs / 2), spacing, scale_epochs / 2)


@kernel
def _decayed_means(values: Floats, kept: Floats) -> None:
    """Turn each row into the weighted mean of all rows so far. `kept` is the share of their weight left at each row."""
    weight = 1.0
    for row in range(1, len(values)):
        weight = 1 + kept[row] * weight
        earlier = 1 - 1 / weight
        for column in range(values.shape[1]):
            values[row, column] += earlier * (values[row - 1, column] - values[row, column])
