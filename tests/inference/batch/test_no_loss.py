"""A scored folder neither loses, doubles nor mixes results, whatever becomes of the files and the manifest."""

import gzip
import json
import shutil
from datetime import timedelta

import pandas as pd
import pytest

import wristlab
from simulated.device_files import write_cwa
from support import MONDAY, files_in, frame_of, moving, postures
from wristlab.inference.batch import run

pytestmark = pytest.mark.usefixtures("no_workers")


@pytest.fixture
def score(tmp_path):
    """Score a file or folder, or a manifest given as its columns, into `out`."""

    def call(what, **options):
        if isinstance(what, dict):
            pd.DataFrame(what).to_csv(tmp_path / "manifest.csv", index=False)
            what = "manifest.csv"
        return wristlab.score_cohort(tmp_path / what, tmp_path / "out", jobs=1, **options)

    return call


def write(path, amplitude_g, day=0):
    """A minute whose mean acceleration is about 1000 * amplitude / pi mg."""
    path.parent.mkdir(exist_ok=True)
    xyz_g, start = moving(60, 25, amplitude_g, noise_g=0.001), MONDAY + timedelta(days=day)
    frame_of(xyz_g.round(4), 25, start).to_csv(path, index=False)


def amplitudes(result):
    """The amplitude that each participant's row shows, in order of participant."""
    rows = result.table.sort_values(["participant", "visit"])
    return list(zip(rows["participant"], (rows["acc-overall-avg"] * 3.14 / 1000).round(1), strict=True))


def repack(path, new_path, keep=False):
    """Store a table's samples in the form that the new name says."""
    new_path.parent.mkdir(exist_ok=True)
    text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    if new_path.suffix == ".parquet":
        pd.read_csv(path, parse_dates=["time"]).to_parquet(new_path)
    else:
        new_path.write_bytes(gzip.compress(text) if new_path.suffix == ".gz" else text)
    if not keep:
        path.unlink()


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("P1.csv", "P1.csv.gz"),
        ("P1.csv.gz", "P1.csv"),
        ("P1.csv", "P1.parquet"),
        ("P1.csv", "old/P1.csv.gz"),
        ("P1.csv.gz", "new/P1.csv"),
        ("P1.csv", "Q.csv.gz"),
    ],
)
def test_a_file_in_another_form_is_counted_once(tmp_path, score, before, after):
    write(tmp_path / "samples.csv", 0.2)
    repack(tmp_path / "samples.csv", tmp_path / "data" / before)
    score("data")
    repack(tmp_path / "data" / before, tmp_path / "data" / after)
    result = score("data")
    name = after.split("/")[-1].split(".")[0]
    assert amplitudes(result) == [(name, 0.2)] and result.table["file-name"].item().endswith(after)


def test_a_file_beside_its_gzipped_copy_is_warned_of(tmp_path, score, caplog):
    write(tmp_path / "data/P1.csv", 0.2)
    score("data")
    repack(tmp_path / "data/P1.csv", tmp_path / "data/P1.csv.gz", keep=True)
    assert len(score("data").table) == 2 and "same content" in caplog.text


def test_a_namesake_elsewhere_does_not_replace_an_archived_recording(tmp_path, score):
    write(tmp_path / "a/P1.csv", 0.2)
    score("a")
    shutil.rmtree(tmp_path / "a")
    write(tmp_path / "samples.csv", 0.4)
    repack(tmp_path / "samples.csv", tmp_path / "b/P1.csv.gz")
    assert [amplitude for _, amplitude in amplitudes(score("b"))] == [0.2, 0.4]


def test_one_path_may_serve_people_and_visits_in_turn(tmp_path, score, caplog):
    for participant, visit, amplitude_g in (("P1", "1", 0.1), ("P2", "1", 0.2), ("P3", "1", 0.3), ("P3", "2", 0.4)):
        write(tmp_path / "slot.csv", amplitude_g)
        row = {"path": ["slot.csv"], "participant": participant, "visit": visit}
        result = score(row)
    expected = [("P1", 0.1), ("P2", 0.2), ("P3", 0.3), ("P3", 0.4)]
    assert amplitudes(result) == expected and "earlier file at this path are kept" in caplog.text
    again = score(row)
    assert (again.scored, amplitudes(again)) == (0, expected)
    corrected = score(row | {"participant": "P4"})
    assert (corrected.scored, amplitudes(corrected)) == (0, [*expected[:3], ("P4", 0.4)])


