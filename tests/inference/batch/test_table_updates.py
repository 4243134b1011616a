"""Tables that rows were added to are the tables that reading every recording gives."""

import shutil
from datetime import timedelta

import pandas as pd
import pytest

import wristlab
from simulated.device_files import write_cwa
from support import MONDAY, files_in, moving
from wristlab.inference.batch import collation, long_tables

pytestmark = pytest.mark.usefixtures("no_workers")


@pytest.fixture
def score(tmp_path):
    """Score the named files, making any that are new. `z` spans midnight, so has more columns; `bad` fails."""

    def call(*names):
        for name in names:
            if name != "bad" and not (tmp_path / f"{name}.cwa").exists():
                start = MONDAY - timedelta(seconds=30 if "z" in name else 600)
                write_cwa(tmp_path / f"{name}.cwa", [moving(60, seed=ord(name[0]))], start, device_id=ord(name[0]))
        rows = {"path": [f"{name}.cwa" for name in names], "participant": [f'="{name}",\n1' for name in names]}
        pd.DataFrame(rows).to_csv(tmp_path / "manifest.csv", index=False)
        return wristlab.score_cohort(tmp_path / "manifest.csv", tmp_path / "out", jobs=1)

    return call


@pytest.fixture
def rows_read(monkeypatch):
    names, row = [], collation.row_of
    monkeypatch.setattr(collation, "row_of", lambda scored, name: names.append(name) or row(scored, name))
    return names


@pytest.mark.parametrize(("first", "added"), [("b d f", "a e"), ("b dz", "az"), ("b", "bad"), ("bad", "a c")])
def test_adding_reads_only_the_new_and_gives_the_same_files(tmp_path, score, rows_read, monkeypatch, first, added):
    monkeypatch.setattr(long_tables, "_BATCH_RECORDINGS", 2)
    monkeypatch.setattr(collation, "_BATCH_ROWS", 2)
    monkeypatch.setattr(collation, "_GROUP_CELLS", 500)
    score(*first.split())
    rows_read.clear()
    grown = score(*first.split(), *added.split()).table
    assert rows_read == added.split()
    files = files_in(tmp_path / "out")
    (tmp_path / "out/.wristlab-tables.json").unlink()
    monkeypatch.setattr(collation, "_BATCH_ROWS", 100)
    monkeypatch.setattr(collation, "_GROUP_CELLS", 10**6)
    pd.testing.assert_frame_equal(grown, score(*first.split(), *added.split()).table)
    assert [name for name, data in files_in(tmp_path / "out").items() if data != files[name]] == []


def test_whatever_was_edited_or_removed_is_seen(tmp_path, score):
    out = tmp_path / "out"
    score("a", "b")
    table = (out / "cohort.csv").read_bytes()
    (out / "cohort.csv").write_bytes(table.replace(b"a.cwa", b"q.cwa"))
    score("a", "b")
    assert (out / "cohort.csv").read_bytes() == table
    summary = out / "a/a-summary.json"
    summary.write_text(summary.read_text().replace('"totalReads": 6000', '"totalReads": 7000'))
    assert score("a", "b").table["totalReads"].tolist() == [7000, 6000]
    shutil.rmtree(out / "a")
    assert score("b").table["name"].tolist() == ["b"] == pd.read_csv(out / "days.csv")["name"].tolist()
