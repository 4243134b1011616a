import numpy as np
import pandas as pd
import pytest

import wristlab
from support import MONDAY, REAL, frame_of, moving, needs_real_data, noisy_table
from wristlab.trainer.learners.contract import FitOptions
from wristlab.trainer.learners.met_regression import fit_met_regression

pytestmark = pytest.mark.usefixtures("no_report")


def graded_table():
    """The MET follows a feature within each class, which class means cannot."""
    return noisy_table(6).assign(met=lambda rows: 6 + rows["f0"])


def test_regression_sees_within_classes_and_never_the_held_out_mets(tmp_path):
    table, recipe = graded_table(), wristlab.Recipe(met_learner="regression", trees=10, split_features=1)
    means = wristlab.train(table, tmp_path / "means", recipe=recipe.replace(met_learner="class-means"), cv=3)
    first = wristlab.train(table, tmp_path / "first", recipe=recipe, cv=3)
    assert first.metrics["met"]["rmse"] < 0.4 * means.metrics["met"]["rmse"]
    pd.testing.assert_series_equal(first.predictions["predicted"], means.predictions["predicted"])
    own = table["pid"] == "P02"
    second = wristlab.train(table.assign(met=table["met"] + 5 * own), tmp_path / "second", recipe=recipe, cv=3)
    same = first.predictions["met_predicted"] == second.predictions["met_predicted"]
    assert same[own].all() and not same.all()


def test_the_figures_follow_from_the_predictions_with_the_right_sign(tmp_path):
    table = graded_table().drop(columns="annotation")
    model = wristlab.train(table, tmp_path / "model", trees=10, cv="none").model
    result = wristlab.evaluate(model, table.assign(met=table["met"] - 1), tmp_path / "lower")
    met, true = result.metrics["met"], result.predictions["met"]
    error = result.predictions["met_predicted"] - true
    assert (result.metrics["kappa"], result.metrics["classes"], result.metrics["epochs"]) == (None, [], 720)
    assert [met["bias"], met["met_hours_a_day"]["bias"] / 24] == pytest.approx([1, 1], abs=0.05)
    assert met["limits"] == pytest.approx(error.mean() + np.array([-1.96, 1.96]) * error.std())
    vigorous = met["by_intensity"]["vigorous"]
    assert [vigorous["epochs"], vigorous["bias"]] == pytest.approx([(true >= 6).sum(), error[true >= 6].mean()])
    assert vigorous["rmse"] == pytest.approx(np.sqrt(np.mean(error[true >= 6] ** 2)))
    with pytest.raises(wristlab.FileError, match="no METs, and the model no classes"):
        wristlab.evaluate(model, noisy_table(2).drop(columns="met"), tmp_path / "classes")
    with pytest.raises(wristlab.FileError, match="goes by kappa"):
        wristlab.tune(table, tmp_path / "tuned")


def test_labels_with_only_mets_give_a_model_that_scores(tmp_path):
    (study := tmp_path / "study").mkdir()
    amplitudes_g, rows = np.linspace(0.1, 0.8, 8), []
    for number in range(3):
        bouts = [moving(60, 25, amplitude_g, seed=number) for amplitude_g in amplitudes_g]
        frame_of(np.concatenate(bouts), 25).to_parquet(study / f"P{number}.parquet")
        starts = pd.date_range(MONDAY, periods=9, freq="min")
        rows += zip([f"P{number}"] * 8, starts, starts[1:], 1 + 10 * amplitudes_g, strict=False)
    pd.DataFrame(rows, columns=["pid", "start", "end", "met"]).to_csv(study / "labels.csv", index=False)
    assert wristlab.train(study, tmp_path / "out", epoch_s=10, trees=10).metrics["met"]["rmse"] < 0.5
    for amplitude_g in (0.2, 0.7):
        scored = wristlab.score(frame_of(moving(120, 25, amplitude_g, seed=9), 25), tmp_path / "out/model.wlm")
        assert scored.summary["MET-overall-avg"] == pytest.approx(1 + 10 * amplitude_g, abs=0.5)
    table = wristlab.features(study, epoch_s=10)
    assert wristlab.evaluate(tmp_path / "out/model.wlm", table, tmp_path / "again").metrics["met"]["rmse"] < 0.5


@needs_real_data
def test_measured_mets_of_new_people(tmp_path):
    assert wristlab.train(REAL / "treadmill-met.csv", tmp_path, cv=5, trees=25).metrics["met"]["rmse"] < 0.8


@pytest.mark.parametrize(("min_leaf_epochs", "least_leaf"), [(1, 5), (8, 8)])
def test_no_leaf_holds_fewer_than_five_epochs(min_leaf_epochs, least_leaf):
    """Every epoch has a MET of its own, so those that are given the same one share a leaf."""
    rng = np.random.default_rng(0)
    features, met = rng.uniform(size=(600, 4)).astype(np.float32), rng.uniform(1, 8, 600)
    recipe = wristlab.Recipe(trees=1, min_leaf_epochs=min_leaf_epochs, split_features=1.0)
    predicted = fit_met_regression(features, met, recipe, FitOptions(0)).trees.probabilities(features)[:, 0]
    leaves = pd.Series(met).groupby(predicted)
    assert leaves.size().min() == least_leaf
    np.testing.assert_allclose(leaves.mean(), leaves.mean().index)
