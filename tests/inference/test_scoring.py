from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import wristlab
from routines import at, routine
from simulated.device_files import write_cwa
from support import MONDAY, frame_of, moving, postures

RATE_HZ = 5
APPENDED = ["acc-recorded", "wearTime", "rule-asleep", "steps", "unfamiliar"]


def levels(mg_by_hour, start=MONDAY):
    """A wrist that circles slowly at a steady magnitude each hour. NaN is an hour on a table."""
    mg = np.repeat(mg_by_hour, 3600 * RATE_HZ)
    angle = np.where(np.isnan(mg), 0, 0.03 * np.sin(np.arange(len(mg)) / 3))
    size_g = 1 + np.nan_to_num(mg) / 1000
    return frame_of(np.column_stack([size_g * np.sin(angle), 0 * angle, size_g * np.cos(angle)]), RATE_HZ, start)


def test_a_simulated_week_as_cwa(tmp_path):
    rate_hz, gain, offset_g = 98.7, np.float32([1.03, 0.97, 1.015]), np.float32([0.04, -0.03, 0.02])
    hour = np.concatenate([postures(40, rate_hz, 30), moving(2400, rate_hz, 0.2, noise_g=0.003)])
    table, rest = (
        postures(1, rate_hz, 3 * 3600),
        np.concatenate([postures(1, rate_hz, 2700, 1), hour[-round(900 * rate_hz) :]]),
    )
    hours = [hour] * 30 + [table, hour[::-1]] + [hour] * 30 + [rest] + [hour] * 103
    path = write_cwa(tmp_path / "week.cwa", ((piece - offset_g) / gain for piece in hours), MONDAY, rate_hz)
    summary = wristlab.score(path).summary
    for term, truth in (("Offset(g)", offset_g), ("Slope", gain)):
        assert [summary[f"calibration-{axis}{term}"] for axis in "xyz"] == pytest.approx(truth, abs=0.002)
    assert summary["nonWearTime-overall(days)"] * 1440 == pytest.approx(180, abs=2)
    assert summary["wearTime-overall(days)"] * 1440 == pytest.approx(165 * 60, abs=2)
    enmo_mg = [1000 * np.maximum(np.linalg.norm(piece, axis=1) - 1, 0).mean() for piece in (hour, rest)]
    assert summary["acc-overall-avg"] == pytest.approx(np.average(enmo_mg, weights=[167, 1]), rel=0.02)
    assert summary["include"] == summary["quality-calibratedOnOwnData"] == summary["quality-goodWearTime"] == 1


def test_imputation_uses_the_same_minute_of_other_days():
    hours = np.repeat([[20.0], [50], [110]], 24, axis=1)
    hours[0, 2:6] = hours[:, 10:12] = np.nan
    frame = levels(hours.ravel())
    result = wristlab.score(
        frame[~frame["time"].between("2024-05-08 20:00", "2024-05-08 21:00", "left")], intensity_series=True
    )
    summary, series = result.summary, result.time_series.set_index("time")
    filled, recorded = hours.copy(), hours.copy()
    filled[0, 2:6], filled[2, 20], recorded[2, 20] = 80, 35, np.nan
    assert summary["acc-overall-avg"] == pytest.approx(np.nanmean(filled), abs=0.05)
    assert summary["acc-recorded-overall-avg"] == pytest.approx(np.nanmean(recorded), abs=0.05)
    assert summary["acc-mon-avg"] == pytest.approx(np.nanmean(filled[0]), abs=0.05)
    assert summary["acc-hourOfDay-10-avg"] is summary["acc-weekend-avg"] is None
    assert series.loc["2024-05-06 03:00"].iloc[0, :2].tolist() == pytest.approx([80, 1], abs=0.05)
    assert np.isnan(series["acc"].iloc[1250]) and series["imputed"].sum() == pytest.approx(5 * 120, abs=1)
    days = [summary[f"{kind}Time-overall(days)"] for kind in ("wear", "nonWear", "missing")]
    assert np.array(days) * 24 == pytest.approx([61, 10, 1], abs=0.001) and sum(days) == pytest.approx(3, abs=1e-6)
    # Of 66 hours: 18 + 1/2 at 20 mg, 22 + 2 + 1/2 at 50 mg, and the rest at 110 mg.
    shares = [
        summary[name]
        for name in (
            "acc-ecdf-25mg",
            "acc-ecdf-60mg",
            "cutPoint-sedentary-overall-avg",
            "cutPoint-moderate-overall-avg",
        )
    ]
    assert np.array(shares) * 66 == pytest.approx([18.5, 43, 18.5, 23], abs=0.02)
    assert (
        summary["quality-goodWearTime-reason"]
        == "61.0 hours of wear, under 72 and no wear in 2 of the 24 hours of the day"
    )
    assert (summary["errs-interrupts-num"], len(result.intensity_series)) == (1, 3 * 17_280)


def test_behaviours_and_mets_are_imputed_too(trained):
    result = wristlab.score(levels([30.0] * 2 + [np.nan] * 2 + [30.0] * 26), trained.model)
    imputed = result.time_series[result.time_series["imputed"] == 1]
    assert (
        len(imputed) == 720
        and imputed["MET"].between(1, 6).all()
        and np.allclose(imputed[trained.model.classes].sum(axis=1), 1)
    )
    assert list(result.time_series) == ["time", "acc", "rest", "run", "walk", "MET", "imputed", *APPENDED]
    assert "far below" in result.summary["warnings"]


def test_a_label_or_a_setting_makes_stillness_wear():
    frame = levels([np.nan, np.nan])
    assert wristlab.score(frame).summary["wearTime-overall(days)"] == 0
    for result in (wristlab.score(frame.assign(annotation="sleep")), wristlab.score(frame, nonwear_min=121)):
        assert result.summary["nonWearTime-overall(days)"] == 0


