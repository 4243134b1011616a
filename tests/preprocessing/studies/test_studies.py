import shutil

import numpy as np
import pandas as pd
import pytest

import wristlab
from support import REAL, frame_of, moving, needs_real_data, write_small_study
from wristlab.data_schemas.errors import Problems
from wristlab.data_schemas.settings import SignalSettings
from wristlab.data_schemas.study_options import StudyOptions
from wristlab.experiments.runs.loading import Request, load_dataset
from wristlab.preprocessing.studies.building import build_table
from wristlab.preprocessing.studies.study import open_study

LABELS = pd.DataFrame(
    {
        "pid": ["007", "007", "007"],
        "start": pd.to_datetime(["2024-05-06 00:00:00", "2024-05-06 00:00:24", "2024-05-06 00:00:44"]),
        "end": pd.to_datetime(["2024-05-06 00:00:24", "2024-05-06 00:00:44", "2024-05-06 00:00:54"]),
        "annotation": ["None", "café", "NA"],
        "met": [1.5, 2.5, np.nan],
    }
)


def labelled(tmp_path, write, name="labels.csv", **options):
    frame_of(moving(60, 25), 25).to_csv(tmp_path / "007.csv", index=False)
    write(tmp_path / name)
    return wristlab.features(tmp_path, epoch_s=10, **options)


def as_csv(table=LABELS, **options):
    return lambda path: table.to_csv(path, index=False, **options)


@pytest.mark.parametrize(
    ("write", "name", "options"),
    [
        (as_csv(), "labels.csv", {}),
        (as_csv(sep=";", decimal=",", encoding="cp1252", date_format="%d/%m/%Y %H:%M:%S"), "labels.csv", {}),
        (as_csv(sep="\t", encoding="utf-16", date_format="%m/%d/%Y %I:%M:%S %p"), "Labels.txt", {}),
        (
            as_csv(
                LABELS.set_axis(["Participant ID", "Start Time", "STOP", "Activity", "METs"], axis=1).iloc[::-1, ::-1]
            ),
            "labels.csv",
            {},
        ),
        (
            as_csv(pd.concat([LABELS, LABELS]).assign(annotation=lambda t: " " + t["annotation"] + "\xa0")),
            "labels.csv",
            {},
        ),
        (as_csv(date_format="%Y-%m-%dT%H:%M:%S+01:00"), "labels.csv", {"timezone": "Europe/London"}),
        (lambda path: LABELS.to_excel(path, index=False, startrow=2), "labels.xlsx", {}),
    ],
)
def test_intervals_give_each_epoch_its_majority(tmp_path, write, name, options):
    table = labelled(tmp_path, write, name, **options)
    assert table["annotation"].tolist() == ["None", "None", "café", "café", "NA", ""]
    assert table["met"].fillna(0).tolist() == [1.5, 1.5, 2.5, 2.5, 0, 0] and set(table["pid"]) == {"007"}


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (LABELS.assign(end=LABELS["end"] + pd.Timedelta("5s")), {}, "lines 2 and 3 overlap"),
        (
            LABELS.assign(start=LABELS["start"] + pd.Timedelta("1h"), end=LABELS["end"] + pd.Timedelta("1h")),
            {},
            "miss the recording.*--timezone",
        ),
        (LABELS.assign(start=LABELS["end"], end=LABELS["start"]), {}, "line 2 ends before"),
        (LABELS.assign(pid="7"), {}, "match no recording"),
        (LABELS.assign(met="high"), {}, "line 2 has 'high'"),
        (LABELS.assign(end="late"), {}, "line 2 has 'late'"),
        (LABELS, {"date_format": "%Y-%m-%dT%H:%M:%SZ"}, "--timezone"),
        (LABELS, {"date_format": "%d/%m/2021 %H:%M:%S"}, "--date-order"),
        (LABELS.drop(columns=["start", "end"]), {}, "no header row"),
    ],
)
def test_doubtful_labels_are_refused_with_the_cause(tmp_path, table, options, message):
    with pytest.raises(wristlab.FileError, match=f"labels.csv.*{message}"):
        labelled(tmp_path, as_csv(table, **options))


