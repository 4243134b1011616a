"""A recording is known by its content, and scoring loses nothing of the user's."""

import json
import os
import shutil
from collections import Counter

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wristlab
from simulated.device_files import write_cwa
from support import MONDAY, files_in, moving
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.data_schemas.score_settings import ScoreSettings
from wristlab.inference.batch import folder, workers
from wristlab.inference.batch.fingerprints import DigestingSource
from wristlab.inference.scoring import Scorer
from wristlab.preprocessing.readers import open_recording
from wristlab.preprocessing.source import Source

pytestmark = pytest.mark.usefixtures("no_workers")


def write(root, *names, seed=0):
    """Files of one size, which only their content tells apart."""
    for number, name in enumerate(names, seed):
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        write_cwa(root / name, [moving(60, amplitude_g=0.1 + number / 20)], MONDAY, device_id=number + 1)


@pytest.fixture
def score(tmp_path):
    return lambda what, **options: wristlab.score_cohort(tmp_path / what, tmp_path / "out", jobs=1, **options)


@pytest.fixture
def read_whole(monkeypatch):
    names, read = [], workers.read_content
    monkeypatch.setattr(workers, "read_content", lambda one: names.append(one.path.name) or read(one))
    return names


def test_moved_and_renamed_files_are_neither_scored_nor_counted_twice(tmp_path, score, read_whole):
    write(tmp_path, "a/v1/x.cwa", "a/v2/x.cwa", "a/y.cwa")
    before = score("a").table
    (tmp_path / "out/y/notes.txt").write_text("mine")
    (tmp_path / "a").rename(tmp_path / "b")
    (tmp_path / "b/y.cwa").rename(tmp_path / "b/z.cwa")
    after = score("b")
    assert (after.scored, after.skipped) == (0, 3) and "z.cwa" in read_whole
    assert after.table["participant"].tolist() == [*before["name"][:2], "z"] == after.table["name"].tolist()
    assert after.table["file-name"].tolist() == [
        name.replace("/a/", "/b/").replace("y.cwa", "z.cwa") for name in before["file-name"]
    ]
    assert after.table["acc-overall-avg"].equals(before["acc-overall-avg"])
    assert files_in(tmp_path / "out/y") == {"notes.txt": b"mine"}
    fresh = wristlab.score_cohort(tmp_path / "b/z.cwa", tmp_path / "fresh", jobs=1).output_dir
    assert files_in(tmp_path / "out/z") == files_in(fresh / "z")


def test_files_are_read_whole_only_when_nothing_else_tells(tmp_path, score, read_whole, monkeypatch):
    write(tmp_path, "a/x.cwa", "a/y.cwa")
    score("a")
    (tmp_path / "a").rename(tmp_path / "b")
    (tmp_path / "b/y.cwa").unlink()
    write(tmp_path, "b/new.cwa", seed=5)
    result = score("b")
    assert (result.scored, result.table["name"].tolist(), read_whole) == (1, ["new", "x", "y"], [])
    os.utime(tmp_path / "b/x.cwa", (0, 0))
    assert score("b").scored == 0 and read_whole == ["x.cwa"]
    stamps, parse = Counter(), folder.own_json
    monkeypatch.setattr(folder, "own_json", lambda content: stamps.update([content]) or parse(content))
    assert score("b").scored == 0 and read_whole == ["x.cwa"] and set(stamps.values()) == {1} and len(stamps) == 4


def test_a_change_past_the_first_bytes_is_seen(tmp_path, score):
    write_cwa(tmp_path / "x.cwa", [moving(300), moving(60)], MONDAY)
    before = score("x.cwa").table
    write_cwa(tmp_path / "x.cwa", [moving(300), moving(60, amplitude_g=1)], MONDAY)
    assert score("x.cwa").table["acc-overall-avg"][0] > before["acc-overall-avg"][0]


def test_files_that_swap_or_take_names_end_as_a_fresh_run(tmp_path, score):
    write(tmp_path, "a/x.cwa", "a/y.cwa", "a/z.cwa")
    x, y, _ = score("a").table["acc-overall-avg"]
    (tmp_path / "a/y.cwa").replace(tmp_path / "a/z.cwa")
    (tmp_path / "a/x.cwa").replace(tmp_path / "a/y.cwa")
    assert score("a").table[["name", "acc-overall-avg"]].to_numpy().tolist() == [["y", x], ["z", y]]


def test_shards_and_a_copy_on_other_storage_find_their_folders(tmp_path, score):
    write(tmp_path, "a/x.cwa", "a/y.cwa", "a/z.cwa")
    score("a")
    shutil.copytree(tmp_path / "a", tmp_path / "b", copy_function=shutil.copy)
    first, last = score("b", shard="1/2"), score("b", shard="2/2")
    assert (first.table, first.scored, last.scored) == (None, 0, 0)
    assert last.table["file-name"].tolist() == [str(tmp_path / f"b/{name}.cwa") for name in "xyz"]


def test_equal_content_is_warned_of_until_the_copy_is_gone(tmp_path, score, caplog):
    write(tmp_path, "a/x.cwa", "a/y.cwa")
    shutil.copy(tmp_path / "a/x.cwa", tmp_path / "a/copy.cwa")
    assert len(score("a").table) == 3 and "same content, and each is counted: 'copy', 'x'." in caplog.text
    (tmp_path / "a/copy.cwa").unlink()
    caplog.clear()
    assert score("a").table["name"].tolist() == ["x", "y"] and "same content" not in caplog.text


