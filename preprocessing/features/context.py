"""Context: what went on before, after and around an epoch, in averages that decay with the time elapsed.

Throughout, there is a row for each complete epoch, and `spacing` has the time since the row before, in epochs. Where it
is infinite, the averages start afresh. A *scale* is the time in which a weight halves, before or after the epoch.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from wristlab.data_schemas.arrays import Floats, Ints
from wristlab.preprocessing.runtime.compiled import kernel
from wristlab.preprocessing.runtime.large_arrays import by_blocks, put_away

from . import movement

# People differ in how restless they are, so movement is also given relative to that of the hours around.
_USUAL_S = 4 * 3600
# Added to both sides of that ratio, so that two averages near 0 give a ratio near 1.
_FLOOR = 0.01


class _Rows(NamedTuple):
    """The rows that are averaged, their spacing, and which of them are the complete epochs."""

    measures: Floats
    spacing: Floats
    complete: Ints | slice


def names(scales_s: Sequence[int]) -> list[str]:
    """The names of the columns that `by_scale` gives."""
    at_one_scale = [
        *(f"{name}_before" for name in movement.NAMES),
        *(f"{name}_after" for name in movement.NAMES),
        *(f"{name}_around" for name in (*movement.NAMES, "posture_spread")),
        *(f"{name}_relative" for name in (*movement.NAMES, "posture_spread")),
    ]
    return [f"{name}{scale_s}s" for scale_s in scales_s for name in at_one_scale]


def by_scale(features: Mapping[str, Floats], spacing: Floats, epoch_s: int, scales_s: Sequence[int]) -> list[Floats]:
    """How much the wrist moved near each epoch, at each scale. Side by side, the matrices have the `names`.

    `features` has the matrices of the sets `willetts` and `invariant`, and may have that of `interim`.
    """

    def measures_of(rows: slice) -> Floats:
        """The movement in some of the epochs."""
        return movement.measures({name: values[rows] for name, values in features.items()})

    rows = _with_interims(by_blocks(measures_of, *features.values()), features.get("interim"), spacing)
    moved = rows.measures[:, : len(movement.NAMES)]
    posture_g = rows.measures[:, len(movement.NAMES) :].astype(np.float64)
    usual = _movement_around(moved, posture_g, rows.spacing, _USUAL_S / epoch_s)

    def kept(means: Floats) -> Floats:
        """The complete epochs' rows, in the form in which they are given."""
        return put_away(means[rows.complete].astype(np.float32))

    matrices = []
    for scale_s in scales_s:
        scale_epochs = scale_s / epoch_s
        matrices.append(kept(_before(moved, rows.spacing, scale_epochs)))
        matrices.append(kept(_after(moved, rows.spacing, scale_epochs)))
        around = _movement_around(moved, posture_g, rows.spacing, scale_epochs)
        matrices.append(kept(around))
        matrices.append(kept((around + _FLOOR) / (usual + _FLOOR)))
    return matrices


def _movement_around(moved: Floats, posture_g: Floats, spacing: Floats, scale_epochs: float) -> Floats:
    """The average of each measure around each row, and then the weighted SD of the posture over all three axes."""
    means = _around(np.hstack([moved, posture_g, posture_g**2]), spacing, scale_epochs)
    mean_moved, mean_posture_g, mean_squares = np.split(means, [-6, -3], axis=1)
    posture_spread_g = np.sqrt(np.maximum(mean_squares - mean_posture_g**2, 0).sum(axis=1))
    return np.column_stack([mean_moved, posture_spread_g])


def _with_interims(measures: Floats, interim: Floats | None, spacing: Floats) -> _Rows:
    """The rows, with one more for each measured incomplete epoch in a gap that the averages reach across."""
    unchanged = _Rows(measures, spacing, complete=slice(None))
    if interim is None:
        return unchanged
    was_seen, interim_measures = interim[:, 0] > 0, interim[:, 1:]
    follows_interim = was_seen & np.isfinite(spacing) & (spacing >= 2)
    if not follows_interim.any():
        return unchanged
    # Each new row lies one epoch before its follower, and takes the rest of the follower's spacing.
    followers = np.flatnonzero(follows_interim)
    return _Rows(
        measures=np.insert(measures, followers, interim_measures[followers], axis=0),
        spacing=np.insert(np.where(follows_interim, 1, spacing), followers, spacing[followers] - 1),
        complete=np.arange(len(measures)) + np.cumsum(follows_interim),
    )


def column_names(columns: Sequence[str], scales_s: Sequence[int]) -> list[str]:
    """The names of the columns that `of_columns` gives. There are none without a scale."""
    if not scales_s:
        return []
    kinds = [*(f"around{scale_s}s" for scale_s in scales_s), "spread", "relative"]
    return [f"{column}_{kind}" for kind in kinds for column in columns]


def of_columns(values: Floats, spacing: Floats, epoch_s: int, scales_s: Sequence[int]) -> Floats:
    """The context of features whose meaning is unknown, with a column for each of `column_names`.

    Each feature is averaged around the epoch at each scale. At the middle scale it also gets its weighted SD, and
    that average less the one over the hours around.
    """
    averages = [_around(values, spacing, scale_s / epoch_s).astype(np.float32) for scale_s in scales_s]
    middle_epochs = sorted(scales_s)[len(scales_s) // 2] / epoch_s
    mean = _around(values, spacing, middle_epochs)
    mean_square = _around(values.astype(np.float64) ** 2, spacing, middle_epochs)
    spread = np.sqrt(np.maximum(mean_square - mean**2, 0))
    relative = mean - _around(values, spacing, _USUAL_S / epoch_s)
    return np.hstack([*averages, spread, relative], dtype=np.float32)


def _before(values: Floats, spacing: Floats, scale_epochs: float) -> Floats:
    """The mean of each row and those before it, each weighted by 0.5 ** (epochs elapsed / scale_epochs)."""
    means = np.array(values, np.float64, order="C")
    _decayed_means(means, 0.5 ** (spacing / scale_epochs))
    return means


def _after(values: Floats, spacing: Floats, scale_epochs: float) -> Floats:
    """The mean of each row and those after it: `_before` with time reversed."""
    reversed_spacing = np.append(np.inf, spacing[:0:-1])
    return _before(values[::-1], reversed_spacing, scale_epochs)[::-1]


def _around(values: Floats, spacing: Floats, scale_epochs: float) -> Floats:
    """The mean on both sides of each row: `_before` and then `_after`, each at half the scale."""
    return _after(_before(values, spacing, scale_epochs / 2), spacing, scale_epochs / 2)


@kernel
def _decayed_means(values: Floats, kept: Floats) -> None:
    """Turn each row into the weighted mean of all rows so far. `kept` is the share of their weight left at each row."""
    total_weight = 1.0
    for row in range(1, len(values)):
        total_weight = 1 + kept[row] * total_weight
        share_of_earlier = 1 - 1 / total_weight
        for column in range(values.shape[1]):
            values[row, column] += share_of_earlier * (values[row - 1, column] - values[row, column])
