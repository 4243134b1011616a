"""Days, bouts and trimming, on a simulated person whose routine is known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wristlab
from routines import at, daily, routine
from support import MONDAY, frame_of, moving
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.score_settings import ScoreSettings
from wristlab.inference.routine.bouts import bouts, class_bouts
from wristlab.inference.scoring import Scorer
from wristlab.inference.timeline.stretches import flags_of
from wristlab.preprocessing.readers import open_recording

MIN = 1 / 60
BOUTS = [f"mvpa-bouts-{length}min(mins)" for length in (1, 5, 10)]


@pytest.fixture(scope="module")
def three_days():
    """From Friday 07:00 to Monday 07:00. Sunday's walk is not worn."""
    spells = [*daily("sleep", 16, 24, range(3)), *daily("walk", 3, 3.5, range(3)), *daily("light", 10, 11, range(3))]
    spells += [("run", 29, 29 + 7 * MIN), ("walk", 30, 30 + 3 * MIN), ("walk", 31, 31 + MIN / 2), ("off", 50, 52)]
    segments = ["school=09:00-15:30", "night=22:00-06:00"]
    return wristlab.score(routine(72, *spells, start=at(103)), segments=segments)


def test_a_row_for_each_local_day(three_days):
    days = three_days.days
    assert days[["date", "weekday", "length(hrs)", "wear(hrs)", "valid"]].to_numpy().tolist() == [
        ["2024-05-10", "fri", 24, 17, 1],
        ["2024-05-11", "sat", 24, 24, 1],
        ["2024-05-12", "sun", 24, 22, 1],
        ["2024-05-13", "mon", 24, 7, 0],
    ]
    minutes = days[[f"{name}(mins)" for name in ("sleep", "sedentary", "light", "moderate", "vigorous")]]
    assert minutes.iloc[1].tolist() == pytest.approx([480, 859.5, 60, 33.5, 7], abs=6)
    assert minutes.sum(axis=1).tolist() == pytest.approx([1020, 1440, 1440, 420], abs=0.01)
    assert days["acc"][1] == pytest.approx(three_days.summary["acc-sat-avg"], abs=0.001)


def test_bouts_are_of_their_lengths_and_imputed_time_makes_none(three_days):
    days = three_days.days
    assert days[["mvpa(mins)", *BOUTS]].to_numpy() == pytest.approx(
        np.array([[30, 30, 30, 30], [40.5, 40, 37, 30], [30, 0, 0, 0], [0, 0, 0, 0]]), abs=0.3
    )
    assert days["sedentary-bouts-30min(mins)"][1:3].tolist() == pytest.approx([859.5, 780], abs=6)


def test_segments_of_the_day(three_days):
    saturday = three_days.days.iloc[1]
    names = ["wear(hrs)", "mvpa(mins)", "light(mins)", "mvpa-bouts-10min(mins)"]
    assert saturday[[f"segment-school-{name}" for name in names]].tolist() == pytest.approx([6.5, 40.5, 0, 30], abs=0.3)
    assert saturday["segment-night-sleep(mins)"] == pytest.approx(420, abs=6)
    assert np.isnan(three_days.days["segment-school-mvpa(mins)"][3])


def test_means_over_valid_days_do_not_suffer_from_a_part_day(three_days):
    summary = three_days.summary
    assert [summary[f"days-{kind}-valid(num)"] for kind in ("overall", "weekday", "weekend")] == [3, 1, 2]
    assert summary["days-weekend-mvpa-bouts-10min(mins)"] == pytest.approx(15, abs=0.2)
    assert summary["days-weekday-acc"] == pytest.approx(three_days.days["acc"][2], rel=0.02)
    assert three_days.days["acc"][0] > 1.3 * summary["days-weekday-acc"]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [({}, [12, 0]), ({"bout_tolerance": 0}, [0, 0]), ({"bout_break_s": 30}, [0, 0]), ({"bout_break_s": 120}, [12, 12])],
)
def test_a_bout_may_hold_short_breaks(settings, expected):
    spells = [("walk", 0, 13 * MIN), ("awake", 6 * MIN, 7 * MIN), ("walk", 0.5, 44 * MIN), ("gap", 36 * MIN, 38 * MIN)]
    days = wristlab.score(routine(1, *spells), segments=["a=0:00-0:30", "b=0:30-24:00"], **settings).days
    assert [days[f"segment-{name}-{BOUTS[2]}"][0] for name in "ab"] == pytest.approx(expected, abs=0.2)


