"""The contract of every group of summary variables, and each group against a known answer."""

import copy
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress

import wristlab
from routines import at, daily, routine
from support import frame_of, moving
from wristlab.inference.outcomes import GROUPS

TIMETABLE = [*daily("walk", 10, 12, range(4)), *daily("run", 12, 12.5, range(4)), *daily("light", 14, 18, range(4))]


def findings_of(frame, model=None):
    caught = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("wristlab.inference.scoring.GROUPS", [*GROUPS, lambda found: caught.append(found) or ()])
        return wristlab.score(frame, model), caught[0]


@pytest.fixture(scope="module")
def part_days():
    """One routine, from Monday 09:00 to Wednesday 19:00."""
    return findings_of(routine(58, *[(what, first - 9, last - 9) for what, first, last in TIMETABLE], start=at(9)))


@pytest.fixture(scope="module")
def awkward(part_days, trained):
    """A full recording, one of two seconds, and one that was never worn."""
    others = (frame_of(moving(2)), routine(1.1, ("off", 0, 2)))
    return [part_days[1], *(findings_of(frame, trained.model)[1] for frame in others)]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("group", GROUPS, ids=lambda group: group.__module__.split(".")[-1])
def test_a_group_gives_plain_values_under_names_of_its_own(group, awkward):
    for found in awkward:
        before = copy.deepcopy((found.timeline.acc_mg, found.ledger.days_table(found.clock), found.nights.table))
        fields = list(group(found))
        uses = Counter(name for one in GROUPS for name, _ in one(found))
        assert fields and all(uses[name] == 1 and isinstance(value, int | float | str | None) for name, value in fields)
        assert repr(list(group(found))) == repr(fields)
        np.testing.assert_array_equal(found.timeline.acc_mg, before[0])
        assert found.ledger.days_table(found.clock).equals(before[1]) and found.nights.table.equals(before[2])


def test_whole_day_means_do_not_depend_on_the_start(part_days):
    summary = part_days[0].summary
    for name, hours in (("cutPoint-moderate", 2), ("cutPoint-light", 4), ("cutPointMVPA", 2.5), ("cutPointVPA", 0.5)):
        assert 24 * summary[f"{name}-24h-avg"] == pytest.approx(hours, abs=0.01)
        assert 58 * summary[f"{name}-overall-avg"] == pytest.approx(3 * hours, abs=0.02)
    assert 24 * (1 - summary["acc-24h-ecdf-100mg"]) == pytest.approx(2.5, abs=0.01)
    assert summary["day1-recorded-cutPointMVPA(hrs)"] == pytest.approx(2.5, abs=0.01)
    assert summary["file-firstDay(0=mon,6=sun)"] == 0


def test_the_week_counts_each_hour_of_each_weekday_once():
    """Half an hour's walk on one Monday, an hour at rest on the next, and another on a Tuesday."""
    frame = pd.concat([routine(0.5, ("walk", 0, 1)), routine(1, start=at(24)), routine(1, start=at(168))])
    summary = wristlab.score(frame).summary
    # Monday 00:00 is half walking in one week, and six days between are imputed at 00:00 alone.
    by_weekday = [summary[f"cutPointMVPA-{day}-avg"] for day in ("mon", "tue", "wed", "thu", "fri", "sat", "sun")]
    assert by_weekday == pytest.approx([1 / 4, 0, *[1 / 6] * 5], abs=0.002)
    assert summary["cutPointMVPA-week-avg"] == pytest.approx(np.mean(by_weekday))
    assert summary["cutPointMVPA-24h-avg"] is summary["acc-24h-ecdf-100mg"] is summary["cosinor-mesor(mg)"] is None


