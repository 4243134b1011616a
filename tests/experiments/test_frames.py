"""Samples in data frames give what the same samples give in files, and a run with no folder writes nothing."""

import numpy as np
import pandas as pd
import pytest

import wristlab
from support import noisy_table, write_small_study

QUICK = {"epoch_s": 10, "trees": 4, "jobs": 1}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_small_study(tmp_path_factory.mktemp("frames") / "study", people=4, bout_s=30)


@pytest.fixture(scope="module")
def frames(folder):
    """In another order than the files', and with their metadata as columns."""
    metadata = pd.read_csv(folder / "metadata.csv", index_col="pid")
    return {pid: pd.read_csv(folder / f"{pid}.csv").assign(**metadata.loc[pid]) for pid in metadata.index[::-1]}


@pytest.fixture(scope="module")
def from_files(folder):
    return wristlab.train(folder, cv=2, **QUICK)


@pytest.fixture
def nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WRISTLAB_HOME", str(tmp_path / "home"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    yield
    assert not list(tmp_path.iterdir())


def stacked(frames, column="participant"):
    return pd.concat([frame.assign(**{column: pid}) for pid, frame in frames.items()])


@pytest.mark.usefixtures("nothing_is_written")
def test_frames_train_as_files_do(frames, from_files):
    before = frames["P00"].copy()
    result = wristlab.train(frames, cv=2, **QUICK)
    pd.testing.assert_frame_equal(result.predictions, from_files.predictions)
    assert result.metrics | {"study": "study"} == from_files.metrics and result.metrics["travel"]
    assert result.output_dir is None
    pd.testing.assert_frame_equal(frames["P00"], before)


@pytest.mark.usefixtures("nothing_is_written")
@pytest.mark.parametrize(
    "shape",
    [
        lambda frames: frames,
        stacked,
        lambda frames: stacked(frames, "Subject ID").sort_values("time", kind="stable"),
        lambda frames: pd.concat(frames, names=["pid", None]),
        lambda frames: stacked(frames).astype({"time": "datetime64[ns]", "participant": "category"}).set_index("time"),
    ],
)
def test_every_shape_gives_the_features_of_the_files(folder, frames, shape):
    expected = wristlab.features(folder, epoch_s=10, cache=False)
    pd.testing.assert_frame_equal(wristlab.features(shape(frames), epoch_s=10), expected)


@pytest.mark.usefixtures("nothing_is_written")
def test_evaluate_tune_and_compare_need_no_folder(folder, frames, from_files):
    one_frame = stacked(frames)
    tested = wristlab.evaluate(from_files.model, one_frame)
    pd.testing.assert_frame_equal(tested.predictions, wristlab.evaluate(from_files.model, folder).predictions)
    assert wristlab.evaluate(from_files.model, frames["P00"]).metrics["participants"] == 1
    assert wristlab.tune(one_frame, trials=2, **QUICK).metrics["tuning"]["trials"] == 2
    compared = wristlab.compare(frames, recipes="willetts2018", cv=2, protocol="none", **QUICK)
    assert compared.tables["recipes"]["kappa"].item() == from_files.metrics["kappa"]
    assert set(compared.tables["subgroups"]["factor"]) == {"sex", "age"}


def test_one_persons_recordings_stay_together(frames):
    people = {"P00": "A", "P01": "A", "P02": "B", "P03": "B"}
    named = {pid: frame.assign(participant=people[pid]) for pid, frame in frames.items()}
    for study in (named, stacked(named, "pid")):
        result = wristlab.train(study, travel=False, **QUICK)
        assert list(result.metrics["per_participant"]) == ["A", "B"]
    assert len(result.plot_timeline("A").axes) == 2


def test_people_to_hold_out_may_be_a_column_of_numbers(frames):
    numbered = stacked(dict(enumerate(frames.values(), 1)))
    result = wristlab.train(numbered, holdout=numbered["participant"].unique()[:2], travel=False, **QUICK)
    assert list(result.metrics["per_participant"]) == ["1", "2"]


def test_a_label_offset_in_a_frame_moves_its_labels(frames):
    plain = wristlab.features(frames["P00"], epoch_s=10)["annotation"]
    moved = wristlab.features(frames["P00"].assign(label_offset=20), epoch_s=10)["annotation"]
    assert moved.tolist() == ["", "", *plain[:-2]]


def test_a_feature_table_with_x_y_and_z_is_still_one():
    table = noisy_table(3, 40).rename(columns={"f0": "x", "f1": "y", "f2": "z"})
    assert wristlab.train(table, trees=2, cv="none").metrics["feature_columns"][:3] == ["x", "y", "z"]


def test_rows_and_frames_that_cannot_be_used_are_named(frames):
    nameless = stacked(frames)
    nameless.iloc[:3, -1] = None
    with pytest.raises(wristlab.FileError, match=r"3 of its .* rows have no ID in 'participant'"):
        wristlab.train(nameless)
    with pytest.raises(wristlab.FileError, match="P01: no columns for x, y and z"):
        wristlab.features(frames | {"P01": frames["P01"].drop(columns="x")})
    with pytest.raises(wristlab.FileError, match="P00: it holds several people"):
        wristlab.features({"P00": stacked(frames)})
    with pytest.raises(wristlab.FileError, match="needs the columns x, y and z"):
        wristlab.train(stacked(frames).drop(columns="x"))
    with pytest.raises(wristlab.UsageError, match="Add a participant column"):
        wristlab.train(frames["P00"])


@pytest.mark.parametrize(
    ("call", "accepted"),
    [
        (lambda _: wristlab.train(np.zeros((9, 3))), "mapping from participants' IDs.*not ndarray"),
        (lambda _: wristlab.train(None), "a study's folder.*not None"),
        (lambda _: wristlab.train({"P01": [1, 2]}), "data frame of time, x, y, z.*a list for 'P01'"),
        (lambda _: wristlab.train({}), "a data frame of samples"),
        (lambda _: wristlab.tune([1, 2]), "not list of int"),
        (lambda _: wristlab.train("study", 5), "`output_dir` takes a path"),
        (lambda _: wristlab.train("study", jobs="2"), "`jobs` takes a whole number"),
        (lambda _: wristlab.train("study", holdout=3), "`holdout` takes text, or a list"),
        (lambda _: wristlab.compare("study", recipes=3), "a recipe is a name"),
        (lambda _: wristlab.features(pd.Series([1.0])), "a data frame of samples.*not Series"),
        (lambda _: wristlab.score({"x": [1]}), "data frame of time, x, y and z, not dict"),
        (lambda result: wristlab.score("a.cwa", result), "result.model.*not ValidatedModel"),
        (lambda result: wristlab.evaluate([result.model], "study"), "not list of ActivityModel"),
        (lambda _: wristlab.score_cohort(noisy_table(), "out"), "paths of files"),
        (lambda _: wristlab.cohort("scored", covariates={"pid": []}), "a path or a data frame"),
        (lambda _: wristlab.load_model(3), "`path` takes a path"),
        (lambda result: result.model.save(None), "`path` takes a path"),
        (lambda _: wristlab.train("study", overwrite="no"), "True or False"),
        (lambda result: result.plot_confusion("left"), "one matplotlib Axes"),
        (lambda result: result.plot_timeline("P9"), "choose from 'P00'"),
    ],
)
def test_a_wrong_type_is_told_what_is_accepted(from_files, call, accepted):
    with pytest.raises(wristlab.UsageError, match=accepted):
        call(from_files)
