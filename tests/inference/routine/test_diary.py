from datetime import date, time

import numpy as np
import openpyxl
import pandas as pd
import pytest

import wristlab
from routines import at, routine
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.inference.routine.diary import read_diary

MAY = np.array(["2024-05-01", "2024-05-20"], "datetime64[ns]").astype(np.int64)


def shown(sleep):
    times = " ".join(f"{pd.Timestamp(one.wall_ns):%d %H:%M}" for one in (sleep.bed, sleep.rise))
    return f"nap {times}" if sleep.is_nap else times


def entries(tmp_path, *rows, header="participant,date,bed,rise", span=MAY, **options):
    (tmp_path / "diary.csv").write_text("\n".join([header, *rows]))
    sleeps, notes = read_diary(str(tmp_path / "diary.csv"), ReadOptions(**options)).nights_of("007", span)
    return [shown(sleep) for sleep in sleeps], notes.texts()


@pytest.mark.parametrize(
    "cells",
    [
        "2024-05-06,23:30,07:00",
        "06/05/2024,11:30 pm,7am",
        "5/6/24,11.30 P.M.,7:00:00 AM",
        "Mon 6th May 2024,23.30,7.00",
        "20240506,2330,700",
        "6.5.2024,23h30,7h",
        "45418,0.979166667,0.291666667",
        ",2024-05-06 23:30,2024-05-07T07:00:00",
        ",45418.97916667,7:00",
    ],
)
def test_dates_and_times_as_people_type_them(tmp_path, cells):
    assert entries(tmp_path, f"007,{cells}", "7,2024-05-06,21:00,05:00") == (["06 23:30 07 07:00"], [])


@pytest.mark.parametrize("header", ["ID;Night of;Bed time;Rise time", "Subject ID;Date;Lights out;Wake-up time"])
def test_columns_under_other_names(tmp_path, header):
    assert entries(tmp_path, "007;2024-05-06;22:00;06:00", header=header)[0] == ["06 22:00 07 06:00"]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["participant", "date", "bed", "rise"], ["007", date(2024, 5, 6), time(23, 30), time(7)]):
        book.active.append(row)
    book.save(tmp_path / "diary.xlsx")
    sleeps, _ = read_diary(str(tmp_path / "diary.xlsx"), ReadOptions()).nights_of("007", MAY)
    assert [shown(sleep) for sleep in sleeps] == ["06 23:30 07 07:00"]


def test_the_date_is_that_of_the_evening(tmp_path):
    rows = ["007,2024-05-06,00:30,08:00", "007,2024-05-08,midnight,noon", "007,2024-05-10,08:10,15:50"]
    rows += ["007,2024-05-12,01:00,08:00", "007,2024-05-12,24:00,07:00"]  # twice one date, so by the calendar
    assert entries(tmp_path, *rows)[0] == [
        "07 00:30 07 08:00",
        "09 00:00 09 12:00",
        "10 08:10 10 15:50",
        "12 01:00 12 08:00",
        "13 00:00 13 07:00",
    ]
    assert entries(tmp_path, rows[0], header="id,bed date,bed time,rise time")[0] == ["06 00:30 06 08:00"]


def test_guesses_and_omissions_are_reported(tmp_path):
    found, warnings = entries(tmp_path, "007,2024-05-06,11:30,7:00", "007,2024-05-07,,7:00")
    assert found == ["06 23:30 07 07:00"] and "12-hour" in warnings[0] and "line 3" in warnings[1]
    assert "no entry for '007'" in entries(tmp_path, "007,2023-05-06,23:30,7:00")[1][0]


def test_dates_that_nothing_settles_are_refused(tmp_path):
    both = MAY + np.array([0, 30 * 86_400 * 10**9])
    with pytest.raises(wristlab.FileError, match="--date-order"):
        entries(tmp_path, "007,06/05/2024,23:00,7:00", span=both)
    assert entries(tmp_path, "007,06/05/2024,23:00,7:00", span=both, date_order="mdy")[0] == ["05 23:00 06 07:00"]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("007,2024-05-06,late,7:00", "line 2 has 'late'"),
        ("007,2024-05-06,23.5,7:00", "line 2 has '23.5'"),
        ("007,2024-05-06,23:00,7:61", "line 2 has '7:61'"),
        ("007,someday,23:00,7:00", "line 2 has 'someday'"),
        ("007,2024-02-30,23:00,7:00", "does not exist"),
        ("007,2024-05-06,23:00,19:00", "over 16 hours"),
        (",2024-05-06,23:00,7:00", "no participant"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, message):
    with pytest.raises(wristlab.FileError, match=message):
        entries(tmp_path, row)


