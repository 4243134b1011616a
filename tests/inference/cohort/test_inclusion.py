"""Exclusions and a study's own rule, on simulated people whose every day is known."""

import shutil

import pandas as pd
import pytest

import wristlab
from routines import at, daily, routine
from support import ROOT
from wristlab.reports.cohort_data import write_data
from wristlab.reports.cohort_methods import add_methods
from wristlab.reports.page import Page

# From Thursday 06:00 to Monday 12:00, so Thursday is valid and Monday is not. Each day has a longer walk than the last.
WALKS_MIN = [10, 20, 30, 40, 50]
WALKS = [("walk", 24 * day + 3, 24 * day + 3 + minutes / 60) for day, minutes in enumerate(WALKS_MIN)]
EVENING_WALKS = daily("walk", 12, 12.25, range(4))
NIGHTS = [("sleep", 24 * day + 17, 24 * day + 23 + day / 2) for day in range(4)]
# With covariates in a data frame, no report is drawn.
ARMS = pd.DataFrame({"pid": ["007", "day", "short"], "arm": "a"})


@pytest.fixture(scope="module")
def scored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inclusion")
    (folder / "in").mkdir()
    people = {
        "007": routine(102, *WALKS, *EVENING_WALKS, *NIGHTS, start=at(78)),
        "day": routine(102, *WALKS, *daily("gap", -10, 1, range(5)), start=at(78)),
        "short": routine(42, *WALKS, *NIGHTS, start=at(78)),
    }
    for name, samples in people.items():
        samples.to_parquet(folder / "in" / f"{name}.parquet")
    wristlab.score_cohort(folder / "in", folder / "scored", calibrate=False, jobs=1)
    return folder / "scored"


def analysed(scored, **options):
    results = wristlab.cohort(scored, covariates=ARMS, by="arm", outcomes=["mvpa_min", "sleep_min"], **options)
    return results, results.tables["people"].set_index("participant")


def written(tmp_path, text):
    (tmp_path / "exclude.csv").write_text(text)
    return tmp_path / "exclude.csv"


@pytest.fixture(scope="module")
def as_scored(scored):
    return analysed(scored)[1]


def test_with_no_rule_everything_is_as_it_was_stored(scored, as_scored):
    stored = pd.read_parquet(scored / "cohort.parquet")
    for ours, theirs in {"include": "include", "exclusion": "exclusion", "mvpa_min": "days-overall-mvpa(mins)"}.items():
        assert as_scored[ours].fillna(0).tolist() == stored[theirs].fillna(0).tolist()
    assert as_scored["include"].tolist() == [1, 0, 0] and as_scored["valid_days"].tolist() == [4, 0, 2]


def test_a_date_leaves_the_means_of_days_and_nights_and_nothing_else(scored, as_scored, tmp_path):
    results, people = analysed(scored, exclude=written(tmp_path, "ID;Date;Reason\n007;11/05/2024;ill\n"))
    own = people.loc["007"]
    assert own[["include", "valid_days", "valid_weekend_days", "valid_nights"]].tolist() == [1, 3, 1, 3]
    assert own[["mvpa_min", "weekend_mvpa_min"]].tolist() == pytest.approx([15 + (10 + 20 + 40) / 3, 55], abs=0.3)
    assert own[["sleep_min", "wake_h"]].tolist() == pytest.approx([400, 5 + 2 / 3], rel=0.01)
    # Thursday began at 06:00, and counts at its full length as it did in the stored mean.
    saturday = results.tables["days"].query("participant == '007' and exclusion == 'ill'").squeeze()
    assert own["sedentary_min"] == pytest.approx(
        (4 * as_scored["sedentary_min"]["007"] - saturday["sedentary_min"]) / 3
    )
    assert own["acc_mg"] == as_scored["acc_mg"]["007"] and "acc_mg" in results.facts["other_means"]
    assert "mvpa_min" in results.facts["means_of_valid_days"] and "read as 2024-05-11" in "".join(results.warnings)
    pd.testing.assert_frame_equal(people.drop("007"), as_scored.drop("007"))


def test_a_shorter_valid_day_gives_what_scoring_again_would(scored):
    own = analysed(scored, valid_day_h=10)[1].loc["007"]
    again = wristlab.score(scored.parent / "in/007.parquet", calibrate=False, valid_day_h=10).summary
    assert own["valid_days"] == again["days-overall-valid(num)"] == 5
    for ours, theirs in {"mvpa": "mvpa", "sedentary": "sedentary", "mvpa_bouts_10": "mvpa-bouts-10min"}.items():
        assert own[f"{ours}_min"] == pytest.approx(again[f"days-overall-{theirs}(mins)"], rel=0.01)
    assert own["acc_valid_days_mg"] == pytest.approx(again["days-overall-acc"], rel=0.01)


