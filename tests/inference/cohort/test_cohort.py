import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import AnovaRM, anova_lm

import wristlab
from simulated.summaries import AGE_EFFECT_MG_A_YEAR, WEEKEND_EFFECT_MG, planted_cohort
from support import ROOT
from wristlab.inference.cohort import statistics
from wristlab.inference.cohort.people import People

TEMPLATE = json.loads((ROOT / "tests/fixtures/version-1/scored/week/week-summary.json").read_text())


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr("wristlab.experiments.cohort_analysis.write_cohort_report", lambda *_: None)


def test_planted_effects_are_found_and_no_others(tmp_path, no_figures):
    people = planted_cohort(TEMPLATE, 600, tmp_path, 0)
    people.loc[0, "pid"] = "stranger"
    people.rename(columns={"pid": "Participant ID"}).to_csv(tmp_path / "people.csv", index=False, sep=";")
    tables = wristlab.cohort(tmp_path, covariates=tmp_path / "people.csv", adjust=["AGE", "sex"]).tables
    tests, means = (
        tables[name].query("outcome == 'acceleration (mg)'").set_index("factor") for name in ("tests", "means")
    )
    assert (
        tests["p"]["age"] < 1e-6
        and tests["p"]["weekday or weekend"] < 1e-6
        and (tests["p"][["colour", "sex", "season"]] > 0.05).all()
    )
    by_level = means.set_index("level")["mean"]
    assert by_level["65-74"] - by_level["45-54"] == pytest.approx(20 * AGE_EFFECT_MG_A_YEAR, abs=1.2)
    assert by_level["weekend"] - by_level["weekday"] == pytest.approx(WEEKEND_EFFECT_MG, abs=0.3)
    assert tables["unmatched"]["participant"].tolist() == ["stranger", "000000"]
    assert tables["minimum-wear"]["icc"].is_monotonic_increasing and tables["minimum-wear"]["icc"].iloc[
        -1
    ] == pytest.approx(1)


def test_a_person_with_several_recordings_counts_once(tmp_path, no_figures):
    planted_cohort(TEMPLATE, 30, tmp_path, 0)
    for number, path in enumerate(sorted(tmp_path.glob("*/*.json"))):
        changes = {"participant": f"P{number % 10}", "acc-24h-avg": float(number), "include": int(number < 29)}
        path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    tables = wristlab.cohort(tmp_path).tables
    assert tables["flow"].iloc[-1].tolist() == ["Analysed", 29, 10] and tables["tests"]["people"].max() == 10
    assert tables["means"].iloc[0][["people", "mean"]].tolist() == [10, pytest.approx(np.mean([*range(10, 19), 14]))]
    assert wristlab.cohort(tmp_path, include_all=True, overwrite=True).tables["flow"]["recordings"].iloc[-1] == 30


@pytest.mark.parametrize(("weekend_share", "differs"), [(0.9999997, False), (0.99, True)])
def test_a_second_of_wear_is_no_difference_between_days(tmp_path, no_figures, weekend_share, differs):
    planted_cohort(TEMPLATE | {"wearTime-weekday-avg": 1.0, "wearTime-weekend-avg": weekend_share}, 10, tmp_path, 0)
    p_values = wristlab.cohort(tmp_path).tables["wear-tests"].set_index("factor")["p"]
    assert (p_values["weekday or weekend"] < 0.05) == differs


def test_spring_begins_on_the_first_of_march_or_september():
    starts = ["2024-02-29", "2024-03-01", "2024-08-31", "2024-09-01", "2024-12-01"]
    people = People.included_in(pd.DataFrame({"file-startTime": starts, "include": 1, "participant": list("abcde")}))
    assert people.seasons(False).tolist() == ["winter", "spring", "summer", "autumn", "winter"]
    assert people.seasons(True).tolist() == ["summer", "autumn", "winter", "spring", "summer"]
    people.table["trim-start(hrs)"] = 30
    assert people.seasons(False).tolist() == ["spring", "spring", "autumn", "autumn", "winter"]


def test_anovas_equal_statsmodels_own():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "y": rng.normal(size=90),
            "g": rng.choice(list("abc"), 90),
            "s": rng.choice(list("FM"), 90),
            "age": rng.random(90),
        }
    )
    expected = anova_lm(ols("y ~ g + s + age", table).fit(), typ=2).loc["g"]
    ours = statistics.adjusted_anova(table["y"], table["g"], table[["s", "age"]])
    assert [ours["statistic"], ours["p"]] == pytest.approx([expected["F"], expected["PR(>F)"]])

    table = table.assign(person=np.arange(90) // 3, level=np.arange(90) % 3)
    wide = table.pivot(index="person", columns="level", values="y")
    assert statistics.repeated_anova(wide)["statistic"] == pytest.approx(
        AnovaRM(table, "y", "person", ["level"]).fit().anova_table.iloc[0, 0]
    )
    assert statistics.repeated_anova(wide[[0, 1]])["p"] == pytest.approx(stats.ttest_rel(wide[0], wide[1]).pvalue)
    wide.iloc[:7, 1] = np.nan
    expected = anova_lm(ols("y ~ C(person) + C(level)", table.query("person >= 7 or level != 1")).fit(), typ=2)
    assert statistics.repeated_anova(wide)["p"] == pytest.approx(expected["PR(>F)"]["C(level)"])


def test_effect_size_has_its_closed_form():
    groups = pd.DataFrame({"people": [10, 10, 10], "mean": [5, 9, 1], "sd": [9, 2, 2]}, list("abc"))
    assert statistics.cohens_d(groups) == {"cohens_d": 4, "highest": "b", "lowest": "c"}


def test_a_larger_group_has_more_say_in_the_pooled_sd():
    groups = pd.DataFrame({"people": [10, 2], "mean": [0.0, 3.0], "sd": [1.0, 9.0]}, ["many", "few"])
    assert statistics.cohens_d(groups)["cohens_d"] == pytest.approx(3 / np.sqrt((9 * 1 + 1 * 81) / 10))
