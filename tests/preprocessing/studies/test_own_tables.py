"""The columns of a user's own feature table."""

import numpy as np
import pandas as pd
import pytest

import wristlab
from support import noisy_table
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.studies.table_file import from_frame, read_table_file

TABLE, FEATURES = noisy_table(2, 20), [f"f{number}" for number in range(8)]


@pytest.mark.parametrize(
    "names",
    [
        {"met": "MET"},
        {"met": " METs ", "pid": "Participant ID", "time": "Timestamp", "annotation": "Label"},
        {"met": "MET (measured)", "pid": "PID", "time": "TIME", "annotation": "Activity"},
        {"annotation": "Label: Mine", "pid": "subject"},
    ],
)
def test_reserved_columns_are_known_in_any_spelling(tmp_path, names):
    frame = TABLE.rename(columns=names)
    frame.to_csv(tmp_path / "table.csv")
    for table in (from_frame("", frame, ReadOptions()), read_table_file(Source(tmp_path / "table.csv"), ReadOptions())):
        assert table.custom_names == FEATURES and list(table.recordings) == ["P00", "P01"]
        assert table.epochs["annotation"].tolist() == TABLE["annotation"].tolist()
        np.testing.assert_allclose(table.epochs["met"], TABLE["met"])


@pytest.mark.parametrize("name", ["METs", "Label", "label_code", "class", "Subject", "timestamp", "Unnamed: 0"])
def test_a_second_column_that_could_give_the_answer_away_is_named_and_not_used(name):
    table = from_frame("", TABLE.assign(**{name: TABLE["annotation"].factorize()[0]}, note="x"), ReadOptions())
    first, second, *_ = table.warnings.texts()
    assert table.custom_names == FEATURES and repr(name) in first and "'note'" in second


def test_a_feature_may_be_called_activity():
    table = from_frame("", TABLE.drop(columns="annotation").rename(columns={"f7": "activity"}), ReadOptions())
    assert table.custom_names[-1] == "activity" and not table.epochs["annotation"].any()


def test_a_met_that_is_no_number_is_refused():
    with pytest.raises(wristlab.FileError, match="line 5 has 'high'"):
        from_frame("", TABLE.assign(met=TABLE["met"].astype(str).mask(TABLE.index == 3, "high")), ReadOptions())


@pytest.mark.usefixtures("no_report")
def test_an_added_column_is_named_and_used_when_the_recipe_asks(study, tmp_path):
    table = wristlab.features(study, epoch_s=10)
    table["annotation"] = table["label:annotation"] = np.random.default_rng(0).choice(["a", "b"], len(table))
    table["pulse"] = 60.0 + 40 * (table["annotation"] == "b")
    plain = wristlab.train(table, tmp_path / "plain", trees=3, cv=2)
    assert "added columns 'pulse' are not used" in plain.metrics["warnings"][0] and plain.metrics["kappa"] < 0.3
    assert len(wristlab.score(study / "P00.csv", plain.model).time_series) == 36
    recipe = wristlab.Recipe(features=["willetts", "custom"], split_features=1, trees=3)
    used = wristlab.train(table, tmp_path / "used", recipe=recipe, cv=2).metrics
    assert used["feature_columns"] == ["pulse"] and used["kappa"] == 1


@pytest.mark.usefixtures("no_report")
def test_evaluate_finds_the_models_columns_by_name(tmp_path):
    model = wristlab.train(TABLE, tmp_path / "model", trees=3, cv="none").model
    shuffled = TABLE.iloc[:, ::-1].assign(extra=1.5)
    one, other = (wristlab.evaluate(model, table, tmp_path / "out", overwrite=True) for table in (TABLE, shuffled))
    pd.testing.assert_frame_equal(one.predictions, other.predictions)
    with pytest.raises(wristlab.FileError, match="lacks the model's features 'f2'"):
        wristlab.evaluate(model, TABLE.drop(columns="f2"), tmp_path / "short")


def test_an_infinite_met_is_refused_by_its_line(tmp_path):
    table = noisy_table(2)
    table.loc[3, "met"] = float("inf")
    with pytest.raises(wristlab.FileError, match="line 5 has 'inf'"):
        wristlab.train(table, tmp_path)
