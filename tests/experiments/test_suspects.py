"""Suspect labels as users meet them: planted in a simulated study, mended by what the file says, and ignored."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

import wristlab
from support import MONDAY, frame_of, noisy_table

COLUMNS = ["pid", "kind", "start", "end", "label", "suggested", "detail"]
RATE_HZ = 20
BOUT_S = 120
# The direction of gravity, and the amplitude in g and the pace in Hz of the movement along it.
ACTIVITIES = {
    "sit": ((0.3, 0.1, 0.95), 0.01, 1.0),
    "walk": ((-0.3, -0.9, 0.3), 0.35, 1.8),
    "run": ((-0.9, -0.2, 0.4), 1.0, 2.8),
}
ORDER = ["sit", "walk", "run", "sit", "run", "walk"]
# What is wrong with whom. P1's sitting and running are swapped as well.
LATE_S = {"P2": 70, "P3": 3600}
TURNED = "P4"
QUICK = {"epoch_s": 10, "trees": 15, "cv": 3, "travel": False, "jobs": 1}


def at(seconds):
    return pd.Timestamp(MONDAY) + pd.Timedelta(seconds=seconds)


def ten_seconds_of(activity, rng):
    down, amplitude_g, pace_hz = ACTIVITIES[activity]
    down = down + rng.normal(0, 0.05, 3)
    size_g = 1 + amplitude_g * np.sin(2 * np.pi * pace_hz * np.arange(10 * RATE_HZ) / RATE_HZ)
    return np.outer(size_g, down / np.linalg.norm(down)) + rng.normal(0, 0.01, (len(size_g), 3))


def write_study(folder):
    """Ten people who do the same six bouts, with their labels in labels.csv."""
    rows = []
    for number in range(10):
        pid, rng = f"P{number}", np.random.default_rng(number)
        bouts = []
        for bout, name in enumerate(ORDER):
            bouts += [ten_seconds_of(name, rng) for _ in range(BOUT_S // 10)]
            label = {"sit": "run", "run": "sit"}.get(name, name) if pid == "P1" and bout < 3 else name
            start_s = bout * BOUT_S + LATE_S.get(pid, 0)
            rows.append((pid, at(start_s), at(start_s + BOUT_S), label))
        xyz_g = np.concatenate(bouts)
        if pid == TURNED:
            xyz_g = xyz_g[:, [1, 0, 2]] * [1, -1, 1]  # a quarter turn, which is not its own inverse
        frame_of(xyz_g, RATE_HZ).to_parquet(folder / f"{pid}.parquet")
    pd.DataFrame(rows, columns=["pid", "start", "end", "annotation"]).to_csv(folder / "labels.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("faulty"))


@pytest.fixture(scope="module")
def result(faulty, tmp_path_factory):
    return wristlab.train(faulty, tmp_path_factory.mktemp("found"), **QUICK)


def mendings(suspects):
    """What the details say to write, by column of metadata.csv and by recording."""
    found = {"label_offset": {}, "axes": {}}
    for row in suspects[suspects["kind"] != "label"].itertuples():
        column, value = re.match(r"(\w+)=(\S+)", row.detail).groups()
        found[column][row.pid] = value
    return found


def with_metadata(study, folder, columns):
    shutil.copytree(study, folder, dirs_exist_ok=True)
    pd.DataFrame(columns, [f"P{number}" for number in range(10)]).to_csv(folder / "metadata.csv", index_label="pid")
    return folder


def test_each_planted_fault_is_listed_once_and_drawn(result):
    suspects = pd.read_csv(result.output_dir / "suspects.csv", parse_dates=["start", "end"])
    assert list(suspects) == COLUMNS
    assert suspects["kind"].tolist() == ["axes", "clock", "clock", "label", "label"]
    assert mendings(suspects) == {"label_offset": {"P2": "-70", "P3": "-3600"}, "axes": {TURNED: "-y,x,z"}}
    assert "moves its labels 70 s earlier" in suspects.query("pid == 'P2'")["detail"].item()
    stretches = suspects[suspects["kind"] == "label"].sort_values("start")
    assert stretches[COLUMNS].to_numpy().tolist() == [
        ["P1", "label", at(0), at(120), "run", "sit", "2.0 minutes, confidence 1.00"],
        ["P1", "label", at(240), at(360), "sit", "run", "2.0 minutes, confidence 1.00"],
    ]
    assert result.suspects["detail"].tolist() == suspects["detail"].tolist()
    assert len(list(result.output_dir.glob("figures/suspect-*.png"))) == 5
    assert "Suspect labels" in (result.output_dir / "report.html").read_text()
    assert any("suspects.csv" in warning and "'P1'" in warning for warning in result.metrics["warnings"])
    assert set(result.predictions.query("pid == 'P1' and time < @at(120)")["label"]) == {"run"}  # nothing is changed


@pytest.mark.parametrize("there_already", [{}, {"label_offset": {"P2": 200, "P5": -45}, "axes": {TURNED: "-x,y,z"}}])
def test_what_the_details_say_mends_the_faults(faulty, tmp_path, there_already):
    study = with_metadata(faulty, tmp_path, there_already)
    suspects = wristlab.train(study, **QUICK, cache=True).suspects
    mended = wristlab.train(with_metadata(faulty, tmp_path, mendings(suspects)), **QUICK, cache=True)
    assert set(mended.suspects["pid"]) == {"P1"}
    others = mended.predictions.query("pid != 'P1'")
    assert others["pid"].nunique() == 9 and (others["label"] == others["predicted"]).all()
    assert others["label"].notna().all()
    assert mended.metrics["recordings"][TURNED]["model-axes"] == "-y,x,z"


def test_a_feature_table_knows_the_offset_that_it_was_made_with(faulty, tmp_path):
    study = with_metadata(faulty, tmp_path, {"label_offset": {"P2": -20, "P3": -3600}})
    suspects = wristlab.train(wristlab.features(study, epoch_s=10), **QUICK | {"cv": "loso-fast"}).suspects
    assert mendings(suspects) == {"label_offset": {"P2": "-70"}, "axes": {TURNED: "-y,x,z"}}


def test_only_held_out_people_are_judged(faulty, no_report, tmp_path):
    held_out = wristlab.train(faulty, **QUICK | {"cv": "loso", "holdout": "P0,P1"}, cache=True)
    assert set(held_out.suspects["pid"]) == {"P1", "P3"}  # P3's labels miss the recording, so no model saw it
    unvalidated = wristlab.train(noisy_table(4, 30), tmp_path, trees=5, cv="none")
    assert (tmp_path / "suspects.csv").read_text() == ",".join(COLUMNS) + "\n" and unvalidated.suspects.empty


def test_evaluate_finds_the_same(faulty, result, no_report, tmp_path):
    cleaned = wristlab.train(faulty, **QUICK, ignore=result.suspects, cache=True)
    assert set(cleaned.suspects["pid"]) == {"P3"} and cleaned.metrics["participants"] == 7
    wristlab.evaluate(cleaned.model, faulty, tmp_path, jobs=1)
    found = pd.read_csv(tmp_path / "suspects.csv")
    assert mendings(found) == mendings(result.suspects)
    assert found["pid"][found["kind"] == "label"].tolist() == ["P1", "P1"]


def test_axes_that_the_features_ignore_are_no_fault(faulty):
    suspects = wristlab.train(faulty, **QUICK | {"recipe": "portable", "trees": None}).suspects
    assert set(suspects["pid"]) == {"P1", "P2", "P3"}


def test_labels_that_miss_are_still_refused_where_nothing_can_measure_the_error(faulty):
    with pytest.raises(wristlab.WristlabError, match=r"'P3' .* miss the recording"):
        wristlab.train(faulty, **QUICK | {"cv": "none"}, cache=True)
    with pytest.raises(wristlab.WristlabError, match=r"'P0' .* miss the recording"):
        wristlab.train(faulty, **QUICK, label_offset_s=1800, cache=True)


def test_a_model_that_often_errs_accuses_nobody_but_finds_a_late_clock():
    table = noisy_table()
    assert wristlab.train(table, trees=10, cv=3, jobs=1).suspects.empty
    is_late = table["pid"] == "P03"
    table.loc[is_late, "annotation"] = table["annotation"][is_late].shift(6, fill_value="")
    suspects = wristlab.train(table, trees=10, cv=3, jobs=1).suspects
    assert suspects["pid"].tolist() == ["P03"]
    assert abs(int(mendings(suspects)["label_offset"]["P03"]) + 180) <= 30


def test_a_class_that_only_one_person_has_is_not_held_against_them():
    table = noisy_table(8, 60).assign(annotation=np.resize(np.repeat(["a", "b"], 15), 480))
    table["f0"] += 20 * (table["annotation"] == "b")
    table.loc[:14, "annotation"] = "unique"
    table.loc[60:74, "annotation"] = "b"
    suspects = wristlab.train(table, recipe="linear", cv=4, jobs=1).suspects
    assert suspects[["pid", "label", "suggested"]].to_numpy().tolist() == [["P01", "b", "a"]]


def test_swapped_classes_that_alternate_are_not_taken_for_a_late_clock():
    table = noisy_table(10, 60).assign(annotation=np.resize(np.repeat(["a", "b"], 10), 600))
    table["f0"] += 20 * (table["annotation"] == "b")
    table.loc[:59, "annotation"] = table["annotation"][:60].map({"a": "b", "b": "a"})
    suspects = wristlab.train(table, recipe="linear", cv=3, jobs=1).suspects
    assert suspects[["pid", "kind"]].to_numpy().tolist() == [["P00", "label"]] * 6


def small_table():
    """Three people of ten minutes each, from midnight on 6 May 2024, with IDs that a spreadsheet would change."""
    table = noisy_table(3, 20).assign(annotation=np.resize(["a", "a", "b", "b"], 60))
    return table.assign(pid=table["pid"].map({"P00": "007", "P01": "-A", "P02": "B"}))


def ignoring(tmp_path, text, **options):
    (tmp_path / "kept.csv").write_text(text)
    return wristlab.train(small_table(), trees=3, cv=2, jobs=1, ignore=tmp_path / "kept.csv", **options)


@pytest.mark.parametrize(
    "text",
    [
        "pid,kind,start,end\n007,label,2024-05-06T00:01:00,2024-05-06T00:02:30\n'-A,label,,\n",
        "Kept rows\n\nPID;Start;End;My note\n7;06.05.2024 00:01:00;06.05.2024 00:02:30;x\n-A;NA;NA;\n",
        "pid,start,end\n7,5/6/2024 12:01:00 AM,5/6/2024 12:02:30 AM\n-A,5/6/2024 0:00:00,5/6/2024 0:10:00\n",
    ],
)
def test_ignored_stretches_lose_their_labels_and_mets(tmp_path, text):
    cleaned = ignoring(tmp_path, text)
    unlabelled = cleaned.predictions[cleaned.predictions["label"].isna()]
    assert unlabelled[["pid", "time"]].to_numpy().tolist() == [["007", at(60)], ["007", at(90)], ["007", at(120)]]
    assert unlabelled["met"].isna().all()
    excluded = {reason: count for reason, count in cleaned.metrics["excluded_epochs"].items() if count}
    assert excluded == {"left out by --ignore": 23} and cleaned.model.training["epochs"] == 37


def test_the_report_says_what_was_ignored_and_the_users_file_is_kept(tmp_path):
    text = "pid,start,end\nB,2024-05-06 00:01,2024-05-06 00:04\nB,2024-05-07 00:01,2024-05-07 00:04\n"
    warnings = " ".join(ignoring(tmp_path, text, output_dir=tmp_path / "out").metrics["warnings"])
    assert "on the lines '3'" in warnings and "no seconds" in warnings
    page = (tmp_path / "out/report.html").read_text()
    assert "6 epochs (3.0 minutes, 10.0% of the labelled time)" in page and "optimistic" in page
    with pytest.raises(wristlab.WristlabError, match="it is an input of this run"):
        wristlab.train(small_table(), tmp_path / "out", ignore=tmp_path / "out/suspects.csv", overwrite=True)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("C,2024-05-06T00:01:00,2024-05-06T00:02:00", "line 2 has 'C' for 'pid', which is not in the study"),
        ("B,2024-05-06T00:03:00,2024-05-06T00:02:00", "line 2 ends before it starts"),
        ("B,2024-05-06T00:01:00,", "line 2 has '' for 'end'"),
        ("B,01:00.0,02:00.0", "line 2 has '01:00.0' for 'start'"),
        ("B,2024-05-06,2024-05-07", "line 2 has '2024-05-06' for 'start'"),
        ("B,2024-05-06T00:01:00Z,2024-05-06T00:02:00Z", "with no zone"),
        ("B,,\n007,,\n-A,,", "cover every labelled epoch"),
    ],
)
def test_rows_that_name_no_stretch_are_refused(tmp_path, row, message):
    with pytest.raises(wristlab.WristlabError, match=message):
        ignoring(tmp_path, f"pid,start,end\n{row}\n")
