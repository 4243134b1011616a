"""The figures of metrics.json against scikit-learn and closed forms."""

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as reference

from wristlab.data_schemas.metrics import as_stored
from wristlab.trainer.validation.assessment import assess
from wristlab.trainer.validation.metrics import interval

CLASSES = ["a", "b", "c"]


@pytest.fixture(scope="module")
def rows():
    """The predictions lean towards c."""
    rng = np.random.default_rng(0)
    label = rng.choice(CLASSES, 1200, p=[0.5, 0.3, 0.2])
    predicted = np.where(rng.random(1200) < 0.7, label, rng.choice(CLASSES, 1200, p=[0.1, 0.2, 0.7]))
    people = {"participant": np.repeat(np.arange(12), 100).astype(str)}
    no_mets = dict.fromkeys(("met", "met_predicted"), np.nan)
    return pd.DataFrame({"label": label, "forest": predicted, "predicted": predicted, **people, **no_mets})


def test_overall_and_class_figures_are_scikit_learns(rows):
    found, true, predicted = as_stored(assess(rows, CLASSES, 0)), rows["label"], rows["predicted"]
    assert found["mcc"] == pytest.approx(reference.matthews_corrcoef(true, predicted))
    assert found["balanced_accuracy"] == pytest.approx(reference.balanced_accuracy_score(true, predicted))
    assert found["macro_f1"] == pytest.approx(reference.f1_score(true, predicted, average="macro"))
    for name, own in found["per_class"].items():
        assert own["precision"] == pytest.approx(reference.precision_score(true == name, predicted == name))
        assert own["sensitivity"] == pytest.approx(reference.recall_score(true == name, predicted == name))
        assert own["specificity"] == pytest.approx(reference.recall_score(true != name, predicted != name))


def test_bland_altman_of_hours_a_day_is_predicted_less_true(rows):
    hours = 24 * (rows[["label", "predicted"]] == "c").groupby(rows["participant"]).mean()
    error, found = hours["predicted"] - hours["label"], as_stored(assess(rows, CLASSES, 0))["hours_a_day"]["c"]
    assert found["bias"] == pytest.approx(error.mean()) and found["bias"] > 1
    assert found["limits"] == pytest.approx([error.mean() + side * 1.96 * error.std() for side in (-1, 1)])


def test_an_interval_is_the_central_95_per_cent_of_the_defined_draws():
    assert interval(np.append(np.linspace(0, 1, 2001), np.nan)) == pytest.approx([0.025, 0.975])