def test_a_diary_guides_the_nights_that_it_has(tmp_path):
    """On Monday the wearer lies still from 20:00 and reads. Wednesday's night is unworn, and Thursday's mistyped."""
    spells = [("sleep", 1, 12), ("sleep", 28, 36), ("off", 51, 61), ("sleep", 77, 84)]
    routine(86, *spells, start=at(19)).to_parquet(tmp_path / "007.parquet")
    rows = ["2024-05-06,23:00,07:45", "2024-05-08,23:00,07:00", "2024-05-09,19:00,23:00", "2024-05-06,14:00,20:30"]
    (tmp_path / "diary.csv").write_text("\n007,".join(["participant,date,bed,rise", *rows]))
    result = wristlab.score(tmp_path / "007.parquet", diary=tmp_path / "diary.csv")
    nights, warnings = result.nights, result.summary["warnings"]
    assert nights["source"].tolist() == ["diary", "angle", "diary", "diary"] and nights["valid"].tolist() == [
        1,
        1,
        0,
        0,
    ]
    assert "22:30" < nights["onset"][0][11:] < "23:05" and "06:55" < nights["wake"][0][11:] < "07:05"
    assert nights["nonWear"][2] == 1 and np.isnan(nights["sleep(mins)"][2])
    assert "2024-05-09T19:00 holds hardly any sleep" in warnings and "2024-05-06T14:00 is left out" in warnings


def test_a_diary_that_is_dated_by_the_morning_gets_a_warning(tmp_path):
    routine(62, ("sleep", 1, 8), ("sleep", 28, 35), ("sleep", 49, 56), start=at(21)).to_parquet(tmp_path / "a.parquet")
    (tmp_path / "diary.csv").write_text("id,date,bed,rise\na,2024-05-07,22:00,5:00\na,2024-05-08,1:00,8:00")
    assert "a day earlier" in wristlab.score(tmp_path / "a.parquet", diary=tmp_path / "diary.csv").summary["warnings"]


