"""Steps, on a simulated walker whose every step is known, and on real counted walks."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import wristlab
from routines import at
from support import MONDAY, REAL, frame_of, needs_real_data
from wristlab.preprocessing.signal.walking.counting import PossibleSteps, counted_steps


def walker(seconds, *walks, rate_hz=25, start=MONDAY, bounce_g=0.25, swing_g=0.25):
    """A hanging arm that stands still, except in `walks`: (from, to, steps a minute), in seconds."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    xyz_g = np.random.default_rng(0).normal(0, 0.004, (len(time_s), 3))
    xyz_g[:, 0] += 1 + 0.05 * (time_s % 600 < 1)  # a twitch, so that standing is not taken for non-wear
    for first_s, last_s, cadence in walks:
        walking = (time_s >= first_s) & (time_s < last_s)
        phase = 2 * np.pi * cadence / 60 * (time_s[walking] - first_s)
        xyz_g[walking, 0] += bounce_g * (np.sin(phase) + 0.25 * np.sin(2 * phase))
        xyz_g[walking, 1] += swing_g * np.sin(phase / 2)
    return frame_of(xyz_g.astype(np.float32), rate_hz, start)


def total(frame, **options):
    return wristlab.score(frame, **options).summary["steps-recorded-total"]


@pytest.mark.parametrize(
    ("cadence", "bounce_g", "swing_g"),
    [(76, 0.12, 0.1), (100, 0.2, 0), (112, 0.25, 0.3), (130, 0.4, 0.4), (160, 0.9, 0.6), (185, 0.9, 0.8)],
)
def test_each_gait_is_counted_at_its_own_cadence(cadence, bounce_g, swing_g):
    frame = walker(160, (20, 140, cadence), bounce_g=bounce_g, swing_g=swing_g)
    assert total(frame) == pytest.approx(2 * cadence, rel=0.025)


@pytest.mark.parametrize("rate_hz", [12.5, 30, 100, 200])
def test_the_rate_makes_no_difference(rate_hz):
    assert total(walker(160, (20, 140, 110), rate_hz=rate_hz)) == pytest.approx(220, abs=3)


def test_a_rate_that_is_too_low_gives_nulls_and_a_reason():
    scored = wristlab.score(walker(160, (20, 140, 110), rate_hz=10))
    assert scored.summary["steps-recorded-total"] is None and "12.5 Hz" in scored.summary["steps-reason"]
    assert scored.time_series["steps"].isna().all()
    assert scored.days[["steps", "walking(mins)", "cadence-peak1", "cadence-100(mins)"]].isna().all(axis=None)


def test_a_recording_shorter_than_an_epoch_is_counted():
    assert total(walker(8, (0, 8, 120), start=at(0.003))) == pytest.approx(16, abs=1)


def test_shaking_without_a_rhythm_is_no_walk():
    frame = walker(300)
    jolts_g = np.cumsum(np.random.default_rng(1).normal(0, 0.1, (len(frame), 3)), axis=0)
    frame[["x", "y", "z"]] += jolts_g - pd.DataFrame(jolts_g).rolling(25, min_periods=1).mean().to_numpy()
    assert total(frame) == 0


@settings(max_examples=6)
@given(st.integers(0, 1000), st.sampled_from([1, -1]), st.sampled_from([1, 7, 60]), st.integers(1, 2))
def test_no_turn_mirror_epoch_or_thread_changes_the_count(seed, mirror, epoch_s, jobs):
    frame = walker(200, (20, 90, 105), (110, 190, 125), start=at(59 / 60))
    turned = frame.copy()
    turned[["x", "y", "z"]] = (
        mirror * frame[["x", "y", "z"]].to_numpy() @ Rotation.random(random_state=seed).as_matrix()
    )
    assert total(turned, epoch_s=epoch_s, jobs=jobs) == total(frame) == pytest.approx(289, abs=5)


def test_the_edge_of_a_tile_changes_nothing():
    across, within = (
        wristlab.score(walker(120, (20, 62, 105), (66, 100, 125), start=at(minutes / 60)), epoch_s=1).time_series
        for minutes in (59, 10)
    )
    assert across["steps"].tolist() == within["steps"].tolist() and within["steps"].sum() > 130


def test_a_stretch_counts_whole_only_if_it_is_somewhere_sure():
    possible = PossibleSteps(np.array([3, 4, 5, 9, 10]), np.full(5, 1.4), np.array([False, True, False, False, False]))
    steps = counted_steps(possible)
    assert steps.second.tolist() == [3, 4, 5] and steps.count.tolist() == [1, 2, 1]


@pytest.fixture(scope="module")
def two_mornings():
    """Each has 20 minutes at 120 steps a minute and 20 at 90. The second's first 10 are lost."""
    walks = [(600, 1800, 120), (2400, 3600, 90)]
    second = walker(4200, *walks, start=at(33))
    second = second[~second["time"].between(at(33 + 10 / 60), at(33 + 20 / 60), inclusive="left")]
    return wristlab.score(pd.concat([walker(4200, *walks, start=at(9)), second]), valid_day_h=0.5)


def test_steps_are_imputed_and_cadence_is_not(two_mornings):
    days = two_mornings.days
    assert days["steps"].tolist() == pytest.approx([4200, 4200], rel=0.01)
    assert days["walking(mins)"].tolist() == pytest.approx([40, 40], abs=0.2)
    assert days["cadence-peak1"].tolist() == pytest.approx([120, 120], abs=1.5)
    assert days["cadence-peak30"].tolist() == pytest.approx([110, 100], abs=1.5)
    assert days["cadence-100(mins)"].tolist() == [20, 10]
    assert two_mornings.summary["steps-recorded-total"] == pytest.approx(7200, rel=0.01)


def test_the_time_series_days_and_summary_add_up(two_mornings):
    series = two_mornings.time_series
    by_day = series.groupby(series["time"].dt.date)["steps"].sum()
    assert by_day.tolist() == pytest.approx(two_mornings.days["steps"].tolist(), abs=0.1)
    summary = two_mornings.summary
    assert summary["days-overall-steps"] == summary["steps-hourOfDay-9-avg"] == pytest.approx(by_day.mean(), abs=3)


@needs_real_data
@pytest.mark.parametrize(("name", "steps"), [("T015", 200), ("T018", 70), ("T020", 0)])
def test_real_trials(name, steps):
    """These were among the trials that the weights were fitted to, so this guards the code and shows no accuracy."""
    assert total(REAL / "pebble-steps" / f"{name}.csv.gz") == pytest.approx(steps, rel=0.12)
