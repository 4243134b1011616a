"""What a manifest or a file's name says about a recording: whose it is, its parts, its span and its axes."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pyarrow import parquet

import wristlab
from simulated.device_files import write_cwa
from support import MONDAY, ROOT, frame_of, moving
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.inference.batch import long_tables
from wristlab.inference.batch.gathering import gather
from wristlab.inference.batch.joining import joined
from wristlab.inference.batch.manifest import read_manifest
from wristlab.inference.batch.naming import IdPattern
from wristlab.preprocessing.readers.joined import open_joined
from wristlab.preprocessing.readers.recording import Chunk, Damage
from wristlab.preprocessing.source import Source

pytestmark = pytest.mark.usefixtures("no_workers")


@pytest.fixture
def score(tmp_path):
    def call(what, **options):
        if isinstance(what, dict):
            pd.DataFrame(what).to_csv(tmp_path / "manifest.csv", index=False)
            what = "manifest.csv"
        return wristlab.score_cohort(tmp_path / what, tmp_path / "out", jobs=1, **options)

    return call


def write_parts(folder, starts_s=(0, 120, 300), devices=(1, 1, 1)):
    """Two minutes each, under names that run against time."""
    folder.mkdir(exist_ok=True)
    names = [f"P1_{letter}.cwa" for letter in "cba"[: len(starts_s)]]
    for seed, (name, start_s, device) in enumerate(zip(names, starts_s, devices, strict=False)):
        write_cwa(folder / name, [moving(120, seed=seed)], MONDAY + timedelta(seconds=start_s), device_id=device)
    return names


def test_a_split_recording_scores_as_the_whole(tmp_path, score):
    whole = frame_of(moving(400, 25).round(4), 25).drop(range(5000, 6000))
    (tmp_path / "P7").mkdir()
    for name, rows in {"c": slice(0, 2001), "b": slice(2000, 5000), "a": slice(5000, None)}.items():
        whole.iloc[rows].to_csv(tmp_path / f"P7/{name}.csv", index=False)
    whole.to_csv(tmp_path / "whole.csv", index=False)
    expected, (row,) = wristlab.score(tmp_path / "whole.csv").summary, score("P7", join=True).table.to_dict("records")
    assert (row["name"], row["file-joined"], row["errs-interrupts-num"]) == ("P7", "a.csv; b.csv; c.csv", 1)
    numbers = {
        name: value for name, value in expected.items() if isinstance(value, int | float) and name != "file-size"
    }
    assert {name: row[name] for name in numbers} == pytest.approx(numbers, abs=1e-5)
    assert row["file-size"] == sum(path.stat().st_size for path in (tmp_path / "P7").iterdir())


def test_parts_whose_clocks_differ_by_summer_time_are_put_on_one(tmp_path):
    london = frame_of(moving(120, 25), 25, datetime(2024, 10, 27, 0, 59))
    london["time"] = london["time"].dt.tz_localize("UTC").dt.tz_convert("Europe/London")
    paths = [tmp_path / f"{name}.csv" for name in ("summer", "winter")]
    for path, rows in zip(paths, (london[:1500], london[1500:]), strict=True):
        rows.to_csv(path, index=False, date_format="%Y-%m-%dT%H:%M:%S.%f%z")
    whole = open_joined(list(map(Source, paths)), ReadOptions())
    utc_ns = Chunk.join(list(whole.read(Damage()))).time_ns - whole.clock.utc_offset_s * 10**9
    np.testing.assert_array_equal(utc_ns, london["time"].dt.as_unit("ns").astype("int64"))
    assert [offset_s for _, offset_s in whole.clock.offset_changes] == [3600, 0]


@pytest.mark.parametrize(
    ("starts_s", "devices", "message"),
    [((0, 110), (1, 1), "overlaps P1_c.cwa"), ((0, 120), (1, 2), "different device")],
)
def test_overlaps_and_different_devices_are_refused(tmp_path, score, starts_s, devices, message):
    result = score({"path": write_parts(tmp_path, starts_s, devices), "participant": "P1", "join": "yes"})
    assert message in result.table["error"].item() and "P1_b.cwa" in result.table["error"].item()


def test_consecutive_files_are_warned_of_and_count_once_whether_joined_or_not(tmp_path, score, caplog):
    names = write_parts(tmp_path)
    apart = {"path": names, "participant": "P1", "visit": "v1"}
    assert len(score(apart).table) == 3 and "'P1': consecutive files" in caplog.text
    caplog.clear()
    table = score(apart | {"Join": ["a", "a", "no"]}).table
    assert table["name"].tolist() == ["P1-v1-a", "P1_a"] and table["totalReads"].tolist() == [24_000, 12_000]
    assert score(apart | {"Join": "a"}).table[["name", "totalReads"]].to_numpy().tolist() == [["P1-v1-a", 36_000]]
    caplog.clear()
    again = score(apart | {"visit": ["v1", "v2", "v3"]})
    assert (again.scored, again.table["visit"].tolist()) == (0, ["v3", "v2", "v1"]) and "consecutive" not in caplog.text


@pytest.mark.parametrize(("starts_s", "devices"), [((0, 10), (1, 1)), ((0, 120), (1, 2)), ((0, 200_000), (1, 1))])
def test_both_wrists_and_later_wear_are_not_consecutive(tmp_path, score, caplog, starts_s, devices):
    assert len(score({"path": write_parts(tmp_path, starts_s, devices), "participant": "P1"}).table) == 2
    assert "consecutive" not in caplog.text


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (r"P\d+", ("P07", "")),
        (r"_(\w+)$", ("P07_v2", "")),
        (r"(\d)\.cwa", ("2", "")),
        (r"(P\d+)_v(?P<visit>\d)", ("P07", "2")),
        (r"(left|right)_(?P<participant>P\d+)", ("P07", "")),
        (r"data/([^/]+)/", ("site", "")),
        ("site", None),
    ],
)
def test_an_id_pattern(pattern, expected):
    assert IdPattern.of(pattern).find(Path("/data/site/left_P07_v2.cwa")) == expected


def test_an_id_pattern_names_and_joins_or_is_refused(tmp_path, score):
    write_parts(tmp_path / "data")
    for pattern in ("(", "Q[0-9]", "(?P<visit>1)"):
        with pytest.raises(wristlab.UsageError, match="--id-pattern"):
            score("data", id_pattern=pattern)
    table = score("data", id_pattern="P[0-9]", join=True).table
    assert table[["name", "participant", "totalReads"]].to_numpy().tolist() == [["P1", "P1", 36_000]]


def test_joined_uk_biobank_files_keep_their_eid(tmp_path, score):
    for number, path in enumerate(write_parts(tmp_path / "data")):
        (tmp_path / "data" / path).rename(tmp_path / "data" / f"1234567_90001_2_{number}.cwa")
    assert score("data", join=True).table[["participant", "visit"]].to_numpy().tolist() == [["1234567", "2"]]


def test_each_column_and_diary_entry_rescores_just_its_recording(tmp_path, score, caplog, trained):
    rows = {"path": write_parts(tmp_path, (0, 0))[::-1], "participant": ["A", "1234567_90001_0_0"], "notes": "n"}
    (diary := tmp_path / "diary.csv").write_text("participant,date,bed,rise\nZ,2024-05-06,23:00,07:00\n")
    options = {"model": trained.model, "diary": diary}
    assert score(rows, **options).scored == 2
    assert "'notes' are not used" in caplog.text and "the diary's 'Z' match no recording" in caplog.text
    changes = {"Start": "2024-05-06 00:00:30", "End time": "2024-05-06 00:01:30", "Axes": "y -x z", "timezone": "UTC"}
    for column, cell in changes.items():
        result = score(rows := rows | {column: [cell, ""]}, **options)
        assert (result.scored, result.skipped) == (1, 1)
    assert (result.table["wearTime-overall(days)"] * 86_400).tolist() == pytest.approx([60, 120], abs=0.1)
    assert result.table["model-axes"].tolist() == ["y,-x,z", "x,y,z"]
    diary.write_text(diary.read_text().replace("Z", "1234567"))
    assert score(rows, **options).scored == 1 and score(rows, **options).scored == 0
    with pytest.raises(wristlab.UsageError, match="auto"):
        score(rows | {"Axes": "auto"})


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("06/05/2024 9:30", "13/05/2024", ("2024-05-06T09:30:00", "2024-05-14T00:00:00")),
        ("2024-05-06", "2024-05-07 00:00", ("2024-05-06T00:00:00", "2024-05-07T00:00:00")),
        ("2024-05-06T09:00+02:00", "NA", ("2024-05-06T09:00:00+02:00", "")),
        ("45418.375", "45419", ("2024-05-06T09:00:00", "2024-05-08T00:00:00")),
        ("45418", "45419.5", ("2024-05-06T00:00:00", "2024-05-07T12:00:00")),
        ("2024-05-06T09:00+02:00", "2024-05-06T08:00Z", ("2024-05-06T09:00:00+02:00", "2024-05-06T08:00:00+00:00")),
        ("09:00", "", "line 2 has '09:00' for 'start'"),
        ("06/05/2024", "07/05/2024", "--date-order"),
        ("soon", "", "line 2 has 'soon' for 'start'"),
        ("2024-05-07 10:00", "2024-05-07 09:00", "does not end after"),
    ],
)
def test_times_as_people_type_them(tmp_path, start, end, expected):
    (path := tmp_path / "manifest.csv").write_text(f"path,start,end\nx.cwa,{start},{end}\n")
    if isinstance(expected, str):
        with pytest.raises(wristlab.FileError, match=expected):
            read_manifest(Source(path), ReadOptions(), Notes())
    else:
        assert [(one.wear_start, one.wear_end) for one in read_manifest(Source(path), ReadOptions(), Notes())] == [
            expected
        ]


def test_the_cohorts_nights_and_days_are_its_recordings_own(tmp_path, score, monkeypatch):
    monkeypatch.setattr(long_tables, "_BATCH_RECORDINGS", 1)
    still = np.tile(np.float32([0, 0.6, 0.8]), (4 * 3600 * 10, 1))
    still[::9000] += 0.5
    frame_of(np.concatenate([moving(3600, 10), still, moving(3600, 10)]), 10, MONDAY - timedelta(hours=2)).to_parquet(
        tmp_path / "night.parquet"
    )
    write_cwa(tmp_path / "short.cwa", [moving(60)], MONDAY)
    out = score({"path": ["night.parquet", "short.cwa", "absent.cwa"], "participant": ["=A", "007", "C"]}).output_dir
    scores = [wristlab.score(tmp_path / name) for name in ("night.parquet", "short.cwa")]
    assert [(len(one.nights), len(one.days)) for one in scores] == [(1, 2), (0, 1)]
    for kind, people in (("nights", ["=A"]), ("days", ["=A", "=A", "007"])):
        expected = pd.concat([getattr(one, kind) for one in scores if len(getattr(one, kind))], ignore_index=True)
        stored, text = (
            pd.read_parquet(out / f"{kind}.parquet"),
            pd.read_csv(out / f"{kind}.csv", dtype={"participant": str, "cut": str}),
        )
        assert stored["participant"].tolist() == people == text["participant"].str.removeprefix("'").tolist()
        assert text["participant"][0] == "'=A"
        for table in (stored, text.fillna({"cut": ""})):
            pd.testing.assert_frame_equal(table.iloc[:, 4:], expected, check_dtype=False)
        # Later releases may add columns, and must keep these.
        now, then = (
            parquet.read_schema(at / f"{kind}.parquet") for at in (out, ROOT / "tests/fixtures/nights-and-days-1")
        )
        assert [field for field in now if field.name in then.names] == list(then)
        assert json.loads(now.metadata[b"wristlab"]) == json.loads(then.metadata[b"wristlab"])
    (out / "short/short-days.csv").write_text("date;acc\n1;2\n")
    with pytest.raises(wristlab.FileError, match=r"short-days\.csv: it is not as wristlab wrote it"):
        score("manifest.csv")


def recordings_listed(tmp_path, columns, join_all=False):
    """The recordings that a manifest of a.cwa to d.cwa makes, each as its files' letters; and the notes."""
    rows = next(len(cells) for cells in columns.values() if isinstance(cells, list))
    pd.DataFrame({"path": [f"{letter}.cwa" for letter in "abcd"[:rows]], **columns}).to_csv(
        tmp_path / "manifest.csv", index=False
    )
    notes = Notes()
    inputs = joined(gather([tmp_path / "manifest.csv"], tmp_path / "out", ReadOptions(), None, notes), join_all, notes)
    return {"".join(path.stem for path in one.paths): one for one in inputs}, notes