THREE_NIGHTS = ["06 22:10 07 05:40", "07 23:40 08 07:30", "09 00:50 09 09:10"]
NAP = "nap 07 15:30 07 16:30"
LAYOUTS = {
    "a type": """id,type,start,end
        007,Night,2024-05-06 22:10,2024-05-07 05:40
        007,NAP,2024-05-07 15:30,2024-05-07 16:30
        007,main,2024-05-07 23:40,2024-05-08 07:30
        007,night,2024-05-09 00:50,2024-05-09 09:10""",
    "a switch": """id,date,is_nap,bed,rise
        007,2024-05-06,no,22:10,5:40
        007,2024-05-07,yes,15:30,16:30
        007,2024-05-07,no,23:40,7:30
        007,2024-05-08,,0:50,9:10""",
    "columns for naps": """id,date,bed,rise,nap start,nap end
        007,2024-05-06,22:10,5:40,NA,NA
        007,2024-05-07,23:40,7:30,15:30,16:30
        007,2024-05-08,0:50,9:10""",
    "calendar days": """id,date,wake time,bed time
        007,2024-05-06,,22:10
        007,2024-05-07,05:40,23:40
        007,2024-05-08,07:30,00:50
        007,2024-05-09,09:10,""",
    "calendar days with bed first": """id,date,bed,rise
        007,6/5/2024,22:10,-
        007,8/5/2024,00:50,07:30
        007,7/5/2024,23:40,05:40
        007,9/5/2024,-,09:10""",
    "the study's own dates": """id,start date,end date,date,bed,rise
        007,2024-05-06,2024-05-09,2024-05-06,22:10,5:40
        007,2024-05-06,2024-05-09,2024-05-07,23:40,7:30
        007,2024-05-06,2024-05-09,2024-05-08,0:50,9:10""",
    "the morning's date": """id,wake date,bed,rise
        007,2024-05-07,22:10,5:40
        007,2024-05-08,23:40,7:30
        007,2024-05-09,0:50,9:10""",
    "GGIR's advanced log": "ID,D1_date,D1_wakeup,D1_inbed,D2_date,D2_wakeup,D2_inbed,D2_nap1_start,D2_nap1_end,"
    """D3_date,D3_wakeup,D3_inbed,D4_date,D4_wakeup,D4_inbed
        007,2024-05-06,6:00,22:10,2024-05-07,5:40,23:40,15:30,16:30,2024-05-08,7:30,0:50,2024-05-09,9:10,23:00
        8,2024-05-06,6:00,21:00,2024-05-07,5:00""",
    "a wide log with its dates last": "inbed_1,wakeup_2,inbed_2,wakeup_3,inbed_3,wakeup_4,ID,"
    """date_1,date_2,date_3,date_4
        22:10,5:40,23:40,7:30,0:50,9:10,007,2024-05-06,2024-05-07,2024-05-08,2024-05-09""",
    "numbered nights from a date": """ID,start date,bed1,wake1,bed2,wake2,bed3,wake3
        007,2024-05-06,22:10,5:40,23:40,7:30,0:50,9:10""",
    "ActiLife's batch export": """Subject Name,File Name,In Bed Time,Out Bed Time,Onset,Total Sleep Time
        007,a.agd,05/06/2024 10:10:00 PM,05/07/2024 05:40:00 AM,05/06/2024 10:30:00 PM,400
        007,a.agd,05/07/2024 11:40:00 PM,05/08/2024 07:30:00 AM,05/07/2024 11:50:00 PM,400
        007,a.agd,05/09/2024 12:50:00 AM,05/09/2024 09:10:00 AM,05/09/2024 01:00:00 AM,400""",
    "ActiLife's report": """Sleep Report for: a.agd
        Subject Name: 007
        In Bed Date,In Bed Time,Out Bed Date,Out Bed Time,Onset Date,Onset Time
        5/6/2024,10:10 PM,5/7/2024,5:40 AM,5/6/2024,10:30 PM
        5/7/2024,11:40 PM,5/8/2024,7:30 AM,5/7/2024,11:50 PM
        5/9/2024,12:50 AM,5/9/2024,9:10 AM,5/9/2024,1:00 AM""",
    "the ID above": """SubjectID,007,
        ,,
        TYPE,START,END
        NIGHT,2024-05-06 22:10,2024-05-07 05:40
        NIGHT,2024-05-07 23:40,2024-05-08 07:30
        NIGHT,2024-05-09 00:50,2024-05-09 09:10""",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_nights(tmp_path, layout):
    found, warnings = entries(tmp_path, header=LAYOUTS[layout])
    naps = [NAP] if "15:30" in LAYOUTS[layout] else []
    assert sorted(found) == THREE_NIGHTS + naps and not warnings


@pytest.mark.parametrize(
    "header",
    [
        "ID,onset_N1,wakeup_N1,onset_N2,wakeup_N2,onset_N3,wakeup_N3",
        "ID,onset,wakeup,onset,wakeup,onset,wakeup",
        "ID,onset,wakeup,onset.1,wakeup.1,onset.2,wakeup.2",
    ],
)
def test_ggirs_basic_log_counts_nights_from_the_recordings_first_day(tmp_path, header):
    span = MAY + np.array([(5 * 24 + 14) * 3600 * 10**9, 0])
    found, warnings = entries(tmp_path, "007,22:10:00,05:40:00,,,00:50:00,09:10:00", header=header, span=span)
    assert found == THREE_NIGHTS[::2] and "first night is taken to begin on 2024-05-06" in warnings[0]
    with pytest.raises(wristlab.FileError, match="line 3 is a second one for '007'"):
        entries(tmp_path, "007,22:10,05:40", "007,23:00,06:00", header=header)


def test_a_calendar_day_without_its_next_morning_and_non_wear_are_left_out_aloud(tmp_path):
    rows = ["007,2024-05-06,,10:10", "007,2024-05-07,5:40,23:40", "007,2024-05-09,9:10,"]
    found, warnings = entries(tmp_path, *rows, header="id,date,wake,bed")
    assert found == THREE_NIGHTS[:1] and "12-hour" in warnings[0] and "line 3" in warnings[1]
    found, warnings = entries(tmp_path, "007,NOWEAR,2024-05-06 09:00,2024-05-06 17:00", header="id,type,start,end")
    assert not found and "non-wear" in warnings[0]


def test_a_time_zone_that_is_none_is_refused(tmp_path):
    with pytest.raises(wristlab.FileError, match="line 2 has 'home' for its time zone"):
        entries(tmp_path, "007,2024-05-06,23:00,7:00,home", header="id,date,bed,rise,timezone")


def test_trimming_does_not_move_numbered_nights(tmp_path):
    routine(30, ("sleep", 1, 5), ("sleep", 25, 29), start=at(22)).to_parquet(tmp_path / "a.parquet")
    (tmp_path / "diary.csv").write_text("ID,onset_N1,wakeup_N1,onset_N2,wakeup_N2\na,,,23:00,03:00")
    nights = wristlab.score(tmp_path / "a.parquet", diary=tmp_path / "diary.csv", trim_start_h=12).nights
    assert nights[["date", "source"]].to_numpy().tolist() == [["2024-05-07", "diary"]]
