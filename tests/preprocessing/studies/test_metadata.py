"""A study's metadata as people type it: whose each recording is, and the labels' offsets."""

import pytest

import wristlab
from wristlab.data_schemas.errors import Problems
from wristlab.data_schemas.notes import Notes
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.studies.axes_choice import options_by_recording
from wristlab.preprocessing.studies.metadata import label_offsets_s, read_metadata
from wristlab.preprocessing.studies.persons import stated_persons
from wristlab.preprocessing.studies.study import open_study


def read(folder, text, notes=None):
    (folder / "metadata.csv").write_text(text)
    recordings = {pid: Source(folder / f"{pid}.cwa") for pid in ("r1", "r2", "r3")}
    return read_metadata(Source(folder / "metadata.csv"), recordings, None, Notes() if notes is None else notes)


def offsets(folder, text):
    return label_offsets_s(Source(folder / "metadata.csv"), read(folder, text), Notes())


@pytest.mark.parametrize(
    "text",
    [
        "pid,subject_id\nr1,ann\nr2,ann\nr3,NA\n",
        "id,participant_id\nr1,ann\nr2,ann\nr3,NA\n",
        "Participant,File\nann,r1.cwa\nann,r2.cwa\nNA,r3.cwa\n",
    ],
)
def test_people_are_found_under_their_usual_headings(tmp_path, text):
    notes = Notes()
    assert stated_persons(read(tmp_path, text, notes)) == {"r1": "ann", "r2": "ann"}
    assert notes.has("person-missing") and not notes.has("no-metadata-row")


@pytest.mark.parametrize(
    ("text", "expected_s"),
    [
        ('pid,label_offset\nr1,"1,200"\nr2,-950\nr3,NA\n', {"r1": 1200, "r2": -950}),
        ("pid;label_offset\nr1;1,200\nr2;-0,5\nr3;unknown\n", {"r1": 1.2, "r2": -0.5}),
        ("pid,label_offset\nr1,-1:00:00\nr2,2 min\nr3,\n", {"r1": -3600, "r2": 120}),
    ],
)
def test_an_offset_is_read_as_it_was_meant(tmp_path, text, expected_s):
    assert offsets(tmp_path, text) == expected_s


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("pid\tlabel_offset\nr1\t1,200\n", "could be 1200 or 1.2"),
        ("pid,label_offset\nr1,5\nr2,-999\nr3,0\n", "line 3 has '-999'.*code for a missing value"),
    ],
)
def test_an_offset_that_could_mean_two_things_is_refused(tmp_path, text, cause):
    with pytest.raises(wristlab.FileError, match=cause):
        offsets(tmp_path, text)


def test_missing_axes_leave_the_option_in_force(tmp_path):
    own = options_by_recording("study", read(tmp_path, "pid,axes\nr1,y -x z\nr2,NA\nr3,\n"), StudyOptions())
    assert {pid: options.axes for pid, options in own.items()} == {"r1": "y,-x,z"}


def test_without_metadata_names_that_look_like_visits_are_doubted(tmp_path):
    for name in ("A_1", "A_2", "B_1", "B_2", "C_1", "C_2"):
        (tmp_path / f"{name}.csv").write_text("time,x,y,z\n2024-05-06 10:00:00,0,0,1\n")
    assert open_study(tmp_path, StudyOptions(), Problems()).warnings.has("likely-person-names")
