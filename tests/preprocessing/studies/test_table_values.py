"""What the values of a user's own feature table show: copies of the label, people, missing codes and raw samples."""

import numpy as np
import pandas as pd
import pytest

import wristlab
from support import frame_of, moving, noisy_table
from wristlab.data_schemas.read_options import ReadOptions
from wristlab.preprocessing.source import Source
from wristlab.preprocessing.studies.giveaways import giveaway_notes
from wristlab.preprocessing.studies.table_file import from_frame, read_table_file
from wristlab.trainer.people import stated_participants

TABLE = noisy_table(12, 30)
FEATURES = [f"f{number}" for number in range(8)]
CODE = TABLE["annotation"].map({"a": 1, "b": 2, "c": 3})
CHANCE = np.random.default_rng(5).random(len(TABLE))
NOISE = np.random.default_rng(6).normal(size=len(TABLE))
# Twelve recordings of four people.
PERSON = TABLE["pid"].str[1:].astype(int) // 3 + 1


def read(frame):
    return from_frame("table", frame, ReadOptions())


def said(notes):
    return " ".join(notes.texts())


@pytest.mark.parametrize(
    "column",
    [
        CODE,
        (CODE == 3).astype(int),
        CODE.map({1: 1.3, 2: 3.5, 3: 8.0}),
        CODE.mask(CHANCE < 0.04, CODE % 3 + 1),
        CODE.mask(CHANCE < 0.3),
        CODE.mask(CHANCE < 0.3, -999),
    ],
    ids=["code", "indicator", "MET of the class", "with errors", "with gaps", "with coded gaps"],
)
def test_a_copy_of_the_label_is_left_out_whatever_its_name(column):
    table = read(TABLE.assign(v9=column))
    assert table.custom_names == FEATURES and len(table.epochs) == len(TABLE)
    assert "would give it away: 'v9'" in said(table.warnings)


@pytest.mark.parametrize(
    "column",
    [
        CODE.mask(CHANCE < 0.2, CODE % 3 + 1),
        CODE * 10 + (CHANCE * 3).astype(int),
        CODE + NOISE / 100,
        TABLE["met"] * 3.5,
    ],
    ids=["many errors", "finer code", "jittered code", "oxygen uptake"],
)
def test_a_column_that_may_be_one_is_flagged(column):
    assert "the features 'v9' follow" in said(giveaway_notes(read(TABLE.assign(v9=column))))


@pytest.mark.parametrize(
    "column",
    [CODE + NOISE / 12, ((CODE - 1) * (40 + 3 * NOISE)).round(), (CHANCE < 0.02).astype(int), CODE * 0],
    ids=["nearly perfect", "steps", "rare event", "constant"],
)
def test_a_measurement_stays_however_good(column):
    table = read(TABLE.assign(v9=column))
    assert table.custom_names == [*FEATURES, "v9"] and not table.warnings and not giveaway_notes(table)


@pytest.mark.usefixtures("no_report")
def test_noise_beside_a_coded_label_scores_as_noise_and_evaluate_keeps_the_models_columns(tmp_path):
    noise = np.random.default_rng(0).normal(size=(len(TABLE), 8))
    frame = TABLE.drop(columns="met").assign(**dict(zip(FEATURES, noise.T, strict=True)), activity_id=CODE)
    assert wristlab.train(frame, tmp_path / "coded", cv=2, trees=5).metrics["kappa"] < 0.2
    model = wristlab.train(frame.assign(activity_id=NOISE), tmp_path / "noise", cv="none", trees=5).model
    assert "'activity_id' follow the label" in str(
        wristlab.evaluate(model, frame, tmp_path / "out").metrics["warnings"]
    )