def test_lengths_and_the_valid_day_are_settings():
    frame = routine(1, ("walk", 0.25, 0.375))
    days = wristlab.score(frame, mvpa_bouts_min=[7, 8], sedentary_bouts_min=10.5, valid_day_h=1).days
    names = ["valid", "mvpa-bouts-7min(mins)", "mvpa-bouts-8min(mins)", "sedentary-bouts-10.5min(mins)"]
    assert days.loc[0, names].tolist() == pytest.approx([1, 7.5, 0, 52.5], abs=0.2) and BOUTS[0] not in days


@given(st.lists(st.integers(0, 7), max_size=14), st.integers(1, 12), st.sampled_from([0, 0.2, 0.5]), st.integers(0, 4))
def test_bouts_against_a_plain_statement(run_lengths, least, tolerance, longest_break):
    active = np.repeat(np.arange(len(run_lengths)) % 2 == 0, run_lengths)
    text, covered = "".join("01"[int(flag)] for flag in active), np.zeros(len(active), bool)
    breaks = [run for run in text.strip("0").split("1") if len(run) > longest_break]
    text = "x" * (len(text) - len(text.lstrip("0"))) + text.strip("0")
    for run in sorted(breaks, key=len, reverse=True):
        text = text.replace(run, "x" * len(run))
    for first in range(len(text) - least + 1):
        window = text[first : first + least]
        covered[first : first + least] |= "x" not in window and window.count("0") <= tolerance * least + 1e-9
    expected = np.zeros(len(active), bool)
    for first, stop in np.flatnonzero(np.diff(covered, prepend=False, append=False)).reshape(-1, 2):
        own = first + np.flatnonzero(active[first:stop])
        expected[own[0] : own[-1] + 1] = own[-1] - own[0] + 1 >= least
    assert (flags_of(bouts(active, least, tolerance, longest_break), len(active)) == expected).all()


def test_a_models_classes_their_bouts_and_met_hours(trained):
    pieces = [moving(seconds, 25, 0.42 if n % 2 else 0.02, 1.7) for n, seconds in enumerate([300, 120, 300, 240, 240])]
    result = wristlab.score(frame_of(np.concatenate(pieces), 25).drop(range(2000, 2100)), trained.model)
    day = result.days.iloc[0]
    names = ["class-rest(mins)", "bouts-rest(num)", "boutMean-rest(mins)"]
    assert day[names].tolist() == pytest.approx([14, 3, 14 / 3], abs=0.4)
    assert day["MET(hrs)"] == pytest.approx(result.time_series["MET"].sum() / 360, abs=0.001)


def test_light_and_temperature_where_the_device_has_them():
    opened = open_recording(routine(3, ("off", 1.5, 3)).assign(temperature=np.repeat([31.0, 20], 32_400)))
    lit = replace(opened, read=lambda d: (replace(c, light_lux=10 * c.temperature_c) for c in opened.read(d)))
    result = Scorer.of(None, ScoreSettings()).score(lit, ReadOptions(), 1)
    assert result.time_series.iloc[[0, -1], -3:-1].to_dict("list") == {
        "light(lux)": [310, 200],
        "temperature(C)": [31, 20],
    }
    assert result.days[["light(lux)", "temperature(C)"]].iloc[0].tolist() == [310, 31]  # while worn


@pytest.fixture(scope="module")
def by_post():
    """From Monday 22:00 to Thursday 02:00, with signal only around the midnights to keep it small."""
    return open_recording(routine(52, ("run", 0, 1), ("gap", 3, 25), ("gap", 27, 49), start=at(22)))


