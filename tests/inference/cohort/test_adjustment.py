"""Tests between groups against statsmodels' formulas, and what the report does with them."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import helmert
from statsmodels.formula.api import ols
from statsmodels.stats.anova import AnovaRM, anova_lm
from statsmodels.stats.multitest import multipletests

import wristlab
from wristlab.data_schemas.writing.tables import write_csv
from wristlab.inference import measures
from wristlab.inference.cohort import statistics
from wristlab.inference.measures.contract import Measure, Summing

ACC = "outcome == 'acceleration (mg)'"


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr("wristlab.experiments.cohort_analysis.write_cohort_report", lambda *_: None)


def scored(folder, summaries):
    """Simulated summaries with only what a test needs."""
    for name, summary in summaries.items():
        (folder / name).mkdir()
        usual = {"include": 1, "acc-overall-avg": 20.0, "file-startTime": "2024-05-06T10:00:00.000"}
        (folder / name / f"{name}-summary.json").write_text(json.dumps(usual | summary))
    return folder


@pytest.fixture
def sites(tmp_path):
    """The middle site is the most active, and has most of group b. The groups do not differ."""
    rng = np.random.default_rng(0)
    site, age = rng.integers(1, 4, 150), rng.integers(40, 80, 150)
    people = pd.DataFrame({"pid": [f"P{n}" for n in range(150)], "site": site, "age": age})
    people["town"] = np.array(["", "York", "Bath", "Hull"])[site]
    people["group"] = np.where(rng.random(150) < np.where(site == 2, 0.85, 0.15), "b", "a")
    people["centre"] = rng.integers(11001, 11015, 150)
    people.to_csv(tmp_path / "people.csv", index=False)
    people["y"] = 40 + 12 * (site == 2) - 0.2 * age + rng.normal(0, 3, 150)
    scored(tmp_path, {pid: {"acc-24h-avg": y} for pid, y in zip(people["pid"], people["y"], strict=True)})
    return people


@pytest.mark.parametrize(
    ("options", "terms"),
    [
        ({"adjust": ["site", "age"]}, "C(site) + age"),
        ({"adjust": ["town", "site", "age"]}, "town + age"),
        ({"adjust": "site", "continuous": "site"}, "site"),
        ({"adjust": "centre", "categorical": "centre"}, "C(centre)"),
        ({"adjust": "centre"}, "centre"),
    ],
)
def test_adjusted_tests_and_means_equal_statsmodels_own(tmp_path, sites, options, terms):
    results = wristlab.cohort(tmp_path, covariates=tmp_path / "people.csv", by="group", **options)
    test, means = (results.tables[name].query(f"{ACC} and factor == 'group'") for name in ("tests", "means"))
    fit = ols(f"y ~ group + {terms}", sites).fit()
    assert test["p"].item() == pytest.approx(anova_lm(fit, typ=2)["PR(>F)"]["group"], rel=1e-6, abs=0)
    assert (test["p"].item() > 0.05) == ("age" in terms)
    rows = [fit.get_prediction(sites.assign(group=level)) for level in "ab"]
    assert means["adjusted_mean"].tolist() == pytest.approx([row.predicted_mean.mean() for row in rows])
    at_a = np.where(np.array(fit.model.exog_names) == "group[T.b]", 0, fit.model.exog.mean(axis=0))
    assert means["adjusted_se"].iloc[0] == pytest.approx(fit.t_test(at_a).sd.item())
    assert any("give --categorical" in warning for warning in results.warnings) == (terms == "centre")


def test_the_model_is_printed_and_false_discovery_is_benjamini_and_hochbergs(tmp_path, sites, cli):
    covariates = tmp_path / "people.csv"
    printed = cli("cohort", tmp_path, "--covariates", covariates, "--by", "group", "--adjust", "site", "age")[1]
    assert "outcome ~ group (factor) + site (factor, 3 levels) + age (linear)" in printed
    results = wristlab.cohort(tmp_path, covariates=covariates, adjust="site", overwrite=True)
    made = results.tables["tests"].dropna(subset="p")
    assert len(made) > 3 and made["p_fdr"].tolist() == pytest.approx(multipletests(made["p"], method="fdr_bh")[1])
    assert "town" not in set(made["factor"]) and "no adjusted test for 'town'" in "".join(results.warnings)
    for options in ({"continuous": "town"}, {"continuous": "site", "categorical": "site"}, {"categorical": "age"}):
        with pytest.raises(wristlab.UsageError):
            wristlab.cohort(tmp_path, covariates=covariates, by=["town", "site"], overwrite=True, **options)


def test_summaries_that_are_kept_in_a_file_give_the_same_tables(tmp_path, sites, monkeypatch):
    in_memory = wristlab.cohort(tmp_path, covariates=sites, by="group").tables
    monkeypatch.setattr("wristlab.preprocessing.runtime.large_arrays._MOST_BYTES_GROWN", 0)
    in_a_file = wristlab.cohort(tmp_path, covariates=sites, by="group").tables
    assert in_a_file["people"]["acc_mg"].mean() == pytest.approx(sites["y"].mean(), abs=1e-3)
    for name, table in in_memory.items():
        pd.testing.assert_frame_equal(in_a_file[name], table)


def test_a_declared_covariate_must_be_used(tmp_path, sites):
    with pytest.raises(wristlab.UsageError, match="'site' is neither compared by nor adjusted for"):
        wristlab.cohort(tmp_path, covariates=sites, by="group", categorical="site")


def test_the_greenhouse_geisser_correction():
    rng = np.random.default_rng(0)
    wide = pd.DataFrame(rng.normal(size=(20, 4)) * [0.2, 0.2, 0.3, 3] + [0, 0, 0.5, 1.5] + rng.normal(size=(20, 1)))
    long = wide.reset_index().melt("index")
    f = AnovaRM(long, "value", "index", ["variable"]).fit().anova_table.iloc[0, 0]
    # Box's epsilon, from the eigenvalues of the covariance of orthonormal contrasts.
    roots = np.linalg.eigvalsh(np.cov(helmert(4) @ wide.to_numpy().T))
    epsilon = roots.sum() ** 2 / (3 * (roots**2).sum())
    assert epsilon < 0.4
    assert statistics.repeated_anova(wide)["p"] == pytest.approx(stats.f.sf(f, 3 * epsilon, 57 * epsilon))


def hours(variable, kind, values):
    return {f"{variable}-hourOf{kind}-{hour}-avg": value for hour, value in enumerate(values)}


def test_part_days_do_not_tilt_the_report_of_older_summaries_or_new(tmp_path):
    day, rest = [5] * 8 + [35] * 16, [1] * 8 + [0] * 16
    older = {"acc-overall-avg": 28, "acc-weekend-avg": 35, "rest-overall-avg": 0.25, **hours("rest", "Day", rest)}
    older |= hours("acc", "Day", day) | hours("acc", "Weekday", day) | hours("acc", "Weekend", day)
    newer = {"acc-overall-avg": 28, "acc-24h-avg": 25, "rest-overall-avg": 0.25, "rest-24h-avg": 1 / 3}
    older["model-classes"] = newer["model-classes"] = '["rest"]'
    short = older | {"include": 0, "acc-overall-avg": 55, "acc-hourOfDay-3-avg": None}
    results = wristlab.cohort(scored(tmp_path, {"older": older, "newer": newer, "short": short}))
    means = results.tables["means"].set_index(["outcome", "level"])["mean"]
    assert means["rest (h/day)", "everyone"] == pytest.approx(8) and not results.warnings
    assert means["acceleration (mg)"][["everyone", "weekday", "weekend"]].tolist() == pytest.approx([25] * 3)
    results = wristlab.cohort(tmp_path, include_all=True, overwrite=True)
    assert results.tables["means"]["mean"][0] == pytest.approx(35) and "no data in 'short'" in results.warnings[-1]


def test_sleep_and_bouts_are_analysed_with_times_of_day_across_midnight(tmp_path):
    rng = np.random.default_rng(0)
    early, late = rng.normal(23.5, 0.6, 12), rng.normal(24.5, 0.6, 12)
    summaries = {
        f"P{n}": {
            "nights-overall-onset(hrs)": onset % 24,
            "nights-weekday-onset(hrs)": (onset - 0.5) % 24,
            "nights-weekend-onset(hrs)": (onset + 0.5 + n / 100) % 24,
            "days-overall-mvpa-bouts-10min(mins)": n,
        }
        for n, onset in enumerate([*early, *late])
    }
    summaries |= {f"twice{h}": {"participant": "T", "nights-overall-onset(hrs)": h} for h in (23, 1)}
    pd.DataFrame({"pid": list(summaries)[:24], "type": ["early"] * 12 + ["late"] * 12}).to_csv(
        tmp_path / "people.csv", index=False
    )
    tables = wristlab.cohort(scored(tmp_path, summaries), covariates=tmp_path / "people.csv").tables
    means, tests = (tables[name].query("outcome == 'sleep onset (time of day)'") for name in ("means", "tests"))
    means, tests = means.set_index("level"), tests.set_index("factor")
    expected = [np.mean(times) % 24 for times in ([*early, *late, 24], early, late)]
    assert means["mean"][["everyone", "early", "late"]].tolist() == pytest.approx(expected)
    assert means["sd"]["everyone"] == pytest.approx(np.std([*early, *late, 24], ddof=1))
    assert means["median"]["late"] == pytest.approx(np.median(late) - 24)
    assert tests["p"]["type"] == pytest.approx(stats.f_oneway(early, late).pvalue)
    assert tests["highest"].tolist()[::2] == ["late", "weekend"] and tests["p"]["weekday or weekend"] < 1e-9
    assert tables["outliers"].empty
    assert tables["means"].query("outcome == 'MVPA in 10 min bouts (min/d)'")["mean"].iloc[0] == 11.5


def test_whether_the_model_applies_is_counted_and_excludes_nobody(tmp_path):
    flags = {"a": 1, "b": 1, "c": 0, "d": None, "e": 0, "f": 1}
    summaries = {
        name: {"model-id": "m", "quality-modelApplies": flag, "include": int(name != "e")}
        for name, flag in flags.items()
    }
    summaries["f"]["quality-modelApplies-reason"] = "the signal cannot tell: it has too little movement"
    results = wristlab.cohort(scored(tmp_path, summaries))
    counts = [["yes", 2, 2], ["no", 2, 1], ["not known", 1, 1], ["could not tell", 1, 1]]
    assert results.tables["model-applies"].to_numpy().tolist() == counts
    assert results.tables["flow"]["recordings"].iloc[-1] == 5 and "does not apply to 1 " in results.warnings[0]


@pytest.mark.parametrize(
    ("ids", "options", "people"),
    [
        (["1000001", "1000002"], {}, 2),
        (["1000001_90001_0_0", "1000001_90001_1_0", "1000002_90001_0_0"], {}, 3),
        (["1", "2"], {"id_pattern": r"^1000+(\d)"}, 2),
    ],
)
def test_uk_biobank_names_match_an_eid_a_whole_name_or_a_pattern(tmp_path, ids, options, people):
    names = ["1000001_90001_0_0", "1000001_90001_1_0", "1000002_90001_0_0"]
    scored(tmp_path, {name: {"participant": name, "file-name": f"/data/{name}.cwa"} for name in names})
    pd.DataFrame({"eid": ids, "age": 50}).to_csv(tmp_path / "people.csv", index=False)
    tables = wristlab.cohort(tmp_path, covariates=tmp_path / "people.csv", **options).tables
    assert tables["unmatched"].empty and tables["flow"].iloc[-1].tolist() == ["Analysed", 3, people]


def test_unmatched_ids_name_both_remedies_and_a_manifests_participant_stands(tmp_path):
    scored(tmp_path, {"1000001_90001_0_0": {"participant": "A"}})
    (tmp_path / "people.csv").write_text("eid,age\n1000001,50\n")
    with pytest.raises(wristlab.FileError, match=r"manifest.*--id-pattern"):
        wristlab.cohort(tmp_path, covariates=tmp_path / "people.csv")


def test_the_report_never_replaces_the_covariates(tmp_path, monkeypatch):
    def write(folder, *_):
        write_csv(folder / "tables/flow.csv", pd.DataFrame())

    monkeypatch.setattr("wristlab.experiments.cohort_analysis.write_cohort_report", write)
    write_csv(covariates := tmp_path / "cohort-report/tables/flow.csv", pd.DataFrame({"pid": ["a"], "age": 50}))
    with pytest.raises(wristlab.FileError, match="is an input"):
        wristlab.cohort(scored(tmp_path, {"a": {}}), covariates=covariates, overwrite=True)
    assert "age" in covariates.read_text()


def test_a_plain_and_an_adjusted_mean_time_agree_when_the_adjuster_is_balanced(tmp_path):
    onsets = [22, 22, 22.5, 28, 23, 23.5, 24, 29.5]
    scored(tmp_path, {f"P{n}": {"nights-overall-onset(hrs)": onset % 24} for n, onset in enumerate(onsets)})
    people = pd.DataFrame({"pid": [f"P{n}" for n in range(8)], "arm": list("aaaabbbb"), "sex": list("FMFMFMFM")})
    people.to_csv(tmp_path / "people.csv", index=False)
    means = wristlab.cohort(tmp_path, covariates=tmp_path / "people.csv", by="arm", adjust="sex").tables["means"]
    means = means.query("factor == 'arm' and outcome == 'sleep onset (time of day)'")
    assert means["mean"].tolist() == pytest.approx([23.625, 1]) == means["adjusted_mean"].tolist()


def test_classes_are_those_stated_and_a_declared_count_is_an_outcome(tmp_path, monkeypatch):
    beats = Measure("beats", "beats", lambda _: None, Summing.COUNT, cohort_label="beats a day")
    monkeypatch.setattr(measures, "MEASURES", (beats,))
    summary = {"model-classes": '["rest"]', "rest-overall-avg": 0.5, "other-overall-avg": 0.5}
    summary |= {"days-overall-beats": 1000, **hours("beats", "Day", [0] * 6 + [50] * 18)}
    results = wristlab.cohort(scored(tmp_path, {"a": summary}))
    means = results.tables["means"].set_index(["outcome", "level"])["mean"]
    assert results.facts["behaviours"] == ["rest"] and "other (h/day)" not in means
    assert means["beats a day"][["everyone", "00:00-05:59", "06:00-11:59"]].tolist() == [1000, 0, 1200]
    assert results.tables["codebook"].set_index("name").loc["beats", "unit"] == "beats/day"


def adjusted_for(folder, cells, name="x", **options):
    """The analysis of people with these cells, in two arms, adjusted for them."""
    rng = np.random.default_rng(0)
    people = pd.DataFrame({"pid": [f"P{n}" for n in range(len(cells))], name: cells})
    people.assign(arm=np.resize(["a", "b"], len(cells))).to_csv(folder / "people.csv", index=False)
    if not (folder / "P0").exists():
        scored(folder, {pid: {"acc-24h-avg": rng.normal(30, 5)} for pid in people["pid"]})
    return wristlab.cohort(folder, covariates=folder / "people.csv", by="arm", adjust=name, overwrite=True, **options)


AGES = [str(age) for age in range(41, 71, 2)]


@pytest.mark.parametrize(
    ("others", "typed", "meant", "said"),
    [
        (["950", "870", "990", "640", "720", "810", "905"], "1,200", "1200", "read as 1200"),
        (AGES, "-999", "", "-999"),
        (AGES, "999", "", "999"),
        (AGES, "unknown", "", "'unknown'"),
        (AGES, "fifty", "", "line 17 has 'fifty'"),
        (list("FMMFMFFMF"), "NA", "", "'NA'"),
        (list("121121221"), "-9", "", "-9"),
    ],
)
def test_a_typed_covariate_gives_the_test_that_was_meant_and_says_so(tmp_path, others, typed, meant, said):
    expected, results = (adjusted_for(tmp_path, [*others, cell]) for cell in (meant, typed))
    assert results.tables["tests"].query(f"{ACC} and factor == 'arm'")["p"].notna().all()
    pd.testing.assert_frame_equal(results.tables["tests"], expected.tables["tests"])
    assert said in "".join(results.warnings)


@pytest.mark.parametrize(
    ("cells", "term"),
    [
        ([21.5, 24.1, 30.2, 27.7, 24.1, 19.9], "x (linear)"),
        ([34, 56, 61, 70, 45, 58], "x (linear)"),
        ([1, 2, 3, 3, 1, 2], "x (factor, 3 levels)"),
        ([0.5, 0.5, 1.5, 1.5] * 2, "x (factor, 2 levels)"),
        (["0", "1", "2", "3+", "1", "0", "2", "1"], "x (factor, 4 levels)"),
    ],
)
def test_in_a_small_study_numbers_are_codes_only_if_they_repeat(tmp_path, cells, term):
    assert adjusted_for(tmp_path, cells).facts["models"]["arm"].endswith(term)


def test_rows_without_an_id_are_no_person_and_an_unused_column_stops_nothing(tmp_path):
    (tmp_path / "people.csv").write_text("id\tarm\tpay\na\tx\t1,200\nb\ty\t\nNA\tx\t\nNA\ty\t\n")
    results = wristlab.cohort(scored(tmp_path, {"a": {}, "b": {}}), covariates=tmp_path / "people.csv", by="arm")
    assert results.tables["unmatched"].empty and "no participant" in results.warnings[0]
    with pytest.raises(wristlab.FileError, match=r"could be 1200 or 1\.2"):
        wristlab.cohort(tmp_path, covariates=tmp_path / "people.csv", overwrite=True)


def test_amounts_that_are_written_as_text_do_not_become_a_factor_in_silence(tmp_path):
    results = adjusted_for(tmp_path, [f"{age} years" for age in AGES])
    assert "line 2 has '41 years' for 'x', so that column is taken as groups" in results.warnings[0]
