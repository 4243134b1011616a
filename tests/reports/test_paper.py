"""What a paper takes from the report: the results, the references, the timelines and the order of the classes."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgba
from sklearn.metrics import cohen_kappa_score, recall_score

import wristlab
from support import noisy_table
from wristlab.data_schemas.accounts import Procedure
from wristlab.data_schemas.class_order import by_intensity
from wristlab.reports.drawing import colours, styled
from wristlab.reports.references import references
from wristlab.reports.results_text import results
from wristlab.reports.timelines import strips


@pytest.fixture(scope="module")
def noisy():
    return wristlab.train(noisy_table(4, 80), cv=2, trees=3, jobs=1)


def test_the_results_paragraph_has_the_figures_of_the_predictions(noisy):
    text = results(noisy.typed_metrics, Procedure(cv="2"))
    true, predicted = noisy.predictions["label"], noisy.predictions["predicted"]
    assert "320 labelled epochs (2.7 hours) of 4 held-out participants" in text
    assert f"kappa was {cohen_kappa_score(true, predicted):.2f} (95% CI" in text
    sensitivity = recall_score(true, predicted, average=None)
    assert f"from {sensitivity.min():.2f} for {'abc'[sensitivity.argmin()]} to" in text
    commonest = noisy.predictions[true != predicted].value_counts(["label", "predicted"]).index[0]
    assert "to take {} for {} (".format(*commonest) in text
    assert "do not validate daily totals" in text
    assert "optimistic" in results(noisy.typed_metrics, Procedure(cv="external", seen_recordings=1))


def test_every_citation_of_a_report_has_its_reference_and_no_other_does(trained):
    page = (trained.output_dir / "report.html").read_text()
    paragraphs = page[page.index("<h2>Methods") : page.index("<h2>References")]
    cited = set(re.findall(r"([A-Z]\w+)(?: et al\.| and [A-Z]\w+)? \(?((?:19|20)\d\d)\b", paragraphs))
    listed = re.findall(r'class="reference">(?:van )?(\w+) .*?\((\d{4})\)', page)
    assert cited == set(listed) and ("Willetts", "2018") in cited and "Kheirkhahan" not in page
    assert "<h2>Results" in paragraphs and references("Nothing is cited.") == []


def test_a_report_shows_classes_by_intensity_and_stores_them_as_before(trained):
    page = (trained.output_dir / "report.html").read_text()
    for table in page.split("<table>")[1:]:
        rows = re.findall(r'<tr><td class="text">(rest|walk|run)<', table)
        assert list(dict.fromkeys(rows)) in ([], ["rest", "walk", "run"])
    assert list(pd.read_csv(trained.output_dir / "tables/confusion-minutes.csv"))[1:] == ["rest", "run", "walk"]
    figures = trained.output_dir / "figures"
    assert {path.stem for path in figures.glob("*.png")} == {path.stem for path in figures.glob("*.svg")}
    assert all(f"P0{number} (" in (figures / "timelines-all-1.svg").read_text() for number in range(5))


def test_without_mets_classes_go_by_movement_and_then_by_name(study):
    table = wristlab.features(study, epoch_s=10).drop(columns=["met", "annotation"])
    table["label:annotation"] = table["label:annotation"].map({"rest": "z", "walk": "a", "run": "m"})
    assert wristlab.train(table, trees=2, cv="none").metrics["class_order"] == ["z", "a", "m"]
    names = ["MVPA", "brunch", "light", "sedentary", "sleep"]
    assert by_intensity(names) == ["sleep", "sedentary", "light", "MVPA", "brunch"]


def test_a_strip_has_each_epochs_true_class_above_its_predicted_one(noisy):
    rows = noisy.predictions.query("pid == 'P01'")
    with styled():
        image = strips({"P01": rows}, noisy.typed_metrics).axes[0].images[0].get_array()
    colour_of = dict(zip("abc", map(to_rgba, colours(3)), strict=True))
    for height, column in ((len(image) // 4, "label"), (3 * len(image) // 4, "predicted")):
        np.testing.assert_allclose(image[height], [colour_of[name] for name in rows[column]])


def test_the_travel_intervals_are_those_of_the_same_held_out_people(study):
    metrics = wristlab.train(study, epoch_s=10, trees=1, holdout="P01-P04", cache=True).metrics
    assert metrics["travel"]["intervals"]["as_worn"] == pytest.approx(metrics["intervals"]["kappa"])
    assert np.diff(metrics["intervals"]["kappa"]) > 0


def test_the_travel_table_has_intervals(trained):
    table = pd.read_csv(trained.output_dir / "tables/travel.csv", index_col="change")
    assert list(table)[:2] == ["kappa", "difference"]
    assert (
        table.loc["as_worn", ["kappa_low", "kappa_high"]].tolist() == trained.metrics["travel"]["intervals"]["as_worn"]
    )
    assert (table["kappa_low"] <= table["kappa"] + 1e-9).all() and (table["kappa"] <= table["kappa_high"] + 1e-9).all()
