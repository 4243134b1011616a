"""Files of each released format must go on opening, and meaning the same. All fixtures are simulated."""

import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest

import wristlab
from support import ROOT
from wristlab.inference.batch.folder import ScoredFolder
from wristlab.inference.batch.long_tables import write_long_table
from wristlab.trainer import model_file

VERSION_1 = ROOT / "tests" / "fixtures" / "version-1"
VERSION_2 = VERSION_1.with_name("version-2")
VERSION_3 = VERSION_1.with_name("version-3")
# As the release that wrote each gives them. They must never change, or users' scored folders would be refused.
MODEL_IDS = {
    VERSION_1 / "forest.wlm": "a4ea6d8d8127d76d",
    VERSION_1 / "blend.wlm": "df3a90631ebb22d0",
    VERSION_2 / "logistic.wlm": "d5d24fb35a4c3115",
    VERSION_2 / "portable.wlm": "b9fd6685b1cb2bdb",
    VERSION_3 / "forest.wlm": "8348862b54454252",
}


@pytest.mark.parametrize("name", ["forest", "blend"])
def test_a_version_1_model_predicts_as_it_did(name):
    ours = wristlab.score(VERSION_1 / "recording.cwa", VERSION_1 / f"{name}.wlm").time_series.drop(columns="time")
    then = pd.read_csv(VERSION_1 / f"{name}-expected.csv")
    pd.testing.assert_frame_equal(ours.iloc[:, : then.shape[1]], then, check_dtype=False, atol=0.02)


@pytest.mark.parametrize(("name", "model_id"), [("forest", "a4ea6d8d8127d76d"), ("blend", "df3a90631ebb22d0")])
def test_a_version_1_model_keeps_its_id_and_has_no_verdict(name, model_id):
    summary = wristlab.score(VERSION_1 / "recording.cwa", VERSION_1 / f"{name}.wlm").summary
    assert (summary["model-id"], summary["quality-modelApplies"]) == (model_id, None)


@pytest.mark.parametrize(("name", "axes"), [("portable", "x,y,z"), ("logistic", "-y,x,z")])
def test_a_version_2_model_predicts_as_it_did(name, axes):
    """One has MET regression, and the other a user's classifier. The recording has a gap, and another make's axes."""
    ours = wristlab.score(VERSION_2 / "recording.parquet", VERSION_2 / f"{name}.wlm", axes="auto")
    then = pd.read_csv(VERSION_2 / f"{name}-expected.csv")
    pd.testing.assert_frame_equal(ours.time_series[list(then)], then, check_dtype=False, atol=0.02)
    assert ours.summary["model-axes"] == axes


def test_a_version_3_model_gives_the_flags_and_probabilities_that_it_did():
    path = VERSION_3 / "forest.wlm"
    ours = wristlab.score(VERSION_2 / "recording.parquet", path, axes="-y,x,z", probabilities=True)
    then = pd.read_csv(VERSION_3 / "forest-expected.csv")
    pd.testing.assert_frame_equal(ours.time_series[list(then)], then, check_dtype=False, atol=0.02)
    assert ours.summary["walk-expected-overall-avg"] == pytest.approx(then["p:walk"].mean(), abs=0.02)
    assert wristlab.load_model(path).trust.calibrator_by_clock is not None


@pytest.mark.parametrize("name", ["features.parquet", "features.csv.gz"])
def test_a_version_1_table_opens_whole(name, tmp_path, no_report):
    ours = wristlab.evaluate(VERSION_1 / "forest.wlm", VERSION_1 / name, tmp_path).metrics
    then = json.loads((VERSION_1 / "metrics.json").read_text())
    assert set(then) <= set(ours) and all(
        ours[key] == then[key] for key in ("confusion", "class_epochs", "excluded_epochs")
    )


def test_version_1_outputs_open_and_keep_their_names(tmp_path, monkeypatch):
    monkeypatch.setattr("wristlab.experiments.cohort_analysis.write_cohort_report", lambda *_: None)
    scored = shutil.copytree(VERSION_1 / "scored", tmp_path / "scored")
    then = json.loads((scored / "week/week-summary.json").read_text())
    whole_day_mg = pytest.approx(sum(then[f"acc-hourOfDay-{hour}-avg"] for hour in range(24)) / 24)
    assert wristlab.cohort(scored, tmp_path / "a").tables["means"]["mean"][0] == whole_day_mg
    shutil.rmtree(scored / "week")
    assert wristlab.cohort(scored, tmp_path / "b").tables["means"]["mean"][0] == whole_day_mg
    now = wristlab.score(VERSION_1 / "recording.cwa", VERSION_1 / "forest.wlm").summary
    assert {name for name in then if not name.startswith(("day", "period"))} <= {*now, "participant", "visit"}


class LaterRecipe(wristlab.Recipe):
    """The recipe of a later release, which has gained settings."""

    longest_bout_s: int | None = None
    decoding: str = "viterbi"


@pytest.mark.parametrize("recipe_class", [wristlab.Recipe, LaterRecipe])
@pytest.mark.parametrize("path", MODEL_IDS, ids=lambda path: path.stem)
def test_a_stored_model_keeps_its_id_whatever_settings_are_added(path, recipe_class, monkeypatch, tmp_path):
    monkeypatch.setattr(model_file, "Recipe", recipe_class)
    model = wristlab.load_model(path)
    model.save(tmp_path / "saved-again.wlm")
    assert type(model.recipe) is recipe_class
    assert model_file.model_digest(model) == MODEL_IDS[path]
    assert model_file.model_digest(wristlab.load_model(tmp_path / "saved-again.wlm")) == MODEL_IDS[path]


@pytest.mark.parametrize("change", [{"decoding": "marginals"}, {"bridge_s": 0}, {"stickiness": 3}], ids=str)
def test_a_setting_that_is_used_gives_another_id(change, monkeypatch):
    monkeypatch.setattr(model_file, "Recipe", LaterRecipe)
    path = VERSION_2 / "portable.wlm"
    model = wristlab.load_model(path)
    assert model_file.model_digest(replace(model, recipe=model.recipe.replace(**change))) != MODEL_IDS[path]


@pytest.mark.parametrize(("kind", "sleep_min"), [("nights", [240]), ("days", [60, 180])])
def test_the_nights_and_days_of_release_1_1_open_whole(kind, sleep_min, tmp_path):
    """The wearer lies still from 23:00 to 03:00. The cohort's tables are made again from the recording's own."""
    scored = shutil.copytree(VERSION_2 / "scored", tmp_path / "scored")
    then = pd.read_parquet(scored / f"{kind}.parquet")
    for suffix in ("csv", "parquet"):
        (scored / f"{kind}.{suffix}").unlink()
    cohort = then.loc[:0, ["name", "participant", "visit", "include"]].assign(error="")
    write_long_table(ScoredFolder(scored), cohort, kind)
    now = pd.read_parquet(scored / f"{kind}.parquet")
    assert now["sleep(mins)"].tolist() == sleep_min
    pd.testing.assert_frame_equal(now[list(then)], then)
    then_as_text = pd.read_csv(VERSION_2 / "scored" / f"{kind}.csv")
    pd.testing.assert_frame_equal(pd.read_csv(scored / f"{kind}.csv")[list(then_as_text)], then_as_text)
