"""Context and smoothing across missing epochs and on jittery clocks."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wristlab
from support import ROOT, extracted, frame_of, moving, noisy_table
from wristlab import Recipe
from wristlab.preprocessing.features import context
from wristlab.trainer.design import fixed_features
from wristlab.trainer.gaps import epoch_spacing, is_scripted
from wristlab.trainer.hmm import Hmm

STICKY = Hmm(np.array([0.5, 0.5]), np.array([[0.95, 0.05], [0.05, 0.95]]), np.array([[0.8, 0.2], [0.2, 0.8]]))


@given(st.integers(0, 10**6))
def test_context_weighs_epochs_by_the_time_between(seed):
    rng = np.random.default_rng(seed)
    time_s, values = np.cumsum(rng.integers(20, 200, 40)), rng.normal(size=(40, 2))
    weights = 0.5 ** (np.abs(time_s[:, None] - time_s) / 45)
    before, after = (side(weights) / side(weights).sum(axis=1, keepdims=True) for side in (np.tril, np.triu))
    found = context.of_columns(values, epoch_spacing(time_s * 10**9, 60), 60, [90])
    mean = after @ before @ values
    np.testing.assert_allclose(
        found[:, :4], np.hstack([mean, np.sqrt(after @ before @ values**2 - mean**2)]), atol=1e-5
    )
    shifted = context.of_columns(values + 5, epoch_spacing(time_s * 10**9, 60), 60, [90])
    np.testing.assert_allclose(shifted[:, 4:], found[:, 4:], atol=1e-5)
    assert np.corrcoef(found[:, 4], mean[:, 0])[0, 1] > 0.95


@pytest.mark.parametrize(("gap_s", "bridge_s", "reaches"), [(60, 60, True), (90, 60, False), (10, 0, True)])
def test_context_reaches_as_far_as_the_recipe_says(gap_s, bridge_s, reaches):
    recipe = Recipe(features=["custom"], context_s=[600], bridge_s=bridge_s)
    spacing = epoch_spacing(np.array([0, 30 + gap_s]) * 10**9, 30)
    assert (fixed_features(recipe, {"custom": np.array([[0.0], [1]], np.float32)}, spacing)[0, 1] > 0) == reaches


def test_a_burst_in_an_incomplete_epoch_still_colours_the_context():
    xyz_g = moving(600, 25, 0, noise_g=0.002)
    xyz_g[7500:7750] = moving(10, 25, 0.5)
    recipe, samples = wristlab.load_recipe("context"), frame_of(xyz_g, 25)

    def context_of(frame, sets):
        epochs = extracted(frame, sets).epochs[30]
        return pd.DataFrame(
            fixed_features(recipe, epochs.features, epoch_spacing(epochs.start_ns, 30)), epochs.start_ns
        )

    whole = context_of(samples, recipe.signal_sets)
    gappy, without = (context_of(samples.drop(range(8000, 8075)), s) for s in (recipe.signal_sets, recipe.needed_sets))
    assert len(gappy) == len(whole) - 1
    assert (gappy - whole).abs().max(axis=None) < 0.02 < 0.3 < (without - whole).abs().max(axis=None)


def test_a_missing_epoch_is_one_step_more_of_the_chain():
    votes, spacing = np.array([[1.0, 0], [0, 1]]), np.array([np.inf, 3])
    joint = 0.5 * np.outer([0.8, 0.2], [0.2, 0.8]) * np.linalg.matrix_power(STICKY.transitions, 3)
    np.testing.assert_allclose(STICKY.marginals(Recipe(), votes, spacing), [joint.sum(1), joint.sum(0)] / joint.sum())
    np.testing.assert_allclose(STICKY.marginals(Recipe(bridge_s=30), votes, spacing), STICKY.emissions)


def test_stickiness_and_the_prior_move_the_path():
    votes, spacing = np.eye(2)[[0] * 9 + [1] * 6 + [0] * 9], np.append(np.inf, np.ones(23))
    assert [STICKY.most_likely(Recipe(stickiness=power), votes, spacing).sum() for power in (1, 2)] == [6, 0]
    skewed = Hmm(np.array([0.9, 0.1]), STICKY.transitions, STICKY.emissions)
    assert [skewed.most_likely(Recipe(prior_weight=power), votes, spacing).sum() for power in (0, 1)] == [6, 0]
    unsure, unsmoothed = np.array([[0.4, 0.6]]), Recipe(smoother="none")
    assert [skewed.most_likely(unsmoothed.replace(prior_weight=w), unsure, spacing[:1])[0] for w in (0, 1)] == [1, 0]


@pytest.mark.parametrize(("step", "expected"), [(4, [0, 0, 0, 0]), (5, [0, 0, 0, 1])])
def test_smoothing_reaches_across_three_missing_epochs_and_no_more(step, expected):
    votes, stickier = np.eye(2)[[0, 0, 0, 1]], Recipe(stickiness=2)
    assert STICKY.most_likely(stickier, votes, np.array([np.inf, 1, 1, step])).tolist() == expected


@pytest.mark.parametrize(
    ("bout", "first_gap", "step", "expected"), [(30, 30, 2, True), (30, 15, 2, False), (30, 30, 50, False)]
)
def test_a_script_shows_in_more_changes_across_gaps_than_time_explains(bout, first_gap, step, expected):
    labels, spacing = np.repeat(np.arange(20) % 2, bout), np.ones(600)
    spacing[0], spacing[first_gap::30] = np.inf, step
    if step > 2:  # so long a gap would often hide a change anyway
        labels[np.arange(600) % 30 == 15] = 2
    assert is_scripted(labels, spacing, 30) == expected


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("cv", [2, "loso-fast"])
def test_no_model_learns_the_order_of_a_script_unless_told_to(tmp_path, cv):
    """The first and last tasks look alike, so only the task before tells them apart."""
    table = noisy_table(6, 90)
    task = np.arange(len(table)) // 10 % 3
    table[[f"f{n}" for n in range(8)]] = np.random.default_rng(0).normal(0, 0.1, (540, 8)) + (task == 1)[:, None]
    pauses_s = np.tile(np.cumsum((np.arange(90) % 10 == 0) * np.where(task[:90] == 0, 3600, 30)), 6)
    table = table.assign(annotation=np.array(list("abc"))[task], time=table["time"] + pd.to_timedelta(pauses_s, "s"))
    recipe = wristlab.load_recipe("linear").replace(context_s=[600])
    usual, told = (
        wristlab.train(table, tmp_path, recipe=recipe.replace(bridge_s=s), cv=cv, overwrite=True) for s in (None, 60)
    )
    assert usual.metrics["kappa"] < 0.7 and told.metrics["kappa"] > 0.9
    assert usual.model.recipe.bridge_s == 0 and "scripted tasks" in " ".join(usual.metrics["warnings"])


@pytest.mark.usefixtures("no_report")
def test_a_held_out_persons_script_does_not_decide_the_rule(tmp_path):
    table = noisy_table(3, 400)
    scripted, changes = table["pid"] == "P00", table["annotation"] != table["annotation"].shift()
    table.loc[scripted, "time"] += pd.to_timedelta(60 * changes[scripted].cumsum(), "s")
    models = [wristlab.train(table, tmp_path / pid, holdout=pid, trees=2).model for pid in ("P00", "P01")]
    assert [model.recipe.bridge_s for model in models] == [None, 0]


@pytest.mark.usefixtures("no_report")
def test_a_jittery_table_gets_smoothing_and_context(tmp_path):
    steady = noisy_table(6)
    jittery = steady.assign(time=steady["time"] + pd.to_timedelta(np.random.default_rng(0).integers(0, 13, 720), "s"))
    one, other = (
        wristlab.train(table, tmp_path, trees=10, cv=2, epoch_s=30, overwrite=True) for table in (steady, jittery)
    )
    pd.testing.assert_series_equal(one.predictions["predicted"], other.predictions["predicted"])
    plain, around = (
        wristlab.train(jittery, tmp_path, recipe=name, cv=2, trees=10, overwrite=True) for name in ("linear", "context")
    )
    assert around.metrics["forest_only"]["kappa"] > plain.metrics["forest_only"]["kappa"] + 0.05
    assert "f0_around90s" in around.model.feature_names


def test_a_version_1_model_says_that_it_cannot_bridge_gaps():
    samples = frame_of(moving(1200, 25), 25)
    model = wristlab.load_model(ROOT / "tests/fixtures/version-1/blend.wlm")
    whole, gappy = (wristlab.score(one, model).summary for one in (samples, samples[samples.index % 3000 >= 75]))
    assert "short gaps" in gappy["warnings"] and "short gaps" not in whole["warnings"]


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize("own_bridge_s", [0, 60])
def test_a_candidates_own_reach_is_not_taken_for_a_script(tmp_path, own_bridge_s):
    recipe = Recipe(candidates=[Recipe(trees=2, bridge_s=own_bridge_s)], choose=[])
    result = wristlab.train(noisy_table(2, 60), tmp_path, recipe=recipe, cv="none")
    assert result.model.recipe.bridge_s == own_bridge_s and "scripted" not in str(result.metrics["warnings"])


@pytest.mark.usefixtures("no_report")
@pytest.mark.parametrize(("own_bridge_s", "fitted_bridge_s", "is_said"), [(None, 0, True), (60, 60, False)])
def test_a_script_stops_only_the_candidates_that_leave_it_open(tmp_path, own_bridge_s, fitted_bridge_s, is_said):
    table = noisy_table(2, 120)
    task = np.arange(240) // 10
    table = table.assign(annotation=np.where(task % 2, "a", "b"), time=table["time"] + pd.to_timedelta(task, "min"))
    recipe = Recipe(candidates=[Recipe(trees=2, bridge_s=own_bridge_s)], choose=[])
    result = wristlab.train(table, tmp_path, recipe=recipe, cv="none")
    assert result.model.recipe.bridge_s == fitted_bridge_s
    assert ("scripted tasks" in str(result.metrics["warnings"])) == is_said


@pytest.mark.parametrize(("gap_s", "reaches"), [(1800, True), (1830, False)])
def test_context_reaches_across_half_an_hour_and_no_more(gap_s, reaches):
    recipe = Recipe(features=["custom"], context_s=[3600])
    spacing = epoch_spacing(np.array([0, 30 + gap_s]) * 10**9, 30)
    assert (fixed_features(recipe, {"custom": np.array([[0.0], [1]], np.float32)}, spacing)[0, 1] > 0) == reaches
