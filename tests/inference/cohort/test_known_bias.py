"""A model's error of time use, from its file through a scored folder to the cohort's report. All data is simulated."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import wristlab
from support import ROOT
from wristlab.data_schemas.json_text import json_bytes
from wristlab.data_schemas.metrics import as_stored
from wristlab.data_schemas.notes import Notes
from wristlab.inference.cohort.known_bias import Mean, difference_interval, known_bias
from wristlab.inference.cohort.outcomes import Outcome
from wristlab.inference.cohort.people import People
from wristlab.trainer.model_file import model_digest
from wristlab.trainer.validation.time_agreement import time_agreement

VERSION_1 = ROOT / "tests" / "fixtures" / "version-1"
NEVER = "never validated on daily life"
WALK = Outcome("walk (h/day)", "walk-overall-avg", "walk", scale=24, is_mean_of_hours=True)
TRUE_MEAN_MIN = 120


def population(rng, people, mean_min=TRUE_MEAN_MIN):
    """Skewed true minutes, and those of a model that shrinks differences and adds half an hour."""
    true_min = rng.gamma(6, mean_min / 6, people)
    return true_min, 78 + 0.6 * true_min + rng.normal(0, 20, people)


def stored_time_use(true_min, predicted_min, classes=("walk",), **changes):
    figures = as_stored(time_agreement(true_min, predicted_min, np.full(len(true_min), 1440.0)))
    time_use = {"whole_days": True, "scripted": False, "participants": len(true_min), "labelled_min": 450.0}
    time_use |= {"per_class": dict.fromkeys(classes, figures), "merged": {}, "merges": {}, "expected": None}
    return json.loads(json_bytes(time_use | changes))


def analysed(predicted_min, time_use, notes=None, outcomes=(WALK,), **columns):
    table = pd.DataFrame({"walk-24h-avg": predicted_min / 1440, "include": 1, "model-id": "m", **columns})
    people = People.included_in(table.assign(participant=table.index))
    record = {"model-id": "m", "time_use": time_use}
    return known_bias(people, outcomes, record, Notes() if notes is None else notes).table


@pytest.mark.parametrize(("validated", "cohort_size"), [(8, 2000), (25, 300), (150, 12)])
def test_the_corrected_interval_covers_the_true_mean_and_the_plain_one_does_not(validated, cohort_size):
    """In 600 trials, 95% is found to within 2.7% at three standard errors."""
    rng = np.random.default_rng(validated)
    covered, plainly_covered = [], []
    for _ in range(600):
        found = time_agreement(*population(rng, validated), np.full(validated, 1440.0))
        mean = Mean.of(pd.Series(population(rng, cohort_size)[1]))
        low, high = difference_interval(mean, Mean(found.bias_min, found.bias_se_min, validated))
        covered.append(low <= TRUE_MEAN_MIN <= high)
        plainly_covered.append(mean.interval.low <= TRUE_MEAN_MIN <= mean.interval.high)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.027) and np.mean(plainly_covered) < 0.3


def test_the_table_has_welchs_interval_in_hours_a_day():
    rng = np.random.default_rng(0)
    true_min, predicted_min = population(rng, 15)
    cohort_min, notes = population(rng, 40)[1], Notes()
    row = analysed(cohort_min, stored_time_use(true_min, predicted_min), notes).iloc[0]
    errors_h = (predicted_min - true_min) / 60
    welch = stats.ttest_ind(cohort_min / 60, errors_h, equal_var=False).confidence_interval()
    assert (row["corrected_low"], row["corrected_high"]) == pytest.approx(tuple(welch))
    assert (row["bias"], row["corrected"]) == pytest.approx((errors_h.mean(), cohort_min.mean() / 60 - errors_h.mean()))
    assert row["reason"] == "" and not notes


def test_a_cohort_unlike_the_validation_is_warned_of():
    rng, notes = np.random.default_rng(0), Notes()
    analysed(population(rng, 300, mean_min=30)[1], stored_time_use(*population(rng, 30)), notes)
    assert notes.has("unlike-validation") and not notes.has("rare-in-validation")


def test_a_behaviour_that_few_in_the_validation_had_is_warned_of():
    true_min, notes = np.array([0.0] * 17 + [5, 20, 170]), Notes()
    analysed(np.zeros(30), stored_time_use(true_min, np.zeros(20)), notes)
    assert notes.has("rare-in-validation") and not notes.has("unlike-validation")


@pytest.mark.parametrize(
    ("changes", "words", "has_part_day_bias"),
    [
        ({"whole_days": False}, "7.5 hours a participant", True),
        ({"whole_days": False, "scripted": True}, "set tasks", False),
        ({"per_class": {"walk": {"bias_min": "x"}}}, "unreadable", False),
    ],
)
def test_nothing_but_whole_days_of_daily_life_corrects_a_mean(changes, words, has_part_day_bias):
    true_min = np.array([100.0, 110, 150])
    row = analysed(true_min, stored_time_use(true_min, true_min + np.array([30, 31, 32]), **changes)).iloc[0]
    assert NEVER in row["reason"] and words in row["reason"] and row["mean"] == pytest.approx(2)
    assert row[["bias", "corrected", "corrected_low", "corrected_high"]].isna().all()
    part_day = row[["part_day_bias_min", "part_day_bias_low_min", "part_day_bias_high_min"]].tolist()
    reach = 4.3027 / np.sqrt(3)  # Student's t for three people whose errors have an SD of 1
    expected = [31, 31 - reach, 31 + reach] if has_part_day_bias else [np.nan] * 3
    assert part_day == pytest.approx(expected, abs=0.01, nan_ok=True)


def test_expected_and_merged_time_have_their_own_bias():
    true_min = np.array([100.0, 110, 150])
    with_bias = {minutes: stored_time_use(true_min, true_min + minutes)["per_class"]["walk"] for minutes in (6, 12, 18)}
    time_use = stored_time_use(
        true_min,
        true_min + 30,
        classes=("walk", "run"),
        merges={"on-foot": ["walk", "run"]},
        merged={"on-foot": with_bias[6]},
        expected={"per_class": {"walk": with_bias[12]}, "merged": {"on-foot": with_bias[18]}},
    )
    columns = {"run-24h-avg": 1 / 24, "walk-expected-24h-avg": 1.5 / 24, "run-expected-24h-avg": 0.5 / 24}
    table = analysed(true_min, time_use, outcomes=[WALK, replace(WALK, variable="run")], **columns)
    corrected = table.set_index(["behaviour", "estimate"])["corrected"]
    assert corrected["walk"].tolist() == pytest.approx([1.5, 1.3])
    assert corrected["on-foot (walk + run)"].tolist() == pytest.approx([2.9, 1.7])


def test_the_figures_reach_the_report_by_the_folder_alone(tmp_path, monkeypatch):
    monkeypatch.setattr("wristlab.reports.page.rendered", lambda *_: b"")
    old = wristlab.load_model(VERSION_1 / "forest.wlm")
    scored = wristlab.score_cohort([VERSION_1 / "recording.cwa"], tmp_path / "scored", old, jobs=1).output_dir
    table_before = (scored / "cohort.csv").read_bytes()
    of_old = wristlab.cohort(scored, include_all=True).tables["known-bias"]
    assert of_old["bias"].isna().all() and "train it again" in of_old["reason"][0]
    assert NEVER in (scored / "cohort-report" / "report.html").read_text()

    true_min = np.array([100.0, 110, 150])
    validated = replace(old, validation={"time_use": stored_time_use(true_min, true_min + 30, old.classes)})
    assert model_digest(validated) == model_digest(old)
    assert wristlab.score_cohort([VERSION_1 / "recording.cwa"], scored, validated, jobs=1).skipped == 1
    assert (scored / "cohort.csv").read_bytes() == table_before
    assert wristlab.cohort(scored, include_all=True).tables["known-bias"]["bias"].tolist() == [0.5] * len(old.classes)
    html = (scored / "cohort-report" / "report.html").read_text()
    assert "Known bias (h/day)" in html and NEVER not in html

    monkeypatch.setattr("wristlab.experiments.cohort_analysis.write_cohort_report", lambda *_: None)
    earlier = shutil.copytree(VERSION_1 / "scored", tmp_path / "earlier")
    assert "earlier release" in wristlab.cohort(earlier).tables["known-bias"]["reason"][0]
