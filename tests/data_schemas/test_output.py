import csv
import errno

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wristlab import FileError, Recipe, UsageError
from wristlab.data_schemas.writing.files import atomic
from wristlab.data_schemas.writing.safe_text import file_name, without_guard
from wristlab.data_schemas.writing.tables import csv_bytes, write_csv, write_parquet


def test_a_full_disk_leaves_the_earlier_file_and_no_other(tmp_path):
    (tmp_path / "result").write_text("earlier")
    with pytest.raises(FileError, match=r"result.*No space left"), atomic(tmp_path / "result") as partial:
        partial.write_text("half")
        raise OSError(errno.ENOSPC, "full")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("result", "earlier")]


def test_formulas_stay_text_and_can_be_restored(tmp_path):
    cells = ["=1+1", "+cmd", "-x", "@SUM(A1)", "'=kept", "-1.5", "007", 'say "a,b"']
    write_csv(tmp_path / "t.csv", pd.DataFrame({"=name": cells, "n": -1.5}))
    header, *rows = csv.reader((tmp_path / "t.csv").read_text().splitlines())
    assert header == ["'=name", "n"]
    assert [row[0] for row in rows] == ["'=1+1", "'+cmd", "'-x", "'@SUM(A1)", "''=kept", "-1.5", "007", 'say "a,b"']
    assert [without_guard(row[0]) for row in rows] == cells
    assert {row[1] for row in rows} == {"-1.5"}


def test_batches_of_csv_join_to_the_whole_file(tmp_path):
    table = pd.DataFrame({"a,b": ["=1", "x", None], "n": [1.5, None, 3]})
    write_csv(tmp_path / "t.csv", table)
    assert csv_bytes(table[:1]) + csv_bytes(table[1:], header=False) == (tmp_path / "t.csv").read_bytes()


@pytest.mark.parametrize("repeats", [0, 1, 1000])
def test_every_kind_of_column_comes_back_from_parquet(tmp_path, repeats):
    columns = {"a": [1.5, None, 3], "b": [4.0, 5, None], "n": [1, 2, 3], "m": [4, 5, 6], "is": [True, False, True]}
    table = pd.DataFrame(columns | {"text": ["x", "", "=y"], "time": pd.date_range("2024", periods=3, tz="Asia/Tokyo")})
    table = table.iloc[[0, 1, 2] * repeats].reset_index(drop=True)
    write_parquet(tmp_path / "t.parquet", table, {})
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "t.parquet"), table, check_dtype=bool(repeats))


@given(st.text() | st.sampled_from(["..", "../../x", "a/b", "\\", "."]))
def test_a_file_name_is_one_visible_part_of_a_path(text):
    name = file_name(text)
    assert name and not set(name) & set("/\\\0") and not name.startswith(".") and len(name.encode()) <= 120


def test_a_misspelt_setting_gets_a_suggestion():
    with pytest.raises(UsageError, match="did you mean 'trees'"):
        Recipe(tress=3)