@pytest.mark.parametrize(
    ("settings", "span", "kept_h", "reason"),
    [
        ({}, (None, None), (22, 74), ""),
        ({"trim_start_h": 1, "trim_end_h": 0.5}, (None, None), (23, 73.5), "--trim-start 1; --trim-end 0.5"),
        ({"whole_days": True}, (None, None), (24, 72), "--whole-days"),
        ({"whole_days": True, "first_days": 1}, (None, None), (24, 48), "--whole-days; --first-days 1"),
        ({"trim_start_h": 1.5, "first_days": 1}, (None, None), (23.5, 47.5), "--trim-start 1.5; --first-days 1"),
        ({}, ("2024-05-06T23:15:00", "2025-01-01T00:00:00"), (23.25, 74), "the manifest's start"),
        ({}, (None, "2024-05-07T23:30:00+00:00"), (22, 48.5), "the manifest's end"),
    ],
)
def test_trimming(by_post, settings, span, kept_h, reason):
    scorer, options = Scorer.of(None, ScoreSettings(**settings)), ReadOptions(timezone="Europe/London")
    result = scorer.score(by_post, options, 1, span=span)
    summary, times = result.summary, [f"{at(hours).isoformat()}.000+01:00" for hours in kept_h]
    assert [summary["trim-startTime"], summary["trim-endTime"], summary["trim-reason"]] == [*times, reason]
    assert [summary["trim-start(hrs)"], summary["trim-end(hrs)"]] == pytest.approx([kept_h[0] - 22, 74 - kept_h[1]])
    assert len(result.time_series) == 120 * (kept_h[1] - kept_h[0]) and summary["file-startTime"][11:16] == "22:00"
    assert (summary["cutPoint-vigorous-overall-avg"] > 0) == (kept_h[0] == 22)


def test_a_day_that_misses_midnight_by_seconds_is_whole():
    frame = routine(23.99, ("gap", 0.1, 23.9), start=at(0.005))
    assert wristlab.score(frame, whole_days=True).summary["trim-reason"] == ""


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"whole_days": True}, r"nothing is left after trimming \(--whole-days\)"),
        ({"segments": ["school"]}, "like school=09:00-15:30"),
        ({"segments": ["a=9:00-9:00"]}, "like school"),
        ({"segments": ["a=9:00-10:00", "a=11:00-12:00"]}, "a name of its own"),
        ({"mvpa_bouts_min": [0]}, "above 0"),
        ({"metric": "vm", "cut_points_mg": (45, 100, 400)}, "1000 mg at rest"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, message):
    with pytest.raises(wristlab.WristlabError, match=message):
        wristlab.score(routine(0.1, start=MONDAY), **settings)


def test_part_days_do_not_pull_the_mean_minutes_in_bouts_down():
    """Walks of 20 and 30 minutes each day. The recording starts after the first."""
    spells = [*daily("walk", -1, -1 + 20 * MIN, range(3)), *daily("walk", 10, 10.5, range(3))]
    scored = wristlab.score(routine(65, *spells, start=at(7)))
    assert scored.days["mvpa-bouts-10min(mins)"].tolist() == pytest.approx([30, 50, 50], abs=0.3)
    assert scored.summary["days-overall-mvpa-bouts-10min(mins)"] == pytest.approx(50, abs=0.3)


@pytest.mark.parametrize(
    ("classes", "expected"),
    [("11..11", [[0, 6]]), ("11...11", [[0, 2], [5, 7]]), ("11011", [[0, 2], [3, 5]]), ("1.01", [[0, 1], [3, 4]])],
)
def test_a_class_bout_crosses_a_short_gap_but_no_other_class(classes, expected):
    is_class = np.array([np.nan if mark == "." else float(mark) for mark in classes])
    assert class_bouts(is_class, longest_gap=2).tolist() == expected


@pytest.mark.parametrize(("gap_s", "bouts_expected"), [(40, 1), (80, 2)])
def test_a_gap_of_over_a_minute_ends_a_class_bout(trained, gap_s, bouts_expected):
    frame = routine(0.1, ("still", 0, 1), ("gap", 2 * MIN, (2 + gap_s / 60) * MIN), rate_hz=50)
    day = wristlab.score(frame, trained.model).days.iloc[0]
    assert sum(day[f"bouts-{name}(num)"] for name in trained.model.classes) == bouts_expected
