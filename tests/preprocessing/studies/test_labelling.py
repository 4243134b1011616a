"""Which labels a recording gets, on whose clock, and what `inspect` says of them."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import wristlab
from label_support import MORNING, SAMPLES, read_study, write_files
from support import MONDAY, REAL, ROOT, frame_of, moving, needs_real_data
from wristlab.data_schemas.errors import Problems
from wristlab.data_schemas.settings import SignalSettings
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.preprocessing.readers import open_recording
from wristlab.preprocessing.readers.recording import Intervals
from wristlab.preprocessing.signal.survey import survey
from wristlab.preprocessing.studies.building import build_table
from wristlab.preprocessing.studies.labels.alignment import fit_by_shift, hour_shifts
from wristlab.preprocessing.studies.study import open_study

LABELS = "start,end,label\n" + "".join(f"{start},{end},{name}\n" for start, end, name in MORNING)
BOUTS = ["rest", "walk", "rest", "walk"]


@pytest.mark.parametrize(
    ("column", "own", "expected_s"),
    [
        ("label_offset", "-5", -5),
        ("Label offset (min)", "0.5", 30),
        ("label_offset_s", "−0:00:07", -7),
        ("label_offset", "0", 0),
    ],
)
def test_an_offset_is_added_and_a_participants_own_takes_its_place(tmp_path, column, own, expected_s):
    files = {f"{pid}{end}": text for pid in "AB" for end, text in ((".csv", SAMPLES), (".txt", LABELS))}
    labels, said = read_study(
        write_files(tmp_path, files | {"metadata.csv": f"pid,{column}\nA,{own}\nB,\n"}), label_offset_s=3
    )
    assert labels["A"][0] == (expected_s, 40 + expected_s, "sit") and labels["B"][0] == (3, 43, "sit")
    assert "--label-offset does not apply to 'A'" in said


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"metadata.csv": "pid,label_offset\nA,soon", "A.txt": LABELS}, "line 2 has 'soon'"),
        ({"metadata.csv": "pid,label_offset\nA,1:00", "A.txt": LABELS}, "line 2 has '1:00'"),
        ({}, "no labels, so --label-offset can have no effect"),
    ],
)
def test_an_offset_that_cannot_be_used_is_refused(tmp_path, files, message):
    with pytest.raises(wristlab.FileError, match=message):
        read_study(write_files(tmp_path, files | {"A.csv": SAMPLES}), label_offset_s=3)


def write_recordings(folder, pids="AB", annotated=False):
    folder.mkdir(exist_ok=True)
    for seed, pid in enumerate(pids):
        frame = frame_of(np.concatenate([moving(30, 20, 0.5 * (bout == "walk"), seed=seed) for bout in BOUTS]), 20)
        frame = frame.assign(annotation=np.repeat(BOUTS, 600)) if annotated else frame
        frame.to_csv(folder / f"{pid}.csv", index=False)
    return folder


def write_labels(folder, late_s):
    rows = [
        (pid, *(MONDAY + pd.Timedelta(seconds=late + 30 * edge) for edge in (at, at + 1)), bout)
        for pid, late in late_s.items()
        for at, bout in enumerate(BOUTS)
    ]
    pd.DataFrame(rows, columns=["pid", "start", "end", "annotation"]).to_csv(folder / "labels.csv", index=False)
    return folder


def epochs_of(folder, cache=False, **options):
    problems, options = Problems(), StudyOptions(**options)
    table = build_table(
        open_study(folder, options, problems), SignalSettings(epoch_s=10), [], options, problems, 1, cache
    )
    problems.raise_any()
    return table.epochs, "\n".join(table.warnings.texts())


def test_an_offset_moves_an_annotation_column_and_keeps_the_cache(tmp_path, monkeypatch):
    plain = epochs_of(write_recordings(tmp_path, "A", annotated=True), cache=True)[0]["annotation"].tolist()
    monkeypatch.setattr("wristlab.preprocessing.studies.cache.open_recording", None)
    assert epochs_of(tmp_path, cache=True, label_offset_s=20)[0]["annotation"].tolist() == ["", "", *plain[:-2]]


def test_a_participant_with_two_sources_is_told_which_was_used(tmp_path):
    files = {"A.txt": "start,end,label\n0,120,own", "visits.txt": "pid,start,end,label\nB,0,120,stray"}
    epochs, said = epochs_of(write_files(write_recordings(tmp_path, annotated=True), files))
    assert epochs.groupby("pid")["annotation"].agg(set).to_dict() == {"A": {"own"}, "B": {"rest", "walk"}}
    assert "'A': the labels are taken from 'A.txt', and not from the recording's annotation column" in said
    assert "'B': the labels are taken from the recording's annotation column, and not from 'visits.txt'" in said


def test_rows_of_mets_lie_beside_rows_of_annotations(tmp_path):
    rows = "start,end,label,met\n0,20,a,\n20,30,b,9\n0,10,,2\n10,40,,3"
    epochs, _ = epochs_of(write_files(write_recordings(tmp_path, "A"), {"A.txt": rows}))
    assert epochs["annotation"][:4].tolist() == ["a", "a", "b", ""] and epochs["met"][:4].tolist() == [2, 3, 9, 3]


@pytest.mark.parametrize(
    ("late_s", "advice"),
    [
        ({"A": 3600, "B": 3600}, "an hour earlier.*--label-offset -3600"),
        ({"A": 0, "B": -3600}, "an hour later.*label_offset to 3600 in metadata.csv"),
    ],
)
def test_labels_that_miss_by_an_hour_get_the_remedy(tmp_path, late_s, advice):
    with pytest.raises(wristlab.WristlabError, match=f"'B' .* miss the recording.*{advice}"):
        wristlab.features(write_labels(write_recordings(tmp_path), late_s), epoch_s=10, jobs=1)
    facts = wristlab.inspect(tmp_path, jobs=1)
    assert len(facts["warnings"]) == 1 and pd.Series(facts["warnings"]).str.contains(advice).all()
    assert [bool(one["problems"]) for one in facts["participants"]] == [bool(late) for late in late_s.values()]


def test_following_the_remedy_silences_the_warning(tmp_path):
    epochs, said = epochs_of(write_labels(write_recordings(tmp_path), {"A": 3600, "B": 3600}), label_offset_s=-3600)
    assert epochs["annotation"].tolist() == np.repeat(BOUTS * 2, 3).tolist() and not said


def simulated_day(seed, hours=12, labelled=slice(None), informative=True):
    """Bouts of three classes with the movement of each, in 10 s windows."""
    rng = np.random.default_rng(seed)
    edges = np.cumsum([0, *rng.integers(12, 120, hours * 6)])
    codes = rng.integers(0, 3, len(edges) - 1)
    levels = np.array([0.01, 0.1, 0.5])[codes if informative else rng.permutation(codes)]
    sd_g = np.repeat(levels, np.diff(edges)) * rng.lognormal(0, 0.5, edges[-1])
    edges_ns = edges * 10**10
    intervals = Intervals(edges_ns[:-1][labelled], edges_ns[1:][labelled], codes[labelled], list("abc"))
    return intervals, np.arange(edges[-1]) * 10**10, sd_g


def shifts_found(people, late_s):
    fits = {}
    for pid, ((labels, *movement), late) in enumerate(zip(people, np.resize(late_s, len(people)), strict=True)):
        moved = replace(labels, start_ns=labels.start_ns + late * 10**9, end_ns=labels.end_ns + late * 10**9)
        fits[pid] = fit_by_shift(moved, *movement)
    return hour_shifts(fits)


@pytest.mark.parametrize("labelled", [slice(None), slice(30, 42)])
def test_an_hour_is_found_within_long_recordings_and_nothing_else_is(labelled):
    people = [simulated_day(seed, labelled=labelled) for seed in range(4)]
    assert shifts_found(people, 3600) == {-3600: [0, 1, 2, 3]} and shifts_found(people, -3600) == {3600: [0, 1, 2, 3]}
    assert shifts_found(people, [0, 0, 0, 3600]) == {-3600: [3]}
    assert shifts_found(people, [0, 3600, 3600, 3600]) == {-3600: [1, 2, 3]}
    assert not any(shifts_found(people, late_s) for late_s in (0, 60, 1800, 3000))


def test_labels_that_say_nothing_about_movement_raise_no_alarm():
    people = [simulated_day(seed, informative=False) for seed in range(12)]
    assert not any(shifts_found(people[first : first + 3], 0) for first in range(0, 12, 3))


def test_measured_mets_and_a_single_class_can_be_checked_too():
    labels, *movement = simulated_day(0)
    measured = replace(labels, codes=labels.codes * 0, names=[""], met=1.0 + 2 * labels.codes)
    still = labels.codes == 0
    one_class = Intervals(labels.start_ns[still], labels.end_ns[still], labels.codes[still], ["a"])
    assert shifts_found([(measured, *movement)], 3600) == shifts_found([(one_class, *movement)], 3600) == {-3600: [0]}


@needs_real_data
@pytest.mark.parametrize("name", ["selfback", "dsads-left"])
def test_real_labels_raise_an_alarm_only_when_shifted(name):
    recordings = [open_recording(path) for path in sorted((REAL / name).glob("P*"))[:2]]
    windows = [survey(recording).windows for recording in recordings]
    people = [
        (r.annotations, w.start_ns, np.linalg.norm(w.sd_g, axis=1)) for r, w in zip(recordings, windows, strict=True)
    ]
    assert [shifts_found(people, late_s) for late_s in (0, 3600, -3600)] == [{}, {-3600: [0, 1]}, {3600: [0, 1]}]


@pytest.fixture
def untidy(tmp_path):
    files = {
        "A_labels.csv": "start,end,label\n0,36,rest\n36,54,walk\n102,900,odd",
        "B_labels.csv": "what,when\nrest,then",
        "D.csv": "time,x,y,z\n",
        "notes.md": "",
        "annotation-label-dictionary.csv": "annotation,label:Pace,label:Any\nrest,slow,x\nwalk,$fast$,x\n",
    }
    return write_files(write_recordings(tmp_path / "study", "ABC"), files)


def test_inspect_lists_a_study_and_goes_on_past_bad_files(untidy):
    facts = wristlab.inspect(shutil.make_archive(untidy, "zip", untidy), jobs=1)
    a, b, c, d = facts["participants"]
    assert (a["recording"], a["label_source"], a["hours"], a["problems"]) == ("A.csv", "A_labels.csv", 0.0333, [])
    assert a["labelled_hours"] == facts["labelled_hours"] == {"slow": 0.01, "$fast$": 0.005, "(no class)": 0.005}
    assert (
        "no header row" in b["problems"][0] and c["problems"] == ["it has no labels"] and "samples" in d["problems"][0]
    )
    assert list(facts["skipped"]) == ["notes.md"] and len(facts["problems"]) == 1 and "'odd'" in facts["problems"][0]
    assert wristlab.inspect(untidy, scheme="any", jobs=1)["labelled_hours"]["x"] == 0.015


def test_inspect_prints_and_draws(cli, untidy, tmp_path, monkeypatch):
    monkeypatch.setattr("wristlab.reports.label_figure._ROWS_A_PICTURE", 2)
    status, out, errors = cli("inspect", untidy, "-o", tmp_path / "labels.svg", "--jobs", 1)
    assert status == 0 and "slow 0.010" in out and "4 participants, 3 with problems" in out and "notes.md" in errors
    first, second = ((tmp_path / name).read_text() for name in ("labels.svg", "labels-2.svg"))
    assert "A_labels.csv" in first and "$fast$" in first and "C   2024-05-06   no labels" in second
    assert json.loads(cli("inspect", untidy, "--json", "--jobs", 1)[1])["scheme"] == "Pace"


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("A.csv", {"output": "a.png"}, "-o can be used with a study"),
        ("A.csv", {"label_offset_s": 1, "scheme": "Pace"}, "--scheme and --label-offset can be used with a study"),
        ("A_labels.csv", {}, "holds labels"),
        ("", {"axes": "y,x,z"}, "unknown setting 'axes'"),
        ("", {"output": "a.html"}, "-o takes a .png"),
    ],
)
def test_inspect_refuses_what_it_cannot_use(untidy, name, options, message):
    with pytest.raises(wristlab.WristlabError, match=message):
        wristlab.inspect(untidy / name, **options)


def test_inspect_warns_of_options_that_a_model_cannot_use():
    model = next((ROOT / "tests" / "fixtures").rglob("*.wlm"))
    assert wristlab.inspect(model, timezone="UTC")["warnings"][-1] == "--timezone had no effect, as this is a model"