@pytest.mark.parametrize("shards", [[None], ["1/2", "2/2"], ["2/2", "1/2"]])
def test_a_file_that_made_way_is_found_in_the_archive(tmp_path, score, shards):
    write(tmp_path / "slot.csv", 0.1)
    score({"path": ["slot.csv"], "participant": "P1"})
    (tmp_path / "slot.csv").rename(tmp_path / "kept.csv")
    write(tmp_path / "slot.csv", 0.2)
    results = [score({"path": ["kept.csv", "slot.csv"], "participant": ["P1", "P2"]}, shard=shard) for shard in shards]
    assert amplitudes(results[-1]) == [("P1", 0.1), ("P2", 0.2)]


def test_a_path_from_a_joined_recording_may_serve_someone_else(tmp_path, score):
    write(tmp_path / "a.csv", 0.1)
    write(tmp_path / "b.csv", 0.1, day=1)
    score({"path": ["a.csv", "b.csv"], "participant": "P1", "join": "yes"})
    write(tmp_path / "a.csv", 0.2, day=9)
    assert amplitudes(score({"path": ["a.csv"], "participant": "P2"})) == [("P1", 0.1), ("P2", 0.2)]


def test_replacing_another_recordings_results_is_said(tmp_path, score, caplog):
    write(tmp_path / "x.csv", 0.1)
    score("x.csv")
    write(tmp_path / "x.csv", 0.2, day=9)
    assert amplitudes(score("x.csv")) == [("x", 0.2)] and "replace those of the one from 2024-05-06" in caplog.text


def test_an_archived_file_keeps_its_figures_and_its_owner(tmp_path, score, caplog):
    write(tmp_path / "a.csv", 0.1)
    write(tmp_path / "b.csv", 0.2)
    rows = {"path": ["a.csv", "b.csv"], "participant": ["P1", "P2"]}
    score(rows)
    before = files_in(tmp_path / "out")
    (tmp_path / "a.csv").unlink()
    assert not score(rows).failures and files_in(tmp_path / "out") == before
    assert "a.csv: the file is no longer there" in caplog.text
    # What needs the file fails, but costs nothing once the manifest is as it was.
    assert score(rows | {"timezone": ["UTC", ""]}).failures
    assert amplitudes(score(rows)) == [("P1", 0.1), ("P2", 0.2)]
    too_early = score(rows | {"participant": ["P3", "P2"]})
    assert too_early.failures and amplitudes(too_early)[:2] == [("P1", 0.1), ("P2", 0.2)]


@pytest.fixture
def borrower_and_donor(tmp_path):
    write_cwa(tmp_path / "P1.cwa", [moving(60)], MONDAY, device_id=7)
    write_cwa(tmp_path / "P2.cwa", [postures(40) / 1.02], MONDAY + timedelta(days=9), device_id=7)


@pytest.mark.usefixtures("borrower_and_donor")
def test_lending_a_calibration_keeps_the_borrowers_diary(tmp_path, score, caplog):
    (diary := tmp_path / "diary.csv").write_text("participant,date,bed,rise\nP1,2024-05-05,23:00,07:00\n")
    score("P1.cwa", diary=diary)
    with_diary = files_in(tmp_path / "out/P1")
    score("P2.cwa")
    assert files_in(tmp_path / "out/P1") == with_diary and "again with its --diary" in caplog.text
    assert score("P2.cwa", diary=diary).table["calibration-source"].tolist() == ["borrowed", "own"]
    assert score("P1.cwa").scored == 1 and "has now been scored without" in caplog.text


@pytest.mark.usefixtures("borrower_and_donor")
def test_lending_a_calibration_never_scores_another_file_in_the_borrowers_name(tmp_path, score, caplog):
    before = score("P1.cwa").table["acc-overall-avg"][0]
    write_cwa(tmp_path / "P1.cwa", [moving(60, amplitude_g=0.9)], MONDAY, device_id=8)
    assert score("P2.cwa").table["acc-overall-avg"][0] == before and "no longer at that path" in caplog.text


