"""A class of a few epochs must not starve the others, in any learner."""

import numpy as np
import pytest
from imblearn.ensemble import BalancedRandomForestClassifier
from sklearn.linear_model import LogisticRegression

import wristlab
from support import noisy_table
from wristlab import Recipe
from wristlab.trainer.learners import LEARNERS
from wristlab.trainer.learners.balance import are_rare, default_trees, draws_by_class, epoch_weights
from wristlab.trainer.learners.contract import FitOptions

pytestmark = pytest.mark.usefixtures("no_report")
BALANCED_FOREST = BalancedRandomForestClassifier(10, sampling_strategy="all", replacement=True, bootstrap=False)
OWN = {"own-forest": BALANCED_FOREST, "own-regression": LogisticRegression(class_weight="balanced")}


def study(slips=()):
    """Three classes that two features part well, among six of noise. Some epochs of walking have a slip for a label."""
    table = noisy_table(3, 120).drop(columns="met")
    labels = np.arange(360) // 20 % 3
    features = np.random.default_rng(0).normal(size=(360, 8))
    features[:, :2] += 4 * np.eye(3)[labels, :2]
    table[[f"f{number}" for number in range(8)]] = features
    table["annotation"] = np.array(["walking", "sitting", "running"])[labels]
    for number, slip in enumerate(slips):
        table.loc[5 + number, "annotation"] = slip
    return table


@pytest.mark.parametrize(
    ("counts", "rare"),
    [
        ([118, 120, 120, 2], [2]),
        ([1, 2, 3, 200, 200], [1, 2, 3]),
        ([9, 10, 100, 100], [9]),
        ([49, 50, 10_000, 10_000], [49]),
        ([358, 2], []),  # there are no others to tell apart
        ([146_330, 103_478, 33_726, 25_861, 7430, 2900], []),  # CAPTURE-24
        ([33_920, 10_997, 3499, 3417, 1235, 323, 136], []),  # ExtraSensory
        ([445, 73, 46, 14], []),  # SPHERE
    ],
)
def test_which_classes_are_rare(counts, rare):
    assert np.array(counts)[are_rare(np.array(counts))].tolist() == rare


def test_the_balance_is_struck_among_the_others():
    labels = np.repeat([0, 1, 2], [300, 100, 2])
    assert draws_by_class(labels).tolist() == [100, 100, 2]
    assert default_trees(labels) == 200
    np.testing.assert_allclose(epoch_weights(labels) * [300, 100, 2], np.array([100, 100, 2]) / 202)


@pytest.mark.parametrize("how", [{"holdout": "P02"}, {"cv": "loso-fast"}], ids=str)
@pytest.mark.parametrize("learner", [*LEARNERS, *OWN])
def test_a_slip_in_two_epochs_costs_the_others_nothing(tmp_path, learner, how):
    recipe = Recipe(learner=OWN.get(learner, learner), trees=10, smoother="none", min_leaf_epochs=3)
    result = wristlab.train(study(["walkng"] * 2), tmp_path, recipe=recipe, **how)
    others = result.predictions[result.predictions["pid"] != "P00"]
    assert (others["predicted"] == others["label"]).mean() > 0.92
    assert not (others["predicted"] == "walkng").any()
    (warning,) = (text for text in result.metrics["warnings"] if "has only" in text)
    assert "'walkng' has only 2 epochs" in warning and "resembles 'walking'" in warning
    is_kept = learner in LEARNERS and LEARNERS[learner].bears_rare_classes
    assert ("walkng" in result.model.classes) == is_kept


def test_several_slips_are_each_named_and_smoothing_bears_them(tmp_path):
    result = wristlab.train(study(["Walkin", "walkng", "walkng", "juggling"]), tmp_path, trees=10, holdout="P02")
    rare = [text for text in result.metrics["warnings"] if "has only" in text]
    assert result.metrics["kappa"] > 0.95
    assert [(text.split("'")[1], "resembles 'walking'" in text) for text in rare] == [
        ("Walkin", True),
        ("juggling", False),
        ("walkng", True),
    ]


@pytest.mark.parametrize("name", [name for name, learner in LEARNERS.items() if learner.bears_rare_classes])
def test_a_rare_class_gets_about_its_true_share_of_the_class_that_it_lies_in(name):
    """Four of the 204 epochs near 0 have the rare label. Balanced as a class of its own, it would get half."""
    labels = np.repeat([0, 1, 2], [200, 200, 4])
    features = (np.random.default_rng(0).normal(size=(404, 1)) + 6 * (labels == 1)[:, None]).astype(np.float32)
    recipe = Recipe(learner=name, trees=10, min_leaf_epochs=20)
    for predictor in LEARNERS[name].fit(features, labels, recipe, FitOptions(0)).predictors:
        assert predictor.probabilities(features[:200])[:, 2].mean() == pytest.approx(4 / 204, abs=0.015)