@pytest.mark.parametrize(
    ("start", "hours"), [(datetime(2024, 3, 30), [24, 23, 3]), (datetime(2024, 10, 26), [24, 25, 1])]
)
def test_days_are_cut_at_local_midnight(start, hours):
    result = wristlab.score(levels([30.0] * 50, start), timezone="Europe/London")
    assert [result.summary[f"day{day}-recorded-wearTime(hrs)"] for day in range(3)] == pytest.approx(hours, abs=1e-3)
    assert result.summary["quality-daylightSavingsCrossover"] == 1
    assert set(result.time_series["time"].diff().dropna()) == {timedelta(seconds=30)}


def test_a_device_set_up_in_one_zone_and_worn_in_another():
    summary = wristlab.score(levels([30.0]), timezone="America/New_York", setup_timezone="Europe/London").summary
    assert summary["file-startTime"] == "2024-05-05T19:00:00.000-04:00" and summary[
        "acc-hourOfWeekend-19-avg"
    ] == pytest.approx(30, abs=0.05)


def test_the_gap_to_interpolate_is_a_setting():
    frame = frame_of(moving(60)).drop(range(1000, 1300))
    assert [wristlab.score(frame, max_gap_s=gap_s).summary["errs-interrupts-num"] for gap_s in (1, 5)] == [1, 0]


@pytest.mark.parametrize(("clipped", "few"), [(5, 1), (7, 0)])
def test_over_a_thousandth_of_samples_clipped_is_flagged(clipped, few):
    xyz_g = moving(60)
    xyz_g[:clipped, 1] = -8
    summary = wristlab.score(frame_of(xyz_g)).summary
    assert (summary["quality-fewClips"], summary["clipsBeforeCalibration"]) == (few, clipped)


def test_rhythm_of_a_square_wave():
    hourly = np.tile(np.where(np.isin(np.arange(24), range(8, 18)), 90.0, 10), 3)
    summary = wristlab.score(levels(hourly)).summary
    expected = {
        "M10(mg)": 90,
        "M10-onset(hrs)": 8,
        "L5(mg)": 10,
        "RA": 0.8,
        "IS": 1,
        "IV": np.mean(np.diff(hourly) ** 2) / hourly.var(),
    }
    assert {name: summary[f"rhythm-{name}"] for name in expected} == pytest.approx(expected, rel=0.005)


def test_several_models_share_one_pass(study, trained, tmp_path, no_report):
    other = wristlab.train(study, tmp_path, recipe="wrist7", epoch_s=7, trees=5, cv="none").model
    both = wristlab.score(study / "P01.csv", [trained.model, other])
    first, second = (wristlab.score(study / "P01.csv", model) for model in (trained.model, other))
    pd.testing.assert_frame_equal(both.time_series[trained.model.classes], first.time_series[trained.model.classes])
    assert both.summary["model2:walk-overall-avg"] == second.summary["walk-overall-avg"]


def test_non_wear_and_missing_data_differ_in_the_time_series():
    frame = routine(28, ("light", 24, 28), ("off", 0.5, 2), ("gap", 2.5, 3), ("gap", 4, 24))
    series = wristlab.score(frame).time_series.set_index("time")[["acc", "imputed", "acc-recorded", "wearTime"]]
    rows = series.loc[[at(1), at(2.75), at(25), at(12)]].to_numpy()
    expected = [[62, 1, 0.5, 0], [62, 1, np.nan, 0], [62, 0, 62, 1], [np.nan, 0, np.nan, 0]]
    assert rows == pytest.approx(np.array(expected), abs=0.9, nan_ok=True) and rows[:, 3].tolist() == [0, 0, 1, 0]


@pytest.mark.parametrize("between", ["gap", "off"])
def test_smoothing_does_not_reach_across_a_gap(trained, between):
    """With an HMM that all but never changes its state, a short run survives only as a sequence of its own."""
    hmm = trained.model.behaviour.hmm
    sticky = replace(hmm, transitions=np.eye(3) + 1e-200)
    model = replace(trained.model, behaviour=replace(trained.model.behaviour, hmm=sticky))
    frame = routine(1.5, (between, 0.3, 1.48), rate_hz=24)
    frame.loc[frame.index[-1728:], ["x", "y", "z"]] = moving(72, 24, 0.42, 1.7)
    rest = wristlab.score(frame, model).time_series["rest"]
    assert rest[:100].mean() == 1 and rest[-6:].mean() == 0


def test_score_and_evaluate_give_the_same_classes(study, trained, tmp_path, no_report):
    frame = pd.read_csv(study / "P01.csv")
    frame[["x", "y", "z"]] += np.random.default_rng(0).normal(0, 0.08, (len(frame), 3))  # so that smoothing has work
    (tmp_path / "study").mkdir()
    frame.drop(range(3000, 5500)).to_csv(tmp_path / "study/new.csv", index=False)
    wristlab.evaluate(trained.model, tmp_path / "study", tmp_path / "out")
    evaluated = pd.read_parquet(tmp_path / "out/predictions.parquet")
    scored = wristlab.score(tmp_path / "study/new.csv", trained.model).time_series.dropna(subset="MET")
    assert scored[trained.model.classes].idxmax(axis=1).tolist() == evaluated["predicted"].tolist()
    assert scored["MET"].to_numpy() == pytest.approx(evaluated["met_predicted"].to_numpy(), abs=1e-4)
    assert scored["time"].tolist() == evaluated["time"].tolist() and evaluated["predicted"].nunique() > 1
