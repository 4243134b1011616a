"""From training to scoring another device, on simulated wearers."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import wristlab
from support import ROOT, frame_of, postures
from wearers import bout, wearer, write_wearers
from wristlab.data_schemas.feature_table import RecordingFacts
from wristlab.experiments.runs import travel
from wristlab.preprocessing.readers import open_recording
from wristlab.preprocessing.recording_facts import surveyed_facts
from wristlab.preprocessing.signal.survey import survey
from wristlab.reports.page import Page
from wristlab.reports.recordings_section import add_recordings
from wristlab.reports.travel_section import add_travel
from wristlab.trainer.trust.applicability import verdict

USUAL, OTHER_MAKE, UNDONE = "x,y,z", "y,-x,z", "-y,x,z"
APPLIES, REASON = "quality-modelApplies", "quality-modelApplies-reason"
QUICK = {"epoch_s": 10, "jobs": 1}


@pytest.fixture(scope="module", autouse=True)
def without_pages():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("wristlab.experiments.runs.outputs.write_validation_report", lambda *_: None)
        yield


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return write_wearers(tmp_path_factory.mktemp("home") / "study", [USUAL] * 5)


@pytest.fixture(scope="module")
def away(tmp_path_factory):
    return write_wearers(tmp_path_factory.mktemp("away") / "study", [USUAL, OTHER_MAKE], first_seed=20)


@pytest.fixture(scope="module")
def runs(home, tmp_path_factory, without_pages):
    recipes = {"default": {"trees": 20}, "portable": {"recipe": "portable"}, "invariant": {"recipe": "invariant"}}
    return {
        name: wristlab.train(home, tmp_path_factory.mktemp(name), holdout="P4", **settings, **QUICK)
        for name, settings in recipes.items()
    }


@pytest.fixture(scope="module")
def model(runs):
    return wristlab.load_model(runs["default"].output_dir / "model.wlm")


def scored(frame, model, **settings):
    return wristlab.score(frame.drop(columns="annotation", errors="ignore"), model=model, jobs=1, **settings)


def with_signal(model, **changes):
    return replace(model, training=model.training | {"signal": model.training["signal"] | changes})


def facts_of(frame, **changes):
    recording = open_recording(frame)
    return replace(surveyed_facts(recording, survey(recording).windows), **changes)


def html(add, result, folder):
    page = Page(folder, "", "", [])
    add(page, result.typed_metrics)
    page.write()
    return (folder / "report.html").read_text()


def test_another_make_is_flagged_and_left_as_it_is(model):
    usual, other = (scored(wearer(20, axes), model).summary for axes in (USUAL, OTHER_MAKE))
    assert (usual[APPLIES], usual[REASON], usual["warnings"]) == (1, "", "")
    assert (other[APPLIES], other["model-axes"], other["exclusion"]) == (0, USUAL, usual["exclusion"])
    assert f"--axes {UNDONE}" in other["warnings"] and "portable" in other["warnings"]
    assert other[REASON] in other["warnings"]


@pytest.mark.parametrize("axes", [UNDONE, "auto"])
def test_a_mapping_puts_another_make_right(model, axes):
    usual, mended = scored(wearer(20), model), scored(wearer(20, OTHER_MAKE), model, axes=axes)
    assert (mended.summary["model-axes"], mended.summary[APPLIES]) == (UNDONE, 1)
    pd.testing.assert_frame_equal(mended.time_series, usual.time_series)


def test_the_remedy_for_a_wrong_mapping_starts_from_the_devices_axes(model):
    assert f"--axes {UNDONE} " in scored(wearer(20, OTHER_MAKE), model, axes="-x,y,z").summary[REASON]


def test_a_sleeper_is_no_alarm_and_is_not_remapped(model, runs):
    for one in (model, runs["portable"].model):
        summary = scored(frame_of(postures(10, 20), 20), one, axes="auto").summary
        assert (summary[APPLIES], summary["model-axes"]) == (1, USUAL)
        assert "cannot tell" in summary[REASON]


def test_a_recipe_is_not_alarmed_by_what_it_ignores(runs):
    flags = {
        (name, axes): verdict(runs[name].model, facts_of(wearer(20, axes))).applies
        for name in runs
        for axes in ("-x,-y,z", OTHER_MAKE)
    }
    assert [key for key, flag in flags.items() if flag] == [
        ("portable", "-x,-y,z"),
        ("portable", OTHER_MAKE),
        ("invariant", "-x,-y,z"),
    ]


def test_a_way_of_wearing_that_training_saw_is_no_alarm(model):
    assert verdict(with_signal(model, minority_axes=[UNDONE]), facts_of(wearer(20, OTHER_MAKE))).applies == 1


def test_of_several_models_the_one_that_needs_it_guides_auto_and_is_named(model, runs):
    both, other = [runs["portable"].model, model], wearer(20, OTHER_MAKE)
    plain = scored(other, both).summary
    assert plain[APPLIES] == 0 and plain[REASON].startswith("model2: its axes")
    assert scored(other, both, axes="auto").summary["model-axes"] == UNDONE


@pytest.mark.parametrize(
    ("recipe", "seen_hz", "rate_hz", "said", "applies"),
    [
        ("default", [97, 103], 85.7, "", 1),
        ("default", [25, 100], 25, "", 1),
        ("default", [100], 50, "below", 1),
        ("default", [100], 400, "above", 1),
        ("default", [100], 25, "below", 0),
        ("default", [25], 100, "above", 0),
        ("default", [30], 20, "below", 1),
        ("portable", [100], 20, "below", 1),
        ("portable", [100], 10, "below", 0),
    ],
)
def test_a_rate_that_differs_is_said_and_is_an_alarm_if_it_spoils_the_features(
    runs, recipe, seen_hz, rate_hz, said, applies
):
    found = verdict(with_signal(runs[recipe].model, rates_hz=seen_hz), facts_of(wearer(20), rate_hz=rate_hz))
    assert found.applies == applies
    assert [said in text for text in found.warnings.texts()] == [True] * bool(said)


def test_a_signal_without_gravity_is_an_alarm_for_any_recipe(runs):
    doubled = scored(frame_of(2 * bout("walk", 120), 50), runs["portable"].model, units="g").summary
    assert doubled[APPLIES] == 0 and "gravity reads 2" in doubled[REASON]


def test_another_make_is_named_when_the_signal_cannot_tell(model):
    known = with_signal(model, makes=["axivity"])
    still = facts_of(frame_of(postures(4, 50), 50))
    assert "actigraph" in verdict(known, replace(still, make="actigraph")).warnings.texts()[0]
    assert not verdict(known, replace(still, make="axivity")).warnings
    assert not verdict(known, facts_of(wearer(20), make="actigraph")).warnings


@pytest.mark.parametrize(("format", "make"), [("cwa", "axivity"), ("actilife-csv", "actigraph"), ("parquet", None)])
def test_a_make_is_known_from_its_format(format, make):
    recording = replace(open_recording(wearer(seconds=4)), format=format)
    assert surveyed_facts(recording, survey(recording).windows).make == make


def test_auto_is_refused_without_a_description(home, tmp_path):
    first_release = next(Path(ROOT, "tests", "fixtures").rglob("*.wlm"))
    first_release = replace(old := wristlab.load_model(first_release), training=old.training | {"signal": None})
    assert scored(wearer(), first_release).summary[APPLIES] is None
    for refused in (
        lambda: scored(wearer(), None, axes="auto"),
        lambda: scored(wearer(), first_release, axes="auto"),
        lambda: wristlab.evaluate(first_release, home, tmp_path, axes="auto"),
        lambda: wristlab.train(home, tmp_path, axes="auto"),
    ):
        with pytest.raises(wristlab.UsageError, match="--axes auto"):
            refused()


@pytest.mark.parametrize("damage", [{"posture_shares": [[1.0]]}, {"rates_hz": [0]}, {"minority_axes": ["q"]}])
def test_a_damaged_description_is_refused(model, damage):
    with pytest.raises(wristlab.UsageError, match="damaged"):
        verdict(with_signal(model, **damage), RecordingFacts())


def test_the_description_never_sees_a_held_out_person(model, tmp_path):
    study = write_wearers(tmp_path / "study", [USUAL] * 4)
    wearer(99, OTHER_MAKE, 20).to_parquet(study / "P4.parquet")
    again = wristlab.train(study, tmp_path / "out", holdout="P4", trees=2, travel=False, **QUICK)
    assert again.model.training["signal"] == model.training["signal"]
    assert len(json.dumps(model.training["signal"])) < 4000
    assert again.metrics["travel"] is None


def test_evaluate_judges_and_maps_each_recording(model, away, tmp_path):
    results = [wristlab.evaluate(model, away, tmp_path / str(axes), axes=axes, jobs=1) for axes in (None, "auto")]
    plain, mended = (result.metrics for result in results)
    assert [(one["model-axes"], one[APPLIES]) for one in plain["recordings"].values()] == [(USUAL, 1), (USUAL, 0)]
    assert [(one["model-axes"], one[APPLIES]) for one in mended["recordings"].values()] == [(USUAL, 1), (UNDONE, 1)]
    assert [text[:5] for text in plain["warnings"] if "--axes" in text] == ["'P1':"]
    assert mended["kappa"] > max(0.9, plain["kappa"])
    assert UNDONE in html(add_recordings, results[1], tmp_path)


def test_a_metadata_cell_overrules_the_option(home, tmp_path):
    study = write_wearers(tmp_path / "study", ["-x,y,z", OTHER_MAKE], metadata_axes=["", "-y x z"])
    usual, mended = wristlab.features(home, **QUICK), wristlab.features(study, axes="-x,y,z", **QUICK)
    pd.testing.assert_frame_equal(mended.select_dtypes("float32"), usual.select_dtypes("float32")[: len(mended)])
    for cell in ("sideways", "auto"):
        (study / "metadata.csv").write_text(f"pid,axes\nP0,{cell}\n")
        with pytest.raises(wristlab.FileError, match="axes of 'P0'"):
            wristlab.features(study, **QUICK)


def test_a_model_from_a_table_describes_its_signal_too(home, tmp_path):
    table = tmp_path / "table.csv"
    wristlab.features(home, table, **QUICK)
    from_table = wristlab.train(table, tmp_path / "out", cv=2, trees=2, jobs=1)
    assert [verdict(from_table.model, facts_of(wearer(20, axes))).applies for axes in (USUAL, OTHER_MAKE)] == [1, 0]
    assert from_table.metrics["travel"] is None
    with pytest.raises(wristlab.UsageError, match="--axes"):
        wristlab.train(table, tmp_path / "other", axes=OTHER_MAKE)


def test_calibration_and_clipping_reach_the_metrics_from_a_study_its_cache_and_its_table(tmp_path):
    study = write_wearers(tmp_path / "study", [USUAL])
    xyz_g = np.concatenate([1.02 * postures(40, 50, 10) + 0.03, bout("walk", 100)])
    xyz_g[-250:, 0] = 8
    frame_of(xyz_g, 50).assign(annotation=np.repeat(["sit", "walk"], [20_000, 5000])).to_parquet(study / "Q.parquet")
    wristlab.features(study, tmp_path / "table.csv", **QUICK)
    results = [
        wristlab.train(source, tmp_path / str(number), cv="none", trees=2, cache=bool(number), **QUICK)
        for number, source in enumerate([study, study, tmp_path / "table.csv"])
    ]
    uncached, cached, from_table = (result.metrics for result in results)
    assert uncached["recordings"] == cached["recordings"] == from_table["recordings"]
    failed, good = cached["recordings"].values()
    assert (failed["calibrated"], failed["clipped_share"], failed["sample_rate_hz"]) == (False, 0, 50)
    assert (good["calibrated"], good["calibration_reason"], good["clipped_share"]) == (True, None, 0.01)
    assert good["calibration_error_mg"] < 1
    said = " ".join(cached["warnings"])
    assert "1 of 2 recordings could not be calibrated" in said and failed["calibration_reason"] in said
    assert "clipped in 'Q'" in said
    assert "still windows" in html(add_recordings, results[1], tmp_path)


def test_the_travel_figures_are_those_of_changed_files(runs, model, tmp_path):
    figures = runs["default"].metrics["travel"]
    assert figures["kappa"]["as_worn"] == pytest.approx(runs["default"].metrics["kappa"])
    changed = {"other_make": wearer(4, OTHER_MAKE), "upside_down": wearer(4, "-x,-y,z"), "rate_25_hz": wearer(4)[::2]}
    for name, frame in (changed | {"other_wrist": wearer(4, "-x,y,z")}).items():
        (tmp_path / name).mkdir()
        frame.to_parquet(tmp_path / name / "P.parquet")
        expected = wristlab.evaluate(model, tmp_path / name, tmp_path / f"{name}-out", jobs=1).metrics["kappa"]
        assert figures["kappa"][name] == pytest.approx(expected, abs=0.01)
        assert (name in figures["large_drops"]) == (expected < figures["kappa"]["as_worn"] - 0.05)
    assert "--axes auto" in html(add_travel, runs["default"], tmp_path)
    assert not runs["portable"].metrics["travel"]["large_drops"]
    assert "--axes" not in html(add_travel, runs["portable"], tmp_path)


def test_the_travel_split_is_by_person_and_bounded(home, tmp_path, monkeypatch):
    fitted, fit, read, changed = [], travel.fit_chosen, [], travel._changed_features
    monkeypatch.setattr(
        travel, "fit_chosen", lambda d, people, *a: fitted.extend(np.array(d.pids)[people]) or fit(d, people, *a)
    )
    monkeypatch.setattr(
        travel, "_changed_features", lambda d, rows, *a: read.extend(set(rows["pid"])) or changed(d, rows, *a)
    )
    monkeypatch.setattr(travel, "_MOST_HOURS", 0.1)
    monkeypatch.setattr(travel, "_FEWEST_PEOPLE", 1)
    figures = wristlab.train(home, tmp_path, cv=2, trees=2, **QUICK).metrics["travel"]
    assert (figures["participants"], figures["epochs"], len(read)) == (1, 30, 1)
    assert sorted([*fitted, *read]) == [f"P{number}" for number in range(5)]