def test_cosinor_gradient_and_most_active_minutes(part_days):
    summary = part_days[0].summary
    tuesday_mg = part_days[0].time_series.set_index("time")["acc"]["2024-05-07":"2024-05-07"].to_numpy()
    wave = np.fft.rfft(tuesday_mg)[1] / len(tuesday_mg)
    cosinor = [summary[f"cosinor-{name}"] for name in ("mesor(mg)", "amplitude(mg)", "acrophase(hrs)")]
    assert cosinor == pytest.approx([tuesday_mg.mean(), 2 * abs(wave), -np.angle(wave) * 12 / np.pi % 24], rel=0.002)
    light, walk, run = (summary[f"acc-hourOfDay-{hour}-avg"] for hour in (15, 10, 12))
    levels = [summary[f"intensity-M{length}(mg)"] for length in (15, 60, 120, 480)]
    assert levels == pytest.approx([2 * run, walk, walk, 1], abs=3)
    middles_mg = (np.array([0, light, walk, 2 * run]) // 25 + 0.5) * 25
    line = linregress(np.log(middles_mg), np.log([1050, 240, 120, 30]))
    assert [summary["intensity-gradient"], summary["intensity-intercept"]] == pytest.approx(line[:2], abs=0.01)


@pytest.mark.parametrize("metric", ["vm", "enmo-abs", "highpass"])
def test_another_metric_keeps_the_intensities_right(metric):
    frame = routine(1, ("light", 0, 0.5), ("walk", 0.5, 0.75))
    enmo, other = (wristlab.score(frame, metric=name) for name in ("enmo", metric))
    names = [name for name in enmo.summary if name.startswith(("cutPoint", "quality-plausible"))]
    assert [other.summary[name] for name in names] == [enmo.summary[name] for name in names]
    assert other.summary["acc-overall-avg"] > 100 and "--cut-points" in other.summary["warnings"]
    assert other.summary["acc-ecdf-100mg"] == pytest.approx(0.75 if metric == "vm" else 0.25, abs=0.01)


def test_ones_own_cut_points_are_in_ones_own_metric():
    summary = wristlab.score(routine(1, ("light", 0, 0.5)), metric="enmo-abs", cut_points_mg=(45, 100, 400)).summary
    assert summary["cutPoint-moderate-overall-avg"] == pytest.approx(0.5, abs=0.01)
    assert "--cut-points" not in summary["warnings"]


@pytest.mark.parametrize(("walking_h", "plausible"), [(0.5, 1), (0.56, 0)])
def test_a_mean_over_100_mg_excludes(walking_h, plausible):
    summary = wristlab.score(routine(1, ("walk", 0, walking_h))).summary
    assert summary["quality-plausibleMean"] == plausible == (summary["acc-overall-avg"] <= 100)
    assert ("over 100" in summary["exclusion"]) != plausible


def test_accprocess_counts_non_wear_of_an_hour_whatever_the_setting(tmp_path):
    routine(3, ("off", 0.2, 0.9), ("off", 1, 2.1), start=at(23)).to_parquet(tmp_path / "a.parquet")
    summary = wristlab.score(
        tmp_path / "a.parquet", nonwear_min=30, timezone="Asia/Tokyo", setup_timezone="UTC"
    ).summary
    assert [summary["nonWearTime-numEpisodes"], summary["wearTime-numNonWearEpisodes(>1hr)"]] == [2, 1]
    assert (
        summary["file-size"] == (tmp_path / "a.parquet").stat().st_size and summary["file-firstDay(0=mon,6=sun)"] == 1
    )


def test_no_class_loses_its_name_or_its_numbers_to_a_new_variable(trained, study):
    plain = wristlab.score(study / "P00.csv", trained.model)
    for classes in (["cutPointMVPA", "rule-asleep", "wristlab-rule-asleep"], ["days", "nights", "sleep"]):
        model = replace(trained.model, behaviour=replace(trained.model.behaviour, classes=classes))
        result = wristlab.score(study / "P00.csv", model)
        assert len(result.summary) == len(plain.summary) and result.days.shape == plain.days.shape
        assert result.time_series.set_axis(plain.time_series.columns, axis=1).equals(plain.time_series)
        assert list(result.time_series)[2:5] == classes
        for old, new in zip(trained.model.classes, classes, strict=True):
            assert result.summary[f"{new}-overall-avg"] == plain.summary[f"{old}-overall-avg"]


def varied_days(count, start_h=0):
    """Like days, each with five minutes at a level that no other day has."""
    frame = routine(24 * count, *daily("walk", 10, 12, range(count)), *daily("light", 14, 18, range(count)))
    for day in range(count):
        first_row = (24 * day + 20) * 3600 * 6
        frame.loc[first_row : first_row + 5 * 60 * 6 - 1, ["x", "y", "z"]] *= 1.5125 + 0.025 * day
    return frame.iloc[start_h * 3600 * 6 :]


def test_the_gradient_is_the_mean_of_each_days_own_and_a_part_day_is_like_a_whole_one():
    scored = wristlab.score(varied_days(3), calibrate=False, intensity_series=True)
    slopes = []
    for _, day in scored.intensity_series.groupby(scored.intensity_series["time"].dt.day):
        epochs = (day["acc"] // 25).value_counts()
        slopes.append(linregress(np.log((epochs.index + 0.5) * 25), np.log(epochs / 12)).slope)
    assert scored.summary["intensity-gradient"] == pytest.approx(np.mean(slopes), abs=0.001)
    from_seven = wristlab.score(varied_days(3, start_h=7), calibrate=False)
    assert from_seven.summary["intensity-gradient"] == pytest.approx(np.mean(slopes), abs=0.001)


def test_a_day_that_is_not_valid_has_no_say_in_the_most_active_minutes_or_the_gradient():
    spells = [("walk", 10, 12), ("light", 14, 18), ("run", 25, 27)]
    with_run, without = (wristlab.score(routine(hours, *spells)).summary for hours in (28, 24))
    names = [name for name in without if name.startswith("intensity-")]
    assert [with_run[name] for name in names] == pytest.approx([without[name] for name in names], rel=0.01)
    assert with_run["intensity-M60(mg)"] == pytest.approx(with_run["acc-hourOfDay-10-avg"], abs=3)
