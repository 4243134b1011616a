"""Nights of a simulated person whose routine is known."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import wristlab
from routines import at, daily, routine
from support import MONDAY, REAL, frame_of, needs_real_data


def hours_of(nights, column, start=MONDAY):
    return ((pd.to_datetime(nights[column].str[:19]) - start) / pd.Timedelta(hours=1)).tolist()


def assert_periods(nights, expected, start=MONDAY):
    found = np.column_stack([hours_of(nights, "onset", start), hours_of(nights, "wake", start)])
    assert found == pytest.approx(np.array(expected), abs=10 / 60)


@pytest.fixture(scope="module")
def week_end():
    """From Thursday 03:00: a cut night, one with a still hour and an awakening, one unworn, and a late one."""
    spells = [("sleep", -1, 4), ("sleep", 20, 28), ("still", 22.001, 23.201), ("awake", 25, 25.25), ("sleep", 40, 41)]
    spells += [("off", 43.5, 52), ("still", 48.001, 48.701), ("sleep", 59, 60.5), ("sleep", 21.5 + 48, 30 + 48)]
    return wristlab.score(routine(82, *spells, start=at(75)))


def test_each_main_sleep_has_a_row_and_a_nap_has_none(week_end):
    nights = week_end.nights
    assert_periods(nights, [(0, 4), (20, 28), (69.5, 78)], at(75))
    assert nights[["night", "date", "cut", "source", "valid"]].to_numpy().tolist() == [
        [1, "2024-05-08", "start", "angle", 0],
        [2, "2024-05-09", "", "angle", 1],
        [3, "2024-05-11", "", "angle", 1],
    ]


def test_a_still_hour_is_sleep_though_it_counts_as_not_worn(week_end):
    night = week_end.nights.iloc[1]
    assert night["nonWear"] == pytest.approx(1.2 / 8, abs=0.01)
    assert night[["period(mins)", "sleep(mins)", "waso(mins)"]].tolist() == pytest.approx([480, 465, 15], abs=8)
    assert night["awakenings"] == 1 and night["efficiency"] == pytest.approx(465 / 480, abs=0.015)
    assert hours_of(week_end.nights, "midpoint", at(75))[1] == pytest.approx(24, abs=0.1)


def test_an_unworn_night_is_never_sleep(week_end):
    asleep = week_end.time_series.set_index("time")["rule-asleep"]
    assert asleep[at(75 + 43.5) : at(75 + 52)].sum() == 0 and asleep[at(75 + 44) : at(75 + 47)].isna().all()
    assert asleep[at(75 + 20.2) : at(75 + 24.9)].mean() > 0.97 and asleep[at(75 + 29) : at(75 + 39)].eq(0).all()
    assert asleep[at(75 + 59.2) : at(75 + 60.3)].mean() > 0.9  # a nap
    assert week_end.days["sleep(mins)"].tolist() == pytest.approx([300, 405, 0, 510], abs=12)


def test_means_are_of_valid_nights_and_times_are_averaged_on_the_circle(week_end):
    summary = week_end.summary
    assert [summary[f"nights-{kind}-valid(num)"] for kind in ("overall", "weekday", "weekend")] == [2, 1, 1]
    assert summary["nights-overall-onset(hrs)"] == pytest.approx(23.75, abs=0.1)  # of 23:00 and 00:30
    assert summary["nights-weekend-wake(hrs)"] == pytest.approx(9, abs=0.1)
    assert summary["nights-overall-sleep(mins)"] == pytest.approx((465 + 510) / 2, abs=8)


def test_a_night_worker_gets_whole_sleeps_and_a_regularity_index():
    result = wristlab.score(
        routine(68, *daily("sleep", 8 + 1 / 6, 16 - 1 / 6, [0, 1]), ("sleep", 58 + 1 / 6, 66 - 1 / 6))
    )
    assert_periods(result.nights, [(8.17, 15.83), (32.17, 39.83), (58.17, 65.83)])
    assert result.nights["date"].tolist() == ["2024-05-06", "2024-05-07", "2024-05-08"] and result.nights["valid"].all()
    # The third sleep is two hours late: one of the two pairs of days differs in four hours.
    assert result.summary["sleep-regularityIndex"] == pytest.approx(100 - 200 * 2 / 24, abs=1.5)


@pytest.mark.parametrize(
    ("start", "wake", "day_h"),
    [(datetime(2024, 3, 30, 22), "2024-03-31T08:00+01:00", 23), (datetime(2024, 10, 26, 22), "2024-10-27T06:00Z", 25)],
)
def test_a_clock_change_keeps_durations_true(start, wake, day_h):
    result = wristlab.score(routine(10, ("sleep", 1, 9), start=start), timezone="Europe/London")
    (night,) = result.nights.to_dict("records")
    assert abs(pd.Timestamp(night["wake"]) - pd.Timestamp(wake)) < pd.Timedelta(minutes=10)
    assert night["wake"][-6:] != night["onset"][-6:] and night["period(mins)"] == pytest.approx(480, abs=10)
    assert result.days["length(hrs)"].tolist() == [24, day_h]


@pytest.mark.parametrize(("rate_hz", "settings"), [(20, {}), (100, {}), (20, {"epoch_s": 7, "metric": "vm"})])
def test_one_night_alone_at_any_rate(rate_hz, settings):
    result = wristlab.score(routine(5, ("sleep", 0.4, 4), ("walk", 4.25, 4.9), rate_hz=rate_hz), **settings)
    assert_periods(result.nights, [(0.4, 4)])
    assert result.nights["valid"].tolist() == [1] and result.summary["sleep-regularityIndex"] is None
    assert result.days["mvpa-bouts-10min(mins)"].tolist() == pytest.approx([39], abs=2)


@pytest.mark.parametrize(
    ("spells", "period", "cut", "valid"),
    [
        ([("sleep", 3, 13)], (3, 12), "end", 0),
        ([("sleep", 1, 9), ("off", 6.001, 9)], (1, 6), "end", 0),
        ([("sleep", 1, 9), ("gap", 0.5, 3)], (3, 9), "start", 0),
        ([("sleep", 1, 9), ("off", 3, 6)], (1, 9), "", 0),
        ([("sleep", 1, 9), ("gap", 4, 5)], (1, 9), "", 1),
        ([("sleep", 1, 9), ("still", 1, 2.201)], (1, 9), "", 1),
        ([("off", 1, 2.5), ("sleep", 2.8, 11)], (2.8, 11), "", 1),
        ([("sleep", 1, 9), ("awake", 4, 4.8)], (1, 9), "", 1),
        ([("sleep", 1, 10), ("awake", 4, 5.2)], (1, 10), "", 1),
        ([("sleep", 1, 9), ("awake", 2, 3.6)], (1, 9), "", 1),
        ([("sleep", 1, 1.6), ("sleep", 2.9, 10)], (2.9, 10), "", 1),
        ([("sleep", 0.5, 4), ("sleep", 7.3, 11.5)], (7.3, 11.5), "", 1),
        ([("sleep", 1, 4.17), ("gap", 4.33, 8.33)], (1, 4.17), "end", 0),
        ([("sleep", 1, 4.17), ("off", 4.33, 8.33)], (1, 4.17), "end", 0),
        ([("off", 1, 5), ("sleep", 5.5, 9)], (5.5, 9), "start", 0),
        ([("sleep", 1, 4.17), ("gap", 4.33, 8.4), ("sleep", 8.6, 9.5)], (1, 9.5), "", 0),
        ([("sleep", 0.17, 4)], (0.17, 4), "start", 0),
        ([("sleep", 1, 9), ("off", 9.2, 12)], (1, 9), "", 1),
        ([("sleep", 1, 7), ("gap", 7.2, 8)], (1, 7), "", 1),
        ([("sleep", 1, 1.4), ("sleep", 2, 10)], (2, 10), "", 1),
        ([("sleep", 1, 9), *[("gap", 1 + n / 12, 1.003 + n / 12) for n in range(96)]], (1, 9), "", 1),
    ],
)
def test_what_ends_a_sleep_and_what_does_not(spells, period, cut, valid):
    nights = wristlab.score(routine(12, *spells)).nights
    assert_periods(nights, [period])
    assert nights[["cut", "valid"]].to_numpy().tolist() == [[cut, valid]]


def test_a_recording_with_no_sleep_has_the_columns_and_no_rows(week_end):
    nights = wristlab.score(routine(0.1)).nights
    assert nights.empty and list(nights) == list(week_end.nights)


def test_a_coarse_sensor_that_flickers_still_shows_sleep():
    frame = routine(6, ("sleep", 1, 5), step_g=1 / 32)
    frame["y"] += np.repeat(np.random.default_rng(0).integers(0, 2, len(frame) // 12) / 32, 12).astype(np.float32)
    assert_periods(wristlab.score(frame).nights, [(1, 5)])


@pytest.mark.parametrize("noise_g", [0, 0.03])
def test_a_noisy_sensor_shows_sleep_and_fidgeting_is_none(noise_g):
    frame = routine(7, ("sleep", 1, 6))
    rng, fidgeting = np.random.default_rng(0), slice(6 * 3600, 6 * 7200)
    xyz_g = frame[["x", "y", "z"]].to_numpy() + rng.normal(0, noise_g, (len(frame), 3))
    xyz_g[fidgeting] += np.repeat(rng.normal(0, 0.012, (720, 3)), 30, axis=0)  # about a degree in each epoch
    assert_periods(wristlab.score(frame_of(xyz_g, 6)).nights, [(2, 6)])


def test_a_whole_day_at_rest_is_no_valid_night():
    assert wristlab.score(routine(18, ("sleep", 0.5, 17.5))).nights[["cut", "valid"]].to_numpy().tolist() == [["", 0]]


@pytest.mark.parametrize(("turn_deg", "every_s", "asleep"), [(4, 240, 1), (6, 240, 0), (6, 330, 1)])
@pytest.mark.parametrize("axes", [[0, 1, 2], [2, 0, 1]])
def test_inactivity_is_five_minutes_within_five_degrees_about_any_axis(turn_deg, every_s, asleep, axes):
    angle = np.radians(turn_deg) * (np.arange(3300 * 6) // (every_s * 6) % 2)
    xyz_g = np.column_stack([np.sin(angle), np.cos(angle), 0 * angle])[:, axes]
    assert wristlab.score(frame_of(xyz_g, 6)).time_series["rule-asleep"].mean() == pytest.approx(asleep, abs=0.03)


def test_sleep_can_come_from_a_class_of_a_model(trained):
    frame = routine(5, ("run", 0, 0.5), ("run", 4.5, 5), rate_hz=24)
    result = wristlab.score(frame, trained.model, sleep_class="rest")
    assert_periods(result.nights, [(0.5, 4.5)])
    assert result.nights["source"].tolist() == ["model"] and result.time_series["rule-asleep"].max() == 0
    for model in (trained.model, None):
        with pytest.raises(wristlab.UsageError, match="no model has the class 'sleep'"):
            wristlab.score(frame, model, sleep_class="sleep")


@needs_real_data
def test_a_real_night_is_found_where_polysomnography_has_it():
    runs = np.load(REAL / "ichi14" / "P002.npz")
    xyz_g = np.column_stack([np.repeat((runs[axis] - 128.0) / 32, runs["run"])[::10] for axis in "xyz"])
    sleeping = np.flatnonzero(np.isin(np.repeat(runs["stage"], runs["run"]), [1, 2, 3, 5])) / 360_000
    nights = wristlab.score(frame_of(xyz_g, 10)).nights
    assert hours_of(nights, "onset") + hours_of(nights, "wake") == pytest.approx(sleeping[[0, -1]], abs=1)


@pytest.mark.parametrize(("evening_h", "kind"), [(4 * 24 + 21, "weekend"), (6 * 24 + 21, "weekday")])
def test_fridays_night_is_of_the_weekend_and_sundays_is_not(evening_h, kind):
    """The sleep is from 21:30 to 01:00, so only its end lies in the next day."""
    summary = wristlab.score(routine(5, ("sleep", 0.5, 4), start=at(evening_h))).summary
    assert summary["nights-overall-valid(num)"] == summary[f"nights-{kind}-valid(num)"] == 1
