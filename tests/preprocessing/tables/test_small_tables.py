"""Totals and remarks under a table."""

import openpyxl
import pytest

from wristlab.data_schemas.notes import Notes
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.tables.small_tables import read_table


def read(tmp_path, text, role="pid"):
    path, notes = tmp_path / "table.csv", Notes()
    path.write_text(text)
    return read_table(Source(path), [role], notes=notes)[role].tolist(), " ".join(notes.texts())


@pytest.mark.parametrize(
    "footer",
    [
        "Total,90,",
        ",Grand total,90",
        "Total: 2 participants",
        "Mean,45,\nSD,7,\nN,2,",
        "(2 rows)",
        "Note: ages are in years, at entry, as given, by each",
        "TOTAL,90,2\nExported on 2024-05-06",
    ],
)
def test_a_footer_is_skipped_and_named(tmp_path, footer):
    pids, said = read(tmp_path, f"pid,age,site\nA,40,x\nB,50,y\n\n{footer}\n")
    assert pids == ["A", "B"] and " 5 (" in said and "skipped" in said


@pytest.mark.parametrize("last", ["SD,60,z", "Max,60,z", "Sum,60,Leeds", "Total2,60,", "#12,60,"])
def test_a_last_row_that_may_be_a_person_is_kept(tmp_path, last):
    assert read(tmp_path, f"pid,age,site\nA,40,x\n{last}\n") == (["A", last.split(",")[0]], "")


def test_a_total_is_no_path_but_a_path_may_begin_with_it(tmp_path):
    assert read(tmp_path, "path\na.cwa\ntotal.cwa\nTotal\n", "path")[0] == ["a.cwa", "total.cwa"]


def test_a_workbooks_total_is_skipped(tmp_path):
    book, notes = openpyxl.Workbook(), Notes()
    for row in [("pid", "age"), ("A", 40), ("Total", "=SUM(B2:B2)")]:
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    assert read_table(Source(tmp_path / "table.xlsx"), ["pid"], notes=notes)["pid"].tolist() == ["A"]
    assert notes.has("footer-skipped")
