"""Tables that hold several people's samples, and stamps that have lost their date or hour."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import wristlab
from support import frame_of, moving, samples_of
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.readers import open_recording
from wristlab.preprocessing.readers.recording import Chunk, Damage

START = datetime(2023, 5, 17, 23, 59, 40)
ONE = frame_of(moving(40, 25).round(3), 25, START)
TRUE_NS = ONE["time"].to_numpy("datetime64[ns]").view("i8")


def saved(tmp_path, frame, **options):
    frame.to_csv(tmp_path / "samples.csv", index=False, **options)
    return tmp_path / "samples.csv"


def two_people(column, ids=("A1", "A2"), apart=timedelta(hours=3)):
    later = ONE.assign(time=ONE["time"] + apart)
    return pd.concat([ONE.assign(**{column: ids[0]}), later.assign(**{column: ids[1]})], ignore_index=True)


@pytest.mark.parametrize(
    "table",
    [
        two_people("user"),
        two_people("Subject ID", (1, 2), timedelta(seconds=40)),
        two_people("participant", apart=timedelta(0)).sort_values("time"),
        two_people("id", (7, 8))[["id", "time", *"xyz"]],
    ],
)
def test_several_people_in_one_table_are_refused(tmp_path, table):
    for source in (table, saved(tmp_path, table)):
        with pytest.raises(wristlab.FileError, match=r"several people.*a file for each participant"):
            open_recording(source)


def test_they_are_found_after_a_stamp_that_spaces_split(tmp_path):
    text = two_people("user").to_csv(index=False).replace(",", " ")
    (tmp_path / "samples.txt").write_text(text)
    with pytest.raises(wristlab.FileError, match="'user' has 'A1', 'A2'"):
        open_recording(tmp_path / "samples.txt", block_bytes=4096)


@pytest.mark.parametrize(
    "column",
    [{"user": "A1"}, {"user": ["A1", *[""] * 998, "NA"]}, {"id": range(1000)}, {"id": np.arange(1000) // 250}],
)
def test_one_person_and_ids_of_rows_or_packets_are_read(tmp_path, column):
    table = ONE.assign(**column)
    path = saved(tmp_path, table)
    path.write_text(path.read_text() + ",".join(table.columns) + "\n")  # as when two files are pasted together
    for source in (table, path):
        np.testing.assert_array_equal(samples_of(source).time_ns, TRUE_NS)


@pytest.mark.parametrize("pattern", ["%M:%S.%f", "%H:%M:%S.%f", "%I:%M:%S.%f %p"])
def test_stamps_without_a_date_count_on_from_the_start(tmp_path, pattern):
    table = ONE.assign(time=ONE["time"].dt.strftime(pattern))
    for source in (table, saved(tmp_path, table)):
        recording = open_recording(source, ReadOptions(start="2023-05-17 23:59"), block_bytes=4096)
        np.testing.assert_array_equal(Chunk.join(list(recording.read(Damage()))).time_ns, TRUE_NS)
        assert "counted on from --start" in recording.warnings.texts()[0]
        with pytest.raises(wristlab.FileError, match=r"no date.*--start"):
            open_recording(source)
        with pytest.raises(wristlab.FileError, match="does not agree with --start"):
            open_recording(source, ReadOptions(start="2023-05-17 09:30"))


def test_a_spreadsheets_tenths_are_spread_and_a_gap_is_kept(tmp_path):
    true = ONE["time"].mask(ONE.index >= 300, ONE["time"] + timedelta(minutes=40))
    table = ONE.assign(time=true.dt.floor("100ms").dt.strftime("%M:%S,%f").str[:7])
    found = samples_of(saved(tmp_path, table, sep=";", decimal=","), start=str(START))
    np.testing.assert_allclose(found.time_ns - true.to_numpy("datetime64[ns]").view("i8"), 0, atol=1e8)


def test_minutes_and_seconds_after_a_date_are_not_taken_for_hours_and_minutes(tmp_path):
    table = ONE.assign(time=[f"09:{row // 25:02}.{row % 25 * 10 // 25}" for row in ONE.index])
    table.insert(0, "date", "2023-05-17")
    with pytest.raises(wristlab.FileError, match="as a spreadsheet saves them"):
        open_recording(saved(tmp_path, table))
