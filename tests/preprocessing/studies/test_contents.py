import shutil

import pytest

import wristlab
from label_support import MORNING, SAMPLES, read_study, write_files
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.studies.contents import is_label_file

LABELS = "start,end,label\n" + "".join(f"{start},{end},{name}\n" for start, end, name in MORNING)
OF_P1 = LABELS.replace("\n", ",P1\n").replace("P1", "pid", 1)
PEOPLE = {"P1.csv": SAMPLES, "P10.csv": SAMPLES}


@pytest.fixture(params=["folder", "zip"])
def study_of(request, tmp_path):
    def read(files, **options):
        folder = write_files(tmp_path / "study", files)
        if request.param == "zip":
            shutil.make_archive(folder, "zip", tmp_path, "study")
        return read_study(folder.with_suffix(".zip") if request.param == "zip" else folder, **options)

    return read


@pytest.mark.parametrize(
    "name",
    [
        "P1_labels.csv",
        "P1.txt",
        "p1-Annotations.tsv",
        "labels_P1.csv",
        "P1.labels.csv",
        "P1_video.csv",
        "labels/P1.csv",
        "Annotations/P1/a.txt",
    ],
)
def test_a_label_file_is_found_by_its_name(study_of, name):
    labels, said = study_of(PEOPLE | {name: LABELS})
    assert labels == {"P1": MORNING, "P10": []} and "skipped" not in said


@pytest.mark.parametrize(
    ("files", "pid"),
    [
        ({"raw/P1.csv": SAMPLES, "raw/P10.csv": SAMPLES, "labels/P1.csv": LABELS}, "P1"),
        ({"raw/P1.csv": SAMPLES, "raw/P10.csv": SAMPLES, "labels.csv": OF_P1}, "P1"),
        ({"P1/wrist.csv": SAMPLES, "P10/wrist.csv": SAMPLES, "P1/labels.csv": LABELS, "P1/HR.csv": "70.5"}, "P1"),
        ({"P1_wrist.csv": SAMPLES, "P10_wrist.csv": SAMPLES, "P1_labels.csv": LABELS}, "P1_wrist"),
        ({"P1_labels.csv": SAMPLES, "P10.csv": SAMPLES, "P1_labels.txt": LABELS}, "P1_labels"),
        (PEOPLE | {"export.csv": OF_P1}, "P1"),
    ],
)
def test_other_ways_to_lay_out_a_study(study_of, files, pid):
    labels, _ = study_of(files)
    assert labels.pop(pid) == MORNING and list(labels.values()) == [[]]


def test_every_file_is_used_or_named(study_of):
    unused = {
        "README.md": "Notes",
        "P1.txt": "Arrived late.",
        "P1.eaf": "<ANNOTATION_DOCUMENT/>",
        "P1_labels.parquet": "PAR1",
        "P2_labels.csv": LABELS,
        "participants.csv": "pid,age\nP1,40\n",
        "old/P1_labels.csv": LABELS,
        "old/P3.csv": SAMPLES,
        "P1.agd": "",
    }
    labels, said = study_of(PEOPLE | unused | {".DS_Store": "", "__MACOSX/P1.csv": "", "SIMULATED.txt": ""})
    assert labels == {"P1": [], "P10": []} and all(repr(name) in said for name in unused)
    assert all(cause in said for cause in ("tab-delimited text", "metadata.csv", "no header row", "activity counts"))
    assert not any(name in said for name in ("DS_Store", "MACOSX", "SIMULATED"))


def test_labels_csv_comes_first_and_own_files_add_up(study_of):
    extra = {"P1_labels_a.csv": "start,end,label\n0,9,x", "P10_labels_a.csv": "start,end,label\n0,9,x"}
    labels, said = study_of(PEOPLE | extra | {"labels.csv": OF_P1, "P10_labels_b.csv": "start,end,label\n9,20,y"})
    assert labels == {"P1": MORNING, "P10": [(0, 9, "x"), (9, 20, "y")]}
    assert "'P1': the labels are taken from 'labels.csv', and not from 'P1_labels_a.csv'" in said


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (PEOPLE | {"P1_labels.csv": "a,b\n1,2"}, "P1_labels.csv: it has no header row"),
        (PEOPLE | {"P1_hypnogram.txt": "hello"}, "P1_hypnogram.txt: it has no header row"),
        (PEOPLE | {"labels.csv": LABELS}, "no column of participants"),
        (PEOPLE | {"P1.txt": LABELS, "P1_labels.csv": "start,end,label\n0,9,x"}, "line 2 of P1_labels.csv overlap"),
        (PEOPLE | {"P1.tsv": SAMPLES}, "same name as P1.csv"),
        ({"P1_labels.csv": LABELS}, "no recordings.*'P1_labels.csv' taken for labels"),
    ],
)
def test_a_muddle_is_an_error(study_of, files, message):
    with pytest.raises(wristlab.FileError, match=message):
        study_of(files)


def test_a_broken_recording_is_still_a_recording(study_of):
    assert set(study_of(PEOPLE | {"P2.csv": "time,a,b,c,label\n", "P1_b.csv": "time,x\n"})[0]) == {
        "P1",
        "P10",
        "P1_b",
        "P2",
    }


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("a.csv", LABELS, True),
        ("a_hypnogram.txt", "W", True),
        ("a_labels.csv", SAMPLES, False),
        ("a.csv", "1,2,3", False),
    ],
)
def test_labels_can_be_told_from_recordings_alone(tmp_path, name, text, expected):
    assert is_label_file(Source(write_files(tmp_path, {name: text}) / name), ReadOptions()) is expected
