"""Unfamiliar time, probabilities and expected time in what `score` gives, on simulated recordings."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import wristlab
from support import ROOT, frame_of, moving

OLD_MODEL = ROOT / "tests" / "fixtures" / "version-2" / "portable.wlm"


def flailing(seconds):
    """Large movement on every axis, with no rhythm: unlike any class of the small study."""
    return np.random.default_rng(0).normal(0, 0.8, (seconds * 25, 3)).astype(np.float32)


def known(study):
    return pd.read_csv(study / "P00.csv")[list("xyz")].to_numpy()


def test_the_summary_has_the_flagged_share_of_the_series(trained, study):
    scored = wristlab.score(frame_of(np.vstack([known(study), flailing(60)]), 25), trained.model)
    series, summary = scored.time_series, scored.summary
    assert series["unfamiliar"][-6:].all() and series["unfamiliar"][:34].mean() < 0.2
    assert summary["unfamiliar-overall-avg"] == pytest.approx(series["unfamiliar"].mean(), abs=1e-3)
    for name in trained.model.classes:
        assert summary[f"{name}-unfamiliar-avg"] == pytest.approx(series["unfamiliar"][series[name] == 1].mean())
    assert summary["quality-modelApplies"] == 1 and "p:rest" not in series
    assert summary["rest-expected-overall-avg"] is None and "scripted" in summary["expected-reason"]


def test_a_recording_that_is_mostly_unfamiliar_while_moving_does_not_apply(trained, study):
    resting = moving(600, 25, amplitude_g=0.02, tone_hz=1.5)
    summary = wristlab.score(frame_of(np.vstack([resting, flailing(150)]), 25), trained.model).summary
    assert summary["unfamiliar-overall-avg"] < 0.5 and summary["unfamiliar-moving-avg"] == 1
    assert summary["quality-modelApplies"] == 0 and "unfamiliar" in summary["quality-modelApplies-reason"]
    assert summary["quality-modelApplies-reason"] in summary["warnings"]


def test_expected_time_is_the_mean_over_the_hours_of_the_probabilities(trained, study):
    free_living = replace(trained.model, training=trained.model.training | {"scripted": False})
    # Six minutes of every hour, but the first hour has only the start of them.
    frames = [frame_of(known(study), 25, pd.Timestamp("2024-05-06") + pd.Timedelta(hours=hour)) for hour in range(24)]
    frames[0] = frames[0][:1500]
    scored = wristlab.score(pd.concat(frames), free_living, probabilities=True)
    series, summary = scored.time_series.dropna(subset="rest"), scored.summary
    columns = [f"p:{name}" for name in free_living.classes]
    np.testing.assert_allclose(series[columns].sum(axis=1), 1, atol=1e-5)
    by_hour = series[columns].groupby(series["time"].dt.hour).mean()
    expected = [summary[f"{name}-expected-24h-avg"] for name in free_living.classes]
    np.testing.assert_allclose(expected, by_hour.mean(), atol=1e-5)
    assert summary["expected-reason"] == ""


def test_an_older_model_gives_nulls_and_a_reason(study):
    scored = wristlab.score(study / "P00.csv", OLD_MODEL, probabilities=True)
    summary, name = scored.summary, wristlab.load_model(OLD_MODEL).classes[0]
    assert summary["unfamiliar-overall-avg"] is None and summary[f"{name}-expected-24h-avg"] is None
    assert all("train it again" in summary[key] for key in ("unfamiliar-reason", "expected-reason", "warnings"))


def test_a_finished_folder_gains_probabilities_and_keeps_them(trained, study, tmp_path):
    def scored_and_columns(**settings):
        result = wristlab.score_cohort(study / "P00.csv", tmp_path, trained.model, jobs=1, **settings)
        return result.scored, "p:rest" in pd.read_csv(tmp_path / "P00" / "P00-timeSeries.csv.gz")

    assert scored_and_columns() == (1, False)
    assert scored_and_columns(probabilities=True) == (1, True)
    assert scored_and_columns(probabilities=True) == (0, True)
    assert scored_and_columns(intensity_series=True) == (1, True)
