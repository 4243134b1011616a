"""Results at a prompt and in a notebook: plots, short forms, covariates in a frame, and the example."""

import json

import matplotlib
import numpy as np
import pandas as pd
import pytest
import sklearn
from matplotlib.figure import Figure
from sklearn.model_selection import GroupKFold, cross_validate

import wristlab
from simulated.summaries import planted_cohort
from support import ROOT, files_in, noisy_table

HOSTILE = "<b>run"


@pytest.fixture(scope="module")
def result():
    """Its classes are alphabetical in the opposite order to their METs."""
    table = noisy_table(4, 120)
    table["annotation"] = table["annotation"].map({"a": "zzz", "b": "potter", "c": HOSTILE})
    return wristlab.train(table, cv=2, trees=5, jobs=1)


def test_the_example_runs_and_holds_no_outputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = json.loads((ROOT / "examples/from-samples-to-a-cohort.ipynb").read_text())
    names = {}
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code":
            assert cell["outputs"] == [] and cell["execution_count"] is None
            exec("".join(cell["source"]), names)
    assert len(names["cohort"].table) == 6 and "sex" in set(names["analysis"].tables["means"]["factor"])
    assert not list(tmp_path.iterdir())

    assert isinstance(names["scored"], wristlab.Score)
    for shown in (names["result"], names["result"].model, names["scored"], names["cohort"], names["analysis"]):
        assert len(repr(shown)) < 1000 and "<table" in shown._repr_html_() and len(shown._repr_html_()) < 10_000
    axis = Figure().subplots()
    assert names["scored"].plot(ax=axis) is axis.figure and axis.images


def test_the_confusion_plot_has_the_counts_in_order_of_intensity(result):
    (axis,) = result.plot_confusion().axes
    order = ["zzz", "potter", HOSTILE]
    assert [label.get_text() for label in axis.get_yticklabels()] == order
    shares = pd.crosstab(result.predictions["label"], result.predictions["predicted"], normalize="index")
    np.testing.assert_allclose(axis.images[0].get_array(), shares.loc[order, order].to_numpy(float))
    assert result.metrics["classes"] == sorted(order) and result.metrics["class_order"] == order


def test_the_time_use_plot_has_the_mean_minutes(result):
    (axis,) = result.plot_time_use().axes
    for bars, column in zip(axis.containers, ("label", "predicted"), strict=True):
        minutes = result.predictions[column].value_counts()[["zzz", "potter", HOSTILE]] / 2 / 4
        np.testing.assert_allclose([bar.get_width() for bar in bars], minutes.to_numpy(float))


def test_plots_draw_in_a_users_axes_and_leave_matplotlib_as_it_was(result):
    before = dict(dict.items(matplotlib.rcParams))  # a plain look-up would choose a backend
    figure = Figure()
    first, second, third = figure.subplots(3)
    assert result.plot_confusion(first) is result.plot_time_use(ax=second) is figure
    assert result.plot_timeline("P01", ax=third) is figure
    assert all(axis.has_data() for axis in figure.axes) and len(figure.axes) == 3 and not figure.legends
    assert result.plot_timeline("P01")._repr_png_().startswith(b"\x89PNG")
    assert dict(dict.items(matplotlib.rcParams)) == before


def test_a_users_text_stays_text(result):
    for shown in (result, result.model):
        assert HOSTILE not in shown._repr_html_() and "&lt;b&gt;run" in shown._repr_html_()


def test_covariates_in_a_frame_give_the_tables_of_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr("wristlab.experiments.cohort_analysis.write_cohort_report", lambda *_, **__: None)
    template = json.loads((ROOT / "tests/fixtures/version-1/scored/week/week-summary.json").read_text())
    people = planted_cohort(template, 9, tmp_path / "scored", 0)
    people["site"] = [1, 2, np.nan] * 3
    people.astype({"site": "Int64"}).to_csv(tmp_path / "people.csv", index=False)
    from_file = wristlab.cohort(tmp_path / "scored", covariates=tmp_path / "people.csv", by=["site"])
    before = files_in(tmp_path)
    from_frame = wristlab.cohort(tmp_path / "scored", covariates=people.set_index(people.columns[0]), by=["site"])
    assert files_in(tmp_path) == before
    pd.testing.assert_frame_equal(from_frame.tables["means"], from_file.tables["means"])


def test_the_classifier_works_in_cross_validate_with_groups():
    table = noisy_table(4, 100)
    X, y, groups = table.filter(regex=r"^f\d"), table["annotation"], table["pid"]
    classifier, folds = wristlab.ActivityClassifier(trees=10), GroupKFold(2)
    found = cross_validate(classifier, X, y, groups=groups, cv=folds, scoring=["accuracy", "roc_auc_ovr"])
    assert found["test_roc_auc_ovr"].min() > 0.6

    each_row_alone = np.arange(len(y))
    with sklearn.config_context(enable_metadata_routing=True):
        routed = cross_validate(classifier, X, y, cv=folds, params={"groups": groups, "runs": each_row_alone})
    for (train, test), score in zip(folds.split(X, y, groups), routed["test_score"], strict=True):
        classifier.fit(X.iloc[train], y.iloc[train], runs=train)
        assert score == (classifier.predict(X.iloc[test], runs=test) == y.iloc[test]).mean()