@pytest.mark.parametrize(
    ("rule", "included", "reason"),
    [
        ({"valid_day_h": 10, "min_valid_days": 4}, [1, 1, 0], "too few valid days"),
        ({"min_wear_h": 40, "min_weekend_days": 1}, [1, 0, 0], "too few valid weekend days"),
        ({"min_wear_h": 50, "min_valid_nights": 1}, [1, 0, 0], "too few valid nights"),
    ],
)
def test_a_studys_own_rule_replaces_the_check_of_wear_and_is_in_the_methods(scored, tmp_path, rule, included, reason):
    results, people = analysed(scored, **rule)
    flow = results.tables["flow"].set_index("step")["recordings"]
    assert people["include"].tolist() == included and flow[f"Excluded: {reason}"] > 0
    assert flow.iloc[1:].sum() == 3 and flow["Analysed"] == sum(included)
    add_methods(Page(tmp_path, "", "", []), results)
    methods = (tmp_path / "methods.txt").read_text()
    assert f"That left {sum(included)} recording" in methods and "each hour" not in methods
    if "valid_day_h" in rule:
        assert "at least 10 hours of wear from" in methods and "at least 4 valid days" in methods
        assert people["mvpa_min"]["day"] == pytest.approx(25, abs=0.3)


def test_whole_exclusions_are_counted_and_rows_that_match_nothing_are_reported(scored, tmp_path):
    rows = ["short,,,withdrew", "7,,,moved", "day,2,,moved", "007,NA,2023-01-01,"]
    exclude = written(tmp_path, "\n".join(["participant,visit,date,reason", *rows]))
    results, people = analysed(scored, exclude=exclude, include_all=True)
    effects = ["excluded", "no such participant", "no such visit", "no such date"]
    assert results.tables["exclusions"]["effect"].tolist() == effects
    assert people["exclusion"].tolist() == ["", "", "withdrew"]
    assert results.tables["flow"].iloc[1].tolist() == ["Excluded: withdrew (exclusion file)", 1, 1]
    assert all(said in "".join(results.warnings) for said in ("exclude nobody: '7'", "'day 2'", "'007 2023-01-01'"))
    assert results.tables["recordings"]["name"].tolist() == ["short", "day", "007"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("participant,date\n007,Tuesday\n", "line 2 has 'Tuesday'"),
        ("participant,date\n007,01/02/2024\n", "day-first or month-first"),
        ("participant,include\n007,1\nday,0\n", "marks some rows to keep"),
    ],
)
def test_an_exclusion_that_could_remove_the_wrong_data_is_refused(scored, tmp_path, text, said):
    with pytest.raises(wristlab.FileError, match=said):
        analysed(scored, exclude=written(tmp_path, text))


def test_an_edited_include_is_said_not_to_be_read_and_collated_tables_alone_will_do(scored, as_scored, tmp_path):
    for name in ("cohort", "days", "nights"):
        shutil.copy(scored / f"{name}.parquet", tmp_path)
    edited = pd.read_csv(scored / "cohort.csv").assign(name=[7, "day", "short"], include=0)
    edited.to_csv(tmp_path / "cohort.csv", sep=";", index=False)
    results, people = analysed(tmp_path)
    assert "edited for '007', but that column is not read" in results.warnings[0] and "--exclude" in results.warnings[0]
    pd.testing.assert_frame_equal(people, as_scored)
    assert len(results.tables["nights"]) == len(pd.read_csv(scored / "nights.csv"))


def test_a_folder_of_release_1_0_has_valid_days_and_mvpa_but_no_nights():
    scored = ROOT / "tests/fixtures/version-1/scored"
    options = {"covariates": pd.DataFrame({"pid": ["week"], "arm": "a"}), "outcomes": "mvpa_min"}
    person = wristlab.cohort(scored, valid_day_h=12, min_valid_days=7, **options).tables["people"].iloc[0]
    assert person[["include", "valid_days", "valid_weekend_days"]].tolist() == [1, 7, 2]
    assert person["mvpa_min"] == pytest.approx(1440 * (0.04305 + 0.00026), rel=0.01) and pd.isna(person["sleep_min"])
    with pytest.raises(wristlab.UsageError, match="--min-valid-nights needs"):
        wristlab.cohort(scored, min_valid_nights=1, **options)


def test_the_reports_tables_replace_neither_scores_nor_a_users_own(scored, tmp_path, monkeypatch):
    def write_only_data(folder, _, results):
        write_data(folder, results.tables)

    monkeypatch.setattr("wristlab.experiments.cohort_analysis.write_cohort_report", write_only_data)
    folder = shutil.copytree(scored, tmp_path / "scored")
    analysed(folder, output_dir=folder)
    assert (folder / "days.csv").read_bytes() == (scored / "days.csv").read_bytes()
    assert "mvpa_min" in pd.read_csv(folder / "people-days.csv")
    (tmp_path / "people.csv").write_text("mine")
    with pytest.raises(wristlab.FileError, match="did not write it"):
        analysed(folder, output_dir=tmp_path)
    assert (tmp_path / "people.csv").read_text() == "mine"
