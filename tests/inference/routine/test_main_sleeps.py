"""Nights and naps from inactivity that is given slot by slot, so that every answer is exact."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from support import MONDAY
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.inference.routine.diary import read_diary
from wristlab.inference.routine.nights import find_nights
from wristlab.inference.routine.reported import ReportedSleep
from wristlab.inference.routine.rest import rest_from_model
from wristlab.preprocessing.signal.clock import Clock
from wristlab.preprocessing.tables.cells.times import Moment

SLOT_S = 5
SLOTS_AN_HOUR = 3600 // SLOT_S
MONDAY_NS = pd.Timestamp(MONDAY).value
NO_ZONE = Clock("local")
NEW_YORK = Clock("summer", -4 * 3600, "America/New_York", offsets_s=(-4 * 3600,))


def found(sleeps, awake=(), gaps=(), diary=(), reported=(), clock=NO_ZONE):
    """The nights of three days from Monday's noon. Every time is in hours after Monday's midnight."""
    slot = np.arange(12 * SLOTS_AN_HOUR, 84 * SLOTS_AN_HOUR)
    is_sleep = np.zeros(len(slot))
    for value, spells in ((1, sleeps), (0, awake), (np.nan, gaps)):
        for start_h, stop_h in spells:
            is_sleep[(slot >= round(start_h * SLOTS_AN_HOUR)) & (slot < round(stop_h * SLOTS_AN_HOUR))] = value
    timeline = SimpleNamespace(
        slot_s=SLOT_S,
        start_ns=MONDAY_NS + slot * SLOT_S * 10**9,
        minute=slot * SLOT_S // 60,
        nonwear=np.zeros(len(slot), bool),
        signal_s=np.where(np.isnan(is_sleep), 0, SLOT_S),
        slots_in=lambda minutes: round(60 * minutes / SLOT_S),
    )
    entries = [ReportedSleep(wall(bed_h), wall(rise_h), kind == "nap") for kind, bed_h, rise_h in diary]
    return find_nights(timeline, clock, rest_from_model(timeline, is_sleep), [*entries, *reported])


def wall(hours):
    return Moment(MONDAY_NS + round(hours * 3600) * 10**9)


def periods(nights):
    return [tuple(row) for row in ((nights.local_ns[:, :2] - MONDAY_NS) / 3600e9).tolist()]


def naps(nights):
    return [tuple(row) for row in (nights.naps / SLOTS_AN_HOUR + 12).tolist()]


@pytest.mark.parametrize(
    ("main", "others"),
    [
        pytest.param([(21.5, 29), (49, 57), (71, 79)], [(38.5, 40)], id="between an early and a late night"),
        pytest.param([(21.5, 29), (49, 57), (71, 79)], [(37, 41)], id="a long one there"),
        pytest.param([(25, 33), (49, 57), (73, 81)], [(12.5, 16)], id="on the first afternoon"),
        pytest.param([(23, 31), (49, 52), (71, 79)], [(38, 41.5)], id="longer than a short night"),
        pytest.param([(23, 31), (47, 55), (71, 79)], [(33.5, 34.5), (43, 44.5)], id="morning and evening"),
        pytest.param([(23, 31), (56, 60), (71, 79)], [(39, 41)], id="before one night shift"),
        pytest.param([(23, 31), (56, 60.5), (71, 79)], [(50, 52)], id="during one night shift"),
        pytest.param([(32, 39), (56, 63)], [(44, 45), (68, 69)], id="of a day sleeper"),
    ],
)
def test_a_nap_is_no_night_and_displaces_none(main, others):
    nights = found([*main, *others])
    assert periods(nights) == main and nights.table["valid"].all()
    assert naps(nights) == others
    assert nights.napping.sum() / SLOTS_AN_HOUR == sum(stop - start for start, stop in others)


def test_a_broken_night_is_whole_though_a_nap_is_longer_than_its_parts():
    nights = found([(22, 30), (37, 40), (48, 54), (71, 79)], awake=[(50.25, 51.75)])
    assert periods(nights) == [(22, 30), (48, 54), (71, 79)] and naps(nights) == [(37, 40)]
    assert nights.table["waso(mins)"].tolist() == [0, 90, 0]


def test_a_gap_soon_after_waking_cuts_the_night_only_in_the_usual_hours_of_sleep():
    usual = [(22, 32), (70, 80)]
    assert found([*usual, (46, 54)], gaps=[(54.25, 56)]).table["cut"].tolist() == ["", "end", ""]
    assert found([*usual, (46, 56)], gaps=[(56.25, 58)]).table["cut"].tolist() == ["", "", ""]


def test_a_diary_says_whether_a_gap_was_part_of_the_night():
    def cut(rise_h):
        return found([(23, 26.25)], gaps=[(26.5, 30.5)], diary=[("night", 23, rise_h)]).table["cut"].tolist()

    assert cut(31) == ["end"] and cut(26.25) == [""]


@pytest.mark.parametrize("kind", ["nap", "night"])
def test_a_diarys_nap_leaves_the_next_night_to_the_rule_whether_or_not_it_is_marked(kind):
    nights = found([(22, 29.5), (39.5, 40.5), (47.5, 55.5)], diary=[("night", 22, 29.5), (kind, 39.5, 40.5)])
    assert periods(nights) == [(22, 29.5), (47.5, 55.5)] and naps(nights) == [(39.5, 40.5)]
    assert nights.table["source"].tolist() == ["diary", "model"]
    assert nights.warnings.has("diary-entry-no-night") == (kind == "night")


def test_a_diarys_nap_may_be_brief_or_just_before_bed_and_its_night_may_have_two_rows():
    sleeps = [(14, 14.25), (20, 21.5), (23, 26), (26.75, 31)]
    diary = [("nap", 14, 14.25), ("nap", 20, 21.5)]
    for entries in (diary, [*diary, ("night", 23, 26), ("night", 26.75, 31)]):
        nights = found(sleeps, diary=entries)
        assert periods(nights) == [(23, 31)] and naps(nights) == sleeps[:2] and not nights.warnings


def test_an_awakening_lasts_a_minute_or_more():
    spells = [(hour, hour + seconds / 3600) for hour, seconds in ((24, 55), (25, 60), (26, 65), (27, 30))]
    night = found([(23, 31)], awake=spells).table.iloc[0]
    assert night["awakenings"] == 2 and night["waso(mins)"] == 3.5


def test_efficiency_is_a_share_of_the_time_that_was_seen():
    night = found([(23, 31)], awake=[(25, 25.5)], gaps=[(27, 28)], diary=[("night", 22, 32)]).table.iloc[0]
    assert night[["period(mins)", "sleep(mins)", "waso(mins)"]].tolist() == [480, 390, 30]
    assert night["efficiency"] == round(390 / 420, 4)


def written(tmp_path, *lines):
    """The sleeps of a diary with these lines."""
    (tmp_path / "diary.csv").write_text("\n".join(lines))
    span_ns = np.array([wall(12).wall_ns, wall(84).wall_ns])
    return read_diary(str(tmp_path / "diary.csv"), ReadOptions()).nights_of("a", span_ns).sleeps


@pytest.mark.parametrize(
    ("cells", "source_without_a_zone"),
    [
        (",2024-05-07T03:00:00Z,2024-05-07T11:00:00Z,", "model"),
        ("2024-05-06,03:00,11:00,UTC", "model"),
        (",2024-05-06T23:00-04:00,2024-05-07T07:00-04:00,", "diary"),
        (",2024-05-07T03:00Z,2024-05-07T11:00Z,America/New_York", "diary"),
        ("2024-05-06,23:00,07:00,UTC-4", "diary"),
        ("2024-05-06,22:00,06:00,America/Chicago", None),
    ],
)
def test_a_diarys_offset_or_zone_places_its_times(tmp_path, cells, source_without_a_zone):
    reported = written(tmp_path, "id,date,bed,rise,timezone", f"a,{cells}")
    nights = found([(23, 31)], reported=reported, clock=NEW_YORK)
    assert periods(nights) == [(23, 31)] and nights.table["source"].item() == "diary" and not nights.warnings
    nights = found([(23, 31)], reported=reported)
    assert "--timezone" in nights.warnings.texts()[0]
    if source_without_a_zone:
        assert periods(nights) == [(23, 31)] and nights.table["source"].item() == source_without_a_zone


@pytest.mark.parametrize(("risings", "reading"), [((6, 9, 7), "a row a night"), ((8, 6, 9), "a row a calendar day")])
def test_the_recording_settles_whether_rows_are_nights_or_days(tmp_path, risings, reading):
    rows = [f"a,2024-05-0{6 + day},{hour}:00,23:00" for day, hour in enumerate(risings)]
    sleeps = [(23, 30), (47, 57), (71, 79)]
    nights = found(sleeps, reported=written(tmp_path, "id,date,wake,bed", *rows))
    assert periods(nights) == sleeps and reading in nights.warnings.texts()[0]