@pytest.mark.parametrize(
    ("cells", "join_all", "expected"),
    [
        ("yes yes no", True, "ab c"),
        ("TRUE TRUE FALSE FALSE", True, "ab c d"),
        ("1 1 0 0", True, "ab c d"),
        ("y Y n n", False, "ab c d"),
        ("yes yes NA", True, "abc"),
        ("yes yes NA", False, "ab c"),
        ("1 1 2 2", False, "ab cd"),
        ("1.0 1 2.0 2.0", False, "ab cd"),
        ("x x y y", False, "ab cd"),
        ("m m n n", False, "ab cd"),
        ("1 1 2 no", True, "ab c d"),
        ("2 2 0 0", True, "ab c d"),
    ],
)
@pytest.mark.parametrize("participant", ["", "P1"])
def test_join_is_a_switch_or_a_label_as_its_column_shows(tmp_path, cells, join_all, expected, participant):
    found, _ = recordings_listed(tmp_path, {"join": cells.split(), "participant": participant}, join_all)
    assert list(found) == expected.split()


def test_a_blank_visit_that_parts_a_wear_period_is_reported(tmp_path):
    columns = {"participant": "P1", "join": "yes"}
    found, notes = recordings_listed(tmp_path, columns | {"visit": ["1", "1", ""]})
    assert list(found) == ["ab", "c"] and notes.has("join-lacks-visit")
    assert not recordings_listed(tmp_path, columns | {"visit": ["1", "1", "2"]})[1]


