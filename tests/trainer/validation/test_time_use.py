"""Time use and the harm of smoothing, from held-out predictions to the metrics, the report and the model file."""

import json
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import wristlab
from support import MONDAY, noisy_table
from wristlab.data_schemas.errors import UsageError
from wristlab.experiments.runs.time_use import time_use_for_model
from wristlab.trainer.validation.assessment import assess
from wristlab.trainer.validation.merges import read_merges
from wristlab.trainer.validation.smoothing_harm import smoothing_notes
from wristlab.trainer.validation.time_use import Subgroups, covers_whole_days, time_use

NO_GROUPS = Subgroups({}, [])


def hourly_rows(hours, people=4):
    """A row an hour. Everyone truly sleeps throughout, but for the first hour; the model calls that sleep too."""
    rows = pd.DataFrame([(f"P{n}", hour) for n in range(people) for hour in hours], columns=["participant", "hour"])
    rows["time"] = pd.Timestamp(MONDAY) + pd.to_timedelta(rows["hour"], "h")
    return rows.assign(label=np.where(rows["hour"] == hours[0], "wake", "sleep"), forest="sleep", predicted="sleep")


def time_use_of(rows, scripted=False):
    return time_use(rows, ["sleep", "wake"], 3600, scripted=scripted, merges={}, groups=NO_GROUPS)


@pytest.mark.parametrize(
    ("hours", "scripted", "unit", "bias_min"),
    [
        (range(22, 30), False, "minutes of labelled time", 60),
        (range(48), False, "minutes a day", 30),
        (range(48), True, "minutes of labelled time", 60),
    ],
)
def test_only_whole_days_are_scaled_to_24_hours(hours, scripted, unit, bias_min):
    found = time_use_of(hourly_rows(hours), scripted)
    assert (found.unit, found.everyone.counted.per_class["sleep"].bias_min) == (unit, bias_min)
    assert found.everyone.labelled_min == 60 * len(hours)


def test_whole_days_may_have_holes_but_not_the_same_in_everyone():
    day = hourly_rows(range(24), people=12)
    assert covers_whole_days(day.sample(frac=0.75, random_state=0))
    assert not covers_whole_days(day[day["hour"] >= 6])
    short_visits = day[day["hour"] // 2 == day["participant"].str[1:].astype(int)]
    assert not covers_whole_days(short_visits)
    nights = hourly_rows(range(8), people=2).assign(participant="other", study="nights")
    assert not covers_whole_days(pd.concat([day.assign(study="days"), nights]))


def test_expected_time_sums_the_probabilities_of_labelled_epochs():
    rows = hourly_rows(range(10)).assign(**{"p:sleep": 0.75, "p:wake": 0.25})
    rows.loc[rows["hour"] >= 8, "label"] = None
    wake = time_use_of(rows).everyone.expected.per_class["wake"]
    assert (wake.true_min, wake.predicted_min) == (60, 120)
    assert time_use_of(rows.assign(**{"p:wake": np.nan})).everyone.expected is None


@pytest.fixture(scope="module")
def table():
    rows = noisy_table(people=12)
    number = rows["pid"].str[1:].astype(int)
    metadata = {"sex": np.where(number < 7, "F", "M"), "ward": np.where(number < 11, "north", "secret-ward")}
    metadata |= {"note": "n" + rows["pid"], "income": np.where(number % 2, "1,200", "3,400"), "age": 20 + 5 * number}
    return rows.drop(columns="met").assign(**{f"meta:{name}": cells for name, cells in metadata.items()})


@pytest.fixture(scope="module")
def result(table, tmp_path_factory):
    return wristlab.train(table, tmp_path_factory.mktemp("time-use"), cv=3, trees=5, merge="moving=b,c")


def test_minutes_are_those_of_the_predictions_by_class_merge_and_subgroup(result):
    rows, found = result.predictions, result.metrics["time_use"]
    true, predicted = (pd.crosstab(rows["participant"], rows[name]) / 2 for name in ("label", "predicted"))
    errors = predicted - true
    assert found["per_class"]["a"]["true_min"] == pytest.approx(true["a"].mean())
    assert found["per_class"]["b"]["bias_min"] == pytest.approx(errors["b"].mean())
    assert found["merged"]["moving"]["error_min"] == pytest.approx((errors["b"] + errors["c"]).abs().mean())
    men = found["subgroups"]["sex"]["M"]
    assert (men["participants"], men["per_class"]["c"]["bias_min"]) == (5, pytest.approx(errors["c"][7:].mean()))
    assert list(found["subgroups"]) == ["sex", "age", "ward"] and "'note', 'income'" in found["subgroup_remarks"][-1]
    assert [group["participants"] for group in found["subgroups"]["age"].values()] == [6, 6]
    assert result.model.classes == list(result.metrics["hours_a_day"]) == ["a", "b", "c"]


def test_the_report_leads_with_minutes_and_scales_nothing(result):
    html = (result.output_dir / "report.html").read_text()
    assert html.index("Time use") < html.index("Agreement") and "moving (b + c)" in html
    assert "nothing is scaled to 24 hours" in html and "is scaled to 24 hours." not in html
    saved = pd.read_csv(result.output_dir / "tables" / "time-use.csv").set_index(["level", "estimate", "class"])
    stored = result.metrics["time_use"]["subgroups"]["sex"]["F"]["merged"]["moving"]
    assert list(saved.loc[("F", "counted", "moving"), ["bias_low", "bias_high"]]) == pytest.approx(
        stored["bias_interval"]
    )


def test_the_model_file_has_pooled_figures_and_nothing_of_one_person(result):
    with zipfile.ZipFile(result.output_dir / "model.wlm") as file:
        manifest = file.read("manifest.json").decode()
    carried = json.loads(manifest)["validation"]["time_use"]
    assert carried["per_class"] == result.metrics["time_use"]["per_class"]
    # The 11 of the north ward, taken from all 12, would give the twelfth away.
    assert {column: list(groups) for column, groups in carried["subgroups"].items()} == {
        "sex": ["F", "M"],
        "age": ["up to 47.5", "over 47.5"],
    }
    assert "P03" not in manifest and "secret-ward" not in manifest
    two_people = result.metrics | {"time_use": result.metrics["time_use"] | {"participants": 2}}
    assert time_use_for_model(two_people)["time_use"] is None


def test_evaluate_and_tune_give_it_and_no_validation_gives_a_reason(result, table, tmp_path, no_report):
    merge = {"moving": ["b", "c"]}
    tested = wristlab.evaluate(result.model, table, tmp_path / "a", merge=merge)
    tuned = wristlab.tune(table, tmp_path / "b", trials=1, trees=3, merge=merge)
    assert tested.metrics["time_use"]["merges"] == tuned.model.validation["time_use"]["merges"] == merge
    assert tuned.metrics["time_use"]["participants"] == 3
    unvalidated = wristlab.train(table, tmp_path / "c", cv="none", trees=3)
    for stored in (unvalidated.metrics, unvalidated.model.validation):
        assert stored["time_use"] is None and "--cv none" in stored["time_use_reason"]


def test_merges_are_read_in_each_form():
    merges = {"on foot": ["walk", "stairs up"]}
    assert read_merges("on foot = walk, stairs up") == read_merges(["on foot=walk,stairs up"]) == merges
    assert read_merges({"on foot": ("walk", "stairs up")}) == merges


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"merge": "b,c"}, "on-foot=walking,stairs"),
        ({"merge": "=b,c"}, "name is missing"),
        ({"merge": "x=b"}, "two classes"),
        ({"merge": "x=b,b"}, "each once"),
        ({"merge": ["x=a,b", "x=b,c"]}, "twice"),
        ({"merge": "x=b,d"}, "no class 'd'; the classes are 'a', 'b', 'c'"),
        ({"merge": "a=b,c"}, "another class"),
        ({"merge": "x=b,c", "cv": "none"}, "--cv none"),
    ],
)
def test_a_bad_merge_is_refused(table, tmp_path, arguments, words):
    with pytest.raises(UsageError, match=words):
        wristlab.train(table.head(360), tmp_path, **arguments)