@pytest.mark.parametrize("change", [{"participant": ["P1", "P9"]}, {"end": ["", "2024-05-06 00:00:30"]}, {}])
def test_a_shard_writes_no_table_while_anothers_rows_are_stale(tmp_path, score, caplog, change):
    write(tmp_path / "a.csv", 0.1)
    write(tmp_path / "b.csv", 0.2)
    rows = {"path": ["a.csv", "b.csv"], "participant": ["P1", "P2"]}
    score(rows)
    if not change:
        write(tmp_path / "b.csv", 0.3)
    assert score(rows | change, shard="1/2").table is None and "out of date" in caplog.text
    assert score(rows | change, shard="2/2").table is not None


def test_a_failure_finishes_a_shard_only_until_its_file_is_mended(tmp_path, score):
    write(tmp_path / "data/a.csv", 0.1)
    (tmp_path / "data/b.cwa").write_text("nothing")
    score("data", shard="2/2")
    assert score("data", shard="1/2").table["error"].astype(bool).tolist() == [False, True]
    write_cwa(tmp_path / "data/b.cwa", [moving(60)], MONDAY)
    assert score("data", shard="1/2").table is None


def during_the_next_run(monkeypatch, action):
    """Do something once the next run has read the folder, and before it scores."""
    match = run.match

    def interrupted(*arguments):
        monkeypatch.setattr(run, "match", match)
        action()
        return match(*arguments)

    monkeypatch.setattr(run, "match", interrupted)


def test_like_runs_at_once_both_reach_the_table(tmp_path, score, monkeypatch):
    write(tmp_path / "a.csv", 0.1)
    write(tmp_path / "b.csv", 0.2)
    during_the_next_run(monkeypatch, lambda: score("b.csv"))
    assert amplitudes(score("a.csv")) == [("a", 0.1), ("b", 0.2)]


@pytest.mark.parametrize("setting", ["metric", "diary"])
def test_an_unlike_run_at_once_is_refused(tmp_path, score, monkeypatch, setting):
    monkeypatch.setattr("wristlab.data_schemas.writing.lock._PATIENCE_S", 0)
    write(tmp_path / "a.csv", 0.1)
    (diary := tmp_path / "diary.csv").write_text("participant,date,bed,rise\na,2024-05-05,23:00,07:00\n")

    def second_run():
        with pytest.raises(wristlab.FileError, match="is writing to it now"):
            score("a.csv", overwrite=True, **{setting: {"metric": "enmo-abs", "diary": diary}[setting]})

    during_the_next_run(monkeypatch, second_run)
    assert amplitudes(score("a.csv")) == [("a", 0.1)]


def test_a_run_whose_folder_was_taken_over_writes_no_table(tmp_path, score, monkeypatch):
    """As can happen where a file system keeps each host's locks to itself."""
    write(tmp_path / "a.csv", 0.1)
    during_the_next_run(monkeypatch, lambda: (tmp_path / "out/.wristlab-run.json").write_text('{"run": "other"}'))
    with pytest.raises(wristlab.FileError, match="took it over"):
        score("a.csv")
    assert not (tmp_path / "out/cohort.csv").exists()


def test_stamps_without_the_newer_keys_resume(tmp_path, score):
    write(tmp_path / "data/P1.csv", 0.1)
    score("data")
    stamp_path = tmp_path / "out/P1/.stamp.json"
    stamp = json.loads(stamp_path.read_text())
    del stamp["samples"], stamp["unpacked_opening"]
    stamp_path.write_text(json.dumps(stamp))
    assert score("data").skipped == 1
    repack(tmp_path / "data/P1.csv", tmp_path / "data/old/P1.csv.gz")
    assert amplitudes(score("data")) == [("P1", 0.1)]


def test_a_shared_warning_is_printed_once_and_stored_with_each(tmp_path, score, caplog):
    for number in range(5):
        write(tmp_path / f"data/P{number}.csv", 0.1 + number / 10)
    table = score("data", metric="enmo-abs").table
    (line,) = (message for message in caplog.messages if "cut-points are applied" in message)
    assert line.startswith("5 times, in 'P0.csv', 'P1.csv', 'P2.csv' and 2 more")
    assert table["warnings"].str.contains("the cut-points are applied to ENMO").all()