def test_a_label_alone_names_its_recording(tmp_path):
    found, _ = recordings_listed(tmp_path, {"join": ["P7", "P7", "P8", "P8"]})
    assert [one.stem for one in found.values()] == ["P7", "P8"]


@pytest.mark.parametrize("join_all", [False, True])
def test_missing_values_make_no_person_visit_zone_or_axes(tmp_path, join_all):
    columns = {"participant": ["NA", "NA", "#N/A", "P1"], "visit": "NA", "timezone": "NA", "axes": "n/a"}
    found, notes = recordings_listed(tmp_path, columns, join_all)
    assert [one.owner for one in found.values()] == [("a", ""), ("b", ""), ("c", ""), ("P1", "")]
    assert {(one.timezone, one.axes) for one in found.values()} == {("", "")} and notes.has("missing-participant")


def test_a_row_of_totals_is_no_file(tmp_path):
    (path := tmp_path / "manifest.csv").write_text("path,participant\na.cwa,P1\nb.cwa,P2\nTotal,2\n")
    notes = Notes()
    assert [one.path.name for one in read_manifest(Source(path), ReadOptions(), notes)] == ["a.cwa", "b.cwa"]
    assert "Total" in "".join(notes.texts())


def test_a_file_under_two_spellings_cannot_be_two_people(tmp_path, score):
    with pytest.raises(wristlab.FileError, match="describes differently"):
        score({"path": ["a.cwa", "./a.cwa"], "participant": ["P1", "P2"]})


