"""Calibrated probabilities, unfamiliar epochs and scripted studies, on simulated tables whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import brier_score_loss
from sklearn.naive_bayes import GaussianNB

import wristlab
from support import MONDAY, noisy_table
from wristlab.trainer.trust import probabilities

FEATURES = [f"f{number}" for number in range(8)]
COLUMNS = ["p:a", "p:b", "p:c"]


def trained(table, **settings):
    return wristlab.train(table.drop(columns="met", errors="ignore"), **({"trees": 8, "jobs": 1} | settings))


@pytest.mark.parametrize(
    "settings",
    [
        {"cv": "loso"},
        {"cv": "loso-fast"},
        {"cv": 2, "recipe": "linear"},
        {"cv": 4, "recipe": wristlab.Recipe(learner=GaussianNB(), evidence="probabilities"), "trees": None},
        {"holdout": "P01"},
    ],
    ids=["loso", "loso-fast", "two-folds", "own-classifier", "holdout"],
)
def test_a_tested_persons_labels_do_not_reach_their_own_probabilities_or_flags(settings):
    table = noisy_table(people=6, epochs=80)
    relabelled = table.copy()
    is_changed = table["pid"] == "P01"
    relabelled.loc[is_changed, "annotation"] = table.loc[is_changed, "annotation"].map({"a": "c", "b": "c", "c": "a"})
    before, after = (
        trained(one, **settings).predictions[["pid", "unfamiliar", *COLUMNS]] for one in (table, relabelled)
    )
    pd.testing.assert_frame_equal(before[before["pid"] == "P01"], after[after["pid"] == "P01"], check_exact=True)
    np.testing.assert_allclose(before[COLUMNS].sum(axis=1), 1)
    assert before["unfamiliar"].notna().all()
    assert "holdout" in settings or not before.equals(after)  # the others do learn from them


@pytest.fixture(scope="module")
def run():
    return trained(noisy_table(people=16, epochs=300), recipe="linear", cv=4, trees=None)


def test_the_probabilities_come_true_as_often_as_they_say(run):
    probabilities = run.predictions[COLUMNS].to_numpy()
    is_true = pd.get_dummies(run.predictions["label"]).to_numpy(bool)
    for low, high in [(0, 0.1), (0.1, 0.5), (0.5, 0.9), (0.9, 1)]:
        within = (probabilities > low) & (probabilities <= high)
        assert is_true[within].mean() == pytest.approx(probabilities[within].mean(), abs=0.06)
    np.testing.assert_allclose(probabilities.mean(axis=0), is_true.mean(axis=0), atol=0.015)

    figures = run.metrics["probabilities"]
    brier = sum(brier_score_loss(is_true[:, label], probabilities[:, label]) for label in range(3))
    assert figures["brier"] == pytest.approx(brier) and brier < figures["brier_of_shares"] / 2
    top = figures["reliability"]["b"][-1]
    assert top["observed"] == pytest.approx(is_true[probabilities[:, 1] >= 0.9, 1].mean())


def test_an_unseen_activity_is_flagged_and_known_ones_seldom_are(run):
    assert 0.01 < run.metrics["unfamiliar"]["share_of_labelled"] < 0.07
    other = noisy_table(people=3, epochs=200, seed=5).assign(pid=lambda table: "new" + table["pid"])
    is_new = (other.index % 200 >= 150) | (other["pid"] == "newP02")
    other.loc[is_new, FEATURES] += np.resize([4, -4], 8)
    result = wristlab.evaluate(run.model, other)
    flags = result.predictions["unfamiliar"].to_numpy(float)
    assert flags[is_new].mean() > 0.95 and flags[~is_new].mean() < 0.12
    assert result.predictions["predicted"].notna().all()
    recordings = result.metrics["recordings"]
    assert [one["quality-modelApplies"] for one in recordings.values()] == [None, None, 0]
    assert "unfamiliar" in recordings["newP02"]["quality-modelApplies-reason"]


def whole_days(people, seed, shift_h=0):
    """Two classes that the features barely tell apart, one of which fills the hours before 08:00."""
    rng = np.random.default_rng(seed)
    hours = np.tile(np.arange(0, 48, 1 / 6), people)
    is_night = hours % 24 < 8
    return pd.DataFrame(rng.normal(size=(len(hours), 8)) + 0.2 * is_night[:, None], columns=FEATURES).assign(
        pid=np.repeat([f"S{seed}-{number}" for number in range(people)], 288),
        time=pd.Timestamp(MONDAY) + pd.to_timedelta(np.rint((hours + shift_h) * 60), "min"),
        annotation=np.where(is_night, "sleep", "wake"),
    )


def test_the_time_of_day_helps_but_not_for_those_who_keep_other_hours():
    model = trained(
        whole_days(6, 0), recipe=wristlab.Recipe(learner="linear", smoother="none"), cv="none", trees=None
    ).model
    without_clock = replace(model, trust=replace(model.trust, calibrator_by_clock=None))

    def brier(one, shift_h):
        return wristlab.evaluate(one, whole_days(2, 1, shift_h)).metrics["probabilities"]["brier"]

    assert brier(model, 0) < brier(without_clock, 0) / 2
    assert brier(model, 12) == brier(without_clock, 12)


def test_the_model_holds_no_row_even_of_a_class_of_one_epoch():
    table = noisy_table(people=4, epochs=60)
    table.loc[7, "annotation"] = "d"
    description = trained(table, cv="none").model.trust.description
    pooled = np.arcsinh((table[FEATURES].to_numpy() - description.centre) / description.spread).mean(axis=0)
    np.testing.assert_allclose(description.means[3], pooled, atol=1e-5)


def test_one_training_participant_gives_nulls_and_a_reason():
    result = trained(noisy_table(people=2, epochs=60))
    assert result.predictions[["unfamiliar", *COLUMNS]].isna().all(axis=None)
    assert result.metrics["probabilities"] is None and "too few participants" in result.metrics["trust_reason"]


def test_a_file_with_a_description_of_the_wrong_size_is_refused(run, tmp_path):
    trust = run.model.trust
    narrow = replace(trust.description, means=trust.description.means[:, 1:])
    replace(run.model, trust=replace(trust, description=narrow)).save(tmp_path / "bad.wlm")
    with pytest.raises(wristlab.FileError, match="description of the classes"):
        wristlab.load_model(tmp_path / "bad.wlm")


def with_pauses(table):
    changes = (table["annotation"] != table["annotation"].shift()).cumsum()
    return table.assign(time=table["time"] + changes * pd.Timedelta(hours=1))


@pytest.mark.parametrize(
    ("change", "is_scripted"),
    [
        (lambda table: table, False),
        (with_pauses, True),
        (lambda table: table.assign(annotation=table["annotation"].mask(table.index % 10 == 0, "")), True),
        (lambda table: table.assign(annotation=np.array(["a", "b", "c"])[table.index % 120 // 40]), True),
        (lambda table: with_pauses(noisy_table(people=3, epochs=750)), False),
    ],
    ids=["free", "long-pauses", "unlabelled-between", "one-protocol", "six-hours-each"],
)
def test_which_studies_follow_a_script(change, is_scripted):
    model = trained(change(noisy_table(people=4)), recipe="linear", cv="none", trees=None).model
    assert model.training["scripted"] is is_scripted
    assert model.describe()["gives_expected_time"] is not is_scripted


def test_people_count_alike_in_calibration_unless_they_have_very_few_epochs():
    person = np.repeat(np.arange(4), [100, 100, 400, 5])
    by_person = np.bincount(person, weights=probabilities._epoch_weights(person))
    assert by_person == pytest.approx(np.array([1, 1, 1, 5 / 25]) / 3.2)