@pytest.mark.parametrize("recordings_kept", [True, False])
def test_a_first_release_folder_that_holds_a_recording_twice_counts_it_once(
    tmp_path, score, monkeypatch, recordings_kept
):
    monkeypatch.setattr("wristlab.experiments.cohort_analysis.write_cohort_report", lambda *_: None)
    write(tmp_path, "a/y.cwa")
    score("a")
    (tmp_path / "a/y.cwa").rename(tmp_path / "a/z.cwa")
    shutil.copytree(wristlab.score_cohort(tmp_path / "a", tmp_path / "again").output_dir / "z", tmp_path / "out/z")
    (tmp_path / "out" / folder.RUN_FILE).write_text('{"run": "first"}')
    for path in (tmp_path / "out").glob("*/.stamp.json"):
        then = ["path", "participant", "visit", "timezone", "state", "content", "error"]
        path.write_text(json.dumps({key: json.loads(path.read_text())[key] for key in then} | {"run": "first"}))
    if recordings_kept:
        (tmp_path / "a").rename(tmp_path / "b")
        shutil.copytree(tmp_path / "b", tmp_path / "a")
    else:
        shutil.rmtree(tmp_path / "a")
    results = wristlab.cohort(tmp_path / "out", include_all=True)
    assert results.tables["flow"]["recordings"][0] == 1 and "another name: 'y'" in "".join(results.warnings)
    if recordings_kept:
        assert score("b", overwrite=True).table["name"].tolist() == ["z"]


def test_a_file_that_was_mislaid_finds_its_folder_again(tmp_path, score):
    write(tmp_path, "x.cwa")
    score("x.cwa")
    (tmp_path / "x.cwa").rename(tmp_path / "y.cwa")
    assert score("x.cwa", min_wear_h=1, overwrite=True).failures
    assert score("x.cwa", overwrite=True).skipped == 1
    assert score("y.cwa").table[["name", "error"]].to_numpy().tolist() == [["y", ""]]


@pytest.mark.parametrize(
    ("name", "option"), [("cohort.csv", None), ("failures.csv", None), ("nights.csv", "diary"), ("x/x-days.csv", None)]
)
def test_no_input_is_replaced(tmp_path, score, name, option):
    write(tmp_path, "x.cwa")
    (path := tmp_path / "out" / name).parent.mkdir(parents=True)
    path.write_text(
        text := "participant,date,bed,rise\nx,2024-05-06,23:00,07:00\n" if option else f"path\n{tmp_path}/x.cwa\n"
    )
    (tmp_path / "link.csv").symlink_to(path)
    for given_as in (path, tmp_path / "link.csv"):
        with pytest.raises(wristlab.FileError, match="it is an input"):
            score("x.cwa", overwrite=True, diary=given_as) if option else score(given_as, overwrite=True)
    assert files_in(tmp_path / "out") == {name: text.encode()}


def test_nothing_is_removed_that_is_not_replaced(tmp_path, score):
    write(tmp_path, "out/x.cwa")
    (tmp_path / "out/failures.csv").write_text("pid,why\nx,lost in the post\n")
    with pytest.raises(wristlab.FileError, match="wristlab did not write it"):
        score("out")
    score("out", overwrite=True, intensity_series=True)
    (tmp_path / "out/cohort-report").mkdir()
    (tmp_path / "out/cohort-report/flow.csv").write_text("step,people\nAnalysed,1\n")
    before = files_in(tmp_path / "out")
    write(tmp_path, "out/x.cwa", seed=3)
    assert score("out", overwrite=True).table["name"].tolist() == ["x"]
    after, series = files_in(tmp_path / "out"), "x/x-intensitySeries.csv.gz"
    assert set(after) == set(before) and after[series] != before[series] and b"post" in after["failures.csv"]


def test_files_that_are_passed_over_are_named(tmp_path, score, caplog):
    write(tmp_path, "a/x.cwa")
    (tmp_path / "a/notes.docx").write_text("notes")
    pd.DataFrame({"pid": ["x"], "age": [3]}).to_csv(tmp_path / "a/people.csv", index=False)
    (tmp_path / "a/x-seen.csv").write_text("start,end,label\n2024-05-06 00:00,2024-05-06 00:01,sit\n")
    assert not score("a").failures
    assert "passed over 3 that are no raw recordings: 'notes.docx', 'people.csv', 'x-seen.csv'" in caplog.text


@given(st.lists(st.tuples(st.integers(0, 40_000), st.integers(0, 20_000)), max_size=6))
def test_a_digest_taken_while_reading_is_the_files_own(tmp_path, reads):
    (path := tmp_path / "bytes").write_bytes(data := moving(25).tobytes())
    source = DigestingSource(path)
    for position, size in reads:
        with source.stored() as file:
            file.seek(position % 3 and position)
            assert file.read(size) == data[position % 3 and position :][:size]
    assert source.digest() == Source(path).digest()


def test_scoring_leaves_nothing_to_hash(tmp_path):
    write_cwa(tmp_path / "x.cwa", [moving(600)], MONDAY)
    source = DigestingSource(tmp_path / "x.cwa")
    Scorer.of(None, ScoreSettings()).score(open_recording(source), ReadOptions(), 1)
    assert source.running.length == source.size_bytes()