def test_an_offset_that_cannot_be_applied_is_reported(tmp_path, score, caplog):
    write_cwa(tmp_path / "a.cwa", [moving(120)], MONDAY)
    rows = {"path": ["a.cwa"], "start": "2024-05-06T00:01Z"}
    assert "zone" in score(rows).table["warnings"].item() and "zone" in caplog.text
    in_london = score(rows | {"start": "2024-05-05T23:01Z", "timezone": "Europe/London"}).table
    assert in_london["wearTime-overall(days)"].item() * 86_400 == pytest.approx(60, abs=0.1)
    written_in_paris = score(rows | {"start": "2024-05-06T01:01:30+02:00", "timezone": "Europe/London"}).table
    assert written_in_paris["wearTime-overall(days)"].item() * 86_400 == pytest.approx(30, abs=0.1)


@pytest.mark.parametrize("given", ["folder", "files"])
def test_nhanes_hours_are_one_recording_a_person_and_the_log_is_none(tmp_path, caplog, given):
    for person in ("90001", "90002"):
        (tmp_path / "data" / person).mkdir(parents=True)
        for minute, clock in enumerate(("12-59", "13-00")):
            start = datetime(2000, 1, 6, 12, 59) + timedelta(minutes=minute)
            hour = frame_of(moving(60, 10, seed=int(person)).round(3), 10, start)
            name = f"GT3XPLUS-AccelerationCalibrated-2x5x0.NEO1G{person}.2000-01-06-{clock}-00-000-P0000.sensor.csv"
            hour.to_csv(tmp_path / "data" / person / name, index=False, header=["HEADER_TIMESTAMP", *"XYZ"])
        (tmp_path / "data" / person / f"{person}_Logs.csv").write_text(
            "DAY_OF_DATA,START_TIME,END_TIME,DATA_QUALITY_FLAG_CODE,DATA_QUALITY_FLAG_VALUE\n"
            "1,12:59:10.000,12:59:10.012,COUNT_SPIKES_Y,1\n"
        )
    recordings = tmp_path / "data" if given == "folder" else list(tmp_path.glob("data/*/*.csv"))
    table = wristlab.score_cohort(recordings, tmp_path / "out", jobs=1).table
    assert table[["participant", "totalReads"]].to_numpy().tolist() == [["90001", 1200], ["90002", 1200]]
    assert "90001_Logs.csv" in caplog.text