def smoothing_warning(metrics, forest, predicted, **changes):
    """The warning, if any, when a hundred a, a hundred b and ten c are predicted so, before and after smoothing."""
    columns = {"label": "a" * 100 + "b" * 100 + "c" * 10, "forest": forest, "predicted": predicted}
    rows = pd.DataFrame({name: list(text) for name, text in columns.items()})
    rows = rows.assign(participant="P1", met=np.nan, met_predicted=np.nan)
    return "".join(smoothing_notes(replace(metrics, assessment=assess(rows, list("abc"), 0), **changes)).texts())


def test_smoothing_is_warned_of_when_it_costs_kappa_or_a_class(result):
    metrics, right = result.typed_metrics, "a" * 100 + "b" * 100 + "c" * 10
    three_wrong, four_wrong = ("b" * wrong + right[wrong:] for wrong in (3, 4))
    assert smoothing_warning(metrics, right, three_wrong) == ""
    assert "kappa from 1.000 to 0.965. Try --recipe auto" in smoothing_warning(metrics, right, four_wrong)
    without_c = right.replace("c", "a")
    wiped_out = smoothing_warning(metrics, "b" * 20 + right[20:], without_c)
    assert "wipes out 'c' (100% of it is found before, and 0% after), while kappa goes from 0.8" in wiped_out
    assert smoothing_warning(metrics, without_c[:-1] + "c", without_c) == ""
    auto = wristlab.load_recipe("auto")
    assert 'smoother = "none"' in smoothing_warning(metrics, right, four_wrong, recipe=auto)


def test_evaluate_prints_and_stores_the_harm_of_smoothing(result, table, tmp_path, no_report, caplog):
    """In shuffled order every bout is of one epoch, where the model expects ten."""
    shuffled = table.sample(frac=1, random_state=0).assign(pid=table["pid"].to_numpy(), time=table["time"].to_numpy())
    metrics = wristlab.evaluate(result.model, shuffled.filter(regex="^(?!meta:)"), tmp_path).metrics
    words = f"smoothing lowers kappa from {metrics['forest_only']['kappa']:.3f} to {metrics['kappa']:.3f}"
    assert sum(words in text and "--recipe auto" in text for text in metrics["warnings"]) == 1
    assert caplog.text.count(words) == 1
