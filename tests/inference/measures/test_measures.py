"""A measure's declaration is all that the time series, days, summary and cohort need."""

from dataclasses import replace

import numpy as np
import pytest

import wristlab
from routines import at, daily, routine
from wristlab.inference import measures
from wristlab.inference.measures.contract import Measure, Summing
from wristlab.inference.measures.for_cohorts import measure_outcomes

SEGMENTS = ["morning=06:00-12:00"]


def brisk(evidence):
    level_mg = evidence.timeline.enmo_mg
    return np.where(np.isnan(level_mg), np.nan, level_mg > 100)


LEVEL = Measure(name="doubled", unit="mg", values=lambda evidence: 2 * evidence.timeline.acc_mg, cohort_label="twice")
SHARE = Measure(name="brisk", unit="share", values=brisk, summing=Summing.SHARE, cohort_label="brisk (h/day)")
COUNT = Measure(name="beats", unit="beats", values=lambda e: 2 * brisk(e), summing=Summing.COUNT, cohort_label="beats")
ABSENT = Measure(name="humidity", unit="%", values=lambda evidence: None)


@pytest.fixture(scope="module")
def two_days():
    """A walk from 10:00 to 10:30 each day, which on the second day is not worn."""
    return routine(48, *daily("walk", 10, 10.5, range(2)), ("off", 33.5, 35))


@pytest.fixture(scope="module")
def before_and_after(two_days):
    before = wristlab.score(two_days, segments=SEGMENTS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(measures, "MEASURES", (*measures.MEASURES, LEVEL, SHARE, COUNT, ABSENT))
        return before, wristlab.score(two_days, segments=SEGMENTS)


def test_a_new_measure_shifts_nothing(before_and_after):
    before, after = before_and_after
    assert list(after.summary.items())[: len(before.summary)] == list(before.summary.items())
    assert after.days.iloc[:, : before.days.shape[1]].equals(before.days)
    assert after.time_series.iloc[:, :-3].equals(before.time_series)
    assert list(after.time_series)[-3:] == ["doubled", "brisk", "beats"]


def test_a_level_is_averaged_a_share_timed_and_a_count_added_up(before_and_after):
    scored = before_and_after[1]
    days = scored.days
    assert days["doubled"].tolist() == pytest.approx(2 * days["acc"], abs=0.002)
    assert days["brisk(mins)"].tolist() == pytest.approx([30, 30], abs=0.2)
    assert days["beats"].tolist() == days["segment-morning-beats"].tolist() == pytest.approx([3600, 3600], abs=20)
    assert scored.time_series["beats"].max() == 60
    assert scored.time_series["beats"].sum() == pytest.approx(days["beats"].sum())
    summary = scored.summary
    assert 24 * summary["brisk-24h-avg"] == pytest.approx(0.5, abs=0.005)
    assert summary["days-overall-beats"] == summary["beats-hourOfDay-10-avg"] == pytest.approx(3600, abs=20)
    assert summary["beats-recorded-total"] == pytest.approx(3600, abs=20)


def test_a_measure_that_the_recording_lacks_is_null(before_and_after):
    scored = before_and_after[1]
    assert scored.days["humidity"].isna().all() and scored.summary["humidity-24h-avg"] is None


def test_a_measure_gives_way_to_a_class_of_its_name(monkeypatch, trained, study):
    monkeypatch.setattr(measures, "MEASURES", (SHARE,))
    classes = ["brisk", *trained.model.classes[1:]]
    model = replace(trained.model, behaviour=replace(trained.model.behaviour, classes=classes))
    scored = wristlab.score(study / "P00.csv", model)
    assert {"brisk", "wristlab-brisk"} <= set(scored.time_series)
    assert {"class-brisk(mins)", "brisk(mins)"} <= set(scored.days)
    assert measure_outcomes(classes)[-1].variable == "wristlab-brisk"


def test_naps_have_their_own_minutes_and_count():
    spells = [*daily("sleep", 11, 19, range(3)), ("sleep", 26, 27), ("sleep", 50, 50.75)]
    scored = wristlab.score(routine(72, *spells, start=at(12)))
    assert scored.days["naps(num)"].tolist() == [0, 1, 1, 0]
    assert scored.days["nap(mins)"].tolist() == pytest.approx([0, 60, 45, 0], abs=3)
    assert scored.summary["days-overall-nap(mins)"] == pytest.approx(52.5, abs=3)
    assert scored.summary["days-overall-naps(num)"] == 1
