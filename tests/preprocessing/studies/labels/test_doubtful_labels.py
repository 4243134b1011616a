"""Labels that could silently go to the wrong recording, the wrong hour or no class."""

import pandas as pd
import pytest

from label_support import MORNING, SAMPLES, read_file, read_study, write_files
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.studies.dictionary import read_dictionary, scheme_columns

LABELS = "start,end,label\n0,40,sit\n40,110,walk\n130,180,cycle\n"
SPRING = {"start": "2021-03-28 00:00", "length_s": 6 * 3600, "timezone": "Europe/London"}
AUTUMN = SPRING | {"start": "2021-10-31 00:00"}


@pytest.mark.parametrize(
    ("recordings", "name"),
    [
        (["P01", "P02"], "P01_2_labels.csv"),
        (["P01", "P02"], "labels_P01-visit2.csv"),
        (["P01", "P02"], "labels/P01_2.csv"),
        (["P01", "P02", "P02_ankle"], "P01_ankle_labels.csv"),
        (["P01_2", "P02"], "P01_labels.csv"),
    ],
)
def test_the_labels_of_an_absent_recording_go_to_nobody(tmp_path, recordings, name):
    labels, said = read_study(write_files(tmp_path, {f"{pid}.csv": SAMPLES for pid in recordings} | {name: LABELS}))
    assert not any(labels.values()) and f"skipped {name!r}" in said


@pytest.mark.parametrize("name", ["P01_day2_labels.csv", "P01_17-05-2023_labels.csv", "P01_labels_2.csv"])
def test_a_name_that_says_more_than_the_id_is_used_with_a_warning(tmp_path, name):
    labels, said = read_file(tmp_path, LABELS, name)
    assert labels == MORNING and "taken as labels for 'P01'" in said


def test_a_pid_that_pandas_wrote_with_a_decimal_is_the_recordings(tmp_path):
    files = {"7.csv": SAMPLES, "8.csv": SAMPLES, "labels.csv": "pid,start,end,label\n7.0,0,40,sit\n"}
    assert read_study(write_files(tmp_path, files))[0] == {"7": [(0, 40, "sit")], "8": []}


@pytest.mark.parametrize(
    ("rows", "night", "second_s"),
    [
        ("2021-03-28 00:30,120,a\n2021-03-28 03:30,30,b", SPRING, 9000),
        ("00:30:00 am,120,a\n03:30:00 am,30,b", SPRING, 9000),
        ("2021-10-31 00:30,120,a\n2021-10-31 02:00,30,b", AUTUMN, 10_800),
    ],
)
def test_a_duration_is_real_time_across_a_clock_change(tmp_path, rows, night, second_s):
    labels, said = read_file(tmp_path, f"start,duration_min,label\n{rows}", **night)
    assert labels == [(1800, 9000, "a"), (second_s, second_s + 1800, "b")] and "skipped or repeated" not in said


@pytest.mark.parametrize("night", [SPRING, AUTUMN])
def test_a_time_that_came_twice_or_never_is_warned_of(tmp_path, night):
    day = night["start"][:10]
    _, said = read_file(tmp_path, f"start,end,label\n{day} 00:10,{day} 00:20,a\n{day} 01:30,{day} 03:00,b", **night)
    assert "line 3 of P01_labels.csv has a time in the hour that the clocks skipped or repeated" in said


@pytest.mark.parametrize(
    "text",
    [
        "start,end,label,timezone\n2023-05-17 04:30,2023-05-17 04:31,a,America/New_York",
        "start_utc,end_utc,label\n2023-05-17 08:30,2023-05-17 08:31,a",
        "start,end,label\n2023-05-16T22:30-10:00,22:31,a",
    ],
)
def test_a_zone_counts_wherever_the_file_gives_it(tmp_path, text):
    assert read_file(tmp_path, text, timezone="Europe/London")[0] == [(0, 60, "a")]


def test_a_thousands_separator_in_a_time_is_no_decimal_comma(tmp_path):
    labels, said = read_file(tmp_path, 'start,end,label\n0,950,a\n950,"1,200",b', length_s=1200)
    assert labels == [(0, 950, "a"), (950, 1200, "b")] and "read as 1200" in said


def test_a_total_under_labels_is_skipped(tmp_path):
    labels, said = read_file(tmp_path, LABELS + "Total,,3\n")
    assert labels == MORNING and "line 5 ('Total 3') is skipped" in said


@pytest.mark.parametrize("position", range(4))
@pytest.mark.parametrize(
    "broken", ["moves\t\t110.0\t#VALUE!\t20.0\trun", "moves\t\t110.0", "moves\t\t110.0\t130.0\t99.0\trun"]
)
def test_one_broken_row_of_elan_costs_only_itself(tmp_path, broken, position):
    lines = [f"moves\t\t{start}.0\t{end}.0\t{end - start}.0\t{label}" for start, end, label in MORNING]
    lines.insert(position, broken)
    labels, said = read_file(tmp_path, "\n".join(lines), "P01.txt")
    assert labels == MORNING and f"line {position + 1} ('moves" in said


def test_a_code_is_the_same_with_or_without_a_decimal(tmp_path):
    write_files(tmp_path, {"d.csv": "annotation,label:a\n1,sit\n2.0,walk\n1.1,stand\n3,NA\n"})
    dictionary = read_dictionary(Source(tmp_path / "d.csv"), None)
    annotations = pd.Series(["1.0", "1", "2", "1.10", "3", ""])
    assert scheme_columns(annotations, dictionary)["label:a"].tolist() == ["sit", "sit", "walk", "", "", ""]
    assert scheme_columns(annotations, None).iloc[:2, 0].tolist() == ["1", "1"]
