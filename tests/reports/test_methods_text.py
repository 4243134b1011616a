"""The methods paragraph says what really ran."""

import pytest
from sklearn.tree import DecisionTreeClassifier

import wristlab
from support import noisy_table
from wristlab.reports.methods_text import methods


@pytest.fixture
def paragraph(monkeypatch, tmp_path):
    """Runs a public function, without drawing, and gives the paragraph of its report."""
    written = []

    def keep(_folder, metrics, _predictions, model, procedure, _screening):
        written.append(methods(metrics, model, procedure))

    def of(function, *inputs, **options):
        function(*inputs, tmp_path / str(len(written)), jobs=1, **options)
        return written[-1]

    monkeypatch.setattr("wristlab.experiments.runs.outputs.write_validation_report", keep)
    return of


def test_an_own_classifier_is_said_to_have_run_in_folds(paragraph, caplog):
    text = paragraph(wristlab.train, noisy_table(11, 30), recipe=DecisionTreeClassifier(max_depth=2), cv="loso-fast")
    assert "10-fold cross-validation" in text and "loso-fast" not in text and "Each tree" not in text
    assert "validated in 10 folds" in caplog.text


def test_a_linear_model_is_not_described_as_trees(paragraph):
    text = paragraph(wristlab.train, noisy_table(4, 60), recipe="linear", cv="loso-fast")
    assert "loso-fast" in text and "tree" not in text
    assert (
        "supplied in a table" in text
        and "alibrated." not in text
        and "Autocalibration" not in text
        and "100 Hz" not in text
    )


def test_calibration_is_counted_and_no_validation_is_claimed(paragraph, study):
    """No recording of this study is ever still."""
    text = paragraph(wristlab.train, study, epoch_s=10, trees=2, cv="none")
    assert "succeeded in 0 of 5 recordings" in text
    assert "was not validated" in text and "Intervals" not in text


def test_a_test_on_the_training_recordings_is_not_called_external(paragraph, study, trained):
    text = paragraph(wristlab.evaluate, trained.model, study)
    assert "included 5 of the recordings tested" in text and "by external validation" not in text


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({"cv": 2}, "repeated within each validation fold", "groups of participants"),
        ({"cv": "none"}, "chosen among one, two", "repeated"),
        ({"holdout": "P03"}, "fitted to the other 3 participants", "Intervals"),
    ],
)
def test_a_choice_is_said_to_be_repeated_only_if_it_was(paragraph, caplog, options, said, unsaid):
    candidates = [wristlab.Recipe(name=name, trees=2, bridge_s=60) for name in ("one", "two")]
    text = paragraph(
        wristlab.train, noisy_table(4, 60), recipe=wristlab.Recipe(candidates=candidates, choose=()), **options
    )
    assert said in text and unsaid not in text
    assert "scripted" not in caplog.text
