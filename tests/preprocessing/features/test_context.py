"""How far context reaches: the trace of one moving epoch among still ones, against the weights in closed form."""

import numpy as np
import pytest

from wristlab.preprocessing.features import context, invariant, willetts

ROWS, BURST = 4001, 2000


def trace(epoch_s, scales_s, spacing=None):
    """The context of `moving_share`, by the end of each column's name, when it is 1 in one epoch and else 0."""
    features = {
        "willetts": np.zeros((ROWS, len(willetts.NAMES)), np.float32),
        "invariant": np.zeros((ROWS, len(invariant.NAMES)), np.float32),
    }
    features["invariant"][BURST, invariant.NAMES.index("moving_share")] = 1
    values = np.hstack(context.by_scale(features, np.ones(ROWS) if spacing is None else spacing, epoch_s, scales_s))
    return {
        name.removeprefix("moving_share_"): column
        for name, column in zip(context.names(scales_s), values.T, strict=True)
    }


def two_sided_weights(half_life_epochs):
    kept = 0.5 ** (1 / half_life_epochs)
    return (1 - kept) / (1 + kept) * kept ** np.abs(np.arange(ROWS) - BURST)


@pytest.mark.parametrize(("epoch_s", "scale_s"), [(30, 30), (30, 300), (10, 300)])
def test_weights_halve_in_the_scale_on_one_side_and_in_half_of_it_around(epoch_s, scale_s):
    found, elapsed_s = trace(epoch_s, [scale_s]), (np.arange(ROWS) - BURST) * epoch_s
    one_sided = (1 - 0.5 ** (epoch_s / scale_s)) * 0.5 ** (np.abs(elapsed_s) / scale_s)
    np.testing.assert_allclose(found[f"before{scale_s}s"], np.where(elapsed_s >= 0, one_sided, 0), 1e-5, 1e-12)
    np.testing.assert_allclose(found[f"after{scale_s}s"], np.where(elapsed_s <= 0, one_sided, 0), 1e-5, 1e-12)
    np.testing.assert_allclose(found[f"around{scale_s}s"], two_sided_weights(scale_s / 2 / epoch_s), 1e-5, 1e-12)


def test_relative_is_against_the_four_hours_around():
    near, usual = two_sided_weights(1), two_sided_weights(24)  # 5 minutes and 2 hours, in epochs of 5 minutes
    np.testing.assert_allclose(trace(300, [600])["relative600s"], (near + 0.01) / (usual + 0.01), 1e-5)


def test_a_gap_counts_by_its_length_and_an_endless_one_stops_the_trace():
    spacing = np.ones(ROWS)
    spacing[BURST + 1], spacing[BURST + 2] = 3, np.inf
    before = trace(30, [30], spacing)["before30s"]
    # The rows up to the burst weigh 1/8, 1/16, ... (1/4 in all) beside the next row's own 1.
    assert before[BURST : BURST + 3] == pytest.approx([1 / 2, (1 / 8) / (1 + 1 / 4), 0])


def test_a_tables_own_column_reaches_as_far():
    values = np.zeros((ROWS, 1), np.float32)
    values[BURST] = 1
    short, middle, long, spread, relative = context.of_columns(values, np.ones(ROWS), 300, [600, 1800, 3600]).T
    weights = two_sided_weights(3)
    np.testing.assert_allclose(
        [short, middle, long], [two_sided_weights(1), weights, two_sided_weights(6)], 1e-5, 1e-12
    )
    np.testing.assert_allclose(spread, np.sqrt(weights - weights**2), 1e-5, 1e-6)
    np.testing.assert_allclose(relative, weights - two_sided_weights(24), 1e-5, 1e-9)