@pytest.mark.parametrize("name", ["participant_id", "Participant ID", "meta:subject_id", "subject", "user", "PersonNo"])
def test_a_column_of_people_groups_the_recordings(tmp_path, name):
    frame = TABLE.assign(**{name: PERSON})
    frame.to_csv(tmp_path / "table.csv", index=False)
    for table in (read(frame), read_table_file(Source(tmp_path / "table.csv"), ReadOptions())):
        assert stated_participants(table) == {f"P{number:02}": str(number // 3 + 1) for number in range(12)}
        assert table.custom_names == FEATURES and "not used" not in said(table.warnings)


@pytest.mark.parametrize("column", [PERSON, "W" + PERSON.astype(str)])
def test_another_column_that_groups_them_like_people_is_named(column):
    assert "grouped by 'who' as if by person" in said(read(TABLE.assign(who=column)).warnings)


def test_so_are_names_that_do_but_not_sex_visit_or_being_a_patient():
    number = TABLE["pid"].str[1:].astype(int)
    assert read(TABLE.assign(pid="S" + PERSON.astype(str) + "_" + TABLE["pid"])).warnings.has("likely-person-names")
    table = read(TABLE.assign(**{"meta:sex": number % 2, "meta:visit": number % 3, "patient": number % 2}))
    assert not table.warnings and not stated_participants(table)


@pytest.mark.parametrize("nobody", ["NA", "-999"])
def test_recordings_with_a_missing_participant_are_not_one_person(nobody):
    table = read(TABLE.assign(participant=PERSON.astype(str).mask(PERSON > 1, nobody)))
    assert stated_participants(table) == {"P00": "1", "P01": "1", "P02": "1"}
    assert f"{nobody!r} in 'participant' is taken as missing" in said(table.warnings)
    with pytest.raises(wristlab.FileError, match=f"line 32 has '{nobody}' for the participant"):
        read(TABLE.replace({"pid": {"P01": nobody}}))


def test_one_recording_cannot_be_two_peoples():
    with pytest.raises(wristlab.FileError, match="'P00' have more than one 'participant'"):
        read(TABLE.assign(participant=TABLE.index // 20))


def test_a_code_for_a_missing_met_is_no_met():
    table = read(TABLE.assign(met=TABLE["met"].mask(CHANCE < 0.02, -999)))
    np.testing.assert_array_equal(table.epochs["met"], TABLE["met"].mask(CHANCE < 0.02))
    assert "-999 in 'met'" in said(table.warnings)


def test_epochs_with_a_code_in_a_feature_are_left_out_unless_they_are_many():
    table = read(TABLE.assign(f2=TABLE["f2"].mask(CHANCE < 0.02, -999)))
    np.testing.assert_allclose(table.features["custom"], TABLE.loc[CHANCE >= 0.02, FEATURES], rtol=1e-6)
    assert table.epochs["met"].tolist() == TABLE["met"][CHANCE >= 0.02].tolist()
    assert "-999 in 'f2', and were left out" in said(table.warnings)
    with pytest.raises(wristlab.FileError, match="-999 in 'f2'"):
        read(TABLE.assign(f2=TABLE["f2"].mask(CHANCE < 0.5, -999)))


def test_thousands_and_weekdays_are_read_as_typed(tmp_path):
    counts = (900 + 300 * CHANCE).round()
    typed = TABLE.assign(counts=[f"{value:,.0f}" for value in counts], time=TABLE["time"].dt.strftime("%a %d %b %Y %X"))
    typed.to_csv(tmp_path / "table.csv", index=False)
    table = read_table_file(Source(tmp_path / "table.csv"), ReadOptions())
    np.testing.assert_array_equal(table.features["custom"][:, -1], counts)
    assert table.epochs["time"].tolist() == TABLE["time"].tolist()


def test_raw_samples_are_not_taken_for_epochs(tmp_path):
    one = frame_of(moving(4, 25), 25).assign(annotation=np.repeat(["a", "b"], 50), temperature=np.linspace(20, 21, 100))
    two = pd.concat([one.assign(pid="P1"), one.assign(pid="P2")])
    for number, frame in enumerate([one, two, two.assign(time=two["time"].dt.floor("s"))]):
        frame.to_csv(tmp_path / f"{number}.csv", index=False)
        for source in (one, tmp_path / f"{number}.csv"):  # a frame with IDs is a study of samples
            with pytest.raises(wristlab.FileError, match=r"raw samples.*give that folder"):
                wristlab.train(source, tmp_path / "out")


def test_a_row_of_totals_is_named_and_skipped(tmp_path):
    frame = TABLE[["pid", "time", "annotation", *FEATURES]]
    (tmp_path / "table.csv").write_text(frame.to_csv(index=False) + "\nTotal,,,1,2,3,4,5,6,7,8\n")
    table = read_table_file(Source(tmp_path / "table.csv"), ReadOptions())
    assert len(table.epochs) == 360 and "line 363 ('Total" in said(table.warnings)
