"""The table to analyse and the tables that papers print. `fixtures/against-r/make.R` gives R's figures."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import wristlab
from support import ROOT
from wristlab.inference.cohort import coefficients, composition
from wristlab.inference.cohort.legal_names import legal_name
from wristlab.reports import cohort_figures
from wristlab.reports.cohort_data import write_data

VISITS = pd.read_csv(ROOT / "tests/fixtures/against-r/visits.csv")
FROM_R = pd.read_csv(ROOT / "tests/fixtures/against-r/figures.csv").groupby("what")["value"].agg(list)
FIGURES = ["estimate", "low", "high", "p"]
COVARIATES = VISITS[["participant", "visit", "age", "sex", "site", "bmi"]]


def write_summaries(folder, visits, **more):
    for row in visits.itertuples():
        name = f"{row.participant}-{row.visit}"
        summary = {"participant": row.participant, "visit": str(row.visit), "include": row.include}
        summary |= {"acc-overall-avg": row.acc, "acc-24h-avg": row.acc, "nights-overall-sleep(mins)": row.sleep}
        summary |= {f"days-overall-{part}(mins)": getattr(row, part) for part in ("sedentary", "light", "mvpa")}
        summary |= {"file-startTime": f"202{row.visit}-05-06T10:00:00", "file-sampleRate(Hz)": getattr(row, "hz", 100)}
        (folder / name).mkdir()
        (folder / name / f"{name}-summary.json").write_text(json.dumps(summary | more))
    return folder


@pytest.fixture(scope="module")
def scored(tmp_path_factory):
    return write_summaries(tmp_path_factory.mktemp("visits"), VISITS)


@pytest.fixture(scope="module")
def tables(scored):
    return wristlab.cohort(scored, covariates=COVARIATES, by=["site", "sex"], adjust=["age", "sex"]).tables


def effects_on_acceleration(tables, terms):
    effects = tables["coefficients"].query("outcome == 'acc_mg'").set_index("term")
    assert sorted(effects.index) == sorted(terms) and set(effects["n"]) == {18}
    return effects.loc[terms, FIGURES].to_numpy().ravel().tolist()


def test_effects_equal_rs_with_one_visit_with_repeats_and_with_covariates_that_change(scored, tables):
    terms = ["site=b", "site=c", "age", "sex=M"]
    options = {"covariates": COVARIATES, "outcomes": "acc_mg"}
    later = VISITS.query("visit == 2")[["participant", "visit"]]
    once = wristlab.cohort(scored, exclude=later, by="site", adjust=["age", "sex"], **options).tables
    assert list(once["coefficients"].columns[:7]) == ["outcome", "term", "estimate", "low", "high", "p", "n"]
    assert effects_on_acceleration(once, terms) == pytest.approx(FROM_R["one visit"], rel=1e-7)
    # Sex is compared by too, so its effect is from its own model, which has no site.
    assert effects_on_acceleration(tables, terms)[:12] == pytest.approx(FROM_R["means of visits"][:12], rel=1e-7)
    changing = wristlab.cohort(scored, by="sex", adjust="bmi", **options).tables
    assert effects_on_acceleration(changing, ["sex=M", "bmi"]) == pytest.approx(FROM_R["clustered"], rel=1e-7)


def test_an_effect_that_cannot_be_told_from_another_has_no_estimate():
    rng = np.random.default_rng(0)
    first, third = rng.normal(size=(2, 30))
    rows = coefficients.fitted(2 * third + first, np.column_stack([first, 3 * first + 1, third]), np.arange(30))
    assert [row["estimate"] for row in rows] == pytest.approx([np.nan, np.nan, 2], nan_ok=True)


def test_table_1_those_left_out_and_the_composition_equal_rs(tables):
    women = tables["characteristics"].query("level == 'F' and characteristic == 'acceleration (mg)'").iloc[0]
    assert women[["mean", "sd", "q1", "median", "q3"]].tolist() == pytest.approx(FROM_R["table 1"])
    left_out = tables["included-excluded"].groupby("characteristic")["p"].first()
    assert left_out[["age", "sex"]].tolist() == pytest.approx(FROM_R["left out"])
    men = tables["composition"].query("level == 'M'").filter(like="_min").iloc[0]
    assert men.tolist() == pytest.approx(FROM_R["compositional mean"])
    people = tables["people"].query("visit == '1'")
    assert people.filter(like="ilr_").head(2).to_numpy().ravel() == pytest.approx(FROM_R["ilr"], abs=1e-6)
    assert people.filter(like="comp_").sum(axis=1).tolist() == pytest.approx([1440] * 24)


def test_a_part_of_zero_becomes_a_minute_and_the_others_keep_their_ratios():
    parts = composition.whole_days(np.array([[400, 800, 200, 0], [np.nan, 800, 200, 40]]))
    assert parts[0] == pytest.approx([1439 * 2 / 7, 1439 * 4 / 7, 1439 / 7, 1]) and np.isnan(parts[1]).all()


def test_people_has_every_visit_with_its_own_covariates_and_a_codebook(tables):
    people, expected = tables["people"], VISITS.sort_values(["participant", "visit"])
    assert list(people.columns[:4]) == ["participant", "visit", "include", "exclusion"]
    assert list(people.columns[-4:]) == ["age", "sex", "site", "bmi"]
    for ours, theirs in {"include": "include", "acc_mg": "acc", "mvpa_min": "mvpa", "bmi": "bmi"}.items():
        assert people[ours].tolist() == expected[theirs].tolist()
    assert ((people["exclusion"] == "") == (people["include"] == 1)).all()
    codebook = tables["codebook"].set_index("name")
    assert list(codebook.index) == list(people.columns) and (codebook.drop(columns="unit") != "").all(axis=None)
    assert codebook.loc["mvpa_min", ["unit", "source"]].tolist() == ["min/day", "days-overall-mvpa(mins)"]
    assert people["steps"].isna().all() and "no summary in this folder has it" in codebook["definition"]["steps"]


def test_names_are_legal_and_text_is_kept_in_every_format_however_many_classes(tmp_path):
    classes = [f"a very long name for a class of activity, number {number}" for number in range(34)]
    shares = {f"{name}-overall-avg": 0.01 for name in classes} | {"model-classes": json.dumps(classes)}
    write_summaries(tmp_path, VISITS.head(2), **shares)
    odd = ["2nd Visit (kg/m²)", "in", "Steps", "steps", "睡眠", "年齢", "x" * 40, "x" * 41, "__import__('os')"]
    covariates = pd.DataFrame({"pid": ["P01", "P02"]} | {name: ["=1+1", "é" * 3000] for name in odd})
    results = wristlab.cohort(tmp_path, covariates=covariates, by="__import__('os')", outcomes="acc_mg")
    write_data(tmp_path, results.tables)
    names = list(results.tables["people"].columns)
    assert len(set(names)) == len(names) <= 100 + len(odd) and "no room for" in "".join(results.warnings)
    assert all(re.fullmatch("[a-z][a-z0-9_]{0,30}[a-z0-9]", name) for name in set(names) - {"v"}) and "in" not in names
    assert pd.read_csv(tmp_path / "people.csv")["cov_steps"][0] == "'=1+1"
    with pd.read_stata(tmp_path / "people.dta", iterator=True) as file:
        stata, labels = file.read(), file.variable_labels()
    assert [labels["acc_mg"], labels["v_in"]] == ["acceleration (mg)", "in"]
    for stored in (stata, pd.read_parquet(tmp_path / "people.parquet")):
        assert list(stored.columns) == names and stored["cov_steps"].tolist() == ["=1+1", "é" * 3000]
        assert stored["acc_mg"].tolist() == VISITS["acc"].head(2).tolist()


@pytest.mark.parametrize(("text", "name"), [("Âge", "age"), ("BY", "v_by"), ("str10", "v_str10"), ("a.b_", "a_b")])
def test_a_legal_name(text, name):
    assert legal_name(text, ()) == name and legal_name(text, [name], "min") == f"{name}_min"


def test_outcomes_are_any_amounts_of_the_codebook(scored, tables):
    assert {"sedentary_min", "light_min", "mvpa_min"} <= set(tables["coefficients"]["outcome"])
    results = wristlab.cohort(scored, covariates=COVARIATES, by="sex", outcomes=["ilr_1", "BMI", "steps"])
    assert results.tables["coefficients"]["outcome"].tolist() == ["ilr_1", "bmi"]
    assert results.tables["means"]["outcome"].nunique() == 2 and "has 'steps'" in "".join(results.warnings)
    with pytest.raises(wristlab.UsageError, match="did you mean 'mvpa_min'"):
        wristlab.cohort(scored, covariates=COVARIATES, outcomes="mvpa_mins")


@pytest.mark.parametrize(("rates_hz", "is_said"), [([25, 100], True), ([24, 25.5], False), ([50, 100], False)])
def test_a_mix_of_sample_rates_is_said_if_one_is_low(tmp_path, rates_hz, is_said):
    write_summaries(tmp_path, VISITS.head(2).assign(hz=rates_hz))
    warnings = wristlab.cohort(tmp_path, covariates=COVARIATES, by="sex", outcomes="acc_mg").warnings
    assert ("mix sample rates (1 at 25 Hz, 1 at 100 Hz)" in "".join(warnings)) == is_said


def test_no_band_runs_below_zero_and_no_panel_is_all_zeros():
    index = pd.MultiIndex.from_product([["run", "swim"], ["weekday", "weekend"], range(24)])
    profiles = index.to_frame(False, ["variable", "days", "hour"]).assign(factor="all", level="all", mean=0.0, se=0.0)
    profiles.loc[:23, ["mean", "se"]] = [0.01, 0.02]
    drawn = cohort_figures.worth_drawing(profiles, "all")
    (axis,) = cohort_figures.daily_profiles(drawn, "all", {"run": "share", "swim": "share"}).axes
    heights = axis.collections[0].get_paths()[0].vertices[:, 1]
    assert axis.get_title() == "run (%), weekday" and [heights.min(), heights.max()] == pytest.approx([0, 5])