@pytest.mark.parametrize("table", [LABELS.drop(columns="annotation"), LABELS.assign(annotation="")])
def test_measured_mets_need_no_annotation(tmp_path, table):
    labelled(tmp_path, as_csv(table))
    opened = open_study(tmp_path, StudyOptions(), Problems())
    epochs = build_table(opened, SignalSettings(epoch_s=10), [], StudyOptions(), Problems(), 1).epochs
    assert epochs["met"].fillna(0).tolist() == [1.5, 1.5, 2.1, 2.5, 0, 0]
    assert set(epochs["annotation"]) == set(epochs["label:annotation"]) == {""}


def dataset(study, scheme=None, **options):
    return load_dataset(study, [wristlab.Recipe(epoch_s=10)], Request(StudyOptions(), 2, True, scheme, **options))[0]


@pytest.mark.parametrize("form", ["study.zip", "table.parquet", "table.csv", "table.csv.gz"])
def test_a_zip_or_a_table_is_the_same_study(study, tmp_path, form):
    if form.endswith("zip"):
        shutil.make_archive(tmp_path / "study", "zip", study.parent, study.name)
    else:
        wristlab.features(study, tmp_path / form, epoch_s=10)
    ours, usual = dataset(tmp_path / form), dataset(study)
    assert (ours.fingerprint(), ours.table.recordings) == (usual.fingerprint(), usual.table.recordings)
    assert ours.table.metadata.to_numpy().tolist() == usual.table.metadata.to_numpy().tolist()


def test_problems_are_reported_together(tmp_path):
    write_small_study(tmp_path, people=2, bout_s=10)
    (tmp_path / "P02.csv").write_text("time,x,y,z\n")
    (tmp_path / "annotation-label-dictionary.csv").write_text(
        "annotation,label:Pace\nrest;MET 1.0,slow\nwalk;MET 3.5,fast\n"
    )
    with pytest.raises(wristlab.WristlabError) as raised:
        wristlab.train(tmp_path, tmp_path / "out", scheme="Speed", cv=5, epoch_s=10)
    for part in ("no scheme 'Speed'. Choose from 'Pace'", "too few participants", "'run;MET 6.0'", "P02.csv"):
        assert part in str(raised.value)


def test_every_epoch_is_accounted_for_and_oddities_are_named(tmp_path):
    annotations = np.repeat(["a", "", "b", "c", "a", "a"], 500)
    frame = frame_of(moving(120, 25), 25).assign(annotation=annotations).drop(range(2100, 2500))
    frame.to_csv(tmp_path / "A.csv", index=False)
    frame.replace("b", "a").to_csv(tmp_path / "B.csv", index=False)
    (tmp_path / "annotation-label-dictionary.csv").write_text("annotation,label:S\na,A\nb,B\nc,\n")
    data = dataset(tmp_path)
    assert list(data.exclusions().values()) == [2, 2, 4, 4] and (data.behaviour.labels >= 0).sum() == 24 - 12
    assert (
        "only 'A' has the class 'B'" in data.table.warnings.texts()[0]
        and "same samples" in data.table.warnings.texts()[1]
    )


def test_the_cache_follows_content_and_settings(study, tmp_path, monkeypatch):
    first, copy = wristlab.features(study, epoch_s=10), shutil.copytree(study, tmp_path / "copy")
    monkeypatch.setattr("wristlab.preprocessing.studies.cache.open_recording", lambda *_: 1 / 0)
    pd.testing.assert_frame_equal(wristlab.features(copy, epoch_s=10), first)
    with pytest.raises(ZeroDivisionError):
        wristlab.features(copy, epoch_s=13)
    (copy / "P00.csv").write_text((copy / "P00.csv").read_text().replace("rest", "rust"))
    with pytest.raises(ZeroDivisionError):
        wristlab.features(copy, epoch_s=10)


@needs_real_data
def test_the_real_capture24_dictionary(tmp_path, no_report):
    dictionary = pd.read_csv(shutil.copy(REAL / "capture24" / "annotation-label-dictionary.csv", tmp_path))
    for number in range(2):
        frame = frame_of(moving(2060, 20, seed=number), 20).assign(
            annotation=np.repeat(dictionary["annotation"].to_numpy(), 200)
        )
        frame.to_csv(tmp_path / f"P00{number}.csv.gz", index=False)
    result = wristlab.train(tmp_path, tmp_path / "out", epoch_s=10, trees=5)
    assert (
        result.metrics["classes"] == sorted(set(dictionary["label:Willetts2018"])) and result.metrics["epochs"] == 412
    )
    assert len(result.model.describe()["met_by_class"]) == 11 and result.metrics["published"]["kappa"] == 0.81
