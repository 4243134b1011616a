"""The learning curve is of the same held-out people throughout, and the classes short of labels are named."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score

import wristlab
from support import noisy_table
from wristlab.data_schemas.label_needs import CurvePoint, CurveStep
from wristlab.data_schemas.stored_results import Interval
from wristlab.experiments.runs import label_needs
from wristlab.reports.label_needs_section import add_label_needs
from wristlab.reports.page import Page
from wristlab.trainer.validation.learning_curve import conclusion

QUICK = {"recipe": "linear", "jobs": 1, "learning_curve": True}


@pytest.fixture
def fits(monkeypatch):
    """The splits and the predictions of each validation that a curve makes."""
    made, validate = [], label_needs.validate

    def spy(data, recipe, splits, *arguments, **options):
        held_out = validate(data, recipe, splits, *arguments, **options)
        made.append((splits, held_out.predictions))
        return held_out

    monkeypatch.setattr(label_needs, "validate", spy)
    return made


def time_error_min(predictions):
    true, predicted = (pd.crosstab(predictions["pid"], predictions[column]) for column in ("label", "predicted"))
    true, predicted = (counts.reindex(columns=list("abc"), fill_value=0) for counts in (true, predicted))
    return (predicted - true).abs().to_numpy(float).mean() * 30 / 60


def test_each_point_is_of_everyone_by_nested_sets_of_other_people(fits):
    curve = wristlab.train(noisy_table(10, 60), cv="none", **QUICK).metrics["learning_curve"]
    assert [point["participants"] for point in curve["points"]] == [1, 2, 4, 8]
    for point, (splits, predictions) in zip(curve["points"], fits, strict=True):
        assert len(predictions) == 600 and point["kappa_low"] < point["kappa"] < point["kappa_high"]
        assert point["kappa"] == pytest.approx(cohen_kappa_score(predictions["label"], predictions["predicted"]))
        assert point["time_error_min"] == pytest.approx(time_error_min(predictions))
        assert point["time_error_low"] < point["time_error_min"] < point["time_error_high"]
        for (train, test), (largest, same_test) in zip(splits, fits[-1][0], strict=True):
            assert train.sum() == point["participants"] and not (train & test).any()
            assert (test == same_test).all() and largest[train].all()
    assert curve["points"][-1]["kappa"] > curve["points"][0]["kappa"]
    assert curve["last_step"]["kappa"] == pytest.approx(curve["points"][3]["kappa"] - curve["points"][2]["kappa"])


def test_with_a_holdout_the_curve_ends_at_the_runs_own_figures(fits):
    metrics = wristlab.train(noisy_table(5, 60), holdout="P02-P04", **QUICK).metrics
    curve = metrics["learning_curve"]
    assert all(set(predictions["pid"]) == {"P02", "P03", "P04"} for _, predictions in fits)
    assert curve["points"][-1]["kappa"] == pytest.approx(metrics["kappa"])
    errors_min = [found["error_min"] for found in metrics["time_use"]["per_class"].values()]
    assert curve["points"][-1]["time_error_min"] == pytest.approx(np.mean(errors_min))
    assert curve["points"][0]["time_error_min"] == pytest.approx(np.mean([time_error_min(p) for _, p in fits[:-1]]))


@pytest.mark.parametrize(
    ("table", "cause"),
    [(noisy_table(2, 40), "at least two participants"), (noisy_table(4, 40).drop(columns="annotation"), "no classes")],
)
def test_a_study_that_can_have_no_curve_is_refused(table, cause):
    with pytest.raises(wristlab.UsageError, match=cause):
        wristlab.train(table, **QUICK)


@pytest.mark.parametrize(
    ("kappa", "time_error", "said"),
    [
        ((0.01, 0.05), (-3, -1), "improve both"),
        ((0.01, 0.05), (-3, 1), "improve kappa, though not"),
        ((-0.01, 0.01), (-3, -1), "improve time use, though not"),
        ((-0.01, 0.01), (-3, 1), "levelled off"),
        ((-0.03, 0.05), (-3, 1), "cannot tell"),
        ((-0.01, 0.09), (-3, 1), "may still be rising"),
        ((np.nan, np.nan), (np.nan, np.nan), "cannot tell"),
    ],
)
def test_the_sentence_claims_only_what_the_intervals_show(kappa, time_error, said):
    figures = dict.fromkeys(list(CurvePoint.__annotations__)[1:], 0.5)
    points = [CurvePoint(participants=count, **figures) for count in (4, 8)]
    step = CurveStep(
        kappa=float(np.nan_to_num(np.mean(kappa))),
        kappa_interval=Interval(*kappa),
        time_error_min=0.0,
        time_error_interval=Interval(*time_error),
    )
    sentence = conclusion(points, step, "minutes a day")
    assert said in sentence and "from 4 to 8" in sentence and "nan" not in sentence


def test_classes_short_of_people_or_minutes_are_named(tmp_path):
    table = noisy_table(6, 120).assign(annotation=np.tile(np.repeat(["common", "usual", "brief"], [60, 56, 4]), 6))
    table.loc[table["pid"].isin(["P00", "P01"]) & (table["annotation"] == "common"), "annotation"] = "rowing"
    table.loc[table["pid"] == "P01", "annotation"] = table["annotation"].replace("usual", "common")
    result = wristlab.train(table, cv="none", trees=2, jobs=1)
    assert set(result.metrics["short_classes"]) == {"rowing", "brief"}
    page = Page(tmp_path, "", "", [])
    add_label_needs(page, result.typed_metrics)
    text = page.sections["Would more labels help?"][0]["text"]
    assert "Short of people: rowing (2 participants). Short of minutes: brief (12.0 minutes)." in text
